"""Each entry has its own tolerance, a proof needs evidence, and a guess refutes nothing."""

from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.arithmetic.batch_paths import Unbatchable
from refimpl.solvers import newton

pytestmark = pytest.mark.usefixtures("undiagnosed")


def orbit(step, x, steps):
    rows = [x]
    for _ in range(steps):
        rows.append(step(rows[-1]))
    return np.array(rows)


def mann(matrix, offset, start, t="1/2", **more):
    S = {"type": "affine", "matrix": matrix, "offset": offset}
    problem = {"algorithm": "mann", "problem": {"S": S}, "parameters": {"t": t}}
    return problem | {"start": {"x": start}} | more


def descent(mu, start):
    """x⁺ = x - μx."""
    parts = {"F": {"type": "identity"}, "C": {"type": "whole"}}
    problem = {"algorithm": "gradient-projection", "problem": parts}
    return problem | {"parameters": {"mu": mu}, "start": {"x": start}}


@pytest.fixture
def saved(tmp_path):
    def save(rows, form):
        if form is None:
            return rows
        np.savetxt(tmp_path / "run.txt", rows, fmt=form)
        return tmp_path / "run.txt"

    return save


def step(problem, trace, **options):
    return certify.audit(problem, trace, claims="step", **options).claim("step")


@pytest.mark.parametrize(
    ("large", "kind", "form"),
    [(1e5, float, "%g"), (1e9, np.float32, None), (1e20, float, None), (1e12, float, "%.10e")],
)
def test_a_wrong_small_entry_is_not_hidden_by_a_large_one(large, kind, form, saved):
    problem = mann([[0.3, 0], [0, 0.3]], [large, 0.7], [large, 0])
    for sign, verdict in ((1, "proved"), (-1, "refuted")):
        offset = np.array([large, sign * 0.7], kind)
        rows = orbit(lambda x, b=offset: (x + 0.3 * x + b) / 2, np.array([large, 0], kind), 20)
        found = step(problem, saved(rows, form))
        assert found.verdict == verdict
    assert (found.witness["step"], found.witness["coordinate"]) == (0, 2)


@pytest.mark.parametrize(("large", "kind", "form"), [(1e6, float, "%g"), (1e9, np.float32, None)])
def test_a_string_of_projections_hides_no_small_entry(large, kind, form, saved):
    sets = [
        {"type": "halfspace", "normal": [1, 0], "offset": large / 3},
        {"type": "box", "lower": [0, 0.3], "upper": [large, 1]},
    ]
    problem = {
        "algorithm": "string-averaging",
        "problem": {"U": [{"type": "projection", "set": each} for each in sets]},
        "parameters": {"alpha": 0.5, "control": {"type": "sequential"}},
        "start": {"x": [large, 0]},
    }
    k = np.arange(20)
    for lower, verdict in ((0.3, "proved"), (-0.3, "refuted")):
        rows = np.column_stack([large / 3 * (1 + 2 * 0.5**k), lower * (1 - 0.5**k)])
        assert step(problem, saved(rows.astype(kind), form)).verdict == verdict


def test_a_subproblem_s_bound_that_mixes_the_entries_proves_no_wrong_one(saved):
    C = {"type": "polyhedron", "matrix": [[1, 0], [0, -1]], "rhs": [1e4 / 3, -0.3]}
    problem = mann([[0]], [0], [1e4, 0]) | {"problem": {"S": {"type": "projection", "set": C}}}
    k = np.arange(20)
    for lower in (0.3, -0.3):
        rows = np.column_stack([1e4 / 3 * (1 + 2 * 0.5**k), lower * (1 - 0.5**k)])
        assert (step(problem, saved(rows, "%.3e")).verdict == "proved") == (lower > 0)


@pytest.mark.parametrize("kind", [float, np.float32])
def test_a_box_must_clip_its_small_entries_too(kind):
    box = {"type": "box", "lower": [0, 0], "upper": [50_000_000, 1]}
    rows = np.array([[6e7, 0.5, 5e7, 0.5], [7e7, -2, 5e7, -2]], kind)
    found = step({"operator": {"type": "projection", "set": box}}, rows)
    assert (found.witness["row"], found.witness["due"]) == (1, "0")


def test_another_formula_may_leave_noise_where_zero_is_due():
    """The soft threshold, by Moreau's identity."""
    v = np.random.default_rng(0).normal(size=(50, 6)) / 3
    v[:, 0] = 2
    out = v - 0.3 * np.clip(v / 0.3, -1, 1)
    assert ((abs(v) < 0.3) & (out != 0)).any()
    prox = {"type": "prox", "function": {"type": "l1"}, "step": 0.3}
    assert step({"operator": prox}, np.hstack([v, out])).verdict == "proved"


