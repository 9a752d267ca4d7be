"""Where a stored report differs from a recomputed one."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import fields
from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple

from certify.commands.verify.saved import Ends, Entry, ends_of, shown
from certify.engine.report import ClaimResult
from certify.engine.verdict import METHODS, PROVED, REFUTED, UNDECIDED, overall

Table = dict[str, Any]
VERDICTS = (PROVED, REFUTED, UNDECIDED)
# Words may change from one release to the next, so they are not judged.
PROSE = frozenset(
    ["title", "summary", "notes", "source", "formula", "reason", "rules", "statement", "text"]
)
# The entries that a command writes only for some problems.
OCCASIONAL = frozenset([
    "solution", "limit", "distance_to_solution", "stopped", "undefined_step", "largest_rounding",
    "inside_region", "stays_in_region",
])  # fmt: skip
FLOAT_SPREAD = 0.25  # a bound that is computed in floats varies between machines
TIE, WIDE = Fraction(1, 10**40), Fraction(1, 10**14)
# How much of a wide enclosure a stored real may leave out. A constant's may be wide indeed.
OVERHANG, CONSTANTS_OVERHANG = Fraction(1, 4), Fraction(1, 1024)
_APART = frozenset(["format", "revision", "command", "verdict", "claims", "identities", "problem"])
_REALS = ("slack", "left", "right")
_CLAIM_KEYS = frozenset(field.name for field in fields(ClaimResult))


class Weight(Enum):
    CERTAIN = "the recomputation rules the stored entry out"
    OPEN = "it neither confirms the entry nor rules it out"
    IDLE = "the file only says less, or tells of other work"


class Difference(NamedTuple):
    entry: str
    message: str
    weight: Weight = Weight.CERTAIN
    is_verdict: bool = False

    def at_most_open(self) -> "Difference":
        return self._replace(weight=Weight.OPEN) if self.weight is Weight.CERTAIN else self

    def lies_in(self, entries: Iterable[str]) -> bool:
        """Whether it is about one of these entries, or a part of one."""
        return any(f"{self.entry}.".startswith((f"{entry}.", f"{entry}[")) for entry in entries)


def claims_by_id(report: Table) -> dict[str, Table]:
    return {claim["id"]: claim for claim in report["claims"]}


def place_of(id: str) -> str:
    return f"claims[{shown(id)}]"


def require_report(report: Entry) -> None:
    _verdict(report)
    report.get("constants", {}).of_type(dict)
    for claim in report["claims"].members():
        claim["id"].of_type(str)
        _verdict(claim)
        if "slack" in claim:
            claim["slack"].real()
        if "witness" in claim:
            claim["witness"].of_type(dict)
    for identity in report.get("identities", []).members():
        identity["claim"].of_type(str)
        identity["holds"].of_type(bool)


def _verdict(owner: Entry) -> None:
    if owner["verdict"].raw not in VERDICTS:
        owner["verdict"].fail("expected proved, refuted or undecided")


def contradictions(report: Table) -> Iterator[Difference]:
    """What is false on the report's face."""
    due = overall(claim["verdict"] for claim in report["claims"])
    if report["verdict"] != due:
        yield Difference("verdict", f"it says {report['verdict']}, but its claims make it {due}")
    seen = set()
    for claim in report["claims"]:
        place, verdict = place_of(claim["id"]), claim["verdict"]
        if claim["id"] in seen:
            yield Difference(place, "this claim occurs more than once")
        seen.add(claim["id"])
        if claim.get("witness") and verdict != REFUTED:
            yield Difference(f"{place}.verdict", f"it says {verdict}, but has a failure's witness")


def foreign_entries(stored: Table, fresh: Table) -> list[str]:
    """What someone else has added to the report or to a claim, such as a comment."""
    found = [shown(key) for key in _foreign_keys(stored, fresh)]
    for claim in stored["claims"]:
        found += [f"{place_of(claim['id'])}.{shown(key)}" for key in claim.keys() - _CLAIM_KEYS]
    return sorted(found)


def _foreign_keys(stored: Table, fresh: Table) -> set[str]:
    return stored.keys() - fresh.keys() - OCCASIONAL - _APART


def differences(stored: Table, fresh: Table, ignored: frozenset[str]) -> Iterator[Difference]:
    old, new = claims_by_id(stored), claims_by_id(fresh)
    for id in new | old:
        if id not in old:
            verdict = new[id]["verdict"]
            weight = Weight.IDLE if verdict == PROVED else Weight.OPEN
            yield Difference(place_of(id), f"this claim is left out; it is {verdict}", weight)
        elif id not in new:
            yield Difference(place_of(id), "the problem has no such claim")
        else:
            yield from _claim(place_of(id), old[id], new[id], ignored)
    yield from _tables("identities", _identities(stored), _identities(fresh), ignored)
    yield from _tables("", stored, fresh, ignored, _APART | _foreign_keys(stored, fresh))


