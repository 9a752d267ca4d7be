"""A last way out of a tie: redo the work exactly, if its only irrationals are square roots."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from certify.arithmetic.radicals import Radicals, length
from certify.engine.algorithm import Candidate
from certify.engine.claim import Claim, Missing
from certify.engine.context import Context, Reference, Setting
from certify.engine.problem import Problem
from certify.engine.rounding import ORBIT_BITS
from certify.engine.verdict import PROVED, REFUTED, Outcome, overall
from refimpl.arithmetic import entries, number, vector
from refimpl.errors import STEP_FAILURES

REASON = "exact arithmetic with square roots"


class _Exact(Setting):
    """The same problem on radicals, with the constants that the enclosed run uses."""

    enclosed: Setting

    def constant(self, name: str) -> Any:
        used = self.enclosed.constants.get(name)
        if used is None or used.failure is not None:
            raise Missing(name)
        return replace(used, value=number(self.problem.constants.get(name, used.value)))


def settle_ties(context: Context, claim: Claim, outcomes: list[Outcome]) -> list[Outcome]:
    """The outcomes, all proved if exact arithmetic proves them, and else as they were."""
    # A claim that carries a sum over earlier steps cannot be redone from this step alone.
    if claim.id in context.carried or any(outcome.verdict == REFUTED for outcome in outcomes):
        return outcomes
    setting, candidate = context.setting, context.reference.candidate
    problem, k = setting.problem, context.k
    # What the file gives is read again. Other points must be rational.
    state = problem.start if k == 0 else [entries(v) for v in context.state]
    solution = problem.solution
    if not setting.is_given(context.reference):
        solution = tuple(entries(v) for v in candidate.point) if candidate else None
    try:
        with Radicals() as arithmetic:
            exact = _Exact(problem, arithmetic)
            exact.enclosed, point = setting, tuple(map(vector, state))
            record = exact.m.step(k, *point) if claim.moment == "step" else None
            found = Candidate(tuple(map(vector, solution))) if solution else None
            redone = Context(exact, k, point, record, reference=Reference(found, False, []))
            verdict = overall(outcome.verdict for outcome in redone.outcomes(claim))
    except STEP_FAILURES:
        return outcomes
    if verdict != PROVED:
        return outcomes
    proved = Outcome(PROVED, "exact", REASON)
    return [
        o if o.verdict == PROVED else proved._replace(relation=o.relation, slack=o.slack)
        for o in outcomes
    ]


def exact_orbit(problem: Problem, steps: int) -> list[list[list[Any]]]:
    """The start and the first states as radicals, for as long as they are short.

    An orbit that lands on a sphere and stays there is a tie at every later step.
    """
    states = []
    with Radicals(), suppress(*STEP_FAILURES):
        method, state = problem.started()
        for k in range(steps + 1):
            states.append([entries(v) for v in state])
            if max(length(value) for v in states[-1] for value in v) > ORBIT_BITS:
                break
            state = method.next_state(method.step(k, *state))
    return states
