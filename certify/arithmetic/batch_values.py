"""Midpoints and radii in float64, for many rows at once. docs/filter.md derives the bounds.

The last axis runs over the rows. Exact scalars, vectors and matrices mix in as operands.
"""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from certify.arithmetic.balls import EXACT, Ball
from certify.arithmetic.batch_data import NORMAL, float_matrix, floats_of, is_matrix, nearest
from certify.arithmetic.batch_paths import DOUBLE, MARGIN, SAFETY, Array, Unbatchable, path
from certify.arithmetic.exact import Flint

MAX_STACKED = 1 << 21  # entries in the matrices of all rows together
_FLINT = Flint()
_lifted: WeakKeyDictionary[Any, dict[float, tuple[Array, ...]]] = WeakKeyDictionary()


class Batch:
    """Each true value lies within MARGIN radii of its midpoint.

    A radius that is inf or nan bounds nothing. A midpoint that has overflowed has such a radius.
    """

    __slots__ = ("_size", "mid", "rad")
    __array_ufunc__ = None
    __hash__ = None  # type: ignore[assignment]
    varies = True

    def __init__(self, mid: Array, rad: Array = 0.0, size: Array = None) -> None:
        self.mid, self.rad, self._size = mid, rad, size

    @property
    def size(self) -> Array:
        if self._size is None:
            self._size = abs(self.mid)
        return self._size

    @property
    def is_point(self) -> bool:
        return type(self.rad) is float and self.rad == 0

    @property
    def radii(self) -> Array:
        same = getattr(self.rad, "shape", None) == np.shape(self.mid)
        return self.rad if same else np.broadcast_to(self.rad, np.shape(self.mid))

    def take(self, rows: Array) -> Any:
        """The same value for some of its rows."""
        if np.shape(self.mid)[-1:] in ((), (1,)):
            return self
        return type(self)(self.mid[..., rows], 0.0 if self.is_point else self.radii[..., rows])

    def __neg__(self) -> Any:
        return type(self)(-self.mid, self.rad, self._size)

    def _sum(self, other: Batch, mid: Array) -> Any:
        size, this = abs(mid), path()
        rad = size * this.unit
        if this.sums is not None and np.ndim(mid) == 2:
            this.sums.append(size)
        for term in (self, other):
            if not term.is_point:
                rad += term.rad
        return type(self)(mid, rad, size)

    def __add__(self, other: Any) -> Any:
        if (b := lifted(other)) is None:
            return NotImplemented
        return self if _is_zero(b) else self._sum(b, self.mid + b.mid)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if other is self:  # one value, however uncertain
            return type(self)(np.zeros_like(self.mid))
        if (b := lifted(other)) is None:
            return NotImplemented
        return self if _is_zero(b) else self._sum(b, self.mid - b.mid)

    def __rsub__(self, other: Any) -> Any:
        return NotImplemented if (b := lifted(other)) is None else b._sum(self, b.mid - self.mid)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, EXACT) and other in (0, 1):
            return self if other == 1 else type(self)(np.zeros_like(self.mid))
        if is_matrix(other):
            return Stack.of(other).scaled(self)
        if (b := lifted(other)) is None:
            return NotImplemented
        if isinstance(b, BatchVector):
            return b * self
        if self._is_all_zero() and np.isfinite(b.rad).all():  # 0 times 1/0 is not 0
            return type(self)(self.mid * np.zeros_like(b.mid))
        unit, tiny = path().unit, path().tiny
        rad = (b.rad + unit * b.size + tiny) * self.size
        if not self.is_point:
            rad += (b.size + MARGIN * b.rad) * self.rad
        rad += tiny
        mid = b.mid * self.mid
        cannot_overflow = type(b.size) is float and b.size <= 1
        return type(self)(mid, rad if cannot_overflow else unless_overflowed(mid, rad))

    __rmul__ = __mul__

    def _is_all_zero(self) -> bool:
        # One entry usually settles it, without a pass over them all.
        return self.is_point and not np.asarray(self.mid).item(0) and not np.any(self.mid)

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, (*EXACT, Ball)):
            return self * (_FLINT.number(1) / other)
        if type(other) is not BatchScalar:
            return NotImplemented
        mid, tiny = self.mid / other.mid, path().tiny
        size = abs(mid)
        least = np.where(other.size > SAFETY * other.rad, other.size - MARGIN * other.rad, 0.0)
        rad = (self.rad + size * other.rad + tiny) / least + path().unit * size + tiny
        return type(self)(mid, rad, size)

    def __rtruediv__(self, other: Any) -> Any:
        return NotImplemented if (a := lifted(other)) is None else a / self


