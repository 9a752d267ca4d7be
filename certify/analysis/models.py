"""A matrix that stands for an operator: if the matrix has a property, so has the operator.

This lets one exact test serve blocks that mix projections and proxes with affine parts, and
subdifferentials of a convex function plus a quadratic that is not convex.
"""

from collections.abc import Callable, Iterable

from certify.analysis import rules
from certify.analysis.definiteness import inertia
from certify.analysis.properties import MONOTONE, STRONGLY_MONOTONE, Property
from certify.analysis.scenarios import keeps_apart
from certify.arithmetic.rigorous import rigorous
from certify.parts.description import describe
from certify.parts.facts import Bound, combined
from certify.parts.operators.base import least_slope
from refimpl.arithmetic import Matrix, Scalar, current, number
from refimpl.parts import Operator
from refimpl.parts.memo import remembered
from refimpl.parts.subspaces import Subspace

MAX_DIMENSION = 400
# The side from which the model bounds ⟨Ua - Ub, a - b⟩, for the properties that are affine in it.
SIDES = {"monotone": 1, "strongly-monotone": 1, "elicited-monotone": 1, "elicited-pseudo": -1}
SIDES |= {f"strongly-{id}": side for id, side in SIDES.items() if id.startswith("elicited")}
POINTWISE = (*SIDES, "lipschitz", "nonexpansive")
FIRM = ("firmly-nonexpansive", "cutter", "sqne", "strict-pseudocontraction", "elicited-firm")


def holds_by_model(
    property: Property, operator: Operator, n: int, constant: Scalar, L: Subspace | None
) -> str | None:
    constant = number(0 if constant is None else constant)

    def test() -> str | None:
        found = None if operator.affine_form(n) else model(property, operator, n, L)
        if found and inertia(property.matrix(found.value, constant, L)).sign >= 0:
            return found.reason
        return None

    return remembered(operator, f"model_{property.id}_{n}_{id(L)}", constant, test)


def model(
    property: Property, operator: Operator, n: int, L: Subspace | None = None
) -> Bound | None:
    """The matrix, with the rules that lead to it."""
    if n > MAX_DIMENSION and not operator.affine:
        return None
    if form := operator.affine_form(n):
        return Bound(form[0], ())
    if not keeps_apart(operator, n, L):
        return None
    if blocks := describe(operator, n).blocks():
        return block_diagonal(model(property, *block) for block in blocks)
    if property.id in SIDES:
        return slope_bound(operator, n, SIDES[property.id])
    if property.id in ("lipschitz", "nonexpansive"):
        return _scalar(rules.lipschitz(operator, n), n, lambda kappa: kappa)
    if property.id == "cocoercive":
        return _scalar(rules.cocoercivity(operator, n), n, lambda beta: 1 / beta)
    bound = rules.firmness(operator, n) if property.id in FIRM else None
    if property.id == "elicited-firm":  # its values can differ by anything
        return _scalar(bound, n, lambda rho: 1) if bound and bound.value >= 1 else None
    return _scalar(bound, n, least_slope) if bound and bound.value > -1 else None


def _scalar(bound: Bound | None, n: int, slope: Callable[[Scalar], Scalar]) -> Bound | None:
    return bound and Bound(slope(bound.value) * current().identity(n), bound.rules)


def block_diagonal(bounds: Iterable[Bound | None]) -> Bound | None:
    def matrix(blocks: list[Matrix]) -> Matrix:
        rows: list[dict[int, Scalar]] = []
        for block in blocks:
            rows += [{len(rows) + j: a for j, a in r.items()} for r in current().nonzeros(block)]
        return current().from_nonzeros(rows, len(rows))

    return combined(bounds, matrix, "each block stands for itself")


def slope_bound(operator: Operator, n: int, sign: int) -> Bound | None:
    """An M such that sign · (U - M) is monotone."""
    if form := operator.affine_form(n):
        return Bound(form[0], ())
    if n > MAX_DIMENSION:
        return None
    if stated := describe(operator, n).slope_bound(sign):
        return stated
    I = current().identity(n)
    found = []
    if (bound := rules.firmness(operator, n)) and bound.value > -1:
        rule = "a ρ-firm operator has slopes from (ρ − 1)/(ρ + 1) to 1"
        found.append(bound.then(least_slope(bound.value) if sign > 0 else number(1), rule))
    if sector := describe(operator, n).sector():
        low, high = (rigorous().bounds(end) for end in sector.value)
        found.append(sector._replace(value=low[0] if sign > 0 else high[1]))
    if best := max(found, key=lambda bound: sign * bound.value, default=None):
        return best._replace(value=best.value * I)
    if sign > 0 and (reason := rules.holds_directly(MONOTONE, operator, n, number(0))):
        return _modulus_by_jacobians(operator, n) or Bound(0 * I, (reason,))
    bound = rules.lipschitz(operator, n)
    return bound and bound.then(-sign * bound.value * I, "no slope is steeper than κ")


def _modulus_by_jacobians(operator: Operator, n: int) -> Bound | None:
    """The largest of a few round moduli, so that rules can build on a formula."""
    for eta in (4, 2, 1, 0.5, 0.125) if describe(operator, n).formulas() else ():
        if reason := rules.holds_directly(STRONGLY_MONOTONE, operator, n, number(eta)):
            return Bound(number(eta) * current().identity(n), (reason,))
    return None
