"""The prox of 3 min(‖x‖², 1) is v/7 or v, whichever has the lower objective: v for ‖v‖² > 7."""

import numpy as np
import pytest

import certify

CAPPED = {"type": "formula", "value": "3*min(x1^2 + x2^2, 1)"}
PROX = {"operator": {"type": "prox", "function": CAPPED}, "dimension": 2}


def right(v):
    return v if v @ v > 7 else v / 7


def local(v):
    return v if v @ v > 1 else v / 7


def step(problem, trace):
    return certify.audit(problem, trace).claim("step")


@pytest.mark.parametrize("inputs", [[[1.5, 1], [3, 4]], [[0.5, 0.25], [3, 4]]])
def test_the_global_minimiser_is_never_refuted(inputs):
    claim = step(PROX, [[*v, *right(np.array(v))] for v in inputs])
    assert claim.verdict == "undecided" and "local minimiser" in claim.reason


def test_a_local_minimiser_is_refuted_by_a_lower_objective():
    witness = step(PROX, [[3, 4, 3, 4], [1.5, 1, 1.5, 1]]).witness
    assert (witness["row"], witness["found"]) == (1, "3")
    assert step(PROX, local).verdict == "refuted"


def test_a_run_that_takes_the_global_minimiser_is_not_refuted():
    A, B = (
        {"type": "subdifferential", "function": CAPPED},
        {"type": "affine", "matrix": [[0, 0]] * 2},
    )
    problem = {"algorithm": "forward-backward", "problem": {"A": A, "B": B}}
    problem |= {"parameters": {"gamma": 1}, "start": {"x": [1.5, 1]}}
    assert step(problem, [[1.5, 1], right(np.array([1.5, 1]))]).verdict == "undecided"


def test_a_convex_subproblem_has_only_one_stationary_point():
    saddle = {"type": "formula", "value": "x1*x2/2"}
    problem = {"operator": {"type": "prox", "function": saddle}, "dimension": 2}
    assert step(problem, [[3, 0, 4, -2], [0, 3, -2, 4]]).verdict == "proved"
