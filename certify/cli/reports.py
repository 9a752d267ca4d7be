"""Deliver a report: to files, and as JSON or a table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from certify.cli.output import emit, show, table
from certify.display import wording

if TYPE_CHECKING:
    from certify.engine.report import Report

Claims = Annotated[str | None, Option("--claims", help="Judge only these claims.", metavar="ID,ID")]


def deliver(report: "Report", as_json: bool, output: Path | None, html: Path | None) -> int:
    """Returns the exit code."""
    from certify.formats.writing import json_text, save

    if output:
        save(report, output)
    if html:
        from certify.display.html import write_html

        write_html(report, html)
    if as_json:
        emit(json_text(report.to_json()))
    else:
        show(*_lines(report))
    return report.exit_code


def _lines(report: "Report") -> list[Any]:
    from certify.engine.report import listed

    scoped = any(claim.scope != "run" for claim in report.claims)
    headers = ["claim", "role", "source", "verdict", *["scope"] * scoped, "by", "least slack"]
    rows = [
        [
            c.id,
            c.role,
            c.source,
            c.verdict,
            *[c.scope] * scoped,
            "" if c.verdict == "undecided" else c.by,
            wording.real(c.slack) if c.slack else "",
        ]
        for c in report.claims
    ]
    if not any(claim.slack for claim in report.claims):
        headers, rows = headers[:-1], [row[:-1] for row in rows]
    verdict = f"{report.verdict.upper()}. {report.summary}"
    lines = [wording.heading(report), "", table(headers, rows), "", verdict]
    lines += [f"Likely cause: {text}" for text in wording.diagnosis(report)]
    by_reason: dict[str, list[str]] = {}
    for claim in report.claims:
        if claim.verdict == "refuted":
            lines.append(f"{claim.id} {_failure(claim.witness or {})}")
        elif claim.verdict == "undecided":
            by_reason.setdefault(claim.reason, []).append(claim.id)
    for reason, ids in by_reason.items():
        subject = f"{ids[0]} is" if len(ids) == 1 else f"Each of {listed(ids)} is"
        lines.append(f"{subject} undecided: {reason}.")
    if report.constants:
        values = (f"{name} {wording.equals(value)}" for name, value in report.constants.items())
        lines.append(f"Constants: {', '.join(values)}.")
    return lines + report.notes


def _failure(witness: dict[str, Any]) -> str:
    on_run = "step" in witness and not witness.get("off_run")
    text = f"fails at step {witness['step']}" if on_run else "fails"
    if "statement" in witness:
        text += f": {witness['statement']}"
    if "left" in witness and "right" in witness and "certificate" not in witness:
        left, right = (wording.real(witness[side]) for side in ("left", "right"))
        text += f". The left side is {left} and the right {right}"
    if not on_run and witness.get("points"):
        text += f", at {' and '.join(map(wording.point, witness['points']))}"
    return text + "."
