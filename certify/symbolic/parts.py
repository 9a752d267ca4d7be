"""Parts of which nothing is known, except that equal arguments give equal values."""

from collections.abc import Sequence

from certify.symbolic.algebra import FormalVector, formal
from refimpl.arithmetic import Scalar, Vector, number
from refimpl.parts.bifunctions import Bifunction
from refimpl.parts.controls import Control, Plan
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Set
from refimpl.parts.subspaces import Subspace


class AnyOperator(Operator):
    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, x: Vector) -> Vector:
        return formal().free(self.name, x)

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        return formal().free(self.name, "resolve", v, step)

    def decouple(self, v: Vector, r: Scalar) -> Vector:
        return formal().free(self.name, "decouple", v, r)


class AnySet(Set):
    def __init__(self, name: str) -> None:
        self.name = name

    def project(self, v: Vector) -> Vector:
        return formal().free(self.name, v)

    def violation(self, v: Vector) -> Scalar:
        return formal().unknown(self.name, v)


class AnySubspace(Subspace):
    def __init__(self, name: str) -> None:
        self.name = name

    def project(self, v: Vector) -> Vector:
        if any(atom.word for atom in v.terms):
            raise NotImplementedError("a formal matrix does not keep L and L⊥ apart")
        return FormalVector((atom, weight) for atom, weight in v.terms.items() if atom.side == "L")


class AnyBifunction(Bifunction):
    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, x: Vector, y: Vector) -> Scalar:
        return formal().unknown(self.name, x, y)

    def subgradient(self, x: Vector, y: Vector) -> Vector:
        return formal().free(self.name, "subgradient", x, y)

    def prox(self, u: Vector, x: Vector, step: Scalar, C: Set) -> Vector:
        return formal().free(self.name, "prox", u, x, step)


class AnyWeights(Control):
    """These strings, with any weights that add up to 1."""

    def __init__(self, strings: tuple[tuple[int, ...], ...]) -> None:
        self.strings = strings

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        others = [formal().unknown("weight", str(j)) for j in range(1, len(self.strings))]
        return Plan(self.strings, (1 - sum(others, number(0)), *others))
