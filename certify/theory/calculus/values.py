"""Interval values of expressions on a box, and the guards under which a formula is defined."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from certify.theory.calculus.expressions import Atom, Expression, Monomial
from certify.theory.calculus.intervals import INF, Interval, point

Box: TypeAlias = Sequence[Interval]


class Values:
    """Enclosures on one box, each computed once. `known` may fix the values of some atoms."""

    def __init__(self, box: Box, known: Mapping[Atom, Interval] | None = None) -> None:
        self.box, self._atoms = box, dict(known or {})
        self._powers: dict[tuple[Atom, Fraction], Interval] = {}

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

    def _ratio_size(self, monomial: Monomial) -> Any:
        """A bound of a quotient such as x/(1 + x²), in which no term of the divisor is negative."""
        powers, size = dict(monomial), point(1)
        for group in (atom for atom, power in monomial if atom.kind == "group" and power < 0):
            terms = group.content.terms.items()
            if all(self.monomial(m).scaled(c).low >= 0 for m, c in terms):
                for ((atom, k), *others), c in ((m, c) for m, c in terms if m):
                    if not others and k > 0 < powers.get(atom, 0) and not self.atom(atom).bounded:
                        share = powers.pop(atom) / k  # |atom|^k is at most group/|c|
                        powers[group] = powers.get(group, 0) + share
                        size = size.times(point(abs(c)).power(-share))
        rest = (self.atom(atom).absolute().power(power) for atom, power in powers.items() if power)
        return reduce(Interval.times, rest, size).high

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

    def holds(self, values: Values) -> bool:
        low, high = values.of(self.argument)
        if self.need == "nonnegative":
            return low >= 0
        return low > 0 or (self.need == "nonzero" and high < 0)
