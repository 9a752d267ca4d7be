"""Read text and documents as people save them, and write files whole or not at all."""

import codecs
import json
import os
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from certify.errors import BadInput

MAX_FILE_BYTES = 200_000_000
MAX_TOML_BYTES = 20_000_000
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
        raise BadInput(f"{path}: cannot be read ({_cause(error)}); check the path") from None
    if len(data) > limit:
        raise BadInput(f"{path}: the file is larger than the limit of {limit // 10**6} MB")
    for encoding in (encoding_of(data), "cp1252"):
        with suppress(UnicodeError):
            return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    raise BadInput(f"{path}: this is not a text file; save it as UTF-8")


def _cause(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


def read_document(path: Path) -> dict[str, Any]:
    """A TOML or JSON file. A decimal that a double would change is kept as its text."""
    text = read_text(path)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    if not is_json and len(text) > MAX_TOML_BYTES:
        raise BadInput(f"{path}: the file is above the limit of 20 MB for TOML; use JSON")
    try:
        if is_json:
            document = json.loads(
                text, parse_float=_decimal, parse_constant=str, object_pairs_hook=_unique
            )
        else:
            document = tomllib.loads(text, parse_float=_decimal)
    except RecursionError:
        raise BadInput(f"{path}: the brackets are nested too deep") from None
    except ValueError as error:
        kind = "JSON" if is_json else "TOML"
        raise BadInput(f"{path}: this is not valid {kind}: {error}. {_hint(text, error)}") from None
    if not isinstance(document, dict):
        raise BadInput(f"{path}: the file must hold one table of keys")
    return document


def _hint(text: str, error: Exception) -> str:
    if "digits" in str(error):
        return "A number may have at most 4,000 digits"
    for characters, hint in (
        ("−–", "Write a minus sign as '-', or put the number in quotes"),
        ("“”‘’", 'Use straight quotes (")'),
        ("\u00a0", "Replace the no-break spaces with plain ones"),
        ("αβγηκλμξσ", 'Put a Greek key in quotes, as "γ", or spell it out, as gamma'),
    ):
        if any(character in text for character in characters):
            return hint
    return 'Check that line; fractions and formulas need quotes, as in "1/3"'


def _decimal(text: str) -> float | str:
    text = text.replace("_", "")
    return float(text) if repr(float(text)) == text and text[-1].isdigit() else text


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"the key {next(k for k in table if keys.count(k) > 1)!r} occurs twice")
    return table


@contextmanager
def replacing(path: Path | str) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is written whole."""
    target, temporary = Path(os.path.realpath(path)), None
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device is not replaced
            with open(path, "wb") as stream:
                yield stream
            return
        handle, temporary = tempfile.mkstemp(dir=target.parent, prefix=".fejer-", suffix=".part")
        with os.fdopen(handle, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.chmod(temporary, target.stat().st_mode if target.exists() else 0o644)
        os.replace(temporary, target)
    except OSError as error:
        raise BadInput(
            f"{path}: cannot be written ({_cause(error)}); choose another path"
        ) from None
    finally:
        if temporary:
            Path(temporary).unlink(missing_ok=True)


def write_text(path: Path | str, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))


def json_text(document: Any, depth: int = 2) -> str:
    """JSON with one line for each entry of the outer levels, so that a long file stays small."""
    return _indented(document, depth, "") + "\n"


def _indented(value: Any, depth: int, margin: str) -> str:
    inner = margin + " "
    if depth and value and isinstance(value, dict):
        lines = [
            f"{inner}{json.dumps(k)}: {_indented(v, depth - 1, inner)}" for k, v in value.items()
        ]
        return "{\n" + ",\n".join(lines) + f"\n{margin}}}"
    if depth and value and isinstance(value, list) and isinstance(value[0], dict):
        lines = [inner + _indented(entry, depth - 1, inner) for entry in value]
        return "[\n" + ",\n".join(lines) + f"\n{margin}]"
    return json.dumps(value, allow_nan=False)
