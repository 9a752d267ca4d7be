"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Problem = Annotated[
    str, Argument(help="A .toml or .json file, or a bundled example's name.", metavar="PROBLEM")
]
Steps = Annotated[int, Option("--steps", help="How many steps to take.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else.")]
Output = Annotated[Path | None, Option("--output", "-o", help="Also save the result as JSON.")]
Html = Annotated[Path | None, Option("--html", help="Also write a report that works offline.")]
Jobs = Annotated[int, Option("--jobs", help="How many processes to use. Results do not change.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", help="Run on the Dask cluster at this address.")
]
