"""Matrices that are given by a rule, against numpy's and scipy's own differences and filters."""

import numpy as np
import pylops
import pytest
from scipy.signal import convolve
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import certify
from certify.errors import BadInput
from certify.formats.values import Reading, Value

RANDOM = np.random.default_rng(0)
WHOLE = {"type": "whole"}


def read(raw, columns):
    return Value(raw, "A", Reading("test")).matrix(None, columns)


def forms(matrix):
    rows = [[row.get(j, 0) for j in range(matrix.shape[1])] for row in matrix.by_rows()]
    return [np.array(form, float) for form in (matrix.toarray(), matrix.tocsr().toarray(), rows)]


def split(A, n=2):
    problem = {"A": A, "C": WHOLE, "Q": {"type": "box", "lower": 0, "upper": 1}}
    start = {"x": [3] * n}
    return {"algorithm": "cq", "problem": problem, "parameters": {"gamma": 0.01}, "start": start}


@pytest.mark.parametrize("shape", [[1], [5], [3, 4], [1, 3], [2, 3, 2]])
def test_differences(shape):
    x = RANDOM.integers(-9, 9, shape)
    due = [np.diff(x, axis=a, append=np.take(x, [-1], a)).ravel() for a in range(len(shape))]
    matrix = read({"type": "differences", "shape": shape}, x.size)
    for form in forms(matrix):
        assert (form @ x.ravel() == np.concatenate(due)).all()
        assert np.linalg.norm(form, 2) ** 2 <= matrix.squared_norm_bound()


@pytest.mark.parametrize(
    ("shape", "size"), [([6], [3]), ([6], [4]), ([2], [7]), ([4, 5], [3, 2]), ([2, 3], [4, 5])]
)
def test_convolution(shape, size):
    x, kernel = RANDOM.integers(-9, 9, shape), RANDOM.integers(-3, 4, size)
    matrix = read({"type": "convolution", "kernel": kernel.tolist(), "shape": shape}, x.size)
    for form in forms(matrix):
        assert (form @ x.ravel() == convolve(x, kernel, mode="same").ravel()).all()
        assert np.linalg.norm(form, 2) ** 2 <= matrix.squared_norm_bound()


def test_a_number_is_that_multiple_of_the_identity():
    assert all((form == np.eye(3) / 4).all() for form in forms(read("1/4", 3)))
    reports = [certify.check(split(A), steps=2) for A in (2, [[2, 0], [0, 2]])]
    assert reports[0].details == reports[1].details and reports[0].verdict == "proved"


@pytest.mark.parametrize("wrap", [aslinearoperator, pylops.MatrixMult])
def test_a_linear_operator_is_read_into_its_matrix(wrap):
    report = certify.check(split(wrap(np.array([[1.0, 2], [0, 3], [0, 0]]))), steps=1)
    entries = [[1, 1, 1], [1, 2, 2], [2, 2, 3]]
    assert report.problem["problem"]["A"] == {"shape": [3, 2], "entries": entries}
    assert not any("adjoint" in note for note in report.notes)


def test_a_wrong_adjoint_is_noted():
    M = np.array([[1.0, 2], [0, 3]])
    report = certify.check(split(LinearOperator((2, 2), M.dot, M.dot)), steps=1)
    assert any("problem.A" in note and "not its transpose" in note for note in report.notes)
    certify.check(split(LinearOperator((2, 2), M.dot)), steps=1)  # one with no adjoint is read too


@pytest.mark.parametrize(
    ("A", "message"),
    [
        ({"type": "differences", "shape": [2, 2]}, "problem.A.shape: it makes 4 entries"),
        ({"type": "diferences", "shape": [2]}, "did you mean 'differences'"),
        ({"type": "convolution", "shape": [2]}, "'kernel' is missing"),
        ({"type": "convolution", "kernel": [1], "shape": [1, 2]}, "A.kernel: it needs one level"),
        ({"type": "convolution", "kernel": [[1], [1, 2]], "shape": [1, 2]}, "different lengths"),
        (LinearOperator((2, 2), abs), "not linear"),
        (LinearOperator((2, 2), lambda x: 1j * x), "complex"),
    ],
)
def test_bad_matrices(A, message):
    with pytest.raises(BadInput, match=message):
        certify.load(split(A))
