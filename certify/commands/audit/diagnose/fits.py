"""Fit a suspect's unknowns to some of the wrong steps. The others are kept to test the fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from certify.commands.audit.diagnose.replay import Replay
from certify.commands.audit.diagnose.suspects import FAILURES, Suspect

MAX_FITTED_STEPS = 4
_FACTORS = (0.5, 2, 0.02)
_MORE_FACTORS = (0.9, 1.1, 0.25, 4, 0.1, 10, 100, -1)
_USUAL = (0, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 1, 1.5, 2)
_GAIN = 20  # a fit must divide the error by this
_TRIED_SPELLINGS = 3

Values = tuple[Fraction, ...]


def fitted_steps(replay: Replay) -> list[int]:
    """A run's first wrong steps. Of a table, those that show most: an output of 0 shows little."""

    def shown(k: int) -> int:
        step = replay.own[k - replay.first]
        return len(set(abs(step.found).tolist()) - {0.0, *abs(step.before).tolist()})

    steps = replay.wrong if replay.problem.algorithm else sorted(replay.wrong, key=shown)[::-1]
    return steps[: min(len(steps) // 2, MAX_FITTED_STEPS)]


def fits(suspect: Suspect, replay: Replay) -> list[Values]:
    """The best values, as a person might have typed them: the shortest first."""
    if not (steps := fitted_steps(replay)):
        return []
    first = _Fit(suspect, replay, steps[: len(suspect.unknowns)])
    best = min(map(first.refined, first.guesses()), key=first.miss)
    if not first.miss(best) < first.own_miss / _GAIN:
        return []
    fit = _Fit(suspect, replay, steps)
    best = min(map(fit.refined, [best, *fit.guesses()]), key=fit.miss)
    if not (fit.miss(best) < fit.own_miss / _GAIN and fit.is_determined(best)):
        return []
    enough = 3 * fit.miss(best) + fit.noise / 8
    spellings = list(dict.fromkeys(zip(*map(_shorter, best), strict=True)))
    near = (values for values in spellings if fit.miss(values) <= enough)
    shortest = [values for values, _ in zip(near, range(_TRIED_SPELLINGS), strict=False)]
    return list(dict.fromkeys([*shortest, spellings[-1]]))


def fit_of_one_step(suspect: Suspect, replay: Replay, k: int) -> float | None:
    """The value near the given one with which the step is right to rounding."""
    fit = _Fit(suspect, replay, [k])
    best = fit.refined(list(suspect.unknowns.values()))
    return float(best[0]) if fit.miss(best) <= min(fit.noise, fit.own_miss / 100) else None


@dataclass(frozen=True)
class _Fit:
    suspect: Suspect
    replay: Replay
    steps: list[int]
    tried: dict[tuple[float, ...], np.ndarray | None] = field(default_factory=dict)

    @property
    def own_miss(self) -> float:
        steps = (self.replay.own[k - self.replay.first] for k in self.steps)
        return float(np.linalg.norm([self.replay.errors(step) for step in steps]))

    @property
    def noise(self) -> float:
        return float(max(self.replay.noise[k - self.replay.first] for k in self.steps))

    def residuals(self, values: Sequence[Any]) -> np.ndarray | None:
        if (key := tuple(map(float, values))) not in self.tried:
            try:
                steps = self.replay.steps(self.suspect.problem(*map(Fraction, key)), self.steps)
                errors = np.concatenate([self.replay.errors(step) for step in steps])
                self.tried[key] = errors if np.isfinite(errors).all() else None
            except FAILURES:
                self.tried[key] = None
        return self.tried[key]

    def miss(self, values: Any) -> float:
        residuals = self.residuals(values)
        return np.inf if residuals is None else float(np.linalg.norm(residuals))

    def guesses(self) -> list[Sequence[float]]:
        given = list(self.suspect.unknowns.values())
        if len(given) > 1:
            return [given, given[::-1]]
        (value,) = given
        others = {value * factor for factor in _FACTORS}
        if self.suspect.id != "parameter":  # there are many of these, so each gets few trials
            return [given, min(([other] for other in sorted(others)), key=self.miss)]
        others |= {*(value * factor for factor in _MORE_FACTORS), *_USUAL, 1 - value}
        others |= {1 / value} if value else set()
        return [given, *sorted(([other] for other in sorted(others)), key=self.miss)[:2]]

    def refined(self, guess: Any) -> np.ndarray:
        """Gauss-Newton, until a step no longer helps."""
        values, residuals = np.array(guess, dtype=float), self.residuals(guess)
        for _ in range(25):
            shifts = np.diag(1e-7 * np.where(values == 0, 1, values))
            near = [self.residuals(values + shift) for shift in shifts]
            if residuals is None or any(each is None for each in near):
                break
            slopes = (np.array(near) - residuals).T / np.diag(shifts)
            if not np.isfinite(slopes).all():
                break
            move = np.linalg.lstsq(slopes, -residuals, rcond=None)[0]
            goal = 0.95 * np.linalg.norm(residuals)
            if not np.linalg.norm(residuals + slopes @ move) < goal:
                break
            trials = (values + share * move for share in (1, 0.5, 0.1))
            if (better := next((t for t in trials if self.miss(t) < goal), None)) is None:
                break
            values, residuals = better, self.residuals(better)
        return values

    def is_determined(self, values: np.ndarray) -> bool:
        """Not if any larger threshold would do as well, say."""
        given = np.array(list(self.suspect.unknowns.values()))
        shifts = np.diag(0.05 * np.where(abs(values) > 1e-9 * abs(given), values, given))
        least = 2 * self.miss(values) + self.noise / 8
        return all(self.miss(values + sign * shift) > least for shift in shifts for sign in (1, -1))


def _shorter(value: float) -> Iterator[Fraction]:
    """Numbers that a person might have typed, ever nearer to the value, and last the value."""
    yield Fraction(round(value))
    yield Fraction(1, round(1 / value)) if 1e-9 < abs(value) < 1 else Fraction(round(value))
    for digits in range(1, 17):
        yield Fraction(f"{value:.{digits}g}")
        yield Fraction(value).limit_denominator(min(4**digits, 10**4))
    yield Fraction(value)
