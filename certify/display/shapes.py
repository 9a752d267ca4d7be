"""Find the sets that a problem in the plane mentions, and draw them in floats."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from certify.parts import describe
from refimpl import parts
from refimpl.errors import StepError

FLOAT_FAULTS = (StepError, ArithmeticError, ValueError)
OUTLINE_POINTS, GRID_POINTS = 240, 90


class View(NamedTuple):
    """The square that the picture shows. Axes of another shape show up to twice as much."""

    centre: Any
    reach: float

    def grid(self, count: int) -> Any:
        """Points that cover the square, as an array of shape (count, count, 2)."""
        line = np.linspace(-self.reach, self.reach, count)
        return self.centre + np.stack(np.meshgrid(line, line), axis=-1)


class Sublevel(NamedTuple):
    """The set where a function is at most 0."""

    function: Callable[[Any], float]


Shape = parts.Set | Sublevel


def shapes_in(part: Any) -> Iterator[Shape]:
    """The sets that a part projects on or is defined by."""
    for shape in describe(part, 2).shapes():
        function = describe(shape, 2).level_function()
        yield shape if function is None else Sublevel(function)


def preimage(shape: Shape, matrix: Any) -> Sublevel:
    function = shape.function if isinstance(shape, Sublevel) else shape.violation
    return Sublevel(lambda v: function(matrix @ v))


def draw(ax: Axes, shape: Shape, view: View, colour: str, label: str) -> None:
    style: dict[str, Any] = {"facecolor": to_rgba(colour, 0.13), "edgecolor": colour}
    if isinstance(shape, Sublevel):
        grid = View(view.centre, 2 * view.reach).grid(GRID_POINTS)
        heights = np.ma.masked_invalid(np.apply_along_axis(_or_nan(shape.function), -1, grid))
        if heights.count() and heights.min() < 0:
            x, y = grid[..., 0], grid[..., 1]
            ax.contourf(x, y, heights, [heights.min() - 1, 0], colors=[style["facecolor"]])
            if heights.max() > 0:
                ax.contour(x, y, heights, [0], colors=[colour], linewidths=1)
            ax.fill([], [], label=label, **style)
        return
    # A convex set's outline is the projection of a circle around the view. Lines and points too.
    angles = np.linspace(0, 2 * np.pi, OUTLINE_POINTS, endpoint=False)
    circle = view.centre + 4 * view.reach * np.column_stack([np.cos(angles), np.sin(angles)])
    try:
        outline = np.array([shape.project(v) for v in circle])
    except FLOAT_FAULTS:
        return
    length, width = np.linalg.svd(outline - outline[0], compute_uv=False) / view.reach
    if length < 0.01:
        ax.plot(*outline[0], "s", color=colour, label=label)
    elif width < 1e-6:
        ax.plot(*outline.T, color=colour, linewidth=1.2, label=label)
    else:
        ax.fill(*outline.T, label=label, **style)


def _or_nan(function: Callable[[Any], float]) -> Callable[[Any], float]:
    def value(v: Any) -> float:
        try:
            return float(function(v))
        except FLOAT_FAULTS:
            return np.nan

    return value
