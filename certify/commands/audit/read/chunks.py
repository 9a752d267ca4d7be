"""A trace in pieces that stand alone, so that memory stays flat and any process can judge one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from certify.commands.audit.read.columns import Chunk, Column
from certify.commands.audit.step.rebuilding import Rebuilder
from certify.engine.problem import Problem, recipes
from certify.formats.problems import parameter_fields
from refimpl.arithmetic import FLOAT64
from refimpl.driver import at

if TYPE_CHECKING:
    from certify.formats.traces import Trace

__all__ = ["Chunk", "chunks", "column", "of_arrays", "step_count", "varying_parameters"]

CHUNK_ENTRIES = 1 << 17  # in one batched vector
RECORD_ENTRIES = 1 << 25  # in one such vector for each of the problem's parts
MIN_ROWS, MAX_ROWS = 32, 8192
WIDE = 1 << 14  # entries; one step of such a vector keeps numpy busy, and fits in the cache
OPENING = 256  # chunks start short, so that a short but slow trace can be shared out too


def state_names(problem: Problem) -> tuple[str, ...]:
    """An operator's call counts as a step from x."""
    return problem.algorithm.method.state if problem.algorithm else ("x",)


def of_arrays(problem: Problem, first: int, before: Sequence[Any], after: Sequence[Any]) -> Chunk:
    """Steps that need not follow one another. Each side has an array for each state entry."""
    given, found = (
        [Column(np.asarray(a, dtype=float).reshape(len(a), -1)) for a in side]
        for side in (before, after)
    )
    names = state_names(problem)
    results = {f"{name}_next": each for name, each in zip(names, found, strict=True)}
    return Chunk(first, tuple(given), results, names)


def varying_parameters(problem: Problem, trace: Trace) -> dict[str, str]:
    """The parameter columns that the steps use, each with the method's field for it."""
    if problem.algorithm is None:
        return {}
    fields = parameter_fields(problem.algorithm)
    return {key: fields[key].name for key in trace.parameters if key not in problem.algorithm.fixed}


def missing_entries(problem: Problem, trace: Trace) -> tuple[str, ...]:
    """Those of the state that the trace does not record."""
    names = state_names(problem) if problem.algorithm else ()
    return tuple(name for name in names if name not in trace.state)


def column(trace: Trace, name: str, start: int, stop: int) -> Column:
    exact = trace.precision.kind == "exact"
    fractions = [trace.exact(name, row) for row in range(start, stop)] if exact else None
    return Column(trace.floats(name, start, stop), trace.radius(name, start, stop), fractions)


def step_count(problem: Problem, trace: Trace) -> int:
    """A step lies between two recorded states. Its points, or an operator's call, fill one row."""
    return trace.rows - (problem.algorithm is not None and bool(trace.state))


def chunks(
    problem: Problem, trace: Trace, opening: int = OPENING, with_errors: bool = True
) -> Iterator[Chunk]:
    """The boundaries depend on the problem and on `opening`, the first length, alone.

    Without `with_errors`, a rebuilt state counts as exact.
    """
    entries = min(CHUNK_ENTRIES, RECORD_ENTRIES // len(recipes(problem.recipe)))
    width = max(problem.sizes)
    length = 1 if width >= WIDE else min(max(entries // width, MIN_ROWS), MAX_ROWS)
    steps, first, peak = step_count(problem, trace), 0, 0.0
    missing = missing_entries(problem, trace)
    rebuilder = Rebuilder(problem, missing, float(trace.precision.unit)) if missing else None
    while first < steps:
        stop = min(steps, first + min(length, opening + first))
        if problem.algorithm is None:
            given, found = (column(trace, name, first, stop) for name in trace.state)
            yield Chunk(first, (given,), {"x_next": found}, ("x",), total=steps)
        else:
            chunk = _steps(problem, trace, first, stop)
            chunk = rebuilder.completed(chunk, with_errors) if rebuilder else chunk
            # A number such as FISTA's t grows for ever, and tells nothing of the iterates' size.
            sizes = np.nan_to_num(chunk.sizes(problem.algorithm.method.numbers), posinf=0)
            chunk.peak = np.maximum.accumulate(np.maximum(sizes, peak))
            peak, chunk.total = chunk.peak[-1], steps
            yield chunk
        first = stop


def _steps(problem: Problem, trace: Trace, first: int, stop: int) -> Chunk:
    states = {name: column(trace, name, first, stop + 1) for name in trace.state}
    count = stop - first
    found = {name: column(trace, name, first, stop) for name in trace.points}
    found |= {f"{name}_next": state.part(1, count + 1) for name, state in states.items()}
    parameters = {
        name: _parameter(problem, trace, key, name, range(first, stop + 1))
        for key, name in varying_parameters(problem, trace).items()
    }
    before = tuple(state.part(0, count) for state in states.values())
    return Chunk(first, before, found, trace.state, parameters)


def _parameter(problem: Problem, trace: Trace, key: str, name: str, steps: range) -> Column:
    """A blank takes the problem's value. After the last step it repeats."""
    given = column(trace, key, steps.start, steps.stop)
    if len(given.values) < len(steps):  # a trace of points has no row after its last step
        rows = [*range(len(given.values)), -1]
        fractions = given.fractions and [given.fractions[i] for i in rows]
        given = Column(given.values[rows], given.spreads(rows), fractions)
    blanks = np.flatnonzero(~np.isfinite(given.values[:, 0])).tolist()
    if not blanks:
        return given
    values, exact = given.values.copy(), list(given.fractions or ())
    with FLOAT64:
        stated = getattr(problem.started()[0], name)
        for i in blanks:
            is_after = steps[i] == step_count(problem, trace)
            values[i] = values[i - 1] if is_after else at(stated, steps[i])
            if exact and is_after:
                exact[i] = exact[i - 1]
    return Column(values, np.nan_to_num(given.spread), exact or None)
