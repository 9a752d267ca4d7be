"""The base class of operators, and Python functions as operators."""

from collections.abc import Callable

import numpy as np

from refimpl.arithmetic import (
    Map,
    Matrix,
    Scalar,
    Vector,
    current,
    entries,
    surely_zero,
    vector,
    zeros,
)
from refimpl.errors import StepError
from refimpl.parts.functions.quadratic import resolvent_matrix
from refimpl.parts.memo import remembered
from refimpl.solvers.derivatives import DualVector, by_differences
from refimpl.solvers.system import System, Unknowns


class Operator:
    """A subclass gives its value, and overrides the rest where it has a closed form."""

    single_valued = True
    affine = False  # true only if the value is Mx + b on the whole space

    def __call__(self, x: Vector) -> Vector:
        raise StepError("a set-valued operator has no single value; use its resolvent")

    def affine_form(self, n: int) -> tuple[Matrix, Vector] | None:
        """(M, b) if the operator is x ↦ Mx + b."""
        return remembered(self, "form", n, lambda: self._probe(n)) if self.affine else None

    def _probe(self, n: int) -> tuple[Matrix, Vector]:
        arithmetic, offset = current(), self(zeros(n))
        units = arithmetic.rows(arithmetic.identity(n))
        columns = [entries(self(vector(unit)) - offset) for unit in units]
        return arithmetic.matrix(columns).T, offset

    def add_to(self, system: System, x: Unknowns) -> None:
        """Add the operator's value at x to the residuals of x."""
        if form := self.affine_form(len(x)):
            system.add_matrix(x, x, form[0])
            system.add_constant(x, form[1])
        else:
            system.add_map(x, x, self)

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        """The resolvent: the x with v ∈ x + step A(x)."""
        n = len(v)
        if form := self.affine_form(n):
            return resolvent_matrix(self, form[0], step) @ (v - step * form[1])

        def build() -> System:
            system = System()
            x = system.unknowns(n)
            system.add_scaled(x, x, 1 / step)
            self.add_to(system, x)
            return system

        system = remembered(self, f"system_{n}", step, build)
        guess = None if system.is_linear else self.newton_start(v)
        return system.solve(range(n), shift=-v / step, guess=guess)

    def newton_start(self, v: Vector) -> Vector:
        """Where the search for the resolvent at v begins."""
        return v

    def decouple(self, v: Vector, r: Scalar) -> Vector:
        """The x with x = Q((1 - r)x + rv), where Q is this operator."""
        if surely_zero(r - 1):
            return self(v)
        if form := self.affine_form(len(v)):
            return resolvent_matrix(self, form[0], r - 1) @ (r * (form[0] @ v) + form[1])
        system = System()
        x = system.unknowns(len(v))
        system.add_map(x, x, lambda u: u - self((1 - r) * u + r * v))
        return system.solve(x, guess=v)


class PythonFunction(Operator):
    """A Python function of a float vector. It gets a copy, so it may overwrite its argument."""

    def __init__(self, function: Map) -> None:
        self.function = function

    def __call__(self, x: Vector) -> Vector:
        if isinstance(x, DualVector):
            return by_differences(self, x)
        image = np.array(self.function(x.copy()), dtype=float)
        if image.shape != x.shape:
            raise StepError(f"a function maps shape {x.shape} to shape {image.shape}")
        return image


def as_operator(given: Operator | Map) -> Operator:
    return PythonFunction(given) if callable(given) and not isinstance(given, Operator) else given


class ValuesOnly(Operator):
    """An operator's values alone, without its closed forms."""

    def __init__(self, operator: Callable[[Vector], Vector]) -> None:
        self.operator = operator

    def __call__(self, x: Vector) -> Vector:
        return self.operator(x)
