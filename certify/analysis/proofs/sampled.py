"""Counterexamples whose parts are known only at the points of the run.

Any vectors and values that meet the two-point inequalities will do, by the interpolation theorems.
They are sought first in few dimensions by a local search, and then from an exact Gram matrix.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import isqrt
from typing import Any

import numpy as np

from certify.analysis.proofs.effort import Clock
from certify.analysis.proofs.instances import (
    Coordinates,
    Instance,
    inner_product,
    levels,
    subspace_table,
)
from certify.analysis.proofs.programs import Program
from certify.analysis.proofs.squares import squares_of
from certify.analysis.proofs.systems import Column, eliminated, separated
from certify.checker.algebra import Number

GRIDS = (1, 2, 4, 10, 20, 100, 10**3, 10**4, 10**5, 10**6, 10**8)
STARTS = 5
MAX_UNKNOWNS = 160


def _instance(
    program: Program, at: Coordinates, heights: Mapping[str, Any], points: dict[str, Any]
) -> Instance:
    def number(value: Number) -> Fraction:
        return sum(
            (a * (heights.get(m[0], 0) if m else 1) for m, a in value.above.items()), Fraction(0)
        )

    def entries(value: Any) -> Any:
        return number(value) if isinstance(value, Number) else at.vector(value)[:, 0].tolist()

    parts: dict[str, Any] = {}
    for name, part in program.world.parts.items():
        if part.kind == "matrix":
            parts[name] = at.matrices[name].tolist()
        elif part.kind == "subspace":
            parts[name] = subspace_table(np.diagonal(at.matrices[f"P_{name}"]))
        else:
            rows = [
                [entries(term.value) for term in sample if term]
                for sample in part.samples
                if sample.value
            ]
            rows = [row for i, row in enumerate(rows) if row not in rows[:i]]
            origin = at.zero[:, 0].tolist()
            columns = zip(
                *rows or [[origin, origin, *[0] * (part.kind == "function")]], strict=True
            )
            parts[name] = {"type": "samples"} | dict(
                zip(("points", "values", "levels"), map(list, columns), strict=False)
            )
    found = {name: entries(value) for name, value in points.items()}
    return Instance(parts, found, program.derivation.obligation.step or 0)


class LocalSearch:
    """Maximise the least of all slacks, and of the claim's failure, over coordinates in Rⁿ."""

    def __init__(self, program: Program, n: int) -> None:
        self.program, self.world, self.n = program, program.world, n
        system = program.system.mapped(lambda a: a.constant)
        self.rows = [row for row in system.weighted if any(row)]
        self.rows.append({key: -a for key, a in system.target.items()})
        self.keys = list(dict.fromkeys(key for row in self.rows for key in row))
        A = np.array([[float(row.get(key, 0)) for key in self.keys] for row in self.rows])
        self.A = A / np.maximum(np.linalg.norm(A, axis=1, keepdims=True), 1e-300)
        self.pairs = [inner_product(self.world, key[0]) if key else None for key in self.keys]
        self.atoms = list(dict.fromkeys(atom for pair in self.pairs if pair for atom in pair))
        self.places = np.array(
            [[self.atoms.index(a) for a in pair] for pair in self.pairs if pair], dtype=int
        ).reshape(-1, 2)
        self.heights = list(levels(self.world))
        self.bounds = {
            b.letter.name: program.squared_norm(b).constant for b in program.blocks if b.letter
        }
        self.names = [name for name, part in self.world.parts.items() if part.kind == "matrix"]
        # The parts can be shifted, so the solution may as well be 0.
        labels = self.world.labels
        self.moving = [
            i for i, label in enumerate(labels) if i or not str(label[1]).endswith("_star")
        ]
        self.size = n * len(self.moving) + len(self.heights) + n * n * len(self.names)

    def _unpacked(self, x: np.ndarray) -> tuple[Coordinates, dict[str, Any]]:
        n, zero = self.n, x[:1].reshape(1, 1).repeat(self.n, axis=0) * 0
        coordinates, heights, entries = np.split(
            x, np.cumsum([n * len(self.moving), len(self.heights)])
        )
        vectors = [zero] * len(self.world.labels)
        for serial, v in zip(self.moving, coordinates.reshape(-1, n, 1), strict=True):
            vectors[serial] = v
        matrices = dict(zip(self.names, entries.reshape(-1, n, n), strict=True))
        half = np.diag([int(2 * i < n) for i in range(n)])
        matrices |= {f"P_{name}": half for name in self.world.parts}
        return Coordinates(vectors, matrices, zero), dict(zip(self.heights, heights, strict=True))

    def _monomials(self, at: Coordinates, heights: dict[str, Any]) -> np.ndarray:
        V = np.array([at.atom(atom)[:, 0] for atom in self.atoms]).reshape(-1, self.n)
        products = iter((V[self.places[:, 0]] * V[self.places[:, 1]]).sum(axis=1))
        return np.array(
            [
                next(products) if p else heights[k[0]] if k else 1
                for k, p in zip(self.keys, self.pairs, strict=True)
            ]
        )

    def _margins(self, z: np.ndarray) -> np.ndarray:
        at, heights = self._unpacked(z[:-1])
        gains = [
            float(c or 0) - np.linalg.norm(at.matrix(self.world.letters[K]), 2) ** 2
            for K, c in self.bounds.items()
        ]
        return np.append(self.A @ self._monomials(at, heights), gains) - z[-1]

    def _errors(self, x: np.ndarray) -> np.ndarray:
        at = self._unpacked(x)[0]
        return np.array(
            [a for _, _, v in self.program.derivation.equations for a in at.vector(v)[:, 0]]
        )

    def instances(self, points: dict[str, Any], clock: Clock) -> Iterator[Instance]:
        from scipy.optimize import minimize

        random, count = np.random.default_rng(self.n), self.n * len(self.moving)
        penalty = lambda z: 10 * float(np.sum(self._errors(z[:-1]) ** 2)) - z[-1]  # noqa: E731
        for _ in range(STARTS if self.size <= MAX_UNKNOWNS and self.atoms else 0):
            found = minimize(
                penalty,
                np.append(random.uniform(-1, 1, self.size), -1),
                method="SLSQP",
                bounds=[(-1, 1)] * count + [(-1e3, 1e3)] * (self.size - count + 1),
                constraints={"type": "ineq", "fun": self._margins},
                options={"maxiter": 120, "ftol": 1e-12},
                callback=lambda _: clock.tick(),
            )
            if found.x[-1] > 1e-9 and (instance := self._rounded(found.x[:-1], points)):
                yield instance
                return

    def _rounded(self, x: np.ndarray, points: dict[str, Any]) -> Instance | None:
        count = self.n * len(self.moving)
        if self.heights:  # only differences of a function's values count, as a rule
            owners = [name for name, _ in levels(self.world).values()]
            shifted = x.copy()
            shifted[count : count + len(owners)] -= [
                x[count + owners.index(name)] for name in owners
            ]
            x = shifted if self._margins(np.append(shifted, 0)).min() > 0 else x
        for grid in GRIDS:
            fine = [grid if i < count else min(grid * grid, 100 * grid) for i in range(len(x))]
            exact = self._on_equations(
                np.array([Fraction(round(a * g), g) for a, g in zip(x, fine, strict=True)])
            )
            at, heights = self._unpacked(exact)
            values = dict(zip(self.keys, self._monomials(at, heights), strict=True))
            *slacks, failure = (sum(a * values[key] for key, a in row.items()) for row in self.rows)
            gains = self._margins(np.append(exact.astype(float), 0))[len(self.rows) :]
            if failure > 0 and min([*slacks, *gains], default=0) >= 0:
                return _instance(self.program, at, heights, points)
        return None

    def _on_equations(self, x: np.ndarray) -> np.ndarray:
        """With some coordinates changed so that the equations hold exactly. They are linear."""
        if not len(errors := self._errors(x)):
            return x
        count = self.n * len(self.moving)
        slopes = [self._errors(x + np.eye(len(x), dtype=int)[j]) - errors for j in range(count)]
        rows = [
            {j: a for j, a in enumerate([*column, errors[i]]) if a}
            for i, column in enumerate(zip(*slopes, strict=True))
        ]
        x = x.copy()
        for j, row in eliminated(rows, lambda j, _: j).items():
            x[j] += row.get(count, 0) if j < count else 0
        return x


