"""Recorded values for some steps, in the form that each arithmetic needs."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.batch import Indices
from certify.arithmetic.batch_paths import SAFETY, Array
from certify.arithmetic.batch_values import BatchScalar, BatchVector, recorded
from refimpl.arithmetic import Scalar, Vector, number, vector
from refimpl.driver import Parameter, at


@dataclass
class Column:
    """Recorded values, a row for each step. The program's own may be `spread` away from them."""

    values: Array
    spread: Array = 0.0
    fractions: Sequence[Any] | None = None  # the exact values, if the doubles are only near them
    sizes: Array = None  # each row's largest entry

    def __post_init__(self) -> None:
        if self.sizes is None:
            if len(self.values) > 8:  # numpy's inner loops should run along the longer side
                self.values = np.asfortranarray(self.values)
            self.sizes = np.maximum(self.values.max(axis=1), -self.values.min(axis=1))

    def spreads(self, rows: Any) -> Array:
        return self.spread[rows] if np.ndim(self.spread) else self.spread

    def largest_spread(self) -> Array:
        return np.fmax.reduce(self.spread, axis=1, initial=0) if np.ndim(self.spread) else 0.0

    def columns(self, rows: Array) -> Array:
        """These rows, as the batched arithmetic lays them out."""
        return self.values.T[:, as_slice(rows)]

    def batch(self, rows: Array) -> BatchVector:
        # Printing errs by no more than the spread, so twice that is safe enough.
        radii = np.transpose(self.spreads(as_slice(rows))) * (2 / SAFETY)
        return recorded(self.columns(rows), radii, self.fractions is None)

    def row(self, i: int) -> list[Any]:
        exact = self.fractions[i] if self.fractions else None
        return exact or self.values[i].tolist()

    def vector(self, i: int) -> Vector:
        return vector(self.row(i))

    def part(self, start: int, stop: int) -> Column:
        rows = slice(start, stop)
        fractions = self.fractions and self.fractions[rows]
        return Column(self.values[rows], self.spreads(rows), fractions, self.sizes[rows])


def as_slice(rows: Array) -> Any:
    """A slice where one will do, since it copies nothing."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and (np.diff(rows) == 1).all() else rows


class RecordedParameter(NamedTuple):
    """A parameter that the trace gives step by step."""

    column: Column
    first: int
    otherwise: Parameter

    def __call__(self, k: int) -> Scalar:
        if isinstance(k, Indices):
            value = self.column.batch(k.each - self.first)
            return BatchScalar(value.mid[0], value.radii[0])
        i, fractions = k - self.first, self.column.fractions
        if 0 <= i < len(self.column.values) and not (fractions and fractions[i] is None):
            return number(self.column.row(i)[0])
        return at(self.otherwise, k)


@dataclass
class Chunk:
    """The steps from `first` on. `found` holds what they gave, by the names in a step's record."""

    first: int
    before: tuple[Column, ...]  # the whole state
    found: dict[str, Column]
    names: tuple[str, ...]  # of the state's entries
    parameters: dict[str, Column] = field(default_factory=dict)  # with one more row, for k + 1
    rebuilt: tuple[str, ...] = ()  # the entries of the state that the trace lacks
    peak: Array = None  # the largest entry of the run, up to each step's result
    total: int = 0  # the steps of the whole trace

    def __len__(self) -> int:
        return len(next(iter(self.found.values())).values)

    @property
    def results(self) -> list[str]:
        """The recorded entries of the next state."""
        return [f"{name}_next" for name in self.names if f"{name}_next" in self.found]

    @property
    def outputs(self) -> list[str]:
        """What every step must record: its results, or its points if the trace has no state."""
        return self.results or list(self.found)

    @property
    def is_uncertain(self) -> bool:
        """Whether the program's own state may differ from `before`, as from a printed one."""
        return any(np.ndim(column.spread) for column in self.before)

    def outputs_but(self, entries: Sequence[str]) -> list[str]:
        """Those that are not of these entries of the state, unless all are."""
        return [n for n in self.outputs if n.removesuffix("_next") not in entries] or self.outputs

    def source_of(self, name: str) -> Column | None:
        """The entry of the state that a recorded result replaces."""
        pairs = zip(self.names, self.before, strict=True)
        return next((column for entry, column in pairs if name == f"{entry}_next"), None)

    def sizes(self, without: Sequence[str] = ()) -> Array:
        """The largest recorded entry before or after each step, or nan or inf."""
        names = self.outputs_but(without)
        columns = [*map(self.source_of, names), *map(self.found.get, names)]
        return np.max([column.sizes for column in columns if column], axis=0)

    def part(self, start: int, stop: int) -> Chunk:
        return replace(
            self,
            first=self.first + start,
            before=tuple(column.part(start, stop) for column in self.before),
            found={name: column.part(start, stop) for name, column in self.found.items()},
            parameters={name: c.part(start, stop + 1) for name, c in self.parameters.items()},
            peak=None if self.peak is None else self.peak[start:stop],
        )

    def with_parameters(self, method: Any) -> Any:
        method = copy(method) if self.parameters else method
        for name, column in self.parameters.items():
            stated = getattr(method, name)
            if hasattr(stated, "following"):  # a control, whose column holds its choices
                setattr(method, name, stated.following(RecordedParameter(column, self.first, 0)))
            else:
                setattr(method, name, RecordedParameter(column, self.first, stated))
        return method
