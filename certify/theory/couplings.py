"""A bifunction at all points of C, through its second derivatives.

With f(x, x) = 0 and G = ∂²f/∂y∂x, the sum f(a, b) + f(b, c) - f(a, c) is a mean of
⟨c - b, G(b - a)⟩ over pairs of points of C. With c = a this is f(a, b) + f(b, a).
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations, islice, permutations
from typing import Any

import numpy as np

from certify.engine.claim import Relation
from certify.engine.verdict import PROVED
from certify.theory import everywhere, jacobians, levels
from certify.theory.closed_forms import bifunction_form, function_form
from certify.theory.constants import Constant
from certify.theory.convexity import convex_bifunction, convex_formula, vanishes_on_diagonal
from certify.theory.definiteness import inertia
from certify.theory.domains import FAILURES, Domain
from certify.theory.expressions import Guard, Values, read, variables
from certify.theory.findings import Finding, Inquiry, by_rule, failing, refuted, together, undecided
from certify.theory.intervals import Interval, point
from certify.theory.pencils import as_float
from certify.theory.properties import LIPSCHITZ, MONOTONE, Property
from certify.theory.rules import bifunction_matrices, monotone_bifunction
from certify.theory.subdivision import Effort, Search, Suspect
from certify.theory.witnesses import (
    GRAINS,
    floats,
    rounded,
    short_directions,
    suspected_segments,
)
from refimpl.arithmetic import Matrix, Scalar, Vector, current, number, sq, sqrt, vector
from refimpl.formulas import Formula
from refimpl.formulas.expansion import split_kinks
from refimpl.formulas.tree import constant, coordinates
from refimpl.parts import operators as ops
from refimpl.parts.bifunctions import Bifunction, Cournot, FormulaBifunction, Variational
from refimpl.parts.functions import FormulaFunction
from refimpl.parts.memo import remembered

Points = tuple[Vector, Vector]
Test = Callable[[Vector, Vector], Iterable[Relation | None]]
A5 = "f(a, b) + f(b, c) ≥ f(a, c) − c₁‖b − a‖² − c₂‖c − b‖²"
MONOTONE_F = "0 ≥ f(a, b) + f(b, a)"
PSEUDOMONOTONE_F = "0 ≥ f(b, a) whenever f(a, b) ≥ 0"
NOT_ZERO = "f(x, x) is not known to be 0"


def constant_coupling(f: Bifunction, n: int) -> Matrix | None:
    """G, if it is constant and f(x, x) = 0."""
    found = vanishes_on_diagonal(f, n)
    return jacobians.constant_matrix(lambda: jacobians.coupling(f, n)) if found else None


def slope_operator(f: Bifunction, n: int) -> ops.Operator | None:
    """An operator whose Jacobian is G, if G depends on x alone."""
    if form := bifunction_matrices(f, n):
        return remembered(f, "slope", n, lambda: ops.Affine(form[0] - form[1].T))
    if isinstance(f, Cournot):
        doubled = ops.Composition([f.F, ops.Affine(2 * current().identity(n))])
        return remembered(f, "slope", n, lambda: ops.Mean([doubled, ops.Affine(-2 * f.Q.T)]))
    return f.F if isinstance(f, Variational) else None


def is_monotone(f: Bifunction, n: int) -> str | None:
    """A short attempt on the whole space."""
    slopes = partial(jacobians.coupling, f, n)
    proved = vanishes_on_diagonal(f, n) and jacobians.prove(MONOTONE, slopes, Domain(n)).proved
    return "interval second derivatives on the whole space" if proved else None


def cancels_on_diagonal(f: FormulaBifunction, n: int) -> bool:
    with suppress(*FAILURES):
        names = dict(
            zip([*coordinates("x", n), *coordinates("y", n)], variables(n) * 2, strict=True)
        )
        return not read(f.value, names, []).expanded()
    return False


# Convexity


def _pieces(formula: Formula, names: list[str]) -> Iterator[Formula]:
    """Formulas whose convexity gives this one's."""
    if not convex_formula(formula, names):
        rest, maxima = split_kinks(formula, names)
        yield from (_pieces(rest, names) if maxima else [rest])
        yield from (leaf for group in maxima for piece in group for leaf in _pieces(piece, names))


def convex_in_y(
    f: FormulaBifunction, domain: Domain, effort: Effort, confirm: Any = None
) -> Search:
    n, boxes = domain.n, 0
    for piece in _pieces(f.value, coordinates("y", n)):
        form = partial(bifunction_form, FormulaBifunction(piece), n)
        if not (found := jacobians.has_convex_graph(form, n, domain, effort, confirm)).proved:
            return found
        boxes += found.boxes
    return Search(True, boxes)


def is_convex_in_y(f: FormulaBifunction, n: int, C: Any) -> str | None:
    domain = Domain(n) if C is None else Domain(n, C, name="C")
    return (
        f"interval Hessians {domain.place}" if convex_in_y(f, domain, Effort(400)).proved else None
    )


