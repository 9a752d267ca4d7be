"""Every way to save one run gives the same numbers, or a message that says what to pass."""

import hashlib
import io
import json
import pickle
import tracemalloc
import zipfile
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import certify
from certify.errors import BadInput
from certify.formats.traces import Options, operator_dimension, read_trace

X = [[4.0, -4.0], [0.125, 2.5], [-1.5, 0.001], [7.0, 1e-20]]
Y = [[1.0, 1.0], [0.5, 0.5], [3.0, 3.0], [-2.0, -2.0]]


def mann(start):
    parts = {"problem": {"S": {"type": "identity"}}, "parameters": {"t": 0.5}}
    return certify.load({"algorithm": "mann", **parts, "start": {"x": start}})


PLANE = mann(X[0])
PAIR = certify.load(
    {
        "algorithm": "decoupling-firm",
        "problem": {"Q": {"type": "identity"}, "L": {"type": "span", "vectors": [[1, -1]]}},
        "parameters": {"r": 2, "e": 1},
        "start": {"x": X[0], "y": Y[0]},
    }
)


@pytest.fixture
def read(tmp_path):
    def saved(content, problem=PLANE, name="trace.csv", **options):
        path = tmp_path / name
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trace(path, problem, Options(**options))

    return saved


PLAIN = "4,-4\n0.125,2.5\n-1.5,0.001\n7,1e-20\n"
INDEXED = "0,4,-4\n1,0.125,2.5\n2,-1.5,0.001\n3,7,1e-20\n"
TEXTS = {
    "bare": PLAIN,
    "clean": "k,x1,x2\n" + INDEXED,
    "index alone": INDEXED,
    "index from 1": "1,4,-4\n2,0.125,2.5\n3,-1.5,0.001\n4,7,1e-20",
    "pandas": ",0,1\n" + INDEXED,
    "pandas without index": "0,1\n" + PLAIN,
    "R": '"","V1","V2"\n"1",4,-4\n"2",0.125,2.5\n"3",-1.5,0.001\n"4",7,1e-20\n',
    "coordinates": "x,y\n" + PLAIN,
    "time": "t,x1,x2\n" + INDEXED,
    "step size": "x1,x2,step\n" + PLAIN.replace("\n", ",0.1\n"),
    "from 0": "Iteration, X[0], X[1]\n" + INDEXED,
    "other order": "x_2,x_1\n-4,4\n2.5,0.125\n0.001,-1.5\n1e-20,7\n",
    "savetxt header": "# run 7\n# x2 x1\n-4 4\n2.5 0.125\n0.001 -1.5\n1e-20 7\n",
    "title": "My run of 12 May\n\nx1,x2\n" + PLAIN + ",\n% the end\n",
    "unused text": "x1,x2,status\n" + PLAIN.replace("\n", ",ok\n"),
    "closing commas": "x1,x2,\n" + PLAIN.replace("\n", ",\n"),
    "semicolons": "sep=;\nx1;x2\n" + PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t").replace(".", ","),
    "spaces": PLAIN.replace(",", "   "),
    "spaces and commas": PLAIN.replace(",", " ").replace(".", ","),
    "quoted commas": '4,-4\n"0,125","2,5"\n"-1,5","0,001"\n7,1e-20\n',
    "Fortran": " 0.4D+01 -0.4D+01\n 0.125D0 2.5d0\n -1.5D0 1.D-3\n 7 0.1-019\n",
    "spellings": "+4.,−4\n0x1p-3,2.5f0\nnp.float64(-1.5),.001\n7,1E-020 # last\n",
    "printed arrays": "[ 4. -4.]\n[0.125 2.5]\n[-1.5 0.001]\n[7. 1e-20]\n",
    "columns": "4,0.125,-1.5,7\n-4,2.5,0.001,1e-20\n",
    "named rows": "k,0,1,2,3\nx1,4,0.125,-1.5,7\nx2,-4,2.5,0.001,1e-20\n",
    "mark": ("x1,x2\n" + PLAIN).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "json": json.dumps(X),
    "json of arrays": json.dumps({"x": X, "title": "a run", "settings": {"t": 1}}),
    "json of columns": json.dumps({"x2": [x[1] for x in X], "x1": [x[0] for x in X]}),
    "run": json.dumps({"format": 1, "iterates": [{"x": x} for x in X]}),
    "lines": "\n".join(json.dumps({"k": k, "x": x}) for k, x in enumerate(X)),
    "fenced json": f"```json\n{json.dumps(X)}\n```\n",
    "lines of lists": "\n".join(map(json.dumps, X)),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text(read, name):
    assert read(TEXTS[name]).floats("x").tolist() == X


BINARIES = {
    "a.npy": lambda path: np.save(path, X),
    "turned.npy": lambda path: np.save(path, np.array(X).T),
    "big-endian.npy": lambda path: np.save(path, np.array(X, ">f8")[:, :, None]),
    "a.npz": lambda path: np.savez_compressed(path, X),
    "named.npz": lambda path: np.savez(path, x=X, A=np.eye(3), settings={"t": 1}),
    "complex beside.npz": lambda path: np.savez(path, x=X, eigenvalues=[1j, 2]),
    "x twice.mat": lambda path: savemat(path, {"exact": {"x": Y}, "x": X}),
    "a.mat": lambda path: savemat(path, {"X": np.array(X).T, "note": "hello", "t": 0.5}),
    "struct.mat": lambda path: savemat(path, {"run": {"x": X, "tol": 1e-9}}),
}


@pytest.mark.parametrize("name", BINARIES)
def test_binary(read, name):
    trace = read(BINARIES[name], name=name)
    assert pickle.loads(pickle.dumps(trace)).floats("x").tolist() == X
    assert trace.sha256 == hashlib.sha256(trace.path.read_bytes()).hexdigest()


@pytest.mark.parametrize(
    "source",
    [
        np.hstack([X, Y]),
        np.hstack([X, Y]).T,
        {"x": X, "y": np.array(Y).T},
        [{"x": x, "y": y} for x, y in zip(X, Y, strict=True)],
        [(np.array(x), np.array(y)) for x, y in zip(X, Y, strict=True)],
        np.stack([X, Y], axis=1),
    ],
)
def test_objects(source):
    trace = read_trace(source, PAIR)
    assert (trace.floats("x").tolist(), trace.floats("y").tolist()) == (X, Y)


def test_x_without_y(read):
    assert read(INDEXED, PAIR).state == ("x",)


def test_parameters_and_points(read):
    trace = read("x1,x2,t,Sx1,Sx2,time\n4,-4,0.25,1,2,9\n0,0,0.5,3,4,9\n1,1\n")
    assert trace.floats("t", 0, 2).tolist() == [[0.25], [0.5]]
    assert trace.floats("Sx", 0, 2).tolist() == [[1, 2], [3, 4]]
    assert trace.notes == ["Not used: the column 'time'."]
    late = read("x1,x2,t\n4,-4,\n0,0,0.25\n1,1,0.5\n")
    assert late.floats("t", 0, 2).tolist() == [[0.25], [0.5]]
    short = read_trace({"x": X, "t": [1, 2, 3]}, PLANE).floats("t")[:, 0]
    assert short[:3].tolist() == [1, 2, 3] and np.isnan(short[3])


def test_nan_and_infinity_are_kept(read):
    trace = read("4,-4\n-nan(ind),1\n-Inf,1.#INF\n")
    assert np.isnan(trace.floats("x")[1, 0]) and trace.exact("x", 1) is None
    assert trace.floats("x")[2].tolist() == [-np.inf, np.inf]


def test_tables(read):
    problem = certify.load({"operator": {"type": "identity"}, "dimension": 1})
    trace = read("out1,in1\n1,2\n3,4\n5,6", problem)
    assert trace.floats("in").tolist() == [[2], [4], [6]]
    assert operator_dimension(trace.path) == 1
    assert operator_dimension({"in": X, "out": Y}) == 2


def test_the_start_settles_a_square_table_or_else_the_user(read):
    assert read("4,1\n-4,2\n").floats("x").tolist() == [[4, -4], [1, 2]]
    with pytest.raises(BadInput, match="--layout columns"):
        read("5,6\n7,8\n")
    assert read("5,6\n7,8\n", layout="columns").floats("x").tolist() == [[5, 7], [6, 8]]


def test_a_start_that_looks_like_a_header(read):
    assert read("0\n0\n0\n", mann([0])).rows == 3
    assert read("0,1\n0,1\n0,1\n", mann([0, 1])).rows == 3
    assert read("0,1\n0.0,1.0\n0.5,1.0\n0.7,1.0\n", mann([0, 1])).rows == 3


def test_a_comma_in_one_dimension(read):
    assert read("0,5\n1,25\n", mann([0.5])).floats("x").tolist() == [[0.5], [1.25]]
    assert read("0,5\n1,25\n", mann([5])).floats("x").tolist() == [[5], [25]]


def test_columns_and_variable(read):
    assert read(PLAIN.replace("\n", ",9\n"), columns="x,_").floats("x").tolist() == X
    assert read(json.dumps({"a": Y, "b": X}), variable="b").floats("x").tolist() == X


def bomb(path):
    header = io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, shape)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("x.npy", header.getvalue())


