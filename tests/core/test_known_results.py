"""Iterates and slacks from an independent implementation, and published figures."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import certify
from tests.core.support import (
    PROBLEMS,
    dot,
    ends,
    exact_iterates,
    example,
    fractions,
    minus,
    verdicts,
)

EXPECTED = json.loads(Path(__file__).with_name("expected.json").read_text())
AFIRO = Path(__file__).parents[3] / "shared" / "field" / "afiro.json"


@pytest.mark.parametrize("name", EXPECTED)
def test_exact_iterates(name):
    due = [{key: fractions(v) for key, v in state.items()} for state in EXPECTED[name]["iterates"]]
    assert exact_iterates(name, len(due) - 1) == due


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize(
    ("arithmetic", "error"), [("float", 1e-11), ("mp", 1e-35), ("ball", 1e-38)]
)
def test_the_other_arithmetics_agree(name, arithmetic, error):
    due = EXPECTED[name]["iterates"]
    last = certify.run(name, len(due) - 1, arithmetic, digits=40).iterates[-1]
    for key, values in due[-1].items():
        for found, exact in zip(last[key], fractions(values), strict=True):
            low, high = [Fraction(found)] * 2 if arithmetic == "float" else ends(found)
            assert max(abs(low - exact), abs(high - exact)) <= 10 * error
            assert arithmetic != "ball" or low <= exact <= high


@pytest.mark.parametrize("name", [n for n in EXPECTED if "fejer_slack_per_step" in EXPECTED[n]])
def test_least_fejer_slack(name):
    slacks = fractions(EXPECTED[name]["fejer_slack_per_step"])
    for steps in range(1, len(slacks) + 1):
        result = certify.check(name, steps).claim("fejer")
        assert (Fraction(result.slack), result.checked) == (min(slacks[:steps]), steps)


@pytest.mark.parametrize("name", PROBLEMS)
def test_two_hundred_steps_leave_nothing_undecided(name):
    due = EXPECTED.get(name, {"verdict": "proved"})
    report = certify.check(name, 200)
    found = {claim.id: claim.verdict for claim in report.claims}
    assert report.verdict == due["verdict"]
    assert "undecided" not in found.values()
    assert all(found[id] == "refuted" for id in due.get("refuted_at_least", ()))


@pytest.mark.parametrize("name", [n for n in EXPECTED if EXPECTED[n]["verdict"] == "proved"])
def test_a_solution_is_found_when_none_is_given(name):
    assert set(verdicts(example(name, solution=None), 3).values()) == {"proved"}


@pytest.mark.parametrize("name", ["saddle", "tie", "haugazeau-spiral", "ghsd-ball", "nonmonotone"])
def test_the_true_orbit_is_checked_without_rounding(name):
    report = certify.check(name, 30, orbit=True)
    assert (report.verdict, report.details["true_orbit_steps"]) == ("proved", 30)


@pytest.mark.parametrize(
    ("name", "solution"),
    [
        ("nash-cournot", ["-140/193", "155/193", "18/25", "-13/15", "1/5"]),
        ("braess", ["2", "2", "2"]),
        ("farmer", ["170", "80", "250"] * 3),
    ],
)
def test_published_solutions(name, solution):
    assert certify.check(name, 1).details["solution"]["x"] == solution


def test_nash_cournot_step_and_range():
    due = ["-187195/988428", "137245/82369", "499/800", "23/800", "44/49"]
    assert exact_iterates("nash-cournot", 1)[1]["x"] == fractions(due)
    assert (
        verdicts(example("nash-cournot", parameters={"lambda": 0.3442}))["parameters"] == "proved"
    )
    assert (
        verdicts(example("nash-cournot", parameters={"lambda": 0.3443}))["parameters"] == "refuted"
    )


def test_five_firms():
    near = [
        36.93251081573577,
        41.81814166043762,
        43.70657852227421,
        42.65923974330512,
        39.178952516625,
    ]
    found = map(ends, certify.check("cournot-five-firms", 1).details["solution"]["x"])
    for (low, high), value in zip(found, near, strict=True):
        assert high - low < Fraction(1, 10**30) and abs(low - value) < 1e-12
    quoted = example("cournot-five-firms", solution={"x": [36.912, 41.842, 43.705, 42.665, 39.182]})
    assert {id for id, v in verdicts(quoted, 2).items() if v != "proved"} == {"solution"}
    assert verdicts(quoted, 2)["solution"] == "refuted"


def test_the_farmer_follows_the_log_of_pysp():
    log = {0: 113494.4444, 1: 113107.2221, 7: 111364.466, 12: 108513.5347, 33: 108897.5679}
    states = exact_iterates("farmer", 33)
    assert all(
        abs(dot([150, 230, 260], states[k]["x"][:3]) - cost) < 5e-4 for k, cost in log.items()
    )


@pytest.mark.skipif(not AFIRO.exists(), reason="the AFIRO data are not distributed with Fejer")
def test_afiro_is_projected_exactly():
    start, end = (state["x"] for state in exact_iterates(AFIRO, 1))
    region = certify.load(AFIRO).document["problem"]["S"]["set"]
    rows = zip(region["matrix"], region["rhs"], strict=True)
    assert all(dot(fractions(map(str, row)), end) <= Fraction(str(bound)) for row, bound in rows)
    assert abs(dot(minus(end, start), minus(end, start)) - Fraction("176134.2")) < 0.1
    assert certify.run(AFIRO, 1).iterates[1]["x"] == pytest.approx([*map(float, end)], abs=1e-8)


def test_the_spiral_needs_balls():
    enclosed = certify.run("haugazeau-spiral", 200, "ball", digits=30).iterates
    precise = certify.run("haugazeau-spiral", 200, "mp", digits=700).iterates
    for real, value in zip(enclosed[-1]["x"], precise[-1]["x"], strict=True):
        low, high = ends(real)
        assert low <= Fraction(value) <= high and high - low <= Fraction(1, 10**29)
    with pytest.raises(certify.BadInput, match=r"step 13: .*--arithmetic ball"):
        certify.run("haugazeau-spiral", 200, "exact")


def test_the_limit_of_an_affine_orbit():
    # The skew example reaches its limit in one step, though the given solution is another point.
    assert certify.check("tie", 1).details["limit"] == {"x": ["3/2", "3/2"], "y": ["3/2", "-3/2"]}
    assert "limit" not in certify.check("saddle-unelicited", 1).details


def test_the_control_window_is_reported():
    assert certify.check("ghsd-cyclic", 1).constants["s"] == "5"
    assert certify.check("ghsd-sequential", 1).constants["s"] == "1"
