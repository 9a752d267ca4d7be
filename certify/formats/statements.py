"""A claim of the user's own, once it is read: its relations at a step."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise
from operator import add, mul
from typing import Any, NamedTuple

from certify.engine.algorithm import Algorithm
from certify.engine.claim import Relation, because, same
from certify.engine.context import Context
from certify.formats.notation import SCALAR, VECTOR, Quantity, written
from certify.formats.values import Value
from refimpl.arithmetic import norm, number, sq, surely_nonnegative
from refimpl.errors import DomainError
from refimpl.formulas import Formula
from refimpl.formulas.tree import variable

_RELATIONS: dict[str, Any] = {"≥": ">=", "≤": ">=", ">": ">", "<": ">", "=": "="}


class Function(NamedTuple):
    """A function of vectors. `size` gives the length that its arguments must have, if it is set."""

    arity: int
    result: str
    apply: Callable[..., Any]
    size: Callable[[Context], int] | None = None


def functions_of(algorithm: Algorithm) -> dict[str, Function]:
    functions = {
        "sq": Function(1, SCALAR, lambda c, v: sq(v)),
        "norm": Function(1, SCALAR, lambda c, v: norm(v)),
        "dot": Function(2, SCALAR, lambda c, a, b: a @ b),
    }
    for key, declared in algorithm.parts.items():
        functions |= _part_functions(key, *declared.partition(":")[::2])
    return functions


def _part_functions(key: str, kind: str, space: str) -> dict[str, Function]:
    def part(c: Context) -> Any:
        return getattr(c.m, key)

    def size(c: Context) -> int:
        return c.n if not space else len(c.state[1]) if len(c.state) == 2 else c.m.A.shape[0]

    if kind == "matrix":
        return {
            key: Function(1, VECTOR, lambda c, v: part(c) @ v, size),
            f"{key}t": Function(1, VECTOR, lambda c, v: part(c).T @ v, lambda c: part(c).shape[0]),
        }
    if kind in ("set", "subspace"):
        name = f"P_{key}" if kind == "set" else "P"
        return {name: Function(1, VECTOR, lambda c, v: part(c).project(v), size)}
    if kind == "bifunction":
        return {key: Function(2, SCALAR, lambda c, a, b: part(c)(a, b), size)}
    if kind in ("operator", "monotone"):
        return {key: Function(1, VECTOR, lambda c, v: part(c)(v), size)}
    return {}


class _Side(NamedTuple):
    formula: Formula
    text: str
    value: Any


@dataclass(frozen=True)
class Statement:
    """A chain of comparisons: `signs[i]` stands between `sides[i]` and `sides[i + 1]`."""

    place: Value
    sides: list[Formula]
    signs: list[str]
    abbreviations: dict[str, Formula]
    quantities: dict[str, Quantity]
    functions: dict[str, Function]
    kinds: dict[str, str]  # of the quantities and the abbreviations, as are the symbols
    symbols: dict[str, str]

    @property
    def text(self) -> str:
        first, *others = (written(side, self.symbols) for side in self.sides)
        links = (f" {sign} {text}" for sign, text in zip(self.signs, others, strict=True))
        return first + "".join(links) + self._where

    @property
    def _where(self) -> str:
        meanings = ", ".join(
            f"{self.symbols[name]} = {written(formula, self.symbols)}"
            for name, formula in self.abbreviations.items()
        )
        return f", where {meanings}" if meanings else ""

    def _is_vector(self, node: Formula) -> bool:
        if node.kind == "variable":
            return self.kinds[node.name] == VECTOR
        if node.kind in self.functions:
            return self.functions[node.kind].result == VECTOR
        return any(map(self._is_vector, node.arguments))

    def relations(self, c: Context) -> Iterator[Relation]:
        known: dict[str, Any] = {}
        for name, formula in self.abbreviations.items():
            known[name] = self._value(c, known, formula)
        evaluate = partial(self._value, c, known)
        sides = (_Side(side, written(side, self.symbols), evaluate(side)) for side in self.sides)
        for sign, pair in zip(self.signs, pairwise(sides), strict=True):
            larger, smaller = pair[::-1] if sign in "≤<" else pair
            kind = _RELATIONS[sign]
            text = f"{larger.text} {kind.replace('>=', '≥')} {smaller.text}{self._where}"
            if self._is_vector(larger.formula):
                self._require_one_size(larger.formula, [larger.value, smaller.value])
                yield same(text, larger.value, smaller.value)
            else:
                tie = _tie(kind, larger.formula, smaller.formula, evaluate)
                yield Relation(text, larger.value, smaller.value, kind, known=tie)

    def _value(self, c: Context, known: dict[str, Any], node: Formula) -> Any:
        if node.kind == "number":
            return number(node.value)
        if node.kind == "variable":
            return known[node.name] if node.name in known else self.quantities[node.name].value(c)
        values = [self._value(c, known, argument) for argument in node.arguments]
        if function := self.functions.get(node.kind):
            self._require_one_size(node, values, function.size and function.size(c))
            return function.apply(c, *values)
        if node.kind == "+":
            if self._is_vector(node):
                self._require_one_size(node, values)
            return reduce(add, values)
        if node.kind == "*":  # numbers scale a vector from the left
            vectors = list(map(self._is_vector, node.arguments))
            if any(vectors):
                values.append(values.pop(vectors.index(True)))
            return reduce(mul, values)
        names = [str(i) for i in range(len(values))]
        try:
            operation = Formula(node.kind, tuple(map(variable, names)))
            return operation(dict(zip(names, values, strict=True)))
        except DomainError as error:
            raise DomainError(f"at step {c.k}, {error}") from None

    def _require_one_size(self, node: Formula, vectors: list[Any], size: int | None = None) -> None:
        """The sizes of a step's points are first known when a step is taken."""
        sizes = sorted({*map(len, vectors), size or len(vectors[0])})
        if len(sizes) > 1:
            self.place.fail(
                f"a vector of {sizes[0]} entries meets one of {sizes[1]}; keep each to its own "
                f"space (in {written(node, self.symbols)[:80]})"
            )


def _tie(kind: str, left: Formula, right: Formula, evaluate: Callable[[Formula], Any]) -> Any:
    """What settles sides that enclosures cannot tell apart."""
    if kind != ">" and left == right:
        return because("the two sides are the same")
    if kind == ">" or not left.kind == right.kind == "norm":
        return None

    def by_squares() -> str | None:
        gap = sq(evaluate(left.arguments[0])) - sq(evaluate(right.arguments[0]))
        holds = surely_nonnegative(gap) and (kind != "=" or surely_nonnegative(-gap))
        return "the squares compare in the same way" if holds else None

    return by_squares
