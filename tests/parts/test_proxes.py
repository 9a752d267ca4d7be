"""Proxes and projections, against known values and the conditions that define them."""

import json
from fractions import Fraction as F
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
import pytest

import certify
from certify.arithmetic.exact import Flint
from certify.engine.problem import realise
from certify.errors import BadInput
from refimpl import parts
from refimpl.arithmetic import entries, number, sqrt, vector

KNOWN = json.loads((Path(__file__).parent / "known_values.json").read_text())
L1, L2 = {"type": "l1"}, {"type": "l2"}


def exactly(build, v, step=1):
    with Flint() as exact:
        part = build()
        image = (
            part.prox(vector(v), number(step)) if hasattr(part, "prox") else part.project(vector(v))
        )
        return [exact.fraction(a) for a in entries(image)]


def with_ties(count=60):
    random = np.random.default_rng(0)
    for _ in range(count):
        yield random, [F(int(a), 2) for a in random.integers(-6, 7, random.integers(1, 9))]


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: case["fault"])
def test_known_values(case):
    file = {"operator": case["operator"], "dimension": len(case["input"])}
    given, due = ([F(a) for a in case[key]] for key in ("input", "expected"))
    recipe = certify.load(file).recipe
    assert realise(recipe)(vector(given)) == pytest.approx(vector(due), abs=1e-14)
    with Flint() as exact:
        assert exact.size(realise(recipe)(vector(given)) - vector(due)) < number(F(1, 10**90))
    for shift, verdict in ((0, "proved"), (2.0**-30, "refuted")):
        row = np.array([[*vector(given), *(vector(due) + shift)]])
        assert certify.audit(file, row, precision="float64").claim("step").verdict == verdict


def test_total_variation_meets_its_optimality_conditions():
    for random, v in with_ties():
        t = F(int(random.integers(1, 6)), 2)
        x = exactly(parts.TotalVariation, v, t)
        *dual, last = accumulate(a - b for a, b in zip(x, v, strict=True))
        assert last == 0 and all(abs(y) <= t for y in dual)
        assert all(
            y * (b - a) == t * abs(b - a) for y, (a, b) in zip(dual, pairwise(x), strict=True)
        )


def test_sorted_l1_meets_its_optimality_conditions():
    for random, v in with_ties():
        weights = sorted((F(int(a), 2) for a in random.integers(0, 5, len(v))), reverse=True)
        x = exactly(lambda w=weights: parts.SortedL1(w), v)
        g = np.array(v) - x
        assert all(np.cumsum(sorted(abs(g))[::-1]) <= np.cumsum(weights))
        assert g @ x == np.dot(weights, sorted(map(abs, x))[::-1])


def test_an_irrational_step_is_enclosed():
    with Flint() as exact:
        root = sqrt(number(2))
        error = parts.TotalVariation().prox(vector([0, 4]), root) - vector([root, 4 - root])
        assert all(exact.signs(a) == (-1, 1) for a in entries(error))
        assert exact.size(error) < number(F(1, 10**100))


@pytest.mark.parametrize("shape", [(2, 5), (5, 2), (3, 3)])
def test_least_squares_meets_its_optimality_conditions(shape):
    random = np.random.default_rng(1)
    M, b, v = (random.integers(-4, 5, size) for size in (shape, shape[0], shape[1]))
    x = np.array(exactly(lambda: parts.LeastSquares(M, b, 3), v, F(1, 2)))
    assert not (x - v + F(3, 2) * M.T @ (M @ x - b)).any()


