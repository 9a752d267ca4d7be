"""Choose how to read a table: by its names, or else by its sizes and the problem's start."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, combinations, islice

import numpy as np

from certify.errors import BadInput
from certify.formats.traces.columns import (
    Reading,
    by_names,
    counts,
    has_default_labels,
    names_vectors,
    rises,
    told_names,
)
from certify.formats.traces.grid import Grid, of_cells
from certify.formats.traces.labels import Table, with_first_row_as_header
from certify.formats.traces.names import INDEX, Vocabulary
from certify.formats.traces.options import Options
from certify.formats.traces.trace import Series

_START_TOLERANCE = 1e-2  # it only chooses among readings; the audit checks the start
_MAX_SUBSETS = 256


@dataclass(frozen=True)
class Layout:
    words: Vocabulary
    start: dict[str, np.ndarray]  # empty for an operator
    options: Options
    shapes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # of matrix-shaped entries

    def of_grids(self, grids: list[Grid]) -> Reading:
        """The likeliest reading. A second grid has the commas as decimal marks."""
        readings, errors = list[Reading](), []
        for grid in grids:
            if 0 in grid.shape:
                raise BadInput("the trace holds no numbers; write one state a row, the start first")
            try:
                found = self._readings(grid)
            except BadInput as error:
                errors.append(error)
                continue
            if readings:  # a comma is a separator, unless the start shows otherwise
                found = list(filter(self.starts_right, found))
            for reading in found if len(grids) > 1 else ():
                reading.option += f" --decimal {'.' if grid is grids[0] else ','}"
            readings += found
        if not readings:
            raise errors[0]
        return self._chosen(readings)

    def others(self, grids: list[Grid]) -> Iterator[Reading]:
        """Every reading that begins at the start, and that no name or option rules out."""
        if self.options.columns is not None or not self.start:
            return
        names = list(self.words.sizes)
        subsets = (c for n in range(len(names), 0, -1) for c in combinations(names, n))
        choices = [list(subset) for subset in islice(subsets, _MAX_SUBSETS)]
        for table in map(Table.of, grids):
            if any(self._is_named(way) for way in (table.grid.header, table.labels)):
                continue
            for reading in self._either_way(table, choices):
                ways = [reading, *self._by_columns(reading)]
                yield from filter(self.starts_right, ways)
            for trimmed in _without_counters(table):
                yield from filter(self.starts_right, self._either_way(trimmed, choices))

    def starts_right(self, reading: Reading) -> bool:
        names = [name for name in self.start if name in reading.series]
        if not names or any(len(reading.series[n].columns) != len(self.start[n]) for n in names):
            return False
        due = np.concatenate([self.start[name] for name in names])
        found = np.concatenate([reading.series[name].floats(0, 1)[0] for name in names])
        with np.errstate(all="ignore"):
            return bool(np.abs(found - due).max() <= _START_TOLERANCE * np.abs(due).max())

    def _is_named(self, header: Sequence[str] | None) -> bool:
        named = names_vectors(self.words, header)
        return named and any(self.words.stem(name) in self.words.sizes for name in header or ())

    def _chosen(self, readings: list[Reading]) -> Reading:
        """The start tells readings apart. Where it does not, the user must."""
        left = list(filter(self.starts_right, readings))
        if not left:
            turned = (other for reading in readings for other in self._by_columns(reading))
            left = list(filter(self.starts_right, turned))
        if left:
            most = max(map(_evidence, left))
            left = [reading for reading in left if _evidence(reading) == most]
        elif self.words.is_table or len(set(map(_shape, readings))) == len(readings):
            left = [reading for reading in readings if reading.is_plain]
            if len(left) == 1 < len(readings):
                left[0].notes.append("The rows are read as states; --layout columns changes that.")
        left = left or readings
        if any(not is_same(left[0], other) for other in left[1:]):
            ways = " or ".join(dict.fromkeys(reading.option.strip() for reading in left))
            raise BadInput(
                f"the table can be read in more than one way; add a header, or pass {ways}"
            )
        return left[0]

    def _readings(self, grid: Grid) -> list[Reading]:
        table = Table.of(grid)
        if self.options.columns is not None:
            return [self._as_told(grid, table)]
        if names_vectors(self.words, table.grid.header):
            named = self._by_header(table)
            return [named] if self.starts_right(named) else self._unless_iterations(table, named)
        if self._is_named(table.labels) and self.options.layout != "rows":
            named = self._by_header(table.transposed())
            named.notes.append("The first column names the rows.")
            return [named] if self.starts_right(named) else self._unless_iterations(table, named)
        readings = self._by_position(table)
        if not readings:
            raise self._misfit(table.grid)
        return readings

    # Columns with names

    def _as_told(self, grid: Grid, table: Table) -> Reading:
        """--columns may count a column of labels, or leave it out."""
        names = told_names(self.words, self.options.columns or "")
        ways = [table, Table(grid)]
        if table.labels and table.grid.skipped:
            ways.insert(1, Table(_with_labels(table)))
        ways = [way.transposed() if self.options.layout == "columns" else way for way in ways]
        for way in ways:
            if way.grid.shape[1] == len(names):
                return _indexed(by_names(self.words, way.grid, names), way)
        raise BadInput(
            f"--columns names {len(names)} columns, but the table has {ways[0].grid.shape[1]}"
        )

    def _by_header(self, table: Table) -> Reading:
        return _indexed(by_names(self.words, table.grid, table.grid.header or ()), table)

    def _unless_iterations(self, table: Table, named: Reading) -> list[Reading]:
        """The labels x0, x1, x2, ... may name the states, and not their entries."""
        if len(named.series.keys() & self.words.sizes.keys()) != 1:
            return [named]
        across = not next(iter(named.series.values())).grid.is_turned
        ways = self._either_way(table, self._leading())
        return [r for r in ways if r.is_plain != across and self.starts_right(r)] or [named]

    # Columns by their order

    def _by_position(self, table: Table) -> list[Reading]:
        header = table.grid.header
        if header is not None and not has_default_labels(self.words, header):
            readings = list(self._either_way(table, self._leading()))
            beside = list(self._beside_names(table)) if self.options.layout != "columns" else []
            if any(map(self.starts_right, beside)):
                return beside
            # Only the start can show that a column named like an index or a parameter is neither.
            is_partly_known = any(self.words.stem(name) == INDEX for name in header)
            fitting = list(filter(self.starts_right, readings))
            return fitting or beside or ([] if is_partly_known else readings)
        readings = list(self._either_way(table, self._leading()))
        if not _may_be_numbered(table.grid):
            return readings
        headed = Table(with_first_row_as_header(table.grid), table.labels and table.labels[1:])
        below = list(self._either_way(headed, self._leading()))
        first, second = (table.grid.cells or ())[0], (headed.grid.cells or ())[0]
        is_respelt = first != second and np.array_equal(table.grid.values[0], headed.grid.values[0])
        if is_respelt or (self.words.is_table and table.grid.shape[1] > 2):  # 0,1 above 0.0,1.0
            return below
        if any(map(self.starts_right, readings)):
            return readings
        return readings + [replace(r, is_plain=False) for r in below if self.starts_right(r)]

    def _leading(self) -> list[list[str]]:
        """What a table with no names may hold: the whole state, or its first entries."""
        names = list(self.words.sizes)
        return [names] if self.words.is_table else [names[:n] for n in range(len(names), 0, -1)]

    def _either_way(self, table: Table, choices: list[list[str]]) -> Iterator[Reading]:
        """With the rows as states, and with the columns."""
        for layout in [self.options.layout] if self.options.layout else ["rows", "columns"]:
            rows, columns = table.grid.shape
            turned_width = math.prod(table.grid.axes[:-1]) if table.grid.axes else rows
            width = columns if layout == "rows" else turned_width
            for indexed, names in self._fitting(width, choices):
                way = table if layout == "rows" else table.transposed()
                if indexed and not counts(Series(way.grid, (0,))):
                    continue
                reading = self._in_order(way.grid, range(indexed, width), names)
                if indexed:
                    reading.series[INDEX] = Series(way.grid, (0,))
                reading.option = f"--layout {layout} {_option(indexed, names)}"
                reading.is_plain = layout == "rows"
                yield _indexed(reading, way)

    def _fitting(self, width: int, choices: list[list[str]]) -> Iterator[tuple[bool, list[str]]]:
        """Whether there is an index, and which entries of the state follow it."""
        for names in choices:
            if (spare := width - sum(self.words.sizes[name] for name in names)) in (0, 1):
                yield spare == 1, names

    def _in_order(self, grid: Grid, columns: Sequence[int], names: list[str]) -> Reading:
        ends = list(accumulate(self.words.sizes[name] for name in names))
        series = {
            name: Series(grid, tuple(columns[end - self.words.sizes[name] : end]))
            for name, end in zip(names, ends, strict=True)
        }
        return Reading(series, list(grid.notes))

    def _beside_names(self, table: Table) -> Iterator[Reading]:
        """A header of the user's own words: the state is what no index or parameter takes."""
        grid, header, kept = table.grid, table.grid.header or (), (INDEX, *self.words.parameters)
        free = [j for j, name in enumerate(header) if self.words.stem(name) not in kept]
        for indexed, names in self._fitting(len(free), self._leading()):
            if indexed and not counts(Series(grid, (free[0],))):
                continue
            renamed = [INDEX if j in free[:indexed] else name for j, name in enumerate(header)]
            for name, series in self._in_order(grid, free[indexed:], names).series.items():
                for i, j in enumerate(series.columns, 1):
                    renamed[j] = f"{name}{i}"
            reading = by_names(self.words, grid, renamed)
            reading.notes.append(f"The columns are read in order, as {' and '.join(names)}.")
            reading.option = _option(INDEX in reading.series, names)
            yield _indexed(reading, table)

    def _by_columns(self, reading: Reading) -> Iterator[Reading]:
        """The same, if each matrix was flattened by its columns, as in MATLAB and R."""
        series = dict(reading.series)
        for name, each in reading.series.items():
            shape = each.grid.axes[1:]
            if math.prod(shape) != len(each.columns):
                shape = self.shapes.get(name, ())[::-1]
            if len(shape) > 1 and math.prod(shape) == len(each.columns):
                order = np.reshape(each.columns, shape).T.ravel()
                series[name] = replace(each, columns=tuple(order.tolist()))
        if any(series[name] is not each for name, each in reading.series.items()):
            notes = [*reading.notes, "Each matrix is read down its columns."]
            yield replace(reading, series=series, notes=notes)

    def _misfit(self, grid: Grid) -> BadInput:
        sizes = self.words.sizes
        needs = " and ".join(f"{n} for {name}" for name, n in sizes.items())
        return BadInput(
            f"the table has {grid.shape[0]} rows and {grid.shape[1]} columns, but the "
            f"problem needs {needs}, after an optional index that counts up by 1. "
            f"Name the columns in a header, or as in --columns {','.join([INDEX, *sizes])},_"
        )


