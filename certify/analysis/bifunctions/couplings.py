"""A bifunction at all points of C, through its second derivatives.

With f(x, x) = 0 and G = ∂²f/∂y∂x, the sum f(a, b) + f(b, c) - f(a, c) is a mean of
⟨c - b, G(b - a)⟩ over pairs of points of C. With c = a this is f(a, b) + f(b, a).
"""

from functools import partial

from certify.analysis.bifunctions.pairs import Test, first_failure, sampled_pairs, variations
from certify.analysis.calculus import jacobians
from certify.analysis.calculus.subdivision import Search, Suspect
from certify.analysis.convexity import vanishes_on_diagonal
from certify.analysis.decisions import Decision, Inquiry, by_rule, concluded, refuted, undecided
from certify.analysis.domains import Domain
from certify.analysis.operators import everywhere
from certify.analysis.operators.witnesses import (
    suspected_segments,
)
from certify.analysis.properties import MONOTONE, Property
from certify.analysis.rules import bifunction_matrices, monotone_bifunction
from certify.engine.claim import Relation
from certify.engine.verdict import PROVED
from certify.parts import describe
from refimpl.arithmetic import Matrix, Scalar, Vector, number
from refimpl.parts import operators as ops
from refimpl.parts.bifunctions import Bifunction
from refimpl.parts.memo import remembered

MONOTONE_F = "0 ≥ f(a, b) + f(b, a)"
NOT_ZERO = "f(x, x) is not known to be 0"


def constant_coupling(f: Bifunction, n: int) -> Matrix | None:
    """G, if it is constant and f(x, x) = 0."""
    found = vanishes_on_diagonal(f, n)
    return jacobians.constant_matrix(lambda: jacobians.coupling(f, n)) if found else None


def slope_operator(f: Bifunction, n: int) -> ops.Operator | None:
    """An operator whose Jacobian is G, if G depends on x alone."""
    if form := bifunction_matrices(f, n):
        return remembered(f, "slope", n, lambda: ops.Affine(form[0] - form[1].T))
    return remembered(f, "slope", n, describe(f, n).slope_operator)


def is_monotone(f: Bifunction, n: int) -> str | None:
    """A short attempt on the whole space."""
    slopes = partial(jacobians.coupling, f, n)
    proved = vanishes_on_diagonal(f, n) and jacobians.prove(MONOTONE, slopes, Domain(n)).proved
    return "interval second derivatives on the whole space" if proved else None


def judge_coupling(
    f: Bifunction, property: Property, level: Scalar, C: Domain, inquiry: Inquiry, test: Test
) -> Decision:
    """Prove that G has the property, or else find points at which the test fails."""
    n, domain = C.n, C.within(inquiry.region)
    if not vanishes_on_diagonal(f, n):
        return concluded(
            Search(False, 1, first_failure(test, sampled_pairs(domain)), NOT_ZERO), domain, ""
        )

    def confirm(suspect: Suspect) -> Relation | None:
        return first_failure(test, suspected_segments(domain, suspect))

    if (operator := slope_operator(f, n)) is None:
        result = Search(False, 1, first_failure(test, sampled_pairs(domain)))
        if not result.witness:
            slopes = partial(jacobians.coupling, f, n)
            result = jacobians.prove(property, slopes, domain, level, None, inquiry.effort, confirm)
        return concluded(result, domain, "interval second derivatives")
    found = everywhere.judge(property, "G", operator, C, inquiry, level)
    if found.verdict == PROVED:
        return found
    pairs = [*variations(domain, *found.points)] if found.points else []
    if witness := first_failure(test, [*pairs, *sampled_pairs(domain)]):
        return refuted(witness, domain.scope, found.boxes)
    reason = found.reason or "its sufficient condition on ∂²f/∂y∂x fails, but no witness was found"
    return undecided(reason, domain.scope, found.boxes)


def judge_monotone(f: Bifunction, C: Domain, inquiry: Inquiry) -> Decision:
    def test(a: Vector, b: Vector) -> list[Relation]:
        return [Relation(MONOTONE_F, number(0), f(a, b) + f(b, a), points=(a, b))]

    reason = monotone_bifunction(f, C.n)
    return by_rule(reason) if reason else judge_coupling(f, MONOTONE, None, C, inquiry, test)
