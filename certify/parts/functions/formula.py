"""A function given by a formula."""

from collections.abc import Iterator
from math import prod

from certify import analysis
from certify.analysis import constants, convexity
from certify.analysis.calculus.expressions import Expression, variables
from certify.analysis.calculus.reading import read
from certify.analysis.calculus.values import Guard, Values
from certify.analysis.calculus.vectors import Entries, no_formula
from certify.analysis.definiteness import inertia
from certify.arithmetic.rigorous import rigorous
from certify.parts import keys
from certify.parts.facts import Bound
from certify.parts.functions.base import FunctionDescription, Kinks, Place
from certify.parts.functions.sum import CONVEX_TERMS
from refimpl.arithmetic import Matrix, Scalar, Vector, entries, number, total, vector, zeros
from refimpl.errors import DomainError, Undecided
from refimpl.formulas.expansion import assemble
from refimpl.formulas.tree import KINKED, Formula, constant, coordinates, variable
from refimpl.parts.functions import FormulaFunction
from refimpl.solvers.derivatives import linearise

EXAMPLES = (
    "x1^2 + x{n}^2 - x1",
    "abs(x1 - 1) + x{n}^2",
    "max(x1, 1 - x{n})",
    "sqrt(1 + x1^2)",
    "x1^2 + cos(x1 + x{n})/4",
)
_KINKED_NODES = (*KINKED, "sqrt")


class Formulated(FunctionDescription):
    name = "formula"
    describes = FormulaFunction
    keys = {"value": keys.formula("x", *EXAMPLES)}
    part: FormulaFunction
    is_iterative = True

    @property
    def _names(self) -> list[str]:
        return coordinates(self.part.letter, self.n)

    def convex(self) -> str | None:
        reason = convexity.convex_formula(self.part.value, self._names)
        return reason or analysis.hessians.is_convex(self.part, self.n)

    def curvature_floor(self) -> Bound | None:
        f, n = self.part, self.n
        if not f.gradient_form(n):
            is_convex = convexity.convex_function(f, n)
            M, rest = convexity.quadratic_terms(f.value, self._names)
            helps = not is_convex or inertia(M).sign >= 0
            if helps and (why := convexity.convex_function(f.with_value(assemble(rest)), n)):
                return Bound(M, (why, CONVEX_TERMS))
            below = self._hessian_floor()
            if below is not None and (not is_convex or inertia(below).sign >= 0):
                return Bound(below, ("interval Hessians bound the curvature from below",))
        return super().curvature_floor()

    def _hessian_floor(self) -> Matrix | None:
        negative = self.part.with_value(Formula("neg", (self.part.value,)))
        above = analysis.hessians.ceiling(negative, self.n)
        return None if above is None else -above

    def smoothness(self) -> Bound | None:
        if (top := analysis.hessians.ceiling(self.part, self.n)) is None:
            return None
        kappa = constants.largest_eigenvalue(top).upper
        if convexity.convex_function(self.part, self.n):
            return Bound(kappa, ("interval Hessians bound the curvature of a convex function",))
        if (below := self._hessian_floor()) is None:
            return None
        kappa = max(kappa, constants.largest_eigenvalue(-below).upper)
        return Bound(kappa, ("interval Hessians bound the curvature on both sides",))

    def value(self, x: Entries, guards: list[Guard]) -> Expression:
        if self.part.fixed:
            raise no_formula()
        return read(self.part.value, dict(zip(self._names, x, strict=True)), guards)

    def gradient(self, x: Entries, guards: list[Guard]) -> Entries:
        if not _are_distinct_variables(x):
            return super().gradient(x, guards)
        own: list[Guard] = []
        value = self.value(x, own)
        guards += [guard.strict for guard in own]
        return [value.derivative(min(u.variables)) for u in x]

    def without_barriers(self) -> FormulaFunction:
        rest = _apart_from_barriers(self.part.value, 1)
        return self.part.with_value(Formula("+", (constant(0), *rest)))

    def sure_subgradient(self, x: Vector) -> Vector:
        """On a kink, the chain rule may give a vector that is no subgradient."""
        if self.part.differentiable:
            return self.part.subgradient(x)
        values, value = Values.at(x), self.value(variables(self.n), [])
        kinks = (atom for atom in value.atoms if atom.kind in ("abs", "ramp", "sign"))
        if any(values.of(atom.content).holds(0) for atom in kinks):
            raise Undecided("the point lies on a kink")
        ends = [values.of(value.derivative(i)) for i in range(self.n)]
        if not all(end.bounded for end in ends):
            raise Undecided("the formula has no slope here")
        return vector([rigorous().between(*map(number, end)) for end in ends])

    def any_subgradient(self, x: Vector, kinks: Kinks, place: Place) -> Vector:
        try:
            return _by_chain_rule(self.part, x, kinks, place, 1)
        except (DomainError, ZeroDivisionError):
            raise kinks.unknown(place) from None


