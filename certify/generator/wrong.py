"""Traces that are wrong on purpose, each with the step at which a checker must first object."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from certify.auditor.conformity import first_failure
from certify.auditor.mistakes import variants, wrong_parts
from certify.engine.problem import Problem
from certify.formats.traces import Options, read_trace
from certify.generator.cases import Entries
from certify.generator.groups import kind_of
from certify.generator.subjects import column_names, method_of
from certify.generator.watching import Watching
from refimpl.errors import StepError

STEPS = 10
NUDGE = 2.0**-20
Rows = list[list[float]]


def wrong_traces(problem: Problem, cases: list[Entries]) -> list[dict[str, Any]]:
    """A mistake that changes nothing on this problem gives no trace."""
    traces: list[dict[str, Any]] = []
    for mistake, description, rows in _mistaken(problem, cases):
        if len(rows) < 2:
            continue
        options = Options(precision="float64", layout="rows")
        failure = first_failure(problem, read_trace(np.array(rows), problem, options))
        if failure and failure.refuted:
            repeats = sum(trace["mistake"] == mistake for trace in traces)
            traces.append(
                {
                    "id": f"{kind_of(problem)}-{mistake}" + f"-{repeats + 1}" * bool(repeats),
                    "mistake": mistake,
                    "description": description,
                    "step": failure.step,
                    "columns": column_names(problem),
                    "rows": rows,
                }
            )
    return traces


def _mistaken(problem: Problem, cases: list[Entries]) -> Iterator[tuple[str, str, Rows]]:
    if problem.algorithm:
        rows = _float_run(problem)
        yield "skipped-row", "The state after step 1 is missing.", rows[:2] + rows[3:]
        yield from ((v.id, v.cause, _float_run(v.problem)) for v in variants(problem))
    else:
        sound = [case for case in cases if "nearest" in case][:STEPS]
        rows = [case["input"]["x"] + case["nearest"]["x"] for case in sound]
        yield from ((v.id, v.cause, _float_calls(v.problem, sound)) for v in wrong_parts(problem))
    *before, last = rows[0] if len(rows) < 3 else rows[2]
    nudged = [*before, last + NUDGE * (max(map(abs, [*before, last])) or 1)]
    description = "One entry is off by a millionth of its row's size."
    yield "one-entry", description, [*rows[:2], nudged, *rows[3:]]


def _float_run(problem: Problem) -> Rows:
    """The rows up to the first step that fails."""
    rows: Rows = []
    with Watching(), np.errstate(all="ignore"):
        method, state = problem.started()
        for k in range(STEPS + 1):
            if not np.isfinite(row := np.concatenate(state)).all():
                break
            rows.append(row.tolist())
            try:
                state = method.next_state(method.step(k, *state))
            except (StepError, ZeroDivisionError, OverflowError):
                break
    return rows


def _float_calls(problem: Problem, cases: list[Entries]) -> Rows:
    rows: Rows = []
    with Watching() as floats, np.errstate(all="ignore"):
        method = method_of(problem)
        for x in (case["input"]["x"] for case in cases):
            with suppress(StepError, ZeroDivisionError, OverflowError):
                rows.append(x + method.step(0, floats.vector(x)).x_next.tolist())
    return [row for row in rows if np.isfinite(row).all()]
