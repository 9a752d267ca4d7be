"""From a file or a Python object to a checked trace."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from certify.arithmetic.stored import Numbers
from certify.engine.problem import Problem
from certify.errors import BadInput
from certify.formats.shapes import state_shapes
from certify.formats.traces import nested, precision
from certify.formats.traces.columns import Reading
from certify.formats.traces.grid import Found
from certify.formats.traces.kinds import read_file
from certify.formats.traces.labels import Table
from certify.formats.traces.layout import Layout, is_same
from certify.formats.traces.names import INDEX, Vocabulary
from certify.formats.traces.options import Options
from certify.formats.traces.trace import Series, Trace
from certify.formats.traces.variables import of_variables, other_variables
from certify.formats.values import estimate
from refimpl.arithmetic import FLOAT64
from refimpl.errors import StepError


def read_trace(source: Any, problem: Problem, options: Options | None = None) -> Trace:
    """Read a path, an array, a list of states or a dict of arrays, as a run of `problem`."""
    if isinstance(source, Trace):
        return source
    layout = _layout(problem, options or Options())
    with _naming(_path(source)):
        found = _found(source, layout.options)
        return _checked(_likeliest(layout, found), layout, problem, _path(source))


def other_readings(
    source: Any, problem: Problem, options: Options | None = None
) -> Iterator[Trace]:
    """The other likely ways to read a trace. Each begins at the start, and its notes say how."""
    if isinstance(source, Trace | Iterator):  # an iterator is used up
        return
    layout = _layout(problem, options or Options())
    with _naming(_path(source)):
        found = _found(source, layout.options)
        met = [_likeliest(layout, found)]
    for reading in (
        other_variables(layout, found) if isinstance(found, dict) else layout.others(found)
    ):
        if _moves(reading) and not any(is_same(reading, other) for other in met):
            met.append(reading)
            names = " and ".join(name for name in reading.series if name != INDEX)
            note = f"The numbers are read as {names}, since the likeliest reading fails at once."
            reading = replace(reading, series=dict(reading.series), notes=[*reading.notes, note])
            with suppress(BadInput):
                yield _checked(reading, layout, problem, _path(source))
    for reading in met:
        if late := _with_points_late(reading, layout.words):
            with suppress(BadInput):
                yield _checked(late, layout, problem, _path(source))


def _with_points_late(reading: Reading, words: Vocabulary) -> Reading | None:
    """ADMM's x has no value before step 0, but programs give it one, and record that first."""
    rows = max(map(len, reading.series.values()))
    late = {
        name: replace(series, first=1)
        for name, series in reading.series.items()
        if name in words.points and not series.first and len(series) == rows > 2
    }
    note = f"Row 0 of {' and '.join(late)} is not used: row k + 1 is taken to hold step k's."
    series = reading.series | late
    return replace(reading, series=series, notes=[*reading.notes, note]) if late else None


def _moves(reading: Reading) -> bool:
    """A run that stands still could be one of any entry that does."""
    series = (each for name, each in reading.series.items() if name != INDEX)
    return any((block != each.floats(0, 1)).any() for each in series for _, block in each.chunks())


def _layout(problem: Problem, options: Options) -> Layout:
    words = Vocabulary.of(problem)
    start = {key: _doubles(v) for key, v in zip(words.sizes, problem.start, strict=False)}
    return Layout(words, start, options, state_shapes(problem))


def _likeliest(layout: Layout, found: Found) -> Reading:
    return of_variables(layout, found) if isinstance(found, dict) else layout.of_grids(found)


def _checked(reading: Reading, layout: Layout, problem: Problem, path: Path | None) -> Trace:
    words = layout.words
    state = tuple(key for key in words.sizes if key in reading.series)
    points = tuple(key for key in words.points if key in reading.series)
    _require_state(reading, words)
    leading = state or points
    rows = len(reading.series[leading[0]])
    if INDEX in reading.series and not words.is_table:
        _require_every_step(reading, reading.series[INDEX])
    reading.series.pop(INDEX, None)
    for key, series in reading.series.items():
        _require_numbers(series, may_be_blank=key not in state)
    _align_extras(reading, leading, rows)
    _require_widths(reading, words, problem)
    detected = precision.detect(
        printed=[reading.series[key] for key in leading],
        computed=[reading.series[key] for key in leading if key != "in"],
        first=int(rows > 2 and not words.is_table),
    )
    return Trace(
        str(path or "the trace"),
        path,
        _sha256(path) if path else None,
        rows,
        state,
        tuple(key for key in words.parameters if key in reading.series),
        points,
        reading.series,
        precision.as_told(detected, layout.options),
        detected,
        layout.options,
        list(dict.fromkeys(reading.notes)),
    )