def _are_distinct_variables(x: Entries) -> bool:
    plain = all(len(u.variables) == 1 and not u - variables(1, min(u.variables))[0] for u in x)
    return plain and len({min(u.variables) for u in x}) == len(x)


def _by_chain_rule(
    f: FormulaFunction, x: Vector, kinks: Kinks, place: Place, factor: Scalar
) -> Vector:
    """`factor` is the derivative of the whole function by this part of it."""
    node, names = f.value, coordinates(f.letter, len(x))
    if node.variables.isdisjoint(names):
        return zeros(len(x))
    if node.kind == "variable":
        return vector([int(name in node.variables) for name in names])
    if node.kinds.isdisjoint(_KINKED_NODES):
        return f.subgradient(x)
    norm_entries = _entries_of_norm(node)
    operands = [f.with_value(argument) for argument in norm_entries or node.arguments]
    values, own = [operand(x) for operand in operands], (*place, len(operands))

    def slope(i: int, derivative: Scalar = 1) -> Vector:
        return _by_chain_rule(operands[i], x, kinks, (*place, i), factor * derivative)

    if node.kind in ("max", "min"):
        side = 1 if node.kind == "max" else -1
        return kinks.of_maximum([side * value for value in values], slope, own, side * factor)
    if node.kind == "sign" and kinks.is_tie(values[0], own):
        raise kinks.unknown(own)
    if norm_entries:
        derivatives = entries(kinks.direction(vector(values), own, factor))
    elif node.kind == "abs":
        derivatives = [kinks.sign(values[0], own, factor)]
    else:
        derivatives = _partial_derivatives(node, values, names)
    return total(d * slope(i, d) for i, d in enumerate(derivatives))


def _entries_of_norm(node: Formula) -> list[Formula]:
    """a, b, ..., if the formula is sqrt(a^2 + b^2 + ...)."""
    if node.kind != "sqrt":
        return []
    (inner,) = node.arguments
    terms = inner.arguments if inner.kind == "+" else (inner,)
    are_squares = all(term.kind == "^" and term.arguments[1] == constant(2) for term in terms)
    return [term.arguments[0] for term in terms] if are_squares else []


def _partial_derivatives(node: Formula, values: list[Scalar], names: list[str]) -> list[Scalar]:
    """Of a node by each of its arguments, and 0 for one that has none of the named variables."""
    letters = coordinates("a", len(values))
    operation = Formula(node.kind, tuple(map(variable, letters)))
    varying = [i for i, a in enumerate(node.arguments) if not a.variables.isdisjoint(names)]
    _, (row,) = linearise(
        lambda arguments: [operation(dict(zip(letters, arguments, strict=True)))], values, varying
    )
    found = dict(zip(varying, row, strict=True))
    return [found.get(i, number(0)) for i in range(len(values))]


def _apart_from_barriers(formula: Formula, sign: int) -> Iterator[Formula]:
    """What must be finite for sign · formula to be so, or steep, wherever its domain ends."""
    kind, arguments = formula.kind, formula.arguments
    factors = [a for a in arguments if a.kind != "number"] if kind == "*" else [formula]
    scale = prod(a.value for a in arguments if a.kind == "number") if kind == "*" else 1
    sign *= (scale > 0) - (scale < 0)
    if kind in ("+", "neg"):
        for term in arguments:
            yield from _apart_from_barriers(term, sign if kind == "+" else -sign)
    elif kind == "*" and len(factors) == 1:
        yield from _apart_from_barriers(factors[0], sign)
    elif kind == "log" and sign < 0:
        yield arguments[0]
    elif not (
        sign > 0 and factors and any(_is_entropy(*pair) for pair in (factors, factors[::-1]))
    ):
        yield formula


def _is_entropy(first: Formula, *others: Formula) -> bool:
    return first.kind == "variable" and others == (Formula("log", (first,)),)