def _indexed(reading: Reading, table: Table) -> Reading:
    """Row labels that are rising whole numbers are the index, if no column is."""
    if table.labels and INDEX not in reading.series:
        labels = replace(of_cells([[label] for label in table.labels]), lines=table.grid.lines)
        if np.isfinite(labels.values).all() and rises(Series(labels, (0,))):
            reading.series[INDEX] = Series(labels, (0,))
    return reading


def _with_labels(table: Table) -> Grid:
    """The table with its labels as a first column again."""
    columns = [table.labels or [], *map(table.grid.column_text, range(table.grid.shape[1]))]
    return replace(of_cells(list(map(list, zip(*columns, strict=True)))), lines=table.grid.lines)


def _without_counters(table: Table) -> Iterator[Table]:
    """Without a first row or a first column that counts, or both."""
    grid = table.grid
    if grid.shape[1] < 2 or not isinstance(grid.values, np.ndarray) or grid.axes:
        return
    ways = [table]
    if grid.header is None and grid.shape[0] > 1 and (np.diff(grid.values[0])[1:] == 1).all():
        below = grid.without_first_row("The first row is read as labels.")
        ways.append(Table(below, table.labels and table.labels[1:]))
        yield ways[-1]
    for way in ways if table.labels is None else ():
        if counts(Series(way.grid, (0,))):
            notes = (*way.grid.notes, "The first column is read as labels.")
            yield Table(replace(way.grid.without_first_column(), notes=notes))


