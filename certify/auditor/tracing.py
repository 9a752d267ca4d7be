"""Audit a whole trace: judge its chunks, in any process, and fold them into a report."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np

from certify.arithmetic.batch_paths import SAFETY, SINGLE
from certify.arithmetic.batch_values import floats_of, nearest
from certify.arithmetic.exact import Flint
from certify.arithmetic.printing import interval_text, real_text, vector_text
from certify.arithmetic.rigorous import Rigorous
from certify.auditor import conformity
from certify.auditor.chunks import Chunk, chunks, column, step_count, varying_parameters
from certify.auditor.conformity import Judgement, Stepper
from certify.auditor.theorem import Examination, Finding, Theorem, summed
from certify.auditor.tolerance import Tolerance
from certify.engine.claim import CONCLUSION, Claim
from certify.engine.context import Context
from certify.engine.problem import Problem
from certify.engine.report import ClaimResult, Report, listed
from certify.engine.series import BUCKETS, Curve, Kind, Series
from certify.engine.summary import summarise
from certify.engine.tally import Tally
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Verdict
from certify.formats.problems import from_document
from certify.parallel import ordered_map
from refimpl.arithmetic import entries

if TYPE_CHECKING:
    from certify.formats.traces import Trace

CONFORMITY = "conformity"
NO_STEP = "the trace holds no step; it needs the start and at least one more row"
TOO_WIDE = (
    "the tolerance is too wide to catch anything; record more digits, or set a smaller one "
    "with --rtol"
)


@dataclass
class Tallied:
    """What a stretch of steps showed. It has the same size, however long the stretch."""

    steps: int = 0
    bad: int = 0
    wide: int = 0
    rigorous: int = 0  # steps that were also taken in the rigorous arithmetic
    witness: dict[str, Any] | None = None
    reason: str = ""
    fault: int | None = None  # the first bad step or failed hypothesis
    worst: tuple[float, int] = (0.0, 0)  # the largest defect, and minus its step
    limits: tuple[float, float] = (math.inf, 0.0)  # the least and the greatest tolerance
    findings: dict[str, Finding] = field(default_factory=dict)
    series: Series = field(default_factory=Series)

    def extend(self, later: Tallied) -> None:
        for id, new in later.findings.items():
            old = self.findings.setdefault(id, Finding())
            if self.fault is not None:
                new.witness, new.excusable = new.excusable or new.witness, None
            old.checked += new.checked
            old.witness, old.excusable = old.witness or new.witness, old.excusable or new.excusable
            old.reason, old.enclosed = old.reason or new.reason, old.enclosed or new.enclosed
            old.sums |= new.sums
            if new.least:
                old.see_slack(*new.least)
        self.steps, self.bad = self.steps + later.steps, self.bad + later.bad
        self.wide, self.rigorous = self.wide + later.wide, self.rigorous + later.rigorous
        self.witness, self.reason = self.witness or later.witness, self.reason or later.reason
        self.fault = later.fault if self.fault is None else self.fault
        self.worst = max(self.worst, later.worst)
        self.limits = min(self.limits[0], later.limits[0]), max(self.limits[1], later.limits[1])
        self.series.merge(later.series)


class Auditor:
    """All that judging a chunk needs. Another process builds its own from the problem's file."""

    def __init__(
        self, problem: Problem, tolerance: Tolerance, arithmetic: Rigorous, filtered: bool
    ) -> None:
        self.tolerance, self.filtered = tolerance, filtered
        # Once it has freed a block this large, glibc keeps a chunk's arrays for the next one.
        # Otherwise it hands them back each time, and page faults double the audit's time.
        np.empty(30 << 20, np.uint8)
        self.stepper = Stepper(problem, arithmetic)
        self.theorem = Theorem(problem, arithmetic) if problem.algorithm else None

    def judge(self, chunk: Chunk) -> Tallied:
        judgement = Judgement(self.stepper, chunk, self.tolerance, self.filtered).settle()
        steps, defect, allowed = (
            chunk.first + np.arange(len(chunk)),
            judgement.defect,
            judgement.allowed,
        )
        bad = judgement.status == conformity.REFUTED
        done = Tallied(len(chunk), int(bad.sum()), int(judgement.wide.sum()))
        done.witness, done.reason = judgement.witness, judgement.reason
        if (measured := np.flatnonzero(np.isfinite(defect) & np.isfinite(allowed))).size:
            worst = measured[defect[measured].argmax()]
            done.worst = float(defect[worst]), -int(steps[worst])
            done.limits = float(allowed[measured].min()), float(allowed[measured].max())
        _curve(done.series, chunk, "defect", "defect").extend(steps, defect)
        _curve(done.series, chunk, "defect", "allowed").extend(steps[measured], allowed[measured])
        if self.theorem:
            examination = Examination(self.theorem, judgement)
            done.findings = examination.run()
            done.fault = chunk.first + examination.fault if examination.fault < len(chunk) else None
            for id, filtered in examination.filtered.items():
                _curve(done.series, chunk, "slack", id).extend(steps, filtered.lowest)
            self._plot_states(done.series, chunk, steps[judgement.branches.finite])
        done.rigorous = len(judgement.taken)
        return done

    def _plot_states(self, series: Series, chunk: Chunk, steps: Any) -> None:
        assert self.theorem is not None
        every = slice(None) if len(steps) == len(chunk) else steps - chunk.first
        states = [given.values[every] for given in chunk.before]
        series.add_states(steps, *states)
        if (solution := self.theorem.filtering.reference.candidate) is not None:
            with self.theorem.filtering.arithmetic, np.errstate(all="ignore"):
                gaps = [a - floats_of(v)[0].T for a, v in zip(states, solution.point, strict=True)]
                distance = np.sqrt(sum(np.einsum("ij,ij->i", gap, gap) for gap in gaps))
            _curve(series, chunk, "distance", "to the solution").extend(steps, distance)


