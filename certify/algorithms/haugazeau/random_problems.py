"""Random problems for these algorithms, each built around an exact solution."""

from certify.algorithms.classical.random_problems import forward_backward
from certify.algorithms.random_parts import STEPS, RandomParts, Table, identity, part, tables


def _haugazeau(p: RandomParts, name: str, n: int) -> Table:
    z = p.point(n)
    T, normal = p.family(z, p.firm)
    order = {"order": p.shuffled([1, *range(1, len(T) + 1)])} if p.chance(0.4) else {}
    return tables({"T": T}, order, z + normal, z)


def _proximal(p: RandomParts, name: str, n: int) -> Table:
    z = p.point(n)
    A = p.affine(p.monotone_matrix(n, 1), z, 0 * z)
    if p.chance(0.5):
        terms = [p.function_with(z, -z), part("quadratic", matrix=identity(n))]
        A = part("subdifferential", function=part("sum", functions=terms))
    return tables({"A": A}, {"gamma": p.pick((*STEPS, "1 + 1/(k+1)"))}, p.away_from(z), z)


BUILDERS = {
    "haugazeau": _haugazeau,
    "haugazeau-proximal": _proximal,
    "haugazeau-forward-backward": forward_backward,
}
