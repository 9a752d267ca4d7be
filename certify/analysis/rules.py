"""Rules that prove a property of an operator at all points. None means "not known", never "no".

Most rules pass through one number, the firmness ρ of U: the largest known with
‖Ua - Ub‖² <= ‖a - b‖² - ρ‖(a - Ua) - (b - Ub)‖². It is 1 for a firmly nonexpansive operator,
0 for a nonexpansive one, and -ξ for a ξ-strict pseudocontraction.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from certify import analysis
from certify.analysis import constants
from certify.analysis.convexity import convex_bifunction, convex_function, vanishes_on_diagonal
from certify.analysis.definiteness import inertia, symmetric
from certify.analysis.properties import FIRMLY_NONEXPANSIVE, MONOTONE, NONEXPANSIVE, Property
from certify.arithmetic.rigorous import rigorous
from refimpl.arithmetic import Scalar, Vector, current, number, sq, surely_zero
from refimpl.arithmetic import surely_nonnegative as nonnegative
from refimpl.parts import operators as ops
from refimpl.parts.bifunctions import (
    Bifunction,
    Cournot,
    Equilibrium,
    FormulaBifunction,
    Variational,
)
from refimpl.parts.functions import Huber
from refimpl.parts.memo import remembered
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Subspace

VERY_FIRM = 2**20  # stands for the identity's infinite firmness


class Bound(NamedTuple):
    value: Scalar
    rules: tuple[str, ...]

    def then(self, value: Scalar, rule: str) -> "Bound":
        return Bound(value, (*self.rules, rule))

    @property
    def reason(self) -> str:
        return _joined(self.rules)


def members(operator: ops.Combination, n: int) -> list[tuple[Operator, int]]:
    """The operators that take part, each with its dimension."""
    if isinstance(operator, ops.Blocks):
        return list(zip(operator.operators, operator.block_sizes(n), strict=True))
    weights = getattr(operator, "weights", [1] * len(operator.operators))
    return [(m, n) for m, w in zip(operator.operators, weights, strict=True) if not surely_zero(w)]


def _lowest(value: Scalar) -> Scalar:
    return rigorous().bounds(value)[0]


def combined(
    operator: Operator, n: int, of: Callable[[Operator, int], Bound | None]
) -> Bound | None:
    """The firmness of a relaxation, mean, composition or blocks, from its members'."""
    if isinstance(operator, ops.Relaxation):
        inner = of(operator.operator, n)
        if inner is None or _lowest(operator.alpha) <= 0:
            return None
        rho = _lowest((1 + inner.value) / operator.alpha - 1)
        return inner.then(rho, "relaxing by α divides 1 + ρ by α")
    if not isinstance(operator, ops.Combination):
        return None
    parts = [of(member, size) for member, size in members(operator, n)]
    found = [part for part in parts if part is not None]
    if len(found) < len(parts):
        return None
    values = [part.value for part in found]
    joint = Bound(min(values), tuple(rule for part in found for rule in part.rules))
    if isinstance(operator, ops.Blocks) or len(found) == 1:
        return joint.then(joint.value, "blocks have the least ρ of their members")
    if isinstance(operator, ops.Mean):
        if joint.value <= -1:
            return None
        pairs = zip((w for w in operator.weights if not surely_zero(w)), values, strict=True)
        rho = _lowest(1 / sum(weight / (1 + value) for weight, value in pairs) - 1)
        return joint.then(rho, "a mean averages 1/(1 + ρ)")
    if joint.value < 0:
        return None
    rho = joint.value if joint.value == 0 else 1 / sum(1 / value for value in values)
    return joint.then(rho, "a composition adds 1/ρ")


def firmness(operator: Operator, n: int) -> Bound | None:
    return remembered(operator, "firmness", n, lambda: _firmness(operator, n))


