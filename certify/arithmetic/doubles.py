"""Exact data as doubles, and vectors of doubles with rigorous radii.

The bounds use only that each operation errs by at most UNIT times its result, or underflows. So
they hold in any order of summation, and for any BLAS that multiplies matrices by such sums.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.arrays import Array
from certify.arithmetic.balls import Ball
from certify.arithmetic.sparse import is_worth_keeping_sparse
from refimpl.arithmetic import Scalar
from refimpl.errors import LimitError, Undecided

UNIT = 2.0**-53
NORMAL = 2.0**-1000  # a smaller double may have lost bits, and no sum loses more to underflow
UP = 1 + 2.0**-20  # covers the roundings of a radius, in sums of up to 2^30 terms
_ACCURATE_BITS = 64
_MAX_LEAK = 2.0**-20  # beyond it, an enclosure of an inverse says too little
_MODERATE = 2.0**400


class Doubles(NamedTuple):
    """Doubles near some numbers, and their errors beyond one relative rounding. Or else nan."""

    mid: Any
    rad: Any


def nearest(value: Scalar) -> Doubles:
    """For an exact or enclosed number."""
    if not isinstance(value, Ball):
        return _quotient(int(value.numerator), int(value.denominator))
    if value.arb.rel_accuracy_bits() >= _ACCURATE_BITS and value.arb.is_finite():
        mid = float(value.arb)
        if NORMAL <= abs(mid) < math.inf:
            return Doubles(mid, 0.0)
    try:
        low, high = value.bounds()
    except (Undecided, LimitError):
        return Doubles(math.nan, math.nan)
    if low == high:
        return nearest(low)
    mid = 0.0 if low <= 0 <= high else nearest((low + high) / 2).mid
    return Doubles(mid, math.nan if math.isnan(mid) else nearest(high - low).mid + NORMAL)


def _quotient(top: int, bottom: int) -> Doubles:
    try:
        mid = top / bottom
    except OverflowError:
        return Doubles(math.nan, math.nan)
    return Doubles(mid, NORMAL if top and abs(mid) < NORMAL else 0.0)


def converted(exact: Array) -> Doubles:
    """`nearest` for each entry of a FLINT vector or matrix."""
    if exact.denominator is None:
        found = dict(enumerate(map(nearest, exact.entries())))
    else:  # in lowest terms, each entry would cost a greatest common divisor
        tops, bottom = exact.data.entries(), int(exact.denominator)
        found = {i: _quotient(int(top), bottom) for i, top in enumerate(tops) if top}
    mid, rad = np.zeros((2, exact.data.nrows(), exact.data.ncols()))
    mid.flat[list(found)] = [each.mid for each in found.values()]
    rad.flat[list(found)] = [each.rad for each in found.values()]
    return Doubles(mid, rad)


def underflowed(doubles: np.ndarray) -> np.ndarray:
    """The `rad` of nearest doubles: 0, unless one is so small that it has lost bits."""
    return np.where((doubles != 0) & (np.abs(doubles) < NORMAL), NORMAL, 0.0)


class FloatMatrix:
    """`rad` is None if each entry is within one relative rounding of `mid`.

    `inverts` is the matrix whose inverse this is. Sound code solves that system instead, and errs
    by `condition` times u times its result. `mid`, `size` and `rad` may be sparse.
    """

    def __init__(self, mid: Any, rad: Any = None, inverts: FloatMatrix | None = None) -> None:
        self.mid, self.rad, self.shape = mid, rad, mid.shape
        self.condition: Any = inverts and (inverts.terms + 2) * self.size @ inverts.size
        self.condition_norm = _norm(self.condition) if inverts else 0.0

    @classmethod
    def of(cls, exact: Array, inverts: FloatMatrix | None = None) -> FloatMatrix:
        mid, rad = converted(exact)
        floats = cls(mid, rad if rad.any() else None, inverts)
        if is_worth_keeping_sparse(int(np.count_nonzero(mid)), *mid.shape):
            from scipy.sparse import csr_array

            floats.mid, floats.size = csr_array(mid), csr_array(floats.size)
        return floats

    @classmethod
    def of_nearest(cls, mid: Any) -> FloatMatrix:
        """A sparse matrix's stored zeros may be numbers that underflowed."""
        if isinstance(mid, np.ndarray):
            is_normal = np.count_nonzero((mid > -NORMAL) & (mid < NORMAL) & (mid != 0)) == 0
            return cls(mid, None if is_normal else underflowed(mid))
        if np.abs(mid.data).min(initial=1) >= NORMAL:
            return cls(mid)
        rad = mid.copy()
        rad.data[:] = NORMAL
        return cls(mid, rad)

    @cached_property
    def T(self) -> FloatMatrix:
        turned = FloatMatrix(self.mid.T, None if self.rad is None else self.rad.T)
        turned.size, turned.T = self.size.T, self
        return turned

    @cached_property
    def size(self) -> Any:
        return abs(self.mid)

    @cached_property
    def terms(self) -> int:
        """The most products in one entry of a product. Adding 0 is exact."""
        if isinstance(self.mid, np.ndarray):
            return int(np.count_nonzero(self.mid, axis=1).max())
        if self.mid.format == "csc":
            return int(np.bincount(self.mid.indices, minlength=1).max())
        return int(np.diff(self.mid.tocsr().indptr).max())

    @cached_property
    def row_sums(self) -> np.ndarray:
        return self.size.sum(axis=1).reshape(-1, 1)

    @cached_property
    def norm(self) -> float:
        return _norm(self.size)

    @cached_property
    def rad_norm(self) -> float:
        return 0.0 if self.rad is None else _norm(self.rad)

    @cached_property
    def error(self) -> Any:
        """At least the distance of each entry from the true one, if the matrix `is_moderate`."""
        return UNIT * self.size if self.rad is None else UP * (UNIT * self.size + self.rad)

    @cached_property
    def is_moderate(self) -> bool:
        """Whether no product of two entries, or of their errors, can underflow or overflow."""
        tables = (
            a if isinstance(a, np.ndarray) else a.data
            for a in (self.size, self.rad)
            if a is not None
        )
        return all(((a < _MODERATE) & ((a > 1 / _MODERATE) | (a == 0))).all() for a in tables)

    # Each of these is None if an operand is not moderate.

    def scaled(self, factor: Doubles) -> FloatMatrix | None:
        size = abs(factor.mid)
        if (
            not self.is_moderate
            or factor.rad
            or not (size == 0 or 1 / _MODERATE < size < _MODERATE)
        ):
            return None
        return FloatMatrix(factor.mid * self.mid, UP * size * (self.error + UNIT * self.size))

    def plus(self, other: FloatMatrix) -> FloatMatrix | None:
        if not (self.is_moderate and other.is_moderate):
            return None
        return FloatMatrix(self.mid + other.mid, UP * (self.error + other.error))

    def times(self, other: FloatMatrix) -> FloatMatrix | None:
        if not (self.is_moderate and other.is_moderate):
            return None
        rad = self.size @ ((self.terms + 3) * UNIT * other.size)
        if self.rad is not None or other.rad is not None:
            rad = rad + self.size @ other.error + self.error @ (other.size + other.error)
        return FloatMatrix(self.mid @ other.mid, UP * rad)

    def inverse(self) -> FloatMatrix | None:
        """For any Y and R = I - YA, the inverse is Y + RY + R²Y + ..., if that converges."""
        try:
            Y = np.linalg.inv(self.mid if isinstance(self.mid, np.ndarray) else self.mid.toarray())
        except np.linalg.LinAlgError:
            return None
        leak = self.leak(Y)
        sums = UP * leak.sum(axis=1, keepdims=True)
        if not (most := sums.max()) < _MAX_LEAK:
            return None
        size = np.abs(Y)
        return FloatMatrix(Y, UP * (leak @ size + 2 * most * sums * size.max(axis=0)) + NORMAL)

    def leak(self, Y: np.ndarray) -> np.ndarray:
        """At least |I - YA|."""
        return (Enclosed.point(np.eye(len(Y))) - self.T @ Enclosed.point(Y.T)).size.T

    def __matmul__(self, v: Enclosed) -> Enclosed:
        """The exact matrix times a vector, or times each column of a matrix."""
        size = np.abs(v.mid)
        rad = self.size @ ((self.terms + 2) * UNIT * size + v.rad + NORMAL * (size > 0))
        if self.rad is not None:
            rad += self.rad @ (size + v.rad)
        return Enclosed.checked(self.mid @ v.mid, UP * rad + NORMAL)


