"""Each term of each radius is needed: the true operands are put at the very edge of their radii."""

from fractions import Fraction
from functools import cache
from inspect import signature
from itertools import product

import numpy as np
import pytest

from certify.arithmetic import batch_systems
from certify.arithmetic.batch import Batched, ends, widened
from certify.arithmetic.batch_balls import BallVector
from certify.arithmetic.batch_data import nearest
from certify.arithmetic.batch_paths import DOUBLE, MARGIN, sweep
from certify.arithmetic.batch_values import BatchScalar, BatchVector, Stack, recorded
from certify.arithmetic.exact import Flint
from refimpl import parts
from refimpl.arithmetic import current, entries, maximum, norm, number, sq, sqrt, vector
from refimpl.errors import STEP_FAILURES
from refimpl.formulas import parse
from refimpl.parts.operators import FormulaOperator
from refimpl.solvers.system import System

ROWS = 100
KINDS = ("point", "box", "ball")
THIRD, TINY = Fraction(1, 3), Fraction(1, 10**330)
SIZES = [0, 1, 1, 1, 1, 1e-20, 1e-163, 1e-321, 1e153, 1e160, 1e308]
SHARES = [0, 0, 1e-9, 1 / 9, 1 / 3, 100]  # of a radius, in its midpoint's size
UNITS = [(Fraction(a, 5), Fraction(b, 5)) for a, b in ((3, 4), (-3, -4), (4, -3), (5, 0), (0, -5))]


def first(v):
    return entries(v)[0]


def times(rows):
    return lambda a: current().matrix([[number(entry) for entry in row] for row in rows]) @ a


def solving(rows):
    return lambda a: current().inverse(current().matrix(rows)) @ a


def vague():
    """An enclosure of 0 for the filter, and a number at its edge for the exact side."""
    return current().between(number(-1), number(1)) if isinstance(current(), Batched) else number(1)


def relaxed(region, alpha, which):
    return lambda a: current().relaxed(parts.Projection(region()), a, number(alpha))[which]


def half_space():
    return parts.HalfSpace([1, 1], 1)


def wedge():
    return parts.Polyhedron([[1, 1], [1, -THIRD]], [THIRD, 0])


OPERATIONS = {
    "sum": lambda a, b: a + b,
    "difference": lambda a, b: a - b,
    "from a datum": lambda a: vector([THIRD, TINY]) - a,
    "datum": lambda a: vector([THIRD, Fraction(1, 10**310)]),
    "scalar datum": lambda a: number(THIRD),
    "small datum": lambda a: first(a) * number(TINY),
    "large integer": lambda a: number(2**60 + 1),
    "vague datum": lambda a: a * vague() + vector([vague(), 0]),
    "product": lambda a, b: first(b) * a,
    "scalar product": lambda a, b: first(b) * first(a),
    "quotient": lambda a, b: a / first(b),
    "quotient by a product": lambda a, b: first(a) / (first(b) * first(b)),
    "inner product": lambda a, b: a @ b,
    "square": lambda a: sq(a),
    "norm": lambda a: norm(a),
    "root": lambda a: sqrt(first(a)),
    "maximum": lambda a, b: maximum(first(a), first(b)),
    "order": lambda a: current().vector(current().descending(a)),
    "blocks": lambda a, b: current().join([current().split(a, [1, 1])[0], b]),
    "shrinking": lambda a, b: current().shrink(a, abs(first(b))),
    "clipping": lambda a: parts.Box([0, -np.inf], [THIRD, 1]).project(a),
    "by way of": lambda a: current().as_if_via(a, vector([1, 1])),
    "matrix": times([[THIRD, -THIRD], [3, 4]]),
    "small matrix": times([[Fraction(1, 10**170), 0], [0, Fraction(1, 10**200)]]),
    "vanishing matrix": times([[TINY, 0], [0, TINY]]),
    "large matrix": times([[10**160, -(10**160)], [0, 10**160]]),
    "vague matrix": lambda a: current().matrix([[vague(), 0], [0, vague()]]) @ a,
    "inverse": solving([[THIRD, 1], [0, 3]]),
    "nearly singular inverse": solving([[1, 1], [1, 1 + Fraction(1, 3 * 10**50)]]),
    "right inverse": lambda a: parts.Span([[1, THIRD]]).project(a),
    "varying inverse": lambda a, b: parts.Affine([[1, 3], [-3, THIRD]]).resolve(a, first(b)),
    "nonexpansive": lambda a: current().nonexpansive(parts.Span([[1, 1]]).project, a),
    "half-space": relaxed(half_space, 1, 1),
    "relaxed half-space": relaxed(half_space, 2, 1),
    "image in a half-space": relaxed(half_space, THIRD, 0),
    "relaxed box": relaxed(lambda: parts.Box([0, 0], [1, 1]), THIRD, 1),
    "overrelaxed": relaxed(half_space, 9, 1),
    "subproblem": lambda a: wedge().solve_projection(a),
    "curved subproblem": lambda a: cubic().resolve(a, number(1)),
}
SLOW = {"subproblem": 30, "curved subproblem": 6}


