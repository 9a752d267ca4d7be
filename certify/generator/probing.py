"""Try inputs in floats, and search between them for the places where a step changes branch."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from certify.arithmetic.exact import Flint
from certify.engine.context import Setting
from certify.engine.problem import Problem
from certify.generator.dice import Dice
from certify.generator.homes import Doubles, Home
from certify.generator.subjects import Input, method_of, state_names
from certify.generator.watching import Gaps, Site, Watching
from refimpl.errors import StepError

NEAR_BISECTIONS = 12


class Probe(NamedTuple):
    k: int
    state: Input
    gaps: Gaps
    image: np.ndarray | None  # the next state in one array. None if the step failed

    @property
    def point(self) -> np.ndarray:
        return np.concatenate(self.state)

    def side(self, site: Site) -> int | None:
        gap = self.gaps.get(site)
        return None if gap is None else (gap > 0) - (gap < 0)

    @property
    def sides(self) -> list[tuple[Site, int | None]]:
        return [(site, self.side(site)) for site in self.gaps]


def _unit_of(point: np.ndarray, bits: int) -> float:
    """The last place of the largest entry, if it has so many bits."""
    return math.ldexp(1, max(math.frexp(np.abs(point).max())[1] - bits, -1000))


class Prober:
    """Points are arrays that hold x, then y."""

    def __init__(self, problem: Problem) -> None:
        self.watching, self.exact = Watching(), Flint()
        self.cuts = np.cumsum(problem.sizes[:-1], dtype=int)
        with self.watching:
            self.method = method_of(problem)
        self.homes: list[Home | None] = [None]
        if problem.algorithm:
            with self.exact:
                setting = Setting(problem, self.exact)
                self.homes = [
                    Home(self.exact, setting.homes[name], start) if name in setting.homes else None
                    for name, start in zip(state_names(problem), setting.start, strict=True)
                ]

    def allows(self, state: Input) -> bool:
        with self.exact:
            return all(not home or home.holds(v) for home, v in zip(self.homes, state, strict=True))

    def as_state(self, point: np.ndarray) -> Input:
        return tuple(tuple((v + 0.0).tolist()) for v in np.split(point, self.cuts))  # no -0.0

    def at(self, k: int, state: Input) -> Probe:
        gaps: Gaps = {}

        def step() -> Any:
            return self.method.next_state(self.method.step(k, *map(self.watching.vector, state)))

        with suppress(StepError, ZeroDivisionError, OverflowError):
            image = np.concatenate(self.watching.watch(step, gaps))
            if np.isfinite(image).all():
                return Probe(k, state, gaps, np.asarray(image))
        return Probe(k, state, gaps, None)

    def near(self, k: int, point: np.ndarray, bits: int) -> Probe | None:
        """The probe at an allowed input of about `bits` bits, close to the point."""
        if not np.isfinite(point).all():
            return None
        state: list[Doubles] = []
        for home, v in zip(self.homes, np.split(point, self.cuts), strict=True):
            if home is None:
                unit = _unit_of(v, bits)
                state.append(tuple((np.round(v / unit) * unit + 0.0).tolist()))
                continue
            with self.exact:
                found = home.nearest(v.tolist(), bits)
            if found is None:
                return None
            state.append(found)
        return self.at(k, tuple(state))

    def bisect(self, site: Site, a: Probe, b: Probe, times: int) -> tuple[Probe, Probe]:
        """Close in on where the comparison leaves a's side. Midpoints stay in a convex set."""
        for _ in range(times):
            middle = self.at(a.k, self.as_state((a.point + b.point) / 2))
            a, b = (middle, b) if middle.side(site) == a.side(site) else (a, middle)
            if b.side(site) == 0:
                break
        return a, b

    def astride(self, site: Site, a: Probe, b: Probe) -> Iterator[Probe]:
        """Two inputs close together, one on each side of a comparison on which a and b differ."""
        a, edge = self.bisect(site, a, b, NEAR_BISECTIONS)
        if edge.side(site) == 0:
            nudge = (b.point - edge.point) / 2**NEAR_BISECTIONS
            a, edge = (self.at(a.k, self.as_state(edge.point + s * nudge)) for s in (-1, 1))
        yield from (a, edge)

    def on_edge(
        self, site: Site, a: Probe, b: Probe, landmarks: list[np.ndarray], dice: Dice
    ) -> Probe | None:
        """An input at which the comparison's sides are equal.

        Bisection along an axis, between grid points, lands on the edge if that is at a short
        double. A curved edge has few of those, and they are on the axes through its centre.
        """
        close = self.bisect(site, a, b, 6)[1]
        if close.side(site) == 0:
            return close
        starts = [
            (close.point, bits, 2 * _unit_of(close.point, bits)) for bits in (3, 2, 4, 3, 5, 6)
        ]
        starts += [(point, 30, 4 * _unit_of(close.point - point, 0)) for point in landmarks]
        for point, bits, length in starts:
            base = self.near(a.k, point, bits)
            if base is None:
                continue
            if base.side(site) == 0:
                return base
            shift = np.zeros(len(point))
            shift[dice.whole(0, max(len(point) - 1 - (bits == 30), 0))] = length
            for other in (self.near(a.k, base.point + s * shift, bits + 3) for s in (-1, 1)):
                if other is not None and other.side(site) != base.side(site):
                    found = self.bisect(site, base, other, 9)[1]
                    if found.side(site) == 0:
                        return found
                    break
        return None
