"""Counterexamples whose parts are linear, in one or two dimensions, with short numbers.

The solution is then 0, and the slack a quadratic form in the start. Thousands of choices of the
parts are tried at once, in floats.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from certify.analysis.proofs.instances import (
    Coordinates,
    Instance,
    inner_product,
    levels,
    subspace_table,
)
from certify.analysis.proofs.systems import Column
from certify.checker import assumptions
from certify.checker.algebra import Number
from certify.checker.derivation import Derivation
from certify.checker.parts import Part
from certify.checker.syntax import Tree, comparisons

CHOICES, TRIED, KEPT = 2_500, 60, 3
_FEW = [Fraction(a) for a in ("0", "1", "-1", "1/2", "-1/2", "2", "-2")]
_MANY = [*_FEW, *(Fraction(s * a, 8) for a in (1, 2, 3, 5, 6, 7, 12, 24, 32, 80) for s in (1, -1))]
_TURNS = [
    (Fraction(a, c), Fraction(b, c))
    for a, b, c in ((3, 4, 5), (4, 3, 5), (12, 5, 13), (5, 12, 13), (24, 7, 25))
]


@cache
def _shapes(kind: str, n: int) -> np.ndarray:
    """Matrices of fractions, to be scaled. Those of sets and subspaces are their projectors."""
    found: list[Any]
    if kind in ("set", "subspace"):
        lines = [(1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (1, 2), (4, 1)][
            : 1 if kind == "subspace" else None
        ]
        found = [np.eye(n, dtype=int), np.zeros((n, n), dtype=int)]
        found += [
            np.outer(v, v).astype(object) * Fraction(1, int(np.dot(v, v))) for v in lines if n == 2
        ]
    elif n == 1:
        found = [[[a]] for a in _MANY]
    elif kind == "function":
        found = [[[a, b], [b, c]] for a, b, c in product(_FEW, repeat=3)]
        found += [[[a, 0], [0, b]] for a, b in product(_MANY, repeat=2)]
    else:
        found = [[[a, b], [c, d]] for a, b, c, d in product(_FEW[:5], repeat=4)]
        turns = [(s * a, t * b) for a, b in _TURNS for s in (1, -1) for t in (1, -1)]
        turns += [((1 + a) / 2, b / 2) for a, b in turns]
        found += [[[a, b], [-b, a]] for a, b in [*turns, *product(_MANY[:13], repeat=2)]]
    return np.array(
        [[list(map(Fraction, row)) for row in M] for M in np.array(found, dtype=object).tolist()]
    )


def _form(tree: Tree, names: dict[str, Any]) -> Any:
    """An assumption's formula at a and 0, as a quadratic form in a."""
    kind = tree[0]
    if kind in ("name", "number"):
        return names[tree[1]] if kind == "name" else float(tree[1])
    a, *rest = (_form(part, names) for part in tree[1 + (kind == "call") :])
    b = rest[0] if rest else a
    if kind == "call":
        return names[tree[1]] @ a if tree[1] in names else np.swapaxes(a, -1, -2) @ b
    return {"+": np.add, "*": np.multiply, "/": np.divide, "^": np.power}.get(kind, np.subtract)(
        a, b
    )


def _lowest(forms: np.ndarray) -> np.ndarray:
    return np.linalg.eigvalsh(forms + np.swapaxes(forms, -1, -2))[..., 0] / 2


