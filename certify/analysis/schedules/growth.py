"""Enclose a formula in k on a stretch of k, even an endless one, as c · k^p · log(k)^q."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce
from math import ceil, factorial
from typing import NamedTuple

from certify.analysis.calculus.intervals import HUGE, INF, LINE, UNIT, End, Interval, finite, point
from refimpl.errors import Undecided
from refimpl.formulas import Formula

Order = tuple[Fraction, Fraction]  # (p, q), which compare as the growth does
FLAT: Order = (Fraction(0), Fraction(0))
FIRST_TAIL = 3  # from here on, log k > 1
EXP_ORDER = 8  # exp(k) counts as at least k to this power


class Growth(NamedTuple):
    factor: Interval
    order: Order = FLAT


class Stretch(NamedTuple):
    """The k from first to last. If both are infinite, factors hold the limit points only."""

    first: End
    last: End

    def range(self, growth: Growth) -> Interval:
        return self._product(growth.factor, self._size(growth.order))

    def _product(self, a: Interval, b: Interval) -> Interval:
        unknown = (a.holds(0) and not b.bounded) or (b.holds(0) and not a.bounded)
        return LINE if unknown and not finite(self.first) else a.times(b)

    def _size(self, order: Order) -> Interval:
        """The range of k^p log(k)^q."""
        if order == FLAT:
            return point(1)
        if not finite(self.first):
            return point(0) if order < FLAT else Interval(HUGE, INF)
        if order > FLAT:
            return self._size((-order[0], -order[1])).inverse()
        (p, q), k = order, point(self.first)
        if p * k.through("log").low + q > 0:  # it has yet to start falling
            return Interval(Fraction(0), INF)
        top = reduce(Interval.times, [u.power(e) for u, e in ((k, p), (k.through("log"), q)) if e])
        return Interval(Fraction(0), top.high)

    def _aligned(self, parts: list[Growth]) -> tuple[list[Interval], Order]:
        p, q = max(part.order for part in parts)
        return [self.range(Growth(factor, (a - p, b - q))) for factor, (a, b) in parts], (p, q)

    def _sum(self, parts: list[Growth]) -> Growth:
        factors, order = self._aligned(parts)
        return Growth(reduce(Interval.plus, factors), order)

    def _times(self, a: Growth, b: Growth) -> Growth:
        order = a.order[0] + b.order[0], a.order[1] + b.order[1]
        return Growth(self._product(a.factor, b.factor), order)

    def _larger(self, a: Growth, b: Growth) -> Growth:
        gap = self._sum([a, _negative(b)]).factor
        if gap.low > 0 or gap.high < 0:
            return a if gap.low > 0 else b
        (first, second), order = self._aligned([a, b])
        return Growth(Interval(*map(max, first, second)), order)

    def _exp(self, u: Growth) -> Growth:
        if u.order[0] > 0 and not u.factor.holds(0):  # exp(x) >= x^m/m!
            m = min(ceil(EXP_ORDER / u.order[0]), 64)
            least = _power(Growth(u.factor.absolute(), u.order), Fraction(m))
            large = Growth(Interval(least.factor.low / factorial(m), INF), least.order)
            return large if u.factor.low > 0 else _power(large, Fraction(-1))
        return Growth(self.range(u).through("exp"))

    def _log(self, u: Growth) -> Growth:
        if u.factor.low <= 0:
            raise Undecided("a logarithm may be undefined")
        p, q = u.order
        if p and not q:
            return self._sum([Growth(u.factor.through("log")), Growth(point(p), (q, Fraction(1)))])
        return Growth(self.range(u).through("log"))

    def enclose(self, formula: Formula) -> Growth:
        kind = formula.kind
        if kind == "number":
            return Growth(point(formula.value))
        if kind == "variable":
            if finite(self.last):
                return Growth(Interval(Fraction(self.first), Fraction(self.last)))
            return Growth(point(1), (Fraction(1), Fraction(0)))
        u, *rest = parts = [self.enclose(argument) for argument in formula.arguments]
        match kind:
            case "+":
                return self._sum(parts)
            case "*":
                return reduce(self._times, parts)
            case "neg":
                return _negative(u)
            case "/":
                return self._times(u, _power(rest[0], Fraction(-1)))
            case "sqrt":
                return _power(u, Fraction(1, 2))
            case "^" if not formula.arguments[1].variables and len(set(rest[0].factor)) == 1:
                return _power(u, rest[0].factor.low)
            case "^" if u.factor.high < 0 and formula.arguments[1].kind == "variable":
                size = self._exp(self._times(rest[0], self._log(_negative(u))))
                return self._times(Growth(UNIT), size)
            case "^":
                return self._exp(self._times(rest[0], self._log(u)))
            case "exp":
                return self._exp(u)
            case "log":
                return self._log(u)
            case "abs":
                return Growth(u.factor.absolute(), u.order)
            case "sign":
                sure = 1 if u.factor.low > 0 else -1 if u.factor.high < 0 else 0
                return Growth(point(sure) if sure else UNIT)
            case "max":
                return reduce(self._larger, parts)
            case "min":
                return _negative(reduce(self._larger, map(_negative, parts)))
        size = self.range(u).absolute().high
        if kind != "cos" and u.order < FLAT and size <= 1:  # sin, tanh and atan are close to u
            return self._times(u, Growth(Interval(1 - size * size / 3, Fraction(1))))
        return Growth(self.range(u).through(kind))


LIMIT = Stretch(INF, INF)


def _negative(u: Growth) -> Growth:
    return Growth(u.factor.scaled(-1), u.order)


def _power(u: Growth, exponent: Fraction) -> Growth:
    if not exponent:
        return Growth(point(1))
    if (exponent < 0 and u.factor.holds(0)) or (exponent.denominator > 1 and u.factor.low < 0):
        raise Undecided("a power may be undefined")
    return Growth(u.factor.power(exponent), (u.order[0] * exponent, u.order[1] * exponent))
