from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from certify.cli import options
from certify.cli.output import progress, require_writable
from certify.cli.reports import Claims, deliver


def _reading(name: str, text: str) -> Any:
    return Option(f"--{name}", help=text, show_default=False)


def command(
    file: Annotated[
        str,
        Argument(help="A problem file, an operator file, or an example's name.", metavar="FILE"),
    ],
    trace: Annotated[
        Path, Argument(help="The iterates, or the operator's inputs and outputs.", metavar="TRACE")
    ],
    rtol: Annotated[
        float | None, _reading("rtol", "A tolerance relative to each result, in place of ours.")
    ] = None,
    precision: Annotated[
        str | None, _reading("precision", "The program's arithmetic: float32 or float64.")
    ] = None,
    digits: Annotated[int | None, _reading("digits", "How many digits were printed.")] = None,
    layout: Annotated[
        str | None, _reading("layout", "Whether the states are the file's rows or columns.")
    ] = None,
    columns: Annotated[str | None, _reading("columns", "What the columns hold, as k,x,y.")] = None,
    decimal: Annotated[str | None, _reading("decimal", "The decimal mark: . or ,")] = None,
    variable: Annotated[
        str | None, _reading("variable", "Which array of a .mat or .npz file to read.")
    ] = None,
    claims: Claims = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    output: options.Output = None,
    html: options.Html = None,
    as_json: options.Json = False,
) -> int:
    """Judge another implementation by its trace."""
    from certify.commands.audit import audit

    require_writable([file, str(trace)], output, html)
    with ExitStack() as stack:
        bars: list[Any] = []

        def advance(done: int, steps: int) -> None:
            if not bars:  # only the trace tells how many steps there are
                bars.append(stack.enter_context(progress(steps)))
            bars[0](done)

        report = audit(
            file,
            trace,
            rtol=rtol,
            precision=precision,
            digits=digits,
            layout=layout,
            columns=columns,
            decimal=decimal,
            variable=variable,
            claims=claims,
            jobs=jobs,
            scheduler=scheduler,
            progress=advance,
        )
    return deliver(report, as_json, output, html)
