"""A rational point of a convex set.

For a small set it is a mean of exact projections. The exact projection on a large intersection
takes minutes at n = 100, so there the members' own projections are used in turn.
"""

from contextlib import suppress

import numpy as np

from certify.arithmetic.rigorous import binary_exponent, rigorous
from certify.engine.rounding import inner_point
from certify.parts import describe
from refimpl.arithmetic import FLOAT64, Scalar, Vector, entries, norm, vector
from refimpl.errors import STEP_FAILURES
from refimpl.parts.sets import Set

SWEEPS = 200
SWEEPS_PER_DEPTH = 10
BITS = 40  # of the search's points
MAX_PROJECTED = 12  # entries; beyond that an exact projection is slow
MAX_SWEPT = 400  # beyond that, only a curved set's projection is slower than the dense sweeps
SPARSE_ROW = 4  # entries on average; a projection with such short conditions is quick


def rational_point(region: Set, near: Vector, deep: bool = False) -> Vector | None:
    """One that is close to `near`, or with `deep` far from the boundary. None if none is found."""
    with suppress(*STEP_FAILURES, OverflowError):
        if not deep and _is_slow_to_project(region, len(near)):
            point = interior_point(region, near)
            if point is not None:
                return point
    return inner_point(rigorous(), region, near, strictly=deep)


def _is_slow_to_project(region: Set, n: int) -> bool:
    if n <= MAX_PROJECTED or not region.polyhedral:
        return n > MAX_PROJECTED
    if n > MAX_SWEPT:
        return False
    rows = region.projection_system(n).terms[0]
    return sum(map(len, rows)) > SPARSE_ROW * len(rows)


def interior_point(region: Set, near: Vector) -> Vector | None:
    """Step past each violated boundary, by a depth that shrinks, and then back to the equations.

    This ends after finitely many sweeps if some solution of the equations is inside all the rest.
    """
    arithmetic, n = rigorous(), len(near)
    pieces = [(m, slice(at.start, at.stop)) for m, at in describe(region, n).pieces()]
    if any(type(member).project is Set.project for member, _ in pieces):  # it has no closed form
        return None
    rows, solids = [], []
    for member, place in pieces:
        if (own := describe(member, place.stop - place.start).equations()) is None:
            solids.append((member, place))
        rows += [[0] * place.start + a + [0] * (n - place.stop) + [b] for *a, b in own or ()]
    flat = _Equations(rows, n)
    scale = binary_exponent(arithmetic.size(near) or arithmetic.number(1))
    v = near
    for sweep in range(SWEEPS):
        depth = arithmetic.number(2) ** (scale - 2 - sweep // SWEEPS_PER_DEPTH)
        v = settled = arithmetic.round_vector(flat.nearest(v), scale - BITS)
        for member, place in solids:
            block = v if place == slice(0, n) else vector(entries(v)[place])
            if not member.surely_contains(block):
                values = entries(v)
                values[place] = entries(_past_boundary(member, block, depth))
                v = arithmetic.round_vector(vector(values), scale - BITS)
        if v is settled:
            v = flat.solved(v)
            return v if arithmetic.is_exact_vector(v) and region.surely_contains(v) else None
    return None


def _past_boundary(member: Set, v: Vector, depth: Scalar) -> Vector:
    move = member.project(v) - v
    return v + (1 + depth / norm(move)) * move


def _floats(values: list[Scalar]) -> np.ndarray:
    arithmetic = rigorous()
    return FLOAT64.vector(arithmetic.rational(value) for value in values)


class _Equations:
    def __init__(self, rows: list[list[Scalar]], n: int) -> None:
        self.rows = rows
        table = np.array([_floats(row) for row in rows]).reshape(-1, n + 1)
        self.matrix, self.rhs = table[:, :-1], table[:, -1]
        self.inverse = np.linalg.pinv(self.matrix)

    def nearest(self, v: Vector) -> Vector:
        """The projection, in floats."""
        point = _floats(entries(v))
        return vector((point - self.inverse @ (self.matrix @ point - self.rhs)).tolist())

    def solved(self, v: Vector) -> Vector:
        """An exact solution near v, which changes one entry for each independent equation."""
        if not self.matrix.any():
            return v
        arithmetic, (rows, columns) = rigorous(), _pivots(self.matrix)
        block = arithmetic.matrix([[self.rows[i][j] for j in columns] for i in rows])
        defect = arithmetic.matrix([self.rows[i] for i in rows]) @ vector([*entries(v), -1])
        values = entries(v)
        for j, change in zip(columns, entries(arithmetic.solve(block, defect)), strict=True):
            values[j] -= change
        return vector(values)


def _pivots(matrix: np.ndarray) -> tuple[list[int], list[int]]:
    """The rows and columns of a large regular block, by elimination with full pivoting."""
    rows, columns, noise = [], [], 1e-12 * abs(matrix).max()
    while abs(matrix).max() > noise:
        i, j = divmod(int(abs(matrix).argmax()), matrix.shape[1])
        matrix = matrix - np.outer(matrix[:, j] / matrix[i, j], matrix[i])
        rows.append(i)
        columns.append(j)
    return rows, columns
