"""At a kink every true subgradient conforms, and a step is refuted only if none can fit."""

from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.commands.audit.compare.conformity import CONFORMS, REFUTED, UNDECIDED, judge_steps


def formula(value):
    return {"type": "formula", "value": value}


def cutter(function):
    return {"type": "subgradient-projection", "function": function}


def halfway(function, x):
    """Mann's method with t = 1/2."""
    problem = {"S": cutter(function)}
    return {"algorithm": "mann", "problem": problem, "parameters": {"t": 0.5}, "start": {"x": x}}


L1, L2 = {"type": "l1"}, {"type": "l2"}
TWO_PIECES = {"type": "max-affine", "matrix": [[1, 0], [0, 2]]}
FIVE_PIECES = {
    "type": "max-affine",
    "matrix": [[1, 2, 0], [2, -1, 1], [3, 0, -2], [1, -2, -1], [2, 1, 3]],
    "offset": [1] * 5,
}
CONE = {"type": "sum", "functions": [L2, formula("x1 + x2 + 1")]}

# A function, a point, its value there, subgradients, and vectors that are none.
KINKS = {
    "l1": (L1, [0, 2], 2, [[-1, 1], [0.3, 1]], [[1.5, 1], [0.3, 0.9]]),
    "l1 with many zeros": (L1, [2] + [0] * 7, 2, [[1] * 8], [[0.5] * 8]),
    "two pieces": (TWO_PIECES, [2, 1], 2, [[0, 2], [0.3, 1.4]], [[1, 1]]),
    "five pieces": (FIVE_PIECES, [0, 0, 0], 1, [[1.8, 0, 0.2]], [[2.8, 1.5, 2]]),
    "l2 at 0": (CONE, [0, 0], 1, [[1.6, 0.2], [1.2, 1.3]], [[1.8, 1.8]]),
    "abs": (formula("abs(x1) + x2^2"), [0, 2], 4, [[1, 4], [-0.7, 4]], [[2, 4]]),
    "nested": (formula("max(abs(x1) + x2, x2^2)"), [0, 1], 1, [[0.2, 1.5]], [[0.8, 1.5]]),
    "min": (formula("x2 - min(x1, 2*x1)"), [0, 1], 1, [[-1.5, 1]], [[1.5, 1]]),
    "exp": (formula("exp(abs(x1)) + x2"), [0, 1], 2, [[0.3, 1]], [[1.2, 1]]),
    "root": (formula("sqrt(x1^2 + x2^2) + x3"), [0, 0, 1], 1, [[0.6, 0.8, 1]], [[0.8, 0.8, 1]]),
}


def status(function, x, value, g):
    after = x - value * np.array(g) / np.dot(g, g) / 2
    return judge_steps(certify.load(halfway(function, x)), [[x]], [[after]]).status[0]


@pytest.mark.parametrize("name", KINKS)
def test_subgradients_conform_and_other_vectors_are_refuted(name):
    *step, inside, outside = KINKS[name]
    assert [status(*step, g) for g in inside] == [CONFORMS] * len(inside)
    assert [status(*step, g) for g in outside] == [REFUTED] * len(outside)


@pytest.mark.parametrize("name", KINKS)
def test_a_failed_search_refutes_no_true_subgradient(name, monkeypatch):
    monkeypatch.setattr("certify.commands.audit.kinks.search.Kinks.fitting", lambda kinks: None)
    monkeypatch.setattr("certify.commands.audit.kinks.boxes.MAX_BOXES", 300)
    *step, inside, _ = KINKS[name]
    assert status(*step, inside[-1]) == UNDECIDED


@pytest.fixture
def few_boxes(monkeypatch):
    monkeypatch.setattr("certify.commands.audit.kinks.boxes.MAX_BOXES", 100)


def test_a_near_miss_is_not_proved(few_boxes):
    assert status(L1, [0, 2], 2, [0.3, 1 + 1e-8]) != CONFORMS
    assert status(L1, [2] + [0] * 39, 2 + 1e-8, [1] + [0] * 39) != CONFORMS


def test_the_chain_rule_s_extra_slopes_are_not_mixed(few_boxes):
    """The slopes of |x1|/2 end at 1/2, though term by term they reach 3/2."""
    assert status(formula("abs(x1) - abs(x1)/2 + x2"), [0, 1], 1, [1.2, 1]) != CONFORMS


def test_the_gradients_of_two_operators_are_not_mixed():
    problem = {
        "algorithm": "string-averaging",
        "problem": {"U": [cutter({"type": "linear", "vector": v}) for v in ([1, 0], [0, 1])]},
        "parameters": {"control": {"type": "max-displacement"}},
        "start": {"x": [1, 1]},
    }
    # The mean (1/2, 1/2) of the two gradients would give 0.
    assert judge_steps(certify.load(problem), [[[1, 1]]], [[[0, 0]]]).status[0] == REFUTED


