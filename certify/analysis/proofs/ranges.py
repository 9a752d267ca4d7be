"""Show the signs of rational functions on the parameters' range, as hints for the checker.

An irreducible factor is written as a sum of products of what is known to be nonnegative, and of
squares: a certificate of Handelman's and Putinar's kind.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import combinations_with_replacement, islice
from typing import Any

from certify.analysis.proofs.effort import Clock, NotFound
from certify.analysis.proofs.sampling import polynomial_at, samples
from certify.analysis.proofs.squares import squares_of
from certify.analysis.proofs.systems import System, solved
from certify.arithmetic.rational_functions import Field, Ratio
from certify.checker.algebra import Number, Polynomial, Vector, monic, polynomial_text, times
from certify.checker.signs import NEGATIVE, NONNEGATIVE, NONZERO, POSITIVE, Sign
from certify.checker.theorem import Theorem
from certify.checker.world import World

MAX_PRODUCTS = 700
UNIT: Polynomial = {(): Fraction(1)}
Factors = list[tuple[Polynomial, int]]
Sums = dict[object, tuple[Polynomial, str]]  # the hints that a theorem's other proofs have found


def negated(p: Polynomial) -> Polynomial:
    return {monomial: -a for monomial, a in p.items()}


def variables_of(p: Polynomial) -> set[str]:
    return {name for monomial in p for name in monomial}


def _degree(p: Polynomial) -> int:
    return max(map(len, p), default=0)


def product_text(scale: Fraction, above: Factors, below: Factors) -> str:
    def side(whole: int, factors: Factors) -> list[str]:
        texts = []
        for p, n in sorted(factors, key=lambda item: (len(item[0]), polynomial_text(item[0]))):
            text = polynomial_text(p)
            is_plain = len(p) == 1 and text[0] != "-" and (n == 1 or text.isidentifier())
            texts.append(
                (text if is_plain and "/" not in text else f"({text})") + f"^{n}" * (n > 1)
            )
        return [str(whole)] * (whole != 1) + texts

    top, bottom = side(abs(scale.numerator), above) or ["1"], side(scale.denominator, below)
    divisor = (
        f"/({'*'.join(bottom)})"
        if bottom[1:] or ("*" in "".join(bottom) and bottom[0][0] != "(")
        else "/" * len(bottom) + "".join(bottom)
    )
    return "-" * (scale < 0) + "*".join(top) + divisor


class SearchingWorld(World):
    """A world that looks for the hints which it lacks. They gather in `found`."""

    def __init__(self, theorem: Theorem, clock: Clock, sums: Sums | None = None) -> None:
        super().__init__(theorem)
        self.sums = {} if sums is None else sums
        self.clock, self.found = clock, list[str]()
        self._tried: set[tuple[object, int, bool]] = set()

    def shows(self, value: Number, wanted: Sign) -> bool:
        if not self.signs.of(value) <= wanted and not self._is_reading_hints:
            for p in (value.above, *map(dict, value.below)):
                self.learn(p, strictly=0 not in wanted)
        return super().shows(value, wanted)

    def call(self, *arguments: Any, **named: Any) -> Number | Vector | None:
        self.clock.tick()
        return super().call(*arguments, **named)

    def factors(self, p: Polynomial) -> tuple[Fraction, Factors]:
        """Each factor is turned so that it is not negative, where that is known."""
        scale, factors = Field(variables_of(p), {}).factors(p)
        turned = []
        for factor, n in factors:
            if self.signs.of_polynomial(factor) <= NEGATIVE | {0}:
                factor, scale = negated(factor), scale * (-1) ** n
            turned.append((factor, n))
        return scale, turned

    def text(self, value: Ratio) -> str:
        """In factors, so that its sign can be read from its form."""
        if not value:
            return "0"
        (a, above), (b, below) = map(self.factors, value.polynomials)
        return product_text(a / b, above, below)

    def is_nonnegative(self, value: Ratio) -> bool:
        above, below = value.polynomials
        if not self.is_defined(value):
            return False
        self.learn_factors(above, strictly=False)
        (a, top), (b, bottom) = self.factors(above), self.factors(below)
        odd = (p for p, n in top + bottom if n % 2)
        return a / b >= 0 and all(self.signs.of_polynomial(p) <= NONNEGATIVE for p in odd)

    def is_defined(self, value: Ratio) -> bool:
        below = value.polynomials[1]
        self.learn_factors(below, strictly=True)
        return all(self.signs.of_polynomial(p) <= NONZERO for p, _ in self.factors(below)[1])

    def _hint(self, p: Polynomial, form: str) -> None:
        if (hint := f"{polynomial_text(p)} = {form}") not in self.found:
            self.found.append(hint)
            self.hints.append(hint)
        self.read_hints()

    def _is_settled(self, p: Polynomial, strictly: bool) -> bool:
        sign = self.signs.of_polynomial(p)
        return len(sign) == 1 or (not strictly and not sign >= NONZERO)

    def learn(self, p: Polynomial, strictly: bool) -> None:
        p = self.signs.reduced(p)
        if not self._is_settled(p, strictly):
            self.learn_factors(p, strictly)
        if not self._is_settled(p, strictly):
            self._hint(p, product_text(*self.factors(p), []))

    def learn_factors(self, p: Polynomial, strictly: bool) -> None:
        for factor, n in self.factors(p)[1] if p else ():
            attempt = monic(factor)[1], len(self.signs.known), strictly
            is_needed = strictly or n % 2
            if not is_needed or self._is_settled(factor, strictly) or attempt in self._tried:
                continue
            self._tried.add(attempt)
            if any("<" in name for name in variables_of(factor)):
                continue
            self._divide_known()
            if not self._is_settled(factor, strictly) and (
                split := self.signs.by_last_root(factor)
            ):
                for part in split:
                    self.learn(part, strictly)
            if not self._is_settled(factor, strictly):
                self._as_sum(factor, strictly)

    def _divide_known(self) -> None:
        """From γL > 0 and L > 0, learn that γ > 0."""
        count = -1
        while count != (count := len(self.found)):
            for key, sign in list(self.signs.known.items()):
                p = dict(key)
                if sign >= NONZERO or _degree(p) < 2 or any("<" in v for v in variables_of(p)):
                    continue
                scale, factors = self.factors(p)
                doubtful = [
                    (factor, n)
                    for factor, n in factors
                    if not self.signs.of_polynomial(factor) <= (POSITIVE if n % 2 else NONZERO)
                ]
                if len(doubtful) == 1 and doubtful[0][1] == 1 and len(factors) > 1:
                    others = [item for item in factors if item != doubtful[0]]
                    if self.signs.of_polynomial(doubtful[0][0]) >= NONZERO or 0 not in sign:
                        self._hint(doubtful[0][0], product_text(1 / scale, [(p, 1)], others))

    def _generators(self, names: set[str]) -> list[Polynomial]:
        """What is known to be nonnegative, and bears on these variables."""
        known = [
            dict(key) if sign <= NONNEGATIVE else negated(dict(key))
            for key, sign in self.signs.known.items()
            if not sign >= NONZERO and not any("<" in v for v in variables_of(dict(key)))
        ]
        known = [p for p in known if not self._is_product_of_known(p)]
        for _ in range(2):
            names = names.union(*(variables_of(p) for p in known if variables_of(p) & names))
        return [p for p in known if variables_of(p) <= names]

    def _is_product_of_known(self, p: Polynomial) -> bool:
        factors = self.factors(p)[1]
        is_product = sum(n for _, n in factors) > 1
        return is_product and all(self.signs.of_polynomial(f) <= NONNEGATIVE for f, _ in factors)

    def _as_sum(self, p: Polynomial, strictly: bool) -> None:
        generators = self._generators(variables_of(p))
        positive = [g for g in generators if self.signs.of_polynomial(g) == POSITIVE]
        key = (monic(p)[1], strictly, *(frozenset(g.items()) for g in generators + positive))
        if key in self.sums:
            self._hint(*self.sums[key])
        if self._is_settled(p, strictly):
            return
        attempts = [(UNIT, 0, False), (UNIT, 2, False), (UNIT, 0, True)]
        attempts += [(g, 1, False) for g in positive[:6]]
        for turned in self._orientations(p):
            for multiplier, extra, with_squares in attempts:
                self.clock.tick()
                target = times(turned, multiplier)
                form = self._sum(
                    target, generators, _degree(target) + extra, with_squares, strictly
                )
                if form:
                    divisor = f"/({polynomial_text(multiplier)})"
                    self.sums[key] = turned, form if multiplier is UNIT else f"({form}){divisor}"
                    self._hint(*self.sums[key])
                    if self._is_settled(p, strictly):
                        return

    def _orientations(self, p: Polynomial) -> list[Polynomial]:
        """p or -p, whichever is not negative at some sample values of the parameters."""
        try:
            values = [polynomial_at(p, at) for at in samples(self)]
        except (NotFound, KeyError):
            return [p, negated(p)]
        return [p] * (min(values) > -1e-9) + [negated(p)] * (max(values) < 1e-9)

    def _sum(
        self,
        target: Polynomial,
        generators: list[Polynomial],
        degree: int,
        with_squares: bool,
        strictly: bool,
    ) -> str | None:
        products = list(islice(_products(generators, degree), MAX_PRODUCTS))
        columns = [reduce(times, product, UNIT) for product in products]
        names, half = sorted(variables_of(target)), range(degree // 2 + 1)
        basis = [m for n in half for m in combinations_with_replacement(names, n)][:20]
        gram = [
            [{tuple(sorted(m + n)): Fraction(1)} for m in basis[: j + 1]]
            for j, n in enumerate(basis)
        ]
        system = System(target, columns, [gram] * with_squares)
        program, support = system.in_floats(), list(range(len(columns)))
        if not program.is_feasible(support):
            return None
        support = program.sparse_support(support, [1 + len(product) / 10 for product in products])
        strict = {id(g) for g in generators if self.signs.of_polynomial(g) == POSITIVE}
        positive = [i for i, product in enumerate(products) if strict.issuperset(map(id, product))]
        if strictly and not set(support) & set(positive):
            prices = [-1e-3 if i in positive else 0 for i in range(len(products))]
            support = sorted({*support, *program.cheapest_support(prices)})
        if (solution := solved(system.only(support), self.clock, (0, 40))) is None:
            return None
        terms = [
            product_text(weight, [(g, 1) for g in products[i]], [])
            for i, weight in zip(support, solution.weights, strict=True)
            if weight
        ]
        for block in solution.blocks:
            for weight, row in squares_of(block):
                square = {basis[i]: a for i, a in row.items()}
                terms.append(product_text(weight, [(square, 2)], []))
        return " + ".join(terms)


def _products(generators: list[Polynomial], degree: int) -> Iterator[tuple[Polynomial, ...]]:
    for count in range(degree + 1):
        for product in islice(combinations_with_replacement(generators, count), 20 * MAX_PRODUCTS):
            if sum(map(_degree, product)) <= degree:
                yield product
