"""Solutions that are found, chosen among several, or proved not to exist."""

from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.arithmetic.exact import Flint
from certify.arithmetic.printing import read_real
from refimpl import parts
from refimpl.arithmetic import entries, vector
from refimpl.errors import EmptySetError, SubproblemError
from refimpl.solvers.complementarity import Complementarity
from refimpl.solvers.system import System

ORTHANT = {"type": "box", "lower": 0, "upper": "inf"}
KOJIMA_SHINDO = [
    "3*x1^2 + 2*x1*x2 + 2*x2^2 + x3 + 3*x4 - 6",
    "2*x1^2 + x1 + x2^2 + 10*x3 + 2*x4 - 2",
    "3*x1^2 + x1*x2 + 2*x2^2 + 2*x3 + 9*x4 - 9",
    "x1^2 + 3*x2^2 + 2*x3 + 3*x4 - 3",
]


def problem(algorithm, parts, start, **parameters):
    document = {"algorithm": algorithm, "problem": parts, "parameters": parameters}
    return document | {"start": start if isinstance(start, dict) else {"x": start}}


def onto(kind, **keys):
    return {"type": "projection", "set": {"type": kind, **keys}}


def ball(*center):
    return {"type": "ball", "center": list(center), "radius": 1}


def cone(region):
    return {"type": "normal-cone", "set": region}


def affine(matrix, offset):
    return {"type": "affine", "matrix": matrix, "offset": offset}


def solution_of(report):
    return [float(read_real(real)[0]) for real in report.details["solution"]["x"]]


def extragradient(F, C, start, step):
    parts = {"f": {"type": "variational", "F": F}, "C": C}
    return problem("extragradient", parts, start, **{"lambda": step})


def test_the_solution_is_the_one_that_the_orbit_approaches():
    F, C = {"type": "formula", "components": KOJIMA_SHINDO}, {"type": "simplex", "total": 4}
    report = certify.check(extragradient(F, C, [1] * 4, 0.01), 2, claims="solution")
    assert solution_of(report) == pytest.approx([6**0.5 / 2, 0, 0, 4 - 6**0.5 / 2])


@pytest.mark.parametrize(("start", "limit"), [("1/4", 1), ("-1/4", -1)])
def test_so_it_is_for_an_affine_problem(start, limit):
    # -1, 0 and 1 all solve the inequality for F(x) = -x on [-1, 1].
    box = {"type": "box", "lower": -1, "upper": 1}
    report = certify.check(extragradient(affine([[-1]], [0]), box, [start], "1/4"), 2)
    assert (solution_of(report), report.verdict) == ([limit], "proved")


LINES = [
    onto("hyperplane", normal=normal, offset=offset)
    for normal, offset in (([1, 0], 0.1), ([0, 1], 0.2), ([1, 1], 0.30000000000000004))
]
DISCS = [{"type": "projection", "set": ball(*at)} for at in ((0, 0), (1.9, 0), (0.95, 1.65))]
BELOW = {"type": "halfspace", "normal": [1, 1], "offset": -1}
SHIFT = affine([[1, 0], [0, 1]], [1, 0])
INFEASIBLE = {
    "lines": problem("string-averaging", {"U": LINES}, [1, 1]),
    "discs that meet in pairs": problem("string-averaging", {"U": DISCS}, [5, 1]),
    "split": problem(
        "cq", {"A": [[2, 1], [0, 1]], "C": ball(0, 0), "Q": ball(3, 3)}, [0, 0], gamma=0.1
    ),
    "domains": problem("douglas-rachford", {"A": cone(ORTHANT), "B": cone(BELOW)}, [0, 0], gamma=1),
    "unbounded": problem(
        "forward-backward",
        {"A": cone(ORTHANT), "B": affine([[1, 0], [0, 0]], [0, -1])},
        [0, 0],
        gamma=1,
    ),
    "method file": problem(
        "proximal-gradient",
        {"f": {"type": "linear", "vector": [2, 0]}, "g": {"type": "l1"}},
        [0, 0],
        gamma=1,
    ),
    "translation": problem("mann", {"S": SHIFT}, [0, 0], t=0.5),
    "inequality": extragradient(affine([[0, 0], [0, 0]], [1, -1]), ORTHANT, [0, 0], 1),
    "linkage": problem(
        "decoupling",
        {
            "T": cone({"type": "box", "lower": [0, 2], "upper": [1, 3]}),
            "L": {"type": "consensus", "copies": 2},
        },
        {"x": [0, 0], "y": [0, 0]},
        r=1,
        e=0,
    ),
}


