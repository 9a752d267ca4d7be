"""Rules on where operators send points, and which points they fix."""

from contextlib import suppress

from certify import analysis
from certify.analysis.convexity import convex_function, summands
from certify.analysis.definiteness import inertia
from certify.analysis.polyhedra import Face, faces, farthest, lies_below
from certify.analysis.properties import MONOTONE
from certify.analysis.rules import (
    Bound,
    combined,
    firmness,
    holds,
    least_of_cases,
    members,
    of_subgradient_projection,
)
from refimpl.arithmetic import (
    Matrix,
    Vector,
    current,
    entries,
    maximum,
    number,
    sq,
    surely_nonnegative,
    surely_positive,
    surely_zero,
    vector,
    zeros,
)
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.parts import functions, sets
from refimpl.parts import operators as ops
from refimpl.parts.memo import remembered
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Set
from refimpl.solvers.system import System


def has_point(region: Set, n: int) -> bool:
    """True only if it is sure."""

    def search() -> bool:
        for start in (zeros(n), vector([1] * n)):
            with suppress(*STEP_FAILURES):
                region.project(start)
                return True
        return False

    return remembered(region, "has_point", n, search)


def is_subset(inner: Set, outer: Set, n: int) -> bool:
    """True only if it is sure."""
    if inner is outer or isinstance(outer, sets.Whole):
        return True
    if isinstance(outer, sets.Intersection):
        return all(is_subset(inner, member, n) for member in outer.sets)
    if isinstance(inner, sets.Intersection) and any(is_subset(m, outer, n) for m in inner.sets):
        return True
    if isinstance(inner, sets.Ball) and isinstance(outer, sets.Ball):
        gap = outer.radius - inner.radius
        room = gap * gap - sq(outer.center - inner.center)
        return surely_nonnegative(gap) and surely_nonnegative(room)
    if isinstance(outer, sets.Ball):
        return _corners_lie_in(inner, outer, n)
    found, complete = faces(outer, n)
    return complete and all(lies_below(inner, face) for face in found)


def _corners_lie_in(inner: Set, ball: sets.Ball, n: int) -> bool:
    """Whether the ball holds the least box around the set."""
    spare = ball.radius * ball.radius
    for unit in map(vector, current().rows(current().identity(n))):
        ends = [end for d in (unit, -unit) if (end := farthest(inner, d)) is not None]
        if len(ends) < 2:
            return False
        reach = maximum(*(abs(unit @ (end - ball.center)) for end in ends))
        spare = spare - reach * reach
    return surely_nonnegative(spare)


def maps_into(operator: Operator, C: Set, n: int) -> str | None:
    """Why the operator takes C into C."""
    return remembered(operator, f"keeps_{id(C)}", n, lambda: _maps_into(operator, C, n))


def _maps_into(operator: Operator, C: Set, n: int) -> str | None:
    match operator:
        case _ if isinstance(C, sets.Whole):
            return "C is the whole space"
        case ops.Identity():
            return "the identity keeps C"
        case _ if _lands_in(operator, C, n):
            return "it ends in a projection on a subset of C"
        case ops.Projection() if is_subset(C, operator.set, n):
            return "it projects on a superset of C"
        case ops.Mean() | ops.Composition() if all(
            maps_into(member, C, n) for member, _ in members(operator, n)
        ):
            return "its members keep C"
        case ops.Relaxation() if surely_nonnegative(operator.alpha * (1 - operator.alpha)):
            if maps_into(operator.operator, C, n):
                return "it is a mean of the identity and a map that keeps C"
    if (form := operator.affine_form(n)) and (reason := _affine_keeps(*form, C, n)):
        return reason
    if isinstance(C, sets.Intersection) and all(maps_into(operator, part, n) for part in C.sets):
        return "it keeps each set of the intersection"
    if isinstance(C, sets.Ball) and (kappa := analysis.models.lipschitz(operator, n)):
        room, shift = (1 - kappa.value) * C.radius, sq(operator(C.center) - C.center)
        if surely_nonnegative(room) and surely_nonnegative(room * room - shift):
            return "it moves the ball's centre by no more than it shrinks the radius"
    return None


