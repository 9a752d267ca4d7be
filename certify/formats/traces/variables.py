"""Find the problem's vectors among named arrays, as in .npz, .mat and JSON files."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from certify.errors import BadInput
from certify.formats.traces.columns import Reading, by_names, listed, unused_note
from certify.formats.traces.grid import Arrays, Grid
from certify.formats.traces.layout import Layout
from certify.formats.traces.names import INDEX, default_stem
from certify.formats.traces.trace import Series


def of_variables(layout: Layout, arrays: Arrays) -> Reading:
    words, variable = layout.words, layout.options.variable
    if variable is not None:
        if variable not in arrays:
            raise BadInput(
                f"there is no array {variable[:40]!r}; pass --variable with one of {listed(arrays)}"
            )
        return layout.of_grids([arrays[variable]])
    if default_stem(list(arrays)) not in (None, *words.names) and _are_columns(arrays):
        return layout.of_grids([_joined(_as_columns(arrays))])
    for name, size in words.sizes.items():
        holders = [key for key in arrays if words.meaning(key) == (name, ())]
        if len(holders) > 1:
            raise BadInput(
                f"{listed(holders)} could each hold the states; pass --variable with one"
            )
        if holders and (
            name == next(iter(words.sizes)) or _begins(layout, name, arrays[holders[0]])
        ):
            return _of_vectors(layout, arrays, holders[0], name)
        entries = [key for key in arrays if words.stem(key) == name and min(arrays[key].shape) == 1]
        if (
            len(entries) == size
            and [key.lower() for key in entries] != [f"{name}0"]
            and not holders
        ):
            return _of_columns(layout, arrays)
    return _of_only_table(layout, arrays)


def other_variables(layout: Layout, arrays: Arrays) -> Iterator[Reading]:
    """The readings of each array alone, if the file does not name several entries of the state."""
    words, variable = layout.words, layout.options.variable
    if variable is None and len(set(map(words.stem, arrays)) & set(words.sizes)) > 1:
        return
    first = next(iter(words.sizes))
    for key in (
        [variable] if variable else [key for key in arrays if words.stem(key) == first] or arrays
    ):
        if (point := words.meaning(key)) and point[0] in words.points:
            yield _of_point(layout, point[0], arrays[key])  # it may begin at the start by chance
        for reading in layout.others([arrays[key]]):
            if variable or words.stem(key) != first or first in reading.series:
                yield reading


def _alone(layout: Layout, name: str) -> Layout:
    """For an array that holds one entry of the state."""
    start = {key: v for key, v in layout.start.items() if key == name}
    words = replace(layout.words, sizes={name: layout.words.sizes[name]})
    return replace(layout, words=words, start=start)


def _begins(layout: Layout, name: str, grid: Grid) -> bool:
    """Whether an array is a run of this entry. One named y or t may well be something else."""
    with suppress(BadInput):
        alone = _alone(layout, name)
        reading = alone.of_grids([grid])
        return len(reading.series[name]) > 1 and alone.starts_right(reading)
    return False


def _of_only_table(layout: Layout, arrays: Arrays) -> Reading:
    tables = [key for key, grid in arrays.items() if grid.shape != (1, 1)] or list(arrays)
    if len(tables) > 1 and _are_columns(arrays) and not layout.words.is_table:
        with suppress(BadInput):  # the fields of records, under the user's own names
            reading = layout.of_grids([_joined(_as_columns(arrays))])
            if reading.is_plain and layout.starts_right(reading):
                return reading
    if len(tables) != 1:
        fix = f"pass --variable with one of {listed(tables)}" if tables else "add one"
        raise BadInput(f"no array is named {next(iter(layout.words.sizes))}; {fix}")
    grid = arrays[tables[0]]
    if (point := layout.words.meaning(tables[0])) and point[0] in layout.words.points:
        reading = _as_point(layout, point[0], grid)
    else:
        reading = layout.of_grids([grid])
    reading.notes += _taken_note(tables[0], [key for key in arrays if key != tables[0]])
    return reading


def _as_point(layout: Layout, name: str, grid: Grid) -> Reading:
    """An array that is named as one of the step's points is the state only if it starts there."""
    with suppress(BadInput):
        if layout.starts_right(reading := layout.of_grids([grid])):
            return reading
    return _of_point(layout, name, grid)


