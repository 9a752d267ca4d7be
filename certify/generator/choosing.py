"""Choose inputs: every branch first, then edges, degenerate and badly scaled ones, then any."""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import chain, count, islice
from typing import Any

import numpy as np

from certify.engine.problem import Problem, Recipe
from certify.formats.values import estimate
from certify.generator.dice import Dice
from certify.generator.probing import Probe, Prober
from certify.generator.subjects import Candidate
from certify.generator.watching import Site
from refimpl.driver import Anchored

ORBIT_STEPS = 6
MAX_POOL = 400
PATIENCE = 200  # draws in a row that give nothing new, before the inputs count as used up
WORK_PER_CASE = 40  # for each search, in the units of Watching.work
TIE_TRIALS = 5
JUMP = 32  # a step that moves close inputs this much further apart is taken to jump
FAR = 2.0**16
Chosen = Iterator[tuple[Probe | None, str]]


def _magnitudes(item: Any) -> Iterator[float]:
    """The sizes of a part's data, which say where its branches may be."""
    if isinstance(item, Recipe):
        item = list(item.arguments.values())
    if isinstance(item, list):
        yield from chain.from_iterable(map(_magnitudes, item[:12]))
    elif isinstance(item, Fraction) and 1e-100 < abs(item) < 1e100:
        yield abs(float(item))


def _landmarks(item: Any, n: int) -> Iterator[list[Any]]:
    """The data that are points of the space, such as a ball's centre or a box's corner."""
    if isinstance(item, Recipe):
        item = list(item.arguments.values())
    if isinstance(item, list) and len(item) == n and all(isinstance(a, Fraction) for a in item):
        yield item
    elif isinstance(item, list):
        yield from chain.from_iterable(_landmarks(member, n) for member in item[:12])


def _point(state: Iterable[list[Any]]) -> np.ndarray:
    return np.array([float(max(-1e300, min(estimate(a), 1e300))) for v in state for a in v])


def _covering(probes: list[Probe], features: Callable[[Probe], set[Any]]) -> Iterator[Probe]:
    """Greedily, the probes that add the most features."""
    left = [(probe, features(probe)) for probe in probes]
    while left := [(probe, new) for probe, new in left if new]:
        best, covered = max(left, key=lambda pair: len(pair[1]))
        yield best
        left = [(probe, new - covered) for probe, new in left]


