"""Hold what a description states against its part's own numbers, at hard and random points.

Each check yields (fact, slack). A slack that is surely negative shows a false statement.
"""

from contextlib import suppress
from fractions import Fraction
from itertools import combinations, islice, permutations
from operator import matmul

import numpy as np

from certify.analysis import inclusions, models, polyhedra, rules
from certify.analysis.calculus.expressions import variables
from certify.analysis.calculus.intervals import Interval
from certify.analysis.calculus.values import Values
from certify.analysis.properties import MONOTONE
from certify.analysis.shrinking import moduli
from certify.arithmetic.exact import Flint
from certify.commands.audit.kinks.choice import Choice
from certify.engine.problem import realise
from certify.formats.parts import read_part
from certify.formats.values import Reading, Value
from certify.parts import describe
from certify.parts.facts import Face
from refimpl import parts
from refimpl.arithmetic import FLOAT64, current, entries, norm, number, sq, vector
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.solvers.system import System

POINTS = 6


def recipe_of(kind, table, n):
    kind = "monotone" if kind == "operator" else kind
    return read_part(Value(table, "", Reading("sample")), kind, n)


def broken_facts(kind, table, n):
    """The facts that fail, and all that were tried."""
    recipe, random = recipe_of(kind, table, n), np.random.default_rng(0)
    with FLOAT64:
        special = list(describe(realise(recipe), n).special_points(random))
    assert all(v.shape == (n,) and np.isfinite(v).all() for v in special)
    floats = [special[i] for i in random.permutation(len(special))[: POINTS // 2]]
    floats += [random.normal(size=n) * scale for scale in (3, 0.3, 1, 2, 9, 1)]
    broken, tried = set(), set()
    with Flint(96) as exact:
        points = [vector(np.round(v * 64) / 64) for v in floats[:POINTS]]
        known = describe(realise(recipe), n)
        for check in CHECKS[kind]:
            with suppress(*STEP_FAILURES):
                for fact, slack in check(known, points):
                    tried.add(fact)
                    if slack is False or (slack is not True and exact.signs(slack)[1] < 0):
                        broken.add(fact)
    return broken, tried


def each(compute, points):
    """The points at which it can be computed, each with its result."""
    found = []
    for v in points:
        with suppress(*STEP_FAILURES):
            found.append((v, compute(v)))
    return found


def same(a, b):
    return -sq(a - b)


def at(expressions, v):
    ends = [Values.at(v).of(u) for u in expressions]
    if not all(end.bounded for end in ends):
        raise Undecided("an expression cannot be enclosed here")
    return vector([current().between(*map(number, end)) for end in ends])


def inside(region, points):
    return [p for _, p in each(region.project, points)]


def is_linear(add, n):
    system = System()
    add(system, system.unknowns(n))
    return system.is_linear


# Sets


def projection(known, points):
    C, found = known.part, each(known.part.project, points)
    inner = getattr(C, "inner", matmul)  # a subspace may weight its entries
    for (v, p), (_, q) in permutations(found, 2):
        yield "project", inner(p - v, q - p)
    for _, p in found:
        yield "violation", -C.violation(p)
        yield "is_cone", -C.violation(3 * p) if known.is_cone else 0
    yield "is_whole", not known.is_whole or all(map(C.contains, points))
    yield "polyhedral", not C.polyhedral or is_linear(C.constrain, known.n)
    for v, p in found:
        yield "projection", same(at(known.projection(variables(known.n)), v), p)


def faces(known, points):
    C, (found, complete) = known.part, known.faces()
    members = inside(C, points)
    for p in members:
        yield from (("faces", offset - normal @ p) for normal, offset in found)
    for v in points + [(v + p) / 2 for v, p in zip(points, members[1:], strict=False)]:
        if complete and all(offset >= normal @ v for normal, offset in found):
            yield "faces", -C.violation(v)


def support(known, points):
    members = inside(known.part, points)
    for d in (v for v in points[-2:] if sq(v) > 0):
        if (top := polyhedra.farthest(known.part, d)) is not None:
            yield "farthest", -known.part.violation(top)
            yield from (("farthest", d @ (top - p)) for p in members)
        for p in members[-2:] + [top] * (top is not None):
            cutting = Face(d, current().bounds(d @ p)[0] - number(1) / 1024)
            yield "lies_below", not known.lies_below(cutting)
    for p in members[-1:]:
        ball = parts.Ball(current().middle(p), number(1) / 2)
        if known.includes(ball):
            yield from (("includes", -known.part.violation(q)) for q in inside(ball, points))


def structure(known, points):
    C, members = known.part, inside(known.part, points)
    for p in members:
        for piece, place in known.pieces():
            yield "pieces", -piece.violation(vector([entries(p)[i] for i in place]))
        yield from (("intersected", -other.violation(p)) for other in known.intersected())
        yield from (("equations", -abs(vector(a) @ p - b)) for *a, b in known.equations() or ())
        limits = known.curved_limits(variables(known.n))
        yield from (("curved_limits", -height) for height in entries(at(limits, p)) if limits)
    for v in points:
        if ball := known.as_ball():
            yield "as_ball", C.contains(v) == (sq(v - ball[0]) <= ball[1] * ball[1])
    for v in points:
        height = entries(at([known.height(variables(known.n))], v))[0]
        yield "height", -height if C.contains(v) else bool(height > 0)


# Functions


def _graph(known, points):
    """Points of the domain, with the value and a subgradient at each."""
    f, step = known.part, number(3) / 4
    proxes = each(lambda v: f.prox(v, step), points)
    valued = [(p, fp, (v - p) / step) for v, p in proxes for _, fp in each(f, [p])]
    return valued, proxes, step


def curvature(known, points):
    graph, proxes, step = _graph(known, points)
    floor, convex = known.curvature_floor(), known.convex()
    for (a, fa, g), (b, fb, _) in permutations(graph, 2):
        d = b - a
        yield "convex", fb - fa - g @ d if convex else 0
        yield "curvature_floor", fb - fa - g @ d - d @ (floor.value @ d) / 2 if floor else 0
    for v, p in proxes:
        yield "prox", same(at(known.prox(variables(known.n), step), v), p)


def smoothness(known, points):
    if kappa := known.smoothness():
        slopes = each(known.part.subgradient, points + [v / 64 for v in points])
        for (a, g), (b, h) in combinations(slopes, 2):
            yield "smoothness", kappa.value * kappa.value * sq(a - b) - sq(g - h)


def subgradients(known, points):
    f = known.part
    values = each(f, [*points, 0 * points[0], vector([1] * known.n)])

    def chosen(x):
        choice = Choice(1.0)
        known.any_subgradient(x, choice, ())
        choice.coefficients = {place: Fraction(i % 2) for i, place in enumerate(choice.met)}
        return known.any_subgradient(x, choice, ())

    for name, slope in (("any_subgradient", chosen), ("sure_subgradient", known.sure_subgradient)):
        for x, g in each(slope, [x for x, _ in values]) if known.convex() else ():
            yield from ((name, fy - f(x) - g @ (y - x)) for y, fy in values)


def domain(known, points):
    f, values = known.part, each(known.part, points)
    yield "is_finite", not known.is_finite or len(values) == len(points)
    if known.is_piecewise_affine:
        lifted = is_linear(lambda system, x: f.add_upper_bound(system, x, 1), known.n)
        yield "is_piecewise_affine", lifted
    for v in points if (limits := known.domain()) is not None else ():
        yield "domain", all(C.contains(v) for C in limits) == bool(each(f, [v]))
    for v, value in values:
        yield "terms", -abs(value - sum(term(v) for term in known.terms()))
        yield "indicates", -abs(value) if known.indicates() else 0
    for _, level in values[-1:]:
        found, complete = known.sublevel_faces(level)
        for v, value in values:
            is_within = all(offset >= normal @ v for normal, offset in found)
            yield "sublevel_faces", is_within if value <= level else not (complete and is_within)


def minimisers(known, points):
    if known.convex() and (least := known.minimisers()):
        for z in inside(least.set, points[-2:]):
            yield "minimisers", same(known.part.prox(z, number(1)), z)


def expressions(known, points):
    x = variables(known.n)
    for v, value in each(known.part, points):
        yield "value", same(at([known.value(x, [])], v), vector([value]))
    for v, slope in each(known.part.subgradient, points) if known.part.differentiable else ():
        yield "gradient", same(at(known.gradient(x, []), v), slope)


# Operators. They are asked as general code asks, which adds what follows from each statement.


def constants(known, points):
    U, n = known.part, known.n
    graph = [pair for _, pair in each(known.graph_point, points)]
    rho, kappa, sector = rules.firmness(U, n), rules.lipschitz(U, n), known.sector()
    beta = None if U.affine_form(n) else rules.cocoercivity(U, n)
    slopes = {sign: models.slope_bound(U, n, sign) for sign in (1, -1)}
    for (a, Ua), (b, Ub) in combinations(graph, 2):
        d, e = a - b, Ua - Ub
        yield "monotone", e @ d if rules.holds(MONOTONE, U, n) else 0
        yield "firmness", sq(d) - rho.value * sq(d - e) - sq(e) if rho else 0
        yield "lipschitz", kappa.value**2 * sq(d) - sq(e) if kappa else 0
        yield "cocoercivity", e @ d - beta.value * sq(e) if beta else 0
        yield "sector", (e - sector.value.low * d) @ (sector.value.high * d - e) if sector else 0
        yield from (("slope_bound", s * (e - M.value @ d) @ d) for s, M in slopes.items() if M)


def fixed_points(known, points):
    U, n = known.part, known.n
    for z in inside(zeros.set, points[-1:]) if (zeros := known.zeros()) else ():
        yield "zeros", same(U.resolve(z, number(1)), z)
    if not U.single_valued or not (fixed := known.fixed_points()):
        return
    rho = rules.quasi_firmness(U, n)
    delta = moduli.linear_delta(U, n, [Interval(Fraction(-64), Fraction(64))] * n, 20)
    for v, z in each(fixed.set.project, points[-3:]):
        yield "fixed_points", same(U(z), z)
        yield "quasi_firmness", sq(v - z) - rho.value * sq(U(v) - v) - sq(U(v) - z) if rho else 0
        yield "linear_shrinking", sq(U(v) - v) - delta.value**2 * sq(v - z) if delta else 0


def values(known, points):
    U, n = known.part, known.n
    images, C = each(U, points), parts.Ball([0] * n, 2)
    for v, image in images:
        yield "range_within", -within.violation(image) if (within := known.range_within()) else 0
        yield "projects_on", same(image, on.project(v)) if (on := known.projects_on()) else 0
        yield "keeps", -C.violation(U(C.project(v))) if inclusions.maps_into(U, C, n) else 0
    for v, image in images[-2:]:
        yield "least_move", norm(image - v) - moduli.least_move(U, Values.at(v).box, v, number(0))
    for v, image in images:
        yield "image", same(at(known.image(variables(n), []), v), image)


# Bifunctions and controls


def bifunction(known, points):
    f, n = known.part, known.n
    for a, b, c in islice(permutations(points, 3), 0, None, 17):
        yield "vanishes_on_diagonal", -abs(f(a, a)) if known.vanishes_on_diagonal() else 0
        yield "monotone", -f(a, b) - f(b, a) if known.monotone() else 0
        yield "convex", f(a, b) + f(a, c) - 2 * f(a, (b + c) / 2) if known.convex(None) else 0
        if form := known.matrices():
            coupling = (c - b) @ ((form[0] - form[1].T) @ (b - a))
            yield "matrices", -abs(f(a, b) + f(b, c) - f(a, c) - coupling)
        value = known.value(variables(n), variables(n, n), [])
        yield "value", same(at([value], current().join([a, b])), vector([f(a, b)]))


def control(known, points):
    plan = known.part.plan(0, points[0], [parts.Identity()] * known.n)
    yield "plan", sum(plan.weights) == 1 and all(i < known.n for s in plan.strings for i in s)


CHECKS = {
    "set": (projection, faces, support, structure),
    "subspace": (projection, faces, support, structure),
    "function": (curvature, smoothness, subgradients, domain, minimisers, expressions),
    "operator": (constants, fixed_points, values),
    "bifunction": (bifunction,),
    "control": (control,),
}