@pytest.mark.parametrize(
    ("slope", "verdict"), [("1", "proved"), ("1/3", "proved"), ("2", "refuted")]
)
def test_an_exact_trace_may_take_another_subgradient(slope, verdict):
    g = Fraction(slope)
    rows = [[Fraction(0), Fraction(2)], [-g / (g * g + 1), 2 - 1 / (g * g + 1)]]
    assert certify.audit(halfway(L1, [0, 2]), rows).claim("step").verdict == verdict


def test_two_kinks_in_one_step():
    problem = {
        "algorithm": "string-averaging",
        "problem": {"U": [cutter(formula(f"abs(x{i}) + x3")) for i in (1, 2)]},
        "parameters": {"control": {"type": "simultaneous"}},
        "start": {"x": [0, 0, 1]},
    }

    def after(a, b):
        g, h = np.array([a, 0, 1]), np.array([0, b, 1])
        return [0, 0, 1] - (g / (g @ g) + h / (h @ h)) / 2

    found = judge_steps(certify.load(problem), [[[0, 0, 1]] * 2], [[after(0.3, -0.6), after(2, 3)]])
    assert found.status.tolist() == [CONFORMS, REFUTED]


@pytest.mark.parametrize(("slope", "due"), [(0.4, CONFORMS), (-1, CONFORMS), (1.5, REFUTED)])
def test_the_subgradient_of_a_linesearch(slope, due):
    """From (0, 4): y = (0, 2), which passes Armijo's test, f(y, x) = 4, and g = (slope, 2)."""
    problem = {
        "algorithm": "linesearch",
        "problem": {"f": formula("abs(y1) - abs(x1) + 2*(y2 - x2)"), "C": {"type": "whole"}},
        "parameters": {"lambda": 1, "armijo": 0.5, "backtrack": 0.5},
        "start": {"x": [0, 4]},
    }
    x, g = np.array([0, 4]), np.array([slope, 2])
    assert judge_steps(certify.load(problem), [[x]], [[x - 4 * g / (g @ g)]]).status[0] == due


def clipped_run(slope_at_0, steps):
    """Toward ‖x‖₁ <= 1, and then onto x >= 0, which puts each state back on a kink."""
    excess = {"type": "sum", "functions": [L1, formula("-1 + 0*x6")]}
    orthant = {"type": "projection", "set": {"type": "box", "lower": 0, "upper": "inf"}}
    rows = [np.array([3.0, 0, 1.5, 0, 0, 0])]
    for _ in range(steps):
        x, g = rows[-1], np.where(rows[-1] == 0, slope_at_0, 1.0)
        rows.append(np.maximum(x - max(x.sum() - 1, 0) / (g @ g) * g, 0))
    problem = {
        "algorithm": "string-averaging",
        "problem": {"U": [cutter(excess), orthant]},
        "parameters": {"control": {"type": "sequential"}},
        "start": {"x": rows[0].tolist()},
    }
    return problem, np.array(rows)


@pytest.mark.parametrize("slope_at_0", [-1, 0.3])
def test_a_run_that_converges_along_kinks(slope_at_0):
    assert certify.audit(*clipped_run(slope_at_0, 25)).verdict == "proved"


def test_no_conclusion_is_refuted_at_a_kink_that_is_left_open(monkeypatch, few_boxes):
    monkeypatch.setattr("certify.commands.audit.kinks.search.Kinks.fitting", lambda kinks: None)
    assert certify.audit(*clipped_run(-0.5, 1)).verdict == "undecided"


def clipped_step(function, x, value, g):
    """The status of a subgradient step with g, and then onto x >= 0, which hides most of g."""
    orthant = {"type": "projection", "set": {"type": "box", "lower": 0, "upper": "inf"}}
    problem = {
        "algorithm": "string-averaging",
        "problem": {"U": [cutter(formula(function)), orthant]},
        "parameters": {"control": {"type": "sequential"}},
        "start": {"x": x},
    }
    after = np.maximum(x - value * np.array(g) / np.dot(g, g), 0)
    return judge_steps(certify.load(problem), [[x]], [[after]]).status[0]


def joined(form, separator, indices):
    return separator.join(form.format(i) for i in indices)


def test_a_subgradient_inside_a_large_ball_is_found(few_boxes):
    cone = f"x1 + sqrt({joined('x{}^2', '+', range(2, 11))}) - 1"
    assert clipped_step(cone, [5] + [0] * 9, 4, [1] + [0.3] * 9) == CONFORMS


def test_a_later_projection_does_not_blur_the_boxes(few_boxes):
    """‖g‖² is at most 5."""
    l1 = joined("abs(x{})", "+", range(1, 6))
    assert clipped_step(l1, [2, 0, 0, 0, 0], 2, [1, 1, 1, 1, 1.2]) == REFUTED


@pytest.mark.parametrize(("value", "due"), [(5, CONFORMS), (4, REFUTED)])
def test_kinks_of_pieces_that_are_not_largest_do_not_matter(value, due):
    largest = f"max({joined('abs(x{})', ',', range(1, 11))})"
    assert clipped_step(largest, [5] + [0] * 9, value, [1] + [0] * 9) == due
