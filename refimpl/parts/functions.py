"""Convex functions, each known by its value, a subgradient and its prox."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from refimpl.arithmetic import (
    Matrix,
    Scalar,
    Vector,
    current,
    entries,
    maximum,
    norm,
    number,
    sq,
    surely_nonnegative,
    surely_zero,
    total,
    vector,
    zeros,
)
from refimpl.errors import DomainError
from refimpl.formulas import Formula
from refimpl.formulas.expansion import NormTerm, degree, expand, split_kinks, split_norms
from refimpl.formulas.tree import KINKED, coordinates
from refimpl.parts.memo import remembered
from refimpl.parts.sets import Set, absolute_values, direction
from refimpl.solvers.derivatives import linearise
from refimpl.solvers.system import Pin, System, Unknowns, at_zero


@dataclass
class Lifted:
    """A function once its kinks are constraints: Σ terms + Σ smooth(x)."""

    terms: list[tuple[int, Scalar]] = field(default_factory=list)
    smooth: list["Function"] = field(default_factory=list)


class Function:
    """A subclass gives its value and a subgradient, `lift` if it has kinks, and perhaps `prox`."""

    differentiable = False
    always_convex = True  # whatever its data

    def __call__(self, x: Vector) -> Scalar:
        raise NotImplementedError

    def subgradient(self, x: Vector) -> Vector:
        """At a kink: 0 for a norm's entry at 0, and the first active piece of a maximum."""
        raise NotImplementedError

    def subgradient_at_tip(self, x: Vector) -> Vector:
        """For a formula that has no gradient at x: a norm in it takes 0 at its tip."""
        return self.subgradient(x)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        """The minimiser of step f(x) + ‖x - v‖²/2."""
        n = len(v)

        def build() -> System:
            system = System()
            x = system.unknowns(n)
            system.add_scaled(x, x, 1 / step)
            self.add_subdifferential(system, x)
            return system

        def solve(point: Vector) -> Vector:
            system = remembered(self, f"prox_{n}", step, build)
            return system.solve(range(n), shift=-point / step, guess=point)

        return current().nonexpansive(solve, v) if self.always_convex else solve(v)

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        """(M, b) if the gradient is Mx + b."""
        return None

    def is_affine(self, n: int) -> bool:
        form = self.gradient_form(n)
        return form is not None and all(surely_zero(a) for r in current().rows(form[0]) for a in r)

    def lift(self, system: System, x: Unknowns) -> Lifted:
        return Lifted(smooth=[self])

    def add_subdifferential(self, system: System, x: Unknowns) -> None:
        lifted = self.lift(system, x)
        for j, coefficient in lifted.terms:
            system.add(j, constant=coefficient)
        for function in lifted.smooth:
            if form := function.gradient_form(len(x)):
                system.add_matrix(x, x, form[0])
                system.add_constant(x, form[1])
            else:
                function.add_curved_gradient(system, x)

    def add_curved_gradient(self, system: System, x: Unknowns) -> None:
        """Add the gradient, and mark the corners at which there is none."""
        system.add_map(x, x, self.subgradient)

    def add_upper_bound(
        self, system: System, x: Unknowns, bound: Scalar, unknown: int | None = None
    ) -> None:
        """Require f(x) <= bound, plus an unknown if one is given."""
        lifted, origin = self.lift(system, x), zeros(len(x))
        terms = lifted.terms + ([] if unknown is None else [(unknown, -1)])
        smooth = Sum(lifted.smooth)
        if not lifted.smooth:
            system.require(terms, bound)
        elif smooth.is_affine(len(x)):
            slopes = zip(x, entries(smooth.subgradient(origin)), strict=True)
            system.require([*terms, *slopes], bound - smooth(origin))
        else:
            system.require_curved(x, smooth, smooth.subgradient, terms, bound)


class Linear(Function):
    """⟨vector, x⟩."""

    differentiable = True

    def __init__(self, vector: Any) -> None:
        self.vector = current().vector(vector)

    def __call__(self, x: Vector) -> Scalar:
        return self.vector @ x

    def subgradient(self, x: Vector) -> Vector:
        return self.vector

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return v - step * self.vector

    def gradient_form(self, n: int) -> tuple[Matrix, Vector]:
        return 0 * current().identity(n), self.vector


class Quadratic(Function):
    """⟨x, matrix x⟩/2 + ⟨linear, x⟩ + constant. Only the matrix's symmetric part matters."""

    differentiable = True
    always_convex = False

    def __init__(self, matrix: Any, linear: Any = None, constant: Any = 0) -> None:
        given = current().matrix(matrix)
        self.matrix, self.constant = (given + given.T) / 2, number(constant)
        self.linear = zeros(given.shape[0]) if linear is None else vector(linear)

    def __call__(self, x: Vector) -> Scalar:
        return x @ (self.matrix @ x) / 2 + self.linear @ x + self.constant

    def subgradient(self, x: Vector) -> Vector:
        return self.matrix @ x + self.linear

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return resolvent_matrix(self, self.matrix, step) @ (v - step * self.linear)

    def gradient_form(self, n: int) -> tuple[Matrix, Vector]:
        return self.matrix, self.linear


