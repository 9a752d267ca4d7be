"""Exact rationals wherever the data allow, and enclosures once a root or a function enters.

This file holds what does not depend on the library underneath.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, Self, cast

from certify.arithmetic import spectra
from certify.arithmetic.enclosure import Enclosure, choosing, either, unsure
from certify.arithmetic.guesses import refined_solution
from certify.arithmetic.krawczyk import prove_root
from certify.arithmetic.rationals import Rational, as_fraction, binary_exponent, height
from refimpl.arithmetic import Arithmetic, Map, Matrix, Rows, Scalar, Shape, Vector, current, sq
from refimpl.errors import DomainError, LimitError, Undecided
from refimpl.solvers.pivoting import Basis

MAX_NUMBER_BITS = 4_000_000
MAX_ROOT = 1_000
INTERIOR_FROM = 600  # unknowns; with fewer, pivoting is done before scipy is imported

_EXACT_VALUES = {"exp": (0, 1), "log": (1, 0), "cos": (0, 1)}  # the others take 0 to 0


class Rigorous(Arithmetic):
    """Every scalar is a Rational or an Enclosure of the true value, of `bits` precision."""

    rounds = False

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.epsilon = self.number(Fraction(1, 2 ** (bits - 8)))

    def with_bits(self, bits: int) -> Self:
        return type(self)(bits)

    # What a library supplies

    def bounds(self, value: Scalar) -> tuple[Rational, Rational]:
        """Exact ends of an interval that holds the value."""
        raise NotImplementedError

    def between(self, low: Rational, high: Rational) -> Scalar:
        """A scalar that holds the whole interval."""
        raise Undecided("the result is not rational")

    def enclose(self, value: Scalar) -> Enclosure:
        """The value as an Enclosure, even if it is exact."""
        raise NotImplementedError

    def function(self, name: str, value: Scalar) -> Enclosure:
        """An elementary function, inside its domain."""
        raise NotImplementedError

    def integer_power(self, value: Enclosure, exponent: int) -> Enclosure:
        raise NotImplementedError

    def exact_root(self, value: Rational, index: int) -> Rational | None:
        """The positive rational whose index-th power is the value, if there is one."""
        raise NotImplementedError

    # Scalars

    def is_exact(self, value: Scalar) -> bool:
        return not isinstance(value, Enclosure)

    def fraction(self, value: Rational) -> Fraction:
        return as_fraction(value)

    def rational(self, value: Scalar) -> Rational:
        low, high = self.bounds(value)
        return low if low == high else (low + high) / 2

    def magnitude(self, value: Scalar) -> Rational:
        """An upper bound for |value|."""
        low, high = self.bounds(value)
        return max(-low, high)

    def signs(self, value: Scalar) -> tuple[int, int]:
        if isinstance(value, Enclosure):
            return value.signs()
        sign = 1 if value > 0 else -1 if value < 0 else 0
        return sign, sign

    def hull(self, a: Scalar, b: Scalar) -> Scalar:
        ends = (*self.bounds(a), *self.bounds(b))
        return self.between(min(ends), max(ends))

    def maximum(self, a: Scalar, b: Scalar) -> Scalar:
        if not isinstance(a, Enclosure) and not isinstance(b, Enclosure):
            return a if a >= b else b
        low, high = self.signs(a - b)
        if low >= 0 or high <= 0:
            return a if low >= 0 else b
        return self.between(*map(max, self.bounds(a), self.bounds(b)))

    def on_grid(self, value: Scalar, exponent: int) -> Rational:
        """The multiple of 2^exponent that is nearest the value's middle."""
        unit = self.number(2) ** exponent
        scaled = self.rational(value) / unit
        return (2 * scaled.numerator + scaled.denominator) // (2 * scaled.denominator) * unit

    def settle(self, value: Scalar) -> Rational:
        middle = self.rational(value)
        if height(middle) <= self.bits:
            return middle
        return self.on_grid(middle, binary_exponent(middle) - self.bits)

    def ends(self, value: Scalar) -> tuple[Rational, Rational]:
        low, high = self.bounds(value)
        if max(height(low), height(high)) <= 2 * self.bits:
            return low, high
        return self._rounded_down(low), -self._rounded_down(-high)

    def _rounded_down(self, value: Rational) -> Rational:
        unit = self.number(2) ** (binary_exponent(value) - self.bits)
        scaled = value / unit
        return scaled.numerator // scaled.denominator * unit

    def cheapest(self, points: Sequence[Scalar], costs: Sequence[Scalar]) -> Scalar:
        ceiling = min(self.bounds(cost)[1] for cost in costs)
        rivals = [
            (p, c) for p, c in zip(points, costs, strict=True) if self.bounds(c)[0] <= ceiling
        ]
        is_tie = all(self.is_exact(cost) for _, cost in rivals)
        chosen = rivals[0][0]
        for point, _ in rivals[1:]:
            low, high = self.signs(point - chosen)
            if low <= 0 <= high:  # they may be one point
                chosen = self.hull(chosen, point)
            elif either() if is_tie else unsure():
                chosen = point
        return chosen

    def elementary(self, name: str, value: Scalar) -> Scalar:
        low, high = self.signs(value)
        if name in ("sqrt", "log") and low < (least := int(name == "log")):
            if high < least:
                raise DomainError(f"{name} of a number that is not positive")
            raise Undecided(f"the argument of {name} may be outside its domain")
        if self.is_exact(value):
            value = self.number(value)
            if name == "sqrt" and (root := self.exact_root(value, 2)) is not None:
                return root
            argument, result = _EXACT_VALUES.get(name, (0, 0))
            if value == argument:
                return self.number(result)
        return self.function(name, value)

    def root_of_square(self, value: Scalar) -> Scalar:
        """The square root of a value that is not negative, though its enclosure may be."""
        if self.signs(value)[0] > 0 or self.is_exact(value):
            return self.elementary("sqrt", value)
        top = self.elementary("sqrt", max(self.bounds(value)[1], self.number(0)))
        return self.between(self.number(0), self.bounds(top)[1])

    def norm(self, v: Vector) -> Scalar:
        return self.root_of_square(v @ v)

    def power(self, base: Scalar, exponent: Scalar) -> Scalar:
        base, exponent = self.number(base), self.number(exponent)
        if self.is_exact(exponent) and exponent.denominator == 1:
            return self._whole_power(base, int(exponent.numerator))
        low, high = self.signs(base)
        if low == 0 and self.signs(exponent)[0] > 0:
            top = self.bounds(base)[1]
            return top if high == 0 else self.hull(0 * top, self.power(top, exponent))
        if self.is_exact(exponent) and (high < 0 or low == high == 0):
            raise DomainError("a fractional power of a number that is not positive")
        if low <= 0:
            raise Undecided("the base of a fractional power may not be positive")
        if self.is_exact(base) and self.is_exact(exponent) and exponent.denominator <= MAX_ROOT:
            root = self.exact_root(base, int(exponent.denominator))
            if root is not None:
                return self._whole_power(root, int(exponent.numerator))
        return self.elementary("exp", exponent * self.elementary("log", base))

    def _whole_power(self, base: Scalar, exponent: int) -> Scalar:
        if exponent < 0:
            return 1 / self._whole_power(base, -exponent)
        if exponent == 0:
            return self.number(1)
        if self.is_exact(base):
            if height(base) == 1:
                return base ** (2 - exponent % 2)
            if (height(base) - 1) * exponent > MAX_NUMBER_BITS:
                raise LimitError(f"a power is longer than the limit of {MAX_NUMBER_BITS:,} bits")
            return base**exponent
        if exponent > MAX_NUMBER_BITS:
            raise LimitError(f"an exponent is above the limit of {MAX_NUMBER_BITS:,}")
        low, high = self.signs(base)
        if low == high:
            return self.integer_power(base, exponent)
        ends = [self.integer_power(self.enclose(end), exponent) for end in self.bounds(base)]
        if exponent % 2:
            return self.hull(*ends)
        return self.between(self.number(0), max(map(self.magnitude, ends)))

    # Vectors

    def is_exact_vector(self, v: Vector) -> bool:
        return all(map(self.is_exact, self.entries(v)))

    def is_short(self, v: Vector, bits: int) -> bool:
        """Whether the vector is exact, with no numerator or denominator longer than this."""
        exact = self.is_exact_vector(v)
        return exact and all(height(value) <= bits for value in self.entries(v))

    def middle(self, v: Vector) -> Vector:
        return self.vector([self.rational(value) for value in self.entries(v)])

    def size(self, v: Vector) -> Rational:
        """An upper bound for the largest entry's size."""
        return max(map(self.magnitude, self.entries(v)))

    def round_vector(self, v: Vector, exponent: int) -> Vector:
        return self.vector([self.on_grid(value, exponent) for value in self.entries(v)])

    def descending(self, v: Vector) -> list[Scalar]:
        """The k-th largest entry lies between the k-th largest of the lower and upper ends."""
        if self.is_exact_vector(v):
            return super().descending(v)
        lows, highs = zip(*map(self.bounds, self.entries(v)), strict=True)
        return list(map(self.between, sorted(lows, reverse=True), sorted(highs, reverse=True)))

    def nonexpansive(self, operator: Map, v: Vector) -> Vector:
        if self.is_exact_vector(v):
            return operator(v)
        middle = self.middle(v)
        return self.widened(operator(middle), self.length_bound(v - middle))

    def proximal(self, prox: Callable[[Vector, Scalar], Vector], v: Vector, step: Scalar) -> Vector:
        if self.is_exact(step):
            return super().proximal(prox, v, step)
        near = self.rational(step)

        def at_point(point: Vector) -> Vector:
            # By the resolvent identity, ‖J_t v - J_s v‖ <= |1 - t/s| ‖v - J_s v‖.
            image = prox(point, near)
            change = self.magnitude(1 - step / near)
            return self.widened(image, change * self.length_bound(point - image))

        return self.nonexpansive(at_point, v)

    def length_bound(self, v: Vector) -> Rational:
        """An upper bound for ‖v‖."""
        sizes = self.vector([self.magnitude(value) for value in self.entries(v)])
        return self.magnitude(self.elementary("sqrt", sq(sizes)))

    def widened(self, v: Vector, reach: Rational) -> Vector:
        """An enclosure of every point within this distance of v."""
        return v + self.vector([self.between(-reach, reach)] * len(v)) if reach else v

    def spectrum(self, v: Vector, shape: Shape, symmetric: bool = False) -> Vector:
        return spectra.spectrum(self, v, shape, symmetric)

    def spectral(self, change: Map, v: Vector, shape: Shape, symmetric: bool = False) -> Vector:
        return self.nonexpansive(lambda u: spectra.mapped(self, change, u, shape, symmetric), v)

    def solve_roughly(self, matrix: Matrix, v: Vector) -> Vector:
        return refined_solution(matrix, v)

    def likely_basis(self, rows: Rows, q: Vector, signed: Sequence[bool]) -> Basis | None:
        if len(rows) < INTERIOR_FROM:
            return None
        from certify.arithmetic.interior import likely_basis

        with suppress(OverflowError):
            return likely_basis(rows, q, signed)
        return None

    def confirm(self, system: Any, z: list[Scalar], basis: Any) -> list[Scalar]:
        with choosing(None):  # a box that straddles a branch proves nothing on either side
            return prove_root(self, system, z, basis)


def rigorous() -> Rigorous:
    """The arithmetic in scope, which must be a rigorous one."""
    return cast(Rigorous, current())
