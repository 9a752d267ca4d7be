"""Decide a property on the pairs of rows of a table, allowing for each output's tolerance.

With d = a - b and e = Ua - Ub, a property's slack is p‖d‖² + q⟨d, e⟩ + r‖e‖², with one set of
coefficients on L and another on L⊥. So the effect of an error in d or e has a simple bound, and a
pair is refuted only if its exact slack is further below 0 than that.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from certify.arithmetic.printing import real_text, vector_text
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import HYPOTHESIS, Relation
from certify.engine.report import ClaimResult
from certify.engine.tally import witness_of
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Verdict, decide
from certify.formats.traces import Trace
from certify.theory.properties import Property
from refimpl.arithmetic import Scalar, number, vector
from refimpl.parts.subspaces import Subspace

MAX_EXACT_PAIRS = 50_000
_PAIRED_ENTRIES = 300_000_000
_DOUBLE = 2.0**-53


@dataclass(frozen=True)
class Question:
    property: Property
    constant: Scalar
    L: Subspace | None
    source: str

    def result(self, verdict: Verdict, by: str, checked: int, **more: Any) -> ClaimResult:
        id, formula, slack = self.property.id, self.property.formula, more.pop("slack", None)
        return ClaimResult(
            id, HYPOTHESIS, "run", verdict, by, checked, slack, self.source, formula, **more
        )

    def coefficients(self) -> np.ndarray:
        """(p, q, r) on L, and on L⊥."""

        def slack(d: int, e: int, share: int) -> Scalar:
            left, right = self.property.sides(
                number(d), number(e), self.constant, lambda a, b: a * b, lambda a: share * a
            )
            return left - right

        ends = [(slack(1, 0, share), slack(1, 1, share), slack(0, 1, share)) for share in (0, 1)]
        return np.array([[_double(c) for c in (p, both - p - r, r)] for p, both, r in ends])

    def projector(self, n: int) -> np.ndarray | None:
        if self.L is None:
            return None
        return np.array([list(map(_double, row)) for row in rigorous().rows(self.L.projector(n))])


def _double(value: Scalar) -> float:
    exact = rigorous().fraction(rigorous().rational(value))
    return float(exact) if abs(exact) < 1e300 else np.inf


class Pairs:
    """The first rows of a table, as many as there are `errors`. Needs a rigorous arithmetic."""

    def __init__(self, trace: Trace, errors: np.ndarray) -> None:
        n = trace.floats("in", 0, 1).shape[1]
        count = min(len(errors), int(np.sqrt(_PAIRED_ENTRIES / n)))
        self.trace, self.errors = trace, errors[:count]
        self.inputs, self.outputs = (trace.floats(name, 0, count) for name in trace.state)
        self.spreads = _lengths(trace.radius("in", 0, count) + np.zeros(self.inputs.shape))
        self.finite = np.isfinite(self.inputs + self.outputs).all(axis=1)
        self.is_exact = trace.precision.kind == "exact"

    def decide(self, question: Question, fixed: list[int] | None) -> ClaimResult:
        """`fixed` lists the rows that are fixed points, if the property speaks only of those."""
        checked, exact, doubt = 0, 0, ""
        coefficients, projector = question.coefficients(), question.projector(self.inputs.shape[1])
        for row, others in self._partners(fixed):
            checked += len(others)
            with np.errstate(all="ignore"):
                allowed, is_clear = self._screen(coefficients, projector, row, others)
            for other, limit in zip(others[~is_clear].tolist(), allowed[~is_clear], strict=True):
                exact += 1
                if exact > MAX_EXACT_PAIRS:
                    doubt = f"over {MAX_EXACT_PAIRS:,} pairs are ties; audit fewer rows at a time"
                    return question.result(UNDECIDED, "exact", checked, reason=doubt)
                rows = (row, other) if other in (fixed or ()) else (other, row)
                relation, images = self._relation(question, rows)
                widened = relation._replace(left=relation.left + number(np.nan_to_num(limit)))
                outcome = decide(widened)
                if np.isfinite(limit) and outcome.verdict == REFUTED:
                    witness = witness_of(relation, row) | {
                        "images": images, "rows": list(rows), "tolerance": float(limit),
                    }  # fmt: skip
                    slack = real_text(relation.slack)
                    return question.result(
                        REFUTED, outcome.by, checked, slack=slack, witness=witness
                    )
                if decide(widened if np.isfinite(limit) else relation).verdict != PROVED:
                    doubt = f"rows {other} and {row} are too near a tie to call; set --rtol"
        if len(self.errors) < self.trace.rows:
            doubt = f"only the first {len(self.errors):,} rows were paired; audit the rest apart"
        if not checked:
            doubt = "it needs two rows" + (
                ", one of them a fixed point" if fixed is not None else ""
            )
        return question.result(UNDECIDED if doubt else PROVED, "ball", checked, reason=doubt)

    def _partners(self, fixed: list[int] | None) -> Iterator[tuple[int, np.ndarray]]:
        """Each row with the earlier ones, so that the first failure is found first."""
        usable = np.flatnonzero(self.finite)
        for i, row in enumerate(usable.tolist()):
            earlier = usable[:i]
            yield (
                row,
                earlier if fixed is None or row in fixed else earlier[np.isin(earlier, fixed)],
            )

    def _screen(
        self, coefficients: np.ndarray, projector: np.ndarray | None, row: int, others: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What each pair's slack is allowed, and which pairs surely keep within that."""
        d, e = self.inputs[others] - self.inputs[row], self.outputs[others] - self.outputs[row]
        slack = _form(coefficients[0], d, e)
        if projector is not None:
            slack += _form(coefficients[1] - coefficients[0], d - d @ projector, e - e @ projector)
        (p, q, r), D, E = np.abs(coefficients).max(axis=0), _lengths(d), _lengths(e)

        def effect(s: np.ndarray, t: np.ndarray) -> np.ndarray:
            """Of errors of these lengths in d and in e."""
            return p * s * (2 * D + s) + q * (s * E + t * D + s * t) + r * t * (2 * E + t)

        allowed = effect(*(each[others] + each[row] for each in (self.spreads, self.errors)))
        share = 16 * (d.shape[1] + 2) ** 1.5 * _DOUBLE
        rounding = effect(share * D, share * E)
        if self.is_exact:  # its doubles are only near its numbers
            sizes = (_lengths(v[others]) + _lengths(v[[row]]) for v in (self.inputs, self.outputs))
            rounding = rounding + effect(*(4 * _DOUBLE * size for size in sizes))
        else:
            allowed = allowed + 2 * rounding
        in_range = (np.maximum(D, E) > 1e-140) | (
            ~d.any(axis=1) & ~e.any(axis=1) & (not self.is_exact)
        )
        return allowed, in_range & np.isfinite(slack + allowed) & (slack + allowed >= rounding)

    def _relation(self, question: Question, rows: tuple[int, int]) -> tuple[Relation, list[Any]]:
        a, b, Ua, Ub = (
            vector(self.trace.exact(name, row) or []) for name in self.trace.state for row in rows
        )
        left, right = question.property.at(a - b, Ua - Ub, question.constant, question.L)
        text = f"{question.property.formula}, with a and b from rows {rows[0]} and {rows[1]}"
        return Relation(text, left, right, points=(a, b)), [vector_text(Ua), vector_text(Ub)]


def _lengths(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


def _form(coefficients: np.ndarray, d: np.ndarray, e: np.ndarray) -> np.ndarray:
    terms = zip(coefficients, ((d, d), (d, e), (e, e)), strict=True)
    return sum((c * np.einsum("ij,ij->i", a, b) for c, (a, b) in terms), np.zeros(len(d)))
