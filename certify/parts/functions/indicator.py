"""The indicator function of a set."""

from typing import Any

from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Entrywise, Solutions
from certify.parts.functions.base import BUILT_IN, FunctionDescription, Kinks, Place
from refimpl import parts
from refimpl.arithmetic import Vector
from refimpl.parts import Set


class Indicator(FunctionDescription):
    name = "indicator"
    describes = parts.Indicator
    keys = {"set": keys.SET}
    part: parts.Indicator
    is_entrywise = True

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.set, self.n)]

    def convex(self) -> str:
        return BUILT_IN

    def entrywise(self) -> Entrywise | None:
        return describe(self.part.set, self.n).entrywise()

    def minimisers(self) -> Solutions:
        return Solutions(self.part.set, complete=True)

    def indicates(self) -> Set:
        return self.part.set

    def domain(self) -> list[Set]:
        return [self.part.set]

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        if kinks.is_tie(self.part.set.violation(x), place):
            raise kinks.unknown(place)
        return self.part.subgradient(x)