class _Pool:
    """The matrices that one part may have, each with the length of its description."""

    is_convex = False

    def __init__(self, derivation: Derivation, part: Part, n: int) -> None:
        values = {
            key: derivation.common.number(tree).constant
            for key, tree in part.assumed.items()
            if tree
        }
        self.part, self.constants = part, {key: float(a or 0) for key, a in values.items()}
        scales = {Fraction(1)}
        if part.kind not in ("set", "subspace"):
            scales |= {1 / a if key == "cocoercive" else a for key, a in values.items() if a}
        shapes = _shapes(part.kind, n)
        self.choices = [(scale, shape) for scale in sorted(scales) for shape in shapes]
        self.floats = np.concatenate(
            [float(scale) * _in_floats(part.kind, n)[0] for scale in sorted(scales)]
        )
        self.lengths = np.concatenate(
            [_in_floats(part.kind, n)[1] + (scale != 1) for scale in sorted(scales)]
        )

    def admits(self, M: np.ndarray, P: np.ndarray | None) -> np.ndarray:
        part, identity = self.part, np.eye(M.shape[-1])
        names = {"a": identity, "b": 0 * M, "Ua": M, "Ub": 0 * M, "fa": M / 2, "fb": 0 * M, "P": P}
        names |= {"L": self.constants.get("smooth"), "mu": self.constants.get("strongly-convex")}
        texts = assumptions.two_point_inequalities(part.kind, part.assumed)
        if part.kind == "matrix":
            texts = {key: text for key, text in assumptions.MATRICES.items() if key in part.assumed}
        is_admitted = _lowest(M) > -1e-12 if self.is_convex else np.ones(len(M), dtype=bool)
        for key, text in texts.items() if part.kind != "set" else ():
            if P is not None or not key.startswith("elicited"):
                form = _form(
                    comparisons(text)[0],
                    names | {"c": self.constants.get(key), "_v": identity, "K": M},
                )
                is_admitted &= _lowest(form) > -1e-12
        return is_admitted

    def table(self, index: int) -> Any:
        scale, shape = self.choices[index]
        rows, kind = (scale * shape).tolist(), self.part.kind
        if kind == "subspace":
            return subspace_table(np.diagonal(shape))
        if kind == "set":
            normal = next(
                (row for row in (np.eye(len(rows), dtype=int) - shape).tolist() if any(row)), None
            )
            if normal is None or not shape.any():
                return {"type": "box", "lower": 0, "upper": 0} if normal else {"type": "whole"}
            least = min(abs(a) for a in normal if a)
            return {"type": "hyperplane", "normal": [a / least for a in normal], "offset": 0}
        return (
            rows
            if kind == "matrix"
            else {"type": "quadratic" if kind == "function" else "affine", "matrix": rows}
        )


@cache
def _in_floats(kind: str, n: int) -> tuple[np.ndarray, np.ndarray]:
    shapes = _shapes(kind, n)
    lengths = [
        sum(abs(a.numerator * a.denominator).bit_length() + (a < 0) / 2 for a in M.flat)
        for M in shapes
    ]
    return shapes.astype(float), np.array(lengths)


def _answer(form: str, M: np.ndarray, v: np.ndarray, t: float, K: np.ndarray | None) -> np.ndarray:
    identity = np.eye(M.shape[-1])
    if K is not None:
        Kt = np.swapaxes(K, -1, -2)
        left, right = t * M + Kt @ K, Kt @ v
    elif form in ("J_{}", "solve_{}", "prox_{}"):
        left, right = identity + t * M, v
    elif form == "prox_conj_{}":
        left, right = t * identity + M, M @ v
    elif form == "decouple_{}":
        left, right = identity + (t - 1) * M, t * M @ v
    else:
        return M @ v
    is_singular = ~(abs(np.linalg.det(left)) > 1e-9)[:, None, None]
    return np.where(
        is_singular, np.nan, np.linalg.solve(np.where(is_singular, identity, left), right)
    )


def _run(
    derivation: Derivation, matrices: dict[str, np.ndarray], starts: list[int], n: int
) -> Coordinates:
    """Each free vector, as a linear map of the start."""
    world = derivation.world
    zero = np.zeros((CHOICES, n, n * len(starts)))
    vectors = dict.fromkeys(range(len(world.labels)), zero)
    vectors |= {serial: zero + np.eye(n, n * len(starts), i * n) for i, serial in enumerate(starts)}
    at = Coordinates(vectors, matrices | {f"P_{name}": M for name, M in matrices.items()}, zero)
    forms = {
        form.format(part.name): (form, part.name)
        for part in world.parts.values()
        for kind, form, _ in assumptions.CALLS
        if kind == part.kind
    }
    known = set(starts)
    for name, (v, *rest), result in world.calls:
        if name in forms and not isinstance(result, Number) and len(result.terms) == 1:
            (atom,) = result.terms
            if atom.serial not in known and not world.labels[atom.serial][1].endswith("_star"):
                t = float(rest[0].value.constant) if rest else 0.0
                K = at.matrix(rest[1].value) if rest[1:] else None
                vectors[atom.serial] = _answer(
                    forms[name][0], matrices[forms[name][1]], at.vector(v.value), t, K
                )
                known.add(atom.serial)
    return at


