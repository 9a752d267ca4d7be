"""A Euclidean ball."""

from typing import Any

from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    entries,
    maximum,
    norm,
    number,
    sq,
    surely_nonnegative,
    surely_zero,
    vector,
)
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns


class Ball(Set):
    """‖x - center‖ <= radius, for a radius >= 0.

    A point v outside projects to center + radius (v - center)/‖v - center‖.

    >>> Ball([0, 0], 5).project(vector([6, 8]))
    array([3., 4.])
    """

    polyhedral = False

    def __init__(self, center: Any, radius: Any) -> None:
        self.center, self.radius = vector(center), number(radius)

    def project(self, v: Vector) -> Vector:
        if surely_zero(self.radius):
            return self.center + 0 * v
        if not current().rounds and self.surely_contains(v):  # this keeps a rational v rational
            return v
        distance = norm(v - self.center)
        if surely_nonnegative(self.radius - distance):
            return current().as_if_via(v, self.center)
        image = self.center + self.radius * ((v - self.center) / maximum(distance, self.radius))
        return current().as_if_shifted(image, v, self.radius)

    def support(self, y: Vector) -> Scalar:
        return self.center @ y + self.radius * norm(y)

    def violation(self, v: Vector) -> Scalar:
        return sq(v - self.center) - self.radius * self.radius

    def constrain(self, system: System, x: Unknowns) -> None:
        if surely_zero(self.radius):
            for j, value in zip(x, entries(self.center), strict=True):
                system.require([(j, 1)], value, equal=True)
        else:
            system.require_curved(x, self.violation, lambda v: 2 * (v - self.center))
