"""Run SupPy 0.4.0 and PyProximal 0.13.0 themselves, and audit what they give."""

from fractions import Fraction

import numpy as np
import pylops
import pyproximal
import pytest
from pyproximal.optimization.primal import DouglasRachfordSplitting, ProximalGradient
from suppy.feasibility import CQAlgorithm
from suppy.projections import (
    BallProjection,
    BoxProjection,
    HalfspaceProjection,
    StringAveragedProjection,
)

import certify


def run(step, start, steps=40):
    rows = [np.array(start, dtype=float)]
    for _ in range(steps):
        rows.append(step(rows[-1].copy()))
    return rows


def cq(A, C, Q, start, **step_size):
    boxes = [BoxProjection(*np.array(box, dtype=float)) for box in (C, Q)]
    solver = CQAlgorithm(np.array(A, dtype=float), *boxes, **step_size)
    C, Q = ({"type": "box", "lower": lower, "upper": upper} for lower, upper in (C, Q))
    problem = {
        "algorithm": "cq",
        "problem": {"A": A, "C": C, "Q": Q},
        "parameters": {"gamma": step_size.get("algorithmic_relaxation", 1)},
        "start": {"x": start},
    }
    return certify.audit(problem, run(lambda x: solver.step(x)[0], start))


def test_suppy_cq():
    boxes = ([0, 0], [2, 2]), ([3, 4], [3.5, 4.5])
    assert cq([[2, 1], [1, 3]], *boxes, [5, -3], algorithmic_relaxation=0.125).verdict == "proved"


def test_suppy_default_step_is_outside_the_theorem():
    report = cq([[2]], ([-10], [10]), ([0], [0]), [1])
    assert (report.claim("step").verdict, report.claim("parameters").verdict) == (
        "proved",
        "refuted",
    )


def test_suppy_strings():
    planes = [([1, 2, -1], 1), ([-3, 1, 1], 2), ([1, -1, 4], -1)]
    sets = [{"type": "halfspace", "normal": a, "offset": b} for a, b in planes]
    sets.append({"type": "ball", "center": [0, 0, 0], "radius": 3})
    theirs = [HalfspaceProjection(np.array(a, dtype=float), b) for a, b in planes]
    solver = StringAveragedProjection([*theirs, BallProjection(np.zeros(3), 3)], [[0, 1], [2, 3]])
    problem = {
        "algorithm": "string-averaging",
        "problem": {"U": [{"type": "projection", "set": each} for each in sets]},
        "parameters": {"control": {"type": "strings", "strings": [[1, 2], [3, 4]]}},
        "start": {"x": [9, 14, 7]},
    }
    assert certify.audit(problem, run(solver.project, [9, 14, 7])).verdict == "proved"


def test_suppy_ball_loses_far_points():
    ball = {
        "operator": {"type": "projection", "set": {"type": "ball", "center": [0, 0], "radius": 1}}
    }
    project = BallProjection(np.zeros(2), 1).project
    rows = [[*x, *project(np.array(x))] for x in ([3.0, 4.0], [3e16, 4e16])]
    witness = certify.audit(ball, rows).claim("step").witness
    assert (witness["step"], witness["found"], witness["due"]) == (1, "0", "4/5")
    live = certify.audit(ball, project)
    assert (live.claim("step").verdict, live.claim("argument").verdict) == ("refuted", "refuted")


M, b = np.array([[2.0, 1], [1, 6]]), np.array([-5.0, -5])
L1 = {"type": "subdifferential", "function": {"type": "l1", "weight": 0.5}}


def test_pyproximal_proximal_gradient():
    rows = [np.array([4.0, -4])]
    smooth = pyproximal.Quadratic(pylops.MatrixMult(M), b)
    ProximalGradient(
        smooth, pyproximal.L1(0.5), rows[0], tau=0.125, niter=40, callback=lambda x: rows.append(+x)
    )
    problem = {
        "algorithm": "forward-backward",
        "problem": {"A": L1, "B": {"type": "affine", "matrix": M.tolist(), "offset": b.tolist()}},
        "parameters": {"gamma": 0.125},
        "start": {"x": [4, -4]},
    }
    assert certify.audit(problem, rows).verdict == "proved"


@pytest.mark.parametrize(("gfirst", "causes"), [(False, []), (True, ["swapped-resolvents"])])
def test_pyproximal_douglas_rachford(gfirst, causes):
    f, g = pyproximal.L1(0.5), pyproximal.Box(1, 2)
    rows = run(lambda x: DouglasRachfordSplitting(f, g, x, 0.3, niter=1, gfirst=gfirst)[1], [4, -4])
    box = {"type": "normal-cone", "set": {"type": "box", "lower": 1, "upper": 2}}
    problem = {
        "algorithm": "douglas-rachford",
        "problem": {"A": L1, "B": box},
        "parameters": {"gamma": 0.3},
        "start": {"x": [4, -4]},
    }
    report = certify.audit(problem, rows)
    assert (report.claim("step").verdict == "proved") == (not causes)
    assert [cause["id"] for cause in report.details.get("diagnosis", [])] == causes


def test_pyproximal_huber_is_no_prox():
    huber = {
        "operator": {"type": "prox", "function": {"type": "huber", "delta": 1}},
        "dimension": 1,
    }

    def prox(x):
        return pyproximal.Huber(1).prox(x, 1)

    report = certify.audit(huber, [[x, *prox(np.array([x]))] for x in (0.5, 1.0, 1.0000001, 1.5)])
    assert report.claim("step").witness["step"] == 2
    assert report.claim("nonexpansive").witness["rows"] == [1, 2]
    (x,) = certify.audit(huber, prox).claim("step").witness["state"]["in"]
    assert 1 < abs(Fraction(x)) < 2


def test_pyproximal_l1_ball_stops_its_search_early():
    ball = {"operator": {"type": "projection", "set": {"type": "l1-ball", "radius": 1}}}
    points = np.array([[1, -0.75, 0.5], [3, 1, 2]])
    table = {"in": points, "out": [pyproximal.L1Ball(3, 1).prox(x, 1) for x in points]}
    assert [cause["id"] for cause in certify.audit(ball, table).details["diagnosis"]] == [
        "inner-solve"
    ]
    assert certify.audit(ball, table, rtol=1e-4).verdict == "proved"
