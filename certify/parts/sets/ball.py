"""A Euclidean ball."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.random import Generator

from certify.analysis import polyhedra
from certify.analysis.calculus.expressions import Expression, larger, scalar
from certify.analysis.calculus.vectors import (
    MAX_DENSE,
    Entries,
    no_formula,
    shifted,
    squared_length,
)
from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Face, Faces, Impostor
from certify.parts.sets.base import SetDescription, between, units
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    maximum,
    norm,
    sq,
    surely_nonnegative,
    surely_positive,
    surely_zero,
)
from refimpl.parts import Set
from refimpl.parts.sets import direction


class _Sphere(parts.Ball):
    def project(self, v: Vector) -> Vector:
        return self.center + self.radius * direction(v - self.center)


class Ball(SetDescription):
    name = "ball"
    describes = parts.Ball
    keys = {"center": keys.VECTOR, "radius": keys.NONNEGATIVE}
    part: parts.Ball

    def as_ball(self) -> tuple[Vector, Scalar]:
        return self.part.center, self.part.radius

    def faces(self) -> Faces:
        c, r = self.as_ball()
        box = [face for u in units(self.n) for face in between(u, u @ c - r, u @ c + r)]
        return Faces(box, complete=self.n == 1 or surely_zero(r))

    def farthest(self, direction: Vector) -> Vector:
        c, r = self.as_ball()
        return c + (r / norm(direction)) * direction

    def lies_below(self, face: Face) -> bool:
        """Squares are compared, so that a half-space that touches the ball is decided exactly."""
        c, r = self.as_ball()
        room = face.offset - face.normal @ c
        return surely_nonnegative(room) and surely_nonnegative(
            room * room - r * r * sq(face.normal)
        )

    def includes(self, inner: Set) -> bool:
        c, r = self.as_ball()
        if other := describe(inner, self.n).as_ball():
            gap = r - other[1]
            return surely_nonnegative(gap) and surely_nonnegative(gap * gap - sq(c - other[0]))
        spare = r * r  # for the farthest corner of the least box around the other set
        for u in units(self.n):
            ends = [polyhedra.farthest(inner, d) for d in (u, -u)]
            if any(end is None for end in ends):
                return False
            reach = maximum(*(abs(u @ (end - c)) for end in ends))
            spare = spare - reach * reach
        return surely_nonnegative(spare)

    def height(self, x: Entries) -> Expression:
        c, r = self.as_ball()
        return squared_length(shifted(x, -c)) - scalar(r * r)

    def curved_limits(self, x: Entries) -> list[Expression]:
        return [self.height(x)]

    def projection(self, x: Entries) -> Entries:
        c, r = self.as_ball()
        if self.n > MAX_DENSE or not surely_positive(r):
            raise no_formula()
        v, radius = shifted(x, -c), scalar(r)
        factor = radius * larger(radius * radius, squared_length(v)).power(Fraction(-1, 2))
        return shifted([factor * u for u in v], c)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        c, r = self.as_ball()
        axis, d = np.arange(self.n) == random.integers(self.n), random.normal(size=self.n)
        yield from (c, c + r * axis, c - 2 * r * axis)
        yield from (c + share * r * d / norm(d) for share in (0.5, 1, 2))

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "A point inside the ball is moved too: it is always scaled to the radius."
        yield Impostor("sphere-for-ball", words, _Sphere, arguments)
