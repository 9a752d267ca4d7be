"""What a formula's calls do with each kind of part: J_A, prox_f, P_C, Kt and the others."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from refimpl.arithmetic import (
    Matrix,
    Scalar,
    Vector,
    current,
    maximum,
    number,
    sq,
    sqrt,
    surely_positive,
    surely_zero,
    vector,
)
from refimpl.driver import positive
from refimpl.errors import DomainError, SubproblemError
from refimpl.formulas.infinities import INFINITY
from refimpl.methods.callables import GivenFunction, GivenMatrix, ScaledIdentity
from refimpl.parts.functions import Function
from refimpl.parts.memo import remembered
from refimpl.parts.samples import SampledFunction
from refimpl.solvers.system import System

MAX_TESTED_QUADRATIC = 120  # unknowns; larger data stay doubles, and have no exact entries


def calls_of(kinds: Mapping[str, str], parts: Mapping[str, Any]) -> dict[str, Callable[..., Any]]:
    """The `calls` of a Scope, for these parts of these kinds."""
    calls: dict[str, Callable[..., Any]] = {}
    matrices = [name for name, kind in kinds.items() if kind == "matrix"]
    for name, kind in kinds.items():
        part = parts[name]
        if kind == "operator":
            calls |= {name: part, f"J_{name}": partial(_resolvent, name, part)}
        elif kind == "function":
            calls[name] = partial(extended_value, part)
            calls[f"grad_{name}"] = partial(_ask, part, "subgradient")
            calls[f"prox_{name}"] = partial(_prox, name, part)
            calls[f"prox_conj_{name}"] = partial(_conjugate_prox, name, part)
            for matrix in matrices:
                calls[f"prox_{name} {matrix}"] = ProxThrough(name, part, parts[matrix])
        elif kind == "matrix":
            calls |= {name: partial(_product, part), f"{name}t": partial(_transposed, part)}
        else:
            calls[f"P_{name}"] = partial(_ask, part, "project")
            calls[f"in {name}"] = partial(_ask, part, "contains")
            calls |= _weighted_by(part) if getattr(part, "is_weighted", False) else {}
    return calls


def _weighted_by(L: Any) -> dict[str, Callable[..., Any]]:
    """A scenario tree's probabilities weight every inner product."""

    def onto_halfspace(v: Vector, a: Vector, b: Scalar) -> Vector:
        excess = maximum(L.inner(a, v) - b, number(0))
        return v if surely_zero(excess) else v - excess / L.sq(a) * a

    def length(v: Vector) -> Scalar:
        return sqrt(maximum(L.sq(v), number(0)))

    return {"sq": L.sq, "dot": L.inner, "norm": length, "P_halfspace": onto_halfspace}


def extended_value(function: Function, v: Vector) -> Scalar:
    """f(v), which is +∞ off the domain of f."""
    try:
        return function(v)
    except DomainError:
        return INFINITY


def _ask(part: Any, method: str, v: Vector) -> Any:
    return getattr(part, method)(v)


def _product(matrix: Matrix, v: Vector) -> Vector:
    return matrix @ v


def _transposed(matrix: Matrix, v: Vector) -> Vector:
    return matrix.T @ v


def _resolvent(name: str, operator: Any, v: Vector, t: Scalar) -> Vector:
    return operator.resolve(v, positive(f"the step of J_{name}", t))


def _prox(name: str, function: Function, v: Vector, t: Scalar) -> Vector:
    _require_minimiser(name, function, len(v), positive(f"the step of prox_{name}", t))
    return function.prox(v, t)


def _require_minimiser(name: str, function: Function, n: int, t: Scalar, K: Any = None) -> None:
    """A quadratic's prox solves for a stationary point, which is a saddle if t is too long."""
    if getattr(function, "always_convex", True) or n > MAX_TESTED_QUADRATIC:
        return
    if not (form := remembered(function, "form", n, lambda: function.gradient_form(n))):
        return

    def least_curved() -> Vector:
        guess = [[float(current().rational(a)) for a in row] for row in current().rows(form[0])]
        return vector(np.linalg.eigh(guess)[1][:, 0].tolist())

    d = remembered(function, "least curved", n, least_curved)
    if surely_positive(-sq(d if K is None else K @ d) - t * (d @ (form[0] @ d))):
        raise SubproblemError(
            f"prox_{name} has no minimiser: {name} is too concave for this step size"
        )


def _conjugate_prox(name: str, function: Function, v: Vector, t: Scalar) -> Vector:
    """By Moreau's identity, unless the function has a way of its own."""
    positive(f"the step of prox_conj_{name}", t)
    if own := getattr(function, "conjugate_prox", None):
        return own(v, t)
    return v - t * function.prox(v / t, 1 / t)


class ProxThrough:
    """prox_f(v, t, K): the minimiser of f(x) + ‖Kx − v‖²/2t."""

    def __init__(self, name: str, function: Function, matrix: Matrix) -> None:
        self.name, self.function, self.matrix = name, function, matrix

    def __call__(self, v: Vector, t: Scalar) -> Vector:
        positive(f"the step of prox_{self.name}", t)
        pulled = self.matrix.T @ v
        if (scale := self.scale) is not None:
            return _prox(self.name, self.function, pulled / scale, t / scale)
        if isinstance(self.function, GivenFunction | SampledFunction):
            return self.function.prox_through(v, t, self.matrix)
        n = len(pulled)
        if form := remembered(self, "form", n, lambda: self.function.gradient_form(n)):
            _require_minimiser(self.name, self.function, n, t, self.matrix)
            inverse = remembered(self, "inverse", t, lambda: self._inverse(t * form[0]))
            return inverse @ (pulled - t * form[1])
        system = remembered(self, "system", t, lambda: self._system(n, t))
        return system.solve(range(n), shift=-pulled / t, guess=pulled)

    @cached_property
    def scale(self) -> Scalar | None:
        """c, if KᵀK = cI for a c > 0. The minimiser is then an ordinary prox."""
        if isinstance(self.matrix, ScaledIdentity):
            return self.matrix.factor**2 or None
        if not hasattr(self.matrix, "shape") or hasattr(self.matrix, "matvec"):
            return None
        rows = current().nonzeros(self._gram)
        c = rows[0].get(0, 0)
        gaps = (a - c * (i == j) for i, row in enumerate(rows) for j, a in ({i: 0} | row).items())
        return c if surely_positive(c) and all(map(surely_zero, gaps)) else None

    @cached_property
    def _gram(self) -> Matrix:
        if isinstance(self.matrix, GivenMatrix | ScaledIdentity) or hasattr(self.matrix, "matvec"):
            name = f"prox_{self.name}"
            raise TypeError(
                f"{name}(v, t, K) needs K's entries; or give {name}=lambda v, t, K: ..."
            )
        return self.matrix.T @ self.matrix

    def _inverse(self, curvature: Matrix) -> Matrix:
        return current().inverse(curvature + self._gram)

    def _system(self, n: int, t: Scalar) -> System:
        system = System()
        x = system.unknowns(n)
        system.add_matrix(x, x, self._gram / t)
        self.function.add_subdifferential(system, x)
        return system