class Chooser:
    """An iterable of distinct candidates, the most telling first."""

    def __init__(self, problem: Problem, wanted: int, seed: int) -> None:
        self.problem, self.prober, self.dice = problem, Prober(problem), Dice("cases", seed)
        self.n, self.wanted = sum(problem.sizes), wanted
        self.anchored = isinstance(self.prober.method, Anchored)
        self.start = _point(problem.start) if problem.start else np.zeros(self.n)
        self.centres = [self.start, *([_point(problem.solution)] if problem.solution else [])]
        if problem.region and len(problem.sizes) == 1:
            low, high = (_point([side]).clip(-1e6, 1e6) for side in problem.region)
            self.centres += [self.start.clip(low, high), (low + high) / 2]
        self.scales = list(_magnitudes(problem.recipe)) or [1.0]
        self.landmarks = [_point([v]) for v in islice(_landmarks(problem.recipe, self.n), 6)]
        self.reach = float(np.abs(self.start).max()) or 2 * float(np.median(self.scales))
        self.orbit = list(self._orbit()) if problem.algorithm else []
        self.centres += [probe.point for probe in self.orbit[-1:]]
        self.pool: list[Probe] = []
        self.failures = 0
        for _ in range(min(30 + 3 * wanted, MAX_POOL)):
            self.pool += filter(None, [self._draw(self.dice.pick((8, 12, 20)))])
            if self.prober.watching.work > WORK_PER_CASE * (wanted + 10) // 2:
                break
        self.sides: dict[Site, dict[int | None, Probe]] = {}
        for probe in self.pool:
            for site, side in probe.sides:
                self.sides.setdefault(site, {}).setdefault(side, probe)
        self.failed = [probe for probe in self.pool if probe.image is None]
        self.pool = [probe for probe in self.pool if probe.image is not None]

    def __iter__(self) -> Iterator[Candidate]:
        branches, special = self._branches(), self._special()
        turns = [
            branches,
            chain(self._ties(), self._edges()),
            special,
            branches,
            self._astride(),
            special,
        ]
        turns.append((self._draw(self.dice.pick((12, 30, 53))), "random") for _ in count())
        if self.orbit:
            turns.insert(0, ((probe, "orbit" if probe.k else "start") for probe in self.orbit))
        seen, fruitless = set(), 0
        while fruitless < PATIENCE:
            for probe, flag in chain.from_iterable(islice(turn, 1) for turn in turns):
                fruitless += 1
                if probe and (probe.k, probe.state) not in seen and self._is_allowed(probe):
                    seen.add((probe.k, probe.state))
                    fruitless = 0
                    yield Candidate(probe.k, probe.state, flag, probe.image is None)

    def _is_allowed(self, probe: Probe) -> bool:
        """At step 0 an anchored method's x is x0."""
        unanchored = (
            self.anchored and probe.k == 0 and list(probe.state[0]) != self.problem.start[0]
        )
        return not unanchored and self.prober.allows(probe.state)

    def _orbit(self) -> Iterator[Probe]:
        probe: Probe | None = self.prober.at(0, self.prober.as_state(self.start))
        if probe and not self.prober.allows(probe.state):
            probe = self.prober.near(0, self.start, 40)
        while probe and probe.k < ORBIT_STEPS:
            yield probe
            probe = None if probe.image is None else self.prober.near(probe.k + 1, probe.image, 40)

    def _k(self) -> int:
        if not self.problem.algorithm:
            return 0
        return self.dice.whole(
            int(self.anchored), max(2 * getattr(self.prober.method, "period", 1), 5)
        )

    def _noise(self) -> np.ndarray:
        return np.array([2 * self.dice.uniform() - 1 for _ in range(self.n)])

    def _image(self) -> np.ndarray:
        probe = self.dice.pick(self.pool) if self.pool else None
        return self.start if probe is None or probe.image is None else probe.image

    def _anywhere(self) -> np.ndarray:
        """Near a landmark, at one of the problem's scales. Images lead to the fixed points."""
        dice = self.dice
        scale, other = dice.pick(self.scales), dice.pick(self.scales)
        radius = dice.pick((self.reach, self.reach, self.reach, scale, scale, scale / other))
        radius *= 2.0 ** dice.whole(-2, 2)
        if self.pool and dice.chance(0.4):
            a, b = self._image(), self._image()
            if dice.chance(0.5):
                return a + radius / 4 * self._noise()
            return (a + b) / 2 + np.abs(a - b).max() / 8 * self._noise()
        return dice.pick(self.centres) + radius * self._noise()

    def _draw(self, bits: int) -> Probe | None:
        point = self._anywhere()
        if self.anchored and self.dice.chance(0.6 if self.failures < 2 else 1):
            # The iterates lie in the ball with diameter [x0, x*]. Outside it cuts may not meet.
            half = (self.centres[1 if self.problem.solution else -1] - self.start) / 2
            offset = point - self.start - half
            if math.hypot(*offset) > math.hypot(*half):
                offset *= math.sqrt(self.dice.uniform()) * math.hypot(*half) / math.hypot(*offset)
            point = self.start + half + offset
        probe = self.prober.near(self._k(), point, bits)
        self.failures += probe is not None and probe.image is None
        return probe

    def _branches(self) -> Chosen:
        period = getattr(self.prober.method, "period", 1)

        def features(probe: Probe) -> set[Any]:
            return {(site, side, probe.k % period) for site, side in [((), 0), *probe.sides]}

        left = self.pool
        for _ in range(2):  # twice, since an input may prove too ill-conditioned to keep
            cover = list(_covering(left, features))
            yield from ((probe, "branch") for probe in cover)
            left = [probe for probe in left if not any(probe is taken for taken in cover)]

    def _splits(self) -> Iterator[tuple[Site, Probe, Probe]]:
        """Each comparison that goes both ways, with an input for each way. First passes lead."""
        patterns = set()  # comparisons that agree on the whole pool are taken for one
        for site in sorted(self.dice.shuffled(list(self.sides)), key=lambda site: site[1]):
            a, b = self.sides[site].get(-1), self.sides[site].get(1)
            pattern = tuple(probe.side(site) for probe in self.pool)
            if a and b and pattern not in patterns:
                patterns.add(pattern)
                yield site, a, b if a.k == b.k else self.prober.at(a.k, b.state)

    def _ties(self) -> Chosen:
        """Inputs on the edges across which the result jumps."""
        work_left = WORK_PER_CASE * (self.wanted + 10) // 2
        for site, a, b in self._splits():
            # Where both sides are often 0, as inside all sets, most paths miss the jump.
            for _ in range(TIE_TRIALS if 0 in self.sides[site] else 1):
                if work_left <= 0:
                    return
                work_left += self.prober.watching.work
                probe = self._tie(site, a, b)
                work_left -= self.prober.watching.work
                if probe:
                    yield probe, "boundary"
                    break
                a, b = (self.dice.pick(self._on_side(site, side) or [a]) for side in (-1, 1))
                b = self.prober.at(a.k, b.state)

    def _on_side(self, site: Site, side: int) -> list[Probe]:
        return [probe for probe in self.pool if probe.side(site) == side]

    def _tie(self, site: Site, a: Probe, b: Probe) -> Probe | None:
        if (a.side(site), b.side(site)) != (-1, 1):
            return None
        left, right = self.prober.astride(site, a, b)
        if left.image is None or right.image is None:
            return None
        if np.abs(left.image - right.image).max() <= JUMP * np.abs(left.point - right.point).max():
            return None
        trials = (self.prober.on_edge(site, left, right, [], self.dice) for _ in range(3))
        return next(filter(None, trials), None)

    def _edges(self) -> Chosen:
        met: set[Site] = set()
        work_left = WORK_PER_CASE * (self.wanted + 10)
        for site, a, b in self._splits():
            if site not in met and b.side(site) == 1 and work_left > 0:
                work_left += self.prober.watching.work
                last = np.arange(self.n) == self.n - 1
                bases = [*self.landmarks[:3], np.zeros(self.n), 1.0 * last]
                probe = self.prober.on_edge(site, a, b, bases, self.dice) or self.sides[site].get(0)
                work_left -= self.prober.watching.work
                if probe:
                    met.update(site for site, side in probe.sides if side == 0)
                    yield probe, "boundary"

    def _astride(self) -> Chosen:
        crossed: set[Site] = set()
        for site, a, b in self._splits():
            if site not in crossed and b.side(site) == 1:
                a, b = self.prober.astride(site, a, b)
                crossed.update(site for site in a.gaps if a.side(site) != b.side(site))
                yield from ((a, "near-boundary"), (b, "near-boundary"))

    def _special(self) -> Chosen:
        near, at, dice = self.prober.near, self.prober.at, self.dice
        for round_ in range(1 + self.wanted // 40):
            whole = np.round(max(self.reach, 3) * 2 * self._noise())
            yield near(self._k(), whole, 30), "random"
            fixed = self.centres[1] if self.problem.solution and not round_ else self._image()
            yield near(self._k(), fixed, 44), "random"
            yield near(self._k(), np.zeros(self.n), 8), "zero"
            for probe in self.orbit[1 + round_ : 2 + round_] if self.anchored else ():
                beyond = self.start + dice.pick((0.5, 2)) * (probe.point - self.start)
                yield near(self._k(), beyond, 44), "collinear"
            for landmark in self.landmarks[round_ : round_ + 1]:
                yield near(self._k(), landmark, 53), "data"
            yield near(self._k(), FAR * self.reach * self._noise(), 24), "large"
            yield near(self._k(), fixed + self.reach / FAR / 16 * self._noise(), 44), "small"
            signs = np.array([dice.pick((1, 1, -1, 0)) for _ in range(self.n)])
            yield near(self._k(), signs * self.reach * 2 * dice.uniform(), 5), "repeated-entries"
            spread = np.array([2.0 ** (10 * (1 - (i + round_) % 3)) for i in range(self.n)])
            yield near(self._k(), spread * self.reach * self._noise(), 44), "mixed-scale"
            yield near(self._k(), self.reach / FAR**2 * self._noise(), 24), "small"
            if self.problem.algorithm and self.pool:
                yield at(dice.whole(100, 1000), dice.pick(self.pool).state), "late"
            yield from ((probe, "random") for probe in self.failed[round_ : round_ + 1])
