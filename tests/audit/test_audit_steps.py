"""Correct runs raise no alarm, and wrong ones are found where they first go wrong."""

from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.algorithms.registry import ALGORITHMS
from certify.commands.audit.compare import conformity
from certify.commands.audit.compare.conformity import UNDECIDED, judge_steps
from certify.commands.audit.compare.expectations import expected
from refimpl.haugazeau import nearest_in_both
from tests.audit.runs import float_run, planted

EXAMPLES = {
    "gradient-projection": "braess",
    "decoupling-firm": "saddle",
}
SCALES = [(Fraction(1, 10**12), False), (10**12, False), (Fraction(1, 1000), True), (1000, True)]


def verdicts(report):
    return {claim.id: claim.verdict for claim in report.claims}


def mann(S, start, t="1/2"):
    return {"algorithm": "mann", "problem": {"S": S}, "parameters": {"t": t}, "start": {"x": start}}


def projection(type, **keys):
    return {"type": "projection", "set": {"type": type, **keys}}


HALVING = mann({"type": "affine", "matrix": [[0]]}, [1])


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_long_correct_run_is_proved(name):
    problem = certify.load(EXAMPLES.get(name, name))
    assert certify.audit(problem, float_run(problem, 1000)).verdict == "proved"


@pytest.mark.parametrize(("place", "name"), list(enumerate(ALGORITHMS)))
def test_scale_and_precision_raise_no_alarm(place, name, tmp_path):
    scale, single = SCALES[place % 4]
    problem = planted(name, scale=scale, size=2)
    np.savetxt(tmp_path / "run.txt", float_run(problem, 12 if "hybrid" in name else 100, single))
    report = certify.audit(problem, tmp_path / "run.txt")
    assert report.verdict == "proved"
    assert report.details["precision"] == ("float32" if single else "float64")


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_change_of_a_millionth_is_found(name, monkeypatch):
    monkeypatch.setattr("certify.commands.audit.diagnose.causes.add_diagnosis", lambda *given: None)
    problem = certify.load(EXAMPLES.get(name, name))
    rows = float_run(problem, 6)
    rows[2, 0] += 1e-6 * abs(rows[2]).max()
    witness = certify.audit(problem, rows).claim("step").witness
    assert (witness["step"], witness["point"], witness["coordinate"]) == (1, "x", 1)


def test_the_witness_gives_the_value_found_and_the_value_due():
    report = certify.audit(HALVING, [[1.0], [0.5], [0.375], [0.1875]], precision="float64")
    witness = report.claim("step").witness
    assert [witness[key] for key in ("step", "found", "due", "defect")] == [1, "3/8", "1/4", "1/8"]
    assert report.details["largest_defect"] == {"step": 1, "value": 0.125}
    assert report.details["bad_steps"] == 1


def test_steps_conclusions_and_hypotheses_are_reported_apart():
    rows = np.array([[1.0], [-2], [4]])
    wrong_steps = verdicts(certify.audit(HALVING, rows))
    assert [wrong_steps[id] for id in ("step", "nonexpansive", "fejer")] == [
        "refuted",
        "proved",
        "refuted",
    ]
    wrong_operator = verdicts(certify.audit(mann({"type": "affine", "matrix": [[-5]]}, [1]), rows))
    assert [wrong_operator[id] for id in ("step", "nonexpansive", "fejer")] == [
        "proved",
        "refuted",
        "refuted",
    ]


def test_row_0_must_be_the_start():
    found = verdicts(certify.audit(HALVING, np.array([[0.5], [0.25]])))
    assert (found["start"], found["step"]) == ("refuted", "proved")


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_an_entry_that_is_no_number_is_refuted_at_its_row(value):
    witness = certify.audit(HALVING, np.array([[1], [0.5], [value], [0]])).claim("step").witness
    assert (witness["step"], witness["row"]) == (1, 2)


def test_a_trace_with_no_step_is_undecided():
    assert certify.audit(HALVING, np.array([[1.0]])).verdict == "undecided"


def test_a_far_input_does_not_widen_the_tolerance():
    problem = mann(projection("ball", center=[0, 0], radius=1), ["3e16", "4e16"], t=1)
    assert certify.audit(problem, np.array([[3e16, 4e16], [0.6, 0.8]])).verdict == "proved"
    assert certify.audit(problem, np.array([[3e16, 4e16], [0, 0]])).verdict == "refuted"