def _lands_in(operator: Operator, C: Set, n: int) -> bool:
    if isinstance(operator, ops.Composition):
        return _lands_in(operator.operators[-1], C, n)
    target = getattr(operator, "set" if isinstance(operator, ops.Projection) else "C", None)
    return target is not None and is_subset(target, C, n)


def _affine_keeps(M: Matrix, b: Vector, C: Set, n: int) -> str | None:
    found, complete = faces(C, n)
    if complete and all(lies_below(C, Face(M.T @ a, offset - a @ b)) for a, offset in found):
        return "an exact linear program for each face of C"
    t = current().rows(M)[0][0]
    if all(surely_zero(a) for row in current().rows(M - t * current().identity(n)) for a in row):
        # x ↦ tx + b moves toward b/(1 - t), and a convex cone is closed under sums.
        if isinstance(C, sets.SecondOrderCone) and surely_nonnegative(t) and C.surely_contains(b):
            return "it scales the cone and adds one of its points"
        if current().signs(t * (1 - t))[0] > 0 and C.surely_contains(b / (1 - t)):
            return "it contracts toward a point of C"
    if isinstance(C, sets.Ball):
        return _keeps_ball(M, M @ C.center + b - C.center, C.radius)
    return None


def _keeps_ball(M: Matrix, shift: Vector, radius: Vector) -> str | None:
    """Some τ makes r² - ‖Mv + shift‖² - τ(r² - ‖v‖²) a square, if the ball is kept at all."""
    arithmetic, n = current(), len(shift)
    E = arithmetic.matrix(
        [[*row, a] for row, a in zip(arithmetic.rows(M), entries(shift), strict=True)]
    )

    def diagonal(first: Vector, last: Vector) -> Matrix:
        values = [first] * n + [last]
        return arithmetic.matrix(
            [[a if i == j else 0 for j in range(n + 1)] for i, a in enumerate(values)]
        )

    low, high = number(0), number(1)
    for _ in range(40):  # a failing direction tells on which side τ must lie
        tau = (low + high) / 2
        with suppress(Undecided):
            sign, w = inertia(diagonal(tau, (1 - tau) * radius * radius) - E.T @ E)
            if sign >= 0:
                return "an exact test of the matrix, by the S-lemma"
            low, high = (tau, high) if w @ (diagonal(1, -radius * radius) @ w) > 0 else (low, tau)
    return None


def single_point(v: Vector) -> Set:
    return sets.Ball(v, 0)


def fixed_set(operator: Operator, n: int) -> tuple[Set, bool] | None:
    """A set of fixed points, and whether it holds them all as long as it is not empty."""
    return remembered(operator, "fixed", n, lambda: _fixed_set(operator, n))


def _fixed_set(operator: Operator, n: int) -> tuple[Set, bool] | None:
    match operator:
        case ops.Projection():
            return operator.set, True
        case ops.Identity():
            return sets.Whole(), True
        case ops.SubgradientProjection():
            is_convex = bool(convex_function(operator.function, n))
            return functions.Sublevel(operator.function), is_convex
        case ops.Relaxation() if surely_positive(abs(operator.alpha)):
            return fixed_set(operator.operator, n)
        case ops.Cases():
            return _fixed_by_cases(operator, n)
    if form := operator.affine_form(n):
        return sets.AffineSet(current().identity(n) - form[0], form[1]), True
    if isinstance(operator, ops.Resolvent):
        return zero_set(operator.operator, n)
    if isinstance(operator, ops.Combination):
        found = [fixed_set(member, size) for member, size in members(operator, n)]
        parts = [part for part in found if part is not None]
        if len(parts) < len(found):
            return None
        whole = all(complete for _, complete in parts)
        if isinstance(operator, ops.Blocks):
            return sets.Product([part for part, _ in parts], operator.block_sizes(n)), whole
        # Strongly quasi-nonexpansive members with a common fixed point fix nothing else together.
        whole = whole and _are_strongly_quasi(operator, n)
        return sets.Intersection([part for part, _ in parts]), whole
    return None


