"""Intersections and products of sets."""

from collections.abc import Sequence

from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    maximum,
)
from refimpl.parts.sets.base import Set, chunks
from refimpl.solvers.system import System, Unknowns


class Intersection(Set):
    """The points common to all the sets.

    The projection solves the optimality conditions of all their constraints together. It does not
    alternate between the sets, which would not find the nearest point.
    """

    def __init__(self, sets: Sequence[Set]) -> None:
        self.sets = tuple(sets)
        self.polyhedral = all(member.polyhedral for member in self.sets)

    def solve_projection(self, v: Vector, guess: Vector = None) -> Vector:
        for member in () if self.polyhedral else self.sets:
            nearest = member.project(v)
            if all(other is member or other.surely_contains(nearest) for other in self.sets):
                return nearest
        return super().solve_projection(v, guess)

    def violation(self, v: Vector) -> Scalar:
        return maximum(*(member.violation(v) for member in self.sets))

    def constrain(self, system: System, x: Unknowns) -> None:
        for member in self.sets:
            member.constrain(system, x)


class Product(Set):
    """C₁ × ... × Cₘ: consecutive blocks of entries, of the given sizes, lie in the sets.

    The projection is taken block by block.
    """

    def __init__(self, sets: Sequence[Set], sizes: Sequence[int]) -> None:
        self.sets, self.sizes = tuple(sets), tuple(sizes)
        self.polyhedral = all(member.polyhedral for member in self.sets)

    def project(self, v: Vector) -> Vector:
        blocks = zip(self.sets, current().split(v, self.sizes), strict=True)
        return current().join([member.project(block) for member, block in blocks])

    def violation(self, v: Vector) -> Scalar:
        blocks = zip(self.sets, current().split(v, self.sizes), strict=True)
        return maximum(*(member.violation(block) for member, block in blocks))

    def constrain(self, system: System, x: Unknowns) -> None:
        for member, block in zip(self.sets, chunks(x, self.sizes), strict=True):
            member.constrain(system, block)
