"""Decide linear shrinking (3.4) and approximate shrinking (3.3) for given constants."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from random import Random
from typing import Any

from certify.arithmetic.printing import real_text
from certify.arithmetic.rigorous import binary_exponent
from certify.engine.claim import Relation
from certify.engine.verdict import PROVED
from certify.theory import rules
from certify.theory.closed_forms import height_above, operator_form
from certify.theory.constants import Constant
from certify.theory.continuity import edge_points
from certify.theory.definiteness import inertia
from certify.theory.domains import FAILURES, Domain
from certify.theory.expressions import Box, Values, variables
from certify.theory.findings import Finding, by_rule, failing, refuted, undecided
from certify.theory.inclusions import fixed_set
from certify.theory.intervals import INF, Interval
from certify.theory.moduli import (
    affine_delta,
    combined_modulus,
    complete_fixed_set,
    halved,
    high,
    linear_delta,
    low,
    squared_slope,
)
from certify.theory.regularity import squared_reach
from certify.theory.rules import Bound
from certify.theory.solutions import some_fixed_points
from certify.theory.subdivision import out_of_boxes
from certify.theory.witnesses import GRAINS, rounded, short_directions
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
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
from refimpl.parts import operators as ops
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Ball, SecondOrderCone, Set
from refimpl.parts.subspaces import Span

LINEAR = "‖Ux − x‖² ≥ δ² d(x, Fix U)²"
APPROXIMATE = "‖Ux − x‖² ≥ γ² wherever d(x, Fix U) ≥ η"
NO_FIXED_SET = "Fix U is empty or not known in closed form, so distances to it cannot be bounded"
CLIMBS, LADDER_BOXES, MAX_NEWTON = 160, 300, 24


def _bounded_box(domain: Domain) -> Box | None:
    return domain.box if domain.bounded else None


def _candidates(operator: Operator, domain: Domain, finest: int) -> Iterator[Vector]:
    """Samples, and points just outside a set at which the operator changes its formula."""
    yield from domain.samples(32)
    inner = operator
    while isinstance(inner, ops.Relaxation):
        inner = inner.operator
    for edge, normal in edge_points(inner.set, domain) if isinstance(inner, ops.Cases) else ():
        for bits in (finest + 2, finest + 16):
            v = rounded(edge + normal / current().size(normal) / 2**bits, bits + 8)  # type: ignore[attr-defined]
            if domain.holds(v):
                yield v


def _is_easy(fixed: Set | None) -> bool:
    return fixed is None or fixed.polyhedral or isinstance(fixed, Ball | SecondOrderCone)


class Ratios:
    """The search for a point whose displacement is small beside its distance from Fix U."""

    def __init__(self, operator: Operator, domain: Domain) -> None:
        self.operator, self.domain = operator, domain
        self.fixed = complete_fixed_set(operator, domain.n)
        self.least: tuple[Any, Vector] | None = None

    def squares(self, x: Vector | None) -> tuple[Scalar, Scalar] | None:
        """‖Ux - x‖² and d(x, Fix U)²."""
        if x is None or self.fixed is None:
            return None
        with suppress(*FAILURES):
            move, gap = sq(self.operator(x) - x), sq(x - self.fixed.project(x))
            if surely_positive(gap):
                if self.least is None or high(move / gap) < self.least[0]:
                    self.least = high(move / gap), x
                return move, gap
        return None

    def points(self, finest: int) -> Iterator[Vector | None]:
        random, n, easy = Random(0), self.domain.n, _is_easy(self.fixed)
        yield from islice(_candidates(self.operator, self.domain, finest), None if easy else 12)
        for turn in range(CLIMBS if easy else CLIMBS // 10):
            if self.least is None or self.fixed is None:
                return
            x = self.least[1]
            with suppress(*FAILURES):
                z = self.fixed.project(x)
                size = binary_exponent(high(norm(x - z)))
                if turn % 4 == 0:  # iterates line up with the slowest direction
                    v = self.operator(x) if turn % 8 else z + (x - z) / 16
                else:
                    step = number(2) ** (size - random.choice((1, 2, 3, 5, 8)))
                    v = x + step * vector([random.randint(-4, 4) for _ in range(n)]) / 4
                yield self.domain.near(rounded(v, 16 - size))


def _affine_points(
    operator: Operator, domain: Domain, delta: Scalar, fixed: Any
) -> Iterator[Vector]:
    form: Any = operator.affine_form(domain.n)
    D = current().identity(domain.n) - form[0]
    d = inertia(D.T @ D - delta * delta * Span(D).projector(domain.n)).direction
    for start in domain.samples(2) if d is not None else ():
        for step in (
            s * short / 2**bits
            for short in short_directions(d)
            for bits in GRAINS[:5]
            for s in (1, -1)
        ):
            if domain.holds(x := fixed.project(start) + step):
                yield x


def judge_linear(operator: Operator, domain: Domain, delta: Scalar) -> Finding:
    n, ratios, hints = domain.n, Ratios(operator, domain), list[Any]()
    if ratios.fixed is not None and (form := operator.affine_form(n)):
        with suppress(*FAILURES):
            best = affine_delta(form[0])
            if best.upper is None or best.compare(current().bounds(delta)[1]) >= 0:  # type: ignore[attr-defined]
                return by_rule("an exact test of the matrix")
            hints = [_affine_points(operator, domain, delta, ratios.fixed)]
    bound = None
    for box, scope in [(None, "everywhere"), *[(domain.box, "region")] * domain.bounded]:
        if (bound := linear_delta(operator, n, box)) and surely_nonnegative(bound.value - delta):
            return by_rule(bound.reason, scope)
    if ratios.fixed is None:
        return undecided(NO_FIXED_SET, domain.scope)
    finest = max(-binary_exponent(high(delta) or number(1)), 0)
    for x in (x for points in (*hints, ratios.points(finest)) for x in points):
        if (found := ratios.squares(x)) and (
            relation := failing(Relation(LINEAR, found[0], delta * delta * found[1], points=(x,)))
        ):
            return refuted(relation, domain.scope)
    known = "the rules prove a smaller δ only" if bound else "no rule bounds δ"
    hint = "" if bound or domain.bounded else "; give a bounded [region]"
    return undecided(f"{known}, and no witness was found{hint}", domain.scope)


def best_delta(operator: Operator, domain: Domain) -> Constant | None:
    """Bounds of the largest δ. Nothing is known if it has no upper end."""
    ratios = Ratios(operator, domain)
    if ratios.fixed is not None and domain.is_whole and (form := operator.affine_form(domain.n)):
        return affine_delta(form[0])
    bound = linear_delta(operator, domain.n, _bounded_box(domain))
    lower = bound.value if bound else number(0)
    for x in ratios.points(20):
        if ratios.squares(x) and ratios.least and ratios.least[0] <= lower * lower:
            break
    upper = None if ratios.least is None else high(sqrt(ratios.least[0]))
    if upper is not None and isinstance(operator, ops.Projection):
        upper = lower
    return Constant(lower, upper)


def least_move(operator: Operator, box: Box, centre: Vector, radius: Scalar) -> Any:
    """A lower bound of ‖Ux - x‖ on the box."""
    n, found = len(box), [number(0)]
    if isinstance(operator, ops.Relaxation):
        return low(abs(operator.alpha) * least_move(operator.operator, box, centre, radius))
    if isinstance(operator, ops.Cases):
        may = [True, True]
        with suppress(*FAILURES):
            heights = Values(box).of(height_above(operator.set, variables(n)))
            may = [heights.low <= 0, heights.high > 0]
        branches = zip((operator.inside, operator.outside), may, strict=True)
        return min(least_move(branch, box, centre, radius) for branch, used in branches if used)
    with suppress(*FAILURES):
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
            with suppress(*FAILURES):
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
        if _is_easy(fixed):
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
        with suppress(*FAILURES):
            relation = failing(
                Relation(APPROXIMATE, sq(self.operator(x) - x), gamma * gamma, points=(x,))
            )
            return relation if relation and self.is_far(x) else None
        return None

    def candidates(self, domain: Domain, gamma: Scalar) -> Iterator[Vector]:
        points = list(_candidates(self.operator, domain, max(-binary_exponent(high(gamma)), 0)))
        yield from points
        ratios = Ratios(self.operator, domain)
        for x in ratios.points(4):
            ratios.squares(x)
        for x in (
            [*points[: 16 if _is_easy(self.fixed) else 2], ratios.least[1]]
            if self.fixed is not None and ratios.least
            else ()
        ):
            with suppress(*FAILURES):  # just η away from the fixed points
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
            with suppress(*FAILURES):
                found.append(combined_modulus(operator, eta, box, modulus))
    return max(
        (bound for bound in found if bound and bound.value > 0), key=lambda b: b.value, default=None
    )


def judge_approximate(
    operator: Operator, domain: Domain, eta: Scalar, gamma: Scalar, budget: int
) -> Finding:
    n, box = domain.n, _bounded_box(domain)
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
        with suppress(*FAILURES):
            if (bound := combined_modulus(operator, eta, box, modulus)) and surely_nonnegative(
                bound.value - gamma
            ):
                return by_rule(bound.reason, "region")
    return found


def best_modulus(
    operator: Operator, domain: Domain, eta: Scalar, asked: Scalar, proved: bool
) -> Constant:
    """Bounds of γ(η), the least displacement of a point that is η from Fix U."""
    box, search, upper = _bounded_box(domain), Modulus(operator, domain.n, eta), None
    for x in islice(search.candidates(domain, asked), None if _is_easy(search.fixed) else 12):
        with suppress(*FAILURES):
            move = high(norm(operator(x) - x))
            upper = move if (upper is None or move < upper) and search.is_far(x) else upper
    bound = modulus(operator, eta, None if proved else box, domain.n)
    lower = bound.value if bound else number(0)
    return Constant(max(lower, low(asked)) if proved else lower, upper)