def _whole_fixed_sets(operator: ops.Cases, n: int) -> list[Set]:
    found = (fixed_set(branch, n) for branch in (operator.inside, operator.outside))
    return [known[0] for known in found if known and known[1] and has_point(known[0], n)]


def _fixed_by_cases(operator: ops.Cases, n: int) -> tuple[Set, bool] | None:
    if len(found := _whole_fixed_sets(operator, n)) < 2:
        return None
    inner, outer = found
    if is_subset(inner, outer, n) and is_subset(outer, inner, n):
        return inner, True
    kept = inner if is_subset(inner, operator.set, n) else sets.Intersection([inner, operator.set])
    return kept, is_subset(outer, operator.set, n)


def _are_strongly_quasi(operator: ops.Combination, n: int) -> bool:
    bounds = (fixed_firmness(member, size) for member, size in members(operator, n))
    return all(bound is not None and bound.value > 0 for bound in bounds)


def fixed_firmness(operator: Operator, n: int) -> Bound | None:
    """The firmness between any point and any fixed point."""
    if bound := firmness(operator, n):
        return bound
    if isinstance(operator, ops.SubgradientProjection):
        return of_subgradient_projection(operator, n)
    if isinstance(operator, ops.Relaxation | ops.Blocks):
        return combined(operator, n, fixed_firmness)
    known = fixed_set(operator, n)
    if not (known and known[1] and has_point(known[0], n)):
        return None
    if isinstance(operator, ops.Cases):
        bounds = [b for U in (operator.inside, operator.outside) if (b := fixed_firmness(U, n))]
        shared = is_subset(known[0], _whole_fixed_sets(operator, n)[1], n)
        return least_of_cases(bounds) if shared and len(bounds) == 2 else None
    return combined(operator, n, fixed_firmness)  # it fixes just what all its members fix


def zero_set(operator: Operator, n: int) -> tuple[Set, bool] | None:
    """A set of the zeros of a monotone operator, and whether it holds them all."""
    if isinstance(operator, ops.NormalCone):
        return operator.set, True
    if form := operator.affine_form(n):
        return sets.AffineSet(form[0], -form[1]), True
    if not isinstance(operator, ops.Subdifferential) or not holds(MONOTONE, operator, n):
        return None
    match function := operator.function:
        case functions.Indicator():
            return function.set, True
        case functions.Huber():
            return single_point(zeros(n)), True
        case functions.L1Norm() | functions.L2Norm():
            return (sets.Whole() if function.weight == number(0) else single_point(zeros(n))), True
    with suppress(*STEP_FAILURES):
        return _minimisers(operator, n)
    return None


def _minimisers(operator: ops.Subdifferential, n: int) -> tuple[Set, bool] | None:
    """Of a convex quadratic plus polyhedral terms. They all share the quadratic's gradient."""
    terms = summands(operator.function)
    smooth = [term for term in terms if term.gradient_form(n)]
    limits = [term.set for term in terms if isinstance(term, functions.Indicator)]
    kinked = [term for term in terms if isinstance(term, functions.L1Norm | functions.MaxAffine)]
    if len(smooth) + len(limits) + len(kinked) < len(terms) or not all(
        s.polyhedral for s in limits
    ):
        return None
    system = System()
    x = system.unknowns(n)
    operator.add_to(system, x)
    z, quadratic = system.solve(x), functions.Sum([functions.Linear(zeros(n)), *smooth])
    form = quadratic.gradient_form(n)
    if form is None or inertia(form[0]).sign < 0:
        return None
    rest = functions.Sum([functions.Linear(quadratic.subgradient(z)), *kinked])
    level = functions.Sublevel(rest, rest(z))
    level.polyhedral = True
    return sets.Intersection([sets.AffineSet(form[0], form[0] @ z), level, *limits]), True
