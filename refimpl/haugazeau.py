"""Haugazeau's method, which tends to the solution nearest its start x0.

H(a, b) is the half-space {v : ⟨v - b, a - b⟩ <= 0}.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from refimpl.arithmetic import Vector, current, sq
from refimpl.driver import Anchored, Method, Operators, Parameter, at, positive
from refimpl.errors import DisjointCutsError
from refimpl.parts.operators import Operator


@contextmanager
def having(record: Any) -> Iterator[None]:
    """Keep the points found so far, should the cuts not meet."""
    try:
        yield
    except DisjointCutsError as error:
        error.record = record
        raise


def nearest_in_both(x0: Vector, x: Vector, z: Vector) -> Vector:
    """The projection of x0 on H(x0, x) ∩ H(x, z)."""
    pi, mu, nu = (x0 - x) @ (x - z), sq(x0 - x), sq(x - z)
    rho = mu * nu - pi * pi
    if nu == 0 or mu == 0 or (current().may_round_to_zero(rho) and pi >= 0):
        return z
    if pi * nu >= rho and pi >= 0:  # at ρ = 0 this is z, so no equality has to be decided
        return x0 + (1 + pi / nu) * (z - x)
    if rho > 0:
        return x + (nu / rho) * (pi * (x0 - x) + mu * (z - x))
    raise DisjointCutsError("the two half-spaces do not meet, so the step is undefined")


class HaugazeauStep(NamedTuple):
    x: Vector
    z: Vector
    x_next: Vector


class Outer(Anchored, Method):
    """The step that the three methods share. They differ in the cutter T_k."""

    def cut(self, k: int, x: Vector) -> Vector:
        """T_k x."""
        raise NotImplementedError

    def step(self, k: int, x: Vector) -> HaugazeauStep:
        z = self.cut(k, x)
        with having(HaugazeauStep(x, z, None)):
            return HaugazeauStep(x, z, nearest_in_both(self.x0, x, z))


@dataclass
class Haugazeau(Outer):
    """Find the common fixed point of the operators T that is nearest x0.

    Method: x⁺ is the projection of x0 on H(x0, x) ∩ H(x, T_k x), with T_k taken in `order`.
    Guarantee: it converges if each T_i is firmly nonexpansive and occurs in the order.

    >>> from refimpl import solve, parts
    >>> T = [parts.Projection(parts.HalfSpace(*data)) for data in (([1, 0], 0), ([-1, -1], -2))]
    >>> solve(Haugazeau(T), [0, 0]).x
    array([0., 2.])
    """

    T: Operators
    order: Sequence[int] | None = None

    @property
    def period(self) -> int:
        return len(self.order or self.T)

    def operator(self, k: int) -> Operator:
        return self.T[(self.order or range(len(self.T)))[k % self.period]]

    def cut(self, k: int, x: Vector) -> Vector:
        return self.operator(k)(x)


@dataclass
class HaugazeauProximal(Outer):
    """Find the zero of A that is nearest x0.

    Method: Haugazeau's step with T = J_{γA}.
    Guarantee: it converges if A is maximal monotone and γ stays away from 0.

    >>> from refimpl import solve, parts
    >>> solve(HaugazeauProximal(parts.Affine([[1, 0], [0, 0]], [-1, 0])), [3, 5]).x.round(6)
    array([1., 5.])
    """

    A: Operator
    gamma: Parameter = 1

    def cut(self, k: int, x: Vector) -> Vector:
        return self.A.resolve(x, positive("gamma", at(self.gamma, k)))


@dataclass
class HaugazeauForwardBackward(Outer):
    """Find the zero of A + B that is nearest x0.

    Method: Haugazeau's step with T = (I + J_{γA}(I - γB))/2.
    Guarantee: it converges if A is maximal monotone, B is β-cocoercive and 0 < γ < 2β.

    >>> from refimpl import solve, parts
    >>> A = parts.Subdifferential(parts.L1Norm())
    >>> solve(HaugazeauForwardBackward(A, lambda x: x - 3, gamma=1), [0]).x.round(6)
    array([2.])
    """

    A: Operator
    B: Operator
    gamma: Parameter

    def cut(self, k: int, x: Vector) -> Vector:
        gamma = positive("gamma", at(self.gamma, k))
        return (x + self.A.resolve(x - gamma * self.B(x), gamma)) / 2
