"""The one interface between the algorithms and their numbers.

Scalars and vectors bring their own ``+ - * / @`` and comparisons. All else is asked of the
arithmetic in scope: float64, unless a ``with`` block has entered another.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from fractions import Fraction
from functools import reduce
from operator import add
from typing import Any, Self, TypeAlias

import numpy as np

from refimpl.errors import DomainError, LimitError, SubproblemError

Scalar: TypeAlias = Any
Vector: TypeAlias = Any
Matrix: TypeAlias = Any
Rows: TypeAlias = list[dict[int, Scalar]]  # each row by its columns; those left out are 0
Map: TypeAlias = Callable[[Vector], Vector]
Shape: TypeAlias = tuple[int, int]  # of the matrix that a vector holds, row by row

SINGULAR = "the subproblem's matrix is singular, so it has no solution or many"
NO_SPECTRUM = "singular values and eigenvalues cannot be used inside a subproblem's equations"


class Arithmetic:
    """Vectors as numpy arrays of scalar objects. A subclass supplies the scalars."""

    rounds = True  # results are approximations, not exact values or enclosures
    epsilon: Scalar  # the relative precision to which iterations are driven

    def __enter__(self) -> Self:
        _outer.set((*_outer.get(), _scope.get()))
        _scope.set(self)
        return self

    def __exit__(self, *exception: object) -> None:
        _scope.set(_outer.get()[-1])
        _outer.set(_outer.get()[:-1])

    # Scalars

    def number(self, value: Any) -> Scalar:
        """Convert an int, a float, a Fraction, a constant formula or a scalar of its own."""
        raise NotImplementedError

    def rational(self, value: Scalar) -> Any:
        """An exact rational at the value, or at the middle of an enclosure."""
        raise NotImplementedError

    def elementary(self, name: str, value: Scalar) -> Scalar:
        """One of sqrt, exp, log, sin, cos, tanh and atan."""
        raise NotImplementedError

    def power(self, base: Scalar, exponent: Scalar) -> Scalar:
        raise NotImplementedError

    def signs(self, value: Scalar) -> tuple[int, int]:
        """The least and the greatest sign that the value may have. Never raises."""
        sign = 1 if value > 0 else -1 if value < 0 else 0
        return sign, sign

    def may_round_to_zero(self, value: Scalar) -> bool:
        """Whether another program's floats may give 0 for this value, and so take a paper's
        branch for `value = 0`. It is False except in the audit, which models their rounding.
        """
        return False

    def sign(self, value: Scalar) -> Scalar:
        return self.number(1 if value > 0 else -1 if value < 0 else 0)

    def maximum(self, a: Scalar, b: Scalar) -> Scalar:
        return a if a >= b else b

    def hull(self, a: Scalar, b: Scalar) -> Scalar:
        """An enclosure of both values. Asked for only after `signs` gave two answers."""
        raise NotImplementedError

    def settle(self, value: Scalar) -> Scalar:
        """A nearby point value of working precision, for searches that prove nothing."""
        return value

    def ends(self, value: Scalar) -> tuple[Scalar, Scalar]:
        """Numbers of working precision below and above a value that was just computed."""
        error = 2 * self.epsilon * abs(value)
        return value - error, value + error

    def cheapest(self, points: Sequence[Scalar], costs: Sequence[Scalar]) -> Scalar:
        """The point of least cost, and the first at a tie. An audit accepts any at a tie."""
        return points[min(range(len(points)), key=costs.__getitem__)]

    # Vectors

    def vector(self, values: Iterable[Any]) -> Vector:
        return np.array([self.number(value) for value in values], dtype=object)

    def entries(self, v: Vector) -> list[Scalar]:
        return list(v)

    def split(self, v: Vector, sizes: Sequence[int]) -> list[Vector]:
        values, ends = self.entries(v), np.cumsum(sizes).tolist()
        return [self.vector(values[end - n : end]) for n, end in zip(sizes, ends, strict=True)]

    def join(self, blocks: Iterable[Vector]) -> Vector:
        return self.vector([value for block in blocks for value in self.entries(block)])

    def take(self, v: Vector, places: Sequence[int]) -> Vector:
        """The entries at these places, in this order."""
        values = self.entries(v)
        return self.vector([values[i] for i in places])

    def times(self, u: Vector, v: Vector) -> Vector:
        """The product, entry by entry."""
        return self.vector([a * b for a, b in zip(self.entries(u), self.entries(v), strict=True)])

    def entry_sum(self, v: Vector) -> Scalar:
        return total(self.entries(v))

    def lengths(self, layers: Sequence[Vector]) -> Vector:
        """Entry i is the norm of the layers' entries i. Of one layer, the absolute values."""
        if len(layers) == 1:
            return self.vector([abs(value) for value in self.entries(layers[0])])
        groups = zip(*map(self.entries, layers), strict=True)
        return self.vector([self.norm(self.vector(group)) for group in groups])

    def limits(self, values: Iterable[Any]) -> Any:
        """Bounds for `clip`. An infinite one stays a float."""
        return [value if is_infinite(value) else self.number(value) for value in values]

    def clip(self, v: Vector, lower: Any, upper: Any) -> Vector:
        clipped = []
        for value, low, high in zip(self.entries(v), lower, upper, strict=True):
            raised = value if is_infinite(low) else self.maximum(value, low)
            clipped.append(raised if is_infinite(high) else -self.maximum(-raised, -high))
        return self.vector(clipped)

    def outside_box(self, v: Vector, lower: Any, upper: Any) -> Scalar:
        """How far an entry is beyond its bound, at most. It is negative inside."""
        values = self.entries(v)
        gaps = [low - a for a, low in zip(values, lower, strict=True) if not is_infinite(low)]
        gaps += [a - high for a, high in zip(values, upper, strict=True) if not is_infinite(high)]
        return reduce(self.maximum, gaps) if gaps else self.number(0)

    def shrink(self, v: Vector, by: Scalar | Vector) -> Vector:
        """Move each entry toward 0, by at most `by`: one number for all, or one for each."""
        zero, larger = self.number(0), self.maximum
        pairs = zip(self.entries(v), self._each(by, len(v)), strict=True)
        return self.vector([larger(a - b, zero) - larger(-a - b, zero) for a, b in pairs])

    def shrink_together(self, layers: Sequence[Vector], by: Scalar | Vector) -> list[Vector]:
        """Move the layers' entries i toward 0 as one point, by a distance of at most `by`."""
        if len(layers) == 1:
            return [self.shrink(layers[0], by)]
        lengths = self.entries(self.lengths(layers))
        shares = list(map(self._share_kept, lengths, self._each(by, len(lengths))))
        return [self.times(self.vector(shares), layer) for layer in layers]

    def _share_kept(self, length: Scalar, by: Scalar) -> Scalar:
        """max(1 - by/length, 0), exactly 0 or 1 where it surely is."""
        if self.signs(by - length)[0] >= 0:
            return 0
        is_kept = self.signs(by) == (0, 0) and self.signs(length)[0] < 1
        return 1 if is_kept else 1 - by / self.maximum(length, by)

    def _each(self, given: Scalar | Vector, n: int) -> list[Scalar]:
        return self.entries(given) if is_vector(given) else [given] * n

    def cut_off(self, v: Vector, normal: Vector, offset: Scalar, direction: Vector) -> Vector:
        """v - max(⟨normal, v⟩ - offset, 0) direction."""
        excess = self.maximum(normal @ v - offset, self.number(0))
        return v if self.signs(excess) == (0, 0) else v - excess * direction

    def as_if_via(self, v: Vector, point: Vector) -> Vector:
        """v. The audit adds the rounding error of computing it as point + (v - point)."""
        return v

    def as_if_shifted(self, image: Vector, v: Vector, size: Scalar) -> Vector:
        """`image`, the projection of v on a set of this size. The audit adds the rounding error
        of computing it as v - shift, which is large for a distant v.
        """
        return image

    def descending(self, v: Vector) -> list[Scalar]:
        return sorted(self.entries(v), reverse=True)

    def norm(self, v: Vector) -> Scalar:
        return self.elementary("sqrt", v @ v)

    def nonexpansive(self, operator: Map, v: Vector) -> Vector:
        """Apply a map known to be nonexpansive, which lets an enclosure skip its branches."""
        return operator(v)

    def proximal(self, prox: Callable[[Vector, Scalar], Vector], v: Vector, step: Scalar) -> Vector:
        """prox(v, step), for the prox of a convex function that sorts, scans or searches.

        Enclosures and batches run it at points only, and bound the rest by nonexpansiveness.
        """
        return self.nonexpansive(lambda point: prox(point, step), v)

    def pointwise(self, search: Callable[..., Any], *arguments: Scalar) -> list[Any]:
        """The pairs (point, cost) that a search finds. A batch searches row by row."""
        return search(*arguments)

    def relaxed(self, operator: Map, v: Vector, alpha: Scalar) -> tuple[Vector, Vector]:
        """Uv and v + α(Uv - v). An enclosure can use that both come from one v."""
        image = operator(v)
        return image, v if image is v else v + alpha * (image - v)

    # Matrices

    def matrix(self, rows: Any) -> Matrix:
        rows = rows.toarray() if hasattr(rows, "toarray") else rows
        return np.array([self.vector(row) for row in rows], dtype=object)

    def rows(self, matrix: Matrix) -> list[list[Scalar]]:
        return [list(row) for row in matrix]

    def nonzeros(self, matrix: Matrix) -> Rows:
        """The entries that may not be 0."""
        return [dict(enumerate(row)) for row in self.rows(matrix)]

    def from_nonzeros(self, rows: Rows, width: int) -> Matrix:
        zero = self.number(0)
        return self.matrix([[row.get(j, zero) for j in range(width)] for row in rows])

    def identity(self, n: int) -> Matrix:
        return self.matrix([[int(i == j) for j in range(n)] for i in range(n)])

    def inverse(self, matrix: Matrix) -> Matrix:
        """Raises SubproblemError if the matrix is singular."""
        return self.matrix(self._eliminate(matrix, self.rows(self.identity(matrix.shape[0]))))

    def _eliminate(self, matrix: Matrix, sides: list[list[Scalar]]) -> list[list[Scalar]]:
        """Gaussian elimination, down and then up. It skips zeros, so a band stays cheap."""
        n = matrix.shape[0]
        table = [row + side for row, side in zip(self.rows(matrix), sides, strict=True)]

        def clear(j: int, rows: list[list[Scalar]]) -> None:
            pivot = [(k, a) for k, a in enumerate(table[j]) if k > j and self.signs(a) != (0, 0)]
            for row in rows:
                if self.signs(factor := row[j]) != (0, 0):
                    for k, a in pivot:
                        row[k] = row[k] - factor * a
                    row[j] = self.number(0)

        for j in range(n):
            best = max(range(j, n), key=lambda i: abs(self.rational(table[i][j])))
            table[j], table[best] = table[best], table[j]
            if table[j][j] == 0:
                raise SubproblemError(SINGULAR)
            table[j] = [value / table[j][j] for value in table[j]]
            clear(j, table[j + 1 :])
        for j in reversed(range(n)):
            clear(j, table[:j])
        return [row[n:] for row in table]

    def solve(self, matrix: Matrix, v: Vector) -> Vector:
        return self.inverse(matrix) @ v

    def solve_roughly(self, matrix: Matrix, v: Vector) -> Vector:
        """To working precision, for searches that prove nothing."""
        return self.solve(matrix, v)

    def independent_rows(self, matrix: Matrix) -> list[int]:
        """The first rows that span the row space, by Gram-Schmidt."""
        kept: dict[int, Vector] = {}
        for i, values in enumerate(self.rows(matrix)):
            size = max(abs(self.rational(value)) for value in values)
            rest = row = self.vector(values) / self.number(size or 1)
            for other in [*kept.values()] * (2 if self.rounds else 1):
                rest = rest - ((rest @ other) / (other @ other)) * other
            noise = (64 * self.epsilon) ** 2 * (row @ row) if self.rounds else 0
            if len(kept) < len(values) and rest @ rest > noise:
                kept[i] = rest
        return list(kept)

    def right_inverse(self, matrix: Matrix) -> Matrix:
        """The pseudo-inverse of a matrix with independent rows."""
        return matrix.T @ self.inverse(matrix @ matrix.T)

    def spectrum(self, v: Vector, shape: Shape, symmetric: bool = False) -> Vector:
        """The singular values of the matrix in v, or a symmetric one's eigenvalues, descending."""
        raise SubproblemError(NO_SPECTRUM)

    def spectral(self, change: Map, v: Vector, shape: Shape, symmetric: bool = False) -> Vector:
        """The matrix with the same singular vectors or eigenvectors, and the spectrum changed.

        `change` is the prox of a convex function that ignores the order of the values, and for
        singular values their signs. So it is nonexpansive, and so is this map (Lewis, 1996).
        """
        raise SubproblemError(NO_SPECTRUM)

    def solve_system(self, system: Any, q: list[Scalar], start: list[Scalar]) -> list[Scalar]:
        """All the unknowns of a subproblem, whose residuals have the constant terms q."""
        return system.solve_for(q, start)

    def likely_basis(self, rows: Rows, q: Vector, signed: Sequence[bool]) -> Any:
        """A guess at a subproblem's active constraints, if there is a quicker way than pivoting."""
        return None

    def confirm(self, system: Any, z: list[Scalar], basis: Any) -> list[Scalar]:
        """Turn the point where Newton's method ended into this arithmetic's answer."""
        return z


