"""Approximate shrinking (3.3): decide it for a given (η, γ), and bound the best γ."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

from certify.arithmetic.printing import real_text
from certify.arithmetic.rigorous import binary_exponent
from certify.engine.claim import Relation
from certify.engine.verdict import PROVED
from certify.theory import rules
from certify.theory.calculus.expressions import variables
from certify.theory.calculus.intervals import INF, Interval
from certify.theory.calculus.subdivision import out_of_boxes
from certify.theory.calculus.values import Box, Values
from certify.theory.closed_forms import height_above, operator_form
from certify.theory.constants import Constant
from certify.theory.domains import Domain
from certify.theory.findings import Finding, by_rule, failing, refuted, undecided
from certify.theory.inclusions import fixed_set
from certify.theory.operators.witnesses import GRAINS, rounded
from certify.theory.rules import Bound
from certify.theory.shrinking.climbing import Ratios, is_easy, likely_points
from certify.theory.shrinking.moduli import (
    bounded_box,
    combined_modulus,
    complete_fixed_set,
    halved,
    high,
    linear_delta,
    low,
    squared_slope,
)
from certify.theory.shrinking.regularity import squared_reach
from certify.theory.solutions import some_fixed_points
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
from refimpl.parts import operators as ops
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Set

APPROXIMATE = "‖Ux − x‖² ≥ γ² wherever d(x, Fix U) ≥ η"
LADDER_BOXES, MAX_NEWTON = 300, 24


def least_move(operator: Operator, box: Box, centre: Vector, radius: Scalar) -> Any:
    """A lower bound of ‖Ux - x‖ on the box."""
    n, found = len(box), [number(0)]
    if isinstance(operator, ops.Relaxation):
        return low(abs(operator.alpha) * least_move(operator.operator, box, centre, radius))
    if isinstance(operator, ops.Cases):
        may = [True, True]
        with suppress(*STEP_FAILURES):
            heights = Values(box).of(height_above(operator.set, variables(n)))
            may = [heights.low <= 0, heights.high > 0]
        branches = zip((operator.inside, operator.outside), may, strict=True)
        return min(least_move(branch, box, centre, radius) for branch, used in branches if used)
    with suppress(*STEP_FAILURES):
        if isinstance(operator, ops.SubgradientProjection):
            if 0 < (slope := squared_slope(operator.function, box)) < INF:
                return max(low(operator.function(centre) / sqrt(number(slope)) - radius), found[0])
        elif (firm := rules.firmness(operator, n)) and firm.value > -1:
            found.append(low(norm(operator(centre) - centre) - 2 * radius / (1 + firm.value)))
        form, values = operator_form(operator, n), Values(box)
        if all(guard.holds(values) for guard in form.guards):
            moves = (
                values.of(u - x).absolute().low
                for u, x in zip(form.entries, variables(n), strict=True)
            )
            found.append(low(sqrt(number(sum(move * move for move in moves)))))
    return max(found)


def _ball_around(box: Box) -> tuple[Vector, Scalar]:
    centre = vector([side.centre for side in box])
    return centre, high(sqrt(squared_reach(box, centre)))


class Modulus:
    """Whether ‖Ux - x‖ < γ gives d(x, Fix U) < η, by branch and bound."""

    def __init__(self, operator: Operator, n: int, eta: Scalar) -> None:
        self.operator, self.n, self.eta = operator, n, eta
        self.fixed, self.some = complete_fixed_set(operator, n), fixed_set(operator, n)
        self.known: list[Vector] = []  # enclosures of fixed points
        self.searches = self.exclusions = MAX_NEWTON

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
                    self.searches -= 1
                    self.known.append(some_fixed_points(self.operator, x).project(x))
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
        pending = deque([[Interval.of(a).plus(Interval(-eta, eta)) for a in entries(x)]])
        for _ in range(LADDER_BOXES // 4):
            centre, radius = _ball_around(box := pending.popleft())
            if (
                not surely_nonnegative(norm(centre - x) - radius - self.eta)
                and least_move(self.operator, box, centre, radius) <= 0
            ):
                pending += halved(box)  # type: ignore[arg-type]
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

    def candidates(self, domain: Domain, gamma: Scalar) -> Iterator[Vector]:
        points = list(likely_points(self.operator, domain, max(-binary_exponent(high(gamma)), 0)))
        yield from points
        ratios = Ratios(self.operator, domain)
        for x in ratios.points(4):
            ratios.squares(x)
        for x in (
            [*points[: 16 if is_easy(self.fixed) else 2], ratios.least[1]]
            if self.fixed is not None and ratios.least
            else ()
        ):
            with suppress(*STEP_FAILURES):  # just η away from the fixed points
                z = self.fixed.project(x)  # type: ignore[union-attr]
                for bits in GRAINS[3:]:
                    v = z + (self.eta / norm(x - z) * (1 + number(2) ** (2 - bits))) * (x - z)
                    if domain.holds(v := rounded(v, bits + 2 - binary_exponent(high(self.eta)))):
                        yield v

    def on_box(self, box: Box, gamma: Scalar, budget: int) -> Finding:
        pending = deque([box])
        for count in range(1, budget + 1):
            centre, radius = _ball_around(part := pending.popleft())
            if not surely_nonnegative(least_move(self.operator, part, centre, radius) - gamma):
                near = (
                    self._distance(centre, self.eta - radius)
                    if surely_positive(self.eta - radius)
                    else None
                )
                if near is None or not surely_positive(self.eta - radius - near):
                    if relation := self.failure(centre, gamma):
                        return refuted(relation, "region", count)
                    pending += halved(part)
            if not pending:
                return Finding(PROVED, "ball", "region", ("branch and bound on the region",), count)
        return undecided(
            out_of_boxes(budget),
            "region",
            budget,
        )


def modulus(operator: Operator, eta: Scalar, box: Box | None, n: int | None = None) -> Bound | None:
    """A γ > 0 that is proved for η."""
    n = n or len(box or ())
    delta = linear_delta(operator, n, box)
    found = [delta and delta.then(low(delta.value * eta), "linear shrinking gives γ = δη")]
    if box is not None and not isinstance(operator, ops.Projection):
        search = Modulus(operator, n, eta)
        for gamma in (low(eta) / 2**bits for bits in (1, 3, 6, 12)):
            if found[0] and gamma <= found[0].value:
                break
            if (result := search.on_box(box, gamma, LADDER_BOXES)).verdict == PROVED:
                found.append(Bound(gamma, result.rules))
                break
        if not any(found):
            with suppress(*STEP_FAILURES):
                found.append(combined_modulus(operator, eta, box, modulus))
    return max(
        (bound for bound in found if bound and bound.value > 0), key=lambda b: b.value, default=None
    )


def judge_approximate(
    operator: Operator, domain: Domain, eta: Scalar, gamma: Scalar, budget: int
) -> Finding:
    n, box = domain.n, bounded_box(domain)
    for place, scope in [(None, "everywhere"), *[(box, "region")] * domain.bounded]:
        if (delta := linear_delta(operator, n, place)) and surely_nonnegative(
            delta.value * eta - gamma
        ):
            return by_rule(f"{delta.reason}; linear shrinking gives γ = δη", scope)
    search = Modulus(operator, n, eta)
    for x in search.candidates(domain, gamma):
        if relation := search.failure(x, gamma):
            far = (
                {}
                if search.fixed is None
                else {"distance": real_text(norm(x - search.fixed.project(x)))}
            )
            return refuted(relation, domain.scope, 0, **far)
    if box is None:
        return undecided(
            "(3.3) is a statement on bounded sets; give a bounded [region]", domain.scope
        )
    if (found := search.on_box(box, gamma, budget)).reason:
        with suppress(*STEP_FAILURES):
            if (bound := combined_modulus(operator, eta, box, modulus)) and surely_nonnegative(
                bound.value - gamma
            ):
                return by_rule(bound.reason, "region")
    return found


def best_modulus(
    operator: Operator, domain: Domain, eta: Scalar, asked: Scalar, proved: bool
) -> Constant:
    """Bounds of γ(η), the least displacement of a point that is η from Fix U."""
    box, search, upper = bounded_box(domain), Modulus(operator, domain.n, eta), None
    for x in islice(search.candidates(domain, asked), None if is_easy(search.fixed) else 12):
        with suppress(*STEP_FAILURES):
            move = high(norm(operator(x) - x))
            upper = move if (upper is None or move < upper) and search.is_far(x) else upper
    bound = modulus(operator, eta, None if proved else box, domain.n)
    lower = bound.value if bound else number(0)
    return Constant(max(lower, low(asked)) if proved else lower, upper)
