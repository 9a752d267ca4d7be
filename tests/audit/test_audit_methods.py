"""Audits of method files: a state that is only partly recorded, and the choice of claims."""

import json
from fractions import Fraction

import numpy as np
import pytest

import certify
from certify.commands.audit.claims import theorem
from refimpl.methods import BUNDLED
from tests.audit.runs import float_run

pytestmark = pytest.mark.usefixtures("undiagnosed")

A = np.array([[2, 1, 0, -1], [1, -1, 2, 0], [0, 1, 1, 1], [1, 0, -1, 2], [-1, 2, 0, 1]]) / 1.0
B, X0 = np.array([3, -2, 1, 4, -1.0]), np.array([2, -3, 1, 4.0])
K, D = np.diff(np.eye(4), axis=0), np.array([3, -1, 2, 0.5])
L1 = {"type": "l1", "weight": 0.5}


def squares(matrix, rhs):
    return {"type": "least-squares", "matrix": matrix, "rhs": rhs}


def problem(algorithm, parts, parameters, **start):
    return {"algorithm": algorithm, "problem": parts, "parameters": parameters, "start": start}


FISTA = problem("fista", {"f": squares(A, B), "g": L1}, {"gamma": 1 / 16}, x=X0)
ADMM = problem("admm", {"f": squares(A, B), "g": L1, "K": 1}, {"rho": 4}, z=X0, u=[0] * 4)
DENOISING = {"f": squares(1, D), "g": L1, "K": K}


def soft(v, t):
    return np.sign(v) * np.maximum(abs(v) - t, 0)


def fista(steps, kind=float):
    """Rows of x, y and t."""
    a, b, x, t = A.astype(kind), B.astype(kind), X0.astype(kind), kind(1)
    y, rows = x, [[*x, *x, t]]
    for _ in range(steps):
        new, later = soft(y - a.T @ (a @ y - b) / 16, 1 / 32), (1 + (1 + 4 * t * t) ** 0.5) / 2
        x, y, t = new, new + (t - 1) / later * (new - x), later
        rows.append([*x, *y, t])
    return np.array(rows, kind)


def admm(steps):
    """Rows of z and u, and of the step's point x."""
    z, u, rows = X0, 0 * X0, []
    for _ in range(steps + 1):
        x = np.linalg.solve(A.T @ A + 4 * np.eye(4), A.T @ B + 4 * (z - u))
        rows.append([z, u, x])
        z, u = soft(x + u, 1 / 8), u + x - soft(x + u, 1 / 8)
    return dict(zip("zux", np.swapaxes(rows, 0, 1), strict=True))


@pytest.mark.parametrize("name", BUNDLED)
def test_each_bundled_method_is_audited_in_batches(name):
    loaded = certify.load(name)
    rows = float_run(loaded, 30)[:, : loaded.sizes[0]].copy()
    report = certify.audit(loaded, rows)
    assert report.verdict == "proved" and report.details["rigorous_steps"] <= 2
    rows[2, 0] += 1e-7
    assert certify.audit(loaded, rows, claims="step").claim("step").witness["step"] == 1


@pytest.mark.parametrize(("kind", "most"), [(float, 1e-12), (np.float32, 1e-3)])
def test_the_error_of_a_rebuilt_state_does_not_blow_up(kind, most):
    x = fista(600, kind)[:, :4].copy()
    report = certify.audit(FISTA, x, claims="step")
    assert report.verdict == "proved" and report.details["tolerance"]["greatest"] < most
    assert report.details["rebuilt"] == ["y", "t"] and "lacks y and t" in " ".join(report.notes)
    x[590, 2] += 10 * most
    assert certify.audit(FISTA, x, claims="step").claim("step").witness["step"] == 589


@pytest.mark.parametrize("names", ["z", "u", "x", "zx", "zu"])
def test_any_part_of_the_state_or_of_the_step_will_do(names):
    run = {name: rows.copy() for name, rows in admm(200).items() if name in names}
    assert certify.audit(ADMM, run).verdict == "proved"
    run[names[-1]][150, 1] += 1e-8
    witness = certify.audit(ADMM, run, claims="start,step").claim("step").witness
    assert (witness["row"], witness["point"], witness["coordinate"]) == (150, names[-1], 2)


def test_a_number_in_the_state_is_judged_and_shown_as_a_number():
    rows = fista(9)
    assert certify.audit(FISTA, rows).verdict == "proved"
    rows[5, -1] += 1e-9
    witness = certify.audit(FISTA, rows).claim("step").witness
    assert witness["statement"].startswith("t in row 5") and isinstance(witness["state"]["t"], str)
    rows[0, -1] = 2
    assert certify.audit(FISTA, rows).claim("start").witness["point"] == "t"


