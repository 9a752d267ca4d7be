"""Two steps divide noise by noise once they have converged, so that no rounding bound is of use.

Their geometry still tells how far a correct program can move.
"""

import math
from typing import Any

import numpy as np

from certify.arithmetic.batch_paths import DOUBLE, SAFETY, Array, underflow
from certify.arithmetic.batch_values import Batch
from certify.commands.audit.compare.defects import Sizes, largest_entry
from certify.commands.audit.read.columns import Chunk
from certify.commands.audit.step.branches import Branch, anchor
from refimpl.haugazeau import Outer
from refimpl.kyfan import Linesearch
from refimpl.parts import Variational


def haugazeau_noise(method: Any, chunk: Chunk, branch: Branch, sizes: Sizes, unit: float) -> Array:
    """How far x⁺ may move while the angle between the cuts is rounding noise. 0 for other methods.

    At the angle θ it moves by min(θ‖x₀ - x‖, ‖x - z‖/θ), and θ errs by u‖x‖/‖x - z‖.
    """
    if not isinstance(method, Outer) or not chunk.results:
        return 0.0
    x = chunk.before[0].values[branch.rows]
    lever = np.hypot.reduce(x - anchor(method), axis=1)
    cut = math.sqrt(x.shape[1]) * _distance_to("z", chunk, branch)
    unit = unit + sizes.printing[-1, branch.rows] / sizes.run[-1, branch.rows] / SAFETY
    return 2 * np.minimum(np.sqrt(lever) * np.sqrt(cut), np.cbrt(unit) * lever)


def linesearch_reach(method: Any, chunk: Chunk, branches: list[Branch], unit: float) -> Array:
    """How far x⁺ can be from x, with room to spare. nan for other methods.

    With f(z, x) = ⟨g, x - z⟩ the linesearch moves x by at most 2‖x - y‖, whatever g is.
    """
    reach = np.full(len(chunk), np.nan)
    if not (isinstance(method, Linesearch) and isinstance(method.f, Variational)):
        return reach
    (x,), unit = chunk.before, max(unit, DOUBLE)
    for branch in branches:
        reach[branch.rows] = np.fmax(reach[branch.rows], _distance_to("y", chunk, branch))
    rounding = unit * x.sizes + x.largest_spread() + chunk.found["x_next"].largest_spread()
    reach += SAFETY * rounding + math.sqrt(underflow(unit))
    return SAFETY * math.sqrt(x.values.shape[1]) * reach


def _distance_to(name: str, chunk: Chunk, branch: Branch) -> Array:
    """The most that an entry of x may differ from that of a point of the step, or nan."""
    point = getattr(branch.record, name, None)
    if not isinstance(point, Batch):
        return np.full(len(branch.rows), np.nan)
    gaps = chunk.before[0].columns(branch.rows) - branch.own(point.mid)
    return largest_entry(gaps) + SAFETY * branch.own(point.radii).max(axis=0)
