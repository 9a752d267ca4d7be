"""Verify a saved run."""

from fractions import Fraction

import numpy as np

from certify.commands.audit.compare.conformity import first_failure
from certify.commands.fixtures.subjects import number_names
from certify.commands.verify.orbits import state_entries, verify_orbit
from certify.commands.verify.reports import second_arithmetic
from certify.commands.verify.review import Review
from certify.commands.verify.saved import Entry, Unfounded, shown
from certify.engine import running
from certify.engine.problem import Problem
from certify.engine.states import as_vectors
from certify.formats.traces import Options, read_trace
from refimpl.arithmetic import FLOAT64
from refimpl.driver import Method

START_RTOL = 2.0**-40  # for a start that is a formula, evaluated in floats


def verify_run(stored: Entry, review: Review) -> None:
    problem, name = stored["problem"].problem(), stored["arithmetic"].of_type(str)
    if problem.algorithm is None:
        raise Unfounded("problem", "it is an operator file, and has no steps to run")
    if name not in running.ARITHMETICS:
        stored["arithmetic"].fail("expected float, mp, exact or ball")
    iterates = stored["iterates"]
    states = [state_entries(state, problem) for state in iterates.members()]
    if not states:
        iterates.fail("the list is empty")
    review.checked = len(states)
    said = stored["stopped"].whole() if "stopped" in stored else None
    digits = stored["digits"].whole(1, running.MAX_DIGITS) if name in ("mp", "ball") else None
    if name == "float":
        stopped = _floats(problem, states, said, review)
    elif name == "mp":
        stopped = _decimals(problem, states, digits or 0, review)
    else:
        stopped = verify_orbit(problem, iterates, review, digits)
    if stopped != said and not review.findings:
        review.false("stopped", f"it says {shown(said)}, but recomputing gives {shown(stopped)}")


def _floats(
    problem: Problem, states: list[list[list[Entry]]], stopped: int | None, review: Review
) -> int | None:
    """Another machine rounds differently, so each step is judged from the iterate before it."""
    rows = np.array([[value.double() for v in state for value in v] for state in states])
    with FLOAT64, np.errstate(all="ignore"):
        start = np.concatenate(problem.started()[1])
    if not np.allclose(rows[0], start, rtol=START_RTOL, atol=0):
        review.false("iterates[0]", "it is not the problem's start")
    if stopped is not None and not _may_stop(problem, rows, stopped):
        return None
    moving = rows if stopped is None else rows[: stopped + 2]
    if len(moving) > 1:
        trace = read_trace(moving, problem, Options(precision="float64", layout="rows"))
        if failure := first_failure(problem, trace, arithmetic=second_arithmetic(problem, review)):
            entry = f"iterates[{failure.step + 1}]"
            if failure.refuted:
                review.false(entry, "it does not follow from the iterate before, even to rounding")
            else:
                review.doubt(entry, "its step is too close to call")
    if not review.findings:
        review.notes.append("Each step is right to rounding. The run may leave the true orbit.")
    return stopped


def _may_stop(problem: Problem, rows: np.ndarray, step: int) -> bool:
    has_rule = problem.require_algorithm().method.stops is not Method.stops
    return has_rule and step < len(rows) - 1 and bool((rows[step:] == rows[step]).all())


def _decimals(
    problem: Problem, states: list[list[list[Entry]]], digits: int, review: Review
) -> int | None:
    """mpmath rounds alike everywhere, so the run is repeated, and may differ in its last digit."""
    fresh = running.run(problem, len(states) - 1, "mp", digits, lambda done: None)
    for state, due in zip(states, fresh.iterates, strict=True):
        for v, texts in zip(state, as_vectors(due, number_names(problem)).values(), strict=True):
            values = [Entry(text, "").real()[0] for text in texts]
            unit = max(map(abs, values)) * Fraction(10) ** (1 - digits)
            for entry, value, text in zip(v, values, texts, strict=True):
                if max(abs(end - value) for end in entry.real()) > unit:
                    message = f"it says {shown(entry.raw)}, but the run gives {shown(text)}"
                    review.false(entry.path, message)
                    return None
    review.notes.append("The run was repeated in the same arithmetic, which rounds.")
    return fresh.stopped
