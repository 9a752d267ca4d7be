"""Large arrays in a problem. They stay doubles, and the largest are named by file and hash."""

from __future__ import annotations

import hashlib
import json
import marshal
import math
import re
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.lib.format import write_array

from certify.arithmetic.stored import DenseData, Numbers, SparseData

MAX_LENGTH = 4_000_000  # of a vector: an image of a million pixels has two million differences
MAX_NONZEROS = 100_000_000
# A report writes out the vectors and matrices up to these sizes.
MAX_WRITTEN_LENGTH = 5_000
MAX_WRITTEN_ENTRIES = 4_000_000
PLAIN_NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]{1,60}\.?[0-9]{0,60}|\.[0-9]{1,60})(?:[eE][-+]?[0-9]{1,3})?"
    r"|0x[01]\.[0-9a-f]{1,13}p[-+][0-9]{1,4})"
)


class Bulk(dict[str, Any]):
    """An array. As JSON it is only a reference: its `file`, that file's `sha256`, and `shape`.

    One that came from no file is not `is_saved`. Its file is written beside each report.
    """

    data: Numbers | SparseData  # the entries by rows, or the nonzero ones
    is_saved: bool

    @classmethod
    def in_file(cls, data: Numbers | SparseData, shape: Sequence[int], **reference: Any) -> Bulk:
        bulk = cls(reference, shape=list(shape))
        bulk.data, bulk.is_saved = data, True
        return bulk

    @classmethod
    def in_memory(cls, data: Numbers | SparseData, shape: Sequence[int]) -> Bulk:
        """Its numbers are the shortest decimals that name their doubles, as Python's are."""
        bulk, digest = cls.in_file(data, shape), hashlib.sha256()
        bulk.write(digest.update)
        bulk.update(sha256=digest.hexdigest(), decimal=True)
        bulk["file"] = bulk.own_name()
        bulk.is_saved = False
        return bulk

    def own_name(self) -> str:
        """Of the file that is written beside a report."""
        return f"fejer-{self['sha256'][:16]}.{'npy' if isinstance(self.data, Numbers) else 'npz'}"

    def write(self, send: Callable[[Any], Any]) -> None:
        """A .npy file, or scipy's .npz file for a sparse matrix. Its bytes never vary."""
        data, stream = self.data, _Stream(send)
        if isinstance(data, Numbers):
            return write_array(stream, data.nearest.reshape(self["shape"]))
        members = {"data": data.numbers.nearest, "indices": data.columns, "indptr": data.starts}
        members |= {"shape": np.array(data.shape), "format": np.array(b"csr")}
        with zipfile.ZipFile(stream, "w") as archive:  # type: ignore[call-overload]
            for name, array in members.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                    write_array(file, array)

    def vector(self) -> Numbers:
        return self.data if isinstance(self.data, Numbers) else self.data.filled_in()

    def matrix(self) -> DenseData | SparseData:
        data = self.data
        return DenseData(data, tuple(self["shape"])) if isinstance(data, Numbers) else data

    def written_out(self) -> Any:
        """As lists, or as {shape, entries}."""
        data = self.data
        if isinstance(data, SparseData):
            places = (data.rows() + 1).tolist(), (data.columns + 1).tolist()
            entries = map(list, zip(*places, data.numbers.written(), strict=True))
            return {"shape": list(data.shape), "entries": list(entries)} | self.remarks()
        return in_shape(data.written(), self["shape"])

    def remarks(self) -> dict[str, Any]:
        return {key: self[key] for key in ("adjoint_error",) if key in self}


class _Stream:
    def __init__(self, write: Callable[[Any], Any]) -> None:
        self._write = write

    def write(self, data: Any) -> int:
        self._write(data)
        return len(data)

    def flush(self) -> None:
        pass


def in_shape(entries: list[Any], shape: Sequence[int]) -> list[Any]:
    for width in shape[:0:-1]:
        entries = [entries[i : i + width] for i in range(0, len(entries), width)]
    return entries


def flattened(rows: list[Any]) -> tuple[list[Any], list[int]] | None:
    """The entries of nested lists by rows, and their shape. None if they are ragged."""
    shape = [len(rows)]
    while rows and isinstance(rows[0], list):
        if set(map(type, rows)) != {list} or len(set(map(len, rows))) > 1:
            return None
        shape.append(len(rows[0]))
        rows = list(chain.from_iterable(rows))
    return rows, shape


def length_of(raw: Any) -> int | None:
    """The entries of a vector that has not been validated."""
    if isinstance(raw, Bulk):
        return math.prod(raw["shape"])
    return len((flattened(raw) or [raw])[0]) if isinstance(raw, list) else None


