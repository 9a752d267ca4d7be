from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from certify.cli import options
from certify.cli.output import emit, printable


def command(
    file: Annotated[Path, Argument(help="A saved report, run or fixture file.", metavar="FILE")],
    trace: Annotated[
        Path | None, Option("--trace", help="An audit's trace, if it has moved.")
    ] = None,
    as_json: options.Json = False,
) -> int:
    """Recompute a saved file in a second arithmetic. Exit 0 if it is truthful, and 1 if not."""
    from certify.commands.verify import verify
    from certify.formats.writing import json_text

    result = verify(file, trace=trace)
    emit(json_text(result.to_json()) if as_json else printable(f"{result}\n"))
    return result.exit_code
