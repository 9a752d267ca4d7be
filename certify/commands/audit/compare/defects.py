"""How far the recorded points are from one branch of the step, and how far they may be."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, MARGIN, SAFETY, Array
from certify.commands.audit.compare.tolerance import Tolerance, run_size
from certify.commands.audit.read.columns import Chunk
from certify.commands.audit.step.branches import Branch


class Sizes(NamedTuple):
    """Each has a line for each recorded point, and a column for each row of a chunk."""

    printing: Array  # the largest printing error
    peak: Array  # the largest entry so far
    run: Array  # the run's size, as `run_size` counts it

    @classmethod
    def of(cls, chunk: Chunk) -> Sizes:
        columns = chunk.found.values()
        printing = np.array([np.broadcast_to(c.largest_spread(), len(chunk)) for c in columns])
        own = np.array([column.sizes for column in columns])
        peak = np.fmax(chunk.sizes() if chunk.peak is None else chunk.peak, own)
        result = np.max([chunk.found[name].sizes for name in chunk.outputs], axis=0)
        return cls(printing, peak, run_size(peak, np.fmax(result, own)))


class Defects(NamedTuple):
    """Each has a line for each recorded point, and a column for each row of a branch.

    `most` and `least` bound the largest defect after each entry's has been divided by its share of
    the tolerance, so that they can be held against `tolerance`.
    """

    nearest: Array  # the largest defect from the midpoints
    largest: Array  # an upper bound for the largest true defect, or nan
    most: Array
    least: Array
    tolerance: Array  # of the whole vector


class Shares(NamedTuple):
    """Each entry's part of its vector's tolerance, up to 1. A defect between them is undecided."""

    conforming: Array
    refuting: Array


def measure(branch: Branch, chunk: Chunk, sizes: Sizes, tolerance: Tolerance) -> Defects:
    rows = branch.rows
    found = Defects(*np.full((5, len(chunk.found), len(rows)), np.nan))
    if branch.record is None:
        found.tolerance[:] = np.inf
        return found
    for line, (name, column) in enumerate(chunk.found.items()):
        printing, peak = sizes.printing[line, rows], sizes.peak[line, rows]
        if (enclosure := branch.enclosure(name)) is None:  # this branch has no such point
            for each in found:
                each[line] = 0
            continue
        (mid, rad), recorded = enclosure, column.columns(rows)
        gaps = recorded - mid
        np.abs(gaps, out=gaps)
        due, radius, defect = largest_entry(mid), rad.max(axis=0), gaps.max(axis=0)
        if np.isnan(defect).any():
            blank = np.isnan(recorded).any(axis=0)
            radius[blank] = defect[blank] = gaps[:, blank] = 0
        if column.fractions is not None:  # the doubles are only near the recorded numbers
            radius += DOUBLE * (due + defect)
        found.nearest[line] = defect
        found.largest[line] = found.most[line] = (defect + MARGIN * radius) * (1 + 8 * DOUBLE)
        found.least[line] = defect * (1 - 8 * DOUBLE) - MARGIN * radius
        found.tolerance[line] = tolerance.of_vector(radius, due, printing, peak)
        if len(mid) == 1 or tolerance.rtol is not None or column.fractions is not None:
            continue
        # Most rows are well within each entry's own bound, and need no shares.
        if (defect <= (SAFETY - MARGIN) * rad.min(axis=0)).all():
            continue
        own = (SAFETY - MARGIN) * rad
        if np.ndim(column.spread):
            own += column.spreads(rows).T
        if (some := np.flatnonzero((gaps > own).any(axis=0))).size:
            conforming, refuting = shares(branch, chunk, name, some, tolerance)
            gap, reach = gaps[:, some], MARGIN * rad[:, some]
            found.most[line, some] = ((gap + reach) / conforming).max(axis=0) * (1 + 8 * DOUBLE)
            found.least[line, some] = ((gap * (1 - 8 * DOUBLE) - reach) / refuting).max(axis=0)
    return found


def shares(branch: Branch, chunk: Chunk, name: str, some: Array, tolerance: Tolerance) -> Shares:
    """For the point `name`, with a column for each of `branch.rows[some]`."""
    column, rows, enclosure = chunk.found[name], branch.rows[some], branch.enclosure(name)
    if enclosure is None or tolerance.rtol is not None:
        return Shares(*np.ones((2, column.values.shape[1], len(rows))))
    size, rad = abs(enclosure[0][:, some]), enclosure[1][:, some]
    bound = tolerance.bound(rad, size, np.transpose(np.nan_to_num(column.spreads(rows))))
    # From exact inputs, a bound is u times the numbers that went into the entry.
    operands = size if chunk.is_uncertain else np.maximum(size, rad / branch.path.unit)
    for given in chunk.before:
        if given.values.shape[1] == len(size):
            operands = np.maximum(operands, abs(given.columns(rows)))
    for sizes in branch.path.sums or ():
        if len(sizes) == len(size):
            operands = np.maximum(operands, branch.own(sizes)[:, some])
    own, refuting = tolerance.of_entries(bound, operands, branch.path.coupled)
    whole = bound.max(axis=0)
    conforming, refuting = (
        np.where(np.isfinite(whole), np.fmin(each / whole, 1), 1).clip(min=2.0**-1000)
        for each in (own, refuting)
    )
    return Shares(conforming, refuting)


def largest_entry(values: Array) -> Array:
    return np.maximum(values.max(axis=0), -values.min(axis=0))
