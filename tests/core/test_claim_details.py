"""Parts of claims that a correct run leaves idle: forged steps, side conditions and witnesses."""

from fractions import Fraction

import pytest

import certify
from certify.algorithms.descent import averaging
from certify.algorithms.haugazeau import claims as haugazeau
from certify.algorithms.kyfan import hypotheses
from certify.arithmetic.exact import Flint
from certify.engine.context import Context, Setting
from certify.engine.verdict import overall
from refimpl.arithmetic import vector
from refimpl.haugazeau import HaugazeauStep
from tests.core.support import (
    IDENTITY,
    WHOLE,
    affine,
    box,
    example,
    formula,
    halfspace,
    problem,
    projection,
    span,
    variational,
    verdicts,
)
from tests.core.test_refutations import MANN, SEARCH, ky_fan


@pytest.fixture(autouse=True)
def flint():
    with Flint() as arithmetic:
        yield arithmetic


def first_step(document, forged=None, **flags):
    """The context of step 0, with some of its points replaced."""
    setting = Setting(certify.load(document), Flint())
    record = setting.m.step(0, *setting.start)
    record = record._replace(**{name: vector(v) for name, v in (forged or {}).items()})
    return Context(setting, 0, None, record, **({"at_home": True} | flags))


def relations(c, id):
    return list(c.setting.algorithm.claim(id).relations(c))


def verdict(c, id):
    return overall(outcome.verdict for outcome in c.outcomes(c.setting.algorithm.claim(id)))


def test_a_sum_rests_on_the_earlier_steps_only_if_each_was_proved():
    def earlier_steps_hold(**flags):
        (relation,) = relations(first_step(example("tie"), **flags), "regularity")
        return bool(next(iter(relation.proof()))[1].known())

    carried = {"regularity": (9, 1)}
    assert earlier_steps_hold() and not earlier_steps_hold(carried=carried)
    assert earlier_steps_hold(carried=carried, unbroken=frozenset(["fejer"]))


def in_the_plane(algorithm, f, parameters, **S):
    parts = {"f": f, "C": WHOLE, **S}
    return problem(algorithm, parts, parameters, [1, 0], solution={"x": [0, 0]})


def test_a_failure_off_the_path_of_the_run_is_found():
    f = {"type": "cournot", "F": affine([[1, 0], [0, 1]]), "Q": [[0, 0], [0, -1]]}
    assert verdicts(in_the_plane("extragradient", f, {"lambda": "1/9"}), 1)["convex"] == "refuted"
    still, S = variational(affine([[0, 0], [0, 0]])), affine([[0, 0], [0, 2]])
    found = verdicts(in_the_plane("extragradient-mann", still, MANN, S=S), 1)
    assert found["strict-pseudocontraction"] == "refuted"


@pytest.mark.parametrize(("backtrack", "due"), [("1/2", True), (1, True), ("3/2", False)])
def test_z_lies_in_C_only_between_two_points_of_it(backtrack, due):
    document = ky_fan("linesearch", SEARCH | {"backtrack": backtrack})
    assert hypotheses.lies_in_C(first_step(document), "z") == due
    assert not hypotheses.lies_in_C(first_step(document, at_home=False), "z")


def test_a_linesearch_that_moves_away_gives_up_soon():
    document = ky_fan("linesearch", SEARCH | {"backtrack": "1e160", "armijo": 9})
    with pytest.raises(certify.BadInput, match="did not end in 8 trials"):
        certify.run(document, 1, "exact")


def test_a_state_that_does_not_move_stays_in_C():
    c = first_step(ky_fan("linesearch", SEARCH, x=0))
    assert relations(c, "state")[0].known()


def test_the_stopping_rule_is_checked_where_it_applies():
    solved = ky_fan("extragradient-mann", MANN, variational(affine([[0]])), x=3, S=IDENTITY)
    assert verdict(first_step(solved), "stopping") == "proved"
    for forged in ({"w": [4]}, {"Sw": [4]}):
        assert verdict(first_step(solved, forged), "stopping") == "refuted"
    assert verdict(first_step(solved, {"Sw": [4], "t": [5]}), "stopping") == "proved"
    assert relations(first_step(solved, {"y": [4]}), "stopping")[0].slack == 0


