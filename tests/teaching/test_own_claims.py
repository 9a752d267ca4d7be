import re
from fractions import Fraction as F

import pytest

import certify
from tests.core.support import affine, box, example, problem

WEIGHTED = (
    "sq(x - x_star) + w*sq(y - y_star) >= "
    "sq(x_next - x_star) + w*sq(y_next - y_star) + sq(x_next - x) + w*sq(y_next - y)"
)


def own(document, formula, steps=1, **keys):
    claims = [{"id": "mine", "formula": formula, **keys}]
    return certify.check(document | {"claims": claims}, steps).claim("mine")


def halving():
    """x = (3, 4), Sx = x/2, x⁺ = 3x/4 and x* = 0."""
    return problem("mann", {"S": affine([["1/2", 0], [0, "1/2"]])}, {"t": "1/2"}, [3, 4])


def test_the_papers_weight_gives_the_papers_claim():
    result = own(example("saddle"), WEIGHTED, 10, let={"w": "1/(r*(r - e))"})
    assert (result.verdict, result.slack) == (
        "proved",
        certify.check("saddle", 10).claim("fejer").slack,
    )


def test_another_weight_has_a_counterexample():
    result = own(example("saddle"), WEIGHTED, 10, let={"w": 0})
    assert (result.verdict, result.witness["step"]) == ("refuted", 0)
    assert (F(result.witness["left"]), F(result.witness["right"])) == (4, F(27**2 + 1, 169))


@pytest.mark.parametrize(
    ("formula", "verdict", "slack"),
    [
        ("norm(x_next) <= norm(x)", "proved", F(5, 4)),
        ("‖x⁺ − x̄‖² ≤ ⟨x, Sx⟩ + 2", "proved", F(29, 2) - F(225, 16)),
        ("||x||^2 > 25", "refuted", 0),
        ("0 <= t < 1 + k", "proved", F(1, 2)),
        ("x_next = x*(1 - t) + S(x0)/2", "proved", 0),
        ("-x == Sx", "refuted", -F(225, 4)),
        ("max(t, t_next^2) >= abs(-1)", "refuted", -F(1, 2)),
    ],
)
def test_formulas_by_hand(formula, verdict, slack):
    result = own(halving(), formula)
    assert (result.verdict, F(result.slack)) == (verdict, slack)


def test_ties_between_norms_are_decided_and_others_are_not_guessed():
    document = halving() | {"start": {"x": [1, 1]}}
    assert own(document, "norm(2*Sx) >= norm(x)").verdict == "proved"
    assert own(document, "norm(x)^2 = 2").by == "exact"
    assert own(document, "norm(x) > norm(2*Sx)").verdict == "undecided"
    assert own(document, "norm(x) >= sqrt(2) + 1e-3000").verdict != "proved"


def test_an_irrational_claim_leaves_the_others_alone():
    claims = [{"formula": "sqrt(2) > 1"}]
    report = certify.check(example("saddle", claims=claims), 2)
    assert report.claims[:-1] == certify.check("saddle", 2).claims
    assert report.claims[-1].id == "claim-1"


def test_matrices_sets_and_constants():
    parts = {"A": [[3, 4]], "C": box([0, 0], [1, 1]), "Q": box([0], [1])}
    document = problem("cq", parts, {"gamma": "1/25"}, [1, 1])
    assert own(document, "x⁺ = P_C(x − γ*At(A(x) − P_Q(Ax)))", 3).verdict == "proved"
    assert own(document, "λ_A*sq(x) >= sq(Ax)").slack == "1"
    with pytest.raises(certify.BadInput, match=r"claims\[1\].formula: a vector of 1 entries"):
        own(document, "sq(x - Ax) >= 0")


def test_what_a_step_lacks_is_undecided():
    assert "compute g" in own(example("extragradient"), "sq(g) >= 0").reason
    assert "divides by zero" in own(halving(), "1/k >= 0").reason


def test_explain_shows_it_in_the_papers_notation():
    claims = [{"id": "mine", "let": {"d": "x_next - x"}, "formula": "sq(d) <= dot(x, -d)/2"}]
    (line,) = certify.explain(halving() | {"claims": claims}, "mine").lines
    assert line.statement == "⟨x, −d⟩/2 ≥ ‖d‖², where d = x⁺ − x"
    assert (line.left, line.right) == ("25/8", "25/16")


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ({"formula": "sq(x)"}, "expected a comparison"),
        ({"formula": "x >= 0"}, "compare sq(v)"),
        ({"formula": "x*x >= 0"}, "write dot(a, b)"),
        ({"formula": "sq(x + 1) >= 0"}, "cannot be added"),
        ({"formula": "sq(t) >= 0"}, "takes vectors"),
        ({"formula": "sq(1/x) >= 0"}, "cannot divide"),
        ({"formula": "x^2 >= 0"}, "takes numbers"),
        ({"formula": "sq(x - x*) >= 0"}, "x_star"),
        ({"formula": "sq(y) >= 0"}, "x_next"),
        ({"formula": "1 >= "}, "ends where"),
        ({"formula": 3}, "expected text"),
        ({"formula": "1 > 0", "id": "fejer"}, "already a claim"),
        ({"formula": "1 > 0", "id": "a b"}, "no spaces"),
        ({"formula": "1 > 0", "let": {"t": 1}}, "already has a meaning"),
        ({"formula": "1 > 0", "let": {"a": "a"}}, "unknown name"),
        (
            {
                "formula": "1 > 0",
                "let": {"a0": "t"} | {f"a{i + 1}": f"a{i}*a{i}" for i in range(30)},
            },
            "shorten",
        ),
    ],
)
def test_mistakes_are_named_at_load(claim, words):
    with pytest.raises(certify.BadInput, match=rf"claims\[1\].*{re.escape(words)}"):
        certify.load(halving() | {"claims": [claim]})
