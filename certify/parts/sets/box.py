"""A box."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from certify.analysis.calculus.vectors import Entries, clipped
from certify.parts import keys
from certify.parts.facts import Entrywise, Faces, Impostor
from certify.parts.keys import Arguments, Value
from certify.parts.sets.base import SetDescription, between, units
from refimpl import parts
from refimpl.arithmetic import Vector, entries, is_infinite, vector, zeros


class Box(SetDescription):
    name = "box"
    describes = parts.Box
    keys = {"lower": keys.LOWER_BOUNDS, "upper": keys.UPPER_BOUNDS}
    part: parts.Box
    is_entrywise = True

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        keys.check_bounds(table, n, arguments)

    def entrywise(self) -> Entrywise:
        return Entrywise(0, self.part.lower, self.part.upper)

    def faces(self) -> Faces:
        sides = map(between, units(self.n), self.part.lower, self.part.upper)
        return Faces([face for side in sides for face in side], complete=True)

    def farthest(self, direction: Vector) -> Vector | None:
        box = self.part
        inside = entries(box.project(zeros(self.n)))
        choices = zip(entries(direction), box.lower, box.upper, inside, strict=True)
        ends = [high if a > 0 else low if a < 0 else any_ for a, low, high, any_ in choices]
        return None if any(map(is_infinite, ends)) else vector(ends)

    def projection(self, x: Entries) -> Entries:
        return list(map(clipped, x, self.part.lower, self.part.upper))

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        inside = self.part.project(random.normal(size=self.n))
        low, high = (np.where(np.isinf(a), inside, a) for a in (self.part.lower, self.part.upper))
        corner = np.where(random.random(self.n) < 0.5, low, high)
        yield from (low, high, corner, low - 1, high + 1, 2 * corner - (low + high) / 2)

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        for side, none in (("lower", -math.inf), ("upper", math.inf)):
            if not all(map(is_infinite, arguments[side])):
                words = f"The box is one-sided: its {side} bounds are left out."
                opened = {**arguments, side: [none] * len(arguments[side])}
                yield Impostor("one-sided-box", words, parts.Box, opened)
