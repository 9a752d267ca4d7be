"""Rebuild the entries of the state that a trace lacks, such as FISTA's y and t from its x.

They are stepped in float64, and every recorded point stands in for its line of the step. So FISTA's
y comes from the recorded x alone, and no error is fed back.

The program's own values differ from these by its rounding. Intervals would overstate that by a
constant factor at each step, and be useless after a hundred. So a second copy is stepped from
inputs that are disturbed by their errors, and the distance between the two copies is taken as the
error. It grows only as fast as errors really do. It is an estimate, and sets only the tolerance.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from certify.arithmetic.batch import Indices, widened
from certify.arithmetic.batch_paths import DOUBLE, Array
from certify.arithmetic.batch_values import BatchVector
from certify.commands.audit.read.columns import Chunk, Column
from certify.commands.audit.step.branches import BatchedSteps
from certify.commands.audit.step.steppers import stepper_for
from certify.engine.problem import Problem
from refimpl.arithmetic import FLOAT64, entries
from refimpl.driver import State
from refimpl.errors import StepError

ROUNDINGS = 2  # of each input, at each step of the disturbed copy
CAUTION = 4  # the error, in distances between the copies: a disturbance is not the worst case
STEADY = 1 / 3  # the part of a disturbance that is the same at each step
CHANCE = 256  # an entry's own distance may be this many times too small, by cancellation
Following = Callable[[int, State, Mapping[str, Any]], State]


def makes_tests(method: Any) -> bool:
    """Whether a method file's step branches, as a linesearch does."""
    lines = method.definition.step if hasattr(method, "definition") else ()
    return any(line.formula.kinds & {"if", "first", "sign"} for line in lines)


class Disturbance:
    """Of one vector. Part of it stays, as a converged run's rounding does, and part changes."""

    def __init__(self, width: int, unit: float, seed: int) -> None:
        random, shape = np.random.default_rng(seed), (2, width)
        steady, changing = random.uniform(0.5, 1, shape) * random.choice((-1, 1), shape)
        self.patterns = STEADY * steady + np.array([changing, -changing])
        self.relative = ROUNDINGS * unit * self.patterns

    def of(self, values: Array, steps: Array, error: Array = 0.0) -> Array:
        """For the rounding of these values, a row for each step, and for a further error."""
        which = (np.cos(2.4 * steps * steps) > 0).astype(int)  # as good as a coin
        rows = slice(which[0], which[0] + 1) if len(steps) == 1 else which
        pushes = values * self.relative[rows]
        if np.ndim(error):
            pushes += error * self.patterns[rows]
        return pushes


