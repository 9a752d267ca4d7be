"""The words in which an algorithm declares what its theorem assumes at all points."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from certify.analysis import definedness, equilibrium, estimates
from certify.analysis.bifunctions import convex, couplings, lipschitz_type, pseudomonotone
from certify.analysis.decisions import Assumption, Best, Decision, Inquiry, by_rule, undecided
from certify.analysis.domains import Domain
from certify.analysis.inclusions import maps_into
from certify.analysis.operators import continuity, everywhere
from certify.analysis.operators.self_maps import judge_self_map
from certify.analysis.properties import Property
from certify.analysis.schedules.sequences import may_reach
from certify.engine.claim import Missing
from certify.engine.context import Setting
from certify.engine.verdict import PROVED
from refimpl.arithmetic import Scalar, number
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Subspace

__all__ = [
    "closed_at_zero",
    "continuous",
    "defined",
    "follows",
    "has",
    "has_constant",
    "has_subgradients",
    "if_reached",
    "map_with",
    "map_with_constant",
    "maximal",
    "of_bifunction",
    "on_another_space",
    "self_map",
]


def best_constant(
    property: Property,
    operator: Operator,
    domain: Domain,
    L: Subspace | None = None,
    proved: Scalar = None,
) -> Best:
    with suppress(*STEP_FAILURES):
        found = everywhere.best(property, operator, domain, L, proved)
        return {"e" if property.symbol == "e" else property.id: found}
    return {}


def has(
    property: Property,
    name: str,
    operator: Operator,
    where: Domain | int,
    constant: Scalar = None,
    L: Subspace | None = None,
) -> Assumption:
    """The operator has the property on a domain, or on the whole space of a dimension."""
    domain = Domain(where) if isinstance(where, int) else where

    def judge(inquiry: Inquiry) -> Decision:
        return everywhere.judge(property, name, operator, domain, inquiry, constant, L)

    def best(inquiry: Inquiry, found: Decision) -> Best:
        place, proved = domain.within(inquiry.region), constant if found.proved else None
        return best_constant(property, operator, place, L, proved) if property.symbol else {}

    by_rules = partial(everywhere.by_rules, property, operator, domain.n, constant, L)
    return Assumption(property.id, property.worded(name), judge, best=best, by_rules=by_rules)


def has_constant(setting: Setting, property: Property, name: str, key: str) -> Assumption:
    """The method's part `name` has the property with the constant `key`, given or computed."""
    operator = getattr(setting.m, name)
    natural = estimates.natural_domain(setting, operator)

    def judge(inquiry: Inquiry) -> Decision:
        found, domain = None, natural.within(inquiry.region)
        with suppress(Missing):
            found = setting.constant(key)
        if found and found.failure is None:
            place, asked = (
                (found.domain, inquiry._replace(region=None))
                if found.domain
                else (natural, inquiry)
            )
            return everywhere.judge(property, name, operator, place, asked, found.value)
        limit, hint = estimates.LIMITS.get(property.symbol), found and found.failure
        hint = hint[0] - hint[1] if isinstance(hint, tuple) else hint
        failure = limit is not None and everywhere.no_constant(
            property, name, operator, domain, limit, inquiry.effort, hint
        )
        advice = f"give {key} in [constants]" + (
            "" if domain.bounded else ", or a bounded [region]"
        )
        return failure or undecided(
            f"no {property.symbol} could be proved {domain.place}; {advice}", domain.scope
        )

    def best(inquiry: Inquiry, _: Decision) -> Best:
        found = setting.constants.get(key)
        if found and found.domain and not inquiry.region:
            return {property.id: found}
        return best_constant(property, operator, natural.within(inquiry.region))

    def by_rules() -> str | None:
        if (given := setting.problem.constants.get(key)) is None:
            return None
        return everywhere.by_rules(property, operator, setting.n, number(given))

    return Assumption(property.id, property.worded(name), judge, best=best, by_rules=by_rules)


def on_another_space(assumption: Assumption) -> Assumption:
    """The file's region does not speak of this operator's arguments."""
    return assumption._replace(
        judge=lambda inquiry: assumption.judge(inquiry._replace(region=None))
    )


def if_reached(parameter: Any, top: int, text: str, assumption: Assumption) -> Assumption:
    """A part of `parameters`: the assumption is needed only if the parameter comes up to `top`."""

    def judge(inquiry: Inquiry) -> Decision:
        if (reached := may_reach(parameter, top)) is False:
            return Decision(PROVED)
        found = assumption.judge(inquiry)
        if found.witness:
            witness = found.witness | {"statement": f"{text} needs {found.witness['statement']}"}
            return (
                found._replace(witness=witness)
                if reached
                else undecided(f"it is not known whether {text}")
            )
        return found

    return Assumption("parameters", "", judge, by_rules=assumption.by_rules)


def _without_slack(
    id: str, formula: str, judge: Any, name: str, operator: Operator, where: Domain | int
) -> Assumption:
    domain = Domain(where) if isinstance(where, int) else where

    def judged(inquiry: Inquiry) -> Decision:
        for place in dict.fromkeys([domain, domain.within(inquiry.region)]):
            if (found := judge(name, operator, place, inquiry.effort)).verdict == PROVED:
                break
        return found

    return Assumption(id, formula, judged)


