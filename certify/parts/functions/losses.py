"""Losses of a linear model: least squares and the logistic loss."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from numpy.random import Generator

from certify.analysis import constants
from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression, scalar
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries, applied, shifted, squared_length
from certify.parts import keys, weights
from certify.parts.facts import Bound, Impostor, Solutions
from certify.parts.functions.base import BUILT_IN, FunctionDescription
from certify.parts.keys import Arguments, Key, Value, optional
from refimpl import parts
from refimpl.arithmetic import Vector, entries

MATRIX = keys.ROWS._replace(read=lambda value, n, _: value.matrix(None, n))


def _read_labels(value: Value, n: int, arguments: Arguments) -> Any:
    labels = value.vector(len(arguments["matrix"]))
    if wrong := next((i for i, label in enumerate(labels, 1) if label not in (1, -1)), None):
        value.exclude(f"entry {wrong} is not 1 or -1; for labels y that are 0 or 1, give 2y - 1")
    return labels


LABELS = Key(
    _read_labels,
    keys.named("vector"),
    lambda random, n, table: [random.choice([1, -1]) for _ in table["matrix"]],
)


def _by_rows(table: Mapping[str, Any], key: str) -> int | None:
    """A matrix that is a number is square, so its rows give the dimension."""
    return (
        weights.count(table.get(key))
        if isinstance(table.get("matrix"), int | float | str)
        else None
    )


class _Doubled(parts.LeastSquares):
    def __init__(self, matrix: Any, rhs: Any, weight: Any = 1) -> None:
        super().__init__(matrix, rhs, weight)
        self.weight = 2 * self.weight


class LeastSquares(FunctionDescription):
    name = "least-squares"
    describes = parts.LeastSquares
    keys = {"matrix": MATRIX, "rhs": keys.PER_ROW, "weight": optional(keys.NONNEGATIVE)}
    part: parts.LeastSquares
    is_finite = True

    @classmethod
    def dimension(cls, table: Mapping[str, Any]) -> int | None:
        return _by_rows(table, "rhs")

    def convex(self) -> str:
        return "a squared norm of an affine map is convex"

    def smoothness(self) -> Bound:
        f = self.part
        square = f.factor * f.factor if f.matrix is None else constants.squared_norm(f.matrix).upper
        return Bound(f.weight * square, ("a least-squares gradient has κ = weight ‖M‖²",))

    def minimisers(self) -> Solutions:
        M, b = self.part.gradient_form(self.n)
        return Solutions(parts.AffineSet(M, -b), complete=True)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        f = self.part
        image = [scalar(f.factor) * u for u in x] if f.matrix is None else applied(f.matrix, x)
        return scalar(f.weight / 2) * squared_length(shifted(image, -f.rhs))

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The least-squares term lacks its factor 1/2, so its gradient is twice as large."
        yield Impostor("no-half", words, _Doubled, arguments)


class Logistic(FunctionDescription):
    name = "logistic"
    describes = parts.Logistic
    keys = {"matrix": MATRIX, "labels": LABELS}
    part: parts.Logistic
    is_finite = True

    @classmethod
    def dimension(cls, table: Mapping[str, Any]) -> int | None:
        return _by_rows(table, "labels")

    def convex(self) -> str:
        return BUILT_IN

    def smoothness(self) -> Bound:
        square = constants.squared_norm(self.part.matrix).upper
        return Bound(square / 4, ("the logistic loss's gradient has κ = ‖M‖²/4",))

    def _margins(self, x: Entries) -> list[Expression]:
        pairs = zip(entries(self.part.labels), applied(self.part.matrix, x), strict=True)
        return [scalar(label) * row for label, row in pairs]

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        one = expressions.constant(1)
        losses = ((one + m.scaled(-1).through("exp")).through("log") for m in self._margins(x))
        return expressions.total(losses)

    def gradient(self, x: Entries, guards: list[Guard]) -> Entries:
        one, half = expressions.constant(1), Fraction(1, 2)
        pairs = zip(entries(self.part.labels), self._margins(x), strict=True)
        slopes = [scalar(a / 2) * (m.scaled(half).through("tanh") - one) for a, m in pairs]
        return applied(self.part.matrix.T, slopes)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """Margins so large that a plain exp overflows."""
        v = random.normal(size=self.n)
        if size := abs(self.part.matrix @ v).max():
            yield from (v * (margin / size) for margin in (40, -40, 800, -800))
