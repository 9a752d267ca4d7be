"""The sets with one normal: slabs, half-spaces and hyperplanes."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from numpy.random import Generator

from certify.analysis.calculus.expressions import scalar
from certify.analysis.calculus.vectors import (
    MAX_DENSE,
    Entries,
    clipped,
    dot,
    no_formula,
)
from certify.parts import keys
from certify.parts.facts import Faces, Impostor
from certify.parts.keys import Arguments, Value
from certify.parts.sets.base import SetDescription, between
from refimpl import parts
from refimpl.arithmetic import (
    Scalar,
    Vector,
    entries,
    sq,
    surely_positive,
)

NORMAL = keys.VECTOR._replace(sample=lambda random, n, _: [1, *random.vector(n - 1)])


class Slab(SetDescription):
    name = "slab"
    describes: ClassVar[type] = parts.Slab
    keys = {"normal": NORMAL, "lower": keys.LOWER_BOUND, "upper": keys.UPPER_BOUND}
    part: parts.Slab

    @classmethod
    def ends(cls, arguments: Arguments) -> tuple[Any, Any]:
        return arguments["lower"], arguments["upper"]

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        lower, upper = cls.ends(arguments)
        keys.check_bounds(table, n, {"lower": [lower], "upper": [upper]})
        if not any(arguments["normal"]) and keys.excludes_zero(lower, upper):
            table.exclude("the normal is zero and the bounds exclude 0, so the set is empty")

    def faces(self) -> Faces:
        return Faces(between(self.part.normal, self.part.lower, self.part.upper), complete=True)

    def equations(self) -> list[list[Scalar]] | None:
        return [[*entries(self.part.normal), self.part.upper]] if self.part.is_flat else None

    def projection(self, x: Entries) -> Entries:
        slab = self.part
        if self.n > MAX_DENSE or not surely_positive(sq(slab.normal)):
            raise no_formula()
        height = dot(slab.normal, x)
        nearest = scalar(slab.lower) if slab.is_flat else clipped(height, slab.lower, slab.upper)
        along = entries(slab.normal / sq(slab.normal))
        return [u - scalar(a) * (height - nearest) for u, a in zip(x, along, strict=True)]

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        v = random.normal(size=self.n)
        for normal, offset in self.faces().found if self.part.normal.any() else ():
            on_face = parts.Hyperplane(normal, offset).project(v)
            yield from (on_face, on_face + normal, on_face - normal)


class _Boundary(parts.HalfSpace):
    def project(self, v: Vector) -> Vector:
        return v if self.upper is None else parts.Hyperplane(self.normal, self.upper).project(v)


class HalfSpace(Slab):
    name = "halfspace"
    describes = parts.HalfSpace
    keys = {"normal": NORMAL, "offset": keys.UPPER_BOUND}

    @classmethod
    def ends(cls, arguments: Arguments) -> tuple[Any, Any]:
        return -math.inf, arguments["offset"]

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "A point inside the half-space is moved too: it always goes to the boundary."
        yield Impostor("hyperplane-for-halfspace", words, _Boundary, arguments)


class Hyperplane(Slab):
    name = "hyperplane"
    describes = parts.Hyperplane
    keys = {"normal": NORMAL, "offset": keys.NUMBER}

    @classmethod
    def ends(cls, arguments: Arguments) -> tuple[Any, Any]:
        return arguments["offset"], arguments["offset"]
