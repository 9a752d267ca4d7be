"""The constants and memberships that hypotheses rest on, worked out by hand."""

from fractions import Fraction

import pytest

import certify
from certify.analysis.hypotheses import inclusion
from certify.arithmetic.exact import Flint
from certify.engine.claim import Missing
from refimpl.arithmetic import vector
from refimpl.formulas import parse
from tests.core.support import WHOLE, affine, built, formula, problem, variational, verdicts

MANN = {"lambda": 1, "alpha": 0, "beta": "9/10"}
NO_CONE = {"type": "normal-cone", "set": WHOLE}


def with_S(S, **more):
    parts = {"f": variational(affine([[0]])), "C": WHOLE, "S": S}
    return problem("extragradient-mann", parts, MANN, [1], solution={"x": [0]}, **more)


# S = -a has ξ = (a - 1)/(a + 1), or 0 if that is negative.
@pytest.mark.parametrize(
    ("slope", "xi"), [("-1/2", 0), (-1, 0), ("-3/2", "1/5"), (-3, "1/2"), (-9, "4/5")]
)
def test_the_least_xi(slope, xi):
    assert certify.check(with_S(affine([[slope]])), 1).constants["xi"] == str(xi)


def test_xi_of_a_formula_is_on_the_safe_side():
    xi = Fraction(certify.check(with_S(formula("-3*abs(x1)/2 - 3*x1/2")), 1).constants["xi"])
    assert Fraction(1, 2) <= xi < 1
    relaxed = {"type": "relaxation", "alpha": 4}
    relaxed["operator"] = {"type": "prox", "function": {"type": "l1"}}  # -3x near 0
    assert Fraction(certify.check(with_S(relaxed), 1).constants["xi"]) >= Fraction(1, 2)


def forward_backward(B, gamma, **more):
    n = len(B["matrix"])
    return problem("forward-backward", {"A": NO_CONE, "B": B}, {"gamma": gamma}, [1] * n, **more)


def test_without_a_beta_the_claims_use_the_least_that_the_step_needs():
    report = certify.check(forward_backward(affine([[0, 1], [-1, 0]]), 3), 1)
    assert (report.constants, report.details["stand_ins"]) == ({}, {"beta": "3/2"})
    assert report.claim("cocoercive").verdict == "refuted"


def test_a_constant_operator_allows_every_step():
    assert verdicts(forward_backward(affine([[0]]), "1e30"), 1)["parameters"] == "proved"


def test_a_supplied_constant_on_the_edge_holds():
    B = affine([[1, 0], [0, 0]])
    for beta, due in ((1, "proved"), ("1.001", "refuted")):
        report = certify.check(forward_backward(B, 1, constants={"beta": beta}), 1)
        assert report.claim("constants").verdict == due
    assert "constants" not in verdicts(forward_backward(B, 1), 1)


def test_a_sequence_is_compared_with_its_very_next_term():
    parts = {"A": [[1]], "B": [[1]], "C": WHOLE, "Q": WHOLE}
    document = problem("alternating-cq", parts, {"gamma": "(1 + abs(k - 1))/4"}, [1], [0])
    assert verdicts(document, 1)["parameters"] == "refuted"  # 1/2, 1/4, 1/2


def slacks(operator, x, y, known=None):
    with Flint():
        found = inclusion("", built(operator, 1), vector([x]), vector([y]), known)
        return [relation.slack for relation in found]


def test_membership_in_a_normal_cone():
    cone = {"type": "normal-cone", "set": {"type": "box", "lower": [0], "upper": [1]}}
    assert [slacks(cone, 1, 5), slacks(cone, 1, "-1/2")] == [[0], [Flint().number("-1/4")]]


def test_a_kink_that_may_not_be_convex_has_no_prox_to_test_with():
    terms = [{"type": "l1"}, {"type": "formula", "value": "-abs(x1 - 1)"}]
    operator = {"type": "subdifferential", "function": {"type": "sum", "functions": terms}}
    for known in (None, lambda: None):
        with pytest.raises(Missing):
            slacks(operator, 0, 0, known)


def test_a_nonexpansive_part_has_xi_0():
    shrink = {"type": "prox", "function": {"type": "l1"}}
    for S in (shrink, {"type": "relaxation", "alpha": 2, "operator": shrink}):
        assert certify.check(with_S(S), 1).constants["xi"] == "0"


def test_a_pair_away_from_the_origin_shows_that_there_is_no_eta():
    parts = {"F": formula("9 + abs(x1 - 5)"), "C": {"type": "box", "lower": [4], "upper": [6]}}
    document = problem("gradient-projection", parts, {"mu": "1/9"}, [4])
    witness = certify.check(document, 1).claim("strongly-monotone").witness
    (a,), (b,) = ([*map(Fraction, point)] for point in witness["points"])
    assert Fraction(witness["left"]) == (abs(a - 5) - abs(b - 5)) * (a - b) <= 0
    assert "some η > 0" in witness["statement"] and witness["right"] == "0"


def test_a_range_is_worded_from_its_larger_side():
    witness = certify.check(forward_backward(affine([[1]]), 2), 1).claim("parameters").witness
    assert witness["statement"] == "2β > γ"


@pytest.mark.parametrize(("slope", "xi"), [("-exp(1)/exp(1)", 0), ("-3*exp(1)/exp(1)", "1/2")])
def test_xi_of_an_enclosed_matrix_is_just_above_the_least(slope, xi):
    report = certify.check(with_S(affine([[slope]])), 1)
    assert 0 <= Fraction(report.constants["xi"]) - Fraction(xi) < 1e-6
    assert report.claim("parameters").verdict == "proved"


@pytest.mark.parametrize("gamma", ["sqrt(2)", "(9/4)*sqrt(2)*sqrt(2)/2", "sqrt(2)*sqrt(2)"])
def test_a_stand_in_for_beta_is_the_same_in_both_arithmetics(gamma):
    report = certify.check(forward_backward(affine([[-1]]), gamma, solution={"x": [0]}), 1)
    assert certify.verify(report).truthful
    assert 0 < 2 * float(Fraction(report.details["stand_ins"]["beta"])) - parse(gamma, ())() < 1e-9
