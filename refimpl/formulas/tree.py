"""A formula's tree, and its value in the arithmetic in scope."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce

from refimpl.arithmetic import Arithmetic, Scalar, current
from refimpl.errors import DomainError

ELEMENTARY = ("sqrt", "exp", "log", "sin", "cos", "tanh", "atan")
KINKED = ("abs", "min", "max", "sign")


@dataclass(frozen=True)
class Formula:
    """A node: "number", "variable", "+", "*", "neg", "/", "^", or a function's name.

    Sums, products, minima and maxima take any number of arguments, so a long one is not deep.
    """

    kind: str
    arguments: tuple[Formula, ...] = ()
    value: Fraction = Fraction(0)
    name: str = ""

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Formula, (self.kind, self.arguments, self.value, self.name)  # hashes do not travel

    @cached_property
    def _hash(self) -> int:
        return hash((self.kind, self.arguments, self.value, self.name))

    @cached_property
    def variables(self) -> frozenset[str]:
        if self.kind == "variable":
            return frozenset([self.name])
        return frozenset().union(*(argument.variables for argument in self.arguments))

    @cached_property
    def kinds(self) -> frozenset[str]:
        """Every kind of node in the tree."""
        return frozenset([self.kind]).union(*(argument.kinds for argument in self.arguments))

    def __call__(self, values: Mapping[str, Scalar] | None = None) -> Scalar:
        try:
            return self._evaluate(current(), values or {})
        except ZeroDivisionError:
            raise DomainError("a formula divides by zero") from None

    def _evaluate(self, arithmetic: Arithmetic, values: Mapping[str, Scalar]) -> Scalar:
        if self.kind == "number":
            return arithmetic.number(self.value)
        if self.kind == "variable":
            return values[self.name]
        first, *rest = [argument._evaluate(arithmetic, values) for argument in self.arguments]
        match self.kind:
            case "+":
                return sum(rest, first)
            case "*":
                return reduce(lambda a, b: a * b, rest, first)
            case "neg":
                return -first
            case "/":
                return first / rest[0]
            case "^":
                return arithmetic.power(first, rest[0])
            case "abs":
                return abs(first)
            case "sign":
                return arithmetic.sign(first)
            case "max":
                return reduce(arithmetic.maximum, rest, first)
            case "min":
                return -reduce(arithmetic.maximum, [-value for value in rest], -first)
        return arithmetic.elementary(self.kind, first)

    def renamed(self, names: Mapping[str, str]) -> Formula:
        if self.kind == "variable":
            return variable(names.get(self.name, self.name))
        return Formula(self.kind, tuple(a.renamed(names) for a in self.arguments), self.value)


def constant(value: Fraction | int) -> Formula:
    return Formula("number", value=Fraction(value))


def variable(name: str) -> Formula:
    return Formula("variable", name=name)


def coordinates(letter: str, n: int) -> list[str]:
    """The names x1..xn."""
    return [f"{letter}{i + 1}" for i in range(n)]
