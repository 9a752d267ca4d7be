"""The rigorous arithmetic on FLINT: fmpq for rationals and arb for balls."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from threading import RLock
from typing import Any, Self

import numpy as np
from flint import arb, ctx, fmpq, fmpz, fmpz_mat

from certify.arithmetic.arrays import Array, FlintMatrix, FlintVector
from certify.arithmetic.balls import Ball, to_arb
from certify.arithmetic.deferred import deferred_vector
from certify.arithmetic.deferred_matrices import deferred_inverse, deferred_matrix
from certify.arithmetic.elimination import SparseInverse
from certify.arithmetic.rigorous import Rational, Rigorous
from certify.arithmetic.sparse import (
    SPARSE_FROM,
    Compact,
    SparseMatrix,
    dense,
    is_worth_keeping_sparse,
)
from certify.arithmetic.stored import LONG_VECTOR, Numbers, require_exact_room
from refimpl.arithmetic import SINGULAR, Matrix, Rows, Scalar, Vector, current, is_infinite
from refimpl.errors import SubproblemError, Undecided

FIRST_BITS = 384
_precision_lock = RLock()  # FLINT's precision is one global, shared by all threads
_outer_precisions: list[int] = []


class ExactLimits(list[Any]):
    """Rational or infinite bounds, also kept over one denominator."""

    def __init__(self, bounds: list[Any]) -> None:
        super().__init__(bounds)
        self.infinite = [i for i, bound in enumerate(bounds) if type(bound) is not fmpq]
        finite = FlintVector.of(len(bounds), 1, [a if type(a) is fmpq else 0 for a in bounds])
        self.numerators, self.denominator = finite.data, int(finite.denominator)


class LongLimits(Sequence[Any]):
    """Many rational or infinite bounds, made exact only when that is asked for."""

    def __init__(self, given: Any) -> None:
        self.given = given
        listed = (given.spelled or ()) if isinstance(given, Numbers) else given
        self.is_uniform = bool(listed) and listed.count(listed[0]) == len(given)

    @cached_property
    def exact(self) -> ExactLimits:
        values = [self[0]] * len(self) if self.is_uniform else map(_limit, self.given)
        return ExactLimits(list(values))

    def __len__(self) -> int:
        return len(self.given)

    def __getitem__(self, i: Any) -> Any:
        return self.exact[i] if isinstance(i, slice) else _limit(self.given[i])

    def __iter__(self) -> Iterator[Any]:
        return iter(self.exact)


def _limit(value: Any) -> Any:
    return value if is_infinite(value) else fmpq(value.numerator, value.denominator)


class Flint(Rigorous):
    def __init__(self, bits: int = FIRST_BITS) -> None:
        super().__init__(bits)

    def __enter__(self) -> Self:
        _precision_lock.acquire()
        _outer_precisions.append(ctx.prec)
        ctx.prec = self.bits
        return super().__enter__()

    def __exit__(self, *exception: object) -> None:
        super().__exit__(*exception)
        ctx.prec = _outer_precisions.pop()
        _precision_lock.release()

    def number(self, value: Any) -> Scalar:
        kind = type(value)
        if kind is fmpq or kind is Ball:
            return value
        if kind is int or kind is fmpz:
            return fmpq(value)
        if callable(value):
            return value()
        if kind is not Fraction:
            value = Fraction(value.item() if isinstance(value, np.generic) else value)
        return fmpq(value.numerator, value.denominator)

    def bounds(self, value: Scalar) -> tuple[Rational, Rational]:
        return value.bounds() if type(value) is Ball else (self.number(value),) * 2

    def rational(self, value: Scalar) -> Rational:
        return value if type(value) is fmpq else super().rational(value)

    def settle(self, value: Scalar) -> Rational:
        is_short = type(value) is fmpq and value.height_bits() <= self.bits
        return value if is_short else super().settle(value)

    def between(self, low: Rational, high: Rational) -> Scalar:
        if low == high:
            return self.number(low)
        # A ball's radius is rounded up, which must not carry it across 0.
        if high <= 0:
            return -self.between(-high, -low)
        ball = arb(low).union(arb(high))
        return Ball(ball.nonnegative_part() if low >= 0 and not ball >= 0 else ball)

    def enclose(self, value: Scalar) -> Ball:
        return Ball(to_arb(value))

    def function(self, name: str, value: Scalar) -> Ball:
        ball = to_arb(value)
        if name not in ("sin", "cos") and ball.is_finite() and ball.rel_accuracy_bits() < 20:
            # These functions increase, and on a wide ball their ends give a much tighter range.
            low, high = (getattr(arb(end), name)() for end in self.bounds(value))
            if low.is_finite() and high.is_finite():
                joined = low.union(high)
                return Ball(joined.nonnegative_part() if low >= 0 else joined)
        result = getattr(ball, name)()
        if not result.is_finite():
            raise Undecided(f"the enclosure of {name} is unbounded")
        return Ball(result)

    def integer_power(self, value: Any, exponent: int) -> Ball:
        result, square = arb(1), value.arb  # arb's own ** is nan on a ball around 0
        for bit in reversed(f"{exponent:b}"):
            result, square = result * square if bit == "1" else result, square * square
        return Ball(result)

    def exact_root(self, value: Rational, index: int) -> Rational | None:
        if index == 2 and not (value.q.is_square() and value.p.is_square()):
            return None
        root = fmpq(value.p.root(index), value.q.root(index))
        return root if root**index == value else None

    def vector(self, values: Iterable[Any]) -> Vector:
        if isinstance(values, FlintVector):
            return values
        if isinstance(values, Numbers) and len(values) >= LONG_VECTOR:
            return deferred_vector(values)
        numbers = [self.number(value) for value in values]
        return FlintVector.of(len(numbers), 1, numbers)

    def entries(self, v: Vector) -> list[Scalar]:
        return list(v.entries())

    def is_exact_vector(self, v: Vector) -> bool:
        return v.denominator is not None

    # For exact vectors, the next few work on the numerators alone, with no gcd per entry.

    def middle(self, v: Vector) -> Vector:
        if v.denominator is None:
            return super().middle(v)
        common = math.gcd(int(v.denominator), *map(int, v.data.entries()))
        return v if common == 1 else FlintVector(v.data / common, v.denominator // common)

    def is_short(self, v: Vector, bits: int) -> bool:
        if v.denominator is None:
            return False
        unreduced = max(a.bit_length() for a in (v.denominator, *v.data.entries()))
        return unreduced <= bits or super().is_short(v, bits)

    def size(self, v: Vector) -> Rational:
        if v.denominator is None:
            return super().size(v)
        return fmpq(max(map(abs, v.data.entries())), v.denominator)

    def round_vector(self, v: Vector, exponent: int) -> Vector:
        if v.denominator is None:
            return super().round_vector(v, exponent)
        unit = fmpq(2) ** exponent
        scaled = v / unit
        half, whole = scaled.denominator, 2 * scaled.denominator
        nearest = [(a + half) // whole for a in (scaled.data * 2).entries()]
        return FlintVector(fmpz_mat(len(v), 1, nearest), fmpz(1)) * unit

    def limits(self, values: Iterable[Any]) -> Any:
        is_long = isinstance(values, Numbers | list) and len(values) >= LONG_VECTOR
        if is_long and (isinstance(values, Numbers) or all(map(is_infinite, values))):
            return LongLimits(values)
        bounds = super().limits(values)
        return bounds if any(type(a) is Ball for a in bounds) else ExactLimits(bounds)

    def clip(self, v: Vector, lower: Any, upper: Any) -> Vector:
        lower, upper = (getattr(side, "exact", side) for side in (lower, upper))
        if v.denominator is None or not type(lower) is type(upper) is ExactLimits:
            return super().clip(v, lower, upper)
        factor = math.lcm(lower.denominator, upper.denominator)
        denominator, values = v.denominator * factor, (v.data * factor).entries()
        for side, nearer in ((lower, max), (upper, min)):
            ends = (side.numerators * (denominator // side.denominator)).entries()
            for i in side.infinite:
                ends[i] = values[i]
            values = list(map(nearer, values, ends))
        return FlintVector(fmpz_mat(len(v), 1, values), denominator)

    def matrix(self, rows: Any) -> Matrix:
        if isinstance(rows, FlintMatrix | Compact):
            return rows
        if (deferred := deferred_matrix(rows)) is not None:
            return deferred
        if hasattr(rows, "by_rows"):
            return self.from_nonzeros(rows.by_rows(), rows.shape[1])
        rows = rows.toarray() if hasattr(rows, "toarray") else rows
        if len(rows[0]) >= SPARSE_FROM:
            return self.from_nonzeros(
                [_without_zeros(enumerate(row)) for row in rows], len(rows[0])
            )
        numbers = [self.number(value) for row in rows for value in row]
        return FlintMatrix.of(len(rows), len(rows[0]), numbers)

    def from_nonzeros(self, rows: Rows, width: int) -> Matrix:
        rows = [{j: self.number(value) for j, value in row.items()} for row in rows]
        exact = not any(type(value) is Ball for row in rows for value in row.values())
        if exact and is_worth_keeping_sparse(sum(map(len, rows)), len(rows), width):
            return SparseMatrix.of(rows, width)
        numbers = [value for row in _filled(rows, width) for value in row]
        return FlintMatrix.of(len(rows), width, numbers)

    def rows(self, matrix: Matrix) -> list[list[Scalar]]:
        width = matrix.shape[1]
        if isinstance(matrix, SparseMatrix):
            return _filled(matrix.nonzeros(), width)
        values = dense(matrix).entries()
        return [values[start : start + width] for start in range(0, len(values), width)]

    def nonzeros(self, matrix: Matrix) -> Rows:
        if isinstance(matrix, SparseMatrix):
            return matrix.nonzeros()
        if (matrix := dense(matrix)).denominator is None:
            return [_without_zeros(enumerate(row)) for row in self.rows(matrix)]
        q = matrix.denominator
        return [{j: fmpq(p, q) for j, p in enumerate(row) if p} for row in matrix.data.tolist()]

    def identity(self, n: int) -> Matrix:
        return SparseMatrix([{i: fmpz(1)} for i in range(n)], fmpz(1), n).fitted()

    def inverse(self, matrix: Matrix) -> Matrix:
        if not isinstance(matrix, SparseMatrix):
            exactly = partial(self.solve, matrix, self.identity(matrix.shape[0]))
            return deferred_inverse(matrix, exactly) or exactly()
        try:
            return SparseInverse(matrix)
        except ZeroDivisionError:
            raise SubproblemError(SINGULAR) from None

    def solve(self, matrix: Matrix, v: Array) -> Any:
        if isinstance(matrix, SparseMatrix):
            return self.inverse(matrix) @ v
        matrix, v = dense(matrix), dense(v)
        if matrix.denominator is None:
            try:
                return type(v)(matrix.data.solve(v.balls()))
            except ZeroDivisionError:
                raise Undecided("a matrix may be singular") from None
        if v.denominator is None:
            return self.inverse(matrix) @ v
        try:
            solved = matrix.data.solve(v.data) * fmpq(matrix.denominator, v.denominator)
        except ZeroDivisionError:
            raise SubproblemError(SINGULAR) from None
        return type(v)(*solved.numer_denom())

    def independent_rows(self, matrix: Matrix) -> list[int]:
        if isinstance(matrix, SparseMatrix) and matrix.shape[0] == matrix.shape[1]:
            with suppress(ZeroDivisionError):
                return list(range(SparseInverse(matrix).shape[0]))
        if (matrix := dense(matrix)).denominator is None:
            return super().independent_rows(matrix)
        echelon, _, rank = matrix.data.transpose().rref()
        return [next(j for j, a in enumerate(row) if a != 0) for row in echelon.tolist()[:rank]]


def _without_zeros(row: Iterable[tuple[int, Any]]) -> dict[int, Any]:
    return {j: value for j, value in row if type(value) is Ball or value}


def _filled(rows: Rows, width: int) -> list[list[Scalar]]:
    require_exact_room(len(rows) * width)
    table = [[fmpq(0)] * width for _ in rows]
    for line, row in zip(table, rows, strict=True):
        for j, value in row.items():
            line[j] = value
    return table


def rigorous_in_scope() -> Rigorous:
    """The arithmetic in scope if it is a rigorous one, and else FLINT's."""
    arithmetic = current()
    return arithmetic if isinstance(arithmetic, Rigorous) else Flint()


def integer_text(value: int) -> str:
    """An integer's digits. Python's own `str` refuses more than 4,300."""
    return str(fmpz(value))


def integer_from_text(text: str) -> int:
    return int(fmpz(text))


def power_of_ten(exponent: int) -> int:
    return int(fmpz(10) ** exponent)
