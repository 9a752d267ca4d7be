"""Turn what a user hands us into a plain JSON document that stands alone."""

import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from certify.arithmetic.printing import exact_text
from certify.errors import BadInput
from certify.formats.values import MAX_DIMENSION, MAX_ENTRIES

MAX_NESTING = 60
_MATRIX_KEYS = ("matrix", "vectors", "a", "b", "q")


def plain(item: Any, name: str, folder: Path | None, depth: int = 0) -> Any:
    """Arrays become lists. A matrix named by its file, relative to `folder`, is read in."""
    if depth > MAX_NESTING:
        raise BadInput(f"{name}: the tables and lists are nested more than {MAX_NESTING} deep")
    if item is None or isinstance(item, str | bool):
        return item
    if isinstance(item, float):
        return float(item) if math.isfinite(item) else str(item)
    if isinstance(item, int | Fraction):
        short = item.denominator == 1 and item.numerator.bit_length() < 10_000
        return int(item) if short else exact_text(item)
    if isinstance(item, Mapping):
        return {
            str(key): _matrix_file(name, folder, value)
            if str(key).lower() in _MATRIX_KEYS and _names_a_file(value)
            else plain(value, name, folder, depth + 1)
            for key, value in item.items()
        }
    if hasattr(item, "tocoo"):
        return _sparse(item, float)
    if isinstance(item, np.ndarray | np.generic):
        return plain(item.tolist(), name, folder, depth + 1)
    if isinstance(item, list | tuple):
        return [plain(entry, name, folder, depth + 1) for entry in item]
    if isinstance(item, Decimal):
        return str(item)
    raise BadInput(
        f"{name}: a {type(item).__name__} cannot be in a problem; use numbers, text and lists"
    )


def _names_a_file(value: Any) -> bool:
    return isinstance(value, str) and value.lower().endswith((".npy", ".mtx"))


def _exact(value: Any) -> Any:
    """A stored double is taken at its exact binary value."""
    if not isinstance(value, float):
        return int(value)
    if not math.isfinite(value):
        return str(value)
    return value if Fraction(repr(value)) == Fraction(value) else value.hex()


def _sparse(matrix: Any, convert: Any) -> dict[str, Any]:
    listed = matrix.tocoo(copy=True)
    listed.sum_duplicates()
    triples = zip(listed.row.tolist(), listed.col.tolist(), listed.data.tolist(), strict=True)
    entries = [[i + 1, j + 1, convert(value)] for i, j, value in triples]
    return {"shape": [int(size) for size in listed.shape], "entries": entries}


def _matrix_file(name: str, folder: Path | None, file: str) -> Any:
    if folder is None:
        raise BadInput(
            f"{name}: a saved problem must hold its matrices, but names the file {file!r}"
        )
    path = folder / file
    try:
        if file.lower().endswith(".npy"):
            matrix = np.load(path, mmap_mode="r", allow_pickle=False)
            _require_shape(matrix.shape, matrix.dtype.kind in "iuf" and matrix.itemsize <= 8)
            return [[_exact(value) for value in row] for row in matrix.tolist()]
        from scipy.io import mminfo, mmread

        rows, columns, count, _, kind, _ = mminfo(path)
        _require_shape((rows, columns), kind != "complex" and count <= MAX_ENTRIES)
        matrix = mmread(path)  # its decimals are read as doubles, whose shortest text is kept
        return (
            _sparse(matrix, lambda value: plain(value, name, None))
            if hasattr(matrix, "tocoo")
            else plain(matrix, name, None)
        )
    except (OSError, ValueError, EOFError, OverflowError, AttributeError) as error:
        raise BadInput(f"{name}: the matrix file {path} cannot be read: {error}") from None


def _require_shape(shape: tuple[int, ...], is_real: bool) -> None:
    if len(shape) != 2 or not is_real:
        raise ValueError("it must hold one two-dimensional array of real numbers")
    if max(shape) > MAX_DIMENSION or shape[0] * shape[1] > MAX_ENTRIES:
        raise ValueError(
            f"it is above the limit of {MAX_DIMENSION:,} rows or {MAX_ENTRIES:,} entries"
        )
