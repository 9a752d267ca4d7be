"""Decide a property on the pairs of rows of a table, allowing for each output's tolerance.

With d = a - b and e = Ua - Ub, a property's slack is p‖d‖² + q⟨d, e⟩ + r‖e‖², with one set of
coefficients on L and another on L⊥. So the effect of an error in d or e has a simple bound, and a
pair is refuted only if its exact slack is further below 0 than that.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from certify.analysis.properties import Property
from certify.arithmetic.batch_paths import Array
from certify.arithmetic.printing import real_text, vector_text
from certify.arithmetic.rigorous import rigorous
from certify.commands.audit.compare.mismatches import as_double
from certify.commands.audit.operators.screen import (
    BLOCK,
    MAX_EXACT_PAIRS,
    Screen,
    Screened,
    Table,
    effect,
    rounding_share,
)
from certify.engine.claim import HYPOTHESIS, Relation
from certify.engine.report import ClaimResult
from certify.engine.tally import witness_of
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Verdict, decide
from certify.formats.traces import Trace
from certify.parallel import ordered_map
from refimpl.arithmetic import Scalar, Vector, number, vector
from refimpl.parts.subspaces import Subspace

_PAIRED_ENTRIES = 300_000_000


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

    @cached_property
    def coefficients(self) -> list[list[Scalar]]:
        """(p, q, r) on L, and on L⊥."""

        def slack(d: int, e: int, share: int) -> Scalar:
            left, right = self.property.sides(
                number(d), number(e), self.constant, lambda a, b: a * b, lambda a: share * a
            )
            return left - right

        ends = [(slack(1, 0, share), slack(1, 1, share), slack(0, 1, share)) for share in (0, 1)]
        return [[p, both - p - r, r] for p, both, r in ends]

    @cached_property
    def weights(self) -> list[Scalar]:
        """Rational bounds for |p|, |q| and |r|."""
        return [
            max(map(rigorous().magnitude, pair)) for pair in zip(*self.coefficients, strict=True)
        ]


def _doubles(rows: list[list[Scalar]]) -> Array:
    return np.array([[as_double(rigorous().rational(value)) for value in row] for row in rows])


class Pairs:
    """The first rows of a table, as many as there are `errors`. Needs a rigorous arithmetic."""

    def __init__(self, trace: Trace, errors: Array) -> None:
        self.trace, self.n = trace, trace.floats("in", 0, 1).shape[1]
        self.count = count = min(len(errors), math.isqrt(_PAIRED_ENTRIES // self.n))
        inputs, outputs = (trace.floats(name, 0, count) for name in trace.state)
        spreads = np.hypot.reduce(trace.radius("in", 0, count) + np.zeros(inputs.shape), axis=1)
        is_exact = trace.precision.kind == "exact"
        self.table = Table(inputs, outputs, spreads, errors[:count], is_exact)

    def decide(
        self, question: Question, fixed: set[int] | None, jobs: int, scheduler: str | None
    ) -> ClaimResult:
        """`fixed` holds the rows that are fixed points, if the property speaks only of those."""
        checked, open_pairs, doubt = 0, 0, ""
        for row, partners, others in self._screened(question, fixed, jobs, scheduler):
            checked += partners
            for other in others.tolist():
                if (open_pairs := open_pairs + 1) > MAX_EXACT_PAIRS:
                    doubt = f"over {MAX_EXACT_PAIRS:,} pairs are ties; audit fewer rows at a time"
                    return question.result(UNDECIDED, "exact", checked, reason=doubt)
                rows = (row, other) if other in (fixed or ()) else (other, row)
                relation, limit = self._relation(question, rows), self._limit(question, rows)
                outcome = decide(relation._replace(left=relation.left + (limit or 0)))
                if outcome.verdict == REFUTED and limit is not None:
                    witness, slack = self._witness(relation, rows, limit), real_text(relation.slack)
                    return question.result(
                        REFUTED, outcome.by, checked, slack=slack, witness=witness
                    )
                if outcome.verdict != PROVED:
                    doubt = f"rows {other} and {row} are too near a tie to call; set --rtol"
        if self.count < self.trace.rows:
            doubt = f"only the first {self.count:,} rows were paired; audit the rest apart"
        if not checked:
            doubt = "it needs two rows" + ", one of them a fixed point" * (fixed is not None)
        return question.result(UNDECIDED if doubt else PROVED, "ball", checked, reason=doubt)

    def _screened(
        self, question: Question, fixed: set[int] | None, jobs: int, scheduler: str | None
    ) -> Iterator[Screened]:
        anchors = np.array([fixed is None or row in fixed for row in range(self.count)])
        if question.L and question.L.is_weighted:  # the screen knows only the plain inner product
            table = self.table
            usable = np.isfinite(table.inputs).all(axis=1) & np.isfinite(table.outputs).all(axis=1)
            for row in np.flatnonzero(usable).tolist():
                others = np.flatnonzero(usable[:row] & (anchors[:row] | anchors[row]))
                yield Screened(row, len(others), others)
            return
        projector = question.L and _doubles(rigorous().rows(question.L.projector(self.n)))
        screen = Screen(self.table, _doubles(question.coefficients), projector, anchors)
        for block in ordered_map(screen.block, range(0, self.count, BLOCK), jobs, scheduler):
            yield from block

    def _limit(self, question: Question, rows: tuple[int, int]) -> Scalar | None:
        """The screen's tolerance for a pair, clear of underflow. None if it is unbounded."""
        table, (i, j) = self.table, rows
        with np.errstate(all="ignore"):
            lengths = [math.hypot(*(v[i] - v[j])) for v in (table.inputs, table.outputs)]
            lengths += [float(v[i] + v[j]) for v in (table.input_errors, table.output_errors)]
        if not all(map(math.isfinite, lengths)):
            return None
        weights, (D, E, s, t) = question.weights, map(number, lengths)
        share = number(0 if table.is_exact else rounding_share(self.n))
        return effect(weights, D, E, s, t) + 2 * effect(weights, D, E, share * D, share * E)

    def _points(self, name: str, rows: tuple[int, int]) -> list[Vector]:
        return [vector(self.trace.exact(name, row) or []) for row in rows]

    def _relation(self, question: Question, rows: tuple[int, int]) -> Relation:
        (a, b), (Ua, Ub) = (self._points(name, rows) for name in self.trace.state)
        left, right = question.property.at(a - b, Ua - Ub, question.constant, question.L)
        text = f"{question.property.formula}, with a and b from rows {rows[0]} and {rows[1]}"
        return Relation(text, left, right, points=(a, b))

    def _witness(self, relation: Relation, rows: tuple[int, int], limit: Scalar) -> dict[str, Any]:
        return witness_of(relation, max(rows)) | {
            "images": [vector_text(image) for image in self._points(self.trace.state[1], rows)],
            "rows": list(rows),
            "tolerance": min(as_double(limit), sys.float_info.max),
        }
