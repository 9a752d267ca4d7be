"""States from which a step reaches a part at one of its special places: an axis, a tie, a face."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from certify.commands.audit.step.steppers import method_of
from certify.engine.problem import Problem
from certify.parts import describe
from refimpl.driver import State

FAILURES = (ArithmeticError, np.linalg.LinAlgError)
_CALLS = ("__call__", "resolve", "decouple", "project", "prox", "subgradient")
_MAX_PARTS, _MAX_POINTS = 6, 48  # the points of one part
_MAX_AIMED = 300  # entries; to aim at a place takes one step for each
_GRID = 2.0**30


def special_states(problem: Problem, start: State, random: np.random.Generator) -> Iterator[State]:
    """`start` gives the entries after the first. Needs float64 in scope."""
    method = method_of(problem)
    if problem.algorithm is None:
        n = problem.sizes[0]
        yield from ((point,) for point in _points(method.operator, n, random, 1.0, 4 * _MAX_POINTS))
        return
    members = (getattr(method, key) for key in problem.algorithm.parts)
    parts = [one for each in members for one in (each if isinstance(each, tuple) else [each])]
    for part in islice((p for p in parts if not hasattr(p, "shape")), _MAX_PARTS):
        with suppress(*FAILURES):
            yield from _Aim(method, part, start).states(random)


def _points(
    part: Any, n: int, random: np.random.Generator, step: float, count: int = _MAX_POINTS
) -> list[np.ndarray]:
    points = []
    with suppress(*FAILURES):
        for point in islice(describe(part, n).special_points(random, step), count):
            points.append(np.asarray(point, dtype=float))
    return points


class _Reached(Exception):
    """With the vector and the step size that the part was first asked about."""


class _Aim:
    """Moves the state so that the part's first argument in a step is a given point.

    That argument is usually affine in the state, as x - γBx is for a quadratic.
    """

    def __init__(self, method: Any, part: Any, start: State) -> None:
        self.method, self.part, self.start = method, part, start
        self.free = [i for i, name in enumerate(method.state) if name not in method.numbers]
        self.cuts = np.cumsum([len(start[i]) for i in self.free])

    def _state(self, joined: np.ndarray) -> State:
        moved = dict(zip(self.free, np.split(joined, self.cuts[:-1]), strict=True))
        return tuple(moved.get(i, v) for i, v in enumerate(self.start))

    def _argument(self, joined: np.ndarray) -> tuple[Any, float]:
        def reached(part: Any, v: Any, step: Any = 1.0, *rest: Any) -> None:
            raise _Reached(v, step if np.ndim(step) == 0 else 1.0)

        own = type(self.part)
        self.part.__class__ = type(own.__name__, (own,), dict.fromkeys(_CALLS, reached))
        try:
            self.method.step(0, *self._state(joined))
        except _Reached as call:
            return call.args
        finally:
            self.part.__class__ = own
        return None, 1.0

    def states(self, random: np.random.Generator) -> Iterator[State]:
        size = int(self.cuts[-1])
        origin, step = self._argument(np.zeros(size))
        if origin is None:
            origin, step = self.start[0], 1.0
        points = _points(self.part, len(origin), random, abs(step) or 1.0)
        for point in points[:: 1 + len(points) // 16] if len(origin) == len(self.start[0]) else ():
            yield tuple(point if i == self.free[0] else v for i, v in enumerate(self.start))
        if not points or size > _MAX_AIMED:
            return
        images = [self._argument(unit)[0] for unit in np.eye(size)]
        if any(image is None for image in images):
            return
        inverse = np.linalg.pinv((np.array(images) - origin).T)
        for point in points:
            joined = inverse @ (point - origin)
            short = np.round(joined * _GRID) / _GRID  # on round data this hits the place exactly
            yield self._state(short if np.allclose(short, joined, 1e-13, 1e-13) else joined)
