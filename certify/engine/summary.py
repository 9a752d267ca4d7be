"""Run `check` to its end, and say in a report what was shown."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

from certify.arithmetic.printing import (
    as_fraction,
    brief,
    decimal_exponent,
    decimal_text,
    real_text,
    vector_text,
)
from certify.arithmetic.rigorous import Rigorous
from certify.engine.checking import Checker, Observer, Outcomes
from certify.engine.claim import CONCLUSION, HYPOTHESIS, Missing
from certify.engine.context import Context, Setting
from certify.engine.endings import Ending, interruption_note, on_the_true_orbit
from certify.engine.orbit import Stuck, with_rising_precision
from certify.engine.problem import Problem
from certify.engine.report import ClaimResult, Report, listed
from certify.engine.selection import left_out, mention
from certify.engine.start import has_another_first_step
from certify.engine.states import point_text, state_text
from certify.engine.true_orbit import RoundedRun
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED
from refimpl.errors import (
    LimitError,
    StepError,
    Undecided,
)
from refimpl.parts.sets import Box


def check(
    problem: Problem, steps: int, arithmetic: Rigorous, orbit: bool, observe: Observer
) -> Report:
    doubtful: list[Report] = []

    def attempt(rung: Rigorous) -> Report:
        checker = Checker(problem, rung, orbit)
        skipped = left_out(problem, (claim.id for claim in checker.setting.all_claims))
        report = mention(_finished(checker, steps, observe), problem, skipped)
        if orbit and checker.first_doubt is not None:
            doubtful[:] = [report]
            raise Stuck(checker.first_doubt, "a claim is too close to call")
        return report

    try:
        return with_rising_precision(arithmetic, attempt) if orbit else attempt(arithmetic)
    except LimitError:
        if doubtful:
            return doubtful[0]
        raise


def _finished(checker: Checker, steps: int, observe: Observer) -> Report:
    setting, problem = checker.setting, checker.setting.problem
    details: dict[str, Any] = {"steps": steps, "orbit": checker.orbit}
    region, rounded = _RegionWatch(problem), RoundedRun(checker)

    def watch(context: Context, outcomes: Outcomes) -> None:
        region.see(context)
        rounded.see(context, outcomes)
        observe(context, outcomes)

    failure: Exception | None = None
    try:
        checker.run(steps, watch)
    except (StepError, Undecided) as error:
        failure = error
    ending = Ending(checker.steps, checker.last, failure)
    if checker.steps + (failure is not None) > checker.true_steps + 1:
        ending = on_the_true_orbit(rounded, steps, failure, details)
    notes = []
    if ending.failure is not None:
        notes.append(interruption_note(checker, ending.steps, ending.failure))
        details["undefined_step"] = ending.steps
    with setting.arithmetic:
        details |= {"steps_taken": ending.steps, "true_orbit_steps": checker.true_steps}
        notes += _run_notes(checker, details) + region.notes(details)
        notes += _result(ending, checker, details)
        found = _findings(ending.last) if problem.selected is None else {}
        notes += found.pop("notes", [])
        constants = _constants(setting, details, notes)
        constants |= found.pop("constants", {})
        claims = [tally.result() for id, tally in checker.tallies.items() if problem.wants(id)]
    summary = summarise(claims, _span(ending.steps), is_all=len(claims) == len(setting.all_claims))
    summary += ending.caveat
    return Report(
        "check", problem.title, problem.document, claims, constants, summary, notes, details | found
    )


def _constants(setting: Setting, details: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """Those that were used. A value that stands in for one that does not exist is kept apart."""
    used = {name: c for name, c in setting.constants.items() if c}
    values = {name: real_text(c.value) for name, c in used.items()}
    missing = [name for name, c in used.items() if c.failure is not None]
    if missing and not setting.problem.first_revision:
        details["stand_ins"] = stand_ins = {name: values.pop(name) for name in missing}
        notes += [
            f"No admissible {name} exists. The claims that need one use {brief(value)}."
            for name, value in stand_ins.items()
        ]
    return values


def _findings(last: Context | None) -> dict[str, Any]:
    if last is not None:
        with last.setting.arithmetic, suppress(Missing, StepError, Undecided):
            return dict(last.setting.algorithm.findings(last))
    return {}


def _result(ending: Ending, checker: Checker, details: dict[str, Any]) -> list[str]:
    """Enter the point that answers the problem, and return a note on it."""
    is_true = ending.last is not None and ending.last.k + 1 == ending.steps
    if (last := ending.last if is_true else checker.last) is None or last.k + 1 != ending.steps:
        return []
    point, name = last.m.result_of(last.s), last.m.result or last.m.state[0]
    is_vector = hasattr(point, "__len__")
    with last.setting.arithmetic, suppress(Undecided):
        details["result"] = vector_text(point) if is_vector else real_text(point)
        shown = point_text({name: details["result"]}, [name] * (not is_vector))
        count = f"{ending.steps:,} {'' if is_true else 'rounded '}step{'s' * (last.k > 0)}"
        return [f"Result after {count}: {shown}."]
    return []


def _run_notes(checker: Checker, details: dict[str, Any]) -> list[str]:
    notes, setting = [], checker.setting
    if checker.steps and has_another_first_step(setting):
        notes.append(
            "The subproblem of step 0 has more than one solution. Each step takes the one that "
            "Newton's method reaches from the current point."
        )
    if checker.stopped:
        details["stopped"] = last = details["steps_taken"] - 1
        notes.append(f"The stopping rule ended the run: iterate {last} is a solution.")
    if checker.largest_rounding is not None:
        moved = as_fraction(checker.largest_rounding)
        details["largest_rounding"] = decimal_text(moved, decimal_exponent(moved) - 2, math.ceil)
        notes.append(
            f"The true orbit was followed to iterate {checker.true_steps}. Later iterates were "
            f"rounded, by at most {details['largest_rounding']}, and each step was taken exactly "
            "from the rounded point."
        )
    if details.get("enclosed_steps", 0) > checker.true_steps:
        notes[-1] += f" The true orbit was then enclosed to iterate {details['enclosed_steps']:,}."
    if setting.solution_was_sought and (candidate := setting.reference.candidate) is not None:
        write, names = partial(vector_text, digits=40), setting.algorithm.solution_names
        details["solution"] = state_text(setting.m, candidate.point, write, names)
        if not setting.is_given(setting.reference):
            given = setting.problem.gives_solution
            lead = "The given solution is wrong. The claims use" if given else "Solution found:"
            notes.append(f"{lead} {point_text(details['solution'], setting.m.numbers)}.")
    return notes


class _RegionWatch:
    """Whether the iterates stay in the file's [region]. No verdict of a run depends on it."""

    def __init__(self, problem: Problem) -> None:
        self.region, self.left_at = problem.region, -1

    def see(self, context: Context) -> None:
        if self.region is not None and self.left_at < 0:
            box, record = Box(*self.region), context.s
            others = (getattr(record, name) for name in context.setting.algorithm.visited)
            points = (context.state[0], *others, context.m.next_state(record)[0])
            self.left_at = -1 if all(map(box.surely_contains, points)) else context.k

    def notes(self, details: dict[str, Any]) -> list[str]:
        if self.region is None:
            return []
        details["inside_region"] = self.left_at < 0
        if self.left_at < 0:
            return ["The iterates of this run stay in the region."]
        return [f"At step {self.left_at} the run is not inside the region."]


def _span(steps: int) -> str:
    return "at the one step of this run" if steps == 1 else f"at all {steps:,} steps of this run"


def summarise(claims: list[ClaimResult], span: str, is_all: bool = True) -> str:
    """One plain sentence on the hypotheses, and one on the conclusions."""
    if all(claim.verdict == PROVED for claim in claims):
        subject = "hypothesis and conclusion" if is_all else "selected claim"
        return f"Every {subject} holds, with no tolerance, {span}."
    sentences = []
    for role, plural in ((HYPOTHESIS, "hypotheses"), (CONCLUSION, "conclusions")):
        own = [claim for claim in claims if claim.role == role]
        parts = [
            f"{listed(ids)} {'is' if len(ids) == 1 else 'are'} {verdict}"
            for verdict in (REFUTED, UNDECIDED)
            if (ids := [claim.id for claim in own if claim.verdict == verdict])
        ]
        if own:
            sentences.append(
                f"Of the {plural}, {'; '.join(parts)}."
                if parts
                else f"The {'' if is_all else 'selected '}{plural} hold {span}."
            )
    return " ".join(sentences)
