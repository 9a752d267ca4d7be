"""The theorems' ranges for parameters, and the claims that every algorithm shares."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from certify.analysis.constants import Constant
from certify.engine.claim import HYPOTHESIS, Claim, Relation, because
from certify.engine.context import Context, Setting, shared
from refimpl.arithmetic import Scalar, Vector, number
from refimpl.parts.sets import Set


class End(NamedTuple):
    """One end of a range. `bound` is a number, or a function of the Setting to a Constant.

    A function may return None, for no bound. A sequence must stay away from an open end.
    """

    text: str
    bound: Any
    closed: bool = False

    def constant(self, setting: Setting) -> Constant | None:
        return self.bound(setting) if callable(self.bound) else Constant.exactly(self.bound)


class Range(NamedTuple):
    """The range of the method's field `name`. `sequence` names further conditions on it."""

    name: str
    symbol: str
    lower: End | None
    upper: End | None = None
    sequence: tuple[str, ...] = ()  # constant, nondecreasing, vanishing, not summable


ZERO, ONE, TWO = End("0", 0), End("1", 1), End("2", 2)
FROM_ZERO, UP_TO_ONE = End("0", 0, closed=True), End("1", 1, closed=True)


def range_relations(c: Context) -> Iterator[Relation]:
    ranges = _ranges(c.setting)
    # Ends that need no constant come first, so that a missing constant cannot hide them.
    ends = [(r, end, sign) for r in ranges for end, sign in ((r.lower, 1), (r.upper, -1)) if end]
    for r in ranges:
        if "nondecreasing" in r.sequence:
            now, following = c.parameter(r.name), c.parameter(r.name, 1)
            fixed = because("it does not depend on k", not callable(getattr(c.m, r.name)))
            yield Relation(f"{r.symbol}⁺ ≥ {r.symbol}", following, now, known=fixed)
    for r, end, sign in sorted(ends, key=lambda item: callable(item[1].bound)):
        if (constant := _end(c.setting, end)) is not None:
            yield inside(r.symbol, c.parameter(r.name), end, constant, sign)


@shared
def _ranges(setting: Setting) -> list[Range]:
    return list(setting.algorithm.ranges(setting))


@shared
def _end(setting: Setting, end: End) -> Constant | None:
    return end.constant(setting)


def inside(symbol: str, value: Scalar, end: End, constant: Constant, sign: int) -> Relation:
    sides = [(symbol, value), (end.text, constant.against(value))][::sign]
    text = f"{sides[0][0]} {'≥' if end.closed else '>'} {sides[1][0]}"
    return Relation(text, sides[0][1], sides[1][1], ">=" if end.closed else ">")


def parameters(source: str, formula: str) -> Claim:
    """The hypothesis that the parameters lie in the algorithm's declared ranges."""
    return Claim("parameters", HYPOTHESIS, source, formula, range_relations, "before")


def member(text: str, v: Vector, region: Set, reason: Any = None) -> Relation:
    """v lies in the set. The slack is minus the largest violation of a constraint."""
    return Relation(text, number(0), region.violation(v), points=(v,), known=reason)
