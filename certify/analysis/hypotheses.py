"""Relations that the papers' hypotheses share: a property at two points, and membership."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from certify import analysis
from certify.analysis import constants, rules
from certify.analysis.constants import Constant
from certify.analysis.convexity import convex_function
from certify.analysis.definiteness import inertia
from certify.analysis.properties import (
    COCOERCIVE,
    CUTTER,
    LIPSCHITZ,
    STRICT_PSEUDOCONTRACTION,
    STRONGLY_MONOTONE,
    Property,
)
from certify.arithmetic.rationals import binary_exponent
from certify.engine.claim import HYPOTHESIS, Claim, Missing, Relation, same
from certify.engine.context import Context, Setting
from certify.parts import describe
from refimpl.arithmetic import Scalar, Vector, current, number, zeros
from refimpl.errors import DomainError, Undecided
from refimpl.parts.functions import Sum
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Subspace

Pair = tuple[Vector, Vector]  # a point, and a value of the operator there


def worded(property: Property, name: str) -> str:
    return property.worded(name)


def between(
    property: Property,
    name: str,
    operator: Operator,
    first: Pair,
    second: Pair,
    constant: Scalar = None,
    L: Subspace | None = None,
    on_graph: bool = True,
    at: str = "",
) -> Relation:
    """The property at two points. `on_graph` says that both values are proved to be true ones."""
    (a, Ua), (b, Ub) = first, second
    left, right = property.at(a - b, Ua - Ub, constant, L)

    def known() -> str | None:
        if not on_graph:
            return None
        return rules.holds(property, operator, len(a), constant, L, b)

    text = worded(property, name) + (f", at {at}" if at else "")
    return Relation(text, left, right, points=(a, b), known=known)


def cutter_at(
    c: Context, name: str, operator: Operator, pair: Pair, z: Vector, at: str
) -> Relation:
    """h(v) >= 0, for a point z that the solution makes a fixed point."""
    return between(CUTTER, name, operator, pair, (z, z), on_graph=c.solved, at=at)


def fixes(text: str, operator: Operator, x: Vector, known: Any = None) -> Relation:
    """Ux = x."""
    try:
        return same(text, operator(x), x, known)
    except Undecided:
        # An enclosure of a kink has no one subgradient, but U fixes just the points with f <= 0.
        if (excess := describe(operator, len(x)).displacement(x)) is None:
            raise
        return Relation(text, number(0), excess, points=(x,), known=known)


def inclusion(
    text: str, operator: Operator, x: Vector, y: Vector, known: Any = None
) -> Iterator[Relation]:
    """y ∈ A(x), also for a set-valued A."""
    blocks, f = describe(operator, len(x)).blocks(), describe(operator, len(x)).potential()
    if operator.single_valued and (not (blocks or f) or _has_value(operator, x)):
        yield same(text, operator(x), y, known)
    elif blocks:
        pieces = (current().split(v, [size for _, size in blocks]) for v in (x, y))
        for (member, _), a, b in zip(blocks, *pieces, strict=True):
            yield from inclusion(text, member, a, b, known)
    elif f:
        # Gradients move to the other side, so that the prox is that of a convex function.
        kinked = []
        for term in describe(f, len(x)).terms():
            if term.differentiable and _has_value(term.subgradient, x):
                y = y - term.subgradient(x)
            else:
                kinked.append(term)
        if not (known and known()) and not all(convex_function(term, len(x)) for term in kinked):
            raise Missing("a formula with a kink is not known to be convex")
        yield same(text, Sum(kinked).prox(x + y, number(1)), x, known)
    else:
        yield same(text, operator.resolve(x + y, number(1)), x, known)


def _has_value(gradient: Callable[[Vector], Vector], x: Vector) -> bool:
    """A formula has no gradient at the tip of a norm, though it has subgradients."""
    try:
        gradient(x)
    except DomainError:
        return False
    return True


def given_or(name: str, compute: Callable[[Setting], Constant | None]) -> Any:
    """A constant from the file's [constants] if it is there, or else computed."""

    def constant(setting: Setting) -> Constant | None:
        given = setting.problem.constants.get(name)
        return compute(setting) if given is None else Constant.exactly(given)

    return constant