def cubic():
    formulas = [parse(text, ["x1", "x2"]) for text in ("x1^3 + x2", "x2^3 - x1")]
    return FormulaOperator(formulas)


@cache
def operand(kind, seed, rows):
    """Midpoints, radii, and true vectors that are MARGIN radii away."""
    random = np.random.default_rng([KINDS.index(kind), seed])
    size = random.choice(SIZES if rows > 10 else [1], rows)
    mid = (
        size * random.uniform(1, 1.7, rows) * np.array(UNITS, float)[random.integers(0, 5, rows)].T
    )
    mid[:, ::7] *= random.uniform(0, 1, mid[:, ::7].shape)
    shares = random.choice(SHARES, mid.shape if kind == "box" else rows)
    rad = np.where(size, np.minimum(size, 1e300), 1) * shares * (kind != "point")
    true = []
    for i in range(rows):
        way = UNITS[random.integers(5)] if kind == "ball" else random.choice([-1, 1], 2).tolist()
        radii = map(Fraction, np.broadcast_to(rad, mid.shape)[:, i])
        true.append(
            [Fraction(m) + MARGIN * r * d for m, r, d in zip(mid[:, i], radii, way, strict=True)]
        )
    return mid, rad, true


def batch(kind, mid, rad, rows):
    if kind == "ball":
        return BallVector(mid[:, rows], rad[rows])
    return BatchVector(mid[:, rows], rad[:, rows] if kind == "box" else 0.0)


def run_filter(run, count):
    """Each result, with its rows and the places at which the filter vouches for it."""
    with Flint() as base:

        def batched(rows):
            with Batched(base, rounds=True):
                return widened(run(rows))

        for rows, path, result, _ in list(sweep(batched, np.arange(count), DOUBLE)):
            if result is not None:
                yield result, rows, np.flatnonzero(path.live & ~path.estimated & (path.ties == 0))


@cache
def true_result(name, *operands):
    with Flint(2500 if name not in SLOW else 384) as exact:
        try:
            value = OPERATIONS[name](*map(vector, operands))
        except STEP_FAILURES:
            return None
        return list(map(exact.rational, entries(value) if hasattr(value, "__len__") else [value]))


def is_bounded(result, i, true):
    """False if a radius is infinite. Fails if the true value is outside a finite one."""
    mid, rad = (np.atleast_2d(part)[:, i].tolist() for part in (result.mid, result.radii))
    if not np.isfinite(rad).all():
        return False
    assert true is not None and np.isfinite(mid).all()
    exact = Flint().number
    margin = exact(MARGIN * (1 + 1e-12))  # for the radius's own rounding
    errors = [abs(t - exact(m)) for t, m in zip(true, mid, strict=True)]
    assert all(error <= margin * exact(r) for error, r in zip(errors, rad, strict=True))
    if (reach := getattr(result, "reach", None)) is not None:
        reach = np.broadcast_to(reach, result.mid.shape[1])[i]
        assert not np.isfinite(reach) or sum(e * e for e in errors) <= (margin * exact(reach)) ** 2
    return True


@pytest.mark.parametrize("name", OPERATIONS)
def test_a_result_is_within_its_radius(name):
    operation, count, bounded = OPERATIONS[name], SLOW.get(name, ROWS), 0
    for kinds in product(KINDS, repeat=len(signature(operation).parameters)):
        operands = [operand(kind, seed, count) for seed, kind in enumerate(kinds)]

        def run(rows, kinds=kinds, operands=operands):
            pairs = zip(kinds, operands, strict=True)
            return operation(*(batch(kind, mid, rad, rows) for kind, (mid, rad, _) in pairs))

        for result, rows, places in list(run_filter(run, count)):
            for i in places:
                points = (tuple(true[rows[i]]) for _, _, true in operands)
                bounded += is_bounded(result, i, true_result(name, *points))
    assert bounded >= count / 2


