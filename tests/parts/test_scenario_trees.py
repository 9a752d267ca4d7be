"""Progressive hedging with unequal probabilities, against Rockafellar and Wets's own steps."""

from fractions import Fraction as F

import numpy as np
import pytest

import certify
from certify.errors import BadInput

P = [F(1, 2), F(1, 5), F(1, 5), F(1, 10)]
NODES = [[[1, 2, 3, 4]], [[1, 2], [3, 4]]]  # the third stage's decision is free
TREE = {
    "type": "scenario-tree",
    "probabilities": P,
    "stages": [{"size": 1, "nodes": n} for n in NODES],
}
CURVATURES = [[1, 2, 1], [2, 1, 3], [1, 1, 1], [4, 2, 1]]
TARGETS = [[1, 5, 2], [4, -1, 0], [8, 2, 7], [-3, 9, 1]]
LOW, HIGH = 0, 4


def scenario(q, c):
    """The subdifferential of Σ q (x - c)²/2 on a box."""
    cost = {"type": "quadratic", "matrix": np.diag(q), "linear": -np.multiply(q, c)}
    box = {"type": "indicator", "set": {"type": "box", "lower": LOW, "upper": HIGH}}
    return {"type": "subdifferential", "function": {"type": "sum", "functions": [cost, box]}}


def problem(T, L, n, algorithm="decoupling", key="T", **parameters):
    return {
        "algorithm": algorithm,
        "problem": {key: T, "L": L},
        "parameters": parameters or {"r": 2, "e": 0},
        "start": {"x": [0] * n, "y": [0] * n},
    }


BLOCKS = {"type": "blocks", "operators": list(map(scenario, CURVATURES, TARGETS))}
HEDGING = problem(BLOCKS, TREE, 12)


def hedging_orbit(steps, p=P, r=2):
    """Each row is x and then y = -w, where w holds the prices of the paper."""
    q, c = np.array(CURVATURES) * F(1), np.array(TARGETS)
    x, w, rows = 0 * q, 0 * q, []
    for _ in range(steps + 1):
        rows.append([*x.ravel(), *-w.ravel()])
        best = np.clip((q * c - w + r * x) / (q + r), LOW, HIGH)
        x = best.copy()
        for t, nodes in enumerate(NODES):
            for node in (np.subtract(node, 1) for node in nodes):
                x[node, t] = sum(p[s] * best[s, t] for s in node) / sum(p[s] for s in node)
        w = w + r * (best - x)
    return rows


def test_three_stages_have_the_exact_orbit():
    run = certify.run(HEDGING, steps=6, arithmetic="exact").to_json()
    found = [[F(a) for a in (*row["x"], *row["y"])] for row in run["iterates"]]
    assert found == hedging_orbit(6)


def test_three_stages_are_proved():
    report = certify.check(HEDGING, steps=10)
    assert report.verdict == "proved"
    mean = sum(p * q[0] * c[0] for p, q, c in zip(P, CURVATURES, TARGETS, strict=True))
    assert F(report.details["solution"]["x"][0]) == mean / sum(
        p * q[0] for p, q in zip(P, CURVATURES, strict=True)
    )
    assert certify.prove(HEDGING).verdict == "proved"
    assert certify.verify(report.to_json()).exit_code == 0


def test_code_that_ignores_the_probabilities_is_refuted():
    assert certify.audit(HEDGING, np.array(hedging_orbit(30), float)).verdict == "proved"
    report = certify.audit(HEDGING, np.array(hedging_orbit(30, p=[1] * 4), float))
    assert report.claim("step").verdict == "refuted"
    assert [cause["id"] for cause in report.details["diagnosis"]] == ["plain-mean"]


PAIR = {"type": "consensus", "copies": 2, "weights": ["9/10", "1/10"]}
SHIFT = {"type": "affine", "matrix": 1, "offset": [-10, 0]}
ROTATION = {"type": "affine", "matrix": [[0, 1], [-1, 0]], "offset": [-1, 0]}
DIAGONAL = {"type": "projection", "set": {"type": "halfspace", "normal": [1, 1], "offset": 0}}


