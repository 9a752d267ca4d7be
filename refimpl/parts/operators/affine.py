"""The identity and affine maps."""

from typing import Any

from refimpl.arithmetic import (
    Matrix,
    Vector,
    current,
    vector,
    zeros,
)
from refimpl.parts.memo import remembered
from refimpl.parts.operators.base import Operator


class Identity(Operator):
    """x ↦ x."""

    affine = True

    def __call__(self, x: Vector) -> Vector:
        return x

    def affine_form(self, n: int) -> tuple[Matrix, Vector]:
        return remembered(self, "form", n, lambda: (current().identity(n), zeros(n)))


class Affine(Operator):
    """x ↦ matrix x + offset, for a square matrix. The offset is 0 by default.

    Its resolvent is v ↦ (I + step · matrix)⁻¹(v - step · offset).
    """

    affine = True

    def __init__(self, matrix: Any, offset: Any = None) -> None:
        self.matrix = current().matrix(matrix)
        self.offset = zeros(self.matrix.shape[0]) if offset is None else vector(offset)

    def __call__(self, x: Vector) -> Vector:
        return self.matrix @ x + self.offset

    def affine_form(self, n: int) -> tuple[Matrix, Vector]:
        return self.matrix, self.offset
