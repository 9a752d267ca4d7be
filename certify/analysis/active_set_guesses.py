"""Guess in floats which entries of a large problem's solution rest on a kink. Nothing is proved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from certify.arithmetic.deferred import enclosed, float_matrix
from certify.arithmetic.eigenvalues import stretched_vector
from certify.arithmetic.rigorous import rigorous
from refimpl.arithmetic import FLOAT64

if TYPE_CHECKING:
    from certify.analysis.active_sets import Inclusion

MAX_FREE = 4_000  # entries
MAX_WORK = 4e9  # multiplications in the float iteration
MAX_STEPS = 20_000
NEWTON_STEPS = 8


@dataclass
class Guess:
    x: np.ndarray
    at_lower: np.ndarray
    at_upper: np.ndarray
    is_free: np.ndarray


class FloatSearch:
    """The problem in doubles."""

    def __init__(self, problem: Inclusion) -> None:
        self.problem, gram = problem, problem.M.form.gram
        self.factor = gram and float(rigorous().fraction(gram[0]))
        self.matrix = float_matrix(gram[1] if gram else problem.M)
        self.q, self.weights = (enclosed(v).mid[:, 0] for v in (problem.q, problem.weights))
        sides = (getattr(side, "given", side) for side in (problem.lower, problem.upper))
        self.lower, self.upper = map(FLOAT64.vector, sides)
        v = stretched_vector(self.matrix)
        stretch = np.linalg.norm(self._slope(v) - self.q) / np.linalg.norm(v)
        self.step = (0.9 if problem.M.form.is_symmetric else 0.5) / (stretch or 1)

    def _slope(self, x: np.ndarray) -> np.ndarray:
        image = self.matrix.mid @ x
        return (image if self.factor is None else self.factor * (image @ self.matrix.mid)) + self.q

    def _stepped(self, x: np.ndarray, slope: np.ndarray) -> np.ndarray:
        v, reach = x - self.step * slope, self.step * self.weights
        return np.clip(v - np.clip(v, -reach, reach), self.lower, self.upper)

    def _iterates(self) -> Iterator[np.ndarray]:
        """FISTA with restarts, or the extragradient method if M is not symmetric."""
        x = y = np.clip(np.zeros(len(self.q)), self.lower, self.upper)
        for run in (count() for _ in count()):
            for k in run:
                following = self._stepped(y, self._slope(y))
                if not self.problem.M.form.is_symmetric:
                    x = y = self._stepped(y, self._slope(following))
                    yield x
                    continue
                is_uphill = (y - following) @ (following - x) > 0
                x, y = following, following + (not is_uphill) * k / (k + 3) * (following - x)
                yield x
                if is_uphill:
                    break

    def guesses(self) -> Iterator[Guess]:
        """After 50, 100, 200 steps and so on, Newton's method tries to finish."""
        iterates, taken, free = self._iterates(), 0, np.inf
        most = min(MAX_STEPS, max(400, MAX_WORK / (2 * self.matrix.mid.size + 30 * len(self.q))))
        while taken < most:
            with np.errstate(all="ignore"):
                for _ in range(taken or 50):
                    x, taken = next(iterates), taken + 1
                guess = self._finished(x) if np.isfinite(x).all() else None
            if guess:
                yield guess
            before, free = free, int(np.count_nonzero(self._pieces(x).is_free))
            if not np.isfinite(x).all() or free > max(MAX_FREE, 0.8 * before):
                return

    def _pieces(self, x: np.ndarray) -> Guess:
        at_lower, at_upper = x <= self.lower, x >= self.upper
        return Guess(
            x, at_lower, at_upper, ~(at_lower | at_upper | ((x == 0) & (self.weights > 0)))
        )

    def _finished(self, x: np.ndarray) -> Guess | None:
        """Solve for the free entries, until a step from there leaves the same ones free."""
        gram = self.problem.M.form.gram
        most = min(MAX_FREE, gram[1].shape[0] if gram else MAX_FREE)
        for _ in range(NEWTON_STEPS):
            guess, signs = self._pieces(x.copy()), np.sign(x) * (self.weights > 0)
            free = np.flatnonzero(guess.is_free)
            if len(free) > most or (len(free) and (block := self.problem.block(free)) is None):
                return None
            for _ in range(2 * bool(len(free))):
                residual = (self._slope(guess.x) + self.weights * signs)[free]
                try:
                    guess.x[free] -= np.linalg.solve(block.mid, residual)  # type: ignore[union-attr]
                except np.linalg.LinAlgError:
                    return None
            x = self._stepped(guess.x, self._slope(guess.x))
            is_same = (self._pieces(x).is_free == guess.is_free).all()
            if is_same and (np.sign(x) * (self.weights > 0) == signs).all():
                return guess
        return None