@pytest.mark.parametrize(
    ("size", "noise", "verdict"),
    [(1, 1e-17, "proved"), (1, 1e-12, "refuted"), (1e17, 1, "undecided")],
)
def test_a_solve_may_carry_noise_over_to_a_tiny_entry(size, noise, verdict):
    problem = mann([[0.3, 0.1, 0], [0.1, 0.3, 0], [0, 0, 0.3]], [0, 0, 0], [size, 0, 0], t=1)
    rows = np.array([[size, 0, 0], [0.3 * size, 0.1 * size, noise]])
    assert step(problem, rows).verdict == verdict


@pytest.mark.parametrize("form", ["%.1f", "%.2g", "%.1e"])
def test_two_printed_digits_refute_no_correct_run(form, saved):
    rows = orbit(lambda x: 0.87 * x, np.array([4.3, -3.1]), 20)
    assert step(descent(0.13, [4.3, -3.1]), saved(rows, form)).verdict != "refuted"


def test_a_distant_input_does_not_excuse_its_output():
    ball = {
        "operator": {"type": "projection", "set": {"type": "ball", "center": [0, 0], "radius": 5}}
    }
    for out, verdict in (([-25 / 13, 60 / 13], "proved"), ([0, 0], "refuted")):
        assert step(ball, np.array([[6, 8, 3, 4], [-5e170, 1.2e171, *out]])).verdict == verdict
    sine = {"operator": {"type": "formula", "components": ["sin(x1)"]}}
    assert step(sine, np.array([[1e22, 7.1], [1, np.sin(1)]]), digits=9).verdict != "proved"


def test_steps_that_move_less_than_their_tolerance_prove_nothing(saved):
    rows = orbit(lambda x: x + 5e-6 * x, np.array([1.2345678]), 3)
    found = step(descent("5e-6", [1.2345678]), saved(rows, "%g"))
    assert found.verdict == "undecided" and "wrong code could have passed" in found.reason


def test_a_run_that_starts_at_its_solution_proves_nothing():
    problem = mann([[0.3]], [0.7], [1])
    assert step(problem, np.ones((5, 1))).verdict == "undecided"


@pytest.mark.parametrize(("kind", "form", "mu"), [(float, "%g", 5e-6), (np.float32, None, 5e-7)])
def test_small_defects_that_lean_one_way_are_added_up(kind, form, mu, saved):
    """The first entry moves fast and rightly, so that each step is evidence."""
    problem = mann([[0.5, 0], [0, f"1 - {mu}"]], [0, 0], [1, 1], t=1)
    k = np.arange(40_000)
    for sign, verdict in ((-1, "proved"), (1, "undecided")):
        rows = np.column_stack([0.5**k, (1 + sign * mu) ** k]).astype(kind)
        found = step(problem, saved(rows, form))
        assert found.verdict == verdict
    assert "x2 lean one way" in found.reason


def test_a_long_run_of_tiny_steps_is_evidence_as_a_whole(saved):
    rows = (1 - 5e-6) ** np.arange(5000)
    assert step(descent("5e-6", [1]), saved(rows, "%g")).verdict == "proved"


def test_an_entry_that_never_moves_is_found_out(saved):
    problem = mann([[0.5, 0], [0, "0.999995"]], [0, 0], [1, 1.2345], t=1)
    rows = np.column_stack([0.5 ** np.arange(3000), np.full(3000, 1.2345)])
    assert "x2 lean one way" in step(problem, saved(rows, "%g")).reason


@pytest.mark.parametrize(("kind", "form"), [(float, "%.3f"), (float, "%g"), (np.float32, None)])
def test_a_run_that_has_long_converged_is_still_proved(kind, form, saved):
    M, b = np.array([[0.9, 0.05], [-0.05, 0.95]], kind), np.array([0.31, -0.17], kind)
    rows = orbit(lambda x: (x + M @ x + b) / 2, np.array([3, -4], kind), 6000)
    problem = mann([[0.9, 0.05], [-0.05, 0.95]], [0.31, -0.17], [3, -4])
    assert step(problem, saved(rows, form)).verdict == "proved"


def test_a_strict_inequality_has_no_tolerance():
    claims = [
        {"id": "absurd", "formula": "sq(x_next) < sq(x_next)"},
        {"id": "nearer", "formula": "sq(x_next) < sq(x)"},
    ]
    report = certify.audit(mann([[0]], [0], [1], claims=claims), [[1.0], [0.5], [0.25]])
    assert report.claim("absurd").verdict != "proved" == report.claim("nearer").verdict


M, B = [[0.3, 0.1], [0.2, 0.4]], [0.7, -1.1]
AFFINE = mann(M, B, [4, -4])


def affine_run(kind, steps=25):
    matrix, offset = (np.array(data).astype(str).astype(kind) for data in (M, B))
    return orbit(lambda x: (x + matrix @ x + offset) / 2, np.array([4, -4], kind), steps)


