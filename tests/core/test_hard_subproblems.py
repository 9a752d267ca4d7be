"""Subproblems with a restricted domain, a pole, a cusp, the tip of a norm, or many ties."""

import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy.optimize import brentq

import certify
from certify.analysis import interiors
from certify.analysis.definiteness import null_vectors
from certify.arithmetic.exact import Flint
from certify.arithmetic.multiprecision import Multiprecision
from refimpl.solvers.complementarity import Complementarity
from tests.core.support import (
    IDENTITY,
    affine,
    ball,
    box,
    enclosure_of,
    ends,
    exact_iterates,
    halfspace,
    problem,
    projection,
    value_of,
)

ROUNDING = ("float", "mp", "ball")


def gradient_of(value):
    return {"type": "subdifferential", "function": {"type": "formula", "value": value}}


def proximal(value, x):
    """Its first step is the prox of the formula at x."""
    return problem("haugazeau-proximal", {"A": gradient_of(value)}, {}, x)


def first_step(document, arithmetic):
    x = certify.run(document, 1, arithmetic).to_json()["iterates"][1]["x"]
    return [a if isinstance(a, float) else float(sum(ends(a)) / 2) for a in x]


def barrier_prox(v):
    return (v + math.sqrt(v * v + 4)) / 2


def entropy_prox(v):
    return float(mpmath.lambertw(mpmath.exp(v - 1)).real)


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-15)


IN_TRIANGLE = root(lambda t: t - 2 - 1 / t + 1 / (1 - 2 * t), 1e-3, 0.499)
IN_DISC = root(lambda t: t - 5 + 2 * t / (1 - t * t), 0, 0.999)
PROXES = {
    "barrier": ("-log(x1) - log(x2)", [-3, 0], [barrier_prox(-3), 1]),
    "both signs": ("-log(x1 - 7) - log(-x2)", [0, 2], [7 + barrier_prox(-7), -barrier_prox(-2)]),
    "entropy": ("x1*log(x1) + x2*log(x2)", [-9, 2], [entropy_prox(-9), entropy_prox(2)]),
    "triangle": ("-log(x1) - log(x2) - log(1 - x1 - x2)", [2, 2], [IN_TRIANGLE] * 2),
    "disc": ("-log(1 - x1^2 - x2^2)", [3, 4], [0.6 * IN_DISC, 0.8 * IN_DISC]),
    "root": ("-4*sqrt(x1)", [-1], [1]),
    "beside a pole": ("x1^2/2 - log(x2)", [4, "1e-14"], [2, barrier_prox(1e-14)]),
    "far out": ("exp(x1)", [300], [root(lambda t: t + math.exp(t) - 300, 0, 9)]),
    "cusp": (
        "2*abs(x1)^(3/2)/3",
        ["0.0101"],
        [1e-4 * root(lambda t: t + t * t / 100 - 1.01, 0, 2) ** 2],
    ),
}


@pytest.mark.parametrize("arithmetic", ROUNDING)
@pytest.mark.parametrize("name", PROXES)
def test_a_prox_is_found_from_an_awkward_start(name, arithmetic):
    value, x, expected = PROXES[name]
    assert first_step(proximal(value, x), arithmetic) == pytest.approx(expected, abs=1e-11)


def test_an_empty_domain_is_refused():
    with pytest.raises(certify.BadInput, match="found no solution"):
        certify.run(proximal("-log(x1 - 1) - log(-x1)", [0]), 1)


def test_a_run_with_a_barrier_is_proved():
    parts = {"A": gradient_of(PROXES["triangle"][0]), "B": affine([[1, 0], [0, 1]], [-1, 1])}
    document = problem("douglas-rachford", parts, {"gamma": 1}, [2, 2])
    assert certify.check(document, 3).verdict == "proved"


GROUPS = "sqrt(x1^2 + x2^2) + 5*sqrt(x3^2 + x4^2) + sqrt(x5^2 + 4*x6^2)"


@pytest.mark.parametrize(
    ("value", "x", "expected"),
    [
        ("5*sqrt((x1 - 1)^2 + (x2 - 2)^2)", [4, 6], [1, 2]),  # on the edge of the tip's reach
        ("4.9*sqrt((x1 - 1)^2 + (x2 - 2)^2)", [4, 6], ["1.06", "2.08"]),
        ("(x1^2 + (x1 - x2)^2)^(1/2)", ["0.5", 0], [0, 0]),
        (GROUPS, [3, 4, 1, 2, 0, 2], ["2.4", "3.2", 0, 0, 0, 0]),
        (GROUPS, [0, 0, 1, 2, 0, "2.5"], [0, 0, 0, 0, 0, "0.5"]),
        ("3*sqrt((x1 - 1)^2 + x2^2) + sqrt(x1^2 + x2^2)", [3, 1], [1, 0]),
    ],
)
def test_a_prox_stops_on_a_tip_only_within_its_reach(value, x, expected):
    document, expected = proximal(value, x), list(map(Fraction, expected))
    assert exact_iterates(document, 1)[1]["x"] == expected
    assert first_step(document, "float") == pytest.approx(list(map(float, expected)), abs=1e-12)


@pytest.mark.parametrize(("weight", "verdict"), [("1.5", "proved"), ("1.4", "refuted")])
def test_a_vertex_is_the_fermat_point_only_if_its_weight_is_above_root_two(weight, verdict):
    value = f"{weight}*sqrt(x1^2 + x2^2) + sqrt((x1 - 1)^2 + x2^2) + sqrt(x1^2 + (x2 - 1)^2)"
    document = proximal(value, [2, 3]) | {"solution": {"x": [0, 0]}}
    assert certify.check(document, 1).claim("solution").verdict == verdict


