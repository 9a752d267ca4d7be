"""Float linear algebra on exact data. It guides searches, and proves nothing."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from certify.arithmetic.rationals import Rational, binary_exponent
from refimpl.arithmetic import Matrix, Rows, Vector, current

FACTORED_FROM = 600  # rows; with fewer, a dense inverse is ready before scipy is imported
LEAST_GAIN = 2**8  # of a round of refinement that is worth going on with


def to_floats(matrix: Matrix) -> tuple[np.ndarray, Rational]:
    """Floats of size about 1, and the exact power of two that they must be multiplied by."""
    return _scaled(current().nonzeros(matrix), matrix.shape[1])


def _scaled(rows: Rows, width: int) -> tuple[np.ndarray, Rational]:
    arithmetic, floats = current(), np.zeros((len(rows), width))
    middles = [[arithmetic.rational(value) for value in row.values()] for row in rows]
    largest = max((abs(value) for row in middles for value in row), default=arithmetic.number(0))
    scale = arithmetic.number(2) ** binary_exponent(largest)
    for i, (row, values) in enumerate(zip(rows, middles, strict=True)):
        floats[i, list(row)] = [float(value / scale) for value in values]
    return floats, scale


def from_floats(floats: np.ndarray) -> Matrix:
    """The exact matrix of the nearest integers."""
    rounded = np.rint(floats)
    rows = [{int(j): int(row[j]) for j in np.flatnonzero(row)} for row in rounded]
    return current().from_nonzeros(rows, floats.shape[1])


def _float_inverse(matrix: Matrix) -> tuple[np.ndarray, Rational] | None:
    floats, scale = to_floats(matrix)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        inverse = np.linalg.inv(floats)
        if np.abs(inverse @ floats - np.eye(len(floats))).sum(axis=1).max() < 2.0**-16:
            return inverse, 1 / scale
    return None


def rough_inverse(matrix: Matrix) -> Matrix:
    """Short rationals near the inverse, or the inverse itself where floats cannot find it."""
    if (found := _float_inverse(matrix)) is None:
        return current().inverse(matrix)
    return from_floats(found[0] * 2.0**60) * (found[1] / 2**60)


def _float_solver(matrix: Matrix) -> tuple[Callable[[np.ndarray], np.ndarray], Rational] | None:
    """Solves for the matrix, up to the factor that comes with it."""
    if matrix.shape[0] < FACTORED_FROM:
        found = _float_inverse(matrix)
        return found and (found[0].dot, found[1])
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    floats, scale = to_floats(matrix)
    with suppress(RuntimeError):  # singular
        return splu(csc_array(floats)).solve, 1 / scale
    return None


def refined_solution(matrix: Matrix, v: Vector) -> Vector:
    """The solution to working precision, by float solves on exact residuals."""
    arithmetic: Any = current()
    solver, z, rest = _float_solver(matrix), 0 * v, v
    target = arithmetic.epsilon * arithmetic.size(v) / 2**64
    while solver and (size := arithmetic.size(rest)) > target:
        floats, scale = _scaled([dict(enumerate(arithmetic.entries(rest)))], len(v))
        change = np.nan_to_num(solver[0](floats[0]))
        z = z + arithmetic.vector(change.tolist()) * (scale * solver[1])
        rest = v - matrix @ z
        if arithmetic.size(rest) * LEAST_GAIN > size:
            solver = None
    return z if solver else arithmetic.solve(matrix, v)
