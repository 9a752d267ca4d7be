"""Inputs on which implementations tend to fail."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import cycle
from typing import Any

import numpy as np

from certify.arithmetic.exact import Flint
from certify.commands.audit.live.special import FAILURES, special_states
from certify.commands.audit.step.steppers import method_of
from certify.engine.context import Setting
from certify.engine.problem import Problem, recipes
from refimpl.arithmetic import entries, vector
from refimpl.driver import Anchored, State

_ORBIT_STEPS = 30
_EXTREMES = {"float64": (3, 6, 9, 12, 17), "float32": (2, 4, 6, 8)}  # powers of 10, up and down
_NUDGES = (0, 1e-15, 1e-7, 1e-3)
_AXES = 6  # the first three coordinates, and the last three


class Probes:
    """States of one problem, in the sets where its states must lie. Needs float64 in scope.

    Every entry of their vectors is below `scale`. A number in the state, such as a step size,
    takes only the values that it has in the run from the start.
    """

    def __init__(self, problem: Problem, precision: str, scale: float | None = None) -> None:
        self.problem, self.precision, self.method = problem, precision, method_of(problem)
        self.scale = np.inf if scale is None else scale
        self.exact, self.homes = Flint(), dict[str, Any]()
        self.vectors = [i for i, n in enumerate(self.method.state) if n not in self.method.numbers]
        self.orbit = list(self._orbit())
        if problem.algorithm:
            with self.exact:
                self.homes = Setting(problem, self.exact).homes

    @property
    def first_free_step(self) -> int:
        """An anchored method takes step 0 from its start alone."""
        lines = self.method.definition.step if hasattr(self.method, "definition") else ()
        uses_start = any(name.endswith("0") for line in lines for name in line.formula.variables)
        return int(uses_start or isinstance(self.method, Anchored))

    def rounded(self, state: State) -> State:
        return tuple(v.astype(self.precision).astype(float) + 0.0 for v in state)

    def admissible(self, state: State) -> State:
        """Projected exactly, and then rounded to the precision."""
        moved = []
        for name, v in zip(self.method.state, state, strict=True):
            if name in self.homes:
                with self.exact as exact:
                    projected = entries(self.homes[name].project(vector(v.tolist())))
                    v = np.array([float(exact.fraction(exact.rational(a))) for a in projected])
            moved.append(v)
        return self.rounded(tuple(moved))

    def is_within_scale(self, state: State) -> bool:
        return all((abs(state[i]) < self.scale).all() for i in self.vectors)

    def hard(self, seed: int) -> Iterator[tuple[int, State]]:
        """The run; the parts' special places; points of every size, with ties and zeros."""
        random = np.random.default_rng(seed)
        probes = [*enumerate(self.orbit)]
        first = len(probes)
        probes += enumerate(self._general(random), start=first)
        with suppress(*FAILURES):
            start = self.orbit[0] if self.orbit else ()
            for state in special_states(self.problem, start, random) if start or not first else ():
                probes += [(self.first_free_step, each) for each in self._admitted(state)]
        return ((k, state) for k, state in probes if self.is_within_scale(state))

    def _admitted(self, state: State) -> Iterator[State]:
        with suppress(*FAILURES):
            if all(np.isfinite(v).all() for v in state):
                yield self.admissible(state)

    def _orbit(self) -> Iterator[State]:
        with suppress(*FAILURES):
            state = self.problem.started()[1] if self.problem.algorithm else ()
            for k in range(_ORBIT_STEPS if state else 0):
                yield self.rounded(state)
                state = self.method.next_state(self.method.step(k, *state))

    def _general(self, random: np.random.Generator) -> Iterator[State]:
        """Each is followed by a point at or near its image, which often lies on an edge."""
        draws = [
            map(self._scaled, self._vectors(n, random))
            if i in self.vectors
            else cycle([state[i] for state in self.orbit])
            for i, n in enumerate(self.problem.sizes)
        ]
        for k, drawn in enumerate(zip(*draws, strict=False)):
            for state in self._admitted(drawn):
                yield state
                with suppress(*FAILURES):
                    image = self.method.next_state(self.method.step(k, *state))
                    nudge = _NUDGES[k % len(_NUDGES)]
                    pairs = zip(state, image, strict=True)
                    yield from self._admitted(tuple(b + nudge * (a - b) for a, b in pairs))

    def _scaled(self, v: np.ndarray) -> np.ndarray:
        """Halved until it is below the scale, which keeps its ties and its short entries."""
        largest = abs(v).max()
        if largest < self.scale:
            return v
        return v / 2.0 ** (np.floor(np.log2(largest) - np.log2(self.scale)) + 1)

    def _vectors(self, n: int, random: np.random.Generator) -> Iterator[np.ndarray]:
        landmarks = np.array([0.0, 1.0, *self._numbers()])
        size = float(np.abs(landmarks).max())
        yield from (np.full(n, value) for value in (0.0, 1.0, -1.0))
        for place in range(-_AXES // 2, _AXES // 2):
            yield from (value * (np.arange(n) == place % n) for value in (1.0, -2.0))
        for i in range(20):
            yield random.integers(-3, 4, n) * (random.random(n) < 0.7) / (1 + i % 2)
            a, b = random.choice(landmarks, (2, n)) * random.choice([-1, 1], (2, n))
            yield a + b * (i % 2) + random.choice([-1, 1]) * _NUDGES[i // 2 % len(_NUDGES)]
            yield random.normal(size=n) * (0.3, 1, 3, size, 3 * size)[i % 5]
        for power in _EXTREMES[self.precision]:
            yield random.normal(size=n) * 10.0**power
            yield random.normal(size=n) * 10.0**-power
            yield random.normal(size=n) * 10.0 ** random.integers(-power, power + 1, n)

    def _numbers(self) -> list[float]:
        """The problem's own: its bounds, radii and thresholds are where branches change."""
        found = {
            float(entry)
            for recipe in recipes(self.problem.recipe)
            for value in recipe.arguments.values()
            for entry in (value[:20] if isinstance(value, list) else [value])
            if isinstance(entry, Fraction) and abs(entry) < 1e30
        }
        return sorted(found)
