"""Vectors and matrices of Python's own integers, or of intervals.

An exact array is integers over one denominator. As on FLINT, one interval among the operands makes
every nonzero entry of the result an interval, so both arithmetics leave the true orbit together.
"""

from __future__ import annotations

from fractions import Fraction
from math import gcd, lcm
from typing import Any, Self

import numpy as np

from certify.arithmetic.plain_intervals import EXACT, ZERO, Interval, enclosed


def objects(values: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(values, dtype=object, count=len(values)).reshape(shape)


class PlainArray:
    """`data / denominator`. With `bits` it is an enclosure, and the data are scalars."""

    __slots__ = ("_entries", "bits", "data", "denominator")
    __array_ufunc__ = None

    def __init__(self, data: np.ndarray, denominator: int = 1, bits: int = 0) -> None:
        self.data, self.denominator, self.bits = data, denominator, bits
        self._entries: list[Any] | None = None

    @classmethod
    def of(cls, values: list[Any], shape: tuple[int, ...]) -> Self:
        if bits := max((a.bits for a in values if isinstance(a, Interval)), default=0):
            array = cls(objects(values, shape), 1, bits)
        else:
            common = lcm(*(a.denominator for a in values))
            tops = [a.numerator * (common // a.denominator) for a in values]
            array = cls(objects(tops, shape), common)
        array._entries = values
        return array

    @classmethod
    def enclosing(cls, data: np.ndarray, bits: int) -> Self:
        intervals = (enclosed(value, bits) for value in data.flat)
        values = [ZERO if value.signs() == (0, 0) else value for value in intervals]
        return cls(objects(values, data.shape), 1, bits)

    def entries(self) -> list[Any]:
        if self._entries is None:
            flat = self.data.ravel().tolist()
            self._entries = flat if self.bits else [Fraction(a, self.denominator) for a in flat]
        return self._entries

    def scalars(self) -> np.ndarray:
        return self.data if self.bits else objects(self.entries(), self.data.shape)

    def __neg__(self) -> Self:
        if self.bits:
            return self.enclosing(-self.data, self.bits)
        return type(self)(-self.data, self.denominator)

    def __add__(self, other: Any) -> Any:
        if type(other) is not type(self):
            return NotImplemented
        if self.data.shape != other.data.shape:
            raise ValueError("incompatible shapes")
        if bits := max(self.bits, other.bits):
            return self.enclosing(self.scalars() + other.scalars(), bits)
        common = gcd(self.denominator, other.denominator)
        mine, theirs = other.denominator // common, self.denominator // common
        return type(self)(self.data * mine + other.data * theirs, self.denominator * mine)

    def __sub__(self, other: Any) -> Any:
        if type(other) is not type(self):
            return NotImplemented
        return self * 0 if other is self else self + -other  # an array encloses one value

    def __mul__(self, scalar: Any) -> Any:
        if isinstance(scalar, Interval):
            products = [scalar * value for value in self.entries()]
            return self.enclosing(objects(products, self.data.shape), max(self.bits, scalar.bits))
        if not isinstance(scalar, EXACT):
            return NotImplemented
        if scalar == 1:
            return self
        if scalar == 0:
            return type(self)(np.zeros(self.data.shape, dtype=object))
        if self.bits:
            return self * enclosed(scalar, self.bits)
        factor = Fraction(scalar) / self.denominator
        return type(self)(self.data * factor.numerator, factor.denominator)

    __rmul__ = __mul__

    def __truediv__(self, scalar: Any) -> Any:
        if not isinstance(scalar, (Interval, *EXACT)):
            return NotImplemented
        return self * (Fraction(1) / scalar)

    def _product(self, other: PlainArray) -> Any:
        """The enclosed product's data. Integers multiply more quickly than fractions."""
        return (self.data @ other.data) * Fraction(1, self.denominator * other.denominator)


class PlainVector(PlainArray):
    __slots__ = ()

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return f"PlainVector({self.entries()})"

    def __matmul__(self, other: Any) -> Any:
        if type(other) is not PlainVector:
            return NotImplemented
        if not (bits := max(self.bits, other.bits)):
            return Fraction(self.data @ other.data, self.denominator * other.denominator)
        if other is self:
            product = sum(enclosed(value, bits).squared() for value in self.data)
        else:
            product = self._product(other)
        product = enclosed(product, bits)
        return ZERO if product.signs() == (0, 0) else product


class PlainMatrix(PlainArray):
    __slots__ = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    @property
    def T(self) -> PlainMatrix:
        return PlainMatrix(self.data.T, self.denominator, self.bits)

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, PlainArray):
            return NotImplemented
        if bits := max(self.bits, other.bits):
            return other.enclosing(self._product(other), bits)
        return type(other)(self.data @ other.data, self.denominator * other.denominator)


def eliminate(table: np.ndarray, columns: int) -> tuple[np.ndarray, list[int], int]:
    """Gauss-Jordan elimination of an integer matrix's first columns, with no fractions (Bareiss).

    Returns the table, its pivot columns, and the common value of the pivots.
    """
    table, pivots, previous = table.copy(), list[int](), 1
    for j in range(columns):
        rank = len(pivots)
        i = next((i for i in range(rank, len(table)) if table[i, j]), None)
        if i is None:
            continue
        table[[rank, i]] = table[[i, rank]]
        row = table[rank].copy()
        table = (table * row[j] - np.outer(table[:, j], row)) // previous
        table[rank], previous = row, row[j]
        pivots.append(j)
    return table, pivots, previous
