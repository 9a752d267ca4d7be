"""Branch and bound for (3.3): on each box, the points all move by γ, or all lie within η of Fix U.

Each task builds the operator afresh, so that it inherits nothing from the one before.
"""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from certify.analysis.calculus.expressions import work_of
from certify.analysis.calculus.intervals import Interval, high
from certify.analysis.calculus.pencils import Test, as_float
from certify.analysis.calculus.subdivision import (
    BOX_WORK,
    Effort,
    Goal,
    Search,
    Suspect,
    settle,
)
from certify.analysis.calculus.values import Box, Values
from certify.analysis.closed_forms import operator_form
from certify.analysis.decisions import Decision, concluded, failing
from certify.analysis.domains import Domain
from certify.analysis.inclusions import complete_fixed_set, fixed_set
from certify.analysis.operators.witnesses import rounded
from certify.analysis.shrinking.local_search import is_easy
from certify.analysis.shrinking.moduli import least_move
from certify.analysis.shrinking.regularity import squared_reach
from certify.analysis.solutions import some_fixed_points
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import Relation
from certify.engine.problem import Recipe, realise
from certify.parts import describe
from refimpl.arithmetic import (
    Scalar,
    Vector,
    entries,
    norm,
    number,
    sq,
    sqrt,
    surely_nonnegative,
    surely_positive,
    surely_zero,
    vector,
)
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Set

APPROXIMATE = "‖Ux − x‖² ≥ γ² wherever d(x, Fix U) ≥ η"
FIRST_BOXES, TASK_BOXES = 300, 120
EXCLUSION_BOXES = 75
MAX_NEWTON, TASK_NEWTON = 24, 2  # searches for a fixed point, and as many proofs that none is near
FAILED_NEWTON = 8  # searches that a failed one counts for


class Statement(NamedTuple):
    """(3.3) as its file gives it, which pickles."""

    recipe: Recipe
    eta: Any
    gamma: Any


def _ball_around(box: Box) -> tuple[Vector, Scalar]:
    centre = vector([side.centre for side in box])
    return centre, high(sqrt(squared_reach(box, centre)))


