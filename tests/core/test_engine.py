"""The verdict logic, ties, the precision ladder, and rounding in long runs."""

import tracemalloc
from fractions import Fraction

import pytest

import certify
from certify.algorithms.registry import ALGORITHMS
from certify.arithmetic.enclosure import every_branch
from certify.arithmetic.exact import Flint
from certify.engine.checking import Checker
from certify.engine.claim import Relation, because
from certify.engine.verdict import decide, overall
from refimpl.arithmetic import number, sqrt
from refimpl.errors import DomainError, Undecided
from tests.core.support import (
    IDENTITY,
    PROBLEMS,
    affine,
    ball,
    box,
    ends,
    example,
    formula,
    problem,
    projection,
    span,
    variational,
    verdicts,
)

TINY = Fraction(1, 10**300)


@pytest.fixture
def balls():
    with Flint() as arithmetic:
        yield arithmetic


@pytest.fixture
def zero(balls):
    """An enclosure of 0 that is not exact."""
    return sqrt(number(2)) * sqrt(number(2)) - 2


@pytest.mark.parametrize(
    ("kind", "below", "at", "above"),
    [
        (">=", "refuted", "proved", "proved"),
        (">", "refuted", "refuted", "proved"),
        ("=", "refuted", "proved", "refuted"),
    ],
)
def test_exact_and_enclosed_signs(balls, zero, kind, below, at, above):
    def verdict(slack):
        return decide(Relation("", slack, number(0), kind)).verdict

    assert [verdict(number(s)) for s in (-TINY, 0, TINY)] == [below, at, above]
    assert [verdict(zero + s) for s in (-1, 0, 1)] == [below, "undecided", above]
    touching = balls.between(number(0), number(1))
    assert verdict(touching) == ("proved" if kind == ">=" else "undecided")
    assert verdict(-touching) == ("refuted" if kind == ">" else "undecided")


def test_overall():
    assert overall(["proved", "undecided", "refuted"]) == "refuted"
    assert overall(["proved", "undecided"]) == overall([]) == "undecided"
    assert overall(["proved"]) == "proved"


def test_floats_decide_nothing():
    with pytest.raises(TypeError):
        decide(Relation("", 1.0, 0.0))


def test_a_property_settles_only_a_tie(zero):
    known = because("a rule")
    assert decide(Relation("", zero, 0, known=known))[:3] == ("proved", "property", "a rule")
    assert decide(Relation("", zero - 1, 0, known=known)).verdict == "refuted"
    assert decide(Relation("", zero, 0, known=because("a rule", False))).verdict == "undecided"


def test_an_identity_needs_its_premises_weights_and_agreement(zero):
    sure, unsure = Relation("", zero, 0, known=because("a rule")), Relation("", zero, 0)

    def verdict(*terms, premises=True, kind=">="):
        return decide(Relation("", zero, 0, kind, proof=lambda: terms), premises).verdict

    assert verdict((2, sure), (0, unsure), (-1, sure._replace(kind="="))) == "proved"
    assert verdict((2, sure), premises=False) == "undecided"
    assert verdict((2, sure), kind=">") == "undecided"
    assert verdict((2, sure), (1, unsure)) == "undecided"
    assert verdict((-1, sure)) == verdict((zero, sure)) == "undecided"
    assert verdict((1, Relation("", number(1), 0))) == "undecided"
    assert verdict((1, Relation("", number(-1), 0, "=", known=because("a rule")))) == "undecided"


def test_both_sides_of_a_close_comparison_are_taken(zero):
    assert sorted(every_branch(lambda: (zero > 0, zero < 1, zero >= 0))) == [
        (a, True, b) for a in (False, True) for b in (False, True)
    ]
    with pytest.raises(Undecided):
        every_branch(lambda: sqrt(number(-1)) if zero > 0 else 0)
    with pytest.raises(DomainError):
        every_branch(lambda: sqrt(number(-1)))


def walk(relation):
    yield relation
    for _, term in relation.proof() if relation.proof else ():
        yield from walk(term)


