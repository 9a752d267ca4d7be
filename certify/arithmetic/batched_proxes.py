"""What proxes need of the batched arithmetic: groups, spectra, searches and choices.

The last axis of each array runs over the rows of the batch, as in `batch_values`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from certify.arithmetic.batch_data import nearest
from certify.arithmetic.batch_paths import DOUBLE, MARGIN, SAFETY, Array, path
from certify.arithmetic.batch_values import Batch, BatchScalar, BatchVector, lifted
from certify.arithmetic.exact import Flint
from refimpl.arithmetic import Arithmetic, Map, Scalar, Shape, Vector, total
from refimpl.errors import STEP_FAILURES

SEARCH_BITS = 96  # enough to round a search's result to a double


def _varies(*values: Any) -> bool:
    return any(isinstance(value, Batch) for value in values)


def _in_full(value: Any) -> tuple[Array, Array]:
    """The midpoints and the radii, with a column for each row."""
    value = lifted(value)
    shape = (len(value), path().size) if isinstance(value, BatchVector) else (path().size,)
    return np.broadcast_to(value.mid, shape), np.broadcast_to(value.rad, shape)


def _live_rows(*arrays: Array) -> Iterator[int]:
    finite = [np.isfinite(np.atleast_2d(array)).all(axis=0) for array in arrays]
    return iter(np.flatnonzero(reduce(np.logical_and, finite, path().live)).tolist())


def _length(array: Array) -> Array:
    """The Euclidean length along the first axis, with no overflow on the way."""
    sizes = abs(array)
    # The plain formula is far quicker. It serves unless a square overflows or loses bits.
    if sizes.max(initial=0) < 1e150 and not ((sizes < 1e-150) & (sizes > 0)).any():
        return np.sqrt(np.einsum("i...,i...->...", sizes, sizes))
    return np.hypot.reduce(sizes, axis=0)


def _within(mid: Array, reach: Array) -> BatchVector:
    v = BatchVector(mid, np.broadcast_to(reach, mid.shape))
    v.reach = reach
    return v


class BatchedProxes(Arithmetic):
    base: Flint

    def take(self, v: Vector, places: Sequence[int]) -> Vector:
        if not _varies(v):
            return self.base.take(v, places)
        return BatchVector(v.mid[list(places)], 0.0 if v.is_point else v.radii[list(places)])

    def times(self, u: Vector, v: Vector) -> Vector:
        if not _varies(u, v):
            return self.base.times(u, v)
        (a, a_rad), (b, b_rad), this = _in_full(u), _in_full(v), path()
        mid = a * b
        rad = abs(a) * b_rad + (abs(b) + MARGIN * b_rad) * a_rad + this.unit * abs(mid)
        return BatchVector(mid, rad + this.tiny)

    def entry_sum(self, v: Vector) -> Scalar:
        if not _varies(v):
            return self.base.entry_sum(v)
        rounding = len(v) * path().unit * v.size.sum(axis=0)
        return BatchScalar(v.mid.sum(axis=0), v.radii.sum(axis=0) + rounding)

    def lengths(self, layers: Sequence[Vector]) -> Vector:
        if not _varies(*layers):
            return self.base.lengths(layers)
        mids, radii = zip(*map(_in_full, layers), strict=True)
        if len(layers) == 1:
            return BatchVector(abs(mids[0]), radii[0])
        mid, this = np.sqrt(total(layer * layer for layer in mids)), path()
        floor = np.sqrt(this.tiny)  # more than the squares lose by underflow
        if not 2.0**64 * floor < mid.max() < np.inf:
            mid, floor = _length(np.array(mids)), this.tiny
        rad = (len(layers) + 1) * this.unit * mid
        for term in (*radii, floor):  # their sum is no less than their length, and far cheaper
            rad += term
        return BatchVector(mid, rad, mid)

    def shrink_together(self, layers: Sequence[Vector], by: Scalar | Vector) -> list[Vector]:
        if not _varies(*layers, by):
            return self.base.shrink_together(layers, by)
        mids = [_in_full(layer)[0] for layer in layers]
        lengths = self.lengths([BatchVector(*_in_full(layer)) for layer in layers])
        rest = self.shrink(lengths, by)
        # The map is nonexpansive in the point and in `by`, and `rest` has the errors of both.
        share = rest.mid / np.where(lengths.mid > 0, lengths.mid, 1)
        rad = rest.radii + (len(layers) + 3) * path().unit * rest.mid
        return [BatchVector(share * mid, rad) for mid in mids]

    def proximal(self, prox: Callable[[Vector, Scalar], Vector], v: Vector, step: Scalar) -> Vector:
        """Each row exactly. A program's scan or sum may round once for each entry."""
        if not _varies(v, step):
            with self.base:
                return self.base.proximal(prox, v, step)
        (points, radii), (steps, step_radii), this = _in_full(v), _in_full(step), path()
        mid, rad = np.full((2, *points.shape), np.nan)
        for i in _live_rows(points, steps):
            with self.base as exact, suppress(*STEP_FAILURES):
                image = prox(exact.vector(points[:, i].tolist()), exact.number(steps[i]))
                mid[:, i], rad[:, i] = np.transpose([*map(nearest, exact.entries(image))])
        moved = _length(radii) + step_radii / steps * _length(points - mid)
        rounding = this.unit * (len(points) * abs(points).max(axis=0) + abs(mid))
        return BatchVector(mid, rad + moved + rounding + this.tiny)

    def pointwise(self, search: Callable[..., Any], *arguments: Scalar) -> list[Any]:
        """A row that finds fewer results than another repeats its last one."""
        if not _varies(*arguments):
            with self.base:
                return search(*arguments)
        mids, radii = map(np.array, zip(*map(_in_full, arguments), strict=True))
        radii = MARGIN * (radii + path().unit * abs(mids))
        found = {}
        for i in _live_rows(mids, radii):
            with Flint(SEARCH_BITS) as exact, suppress(*STEP_FAILURES):
                pairs = zip(
                    map(exact.number, mids[:, i]), map(exact.number, radii[:, i]), strict=True
                )
                results = search(*(exact.between(a - r, a + r) for a, r in pairs))
                found[i] = [[nearest(value) for value in result] for result in results]
        table = np.full((max(map(len, found.values()), default=1), 2, 2, path().size), np.nan)
        for i, rows in found.items():
            table[..., i] = rows + rows[-1:] * (len(table) - len(rows))
        return [
            tuple(BatchScalar(mid, rad + 2 * path().unit * abs(mid)) for mid, rad in result)
            for result in table
        ]

    def cheapest(self, points: Sequence[Scalar], costs: Sequence[Scalar]) -> Scalar:
        """Where two costs are within rounding of each other, a program may take either point."""
        if not _varies(*points, *costs):
            return self.base.cheapest(points, costs)
        mids, radii = map(np.array, zip(*map(_in_full, points), strict=True))
        prices, errors = map(np.array, zip(*map(_in_full, costs), strict=True))
        best = prices.argmin(axis=0), np.arange(path().size)
        rivals = prices - prices[best] <= SAFETY * (errors + errors[best])
        gaps = abs(mids - mids[best])
        apart = gaps > SAFETY * (radii + radii[best])
        mid, rad = mids[best], np.where(rivals & ~apart, gaps + radii, 0).max(axis=0)
        for other, other_rad, is_tied in zip(mids, radii, rivals & apart, strict=True):
            taken = path().answers(np.False_, is_tied)
            mid, rad = np.where(taken, other, mid), np.where(taken, other_rad, rad)
        return BatchScalar(mid, np.where(np.isfinite(prices + errors).all(axis=0), rad, np.nan))

    def spectrum(self, v: Vector, shape: Shape, symmetric: bool = False) -> Vector:
        if not _varies(v):
            with self.base:
                return self.base.spectrum(v, shape, symmetric)
        _, values, _, distance, _ = _nearby(v, shape, symmetric)
        return _within(values, distance)

    def spectral(self, change: Map, v: Vector, shape: Shape, symmetric: bool = False) -> Vector:
        if not _varies(v):
            with self.base:
                return self.base.spectral(change, v, shape, symmetric)
        left, values, right, distance, skew = _nearby(v, shape, symmetric)
        changed, radii = _in_full(change(BatchVector(values)))
        image = (left * changed.T[:, None, :]) @ right
        reach = distance + _length(radii) + skew * _length(changed)
        return _within(image.reshape(len(image), -1).T, reach)


