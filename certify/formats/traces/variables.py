"""Find the problem's vectors among named arrays, as in .npz, .mat and JSON files."""

from dataclasses import replace

import numpy as np

from certify.errors import BadInput
from certify.formats.traces.grid import Arrays, Grid
from certify.formats.traces.layout import Layout, Reading, listed, unused_note
from certify.formats.traces.names import INDEX
from certify.formats.traces.trace import Series


def of_variables(layout: Layout, arrays: Arrays) -> Reading:
    words, variable = layout.words, layout.options.variable
    if variable is not None:
        if variable not in arrays:
            raise BadInput(
                f"there is no array {variable[:40]!r}; pass --variable with one of {listed(arrays)}"
            )
        return layout.of_grids([arrays[variable]])
    first, size = next(iter(words.sizes.items()))
    holders = [key for key in arrays if words.meaning(key) == (first, None)]
    if len(holders) > 1:
        raise BadInput(f"{listed(holders)} could each hold the states; pass --variable with one")
    if holders:
        return _of_vectors(layout, arrays, holders[0])
    entries = [key for key in arrays if words.stem(key) == first and min(arrays[key].shape) == 1]
    if len(entries) == size and [key.lower() for key in entries] != ["x0"]:
        return _of_columns(layout, arrays)
    return _of_only_table(layout, arrays)


def _of_only_table(layout: Layout, arrays: Arrays) -> Reading:
    tables = [key for key, grid in arrays.items() if grid.shape != (1, 1)] or list(arrays)
    if len(tables) != 1:
        fix = f"pass --variable with one of {listed(tables)}" if tables else "add one"
        raise BadInput(f"no array is named {next(iter(layout.words.sizes))}; {fix}")
    reading = layout.of_grids([arrays[tables[0]]])
    reading.notes += unused_note([key for key in arrays if key != tables[0]], "array")
    return reading


def _of_columns(layout: Layout, arrays: Arrays) -> Reading:
    """One array for each column, as x1 and x2."""
    columns = {
        key: grid if grid.shape[1] == 1 else grid.transposed()
        for key, grid in arrays.items()
        if min(grid.shape) == 1
    }
    state = [key for key in columns if layout.words.stem(key) in layout.words.sizes]
    rows = columns[state[0]].shape[0]
    for key in state:
        if (length := columns[key].shape[0]) != rows:
            raise BadInput(f"{key} has {length} entries, but {state[0]} has {rows}; complete it")
    used = {key: grid for key, grid in columns.items() if grid.shape[0] == rows}
    cells = None
    if any(grid.cells is not None for grid in used.values()):
        cells = list(zip(*map(_text, used.values()), strict=True))
    joined = Grid(np.hstack([grid.values for grid in used.values()]), cells)
    reading = layout.by_names(joined, list(used))
    reading.notes += unused_note([key for key in arrays if key not in used], "array")
    return reading


def _text(column: Grid) -> list[str]:
    if column.cells is None:
        return [float(value).hex() for value in column.values[:, 0]]
    return [row[0] for row in column.cells]


def _of_vectors(layout: Layout, arrays: Arrays, holder: str) -> Reading:
    """One array for each vector. A square one lies the same way as the first."""
    words = layout.words
    first, *others = words.sizes
    named = {key: m[0] for key in arrays if (m := words.meaning(key)) and m[1] is None}
    if set(others) & set(named.values()):
        start = {name: v for name, v in layout.start.items() if name == first}
        layout = Layout(replace(words, sizes={first: words.sizes[first]}), start, layout.options)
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
    reading.notes += unused_note(unused, "array")
    return reading
