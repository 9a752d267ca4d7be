"""A box."""

from functools import cached_property
from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, is_infinite
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns


class Box(Set):
    """lower <= x <= upper, entry by entry. A bound may be infinite.

    The projection clips each entry to its bounds.

    >>> Box([0, 0], [1, float("inf")]).project(current().vector([2, -3]))
    array([1., 0.])
    """

    def __init__(self, lower: Any, upper: Any) -> None:
        self.lower, self.upper = current().limits(lower), current().limits(upper)

    def project(self, v: Vector) -> Vector:
        return current().clip(v, self.lower, self.upper)

    def violation(self, v: Vector) -> Scalar:
        return current().outside_box(v, self.lower, self.upper)

    def constrain(self, system: System, x: Unknowns) -> None:
        for i, sign, bound in self._faces:
            system.require([(x[i], sign)], sign * bound)

    @cached_property
    def _faces(self) -> list[tuple[int, int, Scalar]]:
        sides = ((-1, self.lower), (1, self.upper))
        faces = [(i, sign, bound) for sign, bounds in sides for i, bound in enumerate(bounds)]
        return [face for face in faces if not is_infinite(face[2])]
