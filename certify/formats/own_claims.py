"""Claims that a problem file states for itself, as formulas in the step's points."""

import re
from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import pairwise
from operator import add, mul
from typing import Any, NamedTuple, NoReturn

from certify.engine.algorithm import Algorithm
from certify.engine.claim import CONCLUSION, Claim, Relation, because, same
from certify.engine.context import Context
from certify.formats.notation import SCALAR, VECTOR, in_ascii, quantities, symbol, written
from certify.formats.values import Value
from refimpl.arithmetic import norm, number, sq, surely_nonnegative
from refimpl.errors import DomainError
from refimpl.formulas import Formula, FormulaError, parse
from refimpl.formulas.tree import constant, variable

SOURCE = "own"
MAX_CLAIMS = 100
MAX_SIZE = 5_000  # symbols in a formula once its abbreviations are written out
_SIGNS = {">=": "≥", "<=": "≤", "==": "=", "≥": "≥", "≤": "≤", ">": ">", "<": "<", "=": "="}
_KINDS: dict[str, Any] = {"≥": ">=", "≤": ">=", ">": ">", "<": ">", "=": "="}


class _Function(NamedTuple):
    """A function of vectors. `size` gives the length that its arguments must have, if it is set."""

    arity: int
    result: str
    apply: Callable[..., Any]
    size: Callable[[Context], int] | None = None


def read_own_claims(value: Value, algorithm: Algorithm) -> tuple[Claim, ...]:
    """Their formulas are evaluated afresh in each arithmetic, so they leave the data rational."""
    items = [value] if isinstance(value.raw, dict) else value.items(may_be_empty=True)
    if len(items) > MAX_CLAIMS:
        value.fail(f"there are more claims than the limit of {MAX_CLAIMS}")
    taken, claims = {"step", *(claim.id for claim in algorithm.claims)}, []
    for position, item in enumerate(items, start=1):
        keys = item.table(["formula"], ["id", "let"])
        place = keys.get("id") or item.child("id", f"claim-{position}")
        id = place.text()
        if not re.fullmatch(r"\w[\w.-]{0,39}", id):
            place.fail("an id has up to 40 letters, digits and hyphens, and no spaces")
        if id in taken:
            place.fail(f"there is already a claim {id!r}; choose another id")
        taken.add(id)
        statement = _Statement(algorithm, keys["formula"], keys.get("let"))
        claims.append(Claim(id, CONCLUSION, SOURCE, statement.text, statement.relations))
    return tuple(claims)


def _functions(algorithm: Algorithm) -> dict[str, _Function]:
    functions = {
        "sq": _Function(1, SCALAR, lambda c, v: sq(v)),
        "norm": _Function(1, SCALAR, lambda c, v: norm(v)),
        "dot": _Function(2, SCALAR, lambda c, a, b: a @ b),
    }
    for key, declared in algorithm.parts.items():
        functions |= _part_functions(key, *declared.partition(":")[::2])
    return functions


def _part_functions(key: str, kind: str, space: str) -> dict[str, _Function]:
    def part(c: Context) -> Any:
        return getattr(c.m, key)

    def size(c: Context) -> int:
        return c.n if not space else len(c.state[1]) if len(c.state) == 2 else c.m.A.shape[0]

    if kind == "matrix":
        return {
            key: _Function(1, VECTOR, lambda c, v: part(c) @ v, size),
            f"{key}t": _Function(1, VECTOR, lambda c, v: part(c).T @ v, lambda c: part(c).shape[0]),
        }
    if kind in ("set", "subspace"):
        name = f"P_{key}" if kind == "set" else "P"
        return {name: _Function(1, VECTOR, lambda c, v: part(c).project(v), size)}
    if kind == "bifunction":
        return {key: _Function(2, SCALAR, lambda c, a, b: part(c)(a, b), size)}
    if kind in ("operator", "monotone"):
        return {key: _Function(1, VECTOR, lambda c, v: part(c)(v), size)}
    return {}


