"""`prove` on operator files."""

import json
import random
import subprocess
import sys
from fractions import Fraction

import pytest

import certify
from certify.arithmetic.printing import read_real
from tests.core.support import affine, ball, dot, formula, halfspace, minus, projection
from tests.prove.support import MONOTONE, points_of, proving

TWO_BALLS = certify.load("two-balls").document["problem"]["U"][0]
FIVE_FIRMS = certify.load("cournot-five-firms").document["problem"]["f"]["F"]
QUADRANT = [projection(halfspace(normal, 0)) for normal in ([1, 0], [0, 1])]
DISC = {
    "type": "subgradient-projection",
    "function": {"type": "formula", "value": "x1^2 + x2^2 - 1"},
}


@pytest.mark.parametrize(
    ("components", "properties"),
    [
        (["x1^3/3 - x1^2 + x1"], MONOTONE),
        (["(x1 + x2)^3", "(x1 + x2)^3"], MONOTONE),
        (["x1*(x1^2 + x2^2)", "x2*(x1^2 + x2^2)"], MONOTONE),
        (["exp(x1) + x2", "x2^3 - x1"], MONOTONE),
        (["x1/(1 + abs(x1))"], MONOTONE),
        (["x1 + sign(x1 - 1/3)"], MONOTONE),
        (["tanh(x1)", "atan(x2)"], {"firmly-nonexpansive": True}),
        (["sign(x1)*max(abs(x1) - 1, 0)"], {"firmly-nonexpansive": True}),
        (["1/(1 + exp(-x1))"], {"lipschitz": "0.3"}),
    ],
)
def test_formulas_proved_on_the_whole_space(components, properties):
    (claim,) = proving(formula(*components), properties).claims
    assert (claim.verdict, claim.scope) == ("proved", "everywhere")


def test_a_thin_strip_is_found():
    def F(x):
        return [x[0] - 2 * max(0, min(x[0] + x[1] - Fraction("0.3137"), Fraction("1e-6"))), x[1]]

    report = proving(formula("x1 - 2*max(0, min(x1 + x2 - 0.3137, 1e-6))", "x2"), MONOTONE, (-2, 2))
    a, b = points_of(report.claim("monotone"))
    assert dot(minus(F(a), F(b)), minus(a, b)) < 0 and all(abs(value) <= 2 for value in a + b)


@pytest.mark.parametrize(
    ("components", "properties"),
    [
        (["x1 - 2e-6*tanh((x1 + 0.7*x2 - 0.3137)*1e6)", "x2 + x2^3"], MONOTONE),
        (["x1 + 3e-6*exp(-((x1 - 0.7123)/1e-6)^2)"], MONOTONE),
        (["x1 - 1e-9*sign(x1 - 1/3)"], MONOTONE),
        (["x1 - 1e-9*sign(x1^2 + x2^2 - 2)", "x2"], MONOTONE),
        (["x1 + 1e-9*sign(x1 - 1/3)"], {"lipschitz": 5}),
        (["sign(x1)^2 + x1"], MONOTONE),
        (["-1/x1"], MONOTONE),
        (["sin(x1)"], {"lipschitz": "0.999999999"}),
    ],
)
def test_no_strip_jump_or_pole_slips_through(components, properties):
    assert proving(formula(*components), properties, (-2, 2)).verdict == "refuted"


@pytest.mark.parametrize("component", ["sqrt(x1)", "x1 + 0*log(x1)", "x1*x1/x1"])
def test_a_formula_must_be_defined_on_the_region(component):
    assert proving(formula(component), MONOTONE, (-1, 1), budget=300).verdict == "undecided"
    assert proving(formula(component), MONOTONE, (1, 2)).verdict == "proved"


def test_the_five_firms_are_strongly_monotone_around_the_solution():
    report = proving(FIVE_FIRMS, {"strongly-monotone": "1/10"}, (30, 50))
    assert (report.verdict, report.claims[0].scope) == ("proved", "region")


def test_a_condition_that_is_not_convex_in_the_jacobian():
    # Each Jacobian has (3.7) with e = 2, but their mean across the kink has not.
    Q, L = formula("x1/2", "2*abs(x2)"), {"type": "span", "vectors": [[1, 0]]}
    assert proving(Q, {"elicited-firm": 2}, (-1, 1), L=L).verdict == "refuted"
    near_saddle = formula("-x1/2 + x2 + sin(x1)/100", "x1 - x2")
    assert proving(near_saddle, {"elicited-firm": 6}, L=L).verdict == "proved"


