"""The logistic loss."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, surely_positive, total, vector
from refimpl.parts.functions.base import Function


class Logistic(Function):
    """Σ log(1 + exp(-label_i (Mx)_i)), the loss of logistic regression.

    matrix: M, with a row for each observation.
    labels: 1 or -1 for each row.

    Its gradient is -Mᵀ(label_i / (1 + exp(label_i (Mx)_i))), with the Lipschitz constant ‖M‖²/4.
    Its prox has no closed form, and is found by Newton's method.

    >>> Logistic([[1, 2], [3, 0]], [1, -1]).subgradient(vector([0, 0]))
    array([ 1., -1.])
    """

    differentiable = True

    def __init__(self, matrix: Any, labels: Any) -> None:
        self.matrix, self.labels = current().matrix(matrix), vector(labels)

    def _margins(self, x: Vector) -> list[Scalar]:
        return entries(current().times(self.labels, self.matrix @ x))

    def __call__(self, x: Vector) -> Scalar:
        return total(map(_loss, self._margins(x)))

    def subgradient(self, x: Vector) -> Vector:
        # (tanh(m/2) - 1)/2 is -1/(1 + exp(m)), and cannot overflow.
        slopes = vector([(current().elementary("tanh", m / 2) - 1) / 2 for m in self._margins(x)])
        return self.matrix.T @ current().times(self.labels, slopes)


def _loss(margin: Scalar) -> Scalar:
    """log(1 + exp(-margin)), in a form that does not overflow."""
    of = current().elementary
    if surely_positive(-margin):
        return of("log", 1 + of("exp", margin)) - margin
    return of("log", 1 + of("exp", -margin))