@pytest.mark.parametrize("name", [n for n in PROBLEMS if example(n)["algorithm"] in ALGORITHMS])
def test_every_proof_identity_adds_up(name):
    def observe(context, outcomes):
        relations = (o.relation for results in outcomes.values() for o in results)
        for relation in (r for top in relations for r in walk(top) if r.proof):
            rest = relation.slack - sum(weight * term.slack for weight, term in relation.proof())
            gaps.append(context.setting.arithmetic.magnitude(rest))

    gaps = []
    Checker(certify.load(name), Flint()).run(2, observe)
    assert gaps and max(gaps) * 10**80 < 1


def skew(entry):
    return example(
        "tie", problem={"T": affine([[entry, 1], [-1, 0]])}, start={"x": ["sqrt(2)"] * 2}
    )


def test_an_irrational_tie_is_settled_and_says_how():
    report = certify.check(skew(0), 5)
    assert report.verdict == "proved"
    assert (report.claim("elicited-monotone").by, report.claim("fejer").by) == (
        "property",
        "identity",
    )
    assert ends(report.claim("fejer").slack)[0] == 0


@pytest.mark.parametrize("entry", ["-1e-100", "-1e-400", "-1e-1500"])
def test_precision_rises_to_see_an_irrational_hairline(entry):
    found = verdicts(skew(entry), 2)
    assert found["elicited-monotone"] == found["fejer"] == "refuted"


def test_a_hairline_beyond_the_ladder_is_not_proved():
    result = certify.check(skew("-1e-9000"), 1).claim("fejer")
    assert result.verdict == "undecided" and "precision" in result.reason
    assert ends(result.slack)[0] < 0 < ends(result.slack)[1]


def test_an_undecided_solution_refutes_nothing():
    parts = {"S": formula("x1 - 3*(exp(x1) - 2)")}
    found = verdicts(problem("mann", parts, {"t": "1/2"}, [1], solution={"x": ["log(2)"]}), 1)
    assert found["solution"] == found["nonexpansive"] == "undecided"


def test_ties_between_square_roots_are_settled_exactly():
    c = "sqrt(2)/2"
    turn = problem(
        "mann", {"S": affine([[c, f"-{c}"], [c, c]])}, {"t": "1/2"}, [1, 2], solution={"x": [0, 0]}
    )
    assert set(verdicts(turn, 4).values()) == {"proved"}
    disc = {"F": affine([[1, 0], [0, 1]], [-3, -3]), "C": ball([0, 0], 1)}
    for x, due in ((c, "proved"), (f"{c} + 1e-600", "refuted"), (f"{c} + 1e-9000", "undecided")):
        document = problem(
            "gradient-projection", disc, {"mu": "1/2"}, [1, 0], solution={"x": [x, c]}
        )
        assert certify.check(document, 3).verdict == due


def test_an_undefined_step_still_refutes_its_cause():
    # x goes 0, 1, and T then points back: the cutter inequality fails only at that last call.
    T = {
        "type": "cases",
        "set": box([0], [0]),
        "inside": affine([[0]], [1]),
        "outside": formula("min(2*x1 - 5, 5)"),
    }
    result = certify.check(problem("haugazeau", {"T": [T]}, {}, [0], solution={"x": [5]}), 5).claim(
        "cutter"
    )
    assert (result.verdict, result.witness["step"]) == ("refuted", 1)


def test_an_irrational_tie_between_branches_is_proved_on_both():
    discs = [projection(ball(center, 2)) for center in ([1, 0], [-1, 0])]
    document = problem("string-averaging", {"U": discs}, {"control": "max-displacement"}, [0, 7])
    assert certify.check(document, 5).verdict == "proved"


@pytest.mark.parametrize(
    "name", ["decoupling", "haugazeau-spiral", "hybrid-linesearch", "extragradient-ball"]
)
def test_rounded_states_are_short_and_keep_the_invariants(name):
    checker = Checker(certify.load(name), Flint())
    checker.run(40 if "ball" in name else 400, lambda context, outcomes: None)
    assert checker.true_steps < checker.steps
    assert {tally.verdict for tally in checker.tallies.values()} == {"proved"}
    assert 0 < checker.largest_rounding * 2**190 < 1
    with Flint() as arithmetic:
        for v, key in zip(checker.state, "xy", strict=False):
            assert arithmetic.is_short(v, 1_000)
            assert key not in checker.setting.homes or checker.setting.homes[key].contains(v)


