"""A sublevel set of a convex function."""

from collections.abc import Callable
from typing import Any

from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Faces
from certify.parts.functions.transforms import require_convex
from certify.parts.keys import Arguments, Value, optional
from certify.parts.sampling import Sampler
from certify.parts.sets.base import SetDescription
from refimpl.arithmetic import Scalar, Vector
from refimpl.parts.sets.sublevel import Sublevel


class SublevelSet(SetDescription):
    name = "sublevel"
    describes = Sublevel
    keys = {"function": keys.FUNCTION, "level": optional(keys.NUMBER)}
    part: Sublevel
    is_iterative = True

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        require_convex(table, arguments["function"], n, "its sublevel set may not be convex")

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any]:
        name = random.choice(["l1", "l2", "huber", "group-l2", "sorted-l1"])
        return {"function": random.part("function", n, name), "level": random.number(0.25)}

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.function, self.n)]

    def faces(self) -> Faces:
        return describe(self.part.function, self.n).sublevel_faces(self.part.level)

    def level_function(self) -> Callable[[Vector], Scalar]:
        return self.part.violation
