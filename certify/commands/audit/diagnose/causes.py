"""Why a trace fails. A cause is named only if it predicts rows that it was not fitted to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certify.commands.audit.diagnose import precision
from certify.commands.audit.diagnose.inner_solves import inner_solves
from certify.commands.audit.diagnose.replay import Floats, Replay
from certify.commands.audit.diagnose.rows import before_overflow, rearrangements, stated_start
from certify.commands.audit.diagnose.search import MAX_SECONDS, Effort, Search, failure_of
from certify.commands.audit.diagnose.suspects import Cause
from certify.engine.problem import Problem
from certify.engine.report import Report
from certify.formats.traces import Trace
from refimpl.arithmetic import FLOAT64
from refimpl.errors import LimitError

_START_ROUNDINGS = 8
_ONE_WRONG_ROW = 2  # the steps that it spoils


def add_diagnosis(report: Report, problem: Problem, trace: Trace, rtol: float | None) -> None:
    """The causes go in the report's `diagnosis`. If there is none, a note says what was tried."""
    is_of_a_file = "trace" in report.details  # a live audit has no rows to be out of place
    witness = next((c.witness for c in report.claims if c.id == "step" and is_of_a_file), None)
    effort, bad = Effort(), witness.get("step") if witness else None
    if (
        problem.is_huge
        and 0 < report.details.get("bad_steps", 0) <= _ONE_WRONG_ROW < trace.rows - 2
    ):
        report.notes.append(
            "No cause was sought: the problem is large, and all the other steps conform."
        )
        return
    try:
        report.details["diagnosis"] = causes = diagnose(problem, trace, rtol, effort, bad)
    except (MemoryError, LimitError):
        report.notes.append("No cause was sought: the run is too large. Audit a smaller one.")
        return
    if not causes and (effort.tried or is_of_a_file):
        report.notes.append(_what_was_tried(problem, effort))


def diagnose(
    problem: Problem,
    trace: Trace,
    rtol: float | None = None,
    effort: Effort | None = None,
    bad: int | None = None,
) -> list[Cause]:
    """Each cause has an `id` and a `text`. `bad` is the first wrong step, if that is known."""
    effort = effort or Effort()
    with FLOAT64, np.errstate(all="ignore"):
        if bad is None and (failure := failure_of(problem, trace, rtol, conclusive=False)):
            bad = failure.step
        starts_right = _starts_right(problem, trace, rtol)
        if bad is None and starts_right:
            return []
        opens_right = starts_right and problem.algorithm and (bad or 0) > _ONE_WRONG_ROW
        if not opens_right and (causes := list(_of_the_file(problem, trace, rtol))):
            return causes
        if not starts_right and (causes := list(_of_the_start(problem, trace, rtol))):
            return causes
        if bad is None:
            return []
        trace = before_overflow(trace, bad) if problem.algorithm else trace
        replay = Replay(problem, trace, bad, rtol, Floats(problem))
        if not replay.is_usable:
            return []
        return (
            list(precision.shown_by_the_numbers(replay, rtol))
            or Search(replay, rtol, effort).causes()
            or list(inner_solves(replay, lambda: effort.is_spent))[:1]
            or list(precision.shown_by_the_errors(replay, rtol))
        )


def _starts_right(problem: Problem, trace: Trace, rtol: float | None) -> bool:
    unit = max(float(trace.precision.unit), 2.0**-53, rtol or 0)
    for name, start in stated_start(problem, trace).items():
        due = FLOAT64.vector(start)
        allowed = _START_ROUNDINGS * (unit * np.abs(due).max() + trace.radius(name, 0, 1))
        if not (np.abs(trace.floats(name, 0, 1) - due) <= allowed).all():
            return False
    return True


def _of_the_file(problem: Problem, trace: Trace, rtol: float | None) -> Iterator[Cause]:
    for id, text, mended in rearrangements(problem, trace):
        if _starts_right(problem, mended, rtol) and not failure_of(problem, mended, rtol):
            yield {"id": id, "text": text}


def _of_the_start(problem: Problem, trace: Trace, rtol: float | None) -> Iterator[Cause]:
    rows = {name: trace.exact(name, 0) for name in trace.state}
    if trace.rows < 2 or None in rows.values():
        return
    method = problem.require_algorithm().method
    own = dict(zip(method.state, problem.start, strict=True))
    # An entry that starts as a copy of a recorded one, such as FISTA's y, moves with it.
    copies = {key: rows[name] for key in own for name in rows if own[key] == own[name]}
    for start in dict.fromkeys([False, copies.keys() != rows.keys()]):
        moved = replace(problem, start=tuple((own | (copies if start else {}) | rows).values()))  # type: ignore[arg-type]
        if not failure_of(moved, trace, rtol):
            text = "The run began at another start: from its own row 0, every step conforms."
            yield {"id": "another-start", "text": text}
            return


def _what_was_tried(problem: Problem, effort: Effort) -> str:
    tried = "rows and columns out of place"
    if effort.tried:
        subject = "step" if problem.algorithm else "operator"
        others = "; other methods" * bool(problem.algorithm)
        tried += (
            f"; lost digits; an inner solve that stops early; and {effort.tried} wrong versions of "
            f"the {subject} (other values of its numbers; a sign, term, factor or point changed; "
            f"operations in another order; the usual wrong forms of its parts{others})"
        )
    note = f"No cause was found. These were tried: {tried}."
    if effort.is_spent:
        note += f" The search was cut short after {MAX_SECONDS:.0f} s; try a smaller problem."
    if effort.unconfirmed:
        note += " Some fit, but too few rows differ to test them; record a longer run that moves."
    return note
