"""(A1) and (A4): f(x, x) = 0, and f(x, ·) is convex."""

from functools import partial

from certify.analysis.bifunctions.couplings import NOT_ZERO
from certify.analysis.bifunctions.pairs import first_failure, pairs_along, sampled_pairs
from certify.analysis.calculus.hessians import convex_in_y
from certify.analysis.calculus.subdivision import Search, Suspect
from certify.analysis.convexity import convex_bifunction, vanishes_on_diagonal
from certify.analysis.decisions import (
    Decision,
    Inquiry,
    by_rule,
    concluded,
    refuted,
    together,
    undecided,
)
from certify.analysis.definiteness import inertia
from certify.analysis.domains import Domain
from certify.analysis.operators.witnesses import (
    rounded,
    suspected_segments,
)
from certify.engine.claim import Relation
from certify.parts import describe
from refimpl.arithmetic import Vector, number, vector
from refimpl.parts.bifunctions import Bifunction


def judge_convex(f: Bifunction, C: Domain, inquiry: Inquiry) -> Decision:
    n, domain = C.n, C.within(inquiry.region)

    def diagonal(a: Vector, _: Vector) -> list[Relation]:
        return [Relation("f(x, x) = 0", f(a, a), number(0), "=", (a,))]

    def midpoint(x: Vector, a: Vector, b: Vector) -> list[Relation]:
        text = "(f(x, a) + f(x, b))/2 ≥ f(x, (a + b)/2)"
        return [Relation(text, (f(x, a) + f(x, b)) / 2, f(x, (a + b) / 2), points=(x, a, b))]

    def confirm(suspect: Suspect) -> Relation | None:
        for x in (domain.near(rounded(vector(suspect.centre[:n]), bits)) for bits in (3, 200)):
            pairs = suspected_segments(domain, suspect._replace(box=suspect.box[n:]))
            if x is not None and (found := first_failure(partial(midpoint, x), pairs)):
                return found
        return None

    if zero := vanishes_on_diagonal(f, n):
        decisions = [by_rule(zero)]
    else:
        found = first_failure(diagonal, ((a, a) for a in domain.samples(24)))
        decisions = [refuted(found, domain.scope) if found else undecided(NOT_ZERO, domain.scope)]
    if reason := convex_bifunction(f, n, C.set):
        return together([*decisions, by_rule(reason)])
    pairs = sampled_pairs(domain, 12)
    if (hessian := describe(f, n).hessian()) is not None:
        V = domain.directions
        sign, d = inertia(V.T @ hessian @ V)
        if sign >= 0:
            return together(
                [*decisions, by_rule(f"Q is semidefinite {domain.place}", domain.scope)]
            )
        pairs = pairs_along(domain, V @ d)
    result = Search(
        False, 1, first_failure(lambda a, b: midpoint(a, a, b), pairs), "no witness was found"
    )
    if not result.witness and (formula := describe(f, n).formula()):
        result = convex_in_y(formula, domain, inquiry.effort, confirm)
    return together([*decisions, concluded(result, domain, "interval Hessians")])
