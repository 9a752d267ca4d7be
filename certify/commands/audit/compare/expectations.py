"""The results that conform from a given state, for test vectors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, MAX_TIES, Array
from certify.arithmetic.enclosure import every_result
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit.compare.mismatches import as_double
from certify.commands.audit.compare.screening import screened
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.read.chunks import of_arrays
from certify.commands.audit.step.steppers import stepper_for, take_step
from certify.engine.problem import Problem
from refimpl.arithmetic import entries
from refimpl.driver import Record, State


@dataclass(frozen=True)
class Expected:
    """A result that conforms, with an absolute tolerance for each of its vectors."""

    state: State
    record: Record  # None on the far side of a tie
    nearest: tuple[Array, ...]
    tolerance: tuple[float, ...]


def expected(
    problem: Problem,
    k: int,
    state: Sequence[Sequence[float]],
    *,
    unit: float = DOUBLE,
    arithmetic: Rigorous | None = None,
) -> list[Expected]:
    """The true step from a state, and then the results on the far sides of its ties."""
    stepper, given = stepper_for(problem, arithmetic), [[values] for values in state]
    chunk, exact = of_arrays(problem, k, given, given), stepper.arithmetic
    screen = screened(stepper, chunk, Tolerance(unit), every=True)
    # The widest bound counts on every side, since the program may have taken any of them.
    bounds = [
        np.where(run.ties < MAX_TIES, defects.tolerance, np.inf).max(axis=1)
        for run, defects in screen.tried
    ]
    tolerance = tuple(np.max(bounds, axis=0).tolist())
    with exact:
        start = tuple(column.vector(0) for column in chunk.before)
        results = []
        for record in every_result(lambda: take_step(stepper.rigorous, k, start)):
            following = stepper.rigorous.next_state(record)
            near = [[as_double(exact.rational(a)) for a in entries(v)] for v in following]
            results.append(Expected(following, record, tuple(map(np.array, near)), tolerance))
        for run, _ in screen.tried if screen.tied[0] else ():
            points = tuple(run.points.values())
            for place in run.places.tolist() if points else ():
                side = _far_side(exact, points, place, tolerance)
                if side and not any(_covers(known, side) for known in results):
                    results.append(side)
    return results


def _far_side(
    exact: Rigorous, points: State, place: int, tolerance: tuple[float, ...]
) -> Expected | None:
    vectors, middles = [], []
    for point in points:
        mid, rad = (np.atleast_2d(part)[:, place] for part in (point.mid, point.radii))
        if not np.isfinite([mid, rad]).all():
            return None
        pairs = zip(map(exact.number, mid.tolist()), map(exact.number, rad.tolist()), strict=True)
        vectors.append(exact.vector([exact.between(a - 2 * r, a + 2 * r) for a, r in pairs]))
        middles.append(mid)
    return Expected(tuple(vectors), None, tuple(middles), tolerance)


def _covers(known: Expected, other: Expected) -> bool:
    triples = zip(known.nearest, other.nearest, known.tolerance, strict=True)
    return all(abs(a - b).max() <= tolerance / 2 for a, b, tolerance in triples)
