"""The maximum of affine functions."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.random import Generator

from certify.analysis.calculus.expressions import Expression, larger
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries, applied, shifted
from certify.parts import keys
from certify.parts.facts import Face, Faces
from certify.parts.functions.base import BUILT_IN, FunctionDescription, Kinks, Place
from certify.parts.keys import Arguments, Value, optional
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector, current, entries, vector


class MaxAffine(FunctionDescription):
    name = "max-affine"
    describes = parts.MaxAffine
    keys = {"matrix": keys.ROWS, "offset": optional(keys.PER_ROW)}
    part: parts.MaxAffine
    is_finite = is_piecewise_affine = True
    is_iterative = True

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        if not len(arguments["matrix"]):
            table.fail("a maximum needs at least one row")

    def convex(self) -> str:
        return BUILT_IN

    def sublevel_faces(self, level: Scalar) -> Faces:
        rows = zip(current().rows(self.part.matrix), entries(self.part.offset), strict=True)
        return Faces([Face(vector(row), level - offset) for row, offset in rows], complete=True)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        f = self.part
        rows, pieces = current().rows(f.matrix), entries(f.matrix @ x + f.offset)
        return kinks.of_maximum(pieces, lambda i: vector(rows[i]), place)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        return reduce(larger, shifted(applied(self.part.matrix, x), self.part.offset))

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """Where pieces tie, and points that the prox takes there."""
        rows: np.ndarray = np.array(current().rows(self.part.matrix))
        offset = self.part.offset
        for count in (2, 2, self.n + 1):
            tied = random.permutation(len(rows))[:count]
            x = np.linalg.lstsq(rows[tied] - rows[tied[0]], offset[tied[0]] - offset[tied])[0]
            yield from (x, x + step * rows[tied[0]], x + step * rows[tied].mean(axis=0))
