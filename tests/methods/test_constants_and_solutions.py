"""What is computed from a method's declarations when the file does not give it."""

from fractions import Fraction as F

import pytest

import certify
from refimpl.methods import bundled
from tests.core.support import affine, ball, example
from tests.methods.support import SQUARE, failing, indicator, quadratic

# The largest eigenvalue is (3 + √5)/2, and its reciprocal is 0.381966011250105151...
GOLDEN = {"f": quadratic([[2, 1], [1, 1]], [1, 1])}


def changed(name, **keys):
    return {"algorithm": None, "method": dict(bundled(name).table) | keys}


@pytest.mark.parametrize(
    ("gamma", "verdict"), [("0.38196601125010515", "proved"), ("0.38196601125010516", "refuted")]
)
def test_a_step_size_at_the_end_of_its_range_is_held_against_the_true_constant(gamma, verdict):
    document = example("proximal-gradient", problem=GOLDEN, parameters={"gamma": gamma})
    report = certify.check(document, 2)
    L = F(report.constants["L"])
    assert report.claim("parameters").verdict == verdict and L * L - 3 * L + 1 >= 0


def test_a_range_that_fails_only_with_a_loose_bound_is_not_refuted():
    # The slope of sin(x)/2 + sin(√2 x)/2 comes near (1 + √2)/2, but no search finds where.
    B = {"type": "formula", "components": ["2*x1 + sin(x1)/2 + sin(1000 + sqrt(2)*x1)/2"]}
    parts = {"A": affine([[1]]), "B": B}
    document = example("tseng", problem=parts, start={"x": [1]})
    L = F(certify.check(document, 1).constants["L"])
    report = certify.check(document | {"parameters": {"gamma": str(1 / L)}}, 1)
    assert report.claim("parameters").verdict != "refuted"


def test_a_norm_whose_square_is_rational_may_end_the_range():
    parts, tie = {"K": [[1, 1, 0], [0, 0, 1]]}, {"mu": "1/2"}  # ‖K‖² = 2
    assert (
        failing(certify.check(example("linearized-admm", problem=parts, parameters=tie), 3)) == {}
    )
    beyond = example("linearized-admm", problem=parts, parameters={"mu": "1/2 + 1e-90"})
    assert failing(certify.check(beyond, 1))["parameters"] == "refuted"


def test_any_positive_constant_serves_a_linear_function_or_a_constant_operator():
    parts = {"f": {"type": "linear", "vector": [1, -2]}, "g": indicator(SQUARE)}
    assert (
        failing(
            certify.check(example("proximal-gradient", problem=parts, parameters={"gamma": 99}), 3)
        )
        == {}
    )
    still = example("davis-yin", problem={"C": affine([[0, 0], [0, 0]])}, parameters={"t": "1.99"})
    assert failing(certify.check(still, 3)) == {}


def test_a_constant_that_does_not_exist_is_not_reported():
    document = example("davis-yin", problem={"C": affine([[0, 1], [-1, 0]])})
    for report in (certify.check(document, 3), certify.prove(document)):
        assert report.claim("cocoercive").verdict == "refuted" and "beta" not in report.constants


def test_a_step_may_use_a_constant():
    method = changed("proximal-gradient", step="x_next = prox_g(x - grad_f(x)/L, 1/L)")
    computed, given = (example("proximal-gradient", **method, constants=c) for c in ({}, {"L": 6}))
    assert (
        certify.run(computed, 3, "exact").iterates
        == certify.run("proximal-gradient", 3, "exact").iterates
    )
    assert certify.run(given, 1, "exact").iterates[1] == {"x": ["-1", "9/4"]}


def test_an_irrational_start_is_enclosed_in_each_arithmetic():
    method = changed("popov", start={"y": "P_C(x)"})
    document = example("popov", **method, problem={"C": ball([0, 0], 1)})
    low, high = map(F, certify.run(document, 1, "ball", 200).iterates[0]["y"][0])
    assert 2 * low**2 < 1 < 2 * high**2 and high - low < F(1, 10**199)
    assert certify.verify(certify.check(document, 2)).truthful
    assert certify.verify(certify.fixtures(document, 3)).truthful


