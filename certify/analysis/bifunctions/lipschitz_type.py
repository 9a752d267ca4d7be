"""(A5), which holds if 4c₁c₂ is at least the squared norm of the coupling G."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations, islice
from typing import Any

import numpy as np

from certify.analysis.bifunctions.couplings import (
    judge_coupling,
    slope_operator,
)
from certify.analysis.bifunctions.pairs import first_failure, pairs_along, sampled_pairs, variations
from certify.analysis.calculus import jacobians
from certify.analysis.calculus.intervals import Interval, point
from certify.analysis.calculus.pencils import as_float
from certify.analysis.calculus.subdivision import Effort, Search, Suspect
from certify.analysis.calculus.values import Values
from certify.analysis.constants import Constant
from certify.analysis.convexity import vanishes_on_diagonal
from certify.analysis.decisions import Decision, Inquiry, by_rule, refuted
from certify.analysis.definiteness import inertia
from certify.analysis.domains import Domain
from certify.analysis.operators import everywhere, levels
from certify.analysis.operators.witnesses import (
    floats,
    rounded,
)
from certify.analysis.properties import LIPSCHITZ
from certify.analysis.rules import bifunction_matrices
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import Relation
from refimpl.arithmetic import Scalar, Vector, current, number, sq, sqrt
from refimpl.errors import STEP_FAILURES
from refimpl.parts.bifunctions import Bifunction

A5 = "f(a, b) + f(b, c) ≥ f(a, c) − c₁‖b − a‖² − c₂‖c − b‖²"


def _third_points(
    f: Bifunction, domain: Domain, a: Vector, b: Vector, step: Scalar
) -> Iterator[Vector]:
    """The c that make ⟨c - b, G(b - a)⟩ + ‖c - b‖²/(2 step) least, or nearly so."""
    aim = b - step * (f.subgradient(b, b) - f.subgradient(a, b))
    exact = [aim] * rigorous().is_exact_vector(aim)
    return (
        c for v in (rounded(aim, 4), *exact, rounded(aim, 220)) if (c := domain.near(v)) is not None
    )


def by_matrix(f: Bifunction, n: int, c1: Scalar, c2: Scalar) -> str | None:
    """Why (A5) holds on the whole space, if G is constant."""
    if not (form := bifunction_matrices(f, n)):
        return None
    G = form[0] - form[1].T
    holds = inertia(4 * c1 * c2 * current().identity(n) - G.T @ G).sign >= 0
    return everywhere.MATRIX_TEST if holds else None


def judge_lipschitz_type(
    f: Bifunction, C: Domain, inquiry: Inquiry, c1: Scalar, c2: Scalar
) -> Decision:
    arithmetic = rigorous()
    domain, product = C.within(inquiry.region), arithmetic.bounds(4 * c1 * c2)[0]
    step = 1 / (2 * max(arithmetic.rational(c2), number(2) ** -200))

    def test(a: Vector, b: Vector) -> Iterator[Relation]:
        for c in _third_points(f, domain, a, b, step):
            right = f(a, c) - c1 * sq(b - a) - c2 * sq(c - b)
            yield Relation(A5, f(a, b) + f(b, c), right, points=(a, b, c))

    if form := bifunction_matrices(f, C.n):
        G = form[0] - form[1].T
        for place in (Domain(C.n), C, domain):
            V = place.directions
            gram, seen = V.T @ V, V.T @ G @ V
            with suppress(*STEP_FAILURES):
                sign, d = inertia(product * gram - seen.T @ arithmetic.solve(gram, seen))
                if sign >= 0:
                    return by_rule(everywhere.MATRIX_TEST, place.scope)
                ends = [
                    pair
                    for ends in pairs_along(domain, V @ d)
                    for pair in variations(domain, *ends)
                ]
                if place is domain and (witness := first_failure(test, ends)):
                    return refuted(witness, domain.scope)
    return judge_coupling(f, LIPSCHITZ, sqrt(product), C, inquiry, test)


def coupling_on(f: Bifunction, domain: Domain) -> Constant | None:
    """Bounds of the least κ that (A5) needs on the domain, for a G that is not constant."""
    n, bracket = domain.n, levels.Bracket(LIPSCHITZ)
    if not vanishes_on_diagonal(f, n):
        return None
    slopes = partial(jacobians.coupling, f, n)

    def raise_estimate(box: Any) -> bool:  # it only says where the proofs should begin
        with suppress(*STEP_FAILURES):
            values = Values([point(side.centre) for side in box])
            G = [[as_float(values.of(u).centre) for u in row] for row in slopes().rows]
            bracket.lower = max(bracket.lower or Fraction(0), Fraction(np.linalg.norm(G, 2) ** 2))
        return True

    def confirm(suspect: Suspect) -> Any:
        return raise_estimate(suspect.box)

    def attempt(kappa: Fraction, effort: Effort) -> Search:
        return jacobians.prove(LIPSCHITZ, slopes, domain, number(kappa), None, effort, confirm)

    if operator := slope_operator(f, n):
        found = everywhere.best(LIPSCHITZ, operator, domain)
    else:
        for a, b in combinations(domain.samples(6), 2):
            raise_estimate([point(Fraction(value)) for v in (a, b) for value in floats(v)])
        bracket.narrow(attempt)
        found = levels.as_constant(LIPSCHITZ, bracket.level)
    if found is None or found.upper is None:
        return None
    lower = min(_observed_coupling(f, domain, found.upper), found.upper)
    return replace(Constant(lower, found.upper), domain=domain).from_above()


def _observed_coupling(f: Bifunction, domain: Domain, upper: Scalar) -> Scalar:
    """A lower bound of κ, from triples of points."""
    best = Fraction(0)
    for a, b in sampled_pairs(domain, 8) if upper else ():
        for shorter in ((a + b) / 2, b + (a - b) / 256):
            with suppress(*STEP_FAILURES):
                for c in islice(_third_points(f, domain, shorter, b, 1 / upper), 2):
                    loss = f(shorter, c) - f(shorter, b) - f(b, c)
                    best = max(
                        best, Interval.of(loss / sqrt(sq(b - shorter) * sq(c - b))).coarse().low
                    )
    return number(best)
