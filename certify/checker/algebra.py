"""Numbers and vectors without coordinates.

A number is a quotient of polynomials. Its variables are the parameters, the functions' values
and the inner products of atoms. An atom is a word of linear maps, applied to a free vector.
An identity between such numbers holds in every real inner product space.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from .errors import Rejected

Monomial: TypeAlias = tuple[str, ...]  # its variables, sorted and repeated: x²y is (x, x, y)
Polynomial: TypeAlias = dict[Monomial, Fraction]  # with no zero coefficient
Monic: TypeAlias = frozenset[tuple[Monomial, Fraction]]  # a polynomial that leads with 1
MAX_WORK = 4_000_000


def collected(terms: Iterable[tuple[Monomial, Fraction]]) -> Polynomial:
    total: Polynomial = {}
    for monomial, coefficient in terms:
        total[monomial] = total[monomial] + coefficient if monomial in total else coefficient
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def times(p: Polynomial, q: Polynomial) -> Polynomial:
    if len(p) * len(q) > MAX_WORK:
        raise Rejected("a formula is too long once it is multiplied out")
    return collected((tuple(sorted(m + n)), a * b) for m, a in p.items() for n, b in q.items())


def leading(p: Polynomial) -> Monomial:
    return max(p, key=lambda monomial: (len(monomial), monomial))


def monic(p: Polynomial) -> tuple[Fraction, Monic]:
    """A nonzero polynomial, as a constant times one that leads with 1."""
    scale = p[leading(p)]
    return scale, frozenset((monomial, a / scale) for monomial, a in p.items())


def divided(p: Polynomial, q: Polynomial) -> Polynomial | None:
    """p/q, if that is a polynomial."""
    top, quotient = leading(q), {}
    if p and not set().union(*q) <= set().union(*p):
        return None
    while p:
        first = leading(p)
        rest = tuple((Counter(first) - Counter(top)).elements())
        if len(rest) != len(first) - len(top):
            return None
        quotient[rest] = p[first] / q[top]
        p = collected([*p.items(), *times({rest: -quotient[rest]}, q).items()])
    return quotient


def _multiplied(p: Polynomial, factors: Counter[Monic]) -> Polynomial:
    for factor in factors.elements():
        p = times(p, dict(factor))
    return p


class Number:
    """`above` over the product of the factors `below`. Whoever divides shows them nonzero."""

    __slots__ = ("above", "below")

    def __init__(self, above: Polynomial, below: Counter[Monic] | None = None) -> None:
        self.above, self.below = above, _NO_FACTORS
        if below and above:
            self.below = Counter()
            for factor in below.elements():
                if (quotient := divided(self.above, dict(factor))) is None:
                    self.below[factor] += 1
                else:
                    self.above = quotient

    @staticmethod
    def of(value: Fraction | int) -> Number:
        return Number({(): Fraction(value)} if value else {})

    @staticmethod
    def variable(name: str) -> Number:
        return Number({(name,): Fraction(1)})

    @staticmethod
    def sum(terms: Iterable[Number]) -> Number:
        terms, common = list(terms), _NO_FACTORS
        for term in terms:
            common = common | term.below if term.below else common
        raised = (_multiplied(t.above, common - t.below) if common else t.above for t in terms)
        return Number(collected(item for p in raised for item in p.items()), common)

    @property
    def denominator(self) -> Polynomial:
        return _multiplied({(): Fraction(1)}, self.below)

    @property
    def constant(self) -> Fraction | None:
        return None if self.below or any(self.above) else self.above.get((), Fraction(0))

    @property
    def variables(self) -> set[str]:
        monomials = [*self.above, *(monomial for factor in self.below for monomial, _ in factor)]
        return {name for monomial in monomials for name in monomial}

    def __bool__(self) -> bool:
        return bool(self.above)

    def __neg__(self) -> Number:
        return self * Number.of(-1)

    def __add__(self, other: Number) -> Number:
        return Number.sum([self, other])

    def __sub__(self, other: Number) -> Number:
        return self + -other

    def __mul__(self, other: Number) -> Number:
        below = self.below + other.below if self.below or other.below else None
        return Number(times(self.above, other.above), below)

    def inverse(self) -> Number:
        """The variables that divide every term become factors of their own, to cancel sooner."""
        rest, factors = self.above, Counter[Monic]()
        for name in leading(rest):
            if quotient := divided(rest, single := Number.variable(name).above):
                rest = quotient
                factors[monic(single)[1]] += 1
        scale, factor = monic(rest)
        factors.update([factor] if any(rest) else [])
        return Number(times(self.denominator, {(): 1 / scale}), factors)


_NO_FACTORS = Counter[Monic]()


class Letter(NamedTuple):
    """A matrix and its transpose, by their names. A projector is its own transpose."""

    name: str
    transpose: str


class Atom(NamedTuple):
    """The maps of `word`, the last first, applied to the free vector with this number."""

    serial: int
    word: tuple[Letter, ...] = ()

    def under(self, letter: Letter) -> Atom:
        repeats_projector = letter.name == letter.transpose and self.word[:1] == (letter,)
        return self if repeats_projector else Atom(self.serial, (letter, *self.word))


@lru_cache(maxsize=1 << 16)
def inner(a: Atom, b: Atom) -> Number:
    """One variable for ⟨Ka, b⟩, ⟨a, Kᵀb⟩ and ⟨b, Ka⟩. Its name starts with `<`."""

    def moved_right(a: Atom, b: Atom) -> str:
        for name, transpose in a.word:
            b = b.under(Letter(transpose, name))
        return f"<{a.serial}, {''.join(f'{letter.name} ' for letter in b.word)}{b.serial}>"

    return Number.variable(min(moved_right(a, b), moved_right(b, a)))


class Vector:
    """A combination of atoms."""

    __slots__ = ("terms",)

    def __init__(self, terms: Iterable[tuple[Atom, Number]] = ()) -> None:
        total: dict[Atom, Number] = {}
        for atom, weight in terms:
            total[atom] = total[atom] + weight if atom in total else weight
        self.terms = {atom: weight for atom, weight in total.items() if weight}

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __neg__(self) -> Vector:
        return self * Number.of(-1)

    def __add__(self, other: Vector) -> Vector:
        return Vector([*self.terms.items(), *other.terms.items()])

    def __sub__(self, other: Vector) -> Vector:
        return self + -other

    def __mul__(self, factor: Number) -> Vector:
        return Vector((atom, weight * factor) for atom, weight in self.terms.items())

    def under(self, letter: Letter) -> Vector:
        return Vector((atom.under(letter), weight) for atom, weight in self.terms.items())

    def dot(self, other: Vector) -> Number:
        return Number.sum(
            u * Number.sum(v * inner(a, b) for b, v in other.terms.items())
            for a, u in self.terms.items()
        )


def polynomial_text(p: Polynomial) -> str:
    """With the positive terms first, as in 1 - L*gamma."""
    text = ""
    for monomial, a in sorted(p.items(), key=lambda term: (term[1] < 0, -len(term[0]), term[0])):
        powers = [
            name if n == 1 else f"({name})^{n}" if "^" in name else f"{name}^{n}"
            for name, n in Counter(monomial).items()
        ]
        top = [str(abs(a.numerator))] * (abs(a.numerator) != 1 or not powers) + powers
        text += f" {'-+'[a > 0]} {'*'.join(top)}" + f"/{a.denominator}" * (a.denominator != 1)
    return text[3:] if text[1:2] == "+" else f"-{text[3:]}" if text else "0"


def number_text(value: Number) -> str:
    above = polynomial_text(value.above)
    return f"({above})/({polynomial_text(value.denominator)})" if value.below else above
