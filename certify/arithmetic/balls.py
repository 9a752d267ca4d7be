"""A safe scalar on top of FLINT's arb."""

from __future__ import annotations

from typing import Any

from flint import arb, fmpq, fmpz

from certify.arithmetic.enclosure import Enclosure
from certify.arithmetic.rigorous import MAX_NUMBER_BITS
from refimpl.errors import LimitError, Undecided

EXACT = (fmpq, int, fmpz)


class Ball(Enclosure):
    """An arb that cannot reach a bare `if`, and that never becomes nan in silence."""

    __slots__ = ("arb",)

    def __init__(self, value: arb) -> None:
        self.arb = value

    def __repr__(self) -> str:
        return f"Ball({self.arb.str(20)})"

    def signs(self) -> tuple[int, int]:
        value = self.arb
        if value > 0:
            return 1, 1
        if value < 0:
            return -1, -1
        return 0 if value >= 0 else -1, 0 if value <= 0 else 1

    def bounds(self) -> tuple[fmpq, fmpq]:
        if not self.arb.is_finite():
            raise Undecided("an enclosure is unbounded")
        (middle, lost), (radius, also_lost) = _dyadic(self.arb.mid()), _dyadic(self.arb.rad())
        radius += lost + also_lost
        return middle - radius, middle + radius

    def __neg__(self) -> Ball:
        return Ball(-self.arb)

    def __abs__(self) -> Ball:
        low, high = self.signs()
        if low >= 0 or high <= 0:
            return self if low >= 0 else -self
        return Ball(arb(0).union(self.arb.abs_upper()).nonnegative_part())

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Ball):
            return Ball(self.arb + other.arb)
        return Ball(self.arb + other) if isinstance(other, EXACT) else NotImplemented

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, Ball):
            return Ball(self.arb - other.arb)
        return Ball(self.arb - other) if isinstance(other, EXACT) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return Ball(other - self.arb) if isinstance(other, EXACT) else NotImplemented

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Ball):
            return Ball(self.arb * other.arb)
        if not isinstance(other, EXACT):
            return NotImplemented
        return fmpq(0) if other == 0 else Ball(self.arb * other)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, Ball):
            return Ball(self.arb / other.divisor())
        return self * (1 / fmpq(other)) if isinstance(other, EXACT) else NotImplemented

    def __rtruediv__(self, other: Any) -> Any:
        return Ball(1 / self.divisor()) * other if isinstance(other, EXACT) else NotImplemented

    def divisor(self) -> arb:
        if self.arb.is_zero():
            raise ZeroDivisionError
        if not (self.arb > 0 or self.arb < 0):
            raise Undecided("a divisor may be 0")
        return self.arb


def _dyadic(point: arb) -> tuple[fmpq, Any]:
    """An exact arb as a rational, with a bound on what was dropped if it is absurdly small."""
    mantissa, exponent = point.man_exp()
    size = exponent + mantissa.bit_length()
    if size > MAX_NUMBER_BITS:
        raise LimitError(f"a number is longer than the limit of {MAX_NUMBER_BITS:,} bits")
    if size < -MAX_NUMBER_BITS:
        return fmpq(0), fmpq(2) ** -MAX_NUMBER_BITS
    return mantissa * fmpq(2) ** int(exponent), 0


def from_arb(value: arb) -> Any:
    """A Ball, or the exact 0 if that is what the arb is."""
    return fmpq(0) if value.is_zero() else Ball(value)


def to_arb(value: Any) -> arb:
    return value.arb if isinstance(value, Ball) else arb(value)
