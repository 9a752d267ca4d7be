"""Judge the theorem's claims on a chunk: in the filter, then rigorously where that is needed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from certify.arithmetic.rigorous import rigorous
from certify.commands.audit.claims.filter import ClaimFilter
from certify.commands.audit.claims.theorem import Leeway, Theorem, View
from certify.commands.audit.compare import conformity
from certify.commands.audit.compare.conformity import CONFORMS, Judgement
from certify.commands.audit.compare.mismatches import shows_state
from certify.commands.audit.report.findings import ClaimFindings
from certify.engine.claim import HYPOTHESIS, Claim, Missing, Relation
from certify.engine.context import DOUBTED, Context
from certify.engine.tally import slack_bounds, witness_of
from certify.engine.verdict import PROVED, REFUTED, Outcome, decide
from refimpl.arithmetic import Vector
from refimpl.errors import STEP_FAILURES, Undecided

DRIFT_GAIN = 64  # a slack moves by no more than this times the drift and the run's size
NOT_STRICT = "its two sides agree within the tolerance, which cannot show a strict inequality"
MAX_SUMMED = 2_000  # steps; a sum cannot be batched


class Examination:
    """The findings on one chunk. `fault` is the row of its first bad step or failed hypothesis."""

    def __init__(self, theorem: Theorem, judgement: Judgement) -> None:
        self.theorem, self.judgement, self.chunk = theorem, judgement, judgement.chunk
        self.setting, self.leeway = theorem.setting, Leeway(theorem.setting, judgement)
        self.filter = ClaimFilter(theorem, judgement, self.leeway)
        self.findings = self.filter.findings
        self.usable, self.conforms = judgement.screen.finite, judgement.status == CONFORMS
        self.fault = int(np.argmax(np.append(judgement.status == conformity.REFUTED, True)))
        self._contexts: dict[tuple[View, bool], Context] = {}  # of one row; its claims share terms
        self._abandoned: set[str] = set()  # claims that no further row can decide

    def run(self) -> dict[str, ClaimFindings]:
        with self.theorem.with_parameters_of(self.chunk):
            self.filter.run()
            with self.setting.arithmetic:
                self._confirm()
        return self.findings

    def _confirm(self) -> None:
        suspects = {}
        for claim in self.theorem.claims:
            finding, holds = self.findings[claim.id], self.filter.enclosures[claim.id].holds
            judged = self.usable & ~(self.judgement.noise & (claim.moment == "step"))
            suspects[claim.id] = judged & ~(holds & self.judgement.filtered)
            finding.checked = int(np.count_nonzero(judged))
            if not self.usable.all():
                finding.reason = "the trace holds entries that are not real numbers"
        for i in np.flatnonzero(np.any(list(suspects.values()), axis=0)).tolist():
            self._contexts.clear()
            for claim in self.theorem.claims:
                if suspects[claim.id][i] and claim.id not in self._abandoned:
                    self._confirm_at(claim, i)

    def _confirm_at(self, claim: Claim, i: int) -> None:
        finding, is_measured = self.findings[claim.id], self.filter.measured[i]
        is_close = self.filter.enclosures[claim.id].lowest[i] >= 0
        if is_measured and (finding.witness or (is_close and NOT_STRICT in finding.reason)):
            return
        excusable = self._drift_explains(claim, i)
        known = finding.witness or (excusable and finding.excusable)
        if (known and is_measured) or (witness := self._failure(claim, i)) is None or known:
            return
        reference = self.setting.reference if self.setting.solution_was_sought else None
        if claim.moment == "step" and reference and reference.candidate and not reference.proved:
            finding.reason = DOUBTED
            self._abandoned.add(claim.id)
        elif excusable:
            finding.excusable = witness
        else:
            finding.witness = witness
            if claim.role == HYPOTHESIS:
                self.fault = min(self.fault, i)

    def _drift_explains(self, claim: Claim, i: int) -> bool:
        """Whether a conclusion's failure at row i may be the work of earlier roundings alone."""
        if (
            i >= self.fault
            or claim.role == HYPOTHESIS
            or claim not in self.setting.algorithm.claims
        ):
            return False
        reach = DRIFT_GAIN * float(self.leeway.drift[i]) * float(self.chunk.peak[i])
        slight = reach > 0 and self.filter.enclosures[claim.id].lowest[i] >= -reach
        return bool(slight or self.filter.may_be_off_set[i])

    def _context(self, claim: Claim, i: int, blurred: bool) -> Context:
        key = View.of(claim), blurred
        if key not in self._contexts:
            self._contexts[key] = self.new_context(claim, i, blurred)
        return self._contexts[key]

    def new_context(self, claim: Claim, i: int, blurred: bool) -> Context:
        """With `blurred`, the recorded states are balls of their tolerance and drift."""
        view, k, state = View.of(claim), self.chunk.first + i, self.judgement.steps.state(i)
        if view is View.PARAMETERS:
            return Context(self.setting, k, state)
        record, *others = self.judgement.steps.records(i)
        if others and not self.conforms[i]:
            raise Undecided("the step's branch is too close to call")
        # On the other side of a tie the recorded result does not go with the true points.
        fitting = self.judgement.fitting(i) if self.conforms[i] else record
        record = fitting or record
        if view is View.DRIFTED or (view is View.RECORDED and fitting):
            found = {
                name: _ball(self.chunk.found[name].vector(i), leeway[i] if blurred else 0)
                for name, leeway in self.leeway.with_drift.items()
            }
            record = self.theorem.with_results(record, found)
        if blurred:
            balls = tuple(_ball(v, self.leeway.drift[i]) for v in state)
            record = record._replace(**self.setting.m.named(balls))
        return Context(self.setting, k, state, record, at_home=view is View.TRUE_STEP)

    def _failure(self, claim: Claim, i: int) -> dict[str, Any] | None:
        """The witness, if the claim fails at row i by more than its tolerance."""
        finding, k, witness = self.findings[claim.id], self.chunk.first + i, None
        try:
            context = self._context(claim, i, blurred=False)
            carried = len(context.carry)
            for place, relation in enumerate(claim.relations(context)):
                outcome, finding.applied = decide(relation), True
                settled = outcome.verdict == PROVED or witness or finding.witness
                if settled or self._is_tolerated(claim, i, place, relation, outcome):
                    finding.see(outcome)
                    if not settled and relation.kind == ">" and not self.theorem.may_tie(claim):
                        finding.doubt(f"at step {k}, {NOT_STRICT}")
                elif not self._holds_past_tie(claim, i):
                    finding.see(outcome)
                    if outcome.verdict == REFUTED:
                        allowed = self._allowed(claim, i, relation)
                        witness = _witness(relation, context) | {"tolerance": allowed}
                    else:
                        finding.doubt(f"at step {k}, {outcome.reason}")
            finding.sums |= len(context.carry) > carried
        except Missing as lack:
            finding.doubt(str(lack))
        except STEP_FAILURES as error:
            if self.conforms[i] and self.judgement.screen.tied[i]:
                finding.checked -= 1  # only rounding made this step possible
            else:
                finding.doubt(f"at step {k}, {error or 'it divides by zero'}")
        return witness

    def _allowed(self, claim: Claim, i: int, relation: Relation) -> float:
        tolerance = self.filter.enclosures[claim.id].tolerance(i, relation.text)
        return tolerance * self.judgement.tolerance.scale

    def _is_tolerated(
        self, claim: Claim, i: int, place: int, relation: Relation, outcome: Outcome
    ) -> bool:
        if (view := View.of(claim)) is View.PARAMETERS:
            return False
        allowed, bounds = self._allowed(claim, i, relation), slack_bounds(outcome)
        if allowed and bounds and bounds[0] >= -rigorous().number(allowed):
            return True
        if view is View.TRUE_STEP:
            # Proved for all states in the set, from which this one is only a rounding away.
            near_set = self.leeway.drift[i] and i < self.fault
            return bool(near_set and relation.known and relation.known())
        if not any(leeway[i] for leeway in self.leeway.with_drift.values()):
            return False
        blurred = islice(claim.relations(self._context(claim, i, blurred=True)), place, place + 1)
        return any(_is_like(r, relation) and decide(r).verdict != REFUTED for r in blurred)

    def _holds_past_tie(self, claim: Claim, i: int) -> bool:
        """Whether it is proved on the side that the program took. Only the filter follows that."""
        judgement = self.judgement
        followed = judgement.screen.tied[i] and judgement.tolerance.scale == 1
        return bool(
            followed and claim.moment == "step" and self.filter.enclosures[claim.id].holds[i]
        )


