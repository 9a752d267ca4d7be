"""Lists and tables of keys: JSON, JSON Lines, and Python's own objects."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from certify.errors import BadInput
from certify.formats.traces.arrays import of_any_array, of_named
from certify.formats.traces.grid import Found, Grid, of_array, of_cells, require_size

FORMAT = 1
COMMENTS = ("#", "//", "```")
MAX_JSON_BYTES = 100_000_000
MAX_ITEMS = 5_000_000
_MAX_DEPTH = 4
_MAX_GAPS = 200_000


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(table := dict(pairs)) < len(pairs):
        raise BadInput("a key occurs twice in one object; remove one")
    return table


# Numbers stay text, since their digits tell the precision.
_DECODER = json.JSONDecoder(
    parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique
)


def parse_json(lines: list[str]) -> Any:
    """One document, or the list of several that follow each other."""
    if sum(map(len, lines)) > MAX_JSON_BYTES:
        raise BadInput(
            f"the file is above the limit of {MAX_JSON_BYTES // 10**6} MB for JSON; use .npy"
        )
    text = "\n".join("" if line.lstrip().startswith(COMMENTS) else line for line in lines)
    documents, at, end = [], 0, len(text.rstrip())
    while at < end:
        if text[at].isspace():
            at += 1
            continue
        try:
            document, at = _DECODER.raw_decode(text, at)
        except RecursionError:
            raise BadInput("the brackets are nested too deep") from None
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def of_object(source: Any, variable: str | None = None, depth: int = 0) -> Found:
    source = getattr(source, "iterates", source)
    if hasattr(source, "columns") and hasattr(source, "to_numpy"):  # a data frame
        return _of_frame(source)
    if hasattr(source, "tocoo"):
        return list(of_named({"the trace": source}).values())
    if isinstance(source, Mapping):
        return _of_mapping(source, variable, depth)
    if hasattr(source, "__array__") and np.asarray(source).dtype.kind != "O":
        return of_any_array(np.asarray(source))
    if not isinstance(source, Iterable) or isinstance(source, str | bytes | set):
        raise BadInput("a trace is a path, an array, a list of states or a dict of arrays")
    rows = [getattr(row, "_asdict", lambda row=row: row)() for row in islice(source, MAX_ITEMS + 1)]
    if len(rows) > MAX_ITEMS:
        raise BadInput(f"there are more states than the limit of {MAX_ITEMS:,}; use an array")
    if not any(isinstance(row, Mapping) for row in rows):
        has_header = len(rows) > 1 and isinstance(rows[0], list) and _are_names(rows[0])
        return [replace(_grid(rows[1:]), header=rows[0]) if has_header else _grid(rows)]
    for i, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise BadInput(f"row {i} has no keys, but others have; write every state in one way")
    keys = dict.fromkeys(key for row in rows for key in row)
    _require_dense(rows, len(keys))
    return _arrays({key: [row.get(key, "") for row in rows] for key in keys})


def _of_frame(frame: Any) -> Found:
    """A column may hold whole vectors. Row labels are kept unless they only count from 0."""
    names, table = [_label(name) for name in frame.columns], frame.to_numpy()
    if table.dtype.hasobject and any(map(_is_list, table[:1].ravel())):
        return _arrays(dict(zip(names, table.T.tolist(), strict=True)))
    labels = [_label(label) for label in getattr(frame, "index", range(len(table)))]
    if labels != [str(i) for i in range(len(labels))]:
        rows = zip(labels, table.tolist(), strict=True)
        names, table = ["", *names], [[label, *row] for label, row in rows]
    return [replace(_grid(table), header=names)]


def _label(label: Any) -> str:
    return "".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _require_dense(rows: list[Any], width: int) -> None:
    """Gaps are filled in, so a small file could otherwise grow without bound."""
    require_size((len(rows), width))
    if len(rows) * width > 10 * sum(map(len, rows)) + _MAX_GAPS:
        raise BadInput("the rows have few entries in common; write every state in one way")


def _are_names(row: list[Any]) -> bool:
    return all(isinstance(name, str) for name in row) and any(
        name[:1] in "xXyY" for name in row if name
    )


def _of_mapping(table: Mapping[Any, Any], variable: str | None, depth: int) -> Found:
    version = str(table.get("format", FORMAT))
    if version.isdecimal() and Decimal(version) > FORMAT:
        raise BadInput(
            f"the file has format {version[:9]}, and this Fejer reads {FORMAT}; upgrade Fejer"
        )
    if "verdict" in table or "groups" in table or {"algorithm", "problem", "start"} <= set(table):
        raise BadInput(
            "this is a problem, report or fixture file; give the problem, then the trace"
        )
    if str(table.get("arithmetic")) == "ball" and isinstance(table.get("iterates"), list):
        return of_object(_lower_ends(table["iterates"]))
    if "data" in table and isinstance(table.get("columns"), list):  # pandas, orient="split"
        return [replace(_grid(table["data"]), header=[str(name) for name in table["columns"]])]
    records = [key for key, value in table.items() if _holds_records(value)]
    if depth < _MAX_DEPTH and ("iterates" in table or variable in records or len(records) == 1):
        key = variable if variable in records else "iterates" if "iterates" in table else records[0]
        if key in (variable, "iterates") or "x" not in table:
            return of_object(table[key], None, depth + 1)
    return _arrays({key: _in_order(value) for key, value in table.items()})


def _holds_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)


def _in_order(value: Any) -> Any:
    """pandas writes a column as a table whose keys count the rows."""
    if isinstance(value, Mapping) and [*map(str, value)] == [*map(str, range(len(value)))]:
        return list(value.values())
    return value


def _lower_ends(iterates: list[Any]) -> list[Any]:
    def lower(v: Any) -> Any:
        return [a[0] if isinstance(a, list) and a else a for a in v] if isinstance(v, list) else v

    return [
        {name: lower(v) for name, v in state.items()} if isinstance(state, dict) else state
        for state in iterates
    ]


class _NotNumbers(BadInput):
    pass


def _arrays(table: Mapping[Any, Any]) -> Found:
    arrays = {}
    for key, value in table.items():
        try:
            arrays[str(key)] = _grid(value if _is_list(value) else [value])
        except BadInput as error:
            if str(key).lower() in ("x", "y", "in", "out") or not isinstance(error, _NotNumbers):
                raise BadInput(f"{str(key)[:40]}: {error}") from None
    return arrays


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _grid(rows: Any) -> Grid:
    if not _is_list(rows):
        raise _NotNumbers("expected a list of states")
    if isinstance(rows, np.ndarray) and not rows.dtype.hasobject:
        return of_array(rows)
    arrays = [row for row in rows if isinstance(row, np.ndarray) and not row.dtype.hasobject]
    if len(arrays) == len(rows) and len({row.shape for row in arrays}) == 1:
        return of_array(np.stack(arrays).reshape(len(rows), arrays[0].size))
    flat = [list(_entries(row, 0)) for row in rows]
    width = max(map(len, flat), default=0)
    _require_dense(flat, width)
    flat = [row * width if row in ([""], [None]) else row for row in flat]
    if all(len(row) == width and all(map(_is_double, row)) for row in flat):
        return of_array(np.array(flat, dtype=float).reshape(len(flat), width))
    return of_cells([[_text(entry) for entry in row] for row in flat])


def _entries(value: Any, depth: int) -> Iterator[Any]:
    if isinstance(value, Mapping) or depth > _MAX_DEPTH:
        raise _NotNumbers("the entries are nested too deep; give each state as a list of numbers")
    if _is_list(value):
        for member in value.tolist() if hasattr(value, "tolist") else value:
            yield from _entries(member, depth + 1)
    else:
        yield value


def _is_double(entry: Any) -> bool:
    return isinstance(entry, float | np.float32) or (type(entry) is int and abs(entry) <= 2**53)


def _text(entry: Any) -> str:
    if entry is None:
        return "nan"  # what JSON writers put for NaN and infinity
    if isinstance(entry, float | np.float32):
        return float(entry).hex()
    if isinstance(entry, Fraction) or type(entry) is int:
        return f"{Decimal(entry.numerator):f}/{Decimal(entry.denominator):f}"
    return str(entry)
