"""One run, as R, Octave, pandas, numpy and h5py save it, is read as that run.

The files in samples/ are written by samples/write.R and samples/write.m.
"""

import gzip
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

import certify
from certify.errors import BadInput
from certify.formats.traces import Options, other_readings, read_trace
from certify.formats.traces.columns import names_vectors
from certify.formats.traces.layout import Layout
from certify.formats.traces.names import Vocabulary
from certify.formats.traces.nested import of_object
from certify.formats.traces.text import readings
from certify.formats.traces.variables import of_variables

SAMPLES = Path(__file__).with_name("samples")
LASSO = certify.load(SAMPLES / "lasso.toml")


def lasso_run():
    M, b = np.array([[3, 1, 0], [1, 4, 1], [0, 1, 2]]), np.array([-5, 3, -1])
    states = [np.array([Fraction(1), Fraction(2), Fraction(3)])]
    for _ in range(7):
        v = states[-1] - (M @ states[-1] + b) / 7
        states.append(v - np.clip(v, Fraction(-1, 14), Fraction(1, 14)))
    return np.array(states, float)


X = lasso_run()
FRAME = pd.DataFrame(X)
NAMED = pd.DataFrame(X, columns=["x1", "x2", "x3"])
WRITTEN = sorted(p for p in SAMPLES.glob("*/*") if p.name != "binary.mat")


def is_the_run(trace):
    printed = 1e-4 if trace.precision.rounded and (trace.precision.digits or 0) < 15 else 1e-14
    return trace.rows == len(X) and np.abs(trace.floats("x") - X).max() < printed


@pytest.mark.parametrize("path", WRITTEN, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_files_of_r_and_octave(path):
    trace = read_trace(path, LASSO)
    assert is_the_run(trace)
    assert certify.audit(LASSO, trace, claims="start,step").verdict == "proved"


def test_a_format_that_is_not_read_names_one_that_is():
    with pytest.raises(BadInput, match=r"Octave's own binary format.*-v7"):
        read_trace(SAMPLES / "octave/binary.mat", LASSO)


def test_the_array_that_was_taken_is_named():
    notes = read_trace(SAMPLES / "octave/text-workspace.mat", LASSO).notes
    assert "The states are read from 'x'." in notes


def text(content):
    return lambda path: path.write_text(content)


def records(**more):
    return pd.DataFrame({"when": pd.Timestamp(0), "note": "ok", **NAMED, **more}).to_records()


def matlab_73(path, write):
    h5py = pytest.importorskip("h5py")

    def add(group, name, array, kind="double"):
        dataset = group.create_dataset(name, data=np.transpose(array))
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        add(file, "note", np.array([[104, 105]], "u2"), "char")
        write(file, add)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def cells_73(file, add):
    store = file.create_group("#refs#")
    empty = add(store, "a", np.zeros(2, "u8"), "canonical empty")
    empty.attrs["MATLAB_empty"] = 1
    cells = [add(store, f"b{k}", x[:, None]).ref for k, x in enumerate(X)] + [empty.ref] * 3
    add(file, "x", np.array([cells], pytest.importorskip("h5py").ref_dtype), "cell")


LONG = NAMED.rename_axis("iteration").reset_index().melt("iteration")
FIELDS = [("index", int), ("when", "M8[s]"), ("note", "U2"), *((name, float) for name in NAMED)]
SAVED = {
    "to_csv.csv": FRAME.to_csv,
    "transposed.csv": FRAME.T.to_csv,
    "no index.csv": lambda path: FRAME.T.to_csv(path, index=False),
    "no header.csv": lambda path: FRAME.to_csv(path, header=False),
    "named rows.csv": NAMED.T.to_csv,
    "words.csv": FRAME.set_axis(list("abcdefgh")).to_csv,
    "dates.csv": NAMED.set_axis(pd.date_range("2020-01-01", periods=8)).to_csv,
    "iterations across.csv": FRAME.T.add_prefix("x").to_csv,
    "twice saved.csv": NAMED.reset_index(names="Unnamed: 0").to_csv,
    "melt.csv": LONG.to_csv,
    "one run of many.csv": lambda path: LONG.assign(method="ista").to_csv(path, index=False),
    "shuffled.csv": lambda path: LONG.sample(frac=1, random_state=0).to_csv(path, index=False),
    "packed.csv.gz": NAMED.to_csv,
    "to_json.json": lambda path: FRAME.to_json(path, double_precision=15),
    "by index.json": lambda path: FRAME.T.to_json(path, double_precision=15),
    "print.txt": text(FRAME.to_string()),
    "wrapped.txt": text(FRAME.T.to_string(line_width=50)),
    "numpy.txt": text("\n".join(np.array2string(x, max_line_width=8) for x in X)),
    "records.npy": lambda path: np.save(path, records().astype(FIELDS)),
    "one for each.npz": lambda path: np.savez(path, *X),
    "sparse beside.mat": lambda path: savemat(path, {"x": X, "A": sparse.eye(10**5)}),
    "version 7.3.mat": lambda path: matlab_73(path, lambda file, add: add(file, "x", X.T)),
    "cells 7.3.mat": lambda path: matlab_73(path, cells_73),
}


@pytest.mark.parametrize("name", SAVED)
def test_files_of_python(name, tmp_path):
    SAVED[name](tmp_path / name)
    assert is_the_run(read_trace(tmp_path / name, LASSO))


SPARSE = ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]
OBJECTS = {
    "frame": FRAME,
    "transposed": FRAME.T,
    "named rows": NAMED.T,
    "long": LONG,
    "vectors in cells": pd.DataFrame({"x": list(X), "status": "ok"}),
    "records": records(),
    "records of other names": FRAME.set_axis(["a", "b", "c"], axis=1).to_records(index=False),
    "records of vectors": np.array([(x, "ok") for x in X], [("x", float, 3), ("status", "U2")]),
} | {kind: getattr(sparse, f"{kind}_array")(X) for kind in SPARSE}


