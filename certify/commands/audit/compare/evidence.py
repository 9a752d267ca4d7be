"""Whether a trace whose steps all conform could have failed, and whether its defects add up.

Gradient ascent with a tiny step, printed to six digits, conforms to gradient descent at each step.
But no step is evidence, since each moves less than its tolerance. And the defects all have one
sign, so that their sum is far more than printing explains: printing errors cancel in such a sum.

Nothing here refutes. It can only leave `step` undecided.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, SAFETY, Array
from certify.commands.audit.compare.defects import shares
from certify.commands.audit.compare.screening import Screen
from certify.commands.audit.compare.tolerance import SMALL
from certify.commands.audit.read.columns import Chunk, Column
from certify.commands.audit.step.branches import BatchedSteps, Branch
from certify.engine.problem import Problem

VISIBLE = 1 / 100  # of an entry's size: rounding alone may not carry it farther
NO_EVIDENCE = (
    "no step moves by much more than its tolerance, so wrong code could have passed too; record "
    "more digits, start farther from the solution, or set a smaller tolerance with --rtol"
)


def telling_steps(screen: Screen, limits: Array, usable: Array, problem: Problem) -> Array:
    """The steps at which some entry's tolerance is small beside its move.

    What an operator does, or a step to a point that is not in the state, is also to give its value.
    """
    chunk, telling = screen.chunk, np.zeros(len(usable), bool)
    if (screen.tolerance.rtol or 0) > SMALL:
        return telling
    numbers = problem.algorithm.method.numbers if problem.algorithm else ()
    for name in chunk.outputs_but(numbers):  # FISTA's t moves whatever becomes of x
        column, source, line = chunk.found[name], chunk.source_of(name), [*chunk.found].index(name)
        moves = abs(column.values - source.values) if source else abs(column.values)
        if problem.algorithm is None:
            moves = np.maximum(moves, abs(column.values))
        largest = moves.max(axis=1)
        for branch, some in screen.best_branches():
            if branch.record is not None and name not in branch.points:
                continue
            rows = branch.rows[some]
            telling[rows] |= limits[line, rows] <= SMALL * largest[rows]
            some = some[(usable & ~telling & (largest > 0))[rows]]
            if (rows := branch.rows[some]).size:
                share = shares(branch, chunk, name, some, screen.tolerance).conforming
                own, moved = share * screen.widest[line, rows], moves[rows].T
                telling[rows] = ((own <= SMALL * moved) & (moved > 0)).any(axis=0)
    return telling & usable


class Sums(NamedTuple):
    """Over a stretch of steps, for each recorded entry of the state."""

    first: Array  # the stretch's first step
    moved: Array  # the recorded result minus the recorded state
    defect: Array  # the recorded result minus the true one
    printing: Array  # how much of that the printing of the states may explain
    rounding: Array  # and how much the program's rounding may
    step: Array  # the largest tolerance of one step
    size: Array  # the largest value

    def followed_by(self, later: Sums) -> Sums:
        added = (a + b for a, b in zip(self[1:5], later[1:5], strict=True))
        return Sums(self.first, *added, *map(np.maximum, self[5:], later[5:]))

    @property
    def unexplained(self) -> Array:
        """Of the printing errors, only those at the two ends do not cancel."""
        return abs(self.defect) - self.printing - 2 * self.step

    def leans(self) -> Array:
        """The defects are more than rounding, or they have carried the entry visibly."""
        carried = np.minimum(self.unexplained, self.moved * np.sign(self.defect))
        is_carried = carried > np.maximum(VISIBLE * self.size, self.step / SMALL)
        is_carried &= 2 * carried > abs(self.moved)
        return (self.unexplained > self.rounding) | is_carried

    def confirms(self) -> bool:
        """Whether some entry has gone far, in small steps, and as far as it should."""
        uncertain = abs(self.defect) + self.printing + 2 * self.step
        return bool((uncertain < SMALL * abs(self.moved)).any())


@dataclass
class Evidence:
    """What a stretch of steps shows beyond each single one."""

    found: bool = False
    last: int = 0  # the stretch's last step
    sums: Sums | None = None  # over the whole stretch
    widths: dict[str, int] = field(default_factory=dict)  # of the vectors in the sums
    _recent: Sums | None = None  # since each entry's defects last changed their sign
    leaning: str = ""  # says which defects lean one way, if some do

    def extend(self, later: Evidence) -> None:
        self.found |= later.found
        if later.sums is not None:
            with np.errstate(all="ignore"):
                self._add(later.sums, later)

    def _add(self, new: Sums, later: Evidence) -> None:
        if self.sums is None or self._recent is None:
            self.sums = self._recent = new
        else:
            self.sums, longer = self.sums.followed_by(new), self._recent.followed_by(new)
            goes_on = self._recent.defect * np.sign(new.defect) > self._recent.printing
            self._recent = Sums(*np.where(goes_on, longer, new))
        self.found |= self.sums.confirms()
        for sums in (self.sums, self._recent):
            if (leaning := np.flatnonzero(sums.leans())).size:
                j = int(leaning[0])
                self.leaning = (
                    f"each step conforms, but the defects of {later.name_of(j)} lean one way. Over "
                    f"the steps {sums.first[j]:,.0f} to {later.last:,} it moves by "
                    f"{sums.moved[j]:.3g}, where the true steps from its rows add up to "
                    f"{sums.moved[j] - sums.defect[j]:.3g}. Record more digits to see each defect"
                )

    def name_of(self, j: int) -> str:
        for name, width in self.widths.items():
            if j < width:
                return f"{name}{j + 1}" if width > 1 else name
            j -= width
        raise IndexError(j)

    def doubt(self) -> str:
        """Why `step` is not proved though each step conforms, or ""."""
        return self.leaning or ("" if self.found else NO_EVIDENCE)


def evidence_of(judgement: Any, is_found: bool) -> Evidence:
    """Of a chunk's Judgement. With `is_found`, an earlier step was evidence already."""
    screen, tolerance, problem = judgement.screen, judgement.tolerance, judgement.stepper.problem
    chunk = screen.chunk
    evidence = Evidence(is_found or bool(judgement.evidence.any()), chunk.first + len(chunk) - 1)
    is_printed = any(np.ndim(chunk.found[name].spread) for name in chunk.results)
    # In float64, a billion defects that are each within rounding add up to nothing visible.
    is_coarse = tolerance.unit > DOUBLE or tolerance.rtol or (is_printed and tolerance.scale == 1)
    if is_coarse and problem.algorithm and chunk.results and not judgement.status.any():
        with np.errstate(all="ignore"):
            evidence.sums = _sums(judgement)
        evidence.widths = {
            name.removesuffix("_next"): chunk.found[name].values.shape[1] for name in chunk.results
        }
    return evidence