def differences(n):
    return np.eye(n - 1, n, dtype=int) - np.eye(n - 1, n, k=1, dtype=int)


@pytest.mark.parametrize("seed", range(12))
def test_many_ties_need_no_exact_pivoting_in_floats(monkeypatch, seed):
    monkeypatch.delattr(Complementarity, "_solve_by_exact_pivoting")
    n, dice = 60, random.Random(seed)
    M = 2 * np.eye(n) - 1.5 * np.eye(n, k=-1) - 0.5 * np.eye(n, k=1)
    z = np.array([dice.choice([0, 0, 0.1, 0.7]) for _ in range(n)])  # with no force on a bound
    F = affine(M.tolist(), (-(M @ z + z)).round(9).tolist())
    parts = {"f": {"type": "variational", "F": F}, "C": box(0, 2), "S": IDENTITY}
    document = problem("proximal-mann", parts, {"r": 1, "alpha": 0.5}, [0] * n)
    assert first_step(document, "float") == pytest.approx(z / 2, abs=1e-12)


def test_a_sparse_polyhedron_is_projected_on_and_not_swept(monkeypatch):
    monkeypatch.delattr(interiors, "interior_point")
    cone = {"type": "polyhedron", "matrix": differences(30).tolist(), "rhs": 0}
    document = problem("mann", {"S": projection(cone)}, {"t": 0.5}, list(range(30, 0, -1)))
    assert certify.check(document, 2).to_json()["solution"]["x"] == ["31/2"] * 30


def test_elimination_in_mp_solves_and_inverts():
    dice = random.Random(1)
    rows = [[dice.choice([0, 0, 1, -2, 3]) for _ in range(9)] for _ in range(9)]
    with Multiprecision(100) as mp:
        inverse = mp.inverse(mp.matrix(rows)).astype(float)
        solved = mp.solve(mp.matrix(rows), mp.vector(range(9))).astype(float)
    assert inverse == pytest.approx(np.linalg.inv(rows))
    assert solved == pytest.approx(np.linalg.solve(rows, range(9)))


@pytest.mark.parametrize("rank", [2, 3, 4])
def test_null_vectors_span_the_kernel(rank):
    rows = differences(5)[:rank]
    with Flint() as exact:
        found = [
            list(map(float, exact.entries(v))) for v in null_vectors(exact.matrix(rows.tolist()))
        ]
    assert not (rows @ np.transpose(found)).any()
    assert len(found) == np.linalg.matrix_rank(found) == 5 - rank


def test_an_idle_l1_ball_beside_a_curved_constraint():
    # The nearest point is (√3, 1), far inside the l1-ball, whose multipliers are all 0.
    sets = [ball([0, 0], 2), halfspace([0, -1], -1), {"type": "l1-ball", "radius": 9}]
    (low, high), _ = enclosure_of(projection({"type": "intersection", "sets": sets}), [9, 0])
    assert low**2 < 3 < high**2 and high - low < 1e-90


def test_an_idle_l1_ball_in_a_large_curved_subproblem():
    sets = [ball([0] * 9, 2), halfspace([0] * 8 + [-1], -1), {"type": "l1-ball", "radius": 99}]
    x = [f"{i}/7" for i in range(1, 9)] + [-3]
    low, high = enclosure_of(projection({"type": "intersection", "sets": sets}), x)[0]
    assert low**2 < Fraction(3, 204) < high**2  # 1 + 4 + ... + 64 = 204


def test_a_solution_on_the_kink_of_a_subgradient_projection():
    # The point of the disc with max(x1 + x2, x1 - x2) <= x3 that is nearest (9, 0, 0) is (a, 0, a).
    f = {"type": "max-affine", "matrix": [[1, 1, -1], [1, -1, -1]]}
    U = [{"type": "subgradient-projection", "function": f}, projection(ball([0] * 3, 1))]
    parts = {"F": affine(np.eye(3, dtype=int).tolist(), [-9, 0, 0]), "U": U}
    report = certify.check(problem("ghsd", parts, {"lambda": "1/(k+2)"}, [3, 1, 0]), 2)
    low, high = ends(report.details["solution"]["x"][0])
    assert report.verdict == "proved" and low**2 < Fraction(1, 2) < high**2


def test_a_subgradient_projection_takes_0_at_the_tip_of_a_norm():
    f = {"type": "formula", "value": "x1 + sqrt(x2^2 + x3^2) - 1"}
    for function in (f, {"type": "sum", "functions": [f]}):
        U = {"type": "subgradient-projection", "function": function}
        assert value_of(U, [5, 0, 0]) == [1, 0, 0]
        document = problem("string-averaging", {"U": [U]}, {"control": "cyclic"}, [5, 0, 0])
        assert certify.check(document, 2).verdict == "proved"
        assert certify.audit(document, np.array([[5.0, 0, 0], [1, 0, 0]])).verdict == "proved"


def test_a_kink_outside_the_level_set_is_no_fixed_point():
    f = {"type": "max-affine", "matrix": [[1, 1], [1, -1]], "offset": ["1/2", "1/2"]}
    U = {"type": "subgradient-projection", "function": f}
    solution = {"x": [0, "exp(1)/exp(1) - 1"]}
    document = problem("mann", {"S": U}, {"t": "1/2"}, [1, 2], solution=solution)
    assert certify.check(document, 1).claim("solution").verdict == "refuted"
