"""Each claim of a bundled method is proved on its example, and refuted where a hypothesis fails."""

import pytest

import certify
from certify.algorithms.methods.registration import bundled_algorithm
from refimpl.methods import BUNDLED, bundled
from tests.core.support import affine, example
from tests.methods.support import failing, quadratic, verdicts

CONCAVE = quadratic([["-1/2", 0], [0, "-1/2"]], [1, 0])
CONCAVE_3 = quadratic([[-1, 0, 0], [0, -1, 0], [0, 0, -1]], [1, 0, 0])
SMOOTH = quadratic([[2, 0], [0, 2]])
SADDLE = quadratic([[1, 0], [0, "-1/4"]], [1, 1])
REPELLING = affine([["-1/2", 0], [0, "-1/2"]], ["1/4", "1/4"])
EXPANDING = affine([[0, -2], [2, 0]], [1, 0])
FREE = {"type": "normal-cone", "set": {"type": "whole"}}
ZERO = {"type": "linear", "vector": [0, 0]}
WHOLE = {"type": "whole"}

# The method, what is changed in its example, and the claims that are then refuted.
BROKEN = [
    ("proximal-gradient", {"parameters": {"gamma": 1}}, "parameters fejer rate"),
    ("proximal-gradient", {"constants": {"L": 1}}, "constants smooth descent"),
    ("proximal-gradient", {"problem": {"f": SADDLE, "g": ZERO}}, "convex fejer"),
    ("fista", {"parameters": {"gamma": 1}}, "parameters lyapunov rate"),
    ("fista", {"problem": {"f": SADDLE, "g": ZERO}}, "convex lyapunov"),
    ("fista", {"constants": {"L": 2}}, "constants smooth"),
    ("backtracking", {"problem": {"f": SADDLE, "g": ZERO}}, "convex fejer"),
    ("backtracking", {"constants": {"L": 1}}, "constants smooth"),
    ("backtracking", {"parameters": {"gamma": "1/4", "shrink": 2}}, "parameters"),
    ("proximal-point", {"problem": {"A": REPELLING}}, "monotone fejer rate"),
    ("tseng", {"problem": {"A": FREE, "B": REPELLING}}, "monotone fejer"),
    ("tseng", {"constants": {"L": "1/2"}}, "constants lipschitz fejer"),
    ("tseng", {"parameters": {"gamma": 1}}, "parameters"),
    ("forward-reflected-backward", {"problem": {"A": FREE, "B": REPELLING}}, "monotone lyapunov"),
    ("forward-reflected-backward", {"constants": {"L": "1/2"}}, "constants lipschitz"),
    ("forward-reflected-backward", {"parameters": {"gamma": "1/2"}}, "parameters"),
    ("popov", {"problem": {"C": WHOLE, "F": REPELLING}}, "monotone lyapunov"),
    ("popov", {"constants": {"L": "1/2"}}, "constants lipschitz"),
    ("popov", {"parameters": {"gamma": "1/3"}}, "parameters"),
    ("subgradient-extragradient", {"problem": {"C": WHOLE, "F": REPELLING}}, "monotone fejer"),
    ("subgradient-extragradient", {"constants": {"L": "1/2"}}, "constants lipschitz fejer"),
    ("subgradient-extragradient", {"parameters": {"gamma": 1}}, "parameters"),
    ("halpern", {"problem": {"T": EXPANDING}}, "nonexpansive rate"),
    ("inertial-mann", {"problem": {"T": EXPANDING}}, "nonexpansive lyapunov"),
    ("inertial-mann", {"parameters": {"alpha": "1/3"}}, "parameters"),
    ("admm", {"problem": {"g": CONCAVE}}, "convex lyapunov"),
    ("linearized-admm", {"parameters": {"mu": 20, "rho": 5}}, "parameters"),
    ("linearized-admm", {"problem": {"g": CONCAVE}}, "convex lyapunov"),
    ("linearized-admm", {"constants": {"N": 1}}, "constants norm"),
    ("pdhg", {"problem": {"f": CONCAVE_3, "g": SMOOTH}}, "convex fejer"),
    ("pdhg", {"parameters": {"tau": 1}}, "parameters"),
    ("pdhg", {"constants": {"N": 1}}, "constants norm"),
    ("condat-vu", {"parameters": {"tau": 4, "t": 1}}, "parameters fejer"),
    ("condat-vu", {"problem": {"h": SADDLE}}, "convex"),
    ("condat-vu", {"constants": {"L": "1/2", "N": 1}}, "constants smooth norm"),
    ("davis-yin", {"problem": {"A": REPELLING, "B": REPELLING}}, "monotone"),
    (
        "davis-yin",
        {"problem": {"A": FREE, "B": FREE}, "constants": {"beta": 5}},
        "constants cocoercive",
    ),
    (
        "davis-yin",
        {"problem": {"A": FREE, "B": FREE, "C": REPELLING}, "constants": {"beta": 1}},
        "cocoercive fejer",
    ),
    ("davis-yin", {"parameters": {"t": "5/4"}}, "parameters"),
    ("adaptive-cq", {"parameters": {"rho": 4}}, "parameters"),
    ("relaxed-decoupling", {"parameters": {"e": 0}}, "elicited-monotone fejer"),
    ("relaxed-decoupling", {"start": {"x": [3, 1]}}, "state"),
    ("relaxed-decoupling", {"parameters": {"t": 2}}, "parameters"),
]
# No data can break these, so the method itself is changed: a key, an old text and a new one.
EDITED = [
    ("dykstra", "step", "x_next = P_D(y + q)", "x_next = P_D(y + q) - 3*y", "bounded"),
    ("adaptive-cq", "step", "x - tau*g", "x + tau*g", "fejer"),
    ("fista", "step", "4*t^2", "t^2", "state"),
    ("backtracking", "invariant", "t > 0", "t > 1", "state"),
]