class Float64(Arithmetic):
    """Plain numpy."""

    epsilon = 2.0**-52

    def number(self, value: Any) -> Scalar:
        try:
            return float(value() if callable(value) else value)
        except OverflowError:
            raise LimitError("a number is too large for float64") from None

    def rational(self, value: Scalar) -> Fraction:
        if not math.isfinite(value):
            raise LimitError("a number overflowed float64")
        return Fraction(value)

    def elementary(self, name: str, value: Scalar) -> Scalar:
        return _checked(getattr(math, name), name, value)

    def power(self, base: Scalar, exponent: Scalar) -> Scalar:
        return _checked(math.pow, "a power", base, exponent)

    def vector(self, values: Iterable[Any]) -> Vector:
        values = getattr(values, "nearest", values)  # exact numbers may bring their own doubles
        if isinstance(values, np.ndarray) and values.dtype != object:
            return values.astype(float)
        return np.array([self.number(value) for value in values], dtype=float)

    def entries(self, v: Vector) -> list[Scalar]:
        return v.tolist()

    def split(self, v: Vector, sizes: Sequence[int]) -> list[Vector]:
        return np.split(v, np.cumsum(sizes[:-1], dtype=int))

    def join(self, blocks: Iterable[Vector]) -> Vector:
        return np.concatenate(list(blocks))

    def take(self, v: Vector, places: Sequence[int]) -> Vector:
        return v[list(places)]

    def times(self, u: Vector, v: Vector) -> Vector:
        return u * v

    def entry_sum(self, v: Vector) -> Scalar:
        return self.number(v.sum())

    def lengths(self, layers: Sequence[Vector]) -> Vector:
        with np.errstate(over="raise", under="raise"), suppress(FloatingPointError):
            return np.sqrt(total(v * v for v in layers)) if len(layers) > 1 else abs(layers[0])
        return reduce(np.hypot, layers[1:], abs(layers[0]))  # far slower

    def limits(self, values: Iterable[Any]) -> Any:
        return self.vector(values)

    def clip(self, v: Vector, lower: Any, upper: Any) -> Vector:
        return np.minimum(np.maximum(v, lower), upper)

    def relaxed(self, operator: Map, v: Vector, alpha: Scalar) -> tuple[Vector, Vector]:
        image = operator(v)
        return image, image if alpha == 1 or image is v else v + alpha * (image - v)

    def cut_off(self, v: Vector, normal: Vector, offset: Scalar, direction: Vector) -> Vector:
        excess = float(normal.dot(v)) - offset
        return v if excess <= 0 else v - excess * direction

    def shrink(self, v: Vector, by: Scalar | Vector) -> Vector:
        return v - self.clip(v, -by, by)

    def shrink_together(self, layers: Sequence[Vector], by: Scalar | Vector) -> list[Vector]:
        lengths = self.lengths(layers)
        shares = self.shrink(lengths, by) / np.where(lengths > 0, lengths, 1)
        return [shares * layer for layer in layers]

    def norm(self, v: Vector) -> Scalar:
        return math.hypot(*v.tolist())  # the sum of squares would overflow or underflow first

    def matrix(self, rows: Any) -> Matrix:
        if hasattr(rows, "tocsr"):
            return rows.tocsr().astype(float)
        rows = rows.toarray() if hasattr(rows, "toarray") else rows
        return np.array([self.vector(row) for row in rows], dtype=float)

    def rows(self, matrix: Matrix) -> list[list[Scalar]]:
        return _dense(matrix).tolist()

    def identity(self, n: int) -> Matrix:
        return np.eye(n)

    def inverse(self, matrix: Matrix) -> Matrix:
        try:
            return np.linalg.inv(_dense(matrix))
        except np.linalg.LinAlgError:
            raise SubproblemError(SINGULAR) from None

    def solve(self, matrix: Matrix, v: Vector) -> Vector:
        try:
            return np.linalg.solve(_dense(matrix), v)
        except np.linalg.LinAlgError:
            raise SubproblemError(SINGULAR) from None

    def right_inverse(self, matrix: Matrix) -> Matrix:
        # QR on scaled rows: the normal equations would square the condition number.
        scale = np.abs(_dense(matrix)).max(axis=1)
        q, r = np.linalg.qr(_dense(matrix).T / scale)
        return q @ self.inverse(r.T) / scale

    def spectrum(self, v: Vector, shape: Shape, symmetric: bool = False) -> Vector:
        return self.vector(_factors(v, shape, symmetric)[1])

    def spectral(self, change: Map, v: Vector, shape: Shape, symmetric: bool = False) -> Vector:
        left, values, right = _factors(v, shape, symmetric)
        image = (left * np.asarray(change(self.vector(values)))) @ right
        return self.vector(((image + image.T) / 2 if symmetric else image).ravel())


