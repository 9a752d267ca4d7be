"""An ellipsoid."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.random import Generator

from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression
from certify.analysis.calculus.intervals import high
from certify.analysis.calculus.vectors import (
    MAX_DENSE,
    Entries,
    applied,
    shifted,
)
from certify.analysis.definiteness import inertia, symmetric
from certify.arithmetic.exact import rigorous_in_scope
from certify.parts import keys
from certify.parts.facts import Face, Faces, Impostor
from certify.parts.keys import Arguments, Value, optional
from certify.parts.sets.base import SetDescription, between, units
from refimpl import parts
from refimpl.arithmetic import (
    Matrix,
    Vector,
    current,
    maximum,
    number,
    sqrt,
    surely_nonnegative,
)
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.parts.memo import remembered


class Ellipsoid(SetDescription):
    name = "ellipsoid"
    describes = parts.Ellipsoid
    keys = {
        "matrix": keys.SQUARE_MATRIX._replace(
            sample=lambda random, n, _: random.semidefinite(n, 1)
        ),
        "center": optional(keys.VECTOR),
    }
    part: parts.Ellipsoid
    is_iterative = True

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        try:
            with rigorous_in_scope():
                sign = inertia(symmetric(current().matrix(arguments["matrix"]))).sign
        except Undecided:
            table.fail("`matrix` is irrational and nearly singular; give rational entries")
        if sign < 0:
            table.exclude(
                "`matrix` is not positive semidefinite, so the set is not convex; if that is only "
                "the rounding of a computed AᵀA, add a tiny multiple of the identity"
            )

    def _inverse(self) -> Matrix | None:
        """None for a cylinder."""
        with suppress(*STEP_FAILURES):
            return remembered(self.part, "inverse", 0, lambda: current().inverse(self.part.matrix))
        return None

    def faces(self) -> Faces:
        if (inverse := self._inverse()) is None:
            return Faces([], complete=False)
        box, c = [], self.part.center
        for u in units(self.n):
            reach = high(sqrt(u @ (inverse @ u)))
            box += between(u, u @ c - reach, u @ c + reach)
        return Faces(box, complete=False)

    def farthest(self, direction: Vector) -> Vector | None:
        if (inverse := self._inverse()) is None:
            return None
        return self.part.center + (inverse @ direction) / sqrt(direction @ (inverse @ direction))

    def lies_below(self, face: Face) -> bool:
        if (inverse := self._inverse()) is None:
            return False
        room = face.offset - face.normal @ self.part.center
        spare = room * room - face.normal @ (inverse @ face.normal)
        return surely_nonnegative(room) and surely_nonnegative(spare)

    def height(self, x: Entries) -> Expression:
        d = shifted(x, -self.part.center)
        terms = zip(d, applied(self.part.matrix, d), strict=True)
        return expressions.total(a * b for a, b in terms) - expressions.constant(1)

    def curved_limits(self, x: Entries) -> list[Expression]:
        return [self.height(x)] if self.n <= MAX_DENSE else []

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """The centre, and points inside, on and outside the boundary: on an axis, and off them."""
        M, c = np.array(current().rows(self.part.matrix), float), self.part.center
        axes = np.linalg.eigh(M)[1].T
        yield c
        for d in (axes[0], axes[-1], random.normal(size=self.n)):
            size = math.sqrt(max(d @ M @ d, 0)) or 1
            yield from (c + share * d / size for share in (0.5, 1, 2, 100))

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The point is scaled toward the ellipsoid's centre, which is not the projection."
        yield Impostor("scaled-not-projected", words, _Scaled, arguments)


class _Scaled(parts.Ellipsoid):
    def project(self, v: Vector) -> Vector:
        return self.center + (v - self.center) / sqrt(maximum(self.violation(v) + 1, number(1)))
