"""How far a recorded step is from a true one, and the witness that says so."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.batch_data import nearest
from certify.arithmetic.printing import brief, read_real, real_text, vector_text
from certify.arithmetic.rigorous import Rational, rigorous
from certify.commands.audit.read.chunks import Chunk
from refimpl.arithmetic import Scalar, entries, number
from refimpl.driver import Record

Witness = dict[str, Any]


class Gap(NamedTuple):
    """The entry of one recorded point that is farthest from its true value."""

    name: str
    entry: int
    due: Scalar
    low: Rational  # bounds for the largest defect
    high: Rational


def gaps_to(record: Record, chunk: Chunk, i: int) -> list[Gap]:
    """One for each point that row i records, in the rigorous arithmetic in scope."""
    gaps = []
    for name, column in chunk.found.items():
        point = getattr(record, name, None)
        if point is None or not np.isfinite(column.values[i]).all():
            gaps.append(Gap(name, 0, None, 0, 0))
            continue
        due = entries(point) if hasattr(point, "__len__") else [point]
        pairs = zip(column.row(i), due, strict=True)
        ends = [rigorous().bounds(abs(number(a) - b)) for a, b in pairs]
        j = max(range(len(ends)), key=lambda j: ends[j][0])
        gaps.append(Gap(name, j, due[j], ends[j][0], max(high for _, high in ends)))
    return gaps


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

    chunk: Chunk
    is_table: bool  # of an operator's calls

    def stating(self, i: int, statement: str) -> Witness:
        witness: Witness = {"step": self.chunk.first + i, "statement": statement}
        if all(np.isfinite(column.values[i]).all() for column in self.chunk.before):
            texts = (vector_text(column.vector(i)) for column in self.chunk.before)
            witness["state"] = dict(zip(self._state_names, texts, strict=False))
        return witness

    def mismatch(self, i: int, gap: Gap, limit: float, remark: str = "") -> Witness:
        value = number(self.chunk.found[gap.name].row(i)[gap.entry])
        found, due, label = real_text(value), real_text(gap.due), self._label(gap.name)
        row = self._row_of(i, gap.name)
        statement = (
            f"{label}{gap.entry + 1} in row {row} is {_shown(found)}, but {_shown(due)} is due. "
            f"The defect is {as_double(gap.low):.3g}, and the tolerance {limit:.3g}{remark}"
        )
        return self.stating(i, statement) | {
            "row": row,
            "point": label,
            "coordinate": gap.entry + 1,
            "found": found,
            "due": due,
            "defect": real_text(abs(value - gap.due)),
            "tolerance": limit,
        }

    def not_finite(self, i: int) -> Witness:
        given = zip(self._state_names, self.chunk.before, strict=False)
        places = [(name, self.chunk.first + i, column.values[i]) for name, column in given]
        places += [
            (self._label(name), self._row_of(i, name), self.chunk.found[name].values[i])
            for name in self.chunk.results
        ]
        label, row, values = next(place for place in places if not np.isfinite(place[2]).all())
        j = int(np.argmin(np.isfinite(values)))
        statement = f"{label}{j + 1} in row {row} is {values[j]}, which is no real number"
        return self.stating(i, statement) | {"row": row, "point": label, "coordinate": j + 1}

    @property
    def _state_names(self) -> tuple[str, ...]:
        return ("in",) if self.is_table else ("x", "y")

    def _label(self, name: str) -> str:
        return "out" if self.is_table else name.removesuffix("_next")

    def _row_of(self, i: int, name: str) -> int:
        return self.chunk.first + i + (name.endswith("_next") and not self.is_table)


def _shown(real: Any) -> str:
    """A short fraction as it is, and any other number as the nearest double."""
    if isinstance(real, str) and len(real) <= 12:
        return real
    low, high = read_real(real)
    middle = (low + high) / 2
    return repr(float(middle)) if abs(middle) < 10**308 else brief(real)
