"""Equilibrium bifunctions f(x, y), convex in y, with f(x, x) = 0."""

from functools import cached_property
from typing import Any

from refimpl.arithmetic import Map, Scalar, Vector, current, entries, surely_zero, vector, zeros
from refimpl.formulas import Formula
from refimpl.formulas.expansion import split_kinks
from refimpl.formulas.tree import coordinates
from refimpl.parts.functions import FormulaFunction, Indicator, Quadratic, Sum
from refimpl.parts.operators import Operator, Resolvent, as_operator
from refimpl.parts.sets import Set
from refimpl.solvers.system import System, Unknowns


class Bifunction:
    """A function f(x, y) that is convex in y, with f(x, x) = 0.

    A subclass gives its value, a subgradient in y, and the prox in y over a set.
    """

    def __call__(self, x: Vector, y: Vector) -> Scalar:
        raise NotImplementedError

    def subgradient(self, x: Vector, y: Vector) -> Vector:
        """An element of ∂₂f(x, y)."""
        raise NotImplementedError

    def prox(self, u: Vector, x: Vector, step: Scalar, C: Set) -> Vector:
        """The minimiser over v in C of step f(u, v) + ‖v - x‖²/2."""
        raise NotImplementedError

    def add_diagonal(self, system: System, x: Unknowns) -> None:
        """Add ∂₂f(x, x) to the residuals of x."""
        raise NotImplementedError


class Variational(Bifunction):
    """f(x, y) = ⟨F(x), y - x⟩, for an operator F.

    Its equilibria on C solve the variational inequality of F on C.
    """

    def __init__(self, F: Operator | Map) -> None:
        self.F = as_operator(F)

    def __call__(self, x: Vector, y: Vector) -> Scalar:
        return self.F(x) @ (y - x)

    def subgradient(self, x: Vector, y: Vector) -> Vector:
        return self.F(x)

    def prox(self, u: Vector, x: Vector, step: Scalar, C: Set) -> Vector:
        return C.project(x - step * self.F(u))

    def add_diagonal(self, system: System, x: Unknowns) -> None:
        self.F.add_to(system, x)


class Cournot(Bifunction):
    """f(x, y) = ⟨F(x) + Qy + q, y - x⟩, for an operator F, a square matrix Q and a vector q.

    It is convex in y if Q + Qᵀ is positive semidefinite. q is 0 by default.
    """

    def __init__(self, F: Operator | Map, Q: Any, q: Any = None) -> None:
        self.F, self.Q = as_operator(F), current().matrix(Q)
        self.q = zeros(self.Q.shape[0]) if q is None else vector(q)
        self.hessian = self.Q + self.Q.T
        self._objectives: dict[Set, Sum] = {}

    def __call__(self, x: Vector, y: Vector) -> Scalar:
        return (self.F(x) + self.Q @ y + self.q) @ (y - x)

    def subgradient(self, x: Vector, y: Vector) -> Vector:
        return self.F(x) + self.Q @ y + self.q + self.Q.T @ (y - x)

    @cached_property
    def _curvature(self) -> Scalar | None:
        """c, if the Hessian in y is cI."""
        rows = current().rows(self.hessian)
        rest = self.hessian - rows[0][0] * current().identity(len(rows))
        return rows[0][0] if all(surely_zero(a) for r in current().rows(rest) for a in r) else None

    def prox(self, u: Vector, x: Vector, step: Scalar, C: Set) -> Vector:
        shifted = x - step * (self.F(u) + self.q - self.Q.T @ u)
        if self._curvature is not None and 1 + step * self._curvature > 0:
            return C.project(shifted / (1 + step * self._curvature))
        if step == 0:
            return C.project(x)
        if C not in self._objectives:
            self._objectives[C] = Sum([Quadratic(self.hessian), Indicator(C)])
        return self._objectives[C].prox(shifted, step)

    def add_diagonal(self, system: System, x: Unknowns) -> None:
        self.F.add_to(system, x)
        system.add_matrix(x, x, self.Q)
        system.add_constant(x, self.q)


class FormulaBifunction(Bifunction):
    """A formula in x1..xn and y1..yn."""

    def __init__(self, value: Formula) -> None:
        self.value = value

    def at(self, x: Vector) -> FormulaFunction:
        """f(x, ·)."""
        fixed = dict(zip(coordinates("x", len(x)), entries(x), strict=True))
        return FormulaFunction(self.value, "y", fixed)

    def __call__(self, x: Vector, y: Vector) -> Scalar:
        return self.at(x)(y)

    def subgradient(self, x: Vector, y: Vector) -> Vector:
        return self.at(x).subgradient(y)

    def prox(self, u: Vector, x: Vector, step: Scalar, C: Set) -> Vector:
        return C.project(x) if step == 0 else Sum([self.at(u), Indicator(C)]).prox(x, step)

    def add_diagonal(self, system: System, x: Unknowns) -> None:
        rest, maxima = split_kinks(self.value, coordinates("y", len(x)))
        smooth = FormulaBifunction(rest)
        system.add_map(x, x, lambda v: smooth.subgradient(v, v))
        for pieces in maxima:
            (t,) = system.unknowns(1)
            system.add(t, constant=1)
            for piece in pieces:
                FormulaBifunction(piece)._bound_diagonal(system, x, t)

    def _bound_diagonal(self, system: System, x: Unknowns, t: int) -> None:
        system.require_curved(x, lambda v: self(v, v), lambda v: self.subgradient(v, v), [(t, -1)])


class Equilibrium(Operator):
    """The set-valued x ↦ ∂₂f(x, x) + N_C(x). Its zeros solve the Ky Fan inequality."""

    single_valued = False

    def __init__(self, f: Bifunction, C: Set) -> None:
        self.f, self.C = f, C

    def add_to(self, system: System, x: Unknowns) -> None:
        self.f.add_diagonal(system, x)
        self.C.constrain(system, x)

    def newton_start(self, v: Vector) -> Vector:
        return self.C.project(v)  # f may be undefined outside C


class EquilibriumResolvent(Resolvent):
    """x ↦ the z in C with f(z, y) + ⟨y - z, z - x⟩/step >= 0 for all y in C."""

    def __init__(self, f: Bifunction, C: Set, step: Any = 1) -> None:
        super().__init__(Equilibrium(f, C), step)
        self.f, self.C = f, C
