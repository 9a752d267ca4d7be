from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from certify.cli import options
from certify.cli.output import emit, printable, progress, require_writable


def command(
    problem: options.Problem,
    claim: Annotated[
        str, Argument(help="A claim's id, or its number in the paper.", metavar="CLAIM")
    ],
    step: Annotated[int, Option("--step", help="The step to explain, counted from 0.")] = 0,
    form: Annotated[
        Literal["text", "markdown", "latex"], Option("--format", help="How to print the lines.")
    ] = "text",
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Also save it: as .md, .tex or .txt, or else as JSON."),
    ] = None,
    as_json: options.Json = False,
) -> int:
    """Replay a claim's proof at one step, line by line, in numbers."""
    from certify.commands.explain import explain
    from certify.formats.writing import json_text, write_text

    require_writable([problem], output)
    with progress(step + 1) as advance:
        explanation = explain(problem, claim, step, progress=advance)
    writers = {
        "text": lambda: printable(f"{explanation}\n"),
        "markdown": explanation.to_markdown,
        "latex": lambda: explanation.to_latex(standalone=True),
        "json": lambda: json_text(explanation.to_json()),
    }
    if output:
        by_suffix = {".md": "markdown", ".tex": "latex", ".txt": "text"}
        write_text(output, writers[by_suffix.get(output.suffix.lower(), "json")]())
    emit(writers["json" if as_json else form]())
    return explanation.exit_code
