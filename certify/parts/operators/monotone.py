"""Set-valued monotone operators: normal cones and subdifferentials."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, ClassVar

from certify import analysis
from certify.analysis import convexity, rules
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import (
    Entries,
    no_formula,
)
from certify.analysis.properties import (
    MONOTONE,
)
from certify.arithmetic.exact import rigorous_in_scope
from certify.engine.problem import realise
from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Bound, Entrywise, Solutions, all_of
from certify.parts.functions.base import FunctionDescription
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.arithmetic import (
    Vector,
)
from refimpl.errors import STEP_FAILURES, DomainError
from refimpl.parts import Function
from refimpl.parts.bifunctions import Equilibrium

if TYPE_CHECKING:
    from certify.analysis.calculus.subdivision import Effort
    from certify.analysis.decisions import Decision
    from certify.analysis.domains import Domain


class NormalCone(OperatorDescription):
    name = "normal-cone"
    describes = parts.NormalCone
    keys = {"set": keys.SET}
    part: parts.NormalCone
    is_entrywise = True
    may_be_set_valued = True

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.set, self.n)]

    def monotone(self) -> str:
        return "a normal cone is monotone"

    def entrywise(self) -> Entrywise | None:
        return describe(self.part.set, self.n).entrywise()

    def zeros(self) -> Solutions:
        return Solutions(self.part.set, complete=True)

    def maximal(self, domain: Domain, effort: Effort) -> Decision:
        rule = "a closed convex set's normal cone is maximal"
        return analysis.continuity.if_not_empty([self.part.set], self.n, rule)


class Subdifferential(OperatorDescription):
    name = "subdifferential"
    describes: ClassVar[type] = parts.Subdifferential
    keys = {"function": keys.FUNCTION}
    part: parts.Subdifferential
    is_entrywise = True
    may_be_set_valued = True

    @classmethod
    def is_single_valued(cls, arguments: Mapping[str, Any]) -> bool:
        if arguments["function"].build.differentiable is True:  # whatever its data
            return True
        with rigorous_in_scope():
            return bool(realise(arguments["function"]).differentiable)

    @property
    def _function(self) -> FunctionDescription:
        return describe(self.part.function, self.n)

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.function, self.n)]

    def potential(self) -> Function:
        return self.part.function

    def nonlinear_image(self, x: Entries, guards: list[Guard]) -> Entries:
        if not self.part.single_valued:
            raise no_formula()
        return self._function.gradient(x, guards)

    def graph_point(self, v: Vector) -> tuple[Vector, Vector]:
        if not self.part.single_valued:
            with suppress(DomainError):
                return v, self._function.sure_subgradient(v)
        return super().graph_point(v)

    def monotone(self) -> str | None:
        reason = convexity.convex_function(self.part.function, self.n)
        return reason and f"{reason}; a convex function's subdifferential is monotone"

    def lipschitz(self) -> Bound | None:
        return self._function.smoothness()

    def cocoercivity(self) -> Bound | None:
        kappa = rules.lipschitz(self.part, self.n)
        if not kappa or not kappa.value > 0:
            return None
        reason = convexity.convex_function(self.part.function, self.n)
        rule = "a convex function's gradient has β = 1/κ"
        return Bound(1 / kappa.value, (reason, *kappa.rules, rule)) if reason else None

    def slope_bound(self, sign: int) -> Bound | None:
        return self._function.curvature_floor() if sign > 0 else None

    def zeros(self) -> Solutions | None:
        if (found := super().zeros()) or not rules.holds(MONOTONE, self.part, self.n):
            return found
        with suppress(*STEP_FAILURES):
            return self._function.minimisers()
        return None

    def continuous(self, domain: Domain, effort: Effort) -> Decision | None:
        if self.part.single_valued and rules.lipschitz(self.part, self.n):
            return analysis.decisions.by_rule("a Lipschitz gradient is continuous")
        return None

    def maximal(self, domain: Domain, effort: Effort) -> Decision | None:
        if self.part.affine_form(self.n):
            return None
        return analysis.continuity.closed_function(self.part.function, domain, effort)


class EquilibriumOperator(OperatorDescription):
    describes = Equilibrium
    part: Equilibrium
    may_be_set_valued = True

    def monotone(self) -> str | None:
        f, n = self.part.f, self.n
        reasons = [
            rules.monotone_bifunction(f, n),
            convexity.convex_bifunction(f, n, self.part.C),
            convexity.vanishes_on_diagonal(f, n),
        ]
        return all_of(reasons)

    def maximal(self, domain: Domain, effort: Effort) -> Decision:
        continuity, C = analysis.continuity, self.part.C
        on_C = analysis.domains.Domain(self.n, C, name="C")
        rule = "a continuous bifunction that is convex in y gives a maximal operator"
        found = continuity.continuous_bifunction(self.part.f, on_C, effort)
        return analysis.decisions.together([found, continuity.if_not_empty([C], self.n, rule)])
