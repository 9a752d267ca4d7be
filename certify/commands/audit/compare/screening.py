"""Compare a chunk with every branch of its steps that is needed, in the batched arithmetic."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from certify.arithmetic.batch_paths import Array
from certify.commands.audit.compare.converged import haugazeau_noise, linesearch_reach
from certify.commands.audit.compare.defects import Defects, Shares, Sizes, measure, shares
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.read.columns import Chunk, as_slice
from certify.commands.audit.step.branches import BatchedSteps, Branch
from certify.commands.audit.step.steppers import Stepper

ESTIMATE_ROOM = 3  # a rebuilt state's error is an estimate, so a refutation needs this much more


def screened(stepper: Stepper, chunk: Chunk, tolerance: Tolerance, every: bool = False) -> Screen:
    """With `every`, a row's branches are tried even after one has explained it."""
    with stepper.base, np.errstate(all="ignore"):
        steps = BatchedSteps(stepper, chunk, tolerance.unit)
        screen = Screen(steps, tolerance)
        rows = np.flatnonzero(screen.finite)
        for branch in steps.branches(rows, lambda: screen.explained() & (not every)):
            screen.add(branch)
        screen.limit_moves()
    return screen


class Screen:
    """Its 2-D arrays have a line for each recorded point, and a column for each row."""

    def __init__(self, steps: BatchedSteps, tolerance: Tolerance) -> None:
        chunk = steps.chunk
        self.steps, self.tolerance, self.sizes = steps, tolerance, Sizes.of(chunk)
        self.tried: list[tuple[Branch, Defects]] = []
        self.chosen = np.full(len(chunk), -1)  # each row's best branch, by its place in `tried`
        self.best = Defects(*np.full((5, *self.sizes.peak.shape), np.inf))  # on that branch
        self.widest = np.zeros(self.sizes.peak.shape)  # of the tolerances on the branches tried
        self.finite = np.isfinite(chunk.sizes())
        self.tied = np.zeros(len(chunk), bool)
        self._conforms = np.zeros(len(chunk), bool)  # on one branch, within a useful bound
        self._too_far = np.zeros(len(chunk), bool)  # for any branch, tried or not
        self._noise = np.zeros(len(chunk))  # of the last recorded point

    @property
    def chunk(self) -> Chunk:
        return self.steps.chunk

    @property
    def unmoved(self) -> Array:
        return self.steps.unmoved

    def add(self, branch: Branch) -> None:
        tolerance, rows = self.tolerance, as_slice(branch.rows)
        defects = measure(branch, self.chunk, self.sizes, tolerance)
        printing, peak, size = (each[:, rows] for each in self.sizes)
        wide = tolerance.is_wide(defects.tolerance, peak)
        allowed = tolerance.allowed(defects.tolerance, wide, printing, size)
        within = (defects.largest <= allowed) & (defects.most <= defects.tolerance)
        conforms, is_open = (within & ~wide).all(axis=0), ~self._conforms[rows]
        seen = _past_ties(defects, wide & (branch.ties > 0), tolerance.tight(size))
        closer = seen.largest.max(axis=0) < self.best.largest[:, rows].max(axis=0)
        better = is_open & (conforms | closer | (self.chosen[rows] < 0))
        for best, new in zip(self.best, seen, strict=True):
            best[:, rows] = np.where(better, new, best[:, rows])
        self.chosen[branch.rows[better]] = len(self.tried)
        self.tried.append((branch, defects))
        old = self.widest[:, rows]
        widest = np.where(conforms, defects.tolerance, np.maximum(old, defects.tolerance))
        self.widest[:, rows] = np.where(is_open, widest, old)
        self.tied[rows] |= branch.ties > 0
        self._conforms[rows] |= conforms
        noise = haugazeau_noise(self.steps.method, self.chunk, branch, self.sizes, tolerance.unit)
        self._noise[rows] = np.fmax(self._noise[rows], noise)

    def limit_moves(self) -> None:
        """Exclude the rows that move farther than any branch of the step can."""
        chunk, branches = self.chunk, [branch for branch, _ in self.tried]
        if self.tolerance.rtol is not None or "x_next" not in chunk.found:
            return
        reach = linesearch_reach(self.steps.method, chunk, branches, self.tolerance.unit)
        if np.isnan(reach).all():
            return
        moved = abs(chunk.found["x_next"].values - chunk.before[0].values).max(axis=1)
        self._too_far = far = self.finite & (moved > 2 * reach)
        line = list(chunk.found).index("x_next")
        self.widest[line, far] = np.minimum(self.widest[line], reach)[far]
        self.best.largest[line, far] = np.inf

    def wide(self) -> Array:
        return self.tolerance.is_wide(self.widest, self.sizes.peak)

    def allowed(self) -> Array:
        """The largest defect that conforms."""
        printing, _, size = self.sizes
        allowed = self.tolerance.allowed(self.widest, self.wide(), printing, size)
        allowed[-1] = np.maximum(allowed[-1], np.minimum(self.widest[-1], self._noise))
        return allowed

    @property
    def room(self) -> int:
        return ESTIMATE_ROOM if self.chunk.rebuilt else 1

    def refuting(self) -> Array:
        """The defect beyond which no correct program ends."""
        return self.room * self.widest

    def explained(self) -> Array:
        within = (self.best.largest <= self.allowed()) & (self.best.most <= self.widest)
        return within.all(axis=0)

    def excluded(self) -> Array:
        """The rows that are surely beyond their tolerance on every branch."""
        excluded, limits = self.finite & ~self.steps.unfinished, self.refuting()
        for branch, defects in self.tried:
            beyond = (defects.least > limits[:, branch.rows]).any(axis=0)
            beyond &= ~(branch.estimated & (branch.ties > 0))  # FLINT cannot follow it there
            excluded[branch.rows[~beyond]] = False
        return excluded | self._too_far

    def estimated(self) -> Array:
        """The rows whose radii, on their best branch, are no proved bounds."""
        estimated = np.ones(len(self.chunk), bool)
        for branch, some in self.best_branches():
            estimated[branch.rows[some]] = branch.estimated[some]
        return estimated

    def best_branches(self) -> Iterator[tuple[Branch, Array]]:
        """Each branch with the places, in its `rows`, of those that it explains best."""
        for number, (branch, _) in enumerate(self.tried):
            if (some := np.flatnonzero(self.chosen[branch.rows] == number)).size:
                yield branch, some

    def best_branch(self, i: int) -> tuple[Branch, Array]:
        branch = self.tried[self.chosen[i]][0]
        return branch, np.flatnonzero(branch.rows == i)

    def shares_at(self, i: int) -> dict[str, Shares]:
        """Of each recorded point's entries, at row i."""
        branch, place = self.best_branch(i)
        with np.errstate(all="ignore"):
            found = {
                n: shares(branch, self.chunk, n, place, self.tolerance) for n in self.chunk.found
            }
        return {name: Shares(*(part[:, 0] for part in each)) for name, each in found.items()}

    def ties_matter(self, i: int) -> bool:
        """Whether a program may end elsewhere from row i, by taking the other side of a tie."""
        if not self.tied[i] or self.tolerance.unit == 0:
            return False
        if self.steps.unfinished[i] or self.tolerance.scale < 1:
            return True
        defects = np.hstack([d.nearest[:, branch.rows == i] for branch, d in self.tried])
        tolerances = np.hstack([d.tolerance[:, branch.rows == i] for branch, d in self.tried])
        with np.errstate(invalid="ignore"):
            return not (np.ptp(defects, axis=1) <= tolerances.min(axis=1)).all()


def _past_ties(defects: Defects, is_noise: Array, tight: Array) -> Defects:
    """Past a tie, a result that is all noise has no enclosure. Its float value stands for it."""
    by_floats = np.where(is_noise, np.maximum(defects.nearest, 2 * tight), np.inf)
    largest, most = np.fmin(defects.largest, by_floats), np.fmin(defects.most, by_floats)
    return defects._replace(largest=largest, most=most)
