"""Vectors and matrices that keep their work inside FLINT.

An exact array is an integer matrix over one common denominator, so sums and products take no
greatest common divisors entry by entry. Any ball among the operands makes the result a ball.
"""

from __future__ import annotations

from typing import Any, Self

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat, fmpz, fmpz_mat

from certify.arithmetic.balls import EXACT, Ball, from_arb, to_arb


class Array:
    """`data / denominator`, where data is an fmpz_mat, or an arb_mat with denominator None."""

    __slots__ = ("__weakref__", "_balls", "_entries", "_transposed", "data", "denominator")
    __array_ufunc__ = None

    def __init__(self, data: Any, denominator: Any = None) -> None:
        self.data, self.denominator = data, denominator
        self._entries: list[Any] | None = None
        self._balls: tuple[int, Any] | None = None
        self._transposed: Any = None

    @classmethod
    def of(cls, rows: int, columns: int, values: list[Any]) -> Self:
        if Ball in map(type, values):
            array = cls(arb_mat(rows, columns, [to_arb(value) for value in values]))
        else:
            array = cls(*fmpq_mat(rows, columns, values).numer_denom())
        array._entries = values  # the exact entries of a mixed array stay exact
        return array

    def entries(self) -> list[Any]:
        if self._entries is None:
            if self.denominator is None:
                self._entries = [from_arb(value) for value in self.data.entries()]
            else:
                self._entries = [fmpq(value, self.denominator) for value in self.data.entries()]
        return self._entries

    def balls(self) -> Any:
        if self.denominator is None:
            return self.data
        if self._balls is None or self._balls[0] != ctx.prec:
            self._balls = ctx.prec, arb_mat(self.data) * (1 / arb(self.denominator))
        return self._balls[1]

    def __neg__(self) -> Self:
        return type(self)(-self.data, self.denominator)

    def _aligned(self, other: Array) -> tuple[Any, Any, Any]:
        p, q = self.denominator, other.denominator
        if p is None or q is None:
            return self.balls(), other.balls(), None
        if p == q:
            return self.data, other.data, p
        common = p.gcd(q)
        mine, theirs = q // common, p // common
        a = self.data if mine == 1 else self.data * mine
        return a, other.data if theirs == 1 else other.data * theirs, p * mine

    def __add__(self, other: Any) -> Any:
        if type(other) is not type(self):
            return NotImplemented
        a, b, denominator = self._aligned(other)
        return type(self)(a + b, denominator)

    def __sub__(self, other: Any) -> Any:
        if type(other) is not type(self):
            return NotImplemented
        if other is self:  # an array encloses one value, however wide it is
            return self * 0
        a, b, denominator = self._aligned(other)
        return type(self)(a - b, denominator)

    def __mul__(self, scalar: Any) -> Any:
        if isinstance(scalar, Ball):
            return type(self)(self.balls() * scalar.arb)
        if not isinstance(scalar, EXACT):
            return NotImplemented
        if scalar == 1:
            return self
        if scalar == 0:
            return type(self)(fmpz_mat(self.data.nrows(), self.data.ncols()), fmpz(1))
        if self.denominator is None:
            return type(self)(self.data * arb(scalar))
        factor = fmpq(scalar) / self.denominator
        return type(self)(self.data if factor.p == 1 else self.data * factor.p, factor.q)

    __rmul__ = __mul__

    def __truediv__(self, scalar: Any) -> Any:
        return self * (fmpq(1) / scalar) if isinstance(scalar, (Ball, *EXACT)) else NotImplemented


class FlintVector(Array):
    __slots__ = ()

    def __len__(self) -> int:
        return self.data.nrows()

    def __repr__(self) -> str:
        return f"FlintVector({self.entries()})"

    def __matmul__(self, other: Any) -> Any:
        if type(other) is not FlintVector:
            return NotImplemented
        if self.denominator is None or other.denominator is None:
            product = (self.balls().transpose() * other.balls())[0, 0]
            if other is self and not product > 0 and product.is_finite():
                product = product.nonnegative_part()
            return from_arb(product)
        if self._transposed is None:
            self._transposed = self.data.transpose()
        return fmpq((self._transposed * other.data)[0, 0], self.denominator * other.denominator)


class FlintMatrix(Array):
    __slots__ = ()

    @property
    def shape(self) -> tuple[int, int]:
        return self.data.nrows(), self.data.ncols()

    @property
    def T(self) -> FlintMatrix:
        if self._transposed is None:
            self._transposed = FlintMatrix(self.data.transpose(), self.denominator)
        return self._transposed

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, Array):
            return NotImplemented
        if self.denominator is None or other.denominator is None:
            return type(other)(self.balls() * other.balls())
        return type(other)(self.data * other.data, self.denominator * other.denominator)
