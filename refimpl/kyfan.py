"""Ky Fan inequalities with a fixed-point constraint.

Vuong, Strodiot and Nguyen, "Extragradient methods and linesearch algorithms for solving Ky Fan
inequalities and fixed point problems" (2012). Find x in C with f(x, y) >= 0 for all y in C, and
x = Sx. A method is an inner move, which gives w, and an outer move, which gives x⁺.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from refimpl.arithmetic import Scalar, Vector, current, number, sq, surely_nonnegative, surely_zero
from refimpl.driver import Anchored, Method, Parameter, at, positive
from refimpl.errors import DisjointCutsError, EmptySetError, LimitError, StepError
from refimpl.haugazeau import having, nearest_in_both
from refimpl.parts.bifunctions import Bifunction, Equilibrium
from refimpl.parts.operators import Operator
from refimpl.parts.sets import HalfSpace, Intersection, Set

MAX_BACKTRACKS = 2_000
FEW_BACKTRACKS = 8  # if the trials do not draw nearer to x, so that their numbers only grow


class KyFanStep(NamedTuple):
    """The points that a method does not compute are None."""

    x: Vector
    y: Vector
    w: Vector
    z: Vector = None
    g: Vector = None
    sigma: Scalar = None
    Sw: Vector = None
    t: Vector = None
    x_next: Vector = None


class KyFan(Method):
    """The data and the moves from which the methods below are made."""

    aliases: ClassVar[tuple[str, ...]] = ("w", "t")  # whichever the method computes last
    searches: ClassVar[bool] = False  # whether its inner move is the linesearch
    f: Bifunction
    C: Set
    S: Operator
    lambda_: Parameter
    alpha: Parameter
    beta: Parameter
    armijo: Parameter
    backtrack: Parameter

    def extragradient(self, k: int, x: Vector) -> KyFanStep:
        lambda_ = at(self.lambda_, k)
        y = self.f.prox(x, x, lambda_, self.C)
        w = self.f.prox(y, x, lambda_, self.C)
        return KyFanStep(x, y, w, x_next=w)

    def linesearch(self, k: int, x: Vector, cut: bool = False) -> KyFanStep:
        y = self.f.prox(x, x, at(self.lambda_, k), self.C)
        z = None if sq(y - x) == 0 else self.armijo_point(k, x, y)
        if z is None:
            return KyFanStep(x, y, x, z=x, sigma=number(0), x_next=x)
        g = self.f.subgradient(z, x)
        if sq(g) == 0:
            raise StepError("the subgradient g is 0, so σ = f(z, x)/‖g‖² is undefined")
        sigma = self.f(z, x) / sq(g)
        if cut:
            w = self.project_on_cuts(x, x - sigma * g, [HalfSpace(g, g @ x - self.f(z, x))], y)
        else:
            w = self.C.project(x - sigma * g)
        return KyFanStep(x, y, w, z, g, sigma, x_next=w)

    def armijo_point(self, k: int, x: Vector, y: Vector) -> Vector | None:
        """The first z = x + γ^j (y - x) that passes Armijo's test (17)."""
        needed = at(self.armijo, k) / (2 * at(self.lambda_, k)) * sq(x - y)
        fraction, backtrack = number(1), at(self.backtrack, k)
        trials = FEW_BACKTRACKS if surely_nonnegative(backtrack * backtrack - 1) else MAX_BACKTRACKS
        for _ in range(trials):
            z = x + fraction * (y - x)
            if self.f(z, x) - self.f(z, y) >= needed:
                return z
            if current().rounds and sq(z - x) == 0:
                return None  # y and x differ by rounding alone
            fraction = fraction * backtrack
        raise LimitError(f"the linesearch did not end in {trials:,} trials")

    def mann(self, k: int, inner: KyFanStep) -> KyFanStep:
        alpha, beta, x, w = at(self.alpha, k), at(self.beta, k), inner.x, inner.w
        Sw = self.S(w)
        t = alpha * x + (1 - alpha) * (beta * w + (1 - beta) * Sw)
        return inner._replace(Sw=Sw, t=t, x_next=t)

    def project_on_cuts(
        self, point: Vector, on_cuts: Vector, cuts: list[Set], guess: Vector
    ) -> Vector:
        """Project a point on C ∩ cuts, given its projection on the cuts alone."""
        if self.C.surely_contains(on_cuts):
            return on_cuts
        try:
            return Intersection([self.C, *cuts]).solve_projection(point, guess)
        except EmptySetError:
            raise DisjointCutsError("the cuts do not meet C, so the step is undefined") from None

    def stops(self, record: KyFanStep) -> bool:
        """Propositions 3.5 and 4.2: y = x, and t = x if there is an S."""
        points = (record.y,) if record.t is None else (record.y, record.t)
        return all(surely_zero(sq(point - record.x)) for point in points)


