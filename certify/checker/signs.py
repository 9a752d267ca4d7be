"""What is known of the signs of numbers.

A sign is the set of the values that sign(x) may take. All that is known was assumed, or was read
from the form of a formula, so the rules here are few. A certificate's `signs` lead them further:
`2 - t = 1 + (1 - t)` shows that 2 - t is positive, once 1 - t is known not to be negative.
"""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from math import isqrt

from .algebra import Monic, Number, Polynomial, collected, divided, monic, polynomial_text, times
from .errors import Contradictory

Sign = frozenset[int]
POSITIVE, NEGATIVE, NIL = Sign({1}), Sign({-1}), Sign({0})
NONNEGATIVE, NONZERO, UNKNOWN = Sign({0, 1}), Sign({-1, 1}), Sign({-1, 0, 1})
OF_SLACK = {">": POSITIVE, ">=": NONNEGATIVE, "=": NIL}


def of_product(signs: Iterable[Sign]) -> Sign:
    result = POSITIVE
    for sign in signs:
        result = Sign(a * b for a in result for b in sign)
    return result


def of_sum(signs: Iterable[Sign]) -> Sign:
    result = NIL
    for sign in signs:
        pairs = [(a, b) for a in result for b in sign]
        result = UNKNOWN if any(a * b < 0 for a, b in pairs) else Sign(a or b for a, b in pairs)
    return result


def of_power(sign: Sign, exponent: int) -> Sign:
    return Sign(a ** abs(exponent) for a in sign)


def of_constant(value: Fraction) -> Sign:
    return POSITIVE if value > 0 else NEGATIVE if value < 0 else NIL


class Signs:
    def __init__(self) -> None:
        self.known: dict[Monic, Sign] = {}
        self.radicands: dict[str, Polynomial] = {}  # of each variable that is a square root
        self._found: dict[Monic, Sign] = {}  # since `known` last changed

    def assume(self, value: Number, sign: Sign, source: str) -> None:
        """Record the sign of the numerator or, failing that, of numerator times denominator."""
        if not self.of(value) & sign:
            raise Contradictory(source)
        above, below = self.reduced(value.above), self._of_denominator(value)
        if len(below) == 1:
            sign = of_product([sign, below])
        else:
            above = self.reduced(times(above, value.denominator))
        if any(above):
            scale, key = monic(above)
            sign = self.known.get(key, UNKNOWN) & of_product([sign, of_constant(scale)])
            if self.known.get(key) != sign:
                self.known[key], self._found = sign, {}

    def of(self, value: Number) -> Sign:
        sign = of_product([self.of_polynomial(value.above), self._of_denominator(value)])
        if value.below and len(sign) > 1:
            sign &= self._recorded(self.reduced(times(value.above, value.denominator)))
        return sign

    def _of_denominator(self, value: Number) -> Sign:
        factors = value.below.items()
        return of_product(of_power(self.of_polynomial(dict(f)) - NIL, n) for f, n in factors)

    def of_polynomial(self, p: Polynomial) -> Sign:
        if (key := frozenset(p.items())) not in self._found:
            self._found[key] = self._by_rules(self.reduced(p))
        return self._found[key]

    def _by_rules(self, p: Polynomial) -> Sign:
        terms = (
            of_product([of_constant(a), *(self._of_variable(*v) for v in Counter(m).items())])
            for m, a in p.items()
        )
        sign = of_sum(terms)
        if len(sign) > 1:
            sign &= self._recorded(p)
        if len(sign) > 1 and (split := self.by_last_root(p)):
            # a + b√r has the sign of a if a² > b²r, and that of b if a² < b²r.
            a, b, gap = (self.of_polynomial(part) for part in split)
            cases = {1: a, -1: b - NIL, 0: a | NIL}
            sign &= Sign().union(*(cases[case] for case in gap))
        return sign

    def _of_variable(self, name: str, exponent: int) -> Sign:
        p = Number.variable(name).above
        sign = self.known.get(frozenset(p.items()), UNKNOWN)
        is_plain = 0 not in sign or name.startswith("<")
        return of_power(sign if is_plain else self._recorded(p), exponent)

    def _recorded(self, p: Polynomial) -> Sign:
        """A factor of a nonzero polynomial is nonzero too."""
        if not p:
            return NIL
        scale, key = monic(p)
        sign = of_product([self.known.get(key, UNKNOWN), of_constant(scale)])
        if 0 in sign and any(0 not in s and divided(dict(q), p) for q, s in self.known.items()):
            sign -= NIL
        return sign

    def root(self, radicand: Polynomial, sign: Sign) -> Number:
        """The square root of a polynomial that has this sign, which is not negative."""
        radicand = self.reduced(radicand)
        if (value := Number(radicand).constant) is not None:
            guess = Fraction(isqrt(value.numerator), isqrt(value.denominator))
            if guess * guess == value:
                return Number.of(guess)
        name = f"sqrt({polynomial_text(radicand)})"
        self.radicands[name] = radicand
        self.assume(Number.variable(name), sign, name)
        return Number.variable(name)

    def reduced(self, p: Polynomial) -> Polynomial:
        """With the square of each root replaced by its radicand."""
        for name, radicand in reversed(self.radicands.items()):
            while high := {m: a for m, a in p.items() if m.count(name) > 1}:
                lowered = divided(high, {(name, name): Fraction(1)}) or {}
                low = [(m, a) for m, a in p.items() if m not in high]
                p = collected([*low, *times(lowered, radicand).items()])
        return p

    def by_last_root(self, p: Polynomial) -> tuple[Polynomial, Polynomial, Polynomial] | None:
        """a, b and a² - b²r, where the reduced p is a + b√r."""
        for name, radicand in reversed(self.radicands.items()):
            if b := divided({m: c for m, c in p.items() if name in m}, {(name,): Fraction(1)}):
                a = {m: c for m, c in p.items() if name not in m}
                gap = Number(times(a, a)) - Number(times(times(b, b), radicand))
                return a, b, self.reduced(gap.above)
        return None

    def vanishes(self, value: Number) -> bool:
        return not self.reduced(value.above)
