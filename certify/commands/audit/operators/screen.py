"""The filter for a table's pairs of rows: it clears those that surely have a property."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, Array

MAX_EXACT_PAIRS = 50_000
BLOCK = 128  # rows, each with all its partners, to a task
_UNDERFLOW = 1e-150  # a shorter length may have been computed as 0


def effect(weights: Any, D: Any, E: Any, s: Any, t: Any) -> Any:
    """On a slack, of errors of the lengths s in d and t in e, whose own lengths are D and E."""
    p, q, r = weights
    return p * s * (2 * D + s) + q * (s * E + t * D + s * t) + r * t * (2 * E + t)


def rounding_share(n: int) -> float:
    """The screen errs as if d and e were off by this share of their lengths."""
    return 16 * (n + 2) ** 1.5 * DOUBLE


class Screened(NamedTuple):
    """A row, how many earlier rows it was paired with, and those that floats could not clear."""

    row: int
    partners: int
    open: Array


@dataclass(frozen=True)
class Table:
    """The doubles of a table's rows, and the length of the error that each may have."""

    inputs: Array
    outputs: Array
    input_errors: Array
    output_errors: Array
    is_exact: bool  # its doubles are then only near its numbers


@dataclass(frozen=True)
class Screen:
    """Clears the pairs that surely keep within their tolerance. It pickles."""

    table: Table
    coefficients: Array
    projector: Array | None
    anchors: Array  # a pair needs one of these rows

    def block(self, first: int) -> list[Screened]:
        """Each row with the earlier ones, so that the first failure is found first."""
        table, results, open_pairs = self.table, [], 0
        usable = np.isfinite(table.inputs).all(axis=1) & np.isfinite(table.outputs).all(axis=1)
        for row in (first + np.flatnonzero(usable[first : first + BLOCK])).tolist():
            others = np.flatnonzero(usable[:row] & (self.anchors[:row] | self.anchors[row]))
            with np.errstate(all="ignore"):
                results.append(Screened(row, len(others), others[~self._is_clear(row, others)]))
            if (open_pairs := open_pairs + len(results[-1].open)) > MAX_EXACT_PAIRS:
                break
        return results

    def _is_clear(self, row: int, others: Array) -> Array:
        table, (along, across) = self.table, self.coefficients
        d, e = (v[others] - v[row] for v in (table.inputs, table.outputs))
        slack = _form(along, d, e)
        if self.projector is not None:
            slack += _form(across - along, d - d @ self.projector, e - e @ self.projector)
        weights, D, E = np.abs(self.coefficients).max(axis=0), _lengths(d), _lengths(e)
        s, t = (each[others] + each[row] for each in (table.input_errors, table.output_errors))
        share = rounding_share(d.shape[1])
        allowed, rounding = effect(weights, D, E, s, t), effect(weights, D, E, share * D, share * E)
        same = np.False_
        if table.is_exact:
            s, t = (_lengths(v[others]) + _lengths(v[[row]]) for v in (table.inputs, table.outputs))
            rounding += effect(weights, D, E, 4 * DOUBLE * s, 4 * DOUBLE * t)
        else:
            allowed += 2 * rounding
            same = ~d.any(axis=1) & ~e.any(axis=1) if not D.all() else same
        size = D + E + _UNDERFLOW  # a length, a product or a coefficient may have underflowed
        rounding += _UNDERFLOW * size * (1 + weights.sum() + _UNDERFLOW * size)
        return same | np.isfinite(slack + allowed) & (slack + allowed >= rounding)


def _lengths(rows: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


def _form(coefficients: Array, d: Array, e: Array) -> Array:
    terms = zip(coefficients, ((d, d), (d, e), (e, e)), strict=True)
    return sum((c * np.einsum("ij,ij->i", a, b) for c, (a, b) in terms), np.zeros(len(d)))
