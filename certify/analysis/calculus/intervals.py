"""Intervals with rational or infinite ends. Unlike balls, they keep an exact end exact."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from certify.arithmetic.rigorous import binary_exponent, height, rigorous
from refimpl.arithmetic import Scalar, current, number
from refimpl.errors import Undecided

End: TypeAlias = Any  # a Fraction, or an infinite float
INF = math.inf
LONG_BITS, KEPT_BITS, RANGE_BITS = 400, 100, 900
HUGE = Fraction(2**RANGE_BITS)
EXACT_POWER_BITS = 8_000
EXP_LIMIT = 600  # exp of it is just below HUGE


def finite(end: End) -> bool:
    return type(end) is not float


def _down(end: End, long: int = LONG_BITS, kept: int = KEPT_BITS) -> End:
    """A short number that is not above the end."""
    if not finite(end) or height(end) <= long:
        return end
    size = binary_exponent(end)
    if size > RANGE_BITS:
        return HUGE if end > 0 else -INF
    unit = Fraction(2) ** max(size - kept, -RANGE_BITS)
    return math.floor(end / unit) * unit


def _times(a: End, b: End) -> End:
    if not a or not b:
        return Fraction(0)
    return a * b if finite(a) and finite(b) else INF if (a > 0) == (b > 0) else -INF


def _plus(a: End, b: End) -> End:
    return a if not finite(a) else b if not finite(b) else a + b


class Interval(NamedTuple):
    """The reals from low to high. Infinite ends are not members, so 0 · ∞ is 0."""

    low: End
    high: End

    @classmethod
    def of(cls, value: Scalar) -> Interval:
        """A scalar of the arithmetic in scope."""
        arithmetic = rigorous()
        return cls(*map(arithmetic.fraction, arithmetic.bounds(number(value))))

    @property
    def bounded(self) -> bool:
        return finite(self.low) and finite(self.high)

    @property
    def centre(self) -> Fraction:
        """The middle, or a point near the finite end."""
        if self.bounded:
            return (self.low + self.high) / 2
        if finite(self.low):
            return self.low + 1 + abs(self.low) * 3
        return self.high - 1 - abs(self.high) * 3 if finite(self.high) else Fraction(0)

    def holds(self, value: End) -> bool:
        return self.low <= value <= self.high

    def shortened(self) -> Interval:
        return Interval(_down(self.low), -_down(-self.high))

    def coarse(self) -> Interval:
        return Interval(_down(self.low, 64, 60), -_down(-self.high, 64, 60))

    def plus(self, other: Interval) -> Interval:
        return Interval(_plus(self.low, other.low), _plus(self.high, other.high))

    def scaled(self, factor: End) -> Interval:
        ends = _times(self.low, factor), _times(self.high, factor)
        return Interval(*(ends if factor >= 0 else ends[::-1]))

    def times(self, other: Interval) -> Interval:
        if self.low >= 0 and other.low >= 0:
            return Interval(_times(self.low, other.low), _times(self.high, other.high)).shortened()
        products = [_times(a, b) for a in self for b in other]
        return Interval(min(products), max(products)).shortened()

    def absolute(self) -> Interval:
        return Interval(max(self.low, -self.high, Fraction(0)), max(-self.low, self.high))

    def inverse(self) -> Interval:
        """The inverses of the members other than 0."""
        if self.low < 0 < self.high:
            return LINE
        if self.low == self.high == 0:
            raise Undecided("a formula divides by zero")
        if self.high <= 0:
            return self.scaled(-1).inverse().scaled(-1)
        low = 1 / self.high if finite(self.high) else Fraction(0)
        return Interval(low, 1 / self.low if self.low else INF)

    def power(self, exponent: Fraction) -> Interval:
        """Of the members at which the power is defined."""
        if exponent < 0:
            return self.power(-exponent).inverse()
        if exponent == 1:
            return self
        if exponent.denominator > 1:
            if self.high < 0:
                raise Undecided("a formula takes a root of a negative number")
            base = Interval(max(self.low, Fraction(0)), self.high)
        else:
            base = self if exponent.numerator % 2 else self.absolute()
        low = _power(base.low, exponent)
        high = low if base.low == base.high else _power(base.high, exponent)
        return Interval(low.low, high.high).shortened()

    def through(self, name: str) -> Interval:
        """The range of exp, log, sin, cos, tanh or atan."""
        if name in ("sin", "cos"):
            return _wave(self, name)
        low = _increasing(name, self.low)
        high = low if self.low == self.high else _increasing(name, self.high)
        if high.high == -INF:
            raise Undecided("a formula takes the logarithm of a number that is not positive")
        return Interval(low.low, high.high).shortened()


def point(value: Fraction | int) -> Interval:
    return Interval(Fraction(value), Fraction(value))


LINE = Interval(-INF, INF)
UNIT = Interval(Fraction(-1), Fraction(1))


def _power(end: End, exponent: Fraction) -> Interval:
    if not finite(end) or not end:
        return Interval(end, end)
    if exponent.denominator == 1 and exponent * height(end) <= EXACT_POWER_BITS:
        return point(end**exponent.numerator)
    if exponent * height(end) > EXACT_POWER_BITS:
        size = point(abs(end)).through("log").scaled(exponent).through("exp")
        return size if end > 0 else size.scaled(-1)
    return _short(current().power(number(end), number(exponent)))


def _at(name: str, end: Fraction) -> Interval:
    return _short(current().elementary(name, number(end)))


def _short(value: Scalar) -> Interval:
    low, high = found = Interval.of(value)
    return found if low == high else Interval(_down(low, 0), -_down(-high, 0))


def _increasing(name: str, end: End) -> Interval:
    if name == "log":
        return Interval(-INF, -INF) if end <= 0 else _at(name, end) if finite(end) else LINE
    if name == "exp" and abs(end) > EXP_LIMIT:
        if end > 0:
            return Interval(_at(name, Fraction(EXP_LIMIT)).low, INF)
        return Interval(Fraction(0), _at(name, Fraction(-EXP_LIMIT)).high)
    if name == "tanh":
        value = _at(name, Fraction(max(-EXP_LIMIT, min(end, EXP_LIMIT))))
        low, high = -1 if end < -EXP_LIMIT else value.low, 1 if end > EXP_LIMIT else value.high
        return Interval(Fraction(max(low, -1)), Fraction(min(high, 1)))
    return _at(name, end) if finite(end) else _at("atan", Fraction(1)).scaled(2 if end > 0 else -2)


def _wave(argument: Interval, name: str) -> Interval:
    if not argument.bounded or argument.high - argument.low > 7:
        return UNIT
    ends = [end for value in set(argument) for end in _at(name, value)]
    # The extremes lie at whole multiples of π/2: sin has its maxima at 1 mod 4, and cos at 0.
    quarters = argument.times(_at("atan", Fraction(1)).scaled(2).inverse())
    if quarters.high - quarters.low > 8:
        return UNIT
    for quarter in range(math.ceil(quarters.low), math.floor(quarters.high) + 1):
        phase = (quarter - (name == "sin")) % 4
        ends += [Fraction(1 - phase)] if phase % 2 == 0 else []
    return Interval(max(min(ends), UNIT.low), min(max(ends), UNIT.high)).shortened()


def low(value: Scalar) -> Any:
    """A rational lower bound, short unless it is huge."""
    ends = Interval.of(value)
    return number(short if finite(short := ends.coarse().low) else ends.low)


def high(value: Scalar) -> Any:
    return -low(-value)
