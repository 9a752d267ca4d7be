"""Norms and eigenvalues of a problem's large matrices, from their doubles.

Each enclosure comes in stages. A later one is computed only if a comparison needs it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from certify.arithmetic import eigenvalues
from certify.arithmetic.deferred import as_balls, enclosed
from certify.arithmetic.deferred_matrices import DeferredMatrix
from certify.arithmetic.doubles import Enclosed
from certify.arithmetic.rigorous import Rational, rigorous
from refimpl.arithmetic import Matrix, Scalar, Vector, number, sq, vector
from refimpl.errors import Undecided
from refimpl.parts.memo import remembered

MAX_DENSE = 5_000  # rows of a matrix whose eigenvalues are computed
QUICK_DENSE = 1_500  # beyond this, a sparse matrix gets a coarse bound first
TOO_LARGE = "the matrix is too large for more than a bound of its eigenvalues"
Ends = tuple[Rational, Rational]
_in_doubles = ContextVar("in doubles", default=False)


@contextmanager
def in_doubles_only() -> Iterator[None]:
    """For a caller that tolerates the last digits: what doubles leave open is Undecided."""
    token = _in_doubles.set(True)
    try:
        yield
    finally:
        _in_doubles.reset(token)


def is_large(matrix: Matrix) -> bool:
    return isinstance(matrix, DeferredMatrix) and min(matrix.shape) > 1


class Staged:
    """A number between `lower` and `upper`, the ends of its first stage.

    `exactly` gives its side of a rational where the last stage does not.
    """

    def __init__(self, stages: Iterator[Ends | None], exactly: Callable[[Rational], int]) -> None:
        if (first := next(stages, None)) is None:
            raise Undecided(TOO_LARGE)
        self.lower, self.upper = self._ends = first
        self._stages, self._exactly = stages, exactly

    def side(self, v: Rational) -> int:
        """The sign of the number minus v."""
        while self._ends[0] <= v <= self._ends[1]:
            if self._ends[0] == self._ends[1]:
                return 0
            if (finer := next(self._stages, None)) is None:
                if _in_doubles.get():
                    raise Undecided("a parameter is too close to the end of its range")
                return self._exactly(v)
            self._ends = max(self._ends[0], finer[0]), min(self._ends[1], finer[1])
        return 1 if v < self._ends[0] else -1


def squared_norm(A: Any) -> Staged:
    def staged() -> Staged:
        B = A if A.shape[0] >= A.shape[1] else A.T  # so that BᵀB is the smaller Gram matrix
        gram = B.T @ B
        return Staged(_stages_of_norm(B, gram), lambda c: _exact_side(gram, c))

    return remembered(A, "squared_norm", 0, staged)


def largest_eigenvalue(S: Any) -> Staged:
    """Of a symmetric matrix."""

    def staged() -> Staged:
        factor, A = S.form.gram or (None, None)
        if factor is not None and factor > 0:
            square = squared_norm(A)
            ends = factor * square.lower, factor * square.upper
            return Staged(iter([ends]), lambda c: square.side(c / factor))
        if A is not None and (factor == 0 or A.shape[0] < A.shape[1]):
            return Staged(iter([(number(0), number(0))]), int)
        return Staged(_stages(S, lambda v: _quotient(S, v)), lambda c: _exact_side(S, c))

    return remembered(S, "largest_eigenvalue", 0, staged)


def _stages_of_norm(B: Any, gram: Any) -> Iterator[Ends | None]:
    is_sparse = not isinstance(B.floats.mid, np.ndarray)
    if B.shape[1] > (QUICK_DENSE if is_sparse else MAX_DENSE):
        with np.errstate(all="ignore"):
            v = eigenvalues.stretched_vector(B.floats)
            upper = B.form.squared_norm_bound or eigenvalues.squared_norm_by_sizes(B.floats)
            image = B.floats @ Enclosed.point(v)
            least = np.maximum(np.abs(image.mid) - image.rad, 0)
            lower = float(least @ least / (v @ v)) * (1 - 2.0**-20)
        if np.isfinite([lower, float(upper)]).all():
            yield number(lower if lower > 1e-250 else 0), number(upper)
    yield from _stages(gram, lambda v: sq(_accurately(B, v)) / sq(vector(v.tolist())))


def _quotient(S: Any, v: np.ndarray) -> Scalar:
    exact = vector(v.tolist())
    return exact @ _accurately(S, v) / sq(exact)


def _accurately(A: Any, v: np.ndarray) -> Vector:
    return as_balls(eigenvalues.accurate_product(A.floats, v))


def _stages(S: Any, quotient: Callable[[np.ndarray], Scalar]) -> Iterator[Ends | None]:
    """A Rayleigh quotient θ is a lower bound. If the residual is ρ, and the other eigenvalues are
    at most μ < θ, then θ + ρ²/(θ - μ) is an upper bound (Temple). First in doubles, then exactly.
    """
    if S.shape[0] > MAX_DENSE or not np.isfinite(S.floats.norm):
        return
    with np.errstate(all="ignore"):
        top = eigenvalues.top(S.floats)
    v, bounds = vector(top.vector.tolist()), rigorous().bounds
    theta = quotient(top.vector)
    if top.first < np.inf:
        yield bounds(theta)[0], number(top.first)
    if not top.second < np.inf:
        return

    def temple(theta: Scalar, residual: Vector) -> Ends:
        gap = bounds(theta)[0] - number(top.second)
        if not gap > 0:
            raise Undecided(TOO_LARGE)
        return bounds(theta)[0], bounds(theta + sq(residual) / sq(v) / gap)[1]

    # The residual at any other number is larger than at θ.
    with np.errstate(all="ignore"):
        residual = enclosed(S @ v - rigorous().rational(theta) * v)
    yield _outward(temple(theta, as_balls(residual)))
    while _in_doubles.get():
        yield None
    theta = v @ (S @ v) / sq(v)
    yield temple(theta, S @ v - theta * v)


def _outward(ends: Ends) -> Ends:
    """As doubles, which are shorter to print and to compute with."""
    low, high = (float(rigorous().fraction(end)) for end in ends)
    return number(np.nextafter(low, -np.inf)), number(np.nextafter(high, np.inf))


def _exact_side(S: Any, c: Rational) -> int:
    from certify.analysis.definiteness import inertia

    if S.shape[0] > MAX_DENSE:
        raise Undecided(TOO_LARGE)
    return -inertia(c * rigorous().identity(S.shape[0]) - S).sign


def is_semidefinite(S: Any) -> bool:
    """For a symmetric matrix. False if neither its form nor its doubles show it."""
    return S.form.is_semidefinite or is_definite(S) or _is_dominant(S)


def is_definite(S: Any) -> bool:
    def test() -> bool:
        with np.errstate(all="ignore"):
            return S.shape[0] <= MAX_DENSE and eigenvalues.is_definite(S.floats)

    return remembered(S, "definite", 0, test)


def _is_dominant(S: Any) -> bool:
    """Whether no row of a sparse matrix outweighs its diagonal entry, as in a Laplacian."""
    floats = S.floats
    if isinstance(floats.mid, np.ndarray):
        return False
    if not (2 * floats.mid.diagonal() >= floats.row_sums.ravel() * (1 - 2.0**-30)).all():
        return False
    rows = enumerate(rigorous().nonzeros(S))
    return all(2 * row.get(i, 0) >= sum(map(abs, row.values())) for i, row in rows)


def negative_direction(S: Any) -> Vector | None:
    """A d of whole numbers with ⟨d, Sd⟩ < 0, if doubles show one."""
    if S.shape[0] > MAX_DENSE or not np.isfinite(S.floats.norm):
        return None
    mid = S.floats.mid
    least = np.linalg.eigh(mid if isinstance(mid, np.ndarray) else mid.toarray())[1][:, 0]
    for bits in (0, 2, 8, 32):  # the smallest witness that works
        d = vector(np.rint(least / np.abs(least).max() * 2**bits).astype(int).tolist())
        with np.errstate(all="ignore"):
            image = enclosed(S @ d)
        if np.isfinite(image.rad).all() and rigorous().signs(d @ as_balls(image))[1] < 0:
            return d
    return None
