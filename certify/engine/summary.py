"""Run `check` to its end, and say in a report what was shown."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

from certify.arithmetic.printing import (
    as_fraction,
    decimal_exponent,
    decimal_text,
    real_text,
    vector_text,
)
from certify.arithmetic.rigorous import Rigorous
from certify.engine.checking import Checker, Observer, Outcomes
from certify.engine.claim import CONCLUSION, HYPOTHESIS, Missing
from certify.engine.context import Context
from certify.engine.orbit import Stuck, with_rising_precision
from certify.engine.problem import Problem
from certify.engine.report import ClaimResult, Report, listed
from certify.engine.selection import left_out, mention
from certify.engine.start import has_another_first_step
from certify.engine.states import point_text, state_text
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Outcome
from refimpl.errors import (
    DisjointCutsError,
    LimitError,
    ParameterError,
    StepError,
    SubproblemError,
    Undecided,
)
from refimpl.parts.sets import Box

NO_SOLUTION = "Each cut of this true orbit is proved to hold every solution, so there is none."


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
    notes: list[str] = []
    details: dict[str, Any] = {"steps": steps, "orbit": checker.orbit}
    region = _RegionWatch(checker.setting.problem)

    def watch(context: Context, outcomes: Outcomes) -> None:
        region.see(context)
        observe(context, outcomes)

    try:
        checker.run(steps, watch)
    except (StepError, Undecided) as error:
        notes.append(_interrupted(checker, error))
        details["undefined_step"] = checker.steps
    setting, problem = checker.setting, checker.setting.problem
    with setting.arithmetic:
        details |= {"steps_taken": checker.steps, "true_orbit_steps": checker.true_steps}
        notes += _run_notes(checker, details) + region.notes(details)
        further: dict[str, Any] = {}
        if checker.last is not None:
            with checker.last.setting.arithmetic, suppress(Undecided):
                notes.append(_result(checker.last, details))
        if checker.last is not None and setting.problem.selected is None:
            with checker.last.setting.arithmetic, suppress(Missing, StepError, Undecided):
                found = dict(setting.algorithm.findings(checker.last))
                notes += found.pop("notes", [])
                further = found.pop("constants", {})
                details |= found
        constants = {name: real_text(c.value) for name, c in setting.constants.items() if c}
        claims = [tally.result() for id, tally in checker.tallies.items() if problem.wants(id)]
    summary = summarise(claims, _span(checker.steps), is_all=len(claims) == len(setting.all_claims))
    return Report(
        "check",
        problem.title,
        problem.document,
        claims,
        constants | further,
        summary,
        notes,
        details,
    )


def _result(last: Context, details: dict[str, Any]) -> str:
    """Enter the point that answers the problem, and return a note on it."""
    method, point = last.m, last.m.result_of(last.s)
    name = method.result or method.state[0]
    is_vector = hasattr(point, "__len__")
    details["result"] = vector_text(point) if is_vector else real_text(point)
    shown = point_text({name: details["result"]}, [name] * (not is_vector))
    return f"Result after {last.k + 1:,} step{'s' * (last.k > 0)}: {shown}."


def _interrupted(checker: Checker, error: Exception) -> str:
    """What a step that cannot be taken does to the verdicts. If it shows nothing, it raises."""
    k, tallies = checker.steps, checker.tallies
    note = f"Step {k} could not be taken: {error}."
    if isinstance(error, DisjointCutsError):
        with checker.setting.arithmetic:
            return f"{note} {_meaning_of_disjoint_cuts(checker)}"
    wanted = (tally for id, tally in tallies.items() if checker.setting.problem.wants(id))
    refuted = any(tally.verdict == REFUTED for tally in wanted)
    malformed = isinstance(error, ParameterError | SubproblemError)
    if isinstance(error, StepError) and (malformed or not refuted):
        raise type(error)(f"step {k}: {error}")
    _doubt_remaining_steps(checker, f"step {k} could not be taken: {error}")
    return note


def _doubt_remaining_steps(checker: Checker, reason: str) -> None:
    for tally in checker.tallies.values():
        if tally.claim.moment == "step":
            tally.add([Outcome(UNDECIDED, reason=reason)])
            tally.checked -= 1


def _meaning_of_disjoint_cuts(checker: Checker) -> str:
    setting, k = checker.setting, checker.steps
    cuts_are_valid = setting.algorithm.cuts_keep_solutions
    if checker.true_steps == k and all(cuts_are_valid(Context(setting, j)) for j in range(k + 1)):
        if (solution := checker.tallies.get("solution")) is None:
            _doubt_remaining_steps(checker, f"step {k} is undefined")
            return NO_SOLUTION
        solution.add([Outcome(REFUTED, "property")], k)
        solution.checked = 1
        assert solution.witness is not None
        solution.witness.setdefault("statement", "the cuts, which hold every solution, meet")
        return NO_SOLUTION
    if not any(tally.verdict == REFUTED for tally in checker.tallies.values()):
        _doubt_remaining_steps(checker, f"step {k} is undefined")
    return (
        "This does not prove that there is no solution: that needs the true orbit, and the "
        "hypotheses proved at all points."
    )


def _run_notes(checker: Checker, details: dict[str, Any]) -> list[str]:
    notes, setting = [], checker.setting
    if checker.steps and has_another_first_step(setting):
        notes.append(
            "The subproblem of step 0 has more than one solution. Each step takes the one that "
            "Newton's method reaches from the current point."
        )
    if checker.stopped:
        details["stopped"] = checker.steps - 1
        notes.append(f"The stopping rule ended the run: iterate {checker.steps - 1} is a solution.")
    if checker.largest_rounding is not None:
        moved = as_fraction(checker.largest_rounding)
        details["largest_rounding"] = decimal_text(moved, decimal_exponent(moved) - 2, math.ceil)
        notes.append(
            f"The true orbit was followed to iterate {checker.true_steps}. Later iterates were "
            f"rounded, by at most {details['largest_rounding']}, and each step was taken exactly "
            "from the rounded point."
        )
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
