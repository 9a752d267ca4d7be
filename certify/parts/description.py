"""The base class of descriptions, and the way from a part or a type's name to its description."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from pkgutil import walk_packages
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np

from certify.engine.problem import Recipe

if TYPE_CHECKING:
    from numpy.random import Generator

    from certify.formats.values import Value
    from certify.parts.bifunctions import BifunctionDescription
    from certify.parts.facts import Entrywise, Impostor
    from certify.parts.functions.base import FunctionDescription
    from certify.parts.keys import Arguments, Key, Members
    from certify.parts.operators.base import OperatorDescription
    from certify.parts.sampling import Sampler
    from certify.parts.sets.base import SetDescription
    from refimpl.arithmetic import Vector
    from refimpl.parts import Bifunction, Function, Operator, Set

_BY_CLASS: dict[type, type[Description]] = {}
_BY_NAME: dict[str, dict[str, type[Description]]] = {}


class Description:
    """What is known of one part in dimension n. The class itself says how a file states the part.

    To define a subclass in this folder is to register it.
    """

    kind: ClassVar[str]  # "set", "function", "operator", "subspace", "bifunction" or "control"
    describes: ClassVar[type]  # the class in refimpl.parts, whose arguments are the keys
    name: ClassVar[str] = ""  # the `type` in a file, if a file can state it
    keys: ClassVar[Mapping[str, Key | Members]] = {}  # in the order in which they are read
    # It acts on each entry by itself, apart from what its `members` do. So do blocks and sums.
    is_entrywise: ClassVar[bool] = False
    may_be_set_valued: ClassVar[bool] = False
    is_iterative: ClassVar[bool] = False  # its projection or prox is usually found by iteration

    def __init_subclass__(cls) -> None:
        if "describes" in vars(cls):
            _BY_CLASS[cls.describes] = cls
        if "name" in vars(cls):
            _BY_NAME.setdefault(cls.kind, {})[cls.name] = cls

    def __init__(self, part: Any, n: int) -> None:
        self.part, self.n = part, n

    # In a file

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        """Refuse values that are each valid but do not fit together, with `table.fail`."""

    @classmethod
    def recipe(cls, arguments: Arguments) -> Recipe:
        return Recipe(cls.describes, arguments)

    @classmethod
    def dimension(cls, table: Mapping[str, Any]) -> int | None:
        """The dimension that a table implies, if no vector or matrix in it does.

        The table has not been validated, so its values may be anything.
        """
        return None

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any] | None:
        """The keys of a random valid table, or None if there is none in this dimension."""
        table: dict[str, Any] = {}
        for name, key in cls.keys.items():
            if key.required or random.random() < 0.7:
                table[name] = key.sample(random, n, table)
        return table

    # In floats, for pictures and for testing other people's code

    def members(self) -> list[tuple[Any, int]]:
        """The parts of which it is made, each with its dimension."""
        return []

    def entrywise(self) -> Entrywise | None:
        """If it is a weighted l1 norm or a box, or the indicator or normal cone of a box."""
        return None

    def shapes(self) -> Iterator[Set]:
        """The sets that a picture of the problem shows for it."""
        for member, size in self.members():
            if size == self.n:
                yield from describe(member, size).shapes()

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """Inputs at which its projection, prox or value changes branch: ties, faces, an axis."""
        for member, size in self.members():
            if size == self.n:
                yield from describe(member, size).special_points(random, step)

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        """The usual wrong versions, other than a wrong sign or value of one key."""
        yield from ()


@cache
def catalogue() -> dict[str, dict[str, type[Description]]]:
    """The descriptions of the parts that a file can state, by kind and then by name."""
    package = import_module("certify.parts")
    for module in walk_packages(package.__path__, "certify.parts."):
        import_module(module.name)
    return {kind: dict(sorted(named.items())) for kind, named in sorted(_BY_NAME.items())}


def description_of(part_class: Any) -> Any:
    """The description of a class of parts, or else of its nearest base class."""
    catalogue()
    return next((_BY_CLASS[base] for base in part_class.__mro__ if base in _BY_CLASS), Description)


@overload
def describe(part: Set, n: int) -> SetDescription: ...
@overload
def describe(part: Function, n: int) -> FunctionDescription: ...
@overload
def describe(part: Operator, n: int) -> OperatorDescription: ...
@overload
def describe(part: Bifunction, n: int) -> BifunctionDescription: ...
@overload
def describe(part: object, n: int) -> Description: ...
def describe(part: object, n: int) -> Description:
    """What is known of a part in dimension n, in the arithmetic in which it was built."""
    return description_of(type(part))(part, n)


def blockwise_points(
    members: list[tuple[Any, int]], random: Generator, step: float
) -> Iterator[Vector]:
    """Vectors whose every block is at a special point of its own part, if that has any."""
    each = [
        list(describe(member, size).special_points(random, step)) or [random.normal(size=size)]
        for member, size in members
    ]
    for turn in range(max(map(len, each))):
        yield np.concatenate([points[turn % len(points)] for points in each])
