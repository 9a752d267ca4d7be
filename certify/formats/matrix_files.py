"""Read a matrix or a vector that a problem names by its file: "A.csv", or "data.mat:A"."""

import hashlib
import math
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from certify.arithmetic.stored import LONG_VECTOR, Numbers, SparseData
from certify.errors import BadInput
from certify.formats.bulk import (
    MAX_NONZEROS,
    MAX_WRITTEN_ENTRIES,
    PLAIN_NUMBER,
    Bulk,
    doubles_in,
    flattened,
    in_shape,
    listed_data,
    numbers_in,
    sparse_data,
)
from certify.formats.files import cause_of, decimal, read_text
from certify.formats.matrix_market import read_market

_NAME = re.compile(r"(.+\.(?:npy|mtx|csv|tsv|txt|mat|npz|h5))(?::([\w.]+))?", re.I)
_DAMAGE = (
    OSError, ValueError, EOFError, OverflowError, TypeError, KeyError, TokenError,
    zipfile.BadZipFile, zlib.error,
)  # fmt: skip
_report_folder: ContextVar[Path] = ContextVar("report folder")


def names_a_file(value: Any) -> bool:
    return isinstance(value, str) and len(value) < 4_096 and bool(_NAME.fullmatch(value))


def read_array(name: str, folder: Path) -> Any:
    """Lists, {shape, entries}, or a Bulk. A binary file's doubles are meant exactly."""
    file, variable = _NAME.findall(name)[0]
    path = folder / file
    found = _read(path, variable)
    if (large := _large(found)) is None:
        return _in_lists(found, path)
    reference = {"file": file, "absolute_path": str(path.resolve()), "sha256": _sha256(path)}
    return Bulk.in_file(*large, **reference | ({"variable": variable} if variable else {}))


@contextmanager
def data_beside(folder: Path) -> Iterator[None]:
    """Look for a saved problem's data in the folder of its report."""
    token = _report_folder.set(folder)
    try:
        yield
    finally:
        _report_folder.reset(token)


def read_reference(reference: dict[str, Any], folder: Path | None) -> Bulk:
    """The array that a saved problem names, from a file that still has its hash."""
    texts = [reference.get(key, "") for key in ("file", "absolute_path", "variable", "sha256")]
    if not all(isinstance(text, str) for text in texts):
        raise BadInput("is not named by text; save the report again")
    file, absolute, variable, digest = texts
    folder = folder or _report_folder.get(Path())
    places = [folder / file, folder / Path(file).name, Path(absolute)]
    present = [path for path in places if os.path.isfile(path)]
    if not present:
        raise BadInput(
            f"{places[0]} is missing; put it beside the report. In Python, certify.save writes both"
        )
    path = next((path for path in present if _sha256(path) == digest), None)
    if path is None:
        raise BadInput(f"{present[0]} has changed: its SHA-256 is no longer {digest[:64]}")
    large = _large(_read(path, variable))
    if large is None or list(large[1]) != reference.get("shape"):
        raise BadInput(f"{path} does not hold an array of the stated shape")
    data: Any = large[0]
    if reference.get("decimal") is True:
        numbers = replace(getattr(data, "numbers", data), is_binary=False)
        data = numbers if isinstance(data, Numbers) else replace(data, numbers=numbers)
    shape = reference.pop("shape")
    bulk = Bulk.in_file(data, shape)
    bulk.update(reference)
    bulk.is_saved = file != bulk.own_name() or reference.get("decimal") is not True
    return bulk


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise BadInput(f"{path}: cannot be read ({cause_of(error)}); check the path") from None


def _read(path: Path, variable: str) -> Any:
    """An array or a sparse matrix from a binary file; lists or {shape, entries} from text."""
    suffix = path.suffix.lower()
    if suffix == ".mtx":
        text = read_text(path)
    try:
        if suffix == ".mtx":
            return read_market(text)
        if not os.path.isfile(path):
            raise BadInput("there is no such file; check the path")
        if suffix == ".npy":
            return _real(np.lib.format.open_memmap(path, mode="r"))
        if suffix == ".npz":
            return _npz(path, variable)
        if suffix in (".mat", ".h5"):
            from certify.formats.traces.kinds import mat_variables

            variables = mat_variables(path)
            return _real(variables[_chosen(list(variables), variable, path)])
        return _table(path)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None
    except _DAMAGE as error:
        raise BadInput(f"{path}: cannot be read: {cause_of(error)}") from None


