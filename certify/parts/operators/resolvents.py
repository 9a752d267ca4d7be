"""Resolvents, and the usual ones: projections, proximal maps, and those of bifunctions."""

from collections.abc import Iterator
from typing import Any, ClassVar

from numpy.random import Generator

from certify.parts import keys
from certify.parts.keys import Members, optional
from certify.parts.operators.base import OperatorDescription
from refimpl import parts
from refimpl.arithmetic import Vector

STEP = optional(keys.POSITIVE)


class Resolvent(OperatorDescription):
    name = "resolvent"
    describes: ClassVar[type] = parts.Resolvent
    keys = {"operator": Members("operator"), "step": STEP}
    part: parts.Resolvent

    def members(self) -> list[tuple[Any, int]]:
        return [(self.part.operator, self.n)]

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        return super().special_points(random, self.part.step)


class Projection(Resolvent):
    name = "projection"
    describes = parts.Projection
    keys = {"set": keys.SET}
    part: parts.Projection


class Prox(Resolvent):
    name = "prox"
    describes = parts.Prox
    keys = {"function": keys.FUNCTION, "step": STEP}


class EquilibriumResolvent(Resolvent):
    name = "equilibrium-resolvent"
    describes = parts.EquilibriumResolvent
    keys = {"f": Members("bifunction"), "C": keys.SET, "step": STEP}
    is_iterative = True
