"""`verify` on reports about a whole class, and `check` on the samples of a counterexample."""

import json

import pytest

import certify
from certify.cli import main

FALSE = {"id": "mine", "formula": "sq(x_next - x_star) <= sq(x - x_star) - 0.7501*sq(y - x)"}
SHARPEST = {
    "id": "best",
    "formula": "sq(x_next - x) <= c*sq(x0 - x_star)",
    "from": 1,
    "sharpest": "c",
}


@pytest.fixture(scope="module")
def saved():
    tseng = {"algorithm": "tseng", "parameters": {"gamma": "1/2"}, "constants": {"L": 1}}
    point = {"algorithm": "proximal-point", "parameters": {"gamma": 1}, "claims": [SHARPEST]}
    reports = (
        certify.prove(tseng | {"claims": [FALSE]}),
        certify.prove(point, steps=2, claims="best"),
    )
    return [json.dumps(report.to_json()) for report in reports]


@pytest.mark.parametrize(
    ("which", "old", "new"),
    [
        (0, '"weight": "1/4"', '"weight": "1/5"'),
        (0, "(1 - gamma^2*L^2)", "(2 - gamma^2*L^2)"),
        (0, "monotone = true, ", ""),
        (0, '"monotone": true, ', ""),
        (0, "y - gamma*(B(y)", "y + gamma*(B(y)"),
        (0, '"verdict": "refuted", "by"', '"verdict": "proved", "by"'),
        (0, '"step": 0', '"step": 1'),
        (0, '"matrix": [[0, 0], [0, 0]]', '"matrix": [[0, 0], [0, -1]]'),
        (0, '"scope": "class"', '"scope": "run"'),
        (1, '"c": "1/4"}, "notes"', '"c": "1/5"}, "notes"'),
        (1, '"value": "1/4"', '"value": "1/3"'),
        (1, '"steps": 2, "selected"', '"steps": 3, "selected"'),
        (1, '"steps": 2, "selected"', '"selected"'),
    ],
)
def test_a_changed_report_is_false(saved, which, old, new):
    assert old in saved[which] and certify.verify(json.loads(saved[which])).truthful
    assert certify.verify(json.loads(saved[which].replace(old, new))).verdict == "refuted"


def test_a_counterexample_to_another_theorem_is_none(saved):
    report = json.loads(saved[0])
    report["claims"][1]["witness"]["problem"]["claims"][0]["formula"] += " - sq(x)"
    assert "not the theorem's" in str(certify.verify(report))


def test_the_command_saves_a_report_and_a_page(tmp_path, capsys):
    theorem, report = tmp_path / "theorem.toml", tmp_path / "report.json"
    theorem.write_text('algorithm = "proximal-point"\n[parameters]\ngamma = 2\n', encoding="utf-8")
    for arguments, code in (
        (["prove", theorem, "--steps", 2, "-o", report, "--html", tmp_path / "page.html"], 0),
        (["verify", report], 0),
        (["prove", "saddle", "--steps", 2], 2),
    ):
        with pytest.raises(SystemExit) as end:
            main(list(map(str, arguments)))
        assert end.value.code == code
    assert "at steps 0 to 1" in capsys.readouterr().out


def sampled(algorithm, parts, x, **more):
    return {
        "algorithm": algorithm,
        "problem": parts,
        "parameters": {"gamma": 1},
        "start": {"x": x},
        **more,
    }


def test_samples_are_held_to_the_assumption_at_all_their_pairs():
    def verdict(third):
        A = {"type": "samples", "points": [[0], [1], [5]], "values": [[0], [1], [third]]}
        problem = sampled("proximal-point", {"A": A}, [2], solution={"x": [0]})
        return certify.check(problem, steps=1).claim("monotone").verdict

    assert (verdict(1), verdict("1/2")) == ("proved", "refuted")


def test_a_step_that_leaves_the_samples_is_undefined():
    A = {"type": "samples", "points": [[0], [1]], "values": [[0], [1]]}
    with pytest.raises(certify.BadInput, match="not among its samples"):
        certify.run(sampled("proximal-point", {"A": A}, [2]), steps=2, arithmetic="exact")


def test_samples_do_not_stand_for_a_class_with_no_interpolation_theorem():
    B = {"type": "samples", "points": [[0], [2], [1]], "values": [[0], [1], ["1/2"]]}
    parts = {"A": {"type": "affine", "matrix": [[0]]}, "B": B}
    problem = sampled("tseng", parts, [2], solution={"x": [0]}, constants={"L": "1/2"})
    claim = certify.check(problem, steps=1).claim("lipschitz")
    assert claim.verdict == "undecided" and "interpolation" in claim.reason


def test_a_found_proof_is_explained_in_symbols_and_numbers():
    explanation = certify.explain("tseng", "fejer")
    assert [line.reason for line in explanation.lines[:2]] == ["A is monotone", "B is monotone"]
    identity = explanation.lines[-2]
    assert "γ²·slack(3)" in identity.statement and identity.left == identity.right
    assert explanation.verdict == "proved"


def test_a_users_claim_is_explained_by_a_found_proof():
    problem = certify.load("forward-backward").document
    claims = [{"id": "mine", "formula": "sq(x_next - x_star) <= sq(x - x_star)"}]
    explanation = certify.explain(problem | {"claims": claims}, "mine", step=2)
    assert "B is cocoercive" in [line.reason for line in explanation.lines]
    assert explanation.verdict == "proved" and "found by a search" in explanation.notes[0]


@pytest.mark.parametrize(
    ("part", "step", "formula", "samples", "constants"),
    [
        (
            {"is": "function", "strongly-convex": "mu", "smooth": "L"},
            "x_next = x - grad_B(x)",
            "mu <= L",
            {"points": [[0]], "values": [[0]], "levels": [0]},
            {"mu": 2, "L": 1},
        ),
        (
            {"is": "operator", "monotone": True},
            "x_next = J_B(x, 1)",
            "B(x_next) = x - x_next",
            {"points": [[0], [0]], "values": [[1], [0]]},
            {},
        ),
    ],
)
def test_samples_outside_the_class_refute_nothing(part, step, formula, samples, constants):
    method = {"parts": {"B": part}, "state": ["x"], "step": step, "claims": [{"formula": formula}]}
    report = certify.prove({"method": method}).to_json()
    assert report["verdict"] == "proved"
    data = {"problem": {"B": {"type": "samples", **samples}}, "start": {"x": [0]}}
    witness = {"step": 0, "problem": {"method": method, "constants": constants, **data}}
    report["verdict"] = "refuted"
    report["claims"][0] |= {"verdict": "refuted", "witness": witness}
    assert "is not proved to meet" in str(certify.verify(report))
