"""Judge a stored report by doing its command's work again."""

from collections.abc import Callable
from typing import NamedTuple

from certify.arithmetic.exact import Flint
from certify.arithmetic.plain import Plain
from certify.arithmetic.rigorous import Rigorous
from certify.commands.verify.comparing import (
    Difference,
    Table,
    Weight,
    claims_by_id,
    contradictions,
    differences,
    foreign_entries,
    is_cautious,
    place_of,
)
from certify.commands.verify.paths import Divergence, Path
from certify.commands.verify.review import Review
from certify.commands.verify.saved import Entry
from certify.commands.verify.witnesses import is_valid_witness
from certify.engine.problem import Problem
from certify.engine.report import listed
from certify.engine.verdict import REFUTED
from refimpl.errors import SubproblemError


class Redone(NamedTuple):
    report: Table
    path: Path | None = None  # given if the arithmetics may come to judge different points
    unsettled: frozenset[str] = frozenset()  # entries that this recomputation cannot rule out
    efforts: frozenset[str] = frozenset()  # entries that only count work


def second_arithmetic(problem: Problem, review: Review) -> Rigorous:
    """Python's fractions, unless the data are so large that they would take hours."""
    if review.is_earlier or not problem.is_large:
        return Plain()
    review.notes.append(
        "The data are large, so this was recomputed in the arithmetic that made it."
    )
    return Flint()


def verify_report(
    stored: Entry,
    problem: Problem,
    redo: Callable[[Rigorous], Redone],
    review: Review,
    ignored: frozenset[str] = frozenset(),
) -> None:
    """The second arithmetic decides.

    FLINT is asked only about an entry that the second arithmetic can neither confirm nor rule out.
    If FLINT does not give that entry either, then no computation of ours stands behind it.
    """
    arithmetic = second_arithmetic(problem, review)
    try:
        second = redo(arithmetic)
    except SubproblemError as error:
        first = redo(Flint())  # which raises too, if the problem is at fault
        review.doubt("problem", f"of the two arithmetics FLINT alone takes its steps: {error}")
        for difference in differences(stored.raw, first.report, ignored):
            review.unmatched(difference.entry, difference.message)
        return
    review.checked = len(second.report["claims"])
    found = _weighed(problem, stored.raw, second, ignored)
    if review.is_earlier:
        found = [d for d in found if d.weight is not Weight.IDLE]
    if found and (second.path or any(d.weight is not Weight.CERTAIN for d in found)):
        first = redo(Flint())
        _ask_flint(
            found, list(differences(stored.raw, first.report, ignored)), second, first, review
        )
    else:
        for difference in found:
            review.false(difference.entry, difference.message)
    named = {finding.entry for finding in review.findings if finding.verdict == REFUTED}
    for difference in contradictions(stored.raw):
        if difference.entry not in named:
            review.false(difference.entry, difference.message)
    if not review.findings:
        _add_notes(stored.raw, second.report, review)


def _weighed(
    problem: Problem, stored: Table, second: Redone, ignored: frozenset[str]
) -> list[Difference]:
    """The differences that matter, each with no more weight than the recomputation can give it."""
    sound, searched = _other_witnesses(problem, stored, second.report)
    found = []
    for difference in differences(stored, second.report, ignored):
        if difference.lies_in(second.efforts):
            found.append(difference._replace(weight=Weight.IDLE))
        elif not difference.lies_in(sound):
            is_open = difference.lies_in([*second.unsettled, *searched])
            found.append(difference.at_most_open() if is_open else difference)
    return found


def _other_witnesses(problem: Problem, stored: Table, fresh: Table) -> tuple[list[str], list[str]]:
    """A witness that is searched for is one of many, and the slack is that of the one found.

    Returns the entries of those that hold at their own points, and of those left to FLINT.
    """
    claims, sound, searched = claims_by_id(stored), [], []
    for new in fresh["claims"]:
        old = claims.get(new["id"], new)
        said, found = (claim.get("witness") or {} for claim in (old, new))
        if said.get("points") == found.get("points"):
            continue
        entries = [f"{place_of(new['id'])}.{key}" for key in ("witness", "slack")]
        if is_valid_witness(problem, old, new, fresh["constants"]):
            sound += entries
        elif "state" not in found or problem.irrational:
            searched += entries
    return sound, searched


def _ask_flint(
    found: list[Difference],
    disputed: list[Difference],
    second: Redone,
    first: Redone,
    review: Review,
) -> None:
    """`disputed` are FLINT's own differences from the file."""
    divergence = (
        second.path.divergence(first.path) if second.path and first.path else Divergence.NONE
    )
    confirmed = []
    for difference in found:
        entry, message, weight, is_verdict = difference
        # Where the verdicts differ, nothing else of the claim has been compared yet.
        whole = entry.removesuffix(".verdict")
        if against := [d for d in disputed if d.lies_in([whole]) or difference.lies_in([d.entry])]:
            _dispute(difference, against, bool(second.path), review)
        elif weight is Weight.CERTAIN and divergence is Divergence.NONE:
            review.false(
                entry, f"{message}. FLINT agrees with the file, so one arithmetic is at fault"
            )
        elif is_verdict or (weight is Weight.CERTAIN and divergence is Divergence.SOLUTION):
            cause = "" if divergence is Divergence.NONE else f"; {divergence.value}"
            review.doubt(entry, f"{message}. Of the two arithmetics FLINT alone shows it{cause}")
        elif weight is not Weight.IDLE:
            confirmed.append(entry)
    if confirmed:
        more = f" and {len(confirmed) - 1:,} more entries" * (len(confirmed) > 1)
        review.notes.append(f"FLINT alone confirms {confirmed[0]}{more}.")


def _dispute(
    difference: Difference, against: list[Difference], may_part: bool, review: Review
) -> None:
    """Neither arithmetic gives the entry. An earlier revision may have rounded to other points."""
    shown = difference if any(d.entry == difference.entry for d in against) else against[0]
    if shown.weight is Weight.CERTAIN and (shown.is_verdict or not may_part):
        review.false(shown.entry, shown.message)
    else:
        review.unmatched(shown.entry, shown.message)


def _add_notes(stored: Table, fresh: Table, review: Review) -> None:
    notes, claims = review.notes, claims_by_id(stored)
    notes.append(f"Its verdict is {stored['verdict']}.")
    if stored.get("summary") != fresh["summary"]:
        notes.append(f"Its summary is worded differently from this: {fresh['summary']}")
    for id, claim in claims_by_id(fresh).items():
        if id not in claims:
            notes.append(f"It does not speak of {id}, which is {claim['verdict']}.")
            continue
        if is_cautious(claims[id], claim):
            notes.append(f"It leaves {id} undecided, which can be proved.")
        if claims[id].get("formula") != claim["formula"]:
            notes.append(f"The formula that {id} stands for is {claim['formula']}")
    if foreign := foreign_entries(stored, fresh):
        notes.append(f"Not written by Fejer, and not judged: {listed(foreign[:10])}.")
