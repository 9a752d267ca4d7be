"""Enclose singular values, eigenvalues, and maps that change them. Repeated values are no trouble.

Singular vectors cannot be enclosed where values repeat, so they never are. Approximate factors give
a nearby matrix whose decomposition is known exactly. The values (by Weyl's inequality) and a
nonexpansive map of them move no farther than the matrix does.
"""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from certify.arithmetic.rationals import Rational, as_fraction, binary_exponent
from refimpl.arithmetic import Map, Matrix, Scalar, Shape, Vector, total
from refimpl.errors import Undecided

if TYPE_CHECKING:
    from certify.arithmetic.rigorous import Rigorous

GUARD_BITS = 16


class Nearby(NamedTuple):
    """A matrix within `distance` of the given one, in the Frobenius norm, has exactly `values`.

    For any s, its own factors around diag(s) are within `skew` ‖s‖ of left diag(s) right.
    """

    left: Matrix
    values: Vector
    right: Matrix
    distance: Rational
    skew: Rational


def spectrum(arithmetic: Rigorous, v: Vector, shape: Shape, symmetric: bool) -> Vector:
    if arithmetic.is_exact_vector(v):
        return _values(arithmetic, _nearby(arithmetic, v, shape, symmetric), v, shape, symmetric)
    middle = arithmetic.middle(v)
    nearby = _nearby(arithmetic, middle, shape, symmetric)
    return arithmetic.widened(nearby.values, nearby.distance + arithmetic.length_bound(v - middle))


def mapped(arithmetic: Rigorous, change: Map, v: Vector, shape: Shape, symmetric: bool) -> Vector:
    """The image of an exact v. It is exact if the spectrum is rational, or goes to 0."""
    nearby = _nearby(arithmetic, v, shape, symmetric)
    values = _values(arithmetic, nearby, v, shape, symmetric)
    changed = change(values)
    if all(arithmetic.signs(value) == (0, 0) for value in arithmetic.entries(changed)):
        return 0 * v
    if arithmetic.is_exact_vector(values):
        pairs = dict(zip(arithmetic.entries(values), arithmetic.entries(changed), strict=True))
        if arithmetic.is_exact_vector(changed):
            return _interpolated(arithmetic, pairs, _as_matrix(arithmetic, v, shape), symmetric)
    changed = change(nearby.values)
    image = _product(arithmetic, nearby.left, changed, nearby.right)
    reach = nearby.distance + nearby.skew * arithmetic.length_bound(changed)
    return arithmetic.widened(image, reach)


def _nearby(arithmetic: Rigorous, v: Vector, shape: Shape, symmetric: bool) -> Nearby:
    from certify.arithmetic.multiprecision import Multiprecision

    bits = arithmetic.bits + GUARD_BITS
    search, scale = Multiprecision(bits), arithmetic.size(v) or arithmetic.number(1)
    scale = arithmetic.number(2) ** binary_exponent(scale)
    point = search.vector([as_fraction(a / scale) for a in arithmetic.entries(v)])
    left, values, right = search.factors(point, shape, symmetric)

    def exact(numbers: Vector) -> list[Fraction]:
        return [Fraction(int(search.context.ldexp(a, bits)), 2**bits) for a in numbers]

    U, Vt = (arithmetic.matrix([exact(row) for row in factor]) for factor in (left, right))
    s = scale * arithmetic.vector(exact(values))
    if symmetric:
        Vt = U.T
    # The orthonormal matrix nearest U is within ‖UᵀU - I‖ of it, as |σ - 1| <= |σ² - 1|.
    identity = arithmetic.identity(len(s))
    a, b = (arithmetic.length_bound(_flat(arithmetic, G - identity)) for G in (U.T @ U, Vt @ Vt.T))
    if max(a, b) >= 1:
        raise Undecided("the singular values or eigenvalues could not be enclosed")
    skew, residual = a + b + a * b, v - _product(arithmetic, U, s, Vt)
    distance = arithmetic.length_bound(residual) + skew * arithmetic.length_bound(s)
    return Nearby(U, s, Vt, distance, skew)


def _values(
    arithmetic: Rigorous, nearby: Nearby, v: Vector, shape: Shape, symmetric: bool
) -> Vector:
    """Enclosures of an exact matrix's values, and the values themselves where they are simple."""
    middles, distance = arithmetic.entries(nearby.values), nearby.distance
    values = arithmetic.entries(arithmetic.widened(nearby.values, distance))
    size = arithmetic.size(v)
    for guess in {_simple(arithmetic, a, distance, size) for a in middles} - {None}:
        places = [i for i, a in enumerate(middles) if abs(a - guess) <= distance]
        if _multiplicity(arithmetic, guess, _as_matrix(arithmetic, v, shape), symmetric) == len(
            places
        ):
            for i in places:
                values[i] = guess
    return arithmetic.vector(values)


def _simple(arithmetic: Rigorous, value: Rational, distance: Rational, size: Rational) -> Scalar:
    """A short rational multiple of the size that is this near the value, or None."""
    share = as_fraction(value / (size or 1)).limit_denominator(2 ** (arithmetic.bits // 3))
    guess = arithmetic.number(share) * size
    return guess if abs(guess - value) <= distance else None


def _multiplicity(arithmetic: Rigorous, value: Rational, A: Matrix, symmetric: bool) -> int:
    if not symmetric:
        if value < 0:
            return 0
        A, value = A.T @ A if A.shape[0] >= A.shape[1] else A @ A.T, value * value
    n = A.shape[0]
    return n - len(arithmetic.independent_rows(A - value * arithmetic.identity(n)))


def _interpolated(
    arithmetic: Rigorous, images: dict[Rational, Rational], A: Matrix, symmetric: bool
) -> Vector:
    """p(A), or A p(AᵀA), for the polynomial p that gives each value its image."""
    if not symmetric and A.shape[0] < A.shape[1]:
        tall = _interpolated(arithmetic, images, A.T, symmetric)
        return _flat(arithmetic, _as_matrix(arithmetic, tall, A.T.shape).T)
    B = A if symmetric else A.T @ A
    if not symmetric:
        images = {value * value: image / value for value, image in images.items() if value}
    identity, terms = arithmetic.identity(B.shape[0]), []
    for value, image in images.items():
        term = image * identity
        for other in images.keys() - {value} if image else ():
            term = term @ (B - other * identity) / (value - other)
        terms.append(term)
    return _flat(arithmetic, total(terms) if symmetric else A @ total(terms))


def _product(arithmetic: Rigorous, left: Matrix, values: Vector, right: Matrix) -> Vector:
    diagonal = [{i: value} for i, value in enumerate(arithmetic.entries(values))]
    return _flat(arithmetic, left @ (arithmetic.from_nonzeros(diagonal, len(values)) @ right))


def _as_matrix(arithmetic: Rigorous, v: Vector, shape: Shape) -> Matrix:
    values, width = arithmetic.entries(v), shape[1]
    return arithmetic.matrix([values[i : i + width] for i in range(0, len(values), width)])


def _flat(arithmetic: Rigorous, matrix: Matrix) -> Vector:
    return arithmetic.vector([value for row in arithmetic.rows(matrix) for value in row])
