"""`prove` on problem files. Witnesses are rechecked in `fractions`."""

import json
import random
from dataclasses import replace
from fractions import Fraction

import pytest

import certify
from certify.arithmetic.printing import read_real
from certify.formats.problems import examples
from tests.core.support import affine, dot, example, formula, halfspace, minus, projection
from tests.prove.support import points_of

REFUTED = {
    "hairline": "elicited-monotone",
    "kojima-shindo": "monotone",
    "saddle-unelicited": "elicited-firm",
    "two-balls": "approximately-shrinking",
}
HOLDING = (
    "alternating-cq alternating-scfp braess censor-segal cournot-five-firms cq decoupling "
    "decoupling-ball decoupling-pseudo douglas-rachford extragradient extragradient-ball "
    "extragradient-mann farmer forward-backward ghsd ghsd-ball ghsd-cyclic ghsd-max-displacement "
    "ghsd-sequential ghsd-simultaneous haugazeau haugazeau-forward-backward haugazeau-proximal "
    "haugazeau-spiral hybrid-extragradient hybrid-linesearch hybrid-linesearch-cut linesearch mann "
    "nash-cournot nonmonotone partial-complement proximal-mann saddle splitting "
    "string-averaging tie"
)


def variational(*components):
    return {"f": {"type": "variational", "F": formula(*components)}}


@pytest.mark.parametrize("name", HOLDING.split())
def test_sound_examples_have_every_hypothesis_proved_everywhere(name):
    assert name in examples()
    report = certify.prove(name)
    assert {(claim.verdict, claim.scope) for claim in report.claims} == {("proved", "everywhere")}
    assert all(identity["holds"] for identity in report.details["identities"])
    json.dumps(report.to_json())


@pytest.mark.parametrize("name", REFUTED)
def test_unsound_examples_are_refuted(name):
    failed = [claim.id for claim in certify.prove(name).claims if claim.verdict != "proved"]
    assert failed == [REFUTED[name]] and certify.prove(name).exit_code == 1


def test_the_saddle_needs_exactly_e_4():
    assert certify.prove("saddle").constants["e"] == "4"
    assert certify.prove("hairline").constants["e"] is None
    report = certify.prove(example("saddle", parameters={"e": "4 - 1e-50"}))
    a, b = points_of(report.claim("elicited-firm"))
    d = minus(a, b)
    change = [-d[0] / 2 + d[1], d[0] - d[1]]
    e = 4 - Fraction(1, 10**50)
    assert dot(change, d) < dot(change, change) - e * change[1] ** 2
    assert max(value.denominator for value in a + b) < 10


def test_a_dense_problem_in_100_dimensions():
    # The symmetric part is I - 4vvᵀ/‖v‖² with v in L⊥, so the least level is 3.
    draw, n = random.Random(0), 100
    v = [draw.randint(1, 9) for _ in range(n)]
    skew = [[draw.randint(-9, 9) for _ in range(n)] for _ in range(n)]
    M = [
        [
            str((i == j) - Fraction(4 * v[i] * v[j], dot(v, v)) + skew[i][j] - skew[j][i])
            for j in range(n)
        ]
        for i in range(n)
    ]
    document = {"operator": affine(M), "L": {"type": "kernel", "matrix": [v]}}
    for e, verdict in (("3", "proved"), ("3 - 1e-30", "refuted")):
        report = certify.prove(document | {"properties": {"elicited-monotone": e}})
        assert (report.verdict, report.constants["e"]) == (verdict, "3")


