"""Write files whole or not at all."""

import errno
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from certify.errors import BadInput
from certify.formats.bulk import Bulk, bulks_in, rebuilt
from certify.formats.files import cause_of


@contextmanager
def replacing(path: Path | str) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is written whole."""
    try:
        is_stream = os.path.exists(path) and not os.path.isfile(path)  # a pipe or a device
        with open(path, "wb") if is_stream else _draft(Path(os.path.realpath(path))) as file:
            yield file
    except OSError as error:
        raise BadInput(
            f"{path}: cannot be written ({cause_of(error)}); choose another path"
        ) from None


@contextmanager
def _draft(target: Path) -> Iterator[IO[bytes]]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    draft = target.parent / f".fejer-{os.urandom(8).hex()}.part"
    try:
        with draft.open("xb") as file:
            with suppress(OSError):  # there is no old file, or its disk keeps no modes
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path | str, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a report or a run as JSON, as `-o` does.

    Arrays that are too large for a report go to files beside it, which `verify` needs.
    """
    document = result.to_json() if hasattr(result, "to_json") else result
    path = Path(path)
    if path.exists() and not path.is_file():  # nothing lies beside a pipe
        return write_text(path, json_text(document))
    for bulk in bulks_in(document.get("problem")):
        if not bulk.is_saved:
            with replacing(path.with_name(bulk.own_name())) as file:
                bulk.write(file.write)
    write_text(path, _indented(document, 2, "") + "\n")


def json_text(document: Any, depth: int = 2) -> str:
    """JSON with one line for each entry of the outer levels, so that a long file stays small.

    An array that no file holds is written out.
    """
    if any(not bulk.is_saved for bulk in bulks_in(document)):
        document = rebuilt(document, _unless_saved)
    return _indented(document, depth, "") + "\n"


def _unless_saved(value: Any) -> Any:
    return value.written_out() if isinstance(value, Bulk) and not value.is_saved else value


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
