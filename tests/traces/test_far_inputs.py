"""A projection that subtracts its way back from a far input may lose half its digits, not all."""

import numpy as np
import pytest

import certify


def simplex(x):
    counts = np.arange(1, len(x) + 1, dtype=x.dtype)
    return np.maximum(x - ((np.cumsum(np.sort(x)[::-1]) - 1.3) / counts).max(), 0)


def l1_ball(x):
    return np.sign(x) * simplex(abs(x))


def ball(x):
    length = np.linalg.norm(x)
    return x - (length - 1.3) * x / length


SETS = {
    simplex: {"type": "simplex", "total": 1.3},
    l1_ball: {"type": "l1-ball", "radius": 1.3},
    ball: {"type": "ball", "center": [0, 0, 0], "radius": 1.3},
}


@pytest.mark.parametrize("project", SETS)
@pytest.mark.parametrize(
    ("dtype", "distance", "verdict"),
    [
        (float, 1e3, "proved"),
        (float, 1e7, "proved"),
        (float, 1e13, "refuted"),
        (np.float32, 1e3, "proved"),
        (np.float32, 1e9, "refuted"),
    ],
)
def test_the_textbook_formula(project, dtype, distance, verdict):
    inputs = (distance * np.random.default_rng(0).normal(size=(20, 3))).astype(dtype)
    table = {"in": inputs, "out": np.array([project(x) for x in inputs])}
    problem = {"operator": {"type": "projection", "set": SETS[project]}, "dimension": 3}
    assert certify.audit(problem, table).verdict == verdict
