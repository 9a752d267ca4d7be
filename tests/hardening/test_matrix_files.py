"""Matrices from .npy and Matrix Market files, and from numpy and scipy."""

import json
from fractions import Fraction

import numpy as np
import pytest
from scipy.io import mmwrite
from scipy.sparse import csr_array

import certify
from tests.core.support import (
    affine,
    example,
    value_of,
)
from tests.hardening.commands import mann


def test_matrices_from_files_and_scipy(tmp_path):
    A = np.array(example("cq")["problem"]["A"], dtype=float)
    np.save(tmp_path / "A.npy", A)
    mmwrite(tmp_path / "A.mtx", csr_array(A))
    mmwrite(tmp_path / "dense.mtx", A)
    due = certify.check("cq", 3).claims
    for name in ("A.npy", "A.mtx", "dense.mtx"):
        (tmp_path / "cq.json").write_text(json.dumps(example("cq", problem={"A": name})))
        report = certify.check(tmp_path / "cq.json", 3)
        assert report.claims == certify.check(report.problem, 3).claims == due
    for matrix in (A, csr_array(A)):
        assert certify.check(example("cq", problem={"A": matrix}), 3).claims == due
        assert certify.run(example("cq", problem={"A": matrix}), 2).iterates[2][
            "x"
        ] == pytest.approx([1.08, -1.68, 1])
    np.save(tmp_path / "A.npy", np.array([[None]]), allow_pickle=True)
    with pytest.raises(certify.BadInput, match=r"A\.npy"):
        certify.load(example("cq", problem={"A": str(tmp_path / "A.npy")}))


def matrix_in(path):
    """By the operator's values at the unit vectors."""
    document = certify.load(mann(affine(str(path)), [0, 0])).document["problem"]["S"]
    return np.transpose([value_of(document, unit) for unit in ([1, 0], [0, 1])]).tolist()


def market(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "M.mtx"
    path.write_text(f"%%MatrixMarket matrix {text}\n", encoding, newline="\r\n")
    return path


@pytest.mark.parametrize("kind", [np.array, csr_array])
@pytest.mark.parametrize(
    ("symmetry", "rows"),
    [
        ("general", [[1, 0], [-2.5, 3]]),
        ("symmetric", [[1, 2], [2, 3]]),
        ("skew-symmetric", [[0, 1.5], [-1.5, 0]]),
    ],
)
def test_what_scipy_writes_is_read(tmp_path, kind, symmetry, rows):
    mmwrite(tmp_path / "M.mtx", kind(rows), symmetry=symmetry)
    assert matrix_in(tmp_path / "M.mtx") == rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_decimals_are_exact(tmp_path, encoding):
    text = "array real general\n% note\n\n2 2\n0.10000000000000000001\n1.5D+02\n−1\n1e-400"
    due = [[Fraction(10**19 + 1, 10**20), -1], [150, Fraction(1, 10**400)]]
    assert matrix_in(market(tmp_path, text, encoding)) == due


def test_a_pattern_is_of_ones(tmp_path):
    assert matrix_in(market(tmp_path, "coordinate pattern symmetric\n2 2 1\n2 1")) == [
        [0, 1],
        [1, 0],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coordinate real general\n2 2 1\n1 1 1,5", "line 3: '1,5' is not a decimal"),
        ("coordinate real general\n2 2 1\n1 1 1/3", "line 3: '1/3' is not a decimal"),
        ("coordinate real general\n2 2 1\n1 1 2 7", "line 3 should hold"),
        ("coordinate real general\n2 2 1\n0 1 2", "from 1 to 2"),
        ("coordinate real general\n2 2 2\n1 1 2", "must list 2 entries"),
        ("coordinate real general\n2 2 1\n1 1 2\n2 2 2", "must list 1 entries"),
        ("coordinate real symmetric\n2 2 2\n1 2 5\n2 1 5", "given twice"),
        ("coordinate complex general\n2 2 0", "first line"),
        ("array real general\n999999 999999", "limit"),
    ],
)
def test_an_entry_is_never_read_in_part(tmp_path, text, message):
    with pytest.raises(certify.BadInput, match=message):
        matrix_in(market(tmp_path, text))


def test_a_sparse_matrix_keeps_its_integers_and_may_not_be_complex():
    big = 2**60 + 1
    assert value_of(affine(csr_array([[big]])), [1]) == [big]
    with pytest.raises(certify.BadInput, match="complex"):
        value_of(affine(csr_array([[1j]])), [1])
