"""How far a recorded entry may be from the true one. docs/tolerance.md gives the reasons.

The step carries a bound on each entry's rounding error. An entry conforms within SAFETY times its
own bound, plus twice its printing error. A program may use another formula, which rounds more: it
may lose half the digits of the numbers that made the entry, up to the largest bound in the vector.

A bound can be so large that it would hide a plain error, so `allowed` caps what conforms. And a
step is evidence only if its tolerance is small beside what the step does.
"""

import math
from dataclasses import dataclass

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, SAFETY, Array, underflow
from certify.errors import BadInput

SMALL = 1 / 4  # a tolerance is small beside a size if it is at most this share of it
CEILING = 1 / 1000  # of the run's size: no bound excuses a larger defect, unless noise does
NOISE = 32  # times √u and the run's size: how far rounding noise can carry a converged step
TIGHT = 64 * SAFETY  # times u and the run's size: agreement that needs no bound to excuse it
_FAR = 1_000
_LEAST = 2.0**-1000


def run_size(peak: Array, result: Array) -> Array:
    """The largest entry so far, except that a distant start or input does not count in full."""
    return np.minimum(peak, _FAR * np.maximum(result, 1))


@dataclass(frozen=True)
class Tolerance:
    """`unit` is the unit roundoff u of the program's arithmetic. `rtol` overrides the bound."""

    unit: float = DOUBLE
    rtol: float | None = None
    mixed: bool = False  # each entry may have the rounding error of the largest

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

    def bound(self, radius: Array, due: Array, printing: Array) -> Array:
        """From an entry's rounding bound, size and printing error."""
        bound = SAFETY * (self.scale * radius + self.unit * due) + 2 * printing
        bound += _LEAST * (0 < self.scale < 1)  # a scaled bound may have underflowed
        return np.where(np.isnan(bound), np.inf, bound)

    def of_vector(self, radius: Array, due: Array, printing: Array, peak: Array) -> Array:
        """The most that any entry may be off. The arguments are the largest in the vector."""
        bound = self.bound(radius, due, printing)
        if self.rtol is None:
            return bound
        # A result that is 0, or all noise, has no size of its own to be relative to.
        floor = np.minimum(np.where(due <= bound, np.inf, bound), self.rtol * peak)
        return np.fmax(self.rtol * np.minimum(due, 2 * peak), floor)

    def of_entries(self, bound: Array, operands: Array, coupled: bool) -> tuple[Array, Array]:
        """What conforms and what refutes, from each entry's bound and the numbers that made it.

        Where a matrix couples the entries, a factorisation or an FFT carries the largest one's
        error over to all. That never refutes. It conforms if it is also tiny in itself, since a
        problem's own scales may differ by more than the precision.
        """
        own = np.maximum(bound, math.sqrt(self.unit) * operands + underflow(self.unit))
        carried = 2 * SAFETY * self.unit * operands.max(axis=0) * (coupled or self.mixed)
        tiny = carried if self.mixed else np.minimum(carried, self.unit**0.75)
        return np.maximum(own, tiny), np.maximum(own, carried)

    def is_wide(self, tolerance: Array, size: Array) -> Array:
        """Whether a bound is of no use, in a run of this size."""
        if self.rtol is not None:
            return np.zeros(np.shape(tolerance), bool)
        return (tolerance > SMALL * size) & (size > 0) | np.isinf(tolerance)

    def allowed(self, tolerance: Array, wide: Array, printing: Array, size: Array) -> Array:
        """The largest defect that conforms. A larger one within the tolerance is undecided."""
        if self.rtol is not None:
            return tolerance.copy()
        noise = self.noise(printing, size)
        ceiling = np.where(size > 0, np.maximum(noise, CEILING * size), np.inf)
        return np.minimum(tolerance, np.where(wide, noise, ceiling))

    def noise(self, printing: Array, size: Array) -> Array:
        """What is allowed in place of a bound that is too wide.

        A formula rounds many times, and printing only once, so that counts for less.
        """
        loose = NOISE * np.sqrt(self.unit * size + printing / SAFETY**2) * np.sqrt(size)
        return np.minimum(loose, SMALL * size / 2)

    def tight(self, size: Array) -> Array:
        return TIGHT * self.unit * size
