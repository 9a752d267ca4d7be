"""A matrix that stands for an operator: if the matrix has a property, so has the operator.

This lets one exact test serve blocks that mix projections and proxes with affine parts, and
subdifferentials of a convex function plus a quadratic that is not convex.
"""

from math import prod
from typing import Any

from certify import analysis
from certify.analysis import constants, rules
from certify.analysis.convexity import convex_function, quadratic_terms
from certify.analysis.definiteness import inertia
from certify.analysis.properties import MONOTONE, STRONGLY_MONOTONE, Property
from certify.analysis.rules import Bound, members
from certify.arithmetic.rigorous import rigorous
from refimpl.arithmetic import Matrix, Scalar, current, number, surely_nonnegative, total
from refimpl.formulas.expansion import assemble
from refimpl.formulas.tree import coordinates
from refimpl.parts import functions
from refimpl.parts import operators as ops
from refimpl.parts.memo import remembered
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Subspace

MAX_DIMENSION = 400
CONVEX_TERMS = "convex terms only add to the quadratic terms' slope"
# The side from which the model bounds ⟨Ua - Ub, a - b⟩, for the properties that are affine in it.
SIDES = {"monotone": 1, "strongly-monotone": 1, "elicited-monotone": 1, "elicited-pseudo": -1}
SIDES |= {f"strongly-{id}": side for id, side in SIDES.items() if id.startswith("elicited")}
POINTWISE = (*SIDES, "lipschitz", "nonexpansive")
FIRM = ("firmly-nonexpansive", "cutter", "sqne", "strict-pseudocontraction", "elicited-firm")


def holds_by_model(
    property: Property,
    operator: Operator,
    n: int,
    constant: Scalar = None,
    L: Subspace | None = None,
) -> str | None:
    """Why the property holds at all pairs, where `rules.holds` knows no reason."""
    constant = number(0 if constant is None else constant)

    def test() -> str | None:
        found = None if operator.affine_form(n) else model(property, operator, n)
        if found and inertia(property.matrix(found.value, constant, L)).sign >= 0:
            return found.reason
        return None

    return remembered(operator, f"model_{property.id}_{n}_{id(L)}", constant, test)


def model(property: Property, operator: Operator, n: int) -> Bound | None:
    """The matrix, with the rules that lead to it."""
    if n > MAX_DIMENSION and not operator.affine:
        return None
    if form := operator.affine_form(n):
        return Bound(form[0], ())
    if isinstance(operator, ops.Blocks):
        parts = [model(property, member, size) for member, size in members(operator, n)]
        return _joined(parts, _diagonal, "each block stands for itself")
    if property.id in SIDES:
        return _side(operator, n, SIDES[property.id])
    if property.id in ("lipschitz", "nonexpansive"):
        return _scalar(lipschitz(operator, n), n, lambda kappa: kappa)
    if property.id == "cocoercive":
        return _scalar(cocoercivity(operator, n), n, lambda beta: 1 / beta)
    bound = rules.firmness(operator, n) if property.id in FIRM else None
    if property.id == "elicited-firm":  # its values can differ by anything
        return _scalar(bound, n, lambda rho: 1) if bound and bound.value >= 1 else None
    return _scalar(bound, n, _least_slope) if bound and bound.value > -1 else None


def _least_slope(rho: Any) -> Any:
    return (rho - 1) / (rho + 1)


def _scalar(bound: Bound | None, n: int, slope: Any) -> Bound | None:
    return bound and Bound(slope(bound.value) * current().identity(n), bound.rules)


def _joined(parts: list[Bound | None], combine: Any, rule: str) -> Bound | None:
    found = [part for part in parts if part is not None]
    if len(found) < len(parts):
        return None
    used = tuple(text for part in found for text in part.rules)
    return Bound(combine([part.value for part in found]), (*used, rule))


def _diagonal(blocks: list[Matrix]) -> Matrix:
    n, before, rows = sum(block.shape[0] for block in blocks), 0, []
    for block in blocks:
        after = n - before - block.shape[0]
        rows += [[0] * before + list(row) + [0] * after for row in current().rows(block)]
        before = n - after
    return current().matrix(rows)


def _weights(mean: ops.Mean) -> list[Any]:
    return [weight for weight in mean.weights if current().signs(weight) != (0, 0)]


def _weighted(mean: ops.Mean) -> Any:
    return lambda values: total(w * value for w, value in zip(_weights(mean), values, strict=True))


def _side(operator: Operator, n: int, sign: int) -> Bound | None:
    """An M such that sign · (U - M) is monotone."""
    I = current().identity(n)
    if form := operator.affine_form(n):
        return Bound(form[0], ())
    match operator:
        case ops.Blocks():
            parts = [_side(member, size, sign) for member, size in members(operator, n)]
            return _joined(parts, _diagonal, "each block stands for itself")
        case ops.Mean():
            parts = [_side(member, n, sign) for member, _ in members(operator, n)]
            return _joined(parts, _weighted(operator), "a mean averages its members' slopes")
        case ops.Relaxation() if surely_nonnegative(alpha := operator.alpha):
            inner = [_side(operator.operator, n, sign)]
            return _joined(inner, lambda M: I + alpha * (M[0] - I), "relaxing is affine in U")
        case ops.Subdifferential() if sign > 0 and (found := _quadratic_part(operator.function, n)):
            return found
    if (bound := rules.firmness(operator, n)) and bound.value > -1:
        rule = "a ρ-firm operator has slopes from (ρ − 1)/(ρ + 1) to 1"
        return bound.then(_least_slope(bound.value) * I if sign > 0 else I, rule)
    if sign > 0 and (reason := rules.holds(MONOTONE, operator, n)):
        return _modulus_by_jacobians(operator, n) or Bound(0 * I, (reason,))
    bound = lipschitz(operator, n)
    return bound and bound.then(-sign * bound.value * I, "no slope is steeper than κ")


