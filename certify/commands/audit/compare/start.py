"""Whether a trace begins at its problem's start."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from certify.arithmetic.batch_data import floats_of, nearest
from certify.arithmetic.batch_paths import DOUBLE, SAFETY, SINGLE
from certify.arithmetic.printing import real_text
from certify.arithmetic.rigorous import rigorous
from certify.commands.audit.compare.mismatches import entry_name
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.read.chunks import column
from certify.commands.audit.read.columns import Column
from certify.commands.audit.step.steppers import stepper_for
from certify.engine.problem import Problem
from refimpl.arithmetic import entries

if TYPE_CHECKING:
    from certify.formats.traces import Trace

_FINEST = 2.0**-300  # an irrational start is only enclosed, even for an exact trace


def wrong_start(problem: Problem, trace: Trace, tolerance: Tolerance) -> dict[str, Any] | None:
    """The witness, if row 0 is not the start. It needs a rigorous arithmetic in scope."""
    stepper = stepper_for(problem)
    for place, name in enumerate(stepper.filtered.state):
        if name in trace.state:
            with stepper.base:
                near, error = (part[:, 0] for part in floats_of(stepper.start[place]))
            given = column(trace, name, 0, 1)
            # A program in long doubles often reads its start as doubles.
            coarser = replace(tolerance, unit=DOUBLE) if trace.precision.bits else tolerance
            allowed = _allowed(given, near, coarser)
            with np.errstate(all="ignore"):  # floats clear most entries, and never refute one
                is_clear = abs(given.values[0] - near) + 4 * (DOUBLE * abs(near) + error) < allowed
            doubtful = np.flatnonzero(~is_clear | (given.fractions is not None)).tolist()
            for witness in (
                _mismatches(problem, place, given, doubtful, allowed) if doubtful else ()
            ):
                return witness
    return None


def _allowed(given: Column, near: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """As for a step: an entry is held to its own size, within the rounding of the largest."""
    unit, size = max(tolerance.unit, _FINEST), abs(near)
    own = np.minimum(SAFETY * unit * size.max(), math.sqrt(unit) * size)
    # A start that the program computed, as by a projection, may have noise where 0 is due.
    own = np.where(size > 0, own, SAFETY * unit * min(size.max(), 1))
    least = 2.0**-149 if unit == SINGLE else 2.0**-1074
    allowed = np.maximum(own, (tolerance.rtol or 0) * size.max()) + 2 * given.spreads(0) + least
    return np.nan_to_num(allowed, posinf=0)


def _mismatches(
    problem: Problem, place: int, given: Column, doubtful: list[int], allowed: np.ndarray
) -> Iterator[dict[str, Any]]:
    values, exact = given.values[0], rigorous()
    method, start = problem.started()
    name, due, row = method.state[place], entries(start[place]), given.row(0)
    for j in doubtful:
        finite = math.isfinite(values[j])
        if finite and exact.magnitude(exact.number(row[j]) - due[j]) <= exact.number(allowed[j]):
            continue
        yield {
            "step": 0,
            "statement": f"{entry_name(problem, name, j)} in row 0 is {float(values[j])!r}, but "
            f"the problem starts at {nearest(exact.rational(due[j])).mid!r}",
            "row": 0,
            "point": name,
            "coordinate": j + 1,
            "due": real_text(due[j]),
        } | ({"found": real_text(exact.number(row[j]))} if finite else {})