def _identities(report: Table) -> dict[str, bool]:
    """By claim, whether all its identities hold. How a proof is cut into them is only wording."""
    listed = report.get("identities", [])
    failed = {identity["claim"] for identity in listed if not identity["holds"]}
    return {identity["claim"]: identity["claim"] not in failed for identity in listed}


def _claim(place: str, old: Table, new: Table, ignored: frozenset[str]) -> Iterator[Difference]:
    said, found = old["verdict"], new["verdict"]
    if said == found:
        for difference in _tables(place, old, new, ignored, old.keys() - _CLAIM_KEYS):
            is_sure = said != UNDECIDED or difference.entry.endswith(".role")
            yield difference if is_sure else difference.at_most_open()
    elif is_cautious(old, new):
        yield from _values(f"{place}.role", old.get("role"), new["role"], ignored)
        if (slack := ends_of(old.get("slack"))) and slack[1] < 0:
            yield Difference(f"{place}.slack", "it is negative, but the claim is proved")
    else:
        step = (new.get("witness") or {}).get("step")
        where = "" if step is None else f" at step {step}"
        message = f"it says {said}, but the claim is {found}{where}"
        if found == UNDECIDED:
            message = f"it says {said}, but recomputing does not show that: {new.get('reason')}"
        weight = Weight.OPEN if UNDECIDED in (said, found) else Weight.CERTAIN
        yield Difference(f"{place}.verdict", message, weight, is_verdict=said != UNDECIDED)


def is_cautious(old: Table, new: Table) -> bool:
    """A claim left undecided, with a reason, says nothing false if it can now be proved."""
    return (old["verdict"], new["verdict"]) == (UNDECIDED, PROVED) and bool(old.get("reason"))


def _tables(
    place: str, old: Table, new: Table, ignored: frozenset[str], apart: Iterable[str] = ()
) -> Iterator[Difference]:
    skipped = ignored.union(PROSE, apart)
    for key in (key for key in new | old if key not in skipped):
        path = f"{place}.{shown(key)}" if place else shown(key)
        is_real = key in _REALS or place == "constants"
        for difference in _values(path, old.get(key), new.get(key), ignored, is_real):
            # One arithmetic or release may settle a tie that another leaves to an identity.
            is_means = key == "by" and (old.get(key) in METHODS or new.get(key) not in METHODS)
            is_unsaid = key not in old and key != "witness"
            yield difference._replace(weight=Weight.IDLE) if is_means or is_unsaid else difference
        if place == "constants" and key in old and key not in new and old[key] is None:
            yield Difference(path, "it says that there is none, which is not shown", Weight.OPEN)


def _values(
    place: str, old: Any, new: Any, ignored: frozenset[str], is_real: bool = False
) -> Iterator[Difference]:
    if old == new and type(old) is type(new):
        return
    message = f"it says {_worded(old)}, but recomputing gives {_worded(new)}"
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _tables(place, old, new, ignored)
    elif (is_real or _looks_real(new)) and (due := ends_of(new)) and (said := ends_of(old)):
        overhang = CONSTANTS_OVERHANG if place.startswith("constants.") else OVERHANG
        if max(said[0], due[0]) > min(said[1], due[1]):
            yield Difference(place, message)
        elif _is_sharper(said, due, overhang):
            yield Difference(place, message, Weight.OPEN)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for i, pair in enumerate(zip(old, new, strict=True)):
            yield from _values(f"{place}[{i}]", *pair, ignored)
    elif isinstance(new, float) and not isinstance(old, bool):
        if not _is_near(old, new):
            yield Difference(place, message, Weight.OPEN)
    else:
        yield Difference(place, message, Weight.OPEN if None in (old, new) else Weight.CERTAIN)


def _is_sharper(said: Ends, due: Ends, overhang: Fraction) -> bool:
    """Whether the stored real says more than the recomputed enclosure can confirm."""
    width, left_out = due[1] - due[0], max(said[0] - due[0], due[1] - said[1])
    is_tie = due[0] <= 0 <= due[1] and width < TIE
    is_wide = width > abs(due[0]) * WIDE and not is_tie
    return left_out > width * overhang and (is_wide or said[0] == said[1])


def _worded(value: Any) -> str:
    return "nothing" if value is None else shown(value)


def _looks_real(value: Any) -> bool:
    """A pair of texts is an interval, not a vector, if it has decimals: exact entries never do."""
    if isinstance(value, list) and len(value) == 2 and all(isinstance(a, str) for a in value):
        return any(mark in "".join(value) for mark in ".e")
    return isinstance(value, str)


def _is_near(old: Any, new: float) -> bool:
    try:
        return math.isclose(float(old), new, rel_tol=FLOAT_SPREAD)
    except (TypeError, ValueError, OverflowError):
        return False