@pytest.mark.parametrize("kind", [BatchVector, BallVector])
@pytest.mark.parametrize("name", ["inner product", "square", "matrix"])
def test_a_long_sum_may_lose_a_rounding_with_each_term(name, kind):
    n, small = 400, 2.0**-27
    mid = np.array([[1.0] + [small] * n] * 8).T.copy()

    def run(rows):
        a = kind(mid)
        if name == "matrix":
            return current().matrix(mid.T.tolist()) @ a
        return a @ (a if name == "square" else kind(mid))

    ((result, _, _),) = run_filter(run, 8)
    true = Flint().number(1 + n * Fraction(small) ** 2)
    assert is_bounded(result, 0, [true] * len(np.atleast_2d(result.mid)))


def test_a_sum_that_overflows_on_the_way_bounds_nothing():
    def run(rows):
        height = current().matrix([[1, 1, -1, -1, -1]] * 5) @ BatchVector(np.full((5, 4), 1e308))
        return parts.Box([-1] * 5, [1] * 5).project(height)

    ((result, _, _),) = run_filter(run, 4)
    assert not np.isfinite(result.rad).all() or (result.mid == -1).all()


def test_zero_times_an_undefined_quotient_bounds_nothing():
    zero = BatchScalar(np.zeros(2))
    ((result, _, _),) = run_filter(lambda rows: zero * (1 / zero), 2)
    assert not np.isfinite(result.rad).any()


def test_an_enclosed_number_is_rounded_to_the_nearest_double():
    with Flint() as exact:
        for value in (Fraction(n, 10) ** power for n in range(1, 40) for power in (-300, 1, 7)):
            if 1e-300 < value < 1e300:
                assert nearest(exact.enclose(exact.number(value))) == (float(value), 0)
        assert np.isnan(nearest(exact.enclose(exact.number(10**400))).rad)


@pytest.mark.parametrize("value", [THIRD, TINY])
def test_a_fraction_in_a_trace_is_within_the_radius_of_its_double(value):
    for spread in (0, 1):
        held = recorded(np.array([[float(value)]]), spread, exact=False)
        assert is_bounded(held, 0, [Flint().number(value + spread)])


def test_the_ends_of_an_enclosure_are_rounded_outward():
    assert ends(BatchScalar(np.ones(1), np.full(1, 1e-30))) == (1 - 2**-53, 1 + 2**-52)
    low, high = ends(BatchScalar(np.ones(1), np.ones(1)))
    assert low <= 1 - MARGIN and high >= 1 + MARGIN


def test_a_quotient_of_tiny_numbers_keeps_its_divisors_error():
    a, b, rad = 2.0**-1074, 2.0**-900, 2.0**-905
    ((result, _, _),) = run_filter(lambda rows: BatchScalar(a) / BatchScalar(np.full(1, b), rad), 1)
    assert is_bounded(result, 0, [Flint().number(a) / Flint().number(b - MARGIN * rad)])


def stack(*entries, rad=0.0):
    return Stack(np.array([[entries]], float), np.full((1, 1, len(entries)), rad))


HALF_ULPS = [1.0] + [2.0**-53] * 400
# A matrix of one row, a point, and the true product.
STACKED = {
    "datum": (lambda: Stack.of(current().matrix([[THIRD]])), None, THIRD),
    "vanishing datum": (lambda: Stack.of(current().matrix([[TINY, THIRD]])), None, TINY),
    "datum beside a vanishing one": (
        lambda: Stack.of(current().matrix([[THIRD, TINY]])),
        None,
        THIRD,
    ),
    "sum": (lambda: stack(1) + stack(2.0**-53), None, 1 + Fraction(2.0**-53)),
    "sum of enclosures": (lambda: stack(0, rad=1) + stack(0, rad=1), None, 2 * MARGIN),
    "long product": (lambda: stack(*HALF_ULPS), [1.0] * 401, sum(map(Fraction, HALF_ULPS))),
    "vanishing product": (lambda: stack(1e-200), [1e-200], Fraction(1e-200) ** 2),
}


@pytest.mark.parametrize("name", STACKED)
def test_the_matrices_of_subproblems_are_enclosed(name):
    build, point, true = STACKED[name]

    def run(rows):
        K = build()
        mid, rad = (K.mid, K.rad) if point is None else K.affine(np.array([point]), 0, 0)
        return BatchScalar(mid.flat[0], rad.flat[0])

    ((result, _, _),) = run_filter(run, 1)
    assert is_bounded(result, 0, [Flint().number(true)])


