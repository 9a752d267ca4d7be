"""FLINT vectors and matrices whose exact entries are made only when something asks for them.

They stand for a problem's large data, and for the sums and products that a step forms from those.
The audit's filter takes their doubles, and so never pays for the rationals.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat

from certify.arithmetic.arrays import FlintMatrix, FlintVector
from certify.arithmetic.balls import EXACT, Ball
from certify.arithmetic.doubles import (
    Doubles,
    Enclosed,
    FloatMatrix,
    converted,
    nearest,
    underflowed,
)
from certify.arithmetic.sparse import SparseMatrix, dense, is_worth_keeping_sparse
from certify.arithmetic.stored import (
    LARGE_MATRIX,
    DenseData,
    Numbers,
    SparseData,
    require_exact_room,
)

MAX_DEPTH = 8  # operations that may wait; a long run must not keep all its earlier states
_WIDE = 2.0**-60  # a ball this wide beside its vector loses little in doubles
_vectors: WeakKeyDictionary[FlintVector, Doubles] = WeakKeyDictionary()
_matrices: WeakKeyDictionary[Any, FloatMatrix] = WeakKeyDictionary()


def floats_of(v: FlintVector) -> Doubles:
    """`nearest` for a vector, as two columns."""
    if isinstance(v, DeferredVector):
        return v.doubles
    if v not in _vectors:
        _vectors[v] = converted(v)
    return _vectors[v]


def float_matrix(matrix: Any) -> FloatMatrix:
    if (floats := getattr(matrix, "floats", None)) is not None:
        return floats
    if matrix not in _matrices:
        _matrices[matrix] = _float_matrix(matrix)
    return _matrices[matrix]


def _float_matrix(matrix: Any) -> FloatMatrix:
    if not isinstance(matrix, SparseMatrix):
        return FloatMatrix.of(dense(matrix))
    from scipy.sparse import csr_array

    rows = matrix.nonzeros()
    values = [nearest(value).mid for row in rows for value in row.values()]
    places = [j for row in rows for j in row], np.cumsum([0, *map(len, rows)])
    return FloatMatrix.of_nearest(csr_array((values, *places), shape=matrix.shape, dtype=float))


def enclosed(v: FlintVector) -> Enclosed:
    return Enclosed.of(floats_of(v))


def as_balls(v: Enclosed) -> FlintVector:
    pairs = zip(v.mid.ravel().tolist(), v.rad.ravel().tolist(), strict=True)
    return FlintVector(arb_mat(v.mid.size, 1, [arb(mid, rad) for mid, rad in pairs]))


class _Deferred:
    """Fills the slots of a FLINT array from `exact`, when one is first read."""

    exact: Any

    def __getattr__(self, name: str) -> Any:
        if name not in ("data", "denominator", "_entries", "_balls", "_transposed"):
            raise AttributeError(name)
        return getattr(self.exact, name)


class DeferredVector(_Deferred, FlintVector):
    def __new__(cls, data: Any, denominator: Any = None) -> Any:
        return FlintVector(data, denominator)  # what exact arithmetic makes of one is ordinary

    size: int
    depth: int
    _exactly: Callable[[], FlintVector]
    _in_doubles: Callable[[], Doubles]

    @classmethod
    def planned(
        cls, size: int, depth: int, exactly: Callable[[], Any], in_doubles: Callable[[], Any]
    ) -> FlintVector:
        if depth > MAX_DEPTH:
            return exactly()
        v = object.__new__(cls)
        vars(v).update(size=size, depth=depth, _exactly=exactly, _in_doubles=in_doubles)
        return v

    @cached_property
    def exact(self) -> FlintVector:
        return self._exactly()

    @cached_property
    def doubles(self) -> Doubles:
        with np.errstate(all="ignore"):
            return Doubles(*self._in_doubles())

    def __len__(self) -> int:
        return self.size

    def entries(self) -> list[Any]:
        return self.exact.entries()

    def __neg__(self) -> Any:
        return self * -1

    def __mul__(self, scalar: Any) -> Any:
        if not isinstance(scalar, (*EXACT, Ball)):
            return NotImplemented
        if isinstance(scalar, EXACT) and scalar == 1:
            return self
        return self.planned(
            self.size,
            self.depth + 1,
            lambda: self.exact * scalar,
            lambda: enclosed(self) * Enclosed.of(nearest(scalar)),
        )

    __rmul__ = __mul__

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, FlintVector):
            return NotImplemented
        return self.planned(
            self.size,
            max(self.depth, _depth(other)) + 1,
            lambda: self.exact + _exact(other),
            lambda: enclosed(self) + enclosed(other),
        )

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if not isinstance(other, FlintVector):
            return NotImplemented
        return self * 0 if other is self else self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other if isinstance(other, FlintVector) else NotImplemented

    def __matmul__(self, other: Any) -> Any:
        return self.exact @ _exact(other) if isinstance(other, FlintVector) else NotImplemented

    def __rmatmul__(self, other: Any) -> Any:
        return _exact(other) @ self.exact


def _depth(v: FlintVector) -> int:
    return v.depth if isinstance(v, DeferredVector) else 0


def _exact(array: Any) -> Any:
    return array.exact if isinstance(array, _Deferred) else array


def deferred_vector(numbers: Numbers) -> FlintVector:
    column = numbers.nearest.reshape(-1, 1)
    return DeferredVector.planned(
        len(numbers),
        0,
        lambda: FlintVector(*_rationals(numbers, len(numbers), 1)),
        lambda: (column, underflowed(column)),
    )


def _rationals(numbers: Numbers, rows: int, columns: int) -> tuple[Any, Any]:
    require_exact_room(len(numbers))
    return fmpq_mat(rows, columns, [fmpq(*ratio) for ratio in numbers.ratios()]).numer_denom()


class _DeferredMatrix(_Deferred):
    """`squared_norm_bound` is a formula's, if the matrix has one."""

    floats: FloatMatrix
    squared_norm_bound: Any
    _exactly: Callable[[], Any]

    @classmethod
    def planned(cls, floats: FloatMatrix, exactly: Callable[[], Any], bound: Any = None) -> Any:
        matrix = object.__new__(cls)
        vars(matrix).update(floats=floats, _exactly=exactly, squared_norm_bound=bound)
        vars(matrix)["shape"] = floats.shape
        return matrix

    @cached_property
    def exact(self) -> Any:
        return self._exactly()

    @cached_property
    def T(self) -> Any:
        return self.planned(self.floats.T, lambda: self.exact.T, self.squared_norm_bound)

    def __matmul__(self, other: Any) -> Any:
        if getattr(other, "varies", False):
            return NotImplemented
        if not isinstance(other, FlintVector):
            return self.exact @ _exact(other)
        return DeferredVector.planned(
            self.floats.shape[0],
            _depth(other) + 1,
            lambda: self._times(other),
            lambda: self.floats @ enclosed(other),
        )

    def _times(self, v: FlintVector) -> FlintVector:
        """A vector that is known only as well as doubles are has no use for the exact matrix."""
        if v.denominator is None:
            with np.errstate(all="ignore"):
                mid, rad = floats_of(_exact(v))
                if rad.max() > _WIDE * np.abs(mid).max() > 0:
                    product = self.floats @ enclosed(_exact(v))
                    if np.isfinite(product.rad).all():
                        return as_balls(product)
        return self.exact @ _exact(v)


