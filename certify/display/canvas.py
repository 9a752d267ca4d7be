"""What all plots share: their data, their axes and their look."""

from typing import Any

from matplotlib.axes import Axes

from certify.commands.check import check
from certify.engine.report import Report
from certify.engine.series import Series
from certify.errors import BadInput

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#555555")
ALARM = "#c0392b"
SIZE = (4.8, 4.0)


class NothingToDraw(BadInput):
    """The report does not have what this plot shows."""


def series_of(report: Report) -> Series:
    """A check that gathered no plot data is repeated. It takes the same steps each time."""
    if report.series is None and report.command == "check":
        steps, orbit = report.details["steps"], report.details["orbit"]
        report.series = check(report.problem, steps, orbit=orbit, plots=True).series
    return report.series or Series()


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=SIZE, layout="constrained")[1]


def finish(ax: Axes, title: str, x: str, y: str) -> Axes:
    """Add the labels, and a legend below the axes, where it hides nothing."""
    ax.set_title(title, fontsize=10, loc="left", parse_math=False)
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    below = ax.transAxes + _shifted_down(ax, inches=0.45)
    handles, labels = _labelled(ax)
    if handles:
        legend = ax.legend(
            handles,
            [label if len(label) <= 28 else f"{label[:27]}…" for label in labels],
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=2,
            frameon=False,
            fontsize=9,
            columnspacing=1,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)  # a claim's name may be the user's
    return ax


def _labelled(ax: Axes) -> tuple[list[Any], list[str]]:
    handles, labels = ax.get_legend_handles_labels()
    return handles, ["".join(c if c.isprintable() else "?" for c in label) for label in labels]


def _shifted_down(ax: Axes, inches: float) -> Any:
    from matplotlib.transforms import ScaledTranslation

    return ScaledTranslation(0, -inches, ax.figure.dpi_scale_trans)


def first_failure(report: Report) -> int | None:
    """The earliest step at which a claim is refuted."""
    witnesses = (claim.witness or {} for claim in report.claims if claim.verdict == "refuted")
    return min((witness["step"] for witness in witnesses if "step" in witness), default=None)
