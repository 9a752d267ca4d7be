"""A sum of functions."""

from collections.abc import Sequence

from refimpl.arithmetic import (
    Matrix,
    Scalar,
    Vector,
    total,
)
from refimpl.parts.functions.base import Function, Lifted, gradient_form_of_sum
from refimpl.parts.functions.l1 import L1Norm
from refimpl.parts.functions.l2 import L2Norm
from refimpl.parts.functions.quadratic import Linear
from refimpl.parts.memo import remembered
from refimpl.solvers.system import System, Unknowns


class Sum(Function):
    """The sum of the functions."""

    def __init__(self, functions: Sequence[Function]) -> None:
        self.functions = tuple(functions)
        self.differentiable = all(term.differentiable for term in self.functions)
        self.always_convex = all(term.always_convex for term in self.functions)

    def __call__(self, x: Vector) -> Scalar:
        return total(term(x) for term in self.functions)

    def subgradient(self, x: Vector) -> Vector:
        return total(term.subgradient(x) for term in self.functions)

    def subgradient_at_tip(self, x: Vector) -> Vector:
        return total(term.subgradient_at_tip(x) for term in self.functions)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        if len(self.functions) == 1:
            return self.functions[0].prox(v, step)
        for i, term in enumerate(self.functions):
            if isinstance(term, Linear):
                return self._without(i).prox(v - step * term.vector, step)
        for i, term in enumerate(self.functions):
            if isinstance(term, L2Norm) and all(
                isinstance(other, L1Norm | L2Norm) for other in self.functions
            ):  # scaling toward 0 leaves a norm's subgradients as they are
                return term.prox(self._without(i).prox(v, step), step)
        return super().prox(v, step)

    def _without(self, i: int) -> "Sum":
        return remembered(
            self, "rest", i, lambda: Sum(self.functions[:i] + self.functions[i + 1 :])
        )

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        return gradient_form_of_sum(self.functions, n)

    def lift(self, system: System, x: Unknowns) -> Lifted:
        parts = [term.lift(system, x) for term in self.functions]
        return Lifted([t for p in parts for t in p.terms], [f for p in parts for f in p.smooth])
