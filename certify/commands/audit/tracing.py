"""Audit a whole trace: judge its chunks, fold what they show, and let no guess decide."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from certify.analysis.data_rounding import repaired
from certify.arithmetic.batch_paths import DOUBLE, SINGLE
from certify.arithmetic.exact import Flint
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit.auditor import Auditor, RemoteAuditor, wants_theorem
from certify.commands.audit.compare.conformity import first_failure, tolerance_for
from certify.commands.audit.compare.minimisers import allow_for_local_prox
from certify.commands.audit.compare.start import wrong_start
from certify.commands.audit.read.chunks import chunks, missing_entries, step_count
from certify.commands.audit.read.memory import heap_kept
from certify.commands.audit.report.findings import Stretch
from certify.commands.audit.report.reporting import Audit, report_of
from certify.commands.audit.step.rebuilding import makes_tests
from certify.engine.context import Setting
from certify.engine.problem import Problem
from certify.engine.report import Report
from certify.engine.selection import left_out, mention
from certify.engine.verdict import REFUTED
from certify.parallel import ordered_map

if TYPE_CHECKING:
    from certify.formats.traces import Trace

_REPAIRED_UNITS = (32 * DOUBLE, SINGLE)  # they cover the repair of a float64 and a float32 matrix


def audit_trace(
    problem: Problem,
    trace: Trace,
    rtol: float | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    arithmetic: Rigorous | None = None,
    filtered: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """For an operator file and its table, the report has the claim `step` alone."""
    job = _Job(rtol, jobs, scheduler, arithmetic or Flint(), filtered, progress)
    skipped = job.skipped(problem, trace)
    audit = job.with_repaired_data(problem, trace)
    if audit.is_refuted:
        audit = job.at_rival_precision(problem, trace) or audit
    allow_for_local_prox(audit.total, problem, trace, rtol)
    report = report_of(audit)
    return mention(report, problem, skipped) if problem.algorithm else report


def conforming_reading(
    problem: Problem, trace: Trace, others: Iterable[Trace], rtol: float | None
) -> Trace:
    """`trace`, unless it fails at once, and another way to read the file conforms throughout."""

    def starts_right(reading: Trace) -> bool:
        with Flint():
            return not wrong_start(problem, reading, tolerance_for(problem, reading, rtol))

    if problem.algorithm is None or trace.rows < 2:
        return trace
    opening = replace(trace, rows=2)
    if starts_right(trace) and not first_failure(problem, opening, rtol, refuting=False):
        return trace
    for other in filter(starts_right, others):
        if not first_failure(problem, other, rtol, refuting=False, conclusive=True):
            return other
    return trace


@dataclass(frozen=True)
class _Job:
    rtol: float | None
    jobs: int
    scheduler: str | None
    arithmetic: Rigorous
    filtered: bool
    progress: Callable[[int, int], None] | None = field(repr=False)

    def skipped(self, problem: Problem, trace: Trace) -> list[str]:
        if problem.algorithm is None or problem.selected is None:
            return []
        with self.arithmetic:
            theorem = [claim.id for claim in Setting(problem, self.arithmetic).all_claims]
        # A trace of the step's points has no start. "start,step" may still be asked for.
        has_start = bool(trace.state) or {"start"} < problem.selected
        return left_out(problem, [*["start"] * has_start, "step", *theorem])

    def with_repaired_data(self, problem: Problem, trace: Trace) -> Audit:
        """Where a matrix is indefinite by rounding alone, judge the theorem for a nearby one."""
        is_judged = wants_theorem(problem) and not problem.first_revision
        if not is_judged or (repair := repaired(problem)) is None:
            return self.run(problem, trace)
        own = self.run(replace(problem, selected=frozenset(["start", "step"])), trace)
        for unit in _REPAIRED_UNITS:
            nearby = self.run(repair.problem, trace, unit)
            if nearby.total.bad <= own.total.bad:
                break
        total = replace(own.total, findings=nearby.total.findings, series=nearby.total.series)
        note = (
            f"{repair.note} The theorem is judged for a semidefinite matrix within that rounding."
        )
        return replace(
            own,
            problem=problem,
            total=total,
            theorem=nearby.theorem,
            once=nearby.once,
            notes=[note],
        )

    def at_rival_precision(self, problem: Problem, trace: Trace) -> Audit | None:
        """The audit at another likely precision, if that refutes no step. It proves none either."""
        for rival in trace.precision.rivals:
            other = replace(trace, precision=rival)
            failure = first_failure(problem, other, self.rtol, refuting=False)
            if failure and failure.refuted:
                continue
            if not (audit := self.with_repaired_data(problem, other)).is_refuted:
                audit.total.reason = trace.precision.doubt(rival)
                return audit
        return None

    def run(self, problem: Problem, trace: Trace, repaired_unit: float = 0.0) -> Audit:
        tolerance = tolerance_for(problem, trace, self.rtol)
        tolerance = replace(tolerance, unit=max(tolerance.unit, repaired_unit))
        auditor = Auditor(problem, tolerance, self.arithmetic, self.filtered)
        with self.arithmetic:
            start = wrong_start(problem, trace, tolerance) if problem.algorithm else None
            once = auditor.theorem.judged_once() if auditor.theorem else {}
        failed = {id for id, result in once.items() if result.verdict == REFUTED}
        total = Stretch(has_fault=bool(start or failed - {"solution"}))  # a solution is replaced
        # Revision 1 asked for no evidence. At full precision, its `proved` stands without any.
        is_precise = tolerance.unit <= DOUBLE and self.rtol is None and not trace.precision.rounded
        total.evidence.found = problem.first_revision and is_precise
        needs_steps = not problem.algorithm or problem.wants("step")
        if needs_steps or (auditor.theorem and auditor.theorem.claims):
            total = self._with_all_steps(auditor, trace, total, bool(repaired_unit))
        return Audit(problem, trace, tolerance, start, total, auditor.theorem, once)

    def _with_all_steps(
        self, auditor: Auditor, trace: Trace, opening: Stretch, is_repaired: bool
    ) -> Stretch:
        """The error of a rebuilt state only widens the tolerance, and doubles the work. So it is
        left out until something fails without it.
        """
        problem, is_local = auditor.problem, self.jobs == 1 and self.scheduler is None
        may_omit = bool(missing_entries(problem, trace)) and not trace.precision.rounded
        may_omit &= not makes_tests(auditor.stepper.filtered)  # it would search every branch
        for with_errors in (False, True) if may_omit else (True,):
            total, auditor.has_evidence = deepcopy(opening), False
            judge = auditor.judge if is_local else RemoteAuditor.of(auditor, is_repaired).judge
            pieces = chunks(problem, trace, with_errors=with_errors)
            with heap_kept():
                for done in ordered_map(judge, pieces, self.jobs, self.scheduler):
                    total.extend(done)
                    if not with_errors and total.has_failure:
                        break
                    if self.progress:
                        self.progress(total.steps, step_count(problem, trace))
            if not total.has_failure:
                break
        auditor.settle_sums(trace, total.findings)
        return total
