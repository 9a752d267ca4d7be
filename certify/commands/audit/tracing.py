"""Audit a whole trace: judge its chunks, in any process, and fold what they show."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np

from certify.arithmetic.batch_paths import Array
from certify.arithmetic.exact import Flint
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit.claims.examination import Examination, summed
from certify.commands.audit.claims.theorem import Theorem
from certify.commands.audit.compare import conformity
from certify.commands.audit.compare.conformity import Judgement
from certify.commands.audit.compare.start import judge_start
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.read.chunks import Chunk, chunks, step_count
from certify.commands.audit.read.memory import heap_kept
from certify.commands.audit.report.findings import Finding, Stretch
from certify.commands.audit.report.reporting import report_of
from certify.commands.audit.step.steppers import Stepper
from certify.engine.claim import CONCLUSION
from certify.engine.problem import Problem
from certify.engine.report import ClaimResult, Report
from certify.engine.series import BUCKETS, Kind, Series
from certify.engine.verdict import REFUTED
from certify.formats.problems import from_document
from certify.parallel import ordered_map

if TYPE_CHECKING:
    from certify.formats.traces import Trace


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
    tolerance, arithmetic = Tolerance(float(trace.precision.unit), rtol), arithmetic or Flint()
    auditor, total = Auditor(problem, tolerance, arithmetic, filtered), Stretch()
    theorem, opening = auditor.theorem, dict[str, ClaimResult]()
    if theorem:
        with arithmetic:
            opening = {"start": judge_start(problem, trace, tolerance), **theorem.judged_once()}
        failed = {id for id, result in opening.items() if result.verdict == REFUTED}
        total.has_fault = bool(failed - {"solution"})  # a wrong solution is replaced
    judge = auditor.judge if jobs == 1 and scheduler is None else _Remote.of(auditor).judge
    with heap_kept():
        for done in ordered_map(judge, chunks(problem, trace), jobs, scheduler):
            total.extend(done)
            if progress:
                progress(total.steps, step_count(problem, trace))
    auditor.settle_sums(trace, total.findings)
    return report_of(
        problem, trace, tolerance, total, theorem.setting if theorem else None, opening
    )


class Auditor:
    """All that judging a chunk needs."""

    def __init__(
        self, problem: Problem, tolerance: Tolerance, arithmetic: Rigorous, filtered: bool
    ) -> None:
        self.problem, self.tolerance = problem, tolerance
        self.arithmetic, self.filtered = arithmetic, filtered
        self.stepper = Stepper(problem, arithmetic)
        self.theorem = Theorem(problem, arithmetic) if problem.algorithm else None

    def _judgement(self, chunk: Chunk) -> Judgement:
        return Judgement(self.stepper, chunk, self.tolerance, self.filtered).settle()

    def judge(self, chunk: Chunk) -> Stretch:
        judgement = self._judgement(chunk)
        done = _conformity(judgement)
        if self.theorem:
            examination = Examination(self.theorem, judgement)
            done.findings = examination.run()
            done.has_fault = examination.fault < len(chunk)
            _plot_claims(done.series, examination)
        done.rigorous = len(judgement.taken)
        return done

    def settle_sums(self, trace: Trace, found: dict[str, Finding]) -> None:
        """Chunks judge a sum one term at a time. That is enough only if the conclusions hold."""
        if (theorem := self.theorem) is None or not found:
            return
        declared = theorem.setting.algorithm.claims
        conclusions = {
            c.id: found[c.id] for c in declared if c.role == CONCLUSION and c.id in found
        }
        for claim in (claim for claim in theorem.claims if found[claim.id].sums):
            if any(finding.witness for finding in conclusions.values()):
                judged = map(self._judgement, chunks(self.problem, trace))
                found[claim.id] = summed(claim, (Examination(theorem, one) for one in judged))
                continue
            found[claim.id].least = None
            for id in (id for id, finding in conclusions.items() if finding.reason):
                found[claim.id].doubt(
                    f"it would follow from the other conclusions, but {id} is undecided"
                )


def _conformity(judgement: Judgement) -> Stretch:
    chunk, defect, allowed = judgement.chunk, judgement.defect, judgement.allowed
    done = Stretch(
        steps=len(chunk),
        bad=int(np.count_nonzero(judgement.status == conformity.REFUTED)),
        wide=int(np.count_nonzero(judgement.wide)),
        witness=judgement.witness,
        reason=judgement.reason,
    )
    measured = np.isfinite(defect) & np.isfinite(allowed)
    if measured.any():
        worst = int(np.where(measured, defect, -1).argmax())
        done.largest_defect, done.worst_step = float(defect[worst]), chunk.first + worst
        done.least_tolerance = float(allowed[measured].min())
        done.greatest_tolerance = float(allowed[measured].max())
    _plot(done.series, chunk, "defect", "defect", defect)
    _plot(done.series, chunk, "defect", "allowed", np.where(measured, allowed, np.nan))
    return done


def _plot_claims(series: Series, examination: Examination) -> None:
    chunk, usable = examination.chunk, examination.usable
    for id, sifted in examination.filter.sifted.items():
        _plot(series, chunk, "slack", id, sifted.lowest)
    if examination.setting.reference.candidate is not None:
        _plot(series, chunk, "distance", "to the solution", examination.filter.distance)
    every = slice(None) if usable.all() else usable
    states = (given.values[every] for given in chunk.before)
    series.add_states(chunk.first + np.flatnonzero(usable), *states)


def _plot(series: Series, chunk: Chunk, kind: Kind, name: str, values: Array) -> None:
    curve = series.curve(kind, name)
    curve.width = 1 << (chunk.total // BUCKETS).bit_length()  # as thin as it will be in the end
    curve.extend(chunk.first + np.arange(len(chunk)), values)


@dataclass(frozen=True)
class _Remote:
    """An Auditor in a form that pickles. Each process builds its own, once for each `token`."""

    token: str
    name: str
    document: Any = field(compare=False)
    dimension: int
    tolerance: Tolerance
    kind: type[Rigorous]
    bits: int
    filtered: bool

    @classmethod
    def of(cls, auditor: Auditor) -> _Remote:
        problem, arithmetic = auditor.problem, auditor.arithmetic
        return cls(
            token=uuid4().hex,
            name=problem.name,
            document=problem.document,
            dimension=problem.sizes[0],
            tolerance=auditor.tolerance,
            kind=type(arithmetic),
            bits=arithmetic.bits,
            filtered=auditor.filtered,
        )

    def judge(self, chunk: Chunk) -> Stretch:
        with Flint(), heap_kept():  # FLINT's lock keeps a worker's threads apart
            return _built(self).judge(chunk)


@lru_cache(maxsize=1)
def _built(remote: _Remote) -> Auditor:
    problem = from_document(remote.document, remote.name, dimension=remote.dimension)
    return Auditor(problem, remote.tolerance, remote.kind(remote.bits), remote.filtered)