@pytest.mark.parametrize(
    ("build", "v", "due"),
    [
        (lambda: parts.GroupL2(stack=2, weights=[1, 0]), [3, 0, 4, 0], ["12/5", 0, "16/5", 0]),
        (lambda: parts.GroupL2([[0, 1], [1, 2]]), ["1/2", "1/2", 3], [0, 0, 2]),
        (
            lambda: parts.Sum([parts.GroupL2([[0, 1]]), parts.L1Norm()]),
            [4, -5, 3],
            ["12/5", "-16/5", 2],
        ),
        (lambda: parts.Sum([parts.L1Norm(), parts.TotalVariation()]), [0, 5], [0, 3]),
        (
            lambda: parts.Sum([parts.Nuclear([2, 2]), parts.LeastSquares(1, [0] * 4)]),
            [5, 0, 0, 1],
            [2, 0, 0, 0],
        ),
        (
            lambda: parts.Sum([parts.SortedL1([2, 0]), parts.Quadratic([[1, 0], [0, 3]])]),
            [8, 4],
            [3, 1],
        ),
        (
            lambda: parts.Sum(
                [parts.Shifted(parts.L1Norm(), [1]), parts.Scaled(parts.L1Norm(), 2)]
            ),
            [3],
            [1],
        ),
        (
            lambda: parts.Sum([parts.Conjugate(parts.L1Norm()), parts.Quadratic([[1, 0], [0, 1]])]),
            [1, 8],
            ["1/2", 1],
        ),
        (
            lambda: parts.Sum([parts.Separable("max(0, 1 - x)"), parts.Quadratic([[1]])]),
            ["3/2"],
            [1],
        ),
        (lambda: parts.Scaled(parts.Indicator(parts.Simplex()), 0), [4, 5], [4, 5]),
        (lambda: parts.SecondOrderCone(F(1, 2)), [3, 4, 0], ["3/5", "4/5", 2]),
        (lambda: parts.SecondOrderCone(F(1, 2)), [3, 4, -3], [0, 0, 0]),
        (lambda: parts.SecondOrderCone(2), [3, 4, 3], [3, 4, 3]),
        (lambda: parts.Sublevel(parts.GroupL2([[0, 1], [2]]), 2), [3, 4, 1], ["6/5", "8/5", 0]),
        (lambda: parts.Sublevel(parts.SortedL1([2, 1]), 3), [4, -4], [1, -1]),
        (lambda: parts.Sublevel(parts.TotalVariation(), 2), [0, 4], [1, 3]),
        (lambda: parts.NuclearBall([2, 2], 2), [0, 3, -3, 0], [0, 1, -1, 0]),
        (lambda: parts.PSDCone(2), [2, 0, 2, 1], [2, 1, 1, 1]),
    ],
)
def test_values_by_hand(build, v, due):
    v, due = list(map(F, v)), list(map(F, due))
    assert exactly(build, v) == due
    part = build()
    image = part.prox(vector(v), 1.0) if hasattr(part, "prox") else part.project(vector(v))
    assert image == pytest.approx(vector(due), abs=1e-13)


def test_the_logistic_prox_is_stationary():
    M, labels, v = np.array([[1, 2], [3, -1], [0, 1]]), np.array([1, -1, 1]), np.array([2.0, -1])
    x = parts.Logistic(M, labels).prox(v, 2.0)
    assert x - v == pytest.approx(2 * M.T @ (labels / (1 + np.exp(labels * (M @ x)))))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ({"type": "l1", "weight": [1, -1]}, r"weight\[2\]: must be at least 0"),
        ({"type": "l1", "weight": [1, 1, 1]}, "weight: has 3 entries"),
        ({"type": "least-squares", "matrix": [[1, 2]], "rhs": [1, 2]}, "rhs: has 2 entries"),
        ({"type": "logistic", "matrix": [[1, 2]], "labels": [0]}, "labels: entry 1 is not 1 or -1"),
        ({"type": "group-l2"}, "give one of `groups`"),
        ({"type": "group-l2", "groups": [[1]], "stack": 2, "weights": 1}, "give one of `groups`"),
        ({"type": "group-l2", "groups": [[0, 1]]}, r"groups\[1\]\[1\]: .* from 1 to 2"),
        ({"type": "group-l2", "groups": [[1, 1]]}, "in this group twice"),
        ({"type": "group-l2", "stack": 2, "weights": [1, 1]}, "weights: has 2 entries"),
        ({"type": "sorted-l1", "weights": [1, 2]}, "weights: .* largest to the smallest"),
        ({"type": "nuclear", "shape": [2, 2]}, "shape: it makes 4 entries"),
        ({"type": "scaled", "function": L1, "weight": -1}, "weight: must be at least 0"),
        ({"type": "shifted", "function": L1, "center": [1]}, "center: has 1 entr"),
        ({"type": "blocks", "functions": [L1, L2], "sizes": [2, 2]}, "fix `sizes`"),
        (
            {"type": "conjugate", "function": {"type": "separable", "value": "min(x^2, 1)"}},
            "convex",
        ),
        ({"type": "indicator", "set": {"type": "psd-cone", "size": 2}}, "size = 2 makes 4 entries"),
        ({"type": "indicator", "set": {"type": "second-order-cone", "slope": 0}}, "slope: must be"),
        (
            {
                "type": "indicator",
                "set": {"type": "sublevel", "function": {"type": "formula", "value": "x1*x2"}},
            },
            "convex",
        ),
    ],
)
def test_bad_tables(function, message):
    with pytest.raises(BadInput, match=message):
        certify.load({"operator": {"type": "prox", "function": function}, "dimension": 2})


def test_a_gradient_needs_a_function_without_kinks():
    with pytest.raises(BadInput, match="kinks"):
        certify.load({"operator": {"type": "gradient", "function": L1}, "dimension": 2})
