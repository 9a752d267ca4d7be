"""Batched vectors with one Euclidean radius for each row, in place of a radius for each entry.

They cost a third as much. They serve the claims, which are made of norms and inner products, and
strings of half-spaces, along which errors add up in length.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from certify.arithmetic.balls import EXACT, Ball
from certify.arithmetic.batch_data import float_matrix, is_matrix
from certify.arithmetic.batch_paths import MARGIN, Array, path
from certify.arithmetic.batch_values import BatchScalar, BatchVector, dot, lifted, unless_overflowed


class BallVector(BatchVector):
    """The error's length is at most `reach`. As each entry's radius, that serves all other uses."""

    __slots__ = ("_length", "_sum_of_squares")

    def __init__(self, mid: Array, reach: Array = 0.0, like: BallVector | None = None) -> None:
        """`like` has the same midpoint, and shares what it knows of it."""
        super().__init__(mid, reach)
        self.reach = reach
        self._sum_of_squares: Array = None if like is None else like._sum_of_squares
        self._length: Array = None if like is None else like._length

    @property
    def length(self) -> Array:
        """The midpoint's, with room for the squares that underflow."""
        if self._length is None:
            self._sum_of_squares = dot(self.mid, self.mid)
            self._length = np.sqrt(self._sum_of_squares + path().tiny)
        return self._length

    def farther(self, by: Array) -> BallVector:
        return BallVector(self.mid, self.reach + by, self)

    def take(self, rows: Array) -> BallVector:
        if self.mid.shape[1] == 1:
            return self
        return BallVector(
            self.mid[:, rows], self.reach[rows] if np.ndim(self.reach) else self.reach
        )

    def __neg__(self) -> BallVector:
        return BallVector(-self.mid, self.reach, self)

    def _sum(self, other: Any, mid: Array) -> BallVector:
        result = BallVector(mid)
        result.rad = result.reach = path().unit * result.length + self.reach + other.error_length()
        return result

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __rsub__(self, other: Any) -> Any:
        return NotImplemented if (a := lifted(other)) is None else self._sum(a, a.mid - self.mid)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, EXACT) and other in (0, 1):
            return self if other == 1 else BallVector(np.zeros((len(self), 1)))
        if (factor := lifted(other)) is None:
            return NotImplemented
        unit, tiny = path().unit, path().tiny
        reach = (factor.rad + unit * factor.size + tiny) * self.length + tiny
        reach = reach + (factor.size + MARGIN * factor.rad) * self.reach
        largest = 2 * factor.size * self.length
        return BallVector(factor.mid * self.mid, unless_overflowed(largest, reach))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, (*EXACT, Ball)):
            return super().__truediv__(other)
        return self * (1 / other) if isinstance(other, BatchScalar) else NotImplemented

    def _squared(self) -> BatchScalar:
        length, mid = self.length, self._sum_of_squares
        rad = (len(self) + 1) * path().unit * mid + (2 * length + MARGIN * self.reach) * self.reach
        return BatchScalar(mid, rad + path().tiny, mid)

    def __matmul__(self, other: Any) -> Any:
        if other is self:
            return super().__matmul__(self)
        if (b := lifted(other)) is None:
            return NotImplemented
        b = rounded(b)
        rad = self.length * ((len(self) + 1) * path().unit * b.length + b.reach)
        rad = rad + self.reach * (b.length + MARGIN * b.reach) + path().tiny
        return BatchScalar(dot(self.mid, b.mid), unless_overflowed(2 * self.length * b.length, rad))

    def __rmatmul__(self, other: Any) -> Any:
        if not is_matrix(other):
            return self @ other
        matrix, unit, tiny = float_matrix(other), path().unit, path().tiny
        path().coupled |= matrix.terms > 1
        path().inverts |= matrix.terms > 1 and matrix.condition is not None
        result = BallVector(matrix.mid @ self.mid)
        reach = matrix.norm * ((matrix.terms + 2) * unit * self.length + self.reach) + tiny
        if matrix.rad is not None:
            reach = reach + matrix.rad_norm * (self.length + MARGIN * self.reach)
        if matrix.condition is not None:
            reach = reach + matrix.condition_norm * unit * result.length
        return result.farther(unless_overflowed(2 * matrix.norm * self.length, reach))


def rounded(v: BatchVector) -> BallVector:
    """The same vector, with its box of errors inside a ball."""
    if isinstance(v, BallVector):
        return v
    return BallVector(v.mid, v.error_length())
