"""The l1 norm."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, number, total, vector
from refimpl.parts.functions.base import Function, Lifted
from refimpl.parts.sets.base import absolute_values
from refimpl.solvers.system import System, Unknowns


class L1Norm(Function):
    """weight Σ|x_i|."""

    def __init__(self, weight: Any = 1) -> None:
        self.weight = number(weight)

    def __call__(self, x: Vector) -> Scalar:
        return self.weight * total(abs(value) for value in entries(x))

    def subgradient(self, x: Vector) -> Vector:
        return self.weight * vector([current().sign(value) for value in entries(x)])

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return current().shrink(v, step * self.weight)

    def lift(self, system: System, x: Unknowns) -> Lifted:
        return Lifted([(t, self.weight) for t in absolute_values(system, x)])