def resolvent_matrix(owner: object, matrix: Matrix, step: Scalar) -> Matrix:
    """(I + step matrix)⁻¹, computed once for each owner and step."""

    def build() -> Matrix:
        return current().inverse(current().identity(matrix.shape[0]) + step * matrix)

    return remembered(owner, "resolvent", step, build)


def _clamp(v: Vector, bound: Scalar) -> Vector:
    return current().clip(v, [-bound] * len(v), [bound] * len(v))


class L1Norm(Function):
    """weight Σ|x_i|."""

    def __init__(self, weight: Any = 1) -> None:
        self.weight = number(weight)

    def __call__(self, x: Vector) -> Scalar:
        return self.weight * total(abs(value) for value in entries(x))

    def subgradient(self, x: Vector) -> Vector:
        return self.weight * vector([current().sign(value) for value in entries(x)])

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return current().shrink(v, step * self.weight)

    def lift(self, system: System, x: Unknowns) -> Lifted:
        return Lifted([(t, self.weight) for t in absolute_values(system, x)])


class L2Norm(Function):
    """weight ‖x‖."""

    def __init__(self, weight: Any = 1) -> None:
        self.weight = number(weight)

    def __call__(self, x: Vector) -> Scalar:
        return self.weight * norm(x)

    def subgradient(self, x: Vector) -> Vector:
        return self.weight * direction(x)

    def add_curved_gradient(self, system: System, x: Unknowns) -> None:
        system.add_map(x, x, self.subgradient)
        system.mark_corner(
            at_zero(x), lambda g: surely_nonnegative(self.weight * self.weight - sq(g))
        )

    def prox(self, v: Vector, step: Scalar) -> Vector:
        reach = step * self.weight
        return v if surely_zero(reach) else (1 - reach / maximum(norm(v), reach)) * v

    def lift(self, system: System, x: Unknowns) -> Lifted:
        return L1Norm(self.weight).lift(system, x) if len(x) == 1 else Lifted(smooth=[self])


class Huber(Function):
    """For each entry, x²/2δ up to δ, and then slope 1."""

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


class MaxAffine(Function):
    """The largest entry of matrix x + offset."""

    def __init__(self, matrix: Any, offset: Any = None) -> None:
        self.matrix = current().matrix(matrix)
        self.offset = zeros(self.matrix.shape[0]) if offset is None else vector(offset)

    def __call__(self, x: Vector) -> Scalar:
        return maximum(*entries(self.matrix @ x + self.offset))

    def subgradient(self, x: Vector) -> Vector:
        pieces = entries(self.matrix @ x + self.offset)
        return vector(current().rows(self.matrix)[max(range(len(pieces)), key=pieces.__getitem__)])

    def lift(self, system: System, x: Unknowns) -> Lifted:
        (t,) = system.unknowns(1)
        for row, offset in zip(current().rows(self.matrix), entries(self.offset), strict=True):
            system.require([*zip(x, row, strict=True), (t, -1)], -offset)
        return Lifted([(t, 1)])


class Indicator(Function):
    """0 on the set, and infinite off it."""

    def __init__(self, set: Set) -> None:
        self.set = set

    def __call__(self, x: Vector) -> Scalar:
        if not self.set.contains(x):
            raise DomainError("an indicator is infinite outside its set; use a projection")
        return number(0)

    def subgradient(self, x: Vector) -> Vector:
        return self(x) * x

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return self.set.project(v)

    def lift(self, system: System, x: Unknowns) -> Lifted:
        self.set.constrain(system, x)
        return Lifted()


