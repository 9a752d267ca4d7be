"""The second-order cone."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from certify.parts.facts import Face, Faces
from certify.parts.sets.base import SetDescription, units
from refimpl import parts
from refimpl.arithmetic import Vector, norm, number


class SecondOrderCone(SetDescription):
    name = "second-order-cone"
    describes = parts.SecondOrderCone
    is_cone = True

    def faces(self) -> Faces:
        axes = units(self.n)
        pyramid = [Face(s * u - axes[-1], number(0)) for u in axes for s in (1, -1)]
        return Faces(pyramid, complete=self.n <= 2)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """The tip, the axis, the boundary and the polar cone's boundary, and points between."""
        rest = random.normal(size=self.n - 1)
        yield from (np.append(0 * rest, t) for t in (0, 1, -1))
        yield from (np.append(rest, t * norm(rest)) for t in (1, -1, 0, 2, -2, 0.5, -0.5))