def test_a_parameter_that_depends_on_k_runs_but_is_outside_the_theorem():
    steep = {"A": affine([[10, 0], [0, 10]])}
    report = certify.check(
        example("proximal-point", problem=steep, parameters={"gamma": "100^(k-1)"}), 3
    )
    assert failing(report) == {"parameters": "undecided", "rate": "refuted"}
    assert report.claim("rate").witness["step"] == 1


@pytest.mark.parametrize(
    ("name", "solution"),
    [
        ("fista", {"x": ["3/2", "0"]}),  # ∇f = (−1, 1) there
        ("admm", {"z": ["0", "-3"], "u": ["-1/2", "-1/2"], "x": ["2", "2", "-1"]}),
        ("dykstra", {"x": ["3/5", "1/5"], "p": ["0", "0"]}),  # (2, 3) − 7/5 (1, 2)
        ("davis-yin", {"z": ["11/8", "1/4"], "b": ["3/4", "0"], "x": ["1", "1/4"]}),
        ("relaxed-decoupling", {"x": ["1", "0"], "y": ["0", "-1"]}),
    ],
)
def test_the_solution_is_computed_from_its_inclusions(name, solution):
    assert certify.check(name, 1).details["solution"] == solution


def test_a_game_on_a_ball_has_an_enclosed_solution():
    assert failing(certify.check(example("popov", problem={"C": ball([2, 2], 1)}), 3)) == {}


def test_a_problem_without_a_solution_proves_no_claim_about_one():
    apart = example("adaptive-cq", problem={"Q": {"type": "box", "lower": 7, "upper": 8}})
    assert failing(certify.check(apart, 3)).keys() == {"solution", "fejer"}


def test_the_result_alone_may_be_given():
    assert failing(certify.check(example("admm", solution={"x": [2, 2, -1]}), 2)) == {}
    assert "solution" in failing(certify.check(example("admm", solution={"x": [2, 2, 1]}), 2))


def test_a_tie_is_settled_by_the_theorem_only_where_its_hypotheses_hold():
    # Both sides of `fejer` are equal for a rotation. π keeps square roots from settling it.
    def fejer(drift):
        A = affine([[drift, 1], [-1, 0]], ["pi", 0])
        return certify.check(example("proximal-point", problem={"A": A}), 1).claim("fejer")

    assert (fejer(0).verdict, fejer(0).by) == ("proved", "property")
    assert fejer("-1e-9000").verdict == "undecided"


def test_an_invariant_that_a_later_step_breaks_is_not_proved():
    def state(bound):
        method = changed("fista", invariant=[f"t <= {bound}"], claims=[])
        return certify.prove(example("fista", **method)).claim("state").verdict

    assert [state(2), state(1000)] == ["refuted", "undecided"]


@pytest.mark.parametrize(
    ("t_next", "verdict"),
    [
        ("min(t, 1/(1 + sq(x)))", "proved"),
        ("if(k < 50, t, 0)", "undecided"),
        ("t*sq(x - x0)", "refuted"),
    ],
)
def test_a_step_size_stays_positive_by_the_signs_of_its_formula(t_next, verdict):
    method = changed("backtracking", step=f"x_next = x/2\nt_next = {t_next}", claims=[])
    assert certify.prove(example("backtracking", **method)).claim("state").verdict == verdict


def test_a_parameter_may_be_a_formula_in_a_constant_that_the_report_then_holds():
    report = certify.check(example("fista", problem=GOLDEN, parameters={"gamma": "1/L"}), 2)
    assert failing(report) == {} and report.claim("parameters").slack == "0"
    assert report.problem["constants"] == report.constants and certify.verify(report).truthful
    given = example("proximal-gradient", parameters={"gamma": "1/(2*L)"}, constants={"L": 3})
    assert certify.run(given, 1, "exact").iterates[1] == {"x": ["-1", "9/4"]}


def test_a_step_size_that_is_too_long_by_its_rounding_is_told_so():
    report = certify.check(
        example("fista", problem=GOLDEN, parameters={"gamma": 0.3819660112501052}), 2
    )
    assert failing(report) == {"parameters": "refuted"}
    assert any("rounding of the data" in note for note in report.notes)
