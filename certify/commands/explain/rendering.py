"""An explanation as plain text, Markdown or LaTeX. The user's text is escaped in each."""

import re
import textwrap
from collections.abc import Callable
from typing import Any

from certify.arithmetic.printing import brief
from certify.commands.explain.lines import Line
from certify.commands.explain.steps import ProofAtStep
from certify.formats.tex import to_latex, to_text

EXACT_LENGTH = 18  # a longer fraction is rounded for people; the JSON has all of it
DIGITS = 8
SHOWN_ENTRIES = 6
WIDTH = 100
_SIGNS = {">=": "≥", ">": ">", "=": "="}
_MARKS = {"proved": "holds", "refuted": "FAILS", "undecided": "UNDECIDED"}
FIRST = "the first line that fails"


def numeral(value: Any) -> str:
    """A real or a vector. ≈ marks each one that is not exact."""
    if isinstance(value, dict):
        shown = [numeral(entry) for entry in value["vector"][:SHOWN_ENTRIES]]
        return f"({', '.join(shown + ['...'] * (len(value['vector']) > SHOWN_ENTRIES))})"
    if isinstance(value, str) and len(value) <= EXACT_LENGTH:
        return value
    return brief(value, DIGITS).replace("≈ ", "≈")


def _heading(e: ProofAtStep) -> str:
    source = f" {e.source}" if e.source.startswith("(") else f", {e.source}," if e.source else ""
    title = e.title if e.title == e.algorithm else f"{e.title} ({e.algorithm})"
    return " ".join(f"{title}: {e.claim}{source} at step {e.step}".split())


def _values(e: ProofAtStep) -> list[str]:
    pairs = ((name, numeral(value)) for name, value in e.values.items())
    return [f"{name} {'≈' if '≈' in v else '='} {v.replace('≈', '')}" for name, v in pairs]


def _numbers(line: Line, write: Callable[[str], str]) -> str:
    if line.slack is None:
        return "no numbers"
    sides = f"{numeral(line.left)} {_SIGNS[line.relation]} {numeral(line.right)}"
    return ", slack ".join(
        "about " * ("≈" in part) + write(part.replace("≈", ""))
        for part in (sides, numeral(line.slack))
    )


def _mark(e: ProofAtStep, line: Line) -> str:
    tie = {"property": " (a tie, settled by its reason)", "identity": " (a tie, settled by proof)"}
    first = f", {FIRST}" if line is e.first_failure else ""
    return _MARKS[line.verdict] + tie.get(line.by, "") * (line.verdict == "proved") + first


def _verdict(e: ProofAtStep) -> str:
    return f"{e.verdict.upper()}. {e.summary}"


# Plain text


def text(e: ProofAtStep) -> str:
    def wrapped(words: str, lead: str = "") -> str:
        return textwrap.fill(
            words,
            WIDTH,
            initial_indent=lead,
            subsequent_indent=" " * len(lead),
            break_on_hyphens=False,
            break_long_words=False,
        )

    unbroken = [value.replace(" ", "\0") for value in _values(e)]
    blocks = [wrapped(_heading(e)), wrapped(",  ".join(unbroken)).replace("\0", " ")]
    if e.notation:
        blocks.append(wrapped(f"Here {'; '.join(e.notation)}."))
    margin = " " * (len(str(len(e.lines))) + 2)
    for line in e.lines:
        lead = f"{line.number}.".ljust(len(margin))
        rows = [
            wrapped(f"{line.label}  {line.statement}".strip(), lead),
            wrapped(line.reason, f"{margin}why: "),
            wrapped(f"{_numbers(line, str)}: {_mark(e, line)}", f"{margin}now: "),
        ]
        blocks.append("\n".join(rows))
    return "\n\n".join([*blocks, "\n".join(map(wrapped, [_verdict(e), *e.notes]))])


# Markdown


def _plain_markdown(words: str) -> str:
    """Entities, since Jupyter reads a backslash before a bracket or a dollar sign as TeX."""
    words = "".join(c if c.isprintable() else " " for c in words)
    return re.sub(r"[\\`*_\[\]<>&#|~$!{}]", lambda found: f"&#{ord(found[0])};", words)


def _markdown_math(formula: str) -> str:
    return f"${_math(formula)}$".replace("<", r"\lt ").replace(">", r"\gt ")


def _math(formula: str) -> str:
    """With stacked fractions of whole numbers."""
    return re.sub(r"(?<![\d.{^])(\d+) / (\d+)(?![\d.^])", r"\\frac{\1}{\2}", to_latex(formula))


def markdown(e: ProofAtStep) -> str:
    blocks = [f"**{_plain_markdown(_heading(e))}**", ", ".join(map(_markdown_math, _values(e)))]
    if e.notation:
        blocks.append(f"Here {'; '.join(map(_markdown_math, e.notation))}.")
    for line in e.lines:
        lead, mark = f"{line.number}. ", _mark(e, line)
        rows = [
            f"{_plain_markdown(line.label)} {_markdown_math(line.statement)}".strip(),
            f"- Why: {_plain_markdown(line.reason)}.",
            f"- Now: {_numbers(line, _markdown_math)}: "
            + (f"✓ {mark}." if line.verdict == "proved" else f"**✗ {mark}.**"),
        ]
        blocks.append(lead + ("\n" + " " * len(lead)).join(rows))
    ending = [f"**{_plain_markdown(_verdict(e))}**", *map(_plain_markdown, e.notes)]
    return "\n\n".join(blocks + ending) + "\n"


# LaTeX

_PREAMBLE = (
    "\\documentclass{article}\n\\usepackage[T1]{fontenc}\n\\usepackage{amsmath}\n"
    "\\usepackage[margin=2.5cm]{geometry}\n\\begin{document}\n"
)


def _prose(words: str) -> str:
    """Ordinary words stay text, so that lines can break. All else is set as a formula."""
    pieces = re.split(r"((?:(?<!\S)\(?(?:[A-Za-z][a-z'-]+|[A-Z]{4,})\)?[.,:;]?(?:\s+|$))+)", words)
    set_pieces = (
        piece.strip() if i % 2 or re.fullmatch(r"[\w ().,:;]*", piece.replace("_", "?"), re.A)
        else f"${_math(piece.strip())}$"
        for i, piece in enumerate(pieces)
    )  # fmt: skip
    return " ".join(filter(None, set_pieces))


def latex(e: ProofAtStep, standalone: bool) -> str:
    def formula(words: str) -> str:
        return f"${_math(words)}$"

    rows = [
        r"\begin{flushleft}",
        rf"\textbf{{{to_text(_heading(e))}}}",
        "",
        ",\n".join(map(formula, _values(e))),
        *["", f"Here {'; '.join(map(formula, e.notation))}."] * bool(e.notation),
    ]
    for line in e.lines:
        mark = _mark(e, line)
        rows += [
            *[r"\begin{enumerate}"] * (line.number == 1),
            rf"\item {{}}{_prose(line.label)} {formula(line.statement)} \\",
            rf"  Why: {_prose(line.reason)}. \\",
            f"  Now: {_numbers(line, formula)}: "
            + (f"{mark}." if line.verdict == "proved" else rf"\textbf{{{mark}.}}"),
            *[r"\end{enumerate}"] * (line.number == len(e.lines)),
        ]
    rows += [rf"\textbf{{{_prose(_verdict(e))}}}", *map(_prose, e.notes), r"\end{flushleft}"]
    body = "\n".join(rows) + "\n"
    return f"{_PREAMBLE}{body}\\end{{document}}\n" if standalone else body
