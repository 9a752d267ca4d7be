"""Every claim can fail: break a hypothesis or the step, and see it refuted."""

from fractions import Fraction
from math import isqrt

import pytest

import certify
from certify.algorithms.registry import ALGORITHMS
from certify.arithmetic.exact import Flint
from certify.engine.context import Context, Setting
from tests.core.support import (
    IDENTITY,
    PROBLEMS,
    WHOLE,
    affine,
    ball,
    box,
    dot,
    example,
    formula,
    fractions,
    halfspace,
    minus,
    problem,
    projection,
    span,
    variational,
    verdicts,
)

FLIP, EXPAND = affine([[-1]]), affine([[-3]])
ORIGIN = {"solution": {"x": [0]}}
LINE, UNIT = box([-9], [9]), box([-1], [1])
SEARCH = {"lambda": "1/2", "armijo": 1, "backtrack": "1/2"}
MANN = {"lambda": "1/4", "alpha": "1/4", "beta": "1/2"}
PULL = variational(affine([[1]]))


def cq(gamma):
    return problem("cq", {"A": [[2]], "C": LINE, "Q": box([0], [0])}, {"gamma": gamma}, [1])


def ky_fan(algorithm, parameters, f=PULL, C=LINE, x=1, **S):
    return problem(algorithm, {"f": f, "C": C, **S}, parameters, [x], **ORIGIN)


def descent(F, mu="1/10", **more):
    return problem("gradient-projection", {"F": F, "C": WHOLE}, {"mu": mu}, [1], **ORIGIN, **more)