def _of_point(layout: Layout, name: str, grid: Grid) -> Reading:
    grid = grid if grid.shape[1] in layout.words.sizes.values() else grid.transposed()
    return Reading({name: Series(grid, tuple(range(grid.shape[1])))}, list(grid.notes))


def _taken_note(taken: str, unused: list[str]) -> list[str]:
    return [f"The states are read from {listed([taken])}."] * bool(unused) + unused_note(
        unused, "array"
    )


def _are_columns(arrays: Arrays) -> bool:
    shapes = {tuple(sorted(grid.shape)) for grid in arrays.values()}
    return len(arrays) > 1 and len(shapes) == 1 and min(shapes.pop()) == 1


def _as_columns(arrays: Arrays) -> Arrays:
    vectors = {key: grid for key, grid in arrays.items() if min(grid.shape) == 1}
    return {key: v if v.shape[1] == 1 else v.transposed() for key, v in vectors.items()}


def _joined(columns: Arrays) -> Grid:
    cells = None
    if any(grid.cells is not None for grid in columns.values()):
        cells = list(zip(*(grid.column_text(0) for grid in columns.values()), strict=True))
    return Grid(np.hstack([grid.values for grid in columns.values()]), cells, list(columns))


def _of_columns(layout: Layout, arrays: Arrays) -> Reading:
    """One array for each column, as x1 and x2."""
    columns = _as_columns(arrays)
    state = [key for key in columns if layout.words.stem(key) in layout.words.sizes]
    rows = columns[state[0]].shape[0]
    for key in state:
        if (length := columns[key].shape[0]) != rows:
            raise BadInput(f"{key} has {length} entries, but {state[0]} has {rows}; complete it")
    used = {key: grid for key, grid in columns.items() if grid.shape[0] == rows}
    reading = by_names(layout.words, _joined(used), list(used))
    reading.notes += unused_note([key for key in arrays if key not in used], "array")
    return reading


def _of_vectors(layout: Layout, arrays: Arrays, holder: str, first: str) -> Reading:
    """One array for each vector. `holder` has the entry `first`, and shows how the others lie."""
    words = layout.words
    others = [name for name in words.sizes if name != first]
    named = {key: m[0] for key in arrays if (m := words.meaning(key)) and not m[1]}
    if first != next(iter(words.sizes)) or set(others) & set(named.values()):
        layout = _alone(layout, first)
    reading = layout.of_grids([arrays[holder]])
    rows, is_turned = len(reading.series[first]), reading.series[first].grid.is_turned
    unused = [key for key in arrays if key not in named]
    for key, name in named.items():
        if key == holder:
            continue
        if name in reading.series and name != INDEX:
            raise BadInput(f"{name} is given twice; remove one, or pass --variable {holder}")
        grid, lengths = arrays[key], (rows,) if name in (*others, INDEX) else (rows, rows - 1)
        width = 1 if name in (INDEX, *words.parameters) else words.sizes.get(name)
        ways = [grid.transposed(), grid] if is_turned else [grid, grid.transposed()]
        fitting = [w for w in ways if w.shape[0] in lengths and width in (None, w.shape[1])]
        if name in others and not fitting and 1 in grid.shape and rows > 1 and not words.is_table:
            unused.append(key)  # only its last value, as a saved workspace holds it
            continue
        if name in others and not fitting:
            raise BadInput(
                f"{key} is {grid.shape[0]} by {grid.shape[1]}, but {rows} states of {width} "
                f"entries are due, as in {holder}; save both at every step"
            )
        if (fitting and 0 not in grid.shape and grid.shape != (1, 1)) or name in others:
            reading.series[name] = Series(fitting[0], tuple(range(fitting[0].shape[1])))
        else:
            unused.append(key)
    tables = [key for key in unused if min(arrays[key].shape) > 1]
    if rows == 1 and tables and not words.is_table:
        raise BadInput(
            f"{holder} holds one state; if the run is in {listed(tables)}, name it with --variable"
        )
    reading.notes += _taken_note(holder, unused)
    return reading
