"""Verify a report of `audit`, against the trace that it names."""

import hashlib
from pathlib import Path
from typing import Any

from certify.arithmetic.plain import Plain
from certify.arithmetic.rigorous import Rigorous
from certify.auditor import audit
from certify.errors import BadInput
from certify.verifier.recorded import as_recorded
from certify.verifier.reports import Redone, verify_report
from certify.verifier.saved import Entry, Unfounded, shown
from certify.verifier.verification import Verification

_OPTIONS = {"precision": str, "layout": str, "columns": str, "decimal": str, "variable": str}
# Where the trace lay, how much work the audit was, and its guesses at causes.
_NOT_RECOMPUTED = frozenset(["path", "absolute_path", "rigorous_steps", "diagnosis"])


def verify_audit(stored: Entry, result: Verification, folder: Path, trace: Any) -> None:
    problem, options = as_recorded(stored["problem"].problem(), stored), _options(stored)
    source = _trace(stored["trace"], folder, trace)

    def redo(arithmetic: Rigorous) -> Redone:
        # FLINT is only asked whether the file is what `audit` writes, so it keeps the float filter.
        filtered = not isinstance(arithmetic, Plain)
        report = audit(problem, source, **options, arithmetic=arithmetic, filtered=filtered)
        return Redone(report.to_json())

    verify_report(stored, redo, result, _NOT_RECOMPUTED)


def _options(stored: Entry) -> dict[str, Any]:
    saved = stored["trace"].get("options", {})
    options = {key: saved[key].of_type(kind) for key, kind in _OPTIONS.items() if key in saved}
    if "digits" in saved:
        options["digits"] = saved["digits"].whole(1)
    return options | ({"rtol": stored["rtol"].double()} if "rtol" in stored else {})


def _trace(named: Entry, folder: Path, given: Any) -> Any:
    """The file with the recorded hash. A report may have moved, with or without its trace."""
    if "sha256" not in named or (given is not None and not isinstance(given, str | Path)):
        if given is None:
            raise BadInput(
                f"{named.file}: the audited trace was not a file; pass it to verify as `trace`"
            )
        return given
    recorded = [Path(named[key].of_type(str)) for key in ("path", "absolute_path") if key in named]
    places = [
        *(folder / path for path in recorded),
        *recorded,
        *(folder / p.name for p in recorded),
    ]
    files = [path for path in (places if given is None else [Path(given)]) if _is_file(path)]
    if not files:
        name = shown(str(given or next(iter(recorded), "")))
        raise BadInput(f"{named.file}: its trace {name} cannot be found; name it with --trace")
    for path in files:
        if _digest(path) == named["sha256"].raw:
            return path
    raise Unfounded(named["sha256"].path, f"{files[0]} has the SHA-256 {_digest(files[0])}")


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise BadInput(f"{path}: cannot be read ({error.strerror}); check the file") from None