@pytest.mark.parametrize("name", OBJECTS)
def test_objects(name):
    assert is_the_run(read_trace(OBJECTS[name], LASSO))


def test_version_73_without_h5py_names_the_extra(tmp_path, monkeypatch):
    matlab_73(tmp_path / "a.mat", cells_73)
    (tmp_path / "h5py.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(BadInput, match="`hdf5` extra"):
        read_trace(tmp_path / "a.mat", LASSO)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FRAME.iloc[::2].to_csv(), "line 3: .*every state"),
        (FRAME.iloc[::2].T.to_csv(), "every state"),
        (LONG.drop(5).to_csv(), "missing"),
        (pd.concat([LONG, LONG[:1]]).to_csv(), "line 26 is a second value of x1 at 0"),
        (repr(pd.DataFrame(np.ones((100, 3)))), "leaves out rows"),
        ("iter,a,b\n0,1,2\n1,0.5,0.25\n2,0.1,0.3\n", "needs 3 for x"),
        ("[1] 1 2\n[4] 3\n", "line 2 does not continue"),
        (" Columns 1 and 2:\n1 2\n3 4\n Column 3:\n5\n", "cut short"),
        ("# name: x\n# type: matrix\n# rows: 2\n# columns: 3\n 1 2 3\n", "not in Octave's format"),
        (gzip.compress(b"1,2,3\n" * 99)[:-9], "damaged"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_whole_is_refused(content, message, tmp_path):
    (tmp_path / "trace").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(BadInput, match=message):
        read_trace(tmp_path / "trace", LASSO)


def test_a_common_scale_factor(tmp_path):
    (tmp_path / "x.txt").write_text(
        "x =\n\n   1.0e+03 *\n\n    0.0010    0.0020    0.0030\n    1.5000   -0.2500         0\n"
    )
    assert read_trace(tmp_path / "x.txt", LASSO).floats("x").tolist() == [
        [1, 2, 3],
        [1500, -250, 0],
    ]


def test_columns_may_count_the_labels_or_not():
    for columns in ("x", "_,x", "k,x"):
        assert is_the_run(read_trace(SAMPLES / "r/matrix.csv", LASSO, Options(columns=columns)))


def test_labels_that_look_like_the_start_leave_another_reading(tmp_path):
    labelled = np.column_stack([[1, 2, 3], X.T])
    assert read_trace(labelled, LASSO).rows == len(X) + 1
    (other,) = other_readings(labelled, LASSO)
    assert is_the_run(other) and "The first column is read as labels." in other.notes
    assert not list(other_readings(NAMED, LASSO))
    np.savetxt(tmp_path / "run.txt", labelled)
    report = certify.audit(LASSO, tmp_path / "run.txt")
    assert report.verdict == "proved" and certify.verify(report).truthful
    labelled[1, -1] += 1e-6
    assert certify.audit(LASSO, labelled).verdict == "refuted"


def test_one_unknown(tmp_path):
    parts = {"problem": {"S": {"type": "affine", "matrix": 0}}, "parameters": {"t": 0.5}}
    halving = {"algorithm": "mann", **parts, "start": {"x": [1]}}
    for content in ("0,1.0,0.5,0.25,0.125", "iter,var,value\n0,a,1\n1,a,0.5\n2,a,0.25\n3,a,0.125"):
        (tmp_path / "run.csv").write_text(content)
        step = certify.audit(halving, tmp_path / "run.csv").claim("step")
        assert (step.verdict, step.checked) == ("proved", 3)


# A state of many entries, as FISTA's

WORDS = Vocabulary({"x": 2, "y": 2, "t": 1}, ("gamma",), ("v",))
START = {"x": np.array([4.0, 5]), "y": np.array([4.0, 5]), "t": np.array([1.0])}
RUN = np.vstack([[4, 5, 4, 5, 1], np.random.default_rng(0).normal(size=(6, 5))])


def entries_read(source, words=WORDS, start=START):
    layout = Layout(words, start, Options())
    found = readings(source.splitlines(), None) if isinstance(source, str) else of_object(source)
    reading = of_variables(layout, found) if isinstance(found, dict) else layout.of_grids(found)
    return {name: s.floats(0, len(s)).tolist() for name, s in reading.series.items() if name != "k"}


def due(*names):
    columns = {"x": RUN[:, :2], "y": RUN[:, 2:4], "t": RUN[:, 4:]}
    return {name: columns[name].tolist() for name in names}


def test_a_table_with_no_header_holds_the_leading_entries():
    index = np.arange(len(RUN))
    assert entries_read(RUN) == entries_read(RUN.T) == due("x", "y", "t")
    assert entries_read(RUN[:, :4]) == due("x", "y")
    assert entries_read(np.column_stack([index, RUN[:, :4]])) == due("x", "y")
    assert entries_read(np.column_stack([index + 1, RUN[:, :2]])) == due("x")


def test_names_choose_any_entries():
    frame = pd.DataFrame(RUN, columns=["x1", "x2", "y1", "y2", "t"])
    assert entries_read(frame[["t", "x2", "x1"]].to_csv()) == due("x", "t")
    assert entries_read(frame[["y1", "y2"]].to_csv()) == due("y")
    assert entries_read({"y": RUN[:, 2:4].T, "t": RUN[:, 4]}) == due("y", "t")
    assert entries_read({"x": RUN[:, :2], "y": RUN[-1, 2:4], "t": 2.5}) == due("x")


def test_a_point_of_the_step_is_not_the_state_but_r_default_labels_are():
    assert (
        list(entries_read("v1,v2\n1,2\n3,4\n")) == list(entries_read("# v1 v2\n1 2\n3 4")) == ["v"]
    )
    assert list(entries_read({"v": RUN[1:, :2]})) == ["v"]
    assert not names_vectors(WORDS, ["V1", "V2"]) and not names_vectors(WORDS, ["iter", "V1", "V2"])


def test_states_that_are_matrices(tmp_path):
    images = np.random.default_rng(1).normal(size=(5, 2, 3))
    words, start = Vocabulary({"x": 6}), {"x": images[0].ravel()}
    flat = {"x": images.reshape(5, 6).tolist()}
    names = [f"x_{i}_{j}" for j in (1, 2, 3) for i in (1, 2)]
    by_columns = images.transpose(0, 2, 1)
    for source in (
        images,
        list(images),
        np.moveaxis(images, 0, 2),
        by_columns,
        pd.DataFrame(by_columns.reshape(5, 6), columns=names),
    ):
        assert entries_read(source, words, start) == flat
