"""A semidefinite program, solved to many more digits than floats have. The result is a guess.

It maximises b·y, subject to Z = C + Σ y_i A_i ⪰ 0, by Mehrotra's predictor and corrector with the
direction of Helmberg, Kojima and Monteiro. Balls serve as floats: only their midpoints are used.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

MAX_ITERATIONS = 400
TO_BOUNDARY = 0.96


class Iterate(NamedTuple):
    y: list[fmpq]
    error: float  # the larger of the duality gap and of what is left of the infeasibility


def iterates(
    scalars: fmpq_mat, blocks: Sequence[fmpq_mat], b: Sequence[int], digits: int
) -> Iterator[Iterate]:
    """Column 0 of each matrix is C, and column i is A_i. A block's rows are its n² entries."""
    bits = 64 + 8 * digits
    with ctx.workprec(bits):
        cones: list[Any] = [_Scalars(scalars), *map(_Block, blocks)]
        y, left = arb_mat(len(b), 1), 1.0
    for _ in range(MAX_ITERATIONS):
        with ctx.workprec(bits):
            try:
                y, length = _step(cones, y, arb_mat(len(b), 1, list(b)))
            except (ZeroDivisionError, ValueError, np.linalg.LinAlgError):
                return
            left *= 1 - length
            error = max(float(sum(cone.gap(0, 0) for cone in cones)), left)
            point = [_rational(a) for a in y.entries()]
        yield Iterate(point, error)
        if error < 10.0**-digits or length < 1e-6:
            return


def _rational(a: Any) -> fmpq:
    mantissa, exponent = a.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def _step(cones: list[Any], y: Any, b: Any) -> tuple[Any, float]:
    first, *others = (cone.prepare(y) for cone in cones)
    schur, order = sum(others, first).mid(), sum(cone.n for cone in cones)
    gap: Any = sum(cone.gap(0, 0) for cone in cones)
    target = arb(0)
    for is_corrector in (False, True):
        right = sum((cone.right_side(target, is_corrector) for cone in cones), b)
        dy = schur.solve(right.mid(), algorithm="approx").mid()
        reaches = [cone.follow(dy) for cone in cones]
        primal, dual = (min(1.0, TO_BOUNDARY * min(side)) for side in zip(*reaches, strict=True))
        ratio = float(sum(cone.gap(primal, dual) for cone in cones) / gap)
        target = (gap * max(ratio**2, 0.02) / order).mid()
    for cone in cones:
        cone.move(primal, dual)
    return (y + dy * dual).mid(), min(primal, dual)


def _split(data: fmpq_mat) -> tuple[Any, Any]:
    rows, count = data.tolist(), data.ncols() - 1
    C = arb_mat(len(rows), 1, [row[0] for row in rows])
    return C.mid(), arb_mat(len(rows), count, [a for row in rows for a in row[1:]]).mid()


def _reach(lowest: float) -> float:
    return -1 / lowest if lowest < 0 else np.inf


class _Scalars:
    """The diagonal part: slacks z ≥ 0, with multipliers w ≥ 0."""

    def __init__(self, data: fmpq_mat) -> None:
        self.n, (self.C, self.A) = data.nrows(), _split(data)
        self.rows, self.At = self.A.tolist(), self.A.transpose()
        self.w = self.z = np.array([arb(1)] * self.n, dtype=object)
        self.dw = self.dz = self.w * 0

    def prepare(self, y: Any) -> Any:
        self.residual = np.array((self.C + self.A * y).entries(), dtype=object) - self.z
        scaled = [a * s for row, s in zip(self.rows, self.w / self.z, strict=True) for a in row]
        return self.At * arb_mat(self.n, self.A.ncols(), scaled).mid()

    def right_side(self, target: Any, is_corrector: bool) -> Any:
        self.aim = (-self.dw * self.dz * int(is_corrector) + target) / self.z
        return self.At * arb_mat(self.n, 1, list(self.aim - self.w * self.residual / self.z)).mid()

    def follow(self, dy: Any) -> tuple[float, float]:
        self.dz = np.array((self.A * dy).entries(), dtype=object) + self.residual
        self.dw = self.aim - self.w - self.w * self.dz / self.z
        primal, dual = (min(map(float, v), default=0) for v in (self.dw / self.w, self.dz / self.z))
        return _reach(primal), _reach(dual)

    def gap(self, primal: float, dual: float) -> Any:
        return sum((self.w + self.dw * primal) * (self.z + self.dz * dual), arb(0)).mid()

    def move(self, primal: float, dual: float) -> None:
        self.w = np.array([a.mid() for a in self.w + self.dw * primal], dtype=object)
        self.z = np.array([a.mid() for a in self.z + self.dz * dual], dtype=object)


class _Block:
    """A block Z ⪰ 0, with its multiplier W ⪰ 0."""

    def __init__(self, data: fmpq_mat) -> None:
        self.n, (self.C, self.A) = round(data.nrows() ** 0.5), _split(data)
        self.At, n = self.A.transpose(), self.n
        self.matrices = [arb_mat(n, n, row) for row in self.At.tolist()]
        self.identity = arb_mat([[int(i == j) for j in range(n)] for i in range(n)])
        self.W = self.Z = self.identity
        self.dW = self.dZ = arb_mat(n, n)

    def _square(self, column: Any) -> Any:
        return arb_mat(self.n, self.n, column.entries())

    def prepare(self, y: Any) -> Any:
        self.residual = (self._square(self.C + self.A * y) - self.Z).mid()
        self.roots = self._inverse_root(self.W), self._inverse_root(self.Z)
        self.inverse = (self.roots[1].transpose() * self.roots[1]).mid()
        products = [a for A in self.matrices for a in (self.W * A * self.inverse).entries()]
        return arb_mat(len(self.matrices), self.n**2, products).mid() * self.A

    def _inverse_root(self, M: Any) -> Any:
        """L⁻¹, for Cholesky's L."""
        L = M.tolist()
        for j in range(self.n):
            for i in range(j, self.n):
                rest = (L[i][j] - sum(L[i][m] * L[j][m] for m in range(j))).mid()
                if i == j and not rest > 0:
                    raise ValueError("the iterate has left the cone")
                L[i][j] = (rest.sqrt() if i == j else rest / L[j][j]).mid()
            L[j][j + 1 :] = [arb(0)] * (self.n - j - 1)
        return arb_mat(L).solve(self.identity, algorithm="approx").mid()

    def right_side(self, target: Any, is_corrector: bool) -> Any:
        aim = self.identity * target - self.dW * self.dZ * int(is_corrector)
        self.aim = (aim * self.inverse).mid()
        rest = self.aim - self.W * self.residual * self.inverse
        return self.At * arb_mat(self.n**2, 1, rest.entries()).mid()

    def follow(self, dy: Any) -> tuple[float, float]:
        self.dZ = (self._square(self.A * dy) + self.residual).mid()
        dW = self.aim - self.W - self.W * self.dZ * self.inverse
        self.dW = ((dW + dW.transpose()) / 2).mid()
        primal, dual = (
            np.linalg.eigvalsh(np.array((R * D * R.transpose()).tolist(), dtype=float))[0]
            for R, D in zip(self.roots, (self.dW, self.dZ), strict=True)
        )
        return _reach(float(primal)), _reach(float(dual))

    def gap(self, primal: float, dual: float) -> Any:
        return ((self.W + self.dW * primal) * (self.Z + self.dZ * dual)).trace().mid()

    def move(self, primal: float, dual: float) -> None:
        self.W, self.Z = (self.W + self.dW * primal).mid(), (self.Z + self.dZ * dual).mid()
