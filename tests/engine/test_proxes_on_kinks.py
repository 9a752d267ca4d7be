"""Proxes of formulas that end on a kink, against values worked out by hand."""

import math
from fractions import Fraction

import pytest

import certify
from certify.arithmetic.exact import Flint
from certify.engine.problem import realise
from refimpl.arithmetic import entries, vector

CONE = "1000*max(0, sqrt(x1^2 + x2^2) - x3/2)"
GROUPS = "abs(x1) + abs(x2) + abs(x3) + abs(x4) + sqrt(x1^2 + x2^2) + sqrt(x3^2 + x4^2)"
SHRUNK = 1 - 13**-0.5  # soft thresholding leaves (2, 3) of (3, 4)


@pytest.mark.parametrize(
    ("formula", "v", "due"),
    [
        ("abs(x2) + sqrt(x1^2 + x2^2)", ["1/2", "-5/4"], [0, 0]),
        ("abs(x2) + sqrt(x1^2 + x2^2)", [3, "-1/2"], [2, 0]),
        (GROUPS, ["3/2", "-5/4", 3, 4], [0, 0, 2 * SHRUNK, 3 * SHRUNK]),
        (CONE, [0, 0, 1], [0, 0, 1]),
        (CONE, ["1/10", 0, -1], [0, 0, 0]),
        (CONE, [0, 0, -600], [0, 0, -100]),
        (CONE, [3, 4, 0], [0.6, 0.8, 2]),
        ("(abs(x1) + abs(x2))^2", [3, "-5/4"], [1, 0]),
        ("max(abs(x1) + abs(x2) - 1, 0)^2", ["1/10", 3], [0, 5 / 3]),
        ("log(1 + abs(x1))/2 + (x1 - x2)^2", [0, "1/10"], [0, 1 / 30]),
    ],
)
def test_a_prox_on_a_kink(formula, v, due):
    operator = {"type": "prox", "function": {"type": "formula", "value": formula}}
    recipe = certify.load({"operator": operator, "dimension": len(v)}).recipe
    with Flint() as exact:
        found = entries(realise(recipe)(vector(map(Fraction, v))))
        assert [float(exact.rational(a)) for a in found] == pytest.approx(due, abs=1e-14)


def test_a_prox_close_to_a_pole():
    # log x1 + x1 + 500 = log x2 + x2 - 1 with x1 + x2 = 1, so x1 is exp(-500) to 200 digits.
    line = {"type": "indicator", "set": {"type": "hyperplane", "normal": [1, 1], "offset": 1}}
    entropy = {"type": "formula", "value": "x1*log(x1) + x2*log(x2)"}
    operator = {"type": "prox", "function": {"type": "sum", "functions": [entropy, line]}}
    recipe = certify.load({"operator": operator}).recipe
    with Flint(1536) as exact:
        x1, _ = entries(realise(recipe)(vector([-500, 1])))
        assert float(exact.rational(x1)) / math.exp(-500) == pytest.approx(1)
