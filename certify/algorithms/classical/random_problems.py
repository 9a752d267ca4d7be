"""Random problems for these algorithms, each built around an exact solution."""

from certify.algorithms.random_parts import (
    HALF,
    STEPS,
    RandomParts,
    Table,
    dyadic_below,
    norm_bound,
    tables,
)


def forward_backward(p: RandomParts, name: str, n: int) -> Table:
    z = p.point(n)
    (A, value), matrix = p.monotone(z), p.semidefinite(n, 1)
    gamma = dyadic_below(p.pick((HALF, HALF + 1)) / norm_bound(matrix))
    return tables({"A": A, "B": p.affine(matrix, z, -value)}, {"gamma": gamma}, p.away_from(z), z)


def _douglas_rachford(p: RandomParts, name: str, n: int) -> Table:
    z, gamma = p.point(n), p.pick(STEPS)
    A, value = p.monotone(z)
    parameters = {"gamma": gamma, "t": p.pick((HALF, 1, HALF + 1))}
    problem = {"A": A, "B": p.monotone_with(z, -value)}
    return tables(problem, parameters, p.away_from(z), z + gamma * value)


BUILDERS = {
    "forward-backward": forward_backward,
    "douglas-rachford": _douglas_rachford,
}