def linear_instances(
    derivation: Derivation, goal: Column, points: dict[str, Any], n: int
) -> Iterator[Instance]:
    """The shortest first."""
    world, random = derivation.world, np.random.default_rng(n)
    if any(part.kind in ("map", "bifunction") for part in world.parts.values()):
        return
    pools = {name: _Pool(derivation, part, n) for name, part in world.parts.items()}
    chosen, matrices, is_valid = {}, {}, np.ones(CHOICES, dtype=bool)
    for name, pool in pools.items():
        if any(call.name in (f"prox_{name}", f"prox_conj_{name}") for call in world.calls):
            pool.is_convex = True  # so that a stationary point is the minimiser
        odds = pool.admits(pool.floats, None) / (1 + pool.lengths / n**2) ** 1.5
        if not odds.any():
            return
        chosen[name] = random.choice(len(odds), CHOICES, p=odds / odds.sum())
        matrices[name] = pool.floats[chosen[name]]
    starts = {
        name: next(iter(v.terms)).serial
        for name, v in points.items()
        if name[-1] == "0" and not isinstance(v, Number)
    }
    if not starts:
        return
    with np.errstate(all="ignore"):
        at = _run(derivation, matrices, list(starts.values()), n)
        slack, size = _slack(derivation, goal, at, matrices)
        for _, _, vector in derivation.equations:
            error = at.vector(vector)
            slack = slack + 1e6 * np.swapaxes(error, -1, -2) @ error
    for name, pool in pools.items():
        for subspace in (other for other in pools if pools[other].part.kind == "subspace"):
            is_valid &= pool.admits(matrices[name], matrices[subspace])
    is_valid &= np.isfinite(slack).all(axis=(1, 2))
    slack, noise = np.where(is_valid[:, None, None], slack, 1), 1e-13 * np.nan_to_num(size)
    failing = np.flatnonzero(is_valid & (_lowest(slack) < -noise))
    lengths = sum((pool.lengths[chosen[name]] for name, pool in pools.items()), np.zeros(CHOICES))
    distinct = {
        tuple(int(c[i]) for c in chosen.values()): i
        for i in sorted(failing, key=lambda i: lengths[i])
    }
    constant = float(goal.get((), 0))
    tried = (
        (i, _short_direction(slack[i], noise[i], constant)) for i in list(distinct.values())[:TRIED]
    )
    found = [(lengths[i] + 2 * sum(abs(a).bit_length() for a in v), i, v) for i, v in tried if v]
    for _, i, start in sorted(found)[:KEPT]:
        given = {
            name: v.constant or 0 if isinstance(v, Number) else [0] * n
            for name, v in points.items()
        }
        given |= {name: start[j * n : (j + 1) * n] for j, name in enumerate(starts)}
        parts = {name: pool.table(chosen[name][i]) for name, pool in pools.items()}
        yield Instance(parts, given, derivation.obligation.step or 0)


def _slack(
    derivation: Derivation, goal: Column, at: Coordinates, matrices: dict[str, Any]
) -> tuple[Any, Any]:
    """As a quadratic form in the start, with the size of its terms."""
    world, values = derivation.world, levels(derivation.world)
    slack = np.swapaxes(at.zero, -1, -2) @ at.zero
    size = np.zeros(CHOICES)
    for monomial, a in goal.items():
        if not monomial:
            continue
        if pair := inner_product(world, monomial[0]):
            left, right = map(at.atom, pair)
        else:
            name, point = values[monomial[0]]
            left = at.vector(point)
            right = matrices[name] @ left / 2
        term = float(a) * np.swapaxes(left, -1, -2) @ right
        slack, size = slack + term, size + abs(term).sum(axis=(1, 2))
    return slack, size


def _short_direction(form: np.ndarray, noise: float, constant: float) -> list[int] | None:
    """A vector of small whole numbers at which the form, plus the constant, is negative."""
    lowest = np.linalg.eigh(form + form.T)[1][:, 0]
    lowest = lowest / lowest[np.argmax(abs(lowest))]
    for v in (
        *np.eye(len(form)),
        *(np.round(lowest * size) for size in (1, 2, 3, 4, 5, 10, 100, 1e4, 1e6)),
    ):
        if (value := v @ form @ v) < -noise * (v @ v):
            return [int(a) * (1 + int(max(constant / -value, 0) ** 0.5)) for a in v]
    return None
