"""The second-order cone."""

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
    """The last entry bounds the norm of the rest."""

    polyhedral = False

    def project(self, v: Vector) -> Vector:
        return current().nonexpansive(self._by_cases, v)

    def _by_cases(self, v: Vector) -> Vector:
        *rest, t = entries(v)
        size = norm(vector(rest)) if rest else number(0)
        # Floats compare the norm, whose square may overflow. Rationals compare the exact square.
        if size <= abs(t) if current().rounds else sum(a * a for a in rest) <= t * t:
            return v if t >= 0 else zeros(len(v))
        height = (size + t) / 2
        return vector([*(height * (value / size) for value in rest), height])

    def violation(self, v: Vector) -> Scalar:
        *rest, t = entries(v)
        return maximum(-t, sum(value * value for value in rest) - t * t)

    def constrain(self, system: System, x: Unknowns) -> None:
        *rest, t = x
        if len(rest) < 2:
            system.require([(j, 1) for j in absolute_values(system, rest)] + [(t, -1)], 0)
        else:
            system.require_curved(rest, norm, direction, [(t, -1)])
            system.mark_corner(at_zero(x), lambda normal: self.surely_contains(-normal))
