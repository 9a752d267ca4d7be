"""The maximum of affine functions."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, maximum, vector, zeros
from refimpl.parts.functions.base import Function, Lifted
from refimpl.solvers.system import System, Unknowns


class MaxAffine(Function):
    """The largest entry of matrix x + offset. The offset is 0 by default.

    Its subgradients are the convex combinations of the rows that attain the maximum. Its prox is a
    quadratic program, which is solved by pivoting.
    """

    def __init__(self, matrix: Any, offset: Any = None) -> None:
        self.matrix = current().matrix(matrix)
        self.offset = zeros(self.matrix.shape[0]) if offset is None else vector(offset)

    def __call__(self, x: Vector) -> Scalar:
        return maximum(*entries(self.matrix @ x + self.offset))

    def subgradient(self, x: Vector) -> Vector:
        pieces = entries(self.matrix @ x + self.offset)
        return vector(current().rows(self.matrix)[max(range(len(pieces)), key=pieces.__getitem__)])

    def lift(self, system: System, x: Unknowns) -> Lifted:
        (t,) = system.unknowns(1)
        for row, offset in zip(current().rows(self.matrix), entries(self.offset), strict=True):
            system.require([*zip(x, row, strict=True), (t, -1)], -offset)
        return Lifted([(t, 1)])
