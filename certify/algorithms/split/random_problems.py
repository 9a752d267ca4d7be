"""Random problems for these algorithms, each built around an exact solution."""

from fractions import Fraction

from certify.algorithms.random_parts import (
    HALF,
    QUARTER,
    Array,
    RandomParts,
    Table,
    dyadic_below,
    squared_norm_bound,
    tables,
)


def _constraints(p: RandomParts, name: str, x: Array, y: Array) -> Table:
    if name.endswith("cq"):
        return {"C": p.set(x).table, "Q": p.set(y).table}
    return {"U": p.cutter(x).table, "T": p.cutter(y).table}


def _split(p: RandomParts, name: str, n: int) -> Table:
    z, A = p.point(n), p.matrix(p.whole(max(n - 1, 1), n + 1), n)
    gamma = dyadic_below(p.pick((HALF, HALF + 1)) / squared_norm_bound(A))
    return tables({"A": A, **_constraints(p, name, z, A @ z)}, {"gamma": gamma}, p.away_from(z), z)


def _alternating(p: RandomParts, name: str, n: int) -> Table:
    x, y, rows = p.point(n), p.vector(n, 2), p.whole(max(n - 1, 1), n + 1)
    A, B, y[0] = p.matrix(rows, n), p.matrix(rows, n), 4
    B[:, 0] += QUARTER * (A @ x - B @ y)
    gamma = dyadic_below(Fraction(7, 8) / max(map(squared_norm_bound, (A, B))))
    parameters = {"gamma": p.pick((gamma, gamma, f"{gamma} * (1 - 1/(k+2))"))}
    problem = {"A": A, "B": B, **_constraints(p, name, x, y)}
    return tables(problem, parameters, (p.away_from(x), p.away_from(y)), (x, y))


BUILDERS = {
    "cq": _split,
    "censor-segal": _split,
    "alternating-cq": _alternating,
    "alternating-scfp": _alternating,
}
