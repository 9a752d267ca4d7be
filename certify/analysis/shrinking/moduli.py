"""Rules that bound the displacement ‖Ux - x‖ from below by the distance to Fix U.

A box of None is the whole space.
"""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from certify.analysis import rules
from certify.analysis.calculus.expressions import variables
from certify.analysis.calculus.intervals import INF, Interval, high, low
from certify.analysis.calculus.subdivision import halved
from certify.analysis.calculus.values import Box, Values
from certify.analysis.closed_forms import function_form, operator_form
from certify.analysis.constants import Constant
from certify.analysis.convexity import convex_function
from certify.analysis.domains import Domain
from certify.analysis.inclusions import complete_fixed_set, fixed_set, has_point
from certify.analysis.operators.levels import ANY, least_multiple
from certify.analysis.polyhedra import faces
from certify.analysis.shrinking.regularity import (
    MAX_SUBSETS,
    hoffman,
    lines,
    regularity,
    squared_reach,
)
from certify.arithmetic.rigorous import rigorous
from certify.parts import describe
from certify.parts.facts import Bound
from refimpl.arithmetic import Scalar, Vector, current, entries, norm, number, sq, sqrt
from refimpl.errors import STEP_FAILURES
from refimpl.parts.functions import Function, Sublevel
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Intersection, Set
from refimpl.parts.subspaces import Span

SLATER_BOXES = 300


def affine_delta(M: Any) -> Constant:
    """The least singular value of I - M other than 0."""
    D = current().identity(M.shape[0]) - M
    level = least_multiple(D.T @ D, Span(D).projector(M.shape[0]))
    assert level is not None
    return Constant(number(0), None) if level is ANY else level.times(-1).root()


def squared_slope(function: Function, box: Box) -> Fraction | float:
    """An upper bound for ‖g‖² on the box. It is widened, so that both sides of a kink count."""
    form = function_form(function, len(box))
    values = Values([side.plus(Interval(-(pad := Fraction(1, 2**60)), pad)) for side in box])
    if not all(guard.holds(values) for guard in form.guards):
        return INF
    sizes = [values.of(form.entries[0].derivative(i)).power(Fraction(2)) for i in range(len(box))]
    return sum(size.high for size in sizes) if all(size.bounded for size in sizes) else INF


