"""Find the subgradients that a recorded step took.

Floats only propose them. Each proposal is then judged as any step is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, Array
from certify.commands.audit.kinks.boxes import no_subgradient_fits
from certify.commands.audit.kinks.choice import Choice, Place
from certify.commands.audit.read.chunks import Chunk
from certify.commands.audit.step.steppers import method_of, take_step
from refimpl.arithmetic import FLOAT64
from refimpl.driver import Record

Judgement = Any  # of one step, as `compare.conformity` makes it

_ROOM = 16  # times the tolerance: only a step that every subgradient misses by more is refuted
_SEARCHES = 3  # the subgradient at one kink may lead to another kink
_USUAL_COEFFICIENTS = (1 / 2, 0.0, 1.0, 1 / 4, 3 / 4)  # most programs treat all kinks alike
_RANDOM_STARTS = 3
_STOPPING = {"xtol": 4 * DOUBLE, "ftol": 4 * DOUBLE, "gtol": 1e-3, "max_nfev": 40}
_FAR = 1e20  # the miss of a step that cannot be taken
_SHORT = 1_000  # the largest denominator of a coefficient that a program may have typed


class Kinks:
    """The kinks of one step. `judge` judges that step with the Choice in scope."""

    def __init__(self, judge: Callable[[], Judgement], scale: float) -> None:
        self.judge, self.choice = judge, Choice(scale)
        with self.choice.taken():
            self.tried = [judge()]
        self.problem, self.row = self.tried[0].stepper.problem, self.tried[0].chunk
        self.unmoved = bool(self.tried[0].screen.unmoved[0])

    def __bool__(self) -> bool:
        return bool(self.choice.met)

    def fitting(self) -> Judgement | None:
        """The judgement with true subgradients that explain the step, if any are found."""
        for _ in range(_SEARCHES):
            known = len(self.choice.met)
            for coefficients in self._likely_coefficients():
                chosen = replace(self.choice, coefficients=coefficients, is_concave=False)
                with chosen.taken():
                    self.tried.append(judgement := self.judge())
                if judgement.conforms(0) and not (chosen.is_concave or chosen.is_implicit):
                    return judgement
            if len(self.choice.met) == known:
                break
        return None

    def limits(self) -> list[float]:
        """The rounding bound depends on the subgradient, so these leave room for another's."""
        bounds = np.array([each.screen.widest[:, 0] for each in self.tried])
        largest = np.where(bounds < np.inf, bounds, -1).max(axis=0)
        return np.where(largest < 0, np.inf, _ROOM * largest).tolist()

    def none_fits(self) -> bool:
        """Whether it is proved that no subgradient explains the step."""
        if any(each.screen.ties_matter(0) for each in self.tried):
            return False  # at a tie that is no kink, which the boxes do not follow
        return no_subgradient_fits(self.problem, self.row, self.choice, self.unmoved, self.limits())

    def _likely_coefficients(self) -> Iterator[dict[Place, Fraction]]:
        """Candidates for the kinks met so far, each a better fit than the last."""
        places, size = list(self.choice.met), self.row.sizes()[0] or 1.0
        state = tuple(column.values[0] for column in self.row.before)
        with FLOAT64:
            method = self.row.with_parameters(method_of(self.problem))

        def named(coefficients: Array) -> dict[Place, Fraction]:
            return dict(zip(places, map(Fraction, coefficients.tolist()), strict=True))

        def misses(coefficients: Array) -> Array:
            try:
                with (
                    FLOAT64,
                    replace(self.choice, coefficients=named(coefficients), met={}).taken(),
                ):
                    record = take_step(method, self.row.first, state, self.unmoved)
            except (ArithmeticError, ValueError):  # the second if a coefficient is nan
                return np.full_like(_misses(None, self.row), _FAR)
            roundings = _misses(record, self.row) / size / DOUBLE
            return np.nan_to_num(roundings, nan=_FAR).clip(-_FAR, _FAR)

        for coefficients in map(named, _better_fits(misses, len(places))):
            yield coefficients
            if self.choice.scale < 1:  # no double is near enough for a finer trace
                yield {
                    place: coefficient.limit_denominator(_SHORT)
                    for place, coefficient in coefficients.items()
                }


def _better_fits(misses: Callable[[Array], Array], count: int) -> Iterator[Array]:
    """Ever better fits. `misses` gives the residuals, in rounding units of the state."""
    with np.errstate(all="ignore"):
        sizes = {
            coefficient: math.hypot(*misses(np.full(count, coefficient)))
            for coefficient in _USUAL_COEFFICIENTS
        }
    usual = [np.full(count, coefficient) for coefficient in sorted(sizes, key=sizes.__getitem__)]
    yield usual[0]
    from scipy.optimize import least_squares

    # A short step moves by few roundings, and then its slopes need long differences. scipy's are
    # relative, so it is given 1 + coefficient.
    difference = np.clip(max(1.0, *sizes.values()) ** -0.5, 1e-8, 0.1)
    options = {"bounds": (1, 2), "diff_step": difference, **_STOPPING}
    least = min(sizes.values()) ** 2 / 2
    for start in [
        usual[0],
        *_central_coefficients(count),
        *usual[1:],
        *_random_coefficients(count),
    ]:
        raised = start + 1
        for method in ("dogbox", "trf"):  # the first ends on a bound exactly, but may stick there
            with np.errstate(all="ignore"):
                fit = least_squares(lambda r: misses(r - 1), raised, method=method, **options)
            if not np.isfinite(raised := fit.x).all():
                break
            if fit.cost < least / 2:
                least = fit.cost
                yield raised - 1


def _central_coefficients(count: int) -> list[Array]:
    """Well inside a subdifferential: of a norm, on either side of 0, and of a maximum."""
    reach = 1 / (4 * math.sqrt(count))
    return [
        np.full(count, coefficient)
        for coefficient in (1 / 2 + reach, 1 / 2 - reach, 1 / (count + 1))
    ]


def _random_coefficients(count: int) -> Array:
    return np.random.default_rng(0).random((_RANDOM_STARTS, count))


def _misses(record: Record, row: Chunk) -> Array:
    """A point that the trace leaves blank, or that the step does not compute, is no miss."""
    misses = []
    for name, column in row.found.items():
        found, due = column.values[0], getattr(record, name, None)
        misses.append(np.where(np.isnan(found), 0, found - (found if due is None else due)))
    return np.concatenate(misses)