def is_convex(function: FormulaFunction, n: int) -> str | None:
    pieces = _pieces(function.value, coordinates(function.letter, n))
    forms = (partial(function_form, function.with_value(piece), n) for piece in pieces)
    proved = all(jacobians.has_convex_graph(form, 0, Domain(n)).proved for form in forms)
    return "interval Hessians on the whole space" if proved else None


def _first(test: Test, pairs: Iterable[Points]) -> Relation | None:
    for a, b in pairs:
        with suppress(*FAILURES):
            if found := next(filter(None, map(failing, test(a, b))), None):
                return found
    return None


def _sampled_pairs(domain: Domain, count: int = 20) -> Iterator[Points]:
    return permutations(domain.samples(count), 2)


def _along(domain: Domain, d: Vector) -> Iterator[Points]:
    for short in short_directions(d) if domain.centre is not None else ():
        steps = (short / current().size(short) / 2**bits for bits in GRAINS)  # type: ignore[attr-defined]
        ends = ((domain.centre + s * step, domain.centre) for step in steps for s in (1, -1))
        yield from islice((pair for pair in ends if domain.holds(*pair)), 1)


def judge_convex(f: Bifunction, C: Domain, inquiry: Inquiry) -> Finding:
    n, domain = C.n, C.within(inquiry.region)

    def diagonal(a: Vector, _: Vector) -> list[Relation]:
        return [Relation("f(x, x) = 0", f(a, a), number(0), "=", (a,))]

    def midpoint(x: Vector, a: Vector, b: Vector) -> list[Relation]:
        text = "(f(x, a) + f(x, b))/2 ≥ f(x, (a + b)/2)"
        return [Relation(text, (f(x, a) + f(x, b)) / 2, f(x, (a + b) / 2), points=(x, a, b))]

    def confirm(suspect: Suspect) -> Relation | None:
        for x in (domain.near(rounded(vector(suspect.centre[:n]), bits)) for bits in (3, 200)):
            pairs = suspected_segments(domain, suspect._replace(box=suspect.box[n:]))
            if x is not None and (found := _first(partial(midpoint, x), pairs)):
                return found
        return None

    if zero := vanishes_on_diagonal(f, n):
        findings = [by_rule(zero)]
    else:
        found = _first(diagonal, ((a, a) for a in domain.samples(24)))
        findings = [refuted(found, domain.scope) if found else undecided(NOT_ZERO, domain.scope)]
    if reason := convex_bifunction(f, n, C.set):
        return together([*findings, by_rule(reason)])
    pairs = _sampled_pairs(domain, 12)
    if isinstance(f, Cournot):
        V = domain.directions
        sign, d = inertia(V.T @ f.hessian @ V)
        if sign >= 0:
            return together([*findings, by_rule(f"Q is semidefinite {domain.place}", domain.scope)])
        pairs = _along(domain, V @ d)
    result = Search(False, 1, _first(lambda a, b: midpoint(a, a, b), pairs), "no witness was found")
    if not result.witness and isinstance(f, FormulaBifunction):
        result = convex_in_y(f, domain, inquiry.effort, confirm)
    return together([*findings, concluded(result, domain, "interval Hessians")])


def concluded(result: Search, domain: Domain, method: str) -> Finding:
    if result.witness:
        return refuted(result.witness, domain.scope, result.boxes)
    if result.proved:
        return Finding(PROVED, "ball", domain.scope, (f"{method} {domain.place}",), result.boxes)
    return undecided(result.reason, domain.scope, result.boxes)


# Conditions on G


def _judge(
    f: Bifunction, property: Property, level: Scalar, C: Domain, inquiry: Inquiry, test: Test
) -> Finding:
    """Prove that G has the property, or else find points at which the test fails."""
    n, domain = C.n, C.within(inquiry.region)
    if not vanishes_on_diagonal(f, n):
        return concluded(
            Search(False, 1, _first(test, _sampled_pairs(domain)), NOT_ZERO), domain, ""
        )

    def confirm(suspect: Suspect) -> Relation | None:
        return _first(test, suspected_segments(domain, suspect))

    if (operator := slope_operator(f, n)) is None:
        result = Search(False, 1, _first(test, _sampled_pairs(domain)))
        if not result.witness:
            slopes = partial(jacobians.coupling, f, n)
            result = jacobians.prove(property, slopes, domain, level, None, inquiry.effort, confirm)
        return concluded(result, domain, "interval second derivatives")
    found = everywhere.judge(property, "G", operator, C, inquiry, level)
    if found.verdict == PROVED:
        return found
    pairs = [*_variations(domain, *found.points)] if found.points else []
    if witness := _first(test, [*pairs, *_sampled_pairs(domain)]):
        return refuted(witness, domain.scope, found.boxes)
    reason = found.reason or "its sufficient condition on ∂²f/∂y∂x fails, but no witness was found"
    return undecided(reason, domain.scope, found.boxes)


