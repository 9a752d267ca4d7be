"""Whether each recorded step is the algorithm's step, within its tolerance.

The batched arithmetic screens a whole chunk. The rows that it leaves open, and the first that
fails, are then judged one by one in a rigorous arithmetic.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, Array
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit.compare.choices import with_choices
from certify.commands.audit.compare.evidence import Evidence, evidence_of, telling_steps
from certify.commands.audit.compare.mismatches import (
    Gap,
    Witness,
    Witnesses,
    first_beyond,
    misses_of,
)
from certify.commands.audit.compare.rows import CONFORMS, REFUTED, UNDECIDED, Row, Verdict
from certify.commands.audit.compare.screening import Screen, screened
from certify.commands.audit.compare.tolerance import CEILING, Tolerance
from certify.commands.audit.read.chunks import chunks, missing_entries, of_arrays
from certify.commands.audit.read.columns import Chunk
from certify.commands.audit.step.steppers import Stepper, stepper_for
from certify.commands.audit.step.true_steps import TrueSteps
from certify.engine.problem import Problem
from refimpl.driver import Anchored, Record
from refimpl.errors import STEP_FAILURES

if TYPE_CHECKING:
    from certify.formats.traces import Trace

MAX_OPEN_KINKS = 3  # after so many undecided steps at kinks, the rest of a chunk's are not searched
MAX_EXACT = 500  # entries; for a longer vector, proved bounds in floats also give the witness
MAX_EXACT_SOLVE = 100  # the same for a step with a linear solve, which is slow in rationals
_IN_FLOAT64 = Tolerance()


@dataclass
class Judgement:
    """The verdict on each step of a chunk. The 2-D arrays have a line for each recorded point."""

    screen: Screen
    steps: TrueSteps
    filtered: bool  # whether the batched arithmetic's bounds may settle a row
    status: Array
    defects: Array
    limits: Array  # the largest defects that conform
    wide: Array  # the steps with no useful bound
    witness: Witness | None = None  # of the first refuted step
    reason: str = ""  # of the first undecided one

    @property
    def chunk(self) -> Chunk:
        return self.steps.chunk

    @property
    def stepper(self) -> Stepper:
        return self.steps.stepper

    @property
    def tolerance(self) -> Tolerance:
        return self.screen.tolerance

    @property
    def defect(self) -> Array:
        return np.where(self.screen.finite, self._of_outputs(self.defects), np.inf)

    @property
    def allowed(self) -> Array:
        return self._of_outputs(self.limits)

    def _of_outputs(self, table: Array) -> Array:
        return table[[name in self.chunk.outputs for name in self.chunk.found]].max(axis=0)

    @cached_property
    def past_tie(self) -> Array:
        """The steps that conform at a tie. FLINT takes one side only, and the batch both."""
        return self.screen.tied & self.screen.explained() & (self.tolerance.scale == 1)

    @cached_property
    def noise(self) -> Array:
        """The steps that exist only by rounding, so that there is no true step to compare with."""
        return self.past_tie & self.screen.wide().any(axis=0)

    @cached_property
    def evidence(self) -> Array:
        """The steps that conform, within a tolerance that is small beside what they do."""
        usable = (self.status == CONFORMS) & ~self.wide
        with np.errstate(all="ignore"):
            return telling_steps(self.screen, self.limits, usable, self.stepper.problem)

    def conforms(self, i: int) -> bool:
        return bool(self.status[i] == CONFORMS)

    def is_loosely_bound(self, i: int) -> bool:
        """Whether rounding alone may carry a right program beyond what conforms."""
        return bool((self.limits[:, i] < self.screen.widest[:, i]).any())

    def row(self, i: int) -> Row:
        return Row(self.screen, self.steps, i, self.limits[:, i])

    def fitting(self, i: int) -> Record:
        """The true step to which row i conforms. None if it does only on a tie's other side."""
        row, records = self.row(i), self.steps.records(i)
        return next((each for each in records if row.fits(misses_of(each, self.chunk, i))), None)

    def record(self, i: int, verdict: Verdict) -> None:
        self.status[i], self.witness = verdict.status, self.witness or verdict.witness
        if verdict.reason:
            self.reason = self.reason or f"step {self.chunk.first + i} {verdict.reason}"
        if verdict.defects is not None:
            self.defects[:, i] = verdict.defects
        if verdict.limits is not None:
            self.limits[:, i] = verdict.limits


