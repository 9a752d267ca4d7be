"""Rules on where operators send points, and which points they fix."""

from certify.theory.convexity import convex_function
from certify.theory.properties import MONOTONE, NONEXPANSIVE
from certify.theory.rules import firmness, holds, members
from refimpl.arithmetic import Vector, current, number, sq, surely_nonnegative, surely_zero, zeros
from refimpl.parts import functions, sets
from refimpl.parts import operators as ops
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Set


def is_subset(inner: Set, outer: Set) -> bool:
    """True only if it is sure."""
    if inner is outer or isinstance(outer, sets.Whole):
        return True
    if isinstance(outer, sets.Intersection):
        return all(is_subset(inner, member) for member in outer.sets)
    if isinstance(inner, sets.Intersection):
        return any(is_subset(member, outer) for member in inner.sets)
    if isinstance(inner, sets.Ball) and isinstance(outer, sets.Ball):
        gap = outer.radius - inner.radius
        room = gap * gap - sq(outer.center - inner.center)
        return surely_nonnegative(gap) and surely_nonnegative(room)
    return False


def maps_into(operator: Operator, C: Set, n: int) -> str | None:
    """Why the operator takes C into C."""
    match operator:
        case _ if isinstance(C, sets.Whole):
            return "C is the whole space"
        case ops.Identity():
            return "the identity keeps C"
        case ops.Projection() if is_subset(operator.set, C) or is_subset(C, operator.set):
            return "it projects on a subset or a superset of C"
        case ops.Mean() | ops.Composition() if all(
            maps_into(member, C, n) for member, _ in members(operator, n)
        ):
            return "its members keep C"
        case ops.Relaxation() if surely_nonnegative(operator.alpha * (1 - operator.alpha)):
            if maps_into(operator.operator, C, n):
                return "it is a mean of the identity and a map that keeps C"
    if isinstance(C, sets.Ball) and holds(NONEXPANSIVE, operator, n):
        fixes_centre = surely_zero(sq(operator(C.center) - C.center))
        return "it is nonexpansive and fixes the ball's centre" if fixes_centre else None
    return None


def single_point(v: Vector) -> Set:
    return sets.Ball(v, 0)


def fixed_set(operator: Operator, n: int) -> tuple[Set, bool] | None:
    """A set of fixed points, and whether it holds them all as long as it is not empty."""
    match operator:
        case ops.Projection():
            return operator.set, True
        case ops.Identity():
            return sets.Whole(), True
        case ops.SubgradientProjection():
            return functions.Sublevel(operator.function), bool(
                convex_function(operator.function, n)
            )
        case ops.Relaxation() if not surely_zero(operator.alpha):
            return fixed_set(operator.operator, n)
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
        whole = whole and all(_strongly_quasi(member, n) for member, _ in members(operator, n))
        return sets.Intersection([part for part, _ in parts]), whole
    return None


def _strongly_quasi(operator: Operator, n: int) -> bool:
    if isinstance(operator, ops.SubgradientProjection):
        return True
    bound = firmness(operator, n)
    return bound is not None and bound.value > 0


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
    return None
