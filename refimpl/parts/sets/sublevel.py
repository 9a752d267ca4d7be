"""A sublevel set of a convex function."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, number
from refimpl.errors import DomainError, SubproblemError
from refimpl.parts.conditions import add_by_multiplier
from refimpl.parts.functions.base import Function
from refimpl.parts.sets.base import Set
from refimpl.parts.sets.multiplier import project_by_multiplier
from refimpl.solvers.system import System, Unknowns


class Sublevel(Set):
    """The points where f(x) <= level.

    function: f, which must be convex.
    level: a number. The default is 0.

    The projection of a point outside is the prox of λf, for the λ > 0 that brings f to the level.

    >>> from refimpl.parts import L1Norm
    >>> Sublevel(L1Norm([1, 2]), 1).project(current().vector([2, 3])).round(12)
    array([0.6, 0.2])
    """

    def __init__(self, function: Function, level: Any = 0) -> None:
        self.function, self.level = function, number(level)
        self.polyhedral = False

    def project(self, v: Vector) -> Vector:
        if self.function.known_by_prox:
            return current().proximal(lambda point, _: self._by_search(point), v, number(1))
        return super().project(v)

    def _by_search(self, v: Vector) -> Vector:
        if self.surely_contains(v):
            return v
        try:
            return project_by_multiplier(self.function, self.level, v)
        except DomainError:
            raise SubproblemError("this sublevel set needs a function that is finite") from None

    def violation(self, v: Vector) -> Scalar:
        try:
            return self.function(v) - self.level
        except DomainError:  # off its domain a function is +∞
            return number(1)

    def constrain(self, system: System, x: Unknowns) -> None:
        f = self.function
        if f.known_by_prox:
            add_by_multiplier(system, x, lambda v, t: (p := f.prox(v, t), f(p)), self.level)
        else:
            f.add_upper_bound(system, x, self.level)
