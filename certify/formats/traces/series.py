"""One vector or parameter of a trace, through the run."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from certify.formats.traces.grid import Grid

CHUNK_ENTRIES = 250_000


@dataclass(frozen=True)
class Series:
    """One vector or parameter through the run: some columns of a grid, from its row `first` on."""

    grid: Grid
    columns: tuple[int, ...]
    first: int = 0

    def __len__(self) -> int:
        return self.grid.shape[0] - self.first

    @cached_property
    def _index(self) -> slice | list[int]:
        low, width = self.columns[0], len(self.columns)
        in_order = self.columns == tuple(range(low, low + width))
        return slice(low, low + width) if in_order else list(self.columns)

    def floats(self, start: int, stop: int) -> np.ndarray:
        """Rows beyond the grid's last are NaN."""
        width = len(self.columns)
        block = self.grid.values[self.first + start : self.first + stop, self._index]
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