@pytest.mark.parametrize(
    ("kind", "form"),
    [
        (np.float32, "%.15g"),
        (np.float32, "%.16g"),
        (np.float32, "%.12f"),
        (float, ["%.8f", "%.4f"]),
        (float, ["%.17g", "%.5f"]),
        (float, ["%.12e", "%.4e"]),
        (float, ["%.12g", "%.6g"]),
    ],
)
def test_the_way_of_printing_raises_no_alarm_and_hides_no_fault(kind, form, saved):
    rows = affine_run(kind)
    assert certify.audit(AFFINE, saved(rows, form)).verdict == "proved"
    rows[9, 1] += 0.01
    assert step(AFFINE, saved(rows, form)).witness["step"] == 8


def test_each_row_may_have_its_own_format(tmp_path):
    rows = affine_run(float)
    lines = (" ".join(f"{a:.{4 + 2 * (k < 4)}f}" for a in row) for k, row in enumerate(rows))
    (tmp_path / "run.txt").write_text("\n".join(lines))
    assert certify.audit(AFFINE, tmp_path / "run.txt").verdict == "proved"


@pytest.mark.skipif(np.finfo(np.longdouble).nmant != 63, reason="it needs 80-bit floats")
def test_long_doubles_are_held_to_their_own_precision(tmp_path):
    def audited(rows):
        words = ([np.format_float_scientific(a, 24, unique=False) for a in row] for row in rows)
        (tmp_path / "run.txt").write_text("\n".join(map(" ".join, words)))
        return step(AFFINE, tmp_path / "run.txt").verdict

    rows = affine_run(np.longdouble, 8)
    assert audited(rows) == "proved"
    rows[4, 0] += np.longdouble(1e-16)  # as if some constant were a double
    assert audited(rows) == "undecided"
    rows[4, 0] += np.longdouble(1e-12)
    assert audited(rows) == "refuted"


def test_two_likely_precisions_with_different_verdicts_decide_nothing(saved):
    box = {"type": "projection", "set": {"type": "box", "lower": [0, 0], "upper": [1.66, 2.13]}}
    problem = AFFINE | {"problem": {"S": box}, "parameters": {"t": 1}, "start": {"x": [3, 5]}}
    trace = saved(np.array([[3, 5], [1.66, 2.13], [1.66, 2.13]], np.float32), "%.8g")
    assert "--precision float32" in step(problem, trace).reason
    assert step(problem, trace, precision="float32").verdict == "proved"
    assert step(problem, trace, precision="float64").verdict == "refuted"


def test_an_exact_run_in_dyadic_fractions_is_not_taken_for_float32():
    rows = np.array([[float(150_000 + 50_000 * (1 - Fraction(3, 4) ** k))] for k in range(6)])
    assert (rows.astype(np.float32) == rows).all()
    report = certify.audit(mann([[0.5]], [100_000], [150_000]), rows)
    assert (report.verdict, report.details["precision"]) == ("proved", "float64")


def test_a_solver_that_leaves_the_domain_refutes_nothing(monkeypatch):
    """The root is x/2, but Newton's method is made to end at 0, where log has no value."""
    monkeypatch.setattr(newton, "_iterate", lambda equations, z, damped: ([0 * z[0]], None))
    T = {"type": "formula", "components": ["x1 + 0*log(x1)"]}
    found = step({"operator": {"type": "resolvent", "operator": T}}, np.array([[2.0, 1.0]]))
    assert found.verdict != "refuted"


def test_rtol_leaves_room_where_the_result_is_zero():
    prox = {"operator": {"type": "prox", "function": {"type": "l1"}}}
    for error, verdict in ((1e-6, "proved"), (1e-3, "refuted")):
        assert step(prox, np.array([[3, 2], [0.5, error]]), rtol=1e-4).verdict == verdict
    assert step(prox, np.array([[3, 2], [9, 6]]), rtol=0.3).verdict == "undecided"


def test_a_column_that_rests_after_the_start_shows_its_format_too(saved):
    start = [1 / 7, 2 / 7]
    rows = orbit(lambda x: np.array([0.3 * x[0] + 1 / 9, 1 / 3]), np.array(start), 3)
    problem = mann([[0.3, 0], [0, 0]], ["1/9", "1/3"], start, t=1)
    assert certify.audit(problem, saved(rows, ["%.12e", "%.7e"])).verdict == "proved"


def test_a_step_that_only_the_rigorous_arithmetic_can_take_is_evidence(monkeypatch):
    def refuse(*given):
        raise Unbatchable("not in this test")

    monkeypatch.setattr("certify.arithmetic.batch.Batched.shrink", refuse)
    prox = {"operator": {"type": "prox", "function": {"type": "l1"}}}
    assert step(prox, np.array([[0.5, 0.0], [3, 2]])).verdict == "proved"
