"""Bad input gets one message that names the place, and exit 2."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certify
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
from tests.hardening.commands import mann

SINGULAR = problem("decoupling", {"T": affine([[-1]]), "L": span([1])}, {"r": 1, "e": 0}, [1], [0])
JUMP = problem(
    "decoupling-pseudo", {"Q": formula("-sign(x1)"), "L": span([1])}, {"r": 1, "e": 0}, [1], [0]
)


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
