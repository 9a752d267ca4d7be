"""A verdict speaks of the true orbit, also after `check` has rounded an iterate."""

from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.analysis.data_rounding import repaired
from certify.arithmetic.printing import read_real

BOX = {"type": "box", "lower": [0.1, 0], "upper": [2, 2]}
DISC = {"type": "ball", "center": [0, 0], "radius": 1}


def mann(matrix, start, *claims):
    return {
        "algorithm": "mann",
        "problem": {"S": {"type": "affine", "matrix": matrix}},
        "parameters": {"t": "1/2"},
        "start": {"x": start},
        "claims": [{"id": f"own{i}", "formula": text} for i, text in enumerate(claims)],
    }


def projected(F, C, start, mu="1/2", **more):
    parts = {"F": {"type": "formula", "components": F}, "C": C}
    document = {"algorithm": "gradient-projection", "problem": parts, "parameters": {"mu": mu}}
    return document | {"start": {"x": start}} | more


def test_an_iterate_stays_on_the_bound_that_it_lands_on():
    F = ["abs(x1 - 0.1) + 1", "x2 - 1/3"]
    assert certify.check(projected(F, BOX, [1, "sqrt(2)"])).verdict == "proved"


def test_rounding_does_not_leave_a_domain():
    F = ["x1 + (x1 - 0.1)^(3/2) + 1", "x2 - 1/3"]
    report = certify.check(projected(F, BOX, [1, 1], mu="1/8"), 5)
    assert (report.verdict, report.details["result"][0]) == ("proved", "1/10")


def test_a_projection_stays_in_its_ball():
    document = projected(["x1 - 3", "x2 - 4"], DISC, [1, 0], claims=[{"formula": "sq(x) <= 1"}])
    assert certify.check(document, 6).verdict == "proved"
    parts = {"A": {"type": "normal-cone", "set": DISC}, "B": document["problem"]["F"]}
    document |= {"algorithm": "forward-backward", "problem": parts, "parameters": {"gamma": "1/2"}}
    assert certify.check(document, 6).verdict == "proved"


def test_a_conserved_quantity_is_never_refuted_by_rounding():
    turn = [["3/5", "-4/5"], ["4/5", "3/5"]]
    claim = certify.check(mann(turn, ["sqrt(2)", 0], "sq(x) = (4/5)^k * sq(x0)")).claim("own0")
    assert (claim.verdict, claim.witness) == ("undecided", None)
    assert "rounded" in claim.reason


def test_a_failure_of_the_true_orbit_is_still_found():
    # ‖x‖² = 2(4/5)^k, which is below 1/2 from k = 7 on.
    turn = [["3/5", "-4/5"], ["4/5", "3/5"]]
    claim = certify.check(mann(turn, ["sqrt(2)", 0], "sq(x) >= 1/2")).claim("own0")
    assert (claim.verdict, claim.witness["step"]) == ("refuted", 7)


@pytest.mark.parametrize(
    ("matrix", "start"),
    [
        ([[0, 0], [0, 3]], ["sqrt(2)", "1e-80"]),
        # The same, turned by 45 degrees: the small part is now in no single entry.
        ([["3/2", "-3/2"], ["-3/2", "3/2"]], ["sqrt(2) + 1e-80", "sqrt(2) - 1e-80"]),
    ],
)
def test_a_direction_that_rounding_hides_still_grows(matrix, start):
    report, grown = certify.check(mann(matrix, start), 300), Fraction(2**300, 10**80)
    assert report.claim("nonexpansive").verdict == "refuted"
    assert Fraction(report.details["distance_to_solution"]["bound"]) >= grown
    assert abs(read_real(report.details["result"][1])[0]) == pytest.approx(grown)


def test_an_orbit_that_rounding_ends_at_its_limit_has_not_reached_it():
    document = mann([[0]], ["sqrt(2)"], "sq(x_next) > 0")
    assert certify.check(document, 700, claims="own0").verdict == "proved"


def test_a_rounded_report_is_verified():
    turn = [["3/5", "-4/5"], ["4/5", "3/5"]]
    report = certify.check(mann(turn, ["sqrt(2)", 0], "sq(x) >= 1/2"), 9)
    assert certify.verify(report).verdict == "proved"


def lasso(matrix):
    l1 = {"type": "subdifferential", "function": {"type": "l1"}}
    parts = {"A": l1, "B": {"type": "affine", "matrix": matrix}}
    start = {"x": [1] * len(matrix)}
    document = {"algorithm": "forward-backward", "problem": parts, "start": start}
    return document | {"parameters": {"gamma": "1/100"}}


@pytest.mark.parametrize("command", [certify.check, certify.prove])
def test_a_computed_gram_matrix_is_named_as_the_cause(command):
    A = np.random.default_rng(0).normal(size=(3, 8))
    report = command(lasso(A.T @ A))
    assert report.claim("cocoercive").verdict == "refuted"
    assert any("rounding of the data" in note for note in report.notes)
    assert "beta" not in report.constants


def test_only_a_matrix_within_rounding_is_repaired():
    A = np.random.default_rng(0).normal(size=(3, 8))
    assert certify.check(repaired(certify.load(lasso(A.T @ A))).problem, 2).verdict == "proved"
    for matrix in (A.T @ A - 1e-9 * np.eye(8), [[1, 0], [0, -1e-20]], [[1, 1], [1, 1]]):
        assert repaired(certify.load(lasso(matrix))) is None


def test_a_rounded_rotation_is_named_as_the_cause():
    c, s = 0.7071067811865476, 0.7071067811865476  # c² + s² is 1 + 2e-16
    report = certify.check(mann([[c, -s], [s, c]], [1, 0]), 2)
    assert report.claim("nonexpansive").verdict == "refuted"
    assert any("rounding of the data" in note for note in report.notes)


def test_a_witness_off_the_run_has_the_scope_everywhere():
    report = certify.check(lasso([[1, 0], [0, -1]]) | {"start": {"x": [1, 0]}}, 2)
    assert (report.claim("cocoercive").scope, report.claim("monotone").scope) == (
        "everywhere",
        "run",
    )
    assert certify.verify(report).verdict == "proved"


def test_a_method_claim_that_holds_only_at_rounded_points_is_refuted():
    # The second entry, which rounding drops, is 2^k 1e-80. It passes ‖x0‖ at k = 267.
    step = {"parts": {"S": {"is": "operator"}}, "state": ["x"], "step": "x_next = S(x)"}
    method = step | {"claims": [{"id": "bounded", "formula": "norm(x) <= norm(x0)"}]}
    S = {"type": "affine", "matrix": [["1/2", 0], [0, 2]]}
    document = {"method": method, "problem": {"S": S}, "start": {"x": ["sqrt(2)", "1e-80"]}}
    assert certify.check(document, 300).claim("bounded").witness["step"] == 267
