"""Random problems for these algorithms, each built around an exact solution."""

from dataclasses import fields
from fractions import Fraction

from certify.algorithms.kyfan.registration import ALGORITHMS
from certify.algorithms.random_parts import (
    BELOW_ONE,
    HALF,
    QUARTER,
    STEPS,
    RandomParts,
    Table,
    dyadic_below,
    identity,
    norm_bound,
    part,
    tables,
)


def _ky_fan(p: RandomParts, name: str, n: int) -> Table:
    z = p.point(n)
    (C, normal), matrix = p.set(z), p.monotone_matrix(n, 1)
    f = part("variational", F=p.affine(matrix, z, -normal))
    if p.chance(0.4):
        Q = p.semidefinite(n)
        F = part("affine", matrix=matrix + Q)
        f = part("cournot", F=F, Q=Q, q=-normal - (matrix + 2 * Q) @ z)
    algorithm = next(own for own in ALGORITHMS if own.name == name)
    known = [own.name.rstrip("_") for own in fields(algorithm.method) if own.type == "Parameter"]
    problem = {"f": f, "C": C}
    if "S" in algorithm.parts:
        problem["S"] = p.affine(p.pick(BELOW_ONE) * identity(n), z, z)
        if p.chance(0.3):
            members = [part("projection", set=table) for table in (p.halfspace(z).table, C)]
            problem["S"] = part("composition", operators=members)
    choices = {
        "lambda": BELOW_ONE
        if "armijo" in known
        else [dyadic_below(Fraction(7, 8) / norm_bound(matrix))],
        "r": STEPS,
        "alpha": (QUARTER, Fraction(1, 8), "1/8 + 1/(k+4)"),
        "beta": BELOW_ONE[1:],
        "armijo": (HALF, 1, HALF + 1),
        "backtrack": (HALF, QUARTER, Fraction(3, 4)),
    }
    return tables(problem, {key: p.pick(choices[key]) for key in known}, p.point_of(C, z), z)


BUILDERS = {
    "extragradient": _ky_fan,
    "linesearch": _ky_fan,
    "extragradient-mann": _ky_fan,
    "hybrid-extragradient": _ky_fan,
    "hybrid-linesearch": _ky_fan,
    "hybrid-linesearch-cut": _ky_fan,
    "proximal-mann": _ky_fan,
}