def test_a_claim_that_holds_from_a_later_step_is_judged_from_there_on():
    claims = [{"id": f"from-{m}", "from": m, "formula": "k >= 7"} for m in (5, 7, 50)]
    report = certify.audit(FISTA | {"claims": claims}, fista(20))
    assert report.claim("from-5").witness["step"] == 5
    assert [report.claim(f"from-{m}").verdict for m in (7, 50)] == ["proved", "undecided"]


def test_the_step_alone_needs_no_solution_and_no_constant(monkeypatch):
    monkeypatch.delattr(theorem.Theorem, "__init__")
    report = certify.audit(FISTA, fista(9), claims="start,step")
    assert [claim.id for claim in report.claims] == ["start", "step"] and report.constants == {}
    assert "rate" in report.details["left_out"] and report.verdict == "proved"
    with pytest.raises(certify.BadInput, match="did you mean 'step'"):
        certify.audit(FISTA, fista(9), claims="stepp")


def test_a_selected_claim_finds_no_solution_unless_it_needs_one(monkeypatch):
    assert certify.audit(FISTA, fista(9), claims="rate").verdict == "proved"
    monkeypatch.delattr("certify.engine.context.Setting._candidates")
    assert certify.audit(FISTA, fista(9), claims="parameters,state").verdict == "proved"


def test_two_jobs_rebuild_the_same_state():
    x = fista(300)[:, :4]
    reports = (certify.audit(FISTA, x, jobs=jobs, claims="step,rate") for jobs in (1, 2))
    assert next(reports).to_json() == next(reports).to_json()


def test_a_saved_audit_is_verified_and_a_forged_one_is_not(tmp_path):
    rows = fista(6)[:, :4].copy()
    rows[4, 0] += 1e-6
    np.save(tmp_path / "run.npy", rows)
    saved = certify.audit(FISTA, tmp_path / "run.npy", claims="step,rate").to_json()
    (tmp_path / "audit.json").write_text(json.dumps(saved))
    assert certify.verify(tmp_path / "audit.json").exit_code == 0
    saved["claims"][0]["witness"]["step"] = 2
    (tmp_path / "audit.json").write_text(json.dumps(saved))
    assert certify.verify(tmp_path / "audit.json").exit_code == 1


def test_pyproximal_s_own_solvers_conform():
    pyproximal, pylops = pytest.importorskip("pyproximal"), pytest.importorskip("pylops")
    solvers, l1 = pyproximal.optimization, pyproximal.L1(sigma=0.5)
    fit, near = pyproximal.L2(pylops.MatrixMult(A), B, densesolver="numpy"), pyproximal.L2(b=D)
    differences = pylops.MatrixMult(K)

    def recorded(solve, *arguments, pick=0, **options):
        rows = [X0]
        solve(*arguments, niter=40, callback=lambda *v: rows.append(v[pick].copy()), **options)
        return np.array(rows)

    linearized = {"rho": 1, "mu": 0.25}
    runs = [
        (
            FISTA,
            recorded(
                solvers.primal.ProximalGradient, fit, l1, X0, tau=1 / 16, acceleration="fista"
            ),
        ),
        (ADMM, recorded(solvers.primal.ADMM, fit, l1, X0, 1 / 4, pick=1, callbackz=True)),
        (
            problem("linearized-admm", DENOISING, linearized, x=X0, z=K @ X0, u=[0] * 3),
            recorded(solvers.primal.LinearizedADMM, near, l1, differences, X0, 1, 0.25),
        ),
        (
            problem("pdhg", DENOISING, {"tau": 0.25, "sigma": 0.5}, x=X0, y=[0] * 3),
            recorded(solvers.primaldual.PrimalDual, near, l1, differences, X0, 0.25, 0.5),
        ),
    ]
    for stated, rows in runs:
        assert certify.audit(stated, rows).verdict == "proved"
        doubled = stated | {"problem": stated["problem"] | {"g": {"type": "l1", "weight": 1}}}
        assert certify.audit(doubled, rows, claims="step").verdict == "refuted"


def test_an_earlier_release_s_tolerance_is_no_fault_unless_a_defect_exceeds_it():
    x = fista(6)[:, :4].copy()
    x[3, 0] += 4e-15
    saved = certify.audit(FISTA, x, claims="step").to_json() | {"revision": 1}
    for tolerance, code in ((1e-10, 0), (1e-16, 3)):
        saved["tolerance"] = {"least": tolerance, "greatest": tolerance}
        assert certify.verify(saved, trace=x).exit_code == code


def test_a_trace_of_fractions_is_held_to_float64_if_its_state_is_rebuilt():
    stated = problem("inertial-mann", {"T": {"type": "affine", "matrix": [["1/3"]]}}, {}, x=[1])
    stated["parameters"] = {"alpha": "1/7", "t": "1/3"}
    old = x = Fraction(1)
    rows = [[x]]
    for _ in range(5):
        old, x = x, (x + (x - old) / 7) * Fraction(7, 9)
        rows.append([x])
    assert certify.audit(stated, rows, claims="step").verdict == "proved"


