"""A sum of functions."""

from collections.abc import Mapping
from typing import Any

from certify.analysis import convexity, rules
from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries
from certify.analysis.definiteness import inertia
from certify.parts.description import describe, description_of
from certify.parts.facts import Bound, combined
from certify.parts.functions.base import FunctionDescription, Kinks, Place
from certify.parts.keys import Members
from refimpl import parts
from refimpl.arithmetic import Vector, total
from refimpl.parts import Function, Set

CONVEX_TERMS = "convex terms only add to the quadratic terms' slope"


class Sum(FunctionDescription):
    name = "sum"
    describes = parts.Sum
    keys = {"functions": Members("function", "list")}
    part: parts.Sum
    is_entrywise = True
    is_iterative = True

    def __init__(self, part: parts.Sum, n: int) -> None:
        super().__init__(part, n)
        self._each = [describe(term, n) for term in part.functions]
        self.is_finite = all(term.is_finite for term in self._each)
        self.is_piecewise_affine = all(term.is_piecewise_affine for term in self._each)

    @classmethod
    def may_have_kinks(cls, arguments: Mapping[str, Any]) -> bool:
        return any(
            description_of(f.build).may_have_kinks(f.arguments) for f in arguments["functions"]
        )

    def members(self) -> list[tuple[Any, int]]:
        return [(term, self.n) for term in self.part.functions]

    def terms(self) -> list[Function]:
        return [leaf for term in self._each for leaf in term.terms()]

    def convex(self) -> str | None:
        """One term's curvature may make up for another's."""
        reasons = [convexity.convex_function(f, self.n) for f in self.part.functions]
        if all(reasons) and self.part.always_convex:
            return reasons[0]
        if all(reasons) or ((floor := self.curvature_floor()) and inertia(floor.value).sign >= 0):
            return "a sum of convex functions is convex"
        return None

    def curvature_floor(self) -> Bound | None:
        if form := self.part.gradient_form(self.n):
            return Bound(form[0], ())
        return combined((term.curvature_floor() for term in self._each), total, CONVEX_TERMS)

    def smoothness(self) -> Bound | None:
        gradients = map(parts.Subdifferential, self.part.functions)
        return combined((rules.lipschitz(g, self.n) for g in gradients), total, "a sum adds κ")

    def domain(self) -> list[Set] | None:
        domains = [own for term in self._each if (own := term.domain()) is not None]
        return [s for own in domains for s in own] if len(domains) == len(self._each) else None

    def sure_subgradient(self, x: Vector) -> Vector:
        return total(term.sure_subgradient(x) for term in self._each)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        return total(f.any_subgradient(x, kinks, (*place, i)) for i, f in enumerate(self._each))

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        return expressions.total(term.value(x, guards) for term in self._each)

    def gradient(self, x: Entries, guards: list[Guard]) -> Entries:
        slopes = [term.gradient(x, guards) for term in self._each]
        return [expressions.total(column) for column in zip(*slopes, strict=True)]
