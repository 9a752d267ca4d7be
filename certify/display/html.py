"""A report as one page that needs no other file."""

import base64
import io
import json
import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import jinja2

from certify.display import backend, curves, wording  # noqa: F401  (backend must come first)
from certify.display.canvas import SIZE, NothingToDraw, series_of
from certify.display.geometry import geometry
from certify.display.images import defect_map
from certify.display.typeset import typeset
from certify.engine.report import Report
from certify.formats.writing import write_text

MOST_WITNESS_CHARACTERS = 20_000


class Picture(NamedTuple):
    title: str
    caption: str
    data: str  # SVG, in base 64


def write_html(report: Report, path: str | os.PathLike[str]) -> None:
    """Write the page that `--html` writes: the verdict, claims, witnesses, plots and problem."""
    page = _templates().get_template("report.html")
    write_text(os.fspath(path), page.render(report=report, pictures=list(_pictures(report))))


@dataclass(frozen=True, repr=False)
class Table:
    report: Report

    def _repr_html_(self) -> str:
        return _templates().get_template("table.html").render(report=self.report)

    def __repr__(self) -> str:
        width = max((len(claim.id) for claim in self.report.claims), default=0)
        rows = [f"{c.id:<{width}}  {c.role:<10}  {c.verdict}" for c in self.report.claims]
        return "\n".join([*rows, f"{self.report.verdict.upper()}. {self.report.summary}"])


def table(report: Report) -> Table:
    """The verdicts, as a table with typeset claims in Jupyter, and as text elsewhere."""
    return Table(report)


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("certify.display"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["wording"] = wording
    templates.filters.update(typeset=typeset, point=wording.point, in_full=_in_full)
    return templates


def _in_full(witness: dict[str, Any]) -> str:
    entries = (f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in witness.items())
    text = "\n".join(entries)
    return text if len(text) <= MOST_WITNESS_CHARACTERS else "Too long for this page; use --json."


def _plots(report: Report) -> Iterator[tuple[Callable[..., Any], str]]:
    yield geometry, "A sketch in floats. No verdict rests on it."
    yield curves.defect, "How far each recorded step is from the exact step of the row before it."
    yield defect_map, "Defects within the tolerance are white."
    slacks = series_of(report).curves["slack"]
    allowance = " by more than the tolerance" if report.command == "audit" else ""
    for role, plural in (("conclusion", "conclusions"), ("hypothesis", "hypotheses")):
        ids = [claim.id for claim in report.claims if claim.role == role and claim.id in slacks]
        varying = [id for id in ids if any(value for _, value in slacks[id].points())]
        caption = f"The {plural}. A claim fails where its slack is below 0{allowance}."
        if tight := [id for id in ids if id not in varying]:
            caption += f" At 0, to the working precision, at every step: {', '.join(tight)}."
        yield partial(curves.slack, claims=varying or ids), caption
    yield curves.distance, "The solution is the one that the claims use."


def _pictures(report: Report) -> Iterator[Picture]:
    from matplotlib import style
    from matplotlib.figure import Figure

    for plot, caption in _plots(report):
        # The page looks the same whatever the user's matplotlib settings.
        with style.context(["default", {"svg.hashsalt": "fejer"}]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            height = 5.2 if plot is geometry else SIZE[1]
            figure, svg = Figure((SIZE[0], height), layout="constrained"), io.BytesIO()
            try:
                ax = plot(report, figure.subplots())
            except NothingToDraw:
                continue
            figure.savefig(svg, format="svg", metadata={"Date": None}, bbox_inches="tight")
        yield Picture(ax.get_title("left"), caption, base64.b64encode(svg.getvalue()).decode())
