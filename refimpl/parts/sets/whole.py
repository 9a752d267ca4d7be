"""The whole space."""

from refimpl.arithmetic import Scalar, Vector, number
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns


class Whole(Set):
    """The whole space."""

    def project(self, v: Vector) -> Vector:
        return v

    def violation(self, v: Vector) -> Scalar:
        return number(0)

    def constrain(self, system: System, x: Unknowns) -> None:
        """There is nothing to require."""
