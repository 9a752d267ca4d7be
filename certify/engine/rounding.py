"""Keep a long run's numbers short, without leaving the state's set or breaking an invariant."""

from contextlib import suppress
from typing import Any

from certify.arithmetic.rationals import height
from certify.arithmetic.rigorous import Rigorous, binary_exponent
from certify.engine.context import Setting, shared
from certify.engine.verdict import PROVED, decide
from refimpl.arithmetic import Scalar, Vector, total
from refimpl.driver import Anchored, State
from refimpl.errors import LimitError, StepError, Undecided
from refimpl.parts.sets import Set

ORBIT_BITS = 3_000  # the true orbit is followed while its numbers are no longer than this
KEPT_BITS = 256
MAX_STATE_BITS = 200_000
SIMPLE_BITS = 128


def is_short(arithmetic: Rigorous, state: State, bits: int) -> bool:
    return all(arithmetic.is_short(v, bits) for v in state)


def require_bounded(size: Scalar) -> None:
    if binary_exponent(size or 1) > MAX_STATE_BITS + KEPT_BITS:
        raise LimitError(f"the run diverges: an entry is above 2^{MAX_STATE_BITS:,}")


def shorten(setting: Setting, state: State, at_home: bool, keep_invariant: bool) -> State:
    """A nearby state with short exact entries. Raises Undecided if more precision may help."""
    invariant = setting.algorithm.invariant if keep_invariant else None
    homes = _landing_sets(setting) | (setting.homes if at_home else {})
    for bits in (KEPT_BITS, 4 * KEPT_BITS, 16 * KEPT_BITS):
        rounded = tuple(
            _round(setting, v, entry, homes.get(name), bits)
            for entry, (name, v) in enumerate(zip(setting.m.state, state, strict=True))
        )
        if invariant is None or decide(invariant(setting, rounded)).verdict == PROVED:
            return rounded
    raise Undecided("no rounding of the iterate is sure to keep the method's invariant")


@shared
def _landing_sets(setting: Setting) -> dict[str, Set]:
    return {} if setting.problem.first_revision else dict(setting.algorithm.lands_in(setting))


def _round(setting: Setting, v: Vector, entry: int, home: Set | None, bits: int) -> Vector:
    arithmetic, start, origin = setting.arithmetic, setting.start[entry], None
    if isinstance(setting.m, Anchored):
        # Pulled toward x0 by more than the rounding, x keeps every solution in H(x0, x).
        origin = start
        if not arithmetic.is_exact_vector(start):  # on a grid, so that every library agrees
            place = binary_exponent(arithmetic.size(start)) - arithmetic.bits + 48
            origin = arithmetic.round_vector(start, place)
        v = (1 - arithmetic.number(2) ** (-bits * 25 // 32)) * (v - origin)
    # The floor keeps the numbers short in a run that tends to 0.
    size = max(arithmetic.size(v), (arithmetic.size(start) or 1) / arithmetic.number(2) ** bits)
    exponent = binary_exponent(size) - bits
    require_bounded(size)
    if not arithmetic.is_exact_vector(v):
        width = arithmetic.size(v - arithmetic.middle(v))
        if width and binary_exponent(width) > exponent + bits // 8:
            raise Undecided("the iterate's enclosure is wider than the rounding")
    point = arithmetic.round_vector(v, exponent)
    if origin is not None:
        point = origin + point
    elif not setting.problem.first_revision:
        point = _with_simple_entries(arithmetic, v, point)
    return point if home is None else _into(setting, home, entry, point, exponent, bits)


def is_simple(arithmetic: Rigorous, value: Scalar) -> bool:
    """Whether an entry is worth keeping exact, as one that lies on a bound or a kink is."""
    return arithmetic.is_exact(value) and height(value) <= SIMPLE_BITS


def _with_simple_entries(arithmetic: Rigorous, v: Vector, rounded: Vector) -> Vector:
    kept = {
        i: a
        for i, a in enumerate(arithmetic.entries(v))
        if is_simple(arithmetic, a) and a.denominator > 1
    }
    if not kept:
        return rounded
    return arithmetic.vector([kept.get(i, a) for i, a in enumerate(arithmetic.entries(rounded))])


def _into(
    setting: Setting, home: Set, entry: int, point: Vector, exponent: int, bits: int
) -> Vector:
    if home.polyhedral:
        return home.project(point)
    if home.surely_contains(point):
        return point
    inner = _inner_point(setting, home, entry)
    for lost in (8, 24, 40, 64) if inner is not None else ():
        pulled = point + (inner - point) / setting.arithmetic.number(2) ** (bits - lost)
        candidate = on_flat_faces(home, setting.arithmetic.round_vector(pulled, exponent))
        if home.surely_contains(candidate):
            return candidate
    return home.project(point)  # an enclosure of a point of the set


@shared
def _inner_point(setting: Setting, home: Set, entry: int) -> Vector | None:
    return inner_point(setting.arithmetic, home, setting.start[entry], strictly=True)


def on_flat_faces(region: Set, v: Vector) -> Vector:
    """The exact projection on the set's linear constraints alone."""
    return region.projection_system(len(v), straight=True).solve(range(len(v)), shift=-v)


def inner_point(
    arithmetic: Any, region: Set, near: Vector, strictly: bool = False
) -> Vector | None:
    """A short rational point of a convex set, if one is found.

    The mean of projections from several sides lies inside the curved faces. With `strictly`,
    all sides are used, so that the point is deep inside.
    """
    points = [region.project(near)]
    if arithmetic.is_exact_vector(points[0]) and not strictly:
        return points[0]
    centre = arithmetic.vector([arithmetic.settle(a) for a in arithmetic.entries(points[0])])
    scale = binary_exponent(arithmetic.size(centre) + arithmetic.size(near - centre) or 1)
    centre, reach = arithmetic.round_vector(centre, scale - 60), arithmetic.number(2) ** scale
    units = arithmetic.rows(arithmetic.identity(len(near)))
    for count, unit in enumerate(map(arithmetic.vector, units), start=1):
        for side in (reach, -reach):
            with suppress(StepError, Undecided):
                points.append(region.project(centre + side * unit))
        if strictly and count < min(len(units), 8):
            continue
        for kept in (20, 50) if strictly else (4, 10, 20, 50, 200):
            mean = arithmetic.round_vector(total(points) / len(points), scale - kept)
            if region.surely_contains(candidate := on_flat_faces(region, mean)):
                return candidate
    return None
