"""Audit a Python function by calling it: an operator `f(x)`, or a step `f([k,] *state)`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.printing import vector_text
from certify.commands.audit.compare import conformity
from certify.commands.audit.compare.expectations import expected
from certify.commands.audit.compare.minimisers import ONLY_STATIONARY, beaten_output, has_local_prox
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.diagnose.causes import add_diagnosis
from certify.commands.audit.live.probes import Probes
from certify.commands.audit.live.shrinking import shrunk
from certify.commands.audit.live.special import FAILURES
from certify.commands.audit.live.subject import Call, Subject, matrix_shape, takes_k
from certify.commands.audit.operators.tables import property_claims, require_one_value
from certify.engine.problem import Problem
from certify.engine.report import ClaimResult, Report
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Verdict
from certify.errors import BadInput
from certify.formats.traces import Options, Precision, Trace, read_trace
from refimpl.arithmetic import FLOAT64, vector
from refimpl.driver import State

_DIAGNOSED_STEPS = 30
_ROLE = "conformity"


class _Finding(NamedTuple):
    verdict: Verdict
    witness: dict[str, Any] | None = None
    reason: str = ""
    is_evidence: bool = False  # whether wrong code could have failed on this input


@dataclass(frozen=True)
class _Examiner:
    problem: Problem
    subject: Subject
    probes: Probes
    tolerance: Tolerance

    def judge(self, call: Call) -> _Finding | None:
        """None where any answer will do: the step is undefined, overflows, or has no bound."""
        try:
            if not call.is_finite:
                self._require_room(call)
            finding = self._finding(call)
            if finding and finding.verdict != PROVED:
                expected(self.problem, call.k, call.state)
        except FAILURES:
            return None
        return finding

    def _require_room(self, call: Call) -> None:
        """Floats may fail where reals do not, and a result's square may overflow."""
        method = self.probes.method
        due = np.concatenate(method.next_state(method.step(call.k, *call.state)))
        if abs(due).max() > np.sqrt(np.finfo(self.subject.precision).max):
            raise OverflowError

    def _finding(self, call: Call) -> _Finding | None:
        if call.result is None:
            statement = f"the function raised {type(call.error).__name__}: {call.error}"
            return _Finding(REFUTED, _witness(self, call, statement))
        before, after = ([[v] for v in state] for state in (call.state, call.result))
        judged = conformity.judge_steps(
            self.problem, before, after, first=call.k, tolerance=self.tolerance
        )
        if witness := judged.witness:
            text = witness["statement"].replace(f"in row {witness.pop('row', '')}", "of the result")
            return _Finding(REFUTED, witness | _witness(self, call, text))
        if judged.conforms(0):
            return None if judged.wide[0] else _Finding(PROVED, is_evidence=judged.evidence[0])
        if judged.is_loosely_bound(0):
            return None
        given = " and ".join(str(v.tolist()) for v in call.state)
        return _Finding(UNDECIDED, reason=f"on the input {given}, {judged.reason}")

    def refutes(self, call: Call) -> bool:
        return bool((finding := self.judge(call)) and finding.witness)

    def shrunk(self, call: Call, fails: Callable[[Call], bool]) -> Call:
        return shrunk(call, fails, self.subject, self.probes)


def _witness(examiner: _Examiner, call: Call, statement: str) -> dict[str, Any]:
    names = examiner.subject.names if examiner.problem.algorithm else ("in",)
    with examiner.probes.exact:
        state = {n: vector_text(vector(v.tolist())) for n, v in zip(names, call.state, strict=True)}
    given = {name: v.tolist() for name, v in zip(names, call.state, strict=True)}
    return {"step": call.k, "statement": statement, "state": state, "input": given}


def audit_callable(
    problem: Problem,
    function: Callable[..., Any],
    *,
    rtol: float | None = None,
    precision: str | None = None,
    seed: int = 0,
    scale: float | None = None,
) -> Report:
    """The scope is the inputs that were tried. A function that returns float32 is judged so."""
    kind = Options(precision).precision or "float64"
    require_one_value(problem)
    _check_scale(scale)
    with FLOAT64, np.errstate(all="ignore"):
        probes = Probes(problem, kind, scale)
        subject, calls = _called(function, probes, seed)
        if precision is None and any(call.is_single for call in calls):
            options: dict[str, Any] = {"rtol": rtol, "seed": seed, "scale": scale}
            return audit_callable(problem, function, precision="float32", **options)
        examiner = _Examiner(problem, subject, probes, Tolerance(float(Precision(kind).unit), rtol))
        step, argument = _step_claim(examiner, calls), _argument_claim(examiner, calls)
        claims = [step, argument]
        if has_local_prox(problem):
            claims[0] = step = _by_objective(examiner, calls, step)
        if problem.algorithm is None and (table := _table(examiner, calls)):
            claims += property_claims(problem, table, rtol, step.verdict == PROVED)
        details: dict[str, Any] = {"precision": kind, "rtol": rtol, "seed": seed, "diagnosis": []}
        details |= {} if scale is None else {"scale": float(scale)}
        below = "" if scale is None else f" with entries below {scale:g}"
        note = f"The function was called on {len(calls)} inputs{below}"
        note += f", of which {step.checked} were judged."
        summary = _summary(step, argument)
        report = Report(
            "audit", problem.title, problem.document, claims, {}, summary, [note], details
        )
        if step.verdict == REFUTED and (trace := _for_diagnosis(examiner, calls)):
            add_diagnosis(report, problem, trace, rtol)
    return report


