"""Where in an image a step goes wrong."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from certify.display.canvas import ALARM, NothingToDraw, axes_or_new, finish, series_of
from certify.engine.report import Report


def defect_map(report: Report, ax: Axes | None = None) -> Axes:
    """Each pixel's defect at the first bad step, for a state that is an image or a matrix.

    Defects within the tolerance are white, and the witness is ringed. A large image is drawn in
    blocks, each with its largest defect.
    """
    image = series_of(report).image
    witness = next((c.witness for c in report.claims if c.id == "step" and c.witness), {})
    if image is None or "place" not in witness:
        raise NothingToDraw("this report has no wrong step of an image; audit a trace of one")
    ax, (height, width) = axes_or_new(ax), image.shape
    top = float(np.clip(image.blocks.max(), 1e-290, 1e290))
    floor = float(np.clip(witness["tolerance"], top * 1e-16, top / 10))
    bottom, right = np.multiply(image.blocks.shape, image.block) + 0.5
    drawn = ax.imshow(
        np.clip(image.blocks, floor, top),
        cmap="Greys",
        norm=LogNorm(floor, top),
        interpolation="nearest",
        extent=(0.5, right, bottom, 0.5),
        aspect="equal" if 1 / 4 <= height / width <= 4 else "auto",
    )
    row, column = witness["place"][-2:]
    ring = {"color": ALARM, "markerfacecolor": "none", "markersize": 14, "clip_on": False}
    ax.plot(column, row, "o", label=f"entry ({row}, {column})", **ring)  # type: ignore[arg-type]
    ax.set(xlim=(0.5, width + 0.5), ylim=(height + 0.5, 0.5))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True))
    ax.figure.colorbar(drawn, ax=ax, label="defect")
    finish(ax, f"Defects of {witness['point']} at step {witness['step']:,}", "column", "row")
    ax.spines[:].set_visible(True)
    return ax
