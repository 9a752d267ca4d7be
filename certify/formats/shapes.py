"""Which entries of a problem's state are images or matrices, and of what shape."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from certify.engine.problem import Problem

Shape = tuple[int, ...]


def state_shapes(problem: Problem) -> dict[str, Shape]:
    """By the shape in which the start is given, or else by a part that states one."""
    if problem.algorithm is None:
        return {}
    document = {key.lower(): table for key, table in problem.document.items()}
    stated, start = list(_stated(document.get("problem"))), document.get("start") or {}
    shapes = {}
    for name, size in zip(problem.algorithm.method.state, problem.sizes, strict=True):
        fitting = (s for s in (given_shape(start.get(name)), *stated) if math.prod(s) == size)
        if shape := next((s for s in fitting if sum(n > 1 for n in s) > 1), None):
            shapes[name] = shape
    return shapes


def shape_of(problem: Problem, name: str, size: int) -> Shape | None:
    """Of an entry of the state, or of a step's point. It may stack images, as a gradient does."""
    shapes = state_shapes(problem)
    for shape in [shapes[name]] if name in shapes else shapes.values():
        layers, rest = divmod(size, math.prod(shape))
        if not rest and layers <= len(shape):
            return shape if layers == 1 else (layers, *shape)
    return None


def place_of(problem: Problem, name: str, size: int, entry: int) -> tuple[list[int], str] | None:
    """An entry's indices in its matrix, from 1, and a sentence that gives them."""
    if (shape := shape_of(problem, name, size)) is None:
        return None
    place = [int(i) + 1 for i in np.unravel_index(entry, shape)]
    indices, sizes = ", ".join(map(str, place)), " by ".join(map(str, shape))
    return place, f"That is the entry ({indices}) of the {sizes} array {name}"


def given_shape(raw: Any) -> Shape:
    if isinstance(raw, dict) and isinstance(raw.get("shape"), list):
        return tuple(raw["shape"])
    return (len(raw), *given_shape(raw[0])) if isinstance(raw, list) and raw else ()


def _stated(raw: Any) -> Iterator[Shape]:
    if isinstance(raw, list) and raw and isinstance(raw[0], dict):
        for member in raw:
            yield from _stated(member)
    elif isinstance(raw, dict) and raw:
        shape = raw.get("shape") if "type" in raw else None
        if isinstance(shape, list) and all(type(n) is int for n in shape):
            yield tuple(shape)
        for member in raw.values():
            yield from _stated(member)
