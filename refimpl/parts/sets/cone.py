"""The second-order cone."""

from typing import Any

from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    entries,
    maximum,
    norm,
    number,
    vector,
    zeros,
)
from refimpl.parts.sets.base import Set, absolute_values, direction
from refimpl.solvers.system import System, Unknowns, at_zero


class SecondOrderCone(Set):
    """The points (u, t) with ‖u‖ <= slope · t, where t is the last entry.

    slope: a positive number, such as a coefficient of friction. The default is 1.

    The projection keeps a point of the cone, and takes one with slope ‖u‖ <= -t to 0. Any other
    goes to h (slope u/‖u‖, 1), where h = (slope ‖u‖ + t)/(slope² + 1).

    >>> SecondOrderCone(0.5).project(vector([3, 4, 0])).round(12)
    array([0.6, 0.8, 2. ])
    """

    polyhedral, is_cone = False, True

    def __init__(self, slope: Any = 1) -> None:
        self.slope = number(slope)

    def project(self, v: Vector) -> Vector:
        return current().nonexpansive(self._by_cases, v)

    def _by_cases(self, v: Vector) -> Vector:
        *rest, t = entries(v)
        size, slope = norm(vector(rest)) if rest else number(0), self.slope
        edge = maximum(slope * t, -t / slope)  # the radius of the cone, or of its polar, at t
        # Floats compare the norm, whose square may overflow. Rationals compare the exact square.
        if size <= edge if current().rounds else sum(a * a for a in rest) <= edge * edge:
            return v if t >= 0 else zeros(len(v))
        height = (slope * size + t) / (slope * slope + 1)
        return vector([*(slope * height * (value / size) for value in rest), height])

    def violation(self, v: Vector) -> Scalar:
        *rest, t = entries(v)
        edge = self.slope * t
        return maximum(-t, sum(value * value for value in rest) - edge * edge)

    def constrain(self, system: System, x: Unknowns) -> None:
        *rest, t = x
        top, dual = (t, -self.slope), SecondOrderCone(1 / self.slope)
        if len(rest) < 2:
            system.require([(j, 1) for j in absolute_values(system, rest)] + [top], 0)
        else:
            system.require_curved(rest, norm, direction, [top])
            system.mark_corner(at_zero(x), lambda normal: dual.surely_contains(-normal))
