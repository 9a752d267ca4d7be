"""Read a formula as an expression, with the guards that say where it is defined."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from certify.analysis.calculus.expressions import (
    ONE,
    Expression,
    Monomial,
    atom_of,
    constant,
    larger,
    lone,
    total,
)
from certify.analysis.calculus.values import Guard
from refimpl.formulas import Formula


def read(formula: Formula, names: Mapping[str, Expression], guards: list[Guard]) -> Expression:
    """The formula with expressions for its variables. Its guards are added to the list."""
    return formula.fold(lambda node, parts: _node(node, parts, names, guards))


def _node(
    formula: Formula, parts: list[Expression], names: Mapping[str, Expression], guards: list[Guard]
) -> Expression:
    if not parts:
        return constant(formula.value) if formula.kind == "number" else names[formula.name]
    first, *rest = parts
    match formula.kind:
        case "+":
            return total(parts)
        case "*":
            terms = reduce(Expression.__mul__, parts).terms.items()
            return total(_without_jump(monomial).scaled(value) for monomial, value in terms)
        case "neg":
            return first.scaled(-1)
        case "/":
            return first * _guarded_power(rest[0], -ONE, guards)
        case "sqrt":
            return _guarded_power(first, ONE / 2, guards)
        case "^" if (exponent := rest[0].rational) is not None:
            return _guarded_power(first, exponent, guards)
        case "^":
            guards.append(Guard(first, "positive"))
            return (rest[0] * first.through("log")).through("exp")
        case "max":
            return reduce(larger, parts)
        case "min":
            return reduce(larger, [part.scaled(-1) for part in parts]).scaled(-1)
        case "log":
            guards.append(Guard(first, "positive"))
    return first.through(formula.kind)


def _without_jump(monomial: Monomial) -> Expression:
    """sign(u) times a power of u or of |u| is continuous, and is written so."""
    for sign in (atom for atom, power in monomial if atom.kind == "sign" and power == 1):
        u: Expression = sign.content
        for atom, power in monomial:
            rest = Expression([(tuple(f for f in monomial if f[0] not in (sign, atom)), ONE)])
            if atom == atom_of("abs", u) and power > 0:
                up, down = (v.through("ramp").power(power) for v in (u, u.scaled(-1)))
                return rest * (up - down)
            if power >= 1 and not u - (atom.content if atom.kind == "group" else lone(atom)):
                return rest * u.through("abs") * lone(atom).power(power - 1)
    return Expression([(monomial, ONE)])


def _guarded_power(base: Expression, exponent: Fraction, guards: list[Guard]) -> Expression:
    if exponent.denominator > 1:
        guards.append(Guard(base, "positive" if exponent < 0 else "nonnegative"))
    elif exponent < 0:
        guards.append(Guard(base, "nonzero"))
    return base.power(exponent)
