"""The value and the size of an exact number, in any library."""

from fractions import Fraction
from typing import Any, TypeAlias

Rational: TypeAlias = Any  # the library's exact type


def as_fraction(value: Rational) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def height(value: Rational) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def binary_exponent(value: Rational) -> int:
    """log2 |value|, to within 1."""
    return value.numerator.bit_length() - value.denominator.bit_length()