def _factors(v: Vector, shape: Shape, symmetric: bool) -> tuple[Matrix, Vector, Matrix]:
    """U, s and Vᵀ of the matrix U diag(s) Vᵀ, with s descending."""
    matrix = np.asarray(v).reshape(shape)
    if not np.isfinite(matrix).all():
        raise LimitError("a number overflowed float64")
    if not symmetric:
        return np.linalg.svd(matrix, full_matrices=False)
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, ::-1], values[::-1], vectors.T[::-1]


def _dense(matrix: Matrix) -> Matrix:
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)


def _checked(function: Callable[..., float], name: str, *arguments: float) -> float:
    try:
        return function(*arguments)
    except ValueError:
        raise DomainError(f"{name} is not defined at {arguments[0]:.6g}") from None
    except OverflowError:
        raise LimitError(f"{name} overflowed float64") from None


FLOAT64 = Float64()
_scope: ContextVar[Arithmetic] = ContextVar("arithmetic", default=FLOAT64)
_outer: ContextVar[tuple[Arithmetic, ...]] = ContextVar("outer arithmetics", default=())
current: Callable[[], Arithmetic] = _scope.get  # the arithmetic in scope


def is_infinite(value: Any) -> bool:
    return isinstance(value, float | np.floating) and math.isinf(value)


