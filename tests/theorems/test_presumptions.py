"""What a name or a call presumes must mean the same to the checker, the search and `check`."""

import pytest

import certify


def test_a_parameter_cannot_be_mistaken_for_pi():
    method = {
        "parts": {"T": "operator"},
        "parameters": ["pi"],
        "require": ["0 < pi <= 1"],
        "state": "x",
        "step": "x_next = T(x)",
        "claims": [{"id": "small", "formula": "π <= 1"}],
    }
    with pytest.raises(certify.BadInput, match="choose another name"):
        certify.prove({"method": method}, steps=1)


def test_samples_do_not_stand_for_an_operator_that_is_maximal_and_single_valued():
    """The zeros of a maximal monotone operator are a convex set, so the claim is true."""
    method = {
        "parts": {"A": {"is": "operator", "monotone": True}},
        "state": "x",
        "step": "x_next = J_A(x, 1)",
        "solution": ["0 in A(x_star)", "0 in A(y_star)"],
        "claims": [{"id": "between", "formula": "sq(A((x_star + y_star)/2)) <= 0"}],
    }
    assert certify.prove({"method": method}, steps=1, seconds=2).verdict != "refuted"
