from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from certify.cli import options
from certify.cli.output import emit, printable, progress, require_writable

if TYPE_CHECKING:
    from certify.engine.running import Run


def command(
    problem: options.Problem,
    steps: options.Steps = 20,
    arithmetic: Annotated[str, Option(help="float, mp, exact or ball.")] = "float",
    digits: Annotated[int, Option(help="Significant digits, for mp and ball.")] = 30,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Save the iterates: as a trace if .csv, else JSON."),
    ] = None,
    as_json: options.Json = False,
) -> int:
    """Print the iterates of a run."""
    from certify.commands.check import run
    from certify.formats.writing import json_text, save, write_text

    require_writable([problem], output)
    with progress(steps) as advance:
        result = run(problem, steps, arithmetic.lower(), digits, progress=advance)
    if output and output.suffix.lower() == ".csv":
        write_text(output, _csv(result))
    elif output:
        save(result, output)
    if as_json:
        emit(json_text(result.to_json()))
    elif output:
        emit(printable(f"Wrote {len(result.iterates):,} states to {output}.\n"))
    else:
        emit("".join(_line(k, state, result.numbers) for k, state in enumerate(result.iterates)))
        if result.stopped is not None:
            emit(f"The paper's stopping rule applies at iterate {result.stopped}.\n")
    return 0


def _line(k: int, state: dict[str, Any], numbers: tuple[str, ...]) -> str:
    def number(value: Any) -> str:
        return f"[{value[0]}, {value[1]}]" if isinstance(value, list) else str(value)

    shown = (
        f"{name} = {number(v)}" if name in numbers else f"{name} = ({', '.join(map(number, v))})"
        for name, v in state.items()
    )
    return f"{k:>4}  {'  '.join(shown)}\n"


def _csv(run: "Run") -> str:
    """A trace that `audit` reads. An enclosure is written as its lower end."""
    from certify.engine.states import as_vectors

    states = [as_vectors(state, run.numbers) for state in run.iterates]
    header: list[Any] = ["k"]
    for name, v in states[0].items():
        header += [name] if name in run.numbers else [f"{name}{i + 1}" for i in range(len(v))]
    rows = (
        [k, *(a[0] if isinstance(a, list) else a for values in state.values() for a in values)]
        for k, state in enumerate(states)
    )
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])
