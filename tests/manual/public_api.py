"""The public names, signatures and flags as text. `python -m tests.manual.public_api` saves it."""

import inspect
import re
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from runpy import run_path

from typer.main import get_command

from certify.cli import application

PINNED = Path(__file__).with_name("public_api.txt")
_MANUAL = run_path(str(Path(__file__).parents[2] / "docs" / "_ext" / "public.py"))
MODULES, RETURNED, INTERNAL = (_MANUAL[name] for name in ("MODULES", "RETURNED", "INTERNAL"))


def _signature(member):
    parameters = inspect.signature(member).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return re.sub(r"<[^<>]*>", "...", str(inspect.Signature(bare)))


def _members(kind):
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else []
    ours = [base for base in kind.__mro__[::-1] if base.__module__.startswith(MODULES)]
    members = {name: member for base in ours for name, member in vars(base).items()}
    for name in dict.fromkeys([*names, *getattr(kind, "_fields", ()), *members]):
        if not name.startswith("_") and name not in INTERNAL.get(kind.__name__, ()):
            member = members.get(name)
            yield name + (_signature(member) if inspect.isfunction(member) else "")


def _line(place, member):
    """Users make the classes of refimpl, and only read those that are returned."""
    if inspect.ismodule(member) or (inspect.isclass(member) and issubclass(member, Exception)):
        return place
    if inspect.isclass(member) and (not place.startswith("refimpl") or place == "refimpl.Result"):
        return f"{place}: {', '.join(_members(member))}"
    return place + _signature(member)


def lines():
    for module in map(import_module, MODULES):
        for name in sorted(module.__all__):
            yield _line(f"{module.__name__}.{name}", getattr(module, name))
    for name, home in RETURNED.items():
        yield _line(name, getattr(import_module(home), name))
    for name, command in get_command(application()).commands.items():
        words = ("/".join(p.opts) if p.opts[0][0] == "-" else p.metavar for p in command.params)
        yield f"fejer {name} {' '.join(words)}"


def _words(line):
    return re.findall(r"=?[^\s(),:=]+", line)


def _subject(line):
    return tuple(_words(line)[: 2 if line.startswith("fejer ") else 1])


def taken_away(old, new):
    """The old lines with a name, argument, default or flag that the new ones lack or reorder."""
    now = {_subject(line): iter(_words(line)) for line in new}
    return [line for line in old if not all(w in now.get(_subject(line), ()) for w in _words(line))]


if __name__ == "__main__":
    if lost := taken_away(PINNED.read_text("utf-8").splitlines(), list(lines())):
        raise SystemExit("A release may add, and never take away from:\n" + "\n".join(lost))
    PINNED.write_text("".join(f"{line}\n" for line in lines()), "utf-8")
