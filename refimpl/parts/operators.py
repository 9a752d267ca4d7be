"""Operators on R^n: single-valued maps, and monotone operators known by their resolvents."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from refimpl.arithmetic import (
    Map,
    Matrix,
    Scalar,
    Vector,
    current,
    entries,
    maximum,
    number,
    sq,
    surely_nonnegative,
    surely_zero,
    total,
    vector,
    zeros,
)
from refimpl.errors import DomainError, StepError
from refimpl.formulas import Formula
from refimpl.formulas.expansion import is_affine
from refimpl.formulas.tree import coordinates
from refimpl.parts.functions import Function, resolvent_matrix
from refimpl.parts.memo import remembered
from refimpl.parts.sets import AffineSet, Set, Slab, Whole, chunks
from refimpl.parts.subspaces import Subspace
from refimpl.solvers.derivatives import DualVector, by_differences
from refimpl.solvers.system import System, Unknowns


class Operator:
    """A subclass gives its value, and overrides the rest where it has a closed form."""

    single_valued = True
    affine = False  # true only if the value is Mx + b on the whole space

    def __call__(self, x: Vector) -> Vector:
        raise StepError("a set-valued operator has no single value; use its resolvent")

    def affine_form(self, n: int) -> tuple[Matrix, Vector] | None:
        """(M, b) if the operator is x ↦ Mx + b."""
        return remembered(self, "form", n, lambda: self._probe(n)) if self.affine else None

    def _probe(self, n: int) -> tuple[Matrix, Vector]:
        arithmetic, offset = current(), self(zeros(n))
        units = arithmetic.rows(arithmetic.identity(n))
        columns = [entries(self(vector(unit)) - offset) for unit in units]
        return arithmetic.matrix(columns).T, offset

    def add_to(self, system: System, x: Unknowns) -> None:
        """Add the operator's value at x to the residuals of x."""
        if form := self.affine_form(len(x)):
            system.add_matrix(x, x, form[0])
            system.add_constant(x, form[1])
        else:
            system.add_map(x, x, self)

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        """The resolvent: the x with v ∈ x + step A(x)."""
        n = len(v)
        if form := self.affine_form(n):
            return resolvent_matrix(self, form[0], step) @ (v - step * form[1])

        def build() -> System:
            system = System()
            x = system.unknowns(n)
            system.add_scaled(x, x, 1 / step)
            self.add_to(system, x)
            return system

        system = remembered(self, f"system_{n}", step, build)
        guess = None if system.is_linear else self.newton_start(v)
        return system.solve(range(n), shift=-v / step, guess=guess)

    def newton_start(self, v: Vector) -> Vector:
        """Where the search for the resolvent at v begins."""
        return v

    def decouple(self, v: Vector, r: Scalar) -> Vector:
        """The x with x = Q((1 - r)x + rv), where Q is this operator."""
        if surely_zero(r - 1):
            return self(v)
        if form := self.affine_form(len(v)):
            return resolvent_matrix(self, form[0], r - 1) @ (r * (form[0] @ v) + form[1])
        system = System()
        x = system.unknowns(len(v))
        system.add_map(x, x, lambda u: u - self((1 - r) * u + r * v))
        return system.solve(x, guess=v)


class PythonFunction(Operator):
    """A Python function of a float vector. It gets a copy, so it may overwrite its argument."""

    def __init__(self, function: Map) -> None:
        self.function = function

    def __call__(self, x: Vector) -> Vector:
        if isinstance(x, DualVector):
            return by_differences(self, x)
        image = np.array(self.function(x.copy()), dtype=float)
        if image.shape != x.shape:
            raise StepError(f"a function maps shape {x.shape} to shape {image.shape}")
        return image


def as_operator(given: Operator | Map) -> Operator:
    return PythonFunction(given) if callable(given) and not isinstance(given, Operator) else given


class Identity(Operator):
    """x ↦ x."""

    affine = True

    def __call__(self, x: Vector) -> Vector:
        return x

    def affine_form(self, n: int) -> tuple[Matrix, Vector]:
        return remembered(self, "form", n, lambda: (current().identity(n), zeros(n)))