def test_the_cut_is_a_projection_on_a_set_that_holds_the_solution():
    c = first_step(ky_fan("hybrid-linesearch-cut", SEARCH | MANN, S=IDENTITY))
    obtuse = relations(c, "cut")[1]
    assert obtuse.text == "⟨u − w, w − x*⟩ ≥ 0" and obtuse.known()
    c.at_home = False
    assert not obtuse.known()


def test_with_no_solution_any_rounding_keeps_the_invariant():
    setting = Setting(
        certify.load(problem("haugazeau", {"T": [affine([[1]], [1])]}, {}, [0])), Flint()
    )
    assert haugazeau.invariant(setting, (vector([7]),)).slack == 0


def test_the_displacement_identity_off_the_cut():
    c = first_step(problem("haugazeau", {"T": [affine([[0]])]}, {}, [4]))
    c.s = HaugazeauStep(*map(vector, ([4], [1], [-1])))
    (relation,) = relations(c, "displacement")
    assert relation.slack == sum(weight * term.slack for weight, term in relation.proof()) == 16


def test_the_longest_string_sets_the_modulus():
    U = [projection(halfspace([1], 0))] * 3
    control = {"type": "strings", "strings": [[1], [1, 2, 3]]}
    c = first_step(problem("string-averaging", {"U": U}, {"control": control}, [4]))
    assert 6 * averaging.step_modulus(c) == 1
    names = [relation.text.rpartition("for ")[2] for relation in relations(c, "sqne")]
    assert names[:6] == [*(f"the relaxed U_{i}" for i in (1, 1, 2, 3)), "string 1", "string 2"]


CLIP = formula("min(max(x1, -1), 1)")  # its fixed points have no closed form here


def ghsd_solution(U, x, pull=3):
    parts = {"F": affine([[1]], [-pull]), "U": U}
    document = problem("ghsd", parts, {"lambda": "1/(k+2)"}, [5], solution={"x": [x]})
    return verdicts(document, 1)["solution"]


def test_solutions_over_fixed_points_that_have_no_closed_form():
    halving = formula("tanh(x1)/2")
    assert ghsd_solution([halving, CLIP], 0) == "proved"
    assert ghsd_solution([CLIP], 1) == ghsd_solution([CLIP], -1, pull=-3) == "proved"
    assert ghsd_solution([CLIP], "1/2") == ghsd_solution([CLIP], "-1/2", pull=-3) == "refuted"
    # Neither is a cutter. 0 is the only common fixed point, though the second also fixes 3.
    leaps = [
        formula("x1 + x1^2*(x1 - 3)^2*sign(x1 - 1)^2 + min(abs(x1), 1)"),
        formula("min(x1^2/3, 3)"),
    ]
    assert ghsd_solution(leaps, 0) != "refuted"
    # F is 0 on the only fixed point that the search meets.
    assert ghsd_solution([formula("min(x1^3, 0)")], 0) != "refuted"


P = 10_000_019  # a denominator that no rounding of a float run finds
PULL = affine([[P]], [-1])
HALFWAY = {"type": "resolvent", "operator": PULL, "step": 3}
HARD_TO_GUESS = [
    # x = y + Q(x) and x = Q(x + y), with x = 0 or y = 0.
    ("decoupling-pseudo", {"Q": affine([[1 - P]], [1]), "L": span([1])}, {"r": 1, "e": 0}, 1, 0),
    ("decoupling-pseudo", {"Q": affine([[0]], [f"-1/{P}"]), "L": span()}, {"r": 1, "e": 0}, 0, 1),
    (
        "decoupling-firm",
        {"Q": HALFWAY | {"operator": affine([[1]], [f"1/{3 * P}"])}, "L": span()},
        {"r": 1, "e": 0},
        0,
        1,
    ),
    ("mann", {"S": formula(f"x1 - tanh({P}*x1 - 1)/{P}")}, {"t": "1/2"}, 1, None),
    # u = 1/P, where A = 2x is 2/P, so x = u + 3Au.
    ("douglas-rachford", {"A": affine([[2]]), "B": affine([[P - 2]], [-1])}, {"gamma": 3}, 7, None),
]


@pytest.mark.parametrize(("name", "parts", "parameters", "x", "y"), HARD_TO_GUESS)
def test_a_solution_that_only_its_equations_give(name, parts, parameters, x, y):
    document = problem(name, parts, parameters, [0], None if y is None else [0])
    due = {"x": x} if y is None else {"x": x, "y": y}
    found = certify.check(document, 1).details["solution"]
    assert found == {key: [str(Fraction(value, P))] for key, value in due.items()}


