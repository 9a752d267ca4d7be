"""Multiply a formula out, to see its structure: is it zero, affine, or a sum of kinks?

An expansion forgets where a formula is undefined, so a quotient by a variable is never cancelled.
"""

from collections import Counter
from collections.abc import Collection
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from refimpl.formulas.tree import Formula, constant

MAX_TERMS = 2_000
MAX_POWER = 8

Monomial = frozenset[tuple[Formula, int]]  # atoms (variables or opaque calls) with their powers
Polynomial = dict[Monomial, Fraction]
ONE: Monomial = frozenset()
HALF = constant(Fraction(1, 2))


@lru_cache(maxsize=4096)
def expand(formula: Formula) -> Polynomial:
    """The formula as a polynomial in atoms. Whatever is too large to expand is an atom."""
    kind, arguments = formula.kind, formula.arguments
    if kind == "number":
        return {ONE: formula.value} if formula.value else {}
    if kind == "+":
        return _sum([expand(argument) for argument in arguments])
    factors: tuple[Formula, ...] = ()
    last = arguments[-1] if arguments else formula
    if kind == "*":
        factors = arguments
    elif kind == "neg":
        factors = (constant(-1), last)
    elif kind == "/" and last.kind == "number":
        factors = (arguments[0], constant(1 / last.value))
    elif kind == "/" and arguments[0] != constant(1):
        factors = (arguments[0], Formula("/", (constant(1), last)))
    elif kind == "^" and last.kind == "number" and last.value in range(1, MAX_POWER + 1):
        factors = (arguments[0],) * int(last.value)
    product = _product(factors) if factors else None
    return {frozenset([(formula, 1)]): Fraction(1)} if product is None else product


def _sum(polynomials: list[Polynomial]) -> Polynomial:
    result: Polynomial = {}
    for polynomial in polynomials:
        for monomial, coefficient in polynomial.items():
            result[monomial] = result.get(monomial, 0) + coefficient
    return {monomial: coefficient for monomial, coefficient in result.items() if coefficient}


def _product(factors: tuple[Formula, ...]) -> Polynomial | None:
    expanded = {factor: expand(factor) for factor in set(factors)}
    result: Polynomial = {ONE: Fraction(1)}
    for factor in factors:
        sizes = [c.numerator.bit_length() + c.denominator.bit_length() for c in result.values()]
        if len(result) * len(expanded[factor]) > MAX_TERMS or max(sizes, default=0) > 100_000:
            return None
        result = _sum(
            [
                {frozenset((Counter(dict(a)) + Counter(dict(b))).items()): p * q}
                for a, p in result.items()
                for b, q in expanded[factor].items()
            ]
        )
    return result


def degree(polynomial: Polynomial, names: Collection[str]) -> float:
    """The degree in the named variables: infinite if one of them is inside an opaque call."""
    return max(
        (
            sum(
                power if atom.kind == "variable" else float("inf")
                for atom, power in monomial
                if not atom.variables.isdisjoint(names)
            )
            for monomial in polynomial
        ),
        default=0,
    )


def is_affine(formula: Formula) -> bool:
    """Whether the formula is affine, and defined, on the whole space."""
    return _is_polynomial(formula) and degree(expand(formula), formula.variables) <= 1


def _is_polynomial(formula: Formula) -> bool:
    if not formula.variables or formula.kind == "variable":
        return True
    last = formula.arguments[-1]
    allowed = (
        formula.kind in ("+", "*", "neg")
        or (formula.kind == "/" and not last.variables)
        or (formula.kind == "^" and last.kind == "number" and last.value in range(MAX_POWER + 1))
    )
    return allowed and all(_is_polynomial(argument) for argument in formula.arguments)


def assemble(polynomial: Polynomial) -> Formula:
    """The formula of a polynomial, with its factors in a fixed order."""
    terms = [constant(0)]
    for monomial, coefficient in polynomial.items():
        factors = [
            atom if power == 1 else Formula("^", (atom, constant(power)))
            for atom, power in sorted(monomial, key=repr)
        ]
        terms.append(Formula("*", (constant(coefficient), *factors)))
    return Formula("+", tuple(terms))


def split_kinks(formula: Formula, names: Collection[str]) -> tuple[Formula, list[list[Formula]]]:
    """Write a formula as a rest plus a sum of maxima, so that a solver can stop on a kink.

    Each positive multiple of an abs or max (or negative multiple of a min) in the named
    variables gives one list of pieces.
    """
    return _split_kinks(formula, frozenset(names))


@lru_cache(maxsize=256)
def _split_kinks(formula: Formula, names: frozenset[str]) -> tuple[Formula, list[list[Formula]]]:
    rest: Polynomial = {}
    maxima = []
    for monomial, coefficient in expand(formula).items():
        (atom, power), *others = monomial or [(constant(1), 1)]
        convex = atom.kind in (("abs", "max") if coefficient > 0 else ("min",))
        if others or power > 1 or not convex or atom.variables.isdisjoint(names):
            rest[monomial] = coefficient
            continue
        factors = (coefficient, -coefficient) if atom.kind == "abs" else (coefficient,)
        maxima.append([Formula("*", (constant(c), a)) for c in factors for a in atom.arguments])
    return (assemble(rest) if maxima else formula), maxima


class NormTerm(NamedTuple):
    """factor · √(Σ weight · part²), with positive numbers and affine parts."""

    formula: Formula
    factor: Fraction
    weights: tuple[Fraction, ...]
    parts: tuple[Formula, ...]


@lru_cache(maxsize=256)
def split_norms(formula: Formula, names: frozenset[str]) -> tuple[Formula, list[NormTerm]]:
    """Write a formula as a rest plus a sum of norms, so that a solver can stop on a norm's tip."""
    rest: Polynomial = {}
    norms = []
    for monomial, coefficient in expand(formula).items():
        (atom, power), *others = monomial or [(constant(1), 1)]
        is_root = atom.kind == "sqrt" or (atom.kind == "^" and atom.arguments[1] == HALF)
        is_term = is_root and coefficient > 0 and power == 1 and not others
        squares = _squares(atom.arguments[0], Fraction(1)) if is_term else None
        if squares and all(degree(expand(part), names) == 1 for _, part in squares):
            weights, parts = zip(*squares, strict=True)
            norms.append(NormTerm(assemble({monomial: coefficient}), coefficient, weights, parts))
        else:
            rest[monomial] = coefficient
    return (assemble(rest) if norms else formula), norms


def _squares(formula: Formula, weight: Fraction) -> list[tuple[Fraction, Formula]] | None:
    """Each weight and base, if the formula is written as a weighted sum of squares."""
    match formula.kind, formula.arguments:
        case "^", (base, Formula("number", value=2)):
            return [(weight, base)]
        case "*", (Formula("number", value=factor), term) if factor > 0:
            return _squares(term, weight * factor)
        case "+", terms:
            found = [_squares(term, weight) for term in terms]
            return None if None in found else [pair for pairs in found for pair in pairs or ()]
    return None
