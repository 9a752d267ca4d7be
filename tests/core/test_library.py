"""refimpl on its own: arrays and functions in, iterates out."""

import subprocess
import sys
from itertools import islice

import numpy as np
import pytest
from scipy.sparse import csr_array

import refimpl
from refimpl import iterate, parts, solve


def test_it_imports_numpy_alone():
    code = "import sys, refimpl; print({'certify', 'flint', 'mpmath', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_result_says_why_it_stopped():
    halving = refimpl.Mann(lambda x: 0 * x, t=0.5)
    result = solve(halving, [8], tol=1)
    assert (result.reason, result.steps, result.x.tolist(), result.change) == ("tol", 3, [1], 1)
    assert solve(halving, [8], max_iter=2).reason == "max_iter"
    with np.errstate(all="ignore"):
        assert solve(refimpl.Mann(lambda x: 1e200 * x, t=0.5), [1]).reason == "diverged"
    downhill = refimpl.Extragradient(parts.Variational(lambda x: 0 * x + 1), parts.Box([0], [2]), 1)
    assert solve(downhill, [2]).reason == "stopping rule"


def test_one_idle_operator_does_not_end_a_cycle():
    U = [parts.Identity(), parts.Projection(parts.Box([0], [1]))]
    assert solve(refimpl.StringAveraging(U), [5]).x.tolist() == [1]


def test_a_nonlinear_python_function_is_resolved():
    method = refimpl.Decoupling(lambda x: np.sinh(x) - [1, 3], parts.Span([[1, 1]]), r=2, e=0)
    result = solve(method, np.array([0, 0]))
    assert result.x == pytest.approx([np.arcsinh(2)] * 2) and result.y == pytest.approx([1, -1])


def test_arguments_are_not_overwritten():
    def halve_in_place(x):
        x /= 2
        return x

    start = np.array([4.0])
    records = list(islice(iterate(refimpl.Mann(halve_in_place, t=lambda k: 1 / (k + 1)), start), 2))
    assert [start[0], *(record.x_next[0] for record in records)] == [4, 2, 1.5]


def test_sparse_matrices():
    A = np.array([[2.0, 0], [1, 1]])
    for build in (
        lambda M: refimpl.CQ(M, parts.Whole(), parts.Box([2, 3], [2, 3]), 0.3),
        lambda M: refimpl.HaugazeauProximal(parts.Affine(M, [-2, -3])),
    ):
        assert solve(build(csr_array(A)), [0, 0]).x == pytest.approx([1, 2], abs=1e-3)


def test_an_undefined_step_is_named():
    with pytest.raises(refimpl.StepError, match=r"step 1: .*do not meet"):
        solve(refimpl.Haugazeau([lambda x: -x]), [1])
    with pytest.raises(refimpl.StepError, match="shape"):
        solve(refimpl.Mann(lambda x: x[:1], 0.5), [1, 2])


def test_the_float_linesearch_ends_at_rounding_level():
    f = parts.Cournot(parts.Affine([[5, 1], [0, 5]]), [[2, 0], [0, 2]], [0.7, 2.1])
    result = solve(
        refimpl.Linesearch(f, parts.Box([-4, -6], [1, 1]), 0.5, 1, 0.5),
        [1, -4],
        tol=0,
        max_iter=600,
    )
    assert result.x == pytest.approx([-0.4 / 7, -0.3])
