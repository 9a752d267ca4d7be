"""An ellipsoid."""

from functools import cached_property
from typing import Any

import numpy as np

from refimpl.arithmetic import (
    FLOAT64,
    Matrix,
    Scalar,
    Vector,
    current,
    entries,
    maximum,
    norm,
    number,
    sqrt,
    total,
    vector,
    zeros,
)
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns

ESTIMATES = 12


class Ellipsoid(Set):
    """⟨x - center, matrix (x - center)⟩ <= 1. The centre is 0 by default.

    Only the matrix's symmetric part M matters. It must be positive semidefinite; if it is singular
    the set is a cylinder. A point v outside projects to center + (I + λM)⁻¹(v - center), for the
    λ > 0 that puts this on the boundary. Newton's method finds it.

    >>> Ellipsoid([[1, 0], [0, 4]]).project(vector([1.2, 2])).round(12)
    array([0.6, 0.4])
    """

    polyhedral = False

    def __init__(self, matrix: Any, center: Any = None) -> None:
        given = current().matrix(matrix)
        self.matrix = (given + given.T) / 2
        self.center = zeros(given.shape[0]) if center is None else vector(center)

    def support(self, y: Vector) -> Scalar:
        return self.center @ y + sqrt(maximum(y @ current().solve(self.matrix, y), number(0)))

    def solve_projection(self, v: Vector, guess: Vector = None) -> Vector:
        if self.surely_contains(v):
            return v
        multiplier, offset = self._estimate(v - self.center)
        # This keeps the conditions at one size, however far v is.
        scale = 1 + norm(v - self.center) * sqrt(max(self._axes[0]))
        system = System()
        x = system.unknowns(len(v))
        system.add_scaled(x, x, 1 / scale)
        self.constrain(system, x)
        start = vector([*entries(self.center + offset), 2 * multiplier / scale])
        solved = system.solve(range(len(v) + 1), shift=-v / scale, guess=start)
        return vector(entries(solved)[:-1])

    @cached_property
    def _axes(self) -> tuple[list[Scalar], Matrix]:
        """M's eigenvalues and eigenvectors, to the precision of floats."""
        arithmetic = current()
        rows = [
            FLOAT64.vector(map(arithmetic.rational, row)) for row in arithmetic.rows(self.matrix)
        ]
        values, vectors = np.linalg.eigh(rows)
        return entries(vector(values.clip(0).tolist())), arithmetic.matrix(vectors.tolist())

    def _estimate(self, d: Vector) -> tuple[Scalar, Vector]:
        """λ and (I + λM)⁻¹d, roughly. The reciprocal of that point's size is nearly linear in λ."""
        values, vectors = self._axes
        along, multiplier = entries(vectors.T @ d), number(0)
        for _ in range(ESTIMATES):
            point = [a / (1 + multiplier * w) for a, w in zip(along, values, strict=True)]
            stretched = vector([sqrt(w) * a for a, w in zip(point, values, strict=True)])
            size = norm(stretched)
            shares = zip(entries(stretched / size), values, strict=True)
            slope = total(a * a * w / (1 + multiplier * w) for a, w in shares)
            multiplier = maximum(multiplier + (size - 1) / slope, number(0))
        return multiplier, vectors @ vector(point)

    def violation(self, v: Vector) -> Scalar:
        return (v - self.center) @ (self.matrix @ (v - self.center)) - 1

    def constrain(self, system: System, x: Unknowns) -> None:
        # This root is smooth and convex, and far out it grows like a norm. On the square itself,
        # Newton's method would only halve a distant point in each step.
        def size(v: Vector) -> Scalar:
            return sqrt(4 + self.violation(v))

        def gradient(v: Vector) -> Vector:
            return self.matrix @ (v - self.center) / size(v)

        system.require_curved(x, size, gradient, bound=2)
