"""Formulas as sums of products of powers of atoms, with derivatives and interval values.

Like terms cancel here, which intervals alone cannot see. The form forgets where a formula is
undefined, so reading a formula also records guards, and nothing holds on a box until they do.

A kink's derivative is a "step", and a jump's an "impulse" in [0, ∞[. The impulse is sound because
sign is a pointwise limit of ramps, and inequalities that are not strict survive such limits.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, reduce
from hashlib import sha256
from itertools import count
from typing import Any, TypeAlias

from certify.analysis.calculus.intervals import Interval
from certify.arithmetic.rigorous import height
from refimpl.arithmetic import Scalar
from refimpl.errors import Undecided
from refimpl.formulas.tree import ELEMENTARY

MAX_TERMS = 4_000
CALL_WORK = 12  # operations that an elementary function counts for
MAX_BITS = 70_000  # of a coefficient


@dataclass(frozen=True, order=True)
class Atom:
    """A variable, an enclosed constant, a "group" in brackets, or a function of an expression."""

    key: str
    kind: str = field(compare=False)
    content: Any = field(compare=False)  # an index, an Interval or an Expression
    variables: frozenset[int] = field(compare=False)


Monomial: TypeAlias = tuple[tuple[Atom, Fraction], ...]


def _product(first: Monomial, second: Monomial) -> Monomial:
    if not first or not second:
        return first or second
    powers = dict(first)
    for atom, power in second:
        powers[atom] = powers.get(atom, 0) + power
    return tuple(sorted(item for item in powers.items() if item[1]))


class Expression:
    def __init__(self, terms: Iterable[tuple[Monomial, Fraction]] = ()) -> None:
        sums: dict[Monomial, Fraction] = {}
        for monomial, coefficient in terms:
            sums[monomial] = sums[monomial] + coefficient if monomial in sums else coefficient
        self.terms = {monomial: value for monomial, value in sums.items() if value}
        self._derivatives: dict[int, Expression] = {}

    @cached_property
    def variables(self) -> frozenset[int]:
        return frozenset().union(*(atom.variables for m in self.terms for atom, _ in m))

    @cached_property
    def _bits(self) -> int:
        return max(map(height, self.terms.values()), default=0)

    @property
    def rational(self) -> Fraction | None:
        return self.terms.get((), Fraction(0)) if set(self.terms) <= {()} else None

    @cached_property
    def atoms(self) -> tuple[Atom, ...]:
        """At every depth."""
        own = {atom for monomial in self.terms for atom, _ in monomial}
        inner = (atom.content.atoms for atom in own if isinstance(atom.content, Expression))
        return tuple(sorted(own.union(*inner)))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Expression) -> Expression:
        return total([self, other])

    def __sub__(self, other: Expression) -> Expression:
        return self + other.scaled(-1)

    def scaled(self, factor: Fraction | int) -> Expression:
        return Expression((m, value * factor) for m, value in self.terms.items() if factor)

    def __mul__(self, other: Expression) -> Expression:
        if len(self.terms) * len(other.terms) > MAX_TERMS or self._bits + other._bits > MAX_BITS:
            raise Undecided("a formula is too long to multiply out")
        return Expression(
            (_product(a, b), p * q) for a, p in self.terms.items() for b, q in other.terms.items()
        )

    def power(self, exponent: Fraction | int) -> Expression:
        """Right wherever the power is defined."""
        exponent = Fraction(exponent)
        if exponent in (0, 1):
            return self if exponent else constant(1)
        if not self and exponent > 0:
            return self
        if not self or abs(exponent) > 1_000 or abs(exponent) * self._bits > MAX_BITS:
            return lone(atom_of("group", self), exponent)
        monomial, lead = min(self.terms.items())
        if exponent.denominator == 1:
            factor = constant(lead**exponent.numerator)
            splits = len(self.terms) == 1
        else:  # (x²)^½ is not x, but x³ ≥ 0 does make x ≥ 0
            odd = len(monomial) < 2 and all(power % 2 for _, power in monomial)
            splits, lead = len(self.terms) == 1 and lead > 0 and odd, abs(lead)
            factor = constant(1) if lead == 1 else lone(atom_of("group", constant(lead)), exponent)
        if splits:
            return factor * Expression([(tuple((a, p * exponent) for a, p in monomial), ONE)])
        return factor * lone(atom_of("group", self.scaled(1 / lead)), exponent)

    def through(self, name: str) -> Expression:
        return lone(atom_of(name, self))

    def derivative(self, i: int) -> Expression:
        if i not in self._derivatives:
            self._derivatives[i] = total(
                Expression([(_product(monomial, ((atom, -ONE),)), coefficient * power)])
                * _slope(atom, i)
                for monomial, coefficient in self.terms.items()
                for atom, power in monomial
                if i in atom.variables
            )
        return self._derivatives[i]

    def expanded(self) -> Expression:
        """With whole powers of brackets multiplied out, over their common denominators."""
        least: dict[tuple[Atom, Fraction], Fraction] = {}
        for atom, power in (factor for monomial in self.terms for factor in monomial):
            least[atom, power % 1] = min(power, least.get((atom, power % 1), power % 1))

        def factors(monomial: Monomial) -> Iterator[Expression]:
            for atom, power in monomial:
                kept = least[atom, power % 1]
                if atom.kind == "group" and 0 < power - kept <= 8:
                    yield lone(atom, kept) if kept else constant(1)
                    yield from [atom.content.expanded()] * int(power - kept)
                elif atom.kind == "abs" and power == 1:
                    yield atom.content * (atom.content.through("step").scaled(2) - constant(1))
                else:
                    yield lone(atom, power)

        return total(
            reduce(Expression.__mul__, factors(monomial), constant(coefficient))
            for monomial, coefficient in self.terms.items()
        )

    def as_one_fraction(self) -> Expression:
        """With every term over the brackets that divide any term: x - x³/(1 + x²) is x/(1 + x²)."""
        least: dict[Atom, Fraction] = {}
        for atom, power in (factor for monomial in self.terms for factor in monomial):
            if atom.kind == "group" and power < 0 and power.denominator == 1:
                least[atom] = min(power, least.get(atom, power))
        over = Expression([(tuple(sorted(least.items())), ONE)])
        return (self * over.power(-1)).expanded() * over


ONE = Fraction(1)
_serials = count()


def work_on(value: Fraction) -> int:
    return (1 + height(value) // 1_000) ** 2


def work_of(expressions: Sequence[Expression]) -> int:
    """About how many operations on short numbers it takes to evaluate them all."""
    atoms = {atom for u in expressions for atom in u.atoms if isinstance(atom.content, Expression)}
    terms = (term for u in (*expressions, *(a.content for a in atoms)) for term in u.terms.items())
    calls = sum(atom.kind in ELEMENTARY for atom in atoms)
    return CALL_WORK * calls + sum(len(monomial) + work_on(value) for monomial, value in terms)


def total(expressions: Iterable[Expression]) -> Expression:
    return Expression(term for expression in expressions for term in expression.terms.items())


def constant(value: Fraction | int) -> Expression:
    return Expression([((), Fraction(value))])


def scalar(value: Scalar) -> Expression:
    """A scalar of the arithmetic in scope. Equal enclosures need not be equal numbers."""
    ends = Interval.of(value)
    if ends.low == ends.high:
        return constant(ends.low)
    return lone(Atom(f"c{next(_serials):020}", "enclosed", ends.shortened(), frozenset()))


def variables(n: int, first: int = 0) -> list[Expression]:
    places = range(first, first + n)
    return [lone(Atom(f"x{i:06}", "variable", i, frozenset([i]))) for i in places]


def lone(atom: Atom, power: Fraction = ONE) -> Expression:
    return Expression([(((atom, power),), ONE)])


def atom_of(kind: str, content: Expression) -> Atom:
    def text(value: Fraction) -> str:
        return f"{value.numerator:x}/{value.denominator:x}"

    terms = sorted(([(a.key, text(p)) for a, p in m], text(c)) for m, c in content.terms.items())
    return Atom(sha256(f"{kind}{terms}".encode()).hexdigest(), kind, content, content.variables)


def _slope(atom: Atom, i: int) -> Expression:
    if atom.kind == "variable":
        return constant(1)
    u: Expression = atom.content
    match atom.kind:
        case "group":
            outer = constant(1)
        case "exp":
            outer = lone(atom)
        case "log":
            outer = u.power(-1)
        case "sin":
            outer = u.through("cos")
        case "cos":
            outer = u.through("sin").scaled(-1)
        case "tanh":
            outer = constant(1) - lone(atom, Fraction(2))
        case "atan":
            outer = (constant(1) + u.power(2)).power(-1)
        case "abs":
            outer = u.through("step").scaled(2) - constant(1)
        case "ramp":
            outer = u.through("step")
        case "sign":
            outer = u.through("impulse")
        case "gate":  # a step between two branches that agree where it switches
            return constant(0)
        case _:
            raise Undecided("a formula has a kink where a second derivative is needed")
    return outer * u.derivative(i)


def larger(a: Expression, b: Expression) -> Expression:
    a, b = (b, a) if b.variables < a.variables else (a, b)
    return a + (b - a).through("ramp")
