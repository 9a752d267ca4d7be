"""Progressive decoupling of linkages, and Mann's iteration.

Moudafi and Lehdili, "From progressive decoupling of linkages in variational inequalities to
fixed-point problems" (2020). L is a subspace with projector P, and P' = I - P.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from refimpl.arithmetic import Scalar, Vector
from refimpl.driver import Method, Parameter, at
from refimpl.errors import ParameterError
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Subspace


class DecouplingStep(NamedTuple):
    x: Vector
    y: Vector
    x_hat: Vector
    x_next: Vector
    y_next: Vector


class Progressive(Method):
    """The update that the three decoupling methods share. They differ in how they find x̂."""

    state = ("x", "y")
    L: Subspace
    r: Parameter
    e: Parameter

    def subproblem(self, x: Vector, y: Vector, r: Scalar) -> Vector:
        raise NotImplementedError

    def step(self, k: int, x: Vector, y: Vector) -> DecouplingStep:
        r, e = at(self.r, k), at(self.e, k)
        if r <= e or r <= 0:
            raise ParameterError("r must be greater than e, and positive; raise r")
        x_hat = self.subproblem(x, y, r)
        x_next = self.L.project(x_hat)
        y_next = y - (r - e) * (x_hat - x_next)
        return DecouplingStep(x, y, x_hat, x_next, y_next)


@dataclass
class Decoupling(Progressive):
    """Find x in L and y in L⊥ with y ∈ T(x).

    Method: solve 0 ∈ T(x̂) - y + r(x̂ - x), then x⁺ = Px̂ and y⁺ = y - (r - e)P'x̂.
    Guarantee: it converges if T + eP' is maximal monotone and r > e >= 0 (Proposition 3.1).
    With e = 0 and r = 1 it is Spingarn's method. With `Blocks` and `Consensus` it is
    progressive hedging.

    >>> from refimpl import solve, parts
    >>> T = parts.Affine([[2, 0], [0, 1]], [-4, 1])
    >>> solve(Decoupling(T, parts.Span([[1, 1]]), r=1, e=0), [0, 0]).x.round(6)
    array([1., 1.])
    """

    T: Operator
    L: Subspace
    r: Parameter
    e: Parameter

    def subproblem(self, x: Vector, y: Vector, r: Scalar) -> Vector:
        return self.T.resolve(x + y / r, 1 / r)


@dataclass
class DecouplingFirm(Progressive):
    """Find x in L and y in L⊥ with x = Q(x + y).

    Method: solve x̂ = Q((1 - r)x̂ + y + rx), then x⁺ = Px̂ and y⁺ = y - (r - e)P'x̂.
    Guarantee: it converges if Q is continuous and satisfies (3.7), and r > e >= 0 (Theorem 3.1).

    >>> from refimpl import solve, parts
    >>> Q = parts.Affine([[-0.5, 1], [1, -1]], [-0.5, 1])
    >>> solve(DecouplingFirm(Q, parts.Span([[1, 0]]), r=5, e=4), [3, 0]).y.round(6)
    array([0., 2.])
    """

    Q: Operator
    L: Subspace
    r: Parameter
    e: Parameter

    def subproblem(self, x: Vector, y: Vector, r: Scalar) -> Vector:
        return self.Q.decouple(x + y / r, r)


@dataclass
class DecouplingPseudo(Progressive):
    """Find x in L and y in L⊥ with x = y + Q(x).

    Method: solve (1 + r)x̂ = y + Q(x̂) + rx, then x⁺ = Px̂ and y⁺ = y - (r - e)P'x̂.
    Guarantee: it converges if Q is continuous and satisfies (3.19), and r > e >= 0 (Theorem 3.2).

    >>> from refimpl import solve, parts
    >>> method = DecouplingPseudo(lambda x: [3, 1] - x, parts.Span([[1, 1]]), r=1, e=0)
    >>> solve(method, [0, 0]).x.round(6)
    array([1., 1.])
    """

    Q: Operator
    L: Subspace
    r: Parameter
    e: Parameter

    def subproblem(self, x: Vector, y: Vector, r: Scalar) -> Vector:
        return self.Q.resolve((y + r * x) / (1 + r), -1 / (1 + r))


class ComplementStep(NamedTuple):
    x: Vector
    y: Vector
    u: Vector
    Qu: Vector
    Su: Vector
    x_next: Vector
    y_next: Vector


@dataclass
class PartialComplement(Method):
    """Find x in L and y in L⊥ with x = Q(x + y).

    Method: Mann's rule on u = x + y, for S = PQ + P'(I - Q).
    Guarantee: it converges if Q is firmly nonexpansive and 0 < t <= 1, since S then is too.

    >>> from refimpl import solve, parts
    >>> Q = parts.Projection(parts.Box([1, 0], [2, 1]))
    >>> solve(PartialComplement(Q, parts.Span([[1, 1]]), t=1), [0, 0]).x.round(6)
    array([1., 1.])
    """

    state = ("x", "y")
    Q: Operator
    L: Subspace
    t: Parameter

    def step(self, k: int, x: Vector, y: Vector) -> ComplementStep:
        t, u = at(self.t, k), x + y
        Qu = self.Q(u)
        Su = self.L.project(Qu) + self.L.perp(u - Qu)
        u_next = (1 - t) * u + t * Su
        return ComplementStep(x, y, u, Qu, Su, self.L.project(u_next), self.L.perp(u_next))


class MannStep(NamedTuple):
    x: Vector
    Sx: Vector
    x_next: Vector


@dataclass
class Mann(Method):
    """Find x = Sx.

    Method (3.4): x⁺ = (1 - t)x + tSx.
    Guarantee: it converges if S is nonexpansive and 0 < t < 1, or t <= 1 if S is firmly so.

    >>> from refimpl import solve
    >>> solve(Mann(lambda x: 2 - x, t=0.5), [5]).x
    array([1.])
    """

    S: Operator
    t: Parameter

    def step(self, k: int, x: Vector) -> MannStep:
        t, Sx = at(self.t, k), self.S(x)
        return MannStep(x, Sx, (1 - t) * x + t * Sx)
