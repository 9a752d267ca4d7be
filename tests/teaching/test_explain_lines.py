import json
import re
from dataclasses import replace
from fractions import Fraction as F

import pytest

import certify
from certify.algorithms.registry import ALGORITHMS
from certify.formats.problems import examples
from tests.core.support import affine, command, ends, example, halfspace, problem, projection, span


def sides(line):
    return F(line.left), F(line.right)


def test_the_saddle_by_hand():
    """x̂ = (40/13, −16/13), so x⁺ = (40/13, 0), u = (0, −16/13) and y⁺ = −u."""
    found = certify.explain("saddle", "fejer")
    labels = [line.label for line in found.lines if line.label]
    assert labels == ["(3.8)", "(3.9)", "(3.10)", "(3.11)", "(3.12)", "(3.13)"]
    x, u = F(40, 13), F(-16, 13)
    assert found.line("(3.8)").left == found.line("(3.8)").right == {"vector": [str(x), str(u)]}
    argument = x - 5 * (x - 3) - 1, -u - 3 * u - 2
    inner = (x - 1) * argument[0] + u * argument[1]
    assert sides(found.line("(3.9)")) == (inner, (x - 1) ** 2 - 3 * u**2)
    assert sides(found.line("(3.10)")) == (5 * (3 - x) * (x - 1) + u * (-u - 2), 0)
    assert sides(found.line("(3.11)")) == (2 * (3 - x) * (x - 1),) * 2
    assert sides(found.line("(3.12)")) == (2 * u * (-u - 2),) * 2
    assert F(found.line("(3.13)").left) == 4 + F(4, 5)
    assert F(found.line("(3.13)").slack) == F(2, 5) * F(found.line("(3.10)").slack)
    assert (found.verdict, found.first_failure) == ("proved", None)


def test_the_first_line_that_fails_is_the_hypothesis():
    found = certify.explain("saddle-unelicited", "3.13", step=3)
    assert found.first_failure.label == "(3.9)"
    assert [found.line(label).verdict for label in ("(3.8)", "(3.11)", "(3.12)")] == ["proved"] * 3
    assert found.line("(3.13)").slack == "-10935/32"
    assert str(found).count("the first line that fails") == 1


def test_a_claim_can_hold_where_its_proof_fails():
    """The second operator is no cutter at this point, but the first makes up for it."""
    parts = {"U": [affine([["1/2"]]), affine([["9/8"]])]}
    document = problem("string-averaging", parts, {"control": {"type": "sequential"}}, [8])
    found = certify.explain(document | {"solution": {"x": [0]}}, "composition")
    assert (found.verdict, found.claim_verdict) == ("refuted", "proved")
    assert "U_2" in found.first_failure.statement


def test_a_negative_weight_is_a_failing_line():
    document = problem("mann", {"S": affine([["1/2"]])}, {"t": -1}, [2])
    found = certify.explain(document, "fejer")
    assert "weight" in found.first_failure.statement
    assert "parameters" in found.notes[0]


def test_the_constants_of_the_displacement_bounds_by_hand():
    """α = 3/2 gives ε = 1/2. One string takes (4, 2) to (−2, 2) and then to (−2, −1)."""
    parts = {"U": [projection(halfspace(normal, 0)) for normal in ([1, 0], [0, 1])]}
    parameters = {"alpha": "3/2", "control": {"type": "sequential"}}
    document = problem("string-averaging", parts, parameters, [4, 2], solution={"x": [0, 0]})
    bound = certify.explain(document, "(7.11)").lines[-1]
    assert sides(bound) == (20 * 30, F(1, 8) / (64 * 2) * (36**2 + 9**2))
    assert sides(certify.explain(document, "sqne").lines[-1]) == (20 - F(1, 8) * 45, 5)


@pytest.mark.parametrize("name", [*sorted(set(ALGORITHMS) & set(examples())), "decoupling-ball"])
def test_every_claim_is_explained_as_check_decides_it(name):
    loaded = certify.load(name)
    for result in certify.check(loaded, 1).claims:
        found = certify.explain(loaded, result.id)
        assert found.verdict == found.claim_verdict == result.verdict, str(found)
        for line in found.lines:
            assert all(used < line.number for _, used in line.uses)
            if line.uses and line.relation == ">=" and isinstance(line.slack, str):
                terms = [ends(w)[0] * ends(found.line(n).slack)[0] for w, n in line.uses]
                assert float(sum(terms)) == pytest.approx(float(F(line.slack)))
        assert found.to_latex().isascii()


