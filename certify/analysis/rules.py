"""The one way to ask whether an operator has a property at all points, and for its constants.

An affine operator is decided by its matrix. Any other is asked of its description, and at last of
interval Jacobians. None means "not known", never "no".

Most rules pass through one number, the firmness ρ of U: the largest known with
‖Ua - Ub‖² <= ‖a - b‖² - ρ‖(a - Ua) - (b - Ub)‖². It is 1 for a firmly nonexpansive operator,
0 for a nonexpansive one, and -ξ for a ξ-strict pseudocontraction.
"""

from collections.abc import Iterator
from operator import mul

from certify import analysis
from certify.analysis import constants
from certify.analysis.definiteness import inertia
from certify.analysis.properties import (
    COCOERCIVE,
    ELICITED_MONOTONE,
    FIRMLY_NONEXPANSIVE,
    LIPSCHITZ,
    MONOTONE,
    NONEXPANSIVE,
    PROPERTIES,
    STRONGLY_MONOTONE,
    Property,
)
from certify.analysis.scenarios import keeps_apart
from certify.arithmetic.rigorous import rigorous
from certify.parts import describe
from certify.parts.facts import Bound, Sector
from certify.parts.operators.base import least_slope
from refimpl.arithmetic import (
    Matrix,
    Scalar,
    Vector,
    current,
    maximum,
    number,
    sq,
    surely_positive,
    surely_zero,
)
from refimpl.arithmetic import surely_nonnegative as nonnegative
from refimpl.parts import Bifunction, Operator
from refimpl.parts.memo import remembered
from refimpl.parts.subspaces import Subspace

VERY_FIRM = 2**20  # stands for the identity's infinite firmness
MATRIX_TEST = "an exact test of the matrix"


def holds(
    property: Property,
    operator: Operator,
    n: int,
    constant: Scalar = None,
    L: Subspace | None = None,
    fixed_point: Vector = None,
) -> str | None:
    """Why the property holds at all pairs.

    For a quasi property the second point is `fixed_point` if that is given, and else any.
    """
    constant = number(0 if constant is None else constant)
    if reason := holds_directly(property, operator, n, constant, L):
        return reason
    is_quasi = property.quasi and keeps_apart(operator, n, L)
    bound = quasi_firmness(operator, n, fixed_point) if is_quasi else None
    if bound and nonnegative(bound.value - (constant if property.symbol else 1)):
        return bound.reason
    return analysis.models.holds_by_model(property, operator, n, constant, L)


def holds_directly(
    property: Property, operator: Operator, n: int, constant: Scalar, L: Subspace | None = None
) -> str | None:
    """Without a model, which is built on this."""

    def reason() -> str | None:
        if (M := matrix_of(operator, n)) is not None:
            if keeps_apart(operator, n, L) and _by_convexity(property, operator, n, constant):
                return "it is the gradient of a convex quadratic, whose curvature bounds it"
            if keeps_apart(operator, n, L) and _by_doubles(property, M, constant):
                return "a rigorous floating-point test of the matrix"
            return MATRIX_TEST if inertia(property.matrix(M, constant, L)).sign >= 0 else None
        found = keeps_apart(operator, n, L) and _by_constants(property, operator, n, constant)
        return found or _by_jacobians(property, operator, n, constant, L)

    return remembered(operator, f"{property.id}_{n}_{id(L)}", constant, reason)


def _is_convex_gradient(operator: Operator, n: int) -> bool:
    """By its kind, as for least squares. An exact test of a singular matrix takes far longer."""
    potential = describe(operator, n).potential()
    return potential is not None and potential.always_convex


def cocoercivity_of_gradient(operator: Operator, n: int) -> constants.Constant | None:
    """The best β, if the operator is the gradient of such a quadratic: 1/its largest curvature."""

    def best() -> constants.Constant | None:
        form = operator.affine_form(n)
        if not form or not _is_convex_gradient(operator, n):
            return None
        return (beta := constants.largest_eigenvalue(form[0]).reciprocal()) and beta.from_below()

    return remembered(operator, "gradient_beta", n, best)


def _by_convexity(property: Property, operator: Operator, n: int, constant: Scalar) -> bool:
    if property.id == "cocoercive" and (beta := cocoercivity_of_gradient(operator, n)):
        return nonnegative(beta.value - constant)
    return property.id == "monotone" and _is_convex_gradient(operator, n)


def _by_doubles(property: Property, M: Matrix, constant: Scalar) -> bool:
    if property.id == "monotone":
        return constants.is_large_and_monotone(M)
    best = constants.of_large_matrix(property.id, M)
    return bool(best and nonnegative(property.loosens * (constant - best.value)))


def matrix_of(operator: Operator, n: int) -> Matrix | None:
    """An affine operator's. A projection's is large, and says nothing new."""
    form = None if describe(operator, n).projects_on() else operator.affine_form(n)
    return form[0] if form else None


def _by_constants(property: Property, operator: Operator, n: int, constant: Scalar) -> str | None:
    if property.id not in PROPERTIES:
        return None
    if property.symbol == "e":  # a level that is not negative only adds to the slack
        if not nonnegative(constant):
            return None
        constant = number(0)
    is_weak = property is STRONGLY_MONOTONE and nonnegative(-constant)
    if is_weak or property in (MONOTONE, ELICITED_MONOTONE):
        return _monotone(operator, n)
    sectors = _sectors(operator, n, property)
    return next((s.reason for s in sectors if s and _holds_in(s.value, property, constant)), None)


