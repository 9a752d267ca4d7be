"""Verify a report of `audit`, against the trace that it names."""

import hashlib
import os
from pathlib import Path
from typing import Any

from certify.arithmetic.plain import Plain
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit import audit
from certify.commands.audit.operators import audit_table
from certify.commands.audit.tracing import audit_trace
from certify.commands.verify.comparing import place_of
from certify.commands.verify.recorded import Recorded
from certify.commands.verify.reports import Redone, verify_report
from certify.commands.verify.review import Review
from certify.commands.verify.saved import Entry, Unfounded, shown
from certify.engine.problem import Problem
from certify.engine.report import Report
from certify.errors import BadInput
from certify.formats.traces import Options, operator_dimension, read_trace

_OPTIONS = {"precision": str, "layout": str, "columns": str, "decimal": str, "variable": str}
# Where the trace lay, how much work the audit was, and its guesses at causes.
_NOT_RECOMPUTED = frozenset(["path", "absolute_path", "rigorous_steps", "diagnosis"])


def verify_audit(stored: Entry, review: Review, folder: Path, trace: Any) -> None:
    options = _options(stored)
    source = (
        _trace(stored["trace"], folder, trace) if "trace" in stored else _function(stored, trace)
    )
    recorded = Recorded(_problem(stored["problem"], source, options), stored)

    def redo(arithmetic: Rigorous) -> Redone:
        report = _audited(recorded.problem, source, options, arithmetic)
        fresh = recorded.aligned(report.to_json())
        if _is_noise(stored, fresh):
            fresh["largest_defect"] = stored.raw["largest_defect"]
        # The filter also measures steps that have no true counterpart, such as a tie's far side.
        tallies = (f"{place_of(c.id)}.{key}" for c in report.claims for key in ("slack", "checked"))
        unsettled = {"largest_defect.step", *tallies}
        if review.is_earlier and not _same_tolerance(stored, fresh):
            unsettled |= {"claims", "bad_steps", "wide_steps"}
        return Redone(fresh, unsettled=frozenset(unsettled))

    verify_report(stored, recorded.problem, redo, review, _NOT_RECOMPUTED)


def _audited(
    problem: Problem, source: Any, options: dict[str, Any], arithmetic: Rigorous
) -> Report:
    """The audit without its diagnosis, which is slow and decides nothing."""
    if callable(source):
        return audit(problem, source, **options)
    # FLINT is only asked whether the file is what `audit` writes, so it keeps the float filter.
    filtered = not isinstance(arithmetic, Plain)
    judge = audit_trace if problem.algorithm else audit_table
    trace = read_trace(source, problem, _reading(options))
    return judge(problem, trace, options.get("rtol"), arithmetic=arithmetic, filtered=filtered)


def _reading(options: dict[str, Any]) -> Options:
    return Options(**{key: options[key] for key in options.keys() - {"rtol", "seed"}})


def _is_noise(stored: Entry, fresh: dict[str, Any]) -> bool:
    """Whether the largest defect is within the tolerance, where floats can only estimate it."""
    if "largest_defect" not in stored or not fresh.get("largest_defect"):
        return False
    said, step = (
        stored["largest_defect"]["value"].double(),
        stored["largest_defect"]["step"].whole(),
    )
    largest = max(said, fresh["largest_defect"]["value"])
    return said >= 0 and largest <= fresh["tolerance"]["greatest"] and step < fresh["steps"]


def _same_tolerance(stored: Entry, fresh: dict[str, Any]) -> bool:
    """An audit's verdicts are only as fixed as its tolerance, which a later release may sharpen."""
    return stored.raw.get("tolerance") == fresh.get("tolerance")


def _options(stored: Entry) -> dict[str, Any]:
    saved = stored["trace"].get("options", {}) if "trace" in stored else stored
    options = {key: saved[key].of_type(kind) for key, kind in _OPTIONS.items() if key in saved}
    if "digits" in saved:
        options["digits"] = saved["digits"].whole(1)
    if "seed" in saved:
        options["seed"] = saved["seed"].whole()
    return options | ({"rtol": stored["rtol"].double()} if "rtol" in stored else {})


def _problem(stored: Entry, source: Any, options: dict[str, Any]) -> Problem:
    """An operator file may leave its dimension to the table."""
    try:
        return stored.problem()
    except BadInput:
        if callable(source) or "operator" not in stored:
            raise
    return stored.problem(operator_dimension(source, _reading(options)))


def _function(stored: Entry, given: Any) -> Any:
    if not callable(given):
        raise BadInput(
            f"{stored.file}: this is the audit of a function, which no file holds; "
            "in Python, pass the function to certify.verify as `trace`"
        )
    return given


def _trace(named: Entry, folder: Path, given: Any) -> Any:
    """The file with the recorded hash. A report may have moved, with or without its trace."""
    if "sha256" not in named or (given is not None and not isinstance(given, str | os.PathLike)):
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
