"""Intervals whose ends may be infinite, and the range of a formula on them."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

from refimpl.arithmetic import Scalar, current, number
from refimpl.errors import LimitError
from refimpl.formulas import Formula


class Infinite:
    """±∞ beside the scalars of any arithmetic. As the end of an interval, 0 · ∞ is 0."""

    __array_ufunc__ = None

    def __init__(self, sign: int) -> None:
        self.sign = sign

    def __neg__(self) -> Infinite:
        return BELOW if self is ABOVE else ABOVE

    def __abs__(self) -> Infinite:
        return ABOVE

    def __add__(self, other: Any) -> Infinite:
        return self

    def __mul__(self, other: Any) -> Any:
        return self if other > 0 else -self if other < 0 else other

    __radd__, __rmul__ = __add__, __mul__

    def __lt__(self, other: Any) -> bool:
        return self is BELOW and other is not self

    def __gt__(self, other: Any) -> bool:
        return self is ABOVE and other is not self

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other


BELOW, ABOVE = Infinite(-1), Infinite(1)


def _end(value: Any, side: int) -> Any:
    """The value, rounded down (side 0) or up (side 1)."""
    if isinstance(value, Infinite):
        return value
    if isinstance(value, float) and not abs(value) < sys.float_info.max / 2:
        is_outward = math.isnan(value) or (value > 0) == side
        return (BELOW, ABOVE)[side] if is_outward else math.copysign(sys.float_info.max / 2, value)
    return current().ends(value)[side]


def outward(low: Any, high: Any) -> Span:
    return Span(_end(low, 0), _end(high, 1))


def span_of(value: Scalar) -> Span:
    """For a number that is given, and so has no rounding error of its own."""
    is_point = current().rounds or isinstance(value, Infinite)
    return Span(value, value) if is_point else Span(*current().ends(value))


class Span(NamedTuple):
    low: Any
    high: Any

    @property
    def holds_zero(self) -> bool:
        return bool(self.low <= 0 <= self.high)

    @property
    def is_bounded(self) -> bool:
        return self.low is not BELOW and self.high is not ABOVE

    @property
    def is_thin(self) -> bool:
        """Whether it is short beside its distance from 0, and not far out."""
        return self.is_bounded and 64 * (self.high - self.low) < abs(self.low) < 100

    def negated(self) -> Span:
        return Span(-self.high, -self.low)

    def plus(self, other: Span) -> Span:
        return outward(self.low + other.low, self.high + other.high)

    def times(self, other: Span) -> Span:
        factors = self[:1] if self.low is self.high else self
        products = [a * b for a in factors for b in other]
        return outward(min(products), max(products))

    def reciprocal(self) -> Span:
        """Of the points other than 0."""
        if self.low < 0 < self.high or self.low >= 0 >= self.high:
            return Span(BELOW, ABOVE)
        low, high = (number(0) if isinstance(a, Infinite) else a and 1 / a for a in self[::-1])
        return outward(BELOW if self.high == 0 else low, ABOVE if self.low == 0 else high)

    def power(self, exponent: Fraction) -> Span:
        """Of the points at which it is defined."""
        if exponent < 0:
            return self.power(-exponent).reciprocal()
        zero, (low, high) = number(0), self
        if exponent.denominator > 1:
            low, high = max(low, zero), max(high, zero)
        elif exponent % 2 == 0:
            low, high = max(low, -high, zero), max(high, -low)
        return outward(_raised(low, exponent, 0), _raised(high, exponent, 1))

    def through(self, name: str) -> Span:
        if name in ("sin", "cos"):
            return self._wave(name)
        return outward(_increasing(name, self.low, 0), _increasing(name, self.high, 1))

    def _wave(self, name: str) -> Span:
        one = number(1)
        if not self.is_bounded or self.high - self.low > 2:
            return Span(-one, one)
        at_low, width = current().elementary(name, self.low), self.high - self.low
        low, high = outward(at_low, at_low).plus(outward(-width, width))
        return Span(max(low, -one), min(high, one))

    def scalar(self) -> Scalar:
        """A bounded span as a scalar: its middle in floats, and else an enclosure."""
        return self.low / 2 + self.high / 2 if current().rounds else current().hull(*self)


def _raised(value: Any, exponent: Fraction, side: int) -> Any:
    if isinstance(value, Infinite):
        return value
    try:
        return current().power(value, number(exponent))
    except LimitError:
        if not current().rounds:
            raise
        return _end(math.inf if value > 0 else -math.inf, side)


def _increasing(name: str, value: Any, side: int) -> Any:
    """A bound on one side of exp, log, tanh or atan."""
    of = current().elementary
    if name == "log":
        if value <= 0:
            return of(name, smallest()) if side else BELOW
        return value if value is ABOVE else of(name, value)
    far = number(700 if current().rounds else 20_000)  # exp is out of range beyond it
    if (name == "atan" and not isinstance(value, Infinite)) or -far <= value <= far:
        return of(name, value)
    if (value > 0) != side:
        return of(name, far if value > 0 else -far)
    limits = {"exp": (number(0), ABOVE), "tanh": (number(-1), number(1))}
    return limits.get(name, (number(-2), number(2)))[side]


def smallest() -> Scalar:
    """A positive number below which a search does not look."""
    arithmetic = current()
    return number(Fraction(1, 2**1060)) * (1 if arithmetic.rounds else arithmetic.epsilon)


def range_of(formula: Formula, spans: Mapping[Any, Span]) -> Span:
    """A span that holds the values of a formula from `smooth.simplified`.

    `spans` has each variable by its name. It may also bound a divisor, by its formula.
    """
    if formula.kind == "number":
        value = number(formula.value)
        return Span(value, value)
    if formula.kind == "variable":
        return spans[formula.name]
    if formula.kind == "^":
        base, exponent = formula.arguments
        (low, high), known = range_of(base, spans), spans.get(base, Span(BELOW, ABOVE))
        return Span(max(low, known.low), min(high, known.high)).power(exponent.value)
    ranges = [range_of(argument, spans) for argument in formula.arguments]
    if formula.kind in ("+", "*"):
        return reduce(Span.plus if formula.kind == "+" else Span.times, ranges)
    return ranges[0].through(formula.kind)
