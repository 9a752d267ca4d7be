"""Sets of matrices: the semidefinite cone and the nuclear ball."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from numpy.random import Generator

from certify.parts import keys, spectra
from certify.parts.facts import Face, Faces, Impostor
from certify.parts.keys import Arguments, Value
from certify.parts.sampling import Sampler
from certify.parts.sets.base import SetDescription, between, both_ways, units
from refimpl import parts
from refimpl.arithmetic import Vector, current, number, surely_nonnegative, surely_zero
from refimpl.parts.eigenvalues import transposed


class _ClippedEntries(parts.PSDCone):
    def project(self, v: Vector) -> Vector:
        return current().clip(v, [number(0)] * len(v), [math.inf] * len(v))


class _AbsoluteValues(parts.PSDCone):
    def project(self, v: Vector) -> Vector:
        return super().project(v) + super().project(-v)


class PSDCone(SetDescription):
    name = "psd-cone"
    describes = parts.PSDCone
    keys = {"size": keys.COUNT}
    part: parts.PSDCone
    is_cone = True

    @classmethod
    def dimension(cls, table: Mapping[str, Any]) -> int | None:
        return spectra.entries_in_shape({"shape": [table.get("size")] * 2})

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        if (size := arguments["size"]) ** 2 != n:
            table.fail(
                f"size = {size} makes {size**2:,} entries, but the problem's sizes need {n:,}"
            )

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any] | None:
        return {"size": math.isqrt(n)} if math.isqrt(n) ** 2 == n else None

    def faces(self) -> Faces:
        size, axes, zero = self.part.size, units(self.n), number(0)
        pairs = [(i * size + j, j * size + i) for i in range(size) for j in range(i)]
        symmetry = both_ways([Face(axes[a] - axes[b], zero) for a, b in pairs])
        return Faces([*symmetry, *(Face(-axis, zero) for axis in axes[:: size + 1])], size == 1)

    def lies_below(self, face: Face) -> bool:
        """The cone is its own dual."""
        normal = face.normal + transposed(face.normal, self.part.size)
        return surely_nonnegative(face.offset) and self.part.surely_contains(-normal)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        for v in spectra.with_spectra(random, (self.part.size,) * 2, 1, symmetric=True):
            v = (v + transposed(v, self.part.size)) / 2
            yield from (v, -v)

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The negative entries are set to 0, and not the negative eigenvalues."
        yield Impostor("entry-by-entry", words, _ClippedEntries, arguments)
        words = "Negative eigenvalues change sign, as if singular values were taken for them."
        yield Impostor("singular-values", words, _AbsoluteValues, arguments)


class _Rescaled(parts.NuclearBall):
    def project(self, v: Vector) -> Vector:
        return v * (self.radius / current().maximum(self.norm(v), self.radius))


class NuclearBall(SetDescription):
    name = "nuclear-ball"
    describes = parts.NuclearBall
    keys = {"shape": spectra.SHAPE, "radius": keys.NONNEGATIVE}
    part: parts.NuclearBall
    is_iterative = True

    @classmethod
    def dimension(cls, table: Mapping[str, Any]) -> int | None:
        return spectra.entries_in_shape(table)

    def faces(self) -> Faces:
        r = self.part.radius
        box = [face for unit in units(self.n) for face in between(unit, -r, r)]
        return Faces(box, complete=self.n == 1 or surely_zero(r))

    def lies_below(self, face: Face) -> bool:
        return surely_nonnegative(face.offset - self.part.support(face.normal))

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        shape = self.part.norm.shape
        for share in (min(shape), 2):
            yield from spectra.with_spectra(random, shape, self.part.radius / share)

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The matrix is scaled down to the ball; its singular values should be shrunk."
        yield Impostor("rescaled", words, _Rescaled, arguments)
