"""Why a trace fails. A cause is named only if, with it, every step of the trace conforms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from certify.commands.audit.compare.conformity import Failure, first_failure
from certify.commands.audit.diagnose import mistakes
from certify.commands.audit.diagnose.fits import fitted
from certify.commands.audit.diagnose.floats import FAILURES, Misses, misses
from certify.commands.audit.diagnose.rows import rearrangements
from certify.engine.problem import Problem, Recipe, realise, recipes
from certify.engine.report import Report
from certify.errors import BadInput
from certify.formats.traces import Precision, Trace
from certify.formats.traces.precision import SAMPLED_ENTRIES, apparent_rounding
from refimpl import decoupling, kyfan, parts
from refimpl.arithmetic import FLOAT64

Cause = dict[str, Any]
_START_ROUNDINGS = 8
_SAMPLED_ROWS = 100
_SEVERAL = 3  # bad steps; one wrong entry spoils two at most
_CLOSED_FORMS = (
    parts.Subdifferential, parts.NormalCone, parts.Prox, parts.Projection, parts.Identity,
    parts.Blocks, parts.Product, parts.L1Norm, parts.L2Norm, parts.Huber, parts.Linear,
    parts.Indicator, parts.Box, parts.Ball, parts.HalfSpace, parts.Hyperplane, parts.Slab,
    parts.Whole, parts.SecondOrderCone,
)  # fmt: skip


def diagnose(problem: Problem, trace: Trace, rtol: float | None = None) -> list[Cause]:
    """Each cause has an `id` and a `text`. If several explain the trace, all are given."""
    with FLOAT64, np.errstate(all="ignore"):
        failure = first_failure(problem, trace, rtol, refuting=False)
        case = _Case(problem, trace, rtol, failure.step if failure else None)
        if failure is None and case.starts_right(trace):
            return []
        causes = [*case.of_the_file(), *case.of_the_code()]
        return causes or list(case.of_accuracy()) or list(case.of_the_start())


def _cause(id: str, text: str, **details: Any) -> Cause:
    return {"id": id, "text": text, **details}


@dataclass(frozen=True)
class _Case:
    problem: Problem
    trace: Trace
    rtol: float | None
    bad: int | None  # the first step that does not conform
    partial: list[Problem] = field(default_factory=list)  # these explain only its first steps

    def explains(self, problem: Problem, trace: Trace) -> bool:
        try:
            return self.starts_right(trace) and self._failure(problem, trace) is None
        except (*FAILURES, BadInput):
            return False

    def _failure(self, problem: Problem, trace: Trace) -> Failure | None:
        return first_failure(problem, trace, self.rtol, refuting=False)

    def starts_right(self, trace: Trace) -> bool:
        unit = max(float(trace.precision.unit), 2.0**-53, self.rtol or 0)
        for name, start in zip(trace.state, self.problem.start, strict=False):
            due = FLOAT64.vector(start)
            allowed = _START_ROUNDINGS * (unit * np.abs(due).max() + trace.radius(name, 0, 1))
            if not (np.abs(trace.floats(name, 0, 1) - due) <= allowed).all():
                return False
        return True

    def of_the_file(self) -> Iterator[Cause]:
        for id, text, trace in rearrangements(self.problem, self.trace):
            if self.explains(self.problem, trace):
                yield _cause(id, text)
        detected = self.trace.detected
        is_overruled = self.bad is not None and detected.kind != self.trace.precision.kind
        if is_overruled and self.explains(self.problem, replace(self.trace, precision=detected)):
            yield _cause(
                detected.kind,
                f"The numbers were computed in {detected.kind}, not {self.trace.precision.kind}: "
                "at that precision every step conforms.",
            )

        if self.bad is not None and not self.trace.precision.rounded:
            sample = self.trace.floats(self.trace.state[-1], 1, 1 + _SAMPLED_ROWS).ravel()
            rounding = apparent_rounding(sample[:SAMPLED_ENTRIES])
            if rounding and self.explains(self.problem, replace(self.trace, precision=rounding)):
                text = "The numbers were rounded before they were saved. Save them in full."
                yield _cause("rounded", text)

    def of_the_code(self) -> Iterator[Cause]:
        if self.bad is None or not self.starts_right(self.trace):
            return
        named = set()
        found = mistakes.variants(self.problem) or mistakes.wrong_parts(self.problem)
        for variant in found:
            if variant.id not in named and self._fits(variant.problem):
                named.add(variant.id)
                yield _cause(variant.id, variant.cause)
        for fits in fitted(self.problem, self.trace, self.bad):
            if named and len(fits[0].values) > 1:
                return  # the plainer cause is enough
            if fit := next((fit for fit in fits if self._fits(fit.problem)), None):
                named.add("parameter")
                yield _cause("parameter", fit.text, values=fit.values)

    def _fits(self, problem: Problem) -> bool:
        """Floats first dismiss a variant that misses the bad step by as much as the method does."""
        bad = self.bad or 0
        own, other = (misses(each, self.trace, [bad]) for each in (self.problem, problem))
        if own and other and own.error[0] / 2 < other.error[0] > 1e-3 * other.size[0]:
            return False
        try:
            failure = self._failure(problem, self.trace)
        except FAILURES:
            return False
        if failure and failure.step > bad + 1:
            self.partial.append(problem)
        return failure is None

    def of_accuracy(self) -> Iterator[Cause]:
        """Errors that are small, in several steps, and follow no formula that was tried."""
        if self.bad is None or self.partial or not self.starts_right(self.trace):
            return
        steps = self.trace.rows - (self.problem.algorithm is not None)
        found = misses(self.problem, self.trace, range(steps))
        if not found:
            return
        noise = 1_000 * (float(self.trace.precision.unit) or 2.0**-53) * found.size
        wrong = int((found.error > np.maximum(noise, 1e-4 * found.error.max())).sum())
        if wrong < (_SEVERAL if self.problem.algorithm else 1):
            return
        if _has_inner_solve(self.problem) and self._is_nearly_right(found):
            largest = float((found.error / found.size.max()).max())
            yield _cause(
                "inner-solve",
                "An inner solve seems to stop early: no step is far off, and the largest error is "
                f"{largest:.1e} of the trace's size. Tighten its tolerance, or allow for it with "
                "--rtol.",
                error=largest,
            )
        single = replace(self.trace, precision=Precision("float32"))
        may_be_mixed = self.trace.precision.kind == "float64" and wrong >= _SEVERAL
        is_widespread = may_be_mixed and np.median(found.error / found.size) > 2.0**-34
        if is_widespread and self.explains(self.problem, single):
            yield _cause(
                "float32",
                "Some of the arithmetic may be float32: at that precision every step conforms.",
            )

    def _is_nearly_right(self, found: Misses) -> bool:
        """An inner solve ends on a tolerance, or after it has gone most of the way."""
        if not (found.error <= np.maximum(found.length / 3, 1e-3 * found.size.max())).all():
            return False
        if "L" not in self.problem.recipe.arguments:
            return True
        # Whatever x̂ was found, x⁺ is its projection on L.
        L, k = realise(self.problem.recipe.arguments["L"]), int(found.error.argmax())
        off = np.abs(L.perp(self.trace.floats("x", k + 1, k + 2)[0])).max()
        return bool(off <= found.error[k] / 100)

    def of_the_start(self) -> Iterator[Cause]:
        rows = {name: self.trace.exact(name, 0) for name in self.trace.state}
        if self.starts_right(self.trace) or None in rows.values():
            return
        given = [row or [] for row in rows.values()]
        moved = replace(self.problem, start=(*given, *self.problem.start[len(given) :]))
        if self.trace.rows > 1 and replace(self, problem=moved).explains(moved, self.trace):
            yield _cause(
                "another-start",
                "The run began at another start: from its own row 0, every step conforms.",
            )


def _has_inner_solve(problem: Problem) -> bool:
    """Whether the step holds a subproblem that programs usually solve by iteration."""
    method: Any = problem.recipe.build
    if isinstance(method, type) and issubclass(
        method, decoupling.Progressive | kyfan.Hybrid | kyfan.ProximalMann
    ):
        return True
    kinds = problem.algorithm.parts if problem.algorithm else {}
    solved: list[Recipe] = [
        problem.recipe.arguments[key]
        for key, kind in kinds.items()
        if kind.partition(":")[0] in ("monotone", "set", "bifunction")
        and problem.recipe.arguments[key].build is not parts.Variational
    ]
    inverses = (parts.Resolvent, parts.Prox, parts.Projection, parts.EquilibriumResolvent)
    solved += [each for each in recipes(problem.recipe) if each.build in inverses]
    return any(each.build not in _CLOSED_FORMS for part in solved for each in recipes(part))


def add_diagnosis(report: Report, problem: Problem, trace: Trace, rtol: float | None) -> None:
    report.details["diagnosis"] = diagnose(problem, trace, rtol)
