"""Rules that prove a function or a formula convex. None means "not known", never "no"."""

from collections.abc import Collection
from fractions import Fraction

from certify import theory
from certify.theory.definiteness import inertia
from refimpl.arithmetic import current
from refimpl.formulas import Formula
from refimpl.formulas.expansion import Monomial, degree, expand
from refimpl.formulas.tree import coordinates
from refimpl.parts.bifunctions import Bifunction, Cournot, FormulaBifunction, Variational
from refimpl.parts.functions import FormulaFunction, Function, Quadratic, Sum
from refimpl.parts.memo import remembered
from refimpl.parts.sets import Set


def convex_function(function: Function, n: int) -> str | None:
    """Why the function is convex."""
    return remembered(function, "convex", n, lambda: _convex_function(function, n))


def _convex_function(function: Function, n: int) -> str | None:
    match function:
        case Quadratic():
            return "its matrix is semidefinite" if inertia(function.matrix).sign >= 0 else None
        case Sum() if not function.always_convex:
            quadratics = [term for term in function.functions if isinstance(term, Quadratic)]
            others = [term for term in function.functions if term not in quadratics]
            form = Sum(quadratics).gradient_form(n) if quadratics else None
            convex = form is None or inertia(form[0]).sign >= 0
            known = convex and all(convex_function(term, n) for term in others)
            return "a sum of convex functions is convex" if known else None
        case FormulaFunction():
            reason = convex_formula(function.value, coordinates(function.letter, n))
            return reason or theory.hessians.is_convex(function, n)
    return "a built-in function is convex" if function.always_convex else None


def summands(function: Function) -> list[Function]:
    if isinstance(function, Sum):
        return [leaf for term in function.functions for leaf in summands(term)]
    return [function]


def convex_bifunction(f: Bifunction, n: int, C: Set | None = None) -> str | None:
    """Why f(x, ·) is convex on C, for every x in C."""
    reason = remembered(f, "convex", n, lambda: _convex_bifunction(f, n))
    if reason or C is None or not isinstance(f, FormulaBifunction):
        return reason
    return remembered(f, f"convex_{id(C)}", n, lambda: theory.hessians.is_convex_in_y(f, n, C))


def _convex_bifunction(f: Bifunction, n: int) -> str | None:
    match f:
        case Variational():
            return "f is affine in y"
        case Cournot():
            return "Q is semidefinite" if inertia(f.hessian).sign >= 0 else None
        case FormulaBifunction():
            reason = convex_formula(f.value, coordinates("y", n))
            return reason or theory.hessians.is_convex_in_y(f, n, None)
    return None


def vanishes_on_diagonal(f: Bifunction, n: int) -> str | None:
    """Why f(x, x) = 0."""
    if isinstance(f, FormulaBifunction):
        names = dict(zip(coordinates("y", n), coordinates("x", n), strict=True))

        def cancels() -> bool:
            return not expand(f.value.renamed(names)) or theory.couplings.cancels_on_diagonal(f, n)

        return "f(x, x) cancels term by term" if remembered(f, "zero", n, cancels) else None
    return "f has the factor y − x" if isinstance(f, Variational | Cournot) else None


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
    if kind == "abs":
        return sign > 0 and _is_affine(arguments[0], names)
    if kind == "^" and arguments[1].kind == "number":
        base, power = arguments[0], arguments[1].value
        if 0 < power < 1:
            return sign < 0 and _convex(base, names, -1)
        if sign > 0 and power >= 1 and base.kind == "abs":
            return _is_affine(base.arguments[0], names)
        # A fractional power is defined only where its base is not negative.
        shaped = power.denominator > 1 or (power > 0 and power % 2 == 0)
        return sign > 0 and shaped and _is_affine(base, names)
    return False


def _convex_expansion(formula: Formula, names: Collection[str], sign: int) -> bool:
    polynomial, places = expand(formula), {name: i for i, name in enumerate(names)}
    hessian = [[Fraction(0)] * len(places) for _ in places]
    for monomial, coefficient in polynomial.items():
        if degree({monomial: coefficient}, names) <= 1:
            continue
        if pair := _quadratic_places(monomial, places):
            hessian[pair[0]][pair[1]] += sign * coefficient
            hessian[pair[1]][pair[0]] += sign * coefficient
            continue
        (atom, power), *others = monomial
        term = Formula("^", (atom, Formula("number", value=Fraction(power)))) if power > 1 else atom
        if others or not _convex_atom(term, names, sign if coefficient > 0 else -sign):
            return False
    return inertia(current().matrix(hessian)).sign >= 0


def _quadratic_places(monomial: Monomial, places: dict[str, int]) -> list[int] | None:
    found = [places.get(atom.name, -1) for atom, power in monomial for _ in range(min(power, 3))]
    return found if len(found) == 2 and min(found) >= 0 else None