class Hybrid(Anchored, KyFan):
    aliases: ClassVar[tuple[str, ...]] = ()

    def hybrid(self, step: KyFanStep) -> KyFanStep:
        """Project x0 on C ∩ {‖t - v‖ <= ‖x - v‖} ∩ {⟨x - v, x0 - x⟩ >= 0}."""
        x0, x, middle = self.x0, step.x, (step.x + step.t) / 2
        cuts: list[Set] = [HalfSpace(a - b, (a - b) @ b) for a, b in ((x, middle), (x0, x))]
        with having(step):
            x_next = self.project_on_cuts(x0, nearest_in_both(x0, x, middle), cuts, x)
        return step._replace(x_next=x_next)


@dataclass
class Extragradient(KyFan):
    """Solve the Ky Fan inequality alone.

    Method: with m(u) the minimiser over C of λf(u, ·) + ‖· - x‖²/2, y = m(x) and x⁺ = m(y).
    Guarantee: it converges under (A1) to (A5), if 0 < λ < 1/(2 max(c1, c2)) (Proposition 3.1).

    >>> from refimpl import solve, parts
    >>> f = parts.Variational(parts.Affine([[0, 1], [-1, 0]], [-1, 2]))
    >>> solve(Extragradient(f, parts.Box([0, 0], [3, 3]), lambda_=0.5), [0, 0]).x.round(6)
    array([2., 1.])
    """

    f: Bifunction
    C: Set
    lambda_: Parameter

    def step(self, k: int, x: Vector) -> KyFanStep:
        return self.extragradient(k, x)


@dataclass
class Linesearch(KyFan):
    """Solve the Ky Fan inequality alone, with no Lipschitz-type constants.

    Method: y = m(x), z by Armijo's test on [x, y], g ∈ ∂₂f(z, x), and x⁺ = P_C(x - σg).
    Guarantee: it converges under (A1) to (A4), if 0 < λ <= 1, 0 < armijo < 2 and
    0 < backtrack < 1 (Propositions 4.1 and 4.4).

    >>> from refimpl import solve, parts
    >>> method = Linesearch(parts.Variational(lambda x: x**3 - 8), parts.Box([0], [5]), 1, 1, 0.5)
    >>> solve(method, [5]).x.round(6)
    array([2.])
    """

    f: Bifunction
    C: Set
    lambda_: Parameter
    armijo: Parameter
    backtrack: Parameter

    searches = True

    def step(self, k: int, x: Vector) -> KyFanStep:
        return self.linesearch(k, x)


@dataclass
class ExtragradientMann(KyFan):
    """Solve the Ky Fan inequality among the fixed points of S.

    Method: the extragradient point w, then x⁺ = t = αx + (1 - α)(βw + (1 - β)Sw).
    Guarantee: t is no farther than x from any solution, if S is a ξ-strict pseudocontraction,
    0 <= α < 1 and ξ < β < 1 (Proposition 3.2).

    >>> from refimpl import solve, parts
    >>> f, C = parts.Variational(lambda x: 0 * x), parts.Box([0], [4])
    >>> solve(ExtragradientMann(f, C, lambda x: 4 - x, 1, 0.25, 0.5), [0]).x.round(6)
    array([2.])
    """

    f: Bifunction
    C: Set
    S: Operator
    lambda_: Parameter
    alpha: Parameter
    beta: Parameter

    def step(self, k: int, x: Vector) -> KyFanStep:
        return self.mann(k, self.extragradient(k, x))


