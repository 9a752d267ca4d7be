"""An operator defined by cases."""

from collections.abc import Iterator
from typing import Any

from certify.parts import keys
from certify.parts.description import describe
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.parts import Set


class Cases(OperatorDescription):
    name = "cases"
    describes = parts.Cases
    keys = {"set": keys.SET, "inside": keys.OPERATOR, "outside": keys.OPERATOR}
    part: parts.Cases

    def members(self) -> list[tuple[Any, int]]:
        return [(member, self.n) for member in (self.part.set, self.part.inside, self.part.outside)]

    def shapes(self) -> Iterator[Set]:
        for member in (self.part.set, self.part.inside):
            yield from describe(member, self.n).shapes()
