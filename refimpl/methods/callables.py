"""Parts that are given as Python functions of float vectors, such as `prox_g=soft_threshold`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from refimpl.arithmetic import FLOAT64, Scalar, Vector, current, number
from refimpl.errors import StepError
from refimpl.methods.names import CALLS
from refimpl.parts.functions import Function
from refimpl.parts.operators import Operator, as_operator
from refimpl.parts.sets import Set

Pieces = Mapping[str, Callable[..., Any]]  # by their forms, as "prox_#"


class _Given:
    def __init__(self, name: str, pieces: Pieces) -> None:
        self.name, self.pieces = name, pieces

    def apply(self, form: str, v: Vector, *rest: Any, keeps_shape: bool = True) -> Any:
        """The function gets a copy of v, so it may overwrite it."""
        called = form.replace("#", self.name)
        if form not in self.pieces:
            raise TypeError(
                f"the method needs {called}; pass it, as in {called}=lambda v, ...: ..."
            )
        image = np.array(self.pieces[form](v.copy(), *rest), dtype=float)
        if keeps_shape and image.shape != v.shape:
            raise StepError(f"{called} maps shape {v.shape} to shape {image.shape}")
        return image


class GivenOperator(_Given, Operator):
    def __call__(self, x: Vector) -> Vector:
        return self.apply("#", x)

    def resolve(self, v: Vector, step: Scalar) -> Vector:
        return self.apply("J_#", v, step)


class GivenFunction(_Given, Function):
    def __call__(self, x: Vector) -> Scalar:
        return self.apply("#", x, keeps_shape=False).item()

    def subgradient(self, x: Vector) -> Vector:
        return self.apply("grad_#", x)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        if "prox_#" not in self.pieces and "prox_conj_#" in self.pieces:
            return v - step * self.conjugate_prox(v / step, 1 / step)
        return self.apply("prox_#", v, step)

    def conjugate_prox(self, v: Vector, step: Scalar) -> Vector:
        if "prox_conj_#" in self.pieces:
            return self.apply("prox_conj_#", v, step)
        return v - step * self.prox(v / step, 1 / step)

    def prox_through(self, v: Vector, step: Scalar, matrix: Any) -> Vector:
        return self.apply("prox_#", v, step, matrix, keeps_shape=False)


class GivenSet(_Given, Set):
    def project(self, v: Vector) -> Vector:
        return self.apply("P_#", v)

    def violation(self, v: Vector) -> Scalar:
        return FLOAT64.norm(v - self.project(v))


class GivenMatrix(_Given):
    def __matmul__(self, v: Vector) -> Vector:
        return self.apply("#", v, keeps_shape=False)

    @property
    def T(self) -> "GivenMatrix":
        return GivenMatrix(f"{self.name}t", {"#": self.pieces["#t"]} if "#t" in self.pieces else {})


_CLASSES = {"operator": GivenOperator, "function": GivenFunction, "matrix": GivenMatrix}


def take_part(name: str, kind: str, given: dict[str, Any]) -> Any:
    """Remove from `given` a part, or the functions that stand for it."""
    forms = [form.partition("(")[0] for form in CALLS[kind]]
    keys = {form: form.replace("#", name) for form in forms if form != "#"}
    pieces = {form: given.pop(key) for form, key in keys.items() if key in given}
    if name not in given and not pieces:
        others = " or ".join(keys.values())
        raise TypeError(f"the {kind} {name} is missing; give {name}, or a function as {others}")
    whole = given.pop(name, None)
    if kind == "matrix" and not pieces and (hasattr(whole, "shape") or not callable(whole)):
        is_operator = hasattr(whole, "matvec") and current() is FLOAT64
        if np.isscalar(whole):
            return ScaledIdentity(number(whole))
        return (
            whole
            if is_operator or isinstance(whole, _Given | ScaledIdentity)
            else current().matrix(whole)
        )
    if isinstance(whole, Operator | Function | Set) and not pieces:
        return whole
    if kind == "operator" and not pieces:
        return as_operator(whole)
    if kind == "function":  # an object of another library, such as PyProximal
        own = {"prox_#": getattr(whole, "prox", None), "grad_#": getattr(whole, "grad", None)}
        pieces = {form: found for form, found in own.items() if found} | pieces
    if callable(whole):
        pieces.setdefault(forms[0], whole)
    return _CLASSES.get(kind, GivenSet)(name, pieces) if pieces else whole


class ScaledIdentity:
    """A number as a matrix."""

    def __init__(self, factor: Scalar) -> None:
        self.factor, self.T = factor, self

    def __matmul__(self, v: Vector) -> Vector:
        return self.factor * v
