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
    """A bound that follows from several, if all of them are known."""
    values, rules = [], list[str]()
    for bound in bounds:
        if bound is None:
            return None
        values.append(bound.value)
        rules += bound.rules
    return Bound(combine(values), (*rules, rule))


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


class Impostor(NamedTuple):
    """A wrong version of a part that people write. `build(**arguments)` runs in any arithmetic."""

    id: str
    words: str  # what the wrong code does, as a diagnosis prints it
    build: Callable[..., Any]
    arguments: Mapping[str, Any]
