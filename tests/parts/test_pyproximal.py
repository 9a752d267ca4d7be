"""Audit the convex proxes and projections of PyProximal 0.13.0, live.

Where the two disagree, a hand calculation shows that PyProximal is the one at fault.
"""

from types import SimpleNamespace

import numpy as np
import pylops
import pyproximal as pp
import pytest
from pyproximal import projection

import certify
from certify.commands.audit.live.probes import Probes

STEP = 0.5
M, b, w = np.array([[1.0, 2, 0], [0, 1, -1]]), np.array([1.0, -2]), np.array([1.0, 0.5, 2])
S, TURN = M.T @ M + np.eye(3), np.array([[0.6, 0.8], [-0.8, 0.6]])
ITERATED = {"rtol": 1e-4, "scale": 100}


def part(type, **keys):
    return {"type": type, **keys}


def indicator(type, **keys):
    return part("indicator", set=part(type, **keys))


def total(*functions):
    return part("sum", functions=functions)


L1, BOX = part("l1", weight=2), part("box", lower=-1, upper=2)
HALF = part("halfspace", normal=w, offset=1)
DIFFERENCES = [[1, -1, 0], [0, 1, -1], [1, 0, -1]]
CIRCULANT = [[2, 0, 0, 1], [1, 2, 0, 0], [0, 1, 2, 0], [0, 0, 1, 2]]
BOTH = indicator("intersection", sets=[BOX, HALF])
CASES = {
    "AffineSet": (
        pp.AffineSet(pylops.MatrixMult(M), b, 20),
        indicator("affine", matrix=M, rhs=b),
        3,
        ITERATED,
    ),
    "Box": (pp.Box(-1, 2), part("indicator", set=BOX), 3, {}),
    "Euclidean": (pp.Euclidean(2), part("l2", weight=2), 3, {}),
    "EuclideanBall": (pp.EuclideanBall(w, 2), indicator("ball", center=w, radius=2), 3, {}),
    "GenericIntersectionProx": (
        pp.GenericIntersectionProx(
            [projection.BoxProj(-1, 2), projection.HalfSpaceProj(w, 1)], tol=1e-12
        ),
        BOTH,
        3,
        ITERATED,
    ),
    "HyperPlaneBoxProj": (
        SimpleNamespace(
            prox=lambda v, t: projection.HyperPlaneBoxProj(w, 1.0, -1.0, 2.0, xtol=1e-12)(v)
        ),
        indicator("intersection", sets=[BOX, part("hyperplane", normal=w, offset=1)]),
        3,
        ITERATED,
    ),
    "HalfSpace": (pp.HalfSpace(w, 1), part("indicator", set=HALF), 3, {}),
    "HuberCircular": (
        pp.HuberCircular(2),
        part(
            "conjugate",
            function=total(
                indicator("ball", center=[0] * 3, radius=1),
                part("least-squares", matrix=1, rhs=0, weight=2),
            ),
        ),
        3,
        {},
    ),
    "L1": (pp.L1(w), part("l1", weight=w), 3, {}),
    "L1 with g": (pp.L1(2, g=w), part("shifted", function=L1, center=w), 3, {}),
    "L1Ball": (pp.L1Ball(3, 2, xtol=1e-12), indicator("l1-ball", radius=2), 3, ITERATED),
    "L2": (
        pp.L2(b=w, q=2 * w, sigma=3),
        total(part("least-squares", matrix=1, rhs=w, weight=3), part("linear", vector=2 * w)),
        3,
        {},
    ),
    "L2 with Op": (
        pp.L2(pylops.MatrixMult(M), b, sigma=3, densesolver="numpy"),
        part("least-squares", matrix=M, rhs=b, weight=3),
        3,
        {},
    ),
    "L2Convolve": (
        pp.L2Convolve(np.array([2.0, 1]), np.arange(4.0), nfft=4, sigma=3),
        part("least-squares", matrix=CIRCULANT, rhs=[0, 1, 2, 3], weight=3),
        4,
        {},
    ),
    "L21": (pp.L21(2, 2), part("group-l2", stack=2, weights=2), 4, {}),
    "L21_plus_L1": (pp.L21_plus_L1(4, 0.5), total(L1, part("l2", weight=2)), 3, {}),
    "Nuclear": (pp.Nuclear((2, 3), 2), part("nuclear", shape=[2, 3], weight=2), 6, {}),
    "NuclearBall": (
        pp.NuclearBall((2, 2), 2, xtol=1e-12),
        indicator("nuclear-ball", shape=[2, 2], radius=2),
        4,
        ITERATED,
    ),
    "Orthogonal": (
        pp.Orthogonal(pp.L1(2), pylops.MatrixMult(TURN)),
        part("formula", value="2*abs(0.6*x1 + 0.8*x2) + 2*abs(0.6*x2 - 0.8*x1)"),
        2,
        {},
    ),
    "Quadratic": (
        pp.Quadratic(pylops.MatrixMult(S), w, niter=20, warm=False),
        part("quadratic", matrix=S, linear=w),
        3,
        ITERATED,
    ),
    "Simplex": (pp.Simplex(3, 2, xtol=1e-12), indicator("simplex", total=2), 3, ITERATED),
    "SingularValuePenalty": (
        pp.SingularValuePenalty((2, 2), pp.L1(2)),
        part("nuclear", shape=[2, 2], weight=2),
        4,
        {},
    ),
    "Sum": (
        pp.Sum([pp.L1(2), pp.Box(-1, 2)], tol=1e-12),
        total(L1, part("indicator", set=BOX)),
        3,
        ITERATED,
    ),
    "TV": (pp.TV((2,), 2, niter=50, rtol=0), part("total-variation", weight=2), 2, ITERATED),
    "VStack": (
        pp.VStack([pp.L1(2), pp.Euclidean(2)], nn=[1, 2]),
        part("blocks", functions=[L1, part("l2", weight=2)], sizes=[1, 2]),
        3,
        {},
    ),
    "a multiple": (3.0 * pp.L1(2), part("scaled", function=L1, weight=3), 3, {}),
    "precomposition": (
        pp.L1(2).precomposition(1.0, -1.0),
        part("shifted", function=L1, center=1),
        3,
        {},
    ),
    "affine_addition": (pp.L1(2).affine_addition(w), total(L1, part("linear", vector=w)), 3, {}),
    "the adjoint": (pp.Box(-1, 2).H, part("conjugate", function=part("indicator", set=BOX)), 3, {}),
    "L1's adjoint": (pp.L1(2).H, part("conjugate", function=L1), 3, {}),
    "L21's adjoint": (
        pp.L21(2, 2).H,
        part("conjugate", function=part("group-l2", stack=2, weights=2)),
        4,
        {},
    ),
    "Euclidean's adjoint": (
        pp.Euclidean(2).H,
        part("conjugate", function=part("l2", weight=2)),
        3,
        {},
    ),
}


