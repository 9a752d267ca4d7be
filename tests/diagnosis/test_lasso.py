"""The usual slips in a numpy LASSO are named, however the problem is stated."""

import re
from functools import cache

import numpy as np
import pytest

import certify

RANDOM = np.random.default_rng(0)
A, b = RANDOM.normal(size=(50, 100)), RANDOM.normal(size=50)
START = RANDOM.normal(size=100)
GAMMA = 1 / np.linalg.norm(A, 2) ** 2


def gradient(x):
    return A.T @ (A @ x - b)


def soft(v):
    return np.sign(v) * np.maximum(abs(v) - GAMMA, 0)


def forward(x):
    return x - GAMMA * gradient(x)


L1, SQUARES = {"type": "l1"}, {"type": "least-squares", "matrix": A, "rhs": b}
STATED = {
    "affine": (
        "forward-backward",
        {
            "A": {"type": "subdifferential", "function": L1},
            "B": {"type": "affine", "matrix": A.T @ A, "offset": -A.T @ b},
        },
    ),
    "least-squares": ("proximal-gradient", {"f": SQUARES, "g": L1}),
}
SLIPS = {
    "gradient is doubled": lambda x: soft(x - 2 * GAMMA * gradient(x)),
    "gradient is averaged.* 50": lambda x: soft(x - GAMMA * gradient(x) / 50),
    "threshold is hard": lambda x: forward(x) * (abs(forward(x)) > GAMMA),
    "threshold is one-sided": lambda x: np.maximum(forward(x) - GAMMA, 0),
    "sign of b.* is flipped": lambda x: soft(x - GAMMA * A.T @ (A @ x + b)),
    "prox is taken first": lambda x: forward(soft(x)),
}


@cache
def problem(form):
    algorithm, parts = STATED[form]
    given = {"parameters": {"gamma": GAMMA}, "start": {"x": START}}
    return certify.load({"algorithm": algorithm, "problem": parts, **given})


def run(step):
    rows = [START]
    for _ in range(10):
        rows.append(step(rows[-1]))
    return np.array(rows)


@pytest.mark.parametrize("form", STATED)
def test_right_code_passes(form):
    assert certify.audit(problem(form), run(lambda x: soft(forward(x)))).verdict == "proved"


@pytest.mark.parametrize(
    ("words", "form"), [*zip(SLIPS, [*STATED] * 2 + [*STATED][::-1], strict=True)]
)
def test_a_slip_is_named(words, form):
    report = certify.audit(problem(form), run(SLIPS[words]), claims=["step"])
    (cause,) = report.details["diagnosis"]
    assert report.claim("step").verdict == "refuted"
    assert re.search(words, cause["text"])
