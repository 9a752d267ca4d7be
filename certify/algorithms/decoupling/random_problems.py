"""Random problems for these algorithms, each built around an exact solution."""

from fractions import Fraction

import numpy as np

from certify.algorithms.random_parts import (
    BELOW_ONE,
    HALF,
    QUARTER,
    RandomParts,
    Table,
    dyadic_below,
    identity,
    part,
    tables,
)


def _linkage(p: RandomParts, name: str, n: int) -> Table:
    L, inside, across = p.subspace(n)
    x, y = (p.vector(len(rows), 2) @ rows for rows in (inside, across))
    start = (x + p.direction(len(inside)) @ inside, y + p.direction(len(across)) @ across)
    e, w = p.pick((Fraction(0), QUARTER)), across[0]
    matrix = p.monotone_matrix(n)
    if name != "partial-complement" and w.any() and p.chance(0.5):
        e = HALF  # wwᵀ is at most ‖w‖²P'
        matrix = matrix - dyadic_below(e / (w @ w)) * np.outer(w, w)
        T = p.affine(matrix, x, y)
    else:
        T = p.monotone_with(x, y)
    if name == "decoupling":
        problem = {"T": T}
    elif name != "decoupling-pseudo":
        problem = {"Q": part("resolvent", operator=T)}
    elif T["type"] == "affine":
        problem = {"Q": p.affine(identity(n) - T["matrix"], x, x - y)}
    else:
        problem = {"Q": part("prox", function=p.function_with(x - y, y))}
    parameters = {"r": e + HALF * p.pick((3, 4, 6)), "e": e}
    if name == "partial-complement":
        parameters = {"t": p.pick(BELOW_ONE)}
    return tables({**problem, "L": L}, parameters, start, (x, y))


def _mann(p: RandomParts, name: str, n: int) -> Table:
    z, t = p.point(n), p.pick((*BELOW_ONE, "1/4 + 1/(k+2)"))
    return tables({"S": p.nonexpansive(z)}, {"t": t}, p.away_from(z), z)


BUILDERS = {
    "decoupling": _linkage,
    "decoupling-firm": _linkage,
    "decoupling-pseudo": _linkage,
    "partial-complement": _linkage,
    "mann": _mann,
}