def test_fejer_is_measured_in_the_expectation():
    # From 0, x̂ = (5, 0), x⁺ = 9/2 and y⁺ = (-1/2, 9/2). The solution is x = 9 and y = (-1, 9).
    # So the slack is 2 E[(x̂ - 9)²] = 2 (9/10 · 16 + 1/10 · 81).
    assert certify.check(problem(SHIFT, PAIR, 2, r=1, e=0), steps=1).claim("fejer").slack == "45"


@pytest.mark.parametrize(
    ("stated", "claim"),
    [
        (lambda L: problem(ROTATION, L, 2), "elicited-monotone"),
        (lambda L: problem(DIAGONAL, L, 2, "decoupling-firm", "Q"), "elicited-firm"),
        (lambda L: problem(DIAGONAL, L, 2, "partial-complement", "Q", t=1), "firmly-nonexpansive"),
        (
            lambda L: problem(ROTATION, L, 2, "relaxed-decoupling", r=2, e=0, t=1),
            "elicited-monotone",
        ),
        (
            lambda L: {"operator": DIAGONAL, "L": L, "properties": {"nonexpansive": True}},
            "nonexpansive",
        ),
    ],
)
def test_an_operator_that_couples_scenarios_loses_its_property(stated, claim):
    assert (
        certify.prove(stated({"type": "consensus", "copies": 2})).claim(claim).verdict == "proved"
    )
    assert certify.prove(stated(PAIR)).claim(claim).verdict == "refuted"


@pytest.mark.parametrize(
    "stated",
    [
        problem(BLOCKS, TREE, 12, "relaxed-decoupling", r=2, e=0, t="3/2"),
        problem({"type": "resolvent", "operator": BLOCKS}, TREE, 12, "decoupling-firm", "Q"),
        problem(
            {"type": "resolvent", "operator": SHIFT}, PAIR, 2, "partial-complement", "Q", t="1/2"
        ),
        problem({**SHIFT, "matrix": -1}, PAIR, 2, "decoupling-pseudo", "Q"),
        problem({**SHIFT, "matrix": [[2, 0], [0, -1]]}, PAIR, 2, r=3, e=2),
        problem(SHIFT, PAIR, 2)
        | {"claims": [{"id": "split", "formula": "dot(x_next, y_next) = 0"}]},
    ],
)
def test_every_method_with_a_subspace_takes_the_weights(stated):
    assert certify.check(stated, steps=4).verdict == "proved"


def test_rounded_probabilities_are_scaled_with_a_note():
    thirds = {"type": "consensus", "copies": 3, "weights": [0.333333] * 3}
    report = certify.check(problem({"type": "identity"}, thirds, 3), steps=1)
    assert (
        report.verdict == "proved" and "problem.L.weights: they miss a sum of 1" in report.notes[0]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"probabilities": [0.5, 0.2, 0.2, 0.09]}, "probabilities: they add up to 0.99"),
        ({"probabilities": [0.5, 0.5, 0.5, -0.5]}, r"probabilities\[4\]: must be greater than 0"),
        ({"probabilities": [0.2] * 5}, "probabilities: dimension 12 cannot be cut"),
        ({"stages": [{"size": 4, "nodes": NODES[0]}]}, "stages: their sizes add up to 4"),
        (
            {"stages": [{"size": 1, "nodes": [[1, 2], [2, 3, 4]]}]},
            "nodes: scenario 2 is listed more than",
        ),
        ({"stages": [{"size": 1, "nodes": [[1, 2], [4]]}]}, "nodes: scenario 3 is in no node"),
    ],
)
def test_bad_trees(change, message):
    with pytest.raises(BadInput, match=message):
        certify.load(problem(BLOCKS, TREE | change, 12))
