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
from certify.formats.files import MAX_NESTING
from certify.formats.linear_operators import as_sparse, is_linear_operator
from certify.formats.matrix_files import SUFFIXES, read_matrix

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
        return plain(_sparse(item), name, folder, depth)
    if is_linear_operator(item):
        matrix, remarks = as_sparse(item, name)
        return plain(_sparse(matrix) | remarks, name, folder, depth)
    if isinstance(item, np.longdouble):  # which `tolist` leaves as it is
        return str(item)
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
    return isinstance(value, str) and value.lower().endswith(SUFFIXES)


def _sparse(matrix: Any) -> dict[str, Any]:
    listed = matrix.tocoo(copy=True)
    listed.sum_duplicates()
    triples = zip(listed.row.tolist(), listed.col.tolist(), listed.data.tolist(), strict=True)
    return {"shape": listed.shape, "entries": [[i + 1, j + 1, value] for i, j, value in triples]}


def _matrix_file(name: str, folder: Path | None, file: str) -> Any:
    if folder is None:
        raise BadInput(
            f"{name}: a saved problem must hold its matrices, but names the file {file!r}"
        )
    try:
        return read_matrix(folder / file)
    except BadInput as error:
        raise BadInput(f"{name}: the matrix file {error}") from None
