"""A problem's large vectors and matrices, held as doubles until exact arithmetic needs them.

The doubles are only the nearest ones: an array's 0.1 still means 1/10.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from refimpl.errors import LimitError
from refimpl.formulas import parse_number

LONG_VECTOR = 1_000  # entries; shorter ones are read as rationals at once
LARGE_MATRIX = 16_384  # entries, zeros included
MAX_EXACT_ENTRIES = 30_000_000


def require_exact_room(entries: int) -> None:
    if entries > MAX_EXACT_ENTRIES:
        raise LimitError(
            f"this needs a matrix of {entries:,} exact entries, above the limit of "
            f"{MAX_EXACT_ENTRIES:,}; `audit --claims step` needs none"
        )


@dataclass(frozen=True, eq=False)
class Numbers(Sequence):
    """Rationals, by their nearest doubles.

    Each is as `spelled` writes it, if that is given. Otherwise it is the double itself if
    `is_binary`, and else the shortest decimal that names the double.
    """

    nearest: np.ndarray
    is_binary: bool = False
    spelled: Sequence[int | float | str] | None = None

    def __len__(self) -> int:
        return len(self.nearest)

    def __getitem__(self, i: Any) -> Any:
        if not isinstance(i, slice):
            i = range(len(self))[i]
            return next(iter(self[i : i + 1]))
        spelled = None if self.spelled is None else self.spelled[i]
        return replace(self, nearest=self.nearest[i], spelled=spelled)

    def __iter__(self) -> Iterator[Fraction]:
        return (Fraction(*ratio) for ratio in self.ratios())

    def ratios(self) -> Iterator[tuple[int, int]]:
        """Each numerator and denominator."""
        if self.spelled is not None:
            return map(_spelled_ratio, self.spelled)
        values = self.nearest.tolist()
        return map(float.as_integer_ratio if self.is_binary else _decimal_ratio, values)

    def taken(self, places: np.ndarray) -> Numbers:
        spelled = None if self.spelled is None else [self.spelled[i] for i in places.tolist()]
        return replace(self, nearest=self.nearest[places], spelled=spelled)

    def are_short(self) -> bool:
        """Whether a sample has few digits, as typed numbers do. Exact work is then far cheaper."""
        sample = self.nearest[:: len(self) // 100 + 1].tolist()
        return all(float(f"{value:.8g}") == value for value in sample)

    def is_same_at(self, places: np.ndarray) -> bool:
        """Whether they are surely unchanged by this reordering."""
        other = self.taken(places)
        is_spelled_alike = self.spelled is None or list(self.spelled) == other.spelled
        return bool((self.nearest == other.nearest).all()) and is_spelled_alike

    def written(self) -> list[Any]:
        """As a problem file writes them."""
        if self.spelled is not None:
            return list(self.spelled)
        values = self.nearest.tolist()
        if (np.abs(self.nearest) < 2**53).all() and (self.nearest == np.round(self.nearest)).all():
            return list(map(int, values))
        return list(map(float.hex, values)) if self.is_binary else values


def _decimal_ratio(value: float) -> tuple[int, int]:
    return Decimal(repr(value)).as_integer_ratio()


@lru_cache(maxsize=16, typed=True)  # one number often fills a whole vector
def _spelled_ratio(entry: int | float | str) -> tuple[int, int]:
    if isinstance(entry, str):
        value = parse_number(entry)
        return (Fraction(entry) if value is None else value).as_integer_ratio()
    return (entry, 1) if isinstance(entry, int) else _decimal_ratio(entry)


@dataclass(frozen=True, eq=False)
class DenseData:
    """A matrix, by rows."""

    numbers: Numbers
    shape: tuple[int, int]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, row: int) -> Numbers:
        first = range(len(self))[row] * self.shape[1]
        return self.numbers[first : first + self.shape[1]]

    def doubles(self) -> np.ndarray:
        return self.numbers.nearest.reshape(self.shape)

    def is_symmetric(self) -> bool:
        if self.shape[0] != self.shape[1] or (self.doubles() != self.doubles().T).any():
            return False
        return self.numbers.is_same_at(np.arange(len(self.numbers)).reshape(self.shape).T.ravel())

    def without_zeros(self) -> SparseData:
        places = np.flatnonzero(self.numbers.nearest)
        rows, columns = np.divmod(places, self.shape[1])
        return SparseData.of(self.numbers.taken(places), rows, columns, self.shape)


@dataclass(frozen=True, eq=False)
class SparseData:
    """A matrix by its nonzero entries. Row i has those from starts[i] up to starts[i + 1]."""

    numbers: Numbers
    columns: np.ndarray
    starts: np.ndarray
    shape: tuple[int, int]

    @classmethod
    def of(cls, numbers: Numbers, rows: Any, columns: Any, shape: tuple[int, int]) -> SparseData:
        """From entries in any order, at places that do not repeat."""
        order = np.lexsort((columns, rows))
        starts = np.searchsorted(rows[order], np.arange(shape[0] + 1))
        return cls(numbers.taken(order), columns[order], starts, shape)

    def __len__(self) -> int:
        return self.shape[0]

    def tocsr(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((self.numbers.nearest, self.columns, self.starts), shape=self.shape)

    def rows(self) -> np.ndarray:
        """Each entry's row."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def is_symmetric(self) -> bool:
        if self.shape[0] != self.shape[1]:
            return False
        order, rows = np.argsort(self.columns, kind="stable"), self.rows()
        is_mirrored = (self.columns[order] == rows).all() and (rows[order] == self.columns).all()
        return bool(is_mirrored) and self.numbers.is_same_at(order)

    def filled_in(self) -> Numbers:
        """All entries, by rows."""
        listed, places = self.numbers, np.zeros(self.shape[0] * self.shape[1], int)
        places[self.rows() * self.shape[1] + self.columns] = np.arange(len(listed)) + 1
        spelled = None if listed.spelled is None else [0, *listed.spelled]
        return Numbers(np.append(0, listed.nearest), listed.is_binary, spelled).taken(places)

    def by_rows(self) -> list[dict[int, Fraction]]:
        require_exact_room(len(self.numbers))
        entries = list(zip(self.columns.tolist(), self.numbers, strict=True))
        return [dict(entries[start:end]) for start, end in pairwise(self.starts.tolist())]

    def toarray(self) -> list[list[Any]]:
        require_exact_room(self.shape[0] * self.shape[1])
        return [[row.get(j, 0) for j in range(self.shape[1])] for row in self.by_rows()]
