"""A place in a method's table, and how a mistake there is reported."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from refimpl.formulas import FormulaError

MAX_ITEMS = 200  # of any list or table in a method, and lines of its step


class Entry(NamedTuple):
    """`raw` stands at `path`, as in "method.parts.f". A line of the step has its number."""

    raw: Any
    path: str
    line: int = 0

    def fail(self, message: str) -> NoReturn:
        raise MethodError(message, self)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report a formula's mistake as one at this place."""
        try:
            yield
        except FormulaError as error:
            self.fail(str(error))

    def shown(self) -> str:
        kinds = {dict: "a table", list: "a list", bool: str(self.raw).lower(), type(None): "null"}
        return kinds.get(type(self.raw)) or repr(self.raw)[:60]

    def text(self) -> str:
        if not isinstance(self.raw, str):
            self.fail(f"expected text in quotes, but found {self.shown()}")
        return self.raw

    def formula_text(self) -> str:
        """A number may stand for a formula."""
        is_number = isinstance(self.raw, int | float | Fraction) and not isinstance(self.raw, bool)
        return str(self.raw) if is_number else self.text()

    def items(self) -> list[Entry]:
        """The members of a list. One text or table may stand for a list of one."""
        if isinstance(self.raw, str | Mapping):
            return [self]
        if not isinstance(self.raw, list | tuple):
            self.fail(f"expected a list in brackets, but found {self.shown()}")
        self._require_few()
        return [Entry(raw, f"{self.path}[{i}]") for i, raw in enumerate(self.raw, start=1)]

    def named(self, example: str) -> dict[str, Entry]:
        """The entries of a table whose keys the author chooses."""
        if not isinstance(self.raw, Mapping):
            self.fail(f"expected a table, as in {example}, but found {self.shown()}")
        self._require_few()
        return {
            str(key): Entry(raw, f"{self.path}.{str(key)[:40]}".lstrip("."))
            for key, raw in self.raw.items()
        }

    def table(self, required: Iterable[str], optional: Iterable[str] = ()) -> dict[str, Entry]:
        """The entries, by their proper keys."""
        names, found = [*required, *optional], dict[str, Entry]()
        for key, entry in self.named(f"{{ {names[0]} = ... }}").items():
            name = key.strip().lower().replace("_", "-")
            if name not in names:
                entry.fail(f"unknown key {key[:60]!r}; {suggestion(name, names)}")
            if name in found:
                entry.fail(f"the key {name!r} is given twice; remove one")
            found[name] = entry
        for name in required:
            if name not in found:
                self.fail(f"the key {name!r} is missing; add it")
        return found

    def _require_few(self) -> None:
        if len(self.raw) > MAX_ITEMS:
            self.fail(f"it has more entries than the limit of {MAX_ITEMS}")


def suggestion(word: str, names: Collection[str]) -> str:
    close = get_close_matches(word[:60], list(names), n=1)
    return f"did you mean {close[0]!r}?" if close else f"use one of: {', '.join(names)}"


class MethodError(ValueError):
    """A mistake in a method file. The message names the place and the fix."""

    def __init__(self, message: str, entry: Entry | None = None) -> None:
        super().__init__(message)
        self.message, self.entry = message, entry

    def __str__(self) -> str:
        entry = self.entry
        if entry is None:
            return self.message
        if entry.line:
            quoted = " ".join(entry.raw.split())[:100]
            return f"{entry.path}, line {entry.line} `{quoted}`: {self.message}"
        return f"{entry.path}: {self.message}"

    def in_file(self, name: str, source: str = "") -> str:
        """The message with the file's name, and the line of its text if that can be found."""
        line = _line_of(self.entry, source) if self.entry and source else None
        return f"{name}, line {line}: {self}" if line else f"{name}: {self}"


def _line_of(entry: Entry, source: str) -> int | None:
    """TOML's reader keeps no positions, so follow the path's keys through the text."""
    source, at = re.sub(r"(?m)^\s*?#.*$", lambda comment: "\n" * comment[0].count("\n"), source), -1
    for key, index in re.findall(r"([^.\[\]]+)(?:\[(\d+)\])?", entry.path):
        word = re.escape(key)
        pattern = re.compile(rf"(?<![\w-])\"?{word}\"?\s*(=|:|(\.)|(\]\]?)\s*(#|$))", re.MULTILINE)
        found = list(pattern.finditer(source, max(at, 0)))
        if not found:
            break
        headers = [match for match in found if match[3] == "]]"]
        at = (headers[int(index) - 1] if index and int(index) <= len(headers) else found[0]).start()
    if at < 0:
        return None
    if isinstance(entry.raw, str) and entry.raw.strip():
        wanted = re.escape(entry.raw.strip().splitlines()[0])
        places = [m.start() for m in re.finditer(rf"(?<!\w){wanted}(?!\w)", source[at:])]
        # The same text may stand on an earlier line of the step.
        late = [place for place in places if source.count("\n", at, at + place) >= entry.line - 1]
        at += (late or places or [0])[0]
    return source.count("\n", 0, at) + 1
