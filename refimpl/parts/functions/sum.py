"""A sum of functions."""

from collections.abc import Sequence

from refimpl.arithmetic import (
    Matrix,
    Scalar,
    Vector,
    total,
)
from refimpl.parts.functions.base import Function, Lifted, gradient_form_of_sum
from refimpl.parts.functions.quadratic import Linear
from refimpl.parts.memo import remembered
from refimpl.solvers.system import System, Unknowns


class Sum(Function):
    """f₁ + ... + fₘ, for the functions.

    Its prox is not the composition of their proxes. Unless a closed form is known, it is found from
    the optimality conditions.
    """

    def __init__(self, functions: Sequence[Function]) -> None:
        self.functions = tuple(functions)
        self.differentiable = all(term.differentiable for term in self.functions)
        self.always_convex = all(term.always_convex for term in self.functions)
        self.homogeneous = all(term.homogeneous for term in self.functions)
        self.known_by_prox = any(term.known_by_prox for term in self.functions)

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
            if form := term.isotropic_form(len(v)):
                scale = 1 + step * form[0]
                return self._without(i).prox((v - step * form[1]) / scale, step / scale)
        for i, term in enumerate(self.functions):
            if all(map(term.shrinks_after, self._without(i).functions)):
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
