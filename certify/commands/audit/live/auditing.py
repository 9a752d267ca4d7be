"""Audit a Python function by calling it: an operator `f(x)`, or a step `f([k,] x[, y])`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.printing import vector_text
from certify.commands.audit.compare import conformity
from certify.commands.audit.compare.expectations import expected
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.diagnose.causes import diagnose
from certify.commands.audit.live.probes import FAILURES, Probes, complexity
from certify.commands.audit.operators.tables import property_claims, require_one_value
from certify.engine.problem import InK, Problem
from certify.engine.report import ClaimResult, Report
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Verdict
from certify.errors import BadInput
from certify.formats.traces import Options, Precision, Trace, read_trace
from refimpl.arithmetic import FLOAT64, vector
from refimpl.driver import State

_SHRINKING_CALLS = 300
_DIAGNOSED_STEPS = 30
_ROLE = "conformity"


class Call(NamedTuple):
    k: int
    state: State
    result: State | None
    error: Exception | None
    overwrote: bool
    is_single: bool = False  # whether the result is float32


@dataclass(frozen=True)
class Subject:
    """The function under audit."""

    function: Callable[..., Any]
    names: tuple[str, ...]
    takes_k: bool
    precision: str

    def __call__(self, k: int, state: State) -> Call:
        given = [v.astype(self.precision) for v in state]
        try:
            returned = self.function(*[k] * self.takes_k, *given)
        except Exception as error:  # whatever the user's code raises is a finding
            return Call(k, state, None, error, False)
        overwrote = any(not np.array_equal(a, b) for a, b in zip(given, state, strict=True))
        vectors = self._vectors(returned, state)
        is_single = any(v.dtype == np.float32 for v in vectors)
        return Call(k, state, tuple(v.astype(float) for v in vectors), None, overwrote, is_single)

    def _vectors(self, returned: Any, state: State) -> list[np.ndarray]:
        try:
            if hasattr(returned, "x_next"):
                members = [getattr(returned, f"{name}_next") for name in self.names]
            elif isinstance(returned, Mapping):
                members = [returned[name] for name in self.names]
            else:
                members = [returned] if len(state) == 1 else list(returned)
            vectors = [np.reshape(a, v.shape) for a, v in zip(members, state, strict=True)]
            if all(v.dtype.kind in "iuf" for v in vectors):
                return vectors
        except (AttributeError, KeyError, TypeError, ValueError):
            pass
        due = " and ".join(
            f"{n} of {len(v)} floats" for n, v in zip(self.names, state, strict=True)
        )
        raise BadInput(f"the function must return the new {due}, but gave {repr(returned)[:80]}")


def _takes_k(function: Callable[..., Any], problem: Problem, period: int) -> bool:
    """By the number of its arguments; if that may be either, by the name of the first."""
    if problem.algorithm is None:
        return False
    count, names = len(problem.sizes), ", ".join(problem.algorithm.method.state)
    varies = period > 1 or any(isinstance(a, InK) for a in problem.recipe.arguments.values())
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function may have none
        return varies
    takes_k = _accepts(signature, count + 1)
    if takes_k and _accepts(signature, count):
        takes_k = next(iter(signature.parameters)) in ("k", "n", "i", "iteration", "args")
    if not takes_k and (varies or not _accepts(signature, count)):
        why = "this problem's steps depend on k, so " if varies else ""
        raise BadInput(f"{problem.name}: {why}the function must take (k, {names})")
    return takes_k


def _accepts(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


class _Finding(NamedTuple):
    verdict: Verdict
    witness: dict[str, Any] | None = None
    reason: str = ""


@dataclass(frozen=True)
class _Examiner:
    problem: Problem
    subject: Subject
    probes: Probes
    tolerance: Tolerance

    def judge(self, call: Call) -> _Finding | None:
        """None where any answer will do: the step is undefined, overflows, or has no bound."""
        try:
            if call.result is None or not all(np.isfinite(v).all() for v in call.result):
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
            return None if judged.wide[0] else _Finding(PROVED)
        if judged.is_loosely_bound(0):
            return None
        given = " and ".join(str(v.tolist()) for v in call.state)
        return _Finding(UNDECIDED, reason=f"on the input {given}, {judged.reason}")

    def refutes(self, call: Call) -> bool:
        return bool((finding := self.judge(call)) and finding.witness)

    def shrunk(self, call: Call, fails: Callable[[Call], bool]) -> Call:
        """A simpler input on which the function still fails."""
        calls, is_simpler = 0, True
        while is_simpler and calls < _SHRINKING_CALLS:
            is_simpler = False
            for k, state in self.probes.simpler(call.k, call.state):
                if k < self.probes.first_free_step or calls >= _SHRINKING_CALLS:
                    break
                if complexity(k, state) >= complexity(call.k, call.state):
                    continue
                try:
                    state = self.probes.admissible(state)
                except FAILURES:
                    continue
                calls += 1
                if complexity(k, state) < complexity(call.k, call.state) and fails(
                    tried := self.subject(k, state)
                ):
                    call, is_simpler = tried, True
                    break
        return call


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
    with FLOAT64, np.errstate(all="ignore"):
        probes = Probes(problem, kind)
        takes_k = _takes_k(function, problem, getattr(probes.method, "period", 1))
        subject = Subject(function, probes.method.state, takes_k, kind)
        calls = [subject(k, state) for k, state in enumerate(probes.hard(seed))]
        if all(call.error for call in calls):
            raise BadInput(
                f"the function raised {calls[0].error!r} on every input; it is given "
                f"{'k and ' * takes_k}{' and '.join(subject.names)}, as 1-D {kind} arrays"
            ) from calls[0].error
        if precision is None and any(call.is_single for call in calls):
            return audit_callable(problem, function, rtol=rtol, precision="float32", seed=seed)
        examiner = _Examiner(problem, subject, probes, Tolerance(float(Precision(kind).unit), rtol))
        step, argument = _step_claim(examiner, calls), _argument_claim(examiner, calls)
        claims, trace = [step, argument], _recorded(examiner, calls)
        if problem.algorithm is None and trace:
            claims += property_claims(problem, trace, rtol, step.verdict == PROVED)
        causes = diagnose(problem, trace, rtol) if trace and step.verdict == REFUTED else []
    details = {"precision": kind, "rtol": rtol, "seed": seed, "diagnosis": causes}
    summary = _summary(step, argument)
    notes = [
        f"The function was called on {len(calls)} inputs, of which {step.checked} were judged."
    ]
    return Report("audit", problem.title, problem.document, claims, {}, summary, notes, details)


def _step_claim(examiner: _Examiner, calls: list[Call]) -> ClaimResult:
    formula = "each result is the true one, within its tolerance"
    result = ClaimResult("step", _ROLE, "run", PROVED, "ball", 0, None, "", formula)
    for call in calls:
        if (finding := examiner.judge(call)) is None:
            continue
        result.checked += finding.verdict != UNDECIDED
        if finding.verdict == REFUTED:
            small = examiner.judge(examiner.shrunk(call, examiner.refutes)) or finding
            return replace(result, verdict=REFUTED, witness=small.witness, reason="")
        if finding.verdict == UNDECIDED and not result.reason:
            result = replace(result, verdict=UNDECIDED, reason=finding.reason)
    if 4 * result.checked < len(calls):
        reason = "on most inputs the step is undefined or its tolerance too wide; audit a trace"
        return replace(result, verdict=UNDECIDED, reason=reason)
    return result


def _argument_claim(examiner: _Examiner, calls: list[Call]) -> ClaimResult:
    formula = "the function leaves its argument as it was"
    result = ClaimResult("argument", _ROLE, "run", PROVED, "exact", len(calls), None, "", formula)
    if first := next((call for call in calls if call.overwrote), None):
        small = examiner.shrunk(first, lambda tried: tried.overwrote)
        witness = _witness(examiner, small, "the function overwrites its argument; give it a copy")
        return replace(result, verdict=REFUTED, witness=witness)
    return result


def _recorded(examiner: _Examiner, calls: list[Call]) -> Trace | None:
    """The operator's table, or the function's own run from the start."""
    problem, subject = examiner.problem, examiner.subject
    rows: list[State]
    if problem.algorithm is None:
        rows = [(call.state[0], call.result[0]) for call in calls if call.result]
        names: tuple[str, ...] = ("in", "out")
    else:
        rows, names = [calls[0].state], subject.names
        for k in range(_DIAGNOSED_STEPS):
            state = tuple(v.astype(subject.precision).astype(float) for v in rows[-1])
            result = subject(k, state).result
            if result is None or not all(np.isfinite(v).all() for v in result):
                break
            rows.append(result)
    if len(rows) < 2:
        return None
    arrays = dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
    return read_trace(arrays, problem, Options(subject.precision, layout="rows"))


def _summary(step: ClaimResult, argument: ClaimResult) -> str:
    sentences = {
        PROVED: f"The function conforms on all {step.checked} inputs that were judged.",
        REFUTED: f"The function does not conform: {(step.witness or {}).get('statement')}.",
        UNDECIDED: f"Whether the function conforms is undecided: {step.reason}.",
    }
    return sentences[step.verdict] + " It overwrites its argument." * (argument.verdict == REFUTED)
