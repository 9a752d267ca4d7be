"""A gradient on a restricted domain is maximal if it grows without bound at the domain's edge."""

import pytest

import certify


def maximal(value):
    A = {"type": "subdifferential", "function": {"type": "formula", "value": value}}
    document = {"algorithm": "haugazeau-proximal", "problem": {"A": A}, "start": {"x": [1, 1]}}
    return certify.prove(document, budget=50).claim("maximal").verdict


@pytest.mark.parametrize(
    "value",
    [
        "-log(x1) - 2*log(x2) + x1 + x2",
        "-(log(x1) + log(x2) + log(1 - x1 - x2))",
        "-log(1 - x1^2 - x2^2)",
        "x1*log(x1) + 3*log(x2)*x2",
    ],
)
def test_barriers_and_entropies_are_maximal(value):
    assert maximal(value) == "proved"


@pytest.mark.parametrize(
    "value",
    [
        "-log(x1) + x1 + x2^(5/2) - x2",  # at x2 = 0 the slope is finite
        "-log(1 - x1^(5/2)) - x1 + x2^2",
        "x1^2 - x1 + x2^2 - x2 - log(x2) + log(x2)",
        "-log(x1 - 1) - log(-x1) + x2^2",  # it has no point
    ],
)
def test_a_domain_that_ends_gently_is_not_passed(value):
    assert maximal(value) != "proved"
