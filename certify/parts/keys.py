"""The keys of a part's table. Each says how it is read, its JSON Schema, and a random value."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from certify.arithmetic.stored import LONG_VECTOR
from certify.formats.values import MAX_DIMENSION, Value, is_above
from certify.formats.values import length_of as length_of
from refimpl.arithmetic import FLOAT64
from refimpl.formulas.tree import coordinates

if TYPE_CHECKING:
    from certify.parts.sampling import Sampler

Arguments = dict[str, Any]  # the keys that have been read so far
Schema = dict[str, Any]


class Key(NamedTuple):
    """`read(value, n, arguments)` gives the part's argument, or refuses with `value.fail`.

    `sample(random, n, table)` gives what a file might hold, given the table's earlier keys.
    """

    read: Callable[[Value, int, Arguments], Any]
    schema: Schema
    sample: Callable[[Sampler, int, dict[str, Any]], Any]
    required: bool = True


class Members(NamedTuple):
    """A key that holds "one" part of a kind, a "list" of them, or "blocks".

    Blocks act on consecutive entries, and come after an optional key `sizes`. With `one_value`,
    a set-valued operator is refused.
    """

    kind: str
    form: str = "one"
    one_value: bool = False
    required: bool = True

    @property
    def schema(self) -> Schema:
        return named(self.kind) if self.form == "one" else list_of(named(self.kind))

    def sample(self, random: Sampler, n: int, table: dict[str, Any]) -> Any:
        if self.form == "one":
            return random.part(self.kind, n, one_value=self.one_value)
        sizes = table.setdefault("sizes", [n]) if self.form == "blocks" else [n, n]
        return [random.part(self.kind, size, one_value=self.one_value) for size in sizes]


AnyKey = TypeVar("AnyKey", Key, Members)


def optional(key: AnyKey) -> AnyKey:
    return key._replace(required=False)


# Schemas


def named(name: str) -> Schema:
    """A kind of part, or "number", "vector", "numbers" (either of those) or "matrix"."""
    return {"$ref": f"#/$defs/{name}"}


def list_of(items: Schema) -> Schema:
    return {"type": "array", "items": items, "minItems": 1}


INDICES = list_of({"type": "integer", "minimum": 1})


# Numbers


def _number(read: Callable[[Value], Any], low: float, high: float = 2) -> Key:
    return Key(
        lambda value, *_: read(value), named("number"), lambda random, *_: random.number(low, high)
    )


NUMBER = _number(lambda value: value.number(), -2)
NONNEGATIVE = _number(lambda value: value.at_least(0), 0)
POSITIVE = _number(lambda value: value.at_least(0, strictly=True), 0.25)
LOWER_BOUND = _number(lambda value: value.number(infinite=True), -2, 0)
UPPER_BOUND = _number(lambda value: value.number(infinite=True), 0)
COUNT = Key(lambda value, *_: value.whole(1, MAX_DIMENSION), named("number"), lambda *_: 1)


# Vectors and matrices


repeated = Value.repeated


def read_bounds(value: Value, n: int, _: Any = None) -> Any:
    return repeated(value, n, infinite=True)


def check_bounds(value: Value, n: int, sides: Arguments) -> None:
    """`sides` has the lists `lower` and `upper`."""
    lower, upper = sides["lower"], sides["upper"]
    if n >= LONG_VECTOR:  # only the pairs that doubles do not put in order
        low, high = (FLOAT64.vector(side) for side in (lower, upper))
        doubtful = (~(low < high)).nonzero()[0].tolist()
        lower, upper = ([side[i] for i in doubtful] for side in (lower, upper))
    if math.inf in lower or -math.inf in upper or any(map(is_above, lower, upper)):
        value.exclude("a lower bound is above its upper bound, so the set is empty")


def excludes_zero(lower: Any, upper: Any) -> bool:
    return is_above(lower, 0) or is_above(0, upper)


def _read_per_row(value: Value, n: int, arguments: Arguments) -> Any:
    count = len(arguments["matrix"])
    return repeated(value, count) if count else value.items(0, may_be_empty=True)


VECTOR = Key(lambda value, n, _: value.vector(n), named("vector"), lambda r, n, _: r.vector(n))
PER_ENTRY = Key(lambda value, n, _: repeated(value, n), named("numbers"), VECTOR.sample)
PER_ROW = Key(  # of the key `matrix`
    _read_per_row, named("numbers"), lambda random, n, table: random.vector(len(table["matrix"]))
)
LOWER_BOUNDS = Key(read_bounds, named("numbers"), lambda random, n, _: random.vector(n, -2, 0))
UPPER_BOUNDS = Key(read_bounds, named("numbers"), lambda random, n, _: random.vector(n, 0, 2))
SQUARE_MATRIX = Key(
    lambda value, n, _: value.matrix(n, n),
    named("matrix"),
    lambda random, n, _: random.matrix(n, n),
)
ROWS = Key(  # a matrix with n columns, and perhaps no row
    lambda value, n, _: value.matrix(None, n, may_be_empty=True),
    named("matrix"),
    lambda random, n, _: random.matrix(random.randint(1, n + 1), n),
)


# Indices and weights


def read_order(value: Value, count: int, _: Any = None) -> list[int]:
    """Files count from 1, and parts from 0."""
    return [item.whole(1, count) - 1 for item in value.items()]


ORDER = Key(read_order, INDICES, lambda random, n, _: random.sample(range(1, n + 1), n))
SIZES = Key(
    lambda value, n, _: [item.whole(1, n) for item in value.items()],
    INDICES,
    lambda random, n, _: [size for size in (n // 2, n - n // 2) if size],
    required=False,
)


def convex_weights(listed: str | None = None) -> Key:
    """Weights that add up to 1: one for each item of the key `listed`, or else n of them."""

    def count(n: int, table: Arguments) -> int:
        return len(table[listed]) if listed else n

    def read(value: Value, n: int, arguments: Arguments) -> list[Any]:
        weights = [item.at_least(0) for item in value.items(count(n, arguments))]
        if not all(isinstance(weight, Fraction) for weight in weights):
            value.fail("weights must be rational, so that their sum is known to be 1")
        if sum(weights) != 1:
            value.exclude('the weights must add up to 1 exactly; write thirds as "1/3"')
        return weights

    return Key(read, named("vector"), lambda r, n, table: r.weights(count(n, table)), False)


def formula(letters: str, *examples: str) -> Key:
    """A formula in the coordinates of these letters. In an example, {n} is the dimension."""

    def read(value: Value, n: int, _: Arguments) -> Any:
        return value.formula(dict.fromkeys(name for a in letters for name in coordinates(a, n)))

    return Key(read, named("number"), lambda random, n, _: random.choice(examples).format(n=n))


# Other parts

SET = Members("set")
FUNCTION = Members("function")
OPERATOR = Members("operator", one_value=True)
OPERATORS = Members("operator", "list", one_value=True)
