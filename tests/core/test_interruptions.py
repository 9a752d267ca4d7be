"""What a report says when a step cannot be taken, and how it sums its verdicts up."""

import pytest

import certify
from tests.core.support import affine, box, formula, halfspace, problem, projection, span, verdicts

FLIP = affine([[-1]])


def test_an_undefined_step_is_bad_input_unless_a_claim_is_refuted_already():
    def document(text):
        return problem("mann", {"S": formula(text)}, {"t": "1/2"}, [2], solution={"x": [0]})

    with pytest.raises(certify.BadInput, match="step 1"):  # x goes 2, 1
        certify.check(document("0*x1 + min(0, abs(1/(x1 - 1)))"), 3)
    report = certify.check(document("3*x1 + min(0, abs(1/(x1 - 4)))"), 3)  # x goes 2, 4
    found = {claim.id: (claim.verdict, claim.checked) for claim in report.claims}
    assert found["nonexpansive"] == found["fejer"] == ("refuted", 1)
    assert found["solution"] == ("proved", 1) and report.details["undefined_step"] == 1


def test_steps_that_were_not_taken_prove_nothing():
    S = formula("min(0, abs(1/(x1 - 1)))")
    report = certify.check(problem("mann", {"S": S}, {"t": "1/2"}, [2], solution={"x": [5]}), 3)
    assert report.claim("solution").verdict == "refuted"
    assert (report.claim("fejer").verdict, report.claim("fejer").checked) == ("undecided", 1)


def test_a_parameter_that_leaves_the_step_undefined_is_bad_input_even_so():
    parts = {"T": affine([["-1/2"]]), "L": span([1])}
    with pytest.raises(certify.BadInput, match="step 2"):
        certify.check(problem("decoupling", parts, {"r": "2 - k", "e": 0}, [1], [0]), 5)


def test_parted_cuts_refute_the_solution_only_if_every_cut_is_valid():
    left, right = projection(halfspace([1], -1)), projection(halfspace([-1], -1))
    report = certify.check(problem("haugazeau", {"T": [left, right]}, {}, [0]), 5)
    assert (report.claim("solution").verdict, report.claim("solution").checked) == ("refuted", 1)
    # -I is no cutter, and 0 solves both problems.
    near = projection(halfspace([1], 1))
    for T in ([near, formula("x1 + abs(x1)")], [FLIP, projection(halfspace([-1], 0))]):
        report = certify.check(problem("haugazeau", {"T": T}, {}, [2], solution={"x": [0]}), 5)
        assert report.details["undefined_step"] == 1
        assert report.claim("solution").verdict == "proved"
        assert report.claim("cutter").verdict == "refuted"


def test_parted_cuts_that_refute_nothing_leave_the_run_undecided():
    T = [projection(halfspace([1], 1)), formula("3*x1^2 + 1")]
    document = problem("haugazeau", {"T": T}, {}, [2])
    document["claims"] = [{"id": "positive", "formula": "sq(x) >= 0"}]
    assert verdicts(document, 5)["positive"] == "undecided"


def test_an_earlier_refutation_leaves_the_steps_before_parted_cuts_standing():
    report = certify.check(problem("haugazeau", {"T": [FLIP]}, {}, [1], solution={"x": [0]}), 5)
    assert report.claim("displacement").verdict == "proved"


def test_the_summary_names_what_failed_and_what_held():
    def summary(t, steps):
        document = problem("mann", {"S": projection(box([0], [1]))}, {"t": t}, [3])
        return certify.check(document, steps).summary

    assert summary("1/2", 1) == (
        "Every hypothesis and conclusion holds, with no tolerance, at the one step of this run."
    )
    assert summary(0, 2) == (
        "Of the hypotheses, parameters is refuted. The conclusions hold at all 2 steps of this run."
    )


def test_the_notes_say_which_solution_and_where_the_region_is_left():
    def notes(**more):
        document = problem("mann", {"S": affine([[0]])}, {"t": "1/2"}, [8], **more)
        return " ".join(certify.check(document, 3).notes)

    assert "Solution found: x = (0)" in notes()
    assert "The given solution is wrong" in notes(solution={"x": [1]})
    assert "solution is" not in notes(solution={"x": [0]})
    for lower, step in ((5, 0), (3, 1)):  # x goes 8, 4, 2
        assert f"At step {step} the run" in notes(region={"lower": lower, "upper": 9})
