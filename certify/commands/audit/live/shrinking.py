"""From an input on which a function fails to a simpler one, with fewer digits and more zeros."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np

from certify.commands.audit.live.probes import Probes
from certify.commands.audit.live.special import FAILURES
from certify.commands.audit.live.subject import Call, Subject
from refimpl.driver import State

_MAX_CALLS = 300


def shrunk(call: Call, fails: Callable[[Call], bool], subject: Subject, probes: Probes) -> Call:
    calls, is_simpler = 0, True
    while is_simpler and calls < _MAX_CALLS:
        is_simpler, known = False, complexity(call.k, call.state)
        for k, state in _simpler(probes, call.k, call.state):
            if k < probes.first_free_step or calls >= _MAX_CALLS:
                break
            if complexity(k, state) >= known:
                continue
            try:
                state = probes.admissible(state)
            except FAILURES:
                continue
            calls += 1
            may_serve = complexity(k, state) < known and probes.is_within_scale(state)
            if may_serve and fails(tried := subject(k, state)):
                call, is_simpler = tried, True
                break
    return call


def _simpler(probes: Probes, k: int, state: State) -> Iterator[tuple[int, State]]:
    """The boldest changes first."""
    for j in dict.fromkeys((0, 1, 2, k // 2, k - 1)):
        if probes.first_free_step <= j < k:
            yield j, state
    for change in _SIMPLIFICATIONS:
        vectors = {i: np.array([change(a) for a in state[i].tolist()]) for i in probes.vectors}
        yield k, tuple(vectors.get(i, v) for i, v in enumerate(state))
    places = ((i, j) for i in probes.vectors for j in np.flatnonzero(state[i]).tolist())
    for i, j in islice(places, 200):
        for change in _SIMPLIFICATIONS:
            changed = tuple(v.copy() for v in state)
            changed[i][j] = change(float(state[i][j]))
            yield k, changed


def _to_digits(digits: int) -> Any:
    return lambda a: float(f"{a:.{digits}g}")


_SIMPLIFICATIONS: tuple[Callable[[float], Any], ...] = (
    lambda a: 0.0,
    np.sign,
    lambda a: float(round(a)),
    lambda a: math.copysign(math.ceil(2 * abs(a)) / 2, a),
    *map(_to_digits, (1, 2, 3, 5, 8)),
    lambda a: float(f"{a / 1000:.15g}"),
    lambda a: float(f"{a / 10:.15g}"),
    lambda a: float(f"{a * 10:.15g}"),
)


def complexity(k: int, state: State) -> tuple[float, int]:
    """Few digits, and sizes near 1, are simple."""

    def cost(a: float) -> float:
        digits = len(Decimal(repr(a)).normalize().as_tuple().digits)
        return digits + abs(math.log10(abs(a))) / 4 if a else 0

    return sum(cost(a) for v in state for a in v.tolist()), k
