"""The function under audit: how it is called, and what may come back."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from certify.engine.problem import InK, Problem, recipes
from certify.errors import BadInput
from refimpl.driver import State

_NAMES_OF_K = ("k", "n", "i", "iteration", "args")


class Call(NamedTuple):
    k: int
    state: State
    result: State | None
    error: Exception | None
    overwrote: bool
    is_single: bool = False  # whether the result is float32

    @property
    def is_finite(self) -> bool:
        return self.result is not None and all(np.isfinite(v).all() for v in self.result)


@dataclass(frozen=True)
class Subject:
    """It is given each entry of the state in turn: a vector as an array, a number as a scalar."""

    function: Callable[..., Any]
    names: tuple[str, ...]
    numbers: tuple[str, ...]
    takes_k: bool
    precision: str
    shape: tuple[int, ...] = (-1,)  # of the first vector, and of any other of its length

    def __call__(self, k: int, state: State) -> Call:
        arrays = [v.astype(self.precision) for v in state]
        given = [
            v[0]
            if name in self.numbers
            else v.reshape(self.shape if len(v) == len(state[0]) else -1)
            for name, v in zip(self.names, arrays, strict=True)
        ]
        try:
            returned = self.function(*[k] * self.takes_k, *given)
        except Exception as error:  # whatever the user's code raises is a finding
            return Call(k, state, None, error, False)
        overwrote = any(not np.array_equal(a, b) for a, b in zip(arrays, state, strict=True))
        vectors = self._vectors(returned, state)
        is_single = any(v.dtype == np.float32 for v in vectors)
        return Call(k, state, tuple(v.astype(float) for v in vectors), None, overwrote, is_single)

    def _vectors(self, returned: Any, state: State) -> list[np.ndarray]:
        try:
            if hasattr(returned, f"{self.names[0]}_next"):
                members = [getattr(returned, f"{name}_next") for name in self.names]
            elif isinstance(returned, Mapping):
                members = [returned.get(f"{name}_next", returned.get(name)) for name in self.names]
            else:
                members = [returned] if len(state) == 1 else list(returned)
            vectors = [np.reshape(a, v.shape) for a, v in zip(members, state, strict=True)]
            if all(v.dtype.kind in "iuf" for v in vectors):
                return vectors
        except (AttributeError, KeyError, TypeError, ValueError):
            pass
        due = " and ".join(
            f"the number {name}" if name in self.numbers else f"{name} of {len(v)} floats"
            for name, v in zip(self.names, state, strict=True)
        )
        raise BadInput(f"the function must return the new {due}, but gave {repr(returned)[:80]}")


def takes_k(function: Callable[..., Any], problem: Problem, method: Any) -> bool:
    """By the number of its arguments; if that may be either, by the name of the first."""
    if problem.algorithm is None:
        return False
    count, varies = len(method.state), _depends_on_k(problem, method)
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function may have none
        return varies
    found = _accepts(signature, count + 1)
    if found and _accepts(signature, count):
        found = next(iter(signature.parameters)) in set(_NAMES_OF_K) - set(method.state)
    if not found and (varies or not _accepts(signature, count)):
        why = "this problem's steps depend on k, so " if varies else ""
        names = ", ".join(method.state)
        forms = f"(k, {names})" if varies else f"({names}) or (k, {names})"
        raise BadInput(f"{problem.name}: {why}the function must take {forms}")
    return found


def _depends_on_k(problem: Problem, method: Any) -> bool:
    lines = method.definition.step if hasattr(method, "definition") else ()
    has_schedule = any(isinstance(a, InK) for a in problem.recipe.arguments.values())
    return method.period > 1 or has_schedule or any("k" in a.formula.variables for a in lines)


def _accepts(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def matrix_shape(problem: Problem) -> tuple[int, ...] | None:
    """The shape in which some part sees the first vector, as a nuclear norm does."""
    for recipe in recipes(problem.recipe):
        shape = recipe.arguments.get("shape") or [recipe.arguments.get("size", 0)] * 2
        if len(shape) > 1 and np.prod(shape) == problem.sizes[0]:
            return tuple(shape)
    return None
