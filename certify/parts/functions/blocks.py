"""One function for each block of entries."""

from collections.abc import Iterator, Mapping
from typing import Any

from numpy.random import Generator

from certify.analysis import convexity
from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries
from certify.parts import keys
from certify.parts.description import blockwise_points, describe
from certify.parts.facts import Bound, Solutions, combined, joined
from certify.parts.functions.base import FunctionDescription, Kinks, Place
from certify.parts.functions.transforms import gradient_constant, has_global_prox, may_have_kinks
from certify.parts.keys import Members
from refimpl import parts
from refimpl.arithmetic import Matrix, Scalar, Vector, current, maximum
from refimpl.parts import Set
from refimpl.parts.sets.base import chunks


class BlockSum(FunctionDescription):
    name = "blocks"
    describes = parts.BlockSum
    keys = {"sizes": keys.SIZES, "functions": Members("function", "blocks")}
    part: parts.BlockSum
    is_entrywise = True

    def __init__(self, part: parts.BlockSum, n: int) -> None:
        super().__init__(part, n)
        self._sizes = part.subdifferential.block_sizes(n)
        self._each = [
            describe(f, size) for f, size in zip(part.functions, self._sizes, strict=True)
        ]
        self.is_finite = all(f.is_finite for f in self._each)
        self.is_piecewise_affine = all(f.is_piecewise_affine for f in self._each)
        self.is_closed = all(f.is_finite or f.is_closed for f in self._each)
        self.prox_is_global = all(map(has_global_prox, self._each))

    @classmethod
    def may_have_kinks(cls, arguments: Mapping[str, Any]) -> bool:
        return any(map(may_have_kinks, arguments["functions"]))

    def members(self) -> list[tuple[Any, int]]:
        return [(f.part, f.n) for f in self._each]

    def convex(self) -> str | None:
        reasons = [convexity.convex_function(f.part, f.n) for f in self._each]
        return joined(filter(None, reasons)) if all(reasons) else None

    def curvature_floor(self) -> Bound | None:
        floors = (f.curvature_floor() for f in self._each)
        return combined(floors, self._block_diagonal, "each block has its own curvature")

    def _block_diagonal(self, matrices: list[Matrix]) -> Matrix:
        pairs = zip(matrices, chunks(range(self.n), self._sizes), strict=True)
        rows = [
            {at[j]: a for j, a in row.items()} for M, at in pairs for row in current().nonzeros(M)
        ]
        return current().from_nonzeros(rows, self.n)

    def smoothness(self) -> Bound | None:
        bounds = (gradient_constant(f.part, f.n) for f in self._each)
        return combined(bounds, lambda values: maximum(*values), "blocks take the largest κ")

    def minimisers(self) -> Solutions | None:
        found = [own for f in self._each if (own := f.minimisers())]
        if len(found) < len(self._each):
            return None
        product = parts.Product([own.set for own in found], self._sizes)
        return Solutions(product, all(own.complete for own in found))

    def domain(self) -> list[Set] | None:
        domains = [own for f in self._each if (own := f.domain()) is not None]
        if len(domains) < len(self._each):
            return None
        sets = [parts.Intersection(own) if own else parts.Whole() for own in domains]
        return [parts.Product(sets, self._sizes)] if any(domains) else []

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        blocks = enumerate(zip(self._each, current().split(x, self._sizes), strict=True))
        return current().join([f.any_subgradient(v, kinks, (*place, i)) for i, (f, v) in blocks])

    def _blocks(self, x: Entries) -> Iterator[tuple[FunctionDescription, Entries]]:
        places = chunks(range(self.n), self._sizes)
        return zip(self._each, ([x[i] for i in block] for block in places), strict=True)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        return expressions.total(f.value(block, guards) for f, block in self._blocks(x))

    def gradient(self, x: Entries, guards: list[Guard]) -> Entries:
        return [slope for f, block in self._blocks(x) for slope in f.gradient(block, guards)]

    def prox(self, x: Entries, step: Scalar) -> Entries:
        return [entry for f, block in self._blocks(x) for entry in f.prox(block, step)]

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return blockwise_points(self.members(), random, step)
