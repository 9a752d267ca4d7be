"""Huber's function."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, number, sq
from refimpl.parts.functions.base import Function


class Huber(Function):
    """Σ h(x_i), where h(t) is t²/(2δ) for abs(t) <= δ, and abs(t) - δ/2 beyond. δ is `delta` > 0.

    Its gradient clips x/δ to [-1, 1]. Its prox is v - step · clip(v/(δ + step), -1, 1).
    """

    differentiable = True

    def __init__(self, delta: Any) -> None:
        self.delta = number(delta)

    def __call__(self, x: Vector) -> Scalar:
        slope = self.subgradient(x)
        return slope @ x - self.delta * sq(slope) / 2

    def subgradient(self, x: Vector) -> Vector:
        return _clamp(x / self.delta, number(1))

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return v - step * _clamp(v / (self.delta + step), number(1))


def _clamp(v: Vector, bound: Scalar) -> Vector:
    return current().clip(v, [-bound] * len(v), [bound] * len(v))
