"""The batched filter: one more arithmetic under the same steps and claims.

The parts keep their exact data. Whatever does not depend on the row is left to FLINT.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from certify.arithmetic import batch_functions
from certify.arithmetic.batch_balls import BallVector, rounded
from certify.arithmetic.batch_data import LazyInverse
from certify.arithmetic.batch_paths import MARGIN, SAFETY, Array, Unbatchable, path
from certify.arithmetic.batch_systems import Conditions, Inverse, gathered, stacked
from certify.arithmetic.batch_values import Batch, BatchScalar, BatchVector, Stack, larger, lifted
from certify.arithmetic.batched_proxes import BatchedProxes
from certify.arithmetic.deferred import deferred_vector
from certify.arithmetic.exact import ExactLimits, Flint, LongLimits
from certify.arithmetic.stored import Numbers
from refimpl.arithmetic import Map, Matrix, Scalar, Vector, current, is_infinite
from refimpl.errors import Undecided
from refimpl.parts.memo import remembered
from refimpl.parts.operators import Projection, Prox
from refimpl.parts.sets import Box, Slab

MAX_WHOLE_POWER = 1 << 12
_FLOOR = 2.0**64  # times the allowance for underflow: a larger square has not lost digits to it


class Indices(int):
    """The indices k of many steps. As an int it is the first, which serves a periodic control."""

    each: Array

    def __new__(cls, each: Array) -> Indices:
        indices = super().__new__(cls, int(each[0]))
        indices.each = each
        return indices

    def __add__(self, ahead: int) -> Indices:
        return Indices(self.each + ahead)

    __radd__ = __add__

    def __sub__(self, behind: int) -> Indices:
        return Indices(self.each - behind)

    # A test such as k < 5, for a claim that holds from step 5 on, parts the rows.

    def __lt__(self, other: int) -> bool:
        return path().follow(self.each < other, np.False_)

    def __le__(self, other: int) -> bool:
        return path().follow(self.each <= other, np.False_)

    def __gt__(self, other: int) -> bool:
        return not self <= other

    def __ge__(self, other: int) -> bool:
        return not self < other


def _varies(*values: Any) -> bool:
    return any(isinstance(value, Batch) for value in values)


class Batched(BatchedProxes):
    """Use it inside `sweep`, with FLINT's arithmetic in scope around both.

    With `rounds` it takes steps as a program does: they apply their own guards against rounding
    noise, and an inverse errs as a solve does. With `splitting`, each row takes its own shortcuts;
    otherwise a shortcut is taken only if all rows can take it. With `entrywise`, a string of
    projections also keeps a bound for each entry, which costs more, but serves unequal scales.
    """

    def __init__(
        self, base: Flint, rounds: bool = False, splitting: bool = False, entrywise: bool = False
    ) -> None:
        self.entrywise = entrywise
        self.base, self.rounds, self.splitting, self.epsilon = base, rounds, splitting, base.epsilon

    def __getattr__(self, name: str) -> Any:
        return getattr(self.base, name)

    # Scalars

    def number(self, value: Any) -> Scalar:
        if isinstance(value, Indices) and len(value.each) > 1:
            return BatchScalar(value.each.astype(float))
        if isinstance(value, Batch):
            return value
        return self.base.number(int(value) if isinstance(value, Indices) else value)

    def rational(self, value: Scalar) -> Any:
        if _varies(value):
            raise Unbatchable("it needs one number for all rows")
        return self.base.rational(value)

    def settle(self, value: Scalar) -> Scalar:
        return self.base.settle(self.rational(value))

    def is_exact(self, value: Scalar) -> bool:
        return not _varies(value) and self.base.is_exact(value)

    def bounds(self, value: Scalar) -> tuple[Any, Any]:
        """Of all rows together."""
        if not _varies(value):
            return self.base.bounds(value)
        low, high = ends(value)
        if not np.isfinite([low, high]).all():
            raise Undecided("an enclosure is unbounded")
        return self.base.number(np.min(low)), self.base.number(np.max(high))

    def signs(self, value: Scalar) -> tuple[int, int]:
        if not _varies(value):
            return self.base.signs(value)
        this, mid, tied = path(), value.mid, value.tied
        differentiating = current() is not self
        if self.splitting or differentiating:
            if differentiating and not this.searching:
                tied = tied | (mid == 0)  # at a kink, either one-sided slope will do
            if this.follow(mid > 0, tied):
                return 1, 1
            return (-1, -1) if this.follow(mid < 0, tied) else (0, 0)
        this.skipped_shortcut |= tied | (mid == 0)
        if (tied & this.live).any():
            return -1, 1
        signs = np.broadcast_to(np.sign(mid), this.size)[this.live]
        return int(signs.min()), int(signs.max())

    def may_round_to_zero(self, value: Scalar) -> bool:
        return _varies(value) and path().follow(np.False_, value.tied)

    def sign(self, value: Scalar) -> Scalar:
        if not _varies(value):
            return self.base.sign(value)
        this, tied = path(), value.tied | (value.mid == 0)
        positive = this.answers(value.mid > 0, tied)
        negative = this.answers(value.mid < 0, tied & ~positive) & ~positive
        return BatchScalar(1.0 * positive - negative)

    def maximum(self, a: Scalar, b: Scalar) -> Scalar:
        return larger(lifted(a), lifted(b)) if _varies(a, b) else self.base.maximum(a, b)

    def hull(self, a: Scalar, b: Scalar) -> Scalar:
        if _varies(a, b):
            raise Unbatchable("a derivative may jump here")
        return self.base.hull(a, b)

    def root_of_square(self, value: Scalar) -> Scalar:
        if not _varies(value):
            return self.base.root_of_square(value)
        mid = np.sqrt(np.maximum(value.mid, 0))
        rad = np.fmin(value.rad / mid, np.sqrt(value.rad)) + path().unit * mid
        return BatchScalar(mid, rad, mid)

    def elementary(self, name: str, value: Scalar) -> Scalar:
        if not _varies(value):
            return self.base.elementary(name, value)
        this = path()
        if name == "sqrt":
            this.estimated |= np.logical_not(value.mid >= MARGIN * value.rad)
            return self.root_of_square(value)
        if name in ("exp", "log", "tanh"):
            mid, error = getattr(batch_functions, name)(value.mid), batch_functions.ERROR / MARGIN
        else:
            this.estimated[:] = True  # no library promises a bound for these
            mid, error = getattr(np, "arctan" if name == "atan" else name)(value.mid), 0.0
        slope = 1.0
        if name == "exp":
            slope = batch_functions.exp(value.mid + 2 * MARGIN * value.rad) + this.tiny
        elif name == "log":
            slope = 1 / np.maximum(value.mid - SAFETY * value.rad, 0)
        rad = slope * value.rad + max(2 * this.unit, error) * abs(mid) + this.tiny
        this.estimated |= ~np.isfinite(rad)
        return BatchScalar(mid, rad)

    def power(self, base: Scalar, exponent: Scalar) -> Scalar:
        if not _varies(base, exponent):
            return self.base.power(base, exponent)
        whole = self.is_exact(exponent) and exponent.denominator == 1
        if whole and abs(exponent) <= MAX_WHOLE_POWER:
            result = self.number(1)
            for bit in f"{abs(int(exponent.numerator)):b}":
                result = result * result * (base if bit == "1" else 1)
            return 1 / result if exponent < 0 else result
        this, b, p = path(), lifted(base), lifted(exponent)
        if np.all((b.mid > SAFETY * b.rad) | ~this.live):
            return self.elementary("exp", widened(p * self.elementary("log", b)))
        this.estimated[:] = True
        mid = np.power(np.where(b.tied, b.size, b.mid), p.mid)
        relative = p.size * b.rad / b.size + abs(np.log(b.size)) * p.rad + 2 * this.unit
        near_zero = (b.size <= SAFETY * b.rad) & (p.mid > 0)
        rad = np.where(near_zero, np.power(b.size + b.rad, p.mid), abs(mid) * relative)
        return BatchScalar(mid, rad + this.tiny)

    # Vectors

    def vector(self, values: Iterable[Any]) -> Vector:
        if isinstance(values, BatchVector):
            return values
        if hasattr(values, "entries") or not _varies(*(values := list(values))):
            return self.base.vector(values)
        return BatchVector(*gathered(list(values), path().size))

    def entries(self, v: Vector) -> list[Scalar]:
        if not _varies(v):
            return self.base.entries(v)
        radii = [0.0] * len(v) if v.is_point else v.radii
        return [BatchScalar(mid, rad) for mid, rad in zip(v.mid, radii, strict=True)]

    def split(self, v: Vector, sizes: Sequence[int]) -> list[Vector]:
        if not _varies(v):
            return self.base.split(v, sizes)
        cuts = np.cumsum(sizes[:-1], dtype=int)
        if isinstance(v, BallVector):
            return [BallVector(block, v.reach) for block in np.split(v.mid, cuts)]
        return list(map(BatchVector, np.split(v.mid, cuts), np.split(v.radii, cuts)))

    def join(self, blocks: Iterable[Vector]) -> Vector:
        if not _varies(*(blocks := list(blocks))):
            return self.base.join(blocks)
        pieces = [widened(block) for block in blocks]
        mid = np.vstack([v.mid for v in pieces])
        if all(isinstance(v, BallVector) for v in pieces):
            return BallVector(mid, np.sqrt(sum(v.reach**2 for v in pieces) + path().tiny))
        return BatchVector(mid, np.vstack([v.radii for v in pieces]))

    def limits(self, values: Iterable[Any]) -> Any:
        values = self.entries(values) if hasattr(values, "entries") else values
        return super().limits(values)

    def clip(self, v: Vector, lower: Any, upper: Any) -> Vector:
        if not _varies(v) and not any(map(_vary, (lower, upper))):
            return self.base.clip(v, lower, upper)
        return -larger(-larger(lifted(v), _limits(lower)), -_limits(upper))

    def outside_box(self, v: Vector, lower: Any, upper: Any) -> Scalar:
        if not (_varies(v) and all(isinstance(side, LongLimits) for side in (lower, upper))):
            return super().outside_box(v, lower, upper)
        point = BatchVector(v.mid, v.rad)
        gaps = [_limits(lower) - point, point - _limits(upper)]
        mid = np.maximum(*(gap.mid.max(axis=0) for gap in gaps))
        # As in `larger`. An infinite bound's gap is no rival.
        radii = (np.where(g.mid == -np.inf, 0, g.rad + (g.mid - mid) / SAFETY) for g in gaps)
        rad = np.maximum(*(each.max(axis=0) for each in radii))
        return BatchScalar(np.where(mid == -np.inf, 0, mid), rad)

    def shrink(self, v: Vector, by: Scalar) -> Vector:
        if not _varies(v, by):
            return self.base.shrink(v, by)
        v = widened(v)
        excess = BatchVector(v.size, v.rad) - by
        size = np.maximum(excess.mid, 0)
        # As in `larger`: an entry that is surely shrunk to 0 has no error.
        rad = np.maximum(excess.rad + (excess.mid - size) / SAFETY, 0)
        return BatchVector(np.copysign(size, v.mid), rad, size)

    def cut_off(self, v: Vector, normal: Vector, offset: Scalar, direction: Vector) -> Vector:
        if isinstance(v, BallVector):
            direction = rounded(lifted(direction))
        return super().cut_off(v, normal, offset, direction)

    def as_if_via(self, v: Vector, point: Vector) -> Vector:
        if not _varies(v):
            return v
        return BatchVector(v.mid, v.rad + path().unit * (v.size + 2 * lifted(point).size))

    def as_if_shifted(self, image: Vector, v: Vector, size: Scalar) -> Vector:
        """That subtraction may cancel half of the digits, and no more."""
        if not (self.rounds and _varies(image)):
            return image
        unit = path().unit
        error = np.minimum(unit * v.size.max(axis=0), unit**0.5 * lifted(size).size)
        if isinstance(image, BallVector):
            return image.farther(error)
        return BatchVector(image.mid, image.radii + error)

    def descending(self, v: Vector) -> list[Scalar]:
        if not _varies(v):
            return self.base.descending(v)
        rad = v.radii.max(axis=0)  # no order statistic moves farther than the entries do
        return [BatchScalar(mid, rad) for mid in np.sort(v.mid, axis=0)[::-1]]

    def norm(self, v: Vector) -> Scalar:
        if not _varies(v):
            return self.base.norm(v)
        middle = BatchVector(v.mid)
        square = middle @ middle
        length = self.root_of_square(square)
        if not ((square.mid > _FLOOR * path().tiny) & (square.mid < np.inf)).all():
            length = _scaled_length(v.mid)
        return length if v.is_point else BatchScalar(length.mid, length.rad + v.error_length())

    def nonexpansive(self, operator: Map, v: Vector) -> Vector:
        if not _varies(v) or v.is_point:
            return operator(v)
        return _moved(operator(BatchVector(v.mid)), v)

    def relaxed(self, operator: Map, v: Vector, alpha: Scalar) -> tuple[Vector, Vector]:
        """A relaxed firm map is nonexpansive, so that errors along a string only add up."""
        firm = isinstance(operator, Projection) or (
            isinstance(operator, Prox) and operator.function.always_convex
        )
        if not (firm and _varies(v) and self._is_relaxation(alpha)):
            return super().relaxed(operator, v, alpha)
        image, end = self._relaxed_in_length(operator, v, alpha)
        has_no_branch = isinstance(getattr(operator, "set", None), Box | Slab)
        if not (self.entrywise and has_no_branch):
            return image, end
        own = super().relaxed(operator, BatchVector(v.mid, v.rad if v.is_point else v.radii), alpha)
        return _sharper(own[0], image), _sharper(own[1], end)

    def _relaxed_in_length(self, operator: Any, v: Vector, alpha: Scalar) -> tuple[Vector, Vector]:
        flat = isinstance(getattr(operator, "set", None), Slab)
        middle = BallVector(v.mid, like=rounded(v)) if flat else BatchVector(v.mid)
        image = lifted(operator(middle))
        unrelaxed = self.is_exact(alpha) and alpha == 1
        if image is middle and v.is_point:
            return v, v
        if image is middle:  # the true v may still be outside, and move in any coordinate
            image = _moved(middle, v)
            return image, image if unrelaxed else _moved(middle, v)
        if unrelaxed:
            # The formula's sum is exact for α = 1, but a program that follows it still rounds.
            rounding = path().unit * rounded(middle).length
            end = rounded(widened(image)).farther(v.error_length() + rounding)
            return end, end
        return _moved(image, v), _moved(middle + alpha * (image - middle), v)

    def _is_relaxation(self, alpha: Scalar) -> bool:
        low, high = self.bounds(alpha)
        return bool(low >= 0 and high <= 2)

    # Matrices and subproblems

    def matrix(self, rows: Any) -> Matrix:
        if isinstance(rows, list) and any(_varies(*row) for row in rows):
            return stacked([dict(enumerate(row)) for row in rows])
        return self.base.matrix(rows)

    def rows(self, matrix: Matrix) -> list[list[Scalar]]:
        if not isinstance(matrix, Stack):
            return self.base.rows(matrix)
        pairs = zip(np.moveaxis(matrix.mid, 0, 2), np.moveaxis(matrix.rad, 0, 2), strict=True)
        return [list(map(BatchScalar, mids, radii)) for mids, radii in pairs]

    def nonzeros(self, matrix: Matrix) -> Any:
        return super().nonzeros(matrix) if isinstance(matrix, Stack) else self.base.nonzeros(matrix)

    def identity(self, n: int) -> Matrix:
        return self.base.identity(n)

    def inverse(self, matrix: Matrix) -> Matrix:
        if isinstance(matrix, Stack):
            return Inverse(matrix)
        return self._inverted(matrix, self.base.inverse)

    def right_inverse(self, matrix: Matrix) -> Matrix:
        return self._inverted(matrix, self.base.right_inverse)

    def _inverted(self, matrix: Matrix, invert: Callable[[Matrix], Matrix]) -> Matrix:
        # A step only multiplies by an inverse. A claim may hand it on to the exact theory.
        return LazyInverse(matrix, invert) if self.rounds else invert(matrix)

    def independent_rows(self, matrix: Matrix) -> list[int]:
        return self.base.independent_rows(matrix)

    def solve_system(self, system: Any, q: list[Scalar], start: list[Scalar]) -> list[Scalar]:
        linear, nonlinear = system.terms
        if nonlinear or _varies(*q) or any(_varies(*row.values()) for row in linear):
            return Conditions(system, q).solve(start)
        with self.base:
            return system.solve_for(q, start)


def _scaled_length(mid: Array) -> BatchScalar:
    """The norm, where its square would overflow. Where it underflows, a program may lose it."""
    this, exponent = path(), np.frexp(abs(mid).max(axis=0))[1]
    length = np.ldexp(np.sqrt(np.square(np.ldexp(mid, -exponent)).sum(axis=0)), exponent)
    lost = np.where(length > 0, np.fmin(this.tiny / length, np.sqrt(this.tiny)), 0)
    return BatchScalar(length, (len(mid) + 2) * this.unit * length + lost, length)


def _vary(limits: Sequence[Any]) -> bool:
    return not isinstance(limits, ExactLimits | LongLimits) and _varies(*limits)


def _limits(values: Sequence[Any]) -> BatchVector:
    if isinstance(values, LongLimits):
        if isinstance(values.given, Numbers) and not values.is_uniform:
            return lifted(deferred_vector(values.given))
        return _limits([values[0]] if values.is_uniform else values.exact)
    if isinstance(values, ExactLimits):  # a box's own, which come again with each batch
        return remembered(values, "batched", path().unit, lambda: _limits(list(values)))
    bounds = [BatchScalar(float(value)) if is_infinite(value) else value for value in values]
    return BatchVector(*gathered(bounds, path().size if _varies(*values) else 1))


def _moved(image: Vector, v: BatchVector) -> BatchVector:
    """A nonexpansive map's value at v, from its value at v's midpoint."""
    image = widened(image)
    if v.is_point:
        return image
    reach = v.error_length()
    if isinstance(image, BallVector):
        return image.farther(reach)
    moved = BatchVector(image.mid, image.rad + reach)
    moved.reach = image.error_length() + reach
    return moved


def _sharper(a: Vector, b: Vector) -> BatchVector:
    """The better of two enclosures of one vector, entry by entry."""
    a, b = widened(a), widened(b)
    apart = BatchVector(a.mid, abs(a.mid - b.mid))
    both = BatchVector(a.mid, np.fmin(a.radii, b.radii + apart.rad))
    both.reach = b.error_length() + apart.error_length()
    return both


def widened(value: Any) -> Any:
    """A scalar or a vector, with an entry for each row even if it is the same for all."""
    value = lifted(value)
    shape = (len(value), path().size) if isinstance(value, BatchVector) else (path().size,)
    if np.shape(value.mid) == shape:
        return value
    if isinstance(value, BallVector):
        return BallVector(np.broadcast_to(value.mid, shape), value.reach)
    return type(value)(np.broadcast_to(value.mid, shape), np.broadcast_to(value.rad, shape))


def ends(value: Batch) -> tuple[Array, Array]:
    """Doubles between which the true values lie."""
    reach = MARGIN * value.rad
    return tuple(
        np.where(reach == 0, value.mid, np.nextafter(value.mid + sign * reach, sign * np.inf))
        for sign in (-1, 1)
    )
