"""A sum of Euclidean norms: the group lasso, and isotropic total variation."""

from collections.abc import Sequence
from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, norm, number, vector
from refimpl.parts.functions.base import Function, Lifted
from refimpl.parts.functions.l1 import L1Norm
from refimpl.parts.functions.l2 import L2Norm
from refimpl.parts.weights import each, number_or_vector, weighted_sum
from refimpl.solvers.system import System, Unknowns


class GroupL2(Function):
    """Σ weight_g ‖x on the group g‖.

    groups: lists of indices, from 1 in a file and from 0 here. An entry in no group is free.
    stack: instead of `groups`, cut x into this many equal layers, and group entry i of each.
        With `stack = 2` and x a gradient from `differences`, it is isotropic total variation.
    weights: one number for all groups, or a list. None is negative. The default is 1.

    Its prox moves each group toward 0 by at most step · weight_g, which multiplies the group by
    max(1 - step · weight_g/‖v on g‖, 0). If groups overlap, the prox is found by Newton's method.

    >>> GroupL2([[0, 2], [1]], weights=[1, 2]).prox(vector([3, 1, 4]), 1).round(12)
    array([2.4, 0. , 3.2])
    """

    homogeneous = True

    def __init__(
        self,
        groups: Sequence[Sequence[int]] | None = None,
        stack: int | None = None,
        weights: Any = 1,
    ) -> None:
        if (groups is None) == (stack is None):
            raise TypeError("give either groups or stack")
        self.groups, self.stack, self.weights = groups or (), stack or 0, number_or_vector(weights)
        listed = [i for group in self.groups for i in group]
        self.overlapping = len(set(listed)) < len(listed)
        self.known_by_prox = not self.overlapping

    def norms(self, n: int) -> list[tuple[Sequence[int], L2Norm]]:
        """Each group, with the function that acts on it."""
        size = self.stack and n // self.stack
        groups = self.groups or [range(i, n, size) for i in range(size)]
        return list(zip(groups, map(L2Norm, each(self.weights, len(groups))), strict=True))

    def _layers(self, x: Vector) -> list[Vector]:
        return current().split(x, [len(x) // self.stack] * self.stack)

    def __call__(self, x: Vector) -> Scalar:
        if self.stack:
            return weighted_sum(self.weights, current().lengths(self._layers(x)))
        return weighted_sum(self.weights, vector([norm(current().take(x, g)) for g in self.groups]))

    def subgradient(self, x: Vector) -> Vector:
        slopes = [number(0)] * len(x)
        for group, term in self.norms(len(x)):
            for i, slope in zip(
                group, entries(term.subgradient(current().take(x, group))), strict=True
            ):
                slopes[i] = slopes[i] + slope
        return vector(slopes)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        arithmetic = current()
        if self.stack:
            return arithmetic.join(arithmetic.shrink_together(self._layers(v), step * self.weights))
        if self.overlapping:
            return super().prox(v, step)
        values = entries(v)
        for group, term in self.norms(len(v)):
            layers = [vector([values[i]]) for i in group]
            for i, layer in zip(
                group, arithmetic.shrink_together(layers, step * term.weight), strict=True
            ):
                (values[i],) = entries(layer)
        return vector(values)

    def shrinks_after(self, other: Function) -> bool:
        return not self.overlapping and isinstance(other, L1Norm)

    def add_curved_gradient(self, system: System, x: Unknowns) -> None:
        if not self.overlapping:
            return super().add_curved_gradient(system, x)
        for group, term in self.norms(len(x)):
            term.add_subdifferential(system, [x[i] for i in group])

    def lift(self, system: System, x: Unknowns) -> Lifted:
        norms = self.norms(len(x))
        if any(len(group) > 1 for group, _ in norms):
            return Lifted(smooth=[self])
        return Lifted([t for (i,), term in norms for t in term.lift(system, [x[i]]).terms])
