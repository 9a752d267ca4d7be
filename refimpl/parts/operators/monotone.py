"""Set-valued monotone operators: normal cones and subdifferentials."""

from refimpl.arithmetic import Matrix, Scalar, Vector
from refimpl.parts.functions.base import Function
from refimpl.parts.memo import remembered
from refimpl.parts.operators.base import Operator, ValuesOnly
from refimpl.parts.sets.base import Set
from refimpl.solvers.system import System, Unknowns


class NormalCone(Operator):
    """The normal cone of a set: at x, all g with ⟨g, y - x⟩ <= 0 for every y in the set.

    It is empty outside the set. Its resolvent is the projection, for every step.
    """

    single_valued = False

    def __init__(self, set: Set) -> None:
        self.set = set

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        return self.set.project(v)

    def add_to(self, system: System, x: Unknowns) -> None:
        self.set.constrain(system, x)


class Subdifferential(Operator):
    """∂f, for the function f. It has a single value, the gradient, if f is differentiable.

    Its resolvent is the prox of f.
    """

    def __init__(self, function: Function) -> None:
        self.function, self.single_valued = function, function.differentiable

    def __call__(self, x: Vector) -> Vector:
        return self.function.subgradient(x) if self.single_valued else super().__call__(x)

    def affine_form(self, n: int) -> tuple[Matrix, Vector] | None:
        return remembered(self, "form", n, lambda: self.function.gradient_form(n))

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        # A negative step arises for a gradient in `decoupling-pseudo`. It is no prox.
        return self.function.prox(v, step) if step > 0 else ValuesOnly(self).resolve(v, step)

    def add_to(self, system: System, x: Unknowns) -> None:
        self.function.add_subdifferential(system, x)
