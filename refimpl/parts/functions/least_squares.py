"""The least-squares term."""

from functools import cached_property
from typing import Any

from refimpl.arithmetic import Matrix, Scalar, Vector, current, is_vector, number, sq, vector
from refimpl.parts.functions.base import Function
from refimpl.parts.functions.quadratic import resolvent_matrix
from refimpl.parts.memo import remembered

MAX_NORMAL_EQUATIONS = 2_000  # columns of a wide matrix


class LeastSquares(Function):
    """weight ‖Mx - rhs‖²/2.

    matrix: M, of any shape. A number stands for that multiple of the identity.
    rhs: one number for each row of M.
    weight: a number that is not negative. The default is 1.

    Its gradient is weight Mᵀ(Mx - rhs). With t = step · weight, its prox at v is the solution of
    (I + t MᵀM)x = v + t Mᵀ rhs. It is convex exactly, where a `quadratic` whose matrix MᵀM was
    computed in floats may not be.

    >>> LeastSquares([[1, 0], [0, 2]], [1, 2]).prox(vector([0, 0]), 1)
    array([0.5, 0.8])
    """

    differentiable = True

    def __init__(self, matrix: Any, rhs: Any, weight: Any = 1) -> None:
        self.rhs, self.weight = vector(rhs), number(weight)
        factor = getattr(matrix, "factor", None) if is_vector(matrix) else matrix
        self.factor: Scalar = None if factor is None else number(factor)
        self.matrix: Matrix = current().matrix(matrix) if factor is None else None

    def residual(self, x: Vector) -> Vector:
        return (self.matrix @ x if self.factor is None else self.factor * x) - self.rhs

    def _transposed(self, y: Vector) -> Vector:
        return self.matrix.T @ y if self.factor is None else self.factor * y

    def __call__(self, x: Vector) -> Scalar:
        return self.weight * sq(self.residual(x)) / 2

    def subgradient(self, x: Vector) -> Vector:
        return self.weight * self._transposed(self.residual(x))

    def prox(self, v: Vector, step: Scalar) -> Vector:
        t = step * self.weight
        if self.factor is not None:
            shift = remembered(self, "shift", t, lambda: t * self._transposed(self.rhs))
            return (v + shift) / (1 + t * self.factor * self.factor)
        # Most programs solve the normal equations, so an audit must allow for their rounding.
        is_usual = current().rounds and len(v) <= MAX_NORMAL_EQUATIONS
        if is_usual or len(v) <= len(self.rhs):
            return resolvent_matrix(self, self._gram, t) @ (v + t * self._transposed(self.rhs))
        # For a wide matrix, Woodbury's identity leaves a smaller system.
        rows = current().identity(len(self.rhs))
        inverse = remembered(self, "wide", t, lambda: current().inverse(rows + t * self._outer))
        return v - t * self._transposed(inverse @ self.residual(v))

    @cached_property
    def _gram(self) -> Matrix:
        if self.factor is not None:
            return self.factor * self.factor * current().identity(len(self.rhs))
        return self.matrix.T @ self.matrix

    @cached_property
    def _outer(self) -> Matrix:
        return self.matrix @ self.matrix.T

    def gradient_form(self, n: int) -> tuple[Matrix, Vector]:
        return self._form

    @cached_property
    def _form(self) -> tuple[Matrix, Vector]:
        return self.weight * self._gram, -self.weight * self._transposed(self.rhs)

    def isotropic_form(self, n: int) -> tuple[Scalar, Vector] | None:
        if self.factor is None:
            return None
        return self.weight * self.factor * self.factor, -self.weight * self._transposed(self.rhs)

    def maximiser(self, y: Vector) -> Vector:
        form = self.isotropic_form(len(y))
        return (y - form[1]) / form[0] if form and form[0] != 0 else super().maximiser(y)
