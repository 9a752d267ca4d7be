"""Linear regularity of sets C_i with a common point: a δ with Σ w_i d(x, C_i)² >= δ d(x, ∩C_i)²."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from math import comb

from certify.analysis.calculus.intervals import Interval
from certify.analysis.calculus.values import Box
from certify.analysis.constants import largest_eigenvalue
from certify.analysis.definiteness import inertia, principal
from certify.analysis.domains import Domain
from certify.analysis.polyhedra import faces
from certify.arithmetic.rigorous import rigorous
from certify.parts.facts import Bound
from refimpl.arithmetic import Scalar, Vector, current, entries, number, sq, total, vector
from refimpl.errors import STEP_FAILURES
from refimpl.parts.sets import Intersection, Set

MAX_SUBSETS = 1_500


def lines(normals: Sequence[Vector]) -> list[Vector]:
    """One normal for each direction, up to sign."""
    arithmetic = rigorous()
    found = {}
    for normal in normals:
        if (lead := next((a for a in entries(normal) if a != 0), None)) is not None:
            found[tuple(arithmetic.fraction(a / lead) for a in entries(normal))] = normal
    return list(found.values())


def hoffman(
    normals: Sequence[Vector], weights: Sequence[Scalar], most: int = MAX_SUBSETS
) -> Scalar | None:
    """A δ such that some independent faces have Σ w (distance beyond the face)² >= δ d².

    x minus its projection is a positive combination of independent normals, so δ is the least
    eigenvalue of their weighted Gram matrices. Larger sets of normals have smaller ones.
    """
    arithmetic = current()
    A = arithmetic.matrix([entries(normal) for normal in normals])
    rank, gram = len(arithmetic.independent_rows(A)), arithmetic.rows(A @ A.T)
    if comb(len(normals), rank) * max(rank // 8, 1) ** 2 > most:
        return None
    sizes = [
        [row[i] / w if i == j else 0 for j in range(len(row))]
        for i, (row, w) in enumerate(zip(gram, weights, strict=True))
    ]
    least = None
    for chosen in map(list, combinations(range(len(normals)), rank)):
        G, D = principal(gram, chosen), principal(sizes, chosen)
        if len(arithmetic.independent_rows(G)) == rank and (
            least is None or inertia(G - least * D).sign < 0
        ):
            least = 1 / largest_eigenvalue(D, G).upper
    return least


def _polyhedral(
    members: Sequence[Set], weights: Sequence[Scalar], n: int, most: int
) -> Scalar | None:
    arithmetic = rigorous()
    normals, shares = list[Vector](), list[Scalar]()
    for member, weight in zip(members, weights, strict=True):
        found, complete = faces(member, n)
        if not complete or not all(arithmetic.is_exact_vector(face.normal) for face in found):
            return None
        if own := lines([face.normal for face in found]):
            # The squared distances beyond one set's faces add up to at most `overlap` d(x, C_i)².
            rows = [arithmetic.matrix([entries(a)]) for a in own]
            overlap = largest_eigenvalue(
                total(r.T @ r / sq(a) for r, a in zip(rows, own, strict=True))
            ).upper
            normals, shares = normals + own, shares + [weight / overlap] * len(own)
    return hoffman(normals, shares, most) if normals else min(weights)


def squared_reach(box: Box, z: Vector) -> Scalar:
    """An upper bound for ‖x - z‖² on a bounded box."""
    gaps = (
        side.plus(Interval.of(-a)).absolute().high for side, a in zip(box, entries(z), strict=True)
    )
    return number(sum(gap * gap for gap in gaps))


def _inner_radius(common: Set, z: Vector) -> Scalar | None:
    """The squared radius of a ball around z inside the set: it holds z ± t e for each unit e."""
    units = [vector(row) for row in current().rows(current().identity(len(z)))]
    for t in (number(2) ** power for power in range(12, -40, -1)):
        if all(common.surely_contains(z + s * unit) for unit in units for s in (t, -t)):
            return t * t / len(z)
    return None


def regularity(
    members: Sequence[Set],
    weights: Sequence[Scalar],
    n: int,
    box: Box | None,
    most: int = MAX_SUBSETS,
) -> Bound | None:
    """Everywhere for polyhedra. For other sets on a bounded box, if they share an inner point."""
    if len(members) == 1:
        return Bound(weights[0], ())
    with suppress(*STEP_FAILURES):
        if delta := _polyhedral(members, weights, n, most):
            return Bound(delta, ("a Hoffman constant",))
        common = Intersection(members)
        z = Domain(n, common).centre if box is not None else None
        if box is not None and z is not None and (radius := _inner_radius(common, z)):
            delta = min(weights) * radius / max(squared_reach(box, z), radius)
            return Bound(delta, ("the sets share a ball, which makes them linearly regular",))
    return None
