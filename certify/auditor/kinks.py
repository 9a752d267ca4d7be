"""At a kink a program may take any subgradient. Search for the one that explains its step."""

from collections.abc import Callable, Sequence

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, Array
from certify.arithmetic.batch_values import BatchVector

STARTS = 3  # corners from which to search, after the centre


def corners(candidates: Sequence[BatchVector]) -> list[BatchVector]:
    """The subgradients of one row that differ by more than rounding."""
    kept: list[BatchVector] = []
    for g in candidates:
        finite = np.isfinite([g.mid, g.radii]).all()
        if finite and all((abs(g.mid - h.mid) > 4 * (g.rad + h.rad)).any() for h in kept):
            kept.append(g)
    return kept


def blend(subgradients: Sequence[BatchVector], weights: Array) -> BatchVector:
    """An enclosure of the mean with these weights, which need not add up to 1."""
    shares = weights / weights.sum()
    mids, radii = (
        np.hstack([g.mid for g in subgradients]),
        np.hstack([g.radii for g in subgradients]),
    )
    rounding = 2 * (len(shares) + 1) * DOUBLE * abs(mids)
    return BatchVector((mids @ shares)[:, None], ((radii + rounding) @ shares)[:, None])


def best_blend(
    subgradients: Sequence[BatchVector], miss: Callable[[BatchVector], Array]
) -> BatchVector:
    """The subgradient with which the step comes nearest. `miss` is in units of the state's size."""
    from scipy.optimize import least_squares

    def residuals(weights: Array) -> Array:
        misses = np.nan_to_num(miss(blend(subgradients, weights)), nan=1e6).clip(-1e6, 1e6)
        return np.append(misses, weights.sum() - 1)

    count, fits = len(subgradients), []
    for start in (np.ones(count), *(0.1 / count + np.eye(count))[:STARTS]):
        limits = dict.fromkeys(("xtol", "ftol"), 4 * DOUBLE) | {"gtol": None, "max_nfev": 40}
        fits.append(
            least_squares(residuals, start / start.sum(), bounds=(0, 1), method="dogbox", **limits)
        )
        if fits[-1].cost < (16 * DOUBLE) ** 2:
            break
    return blend(subgradients, min(fits, key=lambda fit: fit.cost).x)