def test_rtol_overrides_the_tolerance_unless_it_catches_nothing():
    rows = np.array([[1], [0.5 + 1e-7]])
    found = [certify.audit(HALVING, rows, rtol=r, precision="float64") for r in (1e-8, 1e-6, 10)]
    assert [report.verdict for report in found] == ["refuted", "proved", "undecided"]
    with pytest.raises(certify.BadInput, match="rtol"):
        certify.audit(HALVING, rows, rtol=float("nan"))


def test_a_formula_that_cancels_everything_is_undecided():
    problem = mann({"type": "formula", "components": ["(x1/3 + 10^18) - 10^18"]}, [1])
    assert (
        certify.audit(problem, np.array([[1], [0.5], [0.25]])).claim("step").verdict == "undecided"
    )


def test_either_side_of_a_tie_conforms_and_nothing_between():
    cuts = [projection("halfspace", normal=normal, offset=0) for normal in ([1, 0], [0, 1])]
    problem = {
        "algorithm": "string-averaging",
        "problem": {"U": cuts},
        "parameters": {"control": {"type": "max-displacement"}},
        "start": {"x": [1, 1]},
    }
    found = [
        certify.audit(problem, np.array([[1, 1], after], dtype=float)).verdict
        for after in ([0, 1], [1, 0], [0.5, 0.5])
    ]
    assert found == ["proved", "proved", "refuted"]
    sides = expected(certify.load(problem), 0, [[1, 1]])
    assert [side.nearest[0].tolist() for side in sides] == [[0, 1], [1, 0]]


def test_haugazeau_s_first_case_conforms_where_rho_rounds_to_zero():
    x0, x, z = np.zeros(2), np.array([1.0, 0]), np.array([1.001, 1e-12])
    problem = {
        "algorithm": "haugazeau",
        "problem": {"T": [{"type": "affine", "matrix": [[0, 0], [0, 0]], "offset": list(z)}]},
        "start": {"x": list(x0)},
    }
    sides = [side.nearest[0] for side in expected(certify.load(problem), 1, [x])]
    assert abs(sides[0] - z).max() > 1e-10
    assert any((side == z).all() for side in sides)


def test_a_missing_y_is_rebuilt():
    rows = float_run(certify.load("alternating-cq"), 300)
    x = rows[:, : certify.load("alternating-cq").sizes[0]].copy()
    report = certify.audit("alternating-cq", x)
    assert report.verdict == "proved"
    assert any("rebuilt" in note for note in report.notes)
    x[7, 0] += 1e-6
    assert certify.audit("alternating-cq", x).claim("step").witness["step"] == 6


