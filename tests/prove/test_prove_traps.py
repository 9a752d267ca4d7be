"""Inputs on which a rule's side condition matters. None may get the verdict that tempts it."""

from fractions import Fraction

import pytest

import certify
from tests.core.support import (
    IDENTITY,
    affine,
    ball,
    box,
    ends,
    formula,
    halfspace,
    problem,
    projection,
    span,
    variational,
)
from tests.prove.support import (
    CUTTER,
    MONOTONE,
    composition,
    hyperplane,
    of_formula,
    proving,
    relaxation,
)


def test_a_gradient_at_a_repeated_variable_is_not_a_total_derivative():
    # The composition is (x1², -x1²), though the formula is 0 on the diagonal.
    gradient = of_formula("subdifferential", "x1^3/3 - x2^3/3")
    assert proving(composition(formula("x1", "x1"), gradient), MONOTONE).verdict == "refuted"


@pytest.mark.parametrize(
    ("F", "S", "refuted"),
    [
        (IDENTITY, affine([[-1]]), ["self-map"]),
        (formula("x1^2"), formula("x1^2/2"), []),  # neither has its property outside C
    ],
)
def test_proximal_mann_speaks_of_C_though_its_state_may_leave_it(F, S, refuted):
    parts = {"f": variational(F), "C": box([0], [1]), "S": S}
    document = problem("proximal-mann", parts, {"r": 1, "alpha": 0.5}, [1], solution={"x": [0]})
    claims = [claim for claim in certify.prove(document).claims if claim.verdict != "proved"]
    assert [(claim.id, claim.verdict) for claim in claims] == [(id, "refuted") for id in refuted]


def test_a_sign_of_a_sign_need_not_jump():
    parts = {"Q": formula("sign(sign(x1) + 1 + x1)^2"), "L": span([1])}  # Q is 1 everywhere
    report = certify.prove(problem("decoupling-pseudo", parts, {"r": 1, "e": 0}, [0], [0]))
    assert report.claim("continuous").verdict != "refuted"


def test_no_distance_is_given_to_a_solution_that_does_not_exist():
    U = [projection(hyperplane([1, 0], offset)) for offset in (0, 2)]
    document = problem("string-averaging", {"U": U}, {"control": "simultaneous"}, [3, 3])
    assert "distance_to_solution" not in certify.check(document, 2).details


def test_a_set_may_be_flat_along_an_irrational_normal():
    # S is I/2 plus the square of C's normal, so on C it halves.
    S, C = affine([["3/2", "sqrt(2)"], ["sqrt(2)", "5/2"]]), hyperplane([1, "sqrt(2)"], 0)
    parts, rates = {"f": variational(IDENTITY), "C": C, "S": S}, {"alpha": 0.5, "beta": 0.5}
    document = problem("extragradient-mann", parts, rates | {"lambda": 0.25}, [0, 0])
    assert certify.check(document, 1).verdict != "refuted"
    assert certify.prove(document, budget=50).verdict != "refuted"


def test_a_region_may_be_flat_at_an_irrational_height():
    region = {"lower": [0, "sqrt(2)"], "upper": [1, "sqrt(2)"]}  # along it, every slope is 1
    constants = certify.prove({"operator": affine([[1, 0], [0, -5]]), "region": region}).constants
    for name in {"lipschitz", "strongly-monotone", "cocoercive"} & set(constants):
        low, high = ends(constants[name])
        assert low <= 1 <= high
    assert "lipschitz" in constants


def test_a_relaxation_by_an_irrational_zero_fixes_everything():
    identity = relaxation(projection(ball([0, 0], 1)), "sqrt(2) - sqrt(2)")
    assert proving(identity, {"linearly-shrinking": 1}).verdict != "refuted"


def test_a_tiny_weight_still_counts():
    members = [projection(halfspace(normal, 0)) for normal in ([1, 0], [0, 1])]
    mean = {"type": "mean", "operators": members, "weights": ["1e-300", "1 - 1e-300"]}
    report = proving(mean, {"linearly-shrinking": "1/2"})
    assert report.verdict == "refuted"
    assert ends(report.constants["linearly-shrinking"])[0] <= Fraction(1, 10**300)


def test_a_projection_on_an_empty_set_is_bad_input():
    empty = {"type": "polyhedron", "matrix": [[1, 0], [-1, 0]], "rhs": [0, -1]}
    with pytest.raises(certify.BadInput, match="no point"):
        proving(projection(empty), {"nonexpansive": True})


@pytest.mark.parametrize(
    "component",
    [
        "x1*sin(x1)^2",  # it also fixes π/2, from which 1 moves away
        "x1*(1 - (x1^2 - 2)^2/(4 + x1^4))",  # and √2
        "x1 - x1^3*(x1^2 - 1e-8/3)^2/(1 + x1^8)",  # and a point close to 0
    ],
)
def test_a_cutter_toward_one_fixed_point_may_fail_at_another(component):
    assert proving(formula(component), CUTTER, budget=300).verdict != "proved"


@pytest.mark.parametrize(
    "value",
    [
        "sqrt(x1^2 + x2^2 - 1)",
        "(x1^2 + x2^2)^(1/3)",
        "log(exp(x1) + exp(-x2^2))",
        "log(exp(x1) - 1/2)",
        "(abs(x1) - 1)^2",
        "max(x1, -1 - x2^2)^2",
        "-x1*log(x1)",
        "x2*log(x1)",
        "x1^2*log(x1)",
    ],
)
def test_a_near_miss_of_a_convexity_rule_is_not_convex(value):
    assert proving(of_formula("subdifferential", value), MONOTONE, budget=50).verdict != "proved"
