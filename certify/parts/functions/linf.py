"""The l∞ norm."""

from collections.abc import Iterator
from functools import reduce

from numpy.random import Generator

from certify.analysis.calculus.expressions import Expression, larger, scalar
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import MAX_DENSE, Entries, no_formula
from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Face, Faces, Solutions
from certify.parts.functions.base import (
    BUILT_IN,
    FunctionDescription,
    Kinks,
    Place,
    minimisers_of_norm,
)
from certify.parts.keys import optional
from certify.parts.sets.base import units
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector, entries, vector


class LInfNorm(FunctionDescription):
    name = "linf"
    describes = parts.LInfNorm
    keys = {"weight": optional(keys.NONNEGATIVE)}
    part: parts.LInfNorm
    is_finite = is_piecewise_affine = is_iterative = True

    def convex(self) -> str:
        return BUILT_IN

    def minimisers(self) -> Solutions:
        return minimisers_of_norm(self.part.weight, self.n)

    def sublevel_faces(self, level: Scalar) -> Faces:
        normals = (sign * self.part.weight * unit for unit in units(self.n) for sign in (1, -1))
        return Faces([Face(normal, level) for normal in normals], complete=True)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        def slope(piece: int) -> Vector:
            sign = 1 if piece < self.n else -1
            return vector([sign * (i == piece % self.n) for i in range(self.n)])

        return self.part.weight * kinks.of_maximum([*entries(x), *entries(-x)], slope, place)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        if self.n > MAX_DENSE:
            raise no_formula()
        return scalar(self.part.weight) * reduce(larger, (u.through("abs") for u in x))

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """Its prox is v less the projection of v on an l1 ball, and so branches where that does."""
        return describe(parts.L1Ball(step * self.part.weight), self.n).special_points(random)