class Affine(Operator):
    """x ↦ matrix x + offset."""

    affine = True

    def __init__(self, matrix: Any, offset: Any = None) -> None:
        self.matrix = current().matrix(matrix)
        self.offset = zeros(self.matrix.shape[0]) if offset is None else vector(offset)

    def __call__(self, x: Vector) -> Vector:
        return self.matrix @ x + self.offset

    def affine_form(self, n: int) -> tuple[Matrix, Vector]:
        return self.matrix, self.offset


class FormulaOperator(Operator):
    """One formula in x1..xn for each entry of the value."""

    def __init__(self, components: Sequence[Formula]) -> None:
        self.components = tuple(components)
        self.affine = all(is_affine(component) for component in self.components)
        self._names = coordinates("x", len(self.components))

    def __call__(self, x: Vector) -> Vector:
        values = dict(zip(self._names, entries(x), strict=True))
        return vector([component(values) for component in self.components])


class NormalCone(Operator):
    """The set-valued normal cone of a set."""

    single_valued = False

    def __init__(self, set: Set) -> None:
        self.set = set

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        return self.set.project(v)

    def add_to(self, system: System, x: Unknowns) -> None:
        self.set.constrain(system, x)


class Subdifferential(Operator):
    """∂f. It has a single value, the gradient, if f is differentiable."""

    def __init__(self, function: Function) -> None:
        self.function, self.single_valued = function, function.differentiable

    def __call__(self, x: Vector) -> Vector:
        return self.function.subgradient(x) if self.single_valued else super().__call__(x)

    def affine_form(self, n: int) -> tuple[Matrix, Vector] | None:
        return remembered(self, "form", n, lambda: self.function.gradient_form(n))

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        # A negative step arises for a gradient in `decoupling-pseudo`. It is no prox.
        return self.function.prox(v, step) if step > 0 else ValuesOnly(self).resolve(v, step)

    def add_to(self, system: System, x: Unknowns) -> None:
        self.function.add_subdifferential(system, x)


class ValuesOnly(Operator):
    """An operator's values alone, without its closed forms."""

    def __init__(self, operator: Callable[[Vector], Vector]) -> None:
        self.operator = operator

    def __call__(self, x: Vector) -> Vector:
        return self.operator(x)


class Resolvent(Operator):
    """(I + step A)⁻¹."""

    def __init__(self, operator: Operator | Map, step: Any = 1) -> None:
        self.operator, self.step = as_operator(operator), number(step)
        self.affine = self.operator.affine

    def __call__(self, x: Vector) -> Vector:
        return self.operator.resolve(x, self.step)

    def affine_form(self, n: int) -> tuple[Matrix, Vector] | None:
        if self.affine or self.operator.affine_form(n):
            return remembered(self, "form", n, lambda: self._probe(n))
        return None

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        return v - step * self.operator.resolve(v / (1 + step), self.step / (1 + step))

    def decouple(self, v: Vector, r: Scalar) -> Vector:
        return self.operator.resolve(v, self.step / r)


class Projection(Resolvent):
    """The metric projection on a set."""

    def __init__(self, set: Set) -> None:
        super().__init__(NormalCone(set))
        self.set = set
        self.affine = isinstance(set, Whole | AffineSet | Subspace) or (
            isinstance(set, Slab) and set.is_flat
        )

    def __call__(self, x: Vector) -> Vector:
        return self.set.project(x)


class Prox(Resolvent):
    """The proximal map of step f."""

    def __init__(self, function: Function, step: Any = 1) -> None:
        super().__init__(Subdifferential(function), step)
        self.function = function


