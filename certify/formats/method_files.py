"""The algorithm that a file names: a built-in one, a method file beside it, or its [method]."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from certify.algorithms.methods.registration import algorithm_of, bundled_algorithm
from certify.algorithms.registry import ALGORITHMS
from certify.engine.algorithm import Algorithm
from certify.errors import BadInput
from certify.formats.documents import plain
from certify.formats.files import read_document, read_text
from certify.formats.values import Value, match
from refimpl.methods import BUNDLED, MethodError, bundled, read_definition
from refimpl.methods.entries import Entry
from refimpl.methods.reading import REQUIRED

SUFFIXES = (".toml", ".json")
_FILE_KEYS = ("format", "title", "method", "parameters", "constants", "claims")
_PROBLEM_KEYS = ("algorithm", "problem", "start", "solution", "region")


class Origin(NamedTuple):
    """Where a method or a claim was written."""

    name: str
    path: Path | None = None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report a mistake with the file's name and line."""
        try:
            yield
        except MethodError as error:
            text = ""
            with suppress(BadInput):
                text = read_text(self.path) if self.path else ""
            raise BadInput(error.in_file(self.name, text)) from None


def read_algorithm(
    root: Value, folder: Path | None, path: Path | None = None
) -> tuple[Algorithm, Origin]:
    """The algorithm of a problem or a theorem, whose own file is at `path`.

    A method's table is written into `root.raw`, which then stands alone.
    """
    keys = {match(key, ["algorithm", "method"]): key for key in root.raw}
    here, document = Origin(root.reading.name, path), root.raw
    named = root.child("algorithm", document[keys["algorithm"]]) if "algorithm" in keys else None
    if "method" in keys:
        table = document["method"] = document.pop(keys["method"])
        if isinstance(table, str):
            root.child("method", table).fail(
                f"expected a table; to name one, write algorithm = {table[:60]!r}"
            )
        name = match(named.text(), BUNDLED) if named else None
        if name and table == bundled(name).table:
            return bundled_algorithm(name), here
        if named and not (name and root.reading.is_saved):
            named.fail("the file also has a [method] table of its own; remove one of the two")
        with here.blamed():
            return algorithm_of(read_definition(table, f"saved-{name}" if name else "")), here
    if named is None:
        root.fail("the key 'algorithm' is missing; add it, or a [method] table")
    if named.text().lower().endswith(SUFFIXES):
        if folder is None:
            named.fail(f"a saved problem must hold its method, but names the file {named.shown()}")
        del document[keys["algorithm"]]
        return _from_file(named, folder / named.raw, document)
    name = named.choice([*ALGORITHMS, *BUNDLED], "algorithm")
    if name in ALGORITHMS:
        return ALGORITHMS[name], here
    document["method"] = plain(bundled(name).table, name, None)
    return bundled_algorithm(name), Origin(f"the bundled method {name}")


def _from_file(named: Value, path: Path, document: dict[str, Any]) -> tuple[Algorithm, Origin]:
    """Of a theorem or a problem, only the method and the claims are taken."""
    if not path.is_file():
        named.fail(f"there is no method file {named.shown()}; put it beside the problem file")
    origin = Origin(str(path), path)
    given = plain(read_document(path), origin.name, None)
    with origin.blamed():
        if not any(match(key, ["method"]) for key in given):
            raise MethodError("it has no [method] table; begin the file with the line [method]")
        for key in sorted(given.keys() & {*REQUIRED, "source", "result", "invariant", "require"}):
            Entry(given[key], key).fail(f"this belongs in [method], as method.{key}; move it there")
        keys = Entry(given, "").table([], [*_FILE_KEYS, *_PROBLEM_KEYS])
        table = keys["method"].raw
        if isinstance(table, dict):
            if "claims" in keys and "problem" not in keys:
                both = (Entry(table.get("claims", []), "method.claims"), keys["claims"])
                table["claims"] = [claim.raw for listed in both for claim in listed.items()]
            table.setdefault(
                "name", re.sub(r"[^\w.-]+", "-", path.stem).strip(".-")[:60] or "method"
            )
        document["method"] = table
        return algorithm_of(read_definition(table)), origin
