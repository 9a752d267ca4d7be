"""The l∞ norm."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, maximum, minimum, number, vector
from refimpl.parts.functions.base import Function, Lifted
from refimpl.parts.sets.simplex import threshold
from refimpl.solvers.system import System, Unknowns


class LInfNorm(Function):
    """weight max |x_i|, for a weight >= 0.

    Its prox clips every entry to [-τ, τ], where τ >= 0 is the least number for which the entries
    lose at most step · weight in all.

    >>> LInfNorm().prox(vector([3, -2.5, 1]), 1)
    array([ 2.25, -2.25,  1.  ])
    """

    homogeneous = True

    def __init__(self, weight: Any = 1) -> None:
        self.weight = number(weight)

    def __call__(self, x: Vector) -> Scalar:
        return self.weight * maximum(*map(abs, entries(x)))

    def subgradient(self, x: Vector) -> Vector:
        values = entries(x)
        top = max(range(len(values)), key=lambda i: abs(values[i]))
        slope = self.weight * current().sign(values[top])
        return slope * vector([int(i == top) for i in range(len(values))])

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return current().proximal(self._clip, v, step)

    def _clip(self, v: Vector, step: Scalar) -> Vector:
        sizes = current().descending(vector(map(abs, entries(v))))
        tau = maximum(threshold(sizes, step * self.weight), number(0))
        return vector([minimum(maximum(value, -tau), tau) for value in entries(v)])

    def lift(self, system: System, x: Unknowns) -> Lifted:
        (t,) = system.unknowns(1)
        for j in x:
            system.require([(j, 1), (t, -1)], 0)
            system.require([(j, -1), (t, -1)], 0)
        return Lifted([(t, self.weight)])
