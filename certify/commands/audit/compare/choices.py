"""Under the control `random`, find the operator that each recorded step used."""

from dataclasses import replace

import numpy as np

from certify.arithmetic.batch_paths import Array
from certify.commands.audit.compare.screening import screened
from certify.commands.audit.compare.tolerance import Tolerance
from certify.commands.audit.read.columns import Chunk, Column
from certify.commands.audit.step.steppers import Stepper
from certify.errors import BadInput

KEY = "control"
SHOWN = 20  # in a note


def with_choices(stepper: Stepper, chunk: Chunk, tolerance: Tolerance) -> Chunk:
    """Each row takes the operator whose step comes nearest to it, as a share of the tolerance.

    An operator whose step could not be enclosed comes before any that surely misses.
    """
    method = stepper.filtered
    if KEY in chunk.parameters or not getattr(getattr(method, KEY, None), "is_free", False):
        return chunk
    if chunk.rebuilt:
        raise BadInput("a trace of the control `random` must record x, which cannot be rebuilt")
    best, chosen = np.full(len(chunk), np.inf), np.zeros(len(chunk))
    for i in range(len(method.U)):
        screen = screened(stepper, _choosing(chunk, np.full(len(chunk), float(i))), tolerance)
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(screen.best.nearest / screen.widest, nan=0).max(axis=0)
            rank = np.where(screen.explained(), 0, np.where(screen.excluded(), 2, 1))
            score = 2 * rank + np.log1p(shares) / 1000
        best, chosen = np.fmin(best, score), np.where(score < best, i, chosen)
    return _choosing(chunk, chosen)


def _choosing(chunk: Chunk, indices: Array) -> Chunk:
    column = Column(np.append(indices, 0)[:, None])  # a parameter has one more row
    return replace(chunk, parameters={**chunk.parameters, KEY: column})


def operators_used(chunk: Chunk) -> list[int]:
    """They count from 1. There are none unless the control is `random`."""
    column = chunk.parameters.get(KEY)
    return [] if column is None else (column.values[:-1, 0].astype(int) + 1).tolist()


def note_on(operators: list[int]) -> str:
    shown = ", ".join(map(str, operators[:SHOWN])) + ", ..." * (len(operators) > SHOWN)
    return f"The control is random. The operators that fit the steps best are {shown}."
