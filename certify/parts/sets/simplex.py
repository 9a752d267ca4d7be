"""The simplex and the l1 ball."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from certify.parts import keys
from certify.parts.facts import Face, Faces, Impostor
from certify.parts.keys import optional
from certify.parts.sets.base import SetDescription, between, both_ways, units
from refimpl import parts
from refimpl.arithmetic import (
    Vector,
    entries,
    maximum,
    number,
    surely_zero,
    total,
    vector,
)

MAX_SIGNED_FACES = 8  # dimensions, since an l1 ball has 2ⁿ faces


def _at_thresholds(random: Generator, n: int, mass: float) -> Iterator[Vector]:
    """A vertex, the centre and a face of the simplex, and points that a shift takes there."""
    vertex = np.arange(n) == random.integers(n)
    for support in (vertex, np.full(n, True), vertex | (random.random(n) < 0.5)):
        on_face = mass * support / support.sum()
        yield from (on_face, on_face + 1, on_face - 1, on_face + support)


class _ClippedAndScaled(parts.Simplex):
    def project(self, v: Vector) -> Vector:
        kept = [maximum(a, number(0)) for a in entries(v)]
        return vector(kept) * (self.total / total(kept))


class Simplex(SetDescription):
    name = "simplex"
    describes = parts.Simplex
    keys = {"total": optional(keys.NONNEGATIVE)}
    part: parts.Simplex
    is_iterative = True

    def faces(self) -> Faces:
        level = both_ways([Face(vector([1] * self.n), self.part.total)])
        return Faces([*level, *(Face(-unit, number(0)) for unit in units(self.n))], complete=True)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return _at_thresholds(random, self.n, self.part.total)

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The point is clipped at 0 and rescaled, which is not the nearest in the simplex."
        yield Impostor("clip-and-rescale", words, _ClippedAndScaled, arguments)


class _Scaled(parts.L1Ball):
    def project(self, v: Vector) -> Vector:
        return v * (self.radius / maximum(total(map(abs, entries(v))), self.radius))


class L1Ball(SetDescription):
    name = "l1-ball"
    describes = parts.L1Ball
    keys = {"radius": keys.NONNEGATIVE}
    part: parts.L1Ball
    is_iterative = True

    def faces(self) -> Faces:
        r = self.part.radius
        if self.n <= MAX_SIGNED_FACES:
            signs = product((1, -1), repeat=self.n)
            return Faces([Face(vector(s), r) for s in signs], complete=True)
        return Faces([f for unit in units(self.n) for f in between(unit, -r, r)], surely_zero(r))

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        for v in _at_thresholds(random, self.n, self.part.radius):
            yield v * random.choice([-1, 1], self.n)

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The point is scaled into the l1 ball, which does not give the nearest point."
        yield Impostor("rescale-for-threshold", words, _Scaled, arguments)