class Modulus:
    """What is known of an operator's distances to Fix U, beside η."""

    def __init__(self, operator: Operator, n: int, eta: Scalar, searches: int = MAX_NEWTON) -> None:
        self.operator, self.n, self.eta = operator, n, eta
        self.fixed, self.some = complete_fixed_set(operator, n), fixed_set(operator, n)
        self.known: list[Vector] = []  # enclosures of fixed points
        self.searches = self.exclusions = searches

    def _distance(self, x: Vector, enough: Scalar) -> Any:
        """An upper bound of d(x, Fix U). The work stops once it is below `enough`."""
        best = min((high(norm(x - z)) for z in self.known[-8:]), default=None)
        if best is None or not surely_positive(enough - best):
            with suppress(*STEP_FAILURES):
                if self.some and (z := self._nearly_nearest(self.some[0], x)) is not None:
                    self.known.append(z)
                elif surely_zero(sq(self.operator(x) - x)):
                    self.known.append(x)
                elif self.searches > 0:
                    self.searches -= FAILED_NEWTON
                    self.known.append(some_fixed_points(self.operator, x).project(x))
                    self.searches += FAILED_NEWTON - 1
        return min((high(norm(x - z)) for z in self.known[-MAX_NEWTON:]), default=None)

    def _nearly_nearest(self, fixed: Set, x: Vector) -> Vector | None:
        """A fixed point. Where a projection needs Newton's method, iterating U is far cheaper."""
        if is_easy(fixed):
            return fixed.project(x)
        if self._inner is not None:
            for _ in range(4):
                x = rounded(self.operator(x), 40)
            pulled = (x + (self._inner - x) / 2**bits for bits in (40, 12, 8, 6, 4, 2, 0))
            return next(v for v in pulled if fixed.surely_contains(v))
        self.searches -= 1
        return fixed.project(x) if self.searches >= 0 else None

    @cached_property
    def _inner(self) -> Vector | None:
        return Domain(self.n, self.some[0]).centre if self.some else None

    def is_far(self, x: Vector) -> bool:
        """Whether d(x, Fix U) >= η is sure."""
        if (near := self._distance(x, self.eta)) is not None and surely_positive(self.eta - near):
            return False
        if self.fixed is not None:
            return surely_nonnegative(sq(x - self.fixed.project(x)) - self.eta * self.eta)
        if self.exclusions <= 0:
            return False
        self.exclusions, eta = self.exclusions - 1, Interval.of(self.eta).high
        around = [Interval.of(a).plus(Interval(-eta, eta)) for a in entries(x)]
        return settle(_NoFixedPointNear(self, x, around), Effort(EXCLUSION_BOXES)).proved

    def failure(self, x: Vector, gamma: Scalar) -> Relation | None:
        with suppress(*STEP_FAILURES):
            relation = failing(
                Relation(APPROXIMATE, sq(self.operator(x) - x), gamma * gamma, points=(x,))
            )
            return relation if relation and self.is_far(x) else None
        return None

    def test(self, box: Box, gamma: Scalar) -> Test:
        centre, radius = _ball_around(box)
        move = least_move(self.operator, box, centre, radius)
        if surely_nonnegative(move - gamma):
            return Test(True)
        room = self.eta - radius
        near = self._distance(centre, room) if surely_positive(room) else None
        return Test(near is not None and surely_positive(room - near), as_float(move))

    @cached_property
    def weight(self) -> int:
        """How many boxes one of its own counts for, so that the budget bounds the time as well."""
        size = self.n**2 * _count_parts(self.operator, self.n)
        with suppress(*STEP_FAILURES):
            size += work_of(operator_form(self.operator, self.n).entries)
        return 1 + size // BOX_WORK

    def attempt(self, box: Box, gamma: Scalar, budget: int = FIRST_BOXES) -> Search:
        """A short search, in this process."""
        goal = _Moves(self, gamma, box)
        return settle(goal, Effort(max(budget // self.weight, 1)), goal.confirm)


def _count_parts(operator: Operator, n: int) -> int:
    return sum(_count_parts(member, n) for member in describe(operator, n).called()) or 1


@dataclass
class _NoFixedPointNear(Goal):
    modulus: Modulus
    x: Vector
    root: Box

    def test(self, box: Box) -> Test:
        centre, radius = _ball_around(box)
        is_beyond = surely_nonnegative(norm(centre - self.x) - radius - self.modulus.eta)
        return Test(is_beyond or least_move(self.modulus.operator, box, centre, radius) > 0)


@dataclass
class _Moves(Goal):
    modulus: Modulus
    gamma: Scalar
    root: Box
    task_boxes = FIRST_BOXES

    def test(self, box: Box) -> Test:
        return self.modulus.test(box, self.gamma)

    def failure(self, box: Box) -> dict[int, Fraction] | None:
        return {} if self.modulus.failure(vector([a.centre for a in box]), self.gamma) else None

    def confirm(self, suspect: Suspect) -> Relation | None:
        self.modulus.exclusions += 1
        return self.modulus.failure(vector(suspect.centre), self.gamma)


@dataclass
class _MovesByRecipe(Goal):
    """The same, in a form that pickles."""

    statement: Statement
    known: list[Box]  # enclosures of fixed points
    root: Box
    task_boxes = TASK_BOXES

    def prepared(self) -> Goal:
        recipe, eta, gamma = self.statement
        modulus = Modulus(realise(recipe), len(self.root), number(eta), TASK_NEWTON)
        modulus.searches *= bool(self.known)  # if the first ones all failed, so would these
        between = rigorous().between
        modulus.known = [vector([between(*map(number, side)) for side in z]) for z in self.known]
        return _Moves(modulus, number(gamma), self.root)


def on_region(modulus: Modulus, statement: Statement, region: Domain, effort: Effort) -> Decision:
    """A first search, in this process, finds fixed points for the shared search to use."""
    gamma, weight = number(statement.gamma), modulus.weight
    found = modulus.attempt(region.box, gamma, min(FIRST_BOXES * weight, effort.budget))
    spent, rest = found.boxes, effort._replace(budget=effort.budget // weight - found.boxes)
    if found.left and rest.budget > 0:
        known = [Values.at(z).box for z in modulus.known[-MAX_NEWTON:]]
        confirm = _Moves(modulus, gamma, region.box).confirm
        found = settle(_MovesByRecipe(statement, known, region.box), rest, confirm, found.left)
        spent += found.boxes
    return concluded(found._replace(boxes=spent * weight), region, "branch and bound")
