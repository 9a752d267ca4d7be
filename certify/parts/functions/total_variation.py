"""The total variation of a signal."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression, scalar
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries
from certify.parts import keys
from certify.parts.facts import Solutions
from certify.parts.functions.base import BUILT_IN, FunctionDescription, Kinks, Place
from certify.parts.keys import optional
from refimpl import parts
from refimpl.arithmetic import Vector, entries, vector


class TotalVariation(FunctionDescription):
    name = "total-variation"
    describes = parts.TotalVariation
    keys = {"weight": optional(keys.NONNEGATIVE)}
    part: parts.TotalVariation
    is_finite = is_piecewise_affine = True
    is_iterative = True

    def convex(self) -> str:
        return BUILT_IN

    def minimisers(self) -> Solutions:
        return Solutions(parts.Whole() if self.part.weight == 0 else parts.Consensus(self.n), True)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        signs = [kinks.sign(b - a, (*place, i)) for i, (a, b) in enumerate(pairwise(entries(x)))]
        return self.part.weight * vector([a - b for a, b in pairwise([0, *signs, 0])])

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        jumps = expressions.total((b - a).through("abs") for a, b in pairwise(x))
        return scalar(self.part.weight) * jumps

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """A constant, a ramp, and zigzags and a jump that the prox just flattens, or does not."""
        reach, places = step * self.part.weight, np.arange(self.n)
        yield from (np.full(self.n, random.normal()), reach * places)
        for share in (0.5, 1, 4):
            yield share * reach * np.diff(np.r_[0, (-1.0) ** places[1:], 0])
            yield share * reach * np.sign(places - (self.n - 1) / 2) / max(self.n // 2, 1)
