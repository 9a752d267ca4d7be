"""Take a chunk's steps in the batched arithmetic, on each side of a tie where that is needed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from certify.arithmetic.batch import Batched, Indices, widened
from certify.arithmetic.batch_data import nearest
from certify.arithmetic.batch_paths import (
    DOUBLE,
    MARGIN,
    MAX_TIES,
    SAFETY,
    Array,
    Finished,
    sweep,
    underflow,
)
from certify.arithmetic.batch_values import Batch
from certify.arithmetic.exact import Flint
from certify.commands.audit.compare.tolerance import Tolerance, trusted_size
from certify.commands.audit.read.chunks import Chunk
from certify.commands.audit.step.steppers import Stepper, take_step
from refimpl.arithmetic import entries
from refimpl.driver import Anchored, Record
from refimpl.haugazeau import Outer
from refimpl.kyfan import Linesearch
from refimpl.parts import Variational

MAX_BRANCHES = 128  # for one step


def explored(stepper: Stepper, chunk: Chunk, tolerance: Tolerance, every: bool = False) -> Branches:
    """With `every`, a row's branches are tried even after one has explained it."""
    with stepper.base, np.errstate(all="ignore"):
        branches = Branches(stepper.filtered, chunk, tolerance, stepper.base)
        branches.explore(every)
        branches.hold_to_reach()
    return branches


def _anchor(method: Any) -> Array:
    return np.array([nearest(value)[0] for value in entries(method.x0)])


def _unmoved(method: Any, chunk: Chunk) -> Array:
    """The rows of an anchored method that are x₀, to double or single precision."""
    x = chunk.before[0].values
    if not isinstance(method, Anchored):
        return np.zeros(len(x), bool)
    x0 = _anchor(method)
    return (x == x0).all(axis=1) | (x == x0.astype(np.float32)).all(axis=1)


