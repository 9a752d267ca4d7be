"""A hypothesis that fails only by the rounding of the data is not the user's fault."""

import numpy as np
import pytest

import certify

pytestmark = pytest.mark.usefixtures("undiagnosed")
RANDOM = np.random.default_rng(1)
A, B = RANDOM.normal(size=(4, 7)), RANDOM.normal(size=4)
L, L1 = np.linalg.norm(A, 2) ** 2, {"type": "l1", "weight": 0.1}


def ista(gamma, matrix=A.T @ A):
    rows = [np.zeros(7)]
    for _ in range(30):
        v = rows[-1] - gamma * (matrix @ rows[-1] - A.T @ B)
        rows.append(np.sign(v) * np.maximum(abs(v) - gamma / 10, 0))
    return np.array(rows)


def lasso(gamma, **more):
    f = {"type": "least-squares", "matrix": A, "rhs": B}
    problem = {"algorithm": "proximal-gradient", "problem": {"f": f, "g": L1}}
    return problem | {"parameters": {"gamma": gamma}, "start": {"x": [0] * 7}} | more


def by_gram_matrix(matrix, gamma=1 / L):
    gradient = {"type": "affine", "matrix": matrix, "offset": -A.T @ B}
    parts = {"A": {"type": "subdifferential", "function": L1}, "B": gradient}
    return lasso(gamma) | {"algorithm": "forward-backward", "problem": parts}


def mentions_rounding(report):
    return "rounding of the data" in " ".join(report.notes)


def test_a_computed_gram_matrix_passes_though_check_refutes_it():
    report = certify.audit(by_gram_matrix(A.T @ A), ista(1 / L))
    assert report.verdict == "proved" and mentions_rounding(report)
    assert certify.check(by_gram_matrix(A.T @ A), 1).claim("cocoercive").verdict == "refuted"


def test_a_matrix_that_is_really_indefinite_is_the_problem_s_fault():
    matrix = A.T @ A - 1e-6 * np.eye(7)
    report = certify.audit(by_gram_matrix(matrix), ista(1 / L, matrix))
    assert report.claim("cocoercive").verdict == "refuted"
    assert report.summary.startswith("The code is right") and "hypotheses" in report.summary


def test_wrong_code_is_named_first_and_the_repair_does_not_excuse_it():
    report = certify.audit(by_gram_matrix(A.T @ A), ista(1.000001 / L))
    assert report.summary.startswith("The code does not follow the method")


@pytest.mark.parametrize(("excess", "verdict"), [(1e-15, "proved"), (1e-11, "refuted")])
def test_a_step_size_may_pass_a_closed_end_by_its_rounding(excess, verdict):
    gamma = (1 + excess) / L
    report = certify.audit(lasso(gamma), ista(gamma))
    assert report.claim("parameters").verdict == report.verdict == verdict
    assert mentions_rounding(report) == (verdict == "proved")


def test_an_open_end_has_no_tolerance():
    gamma, f = (2 + 4e-15) / L, lasso(1)["problem"]["f"]
    problem = by_gram_matrix(A.T @ A, gamma)
    problem["problem"]["B"] = {"type": "gradient", "function": f}
    assert certify.audit(problem, ista(gamma)).claim("parameters").verdict == "refuted"


@pytest.mark.parametrize(("error", "verdict"), [(1e-15, "proved"), (1e-9, "refuted")])
def test_a_computed_constant_may_be_off_by_its_rounding(error, verdict):
    problem = lasso(0.5 / L, constants={"L": L * (1 - error)})
    assert certify.audit(problem, ista(0.5 / L)).claim("constants").verdict == verdict


@pytest.mark.parametrize(("given", "verdict"), [(1 / 3, "proved"), (0.333333, "refuted")])
def test_a_solution_may_be_given_as_its_nearest_floats(given, verdict):
    S = {"type": "affine", "matrix": [[0]], "offset": ["1/3"]}
    problem = {"algorithm": "mann", "problem": {"S": S}, "parameters": {"t": 0.5}}
    problem |= {"start": {"x": [1]}, "solution": {"x": [given]}}
    assert certify.audit(problem, [[1], [2 / 3], [0.5]]).claim("solution").verdict == verdict


def test_a_float32_step_size_may_pass_a_closed_end_by_its_own_rounding():
    gamma = np.nextafter(np.float32(1 / L), np.float32(1))
    assert float(gamma) * L > 1 + 1e-8
    report = certify.audit(lasso(gamma), ista(gamma).astype(np.float32), claims="parameters")
    assert report.verdict == "proved" and mentions_rounding(report)


def test_the_textbook_step_of_logistic_regression_is_in_range():
    problem, labels = lasso(4 / L), np.sign(B)
    problem["problem"]["f"] = {"type": "logistic", "matrix": A, "labels": labels}
    problem["problem"]["g"] = {"type": "l1", "weight": 0}
    rows = [np.zeros(7), 2 / L * A.T @ labels]
    assert certify.audit(problem, np.array(rows), claims="step,parameters").verdict == "proved"
