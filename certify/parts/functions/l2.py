"""The Euclidean norm."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from numpy.random import Generator

from certify.analysis.calculus.expressions import Expression, scalar
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries, squared_length
from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Impostor, Solutions
from certify.parts.functions.base import (
    BUILT_IN,
    FunctionDescription,
    Kinks,
    Place,
    minimisers_of_norm,
)
from certify.parts.keys import optional
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    zeros,
)


class _Entrywise(parts.L2Norm):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        return current().shrink(v, step * self.weight)


class L2Norm(FunctionDescription):
    name = "l2"
    describes = parts.L2Norm
    keys = {"weight": optional(keys.NONNEGATIVE)}
    part: parts.L2Norm
    is_finite = True

    def convex(self) -> str:
        return BUILT_IN

    def minimisers(self) -> Solutions:
        return minimisers_of_norm(self.part.weight, self.n)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        return self.part.weight * kinks.direction(x, place)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        return scalar(self.part.weight) * squared_length(x).power(Fraction(1, 2))

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """The prox takes this ball to 0."""
        ball = parts.Ball(zeros(self.n), step * self.part.weight)
        return describe(ball, self.n).special_points(random)

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "Each entry is shrunk by itself, as for the l1 norm, and not the whole vector."
        yield Impostor("entrywise-threshold", words, _Entrywise, arguments)
