"""The theorem's claims on a chunk of someone else's iterates.

A hypothesis is about the problem, so it is judged at the true step from each recorded state. A
conclusion, and `state`, is judged at the recorded result. Each may fail by as much as the step's
tolerance can move it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.batch import Batched, Indices, widened
from certify.arithmetic.batch_balls import BallVector, rounded
from certify.arithmetic.batch_paths import MARGIN, SAFETY, Array, Path, Unbatchable, sweep
from certify.arithmetic.batch_values import Batch, BatchVector
from certify.arithmetic.exact import Flint
from certify.arithmetic.printing import as_fraction
from certify.arithmetic.rigorous import Rigorous, rigorous
from certify.auditor.branches import Branch
from certify.auditor.conformity import CONFORMS, Judgement
from certify.engine.claim import HYPOTHESIS, Claim, Missing, Relation
from certify.engine.context import Context, Setting
from certify.engine.problem import Problem
from certify.engine.tally import slack_bounds, witness_of
from certify.engine.verdict import PROVED, REFUTED, Outcome, decide
from refimpl.arithmetic import Vector
from refimpl.driver import Record
from refimpl.errors import STEP_FAILURES, Undecided

DRIFT_GAIN = 64  # a slack moves by no more than this times the drift and the run's size
MAX_SUMMED = 2_000  # steps; a sum cannot be batched


@dataclass
class Finding:
    """What some steps showed about one claim.

    `excusable` is a failure that drift by rounding explains, unless an earlier step was at fault.
    """

    checked: int = 0
    least: tuple[Fraction, Fraction] | None = None
    witness: dict[str, Any] | None = None
    excusable: dict[str, Any] | None = None
    reason: str = ""
    enclosed: bool = False  # some slack was not exact
    sums: bool = False  # the claim adds up terms along the run

    def see_slack(self, low: Fraction, high: Fraction) -> None:
        old = self.least or (low, high)
        self.least = min(low, old[0]), min(high, old[1])


class Slacks(NamedTuple):
    """One claim's relations in one run of the filter: a line each, and a column for each row."""

    texts: list[str]
    radii: Array


@dataclass
class Filtered:
    """What the filter leaves to the rigorous arithmetic, for one claim."""

    suspect: Array
    lowest: Array  # each row's least slack, or 0 if that is within rounding of 0
    runs: list[tuple[Array, Slacks]] = field(default_factory=list)

    def tolerance(self, i: int, text: str) -> float:
        for rows, slacks in self.runs:
            for place in np.flatnonzero(rows == i):
                own = [
                    r
                    for t, r in zip(slacks.texts, slacks.radii[:, place], strict=True)
                    if t == text
                ]
                return SAFETY * max((float(r) for r in own if math.isfinite(r)), default=0.0)
        return 0.0


class Theorem:
    """A problem's claims, with its solution and constants found once."""

    def __init__(self, problem: Problem, arithmetic: Rigorous) -> None:
        self.setting = _prepared(problem, arithmetic)
        self.filtering = self.setting if type(arithmetic) is Flint else _prepared(problem, Flint())
        self.methods = self.setting.m, self.filtering.m
        with arithmetic:
            self.claims = [claim for claim in self.setting.claims if claim.moment != "once"]
        # Whether a failure is excused depends on the hypotheses, so they come first.
        self.claims.sort(key=lambda claim: claim.role != HYPOTHESIS)


def _prepared(problem: Problem, arithmetic: Rigorous) -> Setting:
    setting = Setting(problem, arithmetic)
    with arithmetic:
        setting.reference  # noqa: B018  (found with the file's parameters, not the trace's)
        for name in setting.algorithm.constants:
            with suppress(Missing, *STEP_FAILURES):
                setting.constant(name)
    return setting


