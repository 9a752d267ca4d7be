"""A formula's tree, and its value in the arithmetic in scope."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import TypeAlias, TypeVar

from refimpl.arithmetic import Arithmetic, Scalar, current
from refimpl.errors import DomainError

ELEMENTARY = ("sqrt", "exp", "log", "sin", "cos", "tanh", "atan")
KINKED = ("abs", "min", "max", "sign")
COMPARISONS = ("<", "<=", "=", ">=", ">", "!=")

Path: TypeAlias = tuple[int, ...]  # which argument to take at each level, from the root down
Folded = TypeVar("Folded")


@dataclass(frozen=True)
class Formula:
    """A node: "number", "variable", "+", "*", "neg", "/", "^", or a function's name.

    Sums, products, minima and maxima take any number of arguments, so a long one is not deep.
    A claim or a step may also hold these:

    | kind                      | arguments     | `name`                            |
    | ------------------------- | ------------- | --------------------------------- |
    | one of COMPARISONS        | left, right   |                                   |
    | "and", "or"               | tests         | (a chain a < b < c is an "and")   |
    | "in"                      | v, or v and x | C of `v in C`, A of `v in A(x)`   |
    | "if"                      | test, a, b    |                                   |
    | "first"                   | test          | the counter, which it binds       |
    | "prox_f"                  | v, t          | K of `prox_f(v, t, K)`, or empty  |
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
        used = frozenset[str]().union(*(argument.variables for argument in self.arguments))
        return used - {self.name} if self.kind == "first" else used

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
        operands = [argument._evaluate(arithmetic, values) for argument in self.arguments]
        return operate(arithmetic, self.kind, operands)

    def fold(self, combine: Callable[[Formula, list[Folded]], Folded]) -> Folded:
        """Walk the tree from its leaves up: `combine(node, what its arguments gave)`."""
        return combine(self, [argument.fold(combine) for argument in self.arguments])

    def nodes(self, path: Path = ()) -> Iterator[tuple[Path, Formula]]:
        """Every node with its path, the root first."""
        yield path, self
        for i, argument in enumerate(self.arguments):
            yield from argument.nodes((*path, i))

    def with_arguments(self, arguments: Sequence[Formula]) -> Formula:
        return Formula(self.kind, tuple(arguments), self.value, self.name)

    def with_node(self, path: Path, node: Formula) -> Formula:
        """A copy with another node at this path."""
        if not path:
            return node
        arguments = list(self.arguments)
        arguments[path[0]] = arguments[path[0]].with_node(path[1:], node)
        return self.with_arguments(arguments)

    def substituted(self, formulas: Mapping[str, Formula]) -> Formula:
        """A copy with these formulas in place of their variables."""
        used = {name: formulas[name] for name in self.variables if name in formulas}
        if not used or self.kind == "variable":
            return used.get(self.name, self)
        if self.kind == "first" and any(self.name in new.variables for new in used.values()):
            counter = f"{self.name}_"  # the old name would capture a variable that comes in
            while counter in self.variables:
                counter += "_"
            test = self.arguments[0].renamed({self.name: counter})
            return Formula("first", (test,), name=counter).substituted(used)
        return self.with_arguments([argument.substituted(used) for argument in self.arguments])

    def renamed(self, names: Mapping[str, str]) -> Formula:
        return self.substituted({old: variable(new) for old, new in names.items()})


def operate(arithmetic: Arithmetic, kind: str, operands: Sequence[Scalar]) -> Scalar:
    """An arithmetic operation or a function of numbers, by its kind of node."""
    first, *rest = operands
    match kind:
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
    return arithmetic.elementary(kind, first)


def constant(value: Fraction | int) -> Formula:
    return Formula("number", value=Fraction(value))


def variable(name: str) -> Formula:
    return Formula("variable", name=name)


# No arithmetic and no analysis needs to know π or the tangent: they are written with the others.
PI = Formula("*", (constant(4), Formula("atan", (constant(1),))))


def tangent(angle: Formula) -> Formula:
    return Formula("/", (Formula("sin", (angle,)), Formula("cos", (angle,))))


def conjuncts(test: Formula) -> tuple[Formula, ...]:
    """The single comparisons and memberships that a chain asserts."""
    return test.arguments if test.kind == "and" else (test,)


def coordinates(letter: str, n: int) -> list[str]:
    """The names x1..xn."""
    return [f"{letter}{i + 1}" for i in range(n)]
