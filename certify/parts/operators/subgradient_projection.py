"""The subgradient projection."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from certify import analysis
from certify.analysis import convexity, inclusions
from certify.analysis.calculus.intervals import INF, low
from certify.analysis.calculus.values import Box
from certify.parts import keys
from certify.parts.facts import Bound, Solutions
from certify.parts.operators.base import OperatorDescription
from certify.parts.sampling import Sampler
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    number,
    sqrt,
)
from refimpl.parts import Set
from refimpl.parts.sets.sublevel import Sublevel

if TYPE_CHECKING:
    from certify.analysis.calculus.subdivision import Effort
    from certify.analysis.decisions import Decision
    from certify.analysis.domains import Domain


class SubgradientProjection(OperatorDescription):
    name = "subgradient-projection"
    describes = parts.SubgradientProjection
    keys = {"function": keys.FUNCTION}
    part: parts.SubgradientProjection
    is_explicit = False

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any]:
        """Its function is negative at 0, so that there are fixed points."""
        pieces = random.matrix(2, n)
        kinked = {"type": "max-affine", "matrix": pieces, "offset": -1}
        smooth = {"type": "quadratic", "matrix": random.semidefinite(n, 1), "constant": -1}
        return {"function": random.choice([kinked, smooth])}

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.function, self.n)]

    def shapes(self) -> Iterator[Set]:
        yield Sublevel(self.part.function)

    def displacement(self, x: Vector) -> Scalar:
        return self.part.function(x)

    def _convex(self) -> str | None:
        return convexity.convex_function(self.part.function, self.n)

    def quasi_firmness(self, z: Vector | None) -> Bound | None:
        reason = self._convex()
        return (
            Bound(number(1), (reason, "a subgradient projection is a cutter")) if reason else None
        )

    def fixed_points(self) -> Solutions:
        return Solutions(Sublevel(self.part.function), complete=bool(self._convex()))

    def continuous(self, domain: Domain, effort: Effort) -> Decision | None:
        f, whole = self.part.function, analysis.domains.Domain(self.n)
        if (
            f.differentiable
            and self._convex()
            and analysis.continuity.continuous(parts.Subdifferential(f), whole).proved
            and inclusions.has_point(Sublevel(f), self.n)
        ):
            rule = "the subgradient projection of a smooth convex function is continuous"
            return analysis.decisions.by_rule(rule)
        return None

    def closed_at_zero(self, domain: Domain, effort: Effort) -> Decision:
        if self._convex() and analysis.continuity.is_finite(self.part.function, self.n):
            rule = "it is the subgradient projection of a finite convex function"
            return analysis.decisions.by_rule(rule)
        return super().closed_at_zero(domain, effort)

    def linear_shrinking(self, box: Box | None, most: int) -> Bound | None:
        if not inclusions.complete_fixed_set(self.part, self.n):
            return None
        return analysis.moduli.subgradient_delta(self.part.function, self.n, box, most)

    def least_move(self, box: Box, centre: Vector, radius: Scalar) -> Scalar | None:
        f = self.part.function
        if 0 < (slope := analysis.moduli.squared_slope(f, box)) < INF:
            return max(low(f(centre) / sqrt(number(slope)) - radius), number(0))
        return None
