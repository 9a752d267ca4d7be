"""Where a hypothesis is asserted: the whole space, a set C, a box, or the part of C in a box."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from random import Random
from typing import Any

from certify.analysis.calculus.expressions import Expression, scalar, variables
from certify.analysis.calculus.intervals import INF, Interval, finite
from certify.analysis.calculus.vectors import dot
from certify.analysis.definiteness import null_vectors
from certify.analysis.interiors import rational_point
from certify.analysis.polyhedra import Face, faces, farthest, lies_below
from certify.arithmetic.rigorous import rigorous
from certify.parts import describe
from refimpl.arithmetic import Matrix, Vector, current, entries, number, surely_zero, vector, zeros
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.parts import sets
from refimpl.parts.sets import Set

MAX_PROGRAMS = 12  # in more dimensions, linear programs do not tighten the bounding box


class Domain:
    """A closed convex set. Proofs work on a superset of it, and witnesses are checked to be in it.

    `local` says that it is smaller than the set of which the hypothesis speaks.
    """

    def __init__(self, n: int, *members: Set, name: str = "", local: bool = False) -> None:
        self.n, self.name, self.local = n, name, local
        self.members = [member for member in members if not describe(member, n).is_whole]
        self.is_whole = not self.members
        several = sets.Intersection(self.members) if self.members else sets.Whole()
        self.set: Set = self.members[0] if len(self.members) == 1 else several

    def within(self, region: tuple[Any, Any] | None) -> Domain:
        """Its part in a file's [region]."""
        if region is None or len(region[0]) != self.n:
            return self
        name = "the region" if self.is_whole else f"{self.name} within the region"
        return Domain(self.n, *self.members, sets.Box(*region), name=name, local=True)

    @property
    def scope(self) -> str:
        return "region" if self.local else "everywhere"

    @property
    def place(self) -> str:
        return "on the whole space" if self.is_whole else f"on {self.name}"

    def holds(self, *points: Vector) -> bool:
        return all(map(self.set.surely_contains, points))

    @cached_property
    def faces(self) -> list[Face]:
        return faces(self.set, self.n)[0]

    @cached_property
    def _slanted(self) -> list[Face]:
        return [f for f in self.faces if sum(not surely_zero(a) for a in entries(f.normal)) > 1]

    @cached_property
    def box(self) -> list[Interval]:
        """A box that holds it."""
        low, high = [-INF] * self.n, [INF] * self.n
        known = list(self.faces)
        for unit in self._units if self._slanted and self.n <= MAX_PROGRAMS else ():
            tops = ((d, farthest(self.set, d)) for d in (unit, -unit))
            known += [Face(d, d @ top) for d, top in tops if top is not None]
        for normal, offset in known:
            used = [(i, a) for i, a in enumerate(entries(normal)) if not surely_zero(a)]
            if len(used) == 1:
                ((i, a),) = used
                end = Interval.of(offset / a)
                low[i], high[i] = (
                    (low[i], min(high[i], end.high)) if a > 0 else (max(low[i], end.low), high[i])
                )
        if any(a > b for a, b in zip(low, high, strict=True)):
            raise Undecided("the region holds no point of the set")
        return list(map(Interval, low, high))

    @property
    def bounded(self) -> bool:
        return all(side.bounded for side in self.box)

    def limits(self, first: int = 0) -> list[Expression]:
        """Expressions that are not positive on it, besides those that its box implies."""
        x = variables(self.n, first)
        found = [dot(normal, x) - scalar(offset) for normal, offset in self._slanted[:64]]
        return found + [u for m in self.members for u in describe(m, self.n).curved_limits(x)]

    @cached_property
    def _units(self) -> list[Vector]:
        return [vector(row) for row in current().rows(current().identity(self.n))]

    @cached_property
    def directions(self) -> Matrix:
        """Columns that span the differences of its points. A single point has a zero column."""
        arithmetic = rigorous()
        centre = self.centre
        flat = [
            entries(normal)
            for normal, offset in (self.faces if centre is not None else ())
            if arithmetic.is_exact_vector(normal)
            and surely_zero(normal @ centre - offset)
            and lies_below(self.set, Face(-normal, -offset))
        ]
        if not flat:
            return arithmetic.identity(self.n)
        basis = null_vectors(arithmetic.matrix(flat)) or [zeros(self.n)]
        return arithmetic.matrix([entries(d) for d in basis]).T

    @cached_property
    def has_all_directions(self) -> bool:
        """Whether `directions` is sure to span no more. An irrational flat face escapes it."""
        arithmetic, centre = rigorous(), self.centre
        if centre is None:
            return False
        if self.set.polyhedral and all(
            arithmetic.is_exact_vector(normal) and arithmetic.is_exact(offset)
            for normal, offset in self.faces
        ):
            return True
        return all(
            any(self.holds(centre + s * vector(d) / 2**bits) for bits in (10, 200) for s in (1, -1))
            for d in arithmetic.rows(self.directions.T)
        )

    @property
    def is_solid(self) -> bool:
        """Whether it is sure to have an inner point."""
        spanned = len(current().independent_rows(self.directions))
        return spanned == self.n and self.has_all_directions

    @cached_property
    def centre(self) -> Vector | None:
        """A rational point, away from the faces if one is found."""
        with suppress(*STEP_FAILURES):
            guess = vector([side.centre for side in self.box])
            if not self._slanted and self.holds(guess):
                return guess
            for deep in (True, False):
                found = rational_point(self.set, guess, deep)
                if found is not None and self.holds(found):
                    return found
        return None

    def near(self, v: Vector) -> Vector | None:
        """A rational point of the domain, close to v."""
        arithmetic = rigorous()
        with suppress(*STEP_FAILURES):
            v = v if self.holds(v) else self.set.project(v)
            if arithmetic.is_exact_vector(v):
                return v
            v = vector([arithmetic.fraction(arithmetic.rational(a)) for a in entries(v)])
            for bits in (10, 40) if self.centre is not None else ():
                pulled = v + (self.centre - v) / 2**bits
                if self.holds(short := arithmetic.round_vector(pulled, -bits - 8)):
                    return short
            return rational_point(self.set, v)
        return None

    def samples(self, count: int) -> Iterator[Vector]:
        """Short rational points at several scales, always the same, and the simplest first."""
        random, box = Random(0), self.box

        def coordinate(side: Interval, turn: int) -> Fraction:
            grain = 2 ** min(1 + turn // 8, 10)
            if side.bounded:
                return side.low + (side.high - side.low) * random.randint(0, grain) / grain
            reach = Fraction((2, 4, 2, 16, 1 / 8, 4, 256, 1, 2**16, 2**-10)[turn // 2 % 10])
            step = reach * random.randint(-grain, grain) / grain
            if finite(side.low) or finite(side.high):
                return side.low + abs(step) if finite(side.low) else side.high - abs(step)
            return step

        for turn in range(count):
            guess = vector([coordinate(side, turn) for side in box]) if turn else zeros(self.n)
            if (found := self.near(guess)) is not None:
                yield found

    def step_within(self, p: Vector, d: Vector) -> Vector | None:
        """A step from p along d that stays in the domain."""
        steps = (d / rigorous().size(d) / 2**bits for bits in (0, 4, 20, 80))
        return next((step for step in steps if self.holds(p, p + step)), None)

    def edge_points(self, region: Set) -> Iterator[tuple[Vector, Vector]]:
        """Points of a set's boundary, each with an outward normal. Rational ones come first."""
        centre, far = Domain(self.n, region).centre, (4, -4, 2**20, -(2**20))
        axes = [] if centre is None else [centre + s * u for s in far for u in self._units[:8]]
        for v in (*axes, *self.samples(24)):
            with suppress(*STEP_FAILURES):
                if not region.contains(v):
                    edge = region.project(v)
                    yield edge, v - edge


def box_around(domain: Domain, v: Vector) -> Domain:
    """A box that holds the domain and one more point."""
    sides = list(zip(domain.box, map(Interval.of, entries(v)), strict=True))
    lower, upper = [min(a.low, b.low) for a, b in sides], [max(a.high, b.high) for a, b in sides]
    name = f"a box around {domain.name} and the start"
    return Domain(domain.n, sets.Box(lower, upper), name=name, local=True)


def fractions(M: Matrix) -> list[list[Fraction]]:
    """An exact matrix's rows."""
    arithmetic = rigorous()
    ends = [[arithmetic.bounds(number(value)) for value in row] for row in arithmetic.rows(M)]
    if any(low != high for row in ends for low, high in row):
        raise Undecided("the subspace or a constant is irrational; give rational data")
    return [[arithmetic.fraction(low) for low, _ in row] for row in ends]