def _modulus_by_jacobians(operator: Operator, n: int) -> Bound | None:
    """The largest of a few round moduli, so that rules can build on a formula."""
    for eta in (
        (4, 2, 1, number(1) / 2, number(1) / 8) if isinstance(operator, ops.FormulaOperator) else ()
    ):
        if reason := rules.holds(STRONGLY_MONOTONE, operator, n, eta):
            return Bound(eta * current().identity(n), (reason,))
    return None


def _quadratic_part(function: functions.Function, n: int) -> Bound | None:
    if form := function.gradient_form(n):
        return Bound(form[0], ())
    if isinstance(function, functions.Sum):
        parts = [_quadratic_part(term, n) for term in function.functions]
        return _joined(parts, total, CONVEX_TERMS)
    reason = convex_function(function, n)
    if isinstance(function, functions.FormulaFunction):
        M, rest = quadratic_terms(function.value, coordinates(function.letter, n))
        helps = not reason or inertia(M).sign >= 0
        if helps and (why := convex_function(function.with_value(assemble(rest)), n)):
            return Bound(M, (why, CONVEX_TERMS))
    return Bound(0 * current().identity(n), (reason,)) if reason else None


def _upper(value: Any) -> Any:
    return rigorous().bounds(value)[1]


def lipschitz(operator: Operator, n: int) -> Bound | None:
    """A rational κ."""
    if not isinstance(operator, ops.Projection) and (form := operator.affine_form(n)):
        return Bound(constants.squared_norm(form[0]).root().upper, ("the matrix's norm",))
    found = [_lipschitz_by_parts(operator, n)]
    if (bound := rules.firmness(operator, n)) and bound.value > -1:
        found.append(bound._replace(value=max(number(1), -_least_slope(bound.value))))
    bounds = [bound._replace(value=_upper(bound.value)) for bound in found if bound]
    return min(bounds, key=lambda bound: bound.value, default=None)


def _lipschitz_by_parts(operator: Operator, n: int) -> Bound | None:
    if isinstance(operator, ops.Combination):
        parts = [lipschitz(member, size) for member, size in members(operator, n)]
        if isinstance(operator, ops.Mean):
            return _joined(parts, _weighted(operator), "a mean averages κ")
        if isinstance(operator, ops.Blocks):
            return _joined(parts, max, "blocks have the largest κ of their members")
        return _joined(parts, prod, "a composition multiplies κ")
    match operator:
        case ops.Relaxation(alpha=alpha):
            inner = [lipschitz(operator.operator, n)]
            return _joined(
                inner, lambda k: abs(1 - alpha) + abs(alpha) * k[0], "relaxing gives |1 − α| + ακ"
            )
        case ops.Projection():
            return None
        case ops.Resolvent() if (floor := _side(operator.operator, n, 1)) and rules.holds(
            MONOTONE, operator.operator, n
        ):
            eta = max(constants.strong_monotonicity(floor.value).value, number(0))
            return floor.then(1 / (1 + operator.step * eta), "a resolvent has κ = 1/(1 + step · η)")
        case ops.Subdifferential(function=functions.Huber() as huber):
            return Bound(1 / huber.delta, ("Huber's gradient has κ = 1/δ",))
        case ops.Subdifferential(function=functions.FormulaFunction() as formula):
            if (
                convex_function(formula, n)
                and (top := analysis.hessians.ceiling(formula, n)) is not None
            ):
                rule = "interval Hessians bound the curvature of a convex function"
                return Bound(constants.largest_eigenvalue(top).upper, (rule,))
        case ops.Subdifferential(function=functions.Sum() as summed):
            parts = [lipschitz(ops.Subdifferential(term), n) for term in summed.functions]
            return _joined(parts, total, "a sum adds κ")
    return None


def cocoercivity(operator: Operator, n: int) -> Bound | None:
    """A rational β > 0."""
    found = [rules.cocoercivity(operator, n)]
    kappa = lipschitz(operator, n)
    if kappa and kappa.value > 0:
        if isinstance(operator, ops.Subdifferential) and (
            reason := convex_function(operator.function, n)
        ):
            rule = "a convex function's gradient has β = 1/κ"
            found.append(Bound(1 / kappa.value, (reason, *kappa.rules, rule)))
        elif (floor := _side(operator, n, 1)) and (
            eta := constants.strong_monotonicity(floor.value).value
        ) > 0:
            found.append(
                Bound(eta / kappa.value**2, (*floor.rules, *kappa.rules, "β is at least η/κ²"))
            )
    return max(filter(None, found), key=lambda bound: bound.value, default=None)