class Examination:
    """The findings on one chunk. `fault` is its first bad step or failed hypothesis."""

    def __init__(self, theorem: Theorem, judgement: Judgement) -> None:
        self.theorem, self.judgement, self.chunk = theorem, judgement, judgement.chunk
        self.tolerance, size = judgement.tolerance, len(judgement.chunk)
        self.findings = {claim.id: Finding() for claim in theorem.claims}
        self.filtered = {
            claim.id: Filtered(np.ones(size, bool), np.full(size, np.nan))
            for claim in theorem.claims
        }
        self.usable, self.conforms = judgement.branches.finite, judgement.status == CONFORMS
        self.fault = int(np.argmin(np.append(self.conforms, False)))
        # Errors that lead out of a subspace are never corrected, so they add up.
        unit = max(self.tolerance.unit, self.tolerance.rtol or 0) * bool(theorem.setting.homes)
        steps = self.chunk.first + np.arange(1, size + 1)
        self.drift = SAFETY * theorem.setting.n * steps * unit * self.chunk.peak
        self.astray = np.full(size, bool(theorem.setting.algorithm.invariant))  # it may be broken
        self._contexts: dict[tuple[str, bool], Context] = {}  # of one row, whose claims share terms
        self.measured = np.zeros(size, bool)  # the filter has enclosed these rows' slacks

    @contextmanager
    def recorded_parameters(self) -> Iterator[None]:
        theorem = self.theorem
        pairs = list(zip((theorem.setting, theorem.filtering), theorem.methods, strict=True))
        try:
            for setting, method in pairs:
                setting.m = self.chunk.with_parameters(method)
            yield
        finally:
            for setting, method in pairs:
                setting.m = method

    def run(self) -> dict[str, Finding]:
        with self.recorded_parameters():
            with self.theorem.filtering.arithmetic, np.errstate(all="ignore"):
                for number, branch in enumerate(self.judgement.branches.runs):
                    self._filter(branch, self.judgement.branches.chosen[branch.rows] == number)
            with self.theorem.setting.arithmetic:
                self._confirm()
        return self.findings

    def _play(self, drifting: bool) -> dict[str, Array]:
        """How far each recorded result may be from where a claim needs it."""
        limits = dict(zip(self.chunk.found, self.judgement.limits, strict=True))
        return {name: limits[name] + self.drift * drifting for name in self.chunk.results}

    def _drift_explains(self, claim: Claim, i: int) -> bool:
        """Whether a failure at row i may be the work of earlier roundings alone."""
        reach = DRIFT_GAIN * float(self.drift[i]) * float(self.chunk.peak[i])
        slight = reach > 0 and self.filtered[claim.id].lowest[i] >= -reach
        return bool(i < self.fault and (self.astray[i] or slight))

    def _view(self, claim: Claim) -> str:
        if claim.moment == "before":
            return "before"
        return "state" if claim.id == "state" else claim.role

    def _with_results(self, record: Record, results: dict[str, Any]) -> Record:
        aliases = self.theorem.setting.m.aliases
        same = {
            name: results["x_next"] for name in aliases if getattr(record, name) is record.x_next
        }
        return record._replace(**results, **same)

    # The filter

    def _filter(self, branch: Branch, chosen: Array) -> None:
        if branch.record is None or not chosen.any():
            return
        setting, chunk = self.theorem.filtering, self.chunk
        assert isinstance(setting.arithmetic, Flint)
        arithmetic = Batched(setting.arithmetic)

        def run(some: Array) -> dict[str, Any]:
            rows, places = branch.rows[some], branch.places[some]
            record = _taken(branch.record, None if len(places) == branch.size else places, {})
            k, state = (
                Indices(chunk.first + rows),
                tuple(getattr(record, s) for s in setting.m.state),
            )
            recorded = {name: rounded(chunk.found[name].batch(rows)) for name in chunk.results}
            contexts: dict[str, Context] = {}
            results: dict[str, Any] = {}
            with arithmetic:
                for claim in self.theorem.claims:
                    if (view := self._view(claim)) not in contexts:
                        seen = record
                        if view not in (HYPOTHESIS, "before"):
                            found = {
                                name: _with_play(recorded[name], play[rows])
                                for name, play in self._play(view == "state").items()
                            }
                            seen = self._with_results(record, found)
                        contexts[view] = Context(setting, k, state, seen)
                    results[claim.id] = self._slacks(claim, contexts[view])
                if invariant := setting.algorithm.invariant:
                    results[""] = widened(invariant(setting, state).slack)
            for context in contexts.values():
                context.cache.clear()  # its proofs refer back to it, and would keep the arrays
            return results

        for finished in sweep(run, np.flatnonzero(chosen), self.tolerance.unit):
            rows, this = branch.rows[finished.rows], finished.path
            if finished.result is None:
                continue
            open_rows = this.estimated | branch.estimated[finished.rows] | (this.ties > 0)
            open_rows |= this.glossed & ~self.conforms[rows] | (not self.judgement.filtered)
            self.measured[rows[this.live]] = ~open_rows[this.live]
            for claim in self.theorem.claims:
                if (slacks := finished.result[claim.id]) is not None:
                    self._sift(claim, slacks, rows, this, open_rows)
            if (kept := finished.result.get("")) is not None:
                self.astray[rows[this.live]] = ~(kept.mid > SAFETY * kept.rad)[this.live]

    def _slacks(self, claim: Claim, context: Context) -> list[tuple[Relation, Any]] | None:
        """The relations that differ from row to row. None if the filter cannot help."""
        finding, base, slacks = self.findings[claim.id], context.setting.arithmetic, []
        carried = len(context.carry)
        try:
            for relation in claim.relations(context):
                if isinstance(slack := relation.slack, Batch):
                    slacks.append((relation, widened(slack)))
                    continue
                with base:
                    outcome = decide(relation)
                    if outcome.verdict == REFUTED or not self.judgement.filtered:
                        slacks.append((relation, None))
                    elif outcome.verdict != PROVED:
                        finding.reason = finding.reason or outcome.reason
                    else:
                        _see(finding, outcome)
        except Missing as lack:
            finding.reason = finding.reason or str(lack)
        except (Unbatchable, *STEP_FAILURES):
            return None
        finding.sums |= len(context.carry) > carried
        return slacks

    def _sift(
        self,
        claim: Claim,
        slacks: list[tuple[Relation, Any]],
        rows: Array,
        this: Path,
        unsure: Array,
    ) -> None:
        finding, filtered = self.findings[claim.id], self.filtered[claim.id]
        varying = [(relation, slack) for relation, slack in slacks if slack is not None]
        suspect = np.full(this.size, len(varying) < len(slacks) or not self.judgement.filtered)
        if varying:
            mid = np.array([-abs(s.mid) if r.kind == "=" else s.mid for r, s in varying])
            rad = np.array([slack.radii for _, slack in varying])
            if claim.moment == "before":  # a parameter's range has no tolerance
                holds = (mid > MARGIN * rad) | (rad == 0) & (mid == 0) & _closed(varying)
            else:
                holds = (mid >= (MARGIN - SAFETY) * rad) & (rad < np.inf)
                holds &= (rad > 0) | (mid > 0) | _closed(varying)
                texts = [relation.text for relation, _ in varying]
                filtered.runs.append((np.where(this.live, rows, -1), Slacks(texts, rad)))
            suspect |= unsure | ~holds.all(axis=0)
            lowest = np.where(abs(mid) <= SAFETY * rad, 0, mid).min(axis=0)
            filtered.lowest[rows[this.live]] = lowest[this.live]
            sound = this.live & ~unsure & ~self.judgement.noise[rows]
            every = slice(None) if sound.all() else sound
            low, high = (
                _least(mid[:, every] + sign * 2 * MARGIN * rad[:, every]) for sign in (-1, 1)
            )
            if math.isfinite(low) and math.isfinite(high):
                finding.see_slack(*map(Fraction, _outward(low, high)))
                finding.enclosed = True
        filtered.suspect[rows[this.live]] = suspect[this.live]

    # The rigorous arithmetic

    def _confirm(self) -> None:
        for claim in self.theorem.claims:
            finding = self.findings[claim.id]
            skipped = self.judgement.noise & (claim.moment == "step")
            self.filtered[claim.id].suspect &= ~skipped
            finding.checked = int(np.count_nonzero(self.usable & ~skipped))
            if not self.usable.all():
                finding.reason = "the trace holds entries that are not real numbers"
        suspects = [filtered.suspect for filtered in self.filtered.values()]
        for i in np.flatnonzero(np.any(suspects, axis=0) & self.usable).tolist():
            self._contexts.clear()
            for claim in self.theorem.claims:
                if self.filtered[claim.id].suspect[i]:
                    self._confirm_at(claim, i)

    def _confirm_at(self, claim: Claim, i: int) -> None:
        finding, setting = self.findings[claim.id], self.theorem.setting
        follows = claim.role != HYPOTHESIS and claim in setting.algorithm.claims
        excusable = follows and self._drift_explains(claim, i)
        known = finding.witness or (excusable and finding.excusable)
        if known and self.measured[i]:
            return
        if (witness := self._failure(claim, i)) is None or known:
            return
        reference = setting.reference
        if claim.moment == "step" and reference.candidate and not reference.proved:
            finding.reason = "it fails at a solution that is itself undecided"
            self.filtered[claim.id].suspect[:] = False
        elif excusable:
            finding.excusable = witness
        else:
            finding.witness = witness
            self.fault = min(self.fault, i) if claim.role == HYPOTHESIS else self.fault

    def _context(self, claim: Claim, i: int, blurred: bool) -> Context:
        key = self._view(claim), blurred
        if key not in self._contexts:
            self._contexts[key] = self.new_context(claim, i, blurred)
        return self._contexts[key]

    def new_context(self, claim: Claim, i: int, blurred: bool) -> Context:
        """With `blurred`, the recorded states are balls of their tolerance and drift."""
        judgement, setting, view = self.judgement, self.theorem.setting, self._view(claim)
        record, state = None, judgement.state(i)
        if view != "before":
            record, *others = judgement.records(i)
            if others and not self.conforms[i]:
                raise Undecided("the step's branch is too close to call")
            # On the far side of a tie the recorded result does not go with the true points.
            far = self.conforms[i] and not judgement.fits(i)
            if view == "state" or (view != HYPOTHESIS and not far):
                found = {
                    name: _ball(self.chunk.found[name].vector(i), play[i] if blurred else 0)
                    for name, play in self._play(True).items()
                }
                record = self._with_results(record, found)
            if blurred:
                given = zip(setting.m.state, state, strict=True)
                record = record._replace(**{name: _ball(v, self.drift[i]) for name, v in given})
        return Context(setting, self.chunk.first + i, state, record, at_home=view == HYPOTHESIS)

    def _failure(self, claim: Claim, i: int) -> dict[str, Any] | None:
        finding, k, witness = self.findings[claim.id], self.chunk.first + i, None
        try:
            context = self._context(claim, i, blurred=False)
            carried = len(context.carry)
            for place, relation in enumerate(claim.relations(context)):
                outcome = decide(relation)
                _see(finding, outcome)
                if outcome.verdict == PROVED or witness or finding.witness:
                    continue
                allowed = self.filtered[claim.id].tolerance(i, relation.text) * self.tolerance.scale
                if claim.moment == "step" and self._tolerated(claim, i, place, outcome, allowed):
                    continue
                if outcome.verdict == REFUTED:
                    state = dict(zip(context.m.state, context.state, strict=True))
                    witness = witness_of(relation, k, state) | {"tolerance": allowed}
                else:
                    finding.reason = finding.reason or f"at step {k}, {outcome.reason}"
            finding.sums |= len(context.carry) > carried
        except Missing as lack:
            finding.reason = finding.reason or str(lack)
        except STEP_FAILURES as error:
            if self.conforms[i] and self.judgement.branches.tied[i]:
                finding.checked -= 1  # only rounding made this step possible
            else:
                finding.reason = finding.reason or f"at step {k}, {error or 'it divides by zero'}"
        return witness

    def _tolerated(
        self, claim: Claim, i: int, place: int, outcome: Outcome, allowed: float
    ) -> bool:
        arithmetic, relation = self.theorem.setting.arithmetic, outcome.relation
        bounds = slack_bounds(outcome)
        if allowed and bounds and bounds[0] >= -arithmetic.number(allowed):
            return True
        assert relation is not None
        if self._view(claim) == HYPOTHESIS:
            # Proved for all states in the set, from which this one is only a rounding away.
            return bool(self.drift[i] and i < self.fault and relation.known and relation.known())
        if not any(play[i] for play in self._play(True).values()):
            return False
        blurred = list(claim.relations(self._context(claim, i, blurred=True)))[place:][:1]
        return any(r.text == relation.text and decide(r).verdict != REFUTED for r in blurred)


