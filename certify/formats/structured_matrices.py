"""Matrices that are given by a rule: a number, a `type`, or a linear operator in Python."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import ceil
from typing import Any

import numpy as np

from certify.engine.problem import realise
from certify.formats.values import Value, estimate, match, standard
from certify.parts.description import catalogue
from refimpl.parts.matrices.banded import Band, Banded, ScaledIdentity
from refimpl.parts.matrices.differences import Differences


class Structured(Banded):
    """A refimpl matrix as a problem's datum, which also has doubles and a bound on its norm."""

    def __init__(self, rule: Banded) -> None:
        self.rule, self.shape = rule, rule.shape
        self.factor = getattr(rule, "factor", None)  # if it is a multiple of the identity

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
        """From a formula, or from the row and column sums. None unless the entries are rational."""
        if isinstance(self.rule, Differences):
            # Along an axis of n entries it is 4 - 4 sin²(π/2n), and sin t >= t - t³/6.
            angles = [Fraction(3_141_592, 2_000_000 * size) for size in self.rule.grid if size > 1]
            return Fraction(ceil(sum(4 - 4 * (t - t**3 / 6) ** 2 for t in angles) * 2**48), 2**48)
        values = [band.value for band in self.bands()]
        is_rational = all(isinstance(value, Fraction) for value in values)
        return Fraction(sum(map(abs, values))) ** 2 if is_rational else None


def is_number(raw: Any) -> bool:
    return isinstance(raw, int | float | str) and not isinstance(raw, bool)


def is_structured(raw: Any) -> bool:
    return is_number(raw) or (isinstance(raw, dict) and any(match(key, ["type"]) for key in raw))


def read_structured(value: Value, rows: int | None, columns: int) -> Structured:
    """`rows` is None if any count will do."""
    from certify.formats.parts import read_part

    if is_number(value.raw):
        rule: Banded = ScaledIdentity(value.number(), columns)
    else:
        rule = realise(read_part(value, "matrix", columns))
    if rows not in (None, len(rule)):
        found = "a number stands for a square matrix of" if is_number(value.raw) else "it has"
        value.fail(f"{found} {len(rule):,} rows, but the problem's sizes need {rows:,}")
    return Structured(rule)


def structured_shape(raw: Any) -> tuple[int, int] | None:
    """The rows and columns of a table with a `type`, which has not been validated."""
    table = {standard(key): value for key, value in raw.items()}
    description: Any = catalogue()["matrix"].get(standard(str(table.get("type"))))
    columns = description and description.dimension(table)
    return (description.rows(table["shape"]), columns) if columns else None
