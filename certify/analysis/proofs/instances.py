"""A problem in coordinates, and the values that a derivation's numbers and vectors take on it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from certify.checker.algebra import Atom, Letter, Vector
from certify.checker.derivation import Derivation
from certify.checker.world import World


@dataclass
class Instance:
    """The tables of a problem file. Numbers are fractions."""

    parts: dict[str, Any]
    points: dict[str, Any]  # by names such as x0 and x_star
    step: int
    values: dict[str, Fraction] = field(default_factory=dict)  # of the parameters that were free


def inner_product(world: World, variable: str) -> tuple[Atom, Atom] | None:
    """The atoms, if the variable is their inner product."""
    if not (found := re.fullmatch(r"<(\d+), (.*?)(\d+)>", variable)):
        return None
    word = tuple(world.letters[name] for name in found[2].split())
    return Atom(int(found[1])), Atom(int(found[3]), word)


def levels(world: World) -> dict[str, tuple[str, Vector]]:
    """The function and the point, for each variable that is a function's value."""
    return {
        next(iter(sample.level.value.variables)): (name, sample.point.value)
        for name, part in world.parts.items()
        for sample in part.samples
        if sample.level
    }


class Coordinates:
    """Arrays for the free vectors, whose last two axes are the coordinate and a column."""

    def __init__(self, vectors: Any, matrices: Mapping[str, Any], zero: Any) -> None:
        self.vectors, self.matrices, self.zero = vectors, matrices, zero
        self.convert = Fraction if zero.dtype == object else float

    def matrix(self, letter: Letter) -> Any:
        if letter.name in self.matrices:
            return self.matrices[letter.name]
        return np.swapaxes(self.matrices[letter.transpose], -1, -2)

    def atom(self, atom: Atom) -> Any:
        value = self.vectors[atom.serial]
        for letter in reversed(atom.word):
            value = self.matrix(letter) @ value
        return value

    def vector(self, v: Vector) -> Any:
        terms = (self.atom(atom) * self.convert(a.constant) for atom, a in v.terms.items())  # type: ignore[arg-type]
        return sum(terms, self.zero)


def given_points(derivation: Derivation, starred: Iterable[str]) -> dict[str, Any]:
    """The start and the solution, as formal numbers and vectors."""
    theorem = derivation.theorem
    names = [f"{entry}0" for entry in theorem.state if entry not in theorem.start]
    return {name: derivation.common.name(name).value for name in [*names, *starred]}


def subspace_table(diagonal: Iterable[int]) -> dict[str, Any]:
    """The span of some coordinate axes."""
    flags = list(diagonal)
    axes = [[int(i == j) for j in range(len(flags))] for i, flag in enumerate(flags) if flag]
    return {"type": "span", "vectors": axes or [[0] * len(flags)]}
