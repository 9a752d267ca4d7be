"""Operators made of others: relaxations, compositions, means and blocks."""

from collections.abc import Callable, Sequence
from typing import Any

from refimpl.arithmetic import (
    Map,
    Matrix,
    Scalar,
    Vector,
    current,
    number,
    total,
)
from refimpl.parts.memo import remembered
from refimpl.parts.operators.base import Operator, as_operator
from refimpl.parts.sets.base import chunks
from refimpl.solvers.system import System, Unknowns


class Relaxation(Operator):
    """x ↦ x + α(Ux - x), for the operator U.

    With α = 2 it is the reflection 2U - I.
    """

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
    """x ↦ Uₘ(...U₂(U₁x)), for the operators [U₁, ..., Uₘ]: the first is applied first."""

    def __call__(self, x: Vector) -> Vector:
        for member in self.operators:
            x = member(x)
        return x


class Mean(Combination):
    """x ↦ Σ w_i U_i x, for weights w_i >= 0 that add up to 1. They are equal by default."""

    def __init__(self, operators: Sequence[Operator | Map], weights: Any = None) -> None:
        super().__init__(operators)
        self.weights = convex_weights(weights, len(self.operators))

    def __call__(self, x: Vector) -> Vector:
        pairs = zip(self.weights, self.operators, strict=True)
        return total(weight * member(x) for weight, member in pairs)


def convex_weights(weights: Any, count: int) -> tuple[Scalar, ...]:
    return (number(1) / count,) * count if weights is None else tuple(map(number, weights))


class Blocks(Combination):
    """(x₁, ..., xₘ) ↦ (U₁x₁, ..., Uₘxₘ): each operator acts on its own block of entries.

    `sizes` has the length of each block; they are equal by default. The operators may be set-
    valued, and the resolvent is taken block by block.
    """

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