def test_a_flat_region_counts_only_its_own_directions():
    document = {"operator": affine([[1, 0], [0, -1]]), "properties": MONOTONE}
    flat, thin = ({"region": {"lower": [0, 1], "upper": [1, top]}} for top in (1, "1.0001"))
    assert certify.prove(document | flat).claims[0].scope == "region"
    assert certify.prove(document | flat).verdict == "proved"
    a, b = points_of(certify.prove(document | thin).claims[0])
    assert all(1 <= p[1] <= Fraction("1.0001") and 0 <= p[0] <= 1 for p in (a, b))


def test_best_constants_with_no_properties():
    report = proving(affine([[3, 4], [-4, 3]]), {})
    assert report.exit_code == 0
    expected = {"lipschitz": "5", "strongly-monotone": "3", "cocoercive": "3/25", "sqne": None}
    assert expected.items() <= report.constants.items()
    constants = proving(formula("x1^3 + x1"), {}, (-1, 1)).constants
    for name, true in (("lipschitz", 4), ("strongly-monotone", 1), ("cocoercive", Fraction(1, 4))):
        low, high = read_real(constants[name])
        assert low <= true <= high <= low * Fraction(101, 100)


def test_each_affine_verdict_flips_at_the_best_constant():
    draw = random.Random(3)
    for _ in range(5):
        M = [[draw.randint(-3, 3) + 3 * (i == j) for j in range(3)] for i in range(3)]
        L = {"type": "span", "vectors": [[draw.randint(-2, 2) for _ in range(3)]]}
        for name in ("elicited-monotone", "elicited-firm", "elicited-pseudo"):
            report = proving(affine(M), {name: 10**9}, n=3, L=L)
            assert (report.constants["e"] is None) == (report.verdict == "refuted")
            if report.constants["e"] not in (None, "0"):
                low, high = read_real(report.constants["e"])
                ends = {high: "proved", low - Fraction(1, 10**40): "refuted"}
                assert {
                    e: proving(affine(M), {name: str(e)}, n=3, L=L).verdict for e in ends
                } == ends


@pytest.mark.parametrize(
    ("operator", "properties", "verdict"),
    [
        (
            {"type": "relaxation", "alpha": 2, "operator": projection(ball([0, 0], 1))},
            {"nonexpansive": True},
            "proved",
        ),
        (
            {"type": "relaxation", "alpha": "2.001", "operator": QUADRANT[0]},
            {"nonexpansive": True},
            "refuted",
        ),
        (
            {"type": "composition", "operators": [QUADRANT[0], projection(halfspace([1, 1], 0))]},
            {"firmly-nonexpansive": True},
            "refuted",
        ),
        ({"type": "composition", "operators": [DISC, QUADRANT[0]]}, {"sqne": "1/2"}, "proved"),
        (
            {"type": "resolvent", "operator": formula("x1^3 + x1", "x2")},
            {"lipschitz": "1/2"},
            "proved",
        ),
        (
            {"type": "subdifferential", "function": {"type": "l1"}},
            {"cocoercive": "0.01"},
            "refuted",
        ),
        (projection({"type": "simplex"}), {"strongly-monotone": "0.01"}, "refuted"),
        (TWO_BALLS, {"cutter": True}, "proved"),
        (TWO_BALLS, {"linearly-shrinking": "1e-9"}, "refuted"),
        ({"type": "mean", "operators": QUADRANT}, {"linearly-shrinking": "1/2"}, "proved"),
        ({"type": "mean", "operators": QUADRANT}, {"linearly-shrinking": "0.51"}, "refuted"),
        ({"type": "composition", "operators": QUADRANT}, {"linearly-shrinking": "1/8"}, "proved"),
    ],
)
def test_built_in_parts(operator, properties, verdict):
    (claim,) = proving(operator, properties).claims
    assert (claim.verdict, claim.scope) == (verdict, "everywhere")
    assert claim.rules or claim.witness


@pytest.mark.parametrize("gamma", ["1/10", "1e-40"])
def test_two_balls_has_a_witness_for_any_gamma(gamma):
    report = proving(TWO_BALLS, {"approximately-shrinking": {"eta": 1, "gamma": gamma}})
    (x,) = points_of(report.claims[0])
    assert 4 <= dot(x, x) < (2 + Fraction(gamma)) ** 2  # it moves by ‖x‖ - 2, and is ‖x‖ - 1 away


@pytest.mark.parametrize(("gamma", "verdict"), [("1/5", "proved"), ("0.42", "refuted")])
def test_the_modulus_of_a_subgradient_projection(gamma, verdict):
    # At radius 3/2 it moves by (r² - 1)/2r = 5/12.
    properties = {"approximately-shrinking": {"eta": "1/2", "gamma": gamma}}
    assert proving(DISC, properties, (-2, 2)).verdict == verdict


def test_the_command():
    command = [sys.executable, "-m", "certify", "prove", "kojima-shindo", "--json"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 1 and json.loads(result.stdout)["claims"][0]["scope"] == "region"