@pytest.mark.parametrize(
    ("name", "key", "schedule", "verdict", "step"),
    [
        ("ghsd", "lambda", "1/(100*sqrt(k+1))", "proved", None),
        ("ghsd", "lambda", "1/((k+100)*log(k+100))", "proved", None),
        ("ghsd", "lambda", "min(1/100, 1/(k+1))", "proved", None),
        ("ghsd", "lambda", "1/(k+100)^2", "refuted", None),
        ("ghsd", "lambda", "1/((k+100)*log(k+100)^2)", "refuted", None),
        ("ghsd", "lambda", "0.5^k/100", "refuted", None),
        ("ghsd", "lambda", "1/100", "refuted", None),
        ("ghsd", "lambda", "(1e9-k)/(1e11+k^2)", "refuted", 10**9 + 1),
        ("cq", "gamma", "1/(k+20)^2", "refuted", None),
        ("cq", "gamma", "2/19", "refuted", 0),
        ("cq", "gamma", "2/19 - 1/(k+20)", "refuted", None),
        ("cq", "gamma", "1/20 + 1/(10 + (k-5000)^2)", "refuted", 4998),
        ("cq", "gamma", "1/20 + exp(-(k-5000)^2)/10", "refuted", 5000),
        ("cq", "gamma", "1/20 + sin(k)/40", "proved", None),
        ("alternating-cq", "gamma", "1/121 - 1/(1000+k)", "proved", None),
        ("alternating-cq", "gamma", "1/200 + 1/(1000+k)", "refuted", 0),
        ("extragradient-mann", "alpha", "1/(k+2)", "proved", None),
        ("extragradient-mann", "alpha", "1 - 1/(k+2)", "refuted", None),
    ],
)
def test_schedules_at_all_k(name, key, schedule, verdict, step):
    claim = certify.prove(example(name, parameters={key: schedule})).claim("parameters")
    assert (claim.verdict, (claim.witness or {}).get("step")) == (verdict, step)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [("saddle", {"e": 5}, "greater than e"), ("cq", {"gamma": "1/(k-7)^2/20"}, "k = 7")],
)
def test_an_undefined_step_is_bad_input(name, parameters, message):
    with pytest.raises(certify.BadInput, match=message):
        certify.prove(example(name, parameters=parameters))


def test_a_bad_budget_is_bad_input():
    with pytest.raises(certify.BadInput, match="budget"):
        certify.prove("saddle", budget=0)


def test_mann_may_reach_1_only_for_a_firm_operator():
    turn = {"problem": {"S": affine([[0, 1], [-1, 0]])}, "start": {"x": [1, 1]}, "solution": None}
    for t, verdict in (("1/2", "proved"), (1, "refuted"), ("1 - 1/(k+2)", "refuted")):
        assert certify.prove(example("mann", parameters={"t": t}, **turn)).verdict == verdict


@pytest.mark.parametrize(
    ("name", "problem", "claim"),
    [
        ("linesearch", variational("x1 + 2 + sign(x1 + 2)", "x2 + 2"), "continuous"),
        ("linesearch", variational("x1 + 2", "-(x2 + 2)/100"), "pseudomonotone"),
        ("linesearch", {"f": {"type": "formula", "value": "y1^3 - x1^3"}}, "convex"),
        ("extragradient-mann", {"S": affine([[-1, 0], [0, -1]], [2, -6])}, "self-map"),
        ("decoupling-pseudo", {"Q": formula("-sign(x1)", "0", "0")}, "continuous"),
        ("haugazeau-proximal", {"A": formula("x1 + sign(x1 + 1) + 1", "x2 - 3")}, "maximal"),
    ],
)
def test_a_failing_hypothesis_is_refuted(name, problem, claim):
    assert certify.prove(example(name, problem=problem)).claim(claim).verdict == "refuted"


def test_hypotheses_on_C_need_hold_only_there():
    on_line = {"type": "variational", "F": affine([[1, 0], [0, -1]])}
    flat = {"f": on_line, "C": {"type": "hyperplane", "normal": [1, -2], "offset": -3}}
    scaled = variational("(x1 + 2)/(1 + x1^2 + x2^2)", "(x2 + 2)/(1 + x1^2 + x2^2)")
    cubic = {"f": {"type": "formula", "value": "x1^3 - y1^3 + y2^2 - x2^2"}}
    for problem in (flat, scaled, cubic):
        assert (
            certify.prove(example("linesearch", problem=problem, solution=None)).verdict == "proved"
        )


def test_a_wrong_c1_is_refuted_at_three_points_of_C():
    claim = certify.prove(example("extragradient", constants={"c1": 2, "c2": 2})).claim(
        "lipschitz-type"
    )
    a, b, c = points_of(claim)

    def f(x, y):
        return dot([3 * x[0] + 2 * x[1] + 3, 2 * x[0] + 3 * x[1] - 3], minus(y, x))

    assert all(-6 <= p[0] <= -1 and 0 <= p[1] <= 5 for p in (a, b, c))
    allowed = 2 * dot(minus(b, a), minus(b, a)) + 2 * dot(minus(c, b), minus(c, b))
    assert f(a, b) + f(b, c) < f(a, c) - allowed


