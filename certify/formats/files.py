"""Read text and documents as people save them."""

import codecs
import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from certify.errors import BadInput

MAX_FILE_BYTES = 200_000_000
MAX_TOML_BYTES = 20_000_000
MAX_NESTING = 60
# tomllib takes memory as the square of a key's parts, and over 100 bytes for each digit.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{MAX_NESTING}}}", re.MULTILINE)
_LONG_NUMBER = re.compile(r"(?<!\w)[0-9]\w{100000}")
_TOO_LONG = "a number has more than the limit of 4,000 digits; shorten it"
_HINTS = {  # by a pattern in the line that the parser names
    "[−–]": "Write a minus sign as '-', or put the number in quotes",
    "[“”‘’]": 'Use straight quotes (")',
    "\u00a0": "Replace the no-break spaces with plain ones",
    "[α-ωµ] *=": 'Put a Greek key in quotes, as "γ", or spell it out, as gamma',
    "^```": "Remove the ``` lines around the text",
    r"^\s*(//|/\*|#)": "Remove the comment; only TOML has them, after #",
    r'"[^"]*\\': "A backslash in a string must be doubled; in a path, write / in its place",
    r"=\s*\{(?:[^{}]|\{[^{}]*\})*$": (
        "A table in braces must stay on one line; join the lines, or give it a [heading]"
    ),
    r"^\s*[]}]|,\s*[]}]": "Is there a comma too many before the bracket?",
}
_USUAL_HINT = 'Check that line; fractions and formulas need quotes, as in "1/3"'
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """The encoding of a text file that begins with these bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head[:2]:
        return "utf-16-be" if head[:1] == b"\0" else "utf-16-le"
    return "utf-8"


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise BadInput(f"{path}: cannot be read ({cause_of(error)}); check the path") from None
    if len(data) > limit:
        raise BadInput(f"{path}: the file is larger than the limit of {limit // 10**6} MB")
    marked = encoding_of(data)
    for encoding in (marked, "cp1252") if marked == "utf-8" else (marked,):
        with suppress(UnicodeError):
            return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    raise BadInput(f"{path}: this is not text, or it is damaged; save it as UTF-8")


def cause_of(error: Exception) -> str:
    return (getattr(error, "strerror", None) or "").lower() or str(error)


def read_document(path: Path) -> dict[str, Any]:
    """A TOML or JSON file. A decimal that a double would change is kept as its text."""
    text = read_text(path)
    if not text.strip():
        raise BadInput(f"{path}: the file is empty; save it again")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        document = parse_json(text, decimal) if is_json else _parse_toml(text, path)
    except RecursionError:
        raise BadInput(f"{path}: the brackets are nested too deep") from None
    except BadInput:
        raise
    except ValueError as error:
        kind = "JSON" if is_json else "TOML"
        raise BadInput(f"{path}: this is not valid {kind}: {_explained(text, error)}") from None
    if not isinstance(document, dict):
        raise BadInput(f"{path}: the file must hold one table of keys")
    return document


def parse_json(text: str | bytes, parse_float: Callable[[str], Any] = float) -> Any:
    """Left to itself, `json` keeps the last of two equal keys, and reads NaN as a float."""
    return json.loads(text, parse_float=parse_float, parse_constant=str, object_pairs_hook=_unique)


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    if len(text) > MAX_TOML_BYTES:
        raise BadInput(f"{path}: the file is above the limit of 20 MB for TOML; use JSON")
    if _DEEP_KEY.search(text):
        raise BadInput(f"{path}: a dotted key is nested more than {MAX_NESTING} deep")
    if _LONG_NUMBER.search(text):
        raise BadInput(f"{path}: {_TOO_LONG}")
    return tomllib.loads(text, parse_float=decimal)


def _explained(text: str, error: ValueError) -> str:
    """The parser's complaint, and the likely fix for the line that it names."""
    if isinstance(error, _Repeated):
        return f"{error}; remove one"
    if not isinstance(error, json.JSONDecodeError | tomllib.TOMLDecodeError):
        return _TOO_LONG  # both parsers pass on Python's refusal of a very long integer
    place = re.search(r"line (\d+)", str(error))
    lines = text.rstrip().split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1] if place else lines[-1]
    hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, line[:1000])), None)
    return f"{error}. {hint or _USUAL_HINT}"


def decimal(text: str) -> float | str:
    """A float if it is written back as the same text, and else the text."""
    value = float(text)
    if repr(value) == text and text[-1].isdigit():
        return value
    return decimal(text.replace("_", "")) if "_" in text else text


class _Repeated(ValueError):
    """A table has a key twice."""


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise _Repeated(f"the key {key[:60]!r} occurs twice")
    return table
