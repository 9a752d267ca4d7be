"""The discrete gradient."""

from collections.abc import Iterator, Sequence
from math import prod

import numpy as np

from refimpl.parts.matrices.banded import Band, Banded


class Differences(Banded):
    """Forward differences along each axis in turn, stacked, with 0 at an axis's last place.

    shape: the sizes of the axes, as [n] for a signal or [h, w] for an image stored by rows.

    For an image the matrix is 2hw by hw. The first hw entries of the result are
    x[i + 1, j] - x[i, j], and the others x[i, j + 1] - x[i, j]. So `l1` of it is the anisotropic
    total variation, and `group-l2` with `stack = 2` the isotropic one.

    >>> Differences([3]).toarray() @ [1, 4, 9]
    array([3, 5, 0], dtype=object)
    """

    def __init__(self, shape: Sequence[int]) -> None:
        self.grid = tuple(shape)
        self.shape = len(self.grid) * prod(self.grid), prod(self.grid)

    def bands(self) -> Iterator[Band]:
        places = np.arange(self.shape[1]).reshape(self.grid)
        for axis in range(places.ndim):
            here, ahead = (np.delete(places, end, axis).ravel() for end in (-1, 0))
            yield Band(-1, axis * places.size + here, here)
            yield Band(1, axis * places.size + here, ahead)
