"""Semidefinite programs in floats, by Clarabel. They only guess."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Places = list[list[int]]
SLOP = 1e-7  # how far below 0 an eigenvalue may seem to be, in a program that has a solution
LARGEST = 1e4  # of a scaled weight


def minimise(
    cost: np.ndarray, A: np.ndarray, b: np.ndarray, zeros: int, blocks: Sequence[int]
) -> tuple[np.ndarray, np.ndarray] | None:
    """The minimiser and its multipliers. b - Ax is zeros, nonnegative numbers, and then blocks."""
    import clarabel
    from scipy.sparse import csc_matrix

    if not (np.isfinite(A).all() and np.isfinite(b).all()):
        return None
    scalars = len(b) - zeros - sum(n * (n + 1) // 2 for n in blocks)
    cones = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(scalars)]
    cones += map(clarabel.PSDTriangleConeT, blocks)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.chordal_decomposition_enable = False, 1, False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    settings.max_iter = 80
    flat = csc_matrix((len(cost), len(cost)))
    try:
        found = clarabel.DefaultSolver(flat, cost, csc_matrix(A), b, cones, settings).solve()
    except BaseException as error:  # a panic in Rust is no Exception
        if type(error).__name__ != "PanicException":
            raise
        return None
    x = np.array(found.x)
    if "Infeasible" in str(found.status) or not np.isfinite(x).all() or found.r_prim > 1e-5:
        return None
    return x, np.array(found.z)


def _packed(blocks: Sequence[Places]) -> tuple[list[int], np.ndarray, np.ndarray]:
    """The places in Clarabel's order, their scales, and which are on a diagonal."""
    cells = [(b[i][j], i == j) for b in blocks for j in range(len(b)) for i in range(j + 1)]
    diagonal = np.array([is_diagonal for _, is_diagonal in cells], dtype=float)
    return [place for place, _ in cells], np.where(diagonal, 1, 2**0.5), diagonal


def deepest(T: np.ndarray, scalars: list[int], blocks: list[Places]) -> np.ndarray | None:
    """The u for which Tu has trace 1 and the greatest least eigenvalue, unless that is negative."""
    places, scales, diagonal = _packed(blocks)
    Q, R = np.linalg.qr(np.vstack([T[scalars], T[places] * scales[:, None]]))
    identity = np.concatenate([np.ones(len(scalars)), diagonal])
    A = np.vstack([np.append(identity @ Q, 0), np.column_stack([-Q, identity])])
    found = minimise(-np.eye(len(R) + 1)[-1], A, np.eye(len(A))[0], 1, list(map(len, blocks)))
    if found is None or found[0][-1] < -SLOP:
        return None
    return np.linalg.lstsq(R, found[0][:-1], rcond=None)[0]


class Program:
    """A `System` in floats, with each weight's column and the target scaled to length 1."""

    def __init__(
        self, rows: Sequence[Mapping[int, Any]], scalars: list[int], blocks: list[Places]
    ) -> None:
        A = np.zeros((len(rows), scalars[0] + 1))
        for i, row in enumerate(rows):
            A[i, list(row)] = list(map(float, row.values()))
        self.lengths = np.linalg.norm(A[:, scalars], axis=0)
        self.lengths[self.lengths == 0] = 1
        A[:, scalars] /= self.lengths
        self.first, self.sizes = scalars[0] + 1 - len(scalars), list(map(len, blocks))
        self.fixed, self.weighted, self.target = (
            A[:, : self.first],
            A[:, self.first : -1],
            -A[:, -1],
        )
        places, scales, self.diagonal = _packed(blocks)
        self.entries = np.eye(self.first)[places] * scales[:, None]
        self.units = self.lengths[0] / self.lengths[1:]  # a weight, over its scaled value

    def _solve(
        self, support: Sequence[int], known: Mapping[int, float], cost: np.ndarray | None
    ) -> np.ndarray | None:
        """The scaled weights and the margin. With no `cost` for them, maximise the margin."""
        A, b = self._constraints(support, known, SLOP if cost is not None else None)
        costs = np.zeros(A.shape[1])
        costs[self.first :] = (
            np.append(np.zeros(len(support)), -1) if cost is None else np.append(cost, 0)
        )
        found = minimise(costs, A, b, len(self.target), self.sizes)
        return None if found is None else found[0][self.first :]

    def least_multiplier(self) -> float | None:
        """The least value of the first free multiplier, if it has one."""
        A, b = self._constraints(range(len(self.units)), {}, 0)
        found = minimise(np.eye(A.shape[1])[0], A, b, len(self.target), self.sizes)
        is_bounded = found is not None and found[0][self.first : -1].sum() < LARGEST / 2
        return float(found[0][0] * self.lengths[0]) if found and is_bounded else None

    def _constraints(
        self, support: Sequence[int], known: Mapping[int, float], slop: float | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The last unknown is the margin: at least -`slop`, or else at most 1."""
        m, target = len(support), self.target.copy()
        for i, weight in known.items():
            target -= self.weighted[:, i] * weight / self.units[i]
        A = np.zeros((len(target) + m + 2 + len(self.entries), self.first + m + 1))
        b, row = np.zeros(len(A)), len(target)
        A[:row, :-1], b[:row] = np.hstack([self.fixed, self.weighted[:, list(support)]]), target
        A[row : row + m, self.first : -1] = -np.eye(m)
        A[row + m, self.first : -1], b[row + m] = 1 / LARGEST, 1
        A[row + m + 1, -1], b[row + m + 1] = (1, 1) if slop is None else (-1, slop)
        A[row + m + 2 :, : self.first], A[row + m + 2 :, -1] = -self.entries, self.diagonal
        return A, b

    def margin(self, support: Sequence[int], known: Mapping[int, float] | None = None) -> float:
        """The greatest least eigenvalue of the blocks, with only these weights."""
        found = self._solve(support, known or {}, None)
        return -np.inf if found is None else float(found[-1])

    def is_feasible(self, support: Sequence[int], known: Mapping[int, float] | None = None) -> bool:
        return self.margin(support, known) > -SLOP

    def sparse_support(self, support: Sequence[int], prices: Sequence[float]) -> list[int]:
        """The weights that are left by minimising their sum, twice reweighted."""
        price = cost = np.array([prices[i] for i in support])
        kept = list(support)
        for _ in range(3):
            if (found := self._solve(support, {}, cost / cost.max(initial=1))) is None:
                break
            weights = found[:-1] / max(found[:-1].max(initial=0), 1e-3)
            kept = [i for i, weight in zip(support, weights, strict=True) if weight > 1e-5]
            cost = price / (weights + 1e-2)
        return kept

    def cheapest_support(self, prices: Sequence[float]) -> list[int]:
        found = self._solve(range(len(prices)), {}, np.array(prices))
        return [] if found is None else [i for i, weight in enumerate(found[:-1]) if weight > 1e-6]

    def interval(
        self, i: int, support: Sequence[int], known: Mapping[int, float]
    ) -> tuple[float, float] | None:
        """The values that one weight can take, a little widened."""
        direction, ends = np.eye(len(support))[list(support).index(i)], []
        for sign in (1, -1):
            if (found := self._solve(support, known, sign * direction)) is None:
                return None
            ends.append(float(found[:-1] @ direction * self.units[i]))
        return min(ends), max(ends)
