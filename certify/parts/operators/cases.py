"""An operator defined by cases: one inside a set, and another outside it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from certify import analysis
from certify.analysis import inclusions, polyhedra, rules
from certify.analysis.calculus.expressions import Expression, variables
from certify.analysis.calculus.values import Box, Guard, Values
from certify.analysis.calculus.vectors import (
    Entries,
)
from certify.analysis.polyhedra import is_subset
from certify.arithmetic.rigorous import rigorous
from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Bound, Jump, Solutions, combined
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    sq,
    surely_positive,
)
from refimpl.errors import STEP_FAILURES
from refimpl.parts import Operator, Set

if TYPE_CHECKING:
    from certify.analysis.domains import Domain


class Cases(OperatorDescription):
    name = "cases"
    describes = parts.Cases
    keys = {"set": keys.SET, "inside": keys.OPERATOR, "outside": keys.OPERATOR}

    def __init__(self, part: parts.Cases, n: int) -> None:
        super().__init__(part, n)
        self.set, self.branches = part.set, (part.inside, part.outside)

    def members(self) -> list[tuple[Any, int]]:
        return [(member, self.n) for member in (self.set, *self.branches)]

    def shapes(self) -> Iterator[Set]:
        for member in (self.set, self.branches[0]):
            yield from describe(member, self.n).shapes()

    def switches(self) -> Iterator[Set]:
        yield self.set

    def _images(self, x: Entries, guards: list[Guard]) -> Iterator[tuple[Expression, Expression]]:
        return zip(*(describe(U, self.n).image(x, guards) for U in self.branches), strict=True)

    def nonlinear_image(self, x: Entries, guards: list[Guard]) -> Entries:
        height = describe(self.set, self.n).height(x)
        glued = self._agree_on_faces()
        switch = height.through("gate") if glued else height.through("ramp").through("sign")
        return [a + switch * (b - a) for a, b in self._images(x, guards)]

    def _agree_on_faces(self) -> bool:
        found, complete = polyhedra.faces(self.set, self.n)
        for normal, offset in found if complete else ():
            if not surely_positive(sq(normal)):
                return False
            on_face = describe(parts.Hyperplane(normal, offset), self.n).projection(
                variables(self.n)
            )
            if any((a - b).expanded() for a, b in self._images(on_face, [])):
                return False
        return complete

    def _fixed_by_branches(self) -> list[Any]:
        return [inclusions.complete_fixed_set(U, self.n) for U in self.branches]

    def fixed_points(self) -> Solutions | None:
        (inner, outer), n = self._fixed_by_branches(), self.n
        if inner is None or outer is None:
            return None
        if is_subset(inner, outer, n) and is_subset(outer, inner, n):
            return Solutions(inner, complete=True)
        kept = inner if is_subset(inner, self.set, n) else parts.Intersection([inner, self.set])
        return Solutions(kept, complete=is_subset(outer, self.set, n))

    def quasi_firmness(self, z: Vector | None) -> Bound | None:
        rule, n = "both cases fix the point", self.n
        if z is not None:
            return combined((rules.firmness_if_fixed(U, z) for U in self.branches), min, rule)
        fixed = inclusions.complete_fixed_set(self.part, n)
        if fixed is None or not is_subset(fixed, self._fixed_by_branches()[1], n):
            return None
        return combined((rules.quasi_firmness(U, n) for U in self.branches), min, rule)

    def closed_with(self) -> tuple[list[tuple[Operator, int]], str]:
        inner, outer = inclusions.fixed_set(self.branches[0], self.n), self._fixed_by_branches()[1]
        is_fixed = inner and outer and is_subset(outer, inner.set, self.n)
        return self.members()[1:] if is_fixed else [], "the inner case fixes what the outer does"

    def jumps(self, domain: Domain) -> Iterator[Jump] | None:
        inside, outside = self.branches
        if not analysis.continuity.continuous(outside, domain).proved:
            return None
        return (
            Jump(p, d, outside(p), inside(p))
            for p, normal in domain.edge_points(self.set)
            if rigorous().is_exact_vector(p) and (d := domain.step_within(p, normal)) is not None
        )

    def least_move(self, box: Box, centre: Vector, radius: Scalar) -> Scalar:
        may = [True, True]
        with suppress(*STEP_FAILURES):
            heights = Values(box).of(describe(self.set, self.n).height(variables(self.n)))
            may = [heights.low <= 0, heights.high > 0]
        used = (U for U, is_used in zip(self.branches, may, strict=True) if is_used)
        return min(analysis.moduli.least_move(U, box, centre, radius) for U in used)
