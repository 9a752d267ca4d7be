"""Interval values of expressions on a box, and the guards under which a formula is defined."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, TypeAlias

from certify.analysis.calculus.expressions import Atom, Expression, Monomial
from certify.analysis.calculus.intervals import INF, End, Interval, point
from refimpl.arithmetic import Vector, entries

Box: TypeAlias = Sequence[Interval]
Shares: TypeAlias = list[tuple[Fraction, Fraction]]


class Values:
    """Enclosures on one box, each computed once. `known` may fix the values of some atoms."""

    def __init__(self, box: Box, known: Mapping[Atom, Interval] | None = None) -> None:
        self.box, self._atoms = box, dict(known or {})
        self._powers: dict[tuple[Atom, Fraction], Interval] = {}

    @classmethod
    def at(cls, v: Vector) -> Values:
        return cls([Interval.of(value) for value in entries(v)])

    def of(self, expression: Expression) -> Interval:
        terms = (self.monomial(m).scaled(value) for m, value in expression.terms.items())
        return reduce(Interval.plus, terms, point(0))

    def monomial(self, monomial: Monomial) -> Interval:
        if any(atom.kind == "step" and not self.atom(atom).high for atom, _ in monomial):
            return point(0)  # the flat side of a ramp, whose root has no slope to speak of
        for factor in monomial:
            if factor not in self._powers:
                self._powers[factor] = self.atom(factor[0]).power(factor[1])
        factors = [self._powers[factor] for factor in monomial]
        found = reduce(Interval.times, factors) if factors else point(1)
        if found.bounded or len(factors) < 2:
            return found
        size = self._ratio_size(monomial)
        return Interval(max(found.low, -size), min(found.high, size))

    def is_never_zero(self, monomial: Monomial) -> bool:
        """Where it is defined. Far from the origin its enclosure may still reach 0."""
        return all(
            power < 0
            or atom.kind == "exp"
            or not self.atom(atom).holds(0)
            or (atom.kind == "group" and self.is_positive(atom.content))
            for atom, power in monomial
        )

    def has_no_negative_term(self, expression: Expression) -> bool:
        return all(self.monomial(m).scaled(c).low >= 0 for m, c in expression.terms.items())

    def is_positive(self, expression: Expression) -> bool:
        return self.of(expression).low > 0 or (
            self.has_no_negative_term(expression) and any(map(self.is_never_zero, expression.terms))
        )

    def _ratio_size(self, monomial: Monomial) -> End:
        """A bound of a quotient such as x/(1 + x²), in which no term of the divisor is negative."""
        powers, size = dict(monomial), point(1)
        for group in (atom for atom, power in monomial if atom.kind == "group" and power < 0):
            if not self.has_no_negative_term(group.content):
                continue
            shares = []
            for ((atom, k), *others), c in ((m, c) for m, c in group.content.terms.items() if m):
                if not others and k > 0 < powers.get(atom, 0) and not self.atom(atom).bounded:
                    shares.append((abs(c), powers.pop(atom) / k))
            size = size.times(self._quotient(group, -powers.pop(group), shares))
        rest = (self.atom(atom).absolute().power(power) for atom, power in powers.items())
        return reduce(Interval.times, rest, size).high

    def _quotient(self, group: Atom, q: Fraction, shares: Shares) -> Interval:
        """It holds Π (t/c)^s / group^q, where each share (c, s) is of a term t of the group."""
        left, floor = q - sum(s for _, s in shares), group.content.terms.get((), 0)
        tail = self.atom(group).absolute().power(-left) if left else point(1)
        top = reduce(Interval.times, (point(c).power(-s) for c, s in shares), tail).high
        if shares and (left == 0 or (left > 0 and floor)):
            # A sum is at least the geometric mean of its terms over their weights, here s/q.
            means = (point(s / q / c).power(s) for c, s in [*shares, (floor, left)] if s)
            top = min(top, reduce(Interval.times, means).high)
        return Interval(Fraction(0), top)

    def atom(self, atom: Atom) -> Interval:
        if atom not in self._atoms:
            self._atoms[atom] = self._enclose(atom)
        return self._atoms[atom]

    def _enclose(self, atom: Atom) -> Interval:
        if atom.kind in ("variable", "enclosed"):
            return self.box[atom.content] if atom.kind == "variable" else atom.content
        u = self.of(atom.content)
        match atom.kind:
            case "group":
                return u
            case "abs":
                return u.absolute()
            case "ramp":
                return Interval(*(max(end, Fraction(0)) for end in u))
            case "step" | "gate":  # where u stays 0, its slope is 0 too, and any value will do
                return point(1) if u.low >= 0 else Interval(Fraction(0), Fraction(u.high > 0))
            case "sign":
                return Interval(*(Fraction((end > 0) - (end < 0)) for end in u))
            case "impulse":
                return Interval(Fraction(0), INF) if u.holds(0) else point(0)
        return u.through(atom.kind)


class Guard(NamedTuple):
    """What a formula needs in order to be defined: "nonzero", "positive" or "nonnegative"."""

    argument: Expression
    need: str

    @property
    def strict(self) -> Guard:
        """What it needs in order to be smooth: a root has no derivative at 0."""
        return self._replace(need="positive") if self.need == "nonnegative" else self

    def holds(self, values: Values) -> bool:
        low, high = values.of(self.argument)
        if self.need == "nonnegative":
            return low >= 0
        return low > 0 or (self.need == "nonzero" and high < 0) or values.is_positive(self.argument)
