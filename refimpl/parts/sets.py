"""Closed convex sets, each known by its projection and by its constraints."""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Any

from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    entries,
    is_infinite,
    maximum,
    norm,
    number,
    sq,
    surely_nonnegative,
    surely_zero,
    total,
    vector,
    zeros,
)
from refimpl.errors import EmptySetError
from refimpl.parts.memo import remembered
from refimpl.solvers.system import System, Unknowns, at_zero


class Set:
    """A subclass gives `violation` and `constrain`, and `project` if it has a closed form."""

    polyhedral = True

    def project(self, v: Vector) -> Vector:
        """The point of the set that is nearest v."""
        return current().nonexpansive(self.solve_projection, v)

    def violation(self, v: Vector) -> Scalar:
        """A number that is <= 0 exactly when v is in the set."""
        raise NotImplementedError

    def constrain(self, system: System, x: Unknowns) -> None:
        """Keep the unknowns x in the set, which adds its normal cone to their residuals."""
        raise NotImplementedError

    def contains(self, v: Vector) -> bool:
        return bool(self.violation(v) <= 0)

    def surely_contains(self, v: Vector) -> bool:
        return surely_nonnegative(-self.violation(v))

    def solve_projection(self, v: Vector, guess: Vector = None) -> Vector:
        """The projection, from its optimality conditions."""
        if self.surely_contains(v):
            return v
        n = len(v)
        system = remembered(self, "projection", n, lambda: self.projection_system(n))
        return system.solve(range(n), shift=-v, guess=v if guess is None else guess)

    def projection_system(self, n: int, straight: bool = False) -> System:
        system = System(straight)
        x = system.unknowns(n)
        system.add_scaled(x, x, 1)
        self.constrain(system, x)
        return system


class Whole(Set):
    """The whole space."""

    def project(self, v: Vector) -> Vector:
        return v

    def violation(self, v: Vector) -> Scalar:
        return number(0)

    def constrain(self, system: System, x: Unknowns) -> None:
        """There is nothing to require."""


class Box(Set):
    """lower <= x <= upper, entry by entry. A bound may be infinite."""

    def __init__(self, lower: Any, upper: Any) -> None:
        self.lower, self.upper = current().limits(lower), current().limits(upper)

    def project(self, v: Vector) -> Vector:
        return current().clip(v, self.lower, self.upper)

    def violation(self, v: Vector) -> Scalar:
        values = entries(v)
        gaps = [sign * (values[i] - bound) for i, sign, bound in self._faces]
        return maximum(*gaps) if gaps else number(0)

    def constrain(self, system: System, x: Unknowns) -> None:
        for i, sign, bound in self._faces:
            system.require([(x[i], sign)], sign * bound)

    @cached_property
    def _faces(self) -> list[tuple[int, int, Scalar]]:
        sides = ((-1, self.lower), (1, self.upper))
        faces = [(i, sign, bound) for sign, bounds in sides for i, bound in enumerate(bounds)]
        return [face for face in faces if not is_infinite(face[2])]


class Slab(Set):
    """lower <= ⟨normal, x⟩ <= upper. A bound may be infinite."""

    def __init__(self, normal: Any, lower: Any, upper: Any) -> None:
        self.normal = vector(normal)
        self.lower = None if is_infinite(lower) else number(lower)
        self.upper = None if is_infinite(upper) else number(upper)
        self.is_flat = lower is upper
        self._zero = number(0)

    @cached_property
    def _direction(self) -> Vector:
        """normal/‖normal‖², scaled first so that floats neither overflow nor underflow."""
        size = maximum(*(abs(value) for value in entries(self.normal)))
        if size == 0:
            if not self.contains(self.normal):
                raise EmptySetError("a zero normal with these bounds leaves no point")
            return self.normal
        return self.normal / size / sq(self.normal / size) / size

    def project(self, v: Vector) -> Vector:
        height, excess = self.normal @ v, self._zero
        if self.is_flat:
            return v - (height - self.upper) * self._direction
        larger = current().maximum
        if self.upper is not None:
            excess = larger(height - self.upper, self._zero)
        if self.lower is not None:
            excess = excess - larger(self.lower - height, self._zero)
        return v if surely_zero(excess) else v - excess * self._direction

    def violation(self, v: Vector) -> Scalar:
        height = self.normal @ v
        gaps = [sign * (height - bound) for sign, bound in self._faces]
        return maximum(*gaps) if gaps else self._zero

    def constrain(self, system: System, x: Unknowns) -> None:
        for sign, bound in self._faces[-1:] if self.is_flat else self._faces:
            terms = zip(x, entries(sign * self.normal), strict=True)
            system.require(terms, sign * bound, equal=self.is_flat)

    @property
    def _faces(self) -> list[tuple[int, Scalar]]:
        return [face for face in ((-1, self.lower), (1, self.upper)) if face[1] is not None]


