"""Random parts that are built around a point z, so that what they do at z is known exactly.

Vectors and matrices are numpy arrays of ints and Fractions. All data are dyadic.
"""

from fractions import Fraction
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from certify.generator.dice import Dice

Array = Any
Table = dict[str, Any]
HALF, QUARTER = Fraction(1, 2), Fraction(1, 4)
STEPS = (QUARTER, HALF, Fraction(3, 4), Fraction(3, 2), 2)
MAX_CURVED = 12  # larger problems keep to parts with short rational steps


class Planted(NamedTuple):
    """A part's table, with a normal, a subgradient or a value of the part at z."""

    table: Table
    at_z: Array


def part(type: str, **keys: Any) -> Table:
    return {"type": type, **keys}


def identity(n: int) -> Array:
    return np.identity(n, dtype=int).astype(object)


def squared_norm_bound(matrix: Array) -> Any:
    """At least 1, and at least the matrix's squared operator norm."""
    sizes = abs(matrix)
    return max(1, min((matrix * matrix).sum(), sizes.sum(0).max() * sizes.sum(1).max()))


def norm_bound(matrix: Array) -> int:
    return isqrt(int(squared_norm_bound(matrix))) + 1


def dyadic_below(bound: Fraction) -> Fraction:
    """A number of three bits, at most the bound and more than 3/4 of it."""
    unit = Fraction(1)
    while bound < 4 * unit:
        unit /= 2
    return bound // unit * unit


