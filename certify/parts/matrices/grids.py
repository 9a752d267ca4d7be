"""Differences and convolutions, which act on a signal, an image or a volume."""

from collections.abc import Mapping
from math import prod
from typing import Any, ClassVar

import numpy as np

from certify.parts import keys
from certify.parts.description import Description
from certify.parts.keys import Arguments, Key, Value
from refimpl.parts.matrices import convolution, differences
from refimpl.parts.matrices.banded import Banded

MAX_AXES = 4


def _read_shape(value: Value, n: int, _: Arguments) -> list[int]:
    shape = [size.whole(1, 10**9) for size in value.items()]
    if len(shape) > MAX_AXES:
        value.fail(f"it has more axes than the limit of {MAX_AXES}")
    if prod(shape) != n:
        value.fail(f"it makes {prod(shape):,} entries, but the problem's sizes need {n:,}")
    return shape


def _read_kernel(value: Value, n: int, arguments: Arguments) -> list[Any]:
    def nested(part: Value, axes: int) -> list[Any]:
        items = part.items()
        if any(isinstance(item.raw, list) != (axes > 1) for item in items):
            value.fail("it needs one level of brackets for each entry of `shape`")
        return [nested(item, axes - 1) if axes > 1 else item.number() for item in items]

    kernel = nested(value, len(arguments["shape"]))
    if np.array(kernel, dtype=object).ndim != len(arguments["shape"]):
        value.fail("its rows have different lengths; pad them with zeros")
    return kernel


SHAPE = Key(_read_shape, keys.INDICES, lambda random, n, _: [n])
KERNEL = Key(_read_kernel, {"type": "array"}, lambda random, *_: random.vector(3))


class MatrixDescription(Description):
    """n is the number of columns."""

    kind = "matrix"
    describes: ClassVar[type] = Banded

    @classmethod
    def dimension(cls, table: Mapping[str, Any]) -> int | None:
        shape = table.get("shape")
        is_valid = isinstance(shape, list) and all(type(n) is int and n > 0 for n in shape)
        return prod(table["shape"]) if is_valid else None

    @classmethod
    def rows(cls, shape: list[int]) -> int:
        return prod(shape)


class Differences(MatrixDescription):
    name = "differences"
    describes = differences.Differences
    keys = {"shape": SHAPE}

    @classmethod
    def rows(cls, shape: list[int]) -> int:
        return len(shape) * prod(shape)


class Convolution(MatrixDescription):
    name = "convolution"
    describes = convolution.Convolution
    keys = {"shape": SHAPE, "kernel": KERNEL}
