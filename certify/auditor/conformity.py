"""Whether each recorded step is the algorithm's step, within its tolerance.

The filter settles the rows that it can. The rest, and every witness, go to a rigorous arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, Array
from certify.arithmetic.batch_values import Batch, nearest
from certify.arithmetic.enclosure import every_branch
from certify.arithmetic.exact import Flint
from certify.arithmetic.printing import brief, read_real, real_text, vector_text
from certify.arithmetic.rigorous import Rigorous
from certify.auditor.branches import Branches, method_of, take_step
from certify.auditor.chunks import Chunk, chunks, of_arrays
from certify.auditor.tolerance import Tolerance
from certify.engine.problem import Problem
from refimpl.arithmetic import entries
from refimpl.driver import Record, State
from refimpl.errors import STEP_FAILURES, DomainError, ParameterError, StepError, Undecided
from refimpl.haugazeau import DisjointCutsError

if TYPE_CHECKING:
    from certify.formats.traces import Trace

CONFORMS, UNDECIDED, REFUTED = 0, 1, 2
FLOAT64 = Tolerance()


class Stepper:
    """A problem's step, in the filter and in one rigorous arithmetic."""

    def __init__(self, problem: Problem, arithmetic: Rigorous | None = None) -> None:
        self.problem, self.base, self.arithmetic = problem, Flint(), arithmetic or Flint()
        with self.base:
            self.filtered = method_of(problem)

    @cached_property
    def rigorous(self) -> Any:
        with self.arithmetic:
            return method_of(self.problem)

    def explored(self, chunk: Chunk, tolerance: Tolerance, every: bool = False) -> Branches:
        with self.base, np.errstate(all="ignore"):
            branches = Branches(self.filtered, chunk, tolerance, self.base)
            branches.explore(every)
            if not every:
                branches.try_other_subgradients()
        return branches


@lru_cache(maxsize=8)
def _stepper(problem: Problem, kind: type[Rigorous], bits: int) -> Stepper:
    return Stepper(problem, kind(bits))


def stepper_for(problem: Problem, arithmetic: Rigorous | None = None) -> Stepper:
    arithmetic = arithmetic or Flint()
    kind: Any = type(arithmetic)
    return _stepper(problem, kind, arithmetic.bits)


class Gap(NamedTuple):
    """The entry of one recorded point that is farthest from its true value."""

    name: str
    entry: int
    due: Any
    low: Any  # bounds for the largest defect
    high: Any


