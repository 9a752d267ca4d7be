"""Problems whose data stay doubles: their constants, solutions, audits and reports."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure

import certify
from certify.analysis.active_set_guesses import FloatSearch
from certify.analysis.convexity import convex_function
from certify.arithmetic.exact import Flint
from certify.arithmetic.stored import Numbers
from certify.commands.audit.diagnose import causes
from certify.engine.context import Setting
from certify.plots import defect_map

RANDOM = np.random.default_rng(0)
A = np.round(RANDOM.normal(size=(90, 190)), 2)
B = np.round(A[:, :6] @ [3, -2, 1, 2, -1, 1] + RANDOM.normal(size=90), 2)
L = np.linalg.norm(A, 2) ** 2
LOSS = {"type": "least-squares", "matrix": A, "rhs": B}
L1 = {"type": "l1", "weight": 30}
BOX = {"type": "box", "lower": -0.001, "upper": [0.002] * 95 + ["inf"] * 95}


def lasso(gamma=0.9 / L, f=LOSS, g=L1, **more):
    tables = {"problem": {"f": f, "g": g}, "parameters": {"gamma": gamma}}
    return {"algorithm": "proximal-gradient", "start": {"x": [0] * 190}, **tables, **more}


def lasso_run(gamma=0.9 / L, steps=30):
    states = [np.zeros(190)]
    for _ in range(steps):
        v = states[-1] - gamma * (A.T @ (A @ states[-1] - B))
        states.append(np.sign(v) * np.maximum(np.abs(v) - 30 * gamma, 0))
    return np.array(states)


def test_an_audit_with_all_claims_makes_no_rationals_of_the_matrix(monkeypatch):
    def short_only(numbers, ratios=Numbers.ratios):
        assert len(numbers) < A.size
        return ratios(numbers)

    monkeypatch.setattr(Numbers, "ratios", short_only)
    report = certify.audit(lasso(), lasso_run())
    assert report.verdict == "proved" and report.claim("rate").checked == 30
    assert L * (1 - 1e-15) <= float(Fraction(np.ravel(report.constants["L"])[-1])) < L * (1 + 1e-13)


def test_the_hypotheses_of_a_wide_problem_can_fail():
    gamma = (1 + 1e-9) / L
    assert certify.audit(lasso(gamma), lasso_run(gamma, 3)).claim("parameters").verdict == "refuted"
    report = certify.audit(lasso(constants={"L": L * (1 - 1e-6)}), lasso_run(steps=3))
    assert report.claim("constants").verdict == "refuted"


def test_a_wrong_entry_and_its_report(tmp_path, monkeypatch):
    states = lasso_run(steps=5)
    states[3, 1] += 1e-9
    np.save(tmp_path / "run.npy", states)
    monkeypatch.setattr(causes, "add_diagnosis", lambda *_: None)
    report = certify.audit(lasso(), tmp_path / "run.npy", claims=["step"])
    witness = report.claim("step").witness
    assert (witness["step"], witness["coordinate"]) == (2, 2)
    certify.save(report, tmp_path / "report.json")
    assert certify.verify(tmp_path / "report.json").truthful


def test_a_step_of_one_over_the_computed_norm_is_within_rounding():
    for gamma in (1 / L, (1 + 4e-15) / L):
        assert certify.audit(lasso(gamma), lasso_run(gamma, 3)).verdict == "proved"


def test_a_gram_matrix_that_was_computed_in_floats():
    M = (A.T / 3) @ (A * 3)
    problem = lasso(f={"type": "quadratic", "matrix": M, "linear": -A.T @ B})
    report = certify.audit(problem, lasso_run(steps=5))
    assert report.verdict == "proved" and "rounding of the data" in " ".join(report.notes)
    problem["problem"]["f"]["matrix"] = M - 1e-6 * np.eye(190)
    run = [state["x"] for state in certify.run(problem, 2).iterates]
    with Flint():
        assert not convex_function(certify.load(problem).started()[0].f, 190)
    assert "rounding of the data" not in " ".join(
        certify.audit(problem, run, claims="step,convex").notes
    )


def test_a_resolvent_is_enclosed_in_doubles():
    inverse, run = np.linalg.inv(np.eye(190) + A.T @ A / 64), [np.zeros(190)]
    for _ in range(6):
        u = run[-1] - np.clip(run[-1], -30 / 64, 30 / 64)
        run.append(run[-1] + inverse @ (2 * u - run[-1] + A.T @ B / 64) - u)
    parts = {
        "A": {"type": "subdifferential", "function": L1},
        "B": {"type": "gradient", "function": LOSS},
    }
    problem = lasso(1 / 64) | {"algorithm": "douglas-rachford", "problem": parts}
    assert certify.audit(problem, run).verdict == "proved"


def test_a_long_box_in_the_filter():
    n = 1_200
    for lower in (0, np.linspace(-0.1, 0, n)):
        box = {"type": "indicator", "set": {"type": "box", "lower": lower, "upper": "inf"}}
        target = np.cos(np.arange(n))
        loss = {"type": "least-squares", "matrix": 1, "rhs": target}
        claims = [{"id": "finite", "formula": "g(x) <= 0"}]
        problem = lasso(0.5, loss, box, claims=claims, start={"x": np.ones(n)})
        run = [np.ones(n)]
        for _ in range(4):
            run.append(np.maximum((run[-1] + target) / 2, lower))
        assert certify.audit(problem, run, claims="step,finite").verdict == "proved"
        run[3][2] = -0.2
        report = certify.audit(problem, run, claims="finite")
        assert report.claim("finite").witness["step"] == 3


def solution_of(document, bits=384):
    with Flint(bits) as exact:
        reference = Setting(certify.load(document), exact).reference
        assert reference.proved
        return [
            tuple(map(exact.fraction, exact.bounds(a)))
            for a in reference.candidate.point[0].entries()
        ]


def decimals(array):
    return np.vectorize(lambda a: Fraction(str(a)), otypes=[object])(array)


@pytest.mark.parametrize("bits", [384, 1536])
def test_the_enclosure_holds_the_lassos_exact_solution(bits):
    ends = solution_of(lasso(), bits)
    free = [i for i, end in enumerate(ends) if end != (0, 0)]
    columns, signs = decimals(A[:, free]), np.sign([ends[i][0] for i in free])
    with Flint() as exact:
        sides = exact.vector((columns.T @ decimals(B) - 30 * signs).tolist())
        z = [
            *map(
                exact.fraction,
                exact.solve(exact.matrix((columns.T @ columns).tolist()), sides).entries(),
            )
        ]
    assert all(ends[i][0] <= a <= ends[i][1] for i, a in zip(free, z, strict=True))
    assert (abs(decimals(A).T @ (columns @ z - decimals(B))) <= 30).all()
    assert max(high - low for low, high in ends) < (1e-11 if bits == 384 else 1e-100)


def test_the_primal_dual_forms_of_the_lasso_have_its_solution():
    x = np.array(solution_of(lasso()), float).mean(axis=1)
    pdhg = {
        "algorithm": "pdhg",
        "problem": {"f": L1, "g": LOSS | {"matrix": 1}, "K": A},
        "parameters": {"tau": 0.01, "sigma": 0.01},
        "start": {"x": [0] * 190, "y": [0] * 90},
    }
    admm = {
        "algorithm": "admm",
        "problem": {"f": LOSS, "g": L1, "K": 1},
        "parameters": {"rho": 4},
        "start": {"z": [0] * 190, "u": [0] * 190},
    }
    for problem, duals in ((pdhg, [A @ x - B]), (admm, [x, A.T @ (B - A @ x) / 4])):
        with Flint() as exact:
            setting = Setting(certify.load(problem), exact)
            (found,) = setting.algorithm.large_candidates(setting)
            assert setting.reference.proved
            stars = [[float(exact.rational(a)) for a in v.entries()] for v in found.point]
        for due in (x, *duals):
            assert any(len(v) == len(due) and np.allclose(v, due, 0, 1e-10) for v in stars)


def test_a_variational_inequality_on_a_box():
    skew = np.round(RANDOM.normal(size=(190, 190)), 2)
    M, q = skew - skew.T + 4 * np.eye(190), np.round(RANDOM.normal(size=190), 2)
    problem = {
        "algorithm": "tseng",
        "problem": {
            "A": {"type": "normal-cone", "set": BOX},
            "B": {"type": "affine", "matrix": M, "offset": q},
        },
        "parameters": {"gamma": 0.01},
        "start": {"x": [0] * 190},
    }
    x = np.array(solution_of(problem), float).mean(axis=1)
    upper = np.array(BOX["upper"], float)
    assert np.abs(x - np.clip(x - (M @ x + q), -0.001, upper)).max() < 1e-12
    run = [state["x"] for state in certify.run(problem, 5).iterates]
    assert certify.audit(problem, run).verdict == "proved"


def test_a_wrong_active_set_is_never_taken(monkeypatch):
    def spoilt(self, guesses=FloatSearch.guesses):
        right = next(guesses(self))
        for i in (np.flatnonzero(right.is_free)[0], np.flatnonzero(~right.is_free)[0]):
            for value in {0.0, -right.x[i], 1.0, -1.0} - {right.x[i], np.sign(right.x[i])}:
                x = right.x.copy()
                x[i] = value
                yield replace(right, x=x, is_free=x != 0)

    monkeypatch.setattr(FloatSearch, "guesses", spoilt)
    with Flint() as exact:
        setting = Setting(certify.load(lasso()), exact)
        assert not list(setting.algorithm.large_candidates(setting))


def denoising():
    image = np.random.default_rng(1).normal(size=(30, 200))
    problem = {
        "algorithm": "pdhg",
        "problem": {
            "f": {"type": "least-squares", "matrix": 1, "rhs": image},
            "g": {"type": "group-l2", "stack": 2, "weights": 0.1},
            "K": {"type": "differences", "shape": [30, 200]},
        },
        "parameters": {"tau": "1/2", "sigma": "1/4"},
        "start": {"x": image, "y": np.zeros(12_000)},
    }
    run = [state["x"] for state in certify.run(problem, 4).iterates]
    return problem, np.reshape(run, (5, 30, 200))


def test_without_a_solution_the_steps_are_still_judged():
    verdicts = {claim.id: claim.verdict for claim in certify.audit(*denoising()).claims}
    assert {id for id in verdicts if verdicts[id] != "proved"} == {"solution", "fejer"}
    assert "refuted" not in verdicts.values()


def test_one_wrong_pixel_is_found_and_drawn(tmp_path):
    problem, run = denoising()
    run[3, 6, 150] += 1e-8
    np.save(tmp_path / "run.npy", run)
    report = certify.audit(problem, tmp_path / "run.npy", claims="step")
    witness = report.claim("step").witness
    assert (witness["step"], witness["place"]) == (2, [7, 151])
    drawn = defect_map(report, Figure().subplots()).images[0].get_array()
    assert np.argwhere(drawn > drawn.min()).tolist() == [[6, 75]]  # two columns to a block
    certify.save(report, tmp_path / "report.json")
    assert (tmp_path / "report.json").stat().st_size < 10_000
    assert certify.verify(tmp_path / "report.json").truthful
