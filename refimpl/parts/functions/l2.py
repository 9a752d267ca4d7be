"""The Euclidean norm."""

from typing import Any

from refimpl.arithmetic import (
    Scalar,
    Vector,
    maximum,
    norm,
    number,
    sq,
    surely_nonnegative,
    surely_zero,
)
from refimpl.parts.functions.base import Function, Lifted
from refimpl.parts.functions.l1 import L1Norm
from refimpl.parts.sets.base import direction
from refimpl.solvers.system import System, Unknowns, at_zero


class L2Norm(Function):
    """weight ‖x‖, for a weight >= 0. The norm is not squared.

    Its prox shrinks the whole vector: max(1 - step · weight/‖v‖, 0) v.
    """

    homogeneous = True

    def __init__(self, weight: Any = 1) -> None:
        self.weight = number(weight)

    def __call__(self, x: Vector) -> Scalar:
        return self.weight * norm(x)

    def subgradient(self, x: Vector) -> Vector:
        return self.weight * direction(x)

    def add_curved_gradient(self, system: System, x: Unknowns) -> None:
        system.add_map(x, x, self.subgradient)
        system.mark_corner(
            at_zero(x), lambda g: surely_nonnegative(self.weight * self.weight - sq(g))
        )

    def prox(self, v: Vector, step: Scalar) -> Vector:
        reach = step * self.weight
        return v if surely_zero(reach) else (1 - reach / maximum(norm(v), reach)) * v

    def shrinks_after(self, other: Function) -> bool:
        return other.homogeneous  # scaling toward 0 leaves a norm's subgradients as they are

    def lift(self, system: System, x: Unknowns) -> Lifted:
        return L1Norm(self.weight).lift(system, x) if len(x) == 1 else Lifted(smooth=[self])
