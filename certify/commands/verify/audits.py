"""Verify a report of `audit`, against the trace that it names."""

import hashlib
import math
import os
from pathlib import Path
from typing import Any

from certify.arithmetic.exact import Flint
from certify.arithmetic.plain import Plain
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit import audit
from certify.commands.audit.compare.conformity import MAX_EXACT
from certify.commands.audit.operators import audit_table
from certify.commands.audit.report.reporting import only_selected
from certify.commands.audit.tracing import audit_trace, conforming_reading
from certify.commands.verify.comparing import claims_by_id, place_of
from certify.commands.verify.recorded import Recorded
from certify.commands.verify.reports import Redone, verify_report
from certify.commands.verify.review import Review
from certify.commands.verify.saved import Entry, Unfounded, ends_of, shown
from certify.engine.problem import Problem
from certify.engine.report import Report
from certify.engine.verdict import REFUTED
from certify.errors import BadInput
from certify.formats.traces import Options, operator_dimension, other_readings, read_trace

_OPTIONS = {"precision": str, "layout": str, "columns": str, "decimal": str, "variable": str}
# Where the trace lay, how much work the audit was, and its guesses at causes.
_NOT_RECOMPUTED = frozenset(["path", "absolute_path", "rigorous_steps", "diagnosis"])


def verify_audit(stored: Entry, review: Review, folder: Path, trace: Any) -> None:
    options = _options(stored)
    source = (
        _trace(stored["trace"], folder, trace) if "trace" in stored else _function(stored, trace)
    )
    recorded = Recorded(_problem(stored["problem"], source, options), stored)

    is_large = max(recorded.problem.sizes) > MAX_EXACT

    def redo(arithmetic: Rigorous) -> Redone:
        report = _audited(recorded.problem, source, options, Flint() if is_large else arithmetic)
        fresh = recorded.aligned(report.to_json())
        if _is_noise(stored, fresh):
            fresh["largest_defect"] = stored.raw["largest_defect"]
        # The filter also measures steps that have no true counterpart, such as a tie's far side.
        tallies = (f"{place_of(c.id)}.{key}" for c in report.claims for key in ("slack", "checked"))
        unsettled = {"largest_defect.step", *tallies}
        if review.is_earlier:
            if callable(source) or not _same_tolerance(stored, fresh):
                unsettled |= {"claims", "bad_steps", "wide_steps"}
            _adopt_earlier_figures(stored, fresh)
        return Redone(fresh, unsettled=frozenset(unsettled))

    verify_report(stored, recorded.problem, redo, review, _NOT_RECOMPUTED)
    if is_large and (review.is_earlier or not recorded.problem.is_large):  # or else it is noted
        review.notes.append(
            "The problem is too large for the second arithmetic, so the audit was repeated as it "
            "was made, with proved bounds in floats."
        )


def _audited(
    problem: Problem, source: Any, options: dict[str, Any], arithmetic: Rigorous
) -> Report:
    """The audit without its diagnosis, which is slow and decides nothing."""
    if callable(source):
        return audit(problem, source, **options)
    # FLINT is only asked whether the file is what `audit` writes, so it keeps the float filter.
    filtered = not isinstance(arithmetic, Plain)
    trace, rtol = read_trace(source, problem, _reading(options)), options.get("rtol")
    if problem.algorithm is None:
        report = audit_table(problem, trace, rtol, arithmetic=arithmetic, filtered=filtered)
        return only_selected(report, problem)
    if not problem.first_revision:
        others = other_readings(source, problem, _reading(options))
        trace = conforming_reading(problem, trace, others, rtol)
    return audit_trace(problem, trace, rtol, arithmetic=arithmetic, filtered=filtered)


def _reading(options: dict[str, Any]) -> Options:
    return Options(**{key: options[key] for key in options.keys() - {"rtol", "seed", "scale"}})


def _adopt_earlier_figures(stored: Entry, fresh: dict[str, Any]) -> None:
    """An earlier release had its own error bounds and probes. Where a verdict is the same with
    ours, its tolerances and counts are no fault, if they go with that verdict.
    """
    old, new = claims_by_id(stored.raw), claims_by_id(fresh)
    agreed = [id for id in new if old.get(id, {}).get("verdict") == new[id]["verdict"]]
    for id in agreed:
        said, found = (claims[id].get("witness") or {} for claims in (old, new))
        if "tolerance" in said and "tolerance" in found:
            defect = ends_of(found.get("defect")) or (math.inf,)
            if isinstance(said["tolerance"], float) and 0 <= said["tolerance"] < defect[0]:
                found["tolerance"] = said["tolerance"]
        if "trace" not in stored and "checked" in old[id]:
            new[id]["checked"] = old[id]["checked"]
    if "step" not in agreed or "tolerance" not in stored or not fresh.get("tolerance"):
        return
    least, greatest = (stored["tolerance"][end].double() for end in ("least", "greatest"))
    is_refuted = new["step"]["verdict"] == REFUTED
    if 0 <= least <= greatest and (is_refuted or fresh["largest_defect"]["value"] <= greatest):
        fresh["tolerance"] = stored.raw["tolerance"]
    # Steps that were wrong only in a small entry were not counted.
    if (
        is_refuted
        and "bad_steps" in stored
        and 0 < stored["bad_steps"].whole() < fresh["bad_steps"]
    ):
        fresh["bad_steps"] = stored.raw["bad_steps"]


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
    return options | {key: stored[key].double() for key in ("rtol", "scale") if key in stored}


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
