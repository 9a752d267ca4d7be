"""Put what an audit found into a report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from certify.arithmetic.batch_paths import SAFETY
from certify.arithmetic.printing import interval_text, real_text
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.read.chunks import varying_parameters
from certify.commands.audit.report.findings import Finding, Stretch
from certify.engine.claim import Claim
from certify.engine.context import Setting
from certify.engine.problem import Problem
from certify.engine.report import ClaimResult, Report, listed
from certify.engine.summary import summarise
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Verdict

if TYPE_CHECKING:
    from certify.formats.traces import Trace

CONFORMITY = "conformity"
NO_STEP = "the trace holds no step; it needs the start and at least one more row"
TOO_WIDE = (
    "the tolerance is too wide to catch anything; record more digits, or set a smaller one "
    "with --rtol"
)


def report_of(
    problem: Problem,
    trace: Trace,
    tolerance: Tolerance,
    total: Stretch,
    setting: Setting | None,
    opening: dict[str, ClaimResult],
) -> Report:
    """`opening` holds `start` and the claims that were judged once. A table has no `setting`."""
    blind = tolerance.catches_nothing or total.wide == total.steps
    claims, constants = [_step(total, blind, setting is not None)], {}
    if setting:
        with setting.arithmetic:
            theorem = [opening.get(c.id) or _result(c, total, blind) for c in setting.claims]
            constants = {name: real_text(c.value) for name, c in setting.constants.items() if c}
        claims = [opening["start"], *claims, *theorem]
    notes = [*trace.notes, *_step_notes(trace, total, tolerance)]
    return Report(
        "audit",
        problem.title,
        problem.document,
        claims,
        dict(constants),
        _summary(claims, total, "step" if setting else "call"),
        notes + (_run_notes(problem, trace, total) if setting else []),
        _details(trace, total, tolerance),
        total.series,
    )


def _verdict(witness: Any, reason: str) -> Verdict:
    return REFUTED if witness else UNDECIDED if reason else PROVED


def _step(total: Stretch, blind: bool, iterates: bool) -> ClaimResult:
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


def _result(claim: Claim, total: Stretch, blind: bool) -> ClaimResult:
    finding = total.findings.get(claim.id, Finding(reason=NO_STEP))
    reason = finding.reason or (TOO_WIDE if blind and claim.moment == "step" else "")
    if finding.excusable and total.reason:
        reason = (
            reason or "drift by rounding explains its failure only if the undecided steps conform"
        )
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


def _details(trace: Trace, total: Stretch, tolerance: Tolerance) -> dict[str, Any]:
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
    }


def _step_notes(trace: Trace, total: Stretch, tolerance: Tolerance) -> list[str]:
    notes = []
    if total.is_measured:
        rule = f"{SAFETY} times the bound on the formula's rounding error"
        if tolerance.rtol is not None:
            rule = f"{tolerance.rtol:g} times the size of the result"
        least, greatest = f"{total.least_tolerance:.2g}", f"{total.greatest_tolerance:.2g}"
        span = least if least == greatest else f"from {least} to {greatest}"
        notes.append(
            f"Precision: {trace.precision}. The tolerance is {rule}: {span}. The largest defect "
            f"is {total.largest_defect:.2g}, at step {total.worst_step}."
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


def _summary(claims: list[ClaimResult], total: Stretch, unit: str) -> str:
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