@dataclass
class Branch:
    """One run. Its 2-D arrays have a line for each recorded point, and a column for each row."""

    rows: Array  # the rows for which the run stands
    places: Array  # where they are in `record`
    size: int  # how many rows `record` has
    record: Record  # None if the step is undefined here, or could not be batched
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
        self.size = trusted_size(self.peak, np.fmax(sizes, [c.sizes for c in chunk.found.values()]))
        self.runs: list[Branch] = []
        self.widest = np.zeros(shape)  # of the tolerances on the branches tried
        self.closest = np.full(shape, np.inf)  # `most`, on the chosen branch
        self.chosen = np.full(len(chunk), -1)
        self.sharp = np.zeros(len(chunk), bool)  # it conforms, within a tolerance that can catch
        self.tied = np.zeros(len(chunk), bool)
        self.estimated = np.ones(len(chunk), bool)  # on the chosen branch
        self.unfinished = np.zeros(len(chunk), bool)  # it has more branches than were tried
        self.swing = np.zeros(len(chunk))  # of x⁺, which is then the last recorded point
        self.out_of_reach = np.zeros(len(chunk), bool)  # of any branch, tried or not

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
            self.unfinished[rows[wanted & (tried[rows] >= MAX_BRANCHES)]] = True
            wanted &= tried[rows] < MAX_BRANCHES
            # Few flips first, and among those the last tie first, as it changes the least.
            order = np.lexsort((-flips, np.bitwise_count(flips), rows))
            rows, flips = rows[order[wanted[order]]], flips[order[wanted[order]]]
            now = np.arange(len(rows)) - np.searchsorted(rows, rows) <= tried[rows]
            waiting, rows, flips = [(rows[~now], flips[~now])], rows[now], flips[now]

    def _run(self, rows: Array) -> tuple[Record, list[Any]]:
        """The record, and its points that the trace holds too."""
        state = tuple(column.batch(rows) for column in self.chunk.before)
        with self.arithmetic:
            k = Indices(self.chunk.first + rows)
            record = take_step(self.method, k, state, self.unmoved[rows].all())
            points = (getattr(record, name, None) for name in self.chunk.found)
            return record, [None if point is None else widened(point) for point in points]

    def _groups(self, rows: Array) -> Iterator[Array]:
        """Steps at the same place in the control's cycle. Those from x₀ are on their own."""
        k = self.chunk.first + rows
        phase = np.where(k == 0, -1, k % min(getattr(self.method, "period", 1), 2**61))
        phase = 2 * phase + self.unmoved[rows]
        return (np.flatnonzero(phase == value) for value in sorted(set(phase.tolist())))

    def _branch(self, finished: Finished) -> Branch:
        places = np.flatnonzero(finished.path.live)
        rows, (record, points) = finished.rows[places], finished.result or (None, [])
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
        return Branch(
            rows=rows,
            places=places,
            size=len(finished.rows),
            record=record,
            ties=finished.path.ties[places],
            estimated=finished.path.estimated[places],
            defect=defect,
            radius=radius,
            tolerance=self.tolerance.of(radius, due, self.printing[:, rows], self.peak[:, rows]),
        )

    def _take_in(self, branch: Branch) -> None:
        rows, most, size = branch.rows, branch.most, self.size[:, branch.rows]
        wide = self.tolerance.is_wide(branch.tolerance, self.peak[:, rows])
        allowed = self.tolerance.allowed(branch.tolerance, wide, self.printing[:, rows], size)
        sharp = ((most <= allowed) & ~wide).all(axis=0)
        fresh = ~self.sharp[rows]
        # Past a tie, a result that is all noise has no enclosure. Its float value stands for it.
        noisy = np.maximum(branch.defect, 2 * self.tolerance.tight(size))
        most = np.where(wide & (branch.ties > 0), np.fmin(most, noisy), most)
        most = np.where(np.isnan(most), np.inf, most)
        closer = most.max(axis=0) < self.closest[:, rows].max(axis=0)
        better = fresh & (sharp | closer | (self.chosen[rows] < 0))
        self.widest[:, rows[fresh]] = np.maximum(self.widest[:, rows], branch.tolerance)[:, fresh]
        self.widest[:, rows[fresh & sharp]] = branch.tolerance[:, fresh & sharp]
        self.tied[rows] |= branch.ties > 0
        self.unfinished[rows] |= branch.ties >= MAX_TIES
        self.closest[:, rows[better]] = most[:, better]
        self.estimated[rows[better]] = branch.estimated[better]
        self.chosen[rows[better]] = len(self.runs)
        self.sharp[rows[sharp]] = True
        self.runs.append(branch)
        if isinstance(self.method, Outer):
            self.swing[rows] = np.fmax(self.swing[rows], self._swing(branch))

    def hold_to_reach(self) -> None:
        """A linesearch that has converged divides noise by noise, and so has no useful bound.

        But with f(z, x) = ⟨g, x - z⟩ it moves x by at most 2‖x - y‖, whatever g is.
        """
        is_bounded = isinstance(self.method, Linesearch) and isinstance(self.method.f, Variational)
        if not is_bounded or self.tolerance.rtol is not None:
            return
        line, (x,) = list(self.chunk.found).index("x_next"), self.chunk.before
        moved = abs(self.chunk.found["x_next"].values - x.values).max(axis=1)
        unit, n = max(self.tolerance.unit, DOUBLE), x.values.shape[1]
        rounding = unit * x.sizes + x.largest_spread() + self.printing[line]
        reach = np.full(len(moved), np.nan)
        for run in self.runs:
            reach[run.rows] = np.fmax(reach[run.rows], self._distance_to("y", run))
        reach = SAFETY * math.sqrt(n) * (reach + SAFETY * rounding + math.sqrt(underflow(unit)))
        self.out_of_reach = far = self.finite & (moved > 2 * reach)
        self.widest[line, far] = np.minimum(self.widest[line], reach)[far]
        self.closest[line, far] = np.inf

    def _distance_to(self, name: str, run: Branch) -> Array:
        """The most that an entry of x may differ from that of a point of the step, or nan."""
        x, point = self.chunk.before[0].values[run.rows].T, getattr(run.record, name, None)
        if not isinstance(point, Batch):
            return np.full(len(run.rows), np.nan)
        shape = len(x), run.size
        mid, rad = (np.broadcast_to(a, shape)[:, run.places] for a in (point.mid, point.radii))
        return _largest(x - mid) + SAFETY * rad.max(axis=0)

    def _swing(self, run: Branch) -> Array:
        """How far Haugazeau's step may move while the angle between its cuts is rounding noise.

        At the angle θ it moves by min(θ‖x₀ - x‖, ‖x - z‖/θ), and θ errs by u‖x‖/‖x - z‖.
        """
        x, size = self.chunk.before[0].values[run.rows], self.size[-1, run.rows]
        lever = np.hypot.reduce(x - _anchor(self.method), axis=1)
        cut = math.sqrt(x.shape[1]) * self._distance_to("z", run)
        unit = self.tolerance.unit + self.printing[-1, run.rows] / size / SAFETY
        return 2 * np.minimum(np.sqrt(lever) * np.sqrt(cut), np.cbrt(unit) * lever)

    def wide(self) -> Array:
        return self.tolerance.is_wide(self.widest, self.peak)

    def allowed(self) -> Array:
        allowed = self.tolerance.allowed(self.widest, self.wide(), self.printing, self.size)
        allowed = allowed.copy()
        allowed[-1] = np.maximum(allowed[-1], np.minimum(self.widest[-1], self.swing))
        return allowed

    def explained(self) -> Array:
        return (self.closest <= self.allowed()).all(axis=0)

    def excluded(self) -> Array:
        """The rows that are surely beyond their tolerance on every branch."""
        excluded = self.finite & ~self.unfinished
        for branch in self.runs:
            beyond = (branch.least > self.widest[:, branch.rows]).any(axis=0)
            beyond &= ~(branch.estimated & (branch.ties > 0))  # FLINT cannot follow it there
            excluded[branch.rows[~beyond]] = False
        return excluded | self.out_of_reach

    def ties_matter(self, i: int) -> bool:
        """Whether a program may end elsewhere from row i, by taking the far side of a tie."""
        if not self.tied[i] or self.tolerance.unit == 0:
            return False
        if self.unfinished[i] or self.tolerance.scale < 1:
            return True
        defects = np.hstack([run.defect[:, run.rows == i] for run in self.runs])
        tolerances = np.hstack([run.tolerance[:, run.rows == i] for run in self.runs])
        with np.errstate(invalid="ignore"):
            return not (np.ptp(defects, axis=1) <= tolerances.min(axis=1)).all()


def _largest(values: Array) -> Array:
    return np.maximum(values.max(axis=0), -values.min(axis=0))


def _far_sides(finished: Finished) -> list[tuple[Array, Array]]:
    """Rows and flips for the other side of each tie that comes after a row's last flip."""
    this, further = finished.path, []
    for j in range(min(int(this.ties.max()), MAX_TIES)):
        some = this.live & (this.ties > j) & (this.flips >> j == 0)
        further.append((finished.rows[some], this.flips[some] | 1 << j))
    return further