@pytest.mark.parametrize("name", BUNDLED)
def test_the_example_meets_its_theorem(name):
    assert failing(certify.check(name, 12)) == failing(certify.prove(name)) == {}


@pytest.mark.parametrize(("name", "changes", "refuted"), BROKEN)
def test_a_broken_hypothesis_is_refuted_with_what_rests_on_it(name, changes, refuted):
    found = verdicts(certify.check(example(name, **changes), 8))
    assert {id: found[id] for id in refuted.split()} == dict.fromkeys(refuted.split(), "refuted")


@pytest.mark.parametrize(("name", "key", "old", "new", "refuted"), EDITED)
def test_a_changed_method_loses_its_claim(name, key, old, new, refuted):
    method = dict(bundled(name).table)
    method[key] = method[key].replace(old, new) if key == "step" else [new]
    assert (
        verdicts(certify.check(example(name, algorithm=None, method=method)))[refuted] == "refuted"
    )


def test_every_claim_is_refuted_above():
    refuted = {(case[0], id) for case in BROKEN + EDITED for id in case[-1].split()}
    refuted |= {("admm", "parameters"), ("proximal-point", "parameters")}  # in the next test
    claims = {(name, claim.id) for name in BUNDLED for claim in bundled_algorithm(name).claims}
    assert {pair for pair in claims - refuted if pair[1] != "solution"} == set()


@pytest.mark.parametrize(("name", "key"), [("admm", "rho"), ("proximal-point", "gamma")])
def test_a_step_size_that_turns_negative_is_refuted(name, key):
    report = certify.prove(example(name, parameters={key: "3 - k"}))
    assert report.claim("parameters").witness["k"] == 3


@pytest.mark.parametrize("name", BUNDLED)
def test_a_wrong_solution_is_refuted_and_replaced(name):
    right = certify.check(name, 1).details["solution"]
    wrong = {key: [f"{a} + 7" for a in values] for key, values in right.items()}
    assert failing(certify.check(example(name, solution=wrong), 3)) == {"solution": "refuted"}
    assert failing(certify.check(example(name, solution=right), 3)) == {}