def _variations(domain: Domain, a: Vector, b: Vector) -> Iterator[Points]:
    """The pair, both ways round, and shorter copies of it that leave room for a third point."""
    yield from ((a, b), (b, a))
    for middle in (v for v in ((a + b) / 2, domain.centre) if v is not None):
        for step in ((a - b) / 2**bits for bits in (2, 6, 12, 40)):
            yield from (
                p for p in ((middle + step, middle), (middle - step, middle)) if domain.holds(*p)
            )


def judge_monotone(f: Bifunction, C: Domain, inquiry: Inquiry) -> Finding:
    def test(a: Vector, b: Vector) -> list[Relation]:
        return [Relation(MONOTONE_F, number(0), f(a, b) + f(b, a), points=(a, b))]

    reason = monotone_bifunction(f, C.n)
    return by_rule(reason) if reason else _judge(f, MONOTONE, None, C, inquiry, test)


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


def _without_common_factors(F: ops.FormulaOperator, domain: Domain) -> ops.Operator | None:
    """F divided by the factors of one sign that all its entries share, with that sign."""
    rows = [_factors(component) for component in F.components]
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


def judge_pseudomonotone(
    f: Bifunction, C: Domain, inquiry: Inquiry, solution: Vector | None
) -> Finding:
    domain, monotone = C.within(inquiry.region), judge_monotone(f, C, inquiry)
    if monotone.verdict == PROVED:
        return together([monotone, by_rule("a monotone bifunction is pseudomonotone")])
    if isinstance(f, Variational) and isinstance(f.F, ops.FormulaOperator):
        with suppress(*FAILURES):
            if plain := _without_common_factors(f.F, domain):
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
        yield from _sampled_pairs(domain, 40 if domain.n <= 20 else 12)
        with suppress(*FAILURES):
            if monotone.points:
                d = monotone.points[0] - monotone.points[1]
                yield from permutations(monotone.points, 2)
                yield from _level_pairs(f, domain, d / current().size(d))  # type: ignore[attr-defined]
            if solution is not None and (near := domain.near(solution)) is not None:
                yield from (
                    (near, near + (v - near) / t) for v in domain.samples(48) for t in (1, 64)
                )

    if witness := _first(test, pairs()):
        return refuted(witness, domain.scope, monotone.boxes)
    reason = (
        monotone.reason
        or "f is not monotone, and no pair was found that shows it is not pseudomonotone"
    )
    return undecided(reason, domain.scope, monotone.boxes)


def _third_points(
    f: Bifunction, domain: Domain, a: Vector, b: Vector, step: Scalar
) -> Iterator[Vector]:
    """The c that make ⟨c - b, G(b - a)⟩ + ‖c - b‖²/(2 step) least, or nearly so."""
    aim = b - step * (f.subgradient(b, b) - f.subgradient(a, b))
    exact = [aim] * current().is_exact_vector(aim)  # type: ignore[attr-defined]
    return (
        c for v in (rounded(aim, 4), *exact, rounded(aim, 220)) if (c := domain.near(v)) is not None
    )


def judge_lipschitz_type(
    f: Bifunction, C: Domain, inquiry: Inquiry, c1: Scalar, c2: Scalar
) -> Finding:
    arithmetic: Any = current()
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
            with suppress(*FAILURES):
                sign, d = inertia(product * gram - seen.T @ arithmetic.solve(gram, seen))
                if sign >= 0:
                    return by_rule(everywhere.MATRIX_TEST, place.scope)
                ends = [
                    pair for ends in _along(domain, V @ d) for pair in _variations(domain, *ends)
                ]
                if place is domain and (witness := _first(test, ends)):
                    return refuted(witness, domain.scope)
    return _judge(f, LIPSCHITZ, sqrt(product), C, inquiry, test)


def coupling_on(f: Bifunction, domain: Domain) -> Constant | None:
    """Bounds of the least κ that (A5) needs on the domain, for a G that is not constant."""
    n, bracket = domain.n, levels.Bracket(LIPSCHITZ)
    if not vanishes_on_diagonal(f, n):
        return None
    slopes = partial(jacobians.coupling, f, n)

    def raise_estimate(box: Any) -> bool:  # it only says where the proofs should begin
        with suppress(*FAILURES):
            values = Values([point(side.centre) for side in box])
            G = [[as_float(values.of(u).centre) for u in row] for row in slopes().rows]
            bracket.lower = max(bracket.lower or Fraction(0), Fraction(np.linalg.norm(G, 2) ** 2))
        return True

    def attempt(kappa: Fraction) -> Search:
        confirm: Any = lambda suspect: raise_estimate(suspect.box)  # noqa: E731
        return jacobians.prove(
            LIPSCHITZ, slopes, domain, number(kappa), None, levels.A_ROUND, confirm
        )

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
    for a, b in _sampled_pairs(domain, 8) if upper else ():
        for shorter in ((a + b) / 2, b + (a - b) / 256):
            with suppress(*FAILURES):
                for c in islice(_third_points(f, domain, shorter, b, 1 / upper), 2):
                    loss = f(shorter, c) - f(shorter, b) - f(b, c)
                    best = max(
                        best, Interval.of(loss / sqrt(sq(b - shorter) * sq(c - b))).coarse().low
                    )
    return number(best)
