"""Equilibrium bifunctions f(x, y), and what can be asked of them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

from certify import analysis
from certify.analysis import convexity, rules
from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression, variables
from certify.analysis.calculus.reading import read
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries, applied, no_formula, shifted
from certify.analysis.definiteness import inertia, symmetric
from certify.analysis.properties import MONOTONE
from certify.parts import keys
from certify.parts.description import Description, describe
from certify.parts.keys import Key, Members, optional
from refimpl import parts
from refimpl.arithmetic import Matrix, Vector, current
from refimpl.errors import STEP_FAILURES
from refimpl.formulas.expansion import expand
from refimpl.formulas.tree import KINKED, Formula, coordinates
from refimpl.parts import Operator, Set
from refimpl.parts.bifunctions import Bifunction, FormulaBifunction


class BifunctionDescription(Description):
    kind = "bifunction"
    describes: ClassVar[type] = Bifunction

    is_smooth = False  # in y

    def convex(self, C: Set | None) -> str | None:
        """Why f(x, ·) is convex on C for every x in C, or with None on the whole space."""
        return None

    def vanishes_on_diagonal(self) -> str | None:
        return None

    def monotone(self) -> str | None:
        """Why f(a, b) + f(b, a) <= 0."""
        form = rules.bifunction_matrices(self.part, self.n)
        if form and inertia(symmetric(form[0] - form[1])).sign >= 0:
            return "P − Q is semidefinite"
        return None

    def matrices(self) -> tuple[Matrix, Matrix] | None:
        """(P, Q) if f has the second derivative ∂²f/∂y∂x of ⟨Pa + Qb + q, b - a⟩."""
        return None

    def operator(self) -> Operator | None:
        """F, if f(x, y) = ⟨F(x) + Qy + q, y - x⟩."""
        return None

    def hessian(self) -> Matrix | None:
        """The Hessian in y, if it is constant and may not be 0."""
        return None

    def formula(self) -> Formula | None:
        return None

    def diagonal_operator(self) -> Operator | None:
        """x ↦ ∇₂f(x, x)."""
        return self.operator()

    def slope_operator(self) -> Operator | None:
        """An operator whose Jacobian is ∂²f/∂y∂x, if that depends on x alone."""
        return None

    def value(self, x: Entries, y: Entries, guards: list[Guard]) -> Expression:
        """As an expression. Raises Undecided if there is none."""
        raise no_formula()


class Variational(BifunctionDescription):
    name = "variational"
    describes: ClassVar[type] = parts.Variational
    keys: ClassVar[Mapping[str, Key | Members]] = {"F": keys.OPERATOR}
    is_smooth = True

    def operator(self) -> Operator:
        return self.part.F

    def slope_operator(self) -> Operator:
        return self.part.F

    def convex(self, C: Set | None) -> str | None:
        return "f is affine in y"

    def vanishes_on_diagonal(self) -> str:
        return "f has the factor y − x"

    def monotone(self) -> str | None:
        return rules.holds(MONOTONE, self.part.F, self.n)

    def matrices(self) -> tuple[Matrix, Matrix] | None:
        form = self.part.F.affine_form(self.n)
        return form and (form[0], 0 * form[0])

    def value(self, x: Entries, y: Entries, guards: list[Guard]) -> Expression:
        return _along(describe(self.operator(), self.n).image(x, guards), x, y)


def _along(slope: Entries, x: Entries, y: Entries) -> Expression:
    return expressions.total(g * (b - a) for g, a, b in zip(slope, x, y, strict=True))


class Cournot(Variational):
    name = "cournot"
    describes = parts.Cournot
    keys = {
        "F": keys.OPERATOR,
        "Q": keys.SQUARE_MATRIX._replace(sample=lambda random, n, _: random.semidefinite(n)),
        "q": optional(keys.PER_ENTRY),
    }

    def hessian(self) -> Matrix:
        return self.part.hessian

    def _plus(self, matrix: Matrix, offset: Vector = None) -> Operator:
        """F plus half an affine map."""
        doubled = parts.Composition([self.part.F, parts.Affine(2 * current().identity(self.n))])
        return parts.Mean([doubled, parts.Affine(matrix, offset)])

    def diagonal_operator(self) -> Operator:
        return self._plus(2 * self.part.Q, 2 * self.part.q)

    def slope_operator(self) -> Operator:
        return self._plus(-2 * self.part.Q.T)

    def convex(self, C: Set | None) -> str | None:
        return "Q is semidefinite" if inertia(self.hessian()).sign >= 0 else None

    def monotone(self) -> str | None:
        if reason := BifunctionDescription.monotone(self):
            return reason
        if inertia(-self.hessian()).sign >= 0:
            return super().monotone()
        return None if self.matrices() else analysis.couplings.is_monotone(self.part, self.n)

    def matrices(self) -> tuple[Matrix, Matrix] | None:
        form = super().matrices()
        return form and (form[0], self.part.Q)

    def value(self, x: Entries, y: Entries, guards: list[Guard]) -> Expression:
        f = self.part
        in_y = _along(shifted(applied(f.Q, y), f.q), x, y)
        return super().value(x, y, guards) + in_y


class Formulated(BifunctionDescription):
    name = "formula"
    describes = FormulaBifunction
    keys = {"value": keys.formula("xy", "x1 * (y1 - x1)", "y{n}^2 - x{n}^2")}

    def __init__(self, part: FormulaBifunction, n: int) -> None:
        super().__init__(part, n)
        self.is_smooth = part.value.kinds.isdisjoint(KINKED)
        self.x, self.y = coordinates("x", n), coordinates("y", n)

    def formula(self) -> Formula:
        return self.part.value

    def convex(self, C: Set | None) -> str | None:
        reason = convexity.convex_formula(self.formula(), self.y)
        return reason or analysis.hessians.is_convex_in_y(self.part, self.n, C)

    def vanishes_on_diagonal(self) -> str | None:
        cancels = not expand(self.formula().renamed(dict(zip(self.y, self.x, strict=True))))
        with suppress(*STEP_FAILURES):
            x = variables(self.n)
            cancels = cancels or not self.value(x, x, []).expanded()
        return "f(x, x) cancels term by term" if cancels else None

    def monotone(self) -> str | None:
        if rules.bifunction_matrices(self.part, self.n):
            return super().monotone()
        return analysis.couplings.is_monotone(self.part, self.n)

    def matrices(self) -> tuple[Matrix, Matrix] | None:
        G = analysis.couplings.constant_coupling(self.part, self.n)
        return None if G is None else (G, 0 * G)

    def value(self, x: Entries, y: Entries, guards: list[Guard]) -> Expression:
        return read(self.formula(), dict(zip(self.x + self.y, [*x, *y], strict=True)), guards)
