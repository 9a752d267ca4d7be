"""What descriptions answer with. Wherever a fact is asked for, None means "not known"."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from refimpl.arithmetic import Scalar, Vector
from refimpl.parts import Set


class Bound(NamedTuple):
    """A constant, or a matrix, with the rules that prove it. A report prints the rules."""

    value: Scalar
    rules: tuple[str, ...]

    def then(self, value: Scalar, rule: str) -> "Bound":
        return Bound(value, (*self.rules, rule))

    @property
    def reason(self) -> str:
        return joined(self.rules)


def joined(rules: Iterable[str]) -> str:
    """The rules in one text, each once."""
    return "; ".join(dict.fromkeys(part for rule in rules for part in rule.split("; ")))


def combined(
    bounds: Iterable[Bound | None], combine: Callable[[list[Any]], Any], rule: str
) -> Bound | None:
    """A bound that follows from several, if all are known and `combine` gives a value."""
    values, rules = [], list[str]()
    for bound in bounds:
        if bound is None:
            return None
        values.append(bound.value)
        rules += bound.rules
    value = combine(values)
    return None if value is None else Bound(value, (*rules, rule))


def all_of(reasons: Iterable[str | None]) -> str | None:
    """The reasons in one text, if none is missing."""
    found = list(reasons)
    return joined(filter(None, found)) if all(found) else None


class Face(NamedTuple):
    """The half-space ⟨normal, x⟩ <= offset."""

    normal: Vector
    offset: Scalar


class Faces(NamedTuple):
    """Half-spaces that hold a set, and whether the set is their intersection."""

    found: list[Face]
    complete: bool


class Solutions(NamedTuple):
    """Fixed points, zeros or minimisers. If `complete` and not empty, the set holds them all."""

    set: Set
    complete: bool


class Entrywise(NamedTuple):
    """Σ weight |xᵢ| on a box. The weight is one number or a vector; None is no bound at all."""

    weight: Any = 0
    lower: Any = None
    upper: Any = None


class Impostor(NamedTuple):
    """A wrong version of a part that people write. `build(**arguments)` runs in any arithmetic."""

    id: str
    words: str  # what the wrong code does, as a diagnosis prints it
    build: Callable[..., Any]
    arguments: Mapping[str, Any]


class Jump(NamedTuple):
    """As t falls to 0, the value at `at` + t · `towards` tends to `limit`, which is not `value`."""

    at: Vector
    towards: Vector
    limit: Vector
    value: Vector


class Sector(NamedTuple):
    """⟨e - low · d, high · d - e⟩ >= 0 for d = a - b and e = Ua - Ub: bounds of U's slopes."""

    low: Scalar
    high: Scalar
