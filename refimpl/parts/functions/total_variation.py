"""The total variation of a signal."""

from itertools import pairwise
from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, number, surely_zero, vector
from refimpl.parts.functions.base import Function, Lifted
from refimpl.solvers.system import System, Unknowns


class TotalVariation(Function):
    """weight Σ|x_{i+1} - x_i|.

    weight: a number that is not negative. The default is 1.

    Its prox is a taut string. Pull a string tight from 0 to the sum of v, keeping it within
    step · weight of each partial sum on the way. The prox is the string's slopes (Davies and Kovac,
    "Local extremes, runs, strings and multiresolution", 2001).

    For an image, use `l1` or `group-l2` with the matrix `differences`.

    >>> TotalVariation().prox(vector([0, 4, 3]), 1)
    array([1., 3., 3.])
    """

    homogeneous = True

    def __init__(self, weight: Any = 1) -> None:
        self.weight = number(weight)

    def __call__(self, x: Vector) -> Scalar:
        return self.weight * sum(abs(b - a) for a, b in pairwise(entries(x)))

    def subgradient(self, x: Vector) -> Vector:
        signs = [current().sign(b - a) for a, b in pairwise(entries(x))]
        return self.weight * vector([a - b for a, b in pairwise([0, *signs, 0])])

    def prox(self, v: Vector, step: Scalar) -> Vector:
        reach = step * self.weight
        if surely_zero(reach):
            return v
        image = current().proximal(_taut_string, v, reach)
        return current().as_if_via(image, reach * vector([1] * len(v)))

    def lift(self, system: System, x: Unknowns) -> Lifted:
        bounds = system.unknowns(len(x) - 1)
        for (i, j), t in zip(pairwise(x), bounds, strict=True):
            system.require([(j, 1), (i, -1), (t, -1)], 0)
            system.require([(j, -1), (i, 1), (t, -1)], 0)
        return Lifted([(t, self.weight) for t in bounds])


def _taut_string(v: Vector, reach: Scalar) -> Vector:
    values, slopes, side = entries(v), list[Scalar](), 0
    while len(slopes) < len(values):
        slope, length, side = _segment(values, len(slopes), side, reach)
        slopes += [slope] * length
    return vector(slopes)


def _segment(values: list[Scalar], start: int, side: int, reach: Scalar) -> tuple[Scalar, int, int]:
    """The slope and length of the next straight stretch, and the wall at which it ends.

    The walls, 1 and -1, lie `reach` above and below the partial sums. It starts at `side`.
    """
    rise, floor, ceiling = number(0), None, None
    for length in range(1, len(values) - start + 1):
        rise, wall = rise + values[start + length - 1], int(start + length < len(values))
        low, high = ((rise + (end - side) * reach) / length for end in (-wall, wall))
        if ceiling and low > ceiling[0]:
            return ceiling
        if floor and high < floor[0]:
            return floor
        floor = (low, length, -1) if not floor or low >= floor[0] else floor
        ceiling = (high, length, 1) if not ceiling or high <= ceiling[0] else ceiling
    return low, length, 0
