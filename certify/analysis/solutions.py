"""Ways to find a reference solution. Each only proposes: the claim `solution` then decides."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from certify.analysis.fixed_points import all_fixed_points
from certify.analysis.inclusions import fixed_set, single_point
from certify.analysis.infeasibility import first_found, of_conditions, of_sets
from certify.analysis.interiors import rational_point
from certify.engine.algorithm import Candidate
from certify.engine.claim import Relation
from certify.engine.context import Setting, shared
from certify.parts import describe
from refimpl.arithmetic import Float64, Vector, current, number, vector
from refimpl.driver import State, steps_from
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import NormalCone, Operator
from refimpl.parts.sets import Set, Whole
from refimpl.solvers import newton
from refimpl.solvers.system import System, Unknowns

FAR_START = 12  # entries
FLOAT_STEPS = 3_000
NEWTON_SOLVES = 400  # in a float run, as each costs hundreds of plain steps
FAILURES = (*STEP_FAILURES, OverflowError)  # floats guide these searches
MAX_DENSE = 400  # unknowns; beyond that a dense eigenvalue test is slow
Build = Callable[[System, Unknowns], object]


def attempts(*searches: Callable[[], Iterable[Candidate]]) -> Iterator[Candidate]:
    """The candidates of each search in turn. One that fails does not stop the next."""
    for search in searches:
        with suppress(*FAILURES):
            yield from search()


def _agree(a: np.ndarray, b: np.ndarray) -> bool:
    return bool(np.abs(a - b).max() <= 1e-15 * np.abs(a).max())


def float_limit(setting: Setting) -> State | None:
    """Where a float64 run ends, as exact numbers."""
    return _float_limit(setting.coarsest)


@shared
def _float_limit(setting: Setting) -> State | None:
    state, allowed = None, newton.searches() + NEWTON_SOLVES
    with Float64(), np.errstate(all="ignore"), suppress(*FAILURES):
        method, start = setting.problem.started()
        still = 0
        for record in islice(steps_from(method, start), FLOAT_STEPS):
            following = method.next_state(record)
            if not all(np.isfinite(v).all() for v in following):
                return None
            same = state is not None and all(map(_agree, state, following))
            state, still = following, still + 1 if same else 0
            if still > method.period or newton.searches() > allowed:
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
    """The first n unknowns of a system. Of several solutions, first that near the orbit."""
    system = System()
    x = system.unknowns(n)
    build(system, x)
    if len(system.forces) > FAR_START:  # Newton's method on a prox needs to start nearby
        if limit := float_limit(setting):
            yield system.solve(x, guess=guess(limit))
        return
    start = None
    with suppress(*FAILURES):
        start = None if system.is_linear else guess(setting.start)
    with suppress(*FAILURES):
        is_choosy = not setting.problem.first_revision and not _looks_monotone(system, start)
        if is_choosy and (limit := float_limit(setting)):
            yield system.solve_near(x, guess(limit))
    with suppress(*FAILURES):
        yield system.solve(x, guess=start)
    if not system.is_linear and (limit := float_limit(setting)):
        yield system.solve(x, guess=guess(limit))


def _looks_monotone(system: System, start: Vector) -> bool:
    """By its slopes at a few points. A monotone problem's claims hold at each of its solutions."""
    n, arithmetic = len(system.signed), current()
    if n > MAX_DENSE or (system.is_linear and not any(system.signed)):
        return True
    near = [] if start is None else [arithmetic.settle(a) for a in arithmetic.entries(start)]
    scalings = ((1, 0),) if system.is_linear else ((1, 0), (0, 1), (1, 16), (1, -16), (-1, 48))
    for factor, shift in scalings:
        z = [factor * a + number(shift * (j % 3 + 2)) / 32 for j, a in enumerate(near)]
        with suppress(*FAILURES, np.linalg.LinAlgError):
            K = np.zeros((n, n))
            for i, row in enumerate(system.slopes_at(z + [number(0)] * (n - len(z)))):
                K[i, list(row)] = [float(arithmetic.rational(value)) for value in row.values()]
            if np.linalg.eigvalsh(K + K.T)[0] < -1e-10 * np.abs(K).max():
                return False
    return True


def sum_of(operators: Sequence[Operator]) -> Build:
    """The conditions for a zero of a sum of operators."""

    def build(system: System, x: Unknowns) -> None:
        for operator in operators:
            operator.add_to(system, x)

    return build


def no_zero(setting: Setting, operators: Sequence[Operator]) -> Relation | None:
    """A proof that a sum of operators has no zero: their domains are apart, or it is unbounded."""
    domains = [region for operator in operators for region in domain_of(operator, setting.n)]
    return first_found(
        lambda: of_sets(domains, setting.n), lambda: of_conditions(setting.n, sum_of(operators))
    )


def domain_of(operator: Operator, n: int) -> list[Set]:
    """Sets outside which it has no value."""
    if isinstance(operator, NormalCone):
        return [operator.set]
    function = describe(operator, n).potential()
    terms = describe(function, n).terms() if function else []
    return [region for term in terms if (region := describe(term, n).indicates())]


def around_fixed_points(operator: Operator, n: int) -> Set:
    """A set that holds every fixed point, and may be empty."""
    if (known := fixed_set(operator, n)) and operator.affine_form(n):
        return known.set
    return describe(operator, n).projects_on() or all_fixed_points(operator, n) or Whole()


def no_common_fixed_point(operators: Iterable[Operator], n: int, *within: Set) -> Relation | None:
    return first_found(
        lambda: of_sets([*within, *(around_fixed_points(U, n) for U in operators)], n)
    )


def zeros_of(
    setting: Setting, operators: Sequence[Operator], condition: str
) -> Iterator[Candidate]:
    """Zeros of a sum of operators."""
    for x in roots(setting, setting.n, sum_of(operators), lambda state: state[0]):
        yield Candidate((x,), frozenset([condition]))


def some_fixed_points(operator: Operator, near: Vector) -> Set:
    """The operator's fixed-point set if it is known, or else one proved fixed point."""
    if known := fixed_set(operator, len(near)):
        return known[0]
    system = System()
    x = system.unknowns(len(near))
    if resolved := describe(operator, len(near)).resolves():
        resolved[0].add_to(system, x)
        near = operator(near)
    else:
        system.add_map(x, x, lambda v: v - operator(v))
    return single_point(system.solve(x, guess=near))


def points_of(region: Set, near: Vector) -> Iterator[Vector]:
    """A rational point of the set if one is found, and then an enclosure of one."""
    if (point := rational_point(region, near)) is not None:
        yield point
    yield region.project(near)
