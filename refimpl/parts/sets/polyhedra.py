"""Sets given by linear inequalities or equations."""

from functools import cached_property
from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, maximum, vector
from refimpl.errors import EmptySetError
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns


class Polyhedron(Set):
    """matrix x <= rhs, with one row for each inequality.

    The projection is a quadratic program, which is solved by pivoting.
    """

    equal = False

    def __init__(self, matrix: Any, rhs: Any) -> None:
        self.matrix, self.rhs = current().matrix(matrix), vector(rhs)

    def violation(self, v: Vector) -> Scalar:
        gaps = entries(self.matrix @ v - self.rhs)
        return maximum(*(abs(gap) if self.equal else gap for gap in gaps))

    def constrain(self, system: System, x: Unknowns) -> None:
        for row, bound in zip(current().nonzeros(self.matrix), entries(self.rhs), strict=True):
            system.require(((x[j], value) for j, value in row.items()), bound, self.equal)


class AffineSet(Polyhedron):
    """matrix x = rhs. Rows may be dependent.

    The projection is v - A⁺(Av - rhs), where A⁺ is the pseudo-inverse of the matrix.
    """

    equal = True

    @cached_property
    def _reduced(self) -> tuple[Any, Vector, Any] | None:
        arithmetic = current()
        rows, rhs = arithmetic.rows(self.matrix), entries(self.rhs)
        kept = arithmetic.independent_rows(self.matrix)
        if len(kept) < len(rows):
            extended = [[*row, bound] for row, bound in zip(rows, rhs, strict=True)]
            if len(arithmetic.independent_rows(arithmetic.matrix(extended))) > len(kept):
                raise EmptySetError("the equations of an affine set contradict each other")
        if not kept:
            return None
        matrix = arithmetic.matrix([rows[i] for i in kept])
        return matrix, vector([rhs[i] for i in kept]), arithmetic.right_inverse(matrix)

    def project(self, v: Vector) -> Vector:
        if self._reduced is None:
            return v
        matrix, rhs, right_inverse = self._reduced
        return v - right_inverse @ (matrix @ v - rhs)
