"""Read a saved file's entries. One of the wrong shape is bad input; its value is judged later."""

from __future__ import annotations

import json
import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn

from certify.arithmetic.exact import Flint
from certify.arithmetic.plain import Plain
from certify.arithmetic.printing import read_real
from certify.engine.problem import Problem
from certify.errors import BadInput
from certify.formats.bulk import may_be_large
from certify.formats.problems import from_document
from certify.formats.values import Inadmissible

Ends = tuple[Fraction, Fraction]
MAX_REAL_LENGTH, MAX_EXPONENT = 2_500_000, 1_300_000  # those of the longest number that we write
_REAL = re.compile(r"[-+]?\d+(?:/0*[1-9]\d*|(?:\.\d+)?(?:e([-+]?\d{1,7}))?)", re.ASCII)
_LARGEST = 10**18
_SHAPES = {dict: "a table", list: "a list", str: "text", bool: "true or false"}


class Unfounded(Exception):
    """The problem inside the file has no such result at all."""

    def __init__(self, entry: str, message: str) -> None:
        super().__init__(message)
        self.entry = entry


def ends_of(real: Any) -> Ends | None:
    """The ends of a rigorous real, or None if it is not one."""
    texts = real if isinstance(real, list) and len(real) == 2 else [real]
    for text in texts:
        found = isinstance(text, str) and len(text) <= MAX_REAL_LENGTH and _REAL.fullmatch(text)
        if not found or abs(int(found[1] or 0)) > MAX_EXPONENT:
            return None
    return read_real(real)


def shown(value: Any, width: int = 80) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= width else f"{text[: width - 23]}...{text[-20:]}"


@dataclass(frozen=True)
class Entry:
    """A part of a saved file, and the way to it."""

    raw: Any
    file: str
    path: str = ""

    def fail(self, message: str) -> NoReturn:
        place = f"{self.file}: {self.path}" if self.path else self.file
        raise BadInput(f"{place}: {message}; write the file again with the command that made it")

    def _found(self) -> str:
        return shown(f'"{self.raw}"' if isinstance(self.raw, str) else self.raw)

    def of_type(self, kind: type) -> Any:
        if not isinstance(self.raw, kind):
            self.fail(f"expected {_SHAPES[kind]}, but found {self._found()}")
        return self.raw

    def __contains__(self, key: str) -> bool:
        return self.of_type(dict).get(key) is not None

    def __getitem__(self, key: str) -> Entry:
        if key not in self.of_type(dict):
            self.fail(f"the key {key!r} is missing")
        return self.get(key, None)

    def get(self, key: str, default: Any) -> Entry:
        path = f"{self.path}.{key}" if self.path else key
        return Entry(self.of_type(dict).get(key, default), self.file, path)

    def members(self) -> list[Entry]:
        """A list's members, named by their ids or else counted from 0."""
        members = []
        for i, raw in enumerate(self.of_type(list)):
            id = raw.get("id") if isinstance(raw, dict) else None
            name = shown(id) if isinstance(id, str) else i
            members.append(Entry(raw, self.file, f"{self.path}[{name}]"))
        return members

    def whole(self, least: int = 0, most: int = _LARGEST) -> int:
        if type(self.raw) is not int or not least <= self.raw <= most:
            top = " on" if most == _LARGEST else f" to {most:,}"
            self.fail(f"expected a whole number from {least}{top}, not {self._found()}")
        return self.raw

    def double(self) -> float:
        """The file reader keeps some decimals as their text."""
        try:
            value = math.nan if isinstance(self.raw, bool) else float(self.raw)
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        if not math.isfinite(value):
            self.fail(f"expected a finite number, but found {self._found()}")
        return value

    def real(self) -> Ends:
        if (ends := ends_of(self.raw)) is None:
            self.fail(f'expected a real, as "-3/7" or [low, high], but found {self._found()}')
        return ends

    def problem(self, dimension: int | None = None) -> Problem:
        """A malformed problem is bad input. A well-formed one with no run makes the file false."""
        self.of_type(dict)
        try:
            with Flint() if may_be_large(self.raw) else Plain():
                return from_document(self.raw, f"{self.file}: {self.path}", dimension=dimension)
        except Inadmissible as error:
            raise Unfounded(self.path, f"it is not a valid problem: {error.fault}") from None