class Judgement:
    """The verdict on each step of a chunk. `witness` is that of the first refuted one."""

    def __init__(
        self, stepper: Stepper, chunk: Chunk, tolerance: Tolerance, filtered: bool = True
    ) -> None:
        self.stepper, self.chunk, self.tolerance = stepper, chunk, tolerance
        self.branches = branches = stepper.explored(chunk, tolerance)
        self.witness: dict[str, Any] | None = None
        self.reason, self.taken = "", set[int]()  # the rows whose true step was needed
        self._records: dict[int, list[Record] | Exception] = {}
        self._fits: dict[int, bool] = {}
        with np.errstate(all="ignore"):
            self.limits, self.wide = branches.allowed(), branches.wide().any(axis=0)
            self.explained, self.excluded = branches.explained(), branches.excluded()
            self.status = np.where(self.explained, CONFORMS, UNDECIDED)
            self.status[self.excluded | ~branches.finite] = REFUTED
            self.defects, self.most = np.full(self.limits.shape, np.nan), branches.closest.copy()
            for number, run in enumerate(branches.runs):
                own = branches.chosen[run.rows] == number
                self.defects[:, run.rows[own]] = run.defect[:, own]
        self.filtered = filtered and tolerance.scale == 1
        self.unsure = branches.estimated | (self.status == UNDECIDED) | (not self.filtered)
        # These steps exist only by rounding, so there is no true step to compare them with.
        self.noise = self.wide & branches.tied & self.explained & (tolerance.scale == 1)
        self.unsure &= ~self.noise

    def settle(self, until_failure: bool = False) -> Judgement:
        """Judge rigorously what the filter left open, and the first refutation."""
        with self.stepper.arithmetic:
            for i in np.flatnonzero(self.unsure | (self.status == REFUTED)).tolist():
                if not self.branches.finite[i]:
                    self.witness = self.witness or self._not_finite(i)
                elif self.witness is None or self.unsure[i]:
                    self.status[i] = self._judge(i)
                if until_failure and self.status[i] != CONFORMS:
                    break
        tight = self.tolerance.tight(self.branches.peak)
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

    def state(self, i: int) -> State:
        return tuple(column.vector(i) for column in self.chunk.before)

    def records(self, i: int) -> list[Record]:
        """The true step from row i: more than one only if enclosures cannot tell which."""
        if i not in self._records:
            method, k = self.chunk.with_parameters(self.stepper.rigorous), self.chunk.first + i
            state, unmoved = self.state(i), self.branches.unmoved[i]
            self.taken.add(i)
            try:
                self._records[i] = every_branch(lambda: take_step(method, k, state, unmoved))
            except ZeroDivisionError:
                self._records[i] = DomainError("it divides by zero")
            except (StepError, Undecided) as error:
                self._records[i] = error.with_traceback(None)
        if isinstance(records := self._records[i], Exception):
            raise records
        return records

    def fits(self, i: int) -> bool:
        """Whether row i conforms to its true step, and not only to the far side of a tie."""
        if i not in self._fits:
            self._fits[i] = self.within(i, self.gaps(i, self.records(i)[0]))
        return self._fits[i]

    def gaps(self, i: int, record: Record) -> list[Gap]:
        arithmetic, gaps = self.stepper.arithmetic, []
        for name, column in self.chunk.found.items():
            point = getattr(record, name, None)
            if point is None or not np.isfinite(column.values[i]).all():
                gaps.append(Gap(name, 0, None, 0, 0))
                continue
            due = entries(point) if hasattr(point, "__len__") else [point]
            pairs = zip(column.row(i), due, strict=True)
            ends = [arithmetic.bounds(abs(arithmetic.number(a) - b)) for a, b in pairs]
            j = max(range(len(ends)), key=lambda j: ends[j][0])
            gaps.append(Gap(name, j, due[j], ends[j][0], max(high for _, high in ends)))
        return gaps

    def within(self, i: int, gaps: list[Gap]) -> bool:
        number = self.stepper.arithmetic.number
        pairs = zip(gaps, self.limits[:, i].tolist(), strict=True)
        return all(limit == math.inf or gap.high <= number(limit) for gap, limit in pairs)

    def _judge(self, i: int) -> int:
        k, branches = self.chunk.first + i, self.branches
        tied = bool(branches.tied[i]) and self.tolerance.scale == 1
        try:
            candidates = [self.gaps(i, record) for record in self.records(i)]
        except ParameterError as error:
            raise ParameterError(f"step {k}: {error}") from None
        except (StepError, Undecided) as error:
            if tied and self.explained[i]:
                return CONFORMS
            statement = f"step {k} could not be taken: {error}"
            if isinstance(error, DisjointCutsError | DomainError) and not tied:
                statement = f"the trace goes on, though {statement}"
                self.witness = self.witness or self._witness(i, statement)
                return REFUTED
            return self._undecided(statement)
        fitting = next((gaps for gaps in candidates if self.within(i, gaps)), None)
        if fitting is None and tied and self.explained[i]:
            return CONFORMS
        gaps = fitting or candidates[0]
        self.defects[:, i] = self.most[:, i] = [_float(gap.high) for gap in gaps]
        if fitting:
            return CONFORMS
        beyond = [self._beyond(i, gaps) for gaps in candidates]
        if all(beyond) and (self.excluded[i] or not tied):
            self.witness = self.witness or self._mismatch(i, *beyond[0][0])
            return REFUTED
        defect = _float(max(gap.high for gap in gaps))
        if self.wide[i]:
            return self._undecided(
                f"step {k} is off by {defect:.3g}, but there the formula's rounding error can be "
                "as large; set a tolerance with --rtol, or record more digits"
            )
        return self._undecided(
            f"step {k} is off by {defect:.3g}, which is too near its tolerance to call; "
            "set another with --rtol"
        )

    def _beyond(self, i: int, gaps: list[Gap]) -> list[tuple[Gap, float]]:
        number = self.stepper.arithmetic.number
        pairs = zip(gaps, self.branches.widest[:, i].tolist(), strict=True)
        return [
            (gap, limit) for gap, limit in pairs if limit < math.inf and gap.low > number(limit)
        ]

    def _undecided(self, reason: str) -> int:
        self.reason = self.reason or reason
        return UNDECIDED

    def _label(self, name: str) -> str:
        return name.removesuffix("_next") if self.stepper.problem.algorithm else "out"

    def _witness(self, i: int, statement: str) -> dict[str, Any]:
        witness: dict[str, Any] = {"step": self.chunk.first + i, "statement": statement}
        if all(np.isfinite(column.values[i]).all() for column in self.chunk.before):
            names = ("x", "y") if self.stepper.problem.algorithm else ("in",)
            witness["state"] = dict(zip(names, map(vector_text, self.state(i)), strict=False))
        return witness

    def _row_of(self, i: int, name: str) -> int:
        return self.chunk.first + i + (name.endswith("_next") and self._label(name) != "out")

    def _mismatch(self, i: int, gap: Gap, limit: float) -> dict[str, Any]:
        value = self.stepper.arithmetic.number(self.chunk.found[gap.name].row(i)[gap.entry])
        found, due, label = real_text(value), real_text(gap.due), self._label(gap.name)
        row, defect = self._row_of(i, gap.name), abs(value - gap.due)
        statement = (
            f"{label}{gap.entry + 1} in row {row} is {_shown(found)}, but {_shown(due)} is due. "
            f"The defect is {_float(gap.low):.3g}, and the tolerance {limit:.3g}"
        )
        return self._witness(i, statement) | {
            "row": row,
            "point": label,
            "coordinate": gap.entry + 1,
            "found": found,
            "due": due,
            "defect": real_text(defect),
            "tolerance": limit,
        }

    def _not_finite(self, i: int) -> dict[str, Any]:
        names = ("x", "y") if self.stepper.problem.algorithm else ("in",)
        given = zip(names, self.chunk.before, strict=False)
        places = [(name, self.chunk.first + i, column) for name, column in given]
        places += [
            (self._label(name), self._row_of(i, name), self.chunk.found[name])
            for name in self.chunk.results
        ]
        label, row, column = next(p for p in places if not np.isfinite(p[2].values[i]).all())
        j = int(np.argmin(np.isfinite(column.values[i])))
        statement = f"{label}{j + 1} in row {row} is {column.values[i, j]}, which is no real number"
        return self._witness(i, statement) | {"row": row, "point": label, "coordinate": j + 1}