def test_parameters_and_points_are_taken_from_columns(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("x1,t,Sx1\n1,1/2,0\n1/2,1/4,0\n3/8,3/2,0\n-3/16,,\n")
    report = certify.audit(HALVING, path)
    assert report.claim("step").verdict == "proved"
    assert report.claim("parameters").witness["step"] == 2
    path.write_text("x1,t,Sx1\n1,1/2,0\n1/2,1/4,1\n3/8,,\n")
    witness = certify.audit(HALVING, path).claim("step").witness
    assert (witness["step"], witness["point"]) == (1, "Sx")


def test_exact_fractions_have_no_tolerance(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text(f"x1\n1\n1/2\n{Fraction(1, 4) + Fraction(1, 3**90)}\n")
    assert certify.audit(HALVING, path).claim("step").witness["step"] == 1


def test_few_printed_digits_widen_the_tolerance(tmp_path):
    rows = float_run(certify.load("cq"), 50)
    np.savetxt(tmp_path / "run.txt", rows, fmt="%.6g")
    assert certify.audit("cq", tmp_path / "run.txt").verdict == "proved"
    rows[3, 0] += 0.01
    np.savetxt(tmp_path / "run.txt", rows, fmt="%.6g")
    assert certify.audit("cq", tmp_path / "run.txt").claim("step").witness["step"] == 2


def test_a_step_size_that_changes_is_batched():
    problem = certify.load(
        {
            "algorithm": "haugazeau-proximal",
            "problem": {"A": {"type": "affine", "matrix": [[1, 2], [-2, 1]], "offset": [1, 0]}},
            "parameters": {"gamma": "1 + 1/(k + 1)"},
            "start": {"x": [3, 4]},
        }
    )
    report = certify.audit(problem, float_run(problem, 200))
    assert report.verdict == "proved"
    assert report.details["rigorous_steps"] < 20


def test_polyhedral_steps_are_batched_by_active_set():
    C = {"type": "polyhedron", "matrix": [[1, 1], [-1, 2], [0, -1]], "rhs": [2, 2, 1]}
    F = {"type": "affine", "matrix": [[1, 3], [-3, 1]], "offset": [-9, 1]}
    problem = certify.load(
        {
            "algorithm": "gradient-projection",
            "problem": {"F": F, "C": C},
            "parameters": {"mu": "1/100"},
            "start": {"x": [-3.3, -0.9]},
        }
    )
    report = certify.audit(problem, float_run(problem, 500))
    assert report.verdict == "proved"
    assert report.details["rigorous_steps"] < 5


def test_errors_along_a_long_string_only_add_up():
    normals = np.random.default_rng(0).integers(-3, 4, (40, 5)).tolist()
    problem = certify.load(
        {
            "algorithm": "string-averaging",
            "problem": {"U": [projection("hyperplane", normal=a, offset=sum(a)) for a in normals]},
            "parameters": {"control": {"type": "sequential"}, "alpha": 1.9},
            "start": {"x": [3, 0, -2, 5, 1]},
        }
    )
    report = certify.audit(problem, float_run(problem, 20))
    assert report.verdict == "proved"
    assert report.details["tolerance"]["greatest"] < 1e-10


# T is not monotone, so `limit` fails, though not at the pair that the hypothesis looks at.
SHEAR = {
    "algorithm": "decoupling",
    "problem": {
        "T": {"type": "affine", "matrix": [[1, 0], [1, 0]]},
        "L": {"type": "span", "vectors": [[1, 0], [0, 1]]},
    },
    "parameters": {"r": 1, "e": 0},
    "start": {"x": [4, 0], "y": [0, 0]},
    "solution": {"x": [0, -9], "y": [0, 0]},
}


def test_drift_excuses_a_failure_of_its_own_size_only():
    document = certify.load("tie").document
    assert certify.audit(document, float_run(certify.load(document), 1000)).verdict == "proved"
    problem = certify.load(SHEAR)
    found = verdicts(certify.audit(problem, float_run(problem, 3)))
    assert (found["step"], found["elicited-monotone"]) == ("proved", "proved")
    assert found["limit"] == "refuted"


def test_a_sum_over_the_run_is_carried_where_it_does_not_follow():
    problem = {
        "algorithm": "decoupling",
        "problem": {"T": {"type": "identity"}, "L": {"type": "span", "vectors": [[1]]}},
        "parameters": {"r": 1, "e": 0},
        "start": {"x": [4], "y": [0]},
    }
    # From 4 the squared moves may add up to 16.
    short, long = ([[x, 0.0] for x in xs] for xs in ([4, 2, 4, 2], [4, 2, 4, 2, 4, 2]))
    assert certify.audit(problem, np.array(short)).claim("regularity").verdict == "proved"
    assert certify.audit(problem, np.array(long)).claim("regularity").witness["step"] == 4


def last_step(problem, rows, error):
    rows = rows.copy()
    rows[-1, 0] += error
    return certify.audit(problem, rows).claim("step").verdict


def test_no_bound_excuses_a_plain_error(monkeypatch):
    monkeypatch.setattr("certify.commands.audit.diagnose.causes.add_diagnosis", lambda *given: None)
    # The sum loses all but 2⁻⁸ of x1/3, so a hundredth is within the bound.
    problem = mann({"type": "formula", "components": ["(x1/3 + 2^45) - 2^45"]}, [3])
    assert last_step(problem, np.array([[3.0], [2.0]]), 0) == "proved"
    assert last_step(problem, np.array([[3.0], [2.0]]), 0.02) == "undecided"


def test_a_far_start_does_not_excuse_a_later_step(monkeypatch):
    monkeypatch.setattr("certify.commands.audit.diagnose.causes.add_diagnosis", lambda *given: None)
    # After the first step x is 3, where the formula has no useful bound.
    cancelling = {"type": "formula", "components": ["((x1 + 2^90) - 2^90)/3"]}
    mirror = {"type": "affine", "matrix": [[-1]], "offset": [6]}
    near = {"type": "box", "lower": [0], "upper": [10]}
    problem = mann({"type": "cases", "set": near, "inside": cancelling, "outside": mirror}, [1e9])
    rows = np.array([[1e9], [3.0], [2.0]])
    assert last_step(problem, rows, 0) == "proved"
    assert last_step(problem, rows, 5) == "undecided"


def test_a_step_that_rounding_keeps_inside_its_domain_is_not_refuted():
    S = {"type": "formula", "components": ["sqrt(1 - 10*x1)"]}
    assert 1 - 10 * 0.1 == 0 > 1 - 10 * Fraction(0.1)
    found = [
        certify.audit(mann(S, [x]), np.array([[x], [x / 2]])).claim("step").verdict
        for x in (0.1, 0.2)
    ]
    assert found == ["undecided", "refuted"]


def test_a_tie_at_the_last_digit_of_long_decimals_is_not_refuted(tmp_path):
    cuts = [projection("halfspace", normal=normal, offset=0) for normal in ([1, 0], [0, 1])]
    third = "0." + "3" * 40
    problem = {
        "algorithm": "string-averaging",
        "problem": {"U": cuts},
        "parameters": {"control": {"type": "max-displacement"}},
        "start": {"x": ["1/3", "1/3"]},
    }
    (tmp_path / "run.csv").write_text(f"x1,x2\n{third},{third}\n{third},0\n")
    assert certify.audit(problem, tmp_path / "run.csv").claim("step").verdict != "refuted"


@pytest.mark.parametrize(("last", "verdict"), [("3", "proved"), ("4" + "0" * 200, "refuted")])
def test_decimals_finer_than_any_double(last, verdict, tmp_path):
    third = "3" * (400 - len(last)) + last
    (tmp_path / "run.csv").write_text(f"x1\n1\n0.{third}\n")
    problem = mann({"type": "affine", "matrix": [[0]]}, [1], t="2/3")
    assert certify.audit(problem, tmp_path / "run.csv").claim("step").verdict == verdict


def test_a_linesearch_that_has_converged_still_shows_an_error(monkeypatch):
    monkeypatch.setattr("certify.commands.audit.diagnose.causes.add_diagnosis", lambda *given: None)
    F = {"type": "affine", "matrix": [[0.7, 0.1], [-0.1, 0.9]], "offset": [1, -0.3]}
    problem = {
        "algorithm": "linesearch",
        "problem": {"f": {"type": "variational", "F": F}, "C": {"type": "whole"}},
        "parameters": {"lambda": 0.9, "armijo": 0.7, "backtrack": 0.6},
        "start": {"x": [3, 4]},
    }
    rows = float_run(certify.load(problem), 200)
    assert certify.audit(problem, rows).verdict == "proved"
    rows[190, 0] += 1e-9
    assert certify.audit(problem, rows).claim("step").witness["step"] == 189


def test_haugazeau_on_a_ball_while_the_angle_between_its_cuts_is_noise():
    """Each state is just outside the ball, and nearly on the line from x₀ to its centre."""
    rng, x0 = np.random.default_rng(0), np.array([3.0, -4.0, 12.0])
    T = [projection("ball", center=[0, 0, 0], radius=1)]
    problem = certify.load(
        {"algorithm": "haugazeau", "problem": {"T": T}, "start": {"x": list(x0)}}
    )
    x = x0 / 13 + 1e-7 * rng.normal(size=(50, 3))
    x *= (1 + 10 ** rng.uniform(-12, -10, (50, 1))) / np.linalg.norm(x, axis=1, keepdims=True)
    after = [nearest_in_both(x0, v, v * (1 / np.linalg.norm(v))) for v in x]
    assert not judge_steps(problem, [x], [after], first=1).status.any()
    assert judge_steps(problem, [x], [np.array(after) + 1e-2], first=1).status.all()


def test_an_undecided_step_leaves_what_drift_explains_undecided(monkeypatch):
    monkeypatch.setattr("certify.commands.audit.claims.examination.DRIFT_GAIN", 1e30)
    problem = certify.load(SHEAR)
    rows = float_run(problem, 3)
    excused = certify.audit(problem, rows)
    assert excused.verdict == "proved" and "fail" in " ".join(excused.notes)
    judge = conformity.judge

    def doubting(*given, **named):
        if (judged := judge(*given, **named)).chunk.first == 0:
            judged.status[0], judged.reason = UNDECIDED, "a doubt"
        return judged

    monkeypatch.setattr(conformity, "judge", doubting)
    found = verdicts(certify.audit(problem, rows))
    assert found["step"] == found["limit"] == "undecided" and "refuted" not in found.values()
