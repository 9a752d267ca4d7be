"""Values of the free parameters at which everything that is assumed of them holds."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np

from certify.analysis.proofs.effort import NotFound
from certify.analysis.proofs.programs import is_data
from certify.checker.algebra import Number, Polynomial
from certify.checker.world import World

CANDIDATES, TYPICAL = 6_000, 7
CLEARANCE = 0.02  # of a sample from the range's edge, relative to the terms of the inequality
SHORT = (
    1,
    1,
    1,
    1 / 2,
    1 / 2,
    2,
    1 / 4,
    3 / 4,
    3 / 2,
    3,
    4,
    0,
    1 / 8,
    5,
    7 / 8,
    15 / 8,
    10,
    1 / 16,
)
INWARD = (0, Fraction(1, 10_000))
Values = Mapping[str, Any]


def polynomial_at(p: Polynomial, values: Values, absolute: bool = False) -> Any:
    total: Any = 0.0
    for monomial, a in p.items():
        term: Any = float(a)
        for name in monomial:
            term = term * values[name]
        total = total + (abs(term) if absolute else term)
    return total


def number_at(value: Number, values: Values) -> Any:
    result = polynomial_at(value.above, values)
    for factor, n in value.below.items():
        result = result / polynomial_at(dict(factor), values) ** n
    return result


def free_names(world: World) -> list[str]:
    return [
        name for name in world.variables.terms if not is_data(name) and name not in world.minima
    ]


def completed(world: World, values: Values) -> dict[str, Any]:
    """With the square roots and the minima."""
    values = dict(values)
    pending = [name for name in (*world.signs.radicands, *world.minima) if not is_data(name)]
    for name in sorted(pending, key=len):  # a name holds the names that it depends on
        if name in world.minima:
            parts = np.broadcast_arrays(*(number_at(a, values) for a in world.minima[name]))
            values[name] = np.min(parts, axis=0)
        else:
            values[name] = np.sqrt(polynomial_at(world.signs.radicands[name], values))
    return values


def _clearances(world: World, values: Values, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Which candidates meet every condition, and how far inside each condition they are."""
    inside, rows = np.ones(count, dtype=bool), [np.ones(count)]
    for key, sign in world.signs.known.items():
        p = dict(key)
        if len(sign) < 3 and not any(is_data(name) for monomial in p for name in monomial):
            value = polynomial_at(p, values) * np.ones(count)
            inside &= np.isin(np.sign(value), list(sign))
            if not any(name in world.minima for monomial in p for name in monomial):
                rows.append(abs(value) / polynomial_at(p, values, absolute=True))
    return inside, np.array(rows)


def _candidates(world: World, spread: float, short: bool) -> dict[str, np.ndarray]:
    random, values = np.random.default_rng(0), {}
    for name in free_names(world):
        sizes = np.exp(random.uniform(-spread, spread, CANDIDATES))
        if short:
            sizes = random.choice(SHORT, CANDIDATES) if spread < 2 else np.round(sizes * 64) / 64
        if -1 in world.signs.of(Number.variable(name)):
            sizes *= random.choice([1, 1, 1, -1], CANDIDATES)
        values[name] = np.ceil(abs(sizes) * 2) if name == "k" else sizes
    return values


def on_edges(world: World, point: Mapping[str, Fraction]) -> Iterator[dict[str, Fraction]]:
    """The point with one name moved to an end of the range, or close to an open one.

    A range that is slightly too wide fails only there.
    """
    conditions = [
        (dict(key), sign)
        for key, sign in world.signs.known.items()
        if len(sign) < 3 and {name for monomial, _ in key for name in monomial} <= point.keys()
    ]

    def at(p: Polynomial, values: Values) -> Fraction:
        return Fraction(sum(a * prod(values[name] for name in m) for m, a in p.items()))

    def is_inside(values: Values) -> bool:
        return all(np.sign(float(at(p, values))) in sign for p, sign in conditions)

    for p, _ in conditions:
        for name in sorted(point.keys() - {"k"}):
            base, unit = (at(p, {**point, name: value}) for value in (0, 1))
            if base and base != unit and all(monomial.count(name) < 2 for monomial in p):
                end = base / (base - unit)
                moved = ({**point, name: end + (point[name] - end) * t} for t in INWARD)
                yield from [values for values in moved if is_inside(values)][:1]


def samples(world: World, short: bool = False) -> list[dict[str, float]]:
    """Typical values and some near each edge; or, if `short`, values that are easy to read."""
    for spread in (1.5, 2.5, 5, 10):
        with np.errstate(all="ignore"):
            values = completed(world, _candidates(world, spread, short))
            inside, clearances = _clearances(world, values, CANDIDATES)
        clear = inside & (clearances.min(axis=0) > CLEARANCE / spread**2 * 2)
        if len(places := np.flatnonzero(inside if short else clear)) >= (
            1 if short else 3 * TYPICAL
        ):
            break
    else:
        if not len(places := np.flatnonzero(inside)):
            raise NotFound(
                "no values were found that meet `require`. Is the range empty? "
                "Write an equation with one parameter alone on a side, as in gamma = 1/L"
            )
    edges = [places[np.argmin(row[places])] for row in clearances if np.ptp(row[places]) > 0.1]
    chosen = places[:400] if short else dict.fromkeys([*places[:TYPICAL], *edges])
    columns = {name: column * np.ones(CANDIDATES) for name, column in values.items()}
    points = [{name: float(column[i]) for name, column in columns.items()} for i in chosen]
    return list({tuple(point.values()): point for point in points}.values())
