"""Constants that are sharp enough for published results, and refutations that are hard to find."""

from fractions import Fraction

import pytest

import certify


def prox(function):
    return {"type": "prox", "function": function}


def relaxed(operator, alpha):
    return {"type": "relaxation", "alpha": alpha, "operator": operator}


def variational(components):
    return {"type": "variational", "F": {"type": "formula", "components": components}}


@pytest.mark.parametrize(("rate", "verdict"), [("2/3", "proved"), ("3/5", "refuted")])
def test_douglas_rachford_has_its_linear_rate(rate, verdict):
    # The curvature of g is 1/2 or 2, so its reflection has the slope 1/3 or -1/3.
    terms = [{"type": "huber", "delta": "2/3"}, {"type": "quadratic", "matrix": [["1/2"]]}]
    reflections = [
        relaxed(prox(f), 2) for f in ({"type": "l1"}, {"type": "sum", "functions": terms})
    ]
    operator = relaxed({"type": "composition", "operators": reflections}, "1/2")
    document = {"dimension": 1, "operator": operator, "properties": {"lipschitz": rate}}
    assert certify.prove(document).verdict == verdict


@pytest.mark.parametrize("term", ["0*log(x1 + 2)", "sqrt(x1) - sqrt(x1)", "0/(x1 - 1)"])
def test_a_term_that_cancels_still_limits_the_domain(term):
    A = {"type": "subdifferential", "function": {"type": "formula", "value": f"x1^2 + {term}"}}
    document = {
        "algorithm": "douglas-rachford",
        "problem": {"A": A, "B": {"type": "identity"}},
        "parameters": {"gamma": 1, "t": 1},
        "start": {"x": [-30]},
    }
    assert certify.prove(document, claims=["maximal"]).claim("maximal").verdict != "proved"


def test_a_loose_constant_is_narrowed_until_a_published_step_size_passes():
    # Thong and Vuong's operator. At 0 its Jacobian has the norm 3 (3 + √5)/2 = 7.854.
    rows = ("x1 - x3", "1.5*x2", "2*x3 - x1")
    f = variational([f"(exp(-(x1^2 + x2^2 + x3^2)) + 2)*({row})" for row in rows])
    document = {
        "algorithm": "extragradient",
        "problem": {"f": f, "C": {"type": "box", "lower": -5, "upper": 5}},
        "parameters": {"lambda": 0.05},
        "start": {"x": [1, 2, 3]},
    }
    report = certify.check(document, 1, claims=["parameters"])
    assert report.verdict == "proved" and 3.927 < Fraction(report.constants["c1"]) < 5


def test_suns_operator_is_not_pseudomonotone():
    # For x = (0, 40, 140, 0, 0) and y = (0, 42, 133, 9, 0), f(x, y) and f(y, x) are positive.
    x = ["0", *(f"x{i}" for i in range(1, 6)), "0"]
    rows = [
        f"{a}^2 + {b}^2 + {a}*{b} + {b}*{c} + {a} + 4*{b} - 2*{c} - 1"
        for a, b, c in zip(x, x[1:], x[2:], strict=False)
    ]
    document = {
        "algorithm": "linesearch",
        "problem": {"f": variational(rows), "C": {"type": "box", "lower": 0, "upper": "inf"}},
        "parameters": {"lambda": 0.5, "armijo": 0.5, "backtrack": 0.5},
        "start": {"x": [0] * 5},
    }
    claim = certify.prove(document, claims=["pseudomonotone"]).claim("pseudomonotone")
    assert claim.verdict == "refuted"


def plus_square(function, curvature):
    square = {"type": "quadratic", "matrix": [[curvature, 0], [0, curvature]]}
    return {"type": "sum", "functions": [function, square]}


L1, HUBER = {"type": "l1"}, {"type": "huber", "delta": 1}
WAVY = {"type": "formula", "value": "x1^2 + x2^2 + cos(x1)"}  # its curvature is at least 1


@pytest.mark.parametrize(
    ("function", "property", "best", "beyond"),
    [  # A prox has the slope 1/(1 + curvature).
        (HUBER, "strongly-monotone", "1/2", "0.51"),
        (plus_square({"type": "linf"}, 1), "cocoercive", 2, "2.1"),
        (plus_square(L1, "-1/2"), "lipschitz", 2, "1.9"),
        (WAVY, "lipschitz", "1/2", "0.4"),
    ],
)
def test_the_curvature_of_a_function_gives_the_best_constant_of_its_prox(
    function, property, best, beyond
):
    for constant, verdict in ((best, "proved"), (beyond, "refuted")):
        document = {"dimension": 2, "operator": prox(function), "properties": {property: constant}}
        assert certify.prove(document).verdict == verdict