def judge(
    stepper: Stepper,
    chunk: Chunk,
    tolerance: Tolerance,
    filtered: bool = True,
    *,
    until_failure: bool = False,
    refuting: bool = True,
) -> Judgement:
    """Without `refuting`, a step at a kink that does not conform is left undecided."""
    chunk = with_choices(stepper, chunk, tolerance)
    screen = screened(stepper, chunk, tolerance)
    with np.errstate(all="ignore"):
        status = np.where(screen.explained(), CONFORMS, UNDECIDED)
        excluded = screen.excluded() if status.any() else np.zeros(len(chunk), bool)
        # A tie may be a kink, where more lies between the branches.
        may_be_kink = screen.tied & (screen.tied.any() and stepper.choosing is not None)
        status[excluded & ~may_be_kink | ~screen.finite] = REFUTED
        judgement = Judgement(
            screen,
            TrueSteps(stepper, chunk, screen.unmoved),
            filtered and tolerance.scale == 1,
            status,
            np.where(screen.finite, screen.best.nearest, np.nan),
            screen.allowed(),
            screen.wide().any(axis=0),
        )
        _settle(judgement, excluded, until_failure, refuting)
        _credit_agreement(judgement)
        if tolerance.rtol is None and not stepper.problem.first_revision:
            _doubt_plain_defects(judgement)
    return judgement


def _settle(judgement: Judgement, excluded: Array, until_failure: bool, refuting: bool) -> None:
    screen, status, problem = judgement.screen, judgement.status, judgement.stepper.problem
    unproved = screen.estimated() | (not judgement.filtered)
    unsure = (unproved | (status == UNDECIDED)) & ~judgement.noise
    solves = any(branch.path.inverts for branch, _ in screen.tried) and not problem.first_revision
    is_large = max(problem.sizes) > (MAX_EXACT_SOLVE if solves else MAX_EXACT)
    by_enclosures = ~(unproved | screen.tied) & is_large
    kinks = _KinkSearch(judgement, refuting)
    with judgement.stepper.arithmetic:
        for i in np.flatnonzero(unsure | (status == REFUTED)).tolist():
            if judgement.witness and not (unsure[i] and screen.finite[i]):
                continue
            if not screen.finite[i]:
                verdict = Verdict(REFUTED, Witnesses(problem, judgement.chunk).not_finite(i))
            elif by_enclosures[i]:
                verdict = judgement.row(i).by_enclosures(excluded[i])
            else:
                at_kink = partial(kinks.verdict, i)
                verdict = judgement.row(i).rigorously(judgement.past_tie[i], excluded[i], at_kink)
            judgement.record(i, verdict)
            if until_failure and verdict.status != CONFORMS:
                break


def _credit_agreement(judgement: Judgement) -> None:
    """A step that agrees to the last digits needs no bound, so a wide one does not matter."""
    screen = judgement.screen
    tight, largest = screen.tolerance.tight(screen.sizes.run), screen.best.largest.copy()
    for i in judgement.steps.taken:
        largest[:, i] = judgement.defects[:, i]
    agrees = judgement.wide & ~judgement.noise & (largest <= tight).all(axis=0)
    judgement.limits = np.where(agrees, np.minimum(tight, judgement.limits), judgement.limits)
    judgement.wide &= ~agrees


def _doubt_plain_defects(judgement: Judgement) -> None:
    """In float32 the bound of a large solve, or of a rebuilt state, can be a hundredth of the run's
    size. Real rounding is far less, so such a bound excuses no more than the ceiling.
    """
    screen = judgement.screen
    is_loose = judgement.chunk.rebuilt or any(branch.path.inverts for branch, _ in screen.tried)
    if not is_loose or isinstance(screen.steps.method, Anchored):  # there, noise is real
        return
    printing, _, size = screen.sizes
    limit = np.maximum(CEILING * size, Tolerance(0).noise(printing, size))
    is_plain = ((judgement.defects > limit) & (size > 0)).any(axis=0) & ~screen.tied
    for i in np.flatnonzero(is_plain & (judgement.status == CONFORMS)).tolist():
        reason = (
            f"is off by {judgement.defects[:, i].max():.3g}, which is much, though the bound on "
            "its rounding error is larger still; audit a run in float64, saved in full"
        )
        judgement.record(i, Verdict(UNDECIDED, reason=reason))


