"""The base class of functions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from refimpl.arithmetic import (
    Matrix,
    Scalar,
    Vector,
    current,
    entries,
    number,
    surely_zero,
    total,
    zeros,
)
from refimpl.errors import DomainError
from refimpl.parts.conditions import add_by_resolvent
from refimpl.parts.memo import remembered
from refimpl.solvers.system import System, Unknowns


@dataclass
class Lifted:
    """A function once its kinks are constraints: Σ terms + Σ smooth(x)."""

    terms: list[tuple[int, Scalar]] = field(default_factory=list)
    smooth: list["Function"] = field(default_factory=list)


class Function:
    """A subclass gives its value and a subgradient, `lift` if it has kinks, and perhaps `prox`."""

    differentiable = False
    always_convex = True  # whatever its data
    homogeneous = False  # convex, and f(cx) = c f(x) for c > 0, as a norm is
    known_by_prox = False  # `lift` leaves kinks in it, so that a subproblem must use its prox

    def __call__(self, x: Vector) -> Scalar:
        raise NotImplementedError

    def subgradient(self, x: Vector) -> Vector:
        """At a kink: 0 for a norm's entry at 0, and the first active piece of a maximum."""
        raise NotImplementedError

    def subgradient_at_tip(self, x: Vector) -> Vector:
        """For a formula that has no gradient at x: a norm in it takes 0 at its tip."""
        return self.subgradient(x)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        """The minimiser of step f(x) + ‖x - v‖²/2."""
        n = len(v)

        def build() -> System:
            system = System()
            x = system.unknowns(n)
            system.add_scaled(x, x, 1 / step)
            self.add_subdifferential(system, x)
            return system

        def solve(point: Vector) -> Vector:
            system = remembered(self, f"prox_{n}", step, build)
            return system.solve(range(n), shift=-point / step, guess=point)

        return current().nonexpansive(solve, v) if self.always_convex else solve(v)

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        """(M, b) if the gradient is Mx + b."""
        return None

    def isotropic_form(self, n: int) -> tuple[Scalar, Vector] | None:
        """(c, b) if the gradient is cx + b for a number c >= 0. A sum's prox absorbs it."""
        return None

    def shrinks_after(self, other: "Function") -> bool:
        """Whether its prox keeps the other's subgradients, so that their sum's prox is both."""
        return False

    def conjugate(self, y: Vector) -> Scalar:
        """f*(y), the supremum of ⟨x, y⟩ - f(x), for a convex f."""
        if not self.homogeneous:
            x = self.maximiser(y)
            return x @ y - self(x)
        beyond = self.prox(y, number(1))  # y minus its projection on the domain of f*
        if beyond @ beyond > 0:
            raise DomainError("the conjugate of a norm is infinite outside the dual ball")
        return number(0)

    def maximiser(self, y: Vector) -> Vector:
        """An x at which y is a subgradient."""

        def build() -> System:
            system = System()
            self.add_subdifferential(system, system.unknowns(len(y)))
            return system

        return remembered(self, "maximiser", len(y), build).solve(range(len(y)), -y, guess=y)

    def is_affine(self, n: int) -> bool:
        return _is_affine(self.gradient_form(n))

    def lift(self, system: System, x: Unknowns) -> Lifted:
        return Lifted(smooth=[self])

    def add_subdifferential(self, system: System, x: Unknowns) -> None:
        lifted = self.lift(system, x)
        for j, coefficient in lifted.terms:
            system.add(j, constant=coefficient)
        for function in lifted.smooth:
            if form := function.gradient_form(len(x)):
                system.add_matrix(x, x, form[0])
                system.add_constant(x, form[1])
            else:
                function.add_curved_gradient(system, x)

    def add_curved_gradient(self, system: System, x: Unknowns) -> None:
        """Add the gradient, and mark the corners at which there is none."""
        if self.known_by_prox:
            add_by_resolvent(system, x, lambda v: self.prox(v, number(1)))
        else:
            system.add_map(x, x, self.subgradient)

    def add_upper_bound(
        self, system: System, x: Unknowns, bound: Scalar, unknown: int | None = None
    ) -> None:
        """Require f(x) <= bound, plus an unknown if one is given."""
        lifted, origin = self.lift(system, x), zeros(len(x))
        terms = lifted.terms + ([] if unknown is None else [(unknown, -1)])

        def value(v: Vector) -> Scalar:
            return total(term(v) for term in lifted.smooth)

        def gradient(v: Vector) -> Vector:
            return total(term.subgradient(v) for term in lifted.smooth)

        if not lifted.smooth:
            system.require(terms, bound)
        elif _is_affine(gradient_form_of_sum(lifted.smooth, len(x))):
            slopes = zip(x, entries(gradient(origin)), strict=True)
            system.require([*terms, *slopes], bound - value(origin))
        else:
            system.require_curved(x, value, gradient, terms, bound)


def gradient_form_of_sum(terms: Sequence[Function], n: int) -> tuple[Matrix, Vector] | None:
    forms = [form for term in terms if (form := term.gradient_form(n))]
    if len(forms) < len(terms):
        return None
    return total(form[0] for form in forms), total(form[1] for form in forms)


def _is_affine(form: tuple[Matrix, Vector] | None) -> bool:
    return form is not None and all(surely_zero(a) for r in current().rows(form[0]) for a in r)
