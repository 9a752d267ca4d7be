"""What can be asked of a set. Each default is safe for any closed convex set."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import reduce
from typing import ClassVar

from certify.analysis import polyhedra
from certify.analysis.calculus.expressions import Expression, larger, scalar
from certify.analysis.calculus.vectors import MAX_DENSE, Entries, dot, no_formula
from certify.parts.description import Description, describe
from certify.parts.facts import Face, Faces
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    entries,
    is_infinite,
    surely_nonnegative,
    vector,
)
from refimpl.errors import STEP_FAILURES
from refimpl.parts import Set
from refimpl.solvers.system import System


class SetDescription(Description):
    """Answers are about the true set: a method that returns a bool says True only if it is sure."""

    kind = "set"
    describes: ClassVar[type] = Set
    part: Set

    is_whole = False
    is_cone = False  # it holds every sum and every positive multiple of its points

    def faces(self) -> Faces:
        """Half-spaces that hold it. A bounded set should give at least a box around itself."""
        return Faces([], complete=False)

    def farthest(self, direction: Vector) -> Vector | None:
        """A point of the set that maximises ⟨direction, x⟩."""
        if not self.part.polyhedral:
            return None
        system = System(straight=True)
        x = system.unknowns(self.n)
        system.add_constant(x, -direction)
        self.part.constrain(system, x)
        return system.solve(x)

    def lies_below(self, face: Face) -> bool:
        """Whether it lies in a half-space whose normal is not 0."""
        top = None
        with suppress(*STEP_FAILURES):
            top = self.farthest(face.normal)
            if top is None and not self.part.polyhedral and (around := self.faces().found):
                normals, offsets = zip(*around, strict=True)
                outer = parts.Polyhedron(list(map(entries, normals)), offsets)
                return describe(outer, self.n).lies_below(face)
        return top is not None and surely_nonnegative(face.offset - face.normal @ top)

    def includes(self, inner: Set) -> bool:
        found, complete = self.faces()
        return complete and all(polyhedra.lies_below(inner, face) for face in found)

    def intersected(self) -> list[Set]:
        """Sets whose intersection it is."""
        return [self.part]

    def pieces(self) -> Iterator[tuple[Set, range]]:
        """The simplest sets that define it, each with the entries that must lie in it."""
        yield self.part, range(self.n)

    def equations(self) -> list[list[Scalar]] | None:
        """If linear equations define it: each one's coefficients, and then its right side."""
        return None

    def spanned_by(self) -> list[list[Scalar]] | None:
        """The vectors, if it is given as their span."""
        return None

    def orthogonal_to(self) -> list[list[Scalar]] | None:
        """The vectors, if it is given as all that is orthogonal to them."""
        return None

    def as_ball(self) -> tuple[Vector, Scalar] | None:
        """The centre and the radius, if it is a Euclidean ball."""
        return None

    # As expressions, for interval derivatives. Each raises Undecided if there is none.

    def height(self, x: Entries) -> Expression:
        """It is positive exactly outside the set."""
        found, complete = self.faces()
        if not complete or not 0 < len(found) <= MAX_DENSE:
            raise no_formula()
        return reduce(larger, (dot(normal, x) - scalar(offset) for normal, offset in found))

    def curved_limits(self, x: Entries) -> list[Expression]:
        """Expressions that are not positive on it, and say more than its faces do."""
        return []

    def projection(self, x: Entries) -> Entries:
        raise no_formula()

    def level_function(self) -> Callable[[Vector], Scalar] | None:
        """A function whose zero contour draws it. With None it is drawn by projecting on it."""
        return None

    def shapes(self) -> Iterator[Set]:
        yield from () if self.is_whole else [self.part]


def units(n: int) -> list[Vector]:
    return [vector(row) for row in current().rows(current().identity(n))]


def between(normal: Vector, low: Scalar, high: Scalar) -> list[Face]:
    """low <= ⟨normal, x⟩ <= high, where an end may be infinite or None."""
    ends = ((-1, low), (1, high))
    return [
        Face(s * normal, s * end) for s, end in ends if end is not None and not is_infinite(end)
    ]


def both_ways(faces: list[Face]) -> list[Face]:
    """The half-spaces as equations."""
    return [*faces, *(Face(-normal, -offset) for normal, offset in faces)]


def single_point(v: Vector) -> Set:
    return parts.Ball(v, 0)
