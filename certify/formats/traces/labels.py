"""The labels that R and pandas put around a table, and tables in long form."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from certify.errors import BadInput
from certify.formats.traces.grid import Grid, of_cells, require_size
from certify.formats.traces.names import names_an_index
from certify.formats.traces.numerals import is_number

_NO_HEADING = ("", "unnamed: 0", "row.names", "rn")
_MAX_LONG_COLUMNS = 8
_VALUE_HEADINGS = ("value", "values", "val", "freq")


class Table(NamedTuple):
    """A grid without its column of row labels, and those labels if it had any."""

    grid: Grid
    labels: list[str] | None = None

    @classmethod
    def of(cls, grid: Grid, may_be_long: bool = True) -> "Table":
        if grid.cells is not None and grid.header is None and _has_blank_corner(grid):
            grid = with_first_row_as_header(grid)
        if grid.shape[1] < 2:
            return cls(grid)
        is_unnamed = grid.header is not None and grid.header[0].strip().lower() in _NO_HEADING
        rest = grid.without_first_column() if is_unnamed else grid
        if may_be_long and (wide := _from_long_form(rest)):
            return wide
        if is_unnamed or _holds_words(grid):
            return cls(grid.without_first_column(), grid.column_text(0))
        return cls(grid)

    def transposed(self) -> "Table":
        header = self.grid.header
        return Table(
            replace(self.grid.transposed(), header=self.labels),
            None if header is None else list(header),
        )


def with_first_row_as_header(grid: Grid) -> Grid:
    names = [cell.strip() for cell in (grid.cells or ())[0]]
    return replace(grid.without_first_row("The first line is read as a header."), header=names)


def _has_blank_corner(grid: Grid) -> bool:
    """As in pandas's ",0,1,2": no heading for the row labels, then whole numbers that rise."""
    if min(grid.shape) < 2 or (grid.cells or ())[0][0].strip():
        return False
    rest = grid.values[0, 1:]
    return bool((rest == np.round(rest)).all() and (np.diff(rest) > 0).all())


def _holds_words(grid: Grid) -> bool:
    if grid.cells is None or not np.isnan(grid.values[:, 0]).all():
        return False
    words = grid.column_text(0)
    return any(words) and not any(map(is_number, words))


def _from_long_form(grid: Grid) -> Table | None:
    """A row for each iteration, from lines of (iteration, variable, value).

    The variable may take two columns: a name, and the number of an entry.
    """
    header = [name.strip() for name in grid.header or ()]
    names = [name.lower() for name in header]
    named = [j for j, name in enumerate(names) if name in _VALUE_HEADINGS]
    if not 3 <= len(names) <= (_MAX_LONG_COLUMNS if named else 4):
        return None
    value = named[0] if named else len(names) - 1
    keys = [j for j in range(len(names)) if j != value]
    varying = [j for j in keys if len(set(grid.column_text(j))) > 1] if len(keys) > 2 else keys
    keys = varying if len(varying) > 1 else keys  # one that never changes may name the run
    indices = [j for j in keys if names_an_index(names[j])]
    if not (named or indices) or not all(_is_key(grid, j) for j in keys):
        return None
    index = min(indices or keys, key=lambda j: names[j] in ("i", "index", "row"))
    others = sorted((j for j in keys if j != index), key=lambda j: np.isfinite(grid.values[0, j]))
    steps = grid.column_text(index)
    variables = ["".join(parts) for parts in zip(*map(grid.column_text, others), strict=True)]
    rows, columns = _in_order(steps), _in_order(variables)
    is_wide = len(rows) == len(steps) and not (named and len(columns) == 1)
    if is_wide or len(rows) * len(columns) > 2 * len(steps):
        return None
    require_size((len(rows), len(columns)))
    cells = [[""] * len(columns) for _ in rows]
    for i, (step, name, text) in enumerate(
        zip(steps, variables, grid.column_text(value), strict=True)
    ):
        if cells[rows[step]][columns[name]]:
            raise BadInput(
                f"{grid.place(i)} is a second value of {name[:40]} at {step[:40]}; "
                "in long form, give each variable once for each iteration"
            )
        cells[rows[step]][columns[name]] = text
    note = f"The table is read in long form, with the values in {header[value][:40]!r}."
    return Table(replace(of_cells(cells), header=list(columns), notes=(note,)), list(rows))


def _is_key(grid: Grid, column: int) -> bool:
    """Words or whole numbers."""
    values = grid.values[:, column]
    return bool((np.isnan(values) | (values == np.round(values))).all())


def _in_order(labels: list[str]) -> dict[str, int]:
    """Each label's place: by the numbers in them if they differ only in those, else as met."""
    distinct = list(dict.fromkeys(labels))
    if all(map(is_number, distinct)):
        distinct.sort(key=lambda label: of_cells([[label]]).values[0, 0])
    elif len({re.sub(r"\d+", "0", label) for label in distinct}) == 1:
        distinct.sort(key=lambda label: [int(n[:18]) for n in re.findall(r"\d+", label)])
    return {label: place for place, label in enumerate(distinct)}
