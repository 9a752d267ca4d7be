"""The simplex and the l1 ball, whose projections shift the entries by one threshold."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, maximum, number, total, vector
from refimpl.parts.sets.base import Set, absolute_values
from refimpl.solvers.system import System, Unknowns


class Simplex(Set):
    """x >= 0 and Σx = total.

    The projection is max(v - τ, 0), for the τ that makes these entries add up to the total.

    >>> Simplex().project(vector([1, 0.5, -2]))
    array([0.75, 0.25, 0.  ])
    """

    def __init__(self, total: Any = 1) -> None:
        self.total = number(total)

    def project(self, v: Vector) -> Vector:
        return current().nonexpansive(self._shift_and_clip, v)

    def _shift_and_clip(self, v: Vector) -> Vector:
        # Measured from the largest entry, so that huge entries do not swallow the total.
        ordered = current().descending(v)
        shift = threshold([value - ordered[0] for value in ordered], self.total)
        image = vector([maximum(value - ordered[0] - shift, number(0)) for value in entries(v)])
        return current().as_if_shifted(image, v, self.total)

    def violation(self, v: Vector) -> Scalar:
        return maximum(abs(total(entries(v)) - self.total), *entries(-v))

    def constrain(self, system: System, x: Unknowns) -> None:
        system.require([(j, 1) for j in x], self.total, equal=True)
        for j in x:
            system.require([(j, -1)], 0)


def threshold(descending: list[Scalar], mass: Scalar) -> Scalar:
    """The τ for which Σ max(value - τ, 0) = mass."""
    excess, candidates = -mass, []
    for count, value in enumerate(descending, start=1):
        excess = excess + value
        candidates.append(excess / count)
    return maximum(*candidates)


class L1Ball(Set):
    """Σ abs(x_i) <= radius.

    A point outside is soft-thresholded by the τ > 0 that brings this sum down to the radius.
    """

    def __init__(self, radius: Any) -> None:
        self.radius = number(radius)

    def project(self, v: Vector) -> Vector:
        return v if self.surely_contains(v) else current().nonexpansive(self._shrink, v)

    def _shrink(self, v: Vector) -> Vector:
        ordered = current().descending(vector([abs(value) for value in entries(v)]))
        top, zero = ordered[0], number(0)
        shift = maximum(threshold([value - top for value in ordered], self.radius), -top)
        image = vector(
            [maximum(a - top - shift, zero) - maximum(-a - top - shift, zero) for a in entries(v)]
        )
        return current().as_if_shifted(image, v, self.radius)

    def violation(self, v: Vector) -> Scalar:
        return total(abs(value) for value in entries(v)) - self.radius

    def constrain(self, system: System, x: Unknowns) -> None:
        system.require([(j, 1) for j in absolute_values(system, x)], self.radius)
