"""Operators made of others: relaxations, compositions, means and blocks."""

from collections.abc import Iterator, Mapping
from typing import Any

from numpy.random import Generator

from certify.parts import keys
from certify.parts.description import blockwise_points, description_of
from certify.parts.facts import Impostor
from certify.parts.keys import Members
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.arithmetic import Vector, surely_zero


class Relaxation(OperatorDescription):
    name = "relaxation"
    describes = parts.Relaxation
    keys = {"operator": keys.OPERATOR, "alpha": keys.NUMBER}
    part: parts.Relaxation

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.operator, self.n)]


class Composition(OperatorDescription):
    name = "composition"
    describes = parts.Composition
    keys = {"operators": keys.OPERATORS}
    part: parts.Composition

    def members(self) -> list[tuple[Any, int]]:
        return [(member, self.n) for member in self.part.operators]

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "A composition is reversed: its last operator is applied first."
        backwards = {"operators": arguments["operators"][::-1]}
        yield Impostor("reversed-string", words, parts.Composition, backwards)


class Mean(OperatorDescription):
    name = "mean"
    describes = parts.Mean
    keys = {"operators": keys.OPERATORS, "weights": keys.convex_weights("operators")}
    part: parts.Mean

    def members(self) -> list[tuple[Any, int]]:
        pairs = zip(self.part.operators, self.part.weights, strict=True)
        return [(member, self.n) for member, weight in pairs if not surely_zero(weight)]

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "The operators are added up: a sum in place of their mean."
        ones = [1] * len(arguments["operators"])
        yield Impostor("sum-for-mean", words, parts.Mean, {**arguments, "weights": ones})


class Blocks(OperatorDescription):
    name = "blocks"
    describes = parts.Blocks
    keys = {"sizes": keys.SIZES, "operators": Members("operator", "blocks")}
    part: parts.Blocks

    @classmethod
    def is_single_valued(cls, arguments: Mapping[str, Any]) -> bool:
        members = arguments["operators"]
        return all(description_of(m.build).is_single_valued(m.arguments) for m in members)

    def members(self) -> list[tuple[Any, int]]:
        return list(zip(self.part.operators, self.part.block_sizes(self.n), strict=True))

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return blockwise_points(self.members(), random, step)
