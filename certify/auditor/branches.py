"""Take a chunk's steps in the batched arithmetic, on each side of a tie where that is needed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.batch import Batched, Indices, widened
from certify.arithmetic.batch_paths import DOUBLE, MARGIN, MAX_TIES, Array, Finished, path, sweep
from certify.arithmetic.batch_values import nearest
from certify.arithmetic.exact import Flint
from certify.auditor.chunks import Chunk
from certify.auditor.kinks import best_blend, corners
from certify.auditor.tolerance import Tolerance
from certify.engine.problem import Problem, realise
from refimpl.arithmetic import Vector, entries
from refimpl.driver import Anchored, Method, Record, State
from refimpl.parts.operators import Operator

MAX_BRANCHES = 128  # for one step


class CallRecord(NamedTuple):
    x: Vector
    x_next: Vector


@dataclass
class Call(Method):
    """An operator's call, as a step."""

    operator: Operator

    def step(self, k: int, x: Vector) -> CallRecord:
        return CallRecord(x, self.operator(x))


def method_of(problem: Problem) -> Any:
    """In the arithmetic in scope."""
    return problem.started()[0] if problem.algorithm else Call(realise(problem.recipe))


def take_step(method: Any, k: int, state: State, unmoved: bool = False) -> Record:
    # Row 0 is the program's own x₀, as is a row that has not moved. Its rounding is no cut.
    return (method.started_at(state[0]) if unmoved or k == 0 else method).step(k, *state)


def _unmoved(method: Any, chunk: Chunk) -> Array:
    """The rows of an anchored method that are x₀, to double or single precision."""
    x = chunk.before[0].values
    if not isinstance(method, Anchored):
        return np.zeros(len(x), bool)
    x0 = np.array([nearest(value)[0] for value in entries(method.x0)])
    return (x == x0).all(axis=1) | (x == x0.astype(np.float32)).all(axis=1)


@dataclass
class Branch:
    """One run. Its 2-D arrays have a line for each recorded point, and a column for each row."""

    rows: Array  # the rows for which the run stands
    places: Array  # where they are in `record`
    size: int  # how many rows `record` has
    record: Record  # None if the step is undefined here, or could not be batched
    subgradients: list[Any]
    ties: Array
    estimated: Array
    defect: Array
    radius: Array
    tolerance: Array

    @property
    def most(self) -> Array:
        """An upper bound for the true defect, or nan."""
        return (self.defect + MARGIN * self.radius) * (1 + 8 * DOUBLE)

    @property
    def least(self) -> Array:
        return self.defect * (1 - 8 * DOUBLE) - MARGIN * self.radius