def _norm(sizes: Any) -> float:
    """No less than the 2-norm, whose square is at most the 1-norm times the ∞-norm."""
    return math.sqrt(sizes.sum(axis=0).max()) * math.sqrt(sizes.sum(axis=1).max())


class Enclosed(NamedTuple):
    """Each true entry is within `rad` of `mid`. A radius that is nan or inf bounds nothing."""

    mid: Any
    rad: Any

    @classmethod
    def of(cls, doubles: Doubles) -> Enclosed:
        return cls(doubles.mid, UP * (doubles.rad + _rounding(doubles.mid)))

    @classmethod
    def point(cls, values: Any) -> Enclosed:
        return cls(values, np.zeros(np.shape(values)))

    @classmethod
    def checked(cls, mid: Any, rad: Any) -> Enclosed:
        return cls(mid, np.where(np.isfinite(mid), rad, np.inf))

    @property
    def size(self) -> Any:
        """At least each entry's absolute value."""
        return UP * (np.abs(self.mid) + self.rad)

    @property
    def low(self) -> Any:
        return np.where(self.rad == 0, self.mid, np.nextafter(self.mid - self.rad, -np.inf))

    @property
    def high(self) -> Any:
        return np.where(self.rad == 0, self.mid, np.nextafter(self.mid + self.rad, np.inf))

    def at(self, places: Any) -> Enclosed:
        return Enclosed(self.mid[places], self.rad[places])

    def __neg__(self) -> Enclosed:
        return Enclosed(-self.mid, self.rad)

    def __add__(self, other: Enclosed) -> Enclosed:  # type: ignore[override]
        mid = self.mid + other.mid
        return Enclosed.checked(mid, UP * (self.rad + other.rad + _rounding(mid)))

    def __sub__(self, other: Enclosed) -> Enclosed:
        return self + -other

    def __mul__(self, other: Enclosed) -> Enclosed:  # type: ignore[override]
        """Entry by entry, or by one number."""
        mid, (a, b) = self.mid * other.mid, (self.size, other.size)
        rad = a * other.rad + self.rad * b + UNIT * np.abs(mid) + NORMAL * ((a != 0) & (b != 0))
        return Enclosed.checked(mid, UP * rad)


def _rounding(mid: Any) -> Any:
    return UNIT * np.abs(mid) + NORMAL * (mid != 0)