def matlab_file(**variables):
    return lambda path: savemat(path, variables, appendmat=False)


def cells(*columns):
    table = np.empty((len(X), len(columns)), object)
    for (i, j), _ in np.ndenumerate(table):
        table[i, j] = np.array(columns[j][i])
    return table


def test_a_list_of_cells(read):
    assert read(matlab_file(x=cells(X))).floats("x").tolist() == X


def objects(path):
    with path.open("wb") as file:
        np.save(file, np.array([{}, {}]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("x1,x2\n", "no numbers"),
        ("4,-4\n1,2\n3\n", "line 3 has 1 entries"),
        ("4,-4\n1,2,3\n", "line 2 has 3 entries"),
        ("x1,x2\n4,-4\n1,\n", "line 3, column 2: .* missing"),
        ("4,-4\n1,2.o\n2,2", "line 2, column 2: '2.o' is not a number"),
        ("4,o\n1,2\n2,2\n3,3", "line 1"),
        ("x1,x2\n4,o\n1,2\n2,2\n3,3", "line 2"),
        ("4,-4\n#DIV/0!,2\n2,2", "line 2, column 1: '#DIV/0!' is not a number"),
        ("# name: x\n4 -4\n1 1\n2 2\n# name: y\n1 1\n", "line 5 begins a second variable"),
        (matlab_file(a={"run": {"x": X}, "exact": {"x": Y}}), "--variable.*a.run.x"),
        (matlab_file(x=X[-1], history=X), "one state.*'history'"),
        (matlab_file(x=cells(X, Y)), "no numeric array"),
        (b"\x93NUMPY\x04\x00" + bytes(120), "version 4"),
        ("4,-4\n1_0,2\n2,2", "not a number"),
        ("4,-4\n1,1e999999999999\n2,2", "limit"),
        ("4,-4\n1,1e-999999999999\n2,2", "limit"),
        ("4,-4\n1,1e400\n2,2", "limit"),
        ("4,-4\n1,1/0\n2,2", "divides by zero"),
        ("4;-4\n1,234;2\n2;2", "--decimal"),
        ("4;-4\n1.234,5;2\n2;2", "thousands"),
        ("k,x1,x2\n0,4,-4\n10,1,1\n", "line 3: .*every state"),
        ('"x1","x2"\n4,-4\n1,1\n"1', "line 4"),
        ("4,-4\n1," + "1" * 150_000 + "x\n2,2", "not a number"),
        ("x1,x2\n" * 5_000 + PLAIN, "no numbers up to line 1001"),
        ("iter,x1,x2\n0,4,-4\n10,1,1\n", "line 3: .*every state"),
        (json.dumps([{f"a{i}": 1} for i in range(9_000)]), "in common"),
        ("x1,x1\n4,-4\n", "repeat or skip"),
        ("x1,x2,x3\n4,-4,1\n", "2 entries in the problem, but 3"),
        ("x1,x2,Sx1\n4,-4,1\n", "Sx has 2 entries"),
        (PLAIN.replace("\n", ",9\n"), "--columns"),
        ('{"a": [[1, 2]], "b": [[1, 2]]}', "--variable"),
        ('{"format": 2, "iterates": []}', "format 2"),
        ('{"x": [[4, -4], [1]]}', "row 1 has 1"),
        ('{"x": [[4, -4], [1, true], [1, 1]]}', "not a number"),
        ("[" * 100_000, "nested too deep"),
        (pickle.dumps(X), "pickle"),
        (objects, "never unpickled"),
        (bomb, "limit"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "",
)
def test_bad_files(read, content, message):
    with pytest.raises(BadInput, match=r"trace\.csv: .*" + message):
        read(content)


RUN = np.vstack([X[0], np.random.default_rng(0).normal(size=(40, 2)) * [1, 1e-3]])


@pytest.mark.parametrize(
    ("dtype", "form", "described"),
    [
        (float, "%.18e", "float64"),
        (float, "%r", "float64"),
        (float, "%.30g", "float64"),
        (float, "%.15g", "float64, printed to 15 digits"),
        (float, "%.7e", "float64, printed to 8 digits"),
        (float, "%.10f", "float64, printed to 10 decimals"),
        (float, "%.4f", "float32 or better, printed to 4 decimals"),
        (float, "%g", "float32 or better, printed to 6 digits"),
        (np.float32, "%.18e", "float32"),
        (np.float32, "%.9g", "float32, printed to 9 digits"),
        (np.float32, "%s", "float32, printed to 9 digits"),
    ],
)
def test_precision(read, dtype, form, described):
    held = RUN.astype(dtype)
    trace = read("\n".join(f"{form},{form}" % tuple(row) for row in held))
    assert str(trace.precision) == described
    assert (np.abs(trace.floats("x") - held) <= trace.radius("x") * 1.01).all()


SETTLING = np.sqrt([0.5, 0.3]) + np.outer(0.5 ** np.arange(60), [np.pi, 7 * np.e])


@pytest.mark.parametrize(
    ("form", "run"),
    [
        ("%.10g", SETTLING),  # nearly all entries end in one place, but not the first ones
        ("%g", SETTLING),
        ("%#.10g", SETTLING),
        ("%.8g", 1e8 * SETTLING[6:]),  # whole numbers
        ("%.6f", 1e-8 * SETTLING),  # zeros
        ("%.12f", 1e-12 * (SETTLING - SETTLING[-1])),
    ],
)
def test_the_printing_error_is_covered(form, run, tmp_path):
    np.savetxt(tmp_path / "run.txt", run, fmt=form)
    trace = read_trace(tmp_path / "run.txt", mann(run[0].tolist()))
    assert (np.abs(trace.floats("x") - run) <= trace.radius("x") * 1.01).all()


@pytest.mark.parametrize(
    "rows",
    [
        "0.99999994,2.0000002\n1.0,2.0",  # nearly short numbers
        "-64484.383,-440129.25\n24775.684,-102548.125",  # the longest are exact in binary
        "123456790.0,-234567890.0\n123456776.0,2.0",
    ],
)
def test_the_shortest_decimals_of_singles_are_float32(read, rows):
    assert read("4,-4\n" + rows).precision.kind == "float32"


@pytest.mark.parametrize(
    "rows",
    [
        "1.0078125,2.0078125\n1,3",
        "1.0,-3.0\n9.0,0.1",
        "0.5,0.375\n0.25,0.1875",
        "1,3\n9.000009,1",
        "1,3\n0.500001,1",
    ],
)
def test_short_numbers_are_not_taken_for_rounded_ones(read, rows):
    assert str(read("4,-4\n" + rows).precision) == "float64"


def test_fractions_and_long_decimals_are_exact(read):
    assert read("4,-4\n1/3,0.1\n1,1").exact("x", 1) == [Fraction(1, 3), Fraction(1, 10)]
    trace = read(f"4,-4\n0.{'3' * 30},0.{'6' * 29}7\n1,1")
    assert trace.exact("x", 1)[0] == Fraction(10**30 // 3, 10**30)
    assert trace.precision.unit == Fraction(1, 10**29)


def test_a_large_array_is_read_in_pieces(read, tmp_path):
    np.save(tmp_path / "large.npy", np.ones((100_000, 40)))
    problem = mann([1] * 40)
    tracemalloc.start()
    trace = read_trace(tmp_path / "large.npy", problem)
    assert trace.floats("x", 99_000).shape == (1_000, 40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6  # half of the file


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


SEEDS = [text.encode() if isinstance(text, str) else text for text in TEXTS.values()]
SEEDS += [saved(lambda f: np.save(f, X)), saved(lambda f: np.savez_compressed(f, x=X, y=Y))]
PIECES = st.sampled_from([c.encode() for c in ',;\t \n"#[]{}-e.0x/'] + [b""]) | st.binary(
    max_size=3
)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.sampled_from(SEEDS), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), PIECES)))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, content, edits):
    for where, length, piece in edits[:4]:
        at = int(where * len(content))
        content = content[:at] + piece + content[at + length :]
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    path.write_bytes(content)
    try:
        trace = read_trace(path, PLANE)
    except BadInput as error:
        assert str(error).startswith(str(path))
    else:
        assert trace.floats("x").shape == (trace.rows, 2)
