"""`verify` on reports of check and prove: truthful ones pass, and every false entry is named."""

import json
from fractions import Fraction
from functools import cache

import pytest

import certify
from certify import BadInput, verify
from certify.analysis import constants, distances
from certify.arithmetic import arrays, exact
from certify.arithmetic.plain import Plain
from certify.cli import main
from certify.engine import summary
from certify.formats.problems import examples
from tests.verify.tampering import changed, exit_code, place, saved, survivors

PROBLEMS = [name for name in examples() if certify.load(name).algorithm]
SLOW = ("cournot-five-firms", "decoupling-ball")
STRETCH = {
    "operator": {"type": "affine", "matrix": [[2, 0], [0, "1/2"]]},
    "properties": {"nonexpansive": True, "monotone": True, "lipschitz": 3},
}
GOLDEN = {  # ‖A‖² = (3 + √5)/2
    "algorithm": "cq",
    "problem": {
        "A": [[1, 1], [0, 1]],
        "C": {"type": "box", "lower": [0, 0], "upper": [2, 2]},
        "Q": {"type": "box", "lower": [0, 0], "upper": [1, 1]},
    },
    "parameters": {"gamma": "1/2"},
    "start": {"x": [5, 4]},
}


@cache
def checked(name, steps=3):
    return saved(certify.check(name, steps))


def entries(document):
    return [finding.entry for finding in verify(document).findings]


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_examples_report_is_confirmed_without_flint(name, monkeypatch):
    if name in SLOW:  # leave out the bound on the distance to a solution, and its search
        monkeypatch.setattr(distances, "MAX_DIMENSION", 0)
    report = saved(certify.check(name, 3))
    monkeypatch.setattr(exact.Flint, "__init__", None)
    assert verify(report).truthful


@pytest.mark.parametrize("options", [{"steps": 40}, {"steps": 12, "orbit": True}])
def test_a_long_chaotic_run_is_confirmed(options):
    assert verify(certify.check("haugazeau-spiral", **options)).truthful


@pytest.mark.parametrize("name", ["saddle-unelicited", "hairline", "two-balls"])
def test_each_entry_of_a_check_is_judged(name):
    # These runs are exact, so --orbit changes nothing. A looser bound on the rounding is true.
    assert (
        survivors(
            checked(name, 2),
            ["orbit", "largest_rounding"],
            stride=1 + 3 * (name != "saddle-unelicited"),
        )
        == []
    )


@pytest.mark.parametrize("source", ["saddle-unelicited", STRETCH], ids=["problem", "operator"])
def test_each_entry_of_a_proof_is_judged(source):
    report = saved(certify.prove(source))
    assert verify(report).truthful
    assert survivors(report, ["budget"], stride=3) == []


def test_a_refutation_that_is_hidden_throughout_is_found():
    report = json.loads(json.dumps(checked("saddle-unelicited")).replace('"refuted"', '"proved"'))
    for claim in report["claims"]:
        claim.pop("witness", None)
    assert "claims[fejer].verdict" in entries(report)


def test_claims_cannot_be_dropped_added_or_repeated():
    report = checked("saddle")
    claims = report["claims"]
    assert entries(changed(report, place(report, "fejer"), ...)) == ["claims[fejer]"]
    assert entries(report | {"claims": [*claims, claims[0] | {"id": "new"}]}) == ["claims[new]"]
    assert entries(report | {"claims": [*claims, claims[0]]}) == ["claims[parameters]"]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("parameters", "e"), 0),
        (("parameters", "r"), 4),  # the step is then undefined
        (("start", "x"), [4, 0]),
        (("start", "x"), [3, 1]),  # outside L
        (("problem", "Q", "matrix", 0, 0), "-1/3"),
    ],
)
def test_a_changed_problem_makes_the_report_false(path, value):
    assert exit_code(changed(checked("saddle"), ("problem", *path), value)) == 1


def test_a_billion_steps_are_not_run_to_find_that_they_were_not():
    assert "steps" in entries(checked("saddle") | {"steps": 10**9})


def test_a_rounding_cannot_be_understated():
    assert entries(checked("haugazeau-ball") | {"largest_rounding": "1e-200"}) == [
        "largest_rounding"
    ]


