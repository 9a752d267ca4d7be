from collections import Counter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from certify.cli import options
from certify.cli.output import emit, printable, progress, require_writable
from certify.errors import BadInput


def command(
    file: Annotated[
        str | None,
        Argument(help="A problem or operator file, or a bundled example's name.", metavar="FILE"),
    ] = None,
    count: Annotated[
        int | None, Option(help="Cases in each group: 50, or 24 in the suite.", show_default=False)
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same bytes.")] = 0,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Save as .npz, .mat or JSON. Without it, JSON is printed."),
    ] = None,
    suite: Annotated[
        bool, Option("--suite", help="The standard suite: every algorithm and part.")
    ] = False,
    only: Annotated[
        list[str] | None,
        Option(help="Keep the suite's groups of this algorithm or id, as 'prox-*'. May repeat."),
    ] = None,
    random: Annotated[
        str | None,
        Option(help="Use a random problem with a planted solution.", metavar="ALGORITHM"),
    ] = None,
    dimension: Annotated[
        int | None, Option(help="Of a random problem, or of an operator whose data fix none.")
    ] = None,
    problem_only: Annotated[
        bool, Option("--problem-only", help="With --random: give the problem file, and no cases.")
    ] = False,
    orbit: Annotated[
        int | None, Option(help="Add this many steps of the true orbit.", metavar="STEPS")
    ] = None,
    digits: Annotated[int, Option(help="The orbit's significant digits.")] = 30,
    wrong: Annotated[bool, Option("--wrong", help="Add traces that are wrong on purpose.")] = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> int:
    """Write certified test vectors for another implementation."""
    if (file is not None) + suite + (random is not None) != 1:
        raise BadInput("give one of FILE, --suite and --random ALGORITHM")
    if only and not suite:
        raise BadInput("--only needs --suite")
    if problem_only and random is None:
        raise BadInput("--problem-only needs --random")
    if suite and dimension is not None:
        raise BadInput("the suite's dimensions are fixed; leave out --dimension")
    require_writable([file] if file else [], output)

    from certify.commands.fixtures import job, random_problem, storage
    from certify.formats.writing import json_text, write_text

    source: Any = file
    if random is not None:
        source = random_problem(
            random, job.DEFAULT_DIMENSION if dimension is None else dimension, seed
        )
    if problem_only:
        if output:
            write_text(output, json_text(source))
        emit(json_text(source) if as_json or not output else printable(f"Wrote {output}.\n"))
        return 0
    if count is None:
        count = job.SUITE_COUNT if suite else job.DEFAULT_COUNT
    shared: dict[str, Any] = {"orbit": orbit, "digits": digits, "wrong": wrong}
    shared |= {"jobs": jobs, "scheduler": scheduler}
    with progress(None if suite else count, "groups" if suite else "cases") as advance:
        if suite:
            made = job.standard_suite(count, seed, only=only or "*", progress=advance, **shared)
        else:
            made = job.fixtures(
                source, count, seed, dimension=dimension, progress=advance, **shared
            )
    if output:
        made.save(output)
    emit(storage.text_of(made.to_json()) if as_json or not output else _summary(made, output))
    return 0


def _summary(made: Any, output: Path) -> str:
    flags = Counter(flag for case in made.cases for flag in case["flags"])
    where = f" in {len(made.groups)} groups" * (len(made.groups) > 1)
    lines = [f"Wrote {len(made.cases):,} case{'s' * (len(made.cases) > 1)}{where} to {output}."]
    lines.append("Flags: " + ", ".join(f"{flag} {n}" for flag, n in flags.most_common()) + ".")
    if traces := sum(len(group.get("wrong_traces", ())) for group in made.groups):
        lines.append(f"Traces that are wrong on purpose: {traces}.")
    lines += [f"{group['id']}: {group['note']}" for group in made.groups if "note" in group]
    if len(made.groups) == 1 and (orbit := made.groups[0].get("orbit")):
        steps, tolerance = orbit["float64"]["steps"], orbit["float64"]["tolerance"]
        lines.append(f"Expect float64 to follow the orbit within {tolerance} up to state {steps}.")
    return printable("\n".join(lines) + "\n")