class _Statement:
    """A chain of comparisons, with its abbreviations. Kinds are checked as it is read."""

    def __init__(self, algorithm: Algorithm, place: Value, let: Value | None) -> None:
        self.place, self.functions = place, _functions(algorithm)
        self.quantities = quantities(algorithm)
        self.kinds = {name: quantity.kind for name, quantity in self.quantities.items()}
        self.symbols = {name: quantity.symbol for name, quantity in self.quantities.items()}
        self.abbreviations: dict[str, Formula] = {}
        self.sizes: dict[str, int] = {}
        if let is not None:
            self._abbreviate(let)
        pieces = re.split(f"({'|'.join(_SIGNS)})", place.text())
        if len(pieces) == 1:
            place.fail("expected a comparison, as in sq(x_next - x_star) <= sq(x - x_star)")
        self.signs = [_SIGNS[sign] for sign in pieces[1::2]]
        self.sides = [self._read(place, piece) for piece in pieces[::2]]
        kinds = {self._kind(place, side) for side in self.sides}
        self.of_vectors = VECTOR in kinds
        if self.of_vectors and (SCALAR in kinds or set(self.signs) != {"="}):
            place.fail("a vector can only equal another vector; compare sq(v) or norm(v)")
        self.texts = [written(side, self.symbols) for side in self.sides]
        links = (f" {sign} {text}" for sign, text in zip(self.signs, self.texts[1:], strict=True))
        meanings = ", ".join(
            f"{self.symbols[name]} = {written(formula, self.symbols)}"
            for name, formula in self.abbreviations.items()
        )
        self.where = f", where {meanings}" if meanings else ""
        self.text = self.texts[0] + "".join(links) + self.where

    # Reading

    def _abbreviate(self, let: Value) -> None:
        if not isinstance(let.raw, dict):
            let.fail('expected a table of names and formulas, as in { w = "1/r" }')
        for key, raw in let.raw.items():
            name, place = in_ascii(key), let.child(key[:40], raw)
            if not re.fullmatch(r"[^\W\d_]\w{0,39}", name) or not name.isidentifier():
                place.fail("a name is a letter, then up to 39 letters or digits")
            if name in self.kinds:
                place.fail(f"{name} already has a meaning; choose another name")
            formula = self._read(place, str(raw) if type(raw) in (int, float) else place.text())
            self.kinds[name], self.sizes[name] = self._kind(place, formula), self._size(formula)
            self.abbreviations[name], self.symbols[name] = formula, symbol(name)

    def _read(self, place: Value, text: str) -> Formula:
        arities = {name: function.arity for name, function in self.functions.items()}
        try:
            formula = parse(in_ascii(text), self.kinds, arities)
        except FormulaError as error:
            message = str(error)
            if re.search(r"\b[xy]\*\s*($|[-+),‖⟩])", text):
                message = "write the solution as x_star or y_star, since * multiplies"
            elif message.startswith("unknown name"):
                names = f"{', '.join(self.kinds)}; the functions include {', '.join(arities)}"
                message = f"{message.partition(';')[0]}; the names here are {names}"
            place.fail(f"{message} (in {text.strip()[:60]!r})")
        if self._size(formula) > MAX_SIZE:
            place.fail(f"written out, it has more than {MAX_SIZE:,} symbols; shorten it")
        return _without_needless_roots(formula)

    def _size(self, node: Formula) -> int:
        own = sum(map(self._size, node.arguments)) or self.sizes.get(node.name, 1)
        return 2 * own if node.kind == "sq" else own

    def _kind(self, place: Value, node: Formula) -> str:
        def refuse(message: str) -> NoReturn:
            place.fail(f"{message} (in {written(node, self.symbols)[:80]})")

        if node.kind == "variable":
            return self.kinds[node.name]
        kinds = [self._kind(place, argument) for argument in node.arguments]
        vectors = kinds.count(VECTOR)
        if node.kind in self.functions:
            if SCALAR in kinds:
                refuse(f"{node.kind} takes vectors, not numbers")
            return self.functions[node.kind].result
        if not vectors:
            return SCALAR
        if node.kind == "+" and SCALAR in kinds:
            refuse("a vector and a number cannot be added")
        if node.kind == "*" and vectors > 1:
            refuse("vectors cannot be multiplied; write dot(a, b)")
        if node.kind == "/" and kinds[1] == VECTOR:
            refuse("a vector cannot divide")
        if node.kind not in ("+", "*", "/", "neg"):
            refuse(f"{node.kind} takes numbers; for a vector write sq(v) or norm(v)")
        return VECTOR

    # At a step

    def relations(self, c: Context) -> Iterator[Relation]:
        known: dict[str, Any] = {}
        for name, formula in self.abbreviations.items():
            known[name] = self._value(c, known, formula)
        evaluate = partial(self._value, c, known)
        sides = zip(self.sides, self.texts, map(evaluate, self.sides), strict=True)
        for sign, pair in zip(self.signs, pairwise(sides), strict=True):
            larger, smaller = pair[::-1] if sign in "≤<" else pair
            kind = _KINDS[sign]
            text = f"{larger[1]} {_SIGNS[kind]} {smaller[1]}{self.where}"
            if self.of_vectors:
                self._require_one_size(larger[0], [larger[2], smaller[2]])
                yield same(text, larger[2], smaller[2])
            else:
                tie = _tie(kind, larger[0], smaller[0], evaluate)
                yield Relation(text, larger[2], smaller[2], kind, known=tie)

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
            if self._kind(self.place, node) == VECTOR:
                self._require_one_size(node, values)
            return reduce(add, values)
        if node.kind == "*":  # numbers scale a vector from the left
            kinds = [self._kind(self.place, argument) for argument in node.arguments]
            if VECTOR in kinds:
                values.append(values.pop(kinds.index(VECTOR)))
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


def _without_needless_roots(node: Formula) -> Formula:
    """An even power of a norm is rational, and so decides ties that a root could not."""
    parts = tuple(map(_without_needless_roots, node.arguments))
    if node.kind == "^" and parts[0].kind == "norm" and parts[1].kind == "number":
        half = parts[1].value / 2
        if half.denominator == 1:
            square = Formula("sq", parts[0].arguments)
            return square if half == 1 else Formula("^", (square, constant(half)))
    return Formula(node.kind, parts) if parts else node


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
