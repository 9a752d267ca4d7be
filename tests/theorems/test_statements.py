"""True and false statements about whole classes, with verdicts known from elsewhere."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import certify

STATEMENTS = json.loads((Path(__file__).parent / "statements.json").read_text(encoding="utf-8"))
SMOOTH = {"is": "function", "convex": True, "smooth": "L"}
STRONG = {"is": "function", "strongly-convex": "mu", "smooth": "L"}
UNIT = {"parameters": {"gamma": 1}, "constants": {"L": 1}}
GAP = "f(x_next) - f(x_star)"


def gradient(formula, f=SMOOTH, require=("0 < gamma*L <= 1",), values=None, **claim):
    method = {
        "parts": {"f": f},
        "parameters": ["gamma"],
        "state": ["x"],
        "step": "x_next = x - gamma*grad_f(x)",
        "solution": ["grad_f(x_star) = 0"],
        "require": list(require),
    }
    claim = {key.rstrip("_"): value for key, value in claim.items()}
    return {
        "method": method,
        "claims": [{"id": "mine", "formula": formula, **claim}],
        **(values or {}),
    }


def assert_check_confirms(claim):
    report = certify.check(claim.witness["problem"], steps=claim.witness["step"] + 1)
    assert all(c.verdict == "proved" for c in report.claims if c.role == "hypothesis")
    assert report.claim(claim.id).witness["step"] == claim.witness["step"]


@pytest.mark.parametrize(
    "statement", STATEMENTS, ids=lambda s: f"{s['file']['algorithm']}-{s['claim']}"
)
def test_each_statement_gets_its_verdict(statement):
    report = certify.prove(
        statement["file"], steps=statement.get("steps"), claims=statement["claim"]
    )
    claim = report.claim(statement["claim"])
    assert (claim.verdict, claim.scope) == (statement["verdict"], "class")
    assert report.constants.get("c") == statement.get("c")
    if claim.verdict == "refuted":
        assert_check_confirms(claim)
    assert certify.verify(json.loads(json.dumps(report.to_json()))).truthful


def test_the_bound_of_drori_and_teboulle_is_exact():
    theorem = gradient(f"{GAP} <= c*sq(x0 - x_star)", values=UNIT, from_=4, sharpest="c")
    assert certify.prove(theorem, steps=5).constants == {"c": "1/22"}


@pytest.mark.parametrize(
    ("theorem", "steps"),
    [
        (gradient(f"{GAP} <= (1 - 1e-9)*sq(x0 - x_star)/10", values=UNIT, from_=1), 2),
        (
            gradient(
                f"{GAP} <= f(x) - f(x_star) - (1 + 1e-9)*gamma/2*sq(grad_f(x))",
                {"is": "function", "smooth": "L"},
            ),
            None,
        ),
        (
            {
                "algorithm": "proximal-point",
                "claims": [
                    {
                        "id": "mine",
                        "formula": "sq(x_next - x_star) + (1 + 1e-9)*sq(x_next - x) "
                        "<= sq(x - x_star)",
                    }
                ],
            },
            None,
        ),
        (
            {
                "algorithm": "tseng",
                "parameters": {"gamma": "1/2"},
                "constants": {"L": 1},
                "claims": [
                    {
                        "id": "mine",
                        "formula": "sq(x_next - x_star) + 0.750000001*sq(y - x) <= sq(x - x_star)",
                    }
                ],
            },
            None,
        ),
    ],
)
def test_a_tight_claim_that_is_made_false_by_a_hair_is_never_proved(theorem, steps):
    assert certify.prove(theorem, steps=steps, claims="mine", seconds=2).verdict != "proved"


def test_a_linear_rate_holds_for_every_k_and_every_parameter():
    theorem = gradient(
        "sq(x - x_star) <= (1 - gamma*mu)^k*sq(x0 - x_star)",
        STRONG,
        ["0 < gamma*L <= 1", "mu < L"],
        potential="sq(x - x_star)/(1 - gamma*mu)^k",
    )
    assert certify.prove(theorem).verdict == "proved"


def test_the_best_contraction_of_a_norm_is_that_of_a_quadratic():
    values = {"parameters": {"gamma": "1/4"}, "constants": {"L": 3, "mu": 1}}
    theorem = gradient(
        "norm(x_next - x_star) <= c*norm(x - x_star)", STRONG, values=values, sharpest="c"
    )
    assert certify.prove(theorem).constants == {"c": "3/4"}  # max(|1 - γμ|, |1 - γL|)


def test_an_irrational_best_constant_is_a_pair():
    """The identity is 1-Lipschitz, so the best c is 1/√2."""
    method = {
        "parts": {"A": {"is": "operator", "lipschitz": 1}},
        "state": ["x"],
        "step": "x_next = A(x)",
        "solution": ["A(x_star) = x_star"],
    }
    claim = {"formula": "norm(x_next - x_star) <= c*sqrt(2*sq(x - x_star))", "sharpest": "c"}
    report = certify.prove({"method": method, "claims": [claim]})
    low, high = map(Fraction, report.constants["c"])
    assert 2 * low**2 < 1 < 2 * high**2 and high - low < 1e-5
    assert certify.verify(report).truthful


def test_a_range_that_is_too_wide_is_refuted_inside_it():
    claim = certify.prove(
        gradient("sq(x_next - x_star) <= sq(x - x_star)", require=["0 < gamma*L < 3"])
    ).claims[0]
    assert_check_confirms(claim)
    problem = claim.witness["problem"]
    assert Fraction(problem["parameters"]["gamma"]) * Fraction(problem["constants"]["L"]) > 2
    assert problem["problem"]["f"]["type"] == "quadratic" and len(problem["start"]["x"]) == 1


def test_a_failure_that_no_run_reaches_is_undecided():
    """It fails from a state with old ≠ x, but every run keeps the two equal."""
    method = {
        "parts": {"T": {"is": "operator", "nonexpansive": True}},
        "state": ["x", "old"],
        "start": {"old": "x"},
        "step": "x_next = T(x)\nold_next = T(old)",
        "claims": [{"formula": "sq(x - old) <= 0"}],
    }
    assert certify.prove({"method": method}, seconds=1).verdict == "undecided"
    assert certify.prove({"method": method}, steps=2).verdict == "proved"


def test_the_search_ends_at_its_limit_and_reports_progress():
    heard = []
    claim = certify.prove(
        "fista", for_class=True, claims="rate", seconds=0.01, progress=heard.append
    ).claims[0]
    assert claim.verdict == "undecided" and "limit of 0.01 seconds" in claim.reason and heard


def test_a_suggested_weight_is_used_where_there_is_a_choice():
    def weights(**hint):
        claim = {"id": "mine", "formula": "sq(x_next - x_star) <= 4*sq(x - x_star)", **hint}
        report = certify.prove({"algorithm": "proximal-point", "claims": [claim]}, claims="mine")
        return report.claims[0].certificate["proofs"][0]["terms"][0]["weight"]

    assert weights(weights=["17*gamma/5"]) == "17*gamma/5" != weights()


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"parameters": {"gamma": 2}, "constants": {"L": 1}}, "no problem meets"),
        ({"constants": {"L": 0}}, "no problem meets"),
        ({"parameters": {"gamma": "1/(k + 2)"}}, "do not depend on k"),
        ({"parameters": {"gama": 1}}, "gamma"),
    ],
)
def test_a_theorem_about_nothing_is_bad_input(more, words):
    with pytest.raises(certify.BadInput, match=words):
        certify.prove({"algorithm": "tseng", **more})


def test_a_stationary_point_of_a_concave_function_refutes_nothing():
    method = {
        "parts": {"g": {"is": "function", "smooth": 3}},
        "state": ["x"],
        "step": "x_next = prox_g(x, 1)",
        "claims": [{"formula": "g(x_next) + sq(x_next - x)/2 <= g(x)"}],  # by definition
    }
    assert certify.prove({"method": method}, seconds=0.5).verdict != "refuted"


def test_an_invariant_is_named_as_an_assumption_and_must_leave_room_for_a_start():
    def theorem(power):
        method = {
            "parts": {"B": {"is": "operator", "strongly-monotone": 1}},
            "state": ["x"],
            "step": "x_next = J_B(x, 1)",
            "solution": ["0 in B(x_star)"],
            "invariant": [f"sq(x - x_star) <= sq(x0 - x_star)/4^{power}"],
        }
        return {"method": method}

    report = certify.prove(theorem("k"))
    assert report.verdict == "proved" and "Assumed of the start" in " ".join(report.notes)
    with pytest.raises(certify.BadInput, match="needed at k = 0"):
        certify.prove(theorem("(k + 1)"))
