"""Judge a stored report by doing its command's work again."""

from collections.abc import Callable
from typing import Any, NamedTuple

from certify.arithmetic.exact import Flint
from certify.arithmetic.plain import Plain
from certify.arithmetic.rigorous import Rigorous
from certify.verifier.comparing import Difference, contradictions, differences
from certify.verifier.saved import Entry
from certify.verifier.verification import Verification


class Redone(NamedTuple):
    report: dict[str, Any]
    path: object = None  # if the arithmetics may use different points: equal when they do not


def verify_report(
    stored: Entry,
    redo: Callable[[Rigorous], Redone],
    result: Verification,
    ignored: frozenset[str] = frozenset(),
) -> None:
    """The second arithmetic decides.

    FLINT is asked only about an entry that the second arithmetic can neither confirm nor rule out.
    If FLINT does not give that entry either, then no computation of ours stands behind it.
    """
    second = redo(Plain())
    found = list(differences(stored.raw, second.report, ignored))
    result.checked = len(second.report["claims"])
    may_part = second.path is not None and any(d.certain for d in found)
    if may_part or not all(d.certain for d in found):
        first = redo(Flint())
        disputed = {d.entry for d in differences(stored.raw, first.report, ignored)}
        for difference in found:
            _weigh(difference, difference.entry in disputed, first.path == second.path, result)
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


def _weigh(difference: Difference, disputed: bool, same_path: bool, result: Verification) -> None:
    entry, message = difference[:2]
    if disputed:
        result.false(entry, message)
    elif difference.certain and same_path:
        result.false(entry, f"{message}. FLINT agrees with the file, so one arithmetic is at fault")
    elif difference.certain:
        result.doubt(entry, f"{message}, but from other rounded iterates or another solution")
    elif difference.is_verdict:
        result.doubt(entry, f"{message}. FLINT alone shows it")


def _note_wording(stored: dict[str, Any], fresh: dict[str, Any], result: Verification) -> None:
    if stored.get("summary") != fresh["summary"]:
        result.notes.append(f"Its summary is worded differently from this: {fresh['summary']}")
    formulas = {claim["id"]: claim.get("formula") for claim in stored["claims"]}
    for claim in fresh["claims"]:
        if formulas[claim["id"]] != claim["formula"]:
            result.notes.append(f"The formula that {claim['id']} stands for is {claim['formula']}")
