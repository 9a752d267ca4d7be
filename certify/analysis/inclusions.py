"""Where operators send points, and which points they fix. None means "not known"."""

from contextlib import suppress

from certify.analysis import rules
from certify.analysis.definiteness import inertia
from certify.analysis.polyhedra import faces, is_subset, lies_below
from certify.parts.description import describe
from certify.parts.facts import Face, Solutions
from certify.parts.sets.base import single_point
from refimpl.arithmetic import (
    Matrix,
    Vector,
    current,
    entries,
    number,
    sq,
    surely_nonnegative,
    surely_zero,
    vector,
    zeros,
)
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.parts import Operator, Set
from refimpl.parts.memo import remembered

__all__ = [
    "complete_fixed_set",
    "fixed_set",
    "has_point",
    "is_subset",
    "maps_into",
    "single_point",
    "zero_set",
]


def has_point(region: Set, n: int) -> bool:
    """True only if it is sure."""

    def search() -> bool:
        for start in (zeros(n), vector([1] * n)):
            with suppress(*STEP_FAILURES):
                region.project(start)
                return True
        return False

    return remembered(region, "has_point", n, search)


def fixed_set(operator: Operator, n: int) -> Solutions | None:
    return remembered(operator, "fixed", n, describe(operator, n).fixed_points)


def complete_fixed_set(operator: Operator, n: int) -> Set | None:
    """Fix U, if it is known and not empty."""
    known = fixed_set(operator, n)
    return known.set if known and known.complete and has_point(known.set, n) else None


def zero_set(operator: Operator, n: int) -> Solutions | None:
    return describe(operator, n).zeros()


def maps_into(operator: Operator, C: Set, n: int) -> str | None:
    """Why the operator takes C into C."""
    return remembered(operator, f"keeps_{id(C)}", n, lambda: _maps_into(operator, C, n))


def _maps_into(operator: Operator, C: Set, n: int) -> str | None:
    known, region = describe(operator, n), describe(C, n)
    if region.is_whole:
        return "C is the whole space"
    if (values := known.range_within()) and is_subset(values, C, n):
        return "it ends in a projection on a subset of C"
    if reason := known.keeps(C):
        return reason
    if (form := operator.affine_form(n)) and (reason := _affine_keeps(*form, C, n)):
        return reason
    if (members := region.intersected()) != [C] and all(maps_into(operator, m, n) for m in members):
        return "it keeps each set of the intersection"
    if (ball := region.as_ball()) and (kappa := rules.lipschitz(operator, n)):
        centre, radius = ball
        room, shift = (1 - kappa.value) * radius, sq(operator(centre) - centre)
        if surely_nonnegative(room) and surely_nonnegative(room * room - shift):
            return "it moves the ball's centre by no more than it shrinks the radius"
    return None


def _affine_keeps(M: Matrix, b: Vector, C: Set, n: int) -> str | None:
    (found, complete), region = faces(C, n), describe(C, n)
    if complete and all(lies_below(C, Face(M.T @ a, offset - a @ b)) for a, offset in found):
        return "an exact linear program for each face of C"
    t = current().rows(M)[0][0]
    if all(surely_zero(a) for row in current().rows(M - t * current().identity(n)) for a in row):
        # x ↦ tx + b moves toward b/(1 - t), and a convex cone is closed under sums.
        if region.is_cone and surely_nonnegative(t) and C.surely_contains(b):
            return "it scales the cone and adds one of its points"
        if current().signs(t * (1 - t))[0] > 0 and C.surely_contains(b / (1 - t)):
            return "it contracts toward a point of C"
    ball = region.as_ball()
    return ball and _keeps_ball(M, M @ ball[0] + b - ball[0], ball[1])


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
