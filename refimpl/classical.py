"""Two classical methods for a zero of A + B, with A and B maximal monotone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from refimpl.arithmetic import Vector
from refimpl.driver import Method, Parameter, at, positive
from refimpl.parts.operators import Operator


class ForwardBackwardStep(NamedTuple):
    x: Vector
    Bx: Vector
    u: Vector
    x_next: Vector


@dataclass
class ForwardBackward(Method):
    """Find x with 0 ∈ Ax + Bx.

    Method: x⁺ = J_{γA}(x - γBx).
    Guarantee: it converges if B is β-cocoercive and 0 < γ < 2β.

    >>> from refimpl import solve, parts
    >>> solve(ForwardBackward(parts.Subdifferential(parts.L1Norm()), lambda x: x - 3, 1), [0]).x
    array([2.])
    """

    A: Operator
    B: Operator
    gamma: Parameter

    def step(self, k: int, x: Vector) -> ForwardBackwardStep:
        gamma, Bx = positive("gamma", at(self.gamma, k)), self.B(x)
        u = x - gamma * Bx
        return ForwardBackwardStep(x, Bx, u, self.A.resolve(u, gamma))


class DouglasRachfordStep(NamedTuple):
    x: Vector
    u: Vector
    v: Vector
    x_next: Vector


@dataclass
class DouglasRachford(Method):
    """Find u with 0 ∈ Au + Bu. The state x is the governing sequence, and u = J_{γA}x.

    Method: u = J_{γA}x, v = J_{γB}(2u - x), and x⁺ = x + t(v - u).
    Guarantee: it converges if 0 < t < 2.

    >>> from refimpl import solve, parts
    >>> method = DouglasRachford(parts.NormalCone(parts.Box([0], [1])), lambda x: x - 3, 1)
    >>> solve(method, [0]).result.round(6)
    array([1.])
    """

    result = "u"
    A: Operator
    B: Operator
    gamma: Parameter
    t: Parameter = 1

    def step(self, k: int, x: Vector) -> DouglasRachfordStep:
        gamma = positive("gamma", at(self.gamma, k))
        u = self.A.resolve(x, gamma)
        v = self.B.resolve(2 * u - x, gamma)
        return DouglasRachfordStep(x, u, v, x + at(self.t, k) * (v - u))
