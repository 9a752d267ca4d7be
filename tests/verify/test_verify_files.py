"""`verify` on audits, runs and fixture files."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from jsonschema import Draft202012Validator

import certify
from certify import BadInput, verify
from certify.arithmetic.plain import Plain
from certify.schemas.build import FOLDER
from refimpl.arithmetic import current
from refimpl.decoupling import Progressive
from refimpl.errors import SubproblemError
from tests.verify.tampering import changed, exit_code, place, saved, survivors

SAMPLES = sorted(Path(__file__).with_name("samples").glob("*.json"))
DISC = {"operator": {"type": "projection", "set": {"type": "ball", "center": [0, 0], "radius": 1}}}
RIVALS = {  # at x1 = x2 > 0 both operators move x equally far
    "algorithm": "string-averaging",
    "problem": {
        "U": [
            {"type": "projection", "set": {"type": "halfspace", "normal": normal, "offset": 0}}
            for normal in ([1, 0], [0, 1])
        ]
    },
    "parameters": {"control": {"type": "max-displacement"}},
    "start": {"x": [1, 1]},
}
CASE = ("groups", 0, "cases", 0)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_saved_file_of_each_revision_is_still_confirmed(sample):
    assert verify(sample).truthful


def test_there_is_a_sample_of_each_format():
    kinds = {json.loads(path.read_text(encoding="utf-8"))["command"] for path in SAMPLES}
    assert kinds == {"check", "prove", "audit", "run", "fixtures"}


def write_trace(path, sign=1):
    rows = np.array([state["x"] + state["y"] for state in certify.run("saddle", 4).iterates])
    rows[2:, 3] *= sign
    np.savetxt(path, rows, delimiter=",")
    return path


@pytest.mark.parametrize("sign", [1, -1])
def test_each_entry_of_an_audit_is_judged(sign, tmp_path):
    report = saved(certify.audit("saddle", write_trace(tmp_path / "trace.csv", sign)))
    assert report["verdict"] == ("proved" if sign == 1 else "refuted")
    assert verify(report).truthful
    free = ["path", "absolute_path", "options", "rigorous_steps", "diagnosis", "largest_defect"]
    assert survivors(report, [*free, "state", "points", "role", "scope", "by"], stride=5) == []


def test_a_large_defect_cannot_be_understated(tmp_path):
    report = saved(certify.audit("saddle", write_trace(tmp_path / "trace.csv", -1)))
    assert exit_code(changed(report, ("largest_defect", "value"), 1e-16)) == 1


def test_a_trace_may_move_but_not_change(tmp_path):
    trace = write_trace(tmp_path / "trace.csv")
    report = certify.audit("saddle", trace)
    moved = trace.rename(tmp_path / "moved.csv")
    with pytest.raises(BadInput, match="--trace"):
        verify(report)
    assert verify(report, trace=moved).truthful
    write_trace(trace, -1)
    assert verify(report).findings[0].entry == "trace.sha256"


def test_a_table_gives_an_operator_its_dimension(tmp_path):
    soft = {"operator": {"type": "prox", "function": {"type": "l1"}}}
    table = tmp_path / "table.csv"
    table.write_text("in1,in2,out1,out2\n3,0.5,2,0\n-4,2,-3,2\n")
    report = saved(certify.audit(soft, table))
    assert verify(report).truthful
    assert exit_code(changed(report, ("claims", 0, "witness", "step"), 0)) == 1


def test_an_audit_of_an_array_or_a_function_needs_it_again():
    for trace, problem in (
        ([[3, 0, 0, 0], [40 / 13, 0, 0, 16 / 13]], "saddle"),
        (lambda x: x, DISC),
    ):
        report = certify.audit(problem, trace)
        assert exit_code(saved(report)) == 2
        assert verify(report, trace=trace).truthful


@pytest.mark.parametrize(
    ("name", "arithmetic"),
    [("saddle", "exact"), ("saddle", "float"), ("two-balls", "mp"), ("decoupling-ball", "ball")],
)
def test_each_iterate_of_a_run_is_judged(name, arithmetic):
    run = saved(certify.run(name, 2, arithmetic))
    assert verify(run).truthful
    assert survivors(run, ["arithmetic", "digits"]) == []
    assert exit_code(run | {"stopped": 0}) == 1


def test_a_run_must_have_the_digits_that_it_promises():
    run = saved(certify.run("decoupling-ball", 2, "ball", 20))
    assert exit_code(run | {"digits": 40}) == exit_code(run | {"arithmetic": "exact"}) == 1


@cache
def cases_of(name, **options):
    return saved(certify.fixtures(DISC if name == "disc" else name, **{"count": 3} | options))


@pytest.mark.parametrize("name", ["disc", "linesearch"])
def test_each_result_of_a_case_is_judged(name):
    file = cases_of(name, count=2)
    assert verify(file).truthful
    assert survivors(file, ["seed", "flags", "id", "k", "tolerance", "input"]) == []


def test_a_double_one_place_off_is_false():
    file = cases_of("saddle")
    near = file["groups"][0]["cases"][0]["nearest"]["x"][0]
    result = verify(changed(file, (*CASE, "nearest", "x", 0), math.nextafter(near, 9)))
    assert result.findings[0].entry.endswith("nearest.x[0]")
    assert file["groups"][0]["cases"][0]["id"] in str(result)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ((*CASE, "tolerance"), 1e-6),
        ((*CASE, "tolerance"), 0),
        ((*CASE, "tolerance"), -1),
        ((*CASE, "input", "x"), [4.0, 0.0]),
        ((*CASE, "input", "x"), [3.0, 1.0]),  # outside L
        ((*CASE, "expected", "x", 0), f"{40 * 10**200 + 1}/{13 * 10**200}"),
        ((*CASE, "expected", "x", 0), ["4", "3"]),
        ((*CASE, "error"), "undefined"),
        ((*CASE, "flags"), ["tie"]),
        ((*CASE, "alternatives"), [{"x": ["0", "0"], "y": ["0", "0"]}]),
        (("groups", 0, "problem", "parameters", "r"), 6),
        (("groups", 0, "problem", "parameters", "r"), 4),
    ],
)
def test_a_false_fixture_file_exits_1(path, value):
    assert exit_code(changed(cases_of("saddle"), path, value)) == 1


def test_an_enclosure_that_just_misses_is_false():
    case = {"id": "a", "k": 0, "input": {"x": [1.0, 1.0]}, "tolerance": 1e-14, "flags": []}
    half = math.isqrt(10**600 // 2)  # √½ = half/10³⁰⁰, rounded down

    def false_entries(low):
        real = [f"{low}e-300", f"{low + 1}e-300"]
        result = {"expected": {"x": [real, real]}, "nearest": {"x": [math.sqrt(0.5)] * 2}}
        file = {"format": 1, "groups": [{"problem": DISC, "cases": [case | result]}]}
        return {f.entry.rpartition(".")[2] for f in verify(file).findings} - {"tolerance"}

    assert false_entries(half) == set()
    assert false_entries(half + 1) == {"x[0]", "x[1]"}


def test_a_ties_other_result_is_judged():
    file = saved(certify.fixtures(RIVALS, 12))
    cases = file["groups"][0]["cases"]
    file = changed(file, CASE[:-1], [next(case for case in cases if "alternatives" in case)])
    assert verify(file).truthful
    assert exit_code(changed(file, (*CASE, "alternatives", 0, "x", 0), "77")) == 1
    assert exit_code(changed(file, (*CASE, "alternatives"), ...)) == 1


def test_an_orbit_and_a_wrong_trace_are_judged():
    file = cases_of("saddle", count=1, orbit=3, wrong=True)
    assert verify(file).truthful
    assert exit_code(changed(file, ("groups", 0, "orbit", "iterates", 3, "x", 0), "1")) == 1
    assert exit_code(changed(file, ("groups", 0, "wrong_traces", 0, "step"), 7)) == 1
    assert exit_code(changed(file, ("groups", 0, "wrong_traces", 0, "columns", 0), "y1")) == 1


def test_a_packed_files_arrays_must_match_its_document(tmp_path):
    path = tmp_path / "cases.npz"
    certify.fixtures("saddle", 2).save(path)
    assert verify(path).truthful
    with np.load(path) as archive:
        stored = dict(archive)
    np.savez(path, **stored | {"g1_nearest_x": stored["g1_nearest_x"] + 1})
    assert [finding.entry for finding in verify(path).findings] == ["g1_nearest_x"]


@pytest.mark.parametrize("stored", ["1", ["0.9", "1"]])
def test_an_iterate_that_misses_by_a_hair_is_false(stored):
    run = saved(certify.run(RIVALS | {"start": {"x": ["1 + sqrt(2)*1e-300", 0]}}, 0, "ball", 1))
    assert verify(run).truthful
    assert exit_code(changed(run, ("iterates", 0, "x", 0), stored)) == 1


def test_a_method_with_no_stopping_rule_never_stops():
    run = saved(certify.run(RIVALS | {"start": {"x": [-1, -1]}}, 2))
    assert (exit_code(run), exit_code(run | {"stopped": 0})) == (0, 1)


def test_a_solver_that_fails_does_not_confirm_an_error():
    """Every point solves x + (−x) = 0, so the step is not known to be undefined."""
    inverse = {"type": "resolvent", "operator": {"type": "affine", "matrix": [[-1]]}}
    case = {"id": "a", "input": {"x": [0.0]}, "error": "undefined"}
    file = {"format": 1, "groups": [{"problem": {"operator": inverse}, "cases": [case]}]}
    assert exit_code(file) == 3


def test_an_orbits_digits_are_bounded():
    file = cases_of("saddle", count=1, orbit=3, wrong=True)
    assert exit_code(changed(file, ("groups", 0, "orbit", "digits"), 10**15)) == 2


def test_an_audit_whose_filter_measures_a_tie_is_truthful():
    """The run rests at a point where the linesearch compares rounding noise."""
    F = {"type": "affine", "matrix": [["-1/2"]], "offset": ["1/6"]}
    C = {"type": "ball", "center": ["-5/12"], "radius": "3/2"}
    problem = {
        "algorithm": "linesearch",
        "problem": {"f": {"type": "variational", "F": F}, "C": C},
        "parameters": {"lambda": "9/8", "armijo": 1, "backtrack": "1/2"},
        "start": {"x": ["2/3"]},
        "solution": {"x": ["1/3"]},
    }
    rows = np.array([state["x"] for state in certify.run(problem, 8).iterates])
    report = saved(certify.audit(problem, rows))
    assert verify(report, trace=rows).truthful
    false = changed(report, (*place(report, "linesearch"), "slack"), "1")
    assert verify(false, trace=rows).exit_code == 1


def test_a_solver_that_fails_in_one_arithmetic_makes_no_file_false(monkeypatch):
    files = [certify.run("saddle", 2, "exact"), certify.check("saddle", 2), cases_of("saddle")]

    def fail(*arguments):
        raise SubproblemError("none was found")

    step = Progressive.step
    monkeypatch.setattr(
        Progressive, "step", lambda *a: fail() if isinstance(current(), Plain) else step(*a)
    )
    assert [verify(file).exit_code for file in files] == [3, 3, 3]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_saved_file_fits_its_schema(sample):
    document = json.loads(sample.read_text(encoding="utf-8"))
    kind = "fixtures" if document["command"] == "fixtures" else "report"
    schema = json.loads((FOLDER / f"{kind}.schema.json").read_text(encoding="utf-8"))
    assert Draft202012Validator(schema).is_valid(document) == (document["command"] != "run")
