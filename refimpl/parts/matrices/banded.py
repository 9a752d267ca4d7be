"""Matrices whose entries take a few values, each along a band."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np


class Band(NamedTuple):
    """The entries (rows[i], columns[i]) have this value."""

    value: Any
    rows: np.ndarray
    columns: np.ndarray


class Banded:
    """A subclass gives `shape` and `bands`. No place is in two bands."""

    shape: tuple[int, int]

    def bands(self) -> Iterator[Band]:
        raise NotImplementedError

    def __len__(self) -> int:
        return self.shape[0]

    def by_rows(self) -> list[dict[int, Any]]:
        """Each row's nonzero entries, by their columns."""
        table: list[dict[int, Any]] = [{} for _ in range(self.shape[0])]
        for value, rows, columns in self.bands():
            for i, j in zip(rows.tolist(), columns.tolist(), strict=True):
                table[i][j] = value
        return table

    def toarray(self) -> np.ndarray:
        table = np.zeros(self.shape, dtype=object)
        for value, rows, columns in self.bands():
            table[rows, columns] = value
        return table


class ScaledIdentity(Banded):
    """`factor` times the n by n identity. A file writes just the number."""

    def __init__(self, factor: Any, n: int) -> None:
        self.factor, self.shape = factor, (n, n)

    def bands(self) -> Iterator[Band]:
        places = np.arange(self.shape[0])
        yield Band(self.factor, places, places)
