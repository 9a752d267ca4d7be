"""Controls: which strings of operators a step averages. Indices count from 0."""

import random
from bisect import bisect_left
from collections.abc import Callable, Sequence
from math import lcm
from typing import Any, NamedTuple

from refimpl.arithmetic import Scalar, Vector, number, sq, surely_zero
from refimpl.parts.operators import Operator, convex_weights

DRAWS_FOR_EACH = 40  # operator. One is then missed with a probability below exp(-40)


class Plan(NamedTuple):
    """The strings of one step, with their weights."""

    strings: tuple[tuple[int, ...], ...]
    weights: tuple[Scalar, ...]


class Control:
    """A subclass gives `plan`, and `period` if the plan changes with k."""

    is_free = False  # whether a program may take any one operator at a step

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        raise NotImplementedError

    def period(self, m: int) -> int:
        """After how many steps the plans repeat, for m operators."""
        return 1

    def served(self, k: int, U: Sequence[Operator]) -> set[int]:
        """The operators whose displacement step k controls, wherever x is."""
        return {i for string in self.plan(k, None, U).strings for i in string}

    def window(self, U: Sequence[Operator]) -> int | None:
        """The least s such that any s steps in a row serve every operator, if there is one."""
        period, last, gap = self.period(len(U)), dict[int, int](), 1
        for k in range(2 * period):
            for i in self.served(k, U):
                gap, last[i] = max(gap, k - last.get(i, k)), k
        return gap if len(last) == len(U) else None


class Strings(Control):
    """The same strings at every step. One of weight 0 is left out."""

    def __init__(self, strings: Sequence[Sequence[int]], weights: Any = None) -> None:
        pairs = zip(strings, convex_weights(weights, len(strings)), strict=True)
        kept = [(tuple(string), weight) for string, weight in pairs if not surely_zero(weight)]
        self._plan = Plan(tuple(s for s, _ in kept), tuple(weight for _, weight in kept))

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        return self._plan


class Simultaneous(Control):
    """The mean of all the operators (7.4)."""

    def __init__(self, weights: Any = None) -> None:
        self.weights = weights

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        return Strings([[i] for i in range(len(U))], self.weights).plan(k, x, U)


class Sequential(Control):
    """The composition of the operators, in order (7.5)."""

    def __init__(self, order: Sequence[int] | None = None) -> None:
        self.order = order

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        return Plan((tuple(self.order or range(len(U))),), (number(1),))


class Cyclic(Control):
    """One operator a step, in an order that repeats (7.3a)."""

    def __init__(self, order: Sequence[int] | None = None) -> None:
        self.order = order

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        order = self.order or range(len(U))
        return Plan(((order[k % len(order)],),), (number(1),))

    def period(self, m: int) -> int:
        return len(self.order or range(m))


class MaxDisplacement(Control):
    """The operator that moves x most, and the lowest index on a tie (7.3b)."""

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        moves = [sq(operator(x) - x) for operator in U]
        return Plan(((max(range(len(U)), key=moves.__getitem__),),), (number(1),))

    def served(self, k: int, U: Sequence[Operator]) -> set[int]:
        return set(range(len(U)))


class Random(Control):
    """One operator a step, each with the same probability, as in randomised Kaczmarz.

    seed: a whole number from which a run draws the operators. The default is 0.

    An audit accepts any operator at each step, and reports which ones fit. The claims about each
    step hold whatever is drawn. Theorem 7.6 does not give convergence, since it needs an s such
    that any s steps in a row use every operator.
    """

    is_free = True

    def __init__(self, seed: int = 0, choices: Callable[[int], Scalar] | None = None) -> None:
        self.seed, self.choices = seed, choices

    def following(self, choices: Callable[[int], Scalar]) -> "Random":
        """The control that takes the operator `choices(k)` at step k, in place of a draw."""
        return Random(self.seed, choices)

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        if self.choices is None:
            i = int(random.Random(self.seed << 64 | int(k)).random() * len(U))
        else:  # by comparisons, which let a batch of steps part ways
            i = bisect_left(range(len(U)), self.choices(k))
        return Plan(((i,),), (number(1),))

    def period(self, m: int) -> int:
        """Draws do not repeat, but so many of them all but surely use every operator."""
        return 1 if self.choices else DRAWS_FOR_EACH * m

    def window(self, U: Sequence[Operator]) -> int | None:
        return 1 if len(U) == 1 else None


class Schedule(Control):
    """The controls in turn. With [A, B], the steps take A's first plan, B's first, A's second."""

    def __init__(self, controls: Sequence[Control]) -> None:
        self.controls = tuple(controls)

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        turn, i = divmod(k, len(self.controls))
        return self.controls[i].plan(turn, x, U)

    def period(self, m: int) -> int:
        return len(self.controls) * lcm(*(control.period(m) for control in self.controls))

    def served(self, k: int, U: Sequence[Operator]) -> set[int]:
        turn, i = divmod(k, len(self.controls))
        return self.controls[i].served(turn, U)
