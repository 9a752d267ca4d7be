"""Decide exactly whether a symmetric matrix is positive semidefinite."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from certify.analysis import large_matrices
from certify.arithmetic.guesses import from_floats, to_floats
from refimpl.arithmetic import Matrix, Vector, current, surely_positive, vector
from refimpl.errors import Undecided

REFINEMENTS = 12  # each resolves an eigenvalue some 40 bits closer to 0
SMALL = 6  # up to this size plain elimination is the fastest way


class Inertia(NamedTuple):
    """The sign of the least eigenvalue. Unless it is 1, ⟨d, Sd⟩ has that sign at d = direction."""

    sign: int
    direction: Vector = None


def symmetric(matrix: Matrix) -> Matrix:
    return matrix if matrix.T is matrix else (matrix + matrix.T) / 2


def inertia(S: Matrix) -> Inertia:
    """Floats only suggest a certificate. With irrational entries this may raise Undecided."""
    arithmetic: Any = current()
    if large_matrices.is_large(S):
        if large_matrices.is_definite(S):
            return Inertia(1)
        if (direction := large_matrices.negative_direction(S)) is not None:
            return Inertia(-1, direction)
    if S.shape[0] > large_matrices.MAX_DENSE:
        if _is_dominant(S):
            return Inertia(1)
        raise Undecided(large_matrices.TOO_LARGE)
    if not all(arithmetic.is_exact(a) for row in arithmetic.nonzeros(S) for a in row.values()):
        return _enclosed_inertia(S, arithmetic.rows(S))
    if S.shape[0] <= SMALL:
        return _eliminate(arithmetic.rows(S))
    if not any(any(row.values()) for row in arithmetic.nonzeros(S)):
        return Inertia(0, embed(vector([1]), [0], S.shape[0]))
    if certified := _from_cholesky(S) or _from_eigenvectors(S):
        return certified
    rows, kept = arithmetic.rows(S), arithmetic.independent_rows(S)
    if len(kept) == len(rows):
        return _refined(S, REFINEMENTS) or _eliminate(rows)
    # A symmetric matrix is congruent to its block on any maximal set of independent rows.
    block = principal(rows, kept) if kept else None
    inner = inertia(block) if kept else Inertia(1)
    if inner.sign < 0:
        return Inertia(-1, embed(inner.direction, kept, len(rows)))
    return Inertia(0, next(_null_vectors(S)))


def principal(rows: list[list[Any]], kept: list[int]) -> Matrix:
    return current().matrix([[rows[i][j] for j in kept] for i in kept])


def embed(v: Vector, places: list[int], n: int) -> Vector:
    values = dict(zip(places, current().entries(v), strict=True))
    return vector([values.get(i, 0) for i in range(n)])


def null_vectors(matrix: Matrix) -> list[Vector]:
    """A basis of the solutions of matrix v = 0."""
    return list(_null_vectors(matrix))


def _null_vectors(matrix: Matrix) -> Iterator[Vector]:
    arithmetic, n = current(), matrix.shape[1]
    pivots = arithmetic.independent_rows(matrix.T)
    others = sorted(set(range(n)) - set(pivots))
    units = (embed(vector([1]), [j], n) for j in others)
    if not pivots or not others:
        yield from units
        return
    rows = arithmetic.rows(matrix)
    rows = [rows[i] for i in arithmetic.independent_rows(matrix)]
    block = arithmetic.matrix([[row[j] for j in pivots] for row in rows])
    columns = (vector([row[j] for row in rows]) for j in others)
    # Often only the first is wanted, and one solve costs far less than the inverse.
    yield next(units) - embed(arithmetic.solve(block, next(columns)), pivots, n)
    inverse = arithmetic.inverse(block) if others[1:] else None
    for unit, column in zip(units, columns, strict=True):
        yield unit - embed(inverse @ column, pivots, n)


def _rounded(values: np.ndarray) -> Iterator[Vector]:
    for bits in (0, 1, 2, 4, 8, 16, 32, 50):  # the smallest witness that works
        yield vector(np.rint(values / np.abs(values).max() * 2**bits).astype(int).tolist())


def _is_dominant(S: Matrix) -> bool:
    """Whether each diagonal entry exceeds the rest of its row, so that S is definite."""
    rows = enumerate(current().nonzeros(S))
    return all(2 * row.get(i, 0) > sum(map(abs, row.values())) for i, row in rows)


def _from_cholesky(S: Matrix) -> Inertia | None:
    """S is definite if S - GGᵀ is. A banded S has a banded G."""
    floats, scale = to_floats(S)
    with suppress(np.linalg.LinAlgError):
        G = from_floats(np.linalg.cholesky(floats - 2.0**-44 * np.eye(len(floats))) * 2.0**56)
        if _is_dominant(S - (G @ G.T) * (scale / 2**112)):
            return Inertia(1)
    return None


def _from_eigenvectors(S: Matrix) -> Inertia | None:
    with suppress(np.linalg.LinAlgError):
        eigenvalues, basis = np.linalg.eigh(to_floats(S)[0])
        if eigenvalues[0] <= 0:
            found = (d for d in _rounded(basis[:, 0]) if surely_positive(-(d @ (S @ d))))
            return next((Inertia(-1, d) for d in found), None)
        # If TᵀST is strictly diagonally dominant, then T is invertible and S is definite.
        scaled = basis / np.sqrt(eigenvalues / eigenvalues[0]) * 2.0**60
        T = from_floats(scaled)
        if _is_dominant(T.T @ (S @ T)):
            return Inertia(1)
    return None


def _refined(S: Matrix, rounds: int) -> Inertia | None:
    """For an invertible S that is nearly singular: pass to TᵀST, which is much less so."""
    with suppress(np.linalg.LinAlgError):
        values, basis = np.linalg.eigh(to_floats(S)[0])
        sizes = np.maximum(np.abs(values), np.abs(values).max() * 2.0**-44)
        scaled = basis / np.sqrt(sizes / sizes.max()) * 2.0**52
        T = from_floats(scaled)
        congruent = T.T @ (S @ T)  # if this is definite, T is invertible
        found = _from_eigenvectors(congruent) or (
            _refined(congruent, rounds - 1) if rounds else None
        )
        return found and Inertia(found.sign, None if found.sign > 0 else T @ found.direction)
    return None


def _eliminate(rows: list[list[Any]]) -> Inertia:
    """Symmetric elimination. A failing pivot's direction is carried back through the steps."""
    n, table = len(rows), np.array(rows, dtype=object)
    left, done = list(range(n)), list[tuple[int, Any]]()
    while left:
        i = min(left, key=lambda i: (table[i, i] >= 0, table[i, i] == 0))
        if table[i, i] <= 0:
            break
        left.remove(i)
        done.append((i, {j: table[i, j] / table[i, i] for j in left}))
        table[np.ix_(left, left)] -= np.outer(table[left, i], table[i, left] / table[i, i])
    if not left:
        return Inertia(1)
    d, sign = {i: 1}, -1 if table[i, i] < 0 else 0
    if sign == 0 and (pair := next(((a, b) for a in left for b in left if table[a, b]), None)):
        d, sign = {pair[0]: 1, pair[1]: -1 if table[pair] > 0 else 1}, -1
    for i, factors in reversed(done):
        d[i] = -sum(factors[j] * value for j, value in d.items())
    return Inertia(sign, vector([d.get(i, 0) for i in range(n)]))


def _enclosed_inertia(S: Matrix, rows: list[list[Any]]) -> Inertia:
    arithmetic: Any = current()
    middle = symmetric(arithmetic.matrix([[arithmetic.settle(a) for a in row] for row in rows]))
    gaps = [arithmetic.magnitude(a) for row in arithmetic.rows(S - middle) for a in row]
    margin = len(rows) * max(gaps) * arithmetic.identity(len(rows))  # bounds ‖S - middle‖
    if inertia(middle - margin).sign > 0:
        return Inertia(1)
    if (below := inertia(middle + margin)).sign < 0:
        return below
    raise Undecided("a matrix with irrational entries is too close to singular")