def _firmness(operator: Operator, n: int) -> Bound | None:
    if isinstance(operator, ops.Projection):
        return Bound(number(1), ("a projection is firmly nonexpansive",))
    if form := operator.affine_form(n):
        beta = constants.cocoercivity(current().identity(n) - form[0])
        if beta is not None and beta.failure is not None:
            return None
        rho = number(VERY_FIRM) if beta is None else 2 * beta.value - 1
        return Bound(rho, ("an exact test of the matrix",))
    if isinstance(operator, ops.Resolvent) and (reason := holds(MONOTONE, operator.operator, n)):
        return Bound(number(1), (reason, "a monotone operator's resolvent is firmly nonexpansive"))
    if bound := combined(operator, n, firmness):
        return bound
    for rho, property in ((1, FIRMLY_NONEXPANSIVE), (0, NONEXPANSIVE)):
        if reason := _by_jacobians(property, operator, n):
            return Bound(number(rho), (reason,))
    return None


def _by_jacobians(
    property: Property,
    operator: Operator,
    n: int,
    constant: Scalar = None,
    L: Subspace | None = None,
) -> str | None:
    is_map = operator.single_valued and not isinstance(
        operator, ops.Resolvent | ops.SubgradientProjection
    )
    return (
        analysis.jacobians.holds_everywhere(property, operator, n, constant, L) if is_map else None
    )


def of_subgradient_projection(operator: ops.SubgradientProjection, n: int) -> Bound | None:
    """Its firmness between any point and any fixed point."""
    reason = convex_function(operator.function, n)
    return Bound(number(1), (reason, "a subgradient projection is a cutter")) if reason else None


def quasi_firmness(operator: Operator, z: Vector) -> Bound | None:
    """The firmness between any point and z, which the caller knows to be a fixed point."""
    n = len(z)

    def if_it_fixes_z(member: Operator, _: int = n) -> Bound | None:
        return quasi_firmness(member, z) if surely_zero(sq(member(z) - z)) else None

    if bound := firmness(operator, n):
        return bound
    match operator:
        case ops.SubgradientProjection():
            return of_subgradient_projection(operator, n)
        case ops.Cases():
            found = [b for U in (operator.inside, operator.outside) if (b := if_it_fixes_z(U))]
            return least_of_cases(found) if len(found) == 2 else None
        case ops.Relaxation():
            return combined(operator, n, lambda member, _: quasi_firmness(member, z))
        case ops.Blocks():
            blocks = iter(current().split(z, operator.block_sizes(n)))
            return combined(operator, n, lambda member, _: quasi_firmness(member, next(blocks)))
    return combined(operator, n, if_it_fixes_z)


def least_of_cases(bounds: list[Bound]) -> Bound:
    rules = (*(rule for bound in bounds for rule in bound.rules), "both cases fix the point")
    return Bound(min(bound.value for bound in bounds), rules)


def is_cutter(operator: Operator, n: int) -> str | None:
    """Why the operator is a cutter at each of its fixed points, should it have any."""
    if isinstance(operator, ops.SubgradientProjection):
        bound = of_subgradient_projection(operator, n)
        return bound.reason if bound else None
    return holds(FIRMLY_NONEXPANSIVE, operator, n)


def _joined(rules: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(part for rule in rules for part in rule.split("; ")))


def holds(
    property: Property,
    operator: Operator,
    n: int,
    constant: Scalar = None,
    L: Subspace | None = None,
    fixed_point: Vector = None,
) -> str | None:
    """Why the property holds at all pairs. A quasi property is asked at one fixed point."""
    constant = number(0) if constant is None else number(constant)
    name = f"{property.id}_{n}_{id(L)}"
    reason = remembered(
        operator, name, constant, lambda: _holds(property, operator, n, constant, L)
    )
    if reason is None and property.quasi and fixed_point is not None:
        bound = quasi_firmness(operator, fixed_point)
        if bound and nonnegative(bound.value - (constant if property.symbol else 1)):
            return _joined(bound.rules)
    return reason


