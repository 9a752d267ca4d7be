"""Doubles that lie exactly in the set where a step needs its input: L, L⊥ or C."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

from certify.arithmetic.lattices import Row, dyadic_solutions, primitive
from certify.arithmetic.rigorous import Rigorous, binary_exponent
from certify.engine.rounding import inner_point
from refimpl.arithmetic import Scalar, Vector
from refimpl.errors import StepError, Undecided
from refimpl.parts.sets import Set
from refimpl.parts.subspaces import Complement, Span, Subspace
from refimpl.solvers.system import System, Terms

Doubles = tuple[float, ...]


class _Constraints(System):
    """Collects the linear constraints that a set puts on a system."""

    def __init__(self) -> None:
        super().__init__(straight=True)
        self.found: list[tuple[list[tuple[int, Scalar]], Scalar, bool]] = []

    def require(self, terms: Terms, bound: Scalar, equal: bool = False) -> int:
        self.found.append((list(terms), bound, equal))
        return super().require((), bound, equal)


class Home:
    """A set of the rigorous arithmetic in scope. A point is rounded along the set's flat hull."""

    def __init__(self, arithmetic: Rigorous, region: Set, near: Vector) -> None:
        self.arithmetic, self.region, self.near, self.n = arithmetic, region, near, len(near)
        if isinstance(region, Complement) and isinstance(region.subspace, Complement):
            self.region = region.subspace.subspace

    def holds(self, point: Doubles) -> bool:
        return self.region.surely_contains(self.arithmetic.vector(point))

    def nearest(self, point: Sequence[Any], bits: int) -> Doubles | None:
        """Doubles of about `bits` bits in the set, near the point's projection, or None."""
        arithmetic = self.arithmetic
        try:
            target = arithmetic.middle(self.region.project(arithmetic.vector(point)))
        except (StepError, Undecided):
            return None
        scale = binary_exponent(arithmetic.size(target) or 1)
        for kept in (bits, bits + 8, 36, 2):
            for pull in (0, Fraction(4, 2**kept), Fraction(1, 8), 1):
                if pull and (self._inner is None or pull > 1):
                    continue
                pulled = (
                    target + arithmetic.number(pull) * (self._inner - target) if pull else target
                )
                rounded = self._on_lattice(pulled, scale - kept)
                if rounded is not None and self.holds(rounded):
                    return rounded
        origin = self._lattice[0] if self._lattice else None
        fallback = None if origin is None else _as_doubles(arithmetic, origin)
        return fallback if fallback is not None and self.holds(fallback) else None

    @cached_property
    def _inner(self) -> Any:
        if not isinstance(self.region, Subspace):
            with suppress(StepError, Undecided):
                return inner_point(self.arithmetic, self.region, self.near, strictly=True)
        return None

    def _on_lattice(self, v: Vector, exponent: int) -> Doubles | None:
        arithmetic = self.arithmetic
        if self._lattice is None:
            return _as_doubles(arithmetic, arithmetic.round_vector(v, exponent))
        origin, basis, coordinates = self._lattice
        if origin is None or basis is None:
            return None
        steps = arithmetic.round_vector(coordinates @ (v - origin), exponent)
        return _as_doubles(arithmetic, origin + basis @ steps)

    @cached_property
    def _lattice(self) -> tuple[Any, Any, Any] | None:
        """A point, short directions as columns, and their left inverse. None for a solid set."""
        arithmetic = self.arithmetic
        origin: Row | None = [Fraction(0)] * self.n
        if isinstance(self.region, Span):
            directions = [primitive(row) for row in self._rational(self.region)]
        elif equations := self._equations():
            origin, directions = dyadic_solutions(equations, self.n)
        else:
            return None
        point = None if origin is None else arithmetic.vector(origin)
        if not any(map(any, directions)):
            return point, None, None
        shortened = [
            [Fraction(a, 2 ** max(max(map(abs, row)).bit_length() - 3, 0)) for a in row]
            for row in directions
        ]
        kept = arithmetic.independent_rows(arithmetic.matrix(shortened))
        rows = arithmetic.matrix([shortened[i] for i in kept])
        return point, rows.T, arithmetic.right_inverse(rows).T

    def _rational(self, span: Span) -> list[Row]:
        """The spanning vectors. An irrational one gets a stand-in, so `holds` has the last word."""
        rows = [] if span.vectors is None else self.arithmetic.rows(span.vectors)
        return [[self._fraction(value) for value in row] for row in rows]

    def _fraction(self, value: Any) -> Fraction:
        return self.arithmetic.fraction(self.arithmetic.rational(self.arithmetic.number(value)))

    def _equations(self) -> list[Row]:
        """The set's equations, among them those written as two opposite inequalities."""
        if isinstance(self.region, Complement) and isinstance(self.region.subspace, Span):
            return [[*row, Fraction(0)] for row in self._rational(self.region.subspace)]
        system, equations, faces = _Constraints(), [], set()
        self.region.constrain(system, system.unknowns(self.n))
        for terms, bound, equal in system.found:
            if all(j < self.n for j, _ in terms):
                row = [Fraction(0)] * self.n + [self._fraction(bound)]
                for j, coefficient in terms:
                    row[j] += self._fraction(coefficient)
                if equal or tuple(-a for a in primitive(row)) in faces:
                    equations.append(row)
                faces.add(tuple(primitive(row)))
        return equations


def _as_doubles(arithmetic: Rigorous, v: Vector) -> Doubles | None:
    """The vector's entries, if each is a double exactly."""
    if not arithmetic.is_exact_vector(v):
        return None
    values = [arithmetic.fraction(value) for value in arithmetic.entries(v)]
    with suppress(OverflowError):
        doubles = tuple(map(float, values))
        if all(a == b for a, b in zip(values, doubles, strict=True)):
            return doubles
    return None
