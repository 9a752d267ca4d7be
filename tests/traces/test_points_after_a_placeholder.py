"""ADMM programs start x at 0 and record that, though the method's state is only z and u."""

import numpy as np
import pytest

import certify

A, b, RHO = np.array([[2.0, 1.0], [1.0, 3.0]]), np.array([4.0, -5.0]), 2
PROBLEM = {
    "algorithm": "admm",
    "problem": {"f": {"type": "least-squares", "matrix": A, "rhs": b}, "g": {"type": "l1"}, "K": 1},
    "parameters": {"rho": RHO},
    "start": {"z": [0, 0], "u": [0, 0]},
}


def recorded(threshold):
    x = z = u = np.zeros(2)
    rows = [(x, z, u)]
    for _ in range(12):
        x = np.linalg.solve(A.T @ A + RHO * np.eye(2), A.T @ b + RHO * (z - u))
        z = np.sign(x + u) * np.maximum(abs(x + u) - threshold, 0)
        u = u + x - z
        rows.append((x, z, u))
    return dict(zip("xzu", np.swapaxes(rows, 0, 1), strict=True))


@pytest.mark.parametrize("names", ["x", "xzu"])
@pytest.mark.parametrize(("threshold", "verdict"), [(1 / RHO, "proved"), (1, "refuted")])
def test_the_first_row_is_passed_over_only_if_the_rest_conforms(names, threshold, verdict):
    report = certify.audit(PROBLEM, {name: recorded(threshold)[name] for name in names})
    assert report.claim("step").verdict == verdict
    assert any("Row 0 of x is not used" in note for note in report.notes) == (verdict == "proved")
