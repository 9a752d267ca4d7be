"""`prove` must not pass a problem whose step is undefined at a point that a run may reach."""

import pytest

import certify
from certify.algorithms.registry import ALGORITHMS

LINE = {"type": "box", "lower": [-9], "upper": [9]}
IDENTITY = {"type": "identity"}
ORIGIN = {"type": "projection", "set": {"type": "box", "lower": [0], "upper": [0]}}
F = {"type": "variational", "F": IDENTITY}
SPAN = {"type": "span", "vectors": [[1]]}


def formula(text):
    return {"type": "formula", "components": [text]}


def subdifferential(text):
    return {"type": "subdifferential", "function": {"type": "formula", "value": text}}


# Each is firmly nonexpansive and fixes 0 where it has values, but has none at 1/2 or at -3.
PARTIAL = {
    "gap": {"type": "resolvent", "operator": formula("sign(x1)")},
    "cancelled": formula("x1/2 + log(x1 + 2) - log(x1 + 2)"),
    "prox": {"type": "prox", "function": {"type": "formula", "value": "x1^2 + 0*log(x1 + 2)"}},
    "gradient": subdifferential("x1^2/4 + 0*sqrt(x1 + 2)"),
    "nested": {"type": "mean", "operators": [ORIGIN, formula("x1/2 + 0/(x1 + 3)")]},
}
PARAMETERS = {
    "gamma": "1/2", "t": "1/2", "r": 1, "e": 0, "mu": "1/100", "lambda": "1/4", "alpha": "1/2",
    "beta": "1/2", "armijo": 1, "backtrack": "1/2",
}  # fmt: skip
BY_KIND = {"set": LINE, "subspace": SPAN, "matrix": [[1]], "bifunction": F, "operators": [ORIGIN]}
PAPERS = {name: a for name, a in ALGORITHMS.items() if not hasattr(a.method, "definition")}


def problem(name, key=None, operator=None):
    algorithm = PAPERS[name]
    kinds = {key: kind.partition(":")[0] for key, kind in algorithm.parts.items()}
    parts = {key: BY_KIND.get(kind, IDENTITY) for key, kind in kinds.items()}
    if key:
        wrapped = {"operators": [operator], "bifunction": {"type": "variational", "F": operator}}
        parts[key] = wrapped.get(kinds[key], operator)
    fields = {field.rstrip("_") for field in algorithm.method.__dataclass_fields__}
    parameters = {key: value for key, value in PARAMETERS.items() if key in fields}
    if name == "ghsd":
        parameters["lambda"] = "1/(k + 100)"
    zero = {entry: [0] for entry in algorithm.method.state}
    document = {"algorithm": name, "problem": parts, "start": zero, "solution": zero}
    return document | {"parameters": parameters}


SLOTS = [
    (name, key)
    for name, algorithm in PAPERS.items()
    for key, kind in algorithm.parts.items()
    if kind.partition(":")[0] in ("operator", "operators", "monotone", "bifunction")
]


@pytest.mark.parametrize("name", PAPERS)
def test_the_plain_problem_is_proved(name):
    assert certify.prove(problem(name), budget=50).verdict == "proved"


@pytest.mark.parametrize(("name", "key"), SLOTS)
def test_no_algorithm_passes_a_gradient_without_values(name, key):
    assert certify.prove(problem(name, key, PARTIAL["gradient"]), budget=20).verdict != "proved"


@pytest.mark.parametrize("operator", PARTIAL.values(), ids=PARTIAL)
def test_a_property_needs_values(operator):
    report = certify.prove(problem("mann", "S", operator), budget=20, claims="nonexpansive")
    assert report.verdict != "proved"


def test_the_witness_is_a_point_without_a_value():
    document = problem("mann", "S", formula("x1/2 + 0*log(x1 + 2)"))
    claim = certify.prove(document).claim("nonexpansive")
    assert claim.verdict == "refuted"
    assert float(claim.witness["points"][0][0]) <= -2


def test_a_linesearch_needs_a_subgradient_on_the_edge():
    document = problem("linesearch")
    document["problem"] = {
        "f": {"type": "formula", "value": "sqrt(x1) - sqrt(y1)"},
        "C": {"type": "box", "lower": [0], "upper": [1]},
    }
    document["solution"] = {"x": [1]}
    assert certify.prove(document, claims="convex").verdict != "proved"


@pytest.mark.parametrize(("operator", "holds"), [(PARTIAL["gap"], False), (ORIGIN, True)])
def test_a_method_file_needs_values_too(operator, holds):
    document = {"algorithm": "halpern", "problem": {"T": operator}, "start": {"x": ["1/2"]}}
    assert (certify.prove(document, budget=20, claims="nonexpansive").verdict == "proved") == holds