def test_an_undecided_report_is_truthful_and_cannot_be_promoted():
    turn = {"type": "affine", "matrix": [["cos(1)", "-sin(1)"], ["sin(1)", "cos(1)"]]}
    problem = {"algorithm": "mann", "problem": {"S": turn}, "parameters": {"t": "1/2"}}
    report = saved(certify.check(problem | {"start": {"x": [1, 2]}}, 1))
    assert report["verdict"] == "undecided"
    assert verify(report).truthful
    assert exit_code(json.loads(json.dumps(report).replace('"undecided"', '"proved"'))) == 1


def test_another_machines_constant_is_tested_and_then_used(monkeypatch):
    here = certify.check(GOLDEN, 3)
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(constants, "TIGHT_BITS", constants.TIGHT_BITS - 4)
        there = saved(certify.check(GOLDEN, 3))
    assert there["constants"] != here.constants
    assert verify(there).truthful


def test_a_constant_on_the_unsafe_side_is_false_even_with_matching_slacks(monkeypatch):
    with monkeypatch.context() as faulty:
        faulty.setattr(constants.Constant, "from_above", constants.Constant.from_below)
        report = saved(certify.check(GOLDEN, 3))
    assert (2 * Fraction(report["constants"]["lambda_A"]) - 3) ** 2 < 5
    assert "constants.lambda_A" in entries(report)


def test_another_solution_is_tested_and_then_used():
    report = saved(certify.check(GOLDEN | {"solution": {"x": ["1/7", "1/9"]}}, 3))
    del report["problem"]["solution"]  # as if a search had found it
    assert verify(report).truthful
    assert "solution.x[0]" in entries(changed(report, ("solution", "x", 0), "5"))


def test_another_witness_is_judged_at_its_own_points():
    report = saved(certify.prove(STRETCH))
    claim = report["claims"][place(report, "nonexpansive")[1]]

    def with_witness(a, image, left, right):
        claim["witness"] |= {"points": [a, ["0", "0"]], "values": [image, ["0", "0"]]}
        claim["witness"] |= {"left": str(left), "right": str(right)}
        claim["slack"] = str(left - right)
        return exit_code(report)

    assert with_witness(["7", "2"], ["14", "1"], 53, 197) == 0
    assert with_witness(["7", "2"], ["14", "1"], 53, 198) == 1
    assert with_witness(["0", "2"], ["0", "1"], 4, 1) == 1  # the sides are right, but it holds


def test_a_fault_in_flint_shows(monkeypatch):
    product = arrays.FlintVector.__matmul__
    monkeypatch.setattr(arrays.FlintVector, "__matmul__", lambda a, b: 2 * product(a, b))
    result = verify(certify.check("saddle-unelicited", 3))
    assert result.exit_code == 1
    assert "claims[fejer].slack" in str(result)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("format",), 2, "upgrade"),
        (("problem", "format"), 2, "upgrade"),
        (("problem",), ..., "'problem' is missing"),
        (("problem", "algorithm"), "newton", "unknown algorithm"),
        (("claims",), 5, "claims: expected a list"),
        (("claims", 0, "verdict"), "true", "proved, refuted or undecided"),
        (("claims", 0, "slack"), "1e999999999999", "expected a real"),
        (("steps",), "many", "whole number"),
        (("command",), "explain", "not a saved report"),
    ],
)
def test_a_malformed_file_is_bad_input(path, value, message):
    with pytest.raises(BadInput, match=message):
        verify(changed(checked("saddle"), path, value))


def test_no_entry_of_any_shape_causes_a_crash():
    report = checked("saddle-unelicited", 1)
    claim = place(report, "elicited-firm")
    owners = {(): report, claim: report["claims"][claim[1]]}
    owners[(*claim, "witness")] = owners[claim]["witness"]
    for path, owner in owners.items():
        for key in owner:
            for junk in (..., None, [[]], {"x": 1}, "1/0", 1.5):
                assert exit_code(changed(report, (*path, key), junk)) in (0, 1, 2)


