"""Judge one step that the batched comparison left open, or give the witness of one that fails."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.batch_paths import MARGIN, SAFETY, Array
from certify.commands.audit.compare.mismatches import (
    Gap,
    Misses,
    Witness,
    Witnesses,
    are_within,
    as_double,
    first_beyond,
    misses_of,
)
from certify.commands.audit.compare.screening import Screen
from certify.commands.audit.read.columns import Column
from certify.commands.audit.step.true_steps import TrueSteps
from refimpl.arithmetic import Vector
from refimpl.errors import DomainError, ParameterError, StepError, Undecided
from refimpl.haugazeau import DisjointCutsError

CONFORMS, UNDECIDED, REFUTED = 0, 1, 2
MORE_DIGITS = "record more digits, or set a tolerance with --rtol"


class Verdict(NamedTuple):
    status: int
    witness: Witness | None = None
    reason: str = ""  # why it is undecided; it completes "step 7 ..."
    defects: Array = None  # of each recorded point, if they are now known better
    limits: Array = None  # what conforms, if another subgradient was taken


class Row:
    """Step i of a chunk. Use it with the rigorous arithmetic in scope."""

    def __init__(self, screen: Screen, steps: TrueSteps, i: int, limits: Array) -> None:
        self.screen, self.steps, self.i, self.limits = screen, steps, i, limits.tolist()
        self.witnesses = Witnesses(steps.stepper.problem, steps.chunk)

    @cached_property
    def _shares(self) -> dict[str, Any]:
        return self.screen.shares_at(self.i)

    def fits(self, misses: list[Misses]) -> bool:
        if not are_within([each.largest() for each in misses], self.limits):
            return False
        scaled = [each.largest(self._shares[each.name].conforming) for each in misses]
        return are_within(scaled, self.screen.widest[:, self.i].tolist())

    def _beyond(self, misses: list[Misses]) -> tuple[Gap, float] | None:
        """The largest defect if that is too large, and else one that is for its own entry."""
        limits = self.screen.refuting()[:, self.i].tolist()
        return first_beyond([each.largest() for each in misses], limits) or first_beyond(
            [each.largest(self._shares[each.name].refuting) for each in misses], limits
        )

    def rigorously(
        self, is_past_tie: bool, is_excluded: bool, at_kink: Callable[[list[Gap]], Verdict | None]
    ) -> Verdict:
        """`is_past_tie`: the batch found it to conform, but FLINT may not take that branch."""
        chunk, candidates, failure = self.steps.chunk, [], None
        try:
            candidates = [misses_of(record, chunk, self.i) for record in self.steps.records(self.i)]
        except ParameterError as error:
            raise ParameterError(f"step {chunk.first + self.i}: {error}") from None
        except (StepError, Undecided) as error:
            failure = error
        fitting = next(filter(self.fits, candidates), None)
        if fitting is None and is_past_tie:
            return Verdict(CONFORMS)
        gaps = [each.largest() for each in fitting or next(iter(candidates), [])]
        defects = [as_double(gap.high) for gap in gaps] or None
        if fitting:
            return Verdict(CONFORMS, defects=defects)
        verdict = at_kink(gaps) or (
            self._undefined(failure) if failure else self._missed(candidates, is_excluded)
        )
        return verdict if verdict.defects is not None else verdict._replace(defects=defects)

    def by_enclosures(self, is_excluded: bool) -> Verdict:
        """From the batch's proved bounds alone. A large step would take minutes in rationals."""
        if not is_excluded:
            return self._too_near(float(self.screen.best.nearest[:, self.i].max()))
        branch, place = self.screen.best_branch(self.i)
        exact, limits = self.steps.stepper.arithmetic, self.screen.refuting()[:, self.i]
        line = int(np.argmax(self.screen.best.least[:, self.i] > limits))
        name, column = list(self.steps.chunk.found.items())[line]
        mid, rad = (part[:, place[0]] for part in branch.enclosure(name) or ())
        least, shares = abs(column.values[self.i] - mid) - MARGIN * rad, np.ones(len(mid))
        if least.max() <= limits[line]:
            shares = self._shares[name].refuting
        j = int(np.argmax(least / shares))
        middle, reach = exact.number(mid[j]), exact.number(MARGIN * rad[j])
        due = exact.between(middle - reach, middle + reach)
        low, high = exact.bounds(abs(exact.number(column.values[self.i, j]) - due))
        share = exact.number(shares[j])
        gap = Gap(name, j, due, low / share, high / share, float(shares[j]))
        return self._refuted(gap, float(limits[line]))

    def _refuted(self, gap: Gap, limit: float) -> Verdict:
        return Verdict(REFUTED, self.witnesses.mismatch(self.i, gap, limit / self.screen.room))

    def _missed(self, candidates: list[list[Misses]], is_excluded: bool) -> Verdict:
        beyond = list(map(self._beyond, candidates))
        if beyond[0] and all(beyond) and (is_excluded or not self.screen.ties_matter(self.i)):
            return self._refuted(*beyond[0])
        defect = as_double(max(each.largest().high for each in candidates[0]))
        if all(beyond):
            self.steps.disown(self.i)
            reason = f"is off by {defect:.3g}, but it has ties that could not all be followed"
            return Verdict(UNDECIDED, reason=reason)
        if are_within([each.largest() for each in candidates[0]], self.limits):
            gaps = [each.largest(self._shares[each.name].conforming) for each in candidates[0]]
            gap = max(gaps, key=lambda gap: gap.high)
            name, off = (
                self.witnesses.entry_name(gap.name, gap.entry),
                as_double(gap.high) * gap.share,
            )
            reason = (
                f"is off by {off:.3g} in {name}. That is much for this entry, but a solve or an "
                "FFT can carry as much over from the largest one; scale the entries alike"
            )
            return Verdict(UNDECIDED, reason=reason)
        return self._too_near(defect)

    def _too_near(self, defect: float) -> Verdict:
        why = f"which is too near its tolerance to call; {MORE_DIGITS}"
        if (rebuilt := self.steps.chunk.rebuilt) and self.steps.chunk.first + self.i > 0:
            why = f"which the error of the rebuilt {rebuilt[0]} may explain; record it too"
        elif (np.array(self.limits) < self.screen.widest[:, self.i]).any():
            why = f"but there the formula's rounding error can be as large; {MORE_DIGITS}"
        return Verdict(UNDECIDED, reason=f"is off by {defect:.3g}, {why}")

    def _undefined(self, failure: Exception) -> Verdict:
        i, chunk = self.i, self.steps.chunk
        is_sure = isinstance(failure, DisjointCutsError)
        if isinstance(failure, DomainError):  # rounding may have carried the program over the edge
            nearby = tuple(map(self._blurred, chunk.before))
            is_sure = isinstance(self.steps.step_from(i, nearby), DomainError)
        if not is_sure or (self.screen.tied[i] and self.screen.tolerance.unit > 0):
            return Verdict(UNDECIDED, reason=f"could not be taken: {failure}")
        statement = (
            f"the trace goes on, though step {chunk.first + i} could not be taken: {failure}"
        )
        return Verdict(REFUTED, self.witnesses.stating(i, statement))

    def _blurred(self, column: Column) -> Vector:
        exact, i = self.steps.stepper.arithmetic, self.i
        rounding = self.screen.tolerance.unit * abs(column.values[i])
        radii = map(exact.number, (SAFETY * rounding + 2 * column.spreads(i)).tolist())
        return column.vector(i) + exact.vector([exact.between(-r, r) for r in radii])
