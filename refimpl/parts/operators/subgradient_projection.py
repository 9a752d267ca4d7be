"""The subgradient projection."""

from refimpl.arithmetic import Vector, maximum, number, sq, surely_nonnegative
from refimpl.errors import DomainError
from refimpl.parts.functions.base import Function
from refimpl.parts.operators.base import Operator


class SubgradientProjection(Operator):
    """x ↦ x - f(x) g/‖g‖² where f(x) > 0, for a subgradient g of the function f at x.

    It fixes the points with f(x) <= 0, and projects the others on the half-space in which the
    linearisation of f is at most 0.
    """

    def __init__(self, function: Function) -> None:
        self.function = function

    def __call__(self, x: Vector) -> Vector:
        value = self.function(x)
        if surely_nonnegative(-value):
            return x
        try:
            g = self.function.subgradient(x)
        except DomainError:
            g = self.function.subgradient_at_tip(x)
        if sq(g) == 0:
            if value <= 0:
                return x
            raise DomainError("f > 0 at a point with subgradient 0, so no point has f <= 0")
        return x - (maximum(value, number(0)) / sq(g)) * g
