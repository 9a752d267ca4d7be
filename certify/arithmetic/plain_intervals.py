"""A safe scalar on mpmath's interval kernels. It carries its precision, so no state is global."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from mpmath import libmp
from mpmath.libmp import fnone, fone, from_int, from_rational, fzero, mpf_sign

from certify.arithmetic.enclosure import Enclosure
from certify.arithmetic.rigorous import MAX_NUMBER_BITS
from refimpl.errors import LimitError, Undecided

Binary = tuple[int, int, int, int]  # mpmath's sign, mantissa, exponent and length
Ends = tuple[Binary, Binary]
EXACT = (int, Fraction)
ZERO = Fraction(0)
DOWN, UP = "f", "c"
GUARD_BITS = 64


def outward(value: int | Fraction, bits: int) -> Ends:
    top, bottom = value.numerator, value.denominator
    if bottom == 1:
        return from_int(top, bits, DOWN), from_int(top, bits, UP)
    return from_rational(top, bottom, bits, DOWN), from_rational(top, bottom, bits, UP)


class Interval(Enclosure):
    __slots__ = ("bits", "ends")

    def __init__(self, ends: Ends, bits: int) -> None:
        self.ends, self.bits = ends, bits

    def __repr__(self) -> str:
        return f"Interval({', '.join(libmp.to_str(end, 20) for end in self.ends)})"

    def signs(self) -> tuple[int, int]:
        return mpf_sign(self.ends[0]), mpf_sign(self.ends[1])

    def bounds(self) -> tuple[Fraction, Fraction]:
        return _fraction(self.ends[0], -1), _fraction(self.ends[1], 1)

    def __neg__(self) -> Interval:
        return Interval(libmp.mpi_neg(self.ends), self.bits)

    def __abs__(self) -> Interval:
        return Interval(libmp.mpi_abs(self.ends), self.bits)

    def _with(self, other: Any, kernel: Callable[[Ends, Ends, int], Ends]) -> Any:
        if isinstance(other, Interval):
            bits = max(self.bits, other.bits)
            return Interval(kernel(self.ends, other.ends, bits), bits)
        if isinstance(other, EXACT):
            return Interval(kernel(self.ends, outward(other, self.bits), self.bits), self.bits)
        return NotImplemented

    def __add__(self, other: Any) -> Any:
        return self._with(other, libmp.mpi_add)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self._with(other, libmp.mpi_sub)

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, EXACT) and not other:
            return ZERO
        return self._with(other, libmp.mpi_mul)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, EXACT):
            return self * (1 / Fraction(other))
        if not isinstance(other, Interval):
            return NotImplemented
        low, high = other.signs()
        if low == high == 0:
            raise ZeroDivisionError
        if low != high:
            raise Undecided("a divisor may be 0")
        return self._with(other, libmp.mpi_div)

    def __rtruediv__(self, other: Any) -> Any:
        if not isinstance(other, EXACT):
            return NotImplemented
        return (Interval((fone, fone), self.bits) / self) * other

    def squared(self) -> Interval:
        return abs(self) * abs(self)


def _fraction(end: Binary, side: int) -> Fraction:
    """The end itself, or a bound on its side if it is absurdly small."""
    negative, mantissa, exponent, length = end
    sign = -1 if negative else 1
    if exponent + length > MAX_NUMBER_BITS:
        raise LimitError(f"a number is longer than the limit of {MAX_NUMBER_BITS:,} bits")
    if exponent + length < -MAX_NUMBER_BITS:
        return Fraction(sign, 1 << MAX_NUMBER_BITS) if sign == side else ZERO
    top = sign * int(mantissa)
    return Fraction(top << exponent) if exponent >= 0 else Fraction(top, 1 << -exponent)


def enclosed(value: Any, bits: int) -> Interval:
    return value if isinstance(value, Interval) else Interval(outward(value, bits), bits)


def elementary(name: str, value: Interval, bits: int) -> Interval:
    """A function's range, inside its domain.

    mpmath rounds only + - × ÷ and sqrt in a sure direction. The other functions are taken with
    guard bits and widened, so that mpmath may be wrong in all of those bits.
    """
    if name == "sqrt":
        return Interval(libmp.mpi_sqrt(value.ends, bits), bits)
    if name in ("sin", "cos"):
        return _wave(name, value, bits)
    low, high = (_widened(name, end, bits) for end in value.ends)  # the others increase
    return Interval((low[0], high[1]), bits)


def _widened(name: str, point: Binary, bits: int) -> Ends:
    negative, _, exponent, length = point
    if name in ("exp", "tanh") and exponent + length > MAX_NUMBER_BITS.bit_length():
        if name == "tanh":
            nearly_one = libmp.mpf_sub(fone, libmp.mpf_shift(fone, -bits), bits, DOWN)
            return libmp.mpi_neg((nearly_one, fone)) if negative else (nearly_one, fone)
        if negative:
            return fzero, libmp.mpf_shift(fone, -MAX_NUMBER_BITS)
        raise LimitError(f"exp is longer than the limit of {MAX_NUMBER_BITS:,} bits")
    near = getattr(libmp, f"mpf_{name}")(point, bits + GUARD_BITS, "n")
    error = libmp.mpf_shift(libmp.mpf_abs(near), -bits)
    return libmp.mpf_sub(near, error, bits, DOWN), libmp.mpf_add(near, error, bits, UP)


def _wave(name: str, value: Interval, bits: int) -> Interval:
    """sin and cos move no faster than their argument."""
    low, high = value.ends
    if max(end[2] + end[3] for end in value.ends) > 16 * bits:  # too costly to reduce modulo π
        return Interval((fnone, fone), bits)
    middle = libmp.mpf_shift(libmp.mpf_add(low, high, bits + 1), -1)
    reach = abs(value - Interval((middle, middle), bits)).ends[1]
    low, high = libmp.mpi_add(_widened(name, middle, bits), (libmp.mpf_neg(reach), reach), bits)
    return Interval(
        (fnone if libmp.mpf_lt(low, fnone) else low, fone if libmp.mpf_gt(high, fone) else high),
        bits,
    )
