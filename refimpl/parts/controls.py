"""Controls: which strings of operators a step averages. Indices count from 0."""

from collections.abc import Sequence
from math import lcm
from typing import Any, NamedTuple

from refimpl.arithmetic import Scalar, Vector, number, sq, surely_zero
from refimpl.parts.operators import Operator, convex_weights


class Plan(NamedTuple):
    """The strings of one step, with their weights."""

    strings: tuple[tuple[int, ...], ...]
    weights: tuple[Scalar, ...]


class Control:
    """A subclass gives `plan`, and `period` if the plan changes with k."""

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


class Schedule(Control):
    """The controls in turn. Each advances only on its own turns."""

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
