"""Shorthands for operator files, and for reading witnesses."""

import certify
from tests.core.support import fractions

MONOTONE, CUTTER = {"monotone": True}, {"cutter": True}


def proving(operator, properties, sides=None, n=2, L=None, **options):
    n = len(operator.get("components", range(n)))
    document = {"operator": operator, "dimension": n, "properties": properties}
    if sides:
        document["region"] = {"lower": [sides[0]] * n, "upper": [sides[1]] * n}
    return certify.prove(document | ({"L": L} if L else {}), **options)


def points_of(claim):
    assert claim.verdict == "refuted"
    return [fractions(point) for point in claim.witness["points"]]


def of_formula(kind, value):
    """The subdifferential or the subgradient projection of a formula."""
    return {"type": kind, "function": {"type": "formula", "value": value}}


def composition(*operators):
    return {"type": "composition", "operators": list(operators)}


def relaxation(operator, alpha):
    return {"type": "relaxation", "operator": operator, "alpha": alpha}


def hyperplane(normal, offset):
    return {"type": "hyperplane", "normal": normal, "offset": offset}
