"""Live audits: the parts' special places, a limit on the scale, and any state."""

import numpy as np
import pytest

import certify
from certify.errors import BadInput

CONE = {"type": "second-order-cone"}


def onto_cone(x, loses_axis=True):
    s, t = np.linalg.norm(x[:-1]), x[-1]
    if s <= -t or (loses_axis and s == 0):
        return np.zeros(len(x))
    return x.copy() if s <= t else (s + t) / 2 * np.append(x[:-1] / s, 1)


@pytest.mark.parametrize(("n", "seed"), [(5, 0), (12, 1)])
def test_the_axis_of_a_cone_is_probed(n, seed):
    problem = {"operator": {"type": "projection", "set": CONE}, "dimension": n}
    *rest, last = certify.audit(problem, onto_cone, seed=seed).claim("step").witness["input"]["in"]
    assert last > 0 and not any(rest)


def test_a_step_is_aimed_at_the_axis():
    shift = np.array([37.0, -11, 5, 23, 2])
    B = {"type": "affine", "matrix": np.eye(5), "offset": shift}
    problem = {
        "algorithm": "forward-backward",
        "problem": {"A": {"type": "normal-cone", "set": CONE}, "B": B},
        "parameters": {"gamma": 0.5},
        "start": {"x": [0, 0, 0, 0, 1]},
    }
    witness = certify.audit(problem, lambda x: onto_cone(x - (x + shift) / 2)).claim("step").witness
    assert witness["input"]["x"][:4] == shift[:4].tolist()


BALL = {"operator": {"type": "projection", "set": {"type": "ball", "center": [0, 0], "radius": 1}}}


def test_no_probe_exceeds_the_scale():
    seen = []

    def project(x):
        seen.append(abs(x).max())
        return x / max(1, np.linalg.norm(x)) if seen[-1] < 50 else x

    assert certify.audit(BALL, project, scale=50).verdict == "proved"
    assert 25 <= max(seen) < 50
    assert certify.audit(BALL, project).verdict == "refuted"


@pytest.mark.parametrize("scale", [0, -1, "3", float("nan")])
def test_a_bad_scale(scale):
    with pytest.raises(BadInput, match="scale must be a positive number"):
        certify.audit(BALL, lambda x: x, scale=scale)


FISTA = {
    "algorithm": "fista",
    "problem": {"f": {"type": "quadratic", "matrix": [[2, 1], [1, 3]]}, "g": {"type": "l1"}},
    "parameters": {"gamma": 0.125},
    "start": {"x": [40, -30]},
}


def fista(x, y, t, sign=1):
    v = y - np.array([[2, 1], [1, 3]]) @ y / 8
    x_next, t_next = np.sign(v) * np.maximum(abs(v) - 0.125, 0), (1 + np.sqrt(1 + 4 * t * t)) / 2
    return x_next, x_next + sign * (t - 1) / t_next * (x_next - x), t_next


def test_a_state_of_vectors_and_a_number():
    assert certify.audit(FISTA, fista).verdict == "proved"
    report = certify.audit(FISTA, lambda x, y, t: fista(x, y, t, sign=-1))
    assert [cause["id"] for cause in report.details["diagnosis"]] == ["flipped-sign"]
    with pytest.raises(BadInput, match=r"must take \(x, y, t\)"):
        certify.audit(FISTA, lambda x: x)


def test_a_function_of_a_matrix_is_given_a_matrix():
    def shrink(X):
        U, s, Vt = np.linalg.svd(X, full_matrices=False)
        return (U * np.maximum(s - 1, 0)) @ Vt

    nuclear = {"operator": {"type": "prox", "function": {"type": "nuclear", "shape": [2, 3]}}}
    assert certify.audit(nuclear, shrink).verdict == "proved"
