"""Randomised Kaczmarz, written apart from the project."""

import numpy as np
import pytest

import certify
from certify.errors import BadInput


def system(rows, columns, control="random"):
    A = np.random.default_rng(0).integers(-5, 6, (rows, columns))
    b = A @ np.arange(columns)
    planes = [{"type": "hyperplane", "normal": a, "offset": c} for a, c in zip(A, b, strict=True)]
    stated = {
        "algorithm": "string-averaging",
        "problem": {"U": [{"type": "projection", "set": plane} for plane in planes]},
        "parameters": {"control": control},
        "start": {"x": [9] * columns},
    }
    return A, b, stated


def kaczmarz(A, b, order, relaxation=1):
    rows = [np.full(A.shape[1], 9.0)]
    for i in order:
        rows.append(rows[-1] + relaxation * (b[i] - A[i] @ rows[-1]) / (A[i] @ A[i]) * A[i])
    return np.array(rows)


def test_an_audit_accepts_any_operator_and_names_it():
    A, b, stated = system(70, 6)
    order = np.random.default_rng(1).permutation(70)[:25]
    report = certify.audit(stated, kaczmarz(A, b, order))
    assert report.verdict == "proved"
    assert report.details["operators"] == (order + 1).tolist()


def test_a_step_that_fits_no_operator_is_refuted():
    A, b, stated = system(4, 3)
    rows = kaczmarz(A, b, [2, 0, 3, 1, 2, 0])
    rows[4:] = kaczmarz(A, b, [2, 0, 3, 1, 2, 0], relaxation=1 + 1e-9)[4:]
    report = certify.audit(stated, rows)
    assert (report.claim("step").verdict, report.claim("step").witness["step"]) == ("refuted", 3)
    assert certify.verify(report.to_json(), trace=rows).exit_code == 0


def test_a_run_draws_from_the_seed():
    def drawn(seed):
        stated = system(3, 4, {"type": "random", "seed": seed})[2]
        return [row["x"] for row in certify.run(stated, steps=12).to_json()["iterates"]]

    assert drawn(1) == drawn(1) != drawn(2)
    assert set(certify.audit(system(3, 4)[2], drawn(1)).details["operators"]) == {1, 2, 3}


def test_the_theorem_of_bounded_gaps_is_not_claimed():
    stated = system(3, 2)[2]
    assert certify.check(stated, steps=6).verdict == "proved"
    assert certify.prove(stated).claim("control").verdict == "undecided"


def test_a_schedule_cannot_hold_it():
    with pytest.raises(BadInput, match="cannot hold the control random"):
        certify.load(system(3, 2, {"type": "schedule", "controls": ["random", "cyclic"]})[2])


def test_it_has_no_fixtures():
    with pytest.raises(BadInput, match="no one result"):
        certify.fixtures(system(3, 2)[2], count=1)