def test_a_number_that_moves_is_no_evidence_for_an_x_that_rests():
    resting = FISTA | {"problem": {"f": squares(1, X0), "g": {"type": "l1", "weight": 0}}}
    rows = np.column_stack([np.tile(X0, (6, 2)), fista(5)[:, -1]])
    assert certify.audit(resting, rows, claims="step").verdict == "undecided"


def test_the_error_of_a_rebuilt_state_hides_no_small_entry():
    stated = problem("fista", {"f": squares(1, [1e8, 0.7]), "g": L1}, {"gamma": 1}, x=[1e7, 0])
    rows = np.array([[1e7, 0], [1e8, -0.2], [1e8, -0.2]], np.float32)
    assert certify.audit(stated, rows, claims="step").claim("step").witness["coordinate"] == 2


def test_a_linesearch_that_shrinks_its_hidden_step_by_chance_raises_no_alarm():
    def value(x):
        return np.sum((A @ x - B) ** 2) / 2

    stated = problem("backtracking", FISTA["problem"], {"gamma": 1, "shrink": 0.5}, x=X0)
    for doubts in (0, 1e-14):  # one program passes every tie, and the other fails it
        rows, t = [X0], 1.0
        for _ in range(90):
            x, slope = rows[-1], A.T @ (A @ rows[-1] - B)
            while True:
                move = soft(x - t * slope, t / 2) - x
                gap = value(x) + slope @ move + move @ move / (2 * t) - value(x + move)
                if gap >= doubts - 5e-15 or t < 1e-6:
                    break
                t /= 2
            rows.append(x + move)
        assert certify.audit(stated, np.array(rows), claims="step").verdict == "proved"


def test_a_shadow_that_begins_at_the_start_is_still_read_as_the_shadow():
    parts = {
        "A": {"type": "subdifferential", "function": L1},
        "B": {"type": "gradient", "function": squares(1, D)},
    }
    x, shadows = np.zeros(4), []
    for _ in range(8):
        shadows.append(u := soft(x, 0.5))
        x = x + (2 * u - x + D) / 2 - u
    stated = problem("douglas-rachford", parts, {"gamma": 1}, x=[0] * 4)
    assert certify.audit(stated, {"u": np.array(shadows)}).verdict == "proved"


@pytest.mark.parametrize(
    ("weight", "lag", "verdict"), [(5, None, "proved"), (5.5, None, "refuted"), (5, 3, "refuted")]
)
def test_a_rebuilt_state_hides_no_fault_of_a_large_run_in_float32(weight, lag, verdict):
    random = np.random.default_rng(0)
    M = random.normal(size=(100, 150)).astype(np.float32)
    b, x, t = M[:, :3] @ np.float32([1, -2, 3]), np.zeros(150, np.float32), 1.0
    y, rows = x, [x]
    for k in range(30):
        new, later = soft(y - M.T @ (M @ y - b) / 512, weight / 512), 0.5 + (0.25 + t * t) ** 0.5
        x, y, t = new, new + (k / (k + lag) if lag else (t - 1) / later) * (new - x), later
        rows.append(x)
    parts = {"f": squares(M.astype(float), b.astype(float)), "g": {"type": "l1", "weight": 5}}
    stated = problem("fista", parts, {"gamma": 1 / 512}, x=[0] * 150)
    assert certify.audit(stated, np.array(rows), claims="step").verdict == verdict


def test_a_large_solve_is_refuted_without_its_exact_inverse():
    M, zeros = np.random.default_rng(0).normal(size=(30, 120)), np.zeros(120)
    parts = {"f": squares(M, M[:, 0]), "g": L1, "K": 1}
    x = np.linalg.solve(M.T @ M + 4 * np.eye(120), M.T @ M[:, 0])
    stated = problem("admm", parts, {"rho": 4}, z=zeros, u=zeros)
    report = certify.audit(stated, np.array([zeros, soft(x, 0.1)]), claims="step")
    assert report.verdict == "refuted" and report.details["rigorous_steps"] == 0


@pytest.mark.parametrize(("threshold", "is_proved"), [(0.5, True), (0.505, False)])
def test_the_wide_bound_of_a_float32_solve_proves_no_plain_defect(threshold, is_proved):
    M = np.random.default_rng(0).normal(size=(100, 150)).astype(np.float32)
    b, z = M[:, :3] @ np.float32([1, -2, 3]), np.zeros(150, np.float32)
    u, rows = z, [z]
    for _ in range(10):
        x = np.linalg.solve(M.T @ M + 10 * np.eye(150, dtype=np.float32), M.T @ b + 10 * (z - u))
        z, u = soft(x + u, threshold), u + x - soft(x + u, threshold)
        rows.append(z)
    parts = {"f": squares(M.astype(float), b.astype(float)), "g": L1 | {"weight": 5}, "K": 1}
    stated = problem("admm", parts, {"rho": 10}, z=[0] * 150, u=[0] * 150)
    assert (certify.audit(stated, np.array(rows), claims="step").verdict == "proved") == is_proved