def _sectors(operator: Operator, n: int, property: Property) -> Iterator[Bound | None]:
    """What each known constant says of the operator's slopes, the cheapest first."""
    if property is COCOERCIVE and (beta := _stated_cocoercivity(operator, n)):
        yield beta._replace(value=Sector(number(0), 1 / beta.value))
    if property is not STRONGLY_MONOTONE and (rho := firmness(operator, n)) and rho.value > -1:
        yield rho._replace(value=Sector(least_slope(rho.value), number(1)))
    yield describe(operator, n).sector()
    if property in (LIPSCHITZ, NONEXPANSIVE) and (kappa := lipschitz(operator, n)):
        yield kappa._replace(value=Sector(-kappa.value, kappa.value))


def _holds_in(sector: Sector, property: Property, constant: Scalar) -> bool:
    """For a given d, a sector keeps e in a ball. A slack that is concave in e is least on its
    sphere, where it is affine in ⟨e, d⟩. So the two poles e = low · d and e = high · d decide.
    """

    def slack(d: int, e: Scalar) -> Scalar:
        left, right = property.sides(number(d), e, constant, mul, lambda v: v)
        return left - right

    return nonnegative(-slack(0, number(1))) and all(nonnegative(slack(1, e)) for e in sector)


def _by_jacobians(
    property: Property,
    operator: Operator,
    n: int,
    constant: Scalar = None,
    L: Subspace | None = None,
) -> str | None:
    if not (operator.single_valued and describe(operator, n).is_explicit):
        return None
    return analysis.jacobians.holds_everywhere(property, operator, n, constant, L)


def _monotone(operator: Operator, n: int) -> str | None:
    if reason := describe(operator, n).monotone():
        return reason
    bound = firmness(operator, n)
    if bound is None or bound.value < 1:
        return None
    return bound.then(None, "a firmly nonexpansive operator is monotone").reason


# Constants, each a rational on the safe side


def firmness(operator: Operator, n: int) -> Bound | None:
    def bound() -> Bound | None:
        if (M := matrix_of(operator, n)) is not None:
            beta = constants.cocoercivity(current().identity(n) - M)
            if beta is not None and beta.failure is not None:
                return None
            return Bound(number(VERY_FIRM) if beta is None else 2 * beta.value - 1, (MATRIX_TEST,))
        if stated := describe(operator, n).firmness():
            return stated
        for rho, property in ((1, FIRMLY_NONEXPANSIVE), (0, NONEXPANSIVE)):
            if reason := _by_jacobians(property, operator, n):
                return Bound(number(rho), (reason,))
        return None

    return remembered(operator, "firmness", n, bound)


def quasi_firmness(operator: Operator, n: int, z: Vector = None) -> Bound | None:
    """The firmness between any point and z, which is known to be fixed, or any fixed point."""
    return firmness(operator, n) or describe(operator, n).quasi_firmness(z)


def firmness_if_fixed(operator: Operator, z: Vector) -> Bound | None:
    return quasi_firmness(operator, len(z), z) if surely_zero(sq(operator(z) - z)) else None


def lipschitz(operator: Operator, n: int) -> Bound | None:
    def bound() -> Bound | None:
        if (M := matrix_of(operator, n)) is not None:
            return Bound(constants.squared_norm(M).root().upper, ("the matrix's norm",))
        found = [describe(operator, n).lipschitz()]
        if sector := describe(operator, n).sector():
            found.append(sector._replace(value=maximum(*map(abs, sector.value))))
        if (firm := firmness(operator, n)) and firm.value > -1:
            found.append(firm._replace(value=max(number(1), -least_slope(firm.value))))
        bounds = [b._replace(value=rigorous().bounds(number(b.value))[1]) for b in found if b]
        return min(bounds, key=lambda b: b.value, default=None)

    return remembered(operator, "lipschitz", n, bound)


def _stated_cocoercivity(operator: Operator, n: int) -> Bound | None:
    found = [describe(operator, n).cocoercivity()]
    if (firm := firmness(operator, n)) and firm.value >= 1:
        found.append(firm.then(number(1), "a firmly nonexpansive operator is 1-cocoercive"))
    if (
        (slopes := describe(operator, n).sector())
        and nonnegative(slopes.value.low)
        and surely_positive(slopes.value.high)
    ):
        beta = rigorous().bounds(1 / slopes.value.high)[0]
        found.append(slopes.then(beta, "slopes between 0 and κ give β = 1/κ"))
    return max(filter(None, found), key=lambda bound: bound.value, default=None)


def cocoercivity(operator: Operator, n: int) -> Bound | None:
    """A β > 0 for an operator that is not affine."""
    found, kappa = [_stated_cocoercivity(operator, n)], lipschitz(operator, n)
    if kappa and kappa.value > 0 and (eta := strong_monotonicity(operator, n)) and eta.value > 0:
        used = (*eta.rules, *kappa.rules, "β is at least η/κ²")
        found.append(Bound(eta.value / kappa.value**2, used))
    return max(filter(None, found), key=lambda bound: bound.value, default=None)


def strong_monotonicity(operator: Operator, n: int) -> Bound | None:
    """An η, which may be 0 or negative."""
    floor = analysis.models.slope_bound(operator, n, 1)
    return floor and floor._replace(value=constants.strong_monotonicity(floor.value).value)


# Bifunctions


def monotone_bifunction(f: Bifunction, n: int) -> str | None:
    """Why f(a, b) + f(b, a) <= 0."""
    return remembered(f, "monotone", n, describe(f, n).monotone)


def bifunction_matrices(f: Bifunction, n: int) -> tuple[Matrix, Matrix] | None:
    """(P, Q) if f(a, b) = ⟨Pa + Qb + q, b - a⟩. A formula has its whole coupling in P."""
    return remembered(f, "matrices", n, describe(f, n).matrices)
