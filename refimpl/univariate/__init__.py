"""Minimise t g(u) + (u - v)²/2 globally, for a formula g in one variable.

function    the value, the slope and the prox, from the rest
pieces      cut the line at g's kinks, jumps and poles, so that g is smooth between the cuts
quadratic   the minimiser in closed form, if every piece is quadratic
search      every local minimiser otherwise, by bisection and the interval Newton method
curvature   bounds on the second derivative
smooth      a piece's derivatives, as formulas
spans       intervals with ends that may be infinite

All of it runs in the arithmetic in scope. In a rigorous one, its results are enclosures.
"""
