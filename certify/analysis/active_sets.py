"""Enclose the solution of a large problem: a float solve, and an interval test on its active set.

The problem is 0 ∈ Mx + q + ∂g(x), where g is a weighted l1 norm plus the indicator of a box. That
covers the LASSO, the elastic net, nonnegative least squares and quadratic programs on a box.
Each entry of a solution either rests on a kink of g, or is free, with a known slope of g. Once
floats have guessed which, the free entries solve a linear system.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from certify.analysis.active_set_guesses import FloatSearch, Guess
from certify.analysis.large_matrices import is_large
from certify.arithmetic.deferred import as_balls, enclosed, float_matrix
from certify.arithmetic.doubles import UP, Enclosed, FloatMatrix, nearest
from certify.arithmetic.exact import FIRST_BITS
from certify.arithmetic.rigorous import rigorous
from certify.arithmetic.stored import Numbers
from certify.parts import describe
from refimpl.arithmetic import (
    Vector,
    entries,
    is_infinite,
    is_vector,
    number,
    total,
    vector,
)
from refimpl.parts import Operator

REFINEMENTS = 12  # each gains some 40 bits, for a higher rung of the precision ladder


def zeros_of(operators: Sequence[Operator], n: int) -> Iterator[Vector]:
    """A proved zero of the operators' sum, if it has this form and a large matrix."""
    problem = Inclusion.of(operators, n)
    if problem is None:
        return
    for x in FloatSearch(problem).guesses():
        with np.errstate(all="ignore"):
            found = problem.enclose(x)
        if found is not None:
            yield found
            return


@dataclass
class Inclusion:
    M: Any
    q: Vector
    weights: Vector
    lower: list[Any]  # exact, or infinite floats
    upper: list[Any]

    @classmethod
    def of(cls, operators: Sequence[Operator], n: int) -> Inclusion | None:
        forms, weights, boxes = [], [], []
        for operator in operators:
            potential = describe(operator, n).potential()
            terms: list[Any] = describe(potential, n).terms() if potential else [operator]
            for term in terms:
                if kinks := describe(term, n).entrywise():
                    weights.append(kinks.weight)
                    boxes += [kinks[1:]] if kinks.lower is not None else []
                elif form := term.gradient_form(n) if potential else term.affine_form(n):
                    forms.append(form)
                else:
                    return None
        if len(boxes) > 1 or not any(is_large(M) for M, _ in forms):
            return None
        lower, upper = boxes[0] if boxes else ([-np.inf] * n, [np.inf] * n)
        ones = vector(Numbers(np.ones(n)))
        each = [w if is_vector(w) else w * ones for w in weights or [0]]
        M, q = (total(part) for part in zip(*forms, strict=True))
        bounds = (a for side in (lower, upper) if not hasattr(side, "given") for a in side)
        is_rational = all(is_infinite(a) or rigorous().is_exact(a) for a in bounds)
        return cls(M, q, total(each), lower, upper) if is_rational and is_large(M) else None

    def block(self, free: np.ndarray) -> FloatMatrix | None:
        """M on these rows and columns."""
        if not self.M.form.gram:
            return _part(float_matrix(self.M), free, free)
        factor, A = self.M.form.gram
        columns = _part(A.floats, slice(None), free, filled=False)
        gram = columns.T.times(columns)
        scaled = gram and gram.scaled(nearest(factor))
        return scaled and _part(scaled, slice(None), slice(None))

    def enclose(self, guess: Guess) -> Vector | None:
        """A solution near the guess, with the same entries on the same kinks."""
        free, signs = np.flatnonzero(guess.is_free), np.sign(guess.x)
        kinks = [
            low if at_low else high if at_high else number(a)
            for low, high, at_low, at_high, a in zip(
                self.lower,
                self.upper,
                guess.at_lower,
                guess.at_upper,
                guess.x.tolist(),
                strict=True,
            )
        ]
        centre, error = vector(kinks), np.zeros(len(kinks))
        slopes = rigorous().times(self.weights, vector(signs.astype(int).tolist()))
        if len(free):
            if (block := self.block(free)) is None:
                return None
            inverse = np.linalg.inv(block.mid)
            residual = enclosed(self.M @ centre + self.q + slopes)
            for _ in range(REFINEMENTS if rigorous().bits > FIRST_BITS else 0):
                error[free] = inverse @ residual.mid[free, 0]
                centre -= vector(error.tolist())
                residual = enclosed(vector(entries(self.M @ centre + self.q + slopes)))
            error[free] = _error_bound(block, inverse, residual.size[free, 0])
        if not np.isfinite(error).all():
            return None
        offsets = entries(as_balls(Enclosed(np.zeros(len(error)), error)))
        x = [a + b for a, b in zip(entries(centre), offsets, strict=True)]
        return vector(x) if self._is_solution(x, guess.is_free, signs) else None

    def _is_solution(self, x: list[Any], is_free: np.ndarray, signs: np.ndarray) -> bool:
        """Whether each free entry is inside its piece, and each other's pull is met by its kink."""
        pulls = enclosed(-(self.M @ vector(x) + self.q))
        if not np.isfinite(pulls.rad).all():
            return False

        def is_at_most(a: Any, b: Any) -> bool:
            return is_infinite(a) or is_infinite(b) or rigorous().signs(b - a)[0] >= 0

        rows = zip(x, entries(as_balls(pulls)), entries(self.weights), strict=True)
        for i, (value, pull, weight) in enumerate(rows):
            low, high = self.lower[i], self.upper[i]
            holds = is_at_most(low, value) and is_at_most(value, high)
            if is_free[i]:
                holds &= is_at_most(weight, 0) or (
                    signs[i] and is_at_most(0, int(signs[i]) * value)
                )
            else:
                least, most = (weight if value > 0 else -weight), (-weight if value < 0 else weight)
                holds &= (not is_infinite(low) and value == low) or is_at_most(least, pull)
                holds &= (not is_infinite(high) and value == high) or is_at_most(pull, most)
            if not holds:
                return False
        return True


def _part(matrix: FloatMatrix, rows: Any, columns: Any, filled: bool = True) -> FloatMatrix:
    def cut(table: Any) -> Any:
        part = table[:, columns][rows]
        return part.toarray() if filled and not isinstance(part, np.ndarray) else part

    return FloatMatrix(cut(matrix.mid), None if matrix.rad is None else cut(matrix.rad))


def _error_bound(J: FloatMatrix, Y: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """An e with |Y|·residual + |I - YJ|·e < e, or nan.

    Then J is invertible, and |J⁻¹r| < e for every r within the residual (Krawczyk).
    """
    leak = J.leak(Y)
    bound = first = UP * (np.abs(Y) @ residual) + 2.0**-990
    for _ in range(4):
        bound = 1.25 * (first + leak @ bound)
    return bound if (1.125 * (first + leak @ bound) < bound).all() else np.full(len(Y), np.nan)
