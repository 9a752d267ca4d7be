"""Whether each recorded step is the algorithm's step, within its tolerance.

The filter settles the rows that it can. The rest, and every witness, go to a rigorous arithmetic.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from certify.arithmetic.batch_paths import SAFETY, Array
from certify.arithmetic.enclosure import every_branch
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit.compare.mismatches import (
    Gap,
    Witness,
    Witnesses,
    are_within,
    as_double,
    first_beyond,
    gaps_to,
)
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.read.chunks import Chunk, Column, chunks, of_arrays
from certify.commands.audit.step.branches import explored
from certify.commands.audit.step.steppers import Stepper, stepper_for, take_step
from certify.engine.problem import Problem
from refimpl.arithmetic import Vector
from refimpl.driver import Record, State
from refimpl.errors import STEP_FAILURES, DomainError, ParameterError, StepError, Undecided
from refimpl.haugazeau import DisjointCutsError

if TYPE_CHECKING:
    from certify.formats.traces import Trace

CONFORMS, UNDECIDED, REFUTED = 0, 1, 2
MAX_OPEN_KINKS = 3  # after so many undecided steps at kinks, the rest of a chunk's are not searched
_IN_FLOAT64 = Tolerance()


class Judgement:
    """The verdict on each step of a chunk. `witness` is that of the first refuted one."""

    def __init__(
        self, stepper: Stepper, chunk: Chunk, tolerance: Tolerance, filtered: bool = True
    ) -> None:
        self.stepper, self.chunk, self.tolerance = stepper, chunk, tolerance
        self.branches = branches = explored(stepper, chunk, tolerance)
        self.witness: Witness | None = None
        self.reason, self.taken = "", set[int]()  # the rows whose true step was needed
        self._witnesses = Witnesses(chunk, is_table=stepper.problem.algorithm is None)
        self._records: dict[int, list[Record] | Exception] = {}
        self._fits: dict[int, bool] = {}
        self._open_kinks = 0
        with np.errstate(all="ignore"):
            self.limits, self.wide = branches.allowed(), branches.wide().any(axis=0)
            self.explained, self.excluded = branches.explained(), branches.excluded()
            self.status = np.where(self.explained, CONFORMS, UNDECIDED)
            # A tie may be a kink, where more lies between the branches.
            may_be_kink = branches.tied & (stepper.choosing is not None)
            self.status[self.excluded & ~may_be_kink | ~branches.finite] = REFUTED
            self.defects, self.most = np.full(self.limits.shape, np.nan), branches.closest.copy()
            for number, run in enumerate(branches.runs):
                own = branches.chosen[run.rows] == number
                self.defects[:, run.rows[own]] = run.defect[:, own]
        self.filtered = filtered and tolerance.scale == 1
        self.unsure = branches.estimated | (self.status == UNDECIDED) | (not self.filtered)
        # The filter alone can follow a tie to its far side, and only at its own precision.
        self._past_tie = branches.tied & self.explained & (tolerance.scale == 1)
        # These steps exist only by rounding, so there is no true step to compare them with.
        self.noise = self.wide & self._past_tie
        self.unsure &= ~self.noise

    def settle(self, until_failure: bool = False, refuting: bool = True) -> Judgement:
        """Judge rigorously what the filter left open, and the first refutation.

        Without `refuting`, a step at a kink that does not conform is left undecided.
        """
        with self.stepper.arithmetic:
            for i in np.flatnonzero(self.unsure | (self.status == REFUTED)).tolist():
                if not self.branches.finite[i]:
                    self.witness = self.witness or self._witnesses.not_finite(i)
                elif self.witness is None or self.unsure[i]:
                    self.status[i] = self._judge(i, refuting)
                if until_failure and self.status[i] != CONFORMS:
                    break
        tight = self.tolerance.tight(self.branches.size)
        agrees = self.wide & ~self.noise & (self.most <= tight).all(axis=0)
        self.limits = np.where(agrees, np.minimum(tight, self.limits), self.limits)
        self.wide &= ~agrees
        return self

    @property
    def _results(self) -> list[int]:
        return [i for i, name in enumerate(self.chunk.found) if name.endswith("_next")]

    @property
    def defect(self) -> Array:
        return np.where(self.branches.finite, self.defects[self._results].max(axis=0), np.inf)

    @property
    def allowed(self) -> Array:
        return self.limits[self._results].max(axis=0)

    def conforms(self, i: int) -> bool:
        return bool(self.status[i] == CONFORMS)

    def is_loosely_bound(self, i: int) -> bool:
        """Whether rounding alone may carry a right program beyond what conforms."""
        return bool((self.limits[:, i] < self.branches.widest[:, i]).any())

    def state(self, i: int) -> State:
        return tuple(column.vector(i) for column in self.chunk.before)

    def records(self, i: int) -> list[Record]:
        """The true step from row i: more than one only if enclosures cannot tell which."""
        if i not in self._records:
            self.taken.add(i)
            self._records[i] = self._step_from(i, self.state(i))
        if isinstance(records := self._records[i], Exception):
            raise records
        return records

    def _step_from(self, i: int, state: State) -> list[Record] | Exception:
        method, k = self.chunk.with_parameters(self.stepper.rigorous), self.chunk.first + i
        try:
            return every_branch(lambda: take_step(method, k, state, self.branches.unmoved[i]))
        except ZeroDivisionError:
            return DomainError("it divides by zero")
        except (StepError, Undecided) as error:
            return error.with_traceback(None)

    def fits(self, i: int) -> bool:
        """Whether row i conforms to its true step, and not only to the far side of a tie."""
        if i not in self._fits:
            gaps = gaps_to(self.records(i)[0], self.chunk, i)
            self._fits[i] = are_within(gaps, self.limits[:, i].tolist())
        return self._fits[i]

    def _judge(self, i: int, refuting: bool) -> int:
        candidates, failure = [], None
        try:
            candidates = [gaps_to(record, self.chunk, i) for record in self.records(i)]
        except ParameterError as error:
            raise ParameterError(f"step {self.chunk.first + i}: {error}") from None
        except (StepError, Undecided) as error:
            failure = error
        limits = self.limits[:, i].tolist()
        fitting = next((gaps for gaps in candidates if are_within(gaps, limits)), None)
        if fitting is None and self._past_tie[i]:
            return CONFORMS
        if candidates:
            gaps = fitting or candidates[0]
            self.defects[:, i] = self.most[:, i] = [as_double(gap.high) for gap in gaps]
        if fitting:
            return CONFORMS
        if (status := self._judge_at_kink(i, candidates, refuting)) is not None:
            return status
        return self._judge_undefined(i, failure) if failure else self._judge_miss(i, candidates)

    def _judge_miss(self, i: int, candidates: list[list[Gap]]) -> int:
        beyond = [first_beyond(gaps, self.branches.widest[:, i].tolist()) for gaps in candidates]
        if beyond[0] and all(beyond) and (self.excluded[i] or not self.branches.ties_matter(i)):
            self.witness = self.witness or self._witnesses.mismatch(i, *beyond[0])
            return REFUTED
        off = f"is off by {as_double(max(gap.high for gap in candidates[0])):.3g}"
        if all(beyond):
            return self._left_open(i, f"{off}, but it has ties that could not all be followed")
        if self.is_loosely_bound(i):
            return self._undecided(
                i,
                f"{off}, but there the formula's rounding error can be as large; "
                "set a tolerance with --rtol, or record more digits",
            )
        return self._undecided(
            i, f"{off}, which is too near its tolerance to call; set another with --rtol"
        )

    def _judge_undefined(self, i: int, failure: Exception) -> int:
        is_sure = isinstance(failure, DisjointCutsError)
        if isinstance(failure, DomainError):  # rounding may have carried the program over the edge
            nearby = tuple(self._blurred(column, i) for column in self.chunk.before)
            is_sure = isinstance(self._step_from(i, nearby), DomainError)
        if not is_sure or (self.branches.tied[i] and self.tolerance.unit > 0):
            return self._undecided(i, f"could not be taken: {failure}")
        statement = (
            f"the trace goes on, though step {self.chunk.first + i} could not be taken: {failure}"
        )
        self.witness = self.witness or self._witnesses.stating(i, statement)
        return REFUTED

    def _blurred(self, column: Column, i: int) -> Vector:
        exact, rounding = self.stepper.arithmetic, self.tolerance.unit * abs(column.values[i])
        radii = map(exact.number, (SAFETY * rounding + 2 * column.spreads(i)).tolist())
        return column.vector(i) + exact.vector([exact.between(-r, r) for r in radii])

    def _undecided(self, i: int, why: str) -> int:
        self.reason = self.reason or f"step {self.chunk.first + i} {why}"
        return UNDECIDED

    def _left_open(self, i: int, why: str) -> int:
        """The program may be right, and then its intermediate points are not the true step's."""
        self._records[i] = Undecided("it is not known which way the program went")
        return self._undecided(i, why)

    def _judge_at_kink(self, i: int, candidates: list[list[Gap]], refuting: bool) -> int | None:
        """None if the step meets no kink."""
        if (stepper := self.stepper.choosing) is None:
            return None
        from certify.commands.audit.kinks import Kinks

        row, tolerance = _row(self.chunk, i), self.tolerance
        kinks = Kinks(
            lambda: Judgement(stepper, row, tolerance, filtered=False).settle(), tolerance.scale
        )
        if not kinks:  # the step's ties may then be at kinks that have no bearing on it
            witness = kinks.tried[0].witness
            self.witness = self.witness or witness
            return REFUTED if witness else None
        if self.witness or self._open_kinks >= MAX_OPEN_KINKS:
            return self._left_open(i, "is at a kink, and was not searched")
        if fitting := kinks.fitting():
            self.branches.tied[i], self.wide[i] = True, fitting.wide[0]
            self.limits[:, i], self.defects[:, i] = fitting.limits[:, 0], fitting.defects[:, 0]
            self.most[:, i] = fitting.most[:, 0]
            return CONFORMS
        if not (refuting and kinks.none_fits()):
            self._open_kinks += 1
            return self._left_open(
                i, "is at a kink; no subgradient was found to fit, but not all could be excluded"
            )
        if candidates and (beyond := first_beyond(candidates[0], kinks.limits())):
            self.witness = self._witnesses.mismatch(i, *beyond, ". No other subgradient fits")
        else:
            statement = f"step {row.first} is at a kink, and no subgradient gives its result"
            self.witness = self._witnesses.stating(i, statement)
        return REFUTED


def _row(chunk: Chunk, i: int) -> Chunk:
    return replace(
        chunk,
        first=chunk.first + i,
        before=tuple(column.part(i, i + 1) for column in chunk.before),
        found={name: column.part(i, i + 1) for name, column in chunk.found.items()},
        parameters={name: column.part(i, i + 2) for name, column in chunk.parameters.items()},
        peak=None if chunk.peak is None else chunk.peak[i : i + 1],
    )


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
    chunk = of_arrays(first, before, after)
    return Judgement(stepper_for(problem, arithmetic), chunk, tolerance).settle()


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
) -> Failure | None:
    """The first step that does not conform. A wrong problem is found out after few steps."""
    tolerance, first = Tolerance(float(trace.precision.unit), rtol), 0
    try:
        stepper = Stepper(problem, arithmetic)
        for chunk in chunks(problem, trace, opening=4):
            first, judgement = chunk.first, Judgement(stepper, chunk, tolerance, filtered)
            status = judgement.settle(until_failure=True, refuting=refuting).status
            for i in np.flatnonzero(status != CONFORMS).tolist():
                return Failure(first + i, bool(status[i] == REFUTED))
    except STEP_FAILURES:
        return Failure(first, refuted=False)
    return None