class Planter(Dice):
    def vector(self, n: int, reach: int = 3) -> Array:
        return np.array([self.whole(-reach, reach) for _ in range(n)], dtype=object)

    def direction(self, n: int) -> Array:
        v = self.vector(n)
        v[self.whole(0, n - 1)] = self.pick((-2, -1, 1, 2))
        return v

    def point(self, n: int) -> Array:
        """Sometimes of a shape that a simplex or a cone can hold."""
        z = self.vector(n)
        if self.chance(0.3):
            z = abs(z)
            z[-1] = max(1, z[:-1].sum()) if self.chance(0.4) else z[-1]
        return z

    def matrix(self, rows: int, columns: int) -> Array:
        return np.array([self.direction(columns) for _ in range(rows)])

    def semidefinite(self, n: int, least: int = 0) -> Array:
        factor = np.array([self.vector(n, 1) for _ in range(self.whole(1, min(n, 4)))])
        return factor.T @ factor + least * identity(n)

    def monotone_matrix(self, n: int, least: int = 0) -> Array:
        square = np.array([self.vector(n, 1) for _ in range(n)])
        return self.semidefinite(n, least) + square - square.T

    # Sets that hold z, each with a normal at z

    def set(self, z: Array, nested: bool = False) -> Planted:
        makers = [self.box, self.box, self.halfspace, self.slab, self.polyhedron]
        makers += [self.l1_ball] * bool(z.any() and len(z) <= MAX_CURVED)
        makers += [self.simplex] * 3 * bool(len(z) > 1 and z.min() >= 0 and z.any())
        if len(z) > 1:
            makers += [self.hyperplane, self.affine_set]
        if not nested:
            makers += [self.intersection] + [self.product] * (len(z) > 1)
        if not nested and len(z) <= MAX_CURVED:
            makers += [self.ball] + [self.cone] * 3 * bool(z[-1] > 0 and 2 * z[-1] ** 2 >= z @ z)
        return self.pick(makers)(z)

    def box(self, z: Array) -> Planted:
        normal, lower, upper = self.vector(len(z), 1), [], []
        for value, side in zip(z, normal, strict=True):
            below, above = (self.pick((HALF, 1, 2, 3, 4, None)) for _ in range(2))
            lower.append(value if side < 0 else value - below if below else "-inf")
            upper.append(value if side > 0 else value + above if above else "inf")
        return Planted(part("box", lower=lower, upper=upper), normal)

    def halfspace(self, z: Array) -> Planted:
        a = self.direction(len(z))
        return Planted(part("halfspace", normal=a, offset=a @ z), a)

    def hyperplane(self, z: Array) -> Planted:
        a = self.direction(len(z))
        return Planted(part("hyperplane", normal=a, offset=a @ z), a)

    def slab(self, z: Array) -> Planted:
        a = self.direction(len(z))
        return Planted(part("slab", normal=a, lower=a @ z, upper=a @ z + self.whole(1, 6)), -a)

    def affine_set(self, z: Array) -> Planted:
        rows = self.matrix(self.whole(1, min(len(z) - 1, 4)), len(z))
        return Planted(part("affine", matrix=rows, rhs=rows @ z), rows[0])

    def polyhedron(self, z: Array) -> Planted:
        rows = self.matrix(self.whole(2, 4), len(z))
        room = np.array([0, *(self.whole(1, 4) for _ in rows[1:])], dtype=object)
        return Planted(part("polyhedron", matrix=rows, rhs=rows @ z + room), rows[0])

    def simplex(self, z: Array) -> Planted:
        return Planted(part("simplex", total=z.sum()), np.sign(z))

    def l1_ball(self, z: Array) -> Planted:
        return Planted(part("l1-ball", radius=abs(z).sum()), np.sign(z))

    def ball(self, z: Array) -> Planted:
        entries, radius = self.pick([((2,), 2), ((3, 4), 5), ((1, 2, 2), 3)][: len(z)])
        padded = [*entries, *[0] * (len(z) - len(entries))]
        normal = np.array([self.pick((-a, a)) for a in self.shuffled(padded)], dtype=object)
        return Planted(part("ball", center=z - normal, radius=radius), normal)

    def cone(self, z: Array) -> Planted:
        on_edge = 2 * z[-1] ** 2 == z @ z
        return Planted(part("second-order-cone"), np.array([*z[:-1], -z[-1]]) * int(on_edge))

    def intersection(self, z: Array) -> Planted:
        first, a = self.set(z, nested=True), self.direction(len(z))
        second = part("halfspace", normal=a, offset=a @ z + self.whole(1, 3))
        return Planted(part("intersection", sets=[first.table, second]), first.at_z)

    def product(self, z: Array) -> Planted:
        cut = self.whole(1, len(z) - 1)
        tables, normals = zip(*(self.set(v, nested=True) for v in (z[:cut], z[cut:])), strict=True)
        sizes = [cut, len(z) - cut]
        return Planted(part("product", sets=tables, sizes=sizes), np.concatenate(normals))

    # Convex functions, each with a subgradient at z

    def function(self, z: Array) -> Planted:
        n, kind = len(z), self.pick(("l1", "huber", "quadratic", "max-affine", "indicator"))
        if kind == "l1":
            weight = self.pick(STEPS)
            return Planted(part("l1", weight=weight), weight * np.sign(z))
        if kind == "huber":
            delta = self.pick((HALF, Fraction(2), Fraction(4)))
            return Planted(part("huber", delta=delta), np.clip(z / delta, -1, 1))
        if kind == "quadratic":
            matrix = self.semidefinite(n)
            return Planted(part("quadratic", matrix=matrix), matrix @ z)
        if kind == "max-affine":
            return self.max_affine(z)
        table, normal = self.set(z, nested=True)
        return Planted(part("indicator", set=table), normal)

    def max_affine(self, z: Array) -> Planted:
        """Its value at z is 0."""
        table, normal = self.polyhedron(z)
        return Planted(part("max-affine", matrix=table["matrix"], offset=-table["rhs"]), normal)

    def function_with(self, z: Array, subgradient: Array) -> Table:
        table, own = self.function(z)
        return part("sum", functions=[table, part("linear", vector=subgradient - own)])

    # Monotone operators

    def affine(self, matrix: Array, z: Array, value: Array) -> Table:
        return part("affine", matrix=matrix, offset=value - matrix @ z)

    def monotone(self, z: Array) -> Planted:
        if self.chance(0.4):
            table, normal = self.set(z)
            return Planted(part("normal-cone", set=table), normal)
        table, subgradient = self.function(z)
        return Planted(part("subdifferential", function=table), subgradient)

    def monotone_with(self, z: Array, value: Array, nested: bool = False) -> Table:
        if len(z) > 1 and not nested and self.chance(0.25):
            cut = self.whole(1, len(z) - 1)
            blocks = (slice(cut), slice(cut, None))
            members = [self.monotone_with(z[block], value[block], True) for block in blocks]
            return part("blocks", operators=members, sizes=[cut, len(z) - cut])
        if self.chance(0.5):
            return self.affine(self.monotone_matrix(len(z)), z, value)
        return part("subdifferential", function=self.function_with(z, value))

    # Operators that fix z, each with a normal of its fixed point set at z

    def projection(self, z: Array) -> Planted:
        table, normal = self.set(z)
        return Planted(part("projection", set=table), normal)

    def firm(self, z: Array) -> Planted:
        kind = self.pick(("projection",) * 4 + ("prox", "resolvent", "relaxation", "mean"))
        if kind == "prox":
            function = self.function_with(z, 0 * z)
            return Planted(part("prox", function=function, step=self.pick(STEPS)), 0 * z)
        if kind == "resolvent":
            operator = self.affine(self.monotone_matrix(len(z)), z, 0 * z)
            return Planted(part("resolvent", operator=operator, step=self.pick(STEPS)), 0 * z)
        table, normal = self.projection(z)
        if kind == "relaxation":
            table = part("relaxation", operator=table, alpha=self.pick((HALF, 1 - QUARTER)))
        if kind == "mean":
            members = [table, self.projection(z).table]
            table = part("mean", operators=members, weights=[QUARTER, 1 - QUARTER])
        return Planted(table, normal)

    def cutter(self, z: Array) -> Planted:
        if self.chance(0.75):
            return self.firm(z)
        function, normal = self.max_affine(z)
        if len(z) <= MAX_CURVED and self.chance(0.5):
            matrix = self.semidefinite(len(z), 1)
            linear = normal - matrix @ z
            constant = -HALF * (z @ matrix @ z) - linear @ z
            function = part("quadratic", matrix=matrix, linear=linear, constant=constant)
        return Planted(part("subgradient-projection", function=function), normal)

    def nonexpansive(self, z: Array) -> Table:
        kind = self.pick(("reflection", "composition", "isometry", "firm"))
        if kind == "reflection":
            return part("relaxation", operator=self.projection(z).table, alpha=2)
        if kind == "composition":
            return part("composition", operators=[self.firm(z).table, self.projection(z).table])
        if kind == "isometry":
            rows = [self.pick((-1, 1)) * row for row in self.shuffled(list(identity(len(z))))]
            return self.affine(np.array(rows), z, z)
        return self.firm(z).table

    def subspace(self, n: int) -> tuple[Table, Array, Array]:
        """L's table, and matrices whose rows span L and L⊥."""
        if n % 2 == 0 and self.chance(0.25):
            unit = identity(n // 2)
            return part("consensus", copies=2), np.hstack([unit, unit]), np.hstack([unit, -unit])
        if n == 1:
            return part("span", vectors=[[1]]), identity(1), 0 * identity(1)
        rank, order = self.whole(1, n - 1), self.shuffled(range(n))
        mixing = np.array([self.vector(n - rank, 2) for _ in range(rank)])
        inside = np.hstack([identity(rank), mixing])[:, order]
        across = np.hstack([-mixing.T, identity(n - rank)])[:, order]
        table = self.pick((part("span", vectors=inside), part("kernel", matrix=across)))
        return table, inside, across
