"""A sublevel set of a convex function."""

from collections.abc import Callable
from typing import Any

from certify.parts.description import describe
from certify.parts.facts import Faces
from certify.parts.sets.base import SetDescription
from refimpl.arithmetic import Scalar, Vector
from refimpl.parts.sets.sublevel import Sublevel


class SublevelSet(SetDescription):
    describes = Sublevel
    part: Sublevel
    is_iterative = True

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.function, self.n)]

    def faces(self) -> Faces:
        return describe(self.part.function, self.n).sublevel_faces(self.part.level)

    def level_function(self) -> Callable[[Vector], Scalar]:
        return self.part.violation
