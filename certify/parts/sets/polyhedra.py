"""Sets given by linear inequalities or equations."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from certify.engine.problem import Recipe
from certify.parts import keys
from certify.parts.facts import Face, Faces
from certify.parts.keys import Arguments, Value
from certify.parts.sampling import Sampler
from certify.parts.sets.base import SetDescription, both_ways
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    entries,
    vector,
)
from refimpl.parts import Set


def _read_limits(value: Value, n: int, arguments: Arguments) -> list[Any]:
    """A row with an infinite bound is dropped."""
    rows = arguments["matrix"]
    if not len(rows):
        return value.items(0, may_be_empty=True)
    bounds = keys.repeated(value, len(rows), infinite=True)
    if -math.inf in bounds:
        value.exclude("a bound of -inf leaves no point")
    if math.inf in bounds:
        pairs = zip(rows.toarray() if hasattr(rows, "toarray") else rows, bounds, strict=True)
        arguments["matrix"] = [row for row, bound in pairs if bound != math.inf]
    return [bound for bound in bounds if bound != math.inf]


class Polyhedron(SetDescription):
    name = "polyhedron"
    describes: ClassVar[type] = parts.Polyhedron
    keys = {"matrix": keys.ROWS, "rhs": keys.PER_ROW._replace(read=_read_limits)}
    part: parts.Polyhedron
    is_iterative = True

    @classmethod
    def recipe(cls, arguments: Arguments) -> Recipe:
        return super().recipe(arguments) if len(arguments["matrix"]) else Recipe(parts.Whole, {})

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any]:
        matrix = random.matrix(random.randint(1, n + 1), n)
        return {"matrix": matrix, "rhs": random.vector(len(matrix), 0, 2)}

    def faces(self) -> Faces:
        rows = map(vector, current().rows(self.part.matrix))
        return Faces(list(map(Face, rows, entries(self.part.rhs))), complete=True)

    def pieces(self) -> Iterator[tuple[Set, range]]:
        for normal, offset in self.faces().found:
            yield parts.HalfSpace(normal, offset), range(self.n)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """Where faces meet, and points that project there."""
        rows: np.ndarray = np.array(current().rows(self.part.matrix))
        rhs = self.part.rhs
        for count in (1, 2, self.n):
            met = random.permutation(len(rows))[:count]
            corner = np.linalg.lstsq(rows[met], rhs[met])[0]
            yield from (corner, corner + rows[met].sum(axis=0), corner + rows[met[0]])


class AffineSet(Polyhedron):
    name = "affine"
    describes = parts.AffineSet
    keys = {"matrix": keys.ROWS, "rhs": keys.PER_ROW}

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any]:
        matrix = random.matrix(random.randint(1, n), n)
        return {"matrix": matrix, "rhs": (np.array(matrix) @ random.vector(n)).tolist()}

    def faces(self) -> Faces:
        return Faces(both_ways(super().faces().found), complete=True)

    def pieces(self) -> Iterator[tuple[Set, range]]:
        yield self.part, range(self.n)

    def equations(self) -> list[list[Scalar]]:
        rows = zip(current().rows(self.part.matrix), entries(self.part.rhs), strict=True)
        return [[*row, side] for row, side in rows]