def subgradient_delta(f: Function, n: int, box: Box | None, most: int) -> Bound | None:
    found, complete = faces(Sublevel(f), n)
    normals = [face.normal for face in found]
    if complete and all(map(rigorous().is_exact_vector, normals)) and (own := lines(normals)):
        sizes = [sq(a) for a in normals if sq(a) > 0]
        if least := hoffman(own, [number(1)] * len(own), most):
            delta = sqrt(least * min(sizes) / max(sizes) / min(len(own), n))
            return Bound(low(delta), ("a Hoffman constant of the affine pieces",))
    if box is None or not convex_function(f, n):
        return None
    s = Domain(n, Sublevel(f)).centre
    if s is None or (depth := low(-f(s))) <= 0:
        return None
    value = function_form(f, n).entries[0]

    def rated(part: Box) -> tuple[Any, Box]:
        """The segment from x to s enters the set within f(x)‖x - s‖/(f(x) - f(s)) of x."""
        if (slope := squared_slope(f, part)) == INF:
            return number(0), part
        least, top = Values(part).of(value)
        spread = number(slope) * squared_reach(part, s)
        rise = depth + number(max(least, 0))
        return min(low(rise / sqrt(spread)), number(1)) if spread and top > 0 else number(1), part

    parts = [rated(box)]
    for _ in range(min(most, SLATER_BOXES) // 2):
        worst = parts.pop(min(range(len(parts)), key=lambda i: parts[i][0]))
        parts += map(rated, halved(worst[1]))
    rule = "a point with f < 0, and bounds of the subgradients on the region"
    return Bound(min(delta for delta, _ in parts), (rule,))


class Family(NamedTuple):
    """The members of a mean or a composition, and a box that holds every point they are given."""

    operators: list[Operator]
    sets: list[Set]
    rho: list[Scalar]
    weights: list[Scalar] | None  # None for a composition
    box: Box | None
    reach: Scalar | None  # R, a bound of ‖x - z‖


def family_of(operator: Operator, n: int, box: Box | None) -> Family | None:
    """None unless the members are strongly quasi-nonexpansive, and share a fixed point."""
    if not (members := describe(operator, n).family()):
        return None
    operators, weights = members
    common = complete_fixed_set(operator, n)
    found = [(fixed_set(member, n), rules.quasi_firmness(member, n)) for member in operators]
    known = [(s[0], rho.value) for s, rho in found if s and s[1] and rho and rho.value > 0]
    if common is None or len(known) < len(operators):
        return None
    if operator.affine and not has_point(Intersection([s for s, _ in known]), n):
        return None  # an affine map may have fixed points though its members share none
    reach = None
    if box is not None:
        z: Vector = common.project(current().vector([side.centre for side in box]))
        reach = high(sqrt(squared_reach(box, z)))
        if weights is None:  # no member moves a point away from z
            around = Interval.of(reach).high
            box = [Interval.of(a).plus(Interval(-around, around)) for a in entries(z)]
    return Family(operators, [s for s, _ in known], [rho for _, rho in known], weights, box, reach)


def family_delta(operator: Operator, n: int, box: Box | None, most: int) -> Bound | None:
    """⟨x - Ux, x - z⟩ >= Σ w d(x, C_i)² by (4.4) and (4.7), for the nearest fixed point z."""
    if (family := family_of(operator, n, box)) is None:
        return None
    found = [bound for U in family.operators if (bound := linear_delta(U, n, family.box, most))]
    if len(found) < len(family.operators):
        return None
    own = [(rho, bound.value**2) for rho, bound in zip(family.rho, found, strict=True)]
    if family.weights:
        shares = [w * (1 + rho) / 2 * d2 for w, (rho, d2) in zip(family.weights, own, strict=True)]
    else:
        spans = [
            sum(1 / r for r in family.rho[:i]) + 1 / (rho * d2) for i, (rho, d2) in enumerate(own)
        ]
        shares = [1 / (2 * len(own) * span) for span in spans]
    if (regular := regularity(family.sets, shares, n, box, most)) is None:
        return None
    used = (*(rule for bound in found for rule in bound.rules), *regular.rules)
    return Bound(low(regular.value), (*used, "Theorem 4.10" if family.weights else "Theorem 4.11"))


def linear_delta(
    operator: Operator, n: int, box: Box | None = None, most: int = MAX_SUBSETS
) -> Bound | None:
    """A rational δ > 0 with ‖Ux - x‖ >= δ d(x, Fix U), where Fix U is not empty."""
    with suppress(*STEP_FAILURES):
        found = _linear_delta(operator, n, box, most)
        return found if found and found.value > 0 else None
    return None


def _linear_delta(operator: Operator, n: int, box: Box | None, most: int) -> Bound | None:
    if (M := rules.matrix_of(operator, n)) is None:
        return describe(operator, n).linear_shrinking(box, most)
    if not complete_fixed_set(operator, n):
        return None
    delta = affine_delta(M)
    return Bound(delta.lower if delta.upper else number(1), ("the matrix's singular values",))


def least_move(operator: Operator, box: Box, centre: Vector, radius: Scalar) -> Any:
    """A lower bound of ‖Ux - x‖ on a box that lies in this ball."""
    n, found = len(box), [number(0)]
    with suppress(*STEP_FAILURES):
        if (stated := describe(operator, n).least_move(box, centre, radius)) is not None:
            return stated
        if (firm := rules.firmness(operator, n)) and firm.value > -1:
            found.append(low(norm(operator(centre) - centre) - 2 * radius / (1 + firm.value)))
        form, values = operator_form(operator, n), Values(box)
        if all(guard.holds(values) for guard in form.guards):
            pairs = zip(form.entries, variables(n), strict=True)
            moves = (values.of(u - x).absolute().low for u, x in pairs)
            found.append(low(sqrt(number(sum(move * move for move in moves)))))
    return max(found)


def combined_modulus(
    operator: Operator,
    eta: Scalar,
    box: Box,
    modulus: Callable[[Operator, Scalar, Box], Bound | None],
) -> Bound | None:
    """γ(η) of a mean or a composition from its members' moduli, by (4.5) and (4.8)."""
    n = len(box)
    family = family_of(operator, n, box)
    if family is None or family.box is None or not family.reach:
        return None
    m = len(family.operators)
    if (regular := regularity(family.sets, [number(1)] * m, n, box)) is None:
        return None
    near = low(eta * sqrt(regular.value / m))  # this close to every set is within η of them all
    found = [
        b
        for U in family.operators
        if (b := modulus(U, near if family.weights else near / 2, family.box))
    ]
    if len(found) < m:
        return None
    moves = [bound.value if family.weights else min(bound.value, near / (2 * m)) for bound in found]
    sides = zip(family.weights or [1] * m, family.rho, moves, strict=True)
    gamma = min(w * rho * move * move for w, rho, move in sides) / (2 * family.reach)
    used = (*(rule for bound in found for rule in bound.rules), *regular.rules)
    return Bound(low(gamma), (*used, "Theorem 4.10" if family.weights else "Theorem 4.11"))


def bounded_box(domain: Domain) -> Box | None:
    return domain.box if domain.bounded else None
