"""The sorted l1 norm."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from certify.parts import keys, weights
from certify.parts.facts import Impostor, Solutions
from certify.parts.functions.base import (
    BUILT_IN,
    FunctionDescription,
    Kinks,
    Place,
    minimisers_of_norm,
)
from certify.parts.keys import Arguments, Key, Value
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector, current, entries, maximum, number, vector


def _read_weights(value: Value, n: int, _: Arguments) -> list[Any]:
    found = weights.read_each(value, n)
    if any(keys.is_above(later, earlier) for earlier, later in pairwise(found)):
        value.exclude(
            "list the weights from the largest to the smallest; if they rise, f is not convex"
        )
    return found


class _Unpooled(parts.SortedL1):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        return current().shrink(v, step * current().lengths([self.subgradient(v)]))


class _LeftSorted(parts.SortedL1):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        sizes = current().descending(current().lengths([super().prox(v, step)]))
        return vector([current().sign(a) * size for a, size in zip(entries(v), sizes, strict=True)])


class SortedL1(FunctionDescription):
    name = "sorted-l1"
    describes = parts.SortedL1
    keys = {
        "weights": Key(
            _read_weights, keys.named("vector"), lambda r, n, _: sorted(r.vector(n, 0))[::-1]
        )
    }
    part: parts.SortedL1
    is_finite = True

    @classmethod
    def dimension(cls, table: Mapping[str, Any]) -> int | None:
        return weights.count(table.get("weights"))

    def convex(self) -> str:
        return BUILT_IN

    def minimisers(self) -> Solutions:
        return minimisers_of_norm(entries(self.part.weights)[0], self.n)

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        """It is known only where no two sizes tie, and none is 0."""
        sizes = [*current().descending(current().lengths([x])), number(0)]
        if any(kinks.is_tie(a - b, (*place, i)) for i, (a, b) in enumerate(pairwise(sizes))):
            raise kinks.unknown(place)
        return self.part.subgradient(x)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """Equal sizes, sizes that the weights make equal or reverse, and sizes at the weights."""
        reach = step * np.asarray(self.part.weights)
        top = maximum(reach[0], step)
        for sizes in (
            0 * reach + 2 * top,
            0 * reach + reach.mean(),
            reach,
            reach + top,
            reach / 2 + top,
        ):
            yield random.permutation(sizes) * random.choice([-1, 1], self.n)

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The sorted entries are shrunk, but those that then cross are not averaged."
        yield Impostor("no-pooling", words, _Unpooled, arguments)
        words = "The entries are sorted by size, and not put back in their places."
        yield Impostor("left-sorted", words, _LeftSorted, arguments)
