"""Compositions and means of operators on one space."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from certify import analysis
from certify.analysis import inclusions, models, rules
from certify.analysis.calculus.values import Box, Guard
from certify.analysis.calculus.vectors import (
    Entries,
    dot,
)
from certify.analysis.properties import (
    MONOTONE,
)
from certify.arithmetic.rigorous import rigorous
from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Bound, Impostor, Solutions, all_of, combined
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    surely_zero,
    total,
    vector,
)
from refimpl.parts import Operator, Set

if TYPE_CHECKING:
    from certify.analysis.calculus.subdivision import Effort
    from certify.analysis.decisions import Decision
    from certify.analysis.domains import Domain


class Combination(OperatorDescription):
    """Strongly quasi-nonexpansive members with a common fixed point fix nothing else together."""

    is_entrywise = True
    operators: Sequence[Operator]  # those that take part
    continuous_on_domain = False  # its members are given points of its own domain

    def members(self) -> list[tuple[Any, int]]:
        return [(member, self.n) for member in self.operators]

    def joint_firmness(self, bounds: Iterable[Bound | None]) -> Bound | None:
        raise NotImplementedError

    def firmness(self) -> Bound | None:
        return self.joint_firmness(rules.firmness(U, self.n) for U in self.operators)

    def quasi_firmness(self, z: Vector | None) -> Bound | None:
        if z is not None:
            return self.joint_firmness(rules.firmness_if_fixed(U, z) for U in self.operators)
        if not inclusions.complete_fixed_set(self.part, self.n):
            return None
        return self.joint_firmness(rules.quasi_firmness(U, self.n) for U in self.operators)

    def fixed_points(self) -> Solutions | None:
        if found := super().fixed_points():
            return found
        each = [own for U in self.operators if (own := inclusions.fixed_set(U, self.n))]
        if len(each) < len(self.operators):
            return None
        bounds = (rules.quasi_firmness(U, self.n) for U in self.operators)
        complete = all(own.complete for own in each) and all(b and b.value > 0 for b in bounds)
        return Solutions(parts.Intersection([own.set for own in each]), complete)

    def keeps(self, C: Set) -> str | None:
        each_keeps = all(inclusions.maps_into(U, C, self.n) for U in self.operators)
        return "its members keep C" if each_keeps else None

    def continuous(self, domain: Domain, effort: Effort) -> Decision | None:
        place = domain if self.continuous_on_domain else analysis.domains.Domain(self.n)
        each = (analysis.continuity.continuous(U, place, effort) for U in self.operators)
        return analysis.decisions.if_all_proved(each)

    def closed_with(self) -> tuple[list[tuple[Operator, int]], str]:
        shares = inclusions.complete_fixed_set(self.part, self.n) and rules.quasi_firmness(
            self.part, self.n
        )
        rule = "means and compositions keep it (Theorems 4.10, 4.11)"
        return self.members() if shares else [], rule

    def linear_shrinking(self, box: Box | None, most: int) -> Bound | None:
        return analysis.moduli.family_delta(self.part, self.n, box, most)


class Composition(Combination):
    name = "composition"
    describes = parts.Composition
    keys = {"operators": keys.OPERATORS}

    def __init__(self, part: parts.Composition, n: int) -> None:
        super().__init__(part, n)
        self.operators = part.operators

    def family(self) -> tuple[list[Operator], None]:
        return list(self.operators), None

    def nonlinear_image(self, x: Entries, guards: list[Guard]) -> Entries:
        for member in self.operators:
            x = describe(member, self.n).image(x, guards)
        return x

    def joint_firmness(self, bounds: Iterable[Bound | None]) -> Bound | None:
        def rho(values: list[Scalar]) -> Scalar:
            if len(values) == 1 or min(values) == 0:
                return min(values)
            return None if min(values) < 0 else 1 / sum(1 / value for value in values)

        return combined(bounds, rho, "a composition adds 1/ρ")

    def lipschitz(self) -> Bound | None:
        each = (rules.lipschitz(U, self.n) for U in self.operators)
        return combined(each, math.prod, "a composition multiplies κ")

    def range_within(self) -> Set | None:
        return describe(self.operators[-1], self.n).range_within()

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "A composition is reversed: its last operator is applied first."
        backwards = {"operators": arguments["operators"][::-1]}
        yield Impostor("reversed-string", words, parts.Composition, backwards)


class Mean(Combination):
    name = "mean"
    describes = parts.Mean
    keys = {"operators": keys.OPERATORS, "weights": keys.convex_weights("operators")}
    continuous_on_domain = True

    def __init__(self, part: parts.Mean, n: int) -> None:
        super().__init__(part, n)
        pairs = [p for p in zip(part.operators, part.weights, strict=True) if not surely_zero(p[1])]
        self.operators, self.weights = [U for U, _ in pairs], [weight for _, weight in pairs]

    def _mean(self, values: Iterable[Any]) -> Any:
        return total(w * value for w, value in zip(self.weights, values, strict=True))

    def family(self) -> tuple[list[Operator], list[Scalar]]:
        return list(self.operators), self.weights

    def nonlinear_image(self, x: Entries, guards: list[Guard]) -> Entries:
        """A member of weight 0 is computed too, so its guards count."""
        mean: Any = self.part
        images = [describe(U, self.n).image(x, guards) for U in mean.operators]
        return [dot(vector(mean.weights), column) for column in zip(*images, strict=True)]

    def joint_firmness(self, bounds: Iterable[Bound | None]) -> Bound | None:
        def rho(values: list[Scalar]) -> Scalar:
            if min(values) <= -1:
                return values[0] if len(values) == 1 else None
            return rigorous().bounds(1 / self._mean(1 / (1 + value) for value in values) - 1)[0]

        return combined(bounds, rho, "a mean averages 1/(1 + ρ)")

    def monotone(self) -> str | None:
        return all_of(rules.holds(MONOTONE, U, self.n) for U in self.operators)

    def lipschitz(self) -> Bound | None:
        each = (rules.lipschitz(U, self.n) for U in self.operators)
        return combined(each, self._mean, "a mean averages κ")

    def slope_bound(self, sign: int) -> Bound | None:
        each = (models.slope_bound(U, self.n, sign) for U in self.operators)
        return combined(each, self._mean, "a mean averages its members' slopes")

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The operators are added up: a sum in place of their mean."
        ones = [1] * len(arguments["operators"])
        yield Impostor("sum-for-mean", words, parts.Mean, {**arguments, "weights": ones})