class HalfSpace(Slab):
    """⟨normal, x⟩ <= offset."""

    def __init__(self, normal: Any, offset: Any) -> None:
        super().__init__(normal, -inf, offset)

    def project(self, v: Vector) -> Vector:
        if self.upper is None:
            return v
        return current().cut_off(v, self.normal, self.upper, self._direction)


class Hyperplane(Slab):
    """⟨normal, x⟩ = offset."""

    def __init__(self, normal: Any, offset: Any) -> None:
        super().__init__(normal, offset, offset)


class Polyhedron(Set):
    """matrix x <= rhs."""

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
    """matrix x = rhs. Rows may be dependent."""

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


class Simplex(Set):
    """x >= 0 and Σx = total."""

    def __init__(self, total: Any = 1) -> None:
        self.total = number(total)

    def project(self, v: Vector) -> Vector:
        return current().nonexpansive(self._shift_and_clip, v)

    def _shift_and_clip(self, v: Vector) -> Vector:
        # Measured from the largest entry, so that huge entries do not swallow the total.
        ordered = current().descending(v)
        shift = threshold([value - ordered[0] for value in ordered], self.total)
        image = vector([maximum(value - ordered[0] - shift, number(0)) for value in entries(v)])
        return current().from_afar(image, v, self.total)

    def violation(self, v: Vector) -> Scalar:
        return maximum(abs(total(entries(v)) - self.total), *entries(-v))

    def constrain(self, system: System, x: Unknowns) -> None:
        system.require([(j, 1) for j in x], self.total, equal=True)
        for j in x:
            system.require([(j, -1)], 0)


def threshold(descending: list[Scalar], mass: Scalar) -> Scalar:
    """The τ for which Σ max(value - τ, 0) = mass."""
    excess, candidates = -mass, []
    for count, value in enumerate(descending, start=1):
        excess = excess + value
        candidates.append(excess / count)
    return maximum(*candidates)


class L1Ball(Set):
    """Σ|x_i| <= radius."""

    def __init__(self, radius: Any) -> None:
        self.radius = number(radius)

    def project(self, v: Vector) -> Vector:
        return v if self.surely_contains(v) else current().nonexpansive(self._shrink, v)

    def _shrink(self, v: Vector) -> Vector:
        ordered = current().descending(vector([abs(value) for value in entries(v)]))
        top, zero = ordered[0], number(0)
        shift = maximum(threshold([value - top for value in ordered], self.radius), -top)
        image = vector(
            [maximum(a - top - shift, zero) - maximum(-a - top - shift, zero) for a in entries(v)]
        )
        return current().from_afar(image, v, self.radius)

    def violation(self, v: Vector) -> Scalar:
        return total(abs(value) for value in entries(v)) - self.radius

    def constrain(self, system: System, x: Unknowns) -> None:
        system.require([(j, 1) for j in absolute_values(system, x)], self.radius)


def absolute_values(system: System, x: Unknowns) -> list[int]:
    """New unknowns t with |x_i| <= t_i."""
    bounds = system.unknowns(len(x))
    for j, t in zip(x, bounds, strict=True):
        system.require([(j, 1), (t, -1)], 0)
        system.require([(j, -1), (t, -1)], 0)
    return bounds


