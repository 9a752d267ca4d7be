"""Split feasibility and split fixed-point problems.

Moudafi, "Alternating CQ-algorithms for convex feasibility and split fixed-point problems".
λ_A is ‖A‖², the largest eigenvalue of AᵀA.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from refimpl.arithmetic import Vector, zeros
from refimpl.driver import LinearMap, Method, Parameter, State, at
from refimpl.parts.operators import Operator, Projection
from refimpl.parts.sets import Set


class SplitStep(NamedTuple):
    x: Vector
    Ax: Vector
    TAx: Vector
    u: Vector
    x_next: Vector


@dataclass
class CensorSegal(Method):
    """Find x with Ux = x and T(Ax) = Ax.

    Method (3.2): x⁺ = U(x - γAᵀ(I - T)Ax).
    Guarantee: it converges if U and T are cutters, closed at 0, and 0 < γ < 2/λ_A.

    >>> from refimpl import solve
    >>> method = CensorSegal([[2]], lambda x: x, lambda y: y.clip(4, 6), gamma=0.25)
    >>> solve(method, [0]).x
    array([2.])
    """

    A: LinearMap
    U: Operator
    T: Operator
    gamma: Parameter

    def step(self, k: int, x: Vector) -> SplitStep:
        Ax = self.A @ x
        TAx = self.T(Ax)
        u = x - at(self.gamma, k) * (self.A.T @ (Ax - TAx))
        return SplitStep(x, Ax, TAx, u, self.U(u))


class OnSets:
    """The special case U = P_C and T = P_Q."""

    C: Set
    Q: Set

    @cached_property
    def U(self) -> Operator:
        return Projection(self.C)

    @cached_property
    def T(self) -> Operator:
        return Projection(self.Q)


@dataclass
class CQ(OnSets, Method):
    """Find x in C with Ax in Q.

    Method (1.3): x⁺ = P_C(x - γAᵀ(I - P_Q)Ax), which is Byrne's.
    Guarantee: it converges if there is a solution and 0 < γ < 2/λ_A.

    >>> from refimpl import solve, parts
    >>> method = CQ([[1, 1]], parts.Box([0, 0], [1, 5]), parts.Box([4], [6]), gamma=0.5)
    >>> solve(method, [0, 0]).x.round(6)
    array([1., 3.])
    """

    A: LinearMap
    C: Set
    Q: Set
    gamma: Parameter

    step = CensorSegal.step


class AlternatingStep(NamedTuple):
    x: Vector
    y: Vector
    p: Vector
    u: Vector
    x_next: Vector
    s: Vector
    v: Vector
    y_next: Vector


class Alternating(Method):
    """A method for x and y with Ax = By. They may lie in different spaces."""

    state = ("x", "y")
    B: LinearMap

    def first_state(self, given: Mapping[str, Vector]) -> State:
        return super().first_state({"y": zeros(self.B.shape[1]), **given})


@dataclass
class AlternatingSCFP(Alternating):
    """Find x = Ux and y = Ty with Ax = By.

    Method: x⁺ = U(x - γAᵀ(Ax - By)), then y⁺ = T(y + γBᵀ(Ax⁺ - By)).
    Guarantee: it converges if U and T are cutters, closed at 0, and γ_k is nondecreasing inside
    ]0, min(1/λ_A, 1/λ_B)[ (Theorem 2.1).

    >>> from refimpl import solve
    >>> method = AlternatingSCFP([[1]], [[1]], lambda x: x.clip(0, 1), lambda y: y.clip(1, 2), 0.5)
    >>> solve(method, [0], [2]).y.round(6)
    array([1.])
    """

    A: LinearMap
    B: LinearMap
    U: Operator
    T: Operator
    gamma: Parameter

    def step(self, k: int, x: Vector, y: Vector) -> AlternatingStep:
        A, B, gamma = self.A, self.B, at(self.gamma, k)
        By = B @ y
        p = A @ x - By
        u = x - gamma * (A.T @ p)
        x_next = self.U(u)
        s = A @ x_next - By
        v = y + gamma * (B.T @ s)
        return AlternatingStep(x, y, p, u, x_next, s, v, self.T(v))


@dataclass
class AlternatingCQ(OnSets, Alternating):
    """Find x in C and y in Q with Ax = By.

    Method: x⁺ = P_C(x - γAᵀ(Ax - By)), then y⁺ = P_Q(y + γBᵀ(Ax⁺ - By)).
    Guarantee: that of `AlternatingSCFP`, since projections are continuous cutters.

    >>> from refimpl import solve, parts
    >>> method = AlternatingCQ([[1]], [[2]], parts.Box([0], [2]), parts.Box([1], [3]), gamma=0.2)
    >>> solve(method, [0], [3]).x.round(6)
    array([2.])
    """

    A: LinearMap
    B: LinearMap
    C: Set
    Q: Set
    gamma: Parameter

    step = AlternatingSCFP.step
