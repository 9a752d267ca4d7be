"""Stage 4. Judge the theorem's claims on the recorded iterates.

theorem       the claims, with their solution and constants, and what each is shown of a step
filter        encloses their slacks for a whole chunk
examination   decides rigorously what the filter leaves open
rounded_data  hypotheses that fail only by the rounding of the problem's floats
"""
