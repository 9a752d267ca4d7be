"""A method that is not bundled takes one file, and every command serves it."""

import json
from fractions import Fraction as F

import numpy as np
import pytest

import certify
from certify.cli import main
from certify.commands.fixtures import random_problem
from certify.testing import read_cases
from refimpl.methods import BUNDLED
from tests.methods.support import GAME, GOLDEN_RATIO, SQUARE, failing, indicator, quadratic, table

PROBLEM = """
[problem]
F = { type = "affine", matrix = [[0, 1], [-1, 0]], offset = ["-1/2", "1/3"] }
g = { type = "indicator", set = { type = "box", lower = 0, upper = 1 } }
[parameters]
lambda = 0.75
[start]
x = [1, 1]
"""


def golden_step(x, xbar, phi=(1 + 5**0.5) / 2):
    xbar = ((phi - 1) * x + xbar) / phi
    return np.clip(xbar - 0.75 * np.array([x[1] - 1 / 2, 1 / 3 - x[0]]), 0, 1), xbar, x


def fejer(*arguments):
    with pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return ended.value.code


def test_one_file_and_three_commands(tmp_path):
    file, trace, saved = (tmp_path / name for name in ("golden.toml", "x.csv", "cases.json"))
    file.write_text(GOLDEN_RATIO + PROBLEM, "utf-8")
    for phi, code in (((1 + 5**0.5) / 2, 0), (1.6, 1)):
        states = [(np.ones(2),) * 3]
        while len(states) < 30:
            states.append(golden_step(*states[-1][:2], phi))
        np.savetxt(trace, [state[0] for state in states], delimiter=",")
        assert fejer("audit", file, trace) == code
    assert fejer("check", file) == fejer("fixtures", file, "--count", 6, "-o", saved) == 0
    file.unlink()
    assert fejer("verify", saved) == 0
    for case in json.loads(saved.read_text("utf-8"))["groups"][0]["cases"]:
        found = golden_step(*(np.array(case["input"][name]) for name in ("x", "xbar")))
        assert abs(np.array(found) - [*case["nearest"].values()]).max() <= case["tolerance"]


def test_a_report_holds_the_method_of_another_file_and_stands_alone(tmp_path):
    (tmp_path / "golden.toml").write_text(GOLDEN_RATIO, "utf-8")
    (tmp_path / "game.toml").write_text('algorithm = "golden.toml"\n' + PROBLEM, "utf-8")
    report = json.loads(json.dumps(certify.check(tmp_path / "game.toml", 4).to_json()))
    (tmp_path / "golden.toml").unlink()
    assert report["problem"]["method"] == table(GOLDEN_RATIO) | {"name": "golden"}
    assert certify.verify(report).truthful
    report["problem"]["method"]["step"] = report["problem"]["method"]["step"].replace(
        "- lambda", "+ lambda"
    )
    assert not certify.verify(report).truthful


def test_a_saved_report_outlives_a_change_of_the_bundled_method():
    report = certify.check("tseng", 3).to_json()
    report["problem"]["method"] = report["problem"]["method"] | {"title": "An older title"}
    assert certify.verify(report).truthful


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_fixtures_write_a_number_as_a_number_and_keep_the_invariant(tmp_path, suffix):
    made = certify.fixtures("fista", 10, orbit=3)
    for case in made.cases:
        t = case["input"]["t"]
        assert t >= (case["k"] + 2) / 2
        assert case["nearest"]["t"] == pytest.approx((1 + (1 + 4 * t * t) ** 0.5) / 2, rel=1e-15)
    made.save(tmp_path / f"fista{suffix}")
    assert certify.verify(tmp_path / f"fista{suffix}").truthful
    made.cases[1]["nearest"]["t"] += 1e-9
    assert not certify.verify(made).truthful


def test_fixtures_test_numpy_code_with_a_number_in_its_state():
    def step(x, t):
        slope = np.array([[2, 1], [1, 2]]) @ x - [4, 0.5]
        while True:
            u = x - t * slope
            d = np.sign(u) * np.maximum(abs(u) - t, 0) - x
            if t * (d @ [[2, 1], [1, 2]] @ d) <= d @ d:
                return x + d, t
            t = t / 2

    made = certify.fixtures("backtracking", 8)
    assert certify.verify(made).truthful
    for case in read_cases(made):
        case.check(step)


