"""The l1 norm."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, is_vector, vector
from refimpl.parts.functions.base import Function, Lifted
from refimpl.parts.functions.total_variation import TotalVariation
from refimpl.parts.sets.base import absolute_values
from refimpl.parts.weights import each, number_or_vector, weighted, weighted_sum
from refimpl.solvers.system import System, Unknowns


class L1Norm(Function):
    """Σ weight_i |x_i|.

    weight: one number for all entries, or a list. None is negative. The default is 1.

    Its prox is the soft threshold: it moves each v_i toward 0 by at most step · weight_i.

    >>> L1Norm([0, 1, 5]).prox(vector([3, 3, 3]), 1)
    array([3., 2., 0.])
    """

    homogeneous = True

    def __init__(self, weight: Any = 1) -> None:
        self.weight = number_or_vector(weight)

    def __call__(self, x: Vector) -> Scalar:
        return weighted_sum(self.weight, current().lengths([x]))

    def subgradient(self, x: Vector) -> Vector:
        return weighted(self.weight, vector([current().sign(value) for value in entries(x)]))

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return current().shrink(v, step * self.weight)

    def shrinks_after(self, other: Function) -> bool:
        """The fused lasso: one threshold for all entries keeps their order."""
        return isinstance(other, TotalVariation) and not is_vector(self.weight)

    def lift(self, system: System, x: Unknowns) -> Lifted:
        return Lifted(list(zip(absolute_values(system, x), each(self.weight, len(x)), strict=True)))
