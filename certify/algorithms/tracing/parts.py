"""Parts that answer a call with the formula of that call."""

from collections.abc import Sequence
from typing import Any

from certify.algorithms.tracing.values import (
    NeedsCoordinates,
    TracedMatrix,
    TracedNumber,
    number_call,
    tree_of,
    vector_call,
)
from refimpl.arithmetic import Scalar, Vector
from refimpl.parts.bifunctions import Bifunction
from refimpl.parts.controls import Control, Plan
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Set
from refimpl.parts.subspaces import Subspace

Strings = tuple[tuple[int, ...], ...]


class _Named:
    def __init__(self, name: str) -> None:
        self.name = name


class AnyOperator(_Named, Operator):
    def __call__(self, x: Vector) -> Vector:
        return vector_call(self.name, x)

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        is_negative = tree_of(step)[:2] == ("/", tree_of(-1))
        return vector_call(f"{'solve' if is_negative else 'J'}_{self.name}", v, step)

    def decouple(self, v: Vector, r: Scalar) -> Vector:
        return vector_call(f"decouple_{self.name}", v, r)


class AnySet(_Named, Set):
    def project(self, v: Vector) -> Vector:
        return vector_call(f"P_{self.name}", v)

    def violation(self, v: Vector) -> Scalar:
        raise NeedsCoordinates


class AnySubspace(_Named, Subspace):
    def project(self, v: Vector) -> Vector:
        return vector_call(f"P_{self.name}", v)

    def violation(self, v: Vector) -> Scalar:
        raise NeedsCoordinates


class AnyBifunction(_Named, Bifunction):
    def __call__(self, x: Vector, y: Vector) -> Scalar:
        return number_call(self.name, x, y)

    def subgradient(self, x: Vector, y: Vector) -> Vector:
        return vector_call("subgradient", x, y)

    def prox(self, u: Vector, x: Vector, step: Scalar, C: Set) -> Vector:
        return vector_call("minimiser", u, x, step)


class AnyWeights(Control):
    """These strings, with any weights that add up to 1."""

    def __init__(self, strings: Strings) -> None:
        self.strings, self.names = strings, [f"omega_{j + 1}" for j in range(1, len(strings))]
        others = [TracedNumber(("name", name)) for name in self.names]
        first: Any = 1
        for weight in others:
            first = first - weight
        self.weights = (first, *others)

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        return Plan(self.strings, self.weights)


OF_KIND = {
    "operator": AnyOperator,
    "monotone": AnyOperator,
    "set": AnySet,
    "subspace": AnySubspace,
    "bifunction": AnyBifunction,
    "matrix": TracedMatrix,
}
