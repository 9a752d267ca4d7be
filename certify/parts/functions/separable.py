"""A formula in one variable, summed over the entries."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from certify.analysis import convexity
from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression
from certify.analysis.calculus.reading import read
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries
from certify.arithmetic.exact import rigorous_in_scope
from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Bound
from certify.parts.functions.base import FunctionDescription, Kinks, Place
from certify.parts.keys import Arguments, Key, Value
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector, current, entries, number, vector
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.formulas import Formula
from refimpl.parts import Set
from refimpl.parts.functions.formula import FormulaFunction
from refimpl.univariate.curvature import is_barrier, least_curvature
from refimpl.univariate.function import Univariate
from refimpl.univariate.smooth import X
from refimpl.univariate.spans import BELOW, Infinite

EXAMPLES = ("max(0, 1 - x)^2", "max(abs(x) - 1, 0)", "abs(x) + x^2/2", "max(x, x/4)")
BISECTIONS = 60
MAX_JUMPS = 4


def _read_value(value: Value, n: int, _: Arguments) -> Formula:
    formula = value.formula([X])
    try:
        with rigorous_in_scope():
            Univariate(formula)
    except STEP_FAILURES as error:
        value.exclude(f"in {value.shown()}: {error}")
    return formula


class Separable(FunctionDescription):
    name = "separable"
    describes = parts.Separable
    keys = {"value": Key(_read_value, keys.named("number"), lambda r, *_: r.choice(EXAMPLES))}
    part: parts.Separable
    is_entrywise = True
    prox_is_global = True

    def __init__(self, part: parts.Separable, n: int) -> None:
        super().__init__(part, n)
        self.g = g = part.g
        self.is_finite = not g.has_jumps and len(g.points) == len(g.cuts) == len(g.pieces) - 1

    @property
    def is_closed(self) -> bool:  # type: ignore[override]
        ends = [(piece, cut) for piece in self.g.pieces for cut in (piece.left, piece.right)]
        finite = [(piece, cut) for piece, cut in ends if not isinstance(cut.at, Infinite)]
        return not self.g.has_jumps and all(
            cut.value is not None or is_barrier(piece, cut) for piece, cut in finite
        )

    def _least_curvature(self, sign: int = 1) -> Any:
        """A lower bound for sign · g'' between the kinks, or -∞."""
        bounds = []
        for piece in self.g.pieces:
            bounds.append(least_curvature(piece, sign))
            if bounds[-1] < 0 < sign and convexity.convex_formula(piece.g.formula, [X]):
                bounds[-1] = number(0)
        return min(bounds, default=number(0))

    def convex(self) -> str | None:
        if self.g.kinks is not None and self._least_curvature() >= 0:
            return "its pieces are convex, and its slope never falls at a kink"
        return None

    def curvature_floor(self) -> Bound | None:
        if self.g.kinks is None or (least := self._least_curvature()) is BELOW:
            return None
        rule = "the second derivatives of its pieces, and its slope never falls at a kink"
        return Bound(least * current().identity(self.n), (rule,))

    def smoothness(self) -> Bound | None:
        least = min(self._least_curvature(1), self._least_curvature(-1))
        if least is BELOW or not (self.is_finite and self.part.differentiable):
            return None
        return Bound(-least, ("the second derivatives of its pieces bound κ",))

    def domain(self) -> list[Set] | None:
        if self.is_finite:
            return []
        if self.g.kinks is None or len(self.g.closed_ends) + len(self.g.pieces) <= len(self.g.cuts):
            return None
        ends = dict(self.g.closed_ends)
        return [parts.Box([ends.get(-1, -math.inf)] * self.n, [ends.get(1, math.inf)] * self.n)]

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        if self.part.differentiable:
            return self.part.subgradient(x)
        if self.g.kinks is None:
            raise kinks.unknown(place)
        return vector([self._any_slope(a, kinks, (*place, i)) for i, a in enumerate(entries(x))])

    def _any_slope(self, x: Scalar, kinks: Kinks, place: Place) -> Scalar:
        if any(kinks.is_tie(x - end, (*place, 0, side + 1)) for side, end in self.g.closed_ends):
            raise kinks.unknown(place)
        self.g(x)
        slope = self.g.slope_without_kinks(x)
        for i, (at, rise) in enumerate(self.g.kinks or (), 1):
            slope = slope + rise * (1 + kinks.sign(x - at, (*place, i))) / 2
        return slope

    def sure_subgradient(self, x: Vector) -> Vector:
        is_on_cut = any(a == cut.at for a in entries(x) for cut in self.g.cuts)
        if is_on_cut and self.g.kinks is None:
            raise Undecided("the point lies on a kink")
        return self.part.subgradient(x)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        return expressions.total(read(self.part.value, {X: u}, guards) for u in x)

    def gradient(self, x: Entries, guards: list[Guard]) -> Entries:
        one = describe(FormulaFunction(self.part.value.renamed({X: "x1"})), 1)
        return [slope for u in x for slope in one.gradient([u], guards)]

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """Entries where the prox reaches or leaves a kink, and at and beside its jumps."""
        edges = [cut.at for cut in self.g.cuts]
        for piece in self.g.pieces:
            slopes = [(cut.at, piece.limit(cut, 1)) for cut in (piece.left, piece.right)]
            edges += [at + step * slope for at, slope in slopes if slope is not None]
        with suppress(*STEP_FAILURES):
            edges += [v * share for v in self._jumps(step) for share in (1, 0.99, 1.01)]
        for edge in dict.fromkeys(edges):
            yield np.where(
                np.arange(self.n) == random.integers(self.n), edge, random.normal(size=self.n)
            )

    def _jumps(self, step: float) -> list[float]:
        """Where a nonconvex prox rises much faster than elsewhere, by bisection."""
        if self.g.kinks is not None and all(
            1 + step * least_curvature(p) > 0 for p in self.g.pieces
        ):
            return []
        reach = 4 * max(1, step, *(abs(cut.at) for cut in self.g.cuts))
        grid = [(v, self.g.prox(v, step)) for v in np.linspace(-reach, reach, 18).tolist()]
        found = []
        for low, high in sorted(pairwise(grid), key=lambda pair: pair[0][1] - pair[1][1])[
            :MAX_JUMPS
        ]:
            for _ in range(BISECTIONS if self.g.parabolas else BISECTIONS // 5):
                middle = (v := (low[0] + high[0]) / 2), self.g.prox(v, step)
                low, high = (low, middle) if 2 * middle[1] > low[1] + high[1] else (middle, high)
            found += [high[0]] * bool(high[1] - low[1] > 16 * (high[0] - low[0]))
        return found
