"""FLINT vectors whose exact entries are made only when something asks for them.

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

from certify.arithmetic.arrays import FlintVector
from certify.arithmetic.balls import EXACT, Ball
from certify.arithmetic.doubles import (
    Doubles,
    Enclosed,
    FloatMatrix,
    converted,
    nearest,
    underflowed,
)
from certify.arithmetic.sparse import SparseMatrix, dense
from certify.arithmetic.stored import (
    Numbers,
    require_exact_room,
)

MAX_DEPTH = 8  # operations that may wait; a long run must not keep all its earlier states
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


class Deferred:
    """Fills the slots of a FLINT array from `exact`, when one is first read."""

    exact: Any
    depth: int  # of the operations that wait

    def __getattr__(self, name: str) -> Any:
        if name not in ("data", "denominator", "_entries", "_balls", "_transposed"):
            raise AttributeError(name)
        return getattr(self.exact, name)


class DeferredVector(Deferred, FlintVector):
    def __new__(cls, data: Any, denominator: Any = None) -> Any:
        return FlintVector(data, denominator)  # what exact arithmetic makes of one is ordinary

    size: int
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
            max(self.depth, depth_of(other)) + 1,
            lambda: self.exact + exact_form(other),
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
        return self.exact @ exact_form(other) if isinstance(other, FlintVector) else NotImplemented

    def __rmatmul__(self, other: Any) -> Any:
        return exact_form(other) @ self.exact


def depth_of(array: Any) -> int:
    return array.depth if isinstance(array, Deferred) else 0


def exact_form(array: Any) -> Any:
    return array.exact if isinstance(array, Deferred) else array


def deferred_vector(numbers: Numbers) -> FlintVector:
    column = numbers.nearest.reshape(-1, 1)
    return DeferredVector.planned(
        len(numbers),
        0,
        lambda: FlintVector(*rationals(numbers, len(numbers), 1)),
        lambda: (column, underflowed(column)),
    )


def rationals(numbers: Numbers, rows: int, columns: int) -> tuple[Any, Any]:
    require_exact_room(len(numbers))
    return fmpq_mat(rows, columns, [fmpq(*ratio) for ratio in numbers.ratios()]).numer_denom()
