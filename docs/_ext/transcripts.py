"""Directives that run an example, and show what it prints. Each page has its own scratch folder,
which starts as a copy of docs/examples, so one command can read what the one before wrote.
"""

import io
import runpy
import shlex
import shutil
from contextlib import chdir, redirect_stdout
from functools import cache
from tempfile import TemporaryDirectory

from declarations import DOCS, Generated
from typer.testing import CliRunner

from certify.cli import COMMANDS, application


@cache
def scratch_folder(page):
    folder = TemporaryDirectory()
    shutil.copytree(DOCS / "examples", folder.name, dirs_exist_ok=True)
    return folder


class Example(Generated):
    def run(self):
        if self.env.app.builder.name == "doctest":
            return []
        with chdir(scratch_folder(self.env.docname).name):
            return super().run()


class Output(Example):
    """`fejer ARGUMENTS`. The build fails unless it exits with `:exit:`, by default 0."""

    option_spec = {"exit": int}  # noqa: RUF012

    def lines(self):
        return transcript(self.arguments[0], self.options.get("exit", 0))


class Options(Example):
    def lines(self):
        for name in COMMANDS:
            yield from [f"### {name}\n", *transcript(f"{name} --help", 0)]


class Script(Example):
    """A Python file, with what it prints."""

    def lines(self):
        path = DOCS / "examples" / self.arguments[0]
        with redirect_stdout(io.StringIO()) as printed:
            runpy.run_path(str(path))
        yield from ["```python", path.read_text("utf-8").strip(), "```\n"]
        if printed.getvalue():
            yield from ["```text", printed.getvalue().rstrip(), "```\n"]


def transcript(arguments, exit_code):
    result = CliRunner().invoke(
        application(), shlex.split(arguments), prog_name="fejer", env={"COLUMNS": "90"}
    )
    if result.exit_code != exit_code:
        raise RuntimeError(f"fejer {arguments} exits {result.exit_code}: {result.output}")
    text = result.stdout or result.stderr
    return ["```console", f"$ fejer {arguments}", *text.rstrip().splitlines(), "```\n"]


def setup(app):
    for directive in (Output, Options, Script):
        app.add_directive(directive.__name__.lower(), directive)
    return {"parallel_read_safe": True}
