"""Branch and bound for (3.3): on each box, the points all move by γ, or all lie within η of Fix U.

As in `calculus.subdivision`, the tasks and their order do not depend on the number of processes.
Each task builds the operator afresh, so that it inherits nothing from the one before.
"""

from collections import deque
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from certify.analysis.calculus.expressions import work_of
from certify.analysis.calculus.intervals import Interval, high
from certify.analysis.calculus.subdivision import (
    BOX_WORK,
    OUT_OF_BOXES,
    ROUND_TASKS,
    Arithmetic,
    Effort,
    Search,
)
from certify.analysis.calculus.values import Box, Values
from certify.analysis.closed_forms import operator_form
from certify.analysis.domains import Domain
from certify.analysis.findings import Finding, concluded, failing
from certify.analysis.inclusions import complete_fixed_set, fixed_set
from certify.analysis.operators.witnesses import rounded
from certify.analysis.shrinking.climbing import is_easy
from certify.analysis.shrinking.moduli import halved, least_move
from certify.analysis.shrinking.regularity import squared_reach
from certify.analysis.solutions import some_fixed_points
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


class Task(NamedTuple):
    statement: Statement
    boxes: list[Box]
    allowed: int
    known: list[Box]  # enclosures of fixed points
    arithmetic: Arithmetic


class Progress(NamedTuple):
    spent: int
    left: list[Box]
    known: list[Box]
    failure: list[Fraction] | None = None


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
        self.boxes = 0  # examined so far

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
        pending = deque[Box]([[Interval.of(a).plus(Interval(-eta, eta)) for a in entries(x)]])
        for _ in range(EXCLUSION_BOXES):
            self.boxes += 1
            centre, radius = _ball_around(box := pending.popleft())
            if (
                not surely_nonnegative(norm(centre - x) - radius - self.eta)
                and least_move(self.operator, box, centre, radius) <= 0
            ):
                pending += halved(box)
            if not pending:
                return True
        return False

    def failure(self, x: Vector, gamma: Scalar) -> Relation | None:
        with suppress(*STEP_FAILURES):
            relation = failing(
                Relation(APPROXIMATE, sq(self.operator(x) - x), gamma * gamma, points=(x,))
            )
            return relation if relation and self.is_far(x) else None
        return None

    def _settles(self, box: Box, gamma: Scalar) -> bool:
        centre, radius = _ball_around(box)
        if surely_nonnegative(least_move(self.operator, box, centre, radius) - gamma):
            return True
        room = self.eta - radius
        near = self._distance(centre, room) if surely_positive(room) else None
        return near is not None and surely_positive(room - near)

    def explore(self, boxes: list[Box], gamma: Scalar, allowed: int) -> Progress:
        """Breadth first, until the boxes are settled, a centre fails, or the allowance is spent."""
        pending, before, failure = deque(boxes), self.boxes, None
        while pending and self.boxes - before < allowed and failure is None:
            self.boxes += 1
            if not self._settles(box := pending.popleft(), gamma):
                centre = [side.centre for side in box]
                failure = centre if self.failure(vector(centre), gamma) else None
                pending += halved(box)
        known = [Values.at(z).box for z in self.known[-MAX_NEWTON:]]
        return Progress(self.boxes - before, list(pending), known, failure)

    @cached_property
    def weight(self) -> int:
        """How many boxes one of its own counts for, so that the budget bounds the time as well."""
        size = self.n**2 * _count_parts(self.operator, self.n)
        with suppress(*STEP_FAILURES):
            size += work_of(operator_form(self.operator, self.n).entries)
        return 1 + size // BOX_WORK

    def proves(self, box: Box, gamma: Scalar) -> bool:
        """A short attempt, in this process."""
        return not self.explore([box], gamma, max(FIRST_BOXES // self.weight, 1)).left


def _count_parts(operator: Operator, n: int) -> int:
    members = [
        m for m, size in describe(operator, n).members() if isinstance(m, Operator) and size == n
    ]
    return sum(_count_parts(member, n) for member in members) or 1


def _work(task: Task) -> Progress:
    with task.arithmetic.built() as arithmetic:
        recipe, eta, gamma = task.statement
        search = Modulus(realise(recipe), len(task.boxes[0]), number(eta), TASK_NEWTON)
        search.searches *= bool(task.known)  # if the first ones all failed, so would these
        search.known = [
            vector([arithmetic.between(*map(number, side)) for side in z]) for z in task.known
        ]
        return search.explore(task.boxes, number(gamma), task.allowed)


def on_region(search: Modulus, statement: Statement, region: Domain, effort: Effort) -> Finding:
    """The first boxes are searched here, and the rest in rounds of tasks."""
    gamma, budget = number(statement.gamma), max(effort.budget // search.weight, 1)
    first = search.explore([region.box], gamma, min(FIRST_BOXES, budget))
    done, spent, pending = [first], first.spent, first.left
    while pending and spent < budget and all(part.failure is None for part in done):
        count = min(ROUND_TASKS, len(pending), budget - spent)
        allowed, arithmetic = min(TASK_BOXES, (budget - spent) // count), Arithmetic.in_scope()
        ends = [len(pending) * i // count for i in range(count + 1)]
        shares = (pending[start:end] for start, end in pairwise(ends))
        tasks = [Task(statement, share, allowed, first.known, arithmetic) for share in shares]
        done = list(effort.map(_work, tasks))
        spent += sum(part.spent for part in done)
        pending = [box for part in done for box in part.left]
    witness = None
    if centre := next((part.failure for part in done if part.failure), None):
        search.exclusions += 1
        witness = search.failure(vector(centre), gamma)
    result = Search(not pending, spent * search.weight, witness, OUT_OF_BOXES)
    return concluded(result, region, "branch and bound")
