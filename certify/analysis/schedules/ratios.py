"""A rational function of k, and the few k at which it can turn."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import pairwise, zip_longest
from math import ceil
from typing import NamedTuple

from certify.analysis.calculus.intervals import point
from certify.analysis.schedules.growth import Growth
from certify.arithmetic.rigorous import height
from refimpl.formulas import Formula

Polynomial = tuple[Fraction, ...]  # from the constant term up, with no leading zero
MAX_DEGREE = 24
MAX_WORK = 30_000  # degree² times bits, with which the search for turning points grows
ONE: Polynomial = (Fraction(1),)
K_PLUS_ONE: Polynomial = (Fraction(1), Fraction(1))


def _plus(p: Polynomial, q: Polynomial, factor: Fraction | int = 1) -> Polynomial:
    terms = [a + factor * b for a, b in zip_longest(p, q, fillvalue=Fraction(0))]
    while terms and not terms[-1]:
        terms.pop()
    return tuple(terms)


def _times(p: Polynomial, q: Polynomial) -> Polynomial:
    product: Polynomial = ()
    for a in reversed(p):
        product = _plus((Fraction(0), *product), q, a)
    return product


def _next(p: Polynomial) -> Polynomial:
    """p(k + 1)."""
    shifted: Polynomial = ()
    for a in reversed(p):
        shifted = _plus(_times(shifted, K_PLUS_ONE), (a,))
    return shifted


def _sign(p: Polynomial, k: int) -> int:
    value = reduce(lambda sum_, a: sum_ * k + a, reversed(p), Fraction(0))
    return (value > 0) - (value < 0)


def landmarks(p: Polynomial) -> list[int]:
    """0, and both sides of every change of sign among the whole numbers."""
    if len(p) < 2:
        return [0]
    beyond_roots = 2 + ceil(max(abs(a / p[-1]) for a in p))
    stretches = list(pairwise(sorted({*landmarks(_plus(_next(p), p, -1)), beyond_roots})))
    found = {0}
    while stretches:  # p is monotone on each
        a, b = stretches.pop()
        if _sign(p, a) != _sign(p, b):
            if b == a + 1:
                found |= {a, b}
            else:
                stretches += [(a, (a + b) // 2), ((a + b) // 2, b)]
    return sorted(found)


class Ratio(NamedTuple):
    top: Polynomial
    bottom: Polynomial = ONE
    divisors: tuple[Polynomial, ...] = ()  # the formula is undefined at their roots

    def turns(self) -> list[int]:
        """Between neighbours in this list, and after the last, it is defined and monotone."""
        rise = _plus(_times(_next(self.top), self.bottom), _times(self.top, _next(self.bottom)), -1)
        marks = {k for p in (rise, self.bottom, *self.divisors) for k in landmarks(p)}
        return sorted({k + shift for k in marks for shift in (-1, 0, 1) if k + shift >= 0})

    @property
    def growth(self) -> Growth:
        if not self.top:
            return Growth(point(0), (Fraction(-2), Fraction(0)))
        order = Fraction(len(self.top) - len(self.bottom)), Fraction(0)
        return Growth(point(self.top[-1] / self.bottom[-1]), order)


def _sum(a: Ratio, b: Ratio) -> Ratio:
    top = _plus(_times(a.top, b.bottom), _times(b.top, a.bottom))
    return Ratio(top, _times(a.bottom, b.bottom), a.divisors + b.divisors)


def _product(a: Ratio, b: Ratio) -> Ratio:
    return Ratio(_times(a.top, b.top), _times(a.bottom, b.bottom), a.divisors + b.divisors)


def _inverse(a: Ratio) -> Ratio:
    return Ratio(a.bottom, a.top, (*a.divisors, a.top))


def _factors(formula: Formula, parts: list[Ratio]) -> Iterator[Ratio]:
    if formula.kind == "*":
        yield from parts
    elif formula.kind == "neg":
        yield from (parts[0], Ratio((Fraction(-1),)))
    elif formula.kind == "/":
        yield from (parts[0], _inverse(parts[1]))
    elif formula.kind == "^" and (last := formula.arguments[1]).kind == "number":
        count = abs(int(last.value)) if abs(last.value) in range(MAX_DEGREE + 1) else 0
        yield from [parts[0] if last.value > 0 else _inverse(parts[0])] * count


def _is_modest(ratio: Ratio) -> bool:
    degree = max(len(ratio.top), len(ratio.bottom)) - 1
    bits = max(map(height, (*ratio.top, *ratio.bottom)), default=0)
    return degree <= MAX_DEGREE and degree * degree * bits <= MAX_WORK


def as_ratio(formula: Formula) -> Ratio | None:
    """None if the formula is not a rational function of modest size."""
    if formula.kind == "number":
        return Ratio(_plus((formula.value,), ()))
    if formula.kind == "variable":
        return Ratio((Fraction(0), Fraction(1)))
    parts = [part for argument in formula.arguments if (part := as_ratio(argument))]
    if len(parts) < len(formula.arguments):
        return None
    operands = parts if formula.kind == "+" else list(_factors(formula, parts))
    if not operands:
        return None
    result = operands[0]
    for operand in operands[1:]:
        result = (_sum if formula.kind == "+" else _product)(result, operand)
        if not _is_modest(result):
            return None
    return result if result.bottom else None
