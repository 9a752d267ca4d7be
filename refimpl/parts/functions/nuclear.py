"""The nuclear norm."""

from collections.abc import Sequence
from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, number, total, vector
from refimpl.parts.eigenvalues import is_differentiating, positive_part
from refimpl.parts.functions.base import Function


class Nuclear(Function):
    """weight · the sum of the singular values of the matrix X that x holds, row by row.

    shape: the numbers of rows and columns of X.
    weight: a number that is not negative. The default is 1.

    Its prox at U diag(σ) Vᵀ is U diag(max(σ - step · weight, 0)) Vᵀ. That is the same matrix for
    every choice of U and V, also where singular values repeat.

    >>> Nuclear([2, 2]).prox(vector([0, 3, -3, 0]), 1).round(12) + 0
    array([ 0.,  2., -2.,  0.])
    """

    homogeneous = known_by_prox = True

    def __init__(self, shape: Sequence[int], weight: Any = 1) -> None:
        self.shape, self.weight = (shape[0], shape[1]), number(weight)

    def __call__(self, x: Vector) -> Scalar:
        return self.weight * current().entry_sum(current().spectrum(x, self.shape))

    def subgradient(self, x: Vector) -> Vector:
        """UVᵀ, over the singular values that are not 0. It is the gradient of Huber's function
        of the singular values, for any δ up to the least of them.
        """
        values = entries(current().spectrum(x, self.shape))
        noise = 8 * max(self.shape) * current().epsilon * values[0] if current().rounds else 0
        kept = [value for value in values if value > noise]
        if not kept:
            return 0 * x
        scaled = x * (2 / kept[-1])
        return self.weight * current().spectral(_at_most_one, scaled, self.shape)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        reach = step * self.weight
        if is_differentiating():
            return self.shrunk(v, reach)[0]
        return current().spectral(lambda values: current().shrink(values, reach), v, self.shape)

    def shrunk(self, v: Vector, reach: Scalar) -> tuple[Vector, Scalar]:
        """The matrix with its singular values shrunk, and their sum, in a form with derivatives.

        [[-reach I, X], [Xᵀ, -reach I]] has the eigenvalues ±σ - reach. The corner of its positive
        part is half of that matrix, and the trace is that sum.
        """
        (rows, columns), size = self.shape, sum(self.shape)
        corner = [(i, rows + j) for i in range(rows) for j in range(columns)]
        table = [[-reach if i == j else 0 for j in range(size)] for i in range(size)]
        for (i, j), value in zip(corner, entries(v), strict=True):
            table[i][j] = table[j][i] = value
        part = entries(positive_part(vector([value for row in table for value in row]), size))
        return vector([2 * part[i * size + j] for i, j in corner]), total(part[:: size + 1])


def _at_most_one(values: Vector) -> Vector:
    return values - current().shrink(values, number(1))
