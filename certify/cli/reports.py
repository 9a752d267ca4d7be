"""Deliver a report: to files, and as JSON or a table."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from certify.cli.output import emit, show, table

if TYPE_CHECKING:
    from certify.engine.report import Report


def deliver(report: "Report", as_json: bool, output: Path | None, html: Path | None) -> int:
    """Returns the exit code."""
    from certify.formats.files import json_text, write_text

    if output:
        write_text(output, json_text(report.to_json()))
    if html:
        from certify.display.html import write_html

        write_html(report, html)
    if as_json:
        emit(json_text(report.to_json()))
    else:
        show(*_lines(report))
    return report.exit_code


def _lines(report: "Report") -> list[Any]:
    from certify.arithmetic.printing import brief

    scoped = any(claim.scope != "run" for claim in report.claims)
    headers = ["claim", "role", "source", "verdict", *["scope"] * scoped, "by", "least slack"]
    rows = [
        [
            c.id,
            c.role,
            c.source,
            c.verdict,
            *[c.scope] * scoped,
            c.by,
            brief(c.slack) if c.slack else "",
        ]
        for c in report.claims
    ]
    algorithm = report.problem.get("algorithm", report.title)
    heading = report.title if algorithm == report.title else f"{report.title} ({algorithm})"
    lines = [heading, "", table(headers, rows), "", f"{report.verdict.upper()}. {report.summary}"]
    for claim in report.claims:
        if claim.verdict == "refuted":
            lines.append(f"{claim.id} {_failure(claim.witness or {})}")
        elif claim.verdict == "undecided":
            lines.append(f"{claim.id} is undecided: {claim.reason}.")
    if report.constants:
        values = (f"{name} {_equals(value)}" for name, value in report.constants.items())
        lines.append(f"Constants: {', '.join(values)}.")
    return lines + report.notes


def _equals(value: Any) -> str:
    from certify.arithmetic.printing import brief

    text = "none" if value is None else brief(value)
    return text if text.startswith("≈") else f"= {text}"


def _failure(witness: dict[str, Any]) -> str:
    from certify.arithmetic.printing import brief
    from certify.engine.summary import point_text

    text = f"fails at step {witness['step']}" if "step" in witness else "fails"
    if "statement" in witness:
        text += f": {witness['statement']}"
    if "left" in witness and "right" in witness:
        text += (
            f". The left side is {brief(witness['left'])} and the right {brief(witness['right'])}"
        )
    if "step" not in witness and witness.get("points"):
        points = (point_text({"": point}).removeprefix(" = ") for point in witness["points"])
        text += f", at {' and '.join(points)}"
    return text + "."
