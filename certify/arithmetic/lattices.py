"""The points with power-of-two denominators on a rational affine set."""

from fractions import Fraction
from math import gcd, lcm

from flint import fmpz_mat

MAX_REDUCED = 120  # lattice reduction takes too long in higher dimensions
Row = list[Fraction]


def primitive(row: Row) -> list[int]:
    """The shortest integer vector in the row's direction."""
    scale = lcm(*(value.denominator for value in row))
    whole = [int(value * scale) for value in row]
    divisor = gcd(*whole) or 1
    return [value // divisor for value in whole]


def is_dyadic(value: Fraction) -> bool:
    return value.denominator.bit_count() == 1


def dyadic_solutions(equations: list[Row], n: int) -> tuple[Row | None, list[list[int]]]:
    """One solution of consistent equations [a, b], ⟨a, x⟩ = b, and the set's integer directions.

    The solution is None if none with dyadic entries is found.
    """
    matrix = fmpz_mat([primitive(row) for row in equations])
    echelon, divisor, rank = matrix.rref()
    rows = [[Fraction(int(a), int(divisor)) for a in row] for row in echelon.tolist()[:rank]]
    if n <= MAX_REDUCED and not all(is_dyadic(a) and abs(a) < 64 for row in rows for a in row):
        return _reduced(matrix.tolist(), n)
    pivots = {next(j for j, a in enumerate(row) if a): row for row in rows}
    origin = [pivots[j][n] if j in pivots else Fraction(0) for j in range(n)]
    directions = [
        primitive([-pivots[j][free] if j in pivots else Fraction(j == free) for j in range(n)])
        for free in range(n)
        if free not in pivots
    ]
    return origin if all(map(is_dyadic, origin)) else None, directions


def _reduced(rows: list[list[int]], n: int) -> tuple[Row | None, list[list[int]]]:
    """Aardal, Hurkens and Lenstra's embedding: heavy columns sort the solutions out."""
    heavy = 2 ** (16 + n + sum(max(map(abs, row)).bit_length() for row in rows) // 2)
    basis = [
        [*(int(i == j) for j in range(n)), heavy * (i == n), *(heavy**3 * row[i] for row in rows)]
        for i in range(n + 1)
    ]
    origin, directions = None, []
    for vector in fmpz_mat(basis).lll().tolist():
        whole, multiple = [int(a) for a in vector[:n]], -int(vector[n]) // heavy
        if any(vector[n + 1 :]):
            continue
        if multiple == 0:
            directions.append(whole)
        elif abs(multiple).bit_count() == 1:
            origin = [Fraction(a, multiple) for a in whole]
    return origin, directions
