"""Write to the terminal: text, tables and progress. Users' text is never read as markup."""

import io
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from certify.cli.console import abandon
from certify.errors import BadInput

STYLES = {"proved": "green", "refuted": "bold red", "undecided": "yellow"}
QUIET_SECONDS = 1.0
PIPED_WIDTH, LEAST_WIDTH = 100, 40


def printable(text: str) -> str:
    """Without the control characters that would act on a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def emit(text: str) -> None:
    """Write to standard output. A reader that has gone away does not change the exit code."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        abandon(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise BadInput(f"standard output cannot be written ({error.strerror})") from None


def show(*renderables: Any) -> None:
    """Print plain strings and rich objects."""
    from rich.console import Console
    from rich.text import Text

    columns = shutil.get_terminal_size(fallback=(PIPED_WIDTH, 24)).columns
    page, coloured = io.StringIO(), sys.stdout.isatty() or None
    console = Console(
        file=page, force_terminal=coloured, width=max(columns, LEAST_WIDTH), highlight=False
    )
    for item in renderables:
        console.print(Text(printable(item)) if isinstance(item, str) else item)
    emit("".join(line.rstrip() + "\n" for line in page.getvalue().splitlines()))


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Any:
    """A table whose verdict cells are coloured."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        result.add_column(Text(header), overflow="fold")
    for row in rows:
        result.add_row(*(Text(printable(cell), STYLES.get(cell, "")) for cell in row))
    return result


@contextmanager
def progress(total: int | None, label: str = "steps") -> Iterator[Callable[[int], None]]:
    """A bar on standard error, once the work has taken a while and if someone is watching."""
    bar: Any = None
    begin, watched = time.monotonic() + QUIET_SECONDS, sys.stderr.isatty()

    def advance(done: int) -> None:
        nonlocal bar
        if bar is None and watched and time.monotonic() > begin:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True)
            bar.add_task(label, total=total)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.stop()


def require_writable(inputs: Iterable[str | Path], *outputs: Path | None) -> None:
    """Refuse, before the work starts, an output that has no folder or would replace an input."""
    taken = {os.path.realpath(path) for path in inputs if os.path.exists(path)}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise BadInput(
                f"{path}: this would replace another file of the command; choose another name"
            )
        if os.path.isdir(path) or not os.path.isdir(path.parent):
            raise BadInput(f"{path}: cannot be written; name a file in a folder that exists")
        if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
            raise BadInput(f"{path}: cannot be written (permission denied); choose another path")
        taken.add(os.path.realpath(path))
