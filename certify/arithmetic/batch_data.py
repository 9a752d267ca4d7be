"""A problem's exact data as doubles, converted once for all batches."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from certify.arithmetic.arrays import FlintMatrix, FlintVector
from certify.arithmetic.balls import Ball
from certify.arithmetic.batch_paths import Array
from certify.arithmetic.exact import Flint
from certify.arithmetic.sparse import dense, is_worth_keeping_sparse
from refimpl.arithmetic import Scalar
from refimpl.errors import LimitError, Undecided

NORMAL = 2.0**-1000  # a smaller double may have lost bits
_ACCURATE_BITS = 64
_INVERSE_BITS = 192
_NEGLIGIBLE = 2.0**-128  # of an inverse's largest entry
_vectors: WeakKeyDictionary[FlintVector, Doubles] = WeakKeyDictionary()
_matrices: WeakKeyDictionary[FlintMatrix, FloatMatrix] = WeakKeyDictionary()


class Doubles(NamedTuple):
    """Doubles near some numbers, and their errors beyond one relative rounding. Or else nan."""

    mid: Array
    rad: Array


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


def _converted(exact: FlintVector | FlintMatrix) -> Doubles:
    if exact.denominator is None:
        found = dict(enumerate(map(nearest, exact.entries())))
    else:  # in lowest terms, each entry would cost a greatest common divisor
        tops, bottom = exact.data.entries(), int(exact.denominator)
        found = {i: _quotient(int(top), bottom) for i, top in enumerate(tops) if top}
    mid, rad = np.zeros((2, exact.data.nrows(), exact.data.ncols()))
    mid.flat[list(found)] = [each.mid for each in found.values()]
    rad.flat[list(found)] = [each.rad for each in found.values()]
    return Doubles(mid, rad)


def floats_of(exact: FlintVector) -> Doubles:
    """`nearest` for a vector, as two columns."""
    if exact not in _vectors:
        _vectors[exact] = _converted(exact)
    return _vectors[exact]


class FloatMatrix:
    """`rad` is None if each entry is within one relative rounding of `mid`.

    `inverts` is the matrix whose inverse this is. Sound code solves that system instead, and errs
    by `condition` times u times its result. `mid` and `size` may be sparse.
    """

    def __init__(self, exact: FlintMatrix, inverts: FloatMatrix | None = None) -> None:
        self.mid, rad = _converted(exact)
        self.size = abs(self.mid)
        self.rad: Array = rad if rad.any() else None
        self.terms = int(np.count_nonzero(self.mid, axis=1).max())  # adding 0 is exact
        self.condition: Array = inverts and (inverts.terms + 2) * self.size @ inverts.size
        self.row_sums = self.size.sum(axis=1, keepdims=True)
        self.norm, self.rad_norm = _norm(self.size), _norm(rad)
        self.condition_norm = _norm(self.condition) if inverts else 0.0
        if is_worth_keeping_sparse(int(np.count_nonzero(self.mid)), *self.mid.shape):
            from scipy.sparse import csr_array

            self.mid, self.size = csr_array(self.mid), csr_array(self.size)


def _norm(sizes: Array) -> float:
    """No less than the 2-norm, whose square is at most the 1-norm times the ∞-norm."""
    return math.sqrt(sizes.sum(axis=0).max()) * math.sqrt(sizes.sum(axis=1).max())


class LazyInverse:
    """An inverse or a right inverse. It is computed exactly only if an exact operand needs it.

    At n = 100 that takes seconds, and the balls that serve the filter take a hundredth of that.
    """

    def __init__(self, given: FlintMatrix, invert: Callable[[FlintMatrix], FlintMatrix]) -> None:
        self._given, self._invert, self.shape = given, invert, given.shape[::-1]
        self.floats = self._from_balls() or FloatMatrix(dense(self.exact), float_matrix(given))

    def _from_balls(self) -> FloatMatrix | None:
        with Flint(_INVERSE_BITS), suppress(Undecided):
            balls = self._invert(FlintMatrix(dense(self._given).balls()))
            floats = FloatMatrix(balls, float_matrix(self._given))
            if floats.rad_norm <= _NEGLIGIBLE * floats.size.max():
                return floats
        return None

    @cached_property
    def exact(self) -> FlintMatrix:
        return self._invert(self._given)

    def __matmul__(self, other: Any) -> Any:
        return NotImplemented if getattr(other, "varies", False) else self.exact @ other


def is_matrix(value: Any) -> bool:
    return len(getattr(value, "shape", ())) == 2


def float_matrix(exact: FlintMatrix | LazyInverse) -> FloatMatrix:
    if isinstance(exact, LazyInverse):
        return exact.floats
    if exact not in _matrices:
        _matrices[exact] = FloatMatrix(dense(exact))
    return _matrices[exact]
