"""Approximate shrinking (3.3): decide it for a given (η, γ), and bound the best γ."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from certify.analysis.calculus.intervals import high, low
from certify.analysis.calculus.subdivision import Effort
from certify.analysis.calculus.values import Box
from certify.analysis.constants import Constant
from certify.analysis.decisions import Decision, by_rule, refuted, undecided
from certify.analysis.domains import Domain
from certify.analysis.operators.witnesses import GRAINS, rounded
from certify.analysis.shrinking.boxes import Modulus, Statement, on_region
from certify.analysis.shrinking.local_search import Ratios, is_easy, likely_points
from certify.analysis.shrinking.moduli import (
    bounded_box,
    combined_modulus,
    linear_delta,
)
from certify.arithmetic.printing import real_text
from certify.arithmetic.rigorous import binary_exponent
from certify.parts import describe
from certify.parts.facts import Bound
from refimpl.arithmetic import (
    Scalar,
    Vector,
    norm,
    number,
    surely_nonnegative,
)
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator


def _candidates(search: Modulus, domain: Domain, gamma: Scalar) -> Iterator[Vector]:
    """Likely points, and then points just η away from the fixed points."""
    operator, fixed, eta = search.operator, search.fixed, search.eta
    points = list(likely_points(operator, domain, max(-binary_exponent(high(gamma)), 0)))
    yield from points
    if fixed is None:
        return
    ratios = Ratios(operator, domain)
    for x in ratios.points(4):
        ratios.squares(x)
    for x in [*points[: 16 if is_easy(fixed) else 2], ratios.least[1]] if ratios.least else ():
        with suppress(*STEP_FAILURES):
            z = fixed.project(x)
            for bits in GRAINS[3:]:
                v = z + (eta / norm(x - z) * (1 + number(2) ** (2 - bits))) * (x - z)
                if domain.holds(v := rounded(v, bits + 2 - binary_exponent(high(eta)))):
                    yield v


def modulus(operator: Operator, eta: Scalar, box: Box | None, n: int | None = None) -> Bound | None:
    """A γ > 0 that is proved for η."""
    n = n or len(box or ())
    delta = linear_delta(operator, n, box)
    found = [delta and delta.then(low(delta.value * eta), "linear shrinking gives γ = δη")]
    if box is not None and not describe(operator, n).projects_on():
        search = Modulus(operator, n, eta)
        for gamma in (low(eta) / 2**bits for bits in (1, 3, 6, 12)):
            if found[0] and gamma <= found[0].value:
                break
            if search.attempt(box, gamma).proved:
                found.append(Bound(gamma, ("branch and bound on the region",)))
                break
        if not any(found):
            with suppress(*STEP_FAILURES):
                found.append(combined_modulus(operator, eta, box, modulus))
    return max(
        (bound for bound in found if bound and bound.value > 0), key=lambda b: b.value, default=None
    )


def judge_approximate(
    operator: Operator, domain: Domain, statement: Statement, effort: Effort
) -> Decision:
    n, box = domain.n, bounded_box(domain)
    eta, gamma = number(statement.eta), number(statement.gamma)
    for place, scope in [(None, "everywhere"), *[(box, "region")] * domain.bounded]:
        if (delta := linear_delta(operator, n, place)) and surely_nonnegative(
            delta.value * eta - gamma
        ):
            return by_rule(f"{delta.reason}; linear shrinking gives γ = δη", scope)
    search = Modulus(operator, n, eta)
    for x in _candidates(search, domain, gamma):
        if relation := search.failure(x, gamma):
            far = (
                {}
                if search.fixed is None
                else {"distance": real_text(norm(x - search.fixed.project(x)))}
            )
            return refuted(relation, domain.scope, 0, **far)
    if box is None:
        return undecided(
            "(3.3) is a statement on bounded sets; give a bounded [region]", domain.scope
        )
    if (found := on_region(search, statement, domain, effort)).reason:
        with suppress(*STEP_FAILURES):
            if (bound := combined_modulus(operator, eta, box, modulus)) and surely_nonnegative(
                bound.value - gamma
            ):
                return by_rule(bound.reason, "region")
    return found


def best_modulus(
    operator: Operator, domain: Domain, eta: Scalar, asked: Scalar, proved: bool
) -> Constant:
    """Bounds of γ(η), the least displacement of a point that is η from Fix U."""
    box, search, upper = bounded_box(domain), Modulus(operator, domain.n, eta), None
    for x in islice(_candidates(search, domain, asked), None if is_easy(search.fixed) else 12):
        with suppress(*STEP_FAILURES):
            move = high(norm(operator(x) - x))
            upper = move if (upper is None or move < upper) and search.is_far(x) else upper
    bound = modulus(operator, eta, None if proved else box, domain.n)
    lower = bound.value if bound else number(0)
    return Constant(max(lower, low(asked)) if proved else lower, upper)
