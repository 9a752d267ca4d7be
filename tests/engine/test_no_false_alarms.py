"""A test that is only sufficient, and a float solver's rounding, refute nothing."""

import pytest

import certify


@pytest.mark.parametrize(("constant", "verdict"), [(10, "undecided"), (0, "refuted")])
def test_an_equilibrium_need_not_be_a_minimiser(constant, verdict):
    """f(1, y) = y − 1 + constant on [−1, 1], so 1 is a solution if the constant is at least 2."""
    problem = {
        "algorithm": "extragradient",
        "problem": {
            "f": {"type": "formula", "value": f"x1*(y1 - x1) + {constant}"},
            "C": {"type": "box", "lower": -1, "upper": 1},
        },
        "parameters": {"lambda": "1/4"},
        "constants": {"c1": 1, "c2": 1},
        "start": {"x": [1]},
        "solution": {"x": [1]},
    }
    assert certify.check(problem, 1, claims="solution").verdict == verdict


def project(rhs):
    corner = {"type": "polyhedron", "matrix": [[-1, 0], [0, -1], [1, 1]], "rhs": rhs}
    problem = {
        "algorithm": "mann",
        "problem": {"S": {"type": "projection", "set": corner}},
        "parameters": {"t": 1},
        "start": {"x": [3, 2]},
    }
    return certify.run(problem, 1).iterates[1]["x"]


def test_a_single_point_survives_the_rounding_of_its_constraints():
    """In doubles, 0.1 + 0.2 is more than 0.3."""
    assert project(["-0.1", "-0.2", "0.3"]) == pytest.approx([0.1, 0.2], abs=1e-13)
    with pytest.raises(certify.BadInput, match="no point"):
        project(["-0.1", "-0.2", "0.2999"])
