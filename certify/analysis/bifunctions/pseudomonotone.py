"""(A2): f is monotone, or a positive multiple of a monotone one, or a pair refutes it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, permutations
from operator import itemgetter
from random import Random
from typing import Any

import numpy as np

from certify.analysis.bifunctions.couplings import (
    judge_monotone,
)
from certify.analysis.bifunctions.pairs import Points, first_failure, sampled_pairs
from certify.analysis.calculus import jacobians
from certify.analysis.calculus.expressions import variables
from certify.analysis.calculus.reading import read
from certify.analysis.calculus.subdivision import Effort
from certify.analysis.calculus.values import Guard
from certify.analysis.decisions import Decision, Inquiry, by_rule, refuted, together, undecided
from certify.analysis.domains import Domain, fractions
from certify.analysis.operators import everywhere
from certify.analysis.operators.witnesses import GRAINS, floats, rounded
from certify.analysis.properties import MONOTONE
from certify.arithmetic.rigorous import binary_exponent, rigorous
from certify.engine.claim import Relation
from certify.engine.verdict import PROVED
from certify.parts import describe
from refimpl.arithmetic import Vector, current, number, vector
from refimpl.errors import STEP_FAILURES
from refimpl.formulas import Formula
from refimpl.formulas.tree import constant, coordinates
from refimpl.parts import operators as ops
from refimpl.parts.bifunctions import Bifunction

PSEUDOMONOTONE_F = "0 ≥ f(b, a) whenever f(a, b) ≥ 0"
MAX_SEARCHED = 12  # dimensions
SAMPLES, STARTS, MOVES = 32, 3, 60


def _factors(formula: Formula) -> list[tuple[Formula, int]]:
    """The factors of a product or a quotient, with 1 or -1 for their powers."""
    if formula.kind == "*":
        return [factor for argument in formula.arguments for factor in _factors(argument)]
    if formula.kind == "/":
        return [*_factors(formula.arguments[0]), (formula.arguments[1], -1)]
    return (
        [(constant(-1), 1), *_factors(formula.arguments[0])]
        if formula.kind == "neg"
        else [(formula, 1)]
    )


def _components(f: Bifunction, n: int) -> Sequence[Formula]:
    """The formulas of F, if f(x, y) = ⟨F(x), y - x⟩."""
    F = describe(f, n).operator() if describe(f, n).hessian() is None else None
    return describe(F, n).formulas() if F else ()


def _without_common_factors(components: Sequence[Formula], domain: Domain) -> ops.Operator | None:
    """F divided by the factors of one sign that all its entries share, with that sign."""
    rows = [_factors(component) for component in components]
    names, changed = dict(zip(coordinates("x", domain.n), variables(domain.n), strict=True)), False
    for factor in [factor for factor in rows[0] if factor[0].variables]:
        for sign in (1, -1) if all(factor in row for row in rows) else ():
            guards: list[Guard] = []
            guards.append(Guard(read(factor[0], names, guards).scaled(sign), "positive"))
            if jacobians.subdivide({}, guards, domain, Effort(400)).proved:
                for row in rows:
                    row[row.index(factor)] = (constant(sign), 1)
                changed = True
                break
    products = ([u if p > 0 else Formula("/", (constant(1), u)) for u, p in row] for row in rows)
    return ops.FormulaOperator([Formula("*", tuple(row)) for row in products]) if changed else None


def _level_pairs(f: Bifunction, domain: Domain, d: Vector) -> Iterator[Points]:
    """Pairs along d around a point where f has no slope along d, so that f(a, b) is about 0."""

    def slope(p: Vector) -> Any:
        return current().rational(f.subgradient(p, p) @ d)

    points = sorted(domain.samples(32), key=slope)
    for below, above in zip(points[:6], points[::-1], strict=False):
        if not slope(below) <= 0 <= slope(above):
            return
        for bits in range(40):
            middle = (below + above) / 2
            below, above = (middle, above) if slope(middle) <= 0 else (below, middle)
            ends = (domain.near(middle + s * d / 2 ** (bits // 2)) for s in (1, -1))
            yield from permutations([end for end in ends if end is not None], 2)


def _least_curvature(f: Bifunction, domain: Domain, p: Vector) -> tuple[float, Vector]:
    """The least ⟨Jd, d⟩/‖J‖ over unit d ⊥ F(p), and that d. F(x) = ∇₂f(x, x) has the Jacobian J."""
    V, slope = np.array(fractions(domain.directions), float), f.subgradient(p, p)
    moved = (p + vector(row) / 2**30 for row in current().rows(domain.directions.T))
    J = np.array([floats((f.subgradient(q, q) - slope) * 2**30) for q in moved]) @ V
    across = np.linalg.svd([floats(slope) @ V])[2][1:]
    values, vectors = np.linalg.eigh(across @ (J + J.T) @ across.T)
    return values[0] / (np.linalg.norm(J) or 1), vector((V @ across.T @ vectors[:, 0]).tolist())


def _pairs_across_slope(f: Bifunction, domain: Domain) -> Iterator[Points]:
    """Where ⟨Jd, d⟩ < 0 for a d ⊥ F(p), f is positive both ways between p - td and p + td.

    Such points may fill only a thin part of C, so a local search looks for one.
    """

    def rated(points: Iterable[Vector | None]) -> Iterator[tuple[float, Vector, Vector]]:
        for p in (p for p in points if p is not None):
            with suppress(*STEP_FAILURES, np.linalg.LinAlgError), np.errstate(all="ignore"):
                curvature, d = _least_curvature(f, domain, p)
                yield curvature, p, d

    if not 2 <= domain.directions.shape[1] <= MAX_SEARCHED or domain.centre is None:
        return
    random, first = Random(0), itemgetter(0)
    for best in sorted(rated(domain.samples(SAMPLES)), key=first)[:STARTS]:
        for _ in range(MOVES):
            size = binary_exponent(rigorous().size(best[1]) or 1) - random.choice((0, 1, 2, 4))
            step = vector([random.choice((-2, -1, 0, 0, 1, 2)) for _ in range(domain.n)])
            moved = domain.near(best[1] + step * number(2) ** size / 2)
            best = min([best, *rated([moved])], key=first)
        for bits in GRAINS[2:6] if best[0] < 0 else ():  # inside C, so that both ends fit
            for _, p, d in rated([best[1] + (domain.centre - best[1]) / 2**bits]):
                for t in (number(2) ** -k for k in range(-8, 24, 2)):
                    ends = [rounded(p + sign * t * d, 60) for sign in (1, -1)]
                    if domain.holds(*ends):
                        yield ends[0], ends[1]


def judge_pseudomonotone(
    f: Bifunction, C: Domain, inquiry: Inquiry, solution: Vector | None
) -> Decision:
    domain, monotone = C.within(inquiry.region), judge_monotone(f, C, inquiry)
    if monotone.verdict == PROVED:
        return together([monotone, by_rule("a monotone bifunction is pseudomonotone")])
    if components := _components(f, C.n):
        with suppress(*STEP_FAILURES):
            if plain := _without_common_factors(components, domain):
                found = everywhere.judge(
                    MONOTONE, "F", plain, domain, inquiry._replace(region=None)
                )
                if found.verdict == PROVED:
                    rule = "a positive multiple of a monotone operator is pseudomonotone"
                    return together([found, by_rule(rule, domain.scope)])

    def test(a: Vector, b: Vector) -> Iterator[Relation]:
        if current().signs(f(a, b))[0] >= 0:
            yield Relation(PSEUDOMONOTONE_F, number(0), f(b, a), points=(a, b))

    def pairs() -> Iterator[Points]:
        yield from sampled_pairs(domain, 40 if domain.n <= 20 else 12)
        with suppress(*STEP_FAILURES):
            if monotone.points:
                d = monotone.points[0] - monotone.points[1]
                yield from permutations(monotone.points, 2)
                yield from _level_pairs(f, domain, d / rigorous().size(d))
            if solution is not None and (near := domain.near(solution)) is not None:
                yield from (
                    (near, near + (v - near) / t) for v in domain.samples(48) for t in (1, 64)
                )

    if witness := first_failure(test, chain(pairs(), _pairs_across_slope(f, domain))):
        return refuted(witness, domain.scope, monotone.boxes)
    reason = (
        monotone.reason
        or "f is not monotone, and no pair was found that shows it is not pseudomonotone"
    )
    return undecided(reason, domain.scope, monotone.boxes)