@pytest.mark.parametrize("kind", [BatchVector, BallVector])
@pytest.mark.parametrize("name", ["inner product", "square", "matrix", "clipping", "subproblem"])
def test_radii_are_only_a_few_roundings(name, kind):
    operation, mid = OPERATIONS[name], np.array([[3.0], [4.0]])
    operands = [kind(mid) for _ in signature(operation).parameters]
    if name == "clipping":  # far outside the box, an error does not count
        operands = [kind(mid, np.full(1, 0.1))]
    ((result, _, _),) = run_filter(lambda rows: operation(*operands), 1)
    assert result.radii.max() < 1e-13


def edge_cases(function, mid, rad):
    """The filter's f(mid ± rad), with the true value at each end, and whether it is vouched for."""
    operand = BatchScalar(np.full(1, float(mid)), np.full(1, float(rad)))
    ((result, _, places),) = run_filter(lambda rows: function(operand), 1)
    for side in (-MARGIN, MARGIN):
        with Flint() as exact:
            try:
                true = [exact.rational(function(number(mid) + side * number(rad)))]
            except STEP_FAILURES:
                true = None
        yield result, true, bool(len(places))


def constrained(target=1, slope=1, normal=1, bound=5, cubed=0):
    """The z with slope·z + cubed·z³ = target, but kept to normal·z ≤ bound."""
    system = System()
    (z,) = system.unknowns(1)
    system.add(z, [(z, slope)], -target)
    system.require([(z, normal)], bound)
    if not isinstance(cubed, int) or cubed:
        system.add_map([z], [z], lambda v: cubed * sq(v) * v)
    return first(system.solve([z], guess=vector([1])))


@pytest.mark.parametrize(
    ("function", "mid", "rad"),
    [
        (lambda t: constrained(slope=t), 1, 0.15),
        (lambda t: constrained(cubed=t), 1, 1e-4),
        (lambda t: constrained(target=t, cubed=1), 1, 1e-4),
        (lambda t: constrained(target=9, bound=t), 1, 0.1),
    ],
)
def test_a_subproblem_with_uncertain_data_is_enclosed(function, mid, rad):
    for result, true, vouched in edge_cases(function, mid, rad):
        assert vouched and is_bounded(result, 0, true)


DOUBTS = {
    "the matrix may be singular": (lambda t: constrained(slope=t, normal=0), 1, 0.5),
    "the point may be outside": (lambda t: constrained(target=t), 4, 0.6),
    "the point may be inside": (lambda t: constrained(target=t), 6, 0.6),
    "the bound may cut it off": (lambda t: constrained(bound=t), 2, 0.6),
    "the normal may cut it off": (lambda t: constrained(normal=t), 0, 3),
    "0 ≤ 0 may be 0 ≤ -1": (lambda t: constrained(normal=0, bound=t), 0, 0.5),
    "0 ≤ 0 may be z ≤ 0": (lambda t: constrained(normal=t, bound=0), 0, 0.5),
    "the slope may vanish in the box": (lambda t: constrained(target=t, slope=0, cubed=1), 1, 0.5),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_subproblem_in_doubt_is_left_to_the_rigorous_arithmetic(name):
    for result, _, vouched in edge_cases(*DOUBTS[name]):
        assert not vouched or not np.isfinite(result.rad).any()


@pytest.mark.parametrize("name", ["subproblem", "varying inverse"])
def test_floats_only_guess_a_subproblems_solution(name, monkeypatch):
    inverses = batch_systems._inverses
    monkeypatch.setattr(batch_systems, "_inverses", lambda blocks: 0.7 * inverses(blocks))
    points = [(3.0, 4.0), (1.0, 0.0)][: len(signature(OPERATIONS[name]).parameters)]
    operands = [BatchVector(np.array([point]).T) for point in points]
    ((result, _, _),) = run_filter(lambda rows: OPERATIONS[name](*operands), 1)
    assert is_bounded(result, 0, true_result(name, *points))


@pytest.mark.parametrize("rad", [0, 1e-6])
def test_an_estimate_is_not_vouched_for_but_makes_a_fair_tolerance(rad):
    for result, true, vouched in edge_cases(lambda t: current().elementary("sin", t), 3, rad):
        assert not vouched and is_bounded(result, 0, true)


@pytest.mark.parametrize("rad", [0, 1e-6, 0.1])
@pytest.mark.parametrize(
    "function",
    [
        *(lambda t, name=name: current().elementary(name, t) for name in ("exp", "log", "tanh")),
        lambda t: current().power(t, number(Fraction(5, 2))),
        lambda t: current().power(number(30), t),
    ],
)
def test_exponentials_and_logarithms_have_proved_bounds(function, rad):
    for result, true, vouched in edge_cases(function, 3, rad):
        assert vouched and is_bounded(result, 0, true)
