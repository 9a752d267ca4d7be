"""Wrong runs, written here in plain numpy, are found at their first step and named."""

import numpy as np
import pytest

import certify
from certify.commands.audit.diagnose.mistakes import variants

M, b = np.array([[2.0, 1, 0, 0], [-1, 3, 0, 1], [0, 0, 1, 0], [0, -1, 0, 2]]), [1.0, -2, 3, 0.5]
HEDGING = {
    "algorithm": "decoupling",
    "problem": {
        "T": {"type": "affine", "matrix": M.tolist(), "offset": b},
        "L": {"type": "consensus", "copies": 2},
    },
    "parameters": {"r": 3, "e": 1},
    "start": {"x": [1, 2, 1, 2], "y": [1, -3, -1, 3]},
}


def hedging(r=3, e=1, sign=1, old=False, total=False, sweeps=0, dtype=float):
    x, y = (np.array(HEDGING["start"][name], dtype) for name in "xy")
    rows = [np.append(x, y)]
    for _ in range(25):
        right = y + r * x - np.array(b, dtype)
        x_hat = x if sweeps else np.linalg.solve((M + r * np.eye(4)).astype(dtype), right)
        for _ in range(sweeps):
            x_hat = (right - (M - np.diag(np.diag(M))) @ x_hat) / (r + np.diag(M))
        x_next = np.tile((x_hat[:2] + x_hat[2:]) / (1 if total else 2), 2)
        x, y = x_next, y - sign * (r - e) * (x_hat - (x if old else x_next))
        rows.append(np.append(x, y))
    return np.array(rows)


NORMALS = np.array([[1.0, 2], [-3, 1], [1, 0.25]])
HALVES = [
    {"type": "projection", "set": {"type": "halfspace", "normal": a, "offset": -1}}
    for a in NORMALS.tolist()
]


def onto(i, x):
    a = NORMALS[i]
    return x - max(a @ x + 1, 0) / (a @ a) * a


def descent(control):
    return {
        "algorithm": "ghsd",
        "problem": {"F": {"type": "identity"}, "U": HALVES},
        "parameters": {"lambda": "1/(k+2)", "control": control},
        "start": {"x": [3, 14]},
    }


def descend(T, size=lambda k: 1 / (k + 2)):
    rows = [np.array([3.0, 14])]
    for k in range(25):
        rows.append((1 - size(k)) * T(k, rows[-1]))
    return np.array(rows)


CYCLIC, STRINGS = descent("cyclic"), descent({"type": "strings", "strings": [[1, 2], [3]]})
ANCHORED = {"algorithm": "haugazeau", "problem": {"T": HALVES}, "start": {"x": [3, 14]}}
A, B = np.array([[1.0, 2], [0, 1]]), np.array([[2.0, 0], [1, 1]])
BOX = {"type": "box", "lower": -5, "upper": 5}
SPLIT = {
    "algorithm": "alternating-cq",
    "problem": {"A": A.tolist(), "B": B.tolist(), "C": BOX, "Q": BOX},
    "parameters": {"gamma": 0.1},
    "start": {"x": [4, 1], "y": [0, -2]},
}


def alternate(old=False, gamma=0.1):
    rows = [np.array([4.0, 1, 0, -2])]
    for _ in range(25):
        x, y = np.split(rows[-1], 2)
        x_next = np.clip(x - gamma * A.T @ (A @ x - B @ y), -5, 5)
        y_next = np.clip(y + gamma * B.T @ (A @ (x if old else x_next) - B @ y), -5, 5)
        rows.append(np.append(x_next, y_next))
    return np.array(rows)


def cyclic(k, x):
    return onto(k % 3, x)


CASES = [
    ("parameter", HEDGING, hedging(r=3.7), 0),
    ("parameter", HEDGING, hedging(r=5, e=2.5), 0),
    ("parameter", SPLIT, alternate(gamma=1 / 7)[:, :2], 0),
    ("parameter", CYCLIC, descend(cyclic, lambda k: 0.25), 0),
    ("r-for-r-minus-e", HEDGING, hedging(e=0), 0),
    ("dual-sign", HEDGING, hedging(sign=-1), 0),
    ("dual-sign", HEDGING, hedging(sign=-1)[:, :4], 1),
    ("old-x", HEDGING, hedging(old=True), 0),
    ("old-x", SPLIT, alternate(old=True), 0),
    ("sum-for-mean", HEDGING, hedging(total=True), 0),
    ("sum-for-mean", STRINGS, descend(lambda k, x: onto(1, onto(0, x)) + onto(2, x)), 0),
    ("xn-for-x0", ANCHORED, descend(cyclic, lambda k: 0), 1),
    ("control-off-by-one", CYCLIC, descend(lambda k, x: cyclic(k + 1, x)), 0),
    ("schedule-off-by-one", CYCLIC, descend(cyclic, lambda k: 1 / (k + 3)), 0),
    ("reversed-string", STRINGS, descend(lambda k, x: (onto(0, onto(1, x)) + onto(2, x)) / 2), 0),
    ("missing-first-row", CYCLIC, descend(cyclic)[1:], 0),
    ("swapped-columns", SPLIT, alternate()[:, [0, 1, 3, 2]], 0),
    ("swapped-columns", HEDGING, hedging()[:, [4, 5, 6, 7, 0, 1, 2, 3]], 0),
    ("rounded", HEDGING, hedging().round(6), 0),
    ("inner-solve", HEDGING, hedging(sweeps=3), 0),
    ("inner-solve", HEDGING, hedging(sweeps=10), 0),
]


