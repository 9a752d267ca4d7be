"""Tell what kind of file was saved, and hand it to the check for that kind."""

import os
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from certify.engine.report import FORMAT
from certify.errors import BadInput
from certify.formats.files import read_document
from certify.verifier.comparing import require_report
from certify.verifier.saved import Entry, Unfounded
from certify.verifier.verification import Verification
from refimpl.errors import LimitError, StepError, Undecided

_MODULES = {
    "check": "checks",
    "prove": "proofs",
    "audit": "audits",
    "run": "runs",
    "fixtures": "fixtures",
}
_TELLING_KEYS = {
    "groups": "fixtures",
    "iterates": "run",
    "trace": "audit",
    "steps": "check",
    "verdict": "prove",
}


def verify(saved: Any, *, trace: Any = None) -> Verification:
    """Recompute a report, a run or a fixture file, trusting nothing in it but its problem.

    `saved` is a path, a JSON document, or what `check`, `prove`, `audit`, `run` or `fixtures`
    returned. `trace` is the audited trace, if it is no longer where the report says.

    >>> from certify import check
    >>> report = check("saddle-unelicited", steps=4).to_json()
    >>> verify(report).truthful
    True
    >>> report["claims"][4]["slack"] = "-1"
    >>> print(verify(report))
    the document: this check report is false.
      claims[fejer].slack: it says -1, but recomputing gives -10935/32
    """
    root, folder, mismatches = _read(saved)
    result = Verification(root.file, _kind(root))
    for mismatch in mismatches:
        result.false(mismatch, "this array differs from the JSON document beside it")
    if result.kind in ("check", "prove", "audit"):
        require_report(root)
    check = getattr(
        import_module(f"certify.verifier.{_MODULES[result.kind]}"), f"verify_{result.kind}"
    )
    try:
        check(root, result, *([folder, trace] if result.kind == "audit" else []))
    except Unfounded as error:
        result.false(error.entry, str(error))
    except LimitError as error:
        raise BadInput(f"{root.file}: {error}") from None
    except StepError as error:
        result.false("problem", f"it gives no such result: {error}")
    except Undecided as doubt:
        result.doubt("problem", str(doubt))
    return result


def _read(saved: Any) -> tuple[Entry, Path, list[str]]:
    if isinstance(saved, str | os.PathLike):
        path = Path(saved)
        if path.suffix.lower() in (".npz", ".mat"):
            from certify.generator import storage

            document, mismatches = storage.read(path)
            return Entry(document, str(path)), path.parent, mismatches
        return Entry(read_document(path), str(path)), path.parent, []
    document = saved.to_json() if hasattr(saved, "to_json") else saved
    if not isinstance(document, Mapping):
        raise BadInput("verify takes a path, a JSON document, or the result of a command")
    return Entry(dict(document), "the document"), Path(), []


def _kind(root: Entry) -> str:
    guess = next((kind for key, kind in _TELLING_KEYS.items() if key in root), None)
    if "format" in root and (version := root["format"].whole(1)) > FORMAT:
        raise BadInput(
            f"{root.file}: the file has format {version}, but this Fejer reads up to {FORMAT}; "
            "upgrade Fejer"
        )
    kind = root.get("command", guess or "").of_type(str)
    if kind not in _MODULES:
        raise BadInput(
            f"{root.file}: this is not a saved report, run or fixture file; "
            "save one with -o or --json from check, prove, audit, run or fixtures"
        )
    root["format"].whole(1)
    return kind
