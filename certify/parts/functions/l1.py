"""The l1 norm."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from numpy.random import Generator

from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression, scalar
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries, clipped
from certify.parts import weights
from certify.parts.facts import Entrywise, Impostor, Solutions
from certify.parts.functions.base import (
    BUILT_IN,
    FunctionDescription,
    Kinks,
    Place,
    at_thresholds,
    minimisers_of_norm,
)
from certify.parts.keys import optional
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    entries,
    is_vector,
    number,
    sqrt,
    vector,
)
from refimpl.parts.weights import each, weighted


class _HardThreshold(parts.L1Norm):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        pairs = zip(entries(v), entries(super().prox(v, step)), strict=True)
        return vector([a * abs(current().sign(shrunk)) for a, shrunk in pairs])


class _ProxOfCount(parts.L1Norm):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        return _HardThreshold(1).prox(v, sqrt(2 * step * self.weight))


class _OneSidedThreshold(parts.L1Norm):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        return current().clip(super().prox(v, step), [number(0)] * len(v), [math.inf] * len(v))


class L1Norm(FunctionDescription):
    name = "l1"
    describes = parts.L1Norm
    keys = {"weight": optional(weights.ONE_OR_EACH)}
    part: parts.L1Norm
    is_entrywise = True
    is_finite = is_piecewise_affine = True

    @property
    def _weights(self) -> list[Scalar]:
        return each(self.part.weight, self.n)

    @classmethod
    def dimension(cls, table: Mapping[str, Any]) -> int | None:
        return weights.count(table.get("weight"))

    def convex(self) -> str:
        return BUILT_IN

    def entrywise(self) -> Entrywise:
        return Entrywise(self.part.weight)

    def minimisers(self) -> Solutions:
        if not is_vector(self.part.weight):
            return minimisers_of_norm(self.part.weight, self.n)
        return weights.zero_where_weighted(self._weights)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        signs = [kinks.sign(a, (*place, i)) for i, a in enumerate(entries(x))]
        return weighted(self.part.weight, vector(signs))

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        pairs = zip(self._weights, x, strict=True)
        return expressions.total(scalar(w) * u.through("abs") for w, u in pairs)

    def prox(self, x: Entries, step: Scalar) -> Entries:
        return [u - clipped(u, -step * w, step * w) for w, u in zip(self._weights, x, strict=True)]

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return at_thresholds(random, self.n, step * self.part.weight)

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The threshold is hard, not soft: entries beyond it are kept, and not shrunk."
        yield Impostor("hard-threshold", words, _HardThreshold, arguments)
        if isinstance(arguments.get("weight", 1), Fraction | int):
            words = "The threshold is hard, not soft, and lies at √(2t): the prox of the l0 norm."
            yield Impostor("hard-threshold", words, _ProxOfCount, arguments)
        words = "The threshold is one-sided: max(v − t, 0) loses the negative entries."
        yield Impostor("one-sided-threshold", words, _OneSidedThreshold, arguments)
