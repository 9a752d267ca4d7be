"""A method's hypotheses at all points and all steps, for `prove`."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from certify.algorithms.methods import constants, requirements
from certify.algorithms.methods.assumed import Assumed, assumed_by
from certify.algorithms.methods.quantities import dimension
from certify.algorithms.methods.supplied import norm_failure
from certify.algorithms.methods.theorem import keeps_invariant
from certify.analysis import assumptions
from certify.analysis.convexity import convex_function
from certify.analysis.decisions import (
    Assumption,
    Decision,
    Inquiry,
    by_rule,
    refuted,
    together,
    undecided,
)
from certify.analysis.definiteness import inertia
from certify.analysis.domains import Domain
from certify.analysis.operators import everywhere
from certify.analysis.shrinking import linear
from certify.engine.claim import Claim, Missing
from certify.engine.context import Context, Setting
from certify.engine.orbit import enclosed_next
from certify.engine.verdict import PROVED, REFUTED, Outcome
from certify.parts import describe
from refimpl.arithmetic import number, zeros
from refimpl.errors import STEP_FAILURES
from refimpl.parts import Function

TRIED_STEPS = (
    20  # at which a parameter that depends on k is held against its range, or an invariant tried
)


def assumed_everywhere(setting: Setting) -> Iterator[Assumption]:
    definition = setting.m.definition
    for claim in requirements.parameters_claim(definition):
        yield Assumption("parameters", "", partial(_parameters, setting, claim))
    if definition.invariant:
        yield Assumption(
            "state", setting.algorithm.claim("state").formula, partial(_state, setting)
        )
    for assumed in assumed_by(definition):
        judge, quick = partial(_judge, setting, assumed), partial(_quick, setting, assumed)
        yield Assumption(assumed.id, assumed.text(), judge, by_rules=quick)
    for name, assumed in {own.part: own for own in assumed_by(definition)}.items():
        is_called = assumed.kind == "operator" and name in definition.step_calls
        if is_called or f"grad_{name}" in definition.step_calls:
            operator, n = assumed.operator(setting), assumed.dimension(setting)
            found = assumptions.defined(assumed.id, name if is_called else f"∇{name}", operator, n)
            yield found if n == setting.n else assumptions.on_another_space(found)
    for name, part in definition.parts.items():
        if part.kind == "operator" and f"J_{name}" in definition.step_calls:
            yield assumptions.maximal(name, getattr(setting.m, name), dimension(setting, name))
    nodes = (node for line in definition.step for _, node in line.formula.nodes())
    for f, K in dict.fromkeys(
        (n.kind[5:], n.name) for n in nodes if n.kind[:5] == "prox_" and n.name
    ):
        formula = f"{f}(x) + ‖{K}x − v‖²/2t has a minimiser, for every v"
        yield Assumption("minimiser", formula, partial(_minimiser, setting, f, K))


def _finding(outcome: Outcome, **more: Any) -> Decision:
    if outcome.verdict == REFUTED and outcome.relation is not None:
        return refuted(outcome.relation, **more)
    return Decision(
        outcome.verdict, outcome.by, reason=outcome.reason * (outcome.verdict != PROVED)
    )


def _parameters(setting: Setting, claim: Claim, inquiry: Inquiry) -> Decision:
    steps = range(TRIED_STEPS if requirements.varying(Context(setting)) else 1)
    found = together(
        _finding(outcome, **({"k": k} if len(steps) > 1 else {}))
        for k in steps
        for outcome in Context(setting, k).outcomes(claim)
    )
    is_local = any(own and own.domain for own in setting.constants.values())
    return found._replace(scope="region") if is_local and found.proved else found


def _state(setting: Setting, inquiry: Inquiry) -> Decision:
    at_start = together(map(_finding, Context(setting).outcomes(requirements.START_INVARIANT)))
    if not at_start.proved:
        return at_start
    state = setting.start
    with suppress(*STEP_FAILURES):
        for k in range(TRIED_STEPS):
            record = setting.m.step(k, *state)
            for outcome in Context(setting, k, state, record).outcomes(
                setting.algorithm.claim("state")
            ):
                if outcome.verdict == REFUTED:
                    return _finding(outcome, k=k)
            state = enclosed_next(setting.arithmetic, setting.m, [record])
    if keeps_invariant(setting):
        return by_rule("it holds at the start, and every step is proved to keep it")
    return undecided("it holds at the first steps, but no proof was found that every step keeps it")


def _quick(setting: Setting, assumed: Assumed) -> str | None:
    c = Context(setting)
    is_varying = assumed.constant and assumed.constant.name in requirements.varying(c)
    return None if is_varying else constants.why_it_holds(c, assumed)


def _judge(setting: Setting, assumed: Assumed, inquiry: Inquiry) -> Decision:
    c, n, name = Context(setting), assumed.dimension(setting), assumed.part
    if assumed.constant and assumed.constant.name in requirements.varying(c):
        return undecided(f"its constant {assumed.constant.name} depends on k")
    inquiry = inquiry if n == setting.n else inquiry._replace(region=None)
    try:
        constant = assumed.value(c)
    except Missing as lack:
        return _no_constant(setting, assumed, inquiry) or undecided(str(lack))
    with suppress(*STEP_FAILURES):
        if reason := constants.why_it_holds(c, assumed):
            return by_rule(reason)
    if assumed.id == "norm":
        failure = norm_failure(c, assumed)
        return refuted(failure) if failure else by_rule("an exact test of the matrix")
    operator = assumed.operator(setting)
    if assumed.inequality:
        L, shown = assumed.subspace(setting), f"∂{name}" if assumed.kind == "function" else name
        found = assumptions.has(assumed.inequality, shown, operator, n, constant, L).judge(inquiry)
        if found.witness and found.witness.get("statement") == assumed.inequality.worded(shown):
            return found._replace(witness=found.witness | {"statement": assumed.worded()})
        return found
    if not operator.single_valued:
        return undecided(f"{name} is set-valued, so it has no displacement")
    if constant is None:
        return assumptions.closed_at_zero(assumed.id, name, operator, n).judge(inquiry)
    return linear.judge_linear(operator, Domain(n).within(inquiry.region), constant, inquiry.effort)


def _no_constant(setting: Setting, assumed: Assumed, inquiry: Inquiry) -> Decision | None:
    if assumed.id != "cocoercive" or not assumed.inequality:
        return None
    operator, domain = assumed.operator(setting), Domain(assumed.dimension(setting))
    return everywhere.no_constant(
        assumed.inequality, assumed.part, operator, domain, number(0), inquiry.effort
    )


def _minimiser(setting: Setting, f: str, K: str, inquiry: Inquiry) -> Decision:
    function, matrix, n = getattr(setting.m, f), getattr(setting.m, K), dimension(setting, f)
    description, gram = describe(function, n), matrix.T @ matrix
    floor, sets = description.curvature_floor(), description.domain()
    if not convex_function(function, n):
        return undecided(f"{f} is not known to be convex")
    if inertia(gram + floor.value if floor else gram).sign > 0:
        return by_rule("a closed and strongly convex function has a minimiser")
    if sets and Domain(n, *sets).bounded:
        return by_rule("a continuous function has a minimiser on a compact set")
    if all(_is_piecewise_quadratic(term, n) for term in description.terms()):
        with suppress(*STEP_FAILURES):
            setting.m.part_calls()[f"prox_{f} {K}"](zeros(matrix.shape[0]), number(1))
            return by_rule(
                "a convex piecewise quadratic with a minimiser for one v has one for all"
            )
    return undecided(f"neither {f} nor ‖{K}x‖² makes the sum strongly convex")


def _is_piecewise_quadratic(function: Function, n: int) -> bool:
    description = describe(function, n)
    region = description.indicates()
    is_polyhedral = region is not None and region.polyhedral
    return is_polyhedral or description.is_piecewise_affine or bool(function.gradient_form(n))
