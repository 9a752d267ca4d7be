"""Turn what a user hands us into a JSON document, with large arrays kept as doubles."""

import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from certify.arithmetic.printing import exact_text
from certify.arithmetic.stored import LONG_VECTOR
from certify.errors import BadInput
from certify.formats.bulk import Bulk, doubles_in, sparse_data
from certify.formats.files import MAX_NESTING
from certify.formats.linear_operators import as_sparse, is_linear_operator
from certify.formats.matrix_files import names_a_file, read_array, read_reference

_WORDS = ("title", "source", "algorithm", "method", "claims")  # no file of numbers is named here


def plain(item: Any, name: str, folder: Path | None, depth: int = 0) -> Any:
    """Arrays become lists, or a Bulk. A file of numbers, relative to `folder`, is read in."""
    if depth > MAX_NESTING:
        raise BadInput(f"{name}: the tables and lists are nested more than {MAX_NESTING} deep")
    if item is None or isinstance(item, str | bool | Bulk):
        return item
    if isinstance(item, float):
        return float(item) if math.isfinite(item) else str(item)
    if isinstance(item, int | Fraction):
        short = item.denominator == 1 and item.numerator.bit_length() < 10_000
        return int(item) if short else exact_text(item)
    if hasattr(item, "tocoo"):  # before Mapping, since scipy's dok_array is a dict
        return _sparse(item, name, depth)
    if is_linear_operator(item):
        matrix, remarks = as_sparse(item, name)
        found = _sparse(matrix, name, depth)
        found.update(remarks)
        return found
    if isinstance(item, Mapping):
        return _table(item, name, folder, depth)
    if isinstance(item, np.longdouble):  # which `tolist` leaves as it is
        return str(item)
    if isinstance(item, np.ndarray | np.generic) or hasattr(item, "to_numpy"):
        return _array(np.asarray(item), name, folder, depth)
    if isinstance(item, list | tuple):
        if set(map(type, item)) == {float} and math.isfinite(sum(item)):
            return list(item)
        return [plain(entry, name, folder, depth + 1) for entry in item]
    if isinstance(item, Decimal):
        return str(item)
    raise BadInput(
        f"{name}: a {type(item).__name__} cannot be in a problem; use numbers, text and lists"
    )


def _table(table: Mapping[Any, Any], name: str, folder: Path | None, depth: int) -> Any:
    if "file" in table and "sha256" in table:
        return _from_file(name, read_reference, dict(table), folder)
    found = {}
    for key, value in table.items():
        value = str(value) if isinstance(value, Path) else value
        if not names_a_file(value) or str(key).lower() in _WORDS:
            found[str(key)] = plain(value, name, folder, depth + 1)
        elif folder is None:
            raise BadInput(
                f"{name}: a saved problem must hold its matrices, but names the file {value!r}"
            )
        else:
            found[str(key)] = _from_file(name, read_array, value, folder)
    return found


def _from_file(name: str, read: Any, *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except BadInput as error:
        raise BadInput(f"{name}: the data file {error}") from None


def _array(array: np.ndarray, name: str, folder: Path | None, depth: int) -> Any:
    if array.size >= LONG_VECTOR and (numbers := doubles_in(array, is_binary=False)) is not None:
        return Bulk.in_memory(numbers, array.shape)
    if array.dtype.kind == "f" and array.itemsize < 8:  # its 0.1 is 1/10 too
        array = array.astype(str).astype(float)
    return plain(array.tolist(), name, folder, depth + 1)


def _sparse(matrix: Any, name: str, depth: int) -> Any:
    if matrix.ndim == 1:
        return _array(matrix.toarray(), name, None, depth)
    if math.prod(matrix.shape) >= LONG_VECTOR and (data := sparse_data(matrix, False)) is not None:
        return Bulk.in_memory(data, matrix.shape)
    listed = matrix.tocoo(copy=True)
    listed.sum_duplicates()
    values = [plain(value, name, None, depth) for value in listed.data]
    triples = zip(listed.row.tolist(), listed.col.tolist(), values, strict=True)
    return {"shape": list(listed.shape), "entries": [[i + 1, j + 1, a] for i, j, a in triples]}
