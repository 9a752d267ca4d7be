"""A trace, matched with its problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from certify.formats.traces.grid import Grid
from certify.formats.traces.numerals import exact_value
from certify.formats.traces.options import Options

if TYPE_CHECKING:
    from certify.formats.traces.precision import Precision

CHUNK_ENTRIES = 250_000


@dataclass(frozen=True)
class Series:
    """One vector or parameter through the run: some columns of a grid, from its row `first` on."""

    grid: Grid
    columns: tuple[int, ...]
    first: int = 0

    def __len__(self) -> int:
        return self.grid.shape[0] - self.first

    def floats(self, start: int, stop: int) -> np.ndarray:
        """Rows beyond the grid's last are NaN."""
        low, width = self.columns[0], len(self.columns)
        in_order = self.columns == tuple(range(low, low + width))
        columns = slice(low, low + width) if in_order else list(self.columns)
        block = self.grid.values[self.first + start : self.first + stop, columns]
        with np.errstate(invalid="ignore"):  # a signalling NaN warns when it is widened
            block = np.array(block, dtype=float, order="C")
        if len(block) < stop - start:
            block = np.vstack([block, np.full((stop - start - len(block), width), np.nan)])
        return block

    def chunks(self, start: int = 0) -> Any:
        """Each piece of the series, with the number of its first row."""
        size = max(1, CHUNK_ENTRIES // len(self.columns))
        return (
            (at, self.floats(at, min(at + size, len(self)))) for at in range(start, len(self), size)
        )

    def numerals(self, row: int) -> list[str] | None:
        if self.grid.cells is None:
            return None
        cells = self.grid.cells[self.first + row]
        return [self.grid.numeral(self.first + row, j, cells) for j in self.columns]


@dataclass(frozen=True)
class Trace:
    """Row k holds state k, and the parameters and points of the step that leaves it."""

    name: str  # for messages
    path: Path | None
    sha256: str | None
    rows: int
    state: tuple[str, ...]  # x and perhaps y; or in and out, for an operator
    parameters: tuple[str, ...]
    points: tuple[str, ...]
    series: dict[str, Series] = field(repr=False)
    precision: Precision
    detected: Precision  # from the numbers alone, whatever the options say
    options: Options
    notes: list[str]  # how the file was read

    def floats(self, name: str, start: int = 0, stop: int | None = None) -> np.ndarray:
        """One row for each state. NaN in a parameter or a point means that none was recorded."""
        stop = self.rows if stop is None else min(stop, self.rows)
        return self.series[name].floats(start, max(start, stop))

    def exact(self, name: str, row: int) -> list[Fraction] | None:
        """None if an entry is not finite, or the row is beyond the last."""
        values = self.floats(name, row, row + 1).ravel()
        if not values.size or not np.isfinite(values).all():
            return None
        words = self.series[name].numerals(row) if self.precision.kind == "exact" else None
        return list(map(exact_value, words) if words else map(Fraction, values.tolist()))

    def radius(self, name: str, start: int = 0, stop: int | None = None) -> Any:
        """How far printing may have moved each entry from the value that the program held."""
        if not self.precision.rounded:
            return 0.0
        return self.precision.radius(self.floats(name, start, stop))
