"""The second-order cone."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from certify.parts import keys
from certify.parts.facts import Face, Faces
from certify.parts.keys import optional
from certify.parts.sets.base import SetDescription, units
from refimpl import parts
from refimpl.arithmetic import Vector, norm, number


class SecondOrderCone(SetDescription):
    name = "second-order-cone"
    describes = parts.SecondOrderCone
    keys = {"slope": optional(keys.POSITIVE)}
    part: parts.SecondOrderCone
    is_cone = True

    def faces(self) -> Faces:
        axes, slope = units(self.n), self.part.slope
        sides = [s * u - slope * axes[-1] for u in axes[:-1] for s in (1, -1)]
        pyramid = [Face(normal, number(0)) for normal in (*sides, -axes[-1])]
        return Faces(pyramid, complete=self.n <= 2)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """The tip, the axis, the boundary and the polar cone's boundary, and points between."""
        rest = random.normal(size=self.n - 1)
        yield from (np.append(0 * rest, t) for t in (0, 1, -1))
        for edge in (norm(rest) / self.part.slope, -norm(rest) * self.part.slope):
            yield from (np.append(rest, share * edge) for share in (1, 2, 0.5))
        yield np.append(rest, 0)
