"""A trace in pieces that stand alone, so that memory stays flat and any process can judge one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from certify.arithmetic.batch import Indices
from certify.arithmetic.batch_paths import DOUBLE, SAFETY, Array
from certify.arithmetic.batch_values import BatchScalar, BatchVector, recorded
from certify.engine.problem import Problem, recipes
from certify.formats.problems import parameter_fields
from refimpl.arithmetic import FLOAT64, Scalar, Vector, number, vector
from refimpl.driver import Parameter, at
from refimpl.errors import StepError

if TYPE_CHECKING:
    from certify.formats.traces import Trace

CHUNK_ENTRIES = 1 << 18  # in one batched vector
RECORD_ENTRIES = 1 << 25  # in one such vector for each of the problem's parts
MIN_ROWS, MAX_ROWS = 32, 8192
OPENING = 256  # chunks start short, so that a short but slow trace can be shared out too


@dataclass
class Column:
    """Recorded values, a row for each step. The program's own may be `spread` away from them."""

    values: Array
    spread: Array = 0.0
    fractions: Sequence[Any] | None = None  # the exact values, if the doubles are only near them
    sizes: Array = None  # each row's largest entry

    def __post_init__(self) -> None:
        if self.sizes is None:
            self.values = np.asfortranarray(self.values)  # the filter works along the steps
            self.sizes = np.maximum(self.values.max(axis=1), -self.values.min(axis=1))

    def spreads(self, rows: Any) -> Array:
        return self.spread[rows] if np.ndim(self.spread) else self.spread

    def largest_spread(self) -> Array:
        return np.nan_to_num(self.spread).max(axis=1) if np.ndim(self.spread) else self.spread

    def batch(self, rows: Array) -> BatchVector:
        in_order = (np.diff(rows) == 1).all()
        some = slice(rows[0], rows[-1] + 1) if in_order else rows
        # Printing errs by no more than the spread, so twice that is safe enough.
        return recorded(
            self.values.T[:, some],
            np.transpose(self.spreads(some)) * (2 / SAFETY),
            self.fractions is None,
        )

    def row(self, i: int) -> list[Any]:
        exact = self.fractions[i] if self.fractions else None
        return exact or self.values[i].tolist()

    def vector(self, i: int) -> Vector:
        return vector(self.row(i))

    def part(self, start: int, stop: int) -> Column:
        rows = slice(start, stop)
        fractions = self.fractions and self.fractions[rows]
        return Column(self.values[rows], self.spreads(rows), fractions, self.sizes[rows])


class Recorded(NamedTuple):
    """A parameter that the trace gives step by step."""

    column: Column
    first: int
    otherwise: Parameter

    def __call__(self, k: int) -> Scalar:
        if isinstance(k, Indices):
            value = self.column.batch(k.each - self.first)
            return BatchScalar(value.mid[0], value.radii[0])
        i, fractions = k - self.first, self.column.fractions
        if 0 <= i < len(self.column.values) and not (fractions and fractions[i] is None):
            return number(self.column.row(i)[0])
        return at(self.otherwise, k)


@dataclass
class Chunk:
    """The steps from `first` on. `found` holds what they gave, by the names in a step's record."""

    first: int
    before: tuple[Column, ...]
    found: dict[str, Column]
    parameters: dict[str, Column] = field(default_factory=dict)  # with one more row, for k + 1
    peak: Array = None  # the largest entry of the run, up to each step's result
    total: int = 0  # the steps of the whole trace

    def __len__(self) -> int:
        return len(self.before[0].values)

    @property
    def results(self) -> list[str]:
        return [name for name in self.found if name.endswith("_next")]

    def sizes(self) -> Array:
        """The largest entry before or after each step, or nan or inf."""
        columns = [*self.before, *(self.found[name] for name in self.results)]
        return np.max([column.sizes for column in columns], axis=0)

    def with_parameters(self, method: Any) -> Any:
        method = copy(method) if self.parameters else method
        for name, column in self.parameters.items():
            setattr(method, name, Recorded(column, self.first, getattr(method, name)))
        return method