def _float(rational: Any) -> float:
    value = nearest(rational)[0]
    return math.inf if math.isnan(value) else value


def _shown(real: Any) -> str:
    """A short fraction as it is, and any other number as the nearest double."""
    if isinstance(real, str) and len(real) <= 12:
        return real
    low, high = read_real(real)
    middle = (low + high) / 2
    return repr(float(middle)) if abs(middle) < 10**308 else brief(real)


def judge_steps(
    problem: Problem,
    before: Sequence[Any],
    after: Sequence[Any],
    *,
    first: int = 0,
    tolerance: Tolerance = FLOAT64,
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
) -> Failure | None:
    """The first step that does not conform. A wrong problem is found out after few steps."""
    tolerance, first = Tolerance(float(trace.precision.unit), rtol), 0
    try:
        stepper = Stepper(problem, arithmetic)
        for chunk in chunks(problem, trace, opening=4):
            first = chunk.first
            status = (
                Judgement(stepper, chunk, tolerance, filtered).settle(until_failure=True).status
            )
            for i in np.flatnonzero(status != CONFORMS).tolist():
                return Failure(first + i, status[i] == REFUTED)
    except STEP_FAILURES:
        return Failure(first, True)
    return None


@dataclass(frozen=True)
class Expected:
    """A result that conforms, with an absolute tolerance for each of its vectors."""

    state: State
    record: Record  # None on the far side of a tie
    nearest: tuple[Array, ...]
    tolerance: tuple[float, ...]


def expected(
    problem: Problem,
    k: int,
    state: Sequence[Sequence[float]],
    *,
    unit: float = DOUBLE,
    arithmetic: Rigorous | None = None,
) -> list[Expected]:
    """The true step from a state, and then the results on the far sides of its ties."""
    stepper, given = stepper_for(problem, arithmetic), [[values] for values in state]
    chunk, exact = of_arrays(k, given, given), stepper.arithmetic
    branches = stepper.explored(chunk, Tolerance(unit), every=True)
    # The widest bound counts on every side, since the program may have taken any of them.
    bounds = [run.tolerance.max(axis=1) for run in branches.runs]
    tolerance = tuple(np.max(bounds, axis=0).tolist())
    with exact:
        start = tuple(column.vector(0) for column in chunk.before)
        results = []
        for record in every_branch(lambda: take_step(stepper.rigorous, k, start)):
            following = stepper.rigorous.next_state(record)
            near = [[_signed_float(exact.rational(a)) for a in entries(v)] for v in following]
            results.append(Expected(following, record, tuple(map(np.array, near)), tolerance))
        for run in branches.runs if branches.tied[0] else ():
            points = stepper.rigorous.next_state(run.record) if run.record else ()
            for place in run.places.tolist() if points else ():
                side = _far_side(exact, points, place, tolerance)
                if side and not any(_covers(known, side) for known in results):
                    results.append(side)
    return results


def _signed_float(rational: Any) -> float:
    return _float(rational) if rational >= 0 else -_float(-rational)


def _far_side(
    exact: Rigorous, points: State, place: int, tolerance: tuple[float, ...]
) -> Expected | None:
    vectors, middles = [], []
    for point in points:
        if isinstance(point, Batch):
            mid, rad = (part[:, min(place, part.shape[1] - 1)] for part in (point.mid, point.radii))
        else:
            mid, rad = np.array([nearest(value) for value in Flint().entries(point)]).T
            rad = rad + DOUBLE * abs(mid)
        if not np.isfinite([mid, rad]).all():
            return None
        pairs = zip(map(exact.number, mid.tolist()), map(exact.number, rad.tolist()), strict=True)
        vectors.append(exact.vector([exact.between(a - 2 * r, a + 2 * r) for a, r in pairs]))
        middles.append(mid)
    return Expected(tuple(vectors), None, tuple(middles), tolerance)


def _covers(known: Expected, other: Expected) -> bool:
    triples = zip(known.nearest, other.nearest, known.tolerance, strict=True)
    return all(abs(a - b).max() <= tolerance / 2 for a, b, tolerance in triples)
