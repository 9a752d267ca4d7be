"""Linear shrinking (3.4): decide it for a given δ, and bound the best δ."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

from certify.analysis.calculus.intervals import high, low
from certify.analysis.calculus.subdivision import Effort, Search
from certify.analysis.constants import Constant
from certify.analysis.decisions import Decision, by_rule, concluded, failing, refuted, undecided
from certify.analysis.definiteness import inertia
from certify.analysis.domains import Domain
from certify.analysis.operators.isolated import DRAWN_IN, RULE, Centred, find_fixed_point
from certify.analysis.operators.witnesses import GRAINS, short_directions
from certify.analysis.properties import Property
from certify.analysis.shrinking.local_search import Ratios
from certify.analysis.shrinking.moduli import (
    affine_delta,
    bounded_box,
    linear_delta,
)
from certify.arithmetic.rigorous import binary_exponent, rigorous
from certify.engine.claim import Relation
from certify.parts import describe
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    number,
    sqrt,
    surely_nonnegative,
    zeros,
)
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Span

LINEAR = "‖Ux − x‖² ≥ δ² d(x, Fix U)²"
MOVES = Property(
    "moves",
    "‖Ua − a‖² ≥ δ²‖a − b‖², for b = Ub",
    lambda d, e, delta, dot, perp: (dot(d - e, d - e), delta * delta * dot(d, d)),
    "δ",
    quasi=True,
)
NO_FIXED_SET = "Fix U is empty or not known in closed form, so distances to it cannot be bounded"


def _affine_points(
    operator: Operator, domain: Domain, delta: Scalar, fixed: Any
) -> Iterator[Vector]:
    form: Any = operator.affine_form(domain.n)
    D = current().identity(domain.n) - form[0]
    d = inertia(D.T @ D - delta * delta * Span(D).projector(domain.n)).direction
    for start in domain.samples(2) if d is not None else ():
        for step in (
            s * short / 2**bits
            for short in short_directions(d)
            for bits in GRAINS[:5]
            for s in (1, -1)
        ):
            if domain.holds(x := fixed.project(start) + step):
                yield x


def judge_linear(operator: Operator, domain: Domain, delta: Scalar, effort: Effort) -> Decision:
    n, ratios, hints = domain.n, Ratios(operator, domain), iter(list[Vector]())
    if ratios.fixed is not None and (form := operator.affine_form(n)):
        with suppress(*STEP_FAILURES):
            best = affine_delta(form[0])
            if best.upper is None or best.compare(rigorous().bounds(delta)[1]) >= 0:
                return by_rule("an exact test of the matrix")
            hints = _affine_points(operator, domain, delta, ratios.fixed)
    bound = None
    for box, scope in [(None, "everywhere"), *[(domain.box, "region")] * domain.bounded]:
        if (bound := linear_delta(operator, n, box)) and surely_nonnegative(bound.value - delta):
            return by_rule(bound.reason, scope)
    finest = max(-binary_exponent(high(delta) or number(1)), 0)
    for x in chain(hints, ratios.points(finest)):
        if (found := ratios.squares(x)) and (
            relation := failing(Relation(LINEAR, found[0], delta * delta * found[1], points=(x,)))
        ):
            return refuted(relation, domain.scope)
    if decision := _from_one_fixed_point(operator, domain, delta, effort):
        return decision
    if ratios.fixed is None:
        return undecided(NO_FIXED_SET, domain.scope)
    known = "the rules prove a smaller δ only" if bound else "no rule bounds δ"
    hint = "" if bound or domain.bounded else "; give a bounded [region]"
    return undecided(f"{known}, and no witness was found{hint}", domain.scope)


def _from_one_fixed_point(
    operator: Operator, domain: Domain, delta: Scalar, effort: Effort
) -> Decision | None:
    """The distance to any fixed point is at least the distance to Fix U."""
    with suppress(*STEP_FAILURES):
        if (z := find_fixed_point(operator, zeros(domain.n))) is not None:
            centred = Centred(operator, z, domain, effort)
            # The first is stronger, but its condition on the Jacobian is linear.
            if centred.has_throughout(DRAWN_IN, delta) or centred.has(MOVES, delta):
                return concluded(Search(True, centred.boxes), domain, RULE)
    return None


def best_delta(operator: Operator, domain: Domain, proved: Scalar = 0) -> Constant | None:
    """Bounds of the largest δ. `proved` is one that is already known to hold."""
    ratios = Ratios(operator, domain)
    if ratios.fixed is not None and domain.is_whole and (form := operator.affine_form(domain.n)):
        return affine_delta(form[0])
    bound = linear_delta(operator, domain.n, bounded_box(domain))
    lower = max(bound.value if bound else number(0), low(proved))
    for x in ratios.points(20):
        if ratios.squares(x) and ratios.least and ratios.least[0] <= lower * lower:
            break
    upper = None if ratios.least is None else high(sqrt(ratios.least[0]))
    if upper is not None and describe(operator, domain.n).projects_on():
        upper = lower
    return Constant(lower, upper)
