"""What a report's plots show, in a size that does not grow with the steps. No verdict uses it."""

import math
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from certify.arithmetic.rigorous import rigorous
from certify.engine.checking import Outcomes
from certify.engine.context import Context
from certify.engine.tally import slack_bounds
from refimpl.arithmetic import Scalar, Vector, entries, sq, total
from refimpl.errors import Undecided

Kind: TypeAlias = Literal["slack", "distance", "defect"]
BUCKETS = 256  # a curve keeps the least and the greatest value of at most this many runs of steps
FIRST_STATES, LATER_STATES = 200, 200
LARGEST = 1e120  # sizes beyond this, or below its inverse, keep their order but not their value


class Curve:
    """Values by step. However it is thinned, the least and the greatest value stay."""

    def __init__(self) -> None:
        self.width = 1
        self._buckets: dict[int, tuple[tuple[float, int], tuple[float, int]]] = {}

    def add(self, step: int, value: float) -> None:
        self._widen_for(step)
        # Among equal values the earliest step wins, in whatever order they come.
        low, high, index = (value, step), (value, -step), step // self.width
        old_low, old_high = self._buckets.get(index, (low, high))
        self._buckets[index] = min(low, old_low), max(high, old_high)

    def extend(self, steps: Any, values: Any) -> None:
        """Add arrays whose steps rise. A nan is left out."""
        steps, values = np.asarray(steps, dtype=int), np.asarray(values, dtype=float)
        steps, values = steps[~np.isnan(values)], values[~np.isnan(values)]
        if not len(steps):
            return
        self._widen_for(int(steps[-1]))
        cuts = np.flatnonzero(np.diff(steps // self.width)) + 1
        for some_steps, some in zip(np.split(steps, cuts), np.split(values, cuts), strict=True):
            for i in {some.argmin(), some.argmax()}:
                self.add(int(some_steps[i]), float(some[i]))

    def points(self) -> list[tuple[int, float]]:
        """The kept (step, value) pairs, by step."""
        pairs = self._buckets.values()
        return sorted({(abs(step), value) for pair in pairs for value, step in pair})

    def _widen_for(self, step: int) -> None:
        while step >= BUCKETS * self.width:
            kept, self._buckets, self.width = self.points(), {}, 2 * self.width
            for point in kept:
                self.add(*point)


class Image(NamedTuple):
    """The largest value in each block of an image, over all layers of a stack."""

    blocks: Any
    shape: tuple[int, int]
    block: tuple[int, int]

    @classmethod
    def of(cls, values: Any, most: int = 128) -> "Image":
        height, width = values.shape[-2:]
        values = np.nan_to_num(values).reshape(-1, height, width).max(axis=0)
        block = -(-height // most), -(-width // most)
        for axis, size in enumerate(block):
            values = np.maximum.reduceat(values, np.arange(0, values.shape[axis], size), axis)
        return cls(values, (height, width), block)


class Series:
    """Curves by kind and name, and the states of a run in the plane."""

    def __init__(self) -> None:
        self.curves: dict[Kind, dict[str, Curve]] = {"slack": {}, "distance": {}, "defect": {}}
        self.states: dict[int, list[list[float]]] = {}
        self.image: Image | None = None  # of the defects at an audit's first bad step
        self._stride = 1

    def curve(self, kind: Kind, name: str) -> Curve:
        return self.curves[kind].setdefault(name, Curve())

    def add_states(self, steps: Any, *blocks: Any) -> None:
        """The rows of each entry of the state, at these steps. Only a plane's are kept."""
        steps = np.asarray(steps, dtype=int)
        if not len(steps) or np.shape(blocks[0])[1] != 2:
            return
        while steps.max() >= FIRST_STATES + LATER_STATES * self._stride:
            self._stride *= 2
            self.states = {k: state for k, state in self.states.items() if self._keeps(k)}
        for row in np.flatnonzero(self._keeps(steps)):
            self.states[int(steps[row])] = [[float(a) for a in block[row]] for block in blocks]

    def _keeps(self, step: Any) -> Any:
        return (step < FIRST_STATES) | (step % self._stride == 0)

    def merge(self, other: "Series") -> None:
        """Take in the series of other steps of the same run."""
        self.image = self.image or other.image
        for kind, curves in other.curves.items():
            for name, curve in curves.items():
                for point in curve.points():
                    self.curve(kind, name).add(*point)
        for step, state in other.states.items():
            self.add_states([step], *([block] for block in state))

    def observe(self, context: Context, outcomes: Outcomes) -> None:
        """Take in one step of `check`, with its arithmetic in scope."""
        k = context.k
        if k == 0:  # the run starts again when its precision is raised
            self.__dict__.update(Series().__dict__)
            self._see_state(context, 0, context.state)
        for id, results in outcomes.items():
            if ends := [end for end in map(slack_bounds, results) if end]:
                low, high = map(min, zip(*ends, strict=True))
                self.curve("slack", id).add(k, 0.0 if low <= 0 <= high else squeezed(low))
        following = context.m.next_state(context.s)
        self._see_state(context, k + 1, following)
        self._see_distance(context, "length of the step", k, context.state, following)

    def _see_state(self, context: Context, k: int, state: tuple[Vector, ...]) -> None:
        if context.n == 2 and self._keeps(k):
            self.add_states([k], *([[_near(a) for a in entries(v)]] for v in state))
        setting = context.setting
        if setting.solution_was_sought and (solution := context.reference.candidate) is not None:
            starred = dict(zip(setting.algorithm.solution_names, solution.point, strict=True))
            target = [starred.get(name) for name in context.m.state]
            self._see_distance(context, "to the solution", k, state, target)

    def _see_distance(self, context: Context, name: str, k: int, a: Any, b: Any) -> None:
        method, weights = context.m, context.setting.algorithm.weights(context)
        squares = [
            weights.get(entry, 1) * sq(u - v)
            for entry, u, v in zip(method.state, a, b, strict=True)
            if entry not in method.numbers and v is not None
        ]
        if squares and not math.isnan(value := _near(total(squares), power=0.5)):
            self.curve("distance", name).add(k, value)


def _near(value: Scalar, power: float = 1) -> float:
    """An enclosure as a float: 0 if it may be 0, and nan if it is unbounded."""
    try:
        low, high = rigorous().bounds(value)
    except Undecided:
        return math.nan
    return 0.0 if low <= 0 <= high else squeezed(low, power)


def squeezed(rational: Any, power: float = 1) -> float:
    """A rational of any size as a float that plots can take, keeping its sign and its order."""
    top, bottom = int(rational.numerator), int(rational.denominator)
    if not top:
        return 0.0
    sign, exponent = -1 if top < 0 else 1, power * (math.log10(abs(top)) - math.log10(bottom))
    excess = abs(exponent) - math.log10(LARGEST)
    if excess > 0:
        size = LARGEST * (1 + math.log1p(excess))
        return sign * (size if exponent > 0 else 1 / size)
    return sign * (abs(top) / bottom) ** power
