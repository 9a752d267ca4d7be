"""Constants such as ‖A‖², which are irrational in general: bounds, and exact comparisons."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from certify.analysis import large_matrices
from certify.analysis.definiteness import inertia, null_vectors, principal, symmetric
from certify.arithmetic.guesses import to_floats
from certify.arithmetic.rigorous import Rational, binary_exponent
from refimpl.arithmetic import Matrix, Scalar, Vector, current, number, sq, sqrt
from refimpl.errors import Undecided

TIGHT_BITS = 36  # the relative width of computed bounds
BISECTIONS = 40_000


@dataclass(frozen=True)
class Constant:
    """A real number in [lower, upper], where None is no bound.

    `value` is the bound that the claims use. `side(v)` is the sign of the number minus a
    rational v. `failure` is a direction, or a pair of points, that shows that no admissible
    constant exists. `domain` is where it holds, if that was not decided for the whole space.
    """

    lower: Rational
    upper: Rational
    value: Scalar = None
    side: Callable[[Rational], int] | None = None
    failure: Vector = None
    square: Constant | None = None
    domain: Any = None

    @classmethod
    def exactly(cls, given: Any) -> Constant:
        value = number(given)
        lower, upper = current().bounds(value)  # type: ignore[attr-defined]
        return cls(lower, upper, value)

    @property
    def is_exact(self) -> bool:
        return self.lower is not None and self.lower == self.upper

    def from_above(self) -> Constant:
        return replace(self, value=self.upper)

    def from_below(self) -> Constant:
        return replace(self, value=self.lower)

    def compare(self, v: Rational) -> int:
        """The sign of the number minus v."""
        if self.lower is not None and v < self.lower:
            return 1
        if self.upper is not None and v > self.upper:
            return -1
        if self.is_exact:
            return 0
        if self.side is None:
            raise Undecided("only a bound of a constant is known; give its value in [constants]")
        return self.side(v)

    def against(self, v: Scalar) -> Rational:
        """A bound of the number that compares with v just as the number itself does."""
        low, high = current().bounds(v)  # type: ignore[attr-defined]
        narrowed = self
        for _ in range(BISECTIONS):
            if narrowed.lower is not None and narrowed.lower > high:
                return narrowed.lower
            if narrowed.upper is not None and narrowed.upper < low:
                return narrowed.upper
            if narrowed is self and self.compare(low) >= 0 >= self.compare(high):
                if low == high:
                    return low
                break
            narrowed = narrowed.halved()
        raise Undecided("a parameter is too close to the end of its range")

    def halved(self) -> Constant:
        if self.lower is None or self.upper is None:
            raise Undecided("only a bound of a constant is known; give its value in [constants]")
        middle = (self.lower + self.upper) / 2
        sign = self.compare(middle)
        lower, upper = (middle if sign >= 0 else self.lower), (middle if sign <= 0 else self.upper)
        return replace(self, lower=lower, upper=upper)

    def sharpened(self, halvings: int) -> Constant:
        """With a narrower enclosure, or exact if it turns out to be a short fraction."""
        found, arithmetic = self, current()
        with suppress(Undecided):
            for _ in range(halvings if self.side and not self.is_exact else 0):
                found = found.halved()
            middle = arithmetic.fraction((found.lower + found.upper) / 2)  # type: ignore[attr-defined]
            short = number(middle.limit_denominator(2 ** (halvings // 2 + 8)))
            if self.side and found.compare(short) == 0:
                return replace(found, lower=short, upper=short)
        return found

    def times(self, factor: Any) -> Constant:
        """The number times a nonzero rational."""
        factor, sign = number(factor), 1 if factor > 0 else -1
        ends = [None if end is None else factor * end for end in (self.lower, self.upper)][::sign]
        return Constant(ends[0], ends[1], side=lambda v: sign * self.compare(v / factor))

    def plus(self, term: int) -> Constant:
        ends = [None if end is None else end + term for end in (self.lower, self.upper)]
        return Constant(ends[0], ends[1], side=lambda v: self.compare(v - term))

    def reciprocal(self) -> Constant | None:
        """1 over a number that is not negative. None stands for infinity."""
        if self.upper is not None and self.upper <= 0:
            return None
        lower = number(0) if self.upper is None else 1 / self.upper
        upper = 1 / self.lower if self.lower is not None and self.lower > 0 else None
        return Constant(lower, upper, side=lambda v: -self.compare(1 / v) if v > 0 else 1)

    def root(self) -> Constant:
        arithmetic: Any = current()
        roots = [sqrt(max(end, number(0))) for end in (self.lower, self.upper)]
        lower, upper = arithmetic.bounds(roots[0])[0], arithmetic.bounds(roots[1])[1]
        if lower != upper:
            grid = binary_exponent(upper) - TIGHT_BITS - 4
            lower = max(arithmetic.on_grid(lower, grid) - number(2) ** grid, number(0))
            upper = arithmetic.on_grid(upper, grid) + number(2) ** grid
        return Constant(
            lower, upper, side=lambda v: self.compare(v * v) if v >= 0 else 1, square=self
        )

    def squared(self) -> Constant:
        """The square of a number that is not negative."""
        ends = [None if end is None else end * end for end in (self.lower, self.upper)]
        return self.square or Constant(ends[0], ends[1])

    def over(self, other: Constant) -> Constant | None:
        """The number over one that is not negative. None stands for infinity."""
        if (inverse := other.reciprocal()) is None:
            return None
        if inverse.is_exact:
            return self.times(inverse.lower)
        if self.is_exact:
            return inverse.times(self.lower) if self.lower != 0 else self
        if self.lower is None or self.lower < 0:
            return Constant(
                None, self.upper if self.upper is not None and self.upper <= 0 else None
            )

        def side(v: Rational) -> int:
            a, b = self, inverse
            for _ in range(1_000):
                a, b = a.halved(), b.halved()
                if not a.lower * b.lower <= v <= a.upper * b.upper:
                    return 1 if v < a.lower * b.lower else -1
            raise Undecided("a parameter is too close to the end of its range")

        bounded = self.upper is not None and inverse.upper is not None
        upper = self.upper * inverse.upper if bounded else None
        return Constant(self.lower * inverse.lower, upper, side=side)


def largest_eigenvalue(M: Matrix, N: Matrix = None) -> Constant:
    """The least c with cN - M semidefinite, for symmetric M and definite N (by default I)."""
    if N is None and (found := _from_doubles(large_matrices.largest_eigenvalue, M)):
        return found
    arithmetic: Any = current()
    N = arithmetic.identity(M.shape[0]) if N is None else N

    def side(c: Rational) -> int:
        return -inertia(c * N - M).sign

    def is_root(c: Rational) -> bool:
        """A rank is much cheaper than the inertia of a nearly singular matrix."""
        return len(arithmetic.independent_rows(c * N - M)) < M.shape[0] and side(c) == 0

    guess, scale = _float_guess(M, N)
    pairs = enumerate(zip(arithmetic.nonzeros(M), arithmetic.nonzeros(N), strict=True))
    diagonal = max(arithmetic.rational(m.get(i, 0) / n[i]) for i, (m, n) in pairs)
    simple = number(arithmetic.fraction(guess).limit_denominator(10**6))
    width = scale / 2 ** (TIGHT_BITS + 4)
    for candidate in dict.fromkeys([number(0), diagonal, simple]):
        with suppress(Undecided):
            if abs(candidate - guess) <= width and is_root(candidate):
                return Constant(candidate, candidate, side=side)
    guess = arithmetic.on_grid(guess, binary_exponent(width) - 2)
    while side(guess - width) < 0 or side(guess + width) > 0:
        width *= 256
    found = Constant(guess - width, guess + width, side=side)
    with suppress(Undecided):
        if found.lower < 0 < found.upper and is_root(number(0)):
            return Constant(number(0), number(0), side=side)
        for _ in range(BISECTIONS):
            if (found.upper - found.lower) * 2**TIGHT_BITS <= abs(found.upper):
                break
            found = found.halved()
    return found


def _from_doubles(enclose: Callable[[Matrix], Any], M: Matrix) -> Constant | None:
    """None if exact arithmetic is to do the work: M is small, or doubles leave the sign open."""
    is_too_large = min(M.shape) > large_matrices.MAX_DENSE
    found = None
    if large_matrices.is_large(M):
        with suppress(Undecided):
            found = enclose(M)
    if found and (is_too_large or found.lower == found.upper or found.lower * found.upper > 0):
        return Constant(found.lower, found.upper, side=found.side)
    if is_too_large:
        raise Undecided(large_matrices.TOO_LARGE)
    return None


def is_large_and_monotone(M: Matrix) -> bool:
    """False unless the form or the doubles of a large M show it."""
    return large_matrices.is_large(M) and large_matrices.is_semidefinite(symmetric(M))


def of_large_matrix(property: str, M: Matrix) -> Constant | None:
    """The best constant of x ↦ Mx, if M is large and its doubles show it."""
    if not large_matrices.is_large(M):
        return None
    if property == "strongly-monotone":
        eta = largest_eigenvalue(-symmetric(M)).times(-1).from_below()
        return eta if eta.lower >= 0 else None
    is_semidefinite = M.T is M and large_matrices.is_semidefinite(M)
    if property == "lipschitz":
        return (largest_eigenvalue(M) if is_semidefinite else squared_norm(M).root()).from_above()
    if property == "cocoercive" and is_semidefinite:
        return (beta := largest_eigenvalue(M).reciprocal()) and beta.from_below()
    return None


def _float_guess(M: Matrix, N: Matrix) -> tuple[Rational, Rational]:
    """The eigenvalue in floats, and a power of two at the scale of its error."""
    (m, m_scale), (n, n_scale) = to_floats(M), to_floats(N)
    values = np.ones(1)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        factor = np.linalg.inv(np.linalg.cholesky(n))
        found = np.linalg.eigvalsh(factor @ m @ factor.T)
        values = found if np.isfinite(found).all() else values
    size = number(2) ** binary_exponent(Fraction(np.abs(values).max() or 1))
    return number(Fraction(values[-1])) * m_scale / n_scale, size * m_scale / n_scale


def squared_norm(A: Matrix) -> Constant:
    """λ_A = ‖A‖²."""
    if found := _from_doubles(large_matrices.squared_norm, A):
        return found.from_above()
    rows, columns = A.shape
    return largest_eigenvalue(A @ A.T if rows < columns else A.T @ A).from_above()


def matrix_norm(M: Matrix) -> Constant:
    """‖M‖, the Lipschitz constant of x ↦ Mx."""
    return of_large_matrix("lipschitz", M) or squared_norm(M).root().from_above()


def strong_monotonicity(M: Matrix) -> Constant:
    """The largest η with ⟨Md, d⟩ >= η‖d‖²."""
    eta = largest_eigenvalue(-symmetric(M)).times(-1).from_below()
    return eta if eta.lower > 0 else replace(eta, failure=inertia(symmetric(M)).direction)


def cocoercivity(M: Matrix) -> Constant | None:
    """The largest β with ⟨Md, d⟩ >= β‖Md‖². None stands for infinity, when M = 0.

    If no β > 0 will do, `failure` is a d with Md ≠ 0 and ⟨Md, d⟩ <= 0.
    """
    if found := of_large_matrix("cocoercive", M):
        return found
    arithmetic, S, zero = current(), symmetric(M), number(0)
    sign, direction = inertia(S)
    flat = null_vectors(S) if sign == 0 else []
    failure = direction if sign < 0 else next((d for d in flat if sq(M @ d) > 0), None)
    if failure is not None:
        return Constant(zero, zero, zero, failure=failure)
    if not (kept := arithmetic.independent_rows(S)):
        return None
    blocks = (principal(arithmetic.rows(matrix), kept) for matrix in (M.T @ M, S))
    beta = largest_eigenvalue(*blocks).reciprocal()
    assert beta is not None
    return beta.from_below()