def _curve(series: Series, chunk: Chunk, kind: Kind, name: str) -> Curve:
    """As thin from the start as it will be in the end."""
    curve = series.curve(kind, name)
    curve.width = 1 << (chunk.total // BUCKETS).bit_length()
    return curve


@dataclass(frozen=True)
class _Order:
    """An Auditor, in a form that pickles."""

    token: str
    name: str = field(compare=False)
    document: Any = field(compare=False)
    dimension: int
    tolerance: Tolerance
    kind: type[Rigorous]
    bits: int
    filtered: bool


@lru_cache(maxsize=1)
def _hired(order: _Order) -> Auditor:
    problem = from_document(order.document, order.name, dimension=order.dimension)
    return Auditor(problem, order.tolerance, order.kind(order.bits), order.filtered)


def _judge_elsewhere(order: _Order, chunk: Chunk) -> Tallied:
    with Flint():  # its lock keeps a worker's threads apart
        return _hired(order).judge(chunk)


def audit_trace(
    problem: Problem,
    trace: Trace,
    rtol: float | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    arithmetic: Rigorous | None = None,
    filtered: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """For an operator file and its table, the report has the claim `step` alone."""
    tolerance, arithmetic = Tolerance(float(trace.precision.unit), rtol), arithmetic or Flint()
    auditor, total, steps = (
        Auditor(problem, tolerance, arithmetic, filtered),
        Tallied(),
        step_count(problem, trace),
    )
    judge: Callable[[Chunk], Tallied] = auditor.judge
    if jobs != 1 or scheduler is not None:
        file = problem.name, problem.document, problem.sizes[0]
        order = _Order(uuid4().hex, *file, tolerance, type(arithmetic), arithmetic.bits, filtered)
        judge = partial(_judge_elsewhere, order)
    start, once = [], {}
    if auditor.theorem:
        start, once = [_start(problem, trace, tolerance, arithmetic)], _once(auditor.theorem)
        failed = [c.id for c in (*start, *once.values()) if c.verdict == REFUTED]
        total.fault = -1 if set(failed) - {"solution"} else None  # a wrong solution is replaced
    for done in ordered_map(judge, chunks(problem, trace), jobs, scheduler):
        total.extend(done)
        if progress:
            progress(total.steps, steps)
    blind = tolerance.catches_nothing or total.wide == total.steps
    claims, constants = [*start, _step(total, blind, bool(start))], {}
    if auditor.theorem:
        setting = auditor.theorem.setting
        _settle_sums(auditor, trace, total)
        with arithmetic:
            claims += [
                once.get(claim.id) or _result(claim, total, blind) for claim in setting.claims
            ]
            constants = {name: real_text(c.value) for name, c in setting.constants.items() if c}
    details = _details(trace, total, tolerance)
    notes = [*trace.notes, *_notes(problem, trace, total, tolerance)]
    summary = _summary(claims, total, "step" if start else "call")
    return Report(
        "audit",
        problem.title,
        problem.document,
        claims,
        dict(constants),
        summary,
        notes,
        details,
        total.series,
    )


def _settle_sums(auditor: Auditor, trace: Trace, total: Tallied) -> None:
    """The chunks judge a sum one term at a time. That is enough only if the conclusions hold."""
    theorem, found = auditor.theorem, total.findings
    assert theorem is not None
    problem, declared = theorem.setting.problem, theorem.setting.algorithm.claims
    conclusions = [found[c.id] for c in declared if c.role == CONCLUSION and c.id in found]
    for claim in (claim for claim in theorem.claims if claim.id in found and found[claim.id].sums):
        if any(finding.witness for finding in conclusions):
            pieces = chunks(problem, trace)
            judged = (Judgement(auditor.stepper, c, auditor.tolerance).settle() for c in pieces)
            found[claim.id] = summed(claim, (Examination(theorem, one) for one in judged))
        else:
            found[claim.id].least = None


def _start(problem: Problem, trace: Trace, tolerance: Tolerance, exact: Rigorous) -> ClaimResult:
    witness = None
    with exact:
        for name, stated in zip(trace.state, problem.start, strict=False):
            given, due = column(trace, name, 0, 1), exact.vector(stated)
            size, unit = nearest(exact.size(due))[0], max(tolerance.unit, 2.0**-300)
            allowed = max(SAFETY * unit, tolerance.rtol or 0) * size + 2 * np.max(given.spread)
            allowed += 2.0**-149 if unit == SINGLE else 2.0**-1074
            limit = exact.number(float(allowed) if math.isfinite(allowed) else 0)
            for j, (value, wanted) in enumerate(zip(given.row(0), entries(due), strict=True)):
                finite = math.isfinite(given.values[0, j])
                if witness or (finite and exact.magnitude(exact.number(value) - wanted) <= limit):
                    continue
                witness = {
                    "step": 0,
                    "statement": f"{name}{j + 1} in row 0 is {float(value)!r}, but the problem "
                    f"starts at {nearest(exact.rational(wanted))[0]!r}",
                    "row": 0,
                    "point": name,
                    "coordinate": j + 1,
                    "due": vector_text(due)[j],
                } | ({"found": real_text(exact.number(value))} if finite else {})
    verdict, formula = REFUTED if witness else PROVED, "row 0 is the problem's start"
    return ClaimResult("start", CONFORMITY, "run", verdict, "exact", 1, None, "", formula, witness)


def _once(theorem: Theorem) -> dict[str, ClaimResult]:
    setting, results = theorem.setting, {}
    with setting.arithmetic:
        for claim in setting.claims:
            if claim.moment == "once":
                tally, given = Tally(claim), claim.id == "solution"
                tally.add(setting.reference.outcomes if given else Context(setting).outcomes(claim))
                results[claim.id] = tally.result()
    return results


def _verdict(witness: Any, reason: str) -> Verdict:
    return REFUTED if witness else UNDECIDED if reason else PROVED


def _step(total: Tallied, blind: bool, iterates: bool) -> ClaimResult:
    reason = NO_STEP if not total.steps else TOO_WIDE if blind else total.reason
    formula = (
        "row k + 1 is the step from row k" if iterates else "out is the operator's value at in"
    )
    return ClaimResult(
        "step",
        CONFORMITY,
        "run",
        _verdict(total.witness, reason),
        "ball",
        total.steps,
        None,
        formula=f"{formula}, within the tolerance",
        witness=total.witness,
        reason="" if total.witness else reason,
    )


def _result(claim: Claim, total: Tallied, blind: bool) -> ClaimResult:
    finding = total.findings.get(claim.id, Finding(reason=NO_STEP))
    reason = finding.reason or (TOO_WIDE if blind and claim.moment == "step" else "")
    if not finding.checked:
        reason = reason or "no step could be checked"
    return ClaimResult(
        claim.id,
        claim.role,
        "run",
        _verdict(finding.witness, reason),
        "ball" if finding.enclosed else "exact",
        finding.checked,
        interval_text(*finding.least, 17) if finding.least else None,
        claim.source,
        claim.formula,
        finding.witness,
        "" if finding.witness else reason,
        ["the sum of the steps' own inequalities"] * (finding.sums and not reason),
    )


def _details(trace: Trace, total: Tallied, tolerance: Tolerance) -> dict[str, Any]:
    measured = total.limits[0] <= total.limits[1]
    return {
        "trace": {
            "path": trace.path and str(trace.path),
            "absolute_path": trace.path and str(trace.path.resolve()),
            "sha256": trace.sha256,
            "rows": trace.rows,
            "options": trace.options.to_json(),
        },
        "rtol": None if tolerance.rtol is None else float(tolerance.rtol),
        "precision": trace.precision.kind,
        "steps": total.steps,
        "bad_steps": total.bad,
        "wide_steps": total.wide,
        "rigorous_steps": total.rigorous,
        "tolerance": dict(zip(("least", "greatest"), total.limits, strict=True))
        if measured
        else None,
        "largest_defect": {"step": -total.worst[1], "value": total.worst[0]} if measured else None,
        "diagnosis": [],
    }


def _notes(problem: Problem, trace: Trace, total: Tallied, tolerance: Tolerance) -> list[str]:
    notes, (least, greatest) = [], total.limits
    if least <= greatest:
        rule = f"{SAFETY} times the bound on the formula's rounding error"
        if tolerance.rtol is not None:
            rule = f"{tolerance.rtol:g} times the size of the result"
        span = (
            f"{least:.2g}"
            if f"{least:.2g}" == f"{greatest:.2g}"
            else f"from {least:.2g} to {greatest:.2g}"
        )
        notes.append(
            f"Precision: {trace.precision}. The tolerance is {rule}: {span}. The largest defect "
            f"is {total.worst[0]:.2g}, at step {-total.worst[1]}."
        )
    if total.witness and total.reason:
        notes.append(f"Some steps are undecided as well: {total.reason}.")
    if 0 < total.wide < total.steps:
        notes.append(
            f"At {total.wide:,} of the steps the formula's result is rounding noise, with no "
            "useful bound. They are held to the distance that such noise can carry a step."
        )
    if problem.algorithm is None:
        return notes
    if len(trace.state) < len(problem.sizes):
        notes.append("The trace has no y, so y was rebuilt from the start, and is not checked.")
    used = varying_parameters(problem, trace)
    if used:
        notes.append(f"Each step takes {listed(used)} from the trace, not from the problem.")
    if unused := [key for key in trace.parameters if key not in used]:
        notes.append(f"The column {listed(unused)} is not used: it may not change by step.")
    excused = {
        id: f.excusable["step"] for id, f in total.findings.items() if f.excusable and not f.witness
    }
    if excused:
        fail = "fails" if len(excused) == 1 else "fail"
        notes.append(
            f"From step {min(excused.values())} on, rounding has built up and carried some "
            f"iterates off the set where the theorem starts. There {listed(excused)} {fail}, "
            "though every step conforms. Those steps are not held against the program."
        )
    return notes


def _summary(claims: list[ClaimResult], total: Tallied, unit: str) -> str:
    own = {claim.id: claim for claim in claims if claim.role == CONFORMITY}
    step, count = own["step"], f"{total.steps:,} {unit}{'s' * (total.steps != 1)}"
    sentences = ["Row 0 is not the start."] * ("start" in own and own["start"].verdict == REFUTED)
    if step.witness:
        sentences.append(
            f"Of {count}, {total.bad:,} {'does' if total.bad == 1 else 'do'} not conform; "
            f"the first is {unit} {step.witness['step']}."
        )
    elif step.verdict == PROVED:
        sentences.append(f"Every {unit} conforms, within the tolerance ({count}).")
    else:
        sentences.append(f"Whether the {unit}s conform is undecided.")
    if rest := [claim for claim in claims if claim.role != CONFORMITY]:
        if all(claim.verdict == PROVED for claim in rest):
            sentences.append(
                "The hypotheses and conclusions hold on these iterates, within it too."
            )
        else:
            sentences.append(summarise(rest, "on these iterates"))
    return " ".join(sentences)
