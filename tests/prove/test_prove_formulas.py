"""Ordinary formulas that Jacobians alone do not settle."""

from fractions import Fraction
from math import cos

import pytest

import certify
from tests.core.support import ends, formula, problem, span
from tests.prove.support import CUTTER, MONOTONE, of_formula, proving

SHRINK = {"type": "prox", "function": {"type": "l1"}}


@pytest.mark.parametrize(
    ("components", "sides", "scope"),
    [
        (["x1^3/(1 + x1^2)"], None, "everywhere"),
        (["1 + (x1 - 1)/(1 + (x1 - 1)^2)"], None, "everywhere"),
        (["x1/(1 + x1^2 + x2^2)", "x2/(1 + x1^2 + x2^2)"], None, "everywhere"),
        (["x1*(2 + cos(5*x1))/4"], (-3, 3), "everywhere"),
        (["x1^2"], (0, "0.9"), "region"),
        (["sin(x1)"], (-3, 3), "region"),
    ],
)
def test_a_cutter_that_is_not_firmly_nonexpansive(components, sides, scope):
    # Each takes x to a point between x and its only fixed point.
    report = proving(formula(*components), CUTTER | {"firmly-nonexpansive": True}, sides)
    assert [claim.verdict for claim in report.claims] == ["proved", "refuted"]
    assert report.claim("cutter").scope == scope


@pytest.mark.parametrize(("rho", "verdict"), [("0.33", "proved"), ("0.34", "refuted")])
def test_the_constant_of_a_quasi_property(rho, verdict):
    # At π the factor is -1/2, so ρ is (1 - 1/2)/(1 + 1/2).
    assert proving(formula("x1*cos(x1)/2"), {"sqne": rho}, ("-3.2", "3.2")).verdict == verdict


def test_a_witness_may_enclose_an_irrational_fixed_point():
    claim = proving(formula("cos(x1)"), CUTTER).claims[0]
    a, b = (float(ends(point[0])[0]) for point in claim.witness["points"])
    assert claim.verdict == "refuted" and cos(b) == pytest.approx(b)
    assert (a - cos(a)) * (cos(a) - b) < 0


@pytest.mark.parametrize(
    ("operator", "sides", "true", "false"),
    [
        (formula("tanh(x1)/2", "x2/3"), None, "1/2", "0.51"),  # the least ratio is at 0
        (formula("cos(x1)/2"), None, "1/2", "0.9"),
        (SHRINK, (-5, 5), "1/10", "0.21"),  # at (5, 0) it moves by 1
    ],
)
def test_linear_shrinking_toward_one_fixed_point(operator, sides, true, false):
    verdicts = [proving(operator, {"linearly-shrinking": d}, sides).verdict for d in (true, false)]
    assert verdicts == ["proved", "refuted"]


@pytest.mark.parametrize(
    "value",
    [
        "sqrt((x1 - 1)^2 + 4*x2^2) - 1",
        "(x1^2 + x2^2)^(3/4) - 1",
        "log(exp(x1) + 2*exp(x1 - x2) + 1) - 3",
        "max(x1 + x2, 0)^2 + (abs(x1) + x2^2)^3 - 1",
        "x1*log(x1) + x2^2",
    ],
)
def test_convex_formulas(value):
    assert proving(of_formula("subdifferential", value), MONOTONE).verdict == "proved"
    assert proving(of_formula("subgradient-projection", value), CUTTER).verdict == "proved"


@pytest.mark.parametrize(("kappa", "verdict"), [("1/4", "proved"), ("0.2499", "refuted")])
def test_the_steepest_slope_of_the_logistic_function(kappa, verdict):
    assert proving(formula("1/(1 + exp(-x1))"), {"lipschitz": kappa}).verdict == verdict


def test_logistic_regression_needs_no_constant():
    # The rows' Gram matrix is 3I, and the greatest curvature, at 0, is a quarter of that.
    loss = "log(1 + exp(x1 + x2)) + log(1 + exp(x2 - x1)) + log(1 + exp(x1)) + log(1 + exp(-x2))"
    parts = {"A": SHRINK | {"type": "subdifferential"}, "B": of_formula("subdifferential", loss)}
    report = certify.prove(problem("forward-backward", parts, {"gamma": 2}, [1, 1]))
    assert report.verdict == "proved" and Fraction(report.constants["beta"]) == Fraction(4, 3)


@pytest.mark.parametrize(("e", "verdict"), [(2, "proved"), ("1.99", "refuted")])
def test_a_kinked_formula_with_a_concave_quadratic_term(e, verdict):
    T = of_formula("subdifferential", "x1^4 - x2^2 + abs(x2)")
    assert proving(T, {"elicited-monotone": e}, L=span([1, 0])).verdict == verdict
