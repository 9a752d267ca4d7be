"""Functions made from another: a multiple, a shift and the conjugate."""

from typing import Any

from refimpl.arithmetic import Matrix, Scalar, Vector, current, number, surely_zero, vector, zeros
from refimpl.parts.conditions import tied_copy
from refimpl.parts.functions.base import Function, Lifted
from refimpl.solvers.system import System, Unknowns


class Zero(Function):
    """The function 0."""

    differentiable = homogeneous = True

    def __call__(self, x: Vector) -> Scalar:
        return number(0)

    def subgradient(self, x: Vector) -> Vector:
        return zeros(len(x))

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return v

    def gradient_form(self, n: int) -> tuple[Matrix, Vector]:
        return 0 * current().identity(n), zeros(n)

    def lift(self, system: System, x: Unknowns) -> Lifted:
        return Lifted()


class Scaled(Function):
    """weight f(x).

    function: f.
    weight: a number that is not negative. At 0 the function is 0 everywhere.

    Its prox is that of f, with the step multiplied by the weight.

    >>> from refimpl.parts import Huber
    >>> Scaled(Huber(1), 3).prox(vector([2, 10]), 1)
    array([0.5, 7. ])
    """

    def __init__(self, function: Function, weight: Any) -> None:
        self.weight = number(weight)
        self.function = f = Zero() if surely_zero(self.weight) else function
        self.differentiable, self.always_convex = f.differentiable, f.always_convex
        self.homogeneous, self.known_by_prox = f.homogeneous, f.known_by_prox

    def __call__(self, x: Vector) -> Scalar:
        return self.weight * self.function(x)

    def subgradient(self, x: Vector) -> Vector:
        return self.weight * self.function.subgradient(x)

    def subgradient_at_tip(self, x: Vector) -> Vector:
        return self.weight * self.function.subgradient_at_tip(x)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return self.function.prox(v, step * self.weight)

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        form = self.function.gradient_form(n)
        return form and (self.weight * form[0], self.weight * form[1])

    def isotropic_form(self, n: int) -> tuple[Scalar, Vector] | None:
        form = self.function.isotropic_form(n)
        return form and (self.weight * form[0], self.weight * form[1])

    def conjugate(self, y: Vector) -> Scalar:
        if surely_zero(self.weight):
            return self.function.conjugate(y)
        return self.weight * self.function.conjugate(y / self.weight)

    def lift(self, system: System, x: Unknowns) -> Lifted:
        lifted = self.function.lift(system, x)
        terms = [(j, self.weight * a) for j, a in lifted.terms]
        return Lifted(terms, [Scaled(term, self.weight) for term in lifted.smooth])

    def add_curved_gradient(self, system: System, x: Unknowns) -> None:
        self.function.add_curved_gradient(system, tied_copy(system, x, weight=self.weight))


class Shifted(Function):
    """f(x - center).

    function: f.
    center: a vector.

    Its prox at v is center + the prox of f at v - center.

    >>> from refimpl.parts import L1Norm
    >>> Shifted(L1Norm(), [1, 1]).prox(vector([1.5, 4]), 1)
    array([1., 3.])
    """

    def __init__(self, function: Function, center: Any) -> None:
        self.function, self.center = function, vector(center)
        self.differentiable, self.always_convex = function.differentiable, function.always_convex
        self.known_by_prox = function.known_by_prox

    def __call__(self, x: Vector) -> Scalar:
        return self.function(x - self.center)

    def subgradient(self, x: Vector) -> Vector:
        return self.function.subgradient(x - self.center)

    def subgradient_at_tip(self, x: Vector) -> Vector:
        return self.function.subgradient_at_tip(x - self.center)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return self.center + self.function.prox(v - self.center, step)

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        form = self.function.gradient_form(n)
        return form and (form[0], form[1] - form[0] @ self.center)

    def isotropic_form(self, n: int) -> tuple[Scalar, Vector] | None:
        form = self.function.isotropic_form(n)
        return form and (form[0], form[1] - form[0] * self.center)

    def conjugate(self, y: Vector) -> Scalar:
        return self.function.conjugate(y) + self.center @ y

    def lift(self, system: System, x: Unknowns) -> Lifted:
        if self.differentiable or self.known_by_prox:
            return Lifted(smooth=[self])
        lifted = self.function.lift(system, tied_copy(system, x, self.center))
        return Lifted(lifted.terms, [Shifted(term, self.center) for term in lifted.smooth])

    def add_curved_gradient(self, system: System, x: Unknowns) -> None:
        self.function.add_subdifferential(system, tied_copy(system, x, self.center))


class Conjugate(Function):
    """f*(y), the supremum over x of ⟨x, y⟩ - f(x).

    function: f, which must be convex.

    Its prox comes from Moreau's identity: it is v - step · (the prox of f/step at v/step).
    The conjugate of a norm is the indicator of the dual ball, and that of an indicator is the
    set's support function.

    >>> from refimpl.parts import L1Norm
    >>> Conjugate(L1Norm(2)).prox(vector([1, -5]), 4)
    array([ 1., -2.])
    """

    known_by_prox = True

    def __init__(self, function: Function, differentiable: bool = False) -> None:
        """`differentiable` says that f is strongly convex, so that f* has a gradient."""
        self.function, self.differentiable = function, differentiable

    def __call__(self, y: Vector) -> Scalar:
        return self.function.conjugate(y)

    def subgradient(self, y: Vector) -> Vector:
        return self(y) * y if self.function.homogeneous else self.function.maximiser(y)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return v - step * self.function.prox(v / step, 1 / step)

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        if not (self.differentiable and (form := self.function.gradient_form(n))):
            return None
        inverse = current().solve(form[0], current().identity(n))
        return inverse, -(inverse @ form[1])

    def conjugate(self, x: Vector) -> Scalar:
        return self.function(x)

    def maximiser(self, x: Vector) -> Vector:
        return self.function.subgradient(x)

    def add_curved_gradient(self, system: System, y: Unknowns) -> None:
        """x is a subgradient of f* at y exactly when y is one of f at x."""
        x = system.unknowns(len(y))
        system.add_scaled(y, x, 1)
        system.add_scaled(x, y, -1)
        self.function.add_subdifferential(system, x)
