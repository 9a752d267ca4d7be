"""A relaxation I + α(U - I)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from certify import analysis
from certify.analysis import inclusions, models, rules
from certify.analysis.calculus.expressions import scalar
from certify.analysis.calculus.intervals import low
from certify.analysis.calculus.values import Box, Guard
from certify.analysis.calculus.vectors import (
    Entries,
)
from certify.arithmetic.rigorous import rigorous
from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Bound, Jump, Sector, Solutions
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    maximum,
    minimum,
    surely_nonnegative,
    surely_positive,
)
from refimpl.parts import Set

if TYPE_CHECKING:
    from certify.analysis.calculus.subdivision import Effort
    from certify.analysis.decisions import Decision
    from certify.analysis.domains import Domain


class Relaxation(OperatorDescription):
    name = "relaxation"
    describes = parts.Relaxation
    is_entrywise = True
    keys = {"operator": keys.OPERATOR, "alpha": keys.NUMBER}

    def __init__(self, part: parts.Relaxation, n: int) -> None:
        super().__init__(part, n)
        self.U, self.alpha = part.operator, part.alpha

    def members(self) -> list[tuple[Any, int]]:
        return [(self.U, self.n)]

    def nonlinear_image(self, x: Entries, guards: list[Guard]) -> Entries:
        alpha, image = scalar(self.alpha), describe(self.U, self.n).image(x, guards)
        return [a + alpha * (b - a) for a, b in zip(x, image, strict=True)]

    def _relaxed(self, inner: Bound | None) -> Bound | None:
        if inner is None or not surely_positive(self.alpha):
            return None
        rho = rigorous().bounds((1 + inner.value) / self.alpha - 1)[0]
        return inner.then(rho, "relaxing by α divides 1 + ρ by α")

    def firmness(self) -> Bound | None:
        return self._relaxed(rules.firmness(self.U, self.n))

    def quasi_firmness(self, z: Vector | None) -> Bound | None:
        return self._relaxed(rules.quasi_firmness(self.U, self.n, z))

    def lipschitz(self) -> Bound | None:
        inner, alpha = rules.lipschitz(self.U, self.n), self.alpha
        rule = "relaxing gives |1 − α| + ακ"
        return inner and inner.then(abs(1 - alpha) + abs(alpha) * inner.value, rule)

    def sector(self) -> Bound | None:
        if not (inner := describe(self.U, self.n).sector()):
            return None
        ends = [1 + self.alpha * (slope - 1) for slope in inner.value]
        return inner.then(Sector(minimum(*ends), maximum(*ends)), "relaxing is affine in U")

    def slope_bound(self, sign: int) -> Bound | None:
        inner = models.slope_bound(self.U, self.n, sign) if surely_nonnegative(self.alpha) else None
        I = current().identity(self.n)
        return inner and inner.then(I + self.alpha * (inner.value - I), "relaxing is affine in U")

    def fixed_points(self) -> Solutions | None:
        if surely_positive(abs(self.alpha)):
            return inclusions.fixed_set(self.U, self.n)
        return super().fixed_points()

    def keeps(self, C: Set) -> str | None:
        is_mean = surely_nonnegative(self.alpha * (1 - self.alpha))
        if is_mean and inclusions.maps_into(self.U, C, self.n):
            return "it is a mean of the identity and a map that keeps C"
        return None

    def continuous(self, domain: Domain, effort: Effort) -> Decision:
        return analysis.continuity.continuous(self.U, domain, effort)

    def closed_at_zero(self, domain: Domain, effort: Effort) -> Decision:
        if surely_positive(abs(self.alpha)):
            return describe(self.U, self.n).closed_at_zero(domain, effort)
        return super().closed_at_zero(domain, effort)

    def jumps(self, domain: Domain) -> Iterator[Jump]:
        for p, d, *images in analysis.continuity.jumps(self.U, domain):
            yield Jump(p, d, *(p + self.alpha * (image - p) for image in images))

    def linear_shrinking(self, box: Box | None, most: int) -> Bound | None:
        inner = analysis.moduli.linear_delta(self.U, self.n, box, most)
        rule = "relaxing multiplies δ by α"
        return inner and inner.then(low(abs(self.alpha) * inner.value), rule)

    def least_move(self, box: Box, centre: Vector, radius: Scalar) -> Scalar:
        return low(abs(self.alpha) * analysis.moduli.least_move(self.U, box, centre, radius))
