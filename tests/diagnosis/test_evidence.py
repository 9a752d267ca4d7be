"""A cause is named only if it predicts rows that it was not fitted to."""

import numpy as np
import pytest
from scipy.sparse.linalg import cg

import certify
from certify.commands.audit.diagnose.mistakes import NAMED, variants

SOFT = {"operator": {"type": "prox", "function": {"type": "l1"}}, "dimension": 1}


def causes(report):
    assert report.claim("step").verdict == "refuted"
    return [cause["id"] for cause in report.details["diagnosis"]]


def test_one_row_fits_any_threshold_and_a_second_tests_it():
    alone = certify.audit(SOFT, [[3, 2.6], [0.25, 0]])
    assert causes(alone) == []
    assert "No cause was found. These were tried" in alone.notes[-1]
    assert "--rtol" not in " ".join(alone.notes)
    assert set(causes(certify.audit(SOFT, [[3, 2.6], [-5, -4.6]]))) == {"parameter"}
    assert causes(certify.audit(SOFT, [[3, 2.6], [-5, -4.3]])) == []


def test_a_run_that_stays_at_its_start_shows_no_cause():
    B = {"type": "affine", "matrix": [[2, 1], [1, 6]], "offset": [-5, -5]}
    A = {"type": "subdifferential", "function": {"type": "l1"}}
    problem = {"algorithm": "forward-backward", "problem": {"A": A, "B": B}}
    problem |= {"parameters": {"gamma": 0.125}, "start": {"x": [0, 0]}}
    assert causes(certify.audit(problem, np.zeros((20, 2)))) == []
    problem["start"] = {"x": [0.25, -0.125]}  # any large threshold sends this to 0, and keeps it
    assert causes(certify.audit(problem, [[0.25, -0.125], *[[0, 0]] * 20])) == []


def test_rival_causes_are_given_as_rivals():
    """No input lies between 1 and √2, so the threshold may be at either."""
    report = certify.audit(SOFT, [[2.75, 2.75], [0.5, 0], [-3.25, -3.25]])
    texts = [cause["text"] for cause in report.details["diagnosis"]]
    assert len(texts) > 1 and all("cannot tell apart" in text for text in texts)


def test_no_rounding_gives_a_sine_of_seven():
    sine = {"operator": {"type": "formula", "components": ["sin(x1)"]}}
    rows = np.array([[2.0, 7.125], [1.0, 0.841]])
    assert causes(certify.audit(sine, rows)) == []


RANDOM = np.random.default_rng(2)
ROOT, POINTS = RANDOM.normal(size=(12, 12)), RANDOM.normal(size=(6, 12))
Q = ROOT.T @ ROOT / 12
QUADRATIC = {"operator": {"type": "prox", "function": {"type": "quadratic", "matrix": Q}}}


def table(function):
    return {"in": POINTS, "out": np.array([function(v) for v in POINTS])}


def test_an_inner_solve_is_named_by_its_iterates():
    report = certify.audit(QUADRATIC, table(lambda v: cg(np.eye(12) + Q, v, rtol=1e-3)[0]))
    assert causes(report) == ["inner-solve"]
    text = report.details["diagnosis"][0]["text"]
    assert "conjugate gradients, from 0" in text and "rtol" not in text


def test_a_gradient_step_for_the_prox_is_no_inner_solve():
    assert causes(certify.audit(QUADRATIC, table(lambda v: v - Q @ v))) == ["unsolved-system"]


@pytest.mark.parametrize("size", [0.1, 1e-5, 1e-8])
def test_a_wrong_closed_form_is_no_inner_solve_however_small_its_error(size):
    wrong = np.eye(12) + Q + size * np.diag(np.arange(12) / 12)
    assert causes(certify.audit(QUADRATIC, table(lambda v: np.linalg.solve(wrong, v)))) == []


def test_every_named_mistake_is_one_of_the_mutations():
    consensus = {"T": {"type": "identity"}, "L": {"type": "consensus", "copies": 2}}
    hedging = {"algorithm": "decoupling", "problem": consensus, "parameters": {"r": 2, "e": 1}}
    names = "alternating-cq forward-backward douglas-rachford extragradient haugazeau"
    sources = [*names.split(), "haugazeau-forward-backward"]
    sources.append(hedging | {"start": {"x": [1, 1], "y": [1, -1]}})
    found = {variant[:2] for source in sources for variant in variants(certify.load(source))}
    assert {(named.id, named.cause) for named in NAMED} <= found
