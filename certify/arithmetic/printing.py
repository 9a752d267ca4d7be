"""Rigorous reals as text: exact when short enough, else an interval rounded outward."""

import math
from fractions import Fraction
from typing import Any, TypeAlias

from certify.arithmetic.exact import integer_from_text, integer_text, power_of_ten
from certify.arithmetic.rationals import as_fraction, binary_exponent, height
from certify.arithmetic.rigorous import rigorous
from refimpl.arithmetic import Scalar, Vector, current

Real: TypeAlias = str | list[str]  # "-3/7", or [low, high]
READABLE_BITS = 14_000  # `fractions.Fraction` refuses text with more than 4,300 digits
DIGITS = 30


def exact_text(value: Any) -> str:
    top = integer_text(int(value.numerator))
    return top if value.denominator == 1 else f"{top}/{integer_text(int(value.denominator))}"


def _divided(value: Fraction, exponent: int) -> tuple[int, int, int]:
    """value/10^exponent: its floor, and the rest over a divisor. A gcd could take seconds."""
    top, bottom = int(value.numerator), int(value.denominator)
    power = power_of_ten(abs(exponent))
    top, bottom = (top * power, bottom) if exponent < 0 else (top, bottom * power)
    return *divmod(top, bottom), bottom


def decimal_exponent(value: Fraction) -> int:
    """floor(log10 |value|), and 0 at 0."""
    if not value:
        return 0
    guess = math.floor(binary_exponent(value) * math.log10(2)) + 1
    while not _divided(abs(value), guess)[0]:
        guess -= 1
    return guess


def decimal_text(value: Fraction, last: int, rounding: Any = round) -> str:
    """The value as a multiple of 10^last, rounded by `round`, `math.floor` or `math.ceil`."""
    whole, rest, divisor = _divided(value, last)
    # These quarters round as the true remainder would.
    quarters = (rest > 0) + (2 * rest >= divisor) + (2 * rest > divisor)
    units = rounding(whole + Fraction(quarters, 4))
    if not units:
        return "0"
    sign, digits = "-" * (units < 0), integer_text(abs(units))
    first, digits = last + len(digits) - 1, digits.rstrip("0")
    if not -5 <= first < 16:
        return f"{sign}{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}e{first}"
    padded = "0" * -first + digits.ljust(first + 1, "0")
    before, part = padded[: max(first, 0) + 1], padded[max(first, 0) + 1 :]
    return f"{sign}{before}{'.' * bool(part)}{part}"


def interval_text(low: Any, high: Any, digits: int = DIGITS, last: int | None = None) -> Real:
    """The interval with ends of `digits` significant digits, or on the grid 10^last."""
    if low == high and height(low) <= READABLE_BITS and last is None:
        return exact_text(low)
    ends = ((as_fraction(low), math.floor), (as_fraction(high), math.ceil))
    return [
        decimal_text(end, decimal_exponent(end) - digits + 1 if last is None else last, rounding)
        for end, rounding in ends
    ]


def real_text(value: Scalar, digits: int = DIGITS) -> Real:
    """A scalar of the rigorous arithmetic in scope."""
    low, high = rigorous().bounds(value)
    return interval_text(low, high, digits)


def vector_text(v: Vector, digits: int = DIGITS) -> list[Real]:
    return [real_text(value, digits) for value in current().entries(v)]


def read_real(real: Real) -> tuple[Fraction, Fraction]:
    """The ends of a real that we wrote."""
    low, high = (real, real) if isinstance(real, str) else real
    return _read(low), _read(high)


def _read(text: str) -> Fraction:
    if len(text) < 4_000:
        return Fraction(text)
    mantissa, _, exponent = text.partition("e")
    top, _, bottom = mantissa.partition("/")
    whole, _, part = top.partition(".")
    value = Fraction(integer_from_text(whole + part), integer_from_text(bottom or "1"))
    return value * Fraction(10) ** (int(exponent or 0) - len(part))


def brief(real: Real, digits: int = 5) -> str:
    """A few characters for people: the exact text if it is short, else an approximation."""
    if isinstance(real, str) and len(real) <= 2 * digits + 2:
        return real
    low, high = (decimal_text(end, decimal_exponent(end) - digits + 1) for end in read_real(real))
    return f"≈ {low}" if low == high else f"[{low}, {high}]"