def _holds(
    property: Property, operator: Operator, n: int, constant: Scalar, L: Subspace | None
) -> str | None:
    if not isinstance(operator, ops.Projection) and (form := operator.affine_form(n)):
        semidefinite = inertia(property.matrix(form[0], constant, L)).sign >= 0
        return "an exact test of the matrix" if semidefinite else None
    return _by_rules(property, operator, n, constant) or _by_jacobians(
        property, operator, n, constant, L
    )


def _by_rules(property: Property, operator: Operator, n: int, constant: Scalar) -> str | None:
    if property.id.startswith("elicited") and not nonnegative(constant):
        return None
    if property.id in ("monotone", "elicited-monotone"):
        return _monotone(operator, n)
    if property.id == "strongly-monotone":
        return _monotone(operator, n) if nonnegative(-constant) else None
    if property.id == "cocoercive":
        beta = cocoercivity(operator, n)
        return _joined(beta.rules) if beta and nonnegative(beta.value - constant) else None
    if property.id == "lipschitz" and not nonnegative(constant - 1):
        return None
    needed = {
        "firmly-nonexpansive": 1,
        "cutter": 1,
        "elicited-firm": 1,
        "nonexpansive": 0,
        "lipschitz": 0,
        "sqne": constant,
        "strict-pseudocontraction": -constant,
        "elicited-pseudo": -1,
    }.get(property.id)
    bound = None if needed is None else firmness(operator, n)
    return _joined(bound.rules) if bound and nonnegative(bound.value - needed) else None


def _monotone(operator: Operator, n: int) -> str | None:
    match operator:
        case ops.NormalCone():
            return "a normal cone is monotone"
        case ops.Subdifferential():
            reason = convex_function(operator.function, n)
            return reason and f"{reason}; a convex function's subdifferential is monotone"
        case Equilibrium():
            f = operator.f
            reasons = [
                monotone_bifunction(f, n),
                convex_bifunction(f, n, operator.C),
                vanishes_on_diagonal(f, n),
            ]
        case ops.Blocks() | ops.Mean():
            reasons = [holds(MONOTONE, member, size) for member, size in members(operator, n)]
        case _:
            bound = firmness(operator, n)
            if bound is None or bound.value < 1:
                return None
            reasons = [*bound.rules, "a firmly nonexpansive operator is monotone"]
    return _joined(filter(None, reasons)) if all(reasons) else None


def cocoercivity(operator: Operator, n: int) -> Bound | None:
    """A β for an operator that is not affine."""
    if isinstance(operator, ops.Subdifferential) and isinstance(operator.function, Huber):
        return Bound(_lowest(operator.function.delta), ("Huber's gradient is δ-cocoercive",))
    bound = firmness(operator, n)
    if bound is None or bound.value < 1:
        return None
    return bound.then(number(1), "a firmly nonexpansive operator is 1-cocoercive")


def monotone_bifunction(f: Bifunction, n: int) -> str | None:
    """Why f(a, b) + f(b, a) <= 0."""
    if isinstance(f, Variational):
        return holds(MONOTONE, f.F, n)
    if (form := bifunction_matrices(f, n)) and inertia(symmetric(form[0] - form[1])).sign >= 0:
        return "P − Q is semidefinite"
    if isinstance(f, Cournot) and inertia(-f.hessian).sign >= 0:
        return holds(MONOTONE, f.F, n)
    return (
        None if form else remembered(f, "monotone", n, lambda: analysis.couplings.is_monotone(f, n))
    )


def bifunction_matrices(f: Bifunction, n: int) -> tuple[Any, Any] | None:
    """(P, Q) if f(a, b) = ⟨Pa + Qb + q, b - a⟩. A formula has its whole coupling in P."""
    if isinstance(f, FormulaBifunction):
        G = remembered(f, "matrix", n, lambda: analysis.couplings.constant_coupling(f, n))
        return None if G is None else (G, 0 * G)
    form = f.F.affine_form(n) if isinstance(f, Variational | Cournot) else None
    return form and (form[0], f.Q if isinstance(f, Cournot) else 0 * form[0])
