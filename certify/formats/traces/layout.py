"""Find the problem's vectors in the grids of a file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from certify.errors import BadInput
from certify.formats.traces.grid import Grid
from certify.formats.traces.names import INDEX, Vocabulary
from certify.formats.traces.options import Options
from certify.formats.traces.trace import Series

_START_TOLERANCE = 1e-2  # it only chooses among readings; the audit checks the start
_NUMBERED_HEADER = "The first line is read as a header."


@dataclass
class Reading:
    """One way to read a file."""

    series: dict[str, Series]
    notes: list[str] = field(default_factory=list)
    option: str = ""  # what a user passes to choose it
    is_plain: bool = False  # one state a row, with no guess


@dataclass(frozen=True)
class Layout:
    words: Vocabulary
    start: dict[str, np.ndarray]  # empty for an operator
    options: Options

    def of_grids(self, grids: list[Grid]) -> Reading:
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
                found = [reading for reading in found if self._starts_right(reading)]
            mark = "." if grid is grids[0] else ","
            for reading in found if len(grids) > 1 else ():
                reading.option += f" --decimal {mark}"
            readings += found
        if not readings:
            raise errors[0]
        return self._chosen(readings)

    def _readings(self, grid: Grid) -> list[Reading]:
        if self.options.columns is not None:
            turned = grid.transposed() if self.options.layout == "columns" else grid
            return [self.by_names(turned, self._told_names(turned))]
        if grid.header is not None and self._names_the_state(grid.header):
            return [self.by_names(grid, grid.header)]
        if labelled := self._labelled_rows(grid):
            return [self.by_names(labelled, labelled.header or ())]
        if self.words.is_table and _has_numbered_header(grid) and grid.shape[1] > 2:
            grid = grid.without_first_row(_NUMBERED_HEADER)
        readings = list(self._by_position(grid))
        if not readings:
            raise self._misfit(grid)
        return readings

    def _chosen(self, readings: list[Reading]) -> Reading:
        """The start tells readings apart. Where it does not, the user must."""
        left = [reading for reading in readings if self._starts_right(reading)]
        if left:  # a whole state at the start is better evidence than its x alone
            left = [reading for reading in left if "y" in reading.series] or left
        elif self.words.is_table or len(set(map(_shape, readings))) == len(readings):
            left = [reading for reading in readings if reading.is_plain]
            if len(left) == 1 < len(readings):
                left[0].notes.append("The rows are read as states; --layout columns changes that.")
        left = left or readings
        if any(not _same(left[0], other) for other in left[1:]):
            ways = " or ".join(dict.fromkeys(reading.option.strip() for reading in left))
            raise BadInput(
                f"the table can be read in more than one way; add a header, or pass {ways}"
            )
        return left[0]

    def _starts_right(self, reading: Reading) -> bool:
        names = [name for name in self.start if name in reading.series]
        if not names or any(len(reading.series[n].columns) != len(self.start[n]) for n in names):
            return False
        due = np.concatenate([self.start[name] for name in names])
        found = np.concatenate([reading.series[name].floats(0, 1)[0] for name in names])
        with np.errstate(all="ignore"):
            return bool(np.abs(found - due).max() <= _START_TOLERANCE * np.abs(due).max())

    # Columns with names

    def _told_names(self, grid: Grid) -> list[str]:
        """In --columns a vector's bare name stands for all its entries."""
        names, given = [], (self.options.columns or "").split(",")
        for name in given:
            meaning = self.words.meaning(name)
            if meaning is None and name.strip() not in ("_", "-"):
                raise BadInput(
                    f"--columns: {name[:40]!r} is unknown; use {self._known()}, or _ to skip one"
                )
            if meaning and meaning[1] is None and meaning[0] in self.words.sizes:
                names += [f"{meaning[0]}{i + 1}" for i in range(self.words.sizes[meaning[0]])]
            else:
                names.append(name)
        if len(names) != grid.shape[1]:
            raise BadInput(
                f"--columns names {len(names)} columns, but the table has {grid.shape[1]}"
            )
        return names

    def _known(self) -> str:
        return ", ".join([INDEX, *self.words.sizes, *self.words.parameters, *self.words.points])

    def _names_the_state(self, header: Sequence[str]) -> bool:
        """In "x,y,z" the letters name coordinates, not vectors."""
        meanings = [self.words.meaning(name) for name in header]
        first, size = next(iter(self.words.sizes.items()))
        if (first, None) in meanings and size > 1 and meanings.count((first, None)) == 1:
            return False
        return any(meaning and meaning[0] in self.words.sizes for meaning in meanings)

    def _labelled_rows(self, grid: Grid) -> Grid | None:
        """A table with one state a column, and its header down the first."""
        if grid.cells is None or grid.shape[1] < 2 or not np.isnan(grid.values[:, 0]).all():
            return None
        labels = [row[0] for row in grid.cells]
        if not self._names_the_state(labels):
            return None
        return replace(
            grid.transposed().without_first_row("The first column names the rows."), header=labels
        )

    def by_names(self, grid: Grid, header: Sequence[str]) -> Reading:
        if len(header) != grid.shape[1]:
            raise BadInput(
                f"there are {len(header)} names for {grid.shape[1]} columns; correct them"
            )
        groups: dict[str, list[tuple[int | None, int]]] = {}
        unused = []
        for j, name in enumerate(header):
            meaning = self.words.meaning(name)
            if meaning is None:
                unused.append(name.strip())
            else:
                groups.setdefault(meaning[0], []).append((meaning[1], j))
        counters = [j for _, j in groups.pop(INDEX, [])]
        if (
            not counters
            and header[0].strip() == "t"
            and grid.shape[0] > 2
            and _counts(Series(grid, (0,)))
        ):
            counters = [0]  # time, not the parameter or the point t
            groups.pop("t", None)
        series = {name: Series(grid, _ordered(name, group)) for name, group in groups.items()}
        # Only k is surely an index: a "step" may be a step size, and an "n" any count.
        sure = [j for j in counters if header[j].strip().lower() == INDEX]
        rising = [j for j in counters if _rises(Series(grid, (j,)))]
        if indices := sure or sorted(rising, key=lambda j: not header[j].strip()):
            series[INDEX] = Series(grid, (indices[0],))
        unused += [header[j] for j in counters if j not in sure + rising]
        return Reading(series, [*grid.notes, *unused_note(unused, "column")], is_plain=True)

    # Columns by their order

    def _by_position(self, grid: Grid) -> Iterator[Reading]:
        if grid.header is not None and self.options.layout != "columns":
            named = list(self._beside_names(grid))
            yield from named
            if named:
                return
        if not _has_numbered_header(grid):
            yield from self._either_way(grid)
            return
        below = grid.without_first_row(_NUMBERED_HEADER)
        first, second = (grid.cells or ())[0], (below.cells or ())[0]
        is_respelt = first != second and np.array_equal(grid.values[0], below.values[0])
        if is_respelt or not first[0].strip():  # 0,1 above 0.0,1.0; or an index with no name
            yield from self._either_way(below)
            return
        readings = list(self._either_way(grid))
        yield from readings
        if not any(map(self._starts_right, readings)):
            for reading in filter(self._starts_right, self._either_way(below)):
                yield replace(reading, is_plain=False)

    def _either_way(self, grid: Grid) -> Iterator[Reading]:
        """With the rows as states, and with the columns."""
        for layout in [self.options.layout] if self.options.layout else ["rows", "columns"]:
            for indexed, names in self._shapes(grid.shape[layout == "rows"]):
                turned = grid if layout == "rows" else grid.transposed()
                if indexed and not _counts(Series(turned, (0,))):
                    continue
                reading = self._in_order(turned, range(indexed, turned.shape[1]), names)
                if indexed:
                    reading.series[INDEX] = Series(turned, (0,))
                reading.option = f"--layout {layout} {_option(indexed, names)}"
                reading.is_plain = layout == "rows"
                yield reading

    def _shapes(self, width: int) -> Iterator[tuple[bool, list[str]]]:
        """Whether there is an index, and which vectors follow it."""
        sizes = self.words.sizes
        for names in [list(sizes)] + [["x"]] * ("y" in sizes):
            if (spare := width - sum(sizes[name] for name in names)) in (0, 1):
                yield spare == 1, names

    def _in_order(self, grid: Grid, columns: Sequence[int], names: list[str]) -> Reading:
        ends = list(accumulate(self.words.sizes[name] for name in names))
        series = {
            name: Series(grid, tuple(columns[end - self.words.sizes[name] : end]))
            for name, end in zip(names, ends, strict=True)
        }
        return Reading(series, list(grid.notes))

    def _beside_names(self, grid: Grid) -> Iterator[Reading]:
        """A header of the user's own words: the state is what no index or parameter takes."""
        header, kept = grid.header or (), (INDEX, *self.words.parameters)
        free = [j for j, name in enumerate(header) if self.words.stem(name) not in kept]
        for indexed, names in self._shapes(len(free)):
            if indexed and not _counts(Series(grid, (free[0],))):
                continue
            renamed = [INDEX if j in free[:indexed] else name for j, name in enumerate(header)]
            for name, series in self._in_order(grid, free[indexed:], names).series.items():
                for i, j in enumerate(series.columns, 1):
                    renamed[j] = f"{name}{i}"
            reading = self.by_names(grid, renamed)
            reading.notes.append(f"The columns are read in order, as {' and '.join(names)}.")
            reading.option = _option(INDEX in reading.series, names)
            yield reading

    def _misfit(self, grid: Grid) -> BadInput:
        sizes = self.words.sizes
        needs = " and ".join(f"{n} for {name}" for name, n in sizes.items())
        return BadInput(
            f"the table has {grid.shape[0]} rows and {grid.shape[1]} columns, but the "
            f"problem needs {needs}, after an optional index that counts up by 1. "
            f"Name the columns in a header, or as in --columns {','.join([INDEX, *sizes])},_"
        )


