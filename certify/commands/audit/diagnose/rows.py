"""Slips in saving a right run: its rows or columns are not where they belong."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from certify.commands.audit.diagnose.suspects import FAILURES
from certify.engine.problem import Problem, realise
from certify.formats.traces import Trace
from certify.formats.values import estimate

_COMPARED_ROWS = 6
_MAX_COLUMNS = 2_000  # each is compared with every other


def stated_start(problem: Problem, trace: Trace) -> dict[str, Any]:
    """Of the entries that the trace shows."""
    names = problem.algorithm.method.state if problem.algorithm else ()
    return {name: problem.start[names.index(name)] for name in trace.state if name in names}


def before_overflow(trace: Trace, bad: int) -> Trace:
    """A wrong run often diverges. No cause can explain the rows from where its squares overflow."""
    limit = 1e18 if trace.precision.kind == "float32" else 1e150
    name = (trace.state or trace.points)[0]
    if (abs(trace.floats(name, trace.rows - 1)) < limit).all():
        return trace
    for first, rows in trace.series[name].chunks(bad):
        if (beyond := ~(abs(rows) < limit).all(axis=1)).any():
            return replace(trace, rows=first + int(beyond.argmax()))
    return trace


def rearrangements(problem: Problem, trace: Trace) -> Iterator[tuple[str, str, Trace]]:
    """Each slip that may have happened: its id, a sentence, and the trace without it."""
    if problem.algorithm:
        yield from _of_points(problem.algorithm.method, trace)
    if not trace.state:
        return
    if problem.algorithm and trace.rows > 1:
        start = {
            name: [Fraction(estimate(value)) for value in values]
            for name, values in stated_start(problem, trace).items()
        }
        text = "The first row is missing: the trace begins after step 0. Write the start first."
        yield (
            "missing-first-row",
            text,
            _Shifted(**vars(replace(trace, rows=trace.rows + 1)), original=trace, start=start),
        )
        if trace.rows > 2:
            text = "The trace has one row too many before the start. Remove its first row."
            yield (
                "extra-first-row",
                text,
                _Shifted(**vars(replace(trace, rows=trace.rows - 1)), original=trace, start={}),
            )
    if sum(len(trace.series[name].columns) for name in trace.state) > _MAX_COLUMNS:
        return
    names = [f"{n}{i + 1}" for n in trace.state for i in range(trace.floats(n, 0, 1).shape[1])]
    for order in _orders(problem, trace, len(names)):
        moved = [f"{names[j]} holds {names[i]}" for i, j in enumerate(order) if i != j]
        if moved:
            text = f"Columns are swapped: {', '.join(moved[:6])}{', ...' * (len(moved) > 6)}."
            yield "swapped-columns", text, _Permuted(**vars(trace), original=trace, order=order)


def _of_points(method: Any, trace: Trace) -> Iterator[tuple[str, str, Trace]]:
    """A point of the step, such as ADMM's x, is often saved as if it were a part of the state."""

    def later(name: str, shift: int = 1) -> Any:
        return replace(trace.series[name], first=trace.series[name].first + shift)

    remove = "has no value before step 0, so remove its first row"
    for late in dict.fromkeys([trace.points, *zip(trace.points)] if trace.points else ()):
        series = trace.series | {name: later(name) for name in late}
        text = f"The rows of {' and '.join(late)} come one late. A point of the step {remove}."
        yield "late-point", text, replace(trace, series=series, rows=trace.rows - (not trace.state))
    point = method.result
    if len(trace.series) == len(trace.state) == 1 and point and point not in method.state:
        (name,) = trace.state
        text = f"The trace holds {point}, and was read as {name}. Name its columns {point}"
        for shift, rest in enumerate([".", f". That point {remove}."]):
            series, rows = {point: later(name, shift)}, trace.rows - shift
            mended = replace(trace, state=(), points=(point,), series=series, rows=rows)
            yield "point-for-state", text + rest, mended


def _joined(trace: Trace, start: int, stop: int | None) -> np.ndarray:
    return np.hstack([trace.floats(name, start, stop) for name in trace.state])


def _orders(problem: Problem, trace: Trace, width: int) -> Iterator[list[int]]:
    """For each coordinate, the column that most resembles it in the first rows of a right run."""
    from scipy.optimize import linear_sum_assignment

    found = _joined(trace, 0, _COMPARED_ROWS)
    try:
        due = np.array(list(_right_rows(problem, trace, len(found))))[:, :width]
    except FAILURES:
        return
    if problem.algorithm is None:
        yield [*range(width // 2, width), *range(width // 2)]
    # Runs drift apart, so the early rows count most.
    cost = sum(
        np.abs(a[:, None] - b) / 4**k for k, (a, b) in enumerate(zip(due, found, strict=True))
    )
    if np.isfinite(cost).all():
        yield linear_sum_assignment(cost * (2 - np.eye(width)))[1].tolist()


def _right_rows(problem: Problem, trace: Trace, count: int) -> Iterator[np.ndarray]:
    if problem.algorithm is None:
        operator = realise(problem.recipe)
        yield from (np.append(v, operator(v)) for v in trace.floats("in", 0, count))
        return
    method, state = problem.started()
    shown = [method.state.index(name) for name in trace.state]
    for k in range(count):
        yield np.concatenate([state[i] for i in shown])
        if k + 1 < count:
            state = method.next_state(method.step(k, *state))


@dataclass(frozen=True)
class _Shifted(Trace):
    """With the start put first; or, if none is given, without the first row."""

    original: Trace
    start: dict[str, list[Fraction]]

    def floats(self, name: str, start: int = 0, stop: int | None = None) -> np.ndarray:
        stop = self.rows if stop is None else min(stop, self.rows)
        if not self.start:
            return self.original.floats(name, start + 1, stop + 1)
        if name not in self.start:  # a step's values were saved with the state that it gave
            return self.series[name].floats(start, stop)
        later = self.original.floats(name, max(start - 1, 0), max(stop - 1, 0))
        return np.vstack([np.array(self.start[name], float), later]) if start == 0 < stop else later

    def exact(self, name: str, row: int) -> list[Fraction] | None:
        if name not in self.start:
            return self.original.exact(name, row + (not self.start))
        if row > 0:
            return self.original.exact(name, row - 1)
        return self.start[name] if self.precision.kind == "exact" else super().exact(name, 0)


@dataclass(frozen=True)
class _Permuted(Trace):
    original: Trace
    order: list[int]  # for each coordinate of the state, the column that holds it

    def _columns(self, name: str) -> list[int]:
        widths = [len(self.series[each].columns) for each in self.state]
        place = self.state.index(name)
        return self.order[sum(widths[:place]) : sum(widths[: place + 1])]

    def floats(self, name: str, start: int = 0, stop: int | None = None) -> np.ndarray:
        if name not in self.state:
            return self.original.floats(name, start, stop)
        return _joined(self.original, start, stop)[:, self._columns(name)]

    def exact(self, name: str, row: int) -> list[Fraction] | None:
        if name not in self.state:
            return self.original.exact(name, row)
        vectors: list[Any] = [self.original.exact(each, row) for each in self.state]
        if None in vectors:
            return None
        entries = [entry for vector in vectors for entry in vector]
        return [entries[j] for j in self._columns(name)]
