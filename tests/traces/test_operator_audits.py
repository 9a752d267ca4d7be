"""Tables of an operator's values, and functions that are called."""

from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.errors import BadInput

BALL = {"operator": {"type": "projection", "set": {"type": "ball", "center": [0, 0], "radius": 1}}}
SOFT = {"operator": {"type": "prox", "function": {"type": "l1"}}, "dimension": 3}
TURN = {"type": "affine", "matrix": [[0.6, -0.8], [0.8, 0.6]]}
POINTS = np.random.default_rng(1).normal(size=(60, 2))


def onto_ball(x):
    return x / max(1, np.linalg.norm(x))


def soft(x, by=1):
    return np.sign(x) * np.maximum(np.abs(x) - by, 0)


def table(function, points=POINTS):
    return {"in": points, "out": np.array([function(x) for x in points])}


def test_a_right_table():
    report = certify.audit(BALL, table(onto_ball))
    assert [claim.id for claim in report.claims] == ["step", "nonexpansive", "firmly-nonexpansive"]
    assert report.verdict == "proved"


def test_rounding_refutes_no_property_even_where_it_is_an_equality():
    rows = table(lambda x: np.array(TURN["matrix"]) @ x)
    rows["out"][-1] = 0  # so that the pairs are compared
    declared = {"nonexpansive": True, "strongly-monotone": 0.6, "cocoercive": 0.6, "lipschitz": 1}
    report = certify.audit({"operator": TURN, "properties": declared}, rows)
    assert {claim.witness["step"] for claim in report.claims} == {59}


def test_a_false_declaration_is_refuted_by_a_right_table():
    problem = {"operator": TURN, "properties": {"firmly-nonexpansive": True, "cutter": True}}
    report = certify.audit(problem, [["1", "0", "3/5", "4/5"], ["0", "0", "0", "0"]])
    assert report.claim("step").verdict == "proved"
    firm = report.claim("firmly-nonexpansive")
    assert (firm.verdict, firm.slack, firm.witness["rows"]) == ("refuted", "-2/5", [0, 1])
    assert report.claim("cutter").slack == "-4/5"


@pytest.mark.parametrize(("level", "verdict"), [(2, "proved"), (1.9, "refuted")])
def test_an_elicited_property(level, verdict):
    problem = {
        "operator": {"type": "formula", "components": ["x1^3", "-2*x2"]},
        "L": {"type": "span", "vectors": [[1, 0]]},
        "properties": {"elicited-monotone": level},
    }
    report = certify.audit(problem, table(lambda x: [x[0] ** 3, -2 * x[1]]))
    assert report.claim("elicited-monotone").verdict == verdict


def test_one_row_shows_no_property():
    problem = {"operator": TURN, "properties": {"firmly-nonexpansive": True}}
    assert certify.audit(problem, [[0, 0, 0, 0]]).verdict == "undecided"


def test_a_wrong_threshold_is_fitted():
    rows = table(lambda x: soft(x, 0.5), POINTS.reshape(-1, 3))
    assert {"weight": "0.5"} in [
        c["values"] for c in certify.audit(SOFT, rows).details["diagnosis"]
    ]


@pytest.mark.parametrize(
    ("problem", "function"),
    [(BALL, onto_ball), (SOFT, soft), (SOFT, lambda x: soft(x.astype(np.float32)))],
)
def test_a_right_function(problem, function):
    assert certify.audit(problem, function).verdict == "proved"


def inputs(witness):
    return [Fraction(entry) for entry in witness["state"]["in"]]


def test_a_failure_is_shrunk():
    witness = certify.audit(SOFT, lambda x: np.maximum(x - 1, 0)).claim("step").witness
    assert sorted(inputs(witness))[1:] == [0, 0] and -10 <= min(inputs(witness)) < -1


def test_hard_inputs_find_cancellation_and_division_by_zero():
    far = certify.audit(BALL, lambda x: x - (x - onto_ball(x))).claim("step").witness
    assert max(map(abs, inputs(far))) > 10
    report = certify.audit(BALL, lambda x: x * min(1, 1 / float(np.linalg.norm(x))))
    assert inputs(report.claim("step").witness) == [0, 0]
    assert "ZeroDivisionError" in report.summary


def test_an_overwritten_argument_is_reported_apart():
    def in_place(x):
        x[:] = onto_ball(x)
        return x

    report = certify.audit(BALL, in_place)
    assert (report.claim("step").verdict, report.claim("argument").verdict) == ("proved", "refuted")


MANN = {
    "algorithm": "mann",
    "problem": {"S": BALL["operator"]},
    "parameters": {"t": "1/(k+2)"},
    "start": {"x": [3, 4]},
}


def test_a_step():
    assert certify.audit(MANN, lambda k, x: x + (onto_ball(x) - x) / (k + 2)).verdict == "proved"
    late = certify.audit(MANN, lambda k, x: x + (onto_ball(x) - x) / (k + 3))
    assert late.details["diagnosis"][0]["id"] == "schedule-off-by-one"


@pytest.mark.parametrize(
    ("problem", "function", "message"),
    [
        (MANN, lambda x: x, r"must take \(k, x\)"),
        (
            {**SOFT, "operator": {"type": "normal-cone", "set": {"type": "whole"}}},
            soft,
            "resolvent",
        ),
        (BALL, lambda x: None, "must return"),
        (BALL, lambda x: x[:1], "must return"),
        (BALL, lambda x, y: x, "on every input"),
    ],
)
def test_a_function_that_cannot_be_used(problem, function, message):
    with pytest.raises(BadInput, match=message):
        certify.audit(problem, function)


def test_any_answer_will_do_where_the_true_step_is_undefined():
    logarithm = {"operator": {"type": "formula", "components": ["log(x1)"]}}
    assert certify.audit(logarithm, lambda x: np.log(np.abs(x))).claim("step").verdict == "proved"


def test_a_right_function_may_overflow():
    power = {"operator": {"type": "formula", "components": ["x1^7"]}}
    assert certify.audit(power, lambda x: x**7, precision="float32").verdict == "proved"


def test_an_input_that_is_left_open_is_not_passed_over(monkeypatch):
    monkeypatch.setattr("certify.commands.audit.kinks.boxes.MAX_BOXES", 0)
    l1 = {"operator": {"type": "subgradient-projection", "function": {"type": "l1"}}}

    def verdict(slope_at_0):
        def project(x):
            g = np.where(x == 0, slope_at_0, np.sign(x))
            return x - abs(x).sum() / (g @ g) * g

        return certify.audit({**l1, "dimension": 2}, project).claim("step").verdict

    assert [verdict(0.5), verdict(1.5)] == ["proved", "undecided"]