def _real(array: Any) -> Any:
    if not array.ndim or array.dtype.kind not in "iuf" or array.dtype.itemsize > 8:
        raise BadInput("it must hold an array of real numbers")
    if array.size > MAX_NONZEROS:
        raise BadInput(f"it is above the limit of {MAX_NONZEROS:,} entries")
    return np.array(array) if isinstance(array, np.memmap) else array


def _chosen(names: list[str], variable: str, path: Path) -> str:
    if variable in names or (not variable and len(names) == 1):
        return variable or names[0]
    if not names:
        raise BadInput("it holds no array of numbers")
    fault = f"it has no array {variable!r}" if variable else "it holds several arrays"
    raise BadInput(f'{fault}; name one of {", ".join(names[:12])}, as "{path.name}:{names[0]}"')


def _npz(path: Path, variable: str) -> Any:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > 17 * MAX_NONZEROS:
            raise BadInput(f"it is above the limit of {MAX_NONZEROS:,} entries")
    with np.load(path) as arrays:
        if not {"format", "shape", "data"} <= set(arrays.files):
            return _real(arrays[_chosen(arrays.files, variable, path)])
    from scipy.sparse import load_npz

    matrix = load_npz(path)
    getattr(matrix, "check_format", lambda: None)()
    return _real(matrix)


def _table(path: Path) -> list[list[Any]]:
    """Delimited text, without the names of its rows and columns."""
    from certify.formats.traces.labels import Table
    from certify.formats.traces.text import read_lines, readings

    grid = Table.of(readings(read_lines(path), None)[0], may_be_long=False).grid
    rows = [[cell.strip() for cell in row] for row in grid.cells or ()]
    counts = len(rows[0]) > 1 and rows[0] == [str(j) for j in range(len(rows[0]))]
    # pandas heads its columns 0, 1, 2, and never writes a float without a point or an exponent.
    first = int(counts and len(rows) > 1 and not any(map(str.isdigit, rows[1] + rows[-1])))
    for i in range(first, len(rows)):
        if not all(map(PLAIN_NUMBER.fullmatch, rows[i])):
            rows[i] = [grid.numeral(i, j, rows[i]) for j in range(len(rows[i]))]
            if "" in rows[i]:
                raise grid.fail_at(i, rows[i].index(""), "is missing; fill it in")
    return rows[first:]


def _large(found: Any) -> tuple[Numbers | SparseData, tuple[int, ...]] | None:
    """The data and the shape of an array that is worth keeping as doubles."""
    data: Any = None
    if isinstance(found, dict):
        shape = tuple(found["shape"])
        data = math.prod(shape) >= LONG_VECTOR and listed_data(found["entries"], shape)
    elif isinstance(found, list):
        entries, shape = flattened(found) or ([], ())  # type: ignore[assignment]
        data = len(entries) >= LONG_VECTOR and numbers_in(entries)
    elif math.prod(shape := found.shape) >= LONG_VECTOR:
        data = (sparse_data if hasattr(found, "tocoo") else doubles_in)(found, is_binary=True)
    return (data, tuple(shape)) if data else None


def _in_lists(found: Any, path: Path) -> Any:
    if isinstance(found, dict):
        return found
    if isinstance(found, list):
        return [list(map(_short, row)) for row in found]
    if found.size > MAX_WRITTEN_ENTRIES:
        raise BadInput(f"{path}: it holds NaN, an infinity, or an integer that no double holds")
    if not hasattr(found, "tocoo"):
        return (
            in_shape(list(map(_binary, found.ravel().tolist())), found.shape) if found.size else []
        )
    listed = found.tocsr().tocoo()
    triples = zip(listed.row.tolist(), listed.col.tolist(), listed.data.tolist(), strict=True)
    return {
        "shape": list(found.shape),
        "entries": [[i + 1, j + 1, _binary(a)] for i, j, a in triples],
    }


def _short(entry: Any) -> Any:
    """A number in JSON, if that says the same as the text."""
    if not isinstance(entry, str) or not PLAIN_NUMBER.fullmatch(entry) or "x" in entry:
        return entry
    return int(entry) if entry.lstrip("+-").isdigit() else decimal(entry)


def _binary(value: int | float) -> Any:
    if isinstance(value, int):
        return value
    if not math.isfinite(value):
        return str(value)
    return value if Fraction(repr(value)) == Fraction(value) else value.hex()
