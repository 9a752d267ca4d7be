"""By how much a method misses a trace, in floats. This guides the search, and decides nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from certify.commands.audit.diagnose.suspects import FAILURES, is_list_of_parts
from certify.commands.audit.read.chunks import step_count
from certify.engine.problem import Problem, Recipe, recipes
from certify.formats.problems import parameter_fields
from certify.formats.traces import Trace
from refimpl.arithmetic import FLOAT64
from refimpl.errors import LimitError

_ROWS_BEFORE, _ROWS_AFTER = 3, 60  # the first bad step
_WINDOW_ENTRIES = 2_000_000
_NOISE = 30  # roundings


class Step(NamedTuple):
    """The recorded numbers of one step, end to end."""

    k: int
    before: np.ndarray
    due: np.ndarray
    found: np.ndarray


class Floats:
    """Builds variants of one problem in floats. The parts that they share are built once."""

    def __init__(self, problem: Problem) -> None:
        self._shared, self._built = set(recipes(problem.recipe)), dict[Recipe, Any]()
        values = (value for recipe in self._shared for value in recipe.arguments.values())
        self._starts = {id(values): doubles(values) for values in problem.start}
        self._matrices = {id(value): _as_doubles(value) for value in values if _is_rows(value)}

    def build(self, item: Any) -> Any:
        if is_list_of_parts(item):
            return list(map(self.build, item))
        if not isinstance(item, Recipe):
            return self._matrices.get(id(item), item)
        if item in self._built:
            return self._built[item]
        part = item.build(**{key: self.build(value) for key, value in item.arguments.items()})
        return self._built.setdefault(item, part) if item in self._shared else part

    def doubles(self, start: Sequence[Any]) -> np.ndarray:
        return self._starts[id(start)] if id(start) in self._starts else doubles(start)

    def started(self, problem: Problem) -> tuple[Any, dict[str, np.ndarray]]:
        method = self.build(problem.recipe)
        given = (self.doubles(values) for values in problem.start)
        start = method.first_state(dict(zip(method.state, given, strict=True)))
        return method.started_at(*start), dict(zip(method.state, start, strict=True))


def doubles(values: Sequence[Any]) -> np.ndarray:
    return FLOAT64.vector(values)


def _is_rows(value: Any) -> bool:
    is_nested = isinstance(value, list) and bool(value) and isinstance(value[0], list)
    return is_nested and len(value[0]) > 8 and isinstance(value[0][0], Fraction)


def _as_doubles(rows: list[list[Any]]) -> np.ndarray:
    return np.array([doubles(row) for row in rows])


class Replay:
    """The steps around a trace's first bad one, to be taken again by one method after another.

    A miss is the largest error of an entry, as a share of that entry's own size.
    """

    def __init__(
        self, problem: Problem, trace: Trace, bad: int, rtol: float | None, floats: Floats
    ) -> None:
        self.problem, self.trace, self.bad, self.floats = problem, trace, bad, floats
        is_table = problem.algorithm is None
        after = min(_ROWS_AFTER, max(4, _WINDOW_ENTRIES // sum(problem.sizes)))
        is_rebuilt = len(trace.state) < len(problem.sizes)
        self.first = 0 if is_rebuilt or (is_table and bad < after) else max(bad - _ROWS_BEFORE, 0)
        self.stop = min(step_count(problem, trace), bad + after)
        if (self.stop - self.first) * sum(problem.sizes) > 10 * _WINDOW_ENTRIES:
            raise LimitError("the state that is not recorded takes too long to rebuild")
        names = (*trace.state, *trace.points, *trace.parameters)
        self._rows = {name: trace.floats(name, self.first, self.stop + 1) for name in names}
        self.own = list(self._finite(self.steps(problem)))
        self.stop = self.first + len(self.own)
        self._unit = max(float(trace.precision.unit), 2.0**-53) + (rtol or 0) / _NOISE
        if self.is_usable:
            self._measure()

    @property
    def is_usable(self) -> bool:
        return self.stop > self.bad

    def _finite(self, steps: Iterator[Step]) -> Iterator[Step]:
        with suppress(*FAILURES):
            for step in steps:
                if not np.isfinite(np.concatenate(step[1:])).all():
                    return
                yield step

    def _measure(self) -> None:
        before, due, found = (np.array([step[i] for step in self.own]) for i in (1, 2, 3))
        sizes = np.maximum(abs(due), abs(found))
        sizes = np.maximum(sizes, abs(before)) if before.shape == sizes.shape else sizes
        sizes = np.maximum.accumulate(sizes) if self.problem.algorithm else sizes
        largest = np.maximum(sizes.max(axis=1, keepdims=True), 1e-300)
        printing = self._printing()
        coarseness = self._unit + printing.max(axis=1, keepdims=True) / largest
        # An entry near 0 takes its rounding errors from the larger ones.
        self._scales = sizes + np.sqrt(coarseness) * largest
        self.noise = _NOISE * self._unit + 4 * (printing / self._scales).max(axis=1)
        self.own_misses = np.array([self.miss(step) for step in self.own])
        at_bad = self.own_misses[self.bad - self.first]
        self._allowed = np.maximum(self.noise, np.sqrt(self.noise * at_bad))
        self._allowed[self.bad - self.first] = min(self._allowed[self.bad - self.first], at_bad / 2)
        self.wrong = self.distinct(self.own_misses > self._allowed)

    def _printing(self) -> np.ndarray:
        """For each step, how far printing may have moved each number that it gave or was given."""

        def radii(name: str, shift: int) -> np.ndarray:
            rows = self._rows[name][shift : shift + len(self.own)]
            radius = self.trace.radius(name, self.first + shift, self.stop + shift)
            return np.broadcast_to(radius, rows.shape)

        if self.problem.algorithm is None:
            return np.maximum(radii("in", 0), radii("out", 0))
        states = [np.maximum(radii(name, 0), radii(name, 1)) for name in self.trace.state]
        return np.hstack([*states, *(radii(name, 0) for name in self.trace.points)])

    def steps(self, problem: Problem, only: Sequence[int] | None = None) -> Iterator[Step]:
        """Each from the recorded state before it. What is not recorded is carried along."""
        wanted = range(self.first, self.stop) if only is None else only
        if problem.algorithm is None:
            operator = self.floats.build(problem.recipe)
            for k in wanted:
                given, found = (self._row(name, k) for name in self.trace.state)
                yield Step(k, given, operator(given), found)
            return
        method, state = self.floats.started(problem)
        recorded, points = self.trace.state, self.trace.points
        is_rebuilt = len(recorded) < len(state)
        if is_rebuilt and self.first:  # a variant with more state than the method has
            raise LookupError
        for k in range(self.first, max(wanted) + 1) if is_rebuilt else wanted:
            state |= {name: self._row(name, k) for name in recorded}
            before = [state[name] for name in recorded]
            record = self._with_parameters(problem, method, k).step(k, *state.values())
            state = dict(zip(method.state, method.next_state(record), strict=True))
            if k in wanted:
                pairs = [(state[name], self._row(name, k + 1)) for name in recorded]
                pairs += [self._point(getattr(record, name), name, k) for name in points]
                due, found = (np.concatenate(side) for side in zip(*pairs, strict=True))
                yield Step(k, np.concatenate([*before, found[:0]]), due, found)

    def _row(self, name: str, k: int) -> np.ndarray:
        return self._rows[name][k - self.first]

    def _point(self, due: Any, name: str, k: int) -> tuple[np.ndarray, np.ndarray]:
        found = self._row(name, k)
        if due is None or np.isnan(found).any():
            return np.zeros(len(found)), np.zeros(len(found))
        return np.atleast_1d(due), found

    def _with_parameters(self, problem: Problem, method: Any, k: int) -> Any:
        method = copy(method) if self.trace.parameters else method
        for name in self.trace.parameters:
            if not np.isnan(value := self._row(name, k)[0]):
                field = parameter_fields(problem.require_algorithm())[name]
                setattr(method, field.name, float(value))
        return method

    def errors(self, step: Step) -> np.ndarray:
        return (step.found - step.due) / self._scales[step.k - self.first]

    def miss(self, step: Step) -> float:
        return float(np.nan_to_num(abs(self.errors(step)).max(), nan=np.inf))

    def wrong_entries(self, k: int) -> np.ndarray:
        i = k - self.first
        return np.flatnonzero(abs(self.errors(self.own[i])) > self.noise[i])

    def reach(self, problem: Problem) -> int:
        """The first step after the bad one that it clearly misses, or `stop`; else 0."""
        reached = self.first
        with suppress(*FAILURES):
            is_rebuilt = len(self.trace.state) < len(problem.sizes)
            for step in self.steps(problem, None if is_rebuilt else self._bad_first):
                if self.miss(step) > self._allowed[step.k - self.first]:
                    return step.k if step.k > self.bad else 0
                reached += 1
        return reached if reached == self.stop else 0

    @property
    def _bad_first(self) -> list[int]:
        return [self.bad, *range(self.first, self.bad), *range(self.bad + 1, self.stop)]

    def distinct(self, chosen: np.ndarray) -> list[int]:
        """The chosen steps from the bad one on, without those that repeat an earlier one."""
        kept: list[Step] = []
        for step in islice(self.own, self.bad - self.first, None):
            i = step.k - self.first
            gaps = (abs(step.due - other.due) / self._scales[i] for other in kept)
            if chosen[i] and all(gap.max() > 10 * self.noise[i] for gap in gaps):
                kept.append(step)
        return [step.k for step in kept]

    def steps_with_news(self) -> int:
        """How many give a number that is new in its column. Many faults give 0, or stay put."""
        seen = [np.zeros(len(self.own[0].found))]
        if self.problem.algorithm and self.own[0].before.shape == seen[0].shape:
            seen.append(self.own[0].before)
        rows = np.array([*seen, *(step.found for step in self.own[-_ROWS_AFTER - _ROWS_BEFORE :])])
        return sum((rows[i] != rows[:i]).all(axis=0).any() for i in range(len(seen), len(rows)))

    def mended(self, problem: Problem) -> list[int]:
        """The distinct steps on which this method is far nearer to the trace than the right one."""
        largest = max(map(self.miss, self.steps(problem)))
        return self.distinct(self.own_misses > 5 * np.maximum(largest, self.noise / _NOISE))

    def behaviour(self, problem: Problem) -> np.ndarray:
        """What it would record from other inputs. Two causes that agree on this are one."""
        random, values = np.random.default_rng(0), []
        with suppress(*FAILURES):
            if problem.algorithm is None:
                operator, given = self.floats.build(problem.recipe), self._row("in", self.bad)
                shares = np.linspace(-1.5, 1.5, 2 + 60 // len(given))  # more in a low dimension
                inputs = [
                    _near(share * given, size, random) for share in shares for size in _SPREADS
                ]
                return np.array(list(map(operator, inputs)))
            for size in _SPREADS:
                values += self._run_from_near_start(problem, size, random)
        return np.concatenate([np.zeros(0), *values])

    def _run_from_near_start(
        self, problem: Problem, size: float, random: np.random.Generator
    ) -> list[np.ndarray]:
        method, start = self.floats.started(problem)
        recorded = self.trace.state or method.state[:1]
        derived = method.definition.start if hasattr(method, "definition") else ()
        given = {name: v for name, v in start.items() if name not in derived}
        given |= {n: _near(v, size, random) for n, v in given.items() if n in recorded}
        state, values = method.first_state(given), []
        if key := self.problem.require_algorithm().linkage:
            L = self.floats.build(self.problem.recipe.arguments[key])
            state = L.project(state[0]), L.perp(state[1])
        method = method.started_at(*state)
        for k in range(5):
            state = method.next_state(method.step(k, *state))
            values += [state[method.state.index(name)] for name in recorded]
        return values


_SPREADS = (0.1, 1, 1, 5)


def _near(point: np.ndarray, size: float, random: np.random.Generator) -> np.ndarray:
    return point + size * (abs(point).max() or 1) * random.normal(size=len(point))