@pytest.mark.parametrize("name", INFEASIBLE)
def test_a_problem_without_a_solution_has_a_farkas_certificate(name):
    report = certify.check(INFEASIBLE[name], 1, claims="solution")
    rows = report.claim("solution").witness["certificate"]
    weights = [Fraction(row["weight"]) for row in rows]
    pairs = list(zip(weights, rows, strict=True))
    assert min(weights) > 0 > sum(y * Fraction(row["offset"]) for y, row in pairs)
    for j in {j for row in rows for j in row["normal"]}:
        assert sum(y * Fraction(row["normal"].get(j, 0)) for y, row in pairs) == 0
    assert name not in ("domains", "unbounded") or certify.verify(report).verdict == "proved"


def test_a_contradiction_of_rounded_data_is_measured_and_named():
    report = certify.prove(INFEASIBLE["lines"], claims="solution")
    assert "by 4e-17" in report.claim("solution").witness["statement"]
    assert any("rounding of the data" in note for note in report.notes)


def test_sets_that_only_touch_are_not_called_apart():
    touching = [{"type": "projection", "set": ball(*at)} for at in ((0, 0), ("sqrt(2)", "sqrt(2)"))]
    report = certify.check(
        problem("string-averaging", {"U": touching}, [5, 1]), 1, claims="solution"
    )
    assert report.verdict != "refuted"


LEFT, RIGHT = (onto("halfspace", normal=[sign, 0], offset=-1) for sign in (1, -1))


@pytest.mark.parametrize(("kind", "line"), [("mean", 0), ("composition", 1)])
def test_projections_on_disjoint_sets_have_fixed_points(kind, line):
    parts = {"U": [{"type": kind, "operators": [LEFT, RIGHT]}], "F": affine(np.eye(2), [-3, -4])}
    document = problem("ghsd", parts, [5, 0], **{"lambda": "1/(k + 2)"})
    assert solution_of(certify.check(document, 1, claims="solution")) == [line, 4]
    wrong = certify.check(document | {"solution": {"x": [line, 3]}}, 1, claims="solution")
    assert wrong.verdict == "refuted"


def test_a_failure_of_pivoting_is_not_an_empty_set():
    with Flint():
        system = System()
        x = system.unknowns(1)
        system.add_constant(x, vector([-1]))
        parts.Box([0], [np.inf]).constrain(system, x)  # minimise -x over x >= 0
        with pytest.raises(SubproblemError) as raised:
            system.solve(x)
    assert not isinstance(raised.value, EmptySetError)


def test_a_distance_bound_is_the_least_that_is_known():
    box = {"type": "box", "lower": -1, "upper": 1}
    report = certify.check(
        extragradient(affine([[0.001, 1], [-1, 0.001]], [0, 0]), box, [1, 0], 0.1)
    )
    true = np.hypot(*(float(Fraction(a)) for a in report.details["result"]))  # the solution is 0
    assert true <= float(report.details["distance_to_solution"]["bound"]) <= 1.001 * true


@pytest.mark.parametrize("seed", range(3))
def test_right_sides_of_1e_16_need_no_exact_pivoting(seed, monkeypatch):
    monkeypatch.setattr(Complementarity, "_solve_by_exact_pivoting", lambda *_: pytest.fail("slow"))
    random, n = np.random.default_rng(seed), 30
    feasible = np.array([Fraction(int(a), 10**16) for a in random.integers(-3, 4, n).clip(0)])
    E, G = random.integers(-99, 100, (2, 12, n)) * (random.random((2, 12, n)) < 0.2)
    with Flint() as exact:
        members = [
            parts.Box([0] * n, [np.inf] * n),
            parts.AffineSet(E, E @ feasible),
            parts.Polyhedron(G, G @ feasible),
        ]
        v = random.integers(-9, 10, n)
        p = np.array(
            [*map(exact.fraction, entries(parts.Intersection(members).project(vector(v))))]
        )
    assert min(p) >= 0 and (E @ p == E @ feasible).all() and (G @ p <= G @ feasible).all()
    assert (v - p) @ (feasible - p) <= 0