@pytest.fixture
def fewer_probes(monkeypatch):
    """Every third one, to keep so many audits quick."""
    hard = Probes.hard
    monkeypatch.setattr(Probes, "hard", lambda self, seed: list(hard(self, seed))[::3])


def audited(theirs, function, n, options):
    stated = {"operator": part("prox", function=function, step=STEP), "dimension": n}
    with np.errstate(all="ignore"):  # L2Convolve returns complex numbers, and L21_plus_L1 has 0/0
        return certify.audit(stated, lambda v: theirs.prox(v, STEP).real, claims="step", **options)


@pytest.mark.parametrize("name", CASES)
def test_they_agree(name, fewer_probes):
    assert audited(*CASES[name]).verdict == "proved"


def test_their_huber_changes_branch_too_early():
    """It does so at |v| = δ, and not at δ + step. At v = 1.2 the minimiser is v/(1 + step)."""
    assert audited(pp.Huber(1), part("huber", delta=1), 1, {}).verdict == "refuted"
    theirs = pp.Huber(1).prox(np.array([1.2]), STEP)[0]
    costs = [STEP * u**2 / 2 + (u - 1.2) ** 2 / 2 for u in (theirs, 0.8)]
    assert theirs == pytest.approx(0.7) and costs[0] > costs[1] + 0.007


def test_their_intersection_is_not_the_nearest_point():
    """Its entries may differ by 1. From (0, 0, 90), the point (89, 89, 92)/3 does so."""
    theirs = pp.Intersection(3, 1, 1.0, niter=1000, tol=1e-12)
    rows = np.r_[DIFFERENCES, -np.array(DIFFERENCES)]
    assert (
        audited(theirs, indicator("polyhedron", matrix=rows, rhs=1), 3, ITERATED).verdict
        == "refuted"
    )
    v = np.array([0, 0, 90.0])
    distances = [
        np.linalg.norm(u - v) for u in (theirs.prox(v.copy(), STEP), np.array([89, 89, 92]) / 3)
    ]
    assert distances[0] > distances[1] + 0.1