def operator_dimension(source: Any, options: Options | None = None) -> int | None:
    """The length of the inputs in a table, for an operator whose own data do not fix one."""
    options, words = options or Options(), Vocabulary({"in": 0, "out": 0})
    if callable(source):
        return None
    with _naming(_path(source)):
        found = _found(source, options)
    by_rows = options.layout != "columns"
    if isinstance(found, dict):
        names = list(found)
        inputs = [found[key] for key in names if words.meaning(key) == ("in", ())]
        if inputs:
            return inputs[0].shape[by_rows]
        grid = found.get(options.variable or "") or next(iter(found.values()), None)
    else:
        grid = Table.of(found[0]).grid
        names = list(grid.header or ())
    count = sum(words.stem(name) == "in" for name in names)
    return count or (grid.shape[by_rows] // 2 if grid else None)


def _path(source: Any) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


@contextmanager
def _naming(path: Path | None) -> Iterator[None]:
    name = str(path) if path else "the trace"
    try:
        yield
    except BadInput as error:
        raise BadInput(f"{name}: {error}") from None
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise BadInput(f"{name}: cannot be read ({cause}); check the path") from None
    except MemoryError:
        raise BadInput(f"{name}: too large for the memory; save it as .npy") from None


def _found(source: Any, options: Options) -> Found:
    path = _path(source)
    if path is None:
        return nested.of_object(source, options.variable)
    return read_file(path, options.decimal, options.variable)


def _doubles(values: Any) -> np.ndarray:
    if isinstance(values, Numbers):
        return values.nearest
    with suppress(OverflowError, TypeError):
        return np.array(values, float)
    return np.array([float(max(-1e308, min(1e308, estimate(value)))) for value in values])


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _require_state(reading: Reading, words: Vocabulary) -> None:
    is_empty = not reading.series.keys() & {*words.sizes, *words.points}
    for name, size in words.sizes.items():
        width = len(reading.series[name].columns) if name in reading.series else 0
        if width != size and (width or is_empty or words.is_table):
            raise BadInput(
                f"{name} has {size} entries in the problem, but {width} in the trace; "
                f"check that the files belong together, and name the columns {name}1, {name}2, ..."
            )


def _require_every_step(reading: Reading, index: Series) -> None:
    _require_numbers(index, may_be_blank=False)
    first = index.floats(0, 1)[0, 0]
    for at, block in index.chunks():
        due = first + np.arange(at, at + len(block))
        if (wrong := np.flatnonzero(block[:, 0] != due)).size:
            raise BadInput(
                f"{index.grid.place(at + wrong[0])}: the index is {block[wrong[0], 0]:g} where "
                f"{due[wrong[0]]:g} is due. An audit needs every state, in order; "
                "if that column is no index, pass --columns with _ in its place"
            )
    if first:
        reading.notes.append(f"The index begins at {first:g}. The report counts rows from 0.")


def _require_numbers(series: Series, may_be_blank: bool) -> None:
    """Any entry that could not be read is NaN or infinite so far."""
    if series.grid.cells is None:
        return
    for at, block in series.chunks():
        for row in (at + np.flatnonzero(~np.isfinite(block).all(axis=1))).tolist():
            words = series.numerals(row) or []
            if "" in words and not may_be_blank:
                column = series.columns[words.index("")]
                raise series.grid.fail_at(
                    row, column, "is missing; fill it in, with nan if it is NaN"
                )


def _align_extras(reading: Reading, state: tuple[str, ...], rows: int) -> None:
    """Some programs log a step's values with the state that it produced."""
    for name, series in reading.series.items():
        if name not in state and len(series) == rows > 1:
            first, last = series.floats(0, 1), series.floats(rows - 1, rows)
            if np.isnan(first).all() and not np.isnan(last).any():
                reading.series[name] = replace(series, first=1)
                reading.notes.append(
                    f"{name} is blank in row 0, so row k + 1 is taken to hold step k's."
                )


def _require_widths(reading: Reading, words: Vocabulary, problem: Problem) -> None:
    widths = dict.fromkeys(words.parameters, 1)
    if points := [name for name in words.points if name in reading.series]:
        try:
            with FLOAT64, np.errstate(all="ignore"):
                method, start = problem.started()
                record = method.step(0, *start)._asdict()
        except (StepError, ZeroDivisionError):
            record = {}
        widths |= {name: np.size(record[name]) for name in points if record.get(name) is not None}
    for name, width in widths.items():
        if name in reading.series and len(reading.series[name].columns) != width:
            raise BadInput(
                f"{name} has {width} entries in a step, but {len(reading.series[name].columns)} in "
                "the trace; correct those columns, or rename them if they hold something else"
            )
