"""Every claim of `prove` can fail. A new claim or property fails here until it has a row."""

import pytest

import certify
from certify.algorithms.registry import ALGORITHMS
from certify.analysis.properties import PROPERTIES
from tests.core.support import (
    PROBLEMS,
    WHOLE,
    affine,
    box,
    example,
    formula,
    problem,
    projection,
    span,
    variational,
)

FLIP, STRETCH, JUMP = affine([[-1]]), affine([[3]]), formula("x1 + sign(x1)")
UNIT = box([-1], [1])
# From outside [-2, 2] it comes up to the edge, which it does not fix.
STALLS = {
    "type": "cases",
    "set": box([-2], [2]),
    "inside": projection(UNIT),
    "outside": projection(box([-2], [2])),
}
MANN = {"alpha": "1/4", "beta": "1/2"}
SEARCH = {"lambda": 2, "armijo": 1, "backtrack": "1/2"}
FIRST_ONLY = {"type": "cyclic", "order": [1]}


def broken(algorithm, parts, parameters, ids, **more):
    """A problem on the line. Its given solution is wrong too."""
    y = [0] if "y" in ALGORITHMS[algorithm].method.state else None
    solution = {"x": ["3/2"]} | ({"y": [7]} if y else {})
    document = problem(algorithm, parts, parameters, [1], y, solution=solution, **more)
    return pytest.param(document, {"solution", *ids.split()}, id=f"{algorithm}: {ids}")


def decoupling_rows():
    line, rates = {"L": span([1])}, {"r": 1, "e": -1}
    for name, key, bad, property, closure in (
        ("decoupling", "T", FLIP, "elicited-monotone", "maximal"),
        ("decoupling-firm", "Q", STRETCH, "elicited-firm", "continuous"),
        ("decoupling-pseudo", "Q", STRETCH, "elicited-pseudo", "continuous"),
    ):
        ids = f"parameters {property} strongly-elicited"
        yield broken(name, line | {key: bad}, rates, ids, constants={"sigma": 1})
        yield broken(name, line | {key: JUMP}, rates, closure)
    yield broken(
        "partial-complement", line | {"Q": FLIP}, {"t": 3}, "parameters firmly-nonexpansive"
    )
    yield broken("mann", {"S": STRETCH}, {"t": 3}, "parameters nonexpansive")


def split_rows():
    for name, matrices in (("cq", "A"), ("alternating-cq", "AB")):
        parts = dict.fromkeys(matrices, ((1,),)) | {"C": UNIT, "Q": UNIT}
        yield broken(name, parts, {"gamma": 5}, "parameters")
    for name, matrices in (("censor-segal", "A"), ("alternating-scfp", "AB")):
        for U, T in ((FLIP, STALLS), (STALLS, FLIP)):
            parts = dict.fromkeys(matrices, ((1,),)) | {"U": U, "T": T}
            yield broken(name, parts, {"gamma": 5}, "parameters cutter demiclosed")


def ky_fan_rows():
    concave = {"type": "formula", "value": "x1^2 - y1^2"}
    for name, parameters in (
        ("extragradient", {"lambda": 9}),
        ("extragradient-mann", {"lambda": 9} | MANN),
        ("hybrid-extragradient", {"lambda": 9} | MANN),
        ("linesearch", SEARCH),
        ("hybrid-linesearch", SEARCH | MANN),
        ("hybrid-linesearch-cut", SEARCH | MANN),
        ("proximal-mann", {"r": 1, "alpha": 1}),
    ):
        parts = {"f": variational(FLIP), "C": UNIT} | (
            {"S": STRETCH} if "alpha" in parameters else {}
        )
        ids = "monotone nonexpansive" if "r" in parameters else "pseudomonotone"
        ids += " self-map" * ("S" in parts) + " strict-pseudocontraction" * ("beta" in parameters)
        ids += " lipschitz-type" * ("extragradient" in name)
        small = {"constants": {"c1": "1/9", "c2": "1/9"}}
        yield broken(name, parts, parameters, f"parameters {ids}", **small)
        yield broken(name, parts | {"f": concave}, parameters, "convex", **small)
        yield broken(name, parts | {"f": variational(JUMP)}, parameters, "continuous", **small)


