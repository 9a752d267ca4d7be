"""A rectangle of numbers, before anything is known of what they mean."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from certify.errors import BadInput
from certify.formats.traces.numerals import NotANumber, nearest_double, numeral

MAX_ENTRIES = 100_000_000  # held in memory; a .npy file stays on disk, and has no limit
MAX_TEXT_BYTES = 500_000_000


@dataclass(frozen=True)
class Grid:
    values: Any  # a 2-D array, or an object that is indexed like one
    cells: Sequence[Sequence[str]] | None = None  # the text of each entry, if it was text
    header: Sequence[str] | None = None
    lines: Sequence[int] | None = None  # of the file, for each row
    notes: tuple[str, ...] = ()
    is_turned: bool = False
    axes: tuple[int, ...] = ()  # the shape of an array of matrices, whose rows these are
    skipped: int = 0  # columns of the file before the first one here

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape

    def transposed(self) -> Grid:
        cells = None if self.cells is None else list(zip(*self.cells, strict=True))
        notes = (*self.notes, "Each column is read as a state.")
        if self.axes:  # the last axis counts the states
            *each, count = self.axes
            values = self.values.reshape((math.prod(each), count)).T
            return Grid(values, notes=notes, is_turned=True, axes=(count, *each))
        return Grid(self.values.T, cells, notes=notes, is_turned=True)

    def without_first_row(self, note: str) -> Grid:
        return replace(
            self,
            values=self.values[1:],
            cells=None if self.cells is None else self.cells[1:],
            lines=None if self.lines is None else self.lines[1:],
            notes=(*self.notes, note),
        )

    def without_first_column(self) -> Grid:
        return replace(
            self,
            values=self.values[:, 1:],
            cells=None if self.cells is None else _Tails(self.cells),
            header=None if self.header is None else self.header[1:],
            skipped=self.skipped + 1,
        )

    def column_text(self, column: int) -> list[str]:
        if self.cells is None:
            values = self.values[:, column].tolist()
            return [str(int(a)) if float(a).is_integer() else float(a).hex() for a in values]
        return [row[column].strip() for row in self.cells]

    def place(self, row: int) -> str:
        return f"row {row}" if self.lines is None else f"line {self.lines[row]}"

    def fail_at(self, row: int, column: int, why: object) -> BadInput:
        text = "" if self.cells is None else self.cells[row][column].strip()
        entry = repr(text[:40]) if text else "the entry"
        if self.is_turned:
            return BadInput(f"state {row}, entry {column + 1}: {entry} {why}")
        return BadInput(f"{self.place(row)}, column {self.skipped + column + 1}: {entry} {why}")

    def numeral(self, row: int, column: int, cells: Sequence[str]) -> str:
        try:
            word = numeral(cells[column])
            nearest_double(word)
        except NotANumber as error:
            raise self.fail_at(row, column, error) from None
        return word


@dataclass(frozen=True)
class _Tails(Sequence):
    """Rows without their first entries."""

    rows: Sequence[Sequence[str]]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, i: Any) -> Any:
        return _Tails(self.rows[i]) if isinstance(i, slice) else self.rows[i][1:]


Arrays = dict[str, Grid]
Found = list[Grid] | Arrays  # the ways to read one table, the likeliest first; or named arrays


def doubles(cells: Sequence[str]) -> list[float]:
    """NaN for an entry that is no number: that is an error only if its column is used."""
    values = []
    for cell in cells:
        try:
            values.append(nearest_double(numeral(cell)))
        except NotANumber:
            values.append(math.nan)
    return values


def require_size(shape: Sequence[int]) -> None:
    if math.prod(shape) > MAX_ENTRIES or max(shape, default=0) > MAX_ENTRIES:
        raise BadInput(
            f"the data are above the limit of {MAX_ENTRIES:,} entries; "
            "save the states as one .npy file, which is read piece by piece"
        )


def require_real(dtype: np.dtype) -> None:
    if dtype.hasobject:
        raise BadInput(
            "the array holds Python objects, which are never unpickled; "
            "save np.asarray(states, dtype=float)"
        )
    if dtype.kind not in "iuf" or (dtype.kind == "f" and dtype.itemsize < 4):
        raise BadInput(f"the array holds {dtype.name} entries; save real float64 or float32 ones")


def flat_shape(shape: Sequence[int]) -> tuple[int, int]:
    """A vector is one column, and axes of length 1 beyond the second do not count."""
    kept = [n for n in shape if n != 1] if len(shape) > 2 else list(shape)
    rows, *rest = kept or [1]
    return rows, math.prod(rest)


def matrix_axes(shape: Sequence[int]) -> tuple[int, ...]:
    """For `Grid.axes`: empty unless the array has three axes or more that count."""
    kept = tuple(n for n in shape if n != 1)
    return kept if len(kept) > 2 else ()


def of_array(array: np.ndarray) -> Grid:
    require_real(array.dtype)
    values = array.reshape(flat_shape(array.shape))
    too_wide = array.itemsize > 8 or (
        array.dtype.kind != "f" and array.size and np.abs(values.astype(float)).max() > 2**53
    )
    if too_wide:
        return of_cells(values.astype(str).tolist())
    return Grid(values, axes=matrix_axes(array.shape))


def of_cells(cells: list[list[str]], place: Callable[[int], str] = "row {}".format) -> Grid:
    for i, row in enumerate(cells):
        if len(row) != len(cells[0]):
            raise BadInput(
                f"{place(i)} has {len(row)} entries, but {place(0)} has {len(cells[0])}; "
                "give every state in full"
            )
    width = len(cells[0]) if cells else 0
    return Grid(np.array([doubles(row) for row in cells]).reshape(len(cells), width), cells)
