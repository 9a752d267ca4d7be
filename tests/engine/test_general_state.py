"""A state of three entries: vectors in two spaces, and a number."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import pytest

import certify
import refimpl
from certify.engine.algorithm import Algorithm, Candidate
from certify.engine.claim import CONCLUSION, HYPOTHESIS, Claim, Relation, same
from certify.engine.problem import Problem, Recipe
from refimpl import parts
from refimpl.arithmetic import entries, number, vector
from refimpl.driver import Method


class Step(NamedTuple):
    z: object
    w: object
    t: object
    z_next: object
    w_next: object
    t_next: object


@dataclass
class Thirds(Method):
    state, numbers = ("z", "w", "t"), ("t",)

    def step(self, k, z, w, t):
        (t,) = entries(t)
        return Step(z, w, t, z / 3, -w / 3, t + 1)


def problem():
    claims = (
        Claim("solution", HYPOTHESIS, "", "", lambda c: [same("", c.x_star, 0 * c.x0)], "once"),
        Claim("early", CONCLUSION, "", "t ≤ 3", lambda c: [Relation("t ≤ 3", number(3), c.s.t)]),
    )
    origin = lambda setting: [Candidate(tuple(vector([0] * n) for n in (2, 3, 1)))]  # noqa: E731
    algorithm = Algorithm("thirds", "", Thirds, {}, claims, origin, lambda setting: [])
    start = ([3, 6], [9, 0, 9], [1])
    return Problem("thirds", {}, "thirds", Recipe(Thirds, {}), (2, 3, 1), False, algorithm, start)


def test_a_run_names_each_entry_and_shows_a_number_as_a_number():
    last = certify.run(problem(), 2, "exact").iterates[2]
    assert last == {"z": ["1/3", "2/3"], "w": ["1", "0", "1"], "t": "3"}


def test_a_witness_holds_the_whole_state():
    witness = certify.check(problem(), 5).claim("early").witness
    assert witness["step"] == 3
    assert witness["state"] == {"z": ["1/9", "2/9"], "w": ["-1/3", "0", "-1/3"], "t": "4"}


def test_a_number_survives_the_rounding_of_the_other_entries():
    report = certify.check(problem(), 2_000)
    assert report.details["true_orbit_steps"] < 2_000
    assert Fraction(report.claim("early").slack) == 3 - 2_000


def test_solve_takes_entries_by_name_and_measures_only_vectors():
    found = refimpl.solve(Thirds(), [3, 6], w=[9, 0, 9], t=1, tol=1e-3)
    assert (found.reason, found.state["t"]) == ("tol", 1 + found.steps)
    assert found.result.tolist() == pytest.approx([3 / 3**found.steps, 6 / 3**found.steps])


@pytest.mark.parametrize(("start", "says"), [({"q": 1}, "no entry 'q'"), ({"z": [1]}, "twice")])
def test_a_wrong_start_is_named(start, says):
    with pytest.raises(TypeError, match=says):
        refimpl.iterate(Thirds(), [1], **start)


def test_the_result_of_douglas_rachford_is_its_shadow():
    method = refimpl.DouglasRachford(parts.NormalCone(parts.Box([2], [9])), lambda x: x, 0.5)
    found = refimpl.solve(method, [5])
    assert (found.result[0], found.x[0]) == pytest.approx((2, 1))