def summed(claim: Claim, examinations: Iterable[Examination]) -> Finding:
    """A claim that adds up terms along the run, judged in order, with its sum carried along."""
    finding, carried = Finding(enclosed=True), dict[str, Any]()
    for examination in examinations:
        with examination.recorded_parameters(), examination.theorem.setting.arithmetic:
            for i in range(len(examination.chunk)):
                k = examination.chunk.first + i
                if k >= MAX_SUMMED or not examination.usable[i]:
                    finding.reason = f"its sum was followed to step {k:,} only"
                    return finding
                try:
                    context = examination.new_context(claim, i, blurred=True)
                    context.carried = carried
                    outcomes = [decide(relation) for relation in claim.relations(context)]
                except (Missing, *STEP_FAILURES) as error:
                    finding.reason = f"at step {k}, {error}"
                    return finding
                finding.checked, carried = k + 1, context.carry
                for outcome in outcomes:
                    _see(finding, outcome)
                    if outcome.verdict == REFUTED and not finding.witness:
                        state = dict(zip(context.m.state, context.state, strict=True))
                        finding.witness = witness_of(outcome.relation, k, state)
    return finding


def _outward(low: float, high: float) -> tuple[float, float]:
    return (
        (math.nextafter(low, -math.inf), math.nextafter(high, math.inf))
        if low < high
        else (low, high)
    )


