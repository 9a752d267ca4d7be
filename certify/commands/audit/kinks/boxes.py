"""Prove that no subgradient explains a step, by branch and bound over their coefficients.

The step is enclosed over boxes of coefficients, in the plain arithmetic's intervals: FLINT's balls
grow too fast on wide input.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from certify.analysis.calculus.pencils import Test
from certify.analysis.calculus.subdivision import Effort, Goal, settle
from certify.arithmetic.enclosure import every_branch
from certify.arithmetic.plain import Plain
from certify.arithmetic.plain_arrays import PlainVector
from certify.arithmetic.rigorous import rigorous
from certify.commands.audit.compare.mismatches import as_double, first_beyond, gaps_to
from certify.commands.audit.kinks.choice import Choice, Place
from certify.commands.audit.read.chunks import Chunk
from certify.commands.audit.step.steppers import method_of, take_step
from certify.engine.problem import Problem
from refimpl.arithmetic import Map, Scalar, Vector, entries, sq, surely_positive, vector
from refimpl.errors import STEP_FAILURES
from refimpl.parts.functions import Function

MAX_BOXES = 2_000  # enclosures of one step; fewer in proportion beyond dimension 20
_BITS = 128
_FEW_SLOPES = 3
_EXTRA = -1  # marks the place of a coefficient that only the boxes have

Box = dict[Place, tuple[Fraction, Fraction]]  # a place that it lacks has all of [0, 1]
_WHOLE = Fraction(0), Fraction(1)


def no_subgradient_fits(
    problem: Problem, row: Chunk, choice: Choice, unmoved: bool, limits: Sequence[float]
) -> bool:
    """Whether, with every subgradient, a recorded point is beyond its limit. False if in doubt."""
    with _WideIntervals(_BITS):
        search = _Search(
            row.with_parameters(method_of(problem)),
            row,
            unmoved,
            limits,
            _Choices(choice.scale, choice.widths),
            boxes_left=MAX_BOXES * 20 // max(20, *problem.sizes),
        )
        return settle(search, Effort(MAX_BOXES + 1)).proved and not search.choices.is_implicit


class _WideIntervals(Plain):
    def relaxed(self, operator: Map, v: Vector, alpha: Scalar) -> tuple[Vector, Vector]:
        """As v + α(Uv - v) it would count the width of v twice more."""
        image = operator(v)
        return image, v if image is v else (1 - alpha) * v + alpha * image


class _NoSubgradient(Exception):
    """No coefficients in this box name a subgradient."""


@dataclass
class _Choices(Choice):
    """All the choices in a box at once."""

    box: Box = field(default_factory=dict)
    units: dict[Place, Fraction] = field(default_factory=dict)  # of the extra coefficients

    def coefficient(self, place: Place) -> Scalar:
        return rigorous().between(*self.box.get(place, _WHOLE))

    def in_unit_ball(self, v: Vector) -> Vector:
        if surely_positive(sq(v) - 1):
            raise _NoSubgradient
        return v

    def subgradient(self, f: Function, x: Vector, place: Place) -> Vector:
        """A step divides g by ‖g‖², which couples all the coefficients. So ‖g‖² is bisected as one
        more unknown. Once that is narrow, the others can be narrowed one by one.
        """
        g = super().subgradient(f, x, place)
        if rigorous().is_exact_vector(g):
            return g
        return _WithSquare(g, self._cut(sq(g), (*place, _EXTRA)))

    def mixed(self, slopes: dict[Place, Vector], place: Place, factor: Scalar) -> Vector:
        """With many slopes each weight moves every entry, so the entries are bisected instead."""
        if len(slopes) <= _FEW_SLOPES:
            return super().mixed(slopes, place, factor)
        columns = zip(*map(entries, slopes.values()), strict=True)
        ranges = [reduce(rigorous().hull, column) for column in columns]
        g = vector([self._cut(value, (*place, _EXTRA, i)) for i, value in enumerate(ranges)])
        if _is_outside_hull(g, list(slopes.values())):
            raise _NoSubgradient
        return g

    def _cut(self, value: Scalar, place: Place) -> Scalar:
        """The part of an enclosure that the box allows, where [0, 1] stands for all reals."""
        low, high = rigorous().bounds(value)
        if low == high:
            return value
        self.met[place] = None
        unit = self.units.setdefault(place, max(-low, high))
        first, last = (2 * end - 1 for end in self.box.get(place, _WHOLE))
        low = max(low, unit * first / (1 - abs(first))) if first > -1 else low
        high = min(high, unit * last / (1 - abs(last))) if last < 1 else high
        if low > high:
            raise _NoSubgradient
        return rigorous().between(low, high)


def _is_outside_hull(box: Vector, corners: list[Vector]) -> bool:
    """Floats look for a direction that separates them, and intervals confirm it."""
    from scipy.optimize import nnls

    low, high = np.array([list(map(as_double, rigorous().bounds(a))) for a in entries(box)]).T
    points = np.array([[as_double(rigorous().rational(a)) for a in entries(v)] for v in corners])
    # Weights and slacks, none negative, that bring a mean of the points nearest to the box.
    margins = np.hstack([points - low, high - points]).T
    if not 0 < (size := abs(margins).max()) < np.inf:
        return False
    matrix = np.hstack([margins / size, -np.eye(len(margins))])
    total = np.arange(matrix.shape[1]) < len(points)
    try:
        weights = nnls(np.vstack([total, matrix]), np.eye(len(matrix) + 1)[0])[0][total]
    except RuntimeError:  # it did not converge
        return False
    mean = weights @ points / weights.sum()
    direction = vector((mean - mean.clip(low, high)).tolist())
    return all(surely_positive(direction @ (corner - box)) for corner in corners)


class _WithSquare(PlainVector):
    """An enclosure whose squared length is known better than its entries tell."""

    def __init__(self, v: PlainVector, square: Scalar) -> None:
        super().__init__(v.data, v.denominator, v.bits)
        self.plain, self.square = v, square

    def __matmul__(self, other: Any) -> Any:
        return self.square if other is self else self.plain @ other

    def __mul__(self, scalar: Any) -> Any:
        return self.plain * scalar

    __rmul__ = __mul__


@dataclass
class _Search(Goal):
    method: Any
    row: Chunk
    unmoved: bool
    limits: Sequence[float]
    choices: _Choices
    boxes_left: int
    root: Box = field(default_factory=dict)
    task_boxes = MAX_BOXES

    def test(self, box: Box) -> Test:
        """It narrows the box in place."""
        narrowed = self.narrowed(box)
        box |= narrowed or {}
        return Test(narrowed is None)

    def halves(self, box: Box, test: Test) -> list[Box]:
        if not self.choices.met or self.boxes_left <= 0:
            return []
        spans = {place: box.get(place, _WHOLE) for place in reversed(self.choices.met)}
        place = max(spans, key=lambda place: spans[place][1] - spans[place][0])
        low, high = spans[place]
        middle = (low + high) / 2
        return [box | {place: (low, middle)}, box | {place: (middle, high)}]

    def narrowed(self, box: Box) -> Box | None:
        """Without the outer thirds of its sides that can be excluded. None if all of it can."""
        while not self.excludes(box):
            before = box
            for place in reversed(list(self.choices.met)):
                low, high = box.get(place, _WHOLE)
                left, right = (2 * low + high) / 3, (low + 2 * high) / 3
                low = left if self.excludes(box | {place: (low, left)}) else low
                high = right if self.excludes(box | {place: (right, high)}) else high
                if (low, high) != box.get(place, _WHOLE):
                    box = box | {place: (low, high)}
            if box is before:
                return box
        return None

    def excludes(self, box: Box) -> bool:
        self.boxes_left -= 1
        self.choices.box = box
        try:
            with self.choices.taken():
                return self.boxes_left >= 0 and all(every_branch(self.misses))
        except STEP_FAILURES:
            return False

    def misses(self) -> bool:
        state = tuple(column.vector(0) for column in self.row.before)
        try:
            record = take_step(self.method, self.row.first, state, self.unmoved)
        except _NoSubgradient:
            return True
        return first_beyond(gaps_to(record, self.row, 0), self.limits) is not None
