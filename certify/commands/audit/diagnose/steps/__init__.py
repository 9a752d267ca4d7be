"""Wrong versions of a step, made by mutating its formulas.

listing      a step as lines of formulas, in one notation whatever it was written in
python       the listing of a step in Python, and the way back
files        the listing of a method file, and the way back
edits        the mutations of one formula
orders       the mutations that move work from one line to another
neighbours   other methods on the same parts
"""