def _as_squares(value: Fraction) -> list[Fraction]:
    """A few fractions whose squares add up to it."""
    whole, roots = value.numerator * value.denominator, []
    while whole:
        roots.append(isqrt(whole))
        whole -= roots[-1] ** 2
    return [Fraction(root, value.denominator) for root in roots]


def from_gram_matrix(
    program: Program, points: dict[str, Any], clock: Clock, tight: Column | None = None
) -> Instance | None:
    """For a method without matrices. `tight` is a further slack, which must be exactly 0."""
    world, system = program.world, program.system.mapped(lambda a: a.constant)
    if any(part.kind == "matrix" for part in world.parts.values()):
        return None
    system.free.extend([tight] if tight else [])
    if (found := separated(system, clock)) is None:
        return None
    scale = found[()] if () in system.target and found[()] else 1
    values = {key: Fraction(a / scale) for key, a in found.items()}
    axes: list[tuple[dict[int, Fraction], bool]] = []  # each one's coordinates, and if it is in L
    for space in program.spaces:
        gram = [
            [
                sum(
                    (a * values.get(m, 0) for m, a in u.value.dot(v.value).above.items()),
                    Fraction(0),
                )
                for v in space
            ]
            for u in space
        ]
        serials = [next(iter(term.value.terms)).serial for term in space]
        is_inside = bool(next(iter(space[0].value.terms)).word)
        for weight, row in squares_of(gram):
            axes += [
                ({serials[i]: a * root for i, a in row.items()}, is_inside)
                for root in _as_squares(weight)
            ]
    axes = axes or [({}, True)]
    vectors = [
        np.array([[axis.get(serial, Fraction(0))] for axis, _ in axes])
        for serial in range(len(world.labels))
    ]
    projector = np.diag([int(is_inside) for _, is_inside in axes])
    at = Coordinates(vectors, {f"P_{name}": projector for name in world.parts}, vectors[0] * 0)
    return _instance(program, at, {key[0]: a for key, a in values.items() if key}, points)
