"""Search for points that move little, though they are far from Fix U."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from random import Random
from typing import Any

from certify.analysis.calculus.intervals import high
from certify.analysis.domains import Domain
from certify.analysis.inclusions import complete_fixed_set, fixed_set, single_point
from certify.analysis.operators.isolated import only_fixed_point
from certify.analysis.operators.witnesses import rounded
from certify.arithmetic.rigorous import binary_exponent, rigorous
from certify.parts import describe
from certify.parts.description import description_of
from refimpl.arithmetic import (
    Scalar,
    Vector,
    norm,
    number,
    sq,
    surely_positive,
    vector,
)
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Set

MOVES = 160


def likely_points(operator: Operator, domain: Domain, finest: int) -> Iterator[Vector]:
    """Samples, and points just outside a set at which the operator changes its formula."""
    yield from domain.samples(32)
    switches = describe(operator, domain.n).switches()
    for edge, normal in (point for region in switches for point in domain.edge_points(region)):
        for bits in (finest + 2, finest + 16):
            v = rounded(edge + normal / rigorous().size(normal) / 2**bits, bits + 8)
            if domain.holds(v):
                yield v


def all_fixed_points(operator: Operator, n: int) -> Set | None:
    """Fix U, in closed form or as a single proved point."""
    if fixed_set(operator, n) is None and (z := only_fixed_point(operator, n)) is not None:
        return single_point(z)
    return complete_fixed_set(operator, n)


def is_easy(fixed: Set | None) -> bool:
    """Whether projecting on it needs no Newton's method."""
    return fixed is None or fixed.polyhedral or not description_of(type(fixed)).is_iterative


class Ratios:
    """The search for a point whose displacement is small beside its distance from Fix U."""

    def __init__(self, operator: Operator, domain: Domain) -> None:
        self.operator, self.domain = operator, domain
        self.fixed = all_fixed_points(operator, domain.n)
        self.least: tuple[Any, Vector] | None = None

    def squares(self, x: Vector | None) -> tuple[Scalar, Scalar] | None:
        """‖Ux - x‖² and d(x, Fix U)²."""
        if x is None or self.fixed is None:
            return None
        with suppress(*STEP_FAILURES):
            move, gap = sq(self.operator(x) - x), sq(x - self.fixed.project(x))
            if surely_positive(gap):
                if self.least is None or high(move / gap) < self.least[0]:
                    self.least = high(move / gap), x
                return move, gap
        return None

    def points(self, finest: int) -> Iterator[Vector | None]:
        random, n, easy = Random(0), self.domain.n, is_easy(self.fixed)
        yield from islice(likely_points(self.operator, self.domain, finest), None if easy else 12)
        for turn in range(MOVES if easy else MOVES // 10):
            if self.least is None or self.fixed is None:
                return
            x = self.least[1]
            with suppress(*STEP_FAILURES):
                z = self.fixed.project(x)
                size = binary_exponent(high(norm(x - z)))
                if turn % 4 == 0:  # iterates line up with the slowest direction
                    v = self.operator(x) if turn % 8 else z + (x - z) / 16
                else:
                    step = number(2) ** (size - random.choice((1, 2, 3, 5, 8)))
                    v = x + step * vector([random.randint(-4, 4) for _ in range(n)]) / 4
                yield self.domain.near(rounded(v, 16 - size))
