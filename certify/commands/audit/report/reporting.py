"""Put what an audit found into a report."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from certify.arithmetic.batch_paths import SAFETY
from certify.arithmetic.printing import interval_text, real_text
from certify.commands.audit.claims.theorem import Theorem
from certify.commands.audit.compare.choices import note_on
from certify.commands.audit.compare.mismatches import Witness
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.read.chunks import missing_entries, varying_parameters
from certify.commands.audit.report.findings import ClaimFindings, Stretch
from certify.commands.audit.report.summary import CONFORMITY, summary
from certify.engine.claim import CONCLUSION, Claim
from certify.engine.problem import Problem
from certify.engine.report import ClaimResult, Report, listed
from certify.engine.selection import left_out, mention
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Verdict

if TYPE_CHECKING:
    from certify.formats.traces import Trace

NO_STEP = "the trace holds no step; it needs the start and at least one more row"
NO_DEFECT = "No defect shows in float64."
NO_TEST = "these steps are no test of it, since none moves by much more than its tolerance"


@dataclass
class Audit:
    """What the stages found. `once` holds the claims that do not depend on the trace."""

    problem: Problem
    trace: Trace
    tolerance: Tolerance
    wrong_start: Witness | None
    total: Stretch
    theorem: Theorem | None
    once: dict[str, ClaimResult]
    notes: list[str] = field(default_factory=list)

    @property
    def is_refuted(self) -> bool:
        """Whether the trace is not a run of the method from its start."""
        return bool(self.wrong_start or self.total.witness)


def report_of(audit: Audit) -> Report:
    problem, trace, total = audit.problem, audit.trace, audit.total
    is_run = problem.algorithm is not None
    claims = [*[_start(audit.wrong_start)] * (is_run and bool(trace.state)), _step(total, is_run)]
    claims, constants = [c for c in claims if problem.wants(c.id) or not is_run], {}
    if audit.theorem:
        setting = audit.theorem.setting
        with setting.arithmetic:
            claims += [
                audit.once.get(c.id) or _result(c, total, audit.theorem) for c in setting.claims
            ]
            constants = {name: real_text(c.value) for name, c in setting.constants.items() if c}
    notes = [*trace.notes, *_step_notes(trace, total, audit.tolerance)]
    notes += _run_notes(problem, trace, total) if is_run else []
    if audit.theorem and (tolerated := audit.theorem.tolerated):
        notes.append(
            f"The audit allows for the rounding of the data in {listed(tolerated)}: the file's "
            "floats are at the very edge of what holds. `check` and `prove` take them as exact."
        )
    return Report(
        "audit",
        problem.title,
        problem.document,
        claims,
        dict(constants),
        summary(claims, total, "step" if is_run else "call", problem.selected is None),
        notes + audit.notes,
        _details(audit),
        total.series,
    )


def only_selected(report: Report, problem: Problem) -> Report:
    """For an operator or a function, whose claims are known only once it has been audited."""
    if skipped := left_out(problem, (claim.id for claim in report.claims)):
        report.claims = [claim for claim in report.claims if problem.wants(claim.id)]
        if "step" in skipped or report.verdict == PROVED:
            verdicts = (f"{claim.id} is {claim.verdict}" for claim in report.claims)
            report.summary = f"Of the selected claims, {listed(verdicts)}."
    return mention(report, problem, skipped)


def _verdict(witness: Any, reason: str) -> Verdict:
    return REFUTED if witness else UNDECIDED if reason else PROVED


def _start(witness: Witness | None) -> ClaimResult:
    verdict, formula = _verdict(witness, ""), "row 0 is the problem's start"
    return ClaimResult("start", CONFORMITY, "run", verdict, "exact", 1, None, "", formula, witness)


def _step(total: Stretch, is_run: bool) -> ClaimResult:
    reason = (total.reason or total.evidence.doubt()) if total.steps else NO_STEP
    formula = "row k + 1 is the step from row k" if is_run else "out is the operator's value at in"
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


def _result(claim: Claim, total: Stretch, theorem: Theorem) -> ClaimResult:
    finding = total.findings.get(claim.id, ClaimFindings(reason=NO_STEP))
    is_blind = claim.moment == "step" and not (total.evidence.found or total.witness)
    reason = finding.reason or (NO_TEST if is_blind else "")
    if finding.excusable and total.reason:
        reason = (
            reason or "drift by rounding explains its failure only if the undecided steps conform"
        )
    if claim.role == CONCLUSION and theorem.is_from_file(claim) and not finding.applied:
        reason = reason or "it holds from a later step on than this trace reaches"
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


def _details(audit: Audit) -> dict[str, Any]:
    trace, total, tolerance = audit.trace, audit.total, audit.tolerance
    rebuilt = list(missing_entries(audit.problem, trace))
    span = {"least": total.least_tolerance, "greatest": total.greatest_tolerance}
    worst = {"step": total.worst_step, "value": total.largest_defect}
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
        "tolerance": span if total.is_measured else None,
        "largest_defect": worst if total.is_measured else None,
        "diagnosis": [],
        **({"operators": total.operators} if total.operators else {}),
    } | ({"rebuilt": rebuilt} if rebuilt else {})


def _step_notes(trace: Trace, total: Stretch, tolerance: Tolerance) -> list[str]:
    notes = []
    if total.is_measured:
        rule = f"{SAFETY} times each entry's own rounding bound"
        if tolerance.rtol is not None:
            rule = f"{tolerance.rtol:g} times the size of the result"
        largest = f"The largest defect is {total.largest_defect:.2g}, at step {total.worst_step}."
        notes.append(
            f"Precision: {trace.precision}. The tolerance is {rule}, and at most "
            f"{total.greatest_tolerance:.2g}. {largest if total.largest_defect else NO_DEFECT}"
        )
    if total.witness and total.reason:
        notes.append(f"Some steps are undecided as well: {total.reason}.")
    if 0 < total.wide < total.steps:
        notes.append(
            f"At {total.wide:,} of the steps the formula's result is rounding noise, with no "
            "useful bound. They are held to the distance that such noise can carry a step."
        )
    return notes


def _run_notes(problem: Problem, trace: Trace, total: Stretch) -> list[str]:
    notes = []
    if rebuilt := missing_entries(problem, trace):
        they = "It was" if len(rebuilt) == 1 else "They were"
        notes.append(
            f"The trace lacks {listed(rebuilt)}. {they} rebuilt from the start and the recorded "
            f"{listed(trace.state or trace.points)}."
            + " One wrong row can therefore make later steps fail too."
            * (total.bad > 1)
        )
    if total.operators:
        notes.append(note_on(total.operators))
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
