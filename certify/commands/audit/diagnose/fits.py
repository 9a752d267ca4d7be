"""Fit the parameter values that a trace was made with."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from certify.commands.audit.diagnose.floats import FAILURES, transitions
from certify.engine.problem import InK, Problem, Recipe, recipes, rewritten
from certify.formats.problems import parameter_fields
from certify.formats.traces import Trace
from refimpl import parts
from refimpl.arithmetic import FLOAT64, Scalar, number

_STEPS = 6  # that a fit looks at, from the first bad one on
_MAX_PART_NUMBERS = 6
_MAX_REBUILT_STEPS = 200
MAX_TRIALS = 1_500  # of values, in all; fewer in a high dimension, where each costs more
_LEAST_TRIALS = 200
_FACTORS = (0.5, 2, 0.9, 1.1, 0.25, 4, 0.1, 10, 0.01, 100, -1)
_USUAL = (0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9, 1, 1.5, 2)
_PART_NUMBERS: dict[Any, dict[str, int | None]] = {  # with their defaults
    parts.Prox: {"step": 1},
    parts.Resolvent: {"step": 1},
    parts.EquilibriumResolvent: {"step": 1},
    parts.Relaxation: {"alpha": None},
    parts.L1Norm: {"weight": 1},
    parts.L2Norm: {"weight": 1},
    parts.Huber: {"delta": None},
    parts.Ball: {"radius": None},
    parts.L1Ball: {"radius": None},
    parts.Simplex: {"total": 1},
}


class Fit(NamedTuple):
    values: dict[str, str]
    text: str
    problem: Problem


@dataclass(frozen=True)
class _Scaled(InK):
    factor: Any

    def __call__(self, k: int) -> Scalar:
        return number(self.factor) * super().__call__(k)


@dataclass(frozen=True)
class _Knob:
    """One number of a problem that may have had another value."""

    name: str
    owner: Recipe
    key: str
    given: float
    argument: Callable[[Fraction], Any]
    sentence: str  # with a place for the value


def fitted(problem: Problem, trace: Trace, bad: int) -> Iterator[list[Fit]]:
    """For each number, and then each pair of parameters, the best values, the shortest first."""
    steps = range(bad, min(bad + _STEPS, trace.rows - (problem.algorithm is not None)))
    if len(trace.state) < len(problem.sizes) and bad > _MAX_REBUILT_STEPS:
        return
    parameters = list(_parameters(problem, trace))
    singles = [*parameters, *list(_part_numbers(problem))[:_MAX_PART_NUMBERS]]
    pairs = [pair for pair in combinations(parameters, 2) if pair[0].key != pair[1].key]
    # Running out of trials only leaves a cause unnamed.
    trials = iter(range(max(MAX_TRIALS * 10 // max(10, *problem.sizes), _LEAST_TRIALS)))
    for knobs in [*zip(singles), *pairs]:
        if fits := _Search(problem, trace, steps, knobs, trials).fits():
            yield fits


def _constant(value: Fraction) -> Recipe:
    return Recipe(number, {"value": value})


def _parameters(problem: Problem, trace: Trace) -> Iterator[_Knob]:
    fields = parameter_fields(problem.algorithm) if problem.algorithm else {}
    for name, declared in fields.items():
        if str(declared.type) != "Parameter" or name in trace.parameters:
            continue
        given, place = problem.recipe.arguments.get(declared.name), (problem.recipe, declared.name)
        if isinstance(given, InK):

            def scaled(factor: Fraction, given: InK = given) -> InK:
                return _Scaled(given.formula, factor)

            sentence = f"the constant {name} = {{}} in place of its schedule"
            yield _Knob(name, *place, given(0), _constant, sentence)
            yield _Knob(f"{name} factor", *place, 1, scaled, f"{{}} times the scheduled {name}")
        else:
            value = given.arguments["value"] if given else declared.default
            yield _Knob(name, *place, FLOAT64.number(value), _constant, _in_place_of(name, value))


def _part_numbers(problem: Problem) -> Iterator[_Knob]:
    for recipe in dict.fromkeys(recipes(problem.recipe)):
        for key, default in _PART_NUMBERS.get(recipe.build, {}).items():
            value = recipe.arguments.get(key, default)
            yield _Knob(key, recipe, key, FLOAT64.number(value), Fraction, _in_place_of(key, value))


def _in_place_of(name: str, value: Any) -> str:
    exact = value if isinstance(value, Fraction | int) else Fraction(f"{FLOAT64.number(value):.6g}")
    return f"{name} = {{}} in place of {_text(Fraction(exact))}"


def _text(value: Fraction) -> str:
    decimal = repr(float(value)).removesuffix(".0")
    return decimal if Fraction(decimal) == value or value.denominator > 10**6 else str(value)


@dataclass(frozen=True)
class _Search:
    problem: Problem
    trace: Trace
    steps: range
    knobs: Sequence[_Knob]
    trials: Iterator[int]  # those that are left, to all searches together
    tried: dict[tuple[Any, ...], np.ndarray | None] = field(default_factory=dict)

    def turned(self, values: Sequence[Any]) -> Problem:
        def change(recipe: Recipe) -> dict[str, Any]:
            pairs = zip(self.knobs, values, strict=True)
            return {k.key: k.argument(Fraction(v)) for k, v in pairs if k.owner is recipe}

        return replace(self.problem, recipe=rewritten(self.problem.recipe, change))

    def residuals(self, values: Sequence[Any]) -> np.ndarray | None:
        if (key := tuple(map(float, values))) not in self.tried:
            self.tried[key] = self._trial(key)
        return self.tried[key]

    def _trial(self, values: Sequence[float]) -> np.ndarray | None:
        if not np.isfinite(values).all() or next(self.trials, None) is None:
            return None
        try:
            steps = list(transitions(self.turned(values), self.trace, self.steps))
        except FAILURES:
            return None
        scaled = [(c - b) / (np.abs([a, c]).max() or 1) for a, b, c in steps]
        return np.concatenate(scaled) if steps and np.isfinite(scaled).all() else None

    def miss(self, values: Any) -> float:
        residuals = self.residuals(values)
        return np.inf if residuals is None else float(np.linalg.norm(residuals))

    def guesses(self) -> list[Sequence[float]]:
        given = [knob.given for knob in self.knobs]
        if len(given) > 1:
            return [given, given[::-1]]
        inverse = [1 / given[0]] if given[0] else []
        others = {*(given[0] * factor for factor in _FACTORS), *_USUAL, 1 - given[0], *inverse}
        return [given, *sorted(([value] for value in sorted(others)), key=self.miss)[:2]]

    def refined(self, guess: Sequence[float]) -> np.ndarray:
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
            trials = (values + share * move for share in (1, 0.5, 0.1))
            if (better := next((t for t in trials if self.miss(t) < goal), None)) is None:
                break
            values, residuals = better, self.residuals(better)
        return values

    def fits(self) -> list[Fit]:
        """Nothing, unless other values take away most of the error."""
        best = min(map(self.refined, self.guesses()), key=self.miss)
        least, given = self.miss(best), [knob.given for knob in self.knobs]
        if not least < self.miss(given) / 20:
            return []
        enough = 3 * least + 4 * float(self.trace.precision.unit)
        nearby = list(dict.fromkeys(zip(*map(_shorter, best), strict=True)))
        short = next((values for values in nearby if self.miss(values) <= enough), nearby[-1])
        return [self.fit(values) for values in dict.fromkeys([short, nearby[-1]])]

    def fit(self, values: Sequence[Fraction]) -> Fit:
        texts = {knob.name: _text(value) for knob, value in zip(self.knobs, values, strict=True)}
        clauses = " and ".join(knob.sentence.format(texts[knob.name]) for knob in self.knobs)
        return Fit(texts, f"Another parameter value: the code uses {clauses}.", self.turned(values))


def _shorter(value: float) -> Iterator[Fraction]:
    """Numbers that a person might have typed, ever nearer to the value, and last the value."""
    yield Fraction(round(value))
    for digits in range(1, 17):
        yield Fraction(f"{value:.{digits}g}")
        yield Fraction(value).limit_denominator(min(4**digits, 10**4))
    yield Fraction(value)
