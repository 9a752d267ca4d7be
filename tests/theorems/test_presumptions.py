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


@pytest.mark.parametrize(
    ("end", "verdict"), [("<= 2", "proved"), ("<= 2.001", "refuted"), ("< 2.01", "refuted")]
)
def test_a_range_that_is_slightly_too_wide_is_refuted(end, verdict):
    """On Lx²/2 a gradient step multiplies x by 1 − γL."""
    method = {
        "parts": {"f": {"is": "function", "convex": True, "smooth": "L"}},
        "parameters": ["gamma"],
        "require": [f"0 < gamma*L {end}"],
        "state": "x",
        "step": "x_next = x - gamma*grad_f(x)",
        "solution": ["grad_f(x_star) = 0"],
        "claims": [{"id": "closer", "formula": "sq(x_next - x_star) <= sq(x - x_star)"}],
    }
    assert certify.prove({"method": method}).verdict == verdict
