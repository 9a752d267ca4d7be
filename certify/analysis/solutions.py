"""Ways to find a reference solution. Each only proposes: the claim `solution` then decides."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from certify.analysis.inclusions import fixed_set, single_point
from certify.analysis.interiors import interior_point
from certify.engine.algorithm import Candidate
from certify.engine.context import Setting, shared
from certify.engine.rounding import inner_point
from refimpl.arithmetic import Float64, Scalar, Vector, current, vector
from refimpl.driver import State, steps_from
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator, Resolvent
from refimpl.parts.sets import Set
from refimpl.solvers.system import System, Unknowns

FLOAT_STEPS = 3_000
NEWTON_SOLVES = 400  # in a float run, as each costs hundreds of plain steps
MAX_PROJECTED = 12  # entries; beyond that an exact projection is slow
MAX_SWEPT = 400  # beyond that, only a curved set's projection is slower than the dense sweeps
SPARSE_ROW = 4  # entries on average; a projection with such short conditions is quick
FAILURES = (*STEP_FAILURES, OverflowError)  # floats guide these searches
Build = Callable[[System, Unknowns], object]


def attempts(*searches: Callable[[], Iterable[Candidate]]) -> Iterator[Candidate]:
    """The candidates of each search in turn. One that fails does not stop the next."""
    for search in searches:
        with suppress(*FAILURES):
            yield from search()


def _agree(a: np.ndarray, b: np.ndarray) -> bool:
    return bool(np.abs(a - b).max() <= 1e-15 * np.abs(a).max())


class _CountingFloats(Float64):
    newton_solves = 0

    def solve_system(self, system: System, q: list[Scalar], start: list[Scalar]) -> list[Scalar]:
        self.newton_solves += not system.is_linear
        return super().solve_system(system, q, start)


@shared
def float_limit(setting: Setting) -> State | None:
    """Where a float64 run ends, as exact numbers."""
    state = None
    with _CountingFloats() as floats, np.errstate(all="ignore"), suppress(*FAILURES):
        method, start = setting.problem.started()
        still = 0
        for record in islice(steps_from(method, start), FLOAT_STEPS):
            following = method.next_state(record)
            if not all(np.isfinite(v).all() for v in following):
                return None
            same = state is not None and all(map(_agree, state, following))
            state, still = following, still + 1 if same else 0
            if still > method.period or floats.newton_solves > NEWTON_SOLVES:
                break
    return state and tuple(vector(v.tolist()) for v in state)


def snapped(setting: Setting) -> Iterator[Candidate]:
    """The start, and simple fractions near the end of a float run."""
    yield Candidate(setting.start)
    arithmetic, limit = setting.arithmetic, float_limit(setting)
    for largest in (1, 12, 10**2, 10**3, 10**4, 10**6, 2**1100) if limit else ():

        def snap(value: Any, largest: int = largest) -> Fraction:
            return arithmetic.fraction(value).limit_denominator(largest)

        yield Candidate(tuple(vector(map(snap, arithmetic.entries(v))) for v in limit or ()))


def roots(
    setting: Setting, n: int, build: Build, guess: Callable[[State], Vector]
) -> Iterator[Vector]:
    """The first n unknowns of a system: from the start, then from a float run's end."""
    system = System()
    x = system.unknowns(n)
    build(system, x)
    with suppress(*FAILURES):
        yield system.solve(x, guess=guess(setting.start))
    if not system.is_linear and (limit := float_limit(setting)):
        yield system.solve(x, guess=guess(limit))


def zeros_of(
    setting: Setting, operators: Sequence[Operator], condition: str
) -> Iterator[Candidate]:
    """Zeros of a sum of operators."""

    def build(system: System, x: Unknowns) -> None:
        for operator in operators:
            operator.add_to(system, x)

    for x in roots(setting, setting.n, build, lambda state: state[0]):
        yield Candidate((x,), frozenset([condition]))


def some_fixed_points(operator: Operator, near: Vector) -> Set:
    """The operator's fixed-point set if it is known, or else one proved fixed point."""
    if known := fixed_set(operator, len(near)):
        return known[0]
    system = System()
    x = system.unknowns(len(near))
    if isinstance(operator, Resolvent):
        operator.operator.add_to(system, x)
        near = operator(near)
    else:
        system.add_map(x, x, lambda v: v - operator(v))
    return single_point(system.solve(x, guess=near))


def _is_slow_to_project(region: Set, n: int) -> bool:
    if n <= MAX_PROJECTED or not region.polyhedral:
        return n > MAX_PROJECTED
    if n > MAX_SWEPT:
        return False
    rows = region.projection_system(n).terms[0]
    return sum(map(len, rows)) > SPARSE_ROW * len(rows)


def points_of(region: Set, near: Vector) -> Iterator[Vector]:
    """A rational point of the set if one is found, and then an enclosure of one."""
    with suppress(*FAILURES):
        if (
            _is_slow_to_project(region, len(near))
            and (point := interior_point(region, near)) is not None
        ):
            yield point
    if (point := inner_point(current(), region, near)) is not None:
        yield point
    yield region.project(near)
