"""What the parts on matrices share: the key `shape`, and matrices with chosen singular values."""

from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

import numpy as np
from numpy.random import Generator

from certify.parts import keys
from certify.parts.keys import Arguments, Key, Value
from refimpl.arithmetic import Shape, Vector


def _read_shape(value: Value, n: int, _: Arguments) -> list[int]:
    shape = [size.whole(1, 10**9) for size in value.items(2)]
    if prod(shape) != n:
        value.fail(f"it makes {prod(shape):,} entries, but the problem's sizes need {n:,}")
    return shape


SHAPE = Key(_read_shape, keys.INDICES, lambda _, n, table: [1, n] if n % 2 else [2, n // 2])


def entries_in_shape(table: Mapping[str, Any]) -> int | None:
    """For a table that has not been validated."""
    shape = table.get("shape")
    is_valid = isinstance(shape, list) and all(type(n) is int and n > 0 for n in shape)
    return prod(table["shape"]) if is_valid else None


def with_spectra(
    random: Generator, shape: Shape, at: float, symmetric: bool = False
) -> Iterator[Vector]:
    """Matrices whose values repeat, are 0, or lie at or around `at`, both diagonal and full."""
    k = min(shape)
    left, right = (np.linalg.qr(random.normal(size=(size, k)))[0] for size in shape)
    first = np.arange(k) == 0
    for values in (
        np.ones(k),
        np.full(k, 2.0),
        2.0 * first,
        np.where(first, 3, 0.5),
        np.where(first, 2, -2),
    ):
        yield (at * values * np.eye(shape[0], k) @ np.eye(k, shape[1])).ravel()
        yield (at * values * left @ (left if symmetric else right).T).ravel()
