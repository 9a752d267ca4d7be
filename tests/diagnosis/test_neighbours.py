"""Runs of other methods and conventions, of which the trace shows only x."""

import numpy as np
import pytest

import certify

RANDOM = np.random.default_rng(5)
A, b, START = RANDOM.normal(size=(6, 4)), RANDOM.normal(size=6), RANDOM.normal(size=4) * 3


def lasso(algorithm):
    f, g = {"type": "least-squares", "matrix": A, "rhs": b}, {"type": "l1", "weight": 0.5}
    parts = {"f": f, "g": g}
    if algorithm == "forward-backward":
        parts = {"A": {"type": "subdifferential", "function": g}}
        parts["B"] = {"type": "affine", "matrix": A.T @ A, "offset": -A.T @ b}
    given = {"parameters": {"gamma": 0.03}, "start": {"x": START}}
    return {"algorithm": algorithm, "problem": parts, **given}


def momenta(following=lambda t: (1 + np.sqrt(1 + 4 * t * t)) / 2):
    t = [1.0]
    for _ in range(20):
        t.append(following(t[-1]))
    return [(t[k] - 1) / t[k + 1] for k in range(20)]


def accelerated(coefficients, gamma=0.03):
    rows, y = [START], START
    for beta in coefficients:
        v = y - gamma * A.T @ (A @ y - b)
        rows.append(np.sign(v) * np.maximum(abs(v) - gamma / 2, 0))
        y = rows[-1] + beta * (rows[-1] - rows[-2])
    return np.array(rows)


def texts(problem, rows):
    report = certify.audit(problem, rows, claims=["step"])
    return [cause["text"] for cause in report.details["diagnosis"]]


@pytest.mark.parametrize(
    ("algorithm", "rows", "words"),
    [
        ("forward-backward", accelerated(momenta()), "This is another method: FISTA."),
        ("fista", accelerated([0] * 20), "another method: the proximal gradient method"),
        ("fista", accelerated([k / (k + 3) for k in range(20)]), "the momentum k/(k + 3)"),
        ("fista", accelerated(momenta(), float(np.float32(0.03))), "size was rounded to float32"),
    ],
    ids=["fista", "ista", "momentum", "float32"],
)
def test_a_neighbour_is_named(algorithm, rows, words):
    (text,) = texts(lasso(algorithm), rows)
    assert words in text


def test_two_faults_are_found_one_after_the_other():
    rows = accelerated([0, *momenta(lambda t: 1 + np.sqrt(1 + 4 * t * t) / 2)])
    late, misplaced = texts(lasso("fista"), rows)
    assert "This is FISTA with the momentum one step late." in late
    assert "t_next = 1 + sqrt(1 + 4*t^2)/2" in misplaced


def test_a_run_that_overflows_is_diagnosed_up_to_there():
    with np.errstate(all="ignore"):
        rows = accelerated([0] * 200, gamma=30)
    assert np.isnan(rows[-1]).all()
    (text,) = texts(lasso("proximal-gradient"), rows)
    assert "gamma = 30 in place of 0.03" in text


def test_the_x_of_admm_saved_like_its_state():
    x = z = u = np.zeros(4)
    rows = [(x, z, u)]
    for _ in range(10):
        x = np.linalg.solve(A.T @ A + 2 * np.eye(4), A.T @ b + 2 * (z - u))
        z = np.sign(x + u) * np.maximum(abs(x + u) - 0.25, 0)
        rows.append((x, z, u := u + x - z))
    saved = dict(zip("xzu", map(np.array, zip(*rows, strict=True)), strict=True))
    problem = lasso("admm") | {"parameters": {"rho": 2}, "start": {"z": [0] * 4, "u": [0] * 4}}
    problem["problem"]["K"] = 1
    assert certify.audit(problem, saved, claims=["step"]).verdict == "proved"
    report = certify.audit(problem, saved["x"], claims=["step"])
    assert "holds x, and was read as z" in report.details["diagnosis"][0]["text"]