@pytest.mark.parametrize("arithmetic", ["float", "mp", "exact", "ball"])
def test_a_run_with_a_number_is_verified(arithmetic):
    saved = certify.run("backtracking", 3, arithmetic).to_json()
    assert F(saved["iterates"][3]["t"]) == F(1, 2)
    assert certify.verify(saved).truthful


def test_list_and_html_know_the_bundled_methods(tmp_path, capsys):
    assert fejer("list", "--json") == 0
    listed = {own["name"]: own for own in json.loads(capsys.readouterr().out)["algorithms"]}
    assert listed["admm"]["state"] == ["z", "u"] and "prox_f" in listed["admm"]["method"]["step"]
    assert fejer("check", "admm", "--steps", 4, "--html", tmp_path / "admm.html") == 0
    assert "\nu_next = u + K(x) - z_next\n" in (tmp_path / "admm.html").read_text("utf-8")


HEAVY_BALL = {
    "parts": {"f": {"is": "function", "smooth": "L", "strongly-convex": "mu"}},
    "state": ["x", "old"],
    "start": {"old": "x"},
    "step": [
        "x_next = x - 4/(sqrt(L) + sqrt(mu))^2*grad_f(x)"
        " + ((sqrt(L) - sqrt(mu))/(sqrt(L) + sqrt(mu)))^2*(x - old)",
        "old_next = x",
    ],
    "solution": "grad_f(x_star) = 0",
    "claims": {"id": "monotone", "formula": "f(x_next) <= f(x)"},
}
ADAPTIVE = {  # Malitsky and Mishchenko, Adaptive gradient descent without descent
    "parts": {"f": "function"},
    "state": ["x", "old", "lambda", "theta"],
    "start": {"old": "x + grad_f(x)/100", "lambda": "1/100", "theta": 100},
    "step": """
        change = norm(grad_f(x) - grad_f(old))
        lambda_next = min(sqrt(1 + theta)*lambda, norm(x - old)/(2*change))
        x_next = x - lambda_next*grad_f(x)
        theta_next = lambda_next/lambda
        old_next = x
    """,
    "invariant": ["lambda > 0"],
    "solution": "grad_f(x_star) = 0",
    "claims": {"formula": "sq(x_next - x_star) <= sq(x0 - x_star)"},
}
REFLECTED = {  # Malitsky, Projected reflected gradient methods
    "parts": {"F": {"is": "operator", "monotone": True, "lipschitz": 1}, "C": "set"},
    "parameters": ["gamma"],
    "state": ["x", "y"],
    "start": {"y": "x"},
    "step": "x_next = P_C(x - gamma*F(y))\ny_next = 2*x_next - x",
    "invariant": "x in C",
    "solution": "-F(x_star) in N_C(x_star)",
    "require": "0 < gamma < sqrt(2) - 1",
}
BOWL = {"f": quadratic([[1, 0], [0, 25]], [1, 0])}


@pytest.mark.parametrize(
    ("method", "parts", "parameters", "failures"),
    [
        (HEAVY_BALL, BOWL, {}, {"monotone": "refuted"}),  # its first step overshoots
        (ADAPTIVE, BOWL, {}, {}),
        (REFLECTED, {"F": GAME, "C": SQUARE}, {"gamma": 0.4}, {}),
        (REFLECTED, {"F": GAME, "C": SQUARE}, {"gamma": 0.42}, {"parameters": "refuted"}),
        (table(GOLDEN_RATIO), {"F": GAME, "g": indicator(SQUARE)}, {"lambda": 0.8}, {}),
    ],
)
def test_methods_from_the_literature(method, parts, parameters, failures):
    document = {
        "method": method,
        "problem": parts,
        "parameters": parameters,
        "start": {"x": [1, 1]},
    }
    report = certify.check(document, 6)
    assert failing(report) == failures and certify.verify(report).truthful
    assert certify.verify(certify.fixtures(document, 4)).truthful


@pytest.mark.parametrize("name", BUNDLED)
def test_a_random_problem_meets_the_theorem(name):
    assert failing(certify.check(random_problem(name, 2), 3)) == {}


def test_a_method_file_gets_random_problems_that_stand_alone(tmp_path):
    (file := tmp_path / "golden.toml").write_text(GOLDEN_RATIO, "utf-8")
    first, second = (random_problem(file, 3, seed) for seed in (0, 1))
    file.unlink()
    assert first["problem"] != second["problem"] and failing(certify.prove(first)) == {}
