"""Rational functions of named variables, in lowest terms and in factors, on FLINT's polynomials.

Outside, a polynomial is a dict from monomials to fractions, and x²y is the monomial (x, x, y).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

Polynomial = dict[tuple[str, ...], Fraction]


class Field:
    """`radicands` says which variables are square roots, and of what, the innermost first."""

    def __init__(self, names: Iterable[str], radicands: Mapping[str, Polynomial]) -> None:
        self.names = sorted(
            {*names, *radicands, *(v for p in radicands.values() for m in p for v in m)}
        )
        self.ring = fmpq_mpoly_ctx.get(("v", max(len(self.names), 1)), "lex")
        self.roots = [(self.names.index(name), self.inside(p)) for name, p in radicands.items()][
            ::-1
        ]

    def inside(self, p: Polynomial) -> Any:
        names = self.names or [""]
        terms = {tuple(map(m.count, names)): fmpq(a.numerator, a.denominator) for m, a in p.items()}
        return self.ring.from_dict(terms)

    def outside(self, p: Any) -> Polynomial:
        return {
            tuple(v for v, n in zip(self.names, powers, strict=False) for _ in range(n)): _fraction(
                a
            )
            for powers, a in p.to_dict().items()
        }

    def ratio(self, above: Polynomial, below: Polynomial) -> Ratio:
        return Ratio(self, self.inside(above), self.inside(below))

    def constant(self, value: Fraction | int) -> Ratio:
        return self.ratio({(): Fraction(value)}, {(): Fraction(1)})

    def factors(self, p: Polynomial) -> tuple[Fraction, list[tuple[Polynomial, int]]]:
        scale, factors = self.inside(p).factor()
        return _fraction(scale), [(self.outside(factor), int(n)) for factor, n in factors]

    def _halves(self, p: Any, index: int, radicand: Any) -> tuple[Any, Any]:
        """a and b, where p = a + b√r."""
        halves = [self.ring.constant(0), self.ring.constant(0)]
        for powers, a in p.to_dict().items():
            term = self.ring.from_dict({(*powers[:index], 0, *powers[index + 1 :]): a})
            halves[powers[index] % 2] += term * radicand ** (powers[index] // 2)
        return halves[0], halves[1]

    def rationalised(self, above: Any, below: Any) -> tuple[Any, Any]:
        """With no root in the denominator, and no square of one in the numerator."""
        for index, radicand in self.roots:
            root = self.ring.gen(index)
            if below.degrees()[index] > 0:
                a, b = self._halves(below, index, radicand)
                above, below = above * (a - b * root), a * a - b * b * radicand
            if above.degrees()[index] > 1:
                a, b = self._halves(above, index, radicand)
                above = a + b * root
        return above, below


def _fraction(a: Any) -> Fraction:
    return Fraction(int(a.p), int(a.q))


class Ratio:
    __slots__ = ("above", "below", "field")

    def __init__(self, field: Field, above: Any, below: Any) -> None:
        above, below = field.rationalised(above, below)
        if below.is_zero():
            raise ZeroDivisionError("a rational function is divided by 0")
        common = above.gcd(below)
        common *= below.leading_coefficient() / common.leading_coefficient()
        self.field, self.above, self.below = field, above / common, below / common

    @property
    def polynomials(self) -> tuple[Polynomial, Polynomial]:
        return self.field.outside(self.above), self.field.outside(self.below)

    @property
    def length(self) -> int:
        """A measure of how long it is to write."""
        return sum(len(p) + int(p.total_degree()) for p in (self.above, self.below))

    def __bool__(self) -> bool:
        return not self.above.is_zero()

    def __neg__(self) -> Ratio:
        return Ratio(self.field, -self.above, self.below)

    def __add__(self, other: Ratio) -> Ratio:
        above = self.above * other.below + other.above * self.below
        return Ratio(self.field, above, self.below * other.below)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        return Ratio(self.field, self.above * other.above, self.below * other.below)

    def __truediv__(self, other: Ratio) -> Ratio:
        return Ratio(self.field, self.above * other.below, self.below * other.above)
