"""Subproblems for many rows at once: guess each row's active set, then enclose its solution.

Rows with one active set are solved together. Arrays here have the rows on their first axis.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, MARGIN, Array, path
from certify.arithmetic.batch_values import (
    Batch,
    BatchScalar,
    BatchVector,
    Stack,
    lifted,
    require_room,
    times,
)
from certify.arithmetic.exact import Flint
from refimpl.errors import StepError, Undecided
from refimpl.solvers.complementarity import Complementarity
from refimpl.solvers.derivatives import linearise
from refimpl.solvers.pivoting import Basis

ITERATIONS = 60
HALVINGS = 30
Groups = list[tuple[Basis, Array]]


def gathered(values: Sequence[Any], count: int) -> tuple[Array, Array]:
    """The midpoints and radii of scalars, one scalar to a row of the result."""
    mid, rad = np.empty((len(values), count)), np.empty((len(values), count))
    for i, value in enumerate(map(lifted, values)):
        mid[i], rad[i] = value.mid, value.rad
    return mid, rad


def stacked(rows: Sequence[dict[int, Any]]) -> Stack:
    varies = any(isinstance(value, Batch) for row in rows for value in row.values())
    if varies:
        require_room(len(rows) ** 2)
    mid = np.zeros((path().size if varies else 1, len(rows), len(rows)))
    rad = np.zeros_like(mid)
    for i, row in enumerate(rows):
        for j, value in zip(row, map(lifted, row.values()), strict=True):
            mid[:, i, j], rad[:, i, j] = value.mid, value.rad
    return Stack(mid, rad)


def _inverses(blocks: Array) -> Array:
    """With nan for a singular matrix."""
    # Scaling by powers of 2 is exact, and keeps a constraint's units out of the pivoting.
    scale = np.ldexp(1.0, -np.frexp(abs(blocks).max(axis=2, keepdims=True))[1])
    scaled = blocks * scale
    singular = ~np.isfinite(np.linalg.slogdet(scaled)[1])
    scaled[singular] = np.eye(blocks.shape[1])
    inverses = np.linalg.inv(scaled) * scale.transpose(0, 2, 1)
    inverses[singular] = np.nan
    return inverses


def _error_bound(J: Stack, residual: Array) -> Array:
    """An e with |Y|·residual + |I - YJ|·e < e, or nan.

    Then z ↦ z - Yw(z) maps the box of radius e into itself, and contracts it.
    """
    n, Y, tiny = J.mid.shape[1], _inverses(J.mid), path().tiny
    rounding = MARGIN * J.rad + (n + 2) * DOUBLE * abs(J.mid) + tiny
    leak = abs(np.eye(n) - Y @ J.mid) + abs(Y) @ rounding + tiny
    bound = first = times(abs(Y), residual) + tiny
    for _ in range(4):
        bound = 1.25 * (first + times(leak, bound))
    holds = (1.125 * (first + times(leak, bound)) < bound).all(axis=1, keepdims=True)
    return np.where(holds, bound, np.nan)


class Inverse:
    """The inverse of a matrix that differs from row to row."""

    def __init__(self, matrix: Stack) -> None:
        self.matrix = matrix

    def __matmul__(self, other: Any) -> BatchVector:
        v, K = lifted(other), self.matrix
        shape, path().coupled = (len(v), path().size), True
        q, q_rad = np.broadcast_to(-v.mid, shape).T, np.broadcast_to(v.rad, shape).T
        z = _solved(K.mid, q)
        w, w_rad = K.affine(z, q, q_rad)
        return BatchVector(z.T, _error_bound(K, abs(w) + w_rad).T)


def _solved(K: Array, q: Array) -> Array:
    Y = _inverses(K)
    z = -times(Y, q)
    return z - times(Y, times(K, z) + q)


def _block(K: Array, basis: Basis) -> Array:
    return K[:, basis.rows][:, :, basis.columns]


class Conditions:
    """A System's residuals w(z) = Kz + q + the nonlinear terms, for all rows."""

    def __init__(self, system: Any, q: list[Any]) -> None:
        linear, self.nonlinear = system.terms
        self.K, self.signed = stacked(linear), np.array(system.signed)
        self.q, self.q_rad = (part.T for part in gathered(q, path().size))
        self._shared: Complementarity | None = None
        # A cut with the normal 0, such as H(x₀, x₀), says 0 ≥ 0.
        self.void = ~(abs(self.K.mid) + self.K.rad).any(axis=2) & (self.q == 0)
        self.void &= self.q_rad == 0
        if self.nonlinear:
            require_room(len(q) ** 2)

    def solve(self, start: list[Any]) -> list[BatchScalar]:
        this = path()
        this.coupled = True
        if not self.nonlinear:
            z, groups = self._complementary(self.K.mid, self.q, np.flatnonzero(this.live), [])
            error = self._enclose(z, groups, *self.K.affine(z, self.q, self.q_rad), self.K)
        else:
            searching, this.searching, estimated = this.searching, True, this.estimated.copy()
            try:
                z, groups = self._newton(gathered(start, this.size)[0].T)
                this.estimated = estimated  # the search proves nothing, so it spoils nothing
                error = self._enclose_curved(z, groups)
            finally:
                this.searching = searching
        return [BatchScalar(a, b) for a, b in zip(z.T, error.T, strict=True)]

    # Guessing

    def _complementary(
        self, K: Array, q: Array, pending: Array, known: list[Basis]
    ) -> tuple[Array, Groups]:
        """Solutions in floats, and the rows of each basis. A row with none is left as nan."""
        z, groups = np.full(q.shape, np.nan), []
        pending = pending[np.isfinite(q[pending].sum(axis=1) + _rows(K, pending).sum(axis=(1, 2)))]
        free = tuple(np.flatnonzero(~self.signed).tolist())
        guesses = [*known, Basis(free, free)][::-1]
        while len(pending):
            pivoted = not guesses
            basis = self._basis(K, q, pending[0]) if pivoted else guesses.pop()
            if basis is None:
                pending = pending[1:]
                continue
            found, fits = self._on_basis(_rows(K, pending), q[pending], basis)
            fits[0] |= pivoted
            if fits.any():
                z[pending[fits]] = found[fits]
                groups.append((basis, pending[fits]))
            pending = pending[~fits]
        return z, groups

    def _on_basis(self, K: Array, q: Array, basis: Basis) -> tuple[Array, Array]:
        z = np.zeros(q.shape)
        if basis.rows:
            z[:, basis.columns] = _solved(_block(K, basis), q[:, basis.rows])
        w, noise = times(K, z) + q, 8 * DOUBLE * (times(abs(K), abs(z)) + abs(q))
        holds = np.where(self.signed, w >= -noise, abs(w) <= noise)
        holds[:, basis.rows] = True
        return z, (holds & np.where(self.signed, z >= 0, np.isfinite(z))).all(axis=1)

    def _basis(self, K: Array, q: Array, row: int) -> Basis | None:
        with Flint() as exact, suppress(StepError, Undecided):
            problem = self._shared
            if problem is None:
                table = exact.nonzeros(exact.matrix(K[min(row, len(K) - 1)].tolist()))
                problem = Complementarity(table, self.signed.tolist())
                self._shared = problem if len(K) == 1 and not self.nonlinear else None
            problem.solve(exact.vector(q[row].tolist()))
            return problem.basis
        return None

    def _curved(self, z: list[Any]) -> list[Any]:
        w: list[Any] = [0] * len(z)
        for terms in self.nonlinear:
            for i, value in terms(z):
                w[i] = w[i] + value
        return w

    def _residuals(self, z: Array) -> tuple[Array, Array]:
        curved = self._curved([BatchScalar(column) for column in z.T])
        self.void &= [isinstance(w, int) for w in curved]
        mid, rad = (part.T for part in gathered(curved, len(z)))
        q = self.q + mid
        return self.K.affine(z, q, self.q_rad + rad + path().unit * abs(q))

    def _jacobian(self, z: Array, reach: Array = None) -> Stack:
        radii = [0.0] * z.shape[1] if reach is None else reach.T
        point = [BatchScalar(a, b) for a, b in zip(z.T, radii, strict=True)]
        return self.K + stacked([dict(enumerate(row)) for row in linearise(self._curved, point)[1]])

    def _merit(self, z: Array, w: Array) -> Array:
        return np.square(np.where(self.signed, np.minimum(z, w), w)).sum(axis=1)

    def _newton(self, start: Array) -> tuple[Array, Groups]:
        nudge = (1 + abs(start)) * (np.arange(start.shape[1]) + 3) / 17 * ~self.signed
        z, pending, groups = start.copy(), path().live.copy(), list[tuple[Basis, Array]]()
        for point, damped in ((start, False), (start, True), (start + nudge, True)):
            z[pending] = point[pending]
            groups += self._iterate(z, pending, damped)
            if not pending.any():
                break
        return z, groups

    def _iterate(self, z: Array, pending: Array, damped: bool) -> Groups:
        """Move the pending rows of z. Those that converge are no longer pending."""
        done: Groups = []
        known: list[Basis] = []
        moving, scale = pending.copy(), abs(z).max(axis=1)
        for _ in range(ITERATIONS if damped else ITERATIONS // 3):
            w, J = self._residuals(z)[0], self._jacobian(z).mid
            multipliers = z * self.signed
            q = w - times(J, multipliers)
            solved, groups = self._complementary(J, q, np.flatnonzero(moving), known)
            known, target = list(dict(groups)), z - multipliers + solved
            moving &= np.isfinite(target).all(axis=1)
            change = abs(target - z).max(axis=1)
            close = moving & (change <= 2.0**-36 * np.maximum(scale, abs(target).max(axis=1)))
            for _ in range(HALVINGS * damped):
                merit = self._merit(target, self._residuals(target)[0])
                worse = moving & ~close & ~(merit < self._merit(z, w))
                if not worse.any():
                    break
                target[worse] = (target[worse] + z[worse]) / 2
            z[moving] = target[moving]
            done += [(basis, rows[close[rows]]) for basis, rows in groups if close[rows].any()]
            pending &= ~close
            moving &= ~close
            if not moving.any():
                break
        return done

    # Proving

    def _enclose(self, z: Array, groups: Groups, w: Array, w_rad: Array, J: Stack) -> Array:
        """Radii for z, where J bounds the slopes of w. A row in doubt is marked as estimated."""
        error, exact_rad = np.full(z.shape, np.nan), w_rad
        w_rad = w_rad + self._elimination_error(z, J)
        for basis, rows in groups:
            slopes, e = J.take(rows), np.zeros((len(rows), z.shape[1]))
            if basis.rows:
                block = Stack(_block(slopes.mid, basis), _block(slopes.rad, basis))
                residual = (abs(w[rows]) + w_rad[rows])[:, basis.rows]
                e[:, basis.columns] = _error_bound(block, residual)
            drift = exact_rad[rows] + times(abs(slopes.mid) + MARGIN * slopes.rad, e)
            holds = self.signed & ((w[rows] >= MARGIN * drift) | _rows(self.void, rows))
            holds[:, basis.rows] = (~self.signed | (z[rows] >= MARGIN * e))[:, basis.rows]
            doubtful = ~holds.all(axis=1)
            path().estimated[rows[doubtful]] = True
            if doubtful.any() and len(self.K.mid) > 1:
                self._widen(e, ~holds & self.signed, basis, abs(w[rows]) + w_rad[rows], slopes)
            error[rows] = e
        return error

    def _elimination_error(self, z: Array, J: Stack) -> Array:
        """Elimination mixes the coordinates, so that each errs as if it were the largest."""
        size = abs(J.mid)
        diagonal = np.diagonal(size, axis1=1, axis2=2)
        coordinates = ~self.signed & (diagonal > 0)
        lengths = np.where(coordinates, (times(size, abs(z)) + abs(self.q)) / diagonal, 0)
        return path().unit * times(size, lengths.max(axis=1, keepdims=True) * coordinates)

    def _widen(self, e: Array, doubtful: Array, basis: Basis, residual: Array, J: Stack) -> None:
        """Constraints that the step itself builds can be nearly parallel. Then the active set on
        the far side of a tie is much more sensitive, and its bound is the one that counts."""
        for i in np.flatnonzero(doubtful.any(axis=0)).tolist():
            other = Basis(*(tuple(sorted(set(side) ^ {i})) for side in basis))
            some = np.flatnonzero(doubtful[:, i])
            slopes = J.take(some)
            block = Stack(_block(slopes.mid, other), _block(slopes.rad, other))
            at = np.ix_(some, np.array(other.columns, int))
            e[at] = np.maximum(e[at], _error_bound(block, residual[some][:, other.rows]))

    def _enclose_curved(self, z: Array, groups: Groups) -> Array:
        """Krawczyk's test: the slopes over a box must give a bound that lies inside that box."""
        w, w_rad = self._residuals(z)
        estimate = self._enclose(z, groups, w, w_rad, self._jacobian(z))
        box = 2 * MARGIN * estimate
        error = self._enclose(z, groups, w, w_rad, self._jacobian(z, box))
        proved = (MARGIN * error <= box).all(axis=1)
        path().estimated |= ~proved
        return np.where(proved[:, None], error, estimate)


def _rows(K: Array, rows: Array) -> Array:
    return K if len(K) == 1 else K[rows]