def of_arrays(first: int, before: Sequence[Any], after: Sequence[Any]) -> Chunk:
    """Steps that need not follow one another."""
    given, found = ([Column(np.asarray(a, dtype=float)) for a in side] for side in (before, after))
    return Chunk(first, tuple(given), dict(zip(("x_next", "y_next"), found, strict=False)))


def varying_parameters(problem: Problem, trace: Trace) -> dict[str, str]:
    """The parameter columns that the steps use, each with the method's field for it."""
    if problem.algorithm is None:
        return {}
    fields = parameter_fields(problem.algorithm)
    return {key: fields[key].name for key in trace.parameters if key not in problem.algorithm.fixed}


def column(trace: Trace, name: str, start: int, stop: int) -> Column:
    exact = trace.precision.kind == "exact"
    fractions = [trace.exact(name, row) for row in range(start, stop)] if exact else None
    return Column(trace.floats(name, start, stop), trace.radius(name, start, stop), fractions)


def step_count(problem: Problem, trace: Trace) -> int:
    return trace.rows - (problem.algorithm is not None)


def chunks(problem: Problem, trace: Trace, opening: int = OPENING) -> Iterator[Chunk]:
    """The boundaries depend on the problem and on `opening`, the first length, alone."""
    entries = min(CHUNK_ENTRIES, RECORD_ENTRIES // len(recipes(problem.recipe)))
    length = min(max(entries // max(problem.sizes), MIN_ROWS), MAX_ROWS)
    steps, first, peak = step_count(problem, trace), 0, 0.0
    rebuilt = _RebuiltY(problem, trace) if len(trace.state) < len(problem.sizes) else None
    while first < steps:
        stop = min(steps, first + min(length, opening + first))
        if problem.algorithm is None:
            given, found = (column(trace, name, first, stop) for name in trace.state)
            yield Chunk(first, (given,), {"x_next": found}, total=steps)
        else:
            chunk = _steps(problem, trace, first, stop)
            if rebuilt:
                chunk.before += (rebuilt.along(chunk),)
            sizes = np.nan_to_num(chunk.sizes(), posinf=0)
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
        name: _filled(column(trace, key, first, stop + 1), problem, name, first, trace.rows)
        for key, name in varying_parameters(problem, trace).items()
    }
    return Chunk(first, tuple(state.part(0, count) for state in states.values()), found, parameters)


def _filled(given: Column, problem: Problem, name: str, first: int, rows: int) -> Column:
    """A blank takes the problem's value. In the last row, which has no step, it repeats."""
    blanks = np.flatnonzero(~np.isfinite(given.values[:, 0])).tolist()
    if not blanks:
        return given
    values, fractions = given.values.copy(), list(given.fractions or ())
    with FLOAT64:
        stated = getattr(problem.started()[0], name)
        for i in blanks:
            values[i] = values[i - 1] if first + i == rows - 1 else at(stated, first + i)
            if fractions and first + i == rows - 1:
                fractions[i] = fractions[i - 1]
    return Column(values, np.nan_to_num(given.spread), fractions or None)


class _RebuiltY:
    """y, by float steps from the recorded x. The program's own y drifts from it by rounding."""

    def __init__(self, problem: Problem, trace: Trace) -> None:
        with FLOAT64:
            self.method, (_, self.y) = problem.started()
        self.unit, self.error = max(float(trace.precision.unit), DOUBLE), 0.0

    def along(self, chunk: Chunk) -> Column:
        x, method = chunk.before[0], chunk.with_parameters(self.method)
        values = np.empty((len(chunk), len(self.y)))
        with FLOAT64, np.errstate(all="ignore"):
            for i in range(len(chunk)):
                values[i] = self.y
                try:
                    following = method.step(chunk.first + i, x.values[i], self.y).y_next
                except (StepError, ZeroDivisionError):
                    continue
                self.y = following if np.isfinite(following).all() else self.y
        sizes = np.nan_to_num(np.maximum(abs(values).max(axis=1), abs(x.values).max(axis=1)))
        each = 4 * SAFETY * len(self.y) * self.unit * sizes + 4 * x.largest_spread()
        errors = np.hypot.accumulate(np.append(self.error, each))
        self.error = errors[-1]
        return Column(values, np.broadcast_to(errors[1:, None], values.shape))