@dataclass
class _KinkSearch:
    """Tries other subgradients at the steps of one chunk that do not conform."""

    judgement: Judgement
    refuting: bool
    left_open: int = 0

    def verdict(self, i: int, gaps: list[Gap]) -> Verdict | None:
        """None if the step meets no kink. `gaps` are those to the step's usual subgradient."""
        judgement = self.judgement
        if (stepper := judgement.stepper.choosing) is None:
            return None
        from certify.commands.audit.kinks.search import Kinks  # it loads mpmath, which is slow

        # The search for a subgradient is accurate only beside its largest entry.
        row, tolerance = judgement.chunk.part(i, i + 1), replace(judgement.tolerance, mixed=True)
        kinks = Kinks(lambda: judge(stepper, row, tolerance, filtered=False), tolerance.scale)
        if not kinks:  # the step's ties may then be at kinks that have no bearing on it
            witness = kinks.tried[0].witness
            return Verdict(REFUTED, witness) if witness else None
        if judgement.witness or self.left_open >= MAX_OPEN_KINKS:
            return self._open(i, "is at a kink, and was not searched")
        if fitting := kinks.fitting():
            judgement.screen.tied[i], judgement.wide[i] = True, fitting.wide[0]
            return Verdict(CONFORMS, defects=fitting.defects[:, 0], limits=fitting.limits[:, 0])
        if not (self.refuting and kinks.none_fits()):
            self.left_open += 1
            return self._open(
                i, "is at a kink; no subgradient was found to fit, but not all could be excluded"
            )
        witnesses = Witnesses(stepper.problem, judgement.chunk)
        if gaps and (beyond := first_beyond(gaps, kinks.limits())):
            return Verdict(REFUTED, witnesses.mismatch(i, *beyond, ". No other subgradient fits"))
        statement = f"step {row.first} is at a kink, and no subgradient gives its result"
        return Verdict(REFUTED, witnesses.stating(i, statement))

    def _open(self, i: int, reason: str) -> Verdict:
        self.judgement.steps.disown(i)
        return Verdict(UNDECIDED, reason=reason)


def judge_steps(
    problem: Problem,
    before: Sequence[Any],
    after: Sequence[Any],
    *,
    first: int = 0,
    tolerance: Tolerance = _IN_FLOAT64,
    arithmetic: Rigorous | None = None,
) -> Judgement:
    """Row i of each array belongs to step `first + i`."""
    chunk = of_arrays(problem, first, before, after)
    return judge(stepper_for(problem, arithmetic), chunk, tolerance)


def tolerance_for(problem: Problem, trace: Trace, rtol: float | None) -> Tolerance:
    """A state is rebuilt in float64, however fine the trace is."""
    least = DOUBLE if missing_entries(problem, trace) else 0
    return Tolerance(max(float(trace.precision.unit), least), rtol)


def tolerances(problem: Problem, trace: Trace, rtol: float | None, rows: int) -> Array:
    """The most that any entry may be off, at each of the first steps."""
    stepper, tolerance = stepper_for(problem), tolerance_for(problem, trace, rtol)
    limits = []
    for chunk in chunks(problem, trace):
        if chunk.first >= rows:
            break
        limits.append(screened(stepper, chunk, tolerance).widest.max(axis=0))
    return np.concatenate(limits)[:rows]


class Failure(NamedTuple):
    step: int
    refuted: bool  # or else undecided


def first_failure(
    problem: Problem,
    trace: Trace,
    rtol: float | None = None,
    *,
    arithmetic: Rigorous | None = None,
    filtered: bool = True,
    refuting: bool = True,
    conclusive: bool = False,
) -> Failure | None:
    """The first step that does not conform. A wrong problem is found out after few steps.

    With `conclusive`, None means that `step` is proved: there is evidence, and no defects add up.
    """
    tolerance, first, evidence = tolerance_for(problem, trace, rtol), 0, Evidence()
    try:
        stepper = stepper_for(problem, arithmetic)
        for chunk in chunks(problem, trace, opening=4):
            first = chunk.first
            judged = judge(
                stepper, chunk, tolerance, filtered, until_failure=True, refuting=refuting
            )
            for i in np.flatnonzero(judged.status != CONFORMS).tolist():
                return Failure(first + i, bool(judged.status[i] == REFUTED))
            if conclusive:
                evidence.extend(evidence_of(judged, evidence.found))
    except STEP_FAILURES:
        return Failure(first, refuted=False)
    return Failure(first, refuted=False) if conclusive and evidence.doubt() else None