def is_vector(value: Any) -> bool:
    """Whether it is a vector or a list, and not one number."""
    return hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0


def number(value: Any) -> Scalar:
    return current().number(value)


def vector(values: Iterable[Any]) -> Vector:
    return current().vector(values)


def entries(v: Vector) -> list[Scalar]:
    return current().entries(v)


def zeros(n: int) -> Vector:
    return current().vector([0] * n)


def sq(v: Vector) -> Scalar:
    """The squared norm."""
    return v @ v


def norm(v: Vector) -> Scalar:
    return current().norm(v)


def sqrt(value: Scalar) -> Scalar:
    return current().elementary("sqrt", value)


def maximum(*values: Scalar) -> Scalar:
    """The largest value. Unlike `max`, it needs no comparison to be decided."""
    return reduce(current().maximum, values)


def minimum(*values: Scalar) -> Scalar:
    return -maximum(*(-value for value in values))


def total(terms: Iterable[Any]) -> Any:
    """The sum of one or more scalars or vectors."""
    return reduce(add, terms)


def surely_nonnegative(value: Scalar) -> bool:
    """False when in doubt: for shortcuts that leave the result unchanged."""
    return current().signs(value)[0] >= 0


def surely_positive(value: Scalar) -> bool:
    return current().signs(value)[0] > 0


def surely_zero(value: Scalar) -> bool:
    return current().signs(value) == (0, 0)
