"""Keys that hold weights, and what follows from weights that are 0."""

import math
from typing import Any

from certify.parts import keys
from certify.parts.facts import Solutions
from certify.parts.keys import Key, Value
from refimpl import parts
from refimpl.arithmetic import Scalar


def read_each(value: Value, count: int) -> Any:
    numbers = value.vector(count)
    if hasattr(numbers, "nearest") and numbers.nearest.min() >= 0:
        return numbers
    return [item.at_least(0) for item in value.entries(count)]


def read_one_or_each(value: Value, count: int) -> Any:
    return read_each(value, count) if value.is_list else value.at_least(0)


ONE_OR_EACH = Key(
    lambda value, n, _: read_one_or_each(value, n),
    keys.named("numbers"),
    lambda random, n, _: random.choice([random.number(0), random.vector(n, 0)]),
)


def count(raw: Any) -> int | None:
    """The length of a list that has not been validated."""
    return keys.length_of(raw)


def zero_where_weighted(weights: list[Scalar]) -> Solutions:
    """The points that are 0 in each entry whose weight is not."""
    sizes = [math.inf if weight == 0 else 0 for weight in weights]
    return Solutions(parts.Box([-size for size in sizes], sizes), complete=True)
