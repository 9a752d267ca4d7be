"""The indicator function of a set."""

from refimpl.arithmetic import Scalar, Vector, number
from refimpl.errors import DomainError
from refimpl.parts.functions.base import Function, Lifted
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns


class Indicator(Function):
    """0 on the set, and +∞ off it.

    Its prox is the projection on the set, for every step.
    """

    def __init__(self, set: Set) -> None:
        self.set, self.homogeneous = set, set.is_cone

    def __call__(self, x: Vector) -> Scalar:
        if not self.set.contains(x):
            raise DomainError("an indicator is infinite outside its set; use a projection")
        return number(0)

    def subgradient(self, x: Vector) -> Vector:
        return self(x) * x

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return self.set.project(v)

    def conjugate(self, y: Vector) -> Scalar:
        support = self.set.support(y)
        return super().conjugate(y) if support is None else support

    def lift(self, system: System, x: Unknowns) -> Lifted:
        self.set.constrain(system, x)
        return Lifted()