def test_the_command(tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([*map(str, arguments)])
        return stop.value.code, capsys.readouterr().out

    file = tmp_path / "report.json"
    assert run("check", "saddle-unelicited", "--steps", 4, "-o", file)[0] == 1
    assert run("verify", file)[0] == 0
    file.write_text(file.read_text().replace("-10935/32", "-10935/33"))
    code, text = run("verify", file, "--json")
    assert code == 1
    assert json.loads(text)["findings"][0]["entry"] == "claims[fejer].slack"
    file.write_text("{")
    assert run("verify", file) == (2, "")


@pytest.mark.parametrize(("name", "code"), [("saddle", 0), ("saddle-unelicited", 1)])
def test_caution_is_truthful_unless_it_hides_a_refutation(name, code):
    report = changed(checked(name), ("verdict",), "undecided" if code == 0 else "refuted")
    claim = report["claims"][place(report, "fejer")[1]]
    claim.pop("witness", None)
    claim |= {"verdict": "undecided", "reason": "an earlier release could not tell"}
    assert exit_code(report) == code


@pytest.mark.parametrize("change", [{"role": "hypothesis"}, {"slack": "-5"}])
def test_caution_excuses_nothing_else(change):
    report = changed(checked("saddle"), ("verdict",), "undecided")
    claim = report["claims"][place(report, "fejer")[1]]
    claim |= {"verdict": "undecided", "reason": "it could not tell"} | change
    assert entries(report) == [f"claims[fejer].{key}" for key in change]


def test_a_comment_is_not_judged_and_hides_nothing():
    report = checked("saddle") | {"commit": "4f2a", "claims[fejer]": 0}
    assert "not judged: claims[fejer] and commit" in verify(report).notes[-1]
    assert exit_code(changed(report, (*place(report, "fejer"), "slack"), "7")) == 1
    assert entries(report | {"stopped": 1}) == ["stopped"]


def test_a_wide_bound_on_a_constant_must_hold_all_that_is_possible():
    """Whatever the enclosure of sin's Lipschitz constant is, 1 lies in it."""
    sine = {"operator": {"type": "formula", "components": ["sin(x1 + 1/3)"]}}
    report = saved(certify.prove(sine | {"region": {"lower": [-1], "upper": [1]}}, budget=20))
    low, high = map(Fraction, report["constants"]["lipschitz"])
    assert low < 1 <= high and verify(report).truthful
    for ends, code in ((["0", str(low)], 1), (["0", "9"], 0)):
        assert exit_code(changed(report, ("constants", "lipschitz"), ends)) == code


def test_it_is_not_said_without_proof_that_a_constant_does_not_exist():
    report = saved(certify.prove("saddle"))
    assert entries(changed(report, ("constants", "lipschitz"), None)) == ["constants.lipschitz"]


def test_flint_confirms_an_entry_only_if_it_gives_all_of_it(monkeypatch):
    report, honest = checked("haugazeau"), summary.check

    def without_distance(problem, steps, arithmetic, *others):
        redone = honest(problem, steps, arithmetic, *others)
        if isinstance(arithmetic, Plain):
            del redone.details["distance_to_solution"]
        return redone

    monkeypatch.setattr(summary, "check", without_distance)
    assert "FLINT alone confirms distance_to_solution." in verify(report).notes
    assert exit_code(changed(report, ("distance_to_solution", "bound"), "1e-99")) == 1


@pytest.mark.parametrize(
    ("part", "code"),
    [
        ({"type": "ball", "center": [0, 0], "radius": -1}, 1),
        ({"type": "box", "lower": [1, 1], "upper": [0, 0]}, 1),
        ({"type": "box", "lower": [0, 0, 0], "upper": [2, 2]}, 2),
        ({"type": "box", "lower": ["1 +", 0], "upper": [2, 2]}, 2),
        ({"type": "box", "lower": ["1e99999", 0], "upper": [2, 2]}, 2),
    ],
)
def test_an_impossible_problem_is_false_and_a_malformed_one_is_bad_input(part, code):
    report = saved(certify.check(GOLDEN, 1))
    assert exit_code(changed(report, ("problem", "problem", "C"), part)) == code
