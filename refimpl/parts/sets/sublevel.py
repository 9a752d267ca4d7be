"""A sublevel set of a convex function."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, number
from refimpl.parts.functions.base import Function
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns


class Sublevel(Set):
    """The points where a convex function is at most `level`."""

    def __init__(self, function: Function, level: Any = 0) -> None:
        self.function, self.level = function, number(level)
        self.polyhedral = False

    def violation(self, v: Vector) -> Scalar:
        return self.function(v) - self.level

    def constrain(self, system: System, x: Unknowns) -> None:
        self.function.add_upper_bound(system, x, self.level)
