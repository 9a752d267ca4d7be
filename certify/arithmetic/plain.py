"""The second rigorous arithmetic: `fractions` and mpmath's intervals. It never calls FLINT."""

from collections.abc import Iterable
from fractions import Fraction
from math import gcd, isqrt
from typing import Any

import numpy as np

from certify.arithmetic.plain_arrays import PlainArray, PlainMatrix, PlainVector, eliminate
from certify.arithmetic.plain_intervals import Interval, elementary, enclosed, outward
from certify.arithmetic.rigorous import Rational, Rigorous
from refimpl.arithmetic import SINGULAR, Matrix, Scalar, Vector
from refimpl.errors import SubproblemError, Undecided


class Plain(Rigorous):
    def __init__(self, bits: int = 384) -> None:
        super().__init__(bits)

    def number(self, value: Any) -> Scalar:
        if type(value) is Fraction or type(value) is Interval:
            return value
        if callable(value):
            return value()
        return Fraction(value.item() if isinstance(value, np.generic) else value)

    def bounds(self, value: Scalar) -> tuple[Rational, Rational]:
        return value.bounds() if type(value) is Interval else (self.number(value),) * 2

    def between(self, low: Rational, high: Rational) -> Scalar:
        if low == high:
            return self.number(low)
        return Interval((outward(low, self.bits)[0], outward(high, self.bits)[1]), self.bits)

    def enclose(self, value: Scalar) -> Interval:
        return enclosed(value, self.bits)

    def function(self, name: str, value: Scalar) -> Interval:
        return elementary(name, self.enclose(value), self.bits)

    def integer_power(self, value: Any, exponent: int) -> Interval:
        result, square = self.enclose(1), value
        for bit in reversed(f"{exponent:b}"):
            result, square = result * square if bit == "1" else result, square.squared()
        return result

    def exact_root(self, value: Rational, index: int) -> Rational | None:
        top, bottom = (_floor_root(part, index) for part in value.as_integer_ratio())
        is_root = top**index == value.numerator and bottom**index == value.denominator
        return Fraction(top, bottom) if is_root else None

    def vector(self, values: Iterable[Any]) -> Vector:
        if isinstance(values, PlainVector):
            return values
        numbers = [self.number(value) for value in values]
        return PlainVector.of(numbers, (len(numbers),))

    def entries(self, v: Vector) -> list[Scalar]:
        return list(v.entries())

    def is_exact_vector(self, v: Vector) -> bool:
        return not v.bits

    def matrix(self, rows: Any) -> Matrix:
        if isinstance(rows, PlainMatrix):
            return rows
        rows = rows.toarray() if hasattr(rows, "toarray") else rows
        numbers = [self.number(value) for row in rows for value in row]
        return PlainMatrix.of(numbers, (len(rows), len(rows[0])))

    def rows(self, matrix: Matrix) -> list[list[Scalar]]:
        values, width = matrix.entries(), matrix.shape[1]
        return [values[start : start + width] for start in range(0, len(values), width)]

    def identity(self, n: int) -> Matrix:
        return PlainMatrix(np.identity(n, dtype=object))

    def inverse(self, matrix: Matrix) -> Matrix:
        if matrix.bits:
            return self._enclosed_inverse(matrix)
        return self.solve(matrix, self.identity(matrix.shape[0]))

    def solve(self, matrix: Matrix, v: PlainArray) -> Any:
        if matrix.bits or v.bits:
            return self.inverse(matrix) @ v
        n = matrix.shape[0]
        table, pivots, determinant = eliminate(np.column_stack([matrix.data, v.data]), n)
        if len(pivots) < n:
            raise SubproblemError(SINGULAR)
        tops = table[:, n:].reshape(v.data.shape) * matrix.denominator
        bottom = determinant * v.denominator
        common = gcd(bottom, *tops.flat) * (1 if bottom > 0 else -1)
        return type(v)(tops // common, bottom // common)

    def _enclosed_inverse(self, matrix: Matrix) -> Matrix:
        n = matrix.shape[0]
        table = np.column_stack([matrix.data, self.identity(n).scalars()])
        for j in range(n):
            best = max(range(j, n), key=lambda i: abs(self.rational(table[i, j])))
            table[[j, best]] = table[[best, j]]
            if self.signs(table[j, j]) not in ((1, 1), (-1, -1)):
                raise Undecided("a matrix may be singular")
            row = [value / table[j, j] for value in table[j]]
            table -= np.outer(table[:, j], row)
            table[j] = row
        return PlainMatrix.enclosing(table[:, n:], matrix.bits)

    def independent_rows(self, matrix: Matrix) -> list[int]:
        if matrix.bits:
            return super().independent_rows(matrix)
        return eliminate(matrix.data.T, matrix.shape[0])[1]


def _floor_root(value: int, index: int) -> int:
    """The largest integer whose index-th power is at most the value, by Newton's method."""
    if index == 2 or value < 2:
        return isqrt(value)
    root = 1 << -(-value.bit_length() // index)
    while (lower := ((index - 1) * root + value // root ** (index - 1)) // index) < root:
        root = lower
    return root
