"""Linear algebra on `fractions`, by the slowest and plainest means. Nothing here is Fejer's."""

from fractions import Fraction
from itertools import combinations
from math import isqrt

ROOT_BITS = 2_400
approximate_roots = []  # emptied by the judge, which must know whether a result is exact


class Undefined(Exception):
    """The step has no result, or more than one."""


class Vec(tuple):
    def __new__(cls, values):
        return super().__new__(cls, (a if type(a) is Fraction else Fraction(a) for a in values))

    def __add__(self, other):
        return Vec(a + b for a, b in zip(self, other, strict=True))

    def __sub__(self, other):
        return Vec(a - b for a, b in zip(self, other, strict=True))

    def __mul__(self, factor):
        return Vec(factor * a for a in self)

    __rmul__ = __mul__

    def __truediv__(self, divisor):
        return Vec(a / divisor for a in self)

    def __neg__(self):
        return self * -1

    def __matmul__(self, other):
        return sum((a * b for a, b in zip(self, other, strict=True) if a and b), Fraction(0))


class Mat(tuple):
    def __new__(cls, rows):
        return super().__new__(cls, map(Vec, rows))

    def __add__(self, other):
        return Mat(a + b for a, b in zip(self, other, strict=True))

    def __sub__(self, other):
        return self + other * -1

    def __mul__(self, factor):
        return Mat(row * factor for row in self)

    __rmul__ = __mul__

    def __matmul__(self, other):
        if isinstance(other, Mat):
            return Mat(other.T @ row for row in self)
        return Vec(row @ other for row in self)

    @property
    def T(self):
        return Mat(zip(*self, strict=True))


def zero(n):
    return Vec([0] * n)


def eye(n):
    return Mat([int(i == j) for j in range(n)] for i in range(n))


def sq(v):
    return v @ v


def sqrt(value):
    """Exact for a square, and otherwise right to ROOT_BITS bits."""
    top, bottom = value.numerator, value.denominator
    if isqrt(top) ** 2 == top and isqrt(bottom) ** 2 == bottom:
        return Fraction(isqrt(top), isqrt(bottom))
    approximate_roots.append(value)
    shift = ROOT_BITS + max(0, bottom.bit_length() - top.bit_length())
    return Fraction(isqrt((top << 2 * shift) // bottom), 1 << shift)


def echelon(rows):
    """The nonzero rows of the reduced echelon form, by their pivot columns."""
    done = {}
    for row in map(Vec, rows):
        for j, other in done.items():
            row = row - row[j] * other if row[j] else row
        if any(row):
            j = next(j for j, a in enumerate(row) if a)
            row = row / row[j]
            done = {i: r - r[j] * row if r[j] else r for i, r in done.items()} | {j: row}
    return done


def solve(matrix, v):
    reduced = echelon([*row, b] for row, b in zip(matrix, v, strict=True))
    if set(reduced) != set(range(len(v))):
        raise Undefined
    return Vec(reduced[j][-1] for j in range(len(v)))


def kernel(matrix, n):
    reduced = echelon(matrix)
    return [
        Vec(-reduced[i][j] if i in reduced else int(i == j) for i in range(n))
        for j in range(n)
        if j not in reduced
    ]


def projector(vectors, n):
    P = 0 * eye(n)
    for v in vectors:
        if any(rest := v - P @ v):
            P = P + Mat(rest * (a / sq(rest)) for a in rest)
    return P


def determinant(rows):
    return sum(
        (-1) ** j * a * determinant([row[:j] + row[j + 1 :] for row in rows[1:]])
        for j, a in enumerate(rows[0])
    ) if rows else 1  # fmt: skip


def least_minor(matrix):
    """Of the symmetric part. It is >= 0 for a semidefinite matrix, and > 0 for a definite one."""
    S, places = matrix + matrix.T, range(len(matrix))
    return min(
        determinant([[S[i][j] for j in kept] for i in kept])
        for size in places
        for kept in combinations(places, size + 1)
    )


def norm_margin(bound, matrix):
    """A number with the sign of bound - ‖matrix‖²."""
    return least_minor(bound * eye(len(matrix[0])) - matrix.T @ matrix)


def variational(M, q, faces):
    """An x with ⟨a, x⟩ <= b on all faces, and -(Mx + q) in the cone of the active ones."""
    n = len(q)
    for size in range(n + 1):
        for active in combinations(faces, size):
            top = [[*M[i], *(a[i] for a, _ in active)] for i in range(n)]
            bottom = [[*a, *[0] * size] for a, _ in active]
            try:
                found = solve(top + bottom, [*-q, *(b for _, b in active)])
            except Undefined:
                continue
            x = Vec(found[:n])
            if all(weight >= 0 for weight in found[n:]) and all(a @ x <= b for a, b in faces):
                return x
    raise Undefined


def nearest(v, faces):
    return variational(eye(len(v)), -v, faces)
