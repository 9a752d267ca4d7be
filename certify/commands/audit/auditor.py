"""Put one chunk through the stages, in this process or in another."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np

from certify.analysis.data_rounding import repaired
from certify.arithmetic.batch_paths import Array
from certify.arithmetic.exact import Flint
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit.claims.examination import Examination, summed
from certify.commands.audit.claims.theorem import Theorem
from certify.commands.audit.compare import conformity
from certify.commands.audit.compare.choices import operators_used
from certify.commands.audit.compare.conformity import Judgement
from certify.commands.audit.compare.evidence import evidence_of
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.read.chunks import chunks
from certify.commands.audit.read.columns import Chunk
from certify.commands.audit.read.memory import heap_kept
from certify.commands.audit.report.findings import ClaimFindings, Stretch
from certify.commands.audit.step.steppers import stepper_for
from certify.engine.problem import Problem
from certify.engine.series import BUCKETS, Image, Kind, Series
from certify.formats.problems import from_document
from certify.formats.shapes import shape_of

if TYPE_CHECKING:
    from certify.formats.traces import Trace


class Auditor:
    """All that judging a chunk needs. There is no `theorem` if no claim of it is wanted."""

    def __init__(
        self, problem: Problem, tolerance: Tolerance, arithmetic: Rigorous, filtered: bool
    ) -> None:
        self.problem, self.tolerance = problem, tolerance
        self.arithmetic, self.filtered = arithmetic, filtered
        self.stepper = stepper_for(problem, arithmetic)
        self.theorem = Theorem(problem, arithmetic) if wants_theorem(problem) else None
        self.has_evidence = False

    def _judgement(self, chunk: Chunk) -> Judgement:
        return conformity.judge(self.stepper, chunk, self.tolerance, self.filtered)

    def judge(self, chunk: Chunk) -> Stretch:
        judgement = self._judgement(chunk)
        done = _conformity(judgement)
        done.evidence = evidence_of(judgement, self.has_evidence)
        self.has_evidence = done.evidence.found
        if self.theorem and self.theorem.claims:
            examination = Examination(self.theorem, judgement)
            done.findings = examination.run()
            done.has_fault = examination.fault < len(chunk)
            _plot_claims(done.series, examination)
        done.rigorous = len(judgement.steps.taken)
        return done

    def settle_sums(self, trace: Trace, found: dict[str, ClaimFindings]) -> None:
        """Chunks judge a sum one term at a time. That is enough only if the conclusions hold."""
        if (theorem := self.theorem) is None or not found:
            return
        with self.arithmetic:
            ids = [c.id for c in theorem.setting.all_claims if theorem.is_conclusion_of_paper(c)]
        conclusions = {id: found[id] for id in ids if id in found}
        for claim in (claim for claim in theorem.claims if found[claim.id].sums):
            if len(conclusions) < len(ids) or any(each.witness for each in conclusions.values()):
                judged = map(self._judgement, chunks(self.problem, trace))
                found[claim.id] = summed(claim, (Examination(theorem, one) for one in judged))
                continue
            found[claim.id].least = None
            for id in (id for id, finding in conclusions.items() if finding.reason):
                found[claim.id].doubt(
                    f"it would follow from the other conclusions, but {id} is undecided"
                )


def wants_theorem(problem: Problem) -> bool:
    selected = problem.selected
    return problem.algorithm is not None and (
        selected is None or bool(selected - {"start", "step"})
    )


def _conformity(judgement: Judgement) -> Stretch:
    chunk, defect, allowed = judgement.chunk, judgement.defect, judgement.allowed
    done = Stretch(
        steps=len(chunk),
        bad=int(np.count_nonzero(judgement.status == conformity.REFUTED)),
        wide=int(np.count_nonzero(judgement.wide)),
        witness=judgement.witness,
        reason=judgement.reason,
        operators=operators_used(chunk),
    )
    measured = np.isfinite(defect) & np.isfinite(allowed)
    if measured.any():
        worst = int(np.where(measured, defect, -1).argmax())
        done.largest_defect, done.worst_step = float(defect[worst]), chunk.first + worst
        done.least_tolerance = float(allowed[measured].min())
        done.greatest_tolerance = float(allowed[measured].max())
    _plot(done.series, chunk, "defect", "defect", defect)
    _plot(done.series, chunk, "defect", "allowed", np.where(measured, allowed, np.nan))
    done.series.image = _defect_image(judgement)
    return done


def _defect_image(judgement: Judgement) -> Image | None:
    """Each entry's defect at the chunk's first bad step, if the wrong point is an image."""
    witness, chunk = judgement.witness or {}, judgement.chunk
    if "place" not in witness or "due" not in witness:
        return None
    i, label = witness["step"] - chunk.first, witness["point"]
    name = f"{label}_next" if witness["row"] > witness["step"] else label
    if judgement.screen.chosen[i] < 0:
        return None
    branch, place = judgement.screen.best_branch(i)
    values, due = chunk.found[name].values[i], branch.enclosure(name)
    shape = shape_of(judgement.stepper.problem, label, len(values))
    return Image.of(abs(values - due[0][:, place[0]]).reshape(shape)) if due and shape else None


def _plot_claims(series: Series, examination: Examination) -> None:
    chunk, usable = examination.chunk, examination.usable
    for id, enclosures in examination.filter.enclosures.items():
        _plot(series, chunk, "slack", id, enclosures.lowest)
    if not np.isnan(examination.filter.distance).all():
        _plot(series, chunk, "distance", "to the solution", examination.filter.distance)
    every = slice(None) if usable.all() else usable
    states = (given.values[every] for given in chunk.before)
    series.add_states(chunk.first + np.flatnonzero(usable), *states)


def _plot(series: Series, chunk: Chunk, kind: Kind, name: str, values: Array) -> None:
    curve = series.curve(kind, name)
    curve.width = 1 << (chunk.total // BUCKETS).bit_length()  # as thin as it will be in the end
    curve.extend(chunk.first + np.arange(len(chunk)), values)


@dataclass(frozen=True)
class RemoteAuditor:
    """An Auditor in a form that pickles. Each process builds its own, once for each `token`."""

    token: str
    name: str
    document: Any = field(compare=False)
    dimension: int
    selected: frozenset[str] | None
    is_repaired: bool
    tolerance: Tolerance
    kind: type[Rigorous]
    bits: int
    filtered: bool

    @classmethod
    def of(cls, auditor: Auditor, is_repaired: bool) -> RemoteAuditor:
        problem, arithmetic = auditor.problem, auditor.arithmetic
        return cls(
            token=uuid4().hex,
            name=problem.name,
            document=problem.document,
            dimension=problem.sizes[0],
            selected=problem.selected,
            is_repaired=is_repaired,
            tolerance=auditor.tolerance,
            kind=type(arithmetic),
            bits=arithmetic.bits,
            filtered=auditor.filtered,
        )

    def judge(self, chunk: Chunk) -> Stretch:
        with Flint(), heap_kept():  # FLINT's lock keeps a worker's threads apart
            return _built(self).judge(chunk)


@lru_cache(maxsize=1)
def _built(remote: RemoteAuditor) -> Auditor:
    problem = from_document(remote.document, remote.name, dimension=remote.dimension)
    problem = replace(problem, selected=remote.selected)
    if remote.is_repaired and (repair := repaired(problem)):
        problem = repair.problem
    return Auditor(problem, remote.tolerance, remote.kind(remote.bits), remote.filtered)
