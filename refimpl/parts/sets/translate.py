"""A set that is moved by a vector."""

from refimpl.arithmetic import Scalar, Vector
from refimpl.parts.conditions import tied_copy
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns


class Translate(Set):
    """The points x with x - shift in the set."""

    def __init__(self, set: Set, shift: Vector) -> None:
        self.set, self.shift, self.polyhedral = set, shift, set.polyhedral

    def project(self, v: Vector) -> Vector:
        return self.shift + self.set.project(v - self.shift)

    def violation(self, v: Vector) -> Scalar:
        return self.set.violation(v - self.shift)

    def constrain(self, system: System, x: Unknowns) -> None:
        self.set.constrain(system, tied_copy(system, x, self.shift))
