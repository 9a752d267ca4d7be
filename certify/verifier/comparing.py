"""Where a stored report differs from a recomputed one."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, overall
from certify.verifier.saved import Ends, Entry, ends_of, shown

VERDICTS = (PROVED, REFUTED, UNDECIDED)
# Words may change from one release to the next, so they are not judged.
PROSE = frozenset(
    ["title", "summary", "notes", "source", "formula", "reason", "rules", "statement", "text"]
)
FLOAT_SPREAD = 0.25  # a bound that is computed in floats varies between machines
TIE, WIDE = Fraction(1, 10**40), Fraction(1, 10**14)
_REALS = ("slack", "left", "right")


class Difference(NamedTuple):
    """Unless it is `certain`, the stored entry may be true all the same."""

    entry: str
    message: str
    certain: bool = True
    is_verdict: bool = False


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


def _verdict(owner: Entry) -> None:
    if owner["verdict"].raw not in VERDICTS:
        owner["verdict"].fail("expected proved, refuted or undecided")


def contradictions(report: dict[str, Any]) -> Iterator[Difference]:
    """What is false on the report's face."""
    due = overall(claim["verdict"] for claim in report["claims"])
    if report["verdict"] != due:
        yield Difference("verdict", f"it says {report['verdict']}, but its claims make it {due}")
    ids = [claim["id"] for claim in report["claims"]]
    for claim in {claim["id"]: claim for claim in report["claims"]}.values():
        place, verdict = f"claims[{shown(claim['id'])}]", claim["verdict"]
        if ids.count(claim["id"]) > 1:
            yield Difference(place, "this claim occurs more than once")
        if claim.get("witness") and verdict != REFUTED:
            yield Difference(f"{place}.verdict", f"it says {verdict}, but has a failure's witness")


def differences(
    stored: dict[str, Any], fresh: dict[str, Any], ignored: frozenset[str]
) -> Iterator[Difference]:
    old, new = ({claim["id"]: claim for claim in report["claims"]} for report in (stored, fresh))
    for id in {**new, **old}:
        place = f"claims[{shown(id)}]"
        if id not in old:
            yield Difference(place, f"this claim is left out; it is {new[id]['verdict']}")
        elif id not in new:
            yield Difference(place, "the problem has no such claim")
        else:
            yield from _claim(place, old[id], new[id], ignored)
    apart = {"format", "command", "verdict", "claims", "problem"}
    yield from _tables("", stored, fresh, ignored | apart)


def _claim(
    place: str, old: dict[str, Any], new: dict[str, Any], ignored: frozenset[str]
) -> Iterator[Difference]:
    said, found = old["verdict"], new["verdict"]
    if said == found != UNDECIDED:
        yield from _tables(place, old, new, ignored)
    elif said == found:
        for difference in _tables(place, old, new, ignored):
            yield difference._replace(certain=difference.entry.endswith(("role", "scope")))
    elif not is_cautious(old, new):
        step = (new.get("witness") or {}).get("step")
        where = "" if step is None else f" at step {step}"
        message = f"it says {said}, but the claim is {found}{where}"
        if found == UNDECIDED:
            message = f"it says {said}, but recomputing does not show that: {new.get('reason')}"
        decided = UNDECIDED not in (said, found)
        yield Difference(f"{place}.verdict", message, decided, is_verdict=said != UNDECIDED)


def is_cautious(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """A claim left undecided, with a reason, says nothing false if it can now be proved."""
    return (old["verdict"], new["verdict"]) == (UNDECIDED, PROVED) and bool(old.get("reason"))


def _tables(
    place: str, old: dict[str, Any], new: dict[str, Any], ignored: frozenset[str]
) -> Iterator[Difference]:
    for key in {**new, **old}:
        if key not in ignored and key not in PROSE:
            path = f"{place}.{shown(key)}" if place else shown(key)
            is_real = key in _REALS or place == "constants"
            for difference in _values(path, old.get(key), new.get(key), ignored, is_real):
                # Either arithmetic may settle a tie that the other leaves to an identity.
                yield difference._replace(certain=False) if key == "by" else difference


def _values(
    place: str, old: Any, new: Any, ignored: frozenset[str], is_real: bool = False
) -> Iterator[Difference]:
    if old == new and type(old) is type(new):
        return
    message = f"it says {_worded(old)}, but recomputing gives {_worded(new)}"
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _tables(place, old, new, ignored)
    elif (is_real or _looks_real(new)) and (due := ends_of(new)) and (said := ends_of(old)):
        if max(said[0], due[0]) > min(said[1], due[1]):
            yield Difference(place, message)
        elif _is_sharper(said, due):
            yield Difference(place, message, certain=False)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for i, pair in enumerate(zip(old, new, strict=True)):
            yield from _values(f"{place}[{i}]", *pair, ignored)
    elif isinstance(new, float) and not isinstance(old, bool):
        if not _is_near(old, new):
            yield Difference(place, message, certain=False)
    else:
        yield Difference(place, message, certain=None not in (old, new))


def _is_sharper(said: Ends, due: Ends) -> bool:
    """Whether the stored real says more than the recomputed enclosure can confirm."""
    stored, width = said[1] - said[0], due[1] - due[0]
    is_tie = due[0] <= 0 <= due[1] and width < TIE
    is_wide = width > abs(due[0]) * WIDE and not is_tie
    return 2 * stored < width and (is_wide or not stored)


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