def test_a_late_step_is_that_of_the_rounded_run():
    found = certify.explain("haugazeau-spiral", "error", step=25)
    assert found.verdict == "proved"
    assert "rounded" in found.notes[0]
    assert (
        ends(certify.check("haugazeau-spiral", 26).claim("error").slack)[0]
        <= ends(found.lines[-1].slack)[1]
    )


def test_a_wrong_identity_is_shown_as_a_failing_line(monkeypatch):
    mann = ALGORITHMS["mann"]
    right = mann.claim("fejer")

    def doubled(c):
        (relation,) = right.relations(c)
        yield relation._replace(proof=lambda: [(2 * w, term) for w, term in relation.proof()])

    claims = tuple(replace(c, relations=doubled) if c is right else c for c in mann.claims)
    monkeypatch.setitem(ALGORITHMS, "mann", replace(mann, claims=claims))
    found = certify.explain(problem("mann", {"S": affine([["1/2"]])}, {"t": "1/2"}, [2]), "fejer")
    assert "identity" in found.first_failure.reason


def test_a_wrong_solution_is_explained_and_then_replaced():
    document = example("saddle", solution={"x": [2, 0], "y": [0, 2]})
    assert certify.explain(document, "solution").verdict == "refuted"
    assert certify.explain(document, "fejer").values["x̄"] == {"vector": ["1", "0"]}


def test_no_solution_leaves_it_undecided():
    parts = {"T": affine([[0]], [1]), "L": span([1])}
    found = certify.explain(problem("decoupling", parts, {"r": 1, "e": 0}, [0], [0]), "fejer")
    assert found.exit_code == 3
    assert "it needs a solution, and there is none" in str(found)


def test_a_title_stays_text():
    found = certify.explain(
        example("saddle", title="<b>[a](b) $x$ \\input{y} % ^^5c\n# _"), "fejer"
    )
    heading = found.to_markdown().splitlines()[0]
    assert not set("<[$\\") & set(heading)
    assert heading.endswith("at step 0**")
    latex = found.to_latex()
    assert "\\input" not in latex and "^^" not in latex and not re.search(r"(?<!\\)[%#]", latex)


def test_the_command(capsys, tmp_path):
    code, out, _ = command(capsys, "explain", "saddle-unelicited", "fejer", "--json")
    assert (code, json.loads(out)["first_failure"]) == (1, 3)
    saved = tmp_path / "proof.tex"
    code, out, _ = command(
        capsys, "explain", "saddle", "fejer", "--format", "markdown", "-o", str(saved)
    )
    assert code == 0 and r"\frac{25}{169}" in out
    assert saved.read_text().startswith(r"\documentclass")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["saddle", "feyer"], "fejer"), (["saddle", "fejer", "--step", "-1"], "from 0")],
)
def test_bad_input(capsys, arguments, words):
    code, out, error = command(capsys, "explain", *arguments)
    assert (code, out) == (2, "") and words in error


def test_a_step_beyond_the_end_of_the_run():
    document = problem("haugazeau", {"T": [affine([[-1]])]}, {}, [1])
    with pytest.raises(certify.BadInput, match="does not reach step 5"):
        certify.explain(document, "outer", step=5)


def test_a_tie_that_check_settles_with_square_roots_holds_here_too():
    half = "sqrt(2)/2"
    turn = affine([[half, f"-{half}"], [half, half]])
    found = certify.explain(problem("mann", {"S": turn}, {"t": "1/2"}, [1, 2]), "fejer")
    assert {line.verdict for line in found.lines} == {found.verdict} == {"proved"}


@pytest.mark.parametrize(("sign", "verdict"), [("-", "proved"), ("+", "refuted")])
def test_a_range_gets_the_precision_that_it_gets_in_check(sign, verdict):
    document = problem("mann", {"S": affine([["-1/2"]])}, {"t": f"1 {sign} exp(-500)"}, [2])
    assert certify.explain(document, "parameters").verdict == verdict


def test_a_failing_line_on_one_side_of_a_tie_is_not_said_to_hold():
    found = certify.explain("saddle-unelicited", "fejer")
    tied = replace(found, verdict="proved", claim_verdict="proved")
    assert "Every line" not in tied.summary