@pytest.mark.parametrize(("x", "y", "stays"), [("1/2", "1/2", True), ("1.9", 2, False)])
def test_local_elicitation_says_whether_the_run_stays(x, y, stays):
    document = example(
        "nonmonotone",
        problem={"T": formula("x1 - x1^3/30 + x2/2", "x1/2 - x2")},
        region={"lower": [-2, -2], "upper": [2, 2]},
        start={"x": [x, 0], "y": [0, y]},
    )
    report = certify.prove(document)
    assert (report.verdict, report.claim("elicited-monotone").scope) == ("proved", "region")
    assert report.details["stays_in_region"] is stays
    low, high = read_real(report.constants["e"])  # at x1 = 2: (1 - 4/10)(e - 1) = 1/4
    assert low <= Fraction(17, 12) <= high < low + Fraction(1, 50)


def test_an_algorithm_that_declares_nothing_is_not_passed():
    problem = certify.load("mann")
    silent = replace(problem, algorithm=replace(problem.algorithm, assumes=lambda setting: ()))
    assert certify.prove(silent).claim("nonexpansive").verdict == "undecided"


# What `check` gains


def test_check_finds_the_constants_of_formulas():
    written = {"f": {"type": "formula", "value": "(3*x1+2*x2+3)*(y1-x1) + (2*x1+3*x2-3)*(y2-x2)"}}
    assert certify.check(example("extragradient", problem=written), 2).constants["c1"] == "5/2"
    report = certify.check(
        example("extragradient", problem=variational("x1^3/18 + 1", "x2 - 1"), solution=None), 2
    )
    assert report.verdict == "proved"  # the steepest slope on C is 6, at x1 = -6
    assert 3 <= Fraction(report.constants["c1"]) < Fraction(7, 2)


def test_check_solves_ghsd_over_a_fixed_set_with_no_closed_form():
    U = [formula("min(x1, 1)", "x2"), projection(halfspace([0, 1], 5))]
    document = example("ghsd-ball", problem={"U": U, "F": affine([[1, 0], [0, 1]], [-3, -2])})
    for solution, verdict in (([1, 2], "proved"), ([0, 2], "refuted")):
        report = certify.check(document | {"solution": {"x": solution}}, 1)
        assert report.claim("solution").verdict == verdict


@pytest.mark.parametrize(
    ("name", "solution", "ground"),
    [
        ("extragradient", [-3, 3], "strong monotonicity"),
        ("ghsd", [-1, 2, -3], "strong monotonicity"),
        ("haugazeau-proximal", [-1, 3], "direct measurement"),
    ],
)
def test_the_distance_bound_holds(monkeypatch, name, solution, ground):
    # With a proved solution the distance is measured directly, which no bound can beat.
    monkeypatch.setattr("certify.engine.context.Context.solved", ground == "direct measurement")
    found = certify.check(name, 3).details["distance_to_solution"]
    x = map(Fraction, certify.run(name, 3, "exact").iterates[3]["x"])
    gap = minus(x, solution)
    assert found["by"] == ground
    assert dot(gap, gap) <= Fraction(found["bound"]) ** 2 <= 10**4 * dot(gap, gap)


def test_the_distance_bound_through_delta():
    U = [projection(halfspace(normal, 0)) for normal in ([1, 0], [0, 1])]
    document = {
        "algorithm": "string-averaging",
        "problem": {"U": U},
        "parameters": {"control": {"type": "simultaneous"}},
        "start": {"x": [6, 8]},
    }
    found = certify.check(document, 1).details["distance_to_solution"]
    assert found == {"step": 1, "bound": "5", "by": "linear shrinking"}  # the iterate is (3, 4)


def test_xi_is_that_of_C():
    # S stretches across the line C, but halves distances along it.
    S, line = (
        affine([["1/2", 0], [0, 3]], ["1/2", 6]),
        {"type": "hyperplane", "normal": [0, 1], "offset": -3},
    )
    flat = example("extragradient-mann", problem={"S": S, "C": line}, start={"x": [0, -3]})
    assert certify.prove(flat).verdict == certify.check(flat, 2).verdict == "proved"
    solid = example("extragradient-mann", problem={"S": S})
    for report in (certify.prove(solid), certify.check(solid, 1)):
        points = points_of(report.claim("strict-pseudocontraction"))
        assert all(-2 <= p[0] <= 3 and -6 <= p[1] <= -1 for p in points)
