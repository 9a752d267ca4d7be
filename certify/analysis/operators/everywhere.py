"""Decide a property of an operator at all pairs of a domain, and find its best constant."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from certify.analysis import rules
from certify.analysis.calculus import jacobians
from certify.analysis.calculus.subdivision import Effort
from certify.analysis.constants import Constant, of_large_matrix
from certify.analysis.decisions import Decision, Inquiry, by_rule, concluded, refuted
from certify.analysis.definiteness import inertia
from certify.analysis.domains import Domain
from certify.analysis.inclusions import fixed_set
from certify.analysis.interiors import rational_point
from certify.analysis.models import POINTWISE, model
from certify.analysis.operators import isolated, levels
from certify.analysis.operators.witnesses import Trial
from certify.analysis.properties import Property
from certify.analysis.rules import MATRIX_TEST
from certify.analysis.scenarios import keeps_apart
from certify.arithmetic.printing import vector_text
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import Relation
from certify.engine.verdict import PROVED, UNDECIDED
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    number,
    sq,
    surely_positive,
)
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Intersection
from refimpl.parts.subspaces import Subspace

NO_FIXED_POINT = "no fixed point was found at which to test it"
IRRATIONAL_TIE = "the matrix test is too close to call with these irrational numbers"


def known_fixed_points(operator: Operator, domain: Domain) -> Iterator[Vector]:
    """Proved fixed points. Enclosures are sought only if no rational one is at hand."""
    found = False
    with suppress(*STEP_FAILURES):
        if known := fixed_set(operator, domain.n):
            region = Intersection([known[0], *domain.members]) if domain.members else known[0]
            for v in domain.samples(6):
                if (z := rational_point(region, v)) is not None:
                    found = True
                    yield z
    if not found and operator.single_valued:
        points = (isolated.find_fixed_point(operator, v) for v in domain.samples(4))
        yield from (z for z in points if z is not None)


def trial_of(
    property: Property,
    name: str,
    operator: Operator,
    domain: Domain,
    constant: Scalar = None,
    L: Subspace | None = None,
    strict: bool = False,
) -> Trial:
    def fixed() -> Iterator[Vector]:
        return known_fixed_points(operator, domain)

    return Trial(property, name, operator, domain, constant, L, strict=strict, fixed=fixed)


def _refutation(trial: Trial, relation: Relation, boxes: int = 0) -> Decision:
    assert trial.found is not None
    values = [vector_text(value) for _, value in trial.found]
    return refuted(relation, trial.domain.scope, boxes, values=values)


def by_rules(
    property: Property,
    operator: Operator,
    n: int,
    constant: Scalar = None,
    L: Subspace | None = None,
) -> str | None:
    """Why the property holds on the whole space, with no long search."""
    with suppress(*STEP_FAILURES):
        return rules.holds(property, operator, n, constant, L)
    return None


def _directions(trial: Trial, domain: Domain) -> Any:
    """A model of a quadratic property in e speaks of the whole space, not of each direction."""
    by_direction = trial.property.id in POINTWISE or trial.operator.affine_form(domain.n)
    return domain.directions if by_direction else current().identity(domain.n)


def _failing_direction(trial: Trial, M: Any, domain: Domain) -> Vector | None:
    V = _directions(trial, domain)
    sign, w = inertia(trial.property.form(V, M @ V, trial.constant, trial.L))
    return V @ w if sign < 0 else None


def judge(
    property: Property,
    name: str,
    operator: Operator,
    natural: Domain,
    inquiry: Inquiry,
    constant: Scalar = None,
    L: Subspace | None = None,
) -> Decision:
    """The property is asserted on its natural domain, or on the part of it in the region."""
    domain = natural.within(inquiry.region)
    trial = trial_of(property, name, operator, domain, constant, L)
    if reason := by_rules(property, operator, domain.n, trial.constant, L):
        return by_rule(reason)
    if decision := _by_matrix(trial, natural):
        return decision
    if found := trial.search():
        return _refutation(trial, found)
    is_quasi = property.quasi and keeps_apart(operator, domain.n, L)
    if is_quasi and (decision := _at_one_fixed_point(trial, natural, inquiry.effort)):
        return decision
    decision = _by_jacobians(trial, natural, inquiry.effort)
    if decision.verdict == UNDECIDED and property.quasi and not trial.fixed_pairs:
        return decision._replace(reason=NO_FIXED_POINT)
    if decision.verdict == UNDECIDED and operator.affine:
        return decision._replace(reason=IRRATIONAL_TIE)
    return decision


def _by_matrix(trial: Trial, natural: Domain) -> Decision | None:
    with suppress(*STEP_FAILURES):
        if linear := model(trial.property, trial.operator, natural.n, trial.L):
            for place in dict.fromkeys([natural, trial.domain]):
                if (d := _failing_direction(trial, linear.value, place)) is None:
                    rule = MATRIX_TEST + ("" if place.is_whole else f" {place.place}")
                    return by_rule("; ".join([*linear.rules, rule]), place.scope)
            if found := trial.along(d):
                return _refutation(trial, found)
    return None


def _at_one_fixed_point(trial: Trial, natural: Domain, effort: Effort) -> Decision | None:
    """A quasi property of an operator that fixes just one point of the domain."""
    with suppress(*STEP_FAILURES):
        points = [z for z, _ in trial.fixed_pairs]
        if not points or any(surely_positive(sq(z - points[0])) for z in points):
            return None
        for place in dict.fromkeys([natural, trial.domain]):
            spent = effort if place is trial.domain else jacobians.QUICK
            centred = isolated.Centred(trial.operator, points[0], place, spent)
            if centred.has(trial.property, trial.constant) and centred.fixes_nothing_else():
                rule = f"{isolated.RULE}, the only one {place.place}"
                return Decision(PROVED, "ball", place.scope, (rule,), centred.boxes)
    return None


def _by_jacobians(trial: Trial, natural: Domain, effort: Effort) -> Decision:
    domain = trial.domain
    slopes = partial(jacobians.jacobian, trial.operator, domain.n)
    prove = partial(jacobians.prove, trial.property, slopes, level=trial.constant, L=trial.L)
    # The rules have tried the whole space.
    if domain is not natural and not natural.is_whole and (wide := prove(natural)).proved:
        return concluded(wide, natural, jacobians.RULE)
    result = prove(domain, effort=effort, confirm=trial.confirm)
    if result.witness:
        return _refutation(trial, result.witness, result.boxes)
    return concluded(result, domain, jacobians.RULE)


def no_constant(
    property: Property,
    name: str,
    operator: Operator,
    domain: Domain,
    limit: int,
    effort: Effort,
    hint: Vector = None,
) -> Decision | None:
    """A pair at which the property fails for every constant short of the limit."""
    trial = trial_of(property, name, operator, domain, limit, strict=True)
    found = (None if hint is None else trial.along(hint)) or trial.search()
    if found is None:
        found = jacobians.prove(
            property,
            lambda: jacobians.jacobian(operator, domain.n),
            domain,
            limit,
            None,
            effort,
            trial.confirm,
        ).witness
    return _refutation(trial, found) if found else None


def best(
    property: Property,
    operator: Operator,
    domain: Domain,
    L: Subspace | None = None,
    proved: Scalar = None,
) -> Constant | None:
    """Bounds of the best constant on the domain, or None if there is sure to be none.

    `proved` is a constant that is already known to hold there.
    """
    n, known = domain.n, None
    trial = trial_of(property, "U", operator, domain, None, L)
    with suppress(*STEP_FAILURES):
        form = operator.affine_form(n) if domain.is_whole and keeps_apart(operator, n, L) else None
        if form and (found := of_large_matrix(property.id, form[0])):
            return found
        is_beta = form and property.id == "cocoercive"
        if is_beta and (found := rules.cocoercivity_of_gradient(operator, n)):
            return found
        if linear := model(property, operator, n, L):
            known = levels.matrix_level(property, linear.value, _directions(trial, domain), L)
            if operator.affine_form(n) and _tests_every_direction(trial):
                return levels.as_constant(property, known)
        is_quasi = property.quasi and keeps_apart(operator, n, L)
        if is_quasi and (bound := rules.quasi_firmness(operator, n)):
            known = Constant(None, -number(bound.value))
    if proved is not None:
        arithmetic = rigorous()
        top = arithmetic.bounds(
            proved * proved if property.symbol == "κ" else property.loosens * proved
        )[1]
        known = (
            known
            if known and known.upper is not None and known.upper < top
            else Constant(None, top)
        )
    level = levels.narrowed(trial, lambda: jacobians.jacobian(operator, n), known)
    return levels.as_constant(property, level)


def _tests_every_direction(trial: Trial) -> bool:
    """Whether the pairs of which the property speaks differ by each of the domain's directions."""
    domain = trial.domain
    if not trial.property.quasi:
        return domain.has_all_directions
    return any(
        all(surely_positive(offset - normal @ z) for normal, offset in domain.faces)
        for z, _ in trial.fixed_pairs
    )
