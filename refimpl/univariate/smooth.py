"""Formulas without kinks, simplified and differentiated on an interval where they are defined."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

from refimpl.arithmetic import current
from refimpl.errors import STEP_FAILURES
from refimpl.formulas import Formula
from refimpl.formulas.expansion import degree, expand
from refimpl.formulas.tree import constant
from refimpl.univariate.spans import ABOVE, BELOW, Span, range_of, span_of

X = "x"
ZERO, ONE = constant(0), constant(1)
MAX_ORDER = 6  # derivatives that are tried for a range on an unbounded interval


def simplified(formula: Formula) -> Formula:
    """In sums, products, rational powers and functions, with like terms and factors merged.

    Merging matters to intervals: near 0, x · (1/x) has the range [0, ∞] until it is cancelled.
    """
    kind, arguments = formula.kind, [simplified(argument) for argument in formula.arguments]
    match kind:
        case "number" | "variable":
            return formula
        case "+":
            return added(*arguments)
        case "*":
            return product(*arguments)
        case "neg":
            return product(constant(-1), *arguments)
        case "/":
            return product(arguments[0], raised(arguments[1], Fraction(-1)))
        case "sqrt":
            return raised(arguments[0], Fraction(1, 2))
        case "^" if arguments[1].kind == "number":
            return raised(arguments[0], arguments[1].value)
        case "^":
            return Formula("exp", (product(arguments[1], Formula("log", (arguments[0],))),))
    return Formula(kind, tuple(arguments))


def added(*terms: Formula) -> Formula:
    sums: dict[Formula, Fraction] = {}
    for term in (part for given in terms for part in _operands(given, "+")):
        first, *rest = _operands(term, "*")
        factor, shape = (first.value, product(*rest)) if first.kind == "number" else (1, term)
        sums[shape] = sums.get(shape, Fraction(0)) + factor
    return _joined("+", [product(constant(c), shape) for shape, c in sums.items() if c], ZERO)


def product(*factors: Formula) -> Formula:
    coefficient, powers = Fraction(1), dict[Formula, Fraction]()
    for factor in (part for given in factors for part in _operands(given, "*")):
        if factor.kind == "number":
            coefficient *= factor.value
        else:
            base, exponent = factor.arguments if factor.kind == "^" else (factor, ONE)
            powers[base] = powers.get(base, Fraction(0)) + exponent.value
    kept = [b if p == 1 else Formula("^", (b, constant(p))) for b, p in powers.items() if p]
    lead = [constant(coefficient)] * (coefficient != 1)
    return _joined("*", lead + kept, ONE) if coefficient else ZERO


def raised(base: Formula, exponent: Fraction) -> Formula:
    if exponent in (0, 1) or (base == ZERO and exponent > 0):
        return base if exponent else ONE
    if exponent.denominator == 1:
        if base.kind == "number" and base.value and abs(exponent) < 1000:
            return constant(base.value ** int(exponent))
        if base.kind == "*":
            return product(*(raised(factor, exponent) for factor in base.arguments))
        if base.kind == "^":
            return raised(base.arguments[0], base.arguments[1].value * exponent)
    return Formula("^", (base, constant(exponent)))


def _operands(formula: Formula, kind: str) -> tuple[Formula, ...]:
    return formula.arguments if formula.kind == kind else (formula,)


def _joined(kind: str, operands: list[Formula], empty: Formula) -> Formula:
    return Formula(kind, tuple(operands)) if len(operands) > 1 else (*operands, empty)[0]


def derivative(formula: Formula) -> Formula:
    """By x, of a simplified formula."""
    kind, arguments = formula.kind, formula.arguments
    if X not in formula.variables or kind == "variable":
        return ONE if formula.name == X else ZERO
    if kind == "+":
        return added(*map(derivative, arguments))
    if kind == "*":
        return added(
            *(
                product(*arguments[:i], derivative(factor), *arguments[i + 1 :])
                for i, factor in enumerate(arguments)
            )
        )
    return product(_outer_derivative(formula), derivative(arguments[0]))


def _outer_derivative(formula: Formula) -> Formula:
    u, two = formula.arguments[0], Fraction(2)
    match formula.kind:
        case "^":
            return product(formula.arguments[1], raised(u, formula.arguments[1].value - 1))
        case "log":
            return raised(u, Fraction(-1))
        case "sin":
            return Formula("cos", (u,))
        case "cos":
            return product(constant(-1), Formula("sin", (u,)))
        case "tanh":
            return added(ONE, product(constant(-1), raised(formula, two)))
        case "atan":
            return raised(added(ONE, raised(u, two)), Fraction(-1))
    return formula  # exp


class Smooth:
    """A simplified formula in x, and perhaps in other names."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula

    @cached_property
    def slope(self) -> Smooth:
        return Smooth(derivative(self.formula))

    @cached_property
    def degree(self) -> float:
        """In x. It is infinite unless the formula is a polynomial."""
        return degree(expand(self.formula), [X])

    def on(self, span: Span, others: Mapping[Any, Span] | None = None, order: int = 0) -> Span:
        """Its range. On a half-line, where x⁴ - x² has the range ∞ - ∞, its slope may tell more."""
        spans = {X: span, **(others or {})}
        if not current().rounds and span.is_thin:  # the arithmetic's own enclosures are quicker
            with suppress(*STEP_FAILURES):
                names = self.formula.variables
                return span_of(self.formula({name: spans[name].scalar() for name in names}))
        low, high = found = range_of(self.formula, spans)
        is_half_line = (span.low is BELOW) != (span.high is ABOVE)
        if not (is_half_line and low is BELOW and high is ABOVE and order < MAX_ORDER):
            return found
        slope = self.slope.on(span, others, order + 1)
        end, away = (span.low, slope) if span.high is ABOVE else (span.high, slope.negated())
        at_end = self.on(Span(end, end), others)
        return Span(at_end.low if away.low >= 0 else low, at_end.high if away.high <= 0 else high)
