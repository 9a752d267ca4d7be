"""Resolvents, and the two usual ones: projections and proximal maps."""

from typing import Any

from refimpl.arithmetic import (
    Map,
    Matrix,
    Scalar,
    Vector,
    number,
)
from refimpl.parts.functions.base import Function
from refimpl.parts.memo import remembered
from refimpl.parts.operators.base import Operator, as_operator
from refimpl.parts.operators.monotone import NormalCone, Subdifferential
from refimpl.parts.sets.base import Set
from refimpl.parts.sets.polyhedra import AffineSet
from refimpl.parts.sets.slabs import Slab
from refimpl.parts.sets.whole import Whole
from refimpl.parts.subspaces import Subspace


class Resolvent(Operator):
    """(I + step A)⁻¹, for an operator A that may be set-valued, and a step > 0.

    It takes v to the x with v ∈ x + step A(x).
    """

    def __init__(self, operator: Operator | Map, step: Any = 1) -> None:
        self.operator, self.step = as_operator(operator), number(step)
        self.affine = self.operator.affine

    def __call__(self, x: Vector) -> Vector:
        return self.operator.resolve(x, self.step)

    def affine_form(self, n: int) -> tuple[Matrix, Vector] | None:
        if self.affine or self.operator.affine_form(n):
            return remembered(self, "form", n, lambda: self._probe(n))
        return None

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        return v - step * self.operator.resolve(v / (1 + step), self.step / (1 + step))

    def decouple(self, v: Vector, r: Scalar) -> Vector:
        return self.operator.resolve(v, self.step / r)


class Projection(Resolvent):
    """v ↦ the point of the set that is nearest v."""

    def __init__(self, set: Set) -> None:
        super().__init__(NormalCone(set))
        self.set = set
        self.affine = isinstance(set, Whole | AffineSet | Subspace) or (
            isinstance(set, Slab) and set.is_flat
        )

    def __call__(self, x: Vector) -> Vector:
        return self.set.project(x)


class Prox(Resolvent):
    """v ↦ the minimiser of step · f(x) + ‖x - v‖²/2, for the function f and a step > 0."""

    def __init__(self, function: Function, step: Any = 1) -> None:
        super().__init__(Subdifferential(function), step)
        self.function = function
