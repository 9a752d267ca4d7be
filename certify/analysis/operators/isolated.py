"""Statements between every point of a box and one fixed point z, for an operator with a formula.

Both sides vanish at z, where intervals alone cannot settle anything. So either the factors x - z
are taken out, or Jacobians serve on a small box around z, and intervals on the rest.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from operator import mul

from certify.analysis.calculus import jacobians, semidefinite
from certify.analysis.calculus.expressions import (
    ONE,
    Expression,
    constant,
    lone,
    scalar,
    total,
    variables,
)
from certify.analysis.calculus.intervals import INF, End, Interval, point
from certify.analysis.calculus.pencils import Table
from certify.analysis.calculus.subdivision import Effort
from certify.analysis.calculus.values import Box, Guard, Values
from certify.analysis.closed_forms import operator_form
from certify.analysis.domains import Domain
from certify.analysis.properties import NONEXPANSIVE, Property
from certify.analysis.solutions import some_fixed_points
from certify.arithmetic.rigorous import rigorous
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    entries,
    number,
    sq,
    surely_zero,
    vector,
    zeros,
)
from refimpl.errors import STEP_FAILURES
from refimpl.formulas.tree import ELEMENTARY
from refimpl.parts import sets
from refimpl.parts.memo import remembered
from refimpl.parts.operators import Affine, Composition, Operator

RULE = "intervals against a fixed point"
RADII = (INF, Fraction(1), Fraction(1, 8), Fraction(1, 128))
SHORT_TRY = 400  # boxes
MAX_DIMENSION = 20  # for a search by Newton's method
SMOOTH = ("variable", "enclosed", "group", *ELEMENTARY)
DRAWN_IN = Property(
    "drawn-in",
    "⟨a − Ua, a − b⟩ ≥ η‖a − b‖², for b = Ub",
    lambda d, e, eta, dot, perp: (dot(d - e, d), eta * dot(d, d)),
    "η",
    quasi=True,
)


def find_fixed_point(operator: Operator, near: Vector) -> Vector | None:
    """A rational one if there is a short one, and else an enclosure."""
    arithmetic = rigorous()
    with suppress(*STEP_FAILURES):
        if surely_zero(sq(operator(near) - near)):
            return near
        if len(near) > MAX_DIMENSION:
            return None
        z = some_fixed_points(operator, near).project(near)
        middle = map(arithmetic.fraction, entries(arithmetic.middle(z)))
        short = vector([value.limit_denominator(10**6) for value in middle])
        return short if surely_zero(sq(operator(short) - short)) else z
    return None


class Centred:
    """An operator and the box of a domain, moved so that the fixed point z lies at 0.

    All its searches share one budget, and `boxes` counts what they have spent.
    """

    def __init__(self, operator: Operator, z: Vector, domain: Domain, effort: Effort) -> None:
        I = current().identity(domain.n)
        moved = Composition([Affine(I, z), operator, Affine(I, -z)])
        self.operator = operator if surely_zero(sq(z)) else moved
        sides = map(Interval.plus, domain.box, map(Interval.of, entries(-z)))
        self.box = [Interval(min(low, Fraction(0)), max(high, Fraction(0))) for low, high in sides]
        self.x, (self.image, self.guards) = variables(len(z)), operator_form(self.operator, len(z))
        self.moves = [(x - u).as_one_fraction() for x, u in zip(self.x, self.image, strict=True)]
        self.effort, self.boxes = effort, 0

    def has(self, property: Property, level: Scalar) -> bool:
        """Whether the property holds between z and every point of the box."""
        slack = self._slack(property, level)
        factored = _as_quadratic_form(slack.expanded())
        if factored is not None and self._proves(factored, self.box, most=SHORT_TRY):
            return True
        if (radius := self._radius_with(property, level)) is None:
            return False
        table = factored if factored is not None and len(self.x) == 1 else {(0, 0): slack}
        return all(self._proves(table, slab) for slab in _slabs(self.box, radius))

    def has_throughout(self, property: Property, level: Scalar) -> bool:
        """Whether Jacobians prove it on the whole box at once."""
        return self._has_within(INF, property, level)

    def fixes_nothing_else(self) -> bool:
        """Whether ⟨x - Ux, x - z⟩ > 0 in the box, except at z."""
        pull = total(map(mul, self.moves, self.x))
        return (
            self._is_positive_by_terms(pull)
            or self.has(DRAWN_IN, number(2) ** -20)
            or self._fixes_no_ray(pull)
        )

    def _is_positive_by_terms(self, pull: Expression) -> bool:
        values = Values(self.box)

        def vanishes_only_with(i: int) -> bool:
            own = (
                tuple(f for f in m if (f[0].kind, f[0].content) != ("variable", i))
                for m in pull.terms
            )
            return any(map(values.is_never_zero, own))

        return (
            self._proves({}, self.box, most=SHORT_TRY)
            and values.has_no_negative_term(pull)
            and all(vanishes_only_with(i) for i, side in enumerate(self.box) if side != point(0))
        )

    def _fixes_no_ray(self, pull: Expression) -> bool:
        """Near z, a second fixed point of a nonexpansive map would bring the segment to it.

        An analytic map would then fix the whole ray, which leaves the small box inside the large.
        """
        atoms = (atom for u in self.image for atom in u.atoms)
        if any(atom.kind not in SMOOTH for atom in atoms) or any(
            g != g.strict for g in self.guards
        ):
            return False
        room = min((abs(end) for side in self.box for end in side if end), default=0)
        if (radius := self._radius_with(NONEXPANSIVE, number(0), min(room, ONE) / 2)) is None:
            return False
        positive = Guard(pull, "positive")
        return all(self._proves({}, slab, positive) for slab in _slabs(self.box, radius))

    def _slack(self, property: Property, level: Scalar) -> Expression:
        """With the move x - Ux as a factor, so that a small move does not drown in cancellation."""

        def at(d: int, e: int) -> Scalar:
            left, right = property.sides(number(d), number(e), level, mul, lambda v: v)
            return left - right

        still, along, across = map(scalar, (at(1, 1), at(1, 0) - at(1, 1), -at(0, 1)))
        if not along + across:  # intervals gain from a square that is not multiplied out
            pairs = zip(self.x, self.moves, strict=True)
            return total(still * x * x + along * move.power(2) for x, move in pairs)
        return total(
            still * x * x + move * (along * x + across * u)
            for x, u, move in zip(self.x, self.image, self.moves, strict=True)
        )

    def _radius_with(self, property: Property, level: Scalar, most: End = INF) -> End | None:
        """The radius of a box around z on which Jacobians prove the property."""
        radii = dict.fromkeys(min(radius, most) for radius in RADII)
        return next((r for r in radii if self._has_within(r, property, level)), None)

    def _has_within(self, radius: End, property: Property, level: Scalar) -> bool:
        n = len(self.x)
        near = Domain(n, sets.Box(*zip(*_within(self.box, radius), strict=True)))
        found = jacobians.prove(property, lambda: jacobians.jacobian(self.operator, n), near, level)
        self.boxes += found.boxes
        return found.proved

    def _proves(self, table: Table, box: Box, *more: Guard, most: int | None = None) -> bool:
        if (left := self.effort.budget - self.boxes) <= 0:
            return False
        effort = self.effort._replace(budget=min(left, most or left))
        found = semidefinite.search(table, [*self.guards, *more], [], box, effort)
        self.boxes += found.boxes
        return found.proved


def _as_quadratic_form(slack: Expression) -> Table | None:
    """An S(x) with slack = ⟨x, S(x)x⟩, if every term has two factors that are variables."""
    table: dict[tuple[int, int], Expression] = {}
    for monomial, coefficient in slack.terms.items():
        own = [(atom, power) for atom, power in monomial if atom.kind == "variable" and power >= 1]
        pair = next(([a, a] for a, power in own if power >= 2), [a for a, _ in own[:2]])
        if len(pair) < 2:
            return None
        half = Expression([(monomial, coefficient / 2)]) * lone(pair[0], -ONE) * lone(pair[1], -ONE)
        for place in ((pair[0].content, pair[1].content), (pair[1].content, pair[0].content)):
            table[place] = table.get(place, constant(0)) + half
    return table


def _within(box: Box, radius: End) -> list[Interval]:
    return [Interval(max(low, -radius), min(high, radius)) for low, high in box]


def _slabs(box: Box, radius: End) -> Iterator[Box]:
    """Boxes that cover the box, outside the small one of this radius around 0."""
    inner = _within(box, radius)
    for i, (low, high) in enumerate(box):
        for side in (Interval(low, -radius), Interval(radius, high)):
            if side.low < side.high:
                yield [*inner[:i], side, *box[i + 1 :]]


def only_fixed_point(operator: Operator, n: int) -> Vector | None:
    """The operator's fixed point, if it is proved to have just one."""

    def search() -> Vector | None:
        with suppress(*STEP_FAILURES):
            if (z := find_fixed_point(operator, zeros(n))) is not None:
                centred = Centred(operator, z, Domain(n), Effort(SHORT_TRY))
                return z if centred.fixes_nothing_else() else None
        return None

    return remembered(operator, "only_fixed", n, search)
