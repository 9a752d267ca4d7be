"""The sets with one normal: slabs, half-spaces and hyperplanes."""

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
    number,
    sq,
    surely_zero,
    vector,
)
from refimpl.errors import EmptySetError
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns


class Slab(Set):
    """lower <= ⟨normal, x⟩ <= upper. A bound may be infinite.

    The projection moves a point outside along the normal, to the nearer face.
    """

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
    """⟨normal, x⟩ <= offset.

    The projection is v - max(⟨normal, v⟩ - offset, 0) normal/‖normal‖².
    """

    def __init__(self, normal: Any, offset: Any) -> None:
        super().__init__(normal, -inf, offset)

    def project(self, v: Vector) -> Vector:
        if self.upper is None:
            return v
        return current().cut_off(v, self.normal, self.upper, self._direction)


class Hyperplane(Slab):
    """⟨normal, x⟩ = offset.

    The projection is v - (⟨normal, v⟩ - offset) normal/‖normal‖².
    """

    def __init__(self, normal: Any, offset: Any) -> None:
        super().__init__(normal, offset, offset)
