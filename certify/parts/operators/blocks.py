"""Operators that each act on their own block of entries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from numpy.random import Generator

from certify import analysis
from certify.analysis import inclusions, models, rules
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import (
    Entries,
)
from certify.analysis.properties import (
    MONOTONE,
)
from certify.parts import keys
from certify.parts.description import blockwise_points, describe, description_of
from certify.parts.facts import (
    Bound,
    Solutions,
    all_of,
    combined,
)
from certify.parts.keys import Members
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.arithmetic import (
    Vector,
    current,
)
from refimpl.parts import Operator
from refimpl.parts.sets import chunks

if TYPE_CHECKING:
    from certify.analysis.calculus.subdivision import Effort
    from certify.analysis.decisions import Decision
    from certify.analysis.domains import Domain


LEAST_RHO = "blocks have the least ρ of their members"


class Blocks(OperatorDescription):
    name = "blocks"
    describes = parts.Blocks
    is_entrywise = True
    keys = {"sizes": keys.SIZES, "operators": Members("operator", "blocks")}
    may_be_set_valued = True

    def __init__(self, part: parts.Blocks, n: int) -> None:
        super().__init__(part, n)
        self.operators, self.sizes = part.operators, part.block_sizes(n)

    @classmethod
    def is_single_valued(cls, arguments: Mapping[str, Any]) -> bool:
        members = arguments["operators"]
        return all(description_of(m.build).is_single_valued(m.arguments) for m in members)

    def blocks(self) -> list[tuple[Operator, int]]:
        return list(zip(self.operators, self.sizes, strict=True))

    members = blocks

    def _with(self, pieces: Iterable[Any]) -> Iterator[tuple[Operator, int, Any]]:
        return zip(self.operators, self.sizes, pieces, strict=True)

    def nonlinear_image(self, x: Any, guards: list[Guard]) -> Entries:
        each = self._with(chunks(x, self.sizes))
        return [u for U, size, block in each for u in describe(U, size).image(block, guards)]

    def graph_point(self, v: Vector) -> tuple[Vector, Vector]:
        each = self._with(current().split(v, self.sizes))
        points, values = zip(
            *(describe(U, n).graph_point(block) for U, n, block in each), strict=True
        )
        return current().join(points), current().join(values)

    def firmness(self) -> Bound | None:
        return combined((rules.firmness(*block) for block in self.blocks()), min, LEAST_RHO)

    def quasi_firmness(self, z: Vector | None) -> Bound | None:
        each = self._with([None] * len(self.sizes) if z is None else current().split(z, self.sizes))
        return combined((rules.quasi_firmness(*block) for block in each), min, LEAST_RHO)

    def monotone(self) -> str | None:
        return all_of(rules.holds(MONOTONE, *block) for block in self.blocks())

    def lipschitz(self) -> Bound | None:
        each = (rules.lipschitz(*block) for block in self.blocks())
        return combined(each, max, "blocks have the largest κ of their members")

    def slope_bound(self, sign: int) -> Bound | None:
        return models.block_diagonal(models.slope_bound(*block, sign) for block in self.blocks())

    def fixed_points(self) -> Solutions | None:
        if found := super().fixed_points():
            return found
        each = [own for block in self.blocks() if (own := inclusions.fixed_set(*block))]
        if len(each) < len(self.sizes):
            return None
        fixed = parts.Product([own.set for own in each], self.sizes)
        return Solutions(fixed, all(own.complete for own in each))

    def continuous(self, domain: Domain, effort: Effort) -> Decision | None:
        judge, whole = analysis.continuity.continuous, analysis.domains.Domain
        return analysis.decisions.if_all_proved(
            judge(U, whole(n), effort) for U, n in self.blocks()
        )

    def closed_with(self) -> tuple[list[tuple[Operator, int]], str]:
        return self.blocks(), "blocks have it if each member has"

    def maximal(self, domain: Domain, effort: Effort) -> Decision | None:
        if self.part.single_valued:
            return None
        judge, whole = analysis.continuity.maximal, analysis.domains.Domain
        return analysis.decisions.together(judge(U, whole(n), effort) for U, n in self.blocks())

    def linear_shrinking(self, box: Any, most: int) -> Bound | None:
        each = self._with([None] * len(self.sizes) if box is None else chunks(box, self.sizes))
        deltas = (analysis.moduli.linear_delta(*block, most) for block in each)
        return combined(deltas, min, "blocks have the least δ")

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return blockwise_points(self.members(), random, step)
