"""A report's entries as plain text, the same for the terminal and the page."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from certify.engine.report import Report

SIGNS = {"proved": "✓", "refuted": "✗", "undecided": "?"}
SHOWN_ENTRIES, SHOWN_CHARACTERS = 12, 1500


def heading(report: Report) -> str:
    algorithm = report.problem.get(
        "algorithm", report.problem.get("method", {}).get("name", report.title)
    )
    return report.title if algorithm == report.title else f"{report.title} ({algorithm})"


def real(value: Any) -> str:
    """A rigorous real in a few characters. An audit may also hold a trace's own floats."""
    from certify.arithmetic.printing import brief  # here, so that --help starts without numpy

    try:
        return "none" if value is None else brief(value)
    except (TypeError, ValueError):
        return str(value)


def equals(value: Any) -> str:
    text = real(value)
    return text if text.startswith("≈") else f"in {text}" if text.startswith("[") else f"= {text}"


def point(values: list[Any] | str, shown: int = 6) -> str:
    if isinstance(values, str):  # an entry of the state that is a number
        return real(values)
    return f"({', '.join([*map(real, values[:shown]), *['...'] * (len(values) > shown)])})"


def diagnosis(report: Report) -> list[str]:
    """An audit's likely causes, unless its notes already give them."""
    causes = report.details.get("diagnosis") or []
    texts = [cause.get("text", "") if isinstance(cause, dict) else cause for cause in causes]
    return [text for text in texts if text and not any(text in note for note in report.notes)]


def problem_text(document: dict[str, Any]) -> str:
    """The problem as TOML, with long lists cut short."""
    from refimpl.methods.definition import method_text

    method, document = document.get("method"), {k: v for k, v in document.items() if k != "method"}
    tables = {key: value for key, value in document.items() if _is_section(value)}
    sections = [[_line(key, value) for key, value in document.items() if key not in tables]]
    for name, table in tables.items():
        sections.append([f"[{_key(name)}]", *(_line(*entry) for entry in table.items())])
    sections.append(method_text(method).splitlines() if method else [])
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _is_section(value: Any) -> bool:
    return isinstance(value, dict) and "type" not in value


def _key(key: str) -> str:
    return key if key.isascii() and key.replace("-", "_").isidentifier() else _inline(key)


def _line(key: str, value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        rows = [f"  {_cut(_inline(item))}," for item in value[:SHOWN_ENTRIES]]
        return "\n".join([f"{_key(key)} = [", *rows, *(f"  {more}" for more in _more(value)), "]"])
    return f"{_key(key)} = {_cut(_inline(value))}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(k)} = {_inline(v)}' for k, v in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join([*map(_inline, value[:SHOWN_ENTRIES]), *_more(value)])}]"
    return json.dumps(value, ensure_ascii=False)


def _more(values: list[Any]) -> list[str]:
    return [f"… {len(values) - SHOWN_ENTRIES:,} more"] * (len(values) > SHOWN_ENTRIES)


def _cut(text: str) -> str:
    return text if len(text) <= SHOWN_CHARACTERS else f"{text[:SHOWN_CHARACTERS]} …"
