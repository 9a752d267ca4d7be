"""A problem's vectors and matrices from files and arrays, small and large."""

import hashlib
import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

import certify
from certify.errors import BadInput
from tests.core.support import affine, value_of

M, B = np.array([[0.1, 2], [3, 4]]), np.array([0.7, -1])
TEXT = {
    "savetxt": lambda path, a: np.savetxt(path, a, delimiter=",", fmt="%.4f"),
    "pandas": lambda path, a: pd.DataFrame(a).to_csv(path),
    "pandas, named": lambda path, a: pd.DataFrame(a).add_prefix("c").to_csv(path, index=False),
    "one row": lambda path, a: np.savetxt(path, np.atleast_2d(a), delimiter=";", fmt="%g"),
}


def first_entry(matrix, offset):
    """Of Mx + b at (1, 0), from the problem as a report would hold it."""
    saved = json.dumps(certify.load({"operator": affine(matrix, offset)}).document)
    return value_of(json.loads(saved)["operator"], [1, 0])[0]


@pytest.mark.parametrize("style", TEXT)
def test_text_means_its_decimals(style, tmp_path):
    TEXT[style](tmp_path / "M.csv", M)
    TEXT[style](tmp_path / "b.csv", B)
    assert first_entry(tmp_path / "M.csv", str(tmp_path / "b.csv")) == Fraction(8, 10)


def test_binary_files_mean_their_doubles(tmp_path):
    savemat(tmp_path / "data.mat", {"M": M, "S": sparse.csc_array(M), "b": B, "note": "hi"})
    np.savez(tmp_path / "data.npz", M=M, b=B)
    np.save(tmp_path / "b.npy", B)
    for matrix, offset in [
        ("data.mat:S", "data.npz:b"),
        ("data.npz:M", "b.npy"),
    ]:
        found = first_entry(str(tmp_path / matrix), str(tmp_path / offset))
        assert found == Fraction(0.1) + Fraction(0.7)
    with pytest.raises(BadInput, match=r'several arrays; name one of M, b, as "data.npz:M"'):
        first_entry(str(tmp_path / "data.npz"), 0)


@pytest.mark.parametrize("kind", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
def test_every_sparse_class_and_float32_mean_decimals(kind):
    for form in ("array", "matrix"):
        matrix = getattr(sparse, f"{kind}_{form}")(M.astype(np.float32))
        assert first_entry(matrix, B.astype(np.float32)) == Fraction(8, 10)


def test_repeated_coordinates_and_unsigned_integers(tmp_path):
    mmwrite(tmp_path / "M.mtx", sparse.coo_array(([0.1, 0.2, 1], ([0, 0, 1], [0, 0, 0])), (2, 2)))
    assert first_entry(tmp_path / "M.mtx", 0) == Fraction(3, 10)
    mmwrite(tmp_path / "M.mtx", np.array([[2**63 + 1, 1], [1, 6]], np.uint64))
    assert first_entry(tmp_path / "M.mtx", 0) == 2**63 + 1


def test_a_start_may_be_a_matrix():
    problem = {
        "algorithm": "mann",
        "problem": {"S": {"type": "identity"}},
        "parameters": {"t": 0.5},
    }
    assert certify.load(problem | {"start": {"x": [[1, 2, 3], [4, 5, 6]]}}).start == (
        [*range(1, 7)],
    )
    with pytest.raises(BadInput, match=r"start\.x\[1\]: expected a number"):
        certify.load(problem | {"start": {"x": [[1, 2, 3], [4, 5]]}})


# Large data

LARGE = np.round(np.random.default_rng(0).normal(size=(130, 130)), 3)
BANDED = np.diag(LARGE[0]) + np.diag(LARGE[1, 1:], 1)
SOURCES = {
    "array": lambda a, path: a,
    "float32": lambda a, path: a.astype(np.float32),
    "lists": lambda a, path: a.tolist(),
    "texts": lambda a, path: a.astype(str).tolist(),
    "scipy": lambda a, path: sparse.csr_array(a),
    "a.csv": lambda a, path: np.savetxt(path, a, "%.3f", ",") or path,
    "a.mtx": lambda a, path: mmwrite(path, sparse.coo_array(a)) or path,
    "a.npy": lambda a, path: np.save(path, a) or path,
}


@pytest.mark.parametrize("matrix", [LARGE, BANDED], ids=["dense", "banded"])
@pytest.mark.parametrize("name", SOURCES)
def test_a_large_matrix_means_what_a_small_one_does(name, matrix, tmp_path):
    problem = {
        "algorithm": "mann",
        "problem": {"S": affine(SOURCES[name](matrix, tmp_path / name), 0)},
        "parameters": {"t": "1/2"},
        "start": {"x": [0, 2] + [0] * 128},
    }
    meaning = Fraction if name == "a.npy" else lambda a: Fraction(str(a))
    due = [meaning(a) + (i == 1) for i, a in enumerate(matrix[:, 1].tolist())]
    for given in (problem, json.loads(json.dumps(certify.load(problem).document))):
        assert list(map(Fraction, certify.run(given, 1, "exact").iterates[1]["x"])) == due
    assert certify.run(problem, 1).iterates[1]["x"] == pytest.approx(np.array(due, float))


def halving(start):
    return {
        "algorithm": "mann",
        "problem": {"S": affine(sparse.eye_array(6000) / 10, 0)},
        "parameters": {"t": "1/2"},
        "start": {"x": start},
    }


def test_the_largest_arrays_are_saved_beside_the_report(tmp_path):
    start = np.random.default_rng(0).normal(size=(60, 100))
    run = certify.run(halving(start), 0)
    certify.save(run, tmp_path / "run.json")
    saved = json.loads((tmp_path / "run.json").read_text())["problem"]
    named = saved["start"]["x"]
    assert named["shape"] == [60, 100] and (np.load(tmp_path / named["file"]) == start).all()
    assert sparse.load_npz(tmp_path / saved["problem"]["S"]["matrix"]["file"])[5, 5] == 0.1
    (tmp_path / "again.json").write_text(json.dumps(saved))
    assert certify.load(tmp_path / "again.json").start[0][7] == Fraction(str(start[0, 7]))
    np.save(tmp_path / named["file"], start + 1)
    with pytest.raises(BadInput, match="has changed"):
        certify.verify(tmp_path / "run.json")
    (tmp_path / named["file"]).unlink()
    with pytest.raises(BadInput, match="is missing"):
        certify.verify(tmp_path / "run.json")


def test_a_large_file_is_named_by_its_hash(tmp_path):
    np.save(tmp_path / "x.npy", np.full(6000, 0.1))
    problem = certify.load(halving(tmp_path / "x.npy"))
    digest = hashlib.sha256((tmp_path / "x.npy").read_bytes()).hexdigest()
    assert problem.document["start"]["x"]["sha256"] == digest
    assert problem.start[0][0] == Fraction(0.1)
