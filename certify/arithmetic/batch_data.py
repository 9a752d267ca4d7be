"""A problem's exact data as doubles, converted once for all batches."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

from certify.arithmetic.arrays import FlintMatrix
from certify.arithmetic.deferred import float_matrix, floats_of
from certify.arithmetic.deferred_matrices import deferred_inverse
from certify.arithmetic.doubles import NORMAL, Doubles, FloatMatrix, nearest
from certify.arithmetic.exact import Flint
from certify.arithmetic.sparse import dense
from refimpl.errors import Undecided

__all__ = [
    "NORMAL",
    "Doubles",
    "FloatMatrix",
    "LazyInverse",
    "float_matrix",
    "floats_of",
    "is_matrix",
    "nearest",
]

_INVERSE_BITS = 192
_NEGLIGIBLE = 2.0**-128  # of an inverse's largest entry


class LazyInverse:
    """An inverse or a right inverse. It is computed exactly only if an exact operand needs it.

    At n = 100 that takes seconds, and the balls that serve the filter take a hundredth of that.
    """

    def __init__(self, given: FlintMatrix, invert: Callable[[FlintMatrix], FlintMatrix]) -> None:
        self._given, self._invert, self.shape = given, invert, given.shape[::-1]
        enclosed = self._from_doubles() or self._from_balls()
        self.floats = enclosed or FloatMatrix.of(dense(self.exact), float_matrix(given))

    def _from_doubles(self) -> FloatMatrix | None:
        inverse = deferred_inverse(self._given, lambda: self.exact)
        return inverse and FloatMatrix(
            inverse.floats.mid, inverse.floats.rad, float_matrix(self._given)
        )

    def _from_balls(self) -> FloatMatrix | None:
        with Flint(_INVERSE_BITS), suppress(Undecided):
            balls = self._invert(FlintMatrix(dense(self._given).balls()))
            floats = FloatMatrix.of(balls, float_matrix(self._given))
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