def numbers_in(entries: list[Any]) -> Numbers | None:
    """None unless each is a plain finite number. Fractions and formulas are read one by one."""
    types = set(map(type, entries))
    if not types <= {int, float, str}:
        return None
    texts = [entry for entry in entries if type(entry) is str] if str in types else []
    if not all(map(PLAIN_NUMBER.fullmatch, texts)):
        return None
    try:
        nearest = np.array(list(map(_double, entries)) if texts else entries, float)
    except OverflowError:
        return None
    if not np.isfinite(nearest).all():
        return None
    if not texts and (int not in types or np.abs(nearest).max() < 2**53):
        return Numbers(nearest)
    numbers = Numbers(nearest, spelled=entries)
    has_underflowed = any(top for top, _ in numbers.taken(np.flatnonzero(nearest == 0)).ratios())
    return None if has_underflowed else numbers


def _double(entry: Any) -> float:
    return float.fromhex(entry) if type(entry) is str and "x" in entry else float(entry)


def doubles_in(array: np.ndarray, is_binary: bool) -> Numbers | None:
    """None unless doubles hold its entries. Unless `is_binary`, a float32's 0.1 becomes 0.1."""
    if array.dtype.kind not in "iuf" or array.itemsize > 8:
        return None
    values = array.ravel()
    if not is_binary and array.dtype.kind == "f" and array.itemsize < 8:
        pieces = np.array_split(values, len(values) // 2**16 + 1)
        values = np.concatenate([piece.astype(str).astype(float) for piece in pieces])
    values = values.astype(float, copy=not is_binary)
    limit = math.inf if array.dtype.kind == "f" else 2**53
    is_held = -limit < values.min(initial=0) and values.max(initial=0) < limit
    return Numbers(values, is_binary) if is_held else None


def sparse_data(matrix: Any, is_binary: bool) -> SparseData | None:
    """Of a scipy matrix of any class. Repeated coordinates are added up."""
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    numbers = doubles_in(rows.data, is_binary)
    return None if numbers is None else SparseData(numbers, rows.indices, rows.indptr, rows.shape)


def listed_data(entries: Any, shape: Any) -> SparseData | None:
    """From [row, column, value] triples. None if any of them needs a closer look."""
    if entries == []:
        return SparseData.of(Numbers(np.zeros(0)), np.zeros(0, int), np.zeros(0, int), shape)
    flat, sizes = (isinstance(entries, list) and flattened(entries)) or ([], [])
    if sizes[1:] != [3] or set(map(type, flat[::3] + flat[1::3])) != {int}:
        return None
    rows, columns = flat[::3], flat[1::3]
    is_inside = min(*rows, *columns) >= 1 and max(rows) <= shape[0] and max(columns) <= shape[1]
    if not is_inside or (numbers := numbers_in(flat[2::3])) is None:
        return None
    i, j = np.array([rows, columns]) - 1
    if len(np.unique(i * shape[1] + j)) < len(i):
        return None
    kept = np.flatnonzero(numbers.nearest)
    return SparseData.of(numbers.taken(kept), i[kept], j[kept], shape)


def bulks_in(document: Any) -> list[Bulk]:
    if isinstance(document, Bulk):
        return [document]
    if isinstance(document, dict):
        return [bulk for value in document.values() for bulk in bulks_in(value)]
    is_tables = isinstance(document, list) and document and isinstance(document[0], dict)
    return [bulk for value in document for bulk in bulks_in(value)] if is_tables else []


def fingerprint(table: dict[str, Any]) -> str:
    """A text that only equal tables share."""

    def shortened(value: Any) -> Any:
        if isinstance(value, list) and len(value) > 100:
            with suppress(ValueError):  # printing each double would take far longer
                return {"": hashlib.sha256(marshal.dumps(value, 2)).hexdigest()}
        return value

    return json.dumps(rebuilt(table, shortened), sort_keys=True)


def may_be_large(document: Any) -> bool:
    """Whether a problem that has not been read has a long list, or names an array's file."""
    if isinstance(document, dict):
        return "sha256" in document or any(map(may_be_large, document.values()))
    return isinstance(document, list) and (len(document) > 100 or any(map(may_be_large, document)))


def rebuilt(document: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of the tables, in which each array and each other value is as `change` makes it."""
    if isinstance(document, dict) and not isinstance(document, Bulk):
        return {key: rebuilt(value, change) for key, value in document.items()}
    if isinstance(document, list) and document and isinstance(document[0], dict):
        return [rebuilt(value, change) for value in document]
    return change(document)
