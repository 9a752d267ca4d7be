"""Random problems, built around an exact solution so that their hypotheses hold."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from certify.arithmetic.exact import Flint
from certify.engine.problem import realise
from certify.errors import BadInput
from certify.formats.documents import plain
from certify.formats.parts import read_part
from certify.formats.problems import parameter_fields
from certify.formats.values import Reading, Value, match, suggestion, whole_argument
from certify.generator.homes import Home
from certify.generator.planting import (
    HALF,
    QUARTER,
    STEPS,
    Array,
    Planter,
    Table,
    dyadic_below,
    identity,
    norm_bound,
    part,
    squared_norm_bound,
)
from certify.registry import ALGORITHMS

MAX_SIZE = 200
BELOW_ONE = (QUARTER, Fraction(3, 8), Fraction(3, 4))  # not 1/2, which hides t for 1 - t


def random_problem(algorithm: str, size: int = 3, seed: int = 0) -> Table:
    """A problem document in dimension `size`, with its exact `solution`.

    >>> import certify
    >>> certify.check(random_problem("alternating-cq", size=4, seed=7)).verdict
    'proved'
    """
    name = match(str(algorithm), PLANS)
    if name is None:
        raise BadInput(f"no random problems for {algorithm!r}; {suggestion(str(algorithm), PLANS)}")
    size = whole_argument("the dimension", size, 1, MAX_SIZE)
    tables = PLANS[name](Planter(name, size, seed), name, size)
    title = f"Random {name} problem of size {size}, seed {seed}"
    return plain({"title": title, "algorithm": name, **tables}, name, None)


def random_operator(size: int = 3, seed: int = 0) -> Table:
    """An operator document: a cutter with a fixed point."""
    size = whole_argument("the dimension", size, 1, MAX_SIZE)
    p = Planter("operator", size, seed)
    document = {"operator": p.cutter(p.point(size)).table, "dimension": size}
    return plain({**document, "properties": {"cutter": True}}, "operator", None)


def _tables(problem: Table, parameters: Table, start: Any, solution: Any) -> Table:
    def state(given: Any) -> Table:
        return dict(zip("xy", given if isinstance(given, tuple) else (given,), strict=False))

    return {
        "problem": problem,
        "parameters": parameters,
        "start": state(start),
        "solution": state(solution),
    }


def _away(p: Planter, z: Array) -> Array:
    return z + 2 * p.direction(len(z)) + p.vector(len(z), 1)


def _point_of(p: Planter, table: Table, z: Array) -> list[Fraction]:
    """A point of the set whose entries are doubles, other than z if one is found."""
    with Flint() as exact:
        value = Value(plain(table, "C", None), "", Reading("C"))
        home = Home(exact, realise(read_part(value, "set", len(z))), exact.vector(z))
        found = (home.nearest(_away(p, z), 3) for _ in range(8))
        return [Fraction(a) for a in next((v for v in found if v and list(v) != list(z)), z)]


def _linkage(p: Planter, name: str, n: int) -> Table:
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
    return _tables({**problem, "L": L}, parameters, start, (x, y))


def _mann(p: Planter, name: str, n: int) -> Table:
    z, t = p.point(n), p.pick((*BELOW_ONE, "1/4 + 1/(k+2)"))
    return _tables({"S": p.nonexpansive(z)}, {"t": t}, _away(p, z), z)


def _constraints(p: Planter, name: str, x: Array, y: Array) -> Table:
    if "C" in ALGORITHMS[name].parts:
        return {"C": p.set(x).table, "Q": p.set(y).table}
    return {"U": p.cutter(x).table, "T": p.cutter(y).table}


def _split(p: Planter, name: str, n: int) -> Table:
    z, A = p.point(n), p.matrix(p.whole(max(n - 1, 1), n + 1), n)
    gamma = dyadic_below(p.pick((HALF, HALF + 1)) / squared_norm_bound(A))
    return _tables({"A": A, **_constraints(p, name, z, A @ z)}, {"gamma": gamma}, _away(p, z), z)


def _alternating(p: Planter, name: str, n: int) -> Table:
    x, y, rows = p.point(n), p.vector(n, 2), p.whole(max(n - 1, 1), n + 1)
    A, B, y[0] = p.matrix(rows, n), p.matrix(rows, n), 4
    B[:, 0] += QUARTER * (A @ x - B @ y)
    gamma = dyadic_below(Fraction(7, 8) / max(map(squared_norm_bound, (A, B))))
    parameters = {"gamma": p.pick((gamma, gamma, f"{gamma} * (1 - 1/(k+2))"))}
    problem = {"A": A, "B": B, **_constraints(p, name, x, y)}
    return _tables(problem, parameters, (_away(p, x), _away(p, y)), (x, y))


def _ky_fan(p: Planter, name: str, n: int) -> Table:
    z = p.point(n)
    (C, normal), matrix = p.set(z), p.monotone_matrix(n, 1)
    f = part("variational", F=p.affine(matrix, z, -normal))
    if p.chance(0.4):
        Q = p.semidefinite(n)
        F = part("affine", matrix=matrix + Q)
        f = part("cournot", F=F, Q=Q, q=-normal - (matrix + 2 * Q) @ z)
    problem, known = {"f": f, "C": C}, parameter_fields(ALGORITHMS[name])
    if "S" in ALGORITHMS[name].parts:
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
    return _tables(problem, {key: p.pick(choices[key]) for key in known}, _point_of(p, C, z), z)


def _family(p: Planter, z: Array, draw: Callable[[Array], Any]) -> tuple[list[Table], Array]:
    """Operators that fix z, and a normal at z of their common fixed points that is not 0."""
    members = [draw(z) for _ in range(p.whole(1, 3))]
    normal = sum(member.at_z for member in members)
    last = p.halfspace(z)
    normal = normal + last.at_z if (normal + last.at_z).any() else last.at_z
    tables = [member.table for member in members] + [part("projection", set=last.table)]
    return p.shuffled(tables), normal


def _haugazeau(p: Planter, name: str, n: int) -> Table:
    z = p.point(n)
    T, normal = _family(p, z, p.firm)
    order = {"order": p.shuffled([1, *range(1, len(T) + 1)])} if p.chance(0.4) else {}
    return _tables({"T": T}, order, z + normal, z)


def _proximal(p: Planter, name: str, n: int) -> Table:
    z = p.point(n)
    A = p.affine(p.monotone_matrix(n, 1), z, 0 * z)
    if p.chance(0.5):
        terms = [p.function_with(z, -z), part("quadratic", matrix=identity(n))]
        A = part("subdifferential", function=part("sum", functions=terms))
    return _tables({"A": A}, {"gamma": p.pick((*STEPS, "1 + 1/(k+1)"))}, _away(p, z), z)


def _forward_backward(p: Planter, name: str, n: int) -> Table:
    z = p.point(n)
    (A, value), matrix = p.monotone(z), p.semidefinite(n, 1)
    gamma = dyadic_below(p.pick((HALF, HALF + 1)) / norm_bound(matrix))
    return _tables({"A": A, "B": p.affine(matrix, z, -value)}, {"gamma": gamma}, _away(p, z), z)


def _douglas_rachford(p: Planter, name: str, n: int) -> Table:
    z, gamma = p.point(n), p.pick(STEPS)
    A, value = p.monotone(z)
    parameters = {"gamma": gamma, "t": p.pick((HALF, 1, HALF + 1))}
    problem = {"A": A, "B": p.monotone_with(z, -value)}
    return _tables(problem, parameters, _away(p, z), z + gamma * value)


def _gradient_projection(p: Planter, name: str, n: int) -> Table:
    z = p.point(n)
    (C, normal), matrix = p.set(z), p.monotone_matrix(n, 2)
    mu = dyadic_below(Fraction(3) / squared_norm_bound(matrix))
    return _tables({"F": p.affine(matrix, z, -normal), "C": C}, {"mu": mu}, _point_of(p, C, z), z)


def random_control(p: Planter, m: int, kind: str) -> Table:
    order = p.shuffled(range(1, m + 1))
    if kind == "simultaneous":
        return part(kind, weights=[HALF ** min(i + 1, m - 1) for i in range(m)])
    if kind == "strings":
        return part(kind, strings=[order[:2], order[:0:-1]], weights=[QUARTER, 1 - QUARTER])
    if kind == "schedule":
        return part(kind, controls=[random_control(p, m, own) for own in ("cyclic", "strings")])
    return part(kind) if kind == "max-displacement" else part(kind, order=order)


CONTROLS = ("cyclic", "max-displacement", "simultaneous", "sequential", "strings", "schedule")


def _averaging(p: Planter, name: str, n: int) -> Table:
    z = p.point(n)
    U, normal = _family(p, z, p.cutter)
    problem: Table = {"U": U}
    control = random_control(p, len(U), p.pick(CONTROLS))
    parameters = {"alpha": p.pick((HALF, 1, HALF + 1)), "control": control}
    if name == "ghsd":
        matrix = p.monotone_matrix(n, 2)
        problem["F"] = p.affine(matrix, z, -normal)
        parameters["lambda"] = f"1/(k+{squared_norm_bound(matrix) // 4 + 1})"
    return _tables(problem, parameters, _away(p, z) + normal, z)


PLANS: dict[str, Callable[[Planter, str, int], Table]] = {
    "decoupling": _linkage,
    "decoupling-firm": _linkage,
    "decoupling-pseudo": _linkage,
    "partial-complement": _linkage,
    "mann": _mann,
    "cq": _split,
    "censor-segal": _split,
    "alternating-cq": _alternating,
    "alternating-scfp": _alternating,
    "extragradient": _ky_fan,
    "linesearch": _ky_fan,
    "extragradient-mann": _ky_fan,
    "hybrid-extragradient": _ky_fan,
    "hybrid-linesearch": _ky_fan,
    "hybrid-linesearch-cut": _ky_fan,
    "proximal-mann": _ky_fan,
    "haugazeau": _haugazeau,
    "haugazeau-proximal": _proximal,
    "haugazeau-forward-backward": _forward_backward,
    "gradient-projection": _gradient_projection,
    "ghsd": _averaging,
    "string-averaging": _averaging,
    "forward-backward": _forward_backward,
    "douglas-rachford": _douglas_rachford,
}