BROKEN = [
    (example("saddle", parameters={"e": -1}), {"parameters"}),
    (example("saddle", solution={"x": [1, 0], "y": [0, 3]}), {"solution"}),
    (example("saddle", solution={"x": [1, 1], "y": [0, 2]}), {"solution"}),
    (example("hairline"), {"elicited-monotone"}),
    (example("saddle-unelicited"), {"elicited-firm", "fejer", "regularity"}),
    (example("tie", constants={"sigma": "1e-30"}), {"strongly-elicited", "fejer-strong"}),
    (
        problem(
            "decoupling-pseudo", {"Q": affine([[3]]), "L": span([1])}, {"r": 1, "e": 0}, [1], [0]
        ),
        {"elicited-pseudo", "fejer"},
    ),
    (
        problem(
            "decoupling",
            {"T": affine([[0, 1], [0, 1]]), "L": span([1, 0], [0, 1])},
            {"r": 1, "e": 0},
            [0, 1],
            [0, 0],
        ),
        {"limit"},
    ),
    (
        problem("partial-complement", {"Q": affine([[3]]), "L": span([1])}, {"t": 1}, [1], [0]),
        {"firmly-nonexpansive", "complement-firm", "fejer"},
    ),
    (problem("mann", {"S": EXPAND}, {"t": "1/2"}, [1]), {"nonexpansive", "fejer"}),
    (problem("mann", {"S": FLIP}, {"t": 1}, [1]), {"parameters"}),
    (cq("1/2"), {"parameters"}),
    (
        problem("censor-segal", {"A": [[1]], "U": IDENTITY, "T": FLIP}, {"gamma": 1}, [1]),
        {"cutter", "fejer"},
    ),
    (
        problem(
            "alternating-scfp",
            {"A": [[1]], "B": [[1]], "U": FLIP, "T": FLIP},
            {"gamma": "1/2"},
            [4],
            [1],
        ),
        {"cutter", "lyapunov"},
    ),
    (example("alternating-cq", parameters={"gamma": "1/(200+k)"}), {"parameters"}),
    (example("alternating-cq", parameters={"gamma": "-1/200"}), {"parameters", "lyapunov-bound"}),
    (ky_fan("extragradient", {"lambda": 1}), {"parameters"}),
    (
        ky_fan("extragradient", {"lambda": "1/2"}, variational(FLIP)),
        {"pseudomonotone", "extragradient"},
    ),
    (ky_fan("linesearch", SEARCH, variational(FLIP)), {"pseudomonotone", "projection"}),
    (
        ky_fan("extragradient", {"lambda": "1/2"}) | {"constants": {"c1": "1/10", "c2": "1/10"}},
        {"constants", "lipschitz-type"},
    ),
    (
        ky_fan("linesearch", SEARCH, {"type": "cournot", "F": affine([[3]]), "Q": [["-1/2"]]}),
        {"convex"},
    ),
    (
        ky_fan("extragradient-mann", MANN, S=affine([[3]])),
        {"strict-pseudocontraction", "parameters"},
    ),
    (ky_fan("extragradient-mann", MANN, S=EXPAND), {"parameters"}),
    (
        ky_fan("extragradient-mann", MANN, C=box([0], [2]), S=affine([[-9]]))
        | {"constants": {"xi": 0}},
        {"self-map", "state", "strict-pseudocontraction", "fejer"},
    ),
    (ky_fan("hybrid-extragradient", MANN, S=affine([[9]])), {"outer"}),
    (
        ky_fan("proximal-mann", {"r": "1/2", "alpha": "1/2"}, variational(FLIP), S=EXPAND),
        {"monotone", "nonexpansive", "fejer"},
    ),
    (problem("haugazeau", {"T": [EXPAND]}, {}, [1], **ORIGIN), {"cutter", "outer", "monotone"}),
    (
        problem("haugazeau", {"T": [affine([["-1/2"]]), IDENTITY]}, {}, [1], **ORIGIN),
        {"cutter", "error"},
    ),
    (example("haugazeau", parameters={"order": [1, 2]}), {"control"}),
    (example("haugazeau-forward-backward", parameters={"gamma": "2/3"}), {"parameters"}),
    (
        problem(
            "forward-backward", {"A": affine([["-1/2"]]), "B": affine([[0]])}, {"gamma": 1}, [1]
        ),
        {"monotone", "fejer"},
    ),
    (
        problem(
            "forward-backward",
            {"A": affine([[0, 0]] * 2), "B": affine([[0, 1], [-1, 0]])},
            {"gamma": 1},
            [1, 0],
        ),
        {"cocoercive", "parameters", "fejer"},
    ),
    (
        problem(
            "douglas-rachford", {"A": affine([["-1/2"]]), "B": affine([[0]])}, {"gamma": 1}, [1]
        ),
        {"monotone", "fejer"},
    ),
    (example("douglas-rachford", parameters={"t": 2}), {"parameters"}),
    (descent(affine([[0]])), {"strongly-monotone", "parameters"}),
    (descent(affine([[2]]), mu=1), {"parameters"}),
    (
        descent(formula("x1^3"), constants={"eta": 2, "kappa": 2}),
        {"strongly-monotone", "contraction"},
    ),
    (descent(affine([[2]]), constants={"kappa": 1}), {"lipschitz", "constants"}),
    (
        problem("string-averaging", {"U": [affine([[2]])]}, {}, [1], **ORIGIN),
        {"cutter", "sqne", "mean", "composition"},
    ),
    (
        problem("string-averaging", {"U": [affine([[-40]])]}, {}, [1], **ORIGIN),
        {
            "mean-displacement",
            "composition-displacement",
            "string-displacement",
            "string-displacement-sharp",
        },
    ),
    (example("ghsd", parameters={"alpha": 2}), {"parameters"}),
    (example("ghsd", parameters={"control": {"type": "cyclic", "order": [1, 2, 3]}}), {"control"}),
    (example("ghsd", solution={"x": [-1, 1, -3]}), {"solution"}),
    (
        problem("ghsd", {"F": affine([[1]]), "U": [EXPAND]}, {"lambda": "1/2"}, [1], **ORIGIN),
        {"descent"},
    ),
]


@pytest.mark.parametrize(
    ("document", "ids"), BROKEN, ids=[f"{d['algorithm']}:{min(i)}" for d, i in BROKEN]
)
def test_a_broken_hypothesis_is_refuted(document, ids):
    report = certify.check(document, 3)
    assert ids <= {claim.id for claim in report.claims if claim.verdict == "refuted"}
    for id in ids:
        witness = report.claim(id).witness
        if all(isinstance(witness[side], str) for side in ("left", "right")):
            left, right = fractions([witness["left"], witness["right"]])
            assert {">=": left < right, ">": left <= right, "=": left != right}[witness["relation"]]


# These hold for any correct step, so the step's record is spoilt instead.
SPOILT = [
    ("saddle", "state", lambda s: s._replace(x_next=s.x_hat)),
    ("partial-complement", "reflection", lambda s: s._replace(Su=s.Qu)),
    ("extragradient", "optimality", lambda s: s._replace(y=s.x)),
    ("extragradient", "stopping", lambda s: s._replace(y=s.x)),
    ("linesearch", "linesearch", lambda s: s._replace(z=2 * s.y - s.x)),
    ("hybrid-linesearch-cut", "cut", lambda s: s._replace(w=s.x)),
    ("haugazeau-proximal", "displacement", lambda s: s._replace(x_next=(s.x + s.z) / 2)),
]


