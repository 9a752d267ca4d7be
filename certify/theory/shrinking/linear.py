"""Linear shrinking (3.4): decide it for a given δ, and bound the best δ."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from certify.arithmetic.rigorous import binary_exponent
from certify.engine.claim import Relation
from certify.theory.constants import Constant
from certify.theory.definiteness import inertia
from certify.theory.domains import Domain
from certify.theory.findings import Finding, by_rule, failing, refuted, undecided
from certify.theory.operators.witnesses import GRAINS, short_directions
from certify.theory.shrinking.climbing import Ratios
from certify.theory.shrinking.moduli import (
    affine_delta,
    bounded_box,
    high,
    linear_delta,
)
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    number,
    sqrt,
    surely_nonnegative,
)
from refimpl.errors import STEP_FAILURES
from refimpl.parts import operators as ops
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Span

LINEAR = "‖Ux − x‖² ≥ δ² d(x, Fix U)²"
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


def judge_linear(operator: Operator, domain: Domain, delta: Scalar) -> Finding:
    n, ratios, hints = domain.n, Ratios(operator, domain), list[Any]()
    if ratios.fixed is not None and (form := operator.affine_form(n)):
        with suppress(*STEP_FAILURES):
            best = affine_delta(form[0])
            if best.upper is None or best.compare(current().bounds(delta)[1]) >= 0:  # type: ignore[attr-defined]
                return by_rule("an exact test of the matrix")
            hints = [_affine_points(operator, domain, delta, ratios.fixed)]
    bound = None
    for box, scope in [(None, "everywhere"), *[(domain.box, "region")] * domain.bounded]:
        if (bound := linear_delta(operator, n, box)) and surely_nonnegative(bound.value - delta):
            return by_rule(bound.reason, scope)
    if ratios.fixed is None:
        return undecided(NO_FIXED_SET, domain.scope)
    finest = max(-binary_exponent(high(delta) or number(1)), 0)
    for x in (x for points in (*hints, ratios.points(finest)) for x in points):
        if (found := ratios.squares(x)) and (
            relation := failing(Relation(LINEAR, found[0], delta * delta * found[1], points=(x,)))
        ):
            return refuted(relation, domain.scope)
    known = "the rules prove a smaller δ only" if bound else "no rule bounds δ"
    hint = "" if bound or domain.bounded else "; give a bounded [region]"
    return undecided(f"{known}, and no witness was found{hint}", domain.scope)


def best_delta(operator: Operator, domain: Domain) -> Constant | None:
    """Bounds of the largest δ. Nothing is known if it has no upper end."""
    ratios = Ratios(operator, domain)
    if ratios.fixed is not None and domain.is_whole and (form := operator.affine_form(domain.n)):
        return affine_delta(form[0])
    bound = linear_delta(operator, domain.n, bounded_box(domain))
    lower = bound.value if bound else number(0)
    for x in ratios.points(20):
        if ratios.squares(x) and ratios.least and ratios.least[0] <= lower * lower:
            break
    upper = None if ratios.least is None else high(sqrt(ratios.least[0]))
    if upper is not None and isinstance(operator, ops.Projection):
        upper = lower
    return Constant(lower, upper)
