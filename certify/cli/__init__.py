"""The `fejer` command. Each subcommand's module imports its job only when it runs."""

import atexit
import gc
import os
import sys
import traceback
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Annotated

import typer

from certify.cli.console import abandon, prepare_streams
from certify.cli.output import printable
from certify.errors import BadInput

BAD_INPUT, INTERNAL_ERROR, INTERRUPTED = 2, 4, 130
COMMANDS = ("list", "run", "check", "prove", "audit", "fixtures", "verify", "explain", "errata")


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"fejer {version('fejer')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Run fixed-point and splitting algorithms, and prove or refute their theorems' inequalities.

    Exit codes: 0 proved, 1 refuted, 2 bad input or a limit, 3 undecided, 4 internal error.
    """


def application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in COMMANDS:
        app.command(name)(_guarded(import_module(f"certify.cli.{name}").command))
    return app


def _guarded(command: Callable[..., int]) -> Callable[..., None]:
    """Turn a command's result, or its failure, into an exit code. A crash never exits 1."""

    @wraps(command)
    def guarded(**options: object) -> None:
        try:
            code = command(**options)
        except BadInput as error:
            code = _complain(f"{error}", BAD_INPUT)
        except KeyboardInterrupt:
            code = _complain("interrupted", INTERRUPTED)
        except MemoryError:
            code = _complain("out of memory; try a smaller problem or fewer steps", BAD_INPUT)
        except Exception as error:
            if os.environ.get("FEJER_TRACEBACK"):
                traceback.print_exc()
            message = f"internal error ({type(error).__name__}: {error}). This is a fault in Fejer"
            code = _complain(f"{message}; set FEJER_TRACEBACK=1 to see where", INTERNAL_ERROR)
        raise typer.Exit(code)

    return guarded


def _complain(message: str, code: int) -> int:
    try:
        print(f"fejer: {printable(message)}", file=sys.stderr, flush=True)
    except OSError:
        abandon(sys.stderr)
    return code


def main(arguments: list[str] | None = None) -> None:
    prepare_streams()
    if arguments is None:  # a process of our own, where collections among the imports find nothing
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        application()(arguments, prog_name="fejer")
    except KeyboardInterrupt:
        sys.exit(_complain("interrupted", INTERRUPTED))
    except (OSError, SystemExit) as end:
        # Typer prints help and usage itself, and would exit 1 if that failed.
        failure = end if isinstance(end, OSError) else end.__context__
        if not isinstance(failure, OSError):
            raise
        abandon(sys.__stdout__ or sys.stdout)
        sys.exit(_complain(f"the output cannot be written ({failure.strerror})", BAD_INPUT))
