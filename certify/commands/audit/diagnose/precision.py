"""A right program whose numbers are coarser than the audit took them to be."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certify.commands.audit.diagnose.replay import Replay
from certify.commands.audit.diagnose.search import failure_of
from certify.commands.audit.diagnose.suspects import Cause
from certify.formats.traces import Precision
from certify.formats.traces.precision import SAMPLED_ENTRIES, apparent_rounding

_SAMPLED_ROWS = 100
_SMALL = 1 / 20  # no loss of digits explains a larger share of an entry
_LEAST_STEPS = 6  # to tell noise from a pattern


def _conforms_as(precision: Precision, replay: Replay, rtol: float | None) -> bool:
    is_small = replay.own_misses.max() < _SMALL
    return is_small and not failure_of(
        replay.problem, replace(replay.trace, precision=precision), rtol
    )


def shown_by_the_numbers(replay: Replay, rtol: float | None) -> Iterator[Cause]:
    """The digits themselves suggest a precision, which must then account for every step."""
    trace = replay.trace
    used, detected = trace.precision, trace.detected
    if detected.kind != used.kind and _conforms_as(detected, replay, rtol):
        text = (
            f"The numbers were computed in {detected.kind}, not {used.kind}: "
            "at that precision every step conforms."
        )
        yield {"id": detected.kind, "text": text}
    elif not used.rounded and trace.state:
        sample = trace.floats(trace.state[-1], 1, 1 + _SAMPLED_ROWS).ravel()
        rounding = apparent_rounding(sample[:SAMPLED_ENTRIES])
        if rounding and len(replay.wrong) > 1 and _conforms_as(rounding, replay, rtol):
            text = "The numbers were rounded before they were saved. Save them in full."
            yield {"id": "rounded", "text": text}


def shown_by_the_errors(replay: Replay, rtol: float | None) -> Iterator[Cause]:
    """Errors of float32's size, in no steady direction."""
    steps = [s for s in replay.own if s.due.shape == s.before.shape]
    moving = [s for s in steps if replay.miss(s._replace(found=s.before)) > 1e-5]
    if replay.trace.precision.kind != "float64" or len(moving) < _LEAST_STEPS:
        return
    errors = np.array([step.found - step.due for step in moving])
    patterns = [
        np.roll(errors, 1, axis=0),
        [s.due for s in moving],
        [s.due - s.before for s in moving],
    ]
    is_noise = all(abs(_mean_cosine(errors, np.array(each))) < 0.5 for each in patterns)
    is_single = 2.0**-32 < np.median([replay.miss(step) for step in moving]) < 2.0**-18
    if is_noise and is_single and _conforms_as(Precision("float32"), replay, rtol):
        text = (
            "Some of the arithmetic is in float32: the errors are of that size, they point in no "
            "steady direction, and at that precision every step conforms."
        )
        yield {"id": "float32", "text": text}


def _mean_cosine(a: np.ndarray, b: np.ndarray) -> float:
    lengths = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    return float(np.mean(np.einsum("ij,ij->i", a, b) / np.where(lengths > 0, lengths, 1)))
