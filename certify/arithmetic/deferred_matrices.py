"""Large FLINT matrices whose exact entries are made only when something asks for them.

Sums, multiples and products wait too, so forming AᵀA costs nothing. They remember what their form
shows, such as that AᵀA is semidefinite, which no rounded entries could.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from flint import fmpq

from certify.arithmetic.arrays import FlintMatrix, FlintVector
from certify.arithmetic.balls import EXACT
from certify.arithmetic.deferred import (
    MAX_DEPTH,
    Deferred,
    DeferredVector,
    as_balls,
    depth_of,
    enclosed,
    exact_form,
    float_matrix,
    floats_of,
    rationals,
)
from certify.arithmetic.doubles import FloatMatrix, nearest
from certify.arithmetic.sparse import SparseMatrix, dense, is_worth_keeping_sparse
from certify.arithmetic.stored import LARGE_MATRIX, DenseData, SparseData

_WIDE = 2.0**-60  # a ball this wide beside its vector loses little in doubles
MAX_INVERTED = 5_000  # rows
_in_use: WeakValueDictionary[int, Any] = WeakValueDictionary()  # a problem is built many times


class Form(NamedTuple):
    """What is known of a matrix from the way it was built."""

    is_symmetric: bool = False
    is_semidefinite: bool = False
    gram: tuple[Any, Any] | None = None  # (c, A), if it is cAᵀA
    squared_norm_bound: Any = None


class DeferredMatrix(Deferred):
    form: Form
    shape: tuple[int, int]
    _exactly: Callable[[], Any]
    _in_doubles: Callable[[], FloatMatrix | None]

    @cached_property
    def exact(self) -> Any:
        return self._exactly()

    @cached_property
    def floats(self) -> FloatMatrix:
        with np.errstate(all="ignore"):
            return self._in_doubles() or float_matrix(self.exact)

    @cached_property
    def T(self) -> Any:
        if self.form.is_symmetric:
            return self
        turned = _planned(
            [self], self.shape[::-1], lambda: self.exact.T, lambda: self.floats.T, self.form
        )
        vars(turned).update(T=self, depth=self.depth)
        return turned

    def __mul__(self, scalar: Any) -> Any:
        if not isinstance(scalar, EXACT):
            return NotImplemented if getattr(scalar, "varies", False) else self.exact * scalar
        if scalar == 1 or self.depth >= MAX_DEPTH:
            return self if scalar == 1 else self.exact * scalar
        own = self.form
        gram = own.gram and (scalar * own.gram[0], own.gram[1])
        return _planned(
            [self],
            self.shape,
            lambda: self.exact * scalar,
            lambda: self.floats.scaled(nearest(scalar)),
            Form(own.is_symmetric, own.is_semidefinite and scalar >= 0, gram),
        )

    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __add__(self, other: Any) -> Any:
        if not _may_wait(self, other):
            return self.exact + exact_form(other)
        forms = self.form, form_of(other)
        is_symmetric = all(form.is_symmetric for form in forms) or vars(self).get("T") is other
        return _planned(
            [self, other],
            self.shape,
            lambda: self.exact + exact_form(other),
            lambda: self.floats.plus(float_matrix(other)),
            Form(is_symmetric, all(form.is_semidefinite for form in forms)),
        )

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __matmul__(self, other: Any) -> Any:
        if getattr(other, "varies", False):
            return NotImplemented
        if isinstance(other, FlintVector):
            return DeferredVector.planned(
                self.shape[0],
                depth_of(other) + 1,
                lambda: self._times(other),
                lambda: self._times_in_doubles(other),
            )
        if not isinstance(other, DeferredMatrix) or not _may_wait(self, other):
            return self.exact @ exact_form(other)
        return _planned(
            [self, other],
            (self.shape[0], other.shape[1]),
            lambda: self.exact @ other.exact,
            lambda: self.floats.times(other.floats),
            Form(True, True, (fmpq(1), other)) if self.T is other else Form(),
        )

    def _times_in_doubles(self, v: FlintVector) -> Any:
        if self.form.gram:
            factor, A = self.form.gram
            return floats_of(factor * (A.T @ (A @ v)))
        return self.floats @ enclosed(v)

    def _times(self, v: FlintVector) -> FlintVector:
        """A vector that is known only as well as doubles are has no use for the exact matrix."""
        v = exact_form(v)
        if self.form.gram:
            factor, A = self.form.gram
            return exact_form(factor * (A.T @ (A @ v)))
        if v.denominator is None:
            with np.errstate(all="ignore"):
                mid, rad = floats_of(v)
                if rad.max() > _WIDE * np.abs(mid).max() > 0:
                    product = self.floats @ enclosed(v)
                    if np.isfinite(product.rad).all():
                        return as_balls(product)
        elif v.data.is_zero():
            return FlintVector.of(self.shape[0], 1, [0] * self.shape[0])
        return self.exact @ v


class DeferredDense(DeferredMatrix, FlintMatrix):
    def __new__(cls, data: Any, denominator: Any = None) -> Any:
        return FlintMatrix(data, denominator)  # what exact arithmetic makes of one is ordinary

    @property
    def shape(self) -> tuple[int, int]:  # type: ignore[override]
        return vars(self)["shape"]

    def entries(self) -> list[Any]:
        return self.exact.entries()


class DeferredSparse(DeferredMatrix, SparseMatrix):
    def __getattr__(self, name: str) -> Any:
        return self.exact.numerators if name == "numerators" else super().__getattr__(name)


def form_of(matrix: Any) -> Form:
    if isinstance(matrix, DeferredMatrix):
        return matrix.form
    rows = matrix.numerators if isinstance(matrix, SparseMatrix) else None
    if (
        rows is None
        or len(rows) != matrix.shape[1]
        or any(r.keys() - {i} for i, r in enumerate(rows))
    ):
        return Form()
    return Form(True, all(a * matrix.denominator >= 0 for row in rows for a in row.values()))


def _may_wait(matrix: DeferredMatrix, other: Any) -> bool:
    is_rational = isinstance(other, DeferredMatrix | SparseMatrix) or (
        isinstance(other, FlintMatrix) and other.denominator is not None
    )
    return is_rational and max(matrix.depth, depth_of(other)) < MAX_DEPTH


def _planned(operands: list[Any], shape: Any, exactly: Any, in_doubles: Any, form: Form) -> Any:
    is_sparse = all(isinstance(operand, SparseMatrix) for operand in operands)
    return _made(is_sparse, max(map(depth_of, operands)) + 1, shape, exactly, in_doubles, form)


def _made(
    is_sparse: bool, depth: int, shape: Any, exactly: Any, in_doubles: Any, form: Form
) -> Any:
    matrix = object.__new__(DeferredSparse if is_sparse else DeferredDense)
    fitted = _as_sparse if is_sparse else dense
    vars(matrix).update(shape=shape, depth=depth, form=form, _in_doubles=in_doubles)
    vars(matrix).update(_exactly=lambda: fitted(exactly()))
    return matrix


def _as_sparse(matrix: Any) -> SparseMatrix:
    if isinstance(matrix, SparseMatrix):
        return matrix
    rows = [{j: a for j, a in enumerate(row) if a} for row in matrix.data.tolist()]
    return SparseMatrix(rows, matrix.denominator, matrix.shape[1])


def deferred_inverse(matrix: Any, exactly: Callable[[], Any]) -> Any:
    """None unless the matrix is deferred, and its doubles show that it has an inverse."""
    if not isinstance(matrix, DeferredMatrix) or len({*matrix.shape}) > 1:
        return None
    with np.errstate(all="ignore"):
        floats = matrix.floats.inverse() if matrix.shape[0] <= MAX_INVERTED else None
    if floats is None:
        return None
    form = Form(matrix.form.is_symmetric, matrix.form.is_semidefinite)
    return _made(False, matrix.depth + 1, matrix.shape, exactly, lambda: floats, form)


def deferred_matrix(given: Any) -> Any:
    """For stored data, or a large rational matrix that a rule gives. Otherwise None."""
    matrix = _in_use.get(id(given)) or _from_data(given)
    if matrix is not None:
        vars(matrix)["given"] = given  # which keeps its id from being used again
        _in_use[id(given)] = matrix
    return matrix


def _from_data(given: Any) -> Any:
    form = Form()
    if not isinstance(given, DenseData | SparseData):
        is_large = hasattr(given, "squared_norm_bound") and np.prod(given.shape) >= LARGE_MATRIX
        if getattr(given, "factor", None) is not None and len(given) <= 5_000:
            return None  # the constants of a multiple of the identity are exact
        if not is_large or (bound := given.squared_norm_bound()) is None or bound > 1e300:
            return None
        form = Form(squared_norm_bound=_rational(bound))
    elif given.is_symmetric():
        form = Form(is_symmetric=True)
    shape = given.shape
    if isinstance(given, DenseData):
        if not is_worth_keeping_sparse(int(np.count_nonzero(given.doubles())), *shape):
            return _made(
                False,
                0,
                shape,
                lambda: FlintMatrix(*rationals(given.numbers, *shape)),
                lambda: FloatMatrix.of_nearest(given.doubles()),
                form,
            )
        given = given.without_zeros()

    def exactly() -> SparseMatrix:
        table = [{j: _rational(a) for j, a in row.items()} for row in given.by_rows()]
        return SparseMatrix.of(table, shape[1])

    mid = given.tocsr()
    is_sparse = is_worth_keeping_sparse(mid.nnz, *shape)
    return _made(is_sparse, 0, shape, exactly, lambda: FloatMatrix.of_nearest(mid), form)


def _rational(value: Any) -> fmpq:
    return fmpq(value.numerator, value.denominator)