def lipschitz_constant(operator: Operator, setting: Setting) -> Constant | None:
    if form := operator.affine_form(setting.n):
        return constants.matrix_norm(form[0])
    return analysis.estimates.computed(setting, LIPSCHITZ, operator)


def monotonicity_constant(operator: Operator, setting: Setting) -> Constant | None:
    if form := operator.affine_form(setting.n):
        return constants.strong_monotonicity(form[0])
    return analysis.estimates.computed(setting, STRONGLY_MONOTONE, operator)


def cocoercivity_constant(operator: Operator, setting: Setting) -> Constant | None:
    """If no β > 0 exists, the claims use the least that the step size would need."""
    arithmetic, step = setting.arithmetic, Context(setting).parameter("gamma")
    size = arithmetic.magnitude(step)
    if not arithmetic.is_exact(step):  # on a grid, so that every library agrees
        place = binary_exponent(size) - constants.TIGHT_BITS
        size = arithmetic.on_grid(size, place) + number(2) ** place
    needed = size / 2 or number(1)
    if form := operator.affine_form(setting.n):
        of_gradient = rules.cocoercivity_of_gradient(operator, setting.n)
        beta = of_gradient or constants.cocoercivity(form[0])
        if beta is None:  # a constant operator has every β
            return Constant(max(needed, number(1)) * 2**64, None).from_below()
        return beta if beta.failure is None else replace(beta, value=needed)
    return analysis.estimates.computed(setting, COCOERCIVE, operator, needed)


def pseudocontraction_constant(operator: Operator, setting: Setting) -> Constant | None:
    """The least ξ >= 0. It is 1 - 2β, for the cocoercivity β of I - S."""
    if form := operator.affine_form(setting.n):
        beta = constants.cocoercivity(current().identity(setting.n) - form[0])
        if beta is None:
            return Constant.exactly(0)
        try:
            if beta.compare(number(1) / 2) >= 0:
                return Constant.exactly(0)
        except Undecided:  # a tie of irrational data, as in a rotation
            return Constant(number(0), 1 - 2 * beta.lower).from_above()
        xi = replace(beta.times(-2).plus(1).from_above(), failure=beta.failure)
        return analysis.estimates.on_C(setting, STRICT_PSEUDOCONTRACTION, operator, xi)
    bound = rules.firmness(operator, setting.n)
    if bound and bound.value >= 0:
        return Constant.exactly(0)
    return analysis.estimates.computed(setting, STRICT_PSEUDOCONTRACTION, operator)


def no_constant(
    c: Context, name: str, text: str, slope: Callable[[Vector], Vector]
) -> Iterator[Relation]:
    """If no admissible constant exists: a pair at which the slope is not strictly monotone."""
    failure = c.setting.constant(name).failure
    if failure is not None:
        a, b = failure if isinstance(failure, tuple) else (failure, zeros(len(failure)))
        yield Relation(text, (slope(a) - slope(b)) @ (a - b), number(0), ">", (a, b), off_run=True)


def counterexample(
    property: Property, name: str, operator: Operator, n: int, constant: Scalar = None
) -> Iterator[Relation]:
    """For an affine operator that lacks the property: a pair of points that shows it."""
    if form := operator.affine_form(n):
        sign, d = inertia(property.matrix(form[0], constant, None))
        if sign < 0:
            origin = zeros(n)
            first, second = (d, operator(d)), (origin, operator(origin))
            yield between(property, name, operator, first, second, constant)._replace(off_run=True)


def supplied_constants(**uses: tuple[Property, str]) -> Claim:
    """The hypothesis that the file's constants are right, where affine data let that be decided.

    Each keyword is a constant's name, with its property and the method's field that has it.
    """

    def decidable(setting: Setting) -> list[tuple[str, Property, str]]:
        return [
            (name, property, field)
            for name, (property, field) in uses.items()
            if name in setting.problem.constants
            and getattr(setting.m, field).affine_form(setting.n)
        ]

    def relations(c: Context) -> Iterator[Relation]:
        for name, property, field in decidable(c.setting):
            operator, value = getattr(c.m, field), c.constant(name)
            failures = list(counterexample(property, field, operator, c.n, value))
            yield from failures or [Relation(worded(property, field), number(0), number(0))]

    formula = "the supplied constants hold at all points"
    return Claim(
        "constants", HYPOTHESIS, "", formula, relations, "once", lambda s: bool(decidable(s))
    )
