"""The ball of the nuclear norm."""

from collections.abc import Sequence
from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, number
from refimpl.parts.conditions import add_by_multiplier
from refimpl.parts.functions.nuclear import Nuclear
from refimpl.parts.sets.base import Set
from refimpl.parts.sets.simplex import L1Ball
from refimpl.solvers.system import System, Unknowns


class NuclearBall(Set):
    """The matrices, stored row by row, whose singular values add up to at most `radius`.

    shape: their numbers of rows and columns.
    radius: a number that is not negative.

    The projection keeps the singular vectors, and projects the singular values on the l1 ball.

    >>> NuclearBall([2, 2], 2).project(current().vector([3, 0, 0, -2])).round(12) + 0
    array([ 1.5,  0. ,  0. , -0.5])
    """

    polyhedral = False

    def __init__(self, shape: Sequence[int], radius: Any) -> None:
        self.norm, self.radius = Nuclear(shape), number(radius)

    def project(self, v: Vector) -> Vector:
        if not current().rounds and self.surely_contains(v):  # this keeps a rational v rational
            return v
        image = current().spectral(L1Ball(self.radius).project, v, self.norm.shape)
        return current().as_if_shifted(image, v, self.radius)

    def support(self, y: Vector) -> Scalar:
        return self.radius * current().entries(current().spectrum(y, self.norm.shape))[0]

    def violation(self, v: Vector) -> Scalar:
        return self.norm(v) - self.radius

    def constrain(self, system: System, x: Unknowns) -> None:
        add_by_multiplier(system, x, self.norm.shrunk, self.radius)