def _may_be_numbered(grid: Grid) -> bool:
    """pandas names columns 0, 1, 2."""
    if grid.cells is None or grid.header is not None or grid.shape[0] < 2:
        return False
    return [cell.strip() for cell in grid.cells[0]] == [str(j) for j in range(grid.shape[1])]


def _option(indexed: bool, names: list[str]) -> str:
    return "--columns " + ",".join([INDEX] * indexed + names)


def _evidence(reading: Reading) -> tuple[bool, int]:
    """A column that counts for long is an index. After that, more of the start is better."""
    index = reading.series.get(INDEX)
    is_column = index is not None and index.grid.shape[1] > 1 and len(index) > 3
    return is_column, len(reading.series.keys() - {INDEX})


def _shape(reading: Reading) -> tuple[int, tuple[str, ...]]:
    return len(next(iter(reading.series.values()))), tuple(reading.series)


def is_same(a: Reading, b: Reading) -> bool:
    def agree(one: Series, other: Series) -> bool:
        if (len(one), len(one.columns)) != (len(other), len(other.columns)):
            return False
        pairs = zip(one.chunks(), other.chunks(), strict=True)
        return all(np.array_equal(p, q, equal_nan=True) for (_, p), (_, q) in pairs)

    names = a.series.keys() - {INDEX}
    return names == b.series.keys() - {INDEX} and all(
        agree(a.series[name], b.series[name]) for name in names
    )
