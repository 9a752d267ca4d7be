"""A formula in one variable, summed over the entries."""

from refimpl.arithmetic import Matrix, Scalar, Vector, current, entries, surely_zero, total, vector
from refimpl.errors import SubproblemError
from refimpl.formulas import Formula, parse
from refimpl.parts.functions.base import Function, Lifted
from refimpl.solvers.system import System, Unknowns
from refimpl.univariate.function import Univariate


class Separable(Function):
    """Σ g(x_i), for a formula g in `x`. It need not be convex, and is +∞ where it is not defined.

    value: the formula. For example, `abs(sign(x))` counts the nonzeros, `x*log(x)` is the entropy,
        `min(abs(x), 3) - min(abs(x), 3)^2/6` is MCP with λ = 1 and γ = 3, and
        `min(abs(x), 3.7) - max(min(abs(x), 3.7) - 1, 0)^2/5.4` is SCAD with λ = 1 and a = 3.7.

    Each entry of its prox is a global minimiser of step · g(u) + (u - v_i)²/2. It has a closed form
    where g is quadratic between its kinks, and is found by bisection otherwise. Where minimisers
    tie, a run takes one of them, and an audit accepts any.

    >>> Separable("abs(sign(x))").prox(vector([0.25, 2]), 1)
    array([0., 2.])
    """

    always_convex = False

    def __init__(self, value: Formula | str) -> None:
        self.value = parse(value, ["x"]) if isinstance(value, str) else value
        self.g = Univariate(self.value)
        self.differentiable = self.g.is_differentiable

    def __call__(self, x: Vector) -> Scalar:
        return total(map(self.g, entries(x)))

    def subgradient(self, x: Vector) -> Vector:
        return vector([self.g.slope(a) for a in entries(x)])

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return vector([self.g.prox(a, step) for a in entries(v)])

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        if not self.g.parabolas or self.g.cuts:
            return None
        (parabola,) = self.g.parabolas
        return parabola.curvature * current().identity(n), vector([parabola.slope] * n)

    def lift(self, system: System, x: Unknowns) -> Lifted:
        """Each kink at b, where the slope rises by c, is a term c max(x - b, 0)."""
        if self.g.kinks is None:
            raise SubproblemError(
                "a separable function with a jump or a concave kink has a prox only by itself"
            )
        lifted = Lifted(smooth=[_WithoutKinks(self.g)])
        for j in x:
            for side, end in self.g.closed_ends:
                system.require([(j, side)], side * end)
            for at, rise in self.g.kinks:
                (t,) = system.unknowns(1)
                system.require([(j, 1), (t, -1)], at)
                system.require([(t, -1)], 0)
                lifted.terms.append((t, rise))
        return lifted


class _WithoutKinks(Function):
    differentiable, always_convex = True, False

    def __init__(self, g: Univariate) -> None:
        self.g = g

    def __call__(self, x: Vector) -> Scalar:
        return total(self.g(a) - self.g.hinges(a) for a in entries(x))

    def subgradient(self, x: Vector) -> Vector:
        return vector([self.g.slope_without_kinks(a) for a in entries(x)])

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        if not self.g.parabolas:
            return None
        first, *others = self.g.parabolas
        if not all(surely_zero(p.curvature - first.curvature) for p in others):
            return None
        at_zero = first.slope - first.curvature * first.anchor
        return first.curvature * current().identity(n), vector([at_zero] * n)