def _least(values: Array) -> float:
    least = values.min(initial=np.inf)
    return float(least if np.isfinite(least) else values[np.isfinite(values)].min(initial=np.inf))


def _ball(v: Vector, radius: float) -> Vector:
    arithmetic = rigorous()
    reach = arithmetic.number(float(radius) if math.isfinite(radius) else 0)
    return v + arithmetic.vector([arithmetic.between(-reach, reach)] * len(v))


def _closed(slacks: Iterable[tuple[Relation, Any]]) -> Array:
    return np.array([[relation.kind != ">"] for relation, _ in slacks])


def _see(finding: Finding, outcome: Outcome) -> None:
    finding.enclosed |= outcome.by != "exact"
    if bounds := slack_bounds(outcome):
        finding.see_slack(*map(as_fraction, bounds))


def _with_play(found: BatchVector, play: Array) -> BallVector:
    return rounded(found).farther(play * (2 * math.sqrt(len(found)) / SAFETY))


def _taken(item: Any, places: Array | None, seen: dict[int, Any]) -> Any:
    """A record for some of its rows, or all. Points that were one object stay so."""
    if isinstance(item, Batch):
        if id(item) not in seen:
            whole = rounded(item) if isinstance(item, BatchVector) else item
            seen[id(item)] = whole if places is None else whole.take(places)
        return seen[id(item)]
    if not isinstance(item, tuple):
        return item
    parts = [_taken(part, places, seen) for part in item]
    return type(item)(*parts) if hasattr(item, "_fields") else tuple(parts)
