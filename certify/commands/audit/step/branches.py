"""Take a chunk's steps in the batched arithmetic, on each side of a tie where that is needed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from certify.arithmetic.batch import Batched, Indices, widened
from certify.arithmetic.batch_data import floats_of
from certify.arithmetic.batch_paths import MAX_TIES, SAFETY, Array, Finished, Path, path, sweep
from certify.commands.audit.read.columns import Chunk
from certify.commands.audit.step.steppers import Stepper, take_step
from refimpl.driver import Anchored, Record

MAX_BRANCHES = 128  # for one step


@dataclass
class Branch:
    """The steps from some rows, which answer each comparison of the step alike."""

    rows: Array  # of the chunk
    places: Array  # where they are in `record`, which also has rows that answered otherwise
    path: Path
    record: Record  # None if the step is undefined here, or could not be batched
    points: dict[str, Any]  # those of the record that are wanted: by default, the recorded ones

    @property
    def ties(self) -> Array:
        return self.path.ties[self.places]

    @property
    def estimated(self) -> Array:
        return self.path.estimated[self.places]

    def own(self, array: Array) -> Array:
        """The columns of one of the record's arrays that belong to `rows`."""
        array = np.atleast_2d(array)
        if len(self.places) == array.shape[1] == self.path.size:
            return array
        return np.broadcast_to(array, (len(array), self.path.size))[:, self.places]

    def enclosure(self, name: str) -> tuple[Array, Array] | None:
        """A recorded point's true value, as midpoints and radii with a column for each row."""
        point = self.points.get(name)
        return None if point is None else (self.own(point.mid), self.own(point.radii))


class BatchedSteps:
    """A chunk's steps. Use it with `stepper.base` in scope."""

    def __init__(self, stepper: Stepper, chunk: Chunk, unit: float) -> None:
        self.chunk, self.unit, self.wanted = chunk, unit, list(chunk.found)
        self.method = chunk.with_parameters(stepper.filtered)
        is_anchored = isinstance(self.method, Anchored)
        self.arithmetic = Batched(stepper.base, True, is_anchored, _has_small_entries(chunk, unit))
        self.run: Callable[[Array], Any] | None = None  # in place of the whole step
        self.unmoved = np.zeros(len(chunk), bool)  # the rows that are the anchor x₀
        if is_anchored:
            x, x0 = chunk.before[0].values, anchor(self.method)
            self.unmoved = (x == x0).all(axis=1) | (x == x0.astype(np.float32)).all(axis=1)
        self.unfinished = np.zeros(len(chunk), bool)  # the rows with more branches than were tried

    def branches(self, rows: Array, is_settled: Callable[[], Array]) -> Iterator[Branch]:
        """Each row's likeliest branch first. It gets further ones until it is settled."""
        flips, tried = np.zeros(len(rows), np.int64), np.zeros(len(self.chunk), int)
        waiting = [(rows[:0], flips[:0])]
        while len(rows):
            tried += np.bincount(rows, minlength=len(tried))
            for group in self._groups(rows):
                for finished in sweep(self.run or self._run, rows[group], self.unit, flips[group]):
                    branch = _branch(finished)
                    self.unfinished[branch.rows] |= branch.ties >= MAX_TIES
                    waiting += _other_sides(finished)
                    yield branch
            rows, flips = (np.concatenate(part) for part in zip(*waiting, strict=True))
            if not len(rows):
                return
            wanted = ~is_settled()[rows]
            self.unfinished[rows[wanted & (tried[rows] >= MAX_BRANCHES)]] = True
            wanted &= tried[rows] < MAX_BRANCHES
            # Few flips first, and among those the last tie first, as it changes the least.
            order = np.lexsort((-flips, np.bitwise_count(flips), rows))
            rows, flips = rows[order[wanted[order]]], flips[order[wanted[order]]]
            now = np.arange(len(rows)) - np.searchsorted(rows, rows) <= tried[rows]
            waiting, rows, flips = [(rows[~now], flips[~now])], rows[now], flips[now]

    def likeliest(self, rows: Array) -> Iterator[Branch]:
        return self.branches(rows, lambda: np.ones(len(self.chunk), bool))

    def _run(self, rows: Array) -> tuple[Record, dict[str, Any]]:
        state = tuple(column.batch(rows) for column in self.chunk.before)
        path().sums = []
        with self.arithmetic:
            k = Indices(self.chunk.first + rows)
            record = take_step(self.method, k, state, bool(self.unmoved[rows].all()))
            points = {name: getattr(record, name, None) for name in self.wanted}
            return record, {name: widened(v) for name, v in points.items() if v is not None}

    def _groups(self, rows: Array) -> Iterator[Array]:
        """Steps at the same place in the control's cycle. Those from x₀ are on their own."""
        k = self.chunk.first + rows
        phase = np.where(k == 0, -1, k % min(self.method.period, 2**61))
        phase = 2 * phase + self.unmoved[rows]
        return (np.flatnonzero(phase == value) for value in sorted(set(phase.tolist())))


def _has_small_entries(chunk: Chunk, unit: float) -> bool:
    """Whether the error of x's largest entry is a thousandth of another, which could hide in it."""
    x = chunk.before[0]
    ends = abs(x.values[[0, len(x.values) // 2, -1]]).max(axis=0)
    return bool(ends.min() < 1000 * SAFETY * (unit * ends.max() + np.max(x.largest_spread())))


def anchor(method: Any) -> Array:
    return floats_of(method.x0).mid[:, 0]


def _branch(finished: Finished) -> Branch:
    places = np.flatnonzero(finished.path.live)
    return Branch(finished.rows[places], places, finished.path, *(finished.result or (None, {})))


def _other_sides(finished: Finished) -> list[tuple[Array, Array]]:
    """Rows and flips for the other side of each tie that comes after a row's last flip."""
    this, further = finished.path, []
    for j in range(min(int(this.ties.max()), MAX_TIES)):
        some = this.live & (this.ties > j) & (this.flips >> j == 0)
        further.append((finished.rows[some], this.flips[some] | 1 << j))
    return further
