"""How far a recorded step is from a true one, and the witness that says so."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.batch_data import nearest
from certify.arithmetic.batch_paths import Array
from certify.arithmetic.printing import brief, read_real, real_text, vector_text
from certify.arithmetic.rigorous import Rational, rigorous
from certify.commands.audit.read.columns import Chunk
from certify.engine.problem import Problem
from certify.engine.states import state_text
from certify.formats.shapes import place_of
from refimpl.arithmetic import Scalar, entries, number
from refimpl.driver import Record

Witness = dict[str, Any]
MAX_SHOWN = 200  # entries; a witness leaves out a larger state, which the trace holds anyway


class Gap(NamedTuple):
    """The entry of one recorded point that is farthest from its true value."""

    name: str
    entry: int
    due: Scalar
    low: Rational  # bounds for the largest defect, with each entry's divided by its share
    high: Rational
    share: float = 1.0  # of this entry, in its vector's tolerance


class Misses(NamedTuple):
    """Bounds for the defect of each entry of one recorded point."""

    name: str
    due: list[Scalar]
    ends: list[tuple[Rational, Rational]]

    def largest(self, shares: Array = None) -> Gap:
        if not self.ends:
            return Gap(self.name, 0, None, 0, 0)
        ends = list(self.ends)
        for j in () if shares is None else np.flatnonzero(shares < 1).tolist():
            ends[j] = ends[j][0] / number(shares[j]), ends[j][1] / number(shares[j])
        j = max(range(len(ends)), key=lambda j: ends[j][0])
        share = 1.0 if shares is None else float(shares[j])
        return Gap(self.name, j, self.due[j], ends[j][0], max(high for _, high in ends), share)


def misses_of(record: Record, chunk: Chunk, i: int) -> list[Misses]:
    """One for each point that row i records, in the rigorous arithmetic in scope."""
    misses = []
    for name, column in chunk.found.items():
        point = getattr(record, name, None)
        if point is None or not np.isfinite(column.values[i]).all():
            misses.append(Misses(name, [], []))
            continue
        due = entries(point) if hasattr(point, "__len__") else [point]
        pairs = zip(column.row(i), due, strict=True)
        misses.append(Misses(name, due, [rigorous().bounds(abs(number(a) - b)) for a, b in pairs]))
    return misses


def gaps_to(record: Record, chunk: Chunk, i: int) -> list[Gap]:
    return [misses.largest() for misses in misses_of(record, chunk, i)]


def are_within(gaps: Sequence[Gap], limits: Sequence[float]) -> bool:
    pairs = zip(gaps, limits, strict=True)
    return all(limit == math.inf or gap.high <= number(limit) for gap, limit in pairs)


def first_beyond(gaps: Sequence[Gap], limits: Sequence[float]) -> tuple[Gap, float] | None:
    """The first gap that surely exceeds its limit, with that limit."""
    pairs = zip(gaps, limits, strict=True)
    return next(
        ((g, limit) for g, limit in pairs if limit < math.inf and g.low > number(limit)), None
    )


def as_double(rational: Rational) -> float:
    """The nearest double, or an infinity."""
    value = nearest(rational)[0]
    return value if not math.isnan(value) else math.inf if rational > 0 else -math.inf


@dataclass(frozen=True)
class Witnesses:
    """The ways in which a row of a chunk can fail. They need a rigorous arithmetic in scope."""

    problem: Problem
    chunk: Chunk

    @property
    def is_table(self) -> bool:
        return self.problem.algorithm is None

    def stating(self, i: int, statement: str) -> Witness:
        witness: Witness = {"step": self.chunk.first + i, "statement": statement}
        if shows_state(self.problem) and all(np.isfinite(c.sizes[i]) for c in self.chunk.before):
            state = [column.vector(i) for column in self.chunk.before]
            algorithm = self.problem.algorithm
            witness["state"] = (
                state_text(algorithm.method, state) if algorithm else {"in": vector_text(state[0])}
            )
        return witness

    def mismatch(self, i: int, gap: Gap, limit: float, remark: str = "") -> Witness:
        column, limit = self.chunk.found[gap.name], limit * gap.share
        value = number((column.row(i) if column.fractions else column.values[i])[gap.entry])
        found, due, row = real_text(value), real_text(gap.due), self._row_of(i, gap.name)
        statement = (
            f"{self.entry_name(gap.name, gap.entry)} in row {row} is {_shown(found)}, but "
            f"{_shown(due)} is due. The defect is {as_double(gap.low * number(gap.share)):.3g}, "
            f"and the tolerance {limit:.3g}{remark}"
        )
        witness = self.stating(i, statement)
        return self._placed(witness, self._label(gap.name), column.values.shape[1], gap.entry) | {
            "row": row,
            "point": self._label(gap.name),
            "coordinate": gap.entry + 1,
            "found": found,
            "due": due,
            "defect": real_text(abs(value - gap.due)),
            "tolerance": limit,
        }

    def not_finite(self, i: int) -> Witness:
        chunk = self.chunk
        given = zip(("in",) if self.is_table else chunk.names, chunk.before, strict=True)
        places = [(name, chunk.first + i, column.values[i]) for name, column in given]
        places += [
            (self._label(name), self._row_of(i, name), chunk.found[name].values[i])
            for name in chunk.outputs
        ]
        label, row, values = next(place for place in places if not np.isfinite(place[2]).all())
        j = int(np.argmin(np.isfinite(values)))
        name = entry_name(self.problem, label, j)
        statement = f"{name} in row {row} is {values[j]}, which is no real number"
        witness = self._placed(self.stating(i, statement), label, len(values), j)
        return witness | {"row": row, "point": label, "coordinate": j + 1}

    def _placed(self, witness: Witness, label: str, size: int, j: int) -> Witness:
        """With the entry's row and column, if the point is an image or a matrix."""
        if (found := place_of(self.problem, label, size, j)) is None:
            return witness
        return witness | {"statement": f"{witness['statement']}. {found[1]}", "place": found[0]}

    def entry_name(self, name: str, j: int) -> str:
        return entry_name(self.problem, self._label(name), j)

    def _label(self, name: str) -> str:
        return "out" if self.is_table else name.removesuffix("_next")

    def _row_of(self, i: int, name: str) -> int:
        return self.chunk.first + i + (name.endswith("_next") and not self.is_table)


def shows_state(problem: Problem) -> bool:
    return sum(problem.sizes) <= MAX_SHOWN or problem.first_revision


def entry_name(problem: Problem, label: str, j: int) -> str:
    """ "x3" for an entry of a vector, and "t" for a number."""
    is_number = problem.algorithm is not None and label in problem.algorithm.method.numbers
    return label if is_number else f"{label}{j + 1}"


def _shown(real: Any) -> str:
    """A short fraction as it is, and any other number as the nearest double."""
    if isinstance(real, str) and len(real) <= 12:
        return real
    low, high = read_real(real)
    middle = (low + high) / 2
    return repr(float(middle)) if abs(middle) < 10**308 else brief(real)
