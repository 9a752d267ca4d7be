"""Rebuild the entries of the state that a trace lacks, such as FISTA's y and t from its x.

They are stepped in float64, and every recorded point stands in for its line of the step. So FISTA's
y comes from the recorded x alone, and no error is fed back.

The program's own values differ from these by its rounding. Intervals would overstate that by a
constant factor at each step, and be useless after a hundred. So a second copy is stepped from
inputs that are disturbed by their errors, and the distance between the two copies is taken as the
error. It grows only as fast as errors really do. It is an estimate, and sets only the tolerance.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, Array
from certify.commands.audit.read.columns import Chunk, Column
from certify.commands.audit.step.branches import BatchedSteps
from certify.commands.audit.step.steppers import stepper_for
from certify.engine.problem import Problem
from refimpl.arithmetic import FLOAT64
from refimpl.driver import State
from refimpl.errors import StepError

ROUNDINGS = 2  # of each input, at each step of the disturbed copy
CAUTION = 4  # the error, in distances between the copies: a disturbance is not the worst case
STEADY = 1 / 3  # the part of a disturbance that is the same at each step
CHANCE = 256  # an entry's own distance may be this many times too small, by cancellation
Following = Callable[[int, State, Mapping[str, Any]], State]


class Rebuilder:
    """Give it the chunks of one trace, in order."""

    def __init__(self, problem: Problem, missing: tuple[str, ...], unit: float) -> None:
        self.problem, self.missing, self.unit = problem, missing, max(unit, DOUBLE)
        with FLOAT64:
            self.method, start = problem.started()
        first = dict(zip(self.method.state, start, strict=True))
        self.values = self.disturbed = tuple(first[name] for name in missing)
        self.distances = [np.zeros(len(v)) for v in self.values]  # the greatest so far
        self.rounding = [np.zeros(len(v)) for v in self.values]  # of one step, where sampled
        self.next_sample, self.patterns = 0, dict[str, Array]()

    def completed(self, chunk: Chunk) -> Chunk:
        """The chunk with its whole state."""
        with FLOAT64, np.errstate(all="ignore"):
            following = self._following(chunk)
            recorded = {name: column.values for name, column in self._recorded(chunk).items()}
            rebuilt, self.values = self._run(following, chunk.first, recorded, self.values)
            self._sample_rounding(self._with(chunk, rebuilt, [0.0] * len(rebuilt)))
            errors = self._errors(following, chunk, rebuilt)
        return self._with(chunk, rebuilt, errors)

    def _errors(self, following: Following, chunk: Chunk, rebuilt: list[Array]) -> list[Array]:
        steps = np.arange(chunk.first, chunk.first + len(chunk))
        recorded = {}
        for name, column in self._recorded(chunk).items():
            entry = name.removesuffix("_next")  # row k + 1 is disturbed alike in both its steps
            noise = self._noise(entry, steps + (name != entry), column.values.shape[1])
            noise *= self._error_of(column.values) + column.spread
            recorded[name] = column.values + noise
        own = [self._error_of(v) + r for v, r in zip(rebuilt, self.rounding, strict=True)]
        pushes = [
            self._noise(name, steps, error.shape[1]) * error
            for name, error in zip(self.missing, own, strict=True)
        ]
        copies, self.disturbed = self._run(following, chunk.first, recorded, self.disturbed, pushes)
        errors = []
        for j, (copy, values) in enumerate(zip(copies, rebuilt, strict=True)):
            distances = np.maximum(abs(copy - values), own[j])
            np.maximum(distances[0], self.distances[j], out=distances[0])
            if len(distances) > 1:
                np.maximum.accumulate(distances, axis=0, out=distances)
            self.distances[j] = distances[-1]
            largest = distances.max(axis=1, keepdims=True)
            errors.append(np.minimum(CAUTION * largest, CAUTION * CHANCE * distances))
        return errors

    def _error_of(self, values: Array) -> Array:
        return ROUNDINGS * self.unit * abs(values)

    def _noise(self, name: str, steps: Array, width: int) -> Array:
        """Part of it stays, as a converged run's rounding does, and part changes with the step."""
        if name not in self.patterns:
            random, shape = np.random.default_rng(len(self.patterns)), (2, width)
            self.patterns[name] = random.uniform(0.5, 1, shape) * random.choice((-1, 1), shape)
        steady, changing = self.patterns[name]
        return STEADY * steady + np.cos(2.4 * steps * steps)[:, None] * changing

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
        names, count = self.method.state, len(next(iter(recorded.values())))
        rows = {name: np.ascontiguousarray(values) for name, values in recorded.items()}
        given = {n: v[:, 0] if self._is_number(n) else v for n, v in rows.items() if n not in names}
        tables = [np.empty((count, len(v))) for v in hidden]
        rows |= zip(self.missing, tables, strict=True)
        state = [rows[name] for name in names]
        for i in range(count):
            for j, v in enumerate(hidden):
                tables[j][i] = v if pushes is None else v + pushes[j][i]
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
        stepper = stepper_for(self.problem)
        exact = tuple(Column(column.values, sizes=column.sizes) for column in chunk.before)
        with stepper.base:
            steps = BatchedSteps(stepper, replace(chunk, before=exact), self.unit)
            steps.wanted = [f"{name}_next" for name in self.missing]
            for branch in steps.likeliest(np.array(rows)):
                for j, name in enumerate(steps.wanted):
                    if enclosure := branch.enclosure(name):
                        radii = np.nan_to_num(enclosure[1], posinf=0).max(axis=1)
                        self.rounding[j] = np.maximum(self.rounding[j], radii)

    def _with(self, chunk: Chunk, rebuilt: list[Array], errors: list[Array]) -> Chunk:
        columns = dict(zip(chunk.names, chunk.before, strict=True))
        columns |= zip(self.missing, map(Column, rebuilt, errors), strict=True)
        names = self.method.state
        return replace(
            chunk, before=tuple(map(columns.__getitem__, names)), names=names, rebuilt=self.missing
        )
