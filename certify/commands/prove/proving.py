"""Judge each assumption, and say in a report what was shown."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from certify.analysis.calculus.subdivision import Effort
from certify.analysis.constants import Constant
from certify.analysis.data_rounding import explained
from certify.analysis.decisions import Assumption, Decision, Inquiry, by_rule, together, undecided
from certify.arithmetic.printing import Real, interval_text, real_text
from certify.arithmetic.radicals import Radicals
from certify.arithmetic.rigorous import Rigorous
from certify.commands.prove import operator_files, theorems
from certify.engine.claim import HYPOTHESIS, Missing
from certify.engine.context import Setting
from certify.engine.problem import Problem
from certify.engine.report import ClaimResult, Report, listed
from certify.engine.selection import left_out, mention
from certify.engine.verdict import BY_SQUARE_ROOTS, PROVED, REFUTED, UNDECIDED
from refimpl.errors import STEP_FAILURES, ParameterError

DEFAULT_BUDGET = Effort().budget
SHARPENINGS = 80  # halvings of an irrational constant's enclosure, in small problems
SMALL = 12
MAX_RADICAL_DIMENSION = 20
SURVEY = "the best constants lie within the reported bounds"
NO_CONSTANTS = "no constant could be bounded; give a bounded [region], or declare [properties]"


def prove_in(
    problem: Problem,
    arithmetic: Rigorous,
    *,
    budget: int = DEFAULT_BUDGET,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Report:
    inquiry = Inquiry(problem.region, Effort(budget, jobs, scheduler))
    details: dict[str, Any] = {"budget": budget}
    with arithmetic:
        setting, declared = _declared(problem, arithmetic)
        skipped = left_out(problem, [assumption.id for assumption in declared] or ["constants"])
        assumptions = _needed(problem, declared)
        findings = [_finding(assumption, inquiry) for assumption in assumptions]
        if problem.irrational and any(found.verdict == UNDECIDED for found in findings):
            findings = _with_ties_settled(problem, findings)
        claims = [claim for claim in _claims(assumptions, findings) if problem.wants(claim.id)]
        best: dict[str, Constant | None] = {}
        for assumption, finding in zip(assumptions, findings, strict=True):
            with suppress(Missing, *STEP_FAILURES):
                best |= assumption.best(inquiry, finding)
        if setting:
            used = {
                name: real_text(c.value)
                for name, c in setting.constants.items()
                if c and c.failure is None
            }
            notes = [] if skipped else theorems.remarks(setting, claims, details)
        else:
            used, notes = {}, []
            best = best if skipped else operator_files.survey(problem, inquiry, best)
        constants = used | _written(best, notes, problem.sizes[0] <= SMALL)
    if not claims:
        scope = "region" if problem.region else "everywhere"
        found = Decision(PROVED, "ball", scope) if constants else undecided(NO_CONSTANTS, scope)
        claims = [_result([Assumption("constants", SURVEY, lambda _: found)], found)]
        notes = [
            "The file declares no [properties], so only the best constants were sought.",
            *notes,
        ]
    noun = "hypothesis" if setting else "declared property"
    summary = _summary(claims, "selected claim" if skipped else noun)
    report = Report(
        "prove", problem.title, problem.document, claims, constants, summary, notes, details
    )
    return explained(mention(report, problem, skipped), problem)


def _declared(problem: Problem, arithmetic: Rigorous) -> tuple[Setting | None, list[Assumption]]:
    if problem.algorithm is None:
        return None, operator_files.declared(problem)
    setting = Setting(replace(problem, selected=None), arithmetic)
    return setting, theorems.assumed(setting)


def _needed(problem: Problem, declared: list[Assumption]) -> list[Assumption]:
    """The selected assumptions, and those from which they follow."""
    ids = {id for a in declared if problem.wants(a.id) for id in (a.id, *a.premises)}
    return [assumption for assumption in declared if assumption.id in ids]


def _finding(assumption: Assumption, inquiry: Inquiry) -> Decision:
    try:
        return assumption.judge(inquiry)
    except ParameterError:
        raise
    except (Missing, *STEP_FAILURES) as doubt:
        return undecided(str(doubt) or "it divides by zero")


def _with_ties_settled(problem: Problem, findings: list[Decision]) -> list[Decision]:
    """Enclosures cannot prove an equality, so ask the rules again with exact square roots."""
    settled = list(findings)
    if max(problem.sizes) > MAX_RADICAL_DIMENSION:
        return settled
    with Radicals() as exact, suppress(Missing, *STEP_FAILURES):
        again = _needed(problem, _declared(problem, exact)[1])
        for i, (assumption, found) in enumerate(zip(again, findings, strict=True)):
            with suppress(*STEP_FAILURES):
                if found.verdict == UNDECIDED and (reason := assumption.by_rules()):
                    settled[i] = together(
                        [by_rule(reason), Decision(PROVED, rules=(BY_SQUARE_ROOTS,))]
                    )
    return settled


def _claims(assumptions: list[Assumption], found: list[Decision]) -> list[ClaimResult]:
    """The assumptions of one id make one claim."""
    groups: dict[str, list[Assumption]] = {}
    for assumption in assumptions:
        groups.setdefault(assumption.id, []).append(assumption)
    pairs = list(zip(assumptions, found, strict=True))
    findings = {id: together(finding for a, finding in pairs if a.id == id) for id in groups}
    for id, group in groups.items():
        premises = [name for a in group for name in a.premises if name in findings]
        if unproved := [name for name in premises if findings[name].verdict != PROVED]:
            findings[id] = undecided(f"it needs {listed(unproved)} to be proved")
        elif any(findings[name].scope == "region" for name in premises):
            findings[id] = findings[id]._replace(scope="region")
    return [_result(group, findings[id]) for id, group in groups.items()]


def _result(group: list[Assumption], finding: Decision) -> ClaimResult:
    formulas = list(dict.fromkeys(filter(None, (assumption.formula for assumption in group))))
    return ClaimResult(
        group[0].id,
        HYPOTHESIS,
        finding.scope,
        finding.verdict,
        finding.by,
        max(finding.boxes, 1),
        None if finding.slack is None else real_text(finding.slack),
        next(filter(None, (assumption.source for assumption in group)), ""),
        "; ".join(formulas[:2]) + ("; and so on" if formulas[2:] else ""),
        finding.witness,
        finding.reason,
        list(finding.rules),
    )


def _written(
    best: dict[str, Constant | None], notes: list[str], sharpen: bool
) -> dict[str, Real | None]:
    """A constant with one end unknown is left out, and a note gives the other."""
    written: dict[str, Real | None] = {}
    for name, constant in best.items():
        if constant is None:
            written[name] = None
        elif constant.lower is not None and constant.upper is not None:
            constant = constant.sharpened(SHARPENINGS) if sharpen else constant
            written[name] = interval_text(
                constant.lower, constant.upper, 30 if constant.side else 8
            )
        elif constant.lower:
            notes.append(f"The best constant of {name} is at least {_rounded(constant.lower)[0]}.")
        elif constant.upper is not None:
            notes.append(f"The best constant of {name} is at most {_rounded(constant.upper)[1]}.")
    return written


def _rounded(value: Any) -> list[str]:
    text = (
        interval_text(value, value)
        if value.denominator < 10**6
        else interval_text(value, value + value / 10**20, 6)
    )
    return [text, text] if isinstance(text, str) else text


def _named(claims: Iterable[ClaimResult], verb: str) -> str:
    ids = [claim.id for claim in claims]
    return f"{listed(ids)} {'is' if len(ids) == 1 else 'are'} {verb}" if ids else ""


def _summary(claims: list[ClaimResult], noun: str) -> str:
    if claims[0].formula == SURVEY and claims[0].verdict == PROVED:
        return "Each best constant is exact, or lies between the bounds given."
    if all(claim.verdict == PROVED for claim in claims):
        local = _named(
            (claim for claim in claims if claim.scope == "region"), "proved on a region only"
        )
        return (
            f"Every {noun} holds, but {local}."
            if local
            else f"Every {noun} holds at all points, with no tolerance."
        )
    parts = (_named((c for c in claims if c.verdict == v), v) for v in (REFUTED, UNDECIDED))
    fails = any(claim.verdict == REFUTED for claim in claims)
    lead = f"Not every {noun} {'holds' if fails else 'was shown to hold'} at all points"
    return f"{lead}: {'; '.join(filter(None, parts))}."
