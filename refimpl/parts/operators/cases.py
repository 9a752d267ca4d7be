"""An operator defined by cases."""

from refimpl.arithmetic import Map, Vector
from refimpl.parts.operators.base import Operator, as_operator
from refimpl.parts.sets.base import Set


class Cases(Operator):
    """x ↦ inside(x) for x in the set, and outside(x) elsewhere.

    It may jump at the boundary, which belongs to the set.
    """

    def __init__(self, set: Set, inside: Operator | Map, outside: Operator | Map) -> None:
        self.set, self.inside, self.outside = set, as_operator(inside), as_operator(outside)

    def __call__(self, x: Vector) -> Vector:
        return self.inside(x) if self.set.contains(x) else self.outside(x)