class Branches:
    """All runs of a chunk. A row is tried on further branches only until one explains it."""

    def __init__(self, method: Any, chunk: Chunk, tolerance: Tolerance, base: Flint) -> None:
        self.arithmetic = Batched(base, rounds=True, splitting=isinstance(method, Anchored))
        self.method, self.chunk, self.tolerance = chunk.with_parameters(method), chunk, tolerance
        shape, sizes = (len(chunk.found), len(chunk)), chunk.sizes()
        self.finite, self.unmoved = np.isfinite(sizes), _unmoved(method, chunk)
        self.printing = np.array(
            [
                np.broadcast_to(column.largest_spread(), len(chunk))
                for column in chunk.found.values()
            ]
        )
        self.peak = np.broadcast_to(sizes if chunk.peak is None else chunk.peak, shape).copy()
        for line, column in zip(self.peak, chunk.found.values(), strict=True):
            np.fmax(line, column.sizes, out=line)
        self.runs: list[Branch] = []
        self.widest = np.zeros(shape)  # of the tolerances on the branches tried
        self.closest = np.full(shape, np.inf)  # `most`, on the chosen branch
        self.chosen = np.full(len(chunk), -1)
        self.sharp = np.zeros(len(chunk), bool)  # it conforms, within a tolerance that can catch
        self.tied = np.zeros(len(chunk), bool)
        self.estimated = np.ones(len(chunk), bool)

    def explore(self, every: bool = False) -> None:
        rows = np.flatnonzero(self.finite)
        flips, tried = np.zeros(len(rows), np.int64), np.zeros(len(self.chunk), int)
        waiting = [(rows[:0], flips[:0])]
        while len(rows):
            tried += np.bincount(rows, minlength=len(tried))
            for group in self._groups(rows):
                for finished in sweep(self._run, rows[group], self.tolerance.unit, flips[group]):
                    self._take_in(self._branch(finished))
                    waiting += _far_sides(finished)
            rows, flips = (np.concatenate(part) for part in zip(*waiting, strict=True))
            wanted = (every | ~self.explained())[rows]
            self.widest[:, rows[wanted & (tried[rows] >= MAX_BRANCHES)]] = np.inf
            wanted &= tried[rows] < MAX_BRANCHES
            # Few flips first, and among those the last tie first, as it changes the least.
            order = np.lexsort((-flips, np.bitwise_count(flips), rows))
            rows, flips = rows[order[wanted[order]]], flips[order[wanted[order]]]
            now = np.arange(len(rows)) - np.searchsorted(rows, rows) <= tried[rows]
            waiting, rows, flips = [(rows[~now], flips[~now])], rows[now], flips[now]

    def _run(self, rows: Array, imposed: dict[int, Any] | None = None) -> tuple[Any, ...]:
        """The record, its points that the trace holds too, and the subgradients taken."""
        state, path().imposed = (
            tuple(column.batch(rows) for column in self.chunk.before),
            imposed or {},
        )
        with self.arithmetic:
            k = Indices(self.chunk.first + rows)
            record = take_step(self.method, k, state, self.unmoved[rows].all())
            points = (getattr(record, name, None) for name in self.chunk.found)
            widest = [None if point is None else widened(point) for point in points]
            return record, widest, [widened(g) for g in path().subgradients]

    def try_other_subgradients(self) -> None:
        """Ties gave the corners of each subdifferential. This goes on until a row is refuted."""
        if any(run.subgradients for run in self.runs):
            for i in np.flatnonzero(self.tied & ~self.explained()).tolist():
                if not self._blend(i):
                    return

    def _blend(self, i: int) -> bool:
        """False if row i is at a kink, and no subgradient comes near explaining it."""
        taken: dict[int, list[Any]] = {}
        for run in self.runs:
            for place in run.places[run.rows == i]:
                for call, g in enumerate(run.subgradients):
                    taken.setdefault(call, []).append(g.take(np.array([place])))
        kinks = [(call, found) for call, each in taken.items() if len(found := corners(each)) > 1]
        if not kinks:
            return True
        (call, subgradients), row, size = kinks[0], np.array([i]), self.peak[:, i].max() or 1.0
        recorded = [column.values[i] for column in self.chunk.found.values()]

        def attempt(g: Any) -> Finished:
            return next(sweep(partial(self._run, imposed={call: g}), row, self.tolerance.unit))

        def miss(g: Any) -> Array:
            points = (attempt(g).result or (None, [None] * len(recorded)))[1]
            due = [np.nan if point is None else np.ravel(point.mid) for point in points]
            gaps = [np.where(np.isnan(a), 0, a - b) for a, b in zip(recorded, due, strict=True)]
            return np.concatenate(gaps) / size

        branch = self._branch(attempt(best_blend(subgradients, miss)))
        self._take_in(branch)
        if self.sharp[i]:
            return True
        far = (branch.least > self.tolerance.noise(self.printing, self.peak)[:, row]).any()
        if len(kinks) > 1 or not far:  # the search may be what failed
            self.widest[:, i] = np.inf
        return not self.excluded()[i]

    def _groups(self, rows: Array) -> Iterator[Array]:
        """Steps at the same place in the control's cycle. Those from x₀ are on their own."""
        k = self.chunk.first + rows
        phase = np.where(k == 0, -1, k % min(getattr(self.method, "period", 1), 2**61))
        phase = 2 * phase + self.unmoved[rows]
        return (np.flatnonzero(phase == value) for value in sorted(set(phase.tolist())))

    def _branch(self, finished: Finished) -> Branch:
        places = np.flatnonzero(finished.path.live)
        rows, (record, points, taken) = finished.rows[places], finished.result or (None, [], [])
        every = slice(None) if len(places) == len(finished.rows) else places
        defect, radius, due = np.full((3, len(self.chunk.found), len(rows)), np.nan)
        for i, (point, column) in enumerate(zip(points, self.chunk.found.values(), strict=False)):
            found = column.batch(rows).mid
            defect[i] = radius[i] = due[i] = 0  # for a point that is absent or not recorded
            if point is not None:
                mid, rad = (np.atleast_2d(part)[:, every] for part in (point.mid, point.radii))
                due[i], radius[i], defect[i] = _largest(mid), rad.max(axis=0), _largest(found - mid)
                if np.isnan(defect[i]).any():
                    blank = np.isnan(found).any(axis=0)
                    radius[i, blank] = defect[i, blank] = 0
                if column.fractions is not None:
                    radius[i] += DOUBLE * (due[i] + defect[i])
        ties = finished.path.ties[places]
        tolerance = self.tolerance.of(
            np.where(ties < MAX_TIES, radius, np.nan),
            due,
            self.printing[:, rows],
            self.peak[:, rows],
        )
        estimated = finished.path.estimated[places]
        return Branch(
            rows,
            places,
            len(finished.rows),
            record,
            taken,
            ties,
            estimated,
            defect,
            radius,
            tolerance,
        )

    def _take_in(self, branch: Branch) -> None:
        rows, most, peak = branch.rows, branch.most, self.peak[:, branch.rows]
        narrow = ~self.tolerance.is_wide(branch.tolerance, peak)
        sharp = ((most <= branch.tolerance) & narrow).all(axis=0)
        fresh = ~self.sharp[rows]
        # Past a tie, a result that is all noise has no enclosure. Its float value stands for it.
        noisy = np.maximum(branch.defect, 2 * self.tolerance.tight(peak))
        most = np.where(~narrow & (branch.ties > 0), np.fmin(most, noisy), most)
        most = np.where(np.isnan(most), np.inf, most)
        closer = most.max(axis=0) < self.closest[:, rows].max(axis=0)
        better = fresh & (sharp | closer | (self.chosen[rows] < 0))
        self.widest[:, rows[fresh]] = np.maximum(self.widest[:, rows], branch.tolerance)[:, fresh]
        self.widest[:, rows[fresh & sharp]] = branch.tolerance[:, fresh & sharp]
        self.tied[rows] |= branch.ties > 0
        self.closest[:, rows[better]] = most[:, better]
        self.estimated[rows[better]] = branch.estimated[better]
        self.chosen[rows[better]] = len(self.runs)
        self.sharp[rows[sharp]] = True
        self.runs.append(branch)

    def wide(self) -> Array:
        return self.tolerance.is_wide(self.widest, self.peak)

    def allowed(self) -> Array:
        return np.where(self.wide(), self.tolerance.noise(self.printing, self.peak), self.widest)

    def explained(self) -> Array:
        return (self.closest <= self.allowed()).all(axis=0)

    def excluded(self) -> Array:
        """The rows that are surely beyond their tolerance on every branch."""
        excluded = self.finite.copy()
        for branch in self.runs:
            beyond = (branch.least > self.widest[:, branch.rows]).any(axis=0)
            excluded[branch.rows[~beyond]] = False
        return excluded


def _largest(values: Array) -> Array:
    return np.maximum(values.max(axis=0), -values.min(axis=0))


def _far_sides(finished: Finished) -> list[tuple[Array, Array]]:
    """Rows and flips for the other side of each tie that comes after a row's last flip."""
    this, further = finished.path, []
    for j in range(min(int(this.ties.max()), MAX_TIES)):
        some = this.live & (this.ties > j) & (this.flips >> j == 0)
        further.append((finished.rows[some], this.flips[some] | 1 << j))
    return further
