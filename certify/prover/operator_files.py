"""An operator file: its declared properties, and the best constants of the others."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from certify.engine.problem import Problem, realise
from certify.engine.verdict import PROVED
from certify.theory import properties
from certify.theory.assumptions import best_constant, has
from certify.theory.constants import Constant
from certify.theory.domains import Domain
from certify.theory.findings import Assumption, Finding, Inquiry, undecided
from certify.theory.properties import PROPERTIES
from certify.theory.shrinking import approximate, linear
from refimpl.arithmetic import number
from refimpl.errors import STEP_FAILURES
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
CHEAP = 12  # in up to this many dimensions, an affine operator gets every constant unasked
SET_VALUED = "the operator is set-valued, so it has no displacement"


def _parts(problem: Problem) -> tuple[Operator, Subspace | None, Domain]:
    domain = Domain(problem.sizes[0]).within(problem.region)
    return realise(problem.recipe), realise(problem.subspace), domain


def _shrinking(id: str, operator: Operator, domain: Domain, given: Any) -> Assumption:
    formula = linear.LINEAR if id == "linearly-shrinking" else approximate.APPROXIMATE
    if not operator.single_valued:
        return Assumption(id, formula, lambda inquiry: undecided(SET_VALUED, domain.scope))
    if id == "linearly-shrinking":
        return Assumption(
            id,
            formula,
            lambda inquiry: linear.judge_linear(operator, domain, number(given)),
            "(3.4)",
            lambda inquiry: {id: linear.best_delta(operator, domain)},
        )
    eta, gamma, verdicts = number(given["eta"]), number(given["gamma"]), []

    def judge(inquiry: Inquiry) -> Finding:
        found = approximate.judge_approximate(operator, domain, eta, gamma, inquiry.effort.budget)
        verdicts.append(found.verdict)
        return found

    def best(inquiry: Inquiry) -> Mapping[str, Any]:
        return {id: approximate.best_modulus(operator, domain, eta, gamma, PROVED in verdicts)}

    return Assumption(id, formula, judge, "(3.3)", best)


def declared(problem: Problem) -> list[Assumption]:
    operator, L, domain = _parts(problem)
    found, levels = [], [id for id in problem.properties if id.startswith("elicited")]
    for id, given in problem.properties.items():
        if id not in PROPERTIES:
            found.append(_shrinking(id, operator, domain, given))
            continue
        assumption = has(
            PROPERTIES[id], "U", operator, domain.n, None if given is None else number(given), L
        )
        found.append(_also_by_id(assumption, id == levels[0]) if id in levels else assumption)
    return found


def _also_by_id(assumption: Assumption, first: bool) -> Assumption:
    """`e` is the level of the first elicited property. Each also goes by its own id."""

    def best(inquiry: Inquiry) -> Mapping[str, Any]:
        names = ["e"] * first + [assumption.id]
        return {name: level for level in assumption.best(inquiry).values() for name in names}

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
    if operator.single_valued and "linearly-shrinking" not in found:
        with suppress(*STEP_FAILURES):
            found["linearly-shrinking"] = linear.best_delta(operator, domain)
    return found
