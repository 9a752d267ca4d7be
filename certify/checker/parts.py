"""A part of which only the calls are known, and the inequalities between them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from . import assumptions
from .algebra import Number, Vector
from .syntax import Tree, comparisons, names_in


class Term(NamedTuple):
    """A number or a vector, with a formula for it. Only the value decides anything."""

    value: Any
    tree: Tree


class Sample(NamedTuple):
    point: Term
    value: Term | None  # None where a function was evaluated, and may have no subgradient
    level: Term | None  # a function's value


def same(a: Number | Vector, b: Number | Vector) -> bool:
    return type(a) is type(b) and not a - b  # type: ignore[operator]


class Part:
    def __init__(self, name: str, kind: str, assumed: dict[str, Tree | None]) -> None:
        self.name, self.kind, self.assumed = name, kind, assumed
        self.samples: list[Sample] = []

    def has(self, property: str) -> bool:
        return property in assumptions.properties(self.assumed)

    def at(self, point: Vector) -> list[Sample]:
        return [sample for sample in self.samples if same(sample.point.value, point)]

    def holds(self, point: Vector, value: Vector) -> bool:
        """Whether this is a sample. The normal 0 is one at every point of a set."""
        found = [sample.value.value for sample in self.at(point) if sample.value]
        return any(same(value, other) or (self.kind == "set" and not value) for other in found)

    def pairs(self) -> Iterator[tuple[str, Tree, dict[str, Term], tuple[int, int]]]:
        """Each property, its formula, what the formula's names stand for, and the two samples."""
        for property, text in assumptions.two_point_inequalities(self.kind, self.assumed).items():
            (formula,) = comparisons(text)
            needed = names_in(formula) & {"Ua", "Ub"}
            for i, a in enumerate(self.samples):
                for j, b in enumerate(self.samples):
                    if i == j or (i < j and property in assumptions.OPERATORS):
                        continue
                    if property in assumptions.TOWARDS_FIXED_POINTS and not _is_fixed(b):
                        continue
                    names = ("a", "Ua", "fa", "b", "Ub", "fb")
                    terms = {name: t for name, t in zip(names, a + b, strict=True) if t}
                    if needed <= set(terms):
                        yield property, formula, terms, (i, j)


def _is_fixed(sample: Sample) -> bool:
    return sample.value is not None and same(sample.point.value, sample.value.value)
