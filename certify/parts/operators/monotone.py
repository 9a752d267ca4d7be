"""Set-valued monotone operators: normal cones and subdifferentials."""

from collections.abc import Mapping
from typing import Any, ClassVar

from certify.arithmetic.exact import rigorous_in_scope
from certify.engine.problem import realise
from certify.parts import keys
from certify.parts.operators.base import OperatorDescription
from refimpl import parts


class NormalCone(OperatorDescription):
    name = "normal-cone"
    describes = parts.NormalCone
    keys = {"set": keys.SET}
    part: parts.NormalCone

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.set, self.n)]


class Subdifferential(OperatorDescription):
    name = "subdifferential"
    describes: ClassVar[type] = parts.Subdifferential
    keys = {"function": keys.FUNCTION}
    part: parts.Subdifferential

    @classmethod
    def is_single_valued(cls, arguments: Mapping[str, Any]) -> bool:
        if arguments["function"].build.differentiable is True:  # whatever its data
            return True
        with rigorous_in_scope():
            return bool(realise(arguments["function"]).differentiable)

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.function, self.n)]
