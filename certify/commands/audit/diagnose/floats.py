"""By how much a method misses a trace, in floats. This guides a search, and decides nothing."""

from collections.abc import Iterable, Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from certify.engine.problem import Problem, realise
from certify.formats.problems import parameter_fields
from certify.formats.traces import Trace

FAILURES = (ArithmeticError, np.linalg.LinAlgError)  # a wrong variant may fail in any way
_CHUNK = 256


class Misses(NamedTuple):
    """For each step, by the largest entry."""

    error: np.ndarray
    length: np.ndarray  # of the step that was due
    size: np.ndarray  # of the states


def misses(problem: Problem, trace: Trace, steps: Iterable[int]) -> Misses | None:
    """None if a step cannot be taken, or an entry is not finite."""
    try:
        rows = [
            [np.abs(v).max() for v in (found - due, due - before, np.append(before, found))]
            for before, due, found in transitions(problem, trace, steps)
        ]
    except FAILURES:
        return None
    if not rows or not np.isfinite(rows).all():
        return None
    error, length, size = np.array(rows).T
    return Misses(error, length, np.maximum(size, 1e-300))


def transitions(
    problem: Problem, trace: Trace, steps: Iterable[int]
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The recorded state before each of these rising steps, the one due, and the one found."""
    rows = _Rows(trace)
    if problem.algorithm is None:
        operator = realise(problem.recipe)
        for k in steps:
            yield rows("in", k), operator(rows("in", k)), rows("out", k)
        return
    method, start = problem.started()
    fields, recorded = parameter_fields(problem.algorithm), len(trace.state)
    rebuilt, at = start[recorded:], 0
    for k in steps:
        for j in range(at if rebuilt else k, k + 1):  # a y that is not recorded needs every step
            stepper = copy(method) if trace.parameters else method
            for name in trace.parameters:
                if not np.isnan(value := rows(name, j)[0]):
                    setattr(stepper, fields[name].name, float(value))
            before = [rows(name, j) for name in trace.state]
            due = stepper.next_state(stepper.step(j, *before, *rebuilt))
            rebuilt, at = due[recorded:], j + 1
        found = [rows(name, k + 1) for name in trace.state]
        yield np.concatenate(before), np.concatenate(due[:recorded]), np.concatenate(found)


class _Rows:
    """Single rows of a trace, read a piece at a time."""

    def __init__(self, trace: Trace) -> None:
        self.trace, self.pieces = trace, dict[str, tuple[int, np.ndarray]]()

    def __call__(self, name: str, row: int) -> np.ndarray:
        first, piece = self.pieces.get(name, (0, np.empty(0)))
        if not first <= row < first + len(piece):
            first, piece = self.pieces[name] = row, self.trace.floats(name, row, row + _CHUNK)
        return piece[row - first]