def continuous(name: str, operator: Operator, where: Domain | int) -> Assumption:
    return _without_slack(
        "continuous", f"{name} is continuous", continuity.judge_continuous, name, operator, where
    )


def defined(id: str, name: str, operator: Operator, where: Domain | int) -> Assumption:
    """The part of a property's claim that says that the operator has values at all."""
    return _without_slack(id, "", definedness.judge_defined, name, operator, where)


def map_with(
    property: Property,
    name: str,
    operator: Operator,
    where: Domain | int,
    L: Subspace | None = None,
) -> Iterator[Assumption]:
    """The operator has a value at every point, and the property."""
    yield has(property, name, operator, where, None, L)
    yield defined(property.id, name, operator, where)


def map_with_constant(
    setting: Setting, property: Property, name: str, key: str
) -> Iterator[Assumption]:
    operator = getattr(setting.m, name)
    yield has_constant(setting, property, name, key)
    yield defined(property.id, name, operator, estimates.natural_domain(setting, operator))


def maximal(name: str, operator: Operator, n: int) -> Assumption:
    return _without_slack(
        "maximal", f"{name} is maximal", continuity.judge_maximal, name, operator, n
    )


def closed_at_zero(id: str, name: str, operator: Operator, n: int) -> Assumption:
    """`demiclosed` or `approximately-shrinking`, which are the same in finite dimensions."""
    formula = (
        f"I − {name} is closed at 0" if id == "demiclosed" else f"{name} is approximately shrinking"
    )
    return _without_slack(id, formula, continuity.judge_closed, name, operator, n)


def follows(id: str, formula: str, rule: str, *premises: str) -> Assumption:
    """A hypothesis of a run that the other hypotheses give at every step."""
    return Assumption(id, formula, lambda inquiry: by_rule(rule), premises=premises)


def self_map(setting: Setting) -> Assumption:
    S, C = setting.m.S, estimates.natural_domain(setting, setting.m.S)
    by_rules = partial(maps_into, S, C.set, C.n)
    return Assumption("self-map", "S(C) ⊂ C", partial(judge_self_map, S, C), by_rules=by_rules)


def _lipschitz_type(setting: Setting, C: Domain) -> Assumption:
    def judge(inquiry: Inquiry) -> Decision:
        c1, c2 = setting.constant("c1").value, setting.constant("c2").value
        if not {"c1", "c2"} <= set(setting.problem.constants):  # one of them came from the coupling
            kappa = equilibrium.coupling(setting)
            if kappa and kappa.domain and equilibrium.covers(kappa, c1, c2):
                return by_rule(
                    f"interval bounds of ∂²f/∂y∂x {kappa.domain.place}", kappa.domain.scope
                )
        return lipschitz_type.judge_lipschitz_type(setting.m.f, C, inquiry, c1, c2)

    def by_rules() -> str | None:
        given = setting.problem.constants
        if not {"c1", "c2"} <= set(given):
            return None
        return lipschitz_type.by_matrix(setting.m.f, C.n, number(given["c1"]), number(given["c2"]))

    def best(inquiry: Inquiry, _: Decision) -> Best:
        kappa = equilibrium.coupling(setting)
        return {"lipschitz-type": kappa.times(number(1) / 2)} if kappa else {}

    return Assumption("lipschitz-type", lipschitz_type.A5, judge, best=best, by_rules=by_rules)


def of_bifunction(setting: Setting) -> Iterator[Assumption]:
    """The hypotheses on f among the algorithm's claims, on C, and the continuity of f."""
    f, C = setting.m.f, estimates.natural_domain(setting, setting.m.f)

    def is_pseudomonotone(inquiry: Inquiry) -> Decision:
        found = setting.reference.candidate
        return pseudomonotone.judge_pseudomonotone(f, C, inquiry, found.point[0] if found else None)

    def is_continuous(_: str, __: Any, place: Domain, effort: Any) -> Decision:
        return continuity.continuous_bifunction(f, place, effort)

    known = (
        Assumption("pseudomonotone", pseudomonotone.PSEUDOMONOTONE_F, is_pseudomonotone),
        Assumption(
            "monotone", couplings.MONOTONE_F, lambda asked: couplings.judge_monotone(f, C, asked)
        ),
        Assumption(
            "convex",
            "f(x, x) = 0, and f(x, ·) is convex",
            lambda asked: convex.judge_convex(f, C, asked),
        ),
        _lipschitz_type(setting, C),
    )
    yield from (
        a for a in known if any(c.id == a.id and c.role == "hypothesis" for c in setting.claims)
    )
    yield _without_slack("continuous", "f is continuous", is_continuous, "f", f, C)._replace(
        source="(A3)"
    )


def has_subgradients(setting: Setting) -> Assumption:
    """A part of `convex`, for the methods that take a subgradient of f(z, ·)."""
    f, C = setting.m.f, estimates.natural_domain(setting, setting.m.f)
    return Assumption("convex", "", lambda asked: definedness.judge_subgradient(f, C, asked.effort))
