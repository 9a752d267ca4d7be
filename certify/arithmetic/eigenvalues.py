"""Rigorous bounds of a large symmetric matrix's greatest eigenvalue, at the speed of BLAS.

The upper bound rests on a Cholesky factor with a rigorous residual, as in Rump, "Verification of
positive definiteness" (2006). Nothing is assumed of LAPACK's results: they are only guesses.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.doubles import NORMAL, UNIT, UP, Enclosed, FloatMatrix

POWER_STEPS = 30
MAX_EXTENDED = 20_000_000  # entries that are multiplied in extended precision
# Where a long double is a pair of doubles, its operations are not correctly rounded.
_EXTENDED: Any = np.longdouble if np.finfo(np.longdouble).nmant in (63, 112) else float


def _dense(matrix: Any) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _norm(sizes: np.ndarray) -> float:
    return UP * float(np.sqrt(sizes.sum(axis=0).max()) * np.sqrt(sizes.sum(axis=1).max()))


def _raised(value: float, by: float) -> float:
    return float(np.nextafter(value + UP * by + NORMAL, np.inf))


def bound_by_cholesky(mid: np.ndarray, distance: float, shift: float) -> float:
    """Above the eigenvalues of each symmetric S with ‖S - mid‖ <= distance. It is inf, or a little
    more than `shift`: for any L, shift·I - S is the semidefinite LLᵀ plus a residual.
    """
    rest = shift * np.eye(len(mid)) - mid
    try:
        L = np.linalg.cholesky(rest)
    except np.linalg.LinAlgError:
        return np.inf
    if not 1e-100 < (largest := np.abs(L).max()) < 1e100:
        return np.inf
    # The product of L's leading bits is exact, so only small terms are rounded (Ozaki and others).
    grid = np.ldexp(1.0, int(np.frexp(largest)[1]) - (53 - len(L).bit_length()) // 2)
    head = np.rint(L / grid) * grid
    tail, coarse = L - head, rest - head @ head.T
    fine = head @ tail.T + tail @ L.T
    rounding = (len(L) + 2) * UNIT * _norm(np.abs(tail)) * (_norm(np.abs(head)) + _norm(np.abs(L)))
    rounding += UNIT * (_norm(np.abs(coarse)) + np.abs(np.diag(rest)).max())
    bound = _raised(shift, distance + rounding + _norm(np.abs(coarse - fine)))
    return bound if np.isfinite(bound) else np.inf


def is_definite(S: FloatMatrix) -> bool:
    """For a symmetric matrix. False if it cannot be shown."""
    mid, distance = -_dense(S.mid), _distance(S)
    shift = -2 * (distance + 2 * (len(mid) + 2) * UNIT * np.abs(np.diag(mid)).max())
    return bound_by_cholesky(mid, distance, shift) < 0


def _distance(S: FloatMatrix) -> float:
    return UP * (UNIT * S.norm + S.rad_norm) + NORMAL


class Top(NamedTuple):
    """A guess at the leading eigenvector, and bounds above the first and the second eigenvalue."""

    vector: np.ndarray
    first: float
    second: float


def top(S: FloatMatrix) -> Top:
    """One of the bounds is inf: a gap below the first eigenvalue gives a better one by Temple's."""
    mid, distance = _dense(S.mid), _distance(S)
    values, vectors = np.linalg.eigh(mid)
    v, gap, scale = vectors[:, -1], values[-1] - values[-2], np.abs(values).max()
    if gap > 2.0**-20 * scale:
        # Taking away uuᵀ lowers the eigenvalues, but the first not below the old second.
        u = np.sqrt(gap) * v
        deflated = mid - np.outer(u, u)
        rounding = UP * UNIT * (_norm(np.abs(deflated)) + u @ u)
        second = bound_by_cholesky(deflated, distance + rounding, values[-1] - gap / 2)
        if second < values[-1] - gap / 4:
            return Top(v, np.inf, second)
    for room in (2.0**-44, 2.0**-36, 2.0**-20):
        if (first := bound_by_cholesky(mid, distance, values[-1] + room * scale)) < np.inf:
            break
    return Top(v, first, np.inf)


def accurate_product(A: FloatMatrix, v: np.ndarray) -> Enclosed:
    """Av, in extended precision where the processor has it."""
    entries = A.mid.size if isinstance(A.mid, np.ndarray) else A.mid.nnz
    if entries > MAX_EXTENDED or A.rad is not None:
        return A @ Enclosed.point(v)
    mid = (A.mid.astype(_EXTENDED) @ v.astype(_EXTENDED)).astype(float)
    rounding = UNIT + (A.terms + 2) * float(np.finfo(_EXTENDED).eps)
    rad = rounding * (A.size @ np.abs(v)) + UNIT * np.abs(mid)
    return Enclosed.checked(mid, UP * rad + NORMAL)


def squared_norm_by_sizes(A: FloatMatrix) -> float:
    """Above ‖A‖², with no factor formed. It is tight if the entries have one sign.

    For any positive w, the eigenvalues of |A|ᵀ|A| are at most the largest (|A|ᵀ|A|w)ᵢ/wᵢ
    (Collatz and Wielandt).
    """
    w, best = np.ones(A.shape[1]), np.inf
    for _ in range(POWER_STEPS):
        image = A.size.T @ (A.size @ w + NORMAL) + NORMAL
        best = min(best, float((image / w).max()))
        w = np.maximum(image / image.max(), 2.0**-200)
    # Only sums of positive terms were rounded, and each entry was within one rounding.
    rounding = 1 + 2 * (A.terms + A.T.terms + 12) * UNIT
    return _raised((np.sqrt(best) + UP * A.rad_norm) ** 2 * rounding, 0)


def stretched_vector(A: FloatMatrix) -> np.ndarray:
    """A guess at the vector that A stretches most."""
    v = np.random.default_rng(0).normal(size=A.shape[1])
    for _ in range(POWER_STEPS):
        image = A.mid.T @ (A.mid @ v)
        if not 0 < (size := np.abs(image).max()) < np.inf:
            break
        v = image / size
    return v
