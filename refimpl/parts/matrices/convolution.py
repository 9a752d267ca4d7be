"""Convolution with a kernel."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Any

import numpy as np

from refimpl.parts.matrices.banded import Band, Banded


class Convolution(Banded):
    """The matrix of `scipy.signal.convolve(x, kernel, mode="same")`.

    kernel: a list of numbers for a signal, or a list of rows for an image.
    shape: the sizes of the axes of x, as [n] or [h, w].

    Entry i of the result is Σ kernel[k] x[i + c - k], where x is 0 beyond its edges. Along an axis
    on which the kernel has K entries, c = (K - 1) // 2, counting from 0.

    >>> Convolution([1, 2, 3], [4]).toarray() @ [1, 0, 0, 10]
    array([2, 3, 10, 20], dtype=object)
    """

    def __init__(self, kernel: Any, shape: Sequence[int]) -> None:
        self.kernel, self.grid = np.array(kernel, dtype=object), tuple(shape)
        self.shape = prod(self.grid), prod(self.grid)

    def bands(self) -> Iterator[Band]:
        places = np.arange(self.shape[1]).reshape(self.grid)
        for index, value in np.ndenumerate(self.kernel):
            shifts = [(size - 1) // 2 - k for size, k in zip(self.kernel.shape, index, strict=True)]
            rows, columns = (
                places[tuple(map(_overlap, self.grid, side))].ravel()
                for side in (shifts, [-shift for shift in shifts])
            )
            if value != 0:
                yield Band(value, rows, columns)


def _overlap(n: int, shift: int) -> slice:
    """The places i for which both i and i + shift are among the first n."""
    return slice(max(-shift, 0), max(n - max(shift, 0), 0))
