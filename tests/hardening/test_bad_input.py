"""Bad input gets one message that names the place, and exit 2."""

import codecs
import json
import resource
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import mmwrite
from scipy.sparse import csr_array

import certify
from certify.formats.problems import examples
from refimpl.formulas import FormulaError, parse, parse_number
from tests.core.support import (
    PROBLEMS,
    affine,
    ball,
    box,
    command,
    example,
    formula,
    halfspace,
    problem,
    projection,
    span,
)

SADDLE = examples()["saddle"].read_text()
SINGULAR = problem("decoupling", {"T": affine([[-1]]), "L": span([1])}, {"r": 1, "e": 0}, [1], [0])
JUMP = problem(
    "decoupling-pseudo", {"Q": formula("-sign(x1)"), "L": span([1])}, {"r": 1, "e": 0}, [1], [0]
)


def mann(S, x=(1,)):
    return problem("mann", {"S": S}, {"t": "1/2"}, [*x])


BAD = [
    (example("saddle", algorithm="decoupling-frim"), "algorithm: .*did you mean 'decoupling-firm'"),
    (example("saddle", start=None), "'start' is missing"),
    (example("cq", parameters={"gama": 1}), "parameters: unknown key 'gama'; did you mean 'gamma'"),
    (example("cq", parameters={"Gamma": 1}), "given twice"),
    (example("saddle", start={"y": [0]}), r"start.y: has 1 entries.* need 2"),
    (example("saddle", problem={"Q": affine([[1, 2], [3]])}), r"problem.Q.matrix\[2\]: has 1"),
    (example("saddle", parameters={"r": 4}), "r must be greater than e"),
    (example("saddle", start={"x": [3, 1]}), "start.x: the start must lie in L"),
    (example("saddle", start={"y": ["1e-80", 1]}), "start.y: the start must lie in L⊥"),
    (example("extragradient", start={"x": [9, 9]}), "start.x: the start must lie in C"),
    (example("saddle", format=2), "format 2.*upgrade"),
    (example("saddle", parameters={"r": True}), "parameters.r: expected a number"),
    (example("saddle", parameters={"r": "5,5"}), "decimals with a point"),
    (example("saddle", parameters={"r": "1/0"}), "divides by zero"),
    (example("saddle", parameters={"r": "inf"}), "only a bound may be infinite"),
    (example("saddle", parameters={"r": "nan"}), "parameters.r"),
    (example("cq", parameters={"gamma": "1/k"}), "step 0.*divides by zero"),
    (example("forward-backward", parameters={"gamma": 0}), "gamma must be positive"),
    (example("douglas-rachford", parameters={"gamma": "1 + k"}), "must not depend on k"),
    (
        example("ghsd", parameters={"control": {"type": "cyclic", "order": [0]}}),
        r"order\[1\].*from 1 to 4",
    ),
    (
        example("ghsd", parameters={"control": {"type": "simultaneous", "weights": [1] * 4}}),
        "add up to 1",
    ),
    (SINGULAR, "step 0: .*singular"),
    (JUMP, "step 0: .*no solution"),
    (mann(formula("log(-x1)")), "step 0: log"),
    (mann(formula("x2")), "unknown name 'x2'"),
    (mann(formula("2x1")), r"operator such as \* missing"),
    (mann(formula("__import__('os')")), "unknown name"),
    (mann({"type": "normal-cone", "set": box([0], [1])}), "set-valued"),
    (mann(projection(box([1], [0]))), "empty"),
    (mann(projection(box(["sqrt(2) + 1e-900"], ["sqrt(2)"]))), "empty"),
    (mann(projection(box(["exp(1) + 1e-900"], ["exp(1)"]))), "empty"),
    (mann(projection(halfspace([0], -1))), "empty"),
    (mann(projection(ball([0], -1))), "radius: must be at least 0"),
    (
        mann(projection({"type": "polyhedron", "matrix": [[1], [-1]], "rhs": [0, -1]})),
        "no point in common",
    ),
    (mann({"type": "blocks", "operators": [{"type": "identity"}] * 2}, [1, 2, 3]), "sizes"),
    (mann(formula("x1^2 + 2"), [9]) | {"solution": {"x": [1, 2]}}, "solution.x"),
    (example("kojima-shindo"), "operator file"),
]


@pytest.mark.parametrize(("document", "message"), BAD, ids=[message[:30] for _, message in BAD])
def test_a_message_and_exit_2(capsys, tmp_path, document, message):
    path = tmp_path / "mine.json"
    path.write_text(json.dumps(document))
    with pytest.raises(certify.BadInput, match=f"mine.json: .*{message}"):
        certify.check(path)
    code, out, err = command(capsys, "check", path, "--json")
    assert (code, out, err.count("\n")) == (2, "", 1)


TYPED = {
    "mark": codecs.BOM_UTF8 + SADDLE.encode(),
    "crlf": SADDLE.replace("\n", "\r\n").encode(),
    "utf-16": SADDLE.encode("utf-16"),
    "utf-16 without a mark": SADDLE.encode("utf-16-le"),
    "windows": ("# Fejér\n" + SADDLE).encode("cp1252"),
    "upper case": SADDLE.upper().encode(),
    "minus sign": SADDLE.replace('"-1/2"', '"−1/2"').encode(),
    "stars": SADDLE.replace("e = 4", 'e = "2**2"').encode(),
    "hex and exponents": SADDLE.replace('"-1/2"', '"-0x1p-1"')
    .replace("r = 5", "r = 0.5e1")
    .encode(),
}


@pytest.mark.parametrize("variant", TYPED)
def test_files_as_people_type_them(tmp_path, variant):
    path = tmp_path / "typed.toml"
    path.write_bytes(TYPED[variant])
    assert certify.check(path, 3).claims == certify.check("saddle", 3).claims


