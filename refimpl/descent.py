"""Variational inequalities over the common fixed points of cutters.

Cegielski and Zalas, on approximately shrinking operators and hybrid steepest descent.
F is κ-Lipschitz and η-strongly monotone.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from refimpl.arithmetic import Vector, current, total
from refimpl.driver import Method, Operators, Parameter, at
from refimpl.parts.controls import Control, Cyclic, Plan
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Set


class GradientStep(NamedTuple):
    x: Vector
    Fx: Vector
    u: Vector
    x_next: Vector


@dataclass
class GradientProjection(Method):
    """Find x in C with ⟨Fx, v - x⟩ >= 0 for all v in C.

    Method (1.2): x⁺ = P_C(x - μFx).
    Guarantee: for 0 < μ < 2η/κ² the step contracts, with factor² = 1 - 2μη + μ²κ².

    >>> from refimpl import solve, parts
    >>> solve(GradientProjection(lambda x: x - [2, 0], parts.Simplex(), 0.5), [0, 1]).x.round(6)
    array([1., 0.])
    """

    F: Operator
    C: Set
    mu: Parameter

    def step(self, k: int, x: Vector) -> GradientStep:
        Fx = self.F(x)
        u = x - at(self.mu, k) * Fx
        return GradientStep(x, Fx, u, self.C.project(u))


class Leg(NamedTuple):
    """One relaxed cutter of a string: it takes `start` to `end`, and U_i takes it to `image`."""

    i: int
    start: Vector
    image: Vector
    end: Vector


class AveragingStep(NamedTuple):
    x: Vector
    plan: Plan
    strings: tuple[tuple[Leg, ...], ...]
    Tx: Vector
    FTx: Vector
    x_next: Vector


class Averaging(Method):
    """Procedure 7.1: T_k is a weighted mean of compositions of relaxed cutters."""

    U: Operators
    control: Control
    alpha: Parameter

    @property
    def period(self) -> int:
        return self.control.period(len(self.U))

    def average(self, k: int, x: Vector) -> AveragingStep:
        alpha, plan = at(self.alpha, k), self.control.plan(k, x, self.U)
        relaxed, strings = current().relaxed, []
        for string in plan.strings:
            legs, v = [], x
            for i in string:
                image, end = relaxed(self.U[i], v, alpha)
                legs.append(Leg(i, v, image, end))
                v = end
            strings.append(tuple(legs))
        Tx = total(w * legs[-1].end for w, legs in zip(plan.weights, strings, strict=True))
        return AveragingStep(x, plan, tuple(strings), Tx, None, Tx)


@dataclass
class StringAveraging(Averaging):
    """Find a common fixed point of the cutters U.

    Method: x⁺ = T_k x.
    Guarantee: it converges if each U_i is approximately shrinking, the control serves each of
    them in every s steps, and ε <= α <= 2 - ε (Theorem 7.6).

    >>> from refimpl import solve, parts
    >>> U = [parts.Projection(parts.HalfSpace(normal, 0)) for normal in ([1, 0], [0, 1])]
    >>> solve(StringAveraging(U, parts.Strings([[0, 1], [1]])), [4, 2]).x.round(6)
    array([0., 0.])
    """

    U: Operators
    control: Control = field(default_factory=Cyclic)
    alpha: Parameter = 1

    aliases = ("Tx",)
    step = Averaging.average


@dataclass
class GHSD(Averaging):
    """Solve the variational inequality for F over the common fixed points of the cutters U.

    Method (6.2), generalised hybrid steepest descent: x⁺ = T_k x - λ_k F(T_k x).
    Guarantee: it converges under the conditions of `StringAveraging`, if 0 <= λ_k <= 2η/κ²,
    λ_k → 0 and Σλ_k = ∞ (Theorem 7.6).

    >>> from refimpl import solve, parts
    >>> U = [parts.Projection(parts.HalfSpace([-1, -1], -2))]
    >>> solve(GHSD(lambda x: x, U, lambda k: 1 / (k + 1)), [5, 0]).x.round(2)
    array([1., 1.])
    """

    F: Operator
    U: Operators
    lambda_: Parameter
    control: Control = field(default_factory=Cyclic)
    alpha: Parameter = 1

    def step(self, k: int, x: Vector) -> AveragingStep:
        averaged = self.average(k, x)
        FTx = self.F(averaged.Tx)
        return averaged._replace(FTx=FTx, x_next=averaged.Tx - at(self.lambda_, k) * FTx)
