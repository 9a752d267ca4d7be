"""The positive part of a symmetric matrix, with the derivative that Newton's method needs."""

from math import inf
from typing import Any

from refimpl.arithmetic import Matrix, Scalar, Vector, current, entries, number, total, vector
from refimpl.errors import SubproblemError
from refimpl.solvers.derivatives import Differentiating, Dual

MAX_DIFFERENTIATED = 12  # rows; the derivative takes a linear system with their square


def is_differentiating() -> bool:
    return isinstance(current(), Differentiating)


def transposed(v: Vector, size: int) -> Vector:
    return current().take(v, [j * size + i for i in range(size) for j in range(size)])


def positive_part(v: Vector, size: int) -> Vector:
    """The symmetric matrix in v, with its negative eigenvalues replaced by 0."""
    if is_differentiating():
        return _with_slopes(entries(v), size)
    return current().spectral(_not_negative, v, (size, size), symmetric=True)


def _not_negative(values: Vector) -> Vector:
    return current().clip(values, [number(0)] * len(values), [inf] * len(values))


def _with_slopes(given: list[Any], size: int) -> Vector:
    """For P = A₊ and S = |A|, the change dP solves S dP + dP S = P dA + dA P."""
    base = current().base  # type: ignore[attr-defined]
    duals = [a if isinstance(a, Dual) else Dual(a, {}) for a in given]
    is_nested = any(isinstance(a.value, Dual) or hasattr(a.value, "varies") for a in duals)
    if is_nested or size > MAX_DIFFERENTIATED:
        raise SubproblemError("this subproblem's singular values or eigenvalues are not supported")
    with base:
        A = vector([a.value for a in duals])
        P = positive_part(A, size)
        jacobian = base.solve(_both_sides(2 * P - A, size), _both_sides(P, size))
        values, rows = entries(P), base.rows(jacobian)
    changes = [Dual(0, a.slopes) for a in duals]
    return vector(
        [
            total(change * slope for change, slope in zip(changes, row, strict=True)) + value
            for value, row in zip(values, rows, strict=True)
        ]
    )


def _both_sides(S: Vector, size: int) -> Matrix:
    """The matrix of X ↦ SX + XS."""
    s, rows = entries(S), []
    for i, j in (divmod(place, size) for place in range(size * size)):
        row: dict[int, Scalar] = {k * size + j: s[i * size + k] for k in range(size)}
        for k in range(size):
            row[i * size + k] = row.get(i * size + k, 0) + s[k * size + j]
        rows.append(row)
    return current().from_nonzeros(rows, size * size)