def _ordered(name: str, group: list[tuple[int | None, int]]) -> tuple[int, ...]:
    """The columns of one vector, in the order of its entries, which count from 1 or from 0."""
    entries = [entry for entry, _ in group]
    if entries == [None]:
        return (group[0][1],)
    numbers = sorted(entry for entry in entries if entry is not None)
    if numbers not in (list(range(len(group))), list(range(1, len(group) + 1))):
        shown = ", ".join(f"{name}{'' if entry is None else entry}" for entry in entries[:12])
        raise BadInput(
            f"the columns {shown} repeat or skip an entry; name them {name}1, {name}2 and so on"
        )
    return tuple(j for _, j in sorted(group))


def _option(indexed: bool, names: list[str]) -> str:
    return "--columns " + ",".join([INDEX] * indexed + names)


def _counts(series: Series) -> bool:
    head = series.floats(0, min(len(series), 1_000))[:, 0]
    return head[0] in (0, 1) and bool((np.diff(head) == 1).all())


def _rises(series: Series) -> bool:
    head = series.floats(0, min(len(series), 3))[:, 0]
    return bool((head == np.round(head)).all() and (np.diff(head) > 0).all())


def _has_numbered_header(grid: Grid) -> bool:
    """pandas names columns 0, 1, 2, and leaves the index's name blank."""
    if grid.cells is None or grid.header is not None or grid.shape[0] < 2:
        return False
    names = [cell.strip() for cell in grid.cells[0]]
    names = names[1:] if names[0] == "" else names
    return names == [str(i) for i in range(len(names))]


def _shape(reading: Reading) -> tuple[int, tuple[str, ...]]:
    return len(next(iter(reading.series.values()))), tuple(reading.series)


def _same(a: Reading, b: Reading) -> bool:
    def values(reading: Reading, name: str) -> np.ndarray:
        return reading.series[name].floats(0, len(reading.series[name]))

    names = a.series.keys() - {INDEX}
    return names == b.series.keys() - {INDEX} and all(
        np.array_equal(values(a, name), values(b, name), equal_nan=True) for name in names
    )


def listed(names: Iterable[str]) -> str:
    shown = [repr(name[:40]) for name in names]
    return ", ".join(shown[:12]) + ", ..." * (len(shown) > 12)


def unused_note(names: list[str], what: str) -> list[str]:
    names = [name for name in names if name not in ("_", "-")]
    return [f"Not used: the {what}{'s' * (len(names) > 1)} {listed(names)}."] if names else []
