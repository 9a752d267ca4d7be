"""Matrices that are given by a rule: a number, a `type`, or a linear operator in Python."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np

from certify.formats.values import MAX_DIMENSION, Value, estimate, match, standard
from refimpl.parts.matrices.banded import Band, Banded, ScaledIdentity
from refimpl.parts.matrices.convolution import Convolution
from refimpl.parts.matrices.differences import Differences

TYPES = ("differences", "convolution")
MAX_AXES = 4


class Structured(Banded):
    """A refimpl matrix as a problem's datum, which also has doubles and a bound on its norm."""

    def __init__(self, rule: Banded) -> None:
        self.rule, self.shape = rule, rule.shape

    def bands(self) -> Iterator[Band]:
        return self.rule.bands()

    def tocsr(self) -> Any:
        from scipy.sparse import csr_array

        bands = [Band(0, np.zeros(0, int), np.zeros(0, int)), *self.bands()]
        values = [np.full(len(band.rows), float(estimate(band.value))) for band in bands]
        _, rows, columns = zip(*bands, strict=True)
        places = np.concatenate(rows), np.concatenate(columns)
        return csr_array((np.concatenate(values), places), shape=self.shape)

    def squared_norm_bound(self) -> Fraction | None:
        """The largest row sum times the largest column sum, each at most, for rational entries."""
        if isinstance(self.rule, Differences):
            return Fraction(4 * sum(size > 1 for size in self.rule.grid))
        values = [band.value for band in self.bands()]
        is_rational = all(isinstance(value, Fraction) for value in values)
        return Fraction(sum(map(abs, values))) ** 2 if is_rational else None


def is_number(raw: Any) -> bool:
    return isinstance(raw, int | float | str) and not isinstance(raw, bool)


def is_structured(raw: Any) -> bool:
    return is_number(raw) or (isinstance(raw, dict) and any(match(key, ["type"]) for key in raw))


def read_structured(value: Value, rows: int | None, columns: int) -> Structured:
    """`rows` is None if any count will do."""
    rule = ScaledIdentity(value.number(), columns) if is_number(value.raw) else _typed(value)
    if rule.shape != (rows or rule.shape[0], columns):
        found = "a number stands for a square matrix" if is_number(value.raw) else "its `shape`"
        found += "" if is_number(value.raw) else " makes it {:,} by {:,}".format(*rule.shape)
        needed = f"{rows:,} by {columns:,}" if rows else f"{columns:,} columns"
        value.fail(f"{found}, but the problem's sizes need {needed}")
    return Structured(rule)


def _typed(value: Value) -> Banded:
    name = value.table(["type"], ["shape", "kernel"])["type"].choice(TYPES, "matrix type")
    keys = value.table(["type", "shape", *["kernel"] * (name == "convolution")])
    grid = [size.whole(1, MAX_DIMENSION) for size in keys["shape"].items()]
    if len(grid) > MAX_AXES or prod(grid) > MAX_DIMENSION:
        keys["shape"].fail(f"it is above the limit of {MAX_AXES} axes or {MAX_DIMENSION:,} entries")
    if name == "differences":
        return Differences(grid)
    kernel = np.array(_kernel(keys["kernel"], len(grid)), dtype=object)
    if kernel.ndim != len(grid):
        keys["kernel"].fail("its rows have different lengths; pad them with zeros")
    return Convolution(kernel, grid)


def _kernel(value: Value, axes: int) -> list[Any]:
    items = value.items()
    if any(isinstance(item.raw, list) != (axes > 1) for item in items):
        value.fail("it needs one level of brackets for each entry of `shape`")
    return [_kernel(item, axes - 1) if axes > 1 else item.number() for item in items]


def structured_shape(raw: Any) -> tuple[int, int] | None:
    """The rows and columns of a table with a `type`, which has not been validated."""
    if not isinstance(raw, dict):
        return None
    table = {standard(key): value for key, value in raw.items()}
    name, grid = standard(str(table.get("type"))), table.get("shape")
    if name in TYPES and isinstance(grid, list) and all(type(n) is int and n > 0 for n in grid):
        return (len(grid) if name == "differences" else 1) * prod(grid), prod(grid)
    return None
