"""The prox of −x² minimises −x² + (x − v)²/2t, which is bounded below only for t < 1/2."""

import pytest

import certify


def problem(call):
    claim = {"id": "descends", "formula": "g(x_next) <= g(x)"}
    method = {"parts": {"g": "function", "K": "matrix"}, "state": "x", "claims": [claim]}
    return {
        "method": method | {"step": f"x_next = {call}"},
        "problem": {
            "g": {"type": "quadratic", "matrix": [[-2, 0], [0, 1]]},
            "K": [[1, 0], [0, 2]],
        },
        "start": {"x": [1, 0]},
    }


@pytest.mark.parametrize("call", ["prox_g(K(x), {})", "prox_g(x, {}, K)"])
def test_a_maximiser_is_not_taken_for_a_prox(call):
    assert certify.run(problem(call.format("1/4")), 1, "exact").iterates[1]["x"] == ["2", "0"]
    assert certify.check(problem(call.format("1/4")), 2).verdict == "proved"
    with pytest.raises(certify.BadInput, match="no minimiser"):
        certify.run(problem(call.format(1)), 1, "exact")