def _is_zero(value: Batch) -> bool:
    return type(value.mid) is float and value.mid == 0 and value.is_point


def unless_overflowed(mid: Array, rad: Array) -> Array:
    """u|a||b| can be finite though ab is not. A quotient or a maximum would then hide that."""
    finite = np.isfinite(mid)
    return rad if finite.all() else np.where(finite, rad, np.inf)


def larger(a: Batch, b: Batch) -> Any:
    """The maximum, entry by entry. The loser's error matters only near a tie."""
    mid = np.maximum(a.mid, b.mid)
    rad = np.maximum(a.rad + (a.mid - mid) / SAFETY, b.rad + (b.mid - mid) / SAFETY)
    return (BatchVector if np.ndim(mid) == 2 else BatchScalar)(mid, rad)


class BatchScalar(Batch):
    __slots__ = ()

    def __abs__(self) -> BatchScalar:
        return BatchScalar(self.size, self.rad, self.size)

    @property
    def tied(self) -> Array:
        """The rows whose sign rounding could change."""
        return np.logical_not(self.size > SAFETY * self.rad) & (self.rad != 0)

    def _compare(self, other: Any, test: Any) -> Any:
        difference = self.__sub__(other)
        if difference is NotImplemented:
            return NotImplemented
        this, tied = path(), difference.tied
        if this.lenient and not this.searching:
            return this.follow(test(np.where(tied, 0, difference.mid), 0), np.False_)
        return this.follow(test(difference.mid, 0), tied)

    def __lt__(self, other: Any) -> bool:
        return self._compare(other, np.less)

    def __le__(self, other: Any) -> bool:
        return self._compare(other, np.less_equal)

    def __gt__(self, other: Any) -> bool:
        return self._compare(other, np.greater)

    def __ge__(self, other: Any) -> bool:
        return self._compare(other, np.greater_equal)

    def __eq__(self, other: object) -> bool:
        difference = self.__sub__(other)
        if difference is NotImplemented:
            return NotImplemented
        return path().follow(difference.size <= difference.rad, difference.tied)

    def __bool__(self) -> bool:
        return not self.__eq__(0)


def dot(a: Array, b: Array) -> Array:
    if a.shape[1] == 1 or b.shape[1] == 1:
        return a[:, 0] @ b if a.shape[1] == 1 else b[:, 0] @ a
    return np.einsum("ij,ij->j", a, b)


class BatchVector(Batch):
    """`reach`, if set, bounds the error's Euclidean length more tightly than the radii do."""

    __slots__ = ("_differences", "_square", "reach", "token")

    def __init__(self, mid: Array, rad: Array = 0.0, size: Array = None) -> None:
        super().__init__(mid, rad, size)
        self.reach: Array = None
        self.token = object()
        self._square: BatchScalar | None = None
        self._differences: dict[int, tuple[Any, BatchVector]] = {}

    def __len__(self) -> int:
        return len(self.mid)

    def __sub__(self, other: Any) -> Any:
        # Claims share most of their differences. An entry keeps its key alive, without a cycle.
        key = other.token if isinstance(other, BatchVector) else other
        if id(key) not in self._differences:
            if (difference := super().__sub__(other)) is self:
                return self
            self._differences[id(key)] = key, difference
        return self._differences[id(key)][1]

    def __matmul__(self, other: Any) -> Any:
        if other is self:
            self._square = self._squared() if self._square is None else self._square
            return self._square
        if (b := lifted(other)) is None:
            return NotImplemented
        if self._is_all_zero() and np.isfinite(b.rad).all():
            return BatchScalar(np.zeros(self.mid.shape[1]))
        rad = (len(self) + 1) * path().unit * dot(self.size, b.size) + path().tiny
        if not self.is_point:
            rad += dot(self.radii, b.size)
        if not b.is_point:
            rad += dot(self.size, b.radii)
        if not self.is_point and not b.is_point:
            rad += MARGIN * dot(self.radii, b.radii)
        return BatchScalar(dot(self.mid, b.mid), rad)

    def _squared(self) -> BatchScalar:
        mid = dot(self.mid, self.mid)
        rad = (len(self) + 1) * path().unit * mid + path().tiny
        if not self.is_point:
            rad += 2 * dot(self.size, self.radii) + MARGIN * dot(self.radii, self.radii)
        elif not mid.all():
            rad[~self.mid.any(axis=0)] = 0
        return BatchScalar(mid, rad, mid)

    def __rmatmul__(self, other: Any) -> Any:
        if not is_matrix(other):
            return self.__matmul__(other)
        matrix, tiny = float_matrix(other), path().tiny
        path().coupled |= matrix.terms > 1
        path().inverts |= matrix.terms > 1 and matrix.condition is not None
        spread = self.size * ((matrix.terms + 2) * path().unit)
        if not self.is_point:
            spread += self.rad
        mid, rad = matrix.mid @ self.mid, matrix.size @ spread
        rad += (matrix.row_sums + 1) * tiny
        if matrix.rad is not None:
            rad += matrix.rad @ (self.size + MARGIN * self.rad)
        if matrix.condition is not None:
            rad += (matrix.condition * path().unit) @ abs(mid)
        return BatchVector(mid, unless_overflowed(mid, rad))

    def error_length(self) -> Array:
        if self.reach is None and self.is_point:
            self.reach = 0.0
        elif self.reach is None:
            self.reach = np.sqrt(dot(self.radii, self.radii) + path().tiny)
            if np.isinf(self.reach).any():  # the squares may have overflowed
                self.reach = np.fmin(self.reach, self.radii.sum(axis=0))
        return self.reach