@dataclass
class HybridExtragradient(Hybrid, ExtragradientMann):
    """Find the solution nearest x0 (Algorithm 1).

    Method: t as in `ExtragradientMann`, then x⁺ is the projection of x0 on C and two cuts.
    Guarantee: the cuts hold every solution, and the orbit converges (Proposition 3.4).

    >>> from refimpl import solve, parts
    >>> f, C = parts.Variational(lambda x: x - 1), parts.Box([0], [4])
    >>> solve(HybridExtragradient(f, C, lambda x: x, 0.5, 0.25, 0.5), [4]).x.round(6)
    array([1.])
    """

    def step(self, k: int, x: Vector) -> KyFanStep:
        return self.hybrid(self.mann(k, self.extragradient(k, x)))


@dataclass
class HybridLinesearch(Hybrid):
    """Find the solution nearest x0, with no Lipschitz-type constants (Algorithms 2 and 2-VI).

    Method: w by the linesearch, then t and x⁺ as in `HybridExtragradient`.
    Guarantee: the cuts hold every solution, and the orbit converges (Proposition 4.4).

    >>> from refimpl import solve, parts
    >>> f, C = parts.Variational(lambda x: x - 1), parts.Box([0], [4])
    >>> solve(HybridLinesearch(f, C, lambda x: x, 0.5, 0.25, 0.5, 1, 0.5), [4]).x.round(6)
    array([1.])
    """

    f: Bifunction
    C: Set
    S: Operator
    lambda_: Parameter
    alpha: Parameter
    beta: Parameter
    armijo: Parameter
    backtrack: Parameter

    searches = True

    def step(self, k: int, x: Vector) -> KyFanStep:
        return self.hybrid(self.mann(k, self.linesearch(k, x)))


@dataclass
class HybridLinesearchCut(HybridLinesearch):
    """Find the solution nearest x0 (Algorithm 2a).

    Method: as `HybridLinesearch`, but w is the projection of x on C ∩ {⟨g, x - v⟩ >= f(z, x)}.
    Guarantee: the same (Proposition 4.5).

    >>> from refimpl import solve, parts
    >>> f, C = parts.Variational(lambda x: x - 1), parts.Box([0], [4])
    >>> solve(HybridLinesearchCut(f, C, lambda x: x, 0.5, 0.25, 0.5, 1, 0.5), [4]).x.round(6)
    array([1.])
    """

    def step(self, k: int, x: Vector) -> KyFanStep:
        return self.hybrid(self.mann(k, self.linesearch(k, x, cut=True)))


class ProximalMannStep(NamedTuple):
    x: Vector
    z: Vector
    Sz: Vector
    x_next: Vector


@dataclass
class ProximalMann(Method):
    """Solve the Ky Fan inequality among the fixed points of S (section 2).

    Method: z is the equilibrium resolvent of f at x, and x⁺ = αx + (1 - α)Sz.
    Guarantee: it converges if f is monotone, S is nonexpansive, r > 0 and 0 < α < 1.

    >>> from refimpl import solve, parts
    >>> f, C = parts.Variational(lambda x: x - 5), parts.Box([0], [4])
    >>> solve(ProximalMann(f, C, lambda x: x, r=1, alpha=0.5), [0]).x.round(6)
    array([4.])
    """

    f: Bifunction
    C: Set
    S: Operator
    r: Parameter
    alpha: Parameter

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return Equilibrium(self.f, self.C)

    def step(self, k: int, x: Vector) -> ProximalMannStep:
        alpha = at(self.alpha, k)
        z = self.equilibrium.resolve(x, positive("r", at(self.r, k)))
        Sz = self.S(z)
        return ProximalMannStep(x, z, Sz, alpha * x + (1 - alpha) * Sz)
