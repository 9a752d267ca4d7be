"""A sum of Euclidean norms."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from certify.analysis.calculus import expressions
from certify.analysis.calculus.expressions import Expression
from certify.analysis.calculus.values import Guard
from certify.analysis.calculus.vectors import Entries
from certify.parts import keys, weights
from certify.parts.description import describe
from certify.parts.facts import Impostor, Solutions
from certify.parts.functions.base import BUILT_IN, FunctionDescription, Kinks, Place
from certify.parts.keys import Arguments, Key, Value, optional
from certify.parts.sampling import Sampler
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector, current, entries, maximum, number, vector


def _read_groups(value: Value, n: int, _: Arguments) -> list[list[int]]:
    groups = []
    for item in value.items():
        groups.append(keys.read_order(item, n))
        if len(set(groups[-1])) < len(groups[-1]):
            item.fail("an index is in this group twice; remove one")
    return groups


def _read_stack(value: Value, n: int, _: Arguments) -> int:
    if n % (layers := value.whole(1, n)):
        value.fail(f"dimension {n:,} cannot be cut into {layers:,} equal layers")
    return layers


def _read_weights(value: Value, n: int, arguments: Arguments) -> Any:
    if ("groups" in arguments) == ("stack" in arguments):
        return None  # `check` says so
    return weights.read_one_or_each(
        value, len(arguments.get("groups", ())) or n // arguments["stack"]
    )


class _EntryByEntry(parts.GroupL2):
    def prox(self, v: Vector, step: Scalar) -> Vector:
        return parts.L1Norm(_entry_weights(self, len(v))).prox(v, step)


class _Neighbours(parts.GroupL2):
    def norms(self, n: int) -> list[Any]:
        places = iter(range(n))
        return [([next(places) for _ in group], term) for group, term in super().norms(n)]

    def prox(self, v: Vector, step: Scalar) -> Vector:
        groups, terms = zip(*self.norms(len(v)), strict=True)
        return parts.GroupL2(groups, weights=[term.weight for term in terms]).prox(v, step)


def _entry_weights(f: parts.GroupL2, n: int) -> list[Scalar]:
    """The largest weight of a group that holds each entry."""
    found = [number(0)] * n
    for group, term in f.norms(n):
        for i in group:
            found[i] = maximum(found[i], term.weight)
    return found


class GroupL2(FunctionDescription):
    name = "group-l2"
    describes = parts.GroupL2
    keys = {
        "groups": optional(Key(_read_groups, keys.list_of(keys.INDICES), keys.ORDER.sample)),
        "stack": optional(keys.COUNT._replace(read=_read_stack)),
        "weights": optional(weights.ONE_OR_EACH._replace(read=_read_weights)),
    }
    part: parts.GroupL2
    is_finite = True

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        if ("groups" in arguments) == ("stack" in arguments):
            table.fail("give one of `groups`, as [[1, 2], [3]], and `stack`, as 2")

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any]:
        if n % 2 == 0 and random.random() < 0.5:
            return {"stack": 2, "weights": weights.ONE_OR_EACH.sample(random, n // 2, {})}
        order = random.sample(range(1, n + 1), n)
        groups = [group for group in (order[:2], order[2:]) if group]
        return {"groups": groups, "weights": random.vector(len(groups), 0)}

    def convex(self) -> str:
        return BUILT_IN

    def minimisers(self) -> Solutions:
        return weights.zero_where_weighted(_entry_weights(self.part, self.n))

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        slopes = [number(0)] * self.n
        for g, (group, term) in enumerate(self.part.norms(self.n)):
            own = describe(term, len(group)).any_subgradient(
                current().take(x, group), kinks, (*place, g)
            )
            for i, slope in zip(group, entries(own), strict=True):
                slopes[i] = slopes[i] + slope
        return vector(slopes)

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        return expressions.total(
            describe(term, len(group)).value([x[i] for i in group], guards)
            for group, term in self.part.norms(self.n)
        )

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        """Groups at 0, on their thresholds, and on either side."""
        for shares in ([0, 2], [1], [0.5], [2], [0, 0.5, 1, 2]):
            v = random.normal(size=self.n)
            for group, term in self.part.norms(self.n):
                length = np.linalg.norm(v[list(group)]) or 1
                v[list(group)] *= random.choice(shares) * step * term.weight / length
            yield v

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        words = "Each entry is shrunk by itself, as for the l1 norm, and not with its group."
        yield Impostor("entry-by-entry", words, _EntryByEntry, arguments)
        listed = [i for group in arguments.get("groups", ()) for i in group]
        if len(set(listed)) == len(listed):
            words = "The groups are taken as runs of neighbouring entries."
            yield Impostor("neighbouring-groups", words, _Neighbours, arguments)
