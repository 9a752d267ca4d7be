"""The sorted l1 norm, of SLOPE."""

from typing import Any

from refimpl.arithmetic import Scalar, Vector, current, entries, maximum, number, vector
from refimpl.parts.functions.base import Function


class SortedL1(Function):
    """Σ weight_k · (the k-th largest |x_i|).

    weights: one for each entry, from the largest to the smallest. None is negative.

    Its prox sorts the |v_i| and subtracts step · weights. It replaces each run that then rises by
    its mean, cuts the result off at 0, and gives the entries back their places and signs (Bogdan,
    van den Berg, Sabatti, Su and Candès, "SLOPE: adaptive variable selection via convex
    optimization", 2015).

    >>> SortedL1([3, 1, 0]).prox(vector([-4, 1, 5]), 1)
    array([-2.5,  1. ,  2.5])
    """

    homogeneous = known_by_prox = True

    def __init__(self, weights: Any) -> None:
        self.weights = vector(weights)

    def __call__(self, x: Vector) -> Scalar:
        return self.weights @ vector(current().descending(current().lengths([x])))

    def subgradient(self, x: Vector) -> Vector:
        """Of equal entries, the first takes the largest weight."""
        return _unsorted(entries(self.weights), entries(x), _by_size(entries(x)))

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return current().proximal(self._by_pooling, v, step)

    def _by_pooling(self, v: Vector, step: Scalar) -> Vector:
        values, weights = entries(v), entries(self.weights)
        order = _by_size(values)
        sizes = _pooled([abs(values[i]) - step * w for i, w in zip(order, weights, strict=True)])
        return _unsorted([maximum(size, number(0)) for size in sizes], values, order)


def _by_size(values: list[Scalar]) -> list[int]:
    return sorted(range(len(values)), key=lambda i: -abs(values[i]))


def _unsorted(sizes: list[Scalar], values: list[Scalar], order: list[int]) -> Vector:
    placed = dict(zip(order, sizes, strict=True))
    return vector([current().sign(value) * placed[i] for i, value in enumerate(values)])


def _pooled(values: list[Scalar]) -> list[Scalar]:
    """The nearest sequence that never rises, by pooling adjacent violators."""
    pools: list[tuple[Scalar, int]] = []  # each one's mean and length
    for mean in values:
        count = 1
        while pools and pools[-1][0] < mean:
            earlier, length = pools.pop()
            count += length
            mean = mean + (earlier - mean) * length / count
        pools.append((mean, count))
    return [mean for mean, count in pools for _ in range(count)]