class SubgradientProjection(Operator):
    """x - f(x) g/‖g‖² where f(x) > 0, with g a subgradient. It fixes the other points."""

    def __init__(self, function: Function) -> None:
        self.function = function

    def __call__(self, x: Vector) -> Vector:
        value = self.function(x)
        if surely_nonnegative(-value):
            return x
        try:
            g = self.function.subgradient(x)
        except DomainError:
            g = self.function.subgradient_at_tip(x)
        if sq(g) == 0:
            if value <= 0:
                return x
            raise DomainError("f > 0 at a point with subgradient 0, so no point has f <= 0")
        return x - (maximum(value, number(0)) / sq(g)) * g


class Relaxation(Operator):
    """I + α(U - I)."""

    def __init__(self, operator: Operator | Map, alpha: Any) -> None:
        self.operator, self.alpha = as_operator(operator), number(alpha)
        self.affine = self.operator.affine

    def __call__(self, x: Vector) -> Vector:
        return x + self.alpha * (self.operator(x) - x)


class Combination(Operator):
    """An operator made of a list of others."""

    def __init__(self, operators: Sequence[Operator | Map]) -> None:
        self.operators = tuple(as_operator(member) for member in operators)
        self.affine = all(member.affine for member in self.operators)


class Composition(Combination):
    """The operators one after another, the first applied first."""

    def __call__(self, x: Vector) -> Vector:
        for member in self.operators:
            x = member(x)
        return x


class Mean(Combination):
    """A convex combination. The weights are equal by default."""

    def __init__(self, operators: Sequence[Operator | Map], weights: Any = None) -> None:
        super().__init__(operators)
        self.weights = convex_weights(weights, len(self.operators))

    def __call__(self, x: Vector) -> Vector:
        pairs = zip(self.weights, self.operators, strict=True)
        return total(weight * member(x) for weight, member in pairs)


def convex_weights(weights: Any, count: int) -> tuple[Scalar, ...]:
    return (number(1) / count,) * count if weights is None else tuple(map(number, weights))


class Blocks(Combination):
    """Each operator acts on its own block of entries. The blocks are equal by default."""

    def __init__(
        self, operators: Sequence[Operator | Map], sizes: Sequence[int] | None = None
    ) -> None:
        super().__init__(operators)
        self.sizes = None if sizes is None else tuple(sizes)
        self.single_valued = all(member.single_valued for member in self.operators)

    def block_sizes(self, n: int) -> Sequence[int]:
        return self.sizes or [n // len(self.operators)] * len(self.operators)

    def _each(self, v: Vector, act: Callable[[Operator, Vector], Vector]) -> Vector:
        blocks = zip(self.operators, current().split(v, self.block_sizes(len(v))), strict=True)
        return current().join([act(member, block) for member, block in blocks])

    def __call__(self, x: Vector) -> Vector:
        return self._each(x, lambda member, block: member(block))

    def affine_form(self, n: int) -> tuple[Matrix, Vector] | None:
        return remembered(self, "form", n, lambda: self._block_diagonal(n))

    def _block_diagonal(self, n: int) -> tuple[Matrix, Vector] | None:
        arithmetic, rows, offsets = current(), [], []
        for member, block in zip(
            self.operators, chunks(range(n), self.block_sizes(n)), strict=True
        ):
            if not (form := member.affine_form(len(block))):
                return None
            rows += [{block[j]: a for j, a in row.items()} for row in arithmetic.nonzeros(form[0])]
            offsets.append(form[1])
        return arithmetic.from_nonzeros(rows, n), arithmetic.join(offsets)

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        return self._each(v, lambda member, block: member.resolve(block, step))

    def decouple(self, v: Vector, r: Scalar) -> Vector:
        return self._each(v, lambda member, block: member.decouple(block, r))

    def add_to(self, system: System, x: Unknowns) -> None:
        for member, block in zip(self.operators, chunks(x, self.block_sizes(len(x))), strict=True):
            member.add_to(system, block)


class Cases(Operator):
    """One operator on a set, and another off it."""

    def __init__(self, set: Set, inside: Operator | Map, outside: Operator | Map) -> None:
        self.set, self.inside, self.outside = set, as_operator(inside), as_operator(outside)

    def __call__(self, x: Vector) -> Vector:
        return self.inside(x) if self.set.contains(x) else self.outside(x)
