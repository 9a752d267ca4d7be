"""Stage 2. Take the true step from each recorded state, with a bound on its rounding error.

steppers    a problem's step in each arithmetic
branches    a whole chunk at once, on each side of a tie
true_steps  single steps, in a rigorous arithmetic
rebuilding  the entries of the state that the trace lacks
"""
