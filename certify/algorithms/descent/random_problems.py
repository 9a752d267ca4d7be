"""Random problems for these algorithms, each built around an exact solution."""

from fractions import Fraction

from certify.algorithms.random_parts import (
    HALF,
    QUARTER,
    RandomParts,
    Table,
    dyadic_below,
    part,
    squared_norm_bound,
    tables,
)

CONTROLS = ("cyclic", "max-displacement", "simultaneous", "sequential", "strings", "schedule")


def _gradient_projection(p: RandomParts, name: str, n: int) -> Table:
    z = p.point(n)
    (C, normal), matrix = p.set(z), p.monotone_matrix(n, 2)
    mu = dyadic_below(Fraction(3) / squared_norm_bound(matrix))
    return tables({"F": p.affine(matrix, z, -normal), "C": C}, {"mu": mu}, p.point_of(C, z), z)


def random_control(p: RandomParts, m: int, kind: str) -> Table:
    order = p.shuffled(range(1, m + 1))
    if kind == "simultaneous":
        return part(kind, weights=[HALF ** min(i + 1, m - 1) for i in range(m)])
    if kind == "strings":
        return part(kind, strings=[order[:2], order[:0:-1]], weights=[QUARTER, 1 - QUARTER])
    if kind == "schedule":
        return part(kind, controls=[random_control(p, m, own) for own in ("cyclic", "strings")])
    return part(kind) if kind == "max-displacement" else part(kind, order=order)


def _averaging(p: RandomParts, name: str, n: int) -> Table:
    z = p.point(n)
    U, normal = p.family(z, p.cutter)
    problem: Table = {"U": U}
    control = random_control(p, len(U), p.pick(CONTROLS))
    parameters = {"alpha": p.pick((HALF, 1, HALF + 1)), "control": control}
    if name == "ghsd":
        matrix = p.monotone_matrix(n, 2)
        problem["F"] = p.affine(matrix, z, -normal)
        parameters["lambda"] = f"1/(k+{squared_norm_bound(matrix) // 4 + 1})"
    return tables(problem, parameters, p.away_from(z) + normal, z)


BUILDERS = {
    "gradient-projection": _gradient_projection,
    "ghsd": _averaging,
    "string-averaging": _averaging,
}
