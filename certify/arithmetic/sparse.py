"""Exact matrices that store only their nonzero entries."""

from __future__ import annotations

from functools import cached_property, reduce
from operator import mul
from typing import Any

from flint import fmpq, fmpz, fmpz_mat

from certify.arithmetic.arrays import FlintMatrix, FlintVector
from certify.arithmetic.balls import EXACT
from certify.arithmetic.stored import require_exact_room

SPARSE_FROM = 128  # columns
SPARSE_RATIO = 64  # FLINT's dense routines win unless fewer than 1 entry in this many is nonzero
Row = dict[int, Any]


def is_worth_keeping_sparse(nonzeros: int, rows: int, columns: int) -> bool:
    return columns >= SPARSE_FROM and SPARSE_RATIO * nonzeros <= rows * columns


class Compact:
    """A matrix in a compact form. What a subclass cannot do itself, its dense form does."""

    __array_ufunc__ = None
    shape: tuple[int, int]

    @property
    def dense(self) -> FlintMatrix:
        raise NotImplementedError

    @property
    def T(self) -> Any:
        return self.dense.T

    def __mul__(self, scalar: Any) -> Any:
        return self.dense * scalar

    def __add__(self, other: Any) -> Any:
        return self.dense + dense(other)

    def __matmul__(self, other: Any) -> Any:
        return self.dense @ dense(other)

    def __rmatmul__(self, other: Any) -> Any:
        return other @ self.dense

    def __rmul__(self, scalar: Any) -> Any:
        return self * scalar

    def __truediv__(self, scalar: Any) -> Any:
        return self * (fmpq(1) / scalar)

    def __neg__(self) -> Any:
        return self * -1

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other


class SparseMatrix(Compact):
    """`numerators / denominator`, where each row maps its columns to integers."""

    def __init__(self, numerators: list[Row], denominator: Any, columns: int) -> None:
        self.numerators, self.denominator = numerators, denominator
        self.shape = len(numerators), columns

    @classmethod
    def of(cls, rows: list[Row], columns: int) -> SparseMatrix:
        common = reduce(fmpz.lcm, {a.q for row in rows for a in row.values()}, fmpz(1))
        whole = [{j: a.p * (common // a.q) for j, a in row.items() if a} for row in rows]
        return cls(whole, common, columns)

    def nonzeros(self) -> list[Row]:
        q = self.denominator
        return [{j: fmpq(p, q) for j, p in row.items()} for row in self.numerators]

    @cached_property
    def dense(self) -> FlintMatrix:
        require_exact_room(self.shape[0] * self.shape[1])
        data = fmpz_mat(*self.shape)
        for i, row in enumerate(self.numerators):
            for j, value in row.items():
                data[i, j] = value
        return FlintMatrix(data, self.denominator)

    def fitted(self) -> Any:
        """In the form that suits how full it is."""
        count = sum(map(len, self.numerators))
        return self if is_worth_keeping_sparse(count, *self.shape) else self.dense

    @cached_property
    def T(self) -> SparseMatrix:
        columns: list[Row] = [{} for _ in range(self.shape[1])]
        for i, row in enumerate(self.numerators):
            for j, value in row.items():
                columns[j][i] = value
        return SparseMatrix(columns, self.denominator, self.shape[0])

    def __mul__(self, scalar: Any) -> Any:
        if not isinstance(scalar, EXACT):
            return super().__mul__(scalar)
        factor = fmpq(scalar) / self.denominator
        rows = [_combined([(factor.p, row)]) for row in self.numerators]
        return SparseMatrix(rows, factor.q, self.shape[1])

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, SparseMatrix):
            return super().__add__(other)
        common = self.denominator.lcm(other.denominator)
        mine, theirs = common // self.denominator, common // other.denominator
        pairs = zip(self.numerators, other.numerators, strict=True)
        rows = [_combined([(mine, a), (theirs, b)]) for a, b in pairs]
        return SparseMatrix(rows, common, self.shape[1])

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, FlintVector):
            entry = other.data.entries().__getitem__
            sums = [sum(map(mul, row.values(), map(entry, row))) for row in self.numerators]
            product = FlintVector(type(other.data)(len(sums), 1, sums), other.denominator)
            return product / self.denominator
        if isinstance(other, SparseMatrix):
            lines = other.numerators
            rows = [_combined([(a, lines[j]) for j, a in row.items()]) for row in self.numerators]
            return SparseMatrix(rows, self.denominator * other.denominator, other.shape[1]).fitted()
        return super().__matmul__(other)


def _combined(weighted_rows: list[tuple[Any, Row]]) -> Row:
    sums: Row = {}
    for weight, row in weighted_rows:
        for j, value in row.items():
            sums[j] = sums.get(j, 0) + weight * value
    return {j: value for j, value in sums.items() if value}


def dense(matrix: Any) -> Any:
    return matrix.dense if isinstance(matrix, Compact) else matrix