def lifted(value: Any) -> Any:
    """A scalar or a vector as a Batch, rounded as a program rounds its data. Else None."""
    if isinstance(value, Batch):
        return value
    if isinstance(value, (*EXACT, Ball)):
        if isinstance(value, EXACT) and value.denominator == 1 and -256 < value < 256:
            return BatchScalar(float(int(value.numerator)))
        mid, rad = nearest(value)
        return BatchScalar(mid, rad + (abs(mid) * path().unit + path().tiny))
    if not hasattr(value, "entries") or is_matrix(value):
        return None
    this, known = path(), _lifted.setdefault(value, {})
    if this.unit not in known:
        mid, rad = floats_of(value)
        size = abs(mid)
        known[this.unit] = mid, rad + (size * this.unit + this.tiny * (mid != 0)), size
    return BatchVector(*known[this.unit])


class Stack:
    """A matrix for each row, or one for all. Here the first axis runs over the rows."""

    __array_ufunc__ = None

    def __init__(self, mid: Array, rad: Array) -> None:
        self.mid, self.rad = mid, rad

    @classmethod
    def of(cls, exact: Any) -> Stack:
        matrix = float_matrix(exact)
        mid = matrix.mid if isinstance(matrix.mid, np.ndarray) else matrix.mid.toarray()
        rad = abs(mid) * path().unit + path().tiny * (mid != 0)
        return cls(mid[None], (rad if matrix.rad is None else rad + matrix.rad)[None])

    def scaled(self, factor: Batch) -> Stack:
        require_room(self.mid[0].size)
        flat = BatchVector(self.mid.reshape(-1, 1), self.rad.reshape(-1, 1)) * factor
        return Stack(*(part.T.reshape(-1, *self.mid.shape[1:]) for part in (flat.mid, flat.rad)))

    def __add__(self, other: Any) -> Stack:
        other = other if isinstance(other, Stack) else Stack.of(other)
        mid = self.mid + other.mid
        return Stack(mid, self.rad + other.rad + path().unit * abs(mid))

    __radd__ = __add__

    def take(self, rows: Array) -> Stack:
        return self if len(self.mid) == 1 else Stack(self.mid[rows], self.rad[rows])

    def affine(self, z: Array, q: Array, q_rad: Array) -> tuple[Array, Array]:
        """Kz + q at points z, and its radius."""
        size, terms = abs(z), np.count_nonzero(self.mid, axis=2).max() + 2
        rounding = terms * path().unit * (times(abs(self.mid), size) + abs(q)) + path().tiny
        return times(self.mid, z) + q, times(self.rad, size) + q_rad + rounding


def times(matrices: Array, points: Array) -> Array:
    if len(matrices) == 1:
        return points @ matrices[0].T
    return np.einsum("bij,bj->bi", matrices, points)


def require_room(entries: int) -> None:
    if path().size > 1 and path().size * entries > MAX_STACKED:
        raise Unbatchable("their matrices would not fit in memory")


def recorded(mid: Array, spread: Array = 0.0, exact: bool = True) -> BatchVector:
    """Doubles as a vector. `exact` is false if they are only the nearest doubles."""
    rad = spread if np.ndim(spread) else float(spread)
    return BatchVector(mid, rad if exact else rad + abs(mid) * DOUBLE + NORMAL)