def test_a_greek_key(tmp_path):
    path, text = tmp_path / "greek.toml", examples()["cq"].read_text()
    path.write_text(text.replace("gamma", '"γ"'), encoding="utf-8")
    assert certify.check(path, 3).claims == certify.check("cq", 3).claims
    path.write_text(text.replace("gamma", "γ"), encoding="utf-8")
    with pytest.raises(certify.BadInput, match=r"line \d+.*Greek"):
        certify.load(path)


def test_decimals_are_exact_and_survive_a_report(tmp_path):
    path = tmp_path / "decimal.toml"
    path.write_text(
        SADDLE.replace("x = [3, 0]", "x = [0.10000000000000000000001, 0]").replace(
            "y = [0, 0]", "y = [0, 0.1]"
        )
    )
    due = {"x": ["10000000000000000000001/100000000000000000000000", "0"], "y": ["0", "1/10"]}
    embedded = json.loads(json.dumps(certify.check(path, 1).to_json()))["problem"]
    assert (
        certify.run(path, 0, "exact").iterates
        == certify.run(embedded, 0, "exact").iterates
        == [due]
    )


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


def nested(depth):
    return (
        '{ type = "relaxation", alpha = 1, operator = ' * depth
        + '{ type = "identity" }'
        + " }" * depth
    )


HUGE = {
    "tower": SADDLE.replace("r = 5", 'r = "9^9^9^9^9"'),
    "exponent": SADDLE.replace("r = 5", "r = 1e999999999999"),
    "digits": SADDLE.replace("r = 5", "r = " + "9" * 100_000),
    "hex digits": SADDLE.replace("r = 5", "r = 0x" + "f" * 100_000),
    "exp": SADDLE.replace("r = 5", 'r = "exp(exp(exp(9)))"'),
    "formula brackets": SADDLE.replace("r = 5", 'r = "' + "(" * 100_000 + '"'),
    "signs": SADDLE.replace("r = 5", 'r = "' + "-" * 90_000 + '5"'),
    "toml brackets": SADDLE.replace("r = 5", "r = " + "[" * 100_000),
    "json brackets": '{"algorithm": ' + "[" * 100_000,
    "nested parts": f"algorithm = 'mann'\nproblem.S = {nested(100)}\nstart.x = [1]",
    "dimension": SADDLE.replace("x = [3, 0]", f"x = {[0] * 6_000}"),
    "power in k": SADDLE.replace("r = 5", 'r = "(k + 9)^(9^9)"'),
    "power of x": json.dumps(mann(formula("((x1 + 2)^9999)^9999"))),
    "sparse shape": json.dumps(example("cq", problem={"A": {"shape": [10**9, 3], "entries": []}})),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is set through Linux's rlimit")
def test_input_past_a_limit_is_refused_under_a_memory_cap(tmp_path):
    for name, text in HUGE.items():
        (tmp_path / f"{name}.toml").write_text(text)
    script = (
        "import certify, pathlib\n"
        "for path in sorted(pathlib.Path().glob('*.toml')):\n"
        "    try: certify.check(path)\n"
        "    except certify.BadInput as error: print(path.stem, len(str(error)) < 400)\n"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        text=True,
        timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2),
    )
    assert set(printed.splitlines()) == {f"{name} True" for name in HUGE}


PIECES = [
    "x1",
    "2",
    "0",
    ".5",
    "1e9",
    "0x1p3",
    *"+-*/^(),. e",
    "**",
    "sqrt",
    "max(",
    "−",
    "٣",
    "²",
    "\0",
    "_",
]


@settings(max_examples=400)
@given(st.one_of(st.text(max_size=12), st.lists(st.sampled_from(PIECES), max_size=9).map("".join)))
def test_the_parsers_read_as_python_does_or_refuse(text):
    try:
        number, parsed = parse_number(text), parse(text, ["x1"])
    except FormulaError:
        return
    if number is not None and abs(number) < 1e300:
        plain = text.strip().replace("−", "-")
        assert parsed.value == number
        assert float(number) == (float.fromhex(plain) if "x" in plain.lower() else float(plain))


def test_precedence():
    values = [
        parse(text, ()).value
        for text in ("-2^2", "2^3^2", "2^-1", "8/2/2", "8/2*2", "1-2-3", "2*-3")
    ]
    assert values == [-4, 512, 0.5, 2, 8, -4, -6]


def places(item):
    children = (
        item.items()
        if isinstance(item, dict)
        else enumerate(item)
        if isinstance(item, list)
        else ()
    )
    for key, child in children:
        yield item, key
        yield from places(child)


ODD = [
    None,
    True,
    0,
    -1,
    7,
    0.5,
    "",
    "k",
    "x1",
    "inf",
    "-inf",
    "1e300",
    "sqrt(2)",
    [],
    [[]],
    [1],
    [[1]],
    {},
    {"type": "identity"},
    {"type": 3},
]


@settings(max_examples=250)
@given(
    st.sampled_from([name for name in PROBLEMS if "ball" not in name and "five" not in name]),
    st.integers(0, 999),
    st.sampled_from(ODD),
)
def test_a_spoilt_file_never_crashes(name, where, value):
    document = example(name)
    spots = list(places(document))
    holder, key = spots[where % len(spots)]
    holder[key] = value
    for job in (certify.run, certify.check):
        try:
            json.dumps(job(document, 2).to_json(), allow_nan=False)
        except certify.BadInput as error:
            assert str(error).startswith("the problem: ")


def test_equal_irrational_bounds_are_no_empty_box():
    assert certify.load(mann(projection(box(["sqrt(2)*sqrt(2)/3"], ["2/3"])))).sizes == (1,)