def _check_scale(scale: Any) -> None:
    is_number = isinstance(scale, Real) and not isinstance(scale, bool)
    if scale is not None and not (is_number and 0 < scale < np.inf):
        raise BadInput(f"scale must be a positive number, as in scale=1e3, not {scale!r}")


def _called(function: Callable[..., Any], probes: Probes, seed: int) -> tuple[Subject, list[Call]]:
    """A function that takes no flat vector is given the matrix that the problem speaks of."""
    problem, method = probes.problem, probes.method
    with_k = takes_k(function, problem, method)
    subject = Subject(function, method.state, method.numbers, with_k, probes.precision)
    if not (inputs := list(probes.hard(seed))):
        raise BadInput(f"no state of this problem has entries below {probes.scale:g}; raise scale")
    calls = [subject(*each) for each in inputs]
    if all(call.error for call in calls) and (shape := matrix_shape(problem)):
        subject = replace(subject, shape=shape)
        calls = [subject(*each) for each in inputs]
    if all(call.error for call in calls):
        raise BadInput(
            f"the function raised {calls[0].error!r} on every input; it is given "
            f"{'k and ' * with_k}{' and '.join(subject.names)}, as 1-D {probes.precision} arrays"
            + ", and a number as a scalar"
            * bool(method.numbers)
        ) from calls[0].error
    return subject, calls


def _step_claim(examiner: _Examiner, calls: list[Call]) -> ClaimResult:
    formula = "each result is the true one, within its tolerance"
    result = ClaimResult("step", _ROLE, "run", PROVED, "ball", 0, None, "", formula)
    has_evidence = False
    for call in calls:
        if (finding := examiner.judge(call)) is None:
            continue
        result.checked += finding.verdict != UNDECIDED
        has_evidence |= finding.is_evidence
        if finding.verdict == REFUTED:
            small = examiner.judge(examiner.shrunk(call, examiner.refutes)) or finding
            return replace(result, verdict=REFUTED, witness=small.witness, reason="")
        if finding.verdict == UNDECIDED and not result.reason:
            result = replace(result, verdict=UNDECIDED, reason=finding.reason)
    if 4 * result.checked < len(calls):
        reason = "on most inputs the step is undefined or its tolerance too wide; audit a trace"
        return replace(result, verdict=UNDECIDED, reason=reason)
    if not has_evidence and result.verdict == PROVED:
        reason = "no input moves by much more than its tolerance, so wrong code could pass too"
        return replace(result, verdict=UNDECIDED, reason=f"{reason}; raise scale, or lower rtol")
    return result


def _by_objective(examiner: _Examiner, calls: list[Call], step: ClaimResult) -> ClaimResult:
    """In place of a comparison with a point that may be only a local minimiser."""
    problem, witness = examiner.problem, None
    if step.witness and "due" not in step.witness:  # it raised, or gave no real number
        return step
    if problem.algorithm is None and (table := _for_diagnosis(examiner, calls)):
        witness = beaten_output(problem, table, examiner.tolerance.rtol)
    verdict, reason = (REFUTED, "") if witness else (UNDECIDED, ONLY_STATIONARY)
    return replace(step, verdict=verdict, witness=witness, reason=reason)


def _argument_claim(examiner: _Examiner, calls: list[Call]) -> ClaimResult:
    formula = "the function leaves its argument as it was"
    result = ClaimResult("argument", _ROLE, "run", PROVED, "exact", len(calls), None, "", formula)
    if first := next((call for call in calls if call.overwrote), None):
        small = examiner.shrunk(first, lambda tried: tried.overwrote)
        witness = _witness(examiner, small, "the function overwrites its argument; give it a copy")
        return replace(result, verdict=REFUTED, witness=witness)
    return result


def _as_trace(examiner: _Examiner, names: tuple[str, ...], rows: list[State]) -> Trace | None:
    if len(rows) < 2:
        return None
    arrays = dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
    return read_trace(arrays, examiner.problem, Options(examiner.subject.precision, layout="rows"))


def _table(examiner: _Examiner, calls: list[Call]) -> Trace | None:
    rows: list[State] = [(call.state[0], call.result[0]) for call in calls if call.result]
    return _as_trace(examiner, ("in", "out"), rows)


def _for_diagnosis(examiner: _Examiner, calls: list[Call]) -> Trace | None:
    """The function's own run from the start, or an operator's values at inputs of usual size."""
    subject, probes = examiner.subject, examiner.probes
    if examiner.problem.algorithm is None:
        sizes = [abs(call.state[0]).max() for call in calls]
        usual = np.median(sizes)
        pairs = zip(calls, sizes, strict=True)
        kept = [
            call for call, size in pairs if call.is_finite and usual / 100 <= size <= 100 * usual
        ]
        return _table(examiner, kept)
    rows = probes.orbit[:1]
    while rows and len(rows) <= _DIAGNOSED_STEPS and probes.is_within_scale(rows[-1]):
        call = subject(len(rows) - 1, probes.rounded(rows[-1]))
        if call.result is None or not call.is_finite:
            break
        rows.append(call.result)
    return _as_trace(examiner, subject.names, rows)


def _summary(step: ClaimResult, argument: ClaimResult) -> str:
    sentences = {
        PROVED: f"The function conforms on all {step.checked} inputs that were judged.",
        REFUTED: f"The function does not conform: {(step.witness or {}).get('statement')}.",
        UNDECIDED: f"Whether the function conforms is undecided: {step.reason}.",
    }
    return sentences[step.verdict] + " It overwrites its argument." * (argument.verdict == REFUTED)
