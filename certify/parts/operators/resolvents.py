"""Resolvents, and the usual ones: projections, proximal maps, and those of bifunctions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from numpy.random import Generator

from certify import analysis
from certify.analysis import polyhedra, rules
from certify.analysis.calculus.values import Box, Guard
from certify.analysis.calculus.vectors import (
    Entries,
    no_formula,
)
from certify.analysis.properties import (
    MONOTONE,
)
from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Bound, Sector, Solutions
from certify.parts.keys import Members, optional
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    number,
    surely_positive,
)
from refimpl.parts import Operator, Set
from refimpl.parts.memo import remembered

if TYPE_CHECKING:
    from certify.analysis.calculus.subdivision import Effort
    from certify.analysis.decisions import Decision
    from certify.analysis.domains import Domain


STEP = optional(keys.POSITIVE)


class Resolvent(OperatorDescription):
    name = "resolvent"
    describes: ClassVar[type] = parts.Resolvent
    keys = {"operator": Members("operator"), "step": STEP}
    part: parts.Resolvent
    is_entrywise = True
    is_explicit = False

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.operator, self.n)]

    def called(self) -> list[Operator]:
        return []

    def resolves(self) -> tuple[Operator, Scalar]:
        return self.part.operator, self.part.step

    def nonlinear_image(self, x: Entries, guards: list[Guard]) -> Entries:
        if (f := describe(self.part.operator, self.n).potential()) is None:
            raise no_formula()
        return describe(f, self.n).prox(x, self.part.step)

    def _of_monotone(self) -> str | None:
        return rules.holds(MONOTONE, self.part.operator, self.n)

    def firmness(self) -> Bound | None:
        rule = "a monotone operator's resolvent is firmly nonexpansive"
        return Bound(number(1), (reason, rule)) if (reason := self._of_monotone()) else None

    def _modulus(self) -> Bound | None:
        """An η of its operator with 1 + step · η > 0. It is negative for a weakly convex f."""
        eta = rules.strong_monotonicity(self.part.operator, self.n)
        if eta and eta.value < 0 and (reason := self._of_monotone()):
            return Bound(number(0), (reason,))
        return eta if eta and surely_positive(1 + self.part.step * eta.value) else None

    def sector(self) -> Bound | None:
        """A gradient's slopes lie between η and κ, and its resolvent has 1/(1 + step · slope)."""
        return remembered(self.part, "sector", self.n, self._sector)

    def _sector(self) -> Bound | None:
        A, n, step = self.part.operator, self.n, self.part.step
        if not (eta := self._modulus()):
            return None
        high = 1 / (1 + step * eta.value)
        found = eta.then(Sector(number(0), high), "a resolvent has κ = 1/(1 + step · η)")
        if not (kappa := describe(A, n).potential() and rules.lipschitz(A, n)):
            return found
        rule = "the prox of a function with a κ-Lipschitz gradient has slopes from 1/(1 + step · κ)"
        return Bound(Sector(1 / (1 + step * kappa.value), high), (*found.rules, *kappa.rules, rule))

    def fixed_points(self) -> Solutions | None:
        return super().fixed_points() or describe(self.part.operator, self.n).zeros()

    def continuous(self, domain: Domain, effort: Effort) -> Decision | None:
        if not (self._of_monotone() or self._modulus()):
            return None
        whole = analysis.domains.Domain(self.n)
        inner = analysis.continuity.maximal(self.part.operator, whole, effort)
        return inner.then("a maximal monotone operator's resolvent is continuous")

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return super().special_points(random, self.part.step)


class Projection(Resolvent):
    name = "projection"
    describes = parts.Projection
    keys = {"set": keys.SET}
    part: parts.Projection

    def projects_on(self) -> Set:
        return self.part.set

    def range_within(self) -> Set:
        return self.part.set

    def nonlinear_image(self, x: Entries, guards: list[Guard]) -> Entries:
        return describe(self.part.set, self.n).projection(x)

    def firmness(self) -> Bound:
        return Bound(number(1), ("a projection is firmly nonexpansive",))

    def sector(self) -> None:
        """Its firmness says as much."""

    def fixed_points(self) -> Solutions:
        return Solutions(self.part.set, complete=True)

    def keeps(self, C: Set) -> str | None:
        is_kept = polyhedra.is_subset(C, self.part.set, self.n)
        return "it projects on a superset of C" if is_kept else None

    def linear_shrinking(self, box: Box | None, most: int) -> Bound:
        return Bound(number(1), ("a projection moves x by its distance",))


class Prox(Resolvent):
    name = "prox"
    describes = parts.Prox
    keys = {"function": keys.FUNCTION, "step": STEP}


class EquilibriumResolvent(Resolvent):
    name = "equilibrium-resolvent"
    describes = parts.EquilibriumResolvent
    keys = {"f": Members("bifunction"), "C": keys.SET, "step": STEP}
    part: parts.EquilibriumResolvent
    is_iterative = True

    def range_within(self) -> Set:
        return self.part.C
