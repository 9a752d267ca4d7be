"""Linear and quadratic functions."""

from typing import Any

from refimpl.arithmetic import Matrix, Scalar, Vector, current, number, vector, zeros
from refimpl.parts.functions.base import Function
from refimpl.parts.memo import remembered


class Linear(Function):
    """⟨vector, x⟩.

    Its prox is v - step · vector.
    """

    differentiable = True

    def __init__(self, vector: Any) -> None:
        self.vector = current().vector(vector)

    def __call__(self, x: Vector) -> Scalar:
        return self.vector @ x

    def subgradient(self, x: Vector) -> Vector:
        return self.vector

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return v - step * self.vector

    def gradient_form(self, n: int) -> tuple[Matrix, Vector]:
        return 0 * current().identity(n), self.vector


class Quadratic(Function):
    """⟨x, Mx⟩/2 + ⟨linear, x⟩ + constant, where M is the symmetric part of the matrix.

    It is convex if M is positive semidefinite. Its prox is (I + step M)⁻¹(v - step · linear).
    """

    differentiable = True
    always_convex = False

    def __init__(self, matrix: Any, linear: Any = None, constant: Any = 0) -> None:
        given = current().matrix(matrix)
        self.matrix, self.constant = (given + given.T) / 2, number(constant)
        self.linear = zeros(given.shape[0]) if linear is None else vector(linear)

    def __call__(self, x: Vector) -> Scalar:
        return x @ (self.matrix @ x) / 2 + self.linear @ x + self.constant

    def subgradient(self, x: Vector) -> Vector:
        return self.matrix @ x + self.linear

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return resolvent_matrix(self, self.matrix, step) @ (v - step * self.linear)

    def gradient_form(self, n: int) -> tuple[Matrix, Vector]:
        return self.matrix, self.linear


def resolvent_matrix(owner: object, matrix: Matrix, step: Scalar) -> Matrix:
    """(I + step matrix)⁻¹, computed once for each owner and step."""

    def build() -> Matrix:
        return current().inverse(current().identity(matrix.shape[0]) + step * matrix)

    return remembered(owner, "resolvent", step, build)