def test_a_split_solution_couples_the_right_entries():
    Q = box([f"1/{P}", f"2/{P}"], [f"1/{P}", f"2/{P}"])
    document = problem("cq", {"A": [[1, 0], [0, 1]], "C": WHOLE, "Q": Q}, {"gamma": 1}, [0, 0])
    assert certify.check(document, 1).details["solution"] == {"x": [f"1/{P}", f"2/{P}"]}


def test_the_limit_needs_a_fixed_norm_and_is_found_from_any_solution():
    # The solutions are x = (a, a), y = (a, -a), and the nearest has a = 8/7.
    far = example("tie", parameters={"r": 3, "e": 1}, solution={"x": [5, 5], "y": [5, -5]})
    assert certify.check(far, 1).details["limit"]["x"] == ["8/7", "8/7"]
    assert "limit" not in certify.check(example("tie", parameters={"r": "3 + k"}), 1).details


def reach(document):
    setting = Setting(certify.load(document), Flint())
    centre, extent = setting.algorithm.reach(Context(setting))
    return centre.entries(), extent(vector([1, 0]))


def test_the_reach_of_a_run_is_measured_from_both_parts_of_the_state():
    start, solution = ([1, 0], [0, 5]), {"x": [2, 0], "y": [0, 3]}
    parts = {"T": affine([[1, 0], [0, 1]], [-2, 3]), "L": span([1, 0])}
    document = problem("decoupling", parts, {"r": 1, "e": 0}, *start, solution=solution)
    assert reach(document) == ([2, 0], 5)
    parts = {"Q": affine([[0, 0], [0, 0]], [2, 0]), "L": span([1, 0])}
    document = problem(
        "partial-complement", parts, {"t": 1}, *start, solution={"x": [2, 0], "y": [0, 3]}
    )
    assert reach(document) == ([2, 3], 5)


def test_strong_elicitation_everywhere():
    parts = {"T": affine([[2]]), "L": span([1])}
    for sigma, due in ((2, "proved"), ("2.01", "refuted")):
        document = problem(
            "decoupling", parts, {"r": 1, "e": 0}, [3], [0], constants={"sigma": sigma}
        )
        assert certify.prove(document).claim("strongly-elicited").verdict == due


def test_each_matrix_bounds_the_step():
    for A, B in ((2, 1), (1, 2)):
        parts = {"A": [[A]], "B": [[B]], "C": WHOLE, "Q": WHOLE}
        document = problem("alternating-cq", parts, {"gamma": "1/4"}, [1], [0])
        assert verdicts(document, 1)["parameters"] == "refuted"


def test_the_distance_to_the_solution_of_a_cournot_problem():
    # ∂₂f(x, x) = 3x - 6, so in one dimension the bound by strong monotonicity is the distance.
    f = {"type": "cournot", "F": affine([[2]], [-1]), "Q": [[1]], "q": [-5]}
    document = problem("extragradient", {"f": f, "C": WHOLE}, {"lambda": "1/4"}, [9])
    x = Fraction(certify.run(document, 1, "exact").iterates[1]["x"][0])
    found = certify.check(document, 1).details["distance_to_solution"]
    assert found["by"] == "strong monotonicity" and 1 <= Fraction(found["bound"]) / (x - 2) < 1.01
    # No point solves both conditions, so no distance is known.
    parts = {"f": f, "C": WHOLE, "S": affine([[0]], [5])}
    report = certify.check(problem("extragradient-mann", parts, MANN, [9]), 1)
    assert "distance_to_solution" not in report.details


def test_a_hybrid_state_lies_in_C_whatever_S_does():
    document = ky_fan("hybrid-extragradient", MANN, C=box([0], [2]), S=affine([[-1]]))
    report = certify.prove(document)
    assert [report.claim(id).verdict for id in ("self-map", "state")] == ["refuted", "proved"]


def test_supplied_constants_with_no_bound_on_the_step():
    parts = {"F": affine([[0]]), "C": WHOLE}
    document = problem(
        "gradient-projection", parts, {"mu": 5}, [1], constants={"eta": 1, "kappa": 0}
    )
    found = verdicts(document, 1)
    assert (found["parameters"], found["constants"]) == ("proved", "refuted")
