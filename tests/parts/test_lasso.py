"""Penalised regressions with more unknowns than equations, as people state them."""

import numpy as np
import pytest

import certify

RANDOM = np.random.default_rng(0)
A = RANDOM.normal(size=(50, 100))
B = A[:, :5] @ [3, -2, 4, 1, -5] + RANDOM.normal(size=50) / 10
GAMMA = 0.003


def regression(penalty, rows=50, columns=100):
    loss = {"type": "least-squares", "matrix": A[:rows, :columns], "rhs": B[:rows]}
    operators = {
        "A": {"type": "subdifferential", "function": penalty},
        "B": {"type": "gradient", "function": loss},
    }
    return {
        "algorithm": "forward-backward",
        "problem": operators,
        "parameters": {"gamma": GAMMA},
        "start": {"x": [0] * columns},
    }


def test_a_lasso_is_audited_and_proved():
    rows = [np.zeros(100)]
    for _ in range(50):
        v = rows[-1] - GAMMA * A.T @ (A @ rows[-1] - B)
        rows.append(np.sign(v) * np.maximum(abs(v) - 2 * GAMMA, 0))
    lasso = certify.load(regression({"type": "l1", "weight": 2}))
    assert certify.audit(lasso, np.array(rows)).verdict == "proved"
    assert certify.prove(lasso).verdict == "proved"


@pytest.mark.parametrize(
    "penalty",
    [
        {"type": "group-l2", "groups": np.arange(1, 17).reshape(4, 4), "weights": 30},
        {"type": "sorted-l1", "weights": np.arange(30, 14, -1)},
    ],
    ids=["group-l2", "sorted-l1"],
)
def test_a_penalty_that_is_known_by_its_prox_has_its_solution_found(penalty):
    assert certify.prove(regression(penalty, 12, 16)).verdict == "proved"
