"""Enclose the true orbit, raising the precision until the enclosures are good enough."""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import TypeVar

from certify.arithmetic.enclosure import every_branch
from certify.arithmetic.rigorous import Rigorous
from certify.engine.rounding import is_short, is_simple
from refimpl.driver import Method, Record, State
from refimpl.errors import LimitError, Undecided

Result = TypeVar("Result")
MAX_BITS = 2**18
FRUITLESS = 4  # doublings in a row that get no further, before giving up


class Stuck(Exception):
    """At this precision the run got no further than `step`."""

    def __init__(self, step: int, reason: str) -> None:
        super().__init__(reason)
        self.step = step


def branches(method: Method, k: int, state: State) -> list[Record]:
    """The step's record, or one for each side of a comparison that is too close to call."""
    return every_branch(lambda: method.step(k, *state))


def enclosed_next(arithmetic: Rigorous, method: Method, records: list[Record]) -> State:
    """A state that holds every branch's result. It stays exact while that is cheap."""
    state = method.next_state(records[0])
    if len(records) == 1 and is_short(arithmetic, state, 4 * arithmetic.bits):
        return tuple(arithmetic.middle(v) for v in state)  # in lowest terms
    enclosed = []
    for versions in zip(*map(method.next_state, records), strict=True):
        columns = zip(*map(arithmetic.entries, versions), strict=True)
        hulls = [reduce(arithmetic.hull, column) for column in columns]
        kept = (a if is_simple(arithmetic, a) else arithmetic.enclose(a) for a in hulls)
        enclosed.append(arithmetic.vector(kept))
    return tuple(enclosed)


def doublings(arithmetic: Rigorous) -> Iterator[Rigorous]:
    while arithmetic.bits <= MAX_BITS:
        yield arithmetic
        arithmetic = arithmetic.with_bits(2 * arithmetic.bits)


def with_rising_precision(arithmetic: Rigorous, attempt: Callable[[Rigorous], Result]) -> Result:
    """Repeat an attempt that raises Stuck, at twice the precision each time."""
    furthest, fruitless, reason = -1, 0, ""
    for rung in doublings(arithmetic):
        try:
            return attempt(rung)
        except Stuck as stuck:
            fruitless = 0 if stuck.step > furthest else fruitless + 1
            furthest, reason = max(furthest, stuck.step), str(stuck)
        except Undecided as doubt:
            fruitless, reason = fruitless + 1, str(doubt)
        if fruitless >= FRUITLESS:
            break
    raise LimitError(
        f"step {max(furthest, 0)}: the true orbit cannot be enclosed beyond here, since {reason}. "
        "Ask for fewer steps, or use check without --orbit"
    )
