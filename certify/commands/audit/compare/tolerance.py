"""From a bound on the rounding error to what a step is allowed. docs/tolerance.md gives reasons."""

import math
from dataclasses import dataclass

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, SAFETY, Array
from certify.errors import BadInput

TOO_WIDE = 1 / 4  # of the run's size
NOISE = 32  # times √u and the run's size: how far rounding noise can carry a step of Haugazeau's
CEILING = 1 / 1000  # of the run's size: no bound excuses a larger defect, unless noise does
TIGHT = 64 * SAFETY  # times u and the run's size: agreement that needs no bound to excuse it
_FAR = 1_000
_LEAST = 2.0**-1000


def trusted_size(peak: Array, own: Array) -> Array:
    """The run's size, but that a far start does not excuse the errors of a step of size `own`."""
    return np.minimum(peak, _FAR * np.maximum(own, 1))


@dataclass(frozen=True)
class Tolerance:
    """`unit` is the unit roundoff of the program's arithmetic. `rtol` overrides the bound."""

    unit: float = DOUBLE
    rtol: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", float(self.unit))
        rtol = self.rtol
        is_number = isinstance(rtol, int | float | np.floating) and not isinstance(rtol, bool)
        if rtol is not None and not (is_number and 0 <= rtol < math.inf):
            raise BadInput(
                f"rtol must be a finite number that is not negative, as 1e-6, not {rtol}"
            )

    @property
    def scale(self) -> float:
        """Bounds are computed for float64 at the finest, and scaled down for a finer trace."""
        return min(1.0, self.unit / DOUBLE)

    @property
    def catches_nothing(self) -> bool:
        return self.rtol is not None and self.rtol >= 2 * TOO_WIDE

    def of(self, radius: Array, due: Array, printing: Array, peak: Array) -> Array:
        """For a vector whose largest radius and entry are these, in a run of size `peak`."""
        bound = SAFETY * (self.scale * radius + self.unit * due) + 2 * printing
        bound += _LEAST * (0 < self.scale < 1)  # a scaled bound may have underflowed
        bound = np.where(np.isnan(bound), np.inf, bound)
        if self.rtol is None:
            return bound
        # A result that is all noise has no size of its own to be relative to.
        return np.fmax(self.rtol * np.minimum(due, 2 * peak), np.minimum(bound, self.rtol * peak))

    def is_wide(self, tolerance: Array, peak: Array) -> Array:
        if self.rtol is not None:
            return np.zeros(np.shape(tolerance), bool)
        return (tolerance > TOO_WIDE * peak) & (peak > 0) | np.isinf(tolerance)

    def allowed(self, tolerance: Array, wide: Array, printing: Array, size: Array) -> Array:
        """The largest defect that conforms. A larger one within the tolerance is undecided."""
        if self.rtol is not None:
            return tolerance
        noise = self.noise(printing, size)
        ceiling = np.where(size > 0, np.maximum(noise, CEILING * size), np.inf)
        return np.where(wide, noise, np.minimum(tolerance, ceiling))

    def noise(self, printing: Array, size: Array) -> Array:
        """What is allowed in place of a bound that is too wide.

        A formula rounds many times, and printing only once, so that counts for less.
        """
        loose = NOISE * np.sqrt(self.unit * size + printing / SAFETY**2) * np.sqrt(size)
        return np.minimum(loose, TOO_WIDE * size / 2)

    def tight(self, size: Array) -> Array:
        return TIGHT * self.unit * size
