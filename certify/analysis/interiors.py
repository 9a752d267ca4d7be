"""A point well inside a large set, found with its members' own projections.

The exact projection on an intersection solves one system in all its constraints. That takes
minutes at n = 100, and its result lies on the boundary, where no rounding is allowed.
"""

from collections.abc import Iterator

import numpy as np

from certify.arithmetic.rigorous import binary_exponent, rigorous
from refimpl.arithmetic import FLOAT64, Scalar, Vector, entries, norm, vector
from refimpl.parts.sets import AffineSet, HalfSpace, Intersection, Polyhedron, Product, Set, Slab

SWEEPS = 200
SWEEPS_PER_DEPTH = 10
BITS = 40  # of the search's points

Piece = tuple[Set, slice]  # a set, and the entries that must lie in it


def interior_point(region: Set, near: Vector) -> Vector | None:
    """Step past each violated boundary, by a depth that shrinks, and then back to the equations.

    This ends after finitely many sweeps if some solution of the equations is inside all the rest.
    """
    arithmetic, n = rigorous(), len(near)
    pieces = list(_pieces(region, slice(0, n)))
    if any(type(member).project is Set.project for member, _ in pieces):  # it has no closed form
        return None
    flat = _Equations([row for piece in pieces for row in _equations(*piece, n)], n)
    solids = [piece for piece in pieces if not _is_flat(piece[0])]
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


def _pieces(region: Set, place: slice) -> Iterator[Piece]:
    if isinstance(region, Intersection):
        for member in region.sets:
            yield from _pieces(member, place)
    elif isinstance(region, Product):
        start = place.start
        for member, size in zip(region.sets, region.sizes, strict=True):
            yield from _pieces(member, slice(start, start + size))
            start += size
    elif isinstance(region, Polyhedron) and not region.equal:
        for row, bound in zip(rigorous().rows(region.matrix), entries(region.rhs), strict=True):
            yield HalfSpace(row, bound), place
    else:
        yield region, place


def _is_flat(member: Set) -> bool:
    return isinstance(member, AffineSet) or (isinstance(member, Slab) and member.is_flat)


def _equations(member: Set, place: slice, n: int) -> Iterator[list[Scalar]]:
    """Each row's coefficients, and then its right side."""
    rows, sides = [], []
    if isinstance(member, AffineSet):
        rows, sides = rigorous().rows(member.matrix), entries(member.rhs)
    elif isinstance(member, Slab) and member.is_flat:
        rows, sides = [entries(member.normal)], [member.upper]
    for row, side in zip(rows, sides, strict=True):
        yield [0] * place.start + row + [0] * (n - place.stop) + [side]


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