def _nearby(v: BatchVector, shape: Shape, symmetric: bool) -> tuple[Array, ...]:
    """As `spectra.Nearby`, with the rows first in the factors. `skew` also covers the rounding of
    their product, and `distance` the backward error of a program's own decomposition.
    """
    mid, radii = _in_full(v)
    finite, this, k = np.isfinite(mid).all(axis=0), path(), min(shape)
    matrices = np.where(finite, mid, 0).T.reshape(-1, *shape)
    if symmetric:
        values, left = (part[..., ::-1] for part in np.linalg.eigh(matrices))
        right = left.mT
    else:
        left, values, right = np.linalg.svd(matrices, full_matrices=False)

    def frobenius(stack: Array) -> Array:
        return _length(stack.reshape(len(stack), -1).T)

    a, b = (
        frobenius(G - np.eye(k)) + k * max(shape) * DOUBLE
        for G in (left.mT @ left, right @ right.mT)
    )
    skew = a + b + a * b + (k + 2) * np.sqrt(k) * DOUBLE
    residual = frobenius(matrices - (left * values[:, None, :]) @ right)
    distance = residual + (skew + sum(shape) * this.unit) * _length(values.T) + _length(radii)
    return left, values.T, right, np.where(finite, distance + this.tiny, np.nan), skew
