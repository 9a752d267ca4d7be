"""`--claims`, and the result that reports give."""

import pytest

import certify
from certify.engine.context import Setting

BOX = {"type": "normal-cone", "set": {"type": "box", "lower": [2], "upper": [9]}}
L1 = {"type": "subdifferential", "function": {"type": "l1"}}


def douglas_rachford(B, u):
    document = {"algorithm": "douglas-rachford", "problem": {"A": BOX, "B": B}, "start": {"x": [5]}}
    return document | {"parameters": {"gamma": "1/2"}, "solution": {"u": [u]}}


@pytest.mark.parametrize("command", [certify.check, certify.prove])
def test_a_report_says_what_was_left_out_and_is_verified(command):
    report = command("saddle-unelicited", claims=["parameters"])
    assert ([c.id for c in report.claims], report.verdict) == (["parameters"], "proved")
    assert "elicited-firm" in report.details["left_out"]
    assert "selected" in report.summary
    assert certify.verify(report).verdict == "proved"
    hidden = report.to_json() | {"left_out": []}
    assert certify.verify(hidden).verdict == "refuted"


def test_a_selected_claim_has_the_verdict_of_the_whole_run():
    for whole in certify.check("haugazeau-ball", 6).claims:
        assert certify.check("haugazeau-ball", 6, claims=whole.id).claims == [whole]


def test_no_solution_is_sought_for_a_claim_that_needs_none(monkeypatch):
    monkeypatch.setattr(Setting, "_candidates", lambda self: pytest.fail("it searched"))
    assert certify.check("haugazeau", 3, claims="displacement").verdict == "proved"


@pytest.mark.parametrize(("claims", "says"), [("fejr", "did you mean 'fejer'"), (",", "at least")])
def test_an_unknown_claim_is_refused(claims, says):
    with pytest.raises(certify.BadInput, match=says):
        certify.check("saddle", claims=claims)


@pytest.mark.parametrize("B", [{"type": "identity"}, L1])
@pytest.mark.parametrize(("u", "verdict"), [(2, "proved"), (3, "refuted"), (1, "refuted")])
def test_douglas_rachford_takes_and_gives_its_shadow(B, u, verdict):
    report = certify.check(douglas_rachford(B, u))  # 2 minimises x²/2 and |x| on [2, 9]
    assert (report.claim("solution").verdict, report.details["result"]) == (verdict, ["2"])
