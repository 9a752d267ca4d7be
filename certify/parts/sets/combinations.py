"""Intersections and products of sets."""

from collections.abc import Iterator
from typing import Any

from numpy.random import Generator

from certify.analysis import polyhedra
from certify.analysis.definiteness import embed
from certify.parts import keys
from certify.parts.description import blockwise_points, describe
from certify.parts.facts import Face, Faces
from certify.parts.keys import Members
from certify.parts.sets.base import SetDescription
from refimpl import parts
from refimpl.arithmetic import Vector
from refimpl.parts import Set
from refimpl.parts.sets import chunks


class Intersection(SetDescription):
    name = "intersection"
    describes = parts.Intersection
    keys = {"sets": Members("set", "list")}
    part: parts.Intersection
    is_entrywise = True
    is_iterative = True

    def members(self) -> list[tuple[Any, int]]:
        return [(member, self.n) for member in self.part.sets]

    def intersected(self) -> list[Set]:
        return list(self.part.sets)

    def _each(self) -> list[SetDescription]:
        return [describe(member, self.n) for member in self.part.sets]

    def faces(self) -> Faces:
        each = [member.faces() for member in self._each()]
        return Faces([f for own in each for f in own.found], all(own.complete for own in each))

    def lies_below(self, face: Face) -> bool:
        curved = () if self.part.polyhedral else self._each()
        return any(member.lies_below(face) for member in curved) or super().lies_below(face)

    def includes(self, inner: Set) -> bool:
        return all(polyhedra.is_subset(inner, member, self.n) for member in self.part.sets)

    def pieces(self) -> Iterator[tuple[Set, range]]:
        for member in self._each():
            yield from member.pieces()


class Product(SetDescription):
    name = "product"
    describes = parts.Product
    keys = {"sizes": keys.SIZES, "sets": Members("set", "blocks")}
    part: parts.Product
    is_entrywise = True

    def members(self) -> list[tuple[Any, int]]:
        return list(zip(self.part.sets, self.part.sizes, strict=True))

    def _each(self) -> list[tuple[SetDescription, Any]]:
        places = zip(self.part.sets, chunks(range(self.n), self.part.sizes), strict=True)
        return [(describe(member, len(place)), place) for member, place in places]

    def faces(self) -> Faces:
        each = [(member.faces(), list(place)) for member, place in self._each()]
        found = [Face(embed(a, place, self.n), b) for own, place in each for a, b in own.found]
        return Faces(found, all(own.complete for own, _ in each))

    def pieces(self) -> Iterator[tuple[Set, range]]:
        for member, place in self._each():
            for piece, own in member.pieces():
                yield piece, place[own.start : own.stop]

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return blockwise_points(self.members(), random, step)
