"""Equalities between square roots, which no enclosure can prove."""

import pytest

import certify
from tests.core.support import IDENTITY, affine, ball, box, problem, projection, span, variational
from tests.prove.support import composition, proving, relaxation

TURN = affine([["1/sqrt(2)", "-1/sqrt(2)"], ["1/sqrt(2)", "1/sqrt(2)"]])
SPIRAL, SQUARE = affine([[1, 1], [-1, 1]]), box([-1, -1], [1, 1])  # the spiral's norm is √2
NONEXPANSIVE = {"nonexpansive": True}


@pytest.mark.parametrize(
    ("operator", "properties"),
    [
        (TURN, NONEXPANSIVE | {"strongly-monotone": "1/sqrt(2)"}),
        (relaxation(TURN, "1/2"), {"firmly-nonexpansive": True, "cutter": True}),
        (composition(TURN, projection({"type": "simplex"})), NONEXPANSIVE),
        ({"type": "blocks", "operators": [TURN] * 4}, NONEXPANSIVE),
        (SPIRAL, {"lipschitz": "sqrt(2)"}),
        (affine([[0, "sqrt(3)"], ["-sqrt(3)", 0]]), {"monotone": True}),
    ],
)
def test_a_tie_of_square_roots_is_proved(operator, properties):
    n = 8 if operator["type"] == "blocks" else 2
    assert proving(operator, properties, n=n, budget=50).verdict == "proved"


@pytest.mark.parametrize("kappa", ["sqrt(2) - 1e-20", "sqrt(2) - 1e-300", "sqrt(2 - 1e-300)"])
def test_a_near_tie_is_not(kappa):
    assert proving(SPIRAL, {"lipschitz": kappa}).verdict != "proved"


def test_a_tie_of_other_numbers_says_why_it_stands():
    turn = affine([["cos(1)", "-sin(1)"], ["sin(1)", "cos(1)"]])
    (claim,) = proving(turn, NONEXPANSIVE).claims
    assert claim.verdict == "undecided" and "irrational" in claim.reason


def on_square(algorithm, parts, parameters, **constants):
    return problem(algorithm, parts | {"C": SQUARE}, parameters, [1, 0], constants=constants)


@pytest.mark.parametrize(
    "document",
    [
        problem("mann", {"S": TURN}, {"t": "1/2"}, [1, 0]),
        problem("mann", {"S": relaxation(TURN, "1/2")}, {"t": 1}, [1, 0]),
        on_square("gradient-projection", {"F": SPIRAL}, {"mu": "1/2"}, kappa="sqrt(2)"),
        on_square(
            "extragradient",
            {"f": variational(SPIRAL)},
            {"lambda": 0.1},
            c1="sqrt(2)/4",
            c2="sqrt(2)",
        ),
        problem(
            "extragradient-mann",
            {"f": variational(IDENTITY), "C": ball([0, 0], 1), "S": TURN},
            {"lambda": "1/4", "alpha": "1/2", "beta": "1/2"},
            [0, 1],
        ),
        problem(  # the least eigenvalue is σ
            "decoupling",
            {"T": affine([[1, 1], [1, 3]]), "L": span([1, 0], [0, 1])},
            {"r": 1, "e": 0},
            [1, 0],
            [0, 0],
            constants={"sigma": "2 - sqrt(2)"},
        ),
    ],
    ids=lambda document: document["algorithm"],
)
def test_a_theorem_holds_at_a_tie(document):
    assert certify.prove(document, budget=50).verdict == "proved"
