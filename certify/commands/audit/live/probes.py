"""Inputs on which implementations tend to fail, and simpler ones near a failure."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from certify.arithmetic.exact import Flint
from certify.commands.audit.step.steppers import method_of
from certify.engine.context import Setting
from certify.engine.problem import Problem, recipes
from refimpl.arithmetic import entries, vector
from refimpl.driver import Anchored, State

FAILURES = (ArithmeticError, np.linalg.LinAlgError)
_ORBIT_STEPS = 30
_EXTREMES = {"float64": (3, 6, 9, 12, 17), "float32": (2, 4, 6, 8)}  # powers of 10, up and down
_NUDGES = (0, 1e-15, 1e-7, 1e-3)


class Probes:
    """States of one problem, in the sets where its states must lie. Needs float64 in scope."""

    def __init__(self, problem: Problem, precision: str) -> None:
        self.problem, self.precision, self.method = problem, precision, method_of(problem)
        self.exact, self.homes = Flint(), dict[str, Any]()
        if problem.algorithm:
            with self.exact:
                self.homes = Setting(problem, self.exact).homes

    def admissible(self, state: State) -> State:
        """Projected exactly, and then rounded to the precision."""
        moved = []
        for name, v in zip(self.method.state, state, strict=True):
            if name in self.homes:
                with self.exact as exact:
                    projected = entries(self.homes[name].project(vector(v.tolist())))
                    v = np.array([float(exact.fraction(exact.rational(a))) for a in projected])
            moved.append(v.astype(self.precision).astype(float) + 0.0)
        return tuple(moved)

    def hard(self, seed: int) -> Iterator[State]:
        """The orbit; points of every size, with ties and zeros; and points at kinks and edges."""
        random = np.random.default_rng(seed)
        yield from self._orbit()
        for k, state in enumerate(
            zip(*(self._vectors(n, random) for n in self.problem.sizes), strict=True)
        ):
            with suppress(*FAILURES):
                yield (state := self.admissible(state))
                image = self.method.next_state(self.method.step(k, *state))
                nudge = _NUDGES[k % len(_NUDGES)]  # a result often lies on an edge
                near = tuple(b + nudge * (a - b) for a, b in zip(state, image, strict=True))
                if all(np.isfinite(v).all() for v in near):
                    yield self.admissible(near)

    def _orbit(self) -> Iterator[State]:
        with suppress(*FAILURES):
            state = self.problem.started()[1] if self.problem.algorithm else ()
            for k in range(_ORBIT_STEPS if state else 0):
                yield tuple(v.astype(self.precision).astype(float) for v in state)
                state = self.method.next_state(self.method.step(k, *state))

    def _vectors(self, n: int, random: np.random.Generator) -> Iterator[np.ndarray]:
        landmarks = np.array([0.0, 1.0, *self._numbers()])
        size = float(np.abs(landmarks).max())
        yield from (np.full(n, value) for value in (0.0, 1.0, -1.0))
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

    def simpler(self, k: int, state: State) -> Iterator[tuple[int, State]]:
        """The boldest changes first."""
        for j in dict.fromkeys((0, 1, 2, k // 2, k - 1)):
            if j < k and j >= self.first_free_step:
                yield j, state
        for change in _SIMPLIFICATIONS:
            yield k, tuple(np.array([change(a) for a in v.tolist()]) for v in state)
        places = ((i, j) for i, v in enumerate(state) for j in np.flatnonzero(v).tolist())
        for i, j in islice(places, 200):
            for change in _SIMPLIFICATIONS:
                changed = tuple(v.copy() for v in state)
                changed[i][j] = change(float(state[i][j]))
                yield k, changed

    @property
    def first_free_step(self) -> int:
        """An anchored method takes step 0 from its start alone."""
        return int(isinstance(self.method, Anchored))


def _to_digits(digits: int) -> Any:
    return lambda a: float(f"{a:.{digits}g}")


_SIMPLIFICATIONS: tuple[Callable[[float], Any], ...] = (
    lambda a: 0.0,
    np.sign,
    lambda a: float(round(a)),
    lambda a: math.copysign(math.ceil(2 * abs(a)) / 2, a),
    *map(_to_digits, (1, 2, 3, 5, 8)),
    lambda a: float(f"{a / 1000:.15g}"),
    lambda a: float(f"{a / 10:.15g}"),
    lambda a: float(f"{a * 10:.15g}"),
)


def complexity(k: int, state: State) -> tuple[float, int]:
    """Few digits, and sizes near 1, are simple."""

    def cost(a: float) -> float:
        digits = len(Decimal(repr(a)).normalize().as_tuple().digits)
        return digits + abs(math.log10(abs(a))) / 4 if a else 0

    return sum(cost(a) for v in state for a in v.tolist()), k