class DeferredDense(_DeferredMatrix, FlintMatrix):
    def __new__(cls, data: Any, denominator: Any = None) -> Any:
        return FlintMatrix(data, denominator)

    @property
    def shape(self) -> tuple[int, int]:
        return self.floats.shape

    def entries(self) -> list[Any]:
        return self.exact.entries()

    def __add__(self, other: Any) -> Any:
        return self.exact + _exact(other)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self.exact - _exact(other)

    def __rsub__(self, other: Any) -> Any:
        return other - self.exact


class DeferredSparse(_DeferredMatrix, SparseMatrix):
    def __getattr__(self, name: str) -> Any:
        return self.exact.numerators if name == "numerators" else super().__getattr__(name)


def deferred_matrix(given: Any) -> Any:
    """For stored data, or a large rational matrix that a rule gives. Otherwise None."""
    bound = None
    if not isinstance(given, DenseData | SparseData):
        is_large = hasattr(given, "squared_norm_bound") and np.prod(given.shape) >= LARGE_MATRIX
        if not is_large or (bound := given.squared_norm_bound()) is None or bound > 1e300:
            return None
    rows, columns = given.shape
    if isinstance(given, DenseData):
        if not is_worth_keeping_sparse(int(np.count_nonzero(given.doubles())), rows, columns):
            return DeferredDense.planned(
                FloatMatrix.of_nearest(given.doubles()),
                lambda: FlintMatrix(*_rationals(given.numbers, rows, columns)),
            )
        given = given.without_zeros()

    def exactly() -> SparseMatrix:
        table = [{j: _rational(a) for j, a in row.items()} for row in given.by_rows()]
        return SparseMatrix.of(table, columns)

    floats = FloatMatrix.of_nearest(given.tocsr())
    if is_worth_keeping_sparse(floats.mid.nnz, rows, columns):
        return DeferredSparse.planned(floats, exactly, bound)
    return DeferredDense.planned(floats, lambda: exactly().dense, bound)


def _rational(value: Any) -> fmpq:
    return fmpq(value.numerator, value.denominator)
