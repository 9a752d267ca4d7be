"""The subgradient projection."""

from collections.abc import Iterator
from typing import Any

from certify.parts import keys
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.parts import Set
from refimpl.parts.sets.sublevel import Sublevel


class SubgradientProjection(OperatorDescription):
    name = "subgradient-projection"
    describes = parts.SubgradientProjection
    keys = {"function": keys.FUNCTION}
    part: parts.SubgradientProjection

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.function, self.n)]

    def shapes(self) -> Iterator[Set]:
        yield Sublevel(self.part.function)