def causes(report):
    return [cause["id"] for cause in report.to_json().get("diagnosis", [])]


@pytest.mark.parametrize(("id", "problem", "rows", "step"), CASES, ids=[c[0] for c in CASES])
def test_a_planted_mistake(id, problem, rows, step):
    report = certify.audit(problem, rows)
    assert report.claim("step").witness["step"] == step
    assert causes(report)[0] == id
    assert set(causes(report)) <= {id, "parameter", "float32"}  # e = 0 is r for r - e, too


def test_the_fitted_value_is_the_one_typed():
    for rows in (alternate(gamma=1 / 7), alternate(gamma=1 / 7).astype(np.float32)):
        assert certify.audit(SPLIT, rows).details["diagnosis"][0]["values"] == {"gamma": "1/7"}


def test_slips_that_leave_every_step_right():
    assert causes(certify.audit(SPLIT, alternate()[1:])) == ["missing-first-row"]
    assert causes(certify.audit(SPLIT, alternate()[5:])) == ["another-start"]
    assert causes(certify.audit(SPLIT, alternate()[[0, 0, 1, 2, 3, 4]])) == ["extra-first-row"]


def test_float32_where_float64_was_asked_for():
    rows = hedging(dtype=np.float32)
    assert certify.audit(HEDGING, rows).claim("step").verdict == "proved"
    assert causes(certify.audit(HEDGING, rows.astype(float), precision="float64")) == ["float32"]


@pytest.mark.parametrize("rows", [hedging(), hedging(sign=-1), hedging(r=4)])
def test_a_cause_must_explain_the_whole_trace(rows):
    rows = rows.copy()
    rows[20, 1] += 1e-6 * np.abs(rows[20]).max()
    report = certify.audit(HEDGING, rows)
    assert (report.claim("step").verdict, causes(report)) == ("refuted", [])


def test_the_misprinted_subproblem():
    """With Q = x/2 the misprint gives x̂ = y."""
    half = {"type": "affine", "matrix": [[0.5, 0], [0, 0.5]]}
    problem = {
        "algorithm": "decoupling-firm",
        "problem": {"Q": half, "L": {"type": "consensus", "copies": 2}},
        "parameters": {"r": 3, "e": 0},
        "start": {"x": [1, 1], "y": [1, -1]},
    }
    rows = [[1, 1, 1, -1], [0, 0, -2, 2], [0, 0, 4, -4]]
    assert causes(certify.audit(problem, rows)) == ["misprint-subproblem"]


@pytest.mark.parametrize("problem", [HEDGING, SPLIT, ANCHORED])
def test_each_variant_is_recognised_in_its_own_run(problem):
    right = certify.run(problem, 8).iterates
    for variant in variants(certify.load(problem)):
        run = certify.run(variant.problem, 8)
        if run.iterates != right and variant.id != "misprint-control":  # that run comes to rest
            assert variant.id in causes(certify.audit(problem, run)), variant.cause


def test_an_exact_trace_with_further_columns():
    zero = {"type": "affine", "matrix": [[0]]}
    problem = {"algorithm": "mann", "problem": {"S": zero}, "parameters": {"t": 0.5}}
    rows = {"x": ["1/2", "1/4", "1/8"], "t": ["1/2"] * 3, "Sx": [0, 0, 0]}
    assert causes(certify.audit({**problem, "start": {"x": [1]}}, rows)) == ["missing-first-row"]


def test_a_search_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr("certify.commands.audit.diagnose.search.MAX_SECONDS", -1)
    report = certify.audit(HEDGING, hedging(r=5, e=2.5))
    assert (report.verdict, causes(report)) == ("refuted", [])
    assert "cut short" in report.notes[-1]
