"""Ways of adding a part's optimality conditions to a subproblem, which several parts share."""

from collections.abc import Callable

from refimpl.arithmetic import Map, Scalar, Vector, current, entries, vector
from refimpl.errors import LimitError
from refimpl.solvers.system import System, Unknowns

MAX_ENTRIES = 200  # beyond this, Newton's method and the proof of its result take minutes


def _values_at(system: System, x: Unknowns) -> list[int]:
    """New unknowns g, which are added to the residuals of x, and whose residuals start as x."""
    if len(x) > MAX_ENTRIES:
        raise LimitError(
            f"inside a subproblem, a part that is known by its prox may have {MAX_ENTRIES} entries"
        )
    g = system.unknowns(len(x))
    system.add_scaled(x, g, 1)
    system.add_scaled(g, x, 1)
    system.forces += zip(x, g, strict=True)
    return g


def add_by_resolvent(system: System, x: Unknowns, resolvent: Map) -> None:
    """Add a value g of a monotone operator at x. These are the g with x = resolvent(x + g)."""
    g = _values_at(system, x)

    def image(both: Vector) -> Vector:
        point, value = current().split(both, [len(x)] * 2)
        return -resolvent(point + value)

    system.add_map(g, [*x, *g], image)


def tied_copy(system: System, x: Unknowns, shift: Vector = None, weight: Scalar = 1) -> list[int]:
    """New unknowns u = x - shift. What is added to their residuals reaches x, times the weight."""
    u = system.unknowns(len(x))
    for i, j, offset in zip(x, u, [0] * len(x) if shift is None else entries(shift), strict=True):
        multiplier = system.require([(i, 1), (j, -1)], offset, equal=True)
        system.add(i, [(multiplier, weight - 1)])
    return u


def add_by_multiplier(
    system: System,
    x: Unknowns,
    prox_and_value: Callable[[Vector, Scalar], tuple[Vector, Scalar]],
    level: Scalar,
) -> None:
    """Keep f(x) <= level. Its normals g have x = the prox of λf at x + g, for a multiplier λ."""
    if system.straight:
        return
    g, multiplier = _values_at(system, x), system.require([], level)

    def image(unknowns: Vector) -> Vector:
        point, normal, weight = current().split(unknowns, [len(x), len(x), 1])
        nearest, value = prox_and_value(point + normal, *entries(weight))
        return -vector([*entries(nearest), value])

    system.add_map([*g, multiplier], [*x, *g, multiplier], image)
