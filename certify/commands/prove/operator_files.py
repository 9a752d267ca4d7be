"""An operator file: its declared properties, and the best constants of the others."""

from contextlib import suppress
from typing import Any

from certify.analysis import properties
from certify.analysis.assumptions import best_constant, has
from certify.analysis.constants import Constant
from certify.analysis.decisions import Assumption, Best, Decision, Inquiry, undecided
from certify.analysis.domains import Domain
from certify.analysis.operators.witnesses import graph_point
from certify.analysis.properties import PROPERTIES
from certify.analysis.shrinking import approximate, boxes, linear
from certify.analysis.shrinking.boxes import Statement
from certify.engine.problem import Problem, realise
from refimpl.arithmetic import Scalar, number, zeros
from refimpl.errors import STEP_FAILURES, EmptySetError
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Subspace

SURVEYED = (
    properties.LIPSCHITZ,
    properties.STRONGLY_MONOTONE,
    properties.COCOERCIVE,
    properties.STRICT_PSEUDOCONTRACTION,
    properties.SQNE,
)
ELICITED = (properties.ELICITED_MONOTONE, properties.ELICITED_FIRM, properties.ELICITED_PSEUDO)
LINEAR, APPROXIMATE = "linearly-shrinking", "approximately-shrinking"
CHEAP = 12  # in up to this many dimensions, an affine operator gets every constant unasked
SET_VALUED = "the operator is set-valued, so it has no displacement"


def _parts(problem: Problem) -> tuple[Operator, Subspace | None, Domain]:
    domain = Domain(problem.sizes[0]).within(problem.region)
    return realise(problem.recipe), realise(problem.subspace), domain


def _require_a_value(operator: Operator, domain: Domain) -> None:
    """An operator built on an empty set has no value at all, and so would have every property."""
    try:
        graph_point(operator, zeros(domain.n))
    except EmptySetError:
        raise
    except STEP_FAILURES:
        return


def _linear(operator: Operator, domain: Domain, delta: Scalar) -> Assumption:
    def judge(inquiry: Inquiry) -> Decision:
        return linear.judge_linear(operator, domain, delta, inquiry.effort)

    def best(inquiry: Inquiry, found: Decision) -> Best:
        return {LINEAR: linear.best_delta(operator, domain, delta if found.proved else 0)}

    return Assumption(LINEAR, linear.LINEAR, judge, "(3.4)", best)


def _approximate(operator: Operator, domain: Domain, statement: Statement) -> Assumption:
    def judge(inquiry: Inquiry) -> Decision:
        return approximate.judge_approximate(operator, domain, statement, inquiry.effort)

    def best(inquiry: Inquiry, found: Decision) -> Best:
        eta, gamma = number(statement.eta), number(statement.gamma)
        return {APPROXIMATE: approximate.best_modulus(operator, domain, eta, gamma, found.proved)}

    return Assumption(APPROXIMATE, boxes.APPROXIMATE, judge, "(3.3)", best)


def declared(problem: Problem) -> list[Assumption]:
    operator, L, domain = _parts(problem)
    _require_a_value(operator, domain)
    levels = [id for id in problem.properties if id.startswith("elicited")]

    def assumption(id: str, given: Any) -> Assumption:
        if id in PROPERTIES:
            constant = None if given is None else number(given)
            found = has(PROPERTIES[id], "U", operator, domain.n, constant, L)
            return _also_by_id(found, id == levels[0]) if id in levels else found
        if id == LINEAR:
            found = _linear(operator, domain, number(given))
        else:
            found = _approximate(operator, domain, Statement(problem.recipe, **given))
        if operator.single_valued:
            return found
        return Assumption(id, found.formula, lambda _: undecided(SET_VALUED, domain.scope))

    return [assumption(id, given) for id, given in problem.properties.items()]


def _also_by_id(assumption: Assumption, first: bool) -> Assumption:
    """`e` is the level of the first elicited property. Each also goes by its own id."""

    def best(inquiry: Inquiry, found: Decision) -> Best:
        names = ["e"] * first + [assumption.id]
        return {name: e for e in assumption.best(inquiry, found).values() for name in names}

    return assumption._replace(best=best)


def survey(
    problem: Problem, inquiry: Inquiry, known: dict[str, Constant | None]
) -> dict[str, Constant | None]:
    """The known constants, and the others if the file declares nothing or they cost little."""
    operator, L, domain = _parts(problem)
    found, n = dict(known), domain.n
    if problem.properties and not (n <= CHEAP and operator.affine_form(n)):
        return found
    for property in (*SURVEYED, *(ELICITED if L else ())):
        if property.id not in found and (operator.single_valued or "monotone" in property.id):
            for value in best_constant(property, operator, domain, L).values():
                found[property.id] = value
    if "e" not in found and ELICITED[0].id in found:
        found = {"e": found[ELICITED[0].id]} | found
    if operator.single_valued and LINEAR not in found:
        with suppress(*STEP_FAILURES):
            found[LINEAR] = linear.best_delta(operator, domain)
    return found
