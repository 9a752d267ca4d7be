"""Proved bounds on how far a run's last iterate is from a solution."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from math import ceil
from typing import Any

import numpy as np

from certify import analysis
from certify.analysis import constants, rules
from certify.analysis.properties import MONOTONE, STRONGLY_MONOTONE
from certify.arithmetic.printing import decimal_exponent, decimal_text
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import Missing
from certify.engine.context import Context
from certify.engine.verdict import PROVED
from refimpl.arithmetic import (
    Scalar,
    Vector,
    entries,
    maximum,
    norm,
    number,
    sq,
    surely_nonnegative,
    vector,
)
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.parts.operators import Mean, NormalCone, Operator
from refimpl.parts.sets import Box, Set

MAX_DIMENSION = 60  # beyond it, the constants would cost more than the run
HOFFMAN_SUBSETS = 120
Found = tuple[Scalar, str] | None


def reported(bound: Callable[[Context], Found]) -> Callable[[Context], dict[str, Any]]:
    """An algorithm's `findings`, from a function that gives a bound and its ground."""

    def findings(c: Context) -> dict[str, Any]:
        found: list[Found] = []
        with suppress(Missing, *STEP_FAILURES):
            found.append(bound(c) if c.n <= MAX_DIMENSION else None)
        with suppress(Undecided):
            if c.solved:
                found.append((norm(c.s.x_next - c.x_star), "direct measurement"))
        arithmetic = rigorous()
        tops = [(arithmetic.fraction(arithmetic.bounds(b)[1]), by) for b, by in filter(None, found)]
        if not tops:
            return {}
        top, ground = min(tops, key=lambda pair: pair[0])
        text = decimal_text(top, decimal_exponent(top) - 3, ceil)
        note = f"Iterate {c.k + 1} is at most {text} from a solution, by {ground}."
        return {
            "distance_to_solution": {"step": c.k + 1, "bound": text, "by": ground},
            "notes": [note],
        }

    return findings


def by_strong_monotonicity(A: Operator, B: Operator, x: Vector) -> Found:
    """For a zero of A + B. One step gives p and r ∈ (A + B)p, and ‖p - x*‖ <= ‖r‖/η."""
    arithmetic = rigorous()
    n, middle = len(x), vector([arithmetic.settle(value) for value in entries(x)])
    if not _is_maximal_monotone(A, n):
        return None
    form = B.affine_form(n)
    eta = constants.strong_monotonicity(form[0]).value if form else None
    if eta is not None and eta <= 0:
        return None
    bounds = []
    for t in (number(1), number(1) / 64):
        p = A.resolve(middle - t * B(middle), t)
        residual = norm((middle - p) / t + B(p) - B(middle))
        if modulus := eta or _local_modulus(B, p, arithmetic.bounds(residual)[1]):
            bounds.append(arithmetic.bounds(norm(x - p) + residual / modulus)[1])
    if bounds and isinstance(A, NormalCone) and (reach := _farthest_corner(A.set, x)) is not None:
        bounds.append(arithmetic.bounds(reach)[1])  # the solution exists, and lies in the set
    return (min(bounds), "strong monotonicity") if bounds else None


def _farthest_corner(region: Set, x: Vector) -> Scalar | None:
    """The distance from x to the farthest point of a box around the set."""
    box = analysis.domains.Domain(len(x), region).box
    if not all(side.bounded for side in box):
        return None
    sides = zip(entries(x), box, strict=True)
    return norm(vector([maximum(a - number(low), number(high) - a) for a, (low, high) in sides]))


def _is_maximal_monotone(A: Operator, n: int) -> bool:
    from certify.analysis import domains
    from certify.analysis.operators import continuity

    monotone = rules.holds(MONOTONE, A, n)
    return (
        bool(monotone)
        and continuity.maximal(A, domains.Domain(n), analysis.jacobians.QUICK).verdict == PROVED
    )


def _local_modulus(B: Operator, p: Vector, residual: Scalar) -> Scalar | None:
    """An η that holds on a box around p, whose inside holds the ball of radius residual/η.

    The problem cut down to that box then has its solution inside, where the cut does not act.
    """
    from certify.analysis import domains
    from certify.analysis.calculus import intervals, pencils
    from certify.analysis.calculus.values import Values
    from certify.analysis.operators import continuity

    n, here = len(p), [intervals.Interval.of(value) for value in entries(p)]
    slopes, values = analysis.jacobians.jacobian(B, n), Values(here)
    J = np.array([[pencils.as_float(values.of(u).centre) for u in row] for row in slopes.rows])
    least = Fraction(float(np.linalg.eigvalsh(J + J.T)[0] / 2))
    for eta in (least * 7 / 8, least / 4) if least > 0 else ():
        reach = intervals.Interval.of(residual).high / eta * 9 / 8 + Fraction(1, 2**100)
        sides = [side.plus(intervals.UNIT.scaled(reach)).shortened() for side in here]
        box = domains.Domain(n, Box(*zip(*sides, strict=True)), name="a box")
        if analysis.jacobians.prove(STRONGLY_MONOTONE, lambda: slopes, box, number(eta)).proved:
            return number(eta) if continuity.continuous(B, box).verdict == PROVED else None
    return None


def by_shrinking(operators: list[Operator], x: Vector) -> Found:
    """For a common fixed point, through the δ of the operators' mean."""
    from certify.analysis.calculus import intervals
    from certify.analysis.shrinking import moduli

    U = operators[0]
    if operators[1:] and not moduli.family_of(U := Mean(operators), len(x), None):
        return None  # the mean may fix points that its members do not
    box = [intervals.Interval.of(value) for value in entries(x)]
    delta = moduli.linear_delta(U, len(x), box, HOFFMAN_SUBSETS)
    return delta and (norm(U(x) - x) / delta.value, "linear shrinking")


def by_anchor(c: Context) -> Found:
    """Haugazeau's `error` claim, decided at the last iterate."""
    x = c.s.x_next
    room = rigorous().bounds(sq(c.x_star - c.x0) - sq(x - c.x0))[1]
    if c.solved and surely_nonnegative(room - sq(x - c.x_star)):
        return rigorous().root_of_square(room), "the claim `error`"
    return None


def fejer_ball(centre: Vector, start: Vector) -> tuple[Vector, Callable[[Vector], Scalar]]:
    """An algorithm's `reach`, if no iterate is farther from the solution than the start."""
    return centre, lambda v: sq(v) * sq(start - centre)
