"""Whether a trace begins at its problem's start."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from certify.arithmetic.batch_data import nearest
from certify.arithmetic.batch_paths import SAFETY, SINGLE
from certify.arithmetic.printing import real_text, vector_text
from certify.arithmetic.rigorous import rigorous
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.read.chunks import Column, column
from certify.commands.audit.report.reporting import CONFORMITY
from certify.engine.problem import Problem
from certify.engine.report import ClaimResult
from certify.engine.verdict import PROVED, REFUTED
from refimpl.arithmetic import Vector, entries, vector

if TYPE_CHECKING:
    from certify.formats.traces import Trace

_FINEST = 2.0**-300  # an irrational start is only enclosed, even for an exact trace


def judge_start(problem: Problem, trace: Trace, tolerance: Tolerance) -> ClaimResult:
    """In the rigorous arithmetic in scope."""
    mismatches = (
        mismatch
        for name, stated in zip(trace.state, problem.start, strict=False)
        for mismatch in _mismatches(name, column(trace, name, 0, 1), vector(stated), tolerance)
    )
    witness = next(mismatches, None)
    verdict, formula = REFUTED if witness else PROVED, "row 0 is the problem's start"
    return ClaimResult("start", CONFORMITY, "run", verdict, "exact", 1, None, "", formula, witness)


def _mismatches(
    name: str, given: Column, due: Vector, tolerance: Tolerance
) -> Iterator[dict[str, Any]]:
    exact, unit = rigorous(), max(tolerance.unit, _FINEST)
    allowed = max(SAFETY * unit, tolerance.rtol or 0) * nearest(exact.size(due)).mid
    allowed += 2 * np.max(given.spread) + (2.0**-149 if unit == SINGLE else 2.0**-1074)
    limit = exact.number(float(allowed) if math.isfinite(allowed) else 0)
    for j, (value, wanted) in enumerate(zip(given.row(0), entries(due), strict=True)):
        finite = math.isfinite(given.values[0, j])
        if not finite or exact.magnitude(exact.number(value) - wanted) > limit:
            yield {
                "step": 0,
                "statement": f"{name}{j + 1} in row 0 is {float(value)!r}, but the problem "
                f"starts at {nearest(exact.rational(wanted)).mid!r}",
                "row": 0,
                "point": name,
                "coordinate": j + 1,
                "due": vector_text(due)[j],
            } | ({"found": real_text(exact.number(value))} if finite else {})
