"""Places where floats could decide what only exact arithmetic may."""

from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.commands.audit.claims.examination import Examination
from certify.commands.audit.report.findings import ClaimFindings
from tests.audit.runs import float_run


@pytest.fixture(autouse=True)
def no_diagnosis(monkeypatch):
    monkeypatch.setattr("certify.commands.audit.diagnose.causes.add_diagnosis", lambda *given: None)


def mann(S, x, **more):
    problem = {"algorithm": "mann", "problem": {"S": S}, "parameters": {"t": "1/2"}}
    return problem | {"start": {"x": [x]}, "solution": {"x": [0]}} | more


def formula(*components):
    return {"type": "formula", "components": list(components)}


def test_a_wrong_library_function_settles_no_step(monkeypatch):
    monkeypatch.setattr(np, "sin", lambda x: x / 2)
    report = certify.audit(mann(formula("sin(x1)"), 1), [[1.0], [0.75], [0.5625]])
    assert report.claim("step").verdict == "refuted"


def test_a_wrong_library_function_settles_no_claim(monkeypatch):
    monkeypatch.setattr(np, "exp", lambda x: 0 * x)
    problem = mann(formula("x1/2"), 1, claims=[{"id": "own", "formula": "exp(k) <= 2"}])
    report = certify.audit(problem, [[1.0], [0.75], [0.5625]])
    assert report.claim("own").witness["step"] == 1


@pytest.mark.parametrize("filtered", [True, False])
def test_past_a_tie_the_claims_are_those_of_the_programs_side(filtered):
    """The double 0.1 is above 1/10, but no program in doubles can tell."""
    below = {"type": "halfspace", "normal": [1], "offset": "1/10"}
    S = {"type": "cases", "set": below, "inside": formula("0"), "outside": formula("3*x1")}
    inside, outside = (
        certify.audit(mann(S, "1/10"), [[0.1], [x]], filtered=filtered, precision="float64")
        for x in (0.05, 0.2)
    )
    assert inside.verdict == "proved"
    assert [outside.claim(id).verdict for id in ("step", "nonexpansive")] == ["proved", "refuted"]


def test_a_sum_does_not_follow_from_an_undecided_conclusion(monkeypatch):
    run = Examination.run
    monkeypatch.setattr(
        Examination, "run", lambda self: run(self) | {"fejer": ClaimFindings(1, reason="too close")}
    )
    report = certify.audit("saddle", float_run(certify.load("saddle"), 5))
    assert report.claim("regularity").verdict == "undecided"


def test_every_fixed_point_of_a_table_is_paired():
    """The output 100 is farther than the input 1001 from the last fixed point alone."""
    box = {"type": "box", "lower": [-1000], "upper": [1000]}
    problem = {"operator": {"type": "projection", "set": box}, "properties": {"cutter": True}}
    rows = np.array([[-x, -x] for x in range(300)] + [[1000, 1000], [1001, 100]], float)
    assert certify.audit(problem, rows).claim("cutter").witness["rows"] == [301, 300]


@pytest.mark.parametrize("size", [1e-170, 1, 1e170])
def test_a_table_has_the_same_tolerance_at_any_size(size):
    """A rotation keeps distances, but for the rounding of its outputs."""
    rotation = {"type": "affine", "matrix": [["3/5", "-4/5"], ["4/5", "3/5"]]}
    problem = {"operator": rotation, "properties": {"lipschitz": 1, "cocoercive": "0.61"}}
    inputs = size * np.random.default_rng(0).standard_normal((8, 2))
    rows = np.hstack([inputs, inputs @ np.array([[0.6, 0.8], [-0.8, 0.6]])])
    rows = np.vstack([rows, [50 * size, 0, 0, 0]])  # a wrong row, so that no rule applies
    report = certify.audit(problem, rows)
    assert report.claim("step").verdict == report.claim("cocoercive").verdict == "refuted"
    assert report.claim("lipschitz").verdict == "proved"


def test_a_constant_that_underflows_still_counts():
    problem = {"operator": formula("0"), "properties": {"strongly-monotone": "1e-400"}}
    report = certify.audit(problem | {"dimension": 1}, [[Fraction(1, 3), 0], [Fraction(2, 3), 0]])
    assert report.claim("strongly-monotone").verdict == "refuted"


@pytest.mark.parametrize("after_a_half_space", [False, True])
def test_a_program_may_solve_where_the_filter_inverts(after_a_half_space):
    """Elimination errs by the condition number, though the inverse's entries are all small."""
    random = np.random.default_rng(0)
    V, x = random.integers(-9, 9, (3, 4)), random.standard_normal(4)
    M = 10**9 * V.T @ V
    U = [{"type": "resolvent", "operator": {"type": "affine", "matrix": M.tolist()}}]
    far = {"type": "projection", "set": {"type": "halfspace", "normal": [1] * 4, "offset": 100}}
    problem = {
        "algorithm": "string-averaging",
        "problem": {"U": [far] * after_a_half_space + U},
        "parameters": {"control": {"type": "sequential"}},
        "start": {"x": (x + 50 * after_a_half_space).tolist()},
    }
    start = np.array(problem["start"]["x"])
    inside = start - max(start.sum() - 100, 0) / 4
    report = certify.audit(problem, [start, np.linalg.solve(np.eye(4) + M, inside)])
    assert report.details["largest_defect"]["value"] > 1e-10
    assert report.claim("step").verdict == "proved"


@pytest.mark.parametrize(("size", "kind"), [(2.0**-550, np.float64), (2.0**-70, np.float32)])
def test_a_run_whose_squares_underflow_is_still_held_to_its_claims(size, kind):
    for S, growth, verdict in (("3*x1", 2, "refuted"), ("x1/2", 0.75, "proved")):
        rows = (size * growth ** np.arange(4.0)[:, None]).astype(kind)
        report = certify.audit(mann(formula(S), size.hex()), rows)
        verdicts = [report.claim(id).verdict for id in ("step", "nonexpansive", "fejer")]
        assert verdicts == ["proved", verdict, verdict]


@pytest.mark.parametrize("gamma", ["1/8", "1/(8+k)"])
def test_a_large_sparse_matrix_is_multiplied_and_inverted(gamma):
    n, x = 130, np.random.default_rng(0).standard_normal(130)
    M = np.eye(n) + np.eye(n, k=1)
    nonzeros = [[i + 1, j + 1, 1] for i, j in np.argwhere(M).tolist()]
    A = {"type": "affine", "matrix": {"shape": [n, n], "entries": nonzeros}}
    problem = {
        "algorithm": "forward-backward",
        "problem": {"A": A, "B": A},
        "parameters": {"gamma": gamma},
        "start": {"x": x.tolist()},
        "solution": {"x": [0] * n},
        "constants": {"beta": "1/2"},
    }
    rows = [x]
    for step in (1 / 8, 1 / 8 if gamma == "1/8" else 1 / 9):
        rows.append(np.linalg.solve(np.eye(n) + step * M, rows[-1] - step * M @ rows[-1]))
    report = certify.audit(problem, np.array(rows))
    assert report.claim("step").verdict == "proved" and report.details["rigorous_steps"] == 0
    rows[2][7] += 1e-11
    assert certify.audit(problem, np.array(rows)).claim("step").witness["step"] == 1


def test_a_claim_may_ask_for_a_proof_while_the_filter_runs():
    """With t = 1, `parameters` searches boxes for the firmness of S."""
    problem = mann(formula("((x1 + 2^90) - 2^90) * x1"), 3, parameters={"t": 1})
    assert certify.audit(problem, [[3], [9]]).claim("parameters").verdict == "refuted"
