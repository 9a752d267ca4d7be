"""Audit a table of an operator's inputs and outputs: its values, and then its properties."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from certify.analysis.properties import FIRMLY_NONEXPANSIVE, NONEXPANSIVE, PROPERTIES, Property
from certify.analysis.rules import holds
from certify.arithmetic.exact import Flint
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit.compare.conformity import tolerances
from certify.commands.audit.operators.pairs import Pairs, Question
from certify.commands.audit.tracing import audit_trace
from certify.engine.problem import Problem, realise
from certify.engine.report import ClaimResult, Report, listed
from certify.engine.verdict import PROVED, REFUTED
from certify.errors import BadInput
from certify.formats.traces import Trace
from refimpl.arithmetic import number, sq, surely_zero, vector
from refimpl.errors import STEP_FAILURES, StepError, Undecided

MAX_PAIRED_ROWS = 5_000


def audit_table(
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
    """The claim `step` compares each row with the operator. The others compare rows in pairs."""
    require_one_value(problem)
    shared: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "arithmetic": arithmetic}
    report = audit_trace(problem, trace, rtol, filtered=filtered, progress=progress, **shared)
    verdict = report.claim("step").verdict
    report.claims += property_claims(problem, trace, rtol, verdict == PROVED, **shared)
    if others := [name for name in problem.properties if name not in PROPERTIES]:
        report.notes.append(f"A table cannot show {listed(others)}; `fejer prove` decides that.")
    failed = [claim.id for claim in report.claims[1:] if claim.verdict == REFUTED]
    if failed:
        report.summary += f" The table alone refutes {listed(failed)}."
    if verdict == REFUTED:
        from certify.commands.audit.diagnose.causes import add_diagnosis

        add_diagnosis(report, problem, trace, rtol)
    return report


def require_one_value(problem: Problem) -> None:
    with Flint():
        if problem.algorithm is None and not realise(problem.recipe).single_valued:
            raise BadInput(
                f"{problem.name}: the operator is set-valued, so no one output is due; audit its "
                'resolvent, as { type = "resolvent", operator = ... }'
            )


def property_claims(
    problem: Problem,
    trace: Trace,
    rtol: float | None,
    conforms: bool,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    arithmetic: Rigorous | None = None,
) -> list[ClaimResult]:
    """The declared properties, and those that the operator has by its kind."""
    results, pairs = [], None
    with arithmetic or Flint():
        operator = realise(problem.recipe)
        for question, rule in _questions(problem, operator):
            if conforms and rule:  # every row is within its tolerance of an operator that has it
                results.append(question.result(PROVED, "property", trace.rows, rules=[rule]))
                continue
            pairs = pairs or Pairs(trace, _output_errors(problem, trace, rtol))
            fixed = set(_fixed_rows(trace, operator)) if question.property.quasi else None
            results.append(pairs.decide(question, fixed, jobs, scheduler))
    return results


def _questions(problem: Problem, operator: Any) -> Iterator[tuple[Question, str | None]]:
    """Each with the rule, if any, by which the true operator has the property."""
    n, L = problem.sizes[0], realise(problem.subspace)

    weighted = L if L and L.is_weighted else None

    def rule(property: Property, constant: Any) -> str | None:
        try:
            return holds(property, operator, n, constant, L)
        except (StepError, Undecided):
            return None

    for name, given in problem.properties.items():
        if name in PROPERTIES:
            constant = number(0 if given is None else given)
            question = Question(PROPERTIES[name], constant, L, "declared in the file")
            yield question, rule(question.property, constant)
    for property in (NONEXPANSIVE, FIRMLY_NONEXPANSIVE):
        if property.id not in problem.properties and (reason := rule(property, None)):
            yield Question(property, number(0), weighted, "implied by the operator's kind"), reason


def _output_errors(problem: Problem, trace: Trace, rtol: float | None) -> np.ndarray:
    """For each row that is paired, the length of the error that its output may have."""
    return tolerances(problem, trace, rtol, MAX_PAIRED_ROWS) * (np.sqrt(problem.sizes[0]) * 1.01)


def _fixed_rows(trace: Trace, operator: Any) -> Iterator[int]:
    """Rows whose output is their input. One that only rounding keeps in place does not count."""
    inputs, outputs = (trace.floats(name, 0, MAX_PAIRED_ROWS) for name in trace.state)
    same = np.flatnonzero((inputs == outputs).all(axis=1) & np.isfinite(inputs).all(axis=1))
    for row in same.tolist():
        point = vector(trace.exact("in", row) or [])
        try:
            if surely_zero(sq(operator(point) - point)):
                yield row
        except STEP_FAILURES:
            continue
