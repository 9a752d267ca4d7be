"""Let one run of a step serve many rows, though they may answer its comparisons differently.

A run follows the majority at each comparison, and the other rows are run again later. Where a
comparison is within rounding of a tie, a row takes the likelier side, unless its `flips` say not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from certify.errors import BadInput
from refimpl.errors import StepError, Undecided

Array: TypeAlias = Any
DOUBLE, SINGLE = 2.0**-53, 2.0**-24  # unit roundoffs
SAFETY = 8  # a tolerance, and the width of a tie, in radii
MARGIN = 2  # a true value is within this many radii, whatever the radii's own rounding
MAX_TIES = 60
_BUFFER = 256  # entries; numpy copies broadcast operands whose rows are shorter than its buffer


def underflow(unit: float) -> float:
    """More than underflow can lose in one operation."""
    return 2.0**-126 if unit == SINGLE else 2.0**-960


class Unbatchable(Exception):
    """These rows cannot be evaluated together. Fewer may be."""


class Path:
    """The state of one run. Its arrays have an entry for each row."""

    def __init__(self, flips: Array, unit: float) -> None:
        self.flips, self.size, self.unit = flips, len(flips), max(unit, DOUBLE)
        self.tiny = underflow(unit)
        self.live = np.ones(self.size, bool)
        self.ties = np.zeros(self.size, np.int64)
        self.estimated = np.zeros(self.size, bool)  # the radius is not a proved bound
        self.skipped_shortcut = np.zeros(self.size, bool)  # a shortcut that may apply was not taken
        self.left: list[Array] = []
        self.coupled = False  # a matrix or a subproblem has mixed a vector's entries
        self.inverts = False  # it has applied the inverse of a matrix that is not diagonal
        self.sums: list[Array] | None = None  # if it is a list, the sizes of each sum of vectors
        self.lenient = False  # a comparison takes sides that are within rounding as equal
        self.searching = False  # inside an iteration, whose comparisons are not the step's

    def answers(self, likely: Array, tied: Array) -> Array:
        """Each row's own answer to a comparison."""
        likely, tied = np.broadcast_to(likely, self.size), tied & self.live
        if not tied.any():
            return likely
        if self.searching:
            self.estimated |= tied
            return likely
        flipped = tied & (self.flips >> np.minimum(self.ties, MAX_TIES) & 1).astype(bool)
        self.ties += tied
        return likely ^ flipped

    def follow(self, likely: Array, tied: Array) -> bool:
        """The answer of most rows. The others leave this run."""
        answers = self.answers(likely, tied)
        answer = 2 * np.count_nonzero(answers & self.live) > np.count_nonzero(self.live)
        leaving = self.live & (answers != answer)
        if leaving.any():
            if self.searching:
                raise Unbatchable("the rows take different branches inside a subproblem")
            self.left.append(leaving)
            self.live = self.live & ~leaving
        return bool(answer)


_path: ContextVar[Path] = ContextVar("path")
path = _path.get


class Finished(NamedTuple):
    """A run's result, or its error. It stands for the rows that are live in `path`."""

    rows: Array
    path: Path
    result: Any
    error: Exception | None


def sweep(
    run: Callable[[Array], Any], rows: Array, unit: float, flips: Array = None
) -> Iterator[Finished]:
    """Call `run` on subsets of the rows, until each row has been live to the end of one call."""
    pending = [(rows, np.zeros(len(rows), np.int64) if flips is None else flips)]
    while pending:
        rows, flips = pending.pop()
        this, result, failure = Path(flips, unit), None, None
        token = _path.set(this)
        try:
            with np.errstate(all="ignore"):
                np.setbufsize(_BUFFER)  # errstate restores it
                result = run(rows)
        except (Unbatchable, StepError, Undecided, ZeroDivisionError, BadInput) as error:
            failure = error
        finally:
            _path.reset(token)
        pending += [(rows[mask], flips[mask]) for mask in this.left]
        if isinstance(failure, Unbatchable) and len(rows) > 1:
            halves = np.array_split(np.flatnonzero(this.live), 2)
            pending += [(rows[half], flips[half]) for half in reversed(halves) if len(half)]
        else:
            yield Finished(rows, this, result, failure)
