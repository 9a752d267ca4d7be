from typing import Annotated

from typer import Argument, Option

from certify.cli import options
from certify.cli.output import require_writable
from certify.cli.reports import Claims, deliver

File = Annotated[
    str, Argument(help="A problem file, an operator file, or an example's name.", metavar="FILE")
]


def command(
    file: File,
    budget: Annotated[
        int, Option("--budget", help="How many boxes branch and bound may spend on a statement.")
    ] = 4_000,
    claims: Claims = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    output: options.Output = None,
    html: options.Html = None,
    as_json: options.Json = False,
) -> int:
    """Decide the hypotheses at all points, and find the best constants."""
    from certify.commands.prove import prove

    require_writable([file], output, html)
    report = prove(file, jobs=jobs, scheduler=scheduler, budget=budget, claims=claims)
    return deliver(report, as_json, output, html)