def _sums(judgement: Any) -> Sums:
    """A step at a tie, or with no useful bound, is left out, which breaks the cancellation."""
    screen, tolerance = judgement.screen, judgement.tolerance
    chunk, counted = screen.chunk, ~(screen.tied | judgement.wide)
    due = _gathered(chunk, screen.best_branches())
    moved_chunk, due_moved = _disturbed(judgement) if chunk.is_uncertain else (chunk, due)
    parts = []
    for name in chunk.results:
        column, (mid, rad), (mid_moved, rad_moved) = chunk.found[name], due[name], due_moved[name]
        place = chunk.names.index(name.removesuffix("_next"))
        source, source_moved = chunk.before[place].values, moved_chunk.before[place].values
        # Printing changes a step's displacement only by this much, however slow the run is.
        felt = abs((mid_moved - source_moved) - (mid - source))
        own = tolerance.bound(rad_moved, abs(mid), 0)
        # Where a bound mixes the entries, what an entry really feels is far less.
        step = np.fmin(tolerance.bound(rad, abs(mid), 0), own + SAFETY * (felt + column.spread))
        step, rounding = step + 2 * column.spread, own.max(axis=1)
        if tolerance.rtol is not None:
            rounding = judgement.limits[list(chunk.found).index(name)]
            step = np.broadcast_to(rounding[:, None], mid.shape)
        size = np.maximum(abs(column.values), abs(source)).max(axis=0)
        if not np.ndim(column.spread):  # an entry that cancels to 0 drifts with what it is made of
            size = np.fmax(size, rad_moved.max(axis=0) / max(tolerance.unit, DOUBLE) / SAFETY)
        step, width = step[counted].max(axis=0, initial=0), mid.shape[1]
        parts.append(
            Sums(
                first=np.full(width, chunk.first),
                moved=(column.values - source)[counted].sum(axis=0),
                defect=(column.values - mid)[counted].sum(axis=0),
                printing=SAFETY * felt[counted].sum(axis=0) + 2 * step * np.sum(~counted),
                rounding=np.full(width, rounding[counted].sum()),
                step=step,
                size=size,
            )
        )
    return Sums(*map(np.concatenate, zip(*parts, strict=True)))


def _disturbed(judgement: Any) -> tuple[Chunk, dict[str, Array]]:
    """The chunk with each state moved at random by about its printing error, and its steps."""
    chunk, stepper = judgement.chunk, judgement.stepper
    random = np.random.default_rng(chunk.first)
    before = (c.values + c.spread * random.standard_normal(c.values.shape) for c in chunk.before)
    moved = replace(chunk, before=tuple(map(Column, before)))
    with stepper.base:
        branches = BatchedSteps(stepper, moved, judgement.tolerance.unit).likeliest(
            np.arange(len(chunk))
        )
        return moved, _gathered(chunk, ((branch, slice(None)) for branch in branches))


def _gathered(chunk: Chunk, branches: Iterable[tuple[Branch, Any]]) -> dict[str, Array]:
    """The midpoints and radii of each result, with a row for each step."""
    found = {name: np.full((2, *chunk.found[name].values.shape), np.nan) for name in chunk.results}
    for branch, some in branches:
        for name, table in found.items():
            for part, array in zip(table, branch.enclosure(name) or (), strict=False):
                part[branch.rows[some]] = array.T[some]
    return found