def test_rounding_keeps_the_invariant_after_a_tiny_first_move():
    slow = {"type": "relaxation", "operator": projection(ball([0, 0], 1)), "alpha": "1e-40"}
    assert certify.check(problem("haugazeau", {"T": [slow]}, {}, [3, 2]), 10).verdict == "proved"


def test_the_true_orbit_is_followed_while_it_is_short():
    report = certify.check("haugazeau-spiral", 30)
    assert report.details["true_orbit_steps"] == 10  # 2,928 bits, and then three times as many
    assert 0 < Fraction(report.details["largest_rounding"]) < Fraction(1, 10**55)


def test_memory_does_not_grow_with_the_steps():
    def peak(steps):
        tracemalloc.start()
        certify.check("decoupling", steps)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(1_200) < 1.2 * peak(400) + 20_000


def test_the_stopping_rule():
    parts = {"f": variational(affine([[0]], [1])), "C": box([0], [2]), "S": IDENTITY}
    document = problem("extragradient", {"f": parts["f"], "C": parts["C"]}, {"lambda": 1}, [2])
    run = certify.run(document, 5, "exact")
    assert (run.stopped, [state["x"] for state in run.iterates]) == (
        2,
        [["2"], ["1"]] + [["0"]] * 4,
    )
    report = certify.check(document, 50)
    assert (report.verdict, report.details["stopped"]) == ("proved", 2)


def test_strong_elicitation():
    document = problem(
        "decoupling",
        {"T": affine([[2]]), "L": span([1])},
        {"r": 1, "e": 0},
        [3],
        [0],
        constants={"sigma": 2},
    )
    report = certify.check(document, 1)  # x̂ = 1: 9 >= 1 + 4, with 2·2·1 to spare
    assert (report.claim("fejer").slack, report.claim("fejer-strong").slack) == ("4", "0")


def test_whether_the_run_stays_in_the_region():
    inside = [
        certify.check(example("saddle", region={"lower": -9, "upper": top}), 9).details[
            "inside_region"
        ]
        for top in (9, 3)
    ]
    assert inside == [True, False]


@pytest.mark.parametrize("hair", ["1e-150", "1e-9000"])
def test_an_irrational_start_a_hair_outside_is_bad_input(hair):
    with pytest.raises(certify.BadInput, match="must lie in L⊥"):
        certify.check(example("tie", start={"y": [f"sqrt(2) + {hair}", "-sqrt(2)"]}))


def test_a_start_that_may_be_outside_proves_no_state():
    document = example("tie", start={"y": ["exp(1) + 1e-9000", "-exp(1)"]})
    assert verdicts(document, 2)["state"] == "undecided"


def test_the_stopping_rule_needs_its_hypotheses():
    report = certify.check(example("extragradient", parameters={"lambda": 0}), 3)
    assert "stopped" not in report.details and report.claim("parameters").verdict == "refuted"


def test_a_subproblem_with_many_solutions_is_named():
    def notes(text):
        parts = {"T": formula(text), "L": span([1])}
        return " ".join(
            certify.check(problem("decoupling", parts, {"r": 1, "e": 0}, [0.5], [0]), 1).notes
        )

    assert "step 0 has more than one solution" in notes("x1^3 - 5*x1")
    assert "more than one" not in notes("x1^3 + 5*x1")


def test_an_orbit_that_stays_on_a_sphere_is_enclosed():
    document = problem("haugazeau", {"T": [projection(ball([0, 0], 1))]}, {}, [1, 3])
    low, high = ends(certify.run(document, 9, "ball").iterates[-1]["x"][0])
    assert low**2 <= Fraction(1, 10) <= high**2 and high - low < Fraction(1, 10**29)
