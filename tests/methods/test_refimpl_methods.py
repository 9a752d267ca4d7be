"""refimpl runs a method file on numpy arrays and Python functions."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from certify.arithmetic.exact import Flint
from refimpl import iterate, load_method, parts, solve
from tests.methods.support import GOLDEN_RATIO, table

D, NOISY = np.array([[-1.0, 1, 0], [0, -1, 1]]), np.array([3.0, 2, -2])
DENOISED = [2, 2, -1]  # x − NOISY + Dᵀy = 0 for y = (−1, −1), and Dx = (0, −3)
CLOSE = parts.Quadratic(np.eye(3), -NOISY)


def soft(v, t):
    return np.sign(v) * np.maximum(abs(v) - t, 0)


def toward_noisy(v, t):
    return (v + t * NOISY) / (1 + t)


def least_squares(v, t, K):
    return np.linalg.solve(t * np.eye(3) + K.T @ K, t * NOISY + K.T @ v)


@pytest.mark.parametrize(
    "given",
    [
        {"f": CLOSE, "g": parts.L1Norm(), "K": D},
        {"prox_f": toward_noisy, "prox_g": soft, "K": D.tolist()},
        {"f": CLOSE, "prox_conj_g": lambda v, t: v.clip(-1, 1), "K": D},
        {"f": CLOSE, "prox_g": soft, "K": np.diff, "Kt": lambda y: D.T @ y},
    ],
)
def test_parts_and_functions_solve_the_same_problem(given):
    result = solve(load_method("pdhg")(**given, tau=0.5, sigma=0.5), [0, 1, 0], [0, 0])
    assert result.x == pytest.approx(DENOISED) and result.y == pytest.approx([-1, -1])


@pytest.mark.parametrize("given", [{"f": CLOSE}, {"prox_f": least_squares}])
def test_admm_answers_with_a_point_of_its_step(given):
    result = solve(load_method("admm")(**given, prox_g=soft, K=D, rho=2), z=[1, -1])
    assert result.result == pytest.approx(DENOISED) and [*result.state] == ["z", "u"]


def test_a_prox_through_a_matrix_meets_its_optimality_conditions():
    # |x₁| + |x₂| + ((x₁ − 4)² + (x₁ + x₂ − 4)²)/2: at (7/2, 0) the slopes are −1 and −1/2.
    admm = load_method("admm")(parts.L1Norm(), parts.L1Norm(), [[1, 0], [1, 1]], 1)
    assert next(iterate(admm, z=[4, 4])).x == pytest.approx([3.5, 0])
    doubled = load_method("admm")(parts.L1Norm(), parts.L1Norm(), 2, 1)
    assert next(iterate(doubled, z=[4, 0.25])).x == pytest.approx([1.75, 0])


def test_a_keyword_of_python_may_name_a_parameter_and_a_schedule_sees_k():
    golden = load_method(table(GOLDEN_RATIO))
    method = golden(F=lambda x: x - 3, prox_g=soft, lambda_=lambda k: 0.5 + 0.25 / (k + 1))
    assert next(iterate(method, [0])).x_next == pytest.approx([0.75 * 3 - 0.75])
    assert solve(method, [0]).x == pytest.approx([2])


def test_a_function_may_overwrite_its_argument():
    def in_place(v):
        v *= 0.5
        return v

    first = next(iterate(load_method("halpern")(in_place), [4]))
    assert (first.x, first.x_next) == ([4], [3])


@pytest.mark.parametrize(
    ("given", "start", "words"),
    [
        ({"K": D, "f": CLOSE}, [0, 0, 0], "the function g is missing; give g, or a function as"),
        ({"K": D, "f": CLOSE, "g": np.sum}, [0, 0, 0], "needs prox_g"),
        ({"K": D, "f": CLOSE, "prox_g": soft, "rho": 1}, [0, 0, 0], "has no rho"),
        ({"K": D, "f": CLOSE, "prox_g": soft}, [0, 0], "x has 2 entries, but K has 3 columns"),
        ({"K": D, "f": CLOSE, "prox_g": lambda v, t: 0}, [0, 0, 0], "prox_g maps shape"),
    ],
)
def test_what_is_missing_or_misshapen_is_named(given, start, words):
    with pytest.raises((TypeError, ValueError, ArithmeticError), match=words):
        solve(load_method("pdhg")(**given, tau=0.5, sigma=0.5), start)


def test_it_needs_only_numpy():
    script = (
        "import sys, refimpl\n"
        "refimpl.solve(refimpl.load_method('tseng')(J_A=lambda v, t: v, B=abs, gamma=0.5), [1])\n"
        "print({'certify', 'scipy', 'flint', 'mpmath'} & {*sys.modules})"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout == "set()\n"


def test_a_method_goes_to_another_process_as_a_pickle():
    method = load_method("pdhg")(CLOSE, parts.L1Norm(), D, 0.5, 0.5)
    solve(method, [0, 1, 0], max_iter=1)
    assert solve(pickle.loads(pickle.dumps(method)), [0, 1, 0]).x == pytest.approx(DENOISED)


def test_solve_runs_on_enclosures():
    with Flint() as arithmetic:
        close = parts.Quadratic(np.eye(3), -NOISY)
        result = solve(load_method("fista")(close, parts.L1Norm(), 1), [0, 0, 0])
        assert [arithmetic.rational(a) for a in arithmetic.entries(result.x)] == [2, 1, -1]
