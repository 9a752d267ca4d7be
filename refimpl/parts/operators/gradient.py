"""The gradient of a function."""

from refimpl.parts.operators.monotone import Subdifferential


class Gradient(Subdifferential):
    """x ↦ ∇f(x).

    function: f, which must have no kinks. It need not be convex.

    Its resolvent is the prox of f.

    >>> from refimpl.arithmetic import vector
    >>> from refimpl.parts import LeastSquares
    >>> Gradient(LeastSquares([[1, 1]], [4]))(vector([1, 0]))
    array([-3., -3.])
    """