class Ball(Set):
    """‖x - center‖ <= radius."""

    polyhedral = False

    def __init__(self, center: Any, radius: Any) -> None:
        self.center, self.radius = vector(center), number(radius)

    def project(self, v: Vector) -> Vector:
        if surely_zero(self.radius):
            return self.center + 0 * v
        if not current().rounds and self.surely_contains(v):  # this keeps a rational v rational
            return v
        distance = norm(v - self.center)
        if surely_nonnegative(self.radius - distance):
            return current().by_way_of(v, self.center)
        image = self.center + self.radius * ((v - self.center) / maximum(distance, self.radius))
        return current().from_afar(image, v, self.radius)

    def violation(self, v: Vector) -> Scalar:
        return sq(v - self.center) - self.radius * self.radius

    def constrain(self, system: System, x: Unknowns) -> None:
        if surely_zero(self.radius):
            for j, value in zip(x, entries(self.center), strict=True):
                system.require([(j, 1)], value, equal=True)
        else:
            system.require_curved(x, self.violation, lambda v: 2 * (v - self.center))


class SecondOrderCone(Set):
    """The last entry bounds the norm of the rest."""

    polyhedral = False

    def project(self, v: Vector) -> Vector:
        return current().nonexpansive(self._by_cases, v)

    def _by_cases(self, v: Vector) -> Vector:
        *rest, t = entries(v)
        size = norm(vector(rest)) if rest else number(0)
        # Floats compare the norm, whose square may overflow. Rationals compare the exact square.
        if size <= abs(t) if current().rounds else sum(a * a for a in rest) <= t * t:
            return v if t >= 0 else zeros(len(v))
        height = (size + t) / 2
        return vector([*(height * (value / size) for value in rest), height])

    def violation(self, v: Vector) -> Scalar:
        *rest, t = entries(v)
        return maximum(-t, sum(value * value for value in rest) - t * t)

    def constrain(self, system: System, x: Unknowns) -> None:
        *rest, t = x
        if len(rest) < 2:
            system.require([(j, 1) for j in absolute_values(system, rest)] + [(t, -1)], 0)
        else:
            system.require_curved(rest, norm, direction, [(t, -1)])
            system.mark_corner(at_zero(x), lambda normal: self.surely_contains(-normal))


def direction(v: Vector) -> Vector:
    """v/‖v‖, and 0 at 0."""
    size = norm(v)
    return 0 * v if size == 0 else v / size


class Intersection(Set):
    """The points common to all the sets."""

    def __init__(self, sets: Sequence[Set]) -> None:
        self.sets = tuple(sets)
        self.polyhedral = all(member.polyhedral for member in self.sets)

    def solve_projection(self, v: Vector, guess: Vector = None) -> Vector:
        for member in () if self.polyhedral else self.sets:
            nearest = member.project(v)
            if all(other is member or other.surely_contains(nearest) for other in self.sets):
                return nearest
        return super().solve_projection(v, guess)

    def violation(self, v: Vector) -> Scalar:
        return maximum(*(member.violation(v) for member in self.sets))

    def constrain(self, system: System, x: Unknowns) -> None:
        for member in self.sets:
            member.constrain(system, x)


class Product(Set):
    """Consecutive blocks of the given sizes lie in the sets."""

    def __init__(self, sets: Sequence[Set], sizes: Sequence[int]) -> None:
        self.sets, self.sizes = tuple(sets), tuple(sizes)
        self.polyhedral = all(member.polyhedral for member in self.sets)

    def project(self, v: Vector) -> Vector:
        blocks = zip(self.sets, current().split(v, self.sizes), strict=True)
        return current().join([member.project(block) for member, block in blocks])

    def violation(self, v: Vector) -> Scalar:
        blocks = zip(self.sets, current().split(v, self.sizes), strict=True)
        return maximum(*(member.violation(block) for member, block in blocks))

    def constrain(self, system: System, x: Unknowns) -> None:
        for member, block in zip(self.sets, chunks(x, self.sizes), strict=True):
            member.constrain(system, block)


def chunks(x: Unknowns, sizes: Sequence[int]) -> list[Unknowns]:
    starts = [sum(sizes[:i]) for i in range(len(sizes))]
    return [x[start : start + size] for start, size in zip(starts, sizes, strict=True)]
