"""Judge a stored report by doing its command's work again."""

from collections.abc import Callable
from typing import Any, NamedTuple

from certify.arithmetic.exact import Flint
from certify.arithmetic.plain import Plain
from certify.arithmetic.rigorous import Rigorous
from certify.engine.problem import Problem
from certify.verifier.comparing import Difference, contradictions, differences, is_cautious
from certify.verifier.paths import Parting, Path
from certify.verifier.saved import Entry, shown
from certify.verifier.verification import Verification
from certify.verifier.witnesses import stands


class Redone(NamedTuple):
    report: dict[str, Any]
    path: Path | None = None  # given if the arithmetics may come to judge different points
    unsettled: frozenset[str] = frozenset()  # entries that this recomputation cannot rule out


def verify_report(
    stored: Entry,
    problem: Problem,
    redo: Callable[[Rigorous], Redone],
    result: Verification,
    ignored: frozenset[str] = frozenset(),
) -> None:
    """The second arithmetic decides.

    FLINT is asked only about an entry that the second arithmetic can neither confirm nor rule out.
    If FLINT does not give that entry either, then no computation of ours stands behind it.
    """
    second = redo(Plain())
    sound, searched = _other_witnesses(problem, stored.raw, second.report)
    found = [
        d._replace(certain=False) if d.entry.startswith((*second.unsettled, *searched)) else d
        for d in differences(stored.raw, second.report, ignored)
        if not d.entry.startswith(sound)
    ]
    result.checked = len(second.report["claims"])
    if found and (second.path or not all(d.certain for d in found)):
        first = redo(Flint())
        disputed = {d.entry for d in differences(stored.raw, first.report, ignored)}
        parting = second.path.parting(first.path) if second.path and first.path else Parting.NONE
        passed = [d.entry for d in found if _weigh(d, d.entry in disputed, parting, result)]
        if passed := [entry for entry in passed if not entry.endswith(".by")]:
            more = f" and {len(passed) - 1:,} more entries" * (len(passed) > 1)
            result.notes.append(f"FLINT alone confirms {passed[0]}{more}.")
    else:
        for difference in found:
            result.false(difference.entry, difference.message)
    named = {finding.entry for finding in result.findings}
    for difference in contradictions(stored.raw):
        if difference.entry not in named:
            result.false(difference.entry, difference.message)
    if result.truthful:
        result.notes.append(f"Its verdict is {stored.raw['verdict']}.")
        _note_wording(stored.raw, second.report, result)


def _other_witnesses(
    problem: Problem, stored: dict[str, Any], fresh: dict[str, Any]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A witness that is searched for is one of many, and the slack is that of the one found.

    Returns the entries of those that hold at their own points, and of those left to FLINT.
    """
    claims, sound, searched = {claim["id"]: claim for claim in stored["claims"]}, [], []
    for new in fresh["claims"]:
        old = claims.get(new["id"], new)
        said, found = (claim.get("witness") or {} for claim in (old, new))
        if said.get("points") == found.get("points"):
            continue
        entries = [f"claims[{shown(new['id'])}].{key}" for key in ("witness", "slack")]
        if stands(problem, old, new, fresh["constants"]):
            sound += entries
        elif "state" not in found or problem.irrational:
            searched += entries
    return tuple(sound), tuple(searched)


def _weigh(difference: Difference, disputed: bool, parting: Parting, result: Verification) -> bool:
    """Record a finding, unless the entry stands."""
    entry, message = difference[:2]
    if disputed:
        result.false(entry, message)
    elif difference.certain and parting is Parting.NONE:
        result.false(entry, f"{message}. FLINT agrees with the file, so one arithmetic is at fault")
    elif difference.is_verdict or (difference.certain and parting is Parting.SOLUTION):
        cause = "" if parting is Parting.NONE else f"; {parting.value}"
        result.doubt(entry, f"{message}. Of the two arithmetics FLINT alone shows it{cause}")
    else:
        return True
    return False


def _note_wording(stored: dict[str, Any], fresh: dict[str, Any], result: Verification) -> None:
    if stored.get("summary") != fresh["summary"]:
        result.notes.append(f"Its summary is worded differently from this: {fresh['summary']}")
    claims = {claim["id"]: claim for claim in stored["claims"]}
    for claim in fresh["claims"]:
        if is_cautious(claims[claim["id"]], claim):
            result.notes.append(f"It leaves {claim['id']} undecided, which can be proved.")
        if claims[claim["id"]].get("formula") != claim["formula"]:
            result.notes.append(f"The formula that {claim['id']} stands for is {claim['formula']}")