def summed(claim: Claim, examinations: Iterable[Examination]) -> ClaimFindings:
    """A claim that adds up terms along the run, judged in order, with its sum carried along."""
    finding, carried = ClaimFindings(enclosed=True, applied=True), dict[str, Any]()
    for examination in examinations:
        chunk = examination.chunk
        with examination.theorem.with_parameters_of(chunk), examination.setting.arithmetic:
            for i, k in enumerate(range(chunk.first, chunk.first + len(chunk))):
                if k >= MAX_SUMMED or not examination.usable[i]:
                    finding.reason = f"its sum was followed to step {k:,} only"
                    return finding
                try:
                    context = examination.new_context(claim, i, blurred=True)
                    context.carried = carried
                    _add_step(finding, claim, context)
                except (Missing, *STEP_FAILURES) as error:
                    finding.reason = f"at step {k}, {error}"
                    return finding
                carried = context.carry
    return finding


def _is_like(a: Relation, b: Relation) -> bool:
    """A relation's text gains a remark where one side is infinite."""
    return a.text.startswith(b.text) or b.text.startswith(a.text)


def _add_step(finding: ClaimFindings, claim: Claim, context: Context) -> None:
    for relation in claim.relations(context):
        finding.see(outcome := decide(relation))
        if outcome.verdict == REFUTED and not finding.witness:
            finding.witness = _witness(relation, context)
    finding.checked += 1


def _witness(relation: Relation, context: Context) -> dict[str, Any]:
    if shows_state(context.setting.problem):
        return witness_of(relation, context.k, context.m.named(context.state))
    return witness_of(relation._replace(points=()), context.k)


def _ball(v: Vector, radius: float) -> Vector:
    arithmetic = rigorous()
    reach = arithmetic.number(float(radius) if math.isfinite(radius) else 0)
    return v + arithmetic.vector([arithmetic.between(-reach, reach)] * len(v))
