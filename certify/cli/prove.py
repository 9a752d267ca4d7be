from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from certify.cli import options
from certify.cli.output import progress, require_writable
from certify.cli.reports import Claims, deliver

File = Annotated[
    str,
    Argument(
        help="A problem, operator or theorem file, or the name of an example or a method.",
        metavar="FILE",
    ),
]


def command(
    file: File,
    for_class: Annotated[
        bool,
        Option("--class", help="Decide the claims for every problem that meets the assumptions."),
    ] = False,
    steps: Annotated[
        int | None, Option("--steps", help="For a class: decide only the first so many steps.")
    ] = None,
    seconds: Annotated[
        float, Option("--seconds", help="For a class: how long to search for each claim.")
    ] = 60,
    coq: Annotated[
        Path | None, Option("--coq", help="For a class: also write the proved claims for Coq.")
    ] = None,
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
    """Decide a problem's hypotheses at all points, or a theorem's claims for all problems."""
    from certify.commands.prove import prove

    require_writable([file], output, html, coq)
    with progress(None, f"searching, for up to {seconds:g} s a claim") as advance:
        report = prove(
            file,
            jobs=jobs,
            scheduler=scheduler,
            budget=budget,
            claims=claims,
            for_class=for_class,
            steps=steps,
            seconds=seconds,
            coq=coq,
            progress=advance,
        )
    return deliver(report, as_json, output, html)