class Rebuilder:
    """Give it the chunks of one trace, in order."""

    def __init__(self, problem: Problem, missing: tuple[str, ...], unit: float) -> None:
        self.problem, self.missing, self.unit = problem, missing, max(unit, DOUBLE)
        with FLOAT64:
            self.method, start = problem.started()
        first = dict(zip(self.method.state, start, strict=True))
        self.values = self.disturbed = tuple(first[name] for name in missing)
        self.distances = [self.unit * abs(v) for v in self.values]  # the greatest so far
        self.rounding = [np.zeros(len(v)) for v in self.values]  # of one step, where sampled
        self.next_sample, self.disturbances = 0, dict[str, Disturbance]()

    def completed(self, chunk: Chunk, with_errors: bool) -> Chunk:
        """The chunk with its whole state. Ask for the errors of all chunks, or of none."""
        with FLOAT64, np.errstate(all="ignore"):
            following = self._following(chunk)
            recorded = {name: column.values for name, column in self._recorded(chunk).items()}
            rebuilt, self.values = self._run(following, chunk.first, recorded, self.values)
            whole = self._with(chunk, rebuilt)
            if not with_errors:
                return whole
            self._sample_rounding(whole)
            errors = self._errors(following, chunk, rebuilt, self._jumps(whole))
        for name, error in zip(self.missing, errors, strict=True):
            whole.before[whole.names.index(name)].spread = error
        return whole

    def _errors(
        self, following: Following, chunk: Chunk, rebuilt: list[Array], jumps: list[Array]
    ) -> list[Array]:
        steps = np.arange(chunk.first, chunk.first + len(chunk))
        recorded = {}
        for name, column in self._recorded(chunk).items():
            entry = name.removesuffix("_next")  # row k + 1 is disturbed alike in both its steps
            recorded[name] = self._push(
                entry, column.values, steps + (name != entry), column.spread
            )
            recorded[name] += column.values
        triples = zip(self.missing, rebuilt, self.rounding, strict=True)
        pushes = [self._push(name, values, steps, error) for name, values, error in triples]
        copies, self.disturbed = self._run(following, chunk.first, recorded, self.disturbed, pushes)
        errors = []
        for j, (distances, values) in enumerate(zip(copies, rebuilt, strict=True)):
            np.abs(np.subtract(distances, values, out=distances), out=distances)
            np.maximum(distances[0], self.distances[j], out=distances[0])
            if jumps:  # a step's jump shows in the next row
                np.maximum(distances[1:], jumps[j][:-1], out=distances[1:])
            if len(distances) > 1:
                np.maximum.accumulate(distances, axis=0, out=distances)
            self.distances[j] = np.maximum(distances[-1], jumps[j][-1]) if jumps else distances[-1]
            error = CAUTION * CHANCE * distances
            errors.append(np.minimum(error, CAUTION * distances.max(axis=1)[:, None], out=error))
            if chunk.first == 0:  # the start has no error but its own rounding and printing
                printing = max(
                    np.max(column.spreads(0)) for column in self._recorded(chunk).values()
                )
                error[0] = np.minimum(error[0], CAUTION * (self.unit * abs(values[0]) + printing))
        return errors

    def _push(self, name: str, values: Array, steps: Array, error: Array) -> Array:
        if name not in self.disturbances:
            self.disturbances[name] = Disturbance(
                values.shape[1], self.unit, len(self.disturbances)
            )
        return self.disturbances[name].of(values, steps, error)

    def _recorded(self, chunk: Chunk) -> dict[str, Column]:
        """By their names in the step. A point with blanks is computed instead."""
        whole = {
            n: c for n, c in chunk.found.items() if n in chunk.outputs or np.isfinite(c.sizes).all()
        }
        return dict(zip(chunk.names, chunk.before, strict=True)) | whole

    def _following(self, chunk: Chunk) -> Following:
        method = chunk.with_parameters(self.method)
        if hasattr(method, "following"):
            return method.following(self.missing)
        places = list(map(method.state.index, self.missing))

        def whole_step(k: int, state: State, given: Mapping[str, Any]) -> State:
            return tuple(map(method.next_state(method.step(k, *state)).__getitem__, places))

        return whole_step

    def _run(
        self,
        following: Following,
        first: int,
        recorded: dict[str, Array],
        hidden: State,
        pushes: list[Array] | None = None,
    ) -> tuple[list[Array], State]:
        """The missing entries before each step, and after the last. A failed step keeps them."""
        names, length = self.method.state, len(next(iter(recorded.values())))
        rows = {name: np.ascontiguousarray(values) for name, values in recorded.items()}
        given = {n: v[:, 0] if self._is_number(n) else v for n, v in rows.items() if n not in names}
        tables = [np.empty((length, len(v))) for v in hidden]
        rows |= zip(self.missing, tables, strict=True)
        state = [rows[name] for name in names]
        for i in range(length):
            for j, v in enumerate(hidden):
                tables[j][i] = v
                if pushes is not None:
                    tables[j][i] += pushes[j][i]
            try:
                points = {name: values[i] for name, values in given.items()}
                after = following(first + i, tuple(values[i] for values in state), points)
            except (StepError, ZeroDivisionError):
                continue
            hidden = after if all(np.isfinite(v.sum()) for v in after) else hidden
        return tables, hidden

    def _is_number(self, name: str) -> bool:
        definition = getattr(self.method, "definition", None)
        return definition is not None and definition.is_number(name)

    def _sample_rounding(self, chunk: Chunk) -> None:
        """Bound one step's own rounding at the steps 0, 1, 3, 7 and so on, and keep the largest."""
        rows = []
        while self.next_sample < chunk.first + len(chunk):
            rows.append(self.next_sample - chunk.first)
            self.next_sample = 2 * self.next_sample + 1
        if not rows:
            return
        exact = tuple(replace(column, spread=0.0, fractions=None) for column in chunk.before)
        with self._batched(replace(chunk, before=exact)) as steps:
            if hasattr(self.method, "following"):
                steps.run = partial(self._from_recorded, steps)
            for branch in steps.likeliest(np.array(rows)):
                for j, name in enumerate(steps.wanted):
                    if enclosure := branch.enclosure(name):
                        radii = np.nan_to_num(enclosure[1], posinf=0).max(axis=1)
                        self.rounding[j] = np.maximum(self.rounding[j], radii)
                        self.distances[j] = np.maximum(self.distances[j], radii)

    def _jumps(self, chunk: Chunk) -> list[Array]:
        """How far a tie can move each missing entry, at each step; or [] if the step tests nothing.

        A linesearch that has converged shrinks its step by chance, in the program as in our copies.
        """
        if not makes_tests(self.method):
            return []
        shapes = [(len(chunk), len(v)) for v in self.values]
        low, high = ([np.full(shape, np.nan) for shape in shapes] for _ in range(2))
        rounds = count(1)
        with self._batched(chunk) as steps:
            rows = np.flatnonzero(np.isfinite(chunk.sizes()))
            for branch in steps.branches(rows, lambda: np.full(len(chunk), next(rounds) > 1)):
                for j, name in enumerate(steps.wanted):
                    if enclosure := branch.enclosure(name):
                        low[j][branch.rows] = np.fmin(low[j][branch.rows], enclosure[0].T)
                        high[j][branch.rows] = np.fmax(high[j][branch.rows], enclosure[0].T)
        return [np.nan_to_num(b - a) for a, b in zip(low, high, strict=True)]

    @contextmanager
    def _batched(self, chunk: Chunk) -> Iterator[BatchedSteps]:
        """The chunk's steps, for the next values of the missing entries."""
        stepper = stepper_for(self.problem)
        with stepper.base:
            steps = BatchedSteps(stepper, chunk, self.unit)
            steps.wanted = [f"{name}_next" for name in self.missing]
            yield steps

    def _from_recorded(self, steps: BatchedSteps, rows: Array) -> tuple[None, dict[str, Any]]:
        """The missing entries alone. A recorded point brings none of its line's rounding."""
        chunk, given = steps.chunk, {}
        with steps.arithmetic:
            for name, column in self._recorded(chunk).items():
                if name not in chunk.names:
                    point = BatchVector(column.columns(rows))
                    given[name] = entries(point)[0] if self._is_number(name) else point
            state = tuple(column.batch(rows) for column in chunk.before)
            after = steps.method.following(self.missing)(Indices(chunk.first + rows), state, given)
            return None, dict(zip(steps.wanted, map(widened, after), strict=True))

    def _with(self, chunk: Chunk, rebuilt: list[Array]) -> Chunk:
        columns = dict(zip(chunk.names, chunk.before, strict=True))
        columns |= zip(self.missing, map(Column, rebuilt), strict=True)
        names = self.method.state
        return replace(
            chunk, before=tuple(map(columns.__getitem__, names)), names=names, rebuilt=self.missing
        )
