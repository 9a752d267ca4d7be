"""Huber's function."""

from collections.abc import Iterator

from numpy.random import Generator

from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression, scalar
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries, clipped
from certify.parts import keys
from certify.parts.facts import Bound, Solutions
from certify.parts.functions.base import BUILT_IN, FunctionDescription, at_thresholds
from certify.parts.sets.base import single_point
from refimpl import parts
from refimpl.arithmetic import Vector, zeros


class Huber(FunctionDescription):
    name = "huber"
    describes = parts.Huber
    keys = {"delta": keys.POSITIVE}
    part: parts.Huber
    is_entrywise = True
    is_finite = True

    def convex(self) -> str:
        return BUILT_IN

    def smoothness(self) -> Bound:
        return Bound(1 / self.part.delta, ("Huber's gradient has κ = 1/δ",))

    def minimisers(self) -> Solutions:
        return Solutions(single_point(zeros(self.n)), complete=True)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        half, slopes = scalar(self.part.delta / 2), self.gradient(x, guards)
        return expressions.total(g * (u - half * g) for g, u in zip(slopes, x, strict=True))

    def gradient(self, x: Entries, guards: list[Guard]) -> Entries:
        return [clipped(u * scalar(1 / self.part.delta), -1, 1) for u in x]

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        for threshold in (self.part.delta, self.part.delta + step):  # of the gradient and the prox
            yield from at_thresholds(random, self.n, threshold)
