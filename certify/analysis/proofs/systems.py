"""Write a target as a sum: nonnegative weights, semidefinite blocks and free multipliers.

Everything here is linear algebra on sparse columns, whose keys are monomials.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

from certify.analysis.proofs import floats
from certify.analysis.proofs.effort import Clock
from certify.arithmetic.semidefinite import Cone, Empty, Face, Places

Column = dict[Any, Any]
DIGITS = (0, 40, 120)  # floats first


class Solution(NamedTuple):
    weights: list[Any]
    blocks: list[list[list[Any]]]
    multipliers: list[Any]


@dataclass(frozen=True)
class System:
    """target = Σ weight·column + Σ ⟨S, block⟩ + Σ multiplier·free column.

    Row j of a block holds its entries (0, j) to (j, j). The unknowns are numbered in the order of
    `columns`: the multipliers, the blocks' entries, the weights, and last the target's factor.
    """

    target: Column
    weighted: list[Column]
    blocks: list[list[list[Column]]] = field(default_factory=list)
    free: list[Column] = field(default_factory=list)

    def mapped(self, change: Callable[[Any], Any]) -> System:
        def column(old: Column) -> Column:
            return {key: new for key, value in old.items() if (new := change(value))}

        blocks = [[list(map(column, row)) for row in block] for block in self.blocks]
        return System(
            column(self.target), [*map(column, self.weighted)], blocks, [*map(column, self.free)]
        )

    def only(self, support: Iterable[int]) -> System:
        return replace(self, weighted=[self.weighted[i] for i in support])

    def columns(self, doubled: bool = True) -> Iterator[Column]:
        """An entry off the diagonal counts twice in ⟨S, block⟩."""
        yield from self.free
        for block in self.blocks:
            for *off, diagonal in block:
                yield from ({key: a + a for key, a in c.items()} if doubled else c for c in off)
                yield diagonal
        yield from self.weighted
        yield {key: -a for key, a in self.target.items()}

    @property
    def cone(self) -> Cone:
        place, blocks = len(self.free), list[Places]()
        for block in self.blocks:
            n = range(len(block))
            blocks.append(
                [[place + max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for j in n] for i in n]
            )
            place += len(n) * (len(n) + 1) // 2
        return Cone([place + len(self.weighted), *range(place, place + len(self.weighted))], blocks)

    def equations(self) -> dict[Hashable, Column]:
        rows: dict[Hashable, Column] = {}
        for j, column in enumerate(self.columns()):
            for key, a in column.items():
                rows.setdefault(key, {})[j] = a
        return rows

    def solution(self, z: list[Any]) -> Solution:
        scalars, blocks = self.cone
        matrices = [[[z[place] for place in row] for row in block] for block in blocks]
        return Solution([z[i] for i in scalars[1:]], matrices, z[: len(self.free)])

    def face(self) -> Face:
        cone = self.cone
        return Face.of_equations(list(self.equations().values()), cone.scalars[0] + 1, cone)

    def in_floats(self) -> floats.Program:
        return floats.Program(list(self.equations().values()), *self.cone)


def exact_point(
    make: Callable[[], Face], clock: Clock, digits: Iterable[int]
) -> list[Fraction] | None:
    with suppress(Empty):
        face = make()
        for precision in digits:
            try:
                return face.point(floats.deepest, precision, clock.tick)
            except Empty as failure:
                if failure.is_sure:
                    break
    return None


def solved(system: System, clock: Clock, digits: Iterable[int] = DIGITS) -> Solution | None:
    """In fractions."""
    z = exact_point(system.face, clock, digits)
    return None if z is None else system.solution(z)


def separated(system: System, clock: Clock, digits: Iterable[int] = DIGITS) -> Column | None:
    """Values for the monomials, at which every summand is nonnegative and the target is -1."""
    columns = list(system.columns(doubled=False))
    keys = list(dict.fromkeys(key for column in columns for key in column))
    places = {key: i for i, key in enumerate(keys)}
    rows = [{places[key]: a for key, a in column.items()} for column in columns]
    rows += [{i: Fraction(1)} for i in range(len(keys))]
    z = exact_point(
        lambda: Face.of_image(rows, rows[: len(system.free)], len(keys), system.cone), clock, digits
    )
    return None if z is None else dict(zip(keys, z[len(columns) :], strict=True))


def eliminated(rows: Iterable[Column], cost: Callable[[Any, Any], Any]) -> dict[Any, Column]:
    """Gauss-Jordan over any field: each pivot as a combination of the keys that are no pivots."""
    pivots: dict[Any, Column] = {}
    for row in rows:
        for key in [key for key in row if key in pivots]:
            row = _substituted(row, key, pivots[key])
        if row:
            pivot = min(row, key=lambda key, row=row: cost(key, row[key]))  # type: ignore[misc]
            value = {key: -a / row[pivot] for key, a in row.items() if key != pivot}
            pivots = {key: _substituted(old, pivot, value) for key, old in pivots.items()}
            pivots[pivot] = value
    return pivots


def _substituted(row: Column, pivot: Any, value: Column) -> Column:
    if pivot not in row:
        return row
    return plus({key: a for key, a in row.items() if key != pivot}, row[pivot], value)


def plus(column: Column, factor: Any, other: Column) -> Column:
    total = dict(column)
    for key, a in other.items():
        total[key] = total[key] + factor * a if key in total else factor * a
    return {key: a for key, a in total.items() if a}
