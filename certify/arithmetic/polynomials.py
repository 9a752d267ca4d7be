"""Rational functions of many variables, exactly, on FLINT's multivariate polynomials."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from refimpl.errors import LimitError

MAX_VARIABLES = 128
_RING = fmpq_mpoly_ctx.get(("v", MAX_VARIABLES), "lex")
_ONE = _RING.constant(1)


class Quotient:
    """A quotient of polynomials in lowest terms. Its denominator's leading coefficient is 1."""

    __slots__ = ("above", "below")

    def __init__(self, above: Any, below: Any = _ONE) -> None:
        if not below.is_one():
            if below.is_zero():
                raise ZeroDivisionError("a rational function is divided by 0")
            common = above.gcd(below)
            common *= below.leading_coefficient() / common.leading_coefficient()
            above, below = above / common, below / common
        self.above, self.below = above, below

    @classmethod
    def constant(cls, value: int | Fraction) -> Quotient:
        return cls(_RING.constant(fmpq(value.numerator, value.denominator)))

    @classmethod
    def variable(cls, index: int) -> Quotient:
        if index >= MAX_VARIABLES:
            raise LimitError(f"an identity needs more than {MAX_VARIABLES} variables")
        return cls(_RING.gen(index))

    def is_zero(self) -> bool:
        return self.above.is_zero()

    def constant_sign(self) -> int | None:
        """The sign, if no variable occurs."""
        if not (self.above.is_constant() and self.below.is_one()):
            return None
        return 0 if self.is_zero() else 1 if self.above.leading_coefficient() > 0 else -1

    def key(self) -> tuple[str, str]:
        """Equal exactly for equal functions."""
        return str(self.above), str(self.below)

    def __neg__(self) -> Quotient:
        return Quotient(-self.above, self.below)

    def __add__(self, other: Quotient) -> Quotient:
        if self.below == other.below:
            return Quotient(self.above + other.above, self.below)
        above = self.above * other.below + other.above * self.below
        return Quotient(above, self.below * other.below)

    def __mul__(self, other: Quotient) -> Quotient:
        return Quotient(self.above * other.above, self.below * other.below)

    def __truediv__(self, other: Quotient) -> Quotient:
        return Quotient(self.above * other.below, self.below * other.above)
