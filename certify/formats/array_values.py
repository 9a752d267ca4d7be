"""Read a problem's vectors and matrices: small ones as rationals, and large ones as doubles."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from certify.arithmetic.printing import exact_text
from certify.arithmetic.stored import (
    LARGE_MATRIX,
    LONG_VECTOR,
    DenseData,
    Numbers,
    SparseData,
    require_exact_room,
)
from certify.formats.bulk import (
    MAX_LENGTH,
    MAX_WRITTEN_ENTRIES,
    MAX_WRITTEN_LENGTH,
    Bulk,
    flattened,
    listed_data,
    numbers_in,
    rebuilt,
)
from certify.formats.values import Value, estimate, match

_ZERO = Fraction(0)


def read_vector(value: Value, n: int | None, infinite: bool) -> Any:
    raw = value.raw
    if isinstance(raw, Bulk):
        _require_length(value, math.prod(raw["shape"]), n)
        if math.prod(raw["shape"]) > MAX_WRITTEN_LENGTH:
            value.reading.too_long[identity(raw)] = raw
        return raw.vector()
    if isinstance(raw, dict) and any(match(key, ["entries"]) for key in raw):
        sparse = _sparse(value, None, None)
        _require_length(value, math.prod(sparse.shape), n)
        if isinstance(sparse, SparseData):
            return sparse.filled_in()
        return [entry or _ZERO for row in sparse.toarray() for entry in row]
    value.require_list(None)
    entries, shape = flattened(raw) or (raw, [len(raw)])
    _require_length(value, len(entries), n)
    if len(entries) < LONG_VECTOR or (numbers := numbers_in(entries)) is None:
        return [item.number(infinite) for item in replace(value, raw=entries).items()]
    if len(numbers) > MAX_WRITTEN_LENGTH and numbers.spelled is None:
        value.reading.too_long[identity(raw)] = Bulk.in_memory(numbers, shape)
    return numbers


def read_repeated(value: Value, count: int, infinite: bool) -> Any:
    if value.is_list:
        return value.vector(count, infinite)
    number = value.number(infinite)
    if (
        count >= LONG_VECTOR
        and isinstance(number, Fraction)
        and (not number or 1e-300 < abs(number) < 1e300)
    ):
        return Numbers(np.full(count, float(number)), spelled=[exact_text(number)] * count)
    return [number] * count


def _require_length(value: Value, length: int, n: int | None) -> None:
    if n not in (None, length):
        value.fail(f"has {length} entries, but the problem's sizes need {n}")
    if length > MAX_LENGTH:
        value.fail(f"has more entries than the limit of {MAX_LENGTH:,}")


def read_matrix(value: Value, rows: int | None, columns: int, may_be_empty: bool) -> Any:
    from certify.formats.structured_matrices import is_structured, read_structured

    raw = value.raw
    if isinstance(raw, Bulk):
        if len(raw["shape"]) != 2 or math.prod(raw["shape"]) < LARGE_MATRIX:
            return read_matrix(value.written_out(), rows, columns, may_be_empty)
        _require_shape(value, raw["shape"], rows, columns)
        _note_adjoint(value, value.child("adjoint_error", raw.get("adjoint_error")))
        return raw.matrix()
    if is_structured(raw):
        return read_structured(value, rows, columns)
    if isinstance(raw, dict):
        return _sparse(value, rows, columns)
    value.require_list(rows, may_be_empty)
    if len(raw) * columns >= LARGE_MATRIX and (flat := flattened(raw)):
        entries, shape = flat
        if shape[1:] == [columns] and (numbers := numbers_in(entries)) is not None:
            return DenseData(numbers, (len(raw), columns))
    return [[item.number() for item in row.items(columns)] for row in value.items(rows, True)]


def _require_shape(value: Value, shape: Any, rows: int | None, columns: int | None) -> None:
    due = rows or shape[0], columns or shape[1]
    if tuple(shape) != due:
        value.fail(
            f"it is {shape[0]} by {shape[1]}, but the problem's sizes need {due[0]} by {due[1]}"
        )
    if max(shape) > MAX_LENGTH:
        value.fail(f"it is above the limit of {MAX_LENGTH:,} rows or columns")


def _sparse(value: Value, rows: int | None, columns: int | None) -> Any:
    keys = value.table(["shape", "entries"], ["adjoint_error"])
    _note_adjoint(value, keys.get("adjoint_error"))
    height, width = (size.whole(1, MAX_LENGTH) for size in keys["shape"].items(2))
    _require_shape(keys["shape"], (height, width), rows, columns)
    if height * width >= LARGE_MATRIX:
        data = listed_data(keys["entries"].written_out().raw, (height, width))
        if data is not None:
            return data
    entries: dict[tuple[int, int], Any] = {}
    for entry in keys["entries"].items(may_be_empty=True):
        i, j, number = entry.items(3)
        place = i.whole(1, height) - 1, j.whole(1, width) - 1
        if place in entries:
            entry.fail("this place is given twice; add the two values up")
        entries[place] = number.number()
    return Sparse((height, width), entries)


def _note_adjoint(value: Value, error: Value | None) -> None:
    if error is not None and error.raw is not None:
        value.note(
            "the operator's adjoint (rmatvec) is not its transpose: on random vectors they differ "
            f"by {float(estimate(error.number())):.2g} of their size. "
            "The verdicts use the true transpose"
        )


@dataclass(frozen=True)
class Sparse:
    """A matrix by its nonzero entries."""

    shape: tuple[int, int]
    entries: dict[tuple[int, int], Any]

    def __len__(self) -> int:
        return self.shape[0]

    def by_rows(self) -> list[dict[int, Any]]:
        rows: list[dict[int, Any]] = [{} for _ in range(self.shape[0])]
        for (i, j), value in self.entries.items():
            rows[i][j] = value
        return rows

    def toarray(self) -> list[list[Any]]:
        require_exact_room(math.prod(self.shape))
        rows: list[list[Any]] = [[0] * self.shape[1] for _ in range(self.shape[0])]
        for (i, j), value in self.entries.items():
            rows[i][j] = value
        return rows

    def tocsr(self) -> Any:
        from scipy.sparse import csr_array

        values = [float(estimate(value)) for value in self.entries.values()]
        places = tuple([place[axis] for place in self.entries] for axis in (0, 1))
        return csr_array((values, places), shape=self.shape)


def identity(raw: Any) -> Any:
    """Equal parts are read once, so an array must be known again by its content."""
    return (raw["sha256"], raw.get("variable")) if isinstance(raw, Bulk) else id(raw)


def document_of(root: Value) -> Any:
    """A problem that has been read, as a report holds it: in full, but for the largest arrays."""

    def written(raw: Any) -> Any:
        too_long = root.reading.too_long.get(identity(raw))
        if not isinstance(raw, Bulk):
            return too_long or raw
        shape = raw["shape"]
        is_short = max(shape) <= MAX_WRITTEN_LENGTH and math.prod(shape) <= MAX_WRITTEN_ENTRIES
        return raw.written_out() if is_short and not too_long else raw

    return rebuilt(root.raw, written)
