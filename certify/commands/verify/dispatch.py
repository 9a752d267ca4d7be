"""Tell what kind of file was saved, and hand it to the check for that kind."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from certify.commands.fixtures import storage
from certify.commands.verify.audits import verify_audit
from certify.commands.verify.checks import verify_check
from certify.commands.verify.comparing import require_report
from certify.commands.verify.fixtures import verify_fixtures
from certify.commands.verify.proofs import verify_prove
from certify.commands.verify.review import Review
from certify.commands.verify.runs import verify_run
from certify.commands.verify.saved import Entry, Unfounded
from certify.commands.verify.verification import Verification
from certify.engine.report import FORMAT, REVISION
from certify.errors import BadInput
from certify.formats.files import read_document
from certify.formats.matrix_files import data_beside
from refimpl.errors import LimitError, StepError, Undecided

_REPORTS = ("check", "prove", "audit")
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
    judges: dict[str, Callable[[Entry, Review], None]] = {
        "check": verify_check,
        "prove": verify_prove,
        "audit": partial(verify_audit, folder=folder, trace=trace),
        "run": verify_run,
        "fixtures": verify_fixtures,
    }
    guess = next((kind for key, kind in _TELLING_KEYS.items() if key in root), "")
    review = Review(is_earlier=_revision(root) < REVISION)
    if (kind := root.get("command", guess).of_type(str)) not in judges:
        raise BadInput(
            f"{root.file}: this is not a saved report, run or fixture file; "
            "save one with -o or --json from check, prove, audit, run or fixtures"
        )
    root["format"].whole(1)
    if kind in _REPORTS:
        require_report(root)
    for mismatch in mismatches:
        review.false(mismatch, "this array differs from the JSON document beside it")
    try:
        with data_beside(folder):
            judges[kind](root, review)
    except Unfounded as error:
        review.false(error.entry, str(error))
    except LimitError as error:
        raise BadInput(f"{root.file}: {error}") from None
    except StepError as error:
        review.false("problem", f"it gives no such result: {error}")
    except Undecided as doubt:
        review.doubt("problem", str(doubt))
    return Verification(root.file, kind, review.checked, review.findings, review.notes)


class _Saved(NamedTuple):
    root: Entry
    folder: Path
    mismatches: list[str]  # the arrays of a .npz or .mat file that disagree with its document


def _read(saved: Any) -> _Saved:
    if isinstance(saved, str | os.PathLike):
        path = Path(saved)
        is_packed = path.suffix.lower() in storage.PACKED
        document, mismatches = storage.read(path) if is_packed else (read_document(path), [])
        return _Saved(Entry(document, str(path)), path.parent, mismatches)
    document = saved.to_json() if hasattr(saved, "to_json") else saved
    if not isinstance(document, Mapping):
        raise BadInput("verify takes a path, a JSON document, or the result of a command")
    return _Saved(Entry(dict(document), "the document"), Path(), [])


def _revision(root: Entry) -> int:
    """The file's revision. A later format or revision is refused before anything else is read."""
    for key, ours in (("format", FORMAT), ("revision", REVISION)):
        if (theirs := root.get(key, ours).whole(1)) > ours:
            raise BadInput(
                f"{root.file}: the file has {key} {theirs}, but this Fejer reads up to {ours}; "
                "upgrade Fejer"
            )
    return root.get("revision", 1).raw
