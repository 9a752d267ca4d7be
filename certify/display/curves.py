"""Plots by step: slack, distance and defect."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from certify.display.canvas import ALARM, COLOURS, NothingToDraw, axes_or_new, finish, series_of
from certify.engine.report import Report, listed
from certify.engine.series import LARGEST, Curve

Points = list[tuple[int, float]]
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^vDP"
FEW = 40  # up to this many points are each marked


def slack(report: Report, ax: Axes | None = None, claims: Iterable[str] | None = None) -> Axes:
    """Each claim's least slack by step, with the worst step marked. Below 0 a claim fails.

    `claims` are the ids to draw. The default leaves out those whose slack is always 0.
    """
    curves = _points(series_of(report).curves["slack"])
    if claims is None:
        curves = {
            id: points for id, points in curves.items() if any(v for _, v in points)
        } or curves
    else:
        wanted = [claims] if isinstance(claims, str) else list(claims)
        if unknown := [id for id in wanted if id not in curves]:
            raise NothingToDraw(f"no slack by step for {listed(unknown)}; try {listed(curves)}")
        curves = {id: curves[id] for id in wanted}
    ax = _draw(ax, curves, "this report has no slack by step; check or audit a run")
    refuted = {claim.id for claim in report.claims if claim.verdict == "refuted"}
    suspects = refuted & set(curves) or set(curves)
    value, step = min((value, step) for id in suspects for step, value in curves[id])
    _mark(ax, step, value, "least")
    if ax.get_yscale() != "log" and ax.get_ylim()[0] < 0:
        ax.axhline(0, color="black", linewidth=0.6, zorder=1)
    return finish(ax, f"Slack: least at step {step:,}", "step", "slack")


def distance(report: Report, ax: Axes | None = None) -> Axes:
    """The distance to the solution, and the length of each step.

    For progressive decoupling both are in the norm of its `fejer` claim.
    """
    curves = _points(series_of(report).curves["distance"])
    ax = _draw(ax, curves, "this report has no distances; check a run")
    return finish(ax, "Distance", "step", "distance")


def defect(report: Report, ax: Axes | None = None) -> Axes:
    """How far each audited step is from the exact one, with the worst step marked."""
    curves = _points(series_of(report).curves["defect"])
    ax = _draw(ax, curves, "this report has no defects; audit a trace")
    measured = curves.get("defect") or next(iter(curves.values()))
    step, value = max(measured, key=lambda point: point[1])
    _mark(ax, step, value, "largest")
    failed = [c.witness for c in report.claims if c.id == "step" and c.verdict == "refuted"]
    if failed and failed[0] and "step" in failed[0]:
        first = failed[0]["step"]
        label = f"first failure, step {first:,}"
        ax.axvline(first, color=ALARM, linestyle=":", linewidth=1, label=label)
    return finish(ax, f"Defect: largest at step {step:,}", "step", "defect")


def _points(curves: Mapping[str, Curve]) -> dict[str, Points]:
    return {name: points for name, curve in curves.items() if (points := curve.points())}


def _drawable(values: Any) -> Any:
    """An audit's floats may be infinite or subnormal, which no axis can take."""
    return np.sign(values) * np.clip(np.abs(values), 0.01 / LARGEST, 100 * LARGEST)


def _draw(ax: Axes | None, curves: Mapping[str, Points], lack: str) -> Axes:
    if not curves:
        raise NothingToDraw(lack)
    ax = axes_or_new(ax)
    _scale(ax, _drawable([value for points in curves.values() for _, value in points]))
    for i, (name, points) in enumerate(curves.items()):
        steps, values = zip(*points, strict=True)
        ax.plot(
            steps,
            _drawable(values),
            DASHES[i % len(DASHES)],
            color=COLOURS[i % len(COLOURS)],
            marker=MARKERS[i % len(MARKERS)] if len(points) <= FEW else None,
            markersize=3,
            linewidth=1.3,
            label=f" {name}" if name.startswith("_") else name,  # a legend hides "_name"
        )
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.grid(color="#e6e6e6", linewidth=0.6)
    return ax


def _mark(ax: Axes, step: int, value: float, word: str) -> None:
    style: dict[str, Any] = {"color": ALARM, "fillstyle": "none", "markersize": 10}
    ax.plot([step], _drawable([value]), "o", label=f"{word}, step {step:,}", gid="worst", **style)


def _scale(ax: Axes, values: Any) -> None:
    """Linear for values of one size, else logarithmic on each side of 0."""
    sizes = np.abs(values[values != 0])
    if not len(sizes) or (sizes.max() < 100 * sizes.min() and 1e-3 < sizes.max() < 1e5):
        return
    low = math.floor(math.log10(sizes.min()))
    tops = {
        sign: math.floor(math.log10((sign * values).max())) + 1
        for sign in (-1, 1)
        if (sign * values > 0).any()
    }
    decades = sum(top - low for top in tops.values())
    stride, room = math.ceil(decades / 6), 10 ** (0.04 * decades)
    ticks = [sign * 10.0**n for sign, top in tops.items() for n in range(top, low - 1, -stride)]
    ends = {sign: sign * 10.0**top * room for sign, top in tops.items()}
    if values.min() > 0:
        ax.set_yscale("log")
        bottom = 10.0**low / room
    else:
        ax.set_yscale("symlog", linthresh=10.0**low, linscale=0.6 * stride)
        bottom, ticks = ends.get(-1, -0.4 * 10.0**low), [*ticks, 0.0]
    ax.set_yticks(sorted(ticks))
    ax.set_ylim(bottom, ends.get(1, 0.4 * 10.0**low))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(_power_of_ten))
    if sizes.max() > LARGEST or sizes.min() < 1 / LARGEST:
        note = "sizes beyond 1e±120 are drawn flat"
        ax.text(1, 0.5, note, transform=ax.transAxes, ha="right", fontsize=8, color="#555555")


def _power_of_ten(value: float, position: int) -> str:
    if not value:
        return "0"
    return rf"$\mathdefault{{{'-' * int(value < 0)}10^{{{round(math.log10(abs(value)))}}}}}$"
