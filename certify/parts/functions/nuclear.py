"""The nuclear norm."""

from collections.abc import Iterator, Mapping
from typing import Any

from numpy.random import Generator

from certify.parts import keys, spectra
from certify.parts.facts import Impostor, Solutions
from certify.parts.functions.base import (
    BUILT_IN,
    FunctionDescription,
    Kinks,
    Place,
    minimisers_of_norm,
)
from certify.parts.keys import optional
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector, current, entries


class _EntryByEntry(parts.Nuclear):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        return current().shrink(v, step * self.weight)


class _ByColumns(parts.Nuclear):
    def __init__(self, shape: list[int], weight: Any = 1) -> None:
        super().__init__(shape[::-1], weight)


class Nuclear(FunctionDescription):
    name = "nuclear"
    describes = parts.Nuclear
    keys = {"shape": spectra.SHAPE, "weight": optional(keys.NONNEGATIVE)}
    part: parts.Nuclear
    is_finite = True

    @classmethod
    def dimension(cls, table: Mapping[str, Any]) -> int | None:
        return spectra.entries_in_shape(table)

    def convex(self) -> str:
        return BUILT_IN

    def minimisers(self) -> Solutions:
        return minimisers_of_norm(self.part.weight, self.n)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        """It is known only at a matrix of full rank."""
        if kinks.is_tie(entries(current().spectrum(x, self.part.shape))[-1], place):
            raise kinks.unknown(place)
        return self.part.subgradient(x)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return spectra.with_spectra(random, self.part.shape, step * self.part.weight)

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The entries are shrunk, and not the singular values."
        yield Impostor("entry-by-entry", words, _EntryByEntry, arguments)
        if len(set(arguments["shape"])) > 1:
            words = "The matrix is stored by columns, and not by rows. Swap the sizes in `shape`."
            yield Impostor("by-columns", words, _ByColumns, arguments)
