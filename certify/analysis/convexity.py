"""Rules that prove a function or a formula convex. None means "not known", never "no"."""

from collections.abc import Collection
from fractions import Fraction

from certify.analysis.definiteness import inertia
from certify.parts import describe
from refimpl.arithmetic import Matrix, current
from refimpl.formulas import Formula
from refimpl.formulas.expansion import Monomial, Polynomial, degree, expand
from refimpl.parts.bifunctions import Bifunction
from refimpl.parts.functions import Function
from refimpl.parts.memo import remembered
from refimpl.parts.sets import Set


def convex_function(function: Function, n: int) -> str | None:
    """Why the function is convex."""
    return remembered(function, "convex", n, describe(function, n).convex)


def convex_bifunction(f: Bifunction, n: int, C: Set | None = None) -> str | None:
    """Why f(x, ·) is convex on C, for every x in C."""
    reason = remembered(f, "convex", n, lambda: describe(f, n).convex(None))
    if reason or C is None:
        return reason
    return remembered(f, f"convex_{id(C)}", n, lambda: describe(f, n).convex(C))


def vanishes_on_diagonal(f: Bifunction, n: int) -> str | None:
    """Why f(x, x) = 0."""
    return remembered(f, "zero", n, describe(f, n).vanishes_on_diagonal)


def convex_formula(formula: Formula, names: Collection[str]) -> str | None:
    """Why the formula is convex in the named variables, on its domain, which is convex too."""
    return "the composition rules for convex functions" if _convex(formula, names, 1) else None


def _convex(formula: Formula, names: Collection[str], sign: int) -> bool:
    """Whether sign · formula is convex."""
    if formula.variables.isdisjoint(names):
        return True
    kind, arguments = formula.kind, formula.arguments
    scaled = [a for a in arguments if a.kind != "number"]
    if kind == "+" and all(_convex(term, names, sign) for term in arguments):
        return True
    if kind == "neg":
        return _convex(arguments[0], names, -sign)
    if len(scaled) == 1 and (kind == "*" or (kind == "/" and scaled[0] is arguments[0])):
        flips = sum(a.value < 0 for a in arguments if a.kind == "number")
        return _convex(scaled[0], names, sign * (-1) ** flips)
    return _convex_atom(formula, names, sign) or _convex_expansion(formula, names, sign)


def _is_affine(formula: Formula, names: Collection[str]) -> bool:
    return degree(expand(formula), names) <= 1


def _convex_atom(formula: Formula, names: Collection[str], sign: int) -> bool:
    kind, arguments = formula.kind, formula.arguments
    if kind in (("exp", "max") if sign > 0 else ("log", "sqrt", "min")):
        return all(_convex(argument, names, sign) for argument in arguments)
    if kind == "^" and arguments[1].kind == "number":
        return _convex_power(arguments[0], arguments[1].value, names, sign)
    if kind == "sqrt":
        return _is_squared_norm(arguments[0])
    if kind == "log":
        return _is_log_convex(arguments[0], names)
    return kind == "abs" and sign > 0 and _is_affine(arguments[0], names)


def _convex_power(base: Formula, power: Fraction, names: Collection[str], sign: int) -> bool:
    if sign < 0:
        return 0 < power < 1 and _convex(base, names, -1)
    if power >= 1 and _is_nonnegative(base) and _convex(base, names, 1):
        return True
    if 2 * power >= 1 and _is_squared_norm(base):
        return True
    # A fractional power is defined only where its base is not negative.
    shaped = (power.denominator > 1 and not 0 < power < 1) or (power > 0 and power % 2 == 0)
    return shaped and _is_affine(base, names)


def _is_nonnegative(formula: Formula) -> bool:
    kind, arguments = formula.kind, formula.arguments
    if kind in ("+", "*", "max"):
        return (any if kind == "max" else all)(map(_is_nonnegative, arguments))
    if kind == "^":
        return arguments[1].kind == "number" and arguments[1].value % 2 == 0
    return formula.value >= 0 if kind == "number" else kind in ("abs", "exp", "sqrt")


def _is_squared_norm(formula: Formula) -> bool:
    """Whether it is ‖Ax + b‖², that is, a semidefinite form in its variables and 1."""
    places = {name: i for i, name in enumerate(sorted(formula.variables), start=1)}
    gram = [[Fraction(0)] * (len(places) + 1) for _ in range(len(places) + 1)]
    for monomial, coefficient in expand(formula).items():
        found = _places(monomial, places)
        if len(found) > 2 or -1 in found:
            return False
        i, j = [*found, 0, 0][:2]
        gram[i][j] += coefficient
        gram[j][i] += coefficient
    return inertia(current().matrix(gram)).sign >= 0


def _is_log_convex(formula: Formula, names: Collection[str]) -> bool:
    """Sums and products keep it, so log(1 + exp(u)) is convex."""
    if formula.kind in ("+", "*"):
        return all(_is_log_convex(argument, names) for argument in formula.arguments)
    if formula.kind == "exp":
        return _convex(formula.arguments[0], names, 1)
    return formula.kind == "number" and formula.value > 0


def quadratic_terms(formula: Formula, names: Collection[str]) -> tuple[Matrix, Polynomial]:
    """The Hessian of the terms that are a number times two of the variables, and the rest."""
    places, rest = {name: i for i, name in enumerate(names)}, Polynomial()
    hessian = [[Fraction(0)] * len(places) for _ in places]
    for monomial, coefficient in expand(formula).items():
        if len(pair := _places(monomial, places)) == 2 and -1 not in pair:
            hessian[pair[0]][pair[1]] += coefficient
            hessian[pair[1]][pair[0]] += coefficient
        else:
            rest[monomial] = coefficient
    return current().matrix(hessian), rest


def _convex_expansion(formula: Formula, names: Collection[str], sign: int) -> bool:
    hessian, rest = quadratic_terms(formula, names)
    curved = ((m, c) for m, c in rest.items() if degree({m: c}, names) > 1)
    return (
        all(_convex_monomial(m, names, sign if c > 0 else -sign) for m, c in curved)
        and inertia(sign * hessian).sign >= 0
    )


def _convex_monomial(monomial: Monomial, names: Collection[str], sign: int) -> bool:
    (atom, power), *others = sorted(monomial, key=lambda factor: factor[0].kind != "variable")
    if others:  # x log x
        is_entropy = atom.kind == "variable" and others == [(Formula("log", (atom,)), 1)]
        return sign > 0 and power == 1 and is_entropy
    if power > 1:
        return _convex_power(atom, Fraction(power), names, sign)
    return _convex_atom(atom, names, sign)


def _places(monomial: Monomial, places: dict[str, int]) -> list[int]:
    """The place of each factor, or -1 if it has none. A high power counts three times."""
    return [places.get(atom.name, -1) for atom, power in monomial for _ in range(min(power, 3))]