@pytest.mark.parametrize(("name", "id", "spoil"), SPOILT, ids=[id for _, id, _ in SPOILT])
def test_a_broken_step_is_refuted(name, id, spoil):
    with Flint() as arithmetic:
        setting = Setting(certify.load(name), arithmetic)
        claim, record = setting.algorithm.claim(id), setting.m.step(0, *setting.start)
        sound, broken = (
            Context(setting, 0, None, s).outcomes(claim) for s in (record, spoil(record))
        )
    assert {outcome.verdict for outcome in sound} == {"proved"}
    assert "refuted" in {outcome.verdict for outcome in broken}


def test_every_claim_is_refuted_above():
    declared = {c.id for a in ALGORITHMS.values() for c in a.claims}
    assert declared == {id for _, ids in BROKEN for id in ids} | {id for _, id, _ in SPOILT}


def test_every_algorithm_has_an_example():
    assert {example(name)["algorithm"] for name in PROBLEMS} >= set(ALGORITHMS)


@pytest.mark.parametrize(
    ("gamma", "verdict"),
    [("1/2 - 1e-100", "proved"), ("1/2", "refuted"), ("1/2 + 1e-100", "refuted"), (0, "refuted")],
)
def test_the_edge_of_a_rational_range(gamma, verdict):
    assert verdicts(cq(gamma))["parameters"] == verdict


@pytest.mark.parametrize(("last_digit", "verdict"), [(0, "proved"), (1, "refuted")])
def test_the_edge_of_an_irrational_range(last_digit, verdict):
    # ‖A‖² = (3 + √5)/2, so the range ends at 3 - √5.
    gamma = 3 - Fraction(isqrt(5 * 10**200) + 1 - last_digit, 10**100)
    assert ((3 - Fraction(gamma)) ** 2 > 5) == (verdict == "proved")
    document = problem(
        "cq", {"A": [[1, 1], [0, 1]], "C": WHOLE, "Q": ball([0, 0], 1)}, {"gamma": gamma}, [3, 1]
    )
    found = verdicts(document)
    assert (found.pop("parameters"), set(found.values())) == (verdict, {"proved"})


def test_a_closed_end_belongs_to_its_range():
    document = problem("ghsd", {"F": affine([[2]]), "U": [projection(UNIT)]}, {"lambda": 1}, [3])
    assert verdicts(document)["parameters"] == "proved"
    assert (
        verdicts(problem("mann", {"S": projection(UNIT)}, {"t": 1}, [3]))["parameters"] == "proved"
    )


def test_a_witness_can_be_recomputed():
    witness = certify.check("saddle-unelicited", 4).claim("elicited-firm").witness
    a, b = map(fractions, witness["points"])
    d = minus(a, b)
    e = [dot(fractions(line), d) for line in example("saddle")["problem"]["Q"]["matrix"]]
    assert (witness["step"], Fraction(witness["left"]), Fraction(witness["right"])) == (
        0,
        dot(e, d),
        dot(e, e),
    )


def test_a_wrong_solution_refutes_no_other_claim():
    found = verdicts(example("string-averaging", solution={"x": [50, 50, 50]}))
    assert (found.pop("solution"), set(found.values())) == ("refuted", {"proved"})


def test_without_a_solution_the_rest_is_checked():
    apart = [projection(halfspace([1], 0)), projection(halfspace([-1], -1))]
    report = certify.check(problem("string-averaging", {"U": apart}, {}, [5]), 4)
    assert (report.verdict, report.claim("parameters").verdict) == ("refuted", "proved")
    assert "there is none" in report.claim("mean").reason


def test_what_disjoint_cuts_prove():
    apart = [projection(halfspace([1], 0)), projection(halfspace([-1], -1))]
    report = certify.check(problem("haugazeau", {"T": apart}, {}, [5]), 9)
    assert report.claim("solution").verdict == "refuted" and "there is none" in report.notes[0]
    report = certify.check(problem("haugazeau", {"T": [FLIP]}, {}, [1]), 9)
    assert report.claim("solution").verdict == "proved" and "does not prove" in report.notes[0]
    assert (report.verdict, report.details["undefined_step"]) == ("refuted", 1)
