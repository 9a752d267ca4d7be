"""The cone of positive semidefinite matrices."""

from refimpl.arithmetic import Scalar, Vector, current, entries, maximum
from refimpl.parts.conditions import add_by_resolvent
from refimpl.parts.eigenvalues import is_differentiating, positive_part, transposed
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns


class PSDCone(Set):
    """The symmetric positive semidefinite matrices, stored row by row.

    size: their number of rows. The dimension is its square.

    The projection takes the symmetric part (X + Xᵀ)/2 = Q diag(λ) Qᵀ to Q diag(max(λ, 0)) Qᵀ.

    >>> PSDCone(2).project(current().vector([0, 1, 1, 0])).round(12)
    array([0.5, 0.5, 0.5, 0.5])
    """

    polyhedral, is_cone = False, True

    def __init__(self, size: int) -> None:
        self.size = size

    def _symmetric(self, v: Vector) -> Vector:
        return (v + transposed(v, self.size)) / 2

    def project(self, v: Vector) -> Vector:
        v = self._symmetric(v)
        is_exact = not current().rounds and not is_differentiating()
        return v if is_exact and self.surely_contains(v) else positive_part(v, self.size)

    def violation(self, v: Vector) -> Scalar:
        values = current().spectrum(self._symmetric(v), (self.size, self.size), symmetric=True)
        a, n = entries(v), self.size
        skew = [abs(a[i * n + j] - a[j * n + i]) for i in range(n) for j in range(i)]
        return maximum(-entries(values)[-1], *skew)

    def constrain(self, system: System, x: Unknowns) -> None:
        if not system.straight:
            add_by_resolvent(system, x, self.project)