class Sum(Function):
    """The sum of the functions."""

    def __init__(self, functions: Sequence[Function]) -> None:
        self.functions = tuple(functions)
        self.differentiable = all(term.differentiable for term in self.functions)
        self.always_convex = all(term.always_convex for term in self.functions)

    def __call__(self, x: Vector) -> Scalar:
        return total(term(x) for term in self.functions)

    def subgradient(self, x: Vector) -> Vector:
        return total(term.subgradient(x) for term in self.functions)

    def subgradient_at_tip(self, x: Vector) -> Vector:
        return total(term.subgradient_at_tip(x) for term in self.functions)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        if len(self.functions) == 1:
            return self.functions[0].prox(v, step)
        for i, term in enumerate(self.functions):
            if isinstance(term, Linear):
                return self._without(i).prox(v - step * term.vector, step)
        for i, term in enumerate(self.functions):
            if isinstance(term, L2Norm) and all(
                isinstance(other, L1Norm | L2Norm) for other in self.functions
            ):  # scaling toward 0 leaves a norm's subgradients as they are
                return term.prox(self._without(i).prox(v, step), step)
        return super().prox(v, step)

    def _without(self, i: int) -> "Sum":
        return remembered(
            self, "rest", i, lambda: Sum(self.functions[:i] + self.functions[i + 1 :])
        )

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        forms = [form for term in self.functions if (form := term.gradient_form(n))]
        if len(forms) < len(self.functions):
            return None
        return total(form[0] for form in forms), total(form[1] for form in forms)

    def lift(self, system: System, x: Unknowns) -> Lifted:
        parts = [term.lift(system, x) for term in self.functions]
        return Lifted([t for p in parts for t in p.terms], [f for p in parts for f in p.smooth])


class FormulaFunction(Function):
    """A formula in x1..xn, or in another letter's coordinates with the rest held `fixed`."""

    always_convex = False

    def __init__(
        self, value: Formula, letter: str = "x", fixed: dict[str, Scalar] | None = None
    ) -> None:
        self.value, self.letter, self.fixed = value, letter, fixed or {}
        self.differentiable = value.kinds.isdisjoint(KINKED)

    def __call__(self, x: Vector) -> Scalar:
        names = coordinates(self.letter, len(x))
        return self.value(self.fixed | dict(zip(names, entries(x), strict=True)))

    def subgradient(self, x: Vector) -> Vector:
        return vector(self._slopes(entries(x)))

    def subgradient_at_tip(self, x: Vector) -> Vector:
        rest, norms = split_norms(self.value, self._names)
        terms = [self.with_value(term.formula) for term in norms]
        sloped = [self.with_value(rest), *(term for term in terms if term(x) != 0)]
        return total(term.subgradient(x) for term in sloped)

    def _slopes(self, point: list[Scalar]) -> list[Scalar]:
        # Fixed values are passed as arguments too, so that nested derivatives keep their levels.
        names = [*coordinates(self.letter, len(point)), *self.fixed]

        def value(arguments: list[Scalar]) -> list[Scalar]:
            return [self.value(dict(zip(names, arguments, strict=True)))]

        return linearise(value, [*point, *self.fixed.values()], range(len(point)))[1][0]

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(name for name in self.value.variables if name.startswith(self.letter))

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        if degree(expand(self.value), self._names) > 2:
            return None
        origin = self.subgradient(zeros(n))
        units = current().rows(current().identity(n))
        rows = [entries(self.subgradient(vector(unit)) - origin) for unit in units]
        return current().matrix(rows), origin

    def lift(self, system: System, x: Unknowns) -> Lifted:
        rest, maxima = split_kinks(self.value, self._names)
        lifted = Lifted(smooth=[self.with_value(rest)])
        for pieces in maxima:
            (t,) = system.unknowns(1)
            lifted.terms.append((t, 1))
            for piece in pieces:
                self.with_value(piece).add_upper_bound(system, x, 0, t)
        return lifted

    def add_curved_gradient(self, system: System, x: Unknowns) -> None:
        rest, norms = split_norms(self.value, self._names)
        if norms:
            self.with_value(rest).add_subdifferential(system, x)
        else:
            system.add_map(x, x, self.subgradient)
        for term in norms:
            self._add_norm(system, x, term)

    def _add_norm(self, system: System, x: Unknowns, term: NormTerm) -> None:
        def is_subgradient(forces: Vector) -> bool:
            pairs = zip(entries(forces), term.weights, strict=True)
            dual_square = total(force * force / number(weight) for force, weight in pairs)
            return surely_nonnegative(number(term.factor**2) - dual_square)

        origin, pins = zeros(len(x)), []
        for part in map(self.with_value, term.parts):
            slopes = zip(x, entries(part.subgradient(origin)), strict=True)
            pins.append(Pin([(j, a) for j, a in slopes if not surely_zero(a)], -part(origin)))
        system.add_map(x, x, self.with_value(term.formula).subgradient)
        system.mark_corner(pins, is_subgradient)

    def with_value(self, value: Formula) -> "FormulaFunction":
        return FormulaFunction(value, self.letter, self.fixed)


class Sublevel(Set):
    """The points where a convex function is at most `level`."""

    def __init__(self, function: Function, level: Any = 0) -> None:
        self.function, self.level = function, number(level)
        self.polyhedral = False

    def violation(self, v: Vector) -> Scalar:
        return self.function(v) - self.level

    def constrain(self, system: System, x: Unknowns) -> None:
        self.function.add_upper_bound(system, x, self.level)
