from typing import Annotated

from typer import Option

from certify.cli import options
from certify.cli.output import progress, require_writable
from certify.cli.reports import Claims, deliver


def command(
    problem: options.Problem,
    steps: options.Steps = 20,
    orbit: Annotated[
        bool, Option("--orbit", help="Enclose the true orbit; never round it.")
    ] = False,
    claims: Claims = None,
    output: options.Output = None,
    html: options.Html = None,
    as_json: options.Json = False,
) -> int:
    """Decide every claim at every step of a run."""
    from certify.commands.check import check

    require_writable([problem], output, html)
    with progress(steps) as advance:
        report = check(
            problem, steps, orbit=orbit, plots=html is not None, claims=claims, progress=advance
        )
    return deliver(report, as_json, output, html)