def other_rows():
    yield broken("haugazeau", {"T": [FLIP, STALLS]}, {"order": [1]}, "control cutter demiclosed")
    for name in (
        "haugazeau-proximal",
        "haugazeau-forward-backward",
        "forward-backward",
        "douglas-rachford",
    ):
        B = {} if name == "haugazeau-proximal" else {"B": affine([["-1/2"]])}
        ids = "parameters monotone" + " cocoercive" * ("forward" in name)
        rates = {"gamma": 1, "t": 2} if name == "douglas-rachford" else {"gamma": "1/(k+1)"}
        yield broken(name, {"A": affine([["-1/3"]])} | B, rates, ids)
        yield broken(name, {"A": JUMP} | B, {"gamma": "1/2"}, "maximal")
    of_F, of_U = "strongly-monotone lipschitz", "control cutter approximately-shrinking"
    small, U = {"constants": {"eta": 1, "kappa": "1/2"}}, [FLIP, STALLS]
    parts = {"F": FLIP, "C": WHOLE}
    yield broken("gradient-projection", parts, {"mu": 9}, f"parameters {of_F}", **small)
    parameters = {"alpha": 2, "control": FIRST_ONLY}
    yield broken("string-averaging", {"U": U}, parameters, f"parameters {of_U}")
    parts, ids = {"U": U, "F": FLIP}, f"parameters {of_U} {of_F}"
    yield broken("ghsd", parts, parameters | {"lambda": 1}, ids, **small)


BROKEN = [*decoupling_rows(), *split_rows(), *ky_fan_rows(), *other_rows()]
# These hold by construction, or follow from other hypotheses and are undecided without them.
NEVER_REFUTED = {
    "cq": {"cutter", "demiclosed"},
    "alternating-cq": {"cutter", "demiclosed"},
    "haugazeau-proximal": {"cutter"},
    "haugazeau-forward-backward": {"cutter"},
}


@pytest.mark.parametrize(("document", "ids"), BROKEN)
def test_a_broken_hypothesis_is_refuted_with_a_witness(document, ids):
    report = certify.prove(document, budget=100)
    refuted = {claim.id for claim in report.claims if claim.verdict == "refuted" and claim.witness}
    assert ids <= refuted and report.exit_code == 1


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_hypothesis_of_every_algorithm_has_a_row(name):
    rows = [row.values for row in BROKEN if row.values[0]["algorithm"] == name]
    sound = next(p for p in PROBLEMS if example(p)["algorithm"] == name)
    reported = {
        c.id for source in (sound, rows[0][0]) for c in certify.prove(source, budget=1).claims
    }
    assert reported - {"state"} - NEVER_REFUTED.get(name, set()) == set().union(
        *(r[1] for r in rows)
    )


@pytest.mark.parametrize(
    ("document", "id"),
    [
        (
            example("extragradient-mann", problem={"S": affine([[-1, 0], [0, -1]], [2, -6])}),
            "state",
        ),
        (example("haugazeau-proximal", problem={"A": affine([[1, 0], [0, -1]])}), "cutter"),
        (example("haugazeau-forward-backward", parameters={"gamma": 1}), "cutter"),
    ],
)
def test_what_follows_from_a_refuted_hypothesis_is_not_proved(document, id):
    assert certify.prove(document).claim(id).verdict == "undecided"


# For x ↦ -2x, with L the whole line, ξ is 1/3, κ is 2, and δ and γ(1) are 3.
FALSE_OF_DOUBLE_FLIP = {
    "nonexpansive": True,
    "firmly-nonexpansive": True,
    "cutter": True,
    "monotone": True,
    "sqne": 0,
    "strict-pseudocontraction": "1/3 - 1e-30",
    "lipschitz": "2 - 1e-30",
    "strongly-monotone": 0,
    "cocoercive": "1e-30",
    "elicited-monotone": 100,
    "elicited-firm": 100,
    "linearly-shrinking": "3 + 1e-30",
    "approximately-shrinking": {"eta": 1, "gamma": "3 + 1e-30"},
}
FALSE = {id: (affine([[-2]]), given) for id, given in FALSE_OF_DOUBLE_FLIP.items()}
FALSE["elicited-pseudo"] = STRETCH, 100


@pytest.mark.parametrize("id", [*PROPERTIES, "linearly-shrinking", "approximately-shrinking"])
def test_every_property_of_an_operator_file_is_refuted(id):
    operator, given = FALSE[id]
    (claim,) = certify.prove(
        {"operator": operator, "L": span([1]), "properties": {id: given}}
    ).claims
    assert (claim.id, claim.verdict) == (id, "refuted") and claim.witness["points"]


def test_a_survey_that_finds_nothing_is_not_proved():
    report = certify.prove({"operator": formula("sqrt(-1 - x1^2)")}, budget=10)
    assert (report.claim("constants").verdict, report.exit_code) == ("undecided", 3)
