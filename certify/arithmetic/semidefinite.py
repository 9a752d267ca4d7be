"""An exact rational point in the intersection of a subspace with a semidefinite cone.

Tight inequalities leave that intersection without an interior, so a rounded guess falls outside.
The kernel of a guess is therefore recognised as fractions and imposed exactly, until what is left
has an interior: facial reduction. Whatever is returned has been tested exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import floor, log10
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from certify.arithmetic import central_path

Places = list[list[int]]  # where a symmetric block's entries stand among the coordinates
Sparse = Mapping[int, Fraction]
Guess = Callable[[np.ndarray, list[int], list[Places]], np.ndarray | None]


class Cone(NamedTuple):
    """The scalars are nonnegative, the first of them positive, and the blocks semidefinite."""

    scalars: list[int]
    blocks: list[Places]


class Empty(Exception):
    """No point was found. `is_sure` if more digits would not find one."""

    def __init__(self, is_sure: bool = False) -> None:
        self.is_sure = is_sure


def _matrix(rows: Sequence[Sparse], width: int) -> fmpq_mat:
    M = fmpq_mat(len(rows), width)
    for i, row in enumerate(rows):
        for j, a in row.items():
            M[i, j] = fmpq(a.numerator, a.denominator)
    return M


def _fraction(a: fmpq) -> Fraction:
    return Fraction(int(a.p), int(a.q))


def _from_rows(rows: list[list[Any]], width: int) -> fmpq_mat:
    return fmpq_mat(len(rows), width, [a for row in rows for a in row])


def _echelon(M: fmpq_mat) -> tuple[list[list[fmpq]], list[int]]:
    R, rank = M.rref()
    rows = R.tolist()[:rank]
    return rows, [next(j for j, a in enumerate(row) if a) for row in rows]


def _kernel(M: fmpq_mat) -> fmpq_mat:
    rows, pivots = _echelon(M)
    others = sorted(set(range(M.ncols())) - set(pivots))
    basis = fmpq_mat(M.ncols(), len(others))
    for column, j in enumerate(others):
        basis[j, column] = 1
        for row, pivot in zip(rows, pivots, strict=True):
            if row[j]:
                basis[pivot, column] = -row[j]
    return basis


class Face:
    """The points Tu of a cone. The u are some of the cone's own coordinates, and u₀ its first."""

    def __init__(self, T: fmpq_mat, cone: Cone, is_exact: bool = True) -> None:
        self.is_exact = is_exact  # whether no guess has narrowed it
        while True:
            self._choose_coordinates(T, cone)
            cone = Cone(
                [i for i in cone.scalars if any(self.rows[i])],
                [kept for block in cone.blocks if (kept := self._without_kernel(block))],
            )
            # A zero on the diagonal makes its row zero.
            zeros = [
                self.rows[place]
                for block in cone.blocks
                for i, row in enumerate(block)
                if not any(self.rows[row[i]])
                for place in row
            ]
            if not zeros:
                break
            T = self.T * _kernel(_from_rows(zeros, self.size))
        self.cone = cone

    @classmethod
    def of_equations(cls, equations: Sequence[Sparse], width: int, cone: Cone) -> Face:
        return cls(_kernel(_matrix(equations, width)), cone)

    @classmethod
    def of_image(
        cls, rows: Sequence[Sparse], zero: Sequence[Sparse], width: int, cone: Cone
    ) -> Face:
        """The values of `rows` at the vectors on which those of `zero` vanish."""
        return cls(_matrix(rows, width) * _kernel(_matrix(zero, width)), cone)

    def _choose_coordinates(self, T: fmpq_mat, cone: Cone) -> None:
        inside = dict.fromkeys([*cone.scalars, *(i for b in cone.blocks for row in b for i in row)])
        order, rows = [*inside, *(i for i in range(T.nrows()) if i not in inside)], T.tolist()
        basis, pivots = _echelon(_from_rows([rows[i] for i in order], T.ncols()).transpose())
        if pivots[:1] != [0]:
            raise Empty(self.is_exact)
        basis = [row for row, pivot in zip(basis, pivots, strict=True) if pivot < len(inside)]
        by_place = dict(zip(order, zip(*basis, strict=True), strict=True))
        self.rows, self.size = [list(by_place[i]) for i in range(len(order))], len(basis)
        self.T = _from_rows(self.rows, self.size)

    def _without_kernel(self, block: Places) -> Places:
        """Rows that are combinations of the others, at every point, say nothing more."""
        entries = [[a for place in row for a in self.rows[place]] for row in block]
        wide = _from_rows(entries, len(block) * self.size)
        pivots = _echelon(wide * wide.transpose())[1]
        return [[block[i][j] for j in pivots] for i in pivots]

    def point(self, guess: Guess, digits: int, tick: Callable[[], None]) -> list[Fraction]:
        """A point whose first coordinate is 1. With `digits` = 0, the guesses are floats."""
        face = self
        while True:
            tick()
            if face.size == 1:
                if not face._contains(z := (face.T * fmpq_mat([[1]])).entries()):
                    raise Empty(face.is_exact)
                return list(map(_fraction, z))
            u = face._deepest(digits, tick) if digits else face._guessed(guess)
            for rounded in _roundings([a / u[0] for a in u], digits) if u[0] > 0 else ():
                z = (face.T * fmpq_mat(face.size, 1, rounded)).entries()
                if face._contains(z):
                    return list(map(_fraction, z))
            face = face._narrowed((face.T * fmpq_mat(face.size, 1, u)).entries(), digits)

    def _contains(self, z: list[fmpq]) -> bool:
        if any(z[i] < 0 for i in self.cone.scalars):
            return False
        blocks = ([[z[place] for place in row] for row in block] for block in self.cone.blocks)
        return all(not any(map(any, _eliminated(M, fmpq(0))[1])) for M in blocks)

    def _guessed(self, guess: Guess) -> list[fmpq]:
        try:
            u = guess(np.array(self.rows, dtype=float), *self.cone)
        except OverflowError:
            raise Empty from None
        if u is None:
            raise Empty
        return [fmpq(*float(a).as_integer_ratio()) for a in u]

    def _diagonal(self) -> list[int]:
        return [*self.cone.scalars, *(b[i][i] for b in self.cone.blocks for i in range(len(b)))]

    def _path(self, data: list[list[fmpq]], b: list[int], digits: int) -> Iterator[Any]:
        scalars = _from_rows([data[i] for i in self.cone.scalars], len(b) + 1)
        blocks = [
            _from_rows([data[i] for row in block for i in row], len(b) + 1)
            for block in self.cone.blocks
        ]
        return central_path.iterates(scalars, blocks, b, digits)

    def _deepest(self, digits: int, tick: Callable[[], None]) -> list[fmpq]:
        """Maximise the least eigenvalue t of all blocks, among the points of trace 1."""
        diagonal = self._diagonal()
        trace = _from_rows(
            [[sum(column) for column in zip(*(self.rows[i] for i in diagonal), strict=True)]],
            self.size,
        )
        if not (length := (trace * trace.transpose())[0, 0]):
            raise Empty(self.is_exact)
        level = zip((trace / length).entries(), _kernel(trace).tolist(), strict=True)
        chart = _from_rows([[first, *rest] for first, rest in level], self.size)
        on_diagonal = set(diagonal)
        data = [[*row, -int(i in on_diagonal)] for i, row in enumerate((self.T * chart).tolist())]
        y = [fmpq(0)] * self.size
        for y, error in self._path(data, [0] * (self.size - 1) + [1], digits):
            tick()
            if error < 1e-3 and float(y[-1]) < -1000 * error:
                raise Empty(self.is_exact)
            if float(y[-1]) > 1000 * error:
                break
        return (chart * fmpq_mat(self.size, 1, [1, *y[:-1]])).entries()

    def least(self, place: int, digits: int, tick: Callable[[], None]) -> Fraction | None:
        """A guess at the least value of a coordinate, among the points whose first is 1."""
        slope, y = self.rows[place], None
        for y, _ in self._path(self.rows, [-a for a in slope[1:]], digits):  # noqa: B007
            tick()
        return y and _fraction(sum((a * b for a, b in zip(slope[1:], y, strict=True)), slope[0]))

    def _narrowed(self, z: list[fmpq], digits: int) -> Face:
        """The face on which what is nearly 0 at z is exactly 0."""
        small = fmpq(1, 10 ** (digits // 4 or 5)) * sum(z[i] for i in self._diagonal())
        zeros = [self.rows[i] for i in self.cone.scalars if z[i] < small]
        for block in self.cone.blocks:
            M = [[z[place] for place in row] for row in block]
            kept = _eliminated(M, small)[0]
            others = [j for j in range(len(M)) if j not in kept]
            inner = _from_rows([[M[i][j] for j in kept] for i in kept], len(kept))
            for j in others:
                column = inner.solve(fmpq_mat(len(kept), 1, [M[i][j] for i in kept]))
                found = [recognised(_fraction(a), digits) for a in column.entries()]
                if None in found:
                    continue  # the other kernel vectors may be enough
                weights = {i + 1: -a for i, a in enumerate(found) if a}
                null = _matrix([{0: Fraction(1)} | weights], len(kept) + 1)
                for row in block:
                    stacked = _from_rows([self.rows[row[i]] for i in (j, *kept)], self.size)
                    zeros.append((null * stacked).entries())
        if not any(map(any, zeros)):
            raise Empty
        return Face(self.T * _kernel(_from_rows(zeros, self.size)), self.cone, is_exact=False)


def _eliminated(M: list[list[fmpq]], small: fmpq) -> tuple[list[int], list[list[fmpq]]]:
    """The pivots of LDLᵀ that exceed `small`, largest first, and what is left of the matrix."""
    left, pivots = list(range(len(M))), []
    while left and M[p := max(range(len(left)), key=lambda i: M[i][i])][p] > small:
        pivots.append(left.pop(p))
        top, rest = M[p], [i for i in range(len(M)) if i != p]
        ratios = [top[i] / top[p] for i in rest]
        M = [[M[i][j] - r * top[j] for j in rest] for i, r in zip(rest, ratios, strict=True)]
    return pivots, M


def recognised(x: Fraction, digits: int) -> Fraction | None:
    """The first convergent that is far closer to x than its denominator would lead one to expect.

    x is a guess that was computed to so many digits, or in floats if that is 0.
    """
    tolerance = Fraction(1, 10 ** (digits // 5 or 3))
    surprise = Fraction(1, 10**5 if digits else 40)
    (p, q), (p_old, q_old), rest = (1, 0), (0, 1), x
    while q < 10 ** (digits // 2 or 4):
        whole = floor(rest)
        (p, q), (p_old, q_old) = (whole * p + p_old, whole * q + q_old), (p, q)
        if (error := abs(x - Fraction(p, q))) <= tolerance and error * q * q <= surprise:
            return Fraction(p, q)
        rest = 1 / (rest - whole)
    return None


def _roundings(u: list[fmpq], digits: int) -> Iterator[list[fmpq]]:
    """Short numbers first."""
    for grid in (1, 2, 4, 12):
        yield [fmpq((a * grid).round(), grid) for a in u]
    largest = max(abs(a) for a in u)
    for figures in (1, 2, 3, 4, 6, 9, *((14, digits // 2) if digits else ())):
        floors = (max(abs(a), largest / 10 ** (2 * figures + 2)) for a in u)
        units = [
            fmpq(10) ** (floor(log10(int(a.p)) - log10(int(a.q))) + 1 - figures) for a in floors
        ]
        yield [(a / unit).round() * unit for a, unit in zip(u, units, strict=True)]
