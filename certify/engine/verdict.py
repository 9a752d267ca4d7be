"""The only place where a relation is called proved or refuted."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, TypeAlias

from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import AtThesePoints, Missing, Relation
from refimpl.arithmetic import Scalar, current, number
from refimpl.errors import STEP_FAILURES

Verdict: TypeAlias = Literal["proved", "refuted", "undecided"]
PROVED: Verdict = "proved"
REFUTED: Verdict = "refuted"
UNDECIDED: Verdict = "undecided"
EXIT_CODES = {PROVED: 0, REFUTED: 1, UNDECIDED: 3}
METHODS = ("exact", "ball", "property", "identity")  # from the most direct to the least
BY_SQUARE_ROOTS = "exact arithmetic with square roots"
TOO_CLOSE = "the two sides agree to the working precision, and no identity or property applies"


class Outcome(NamedTuple):
    verdict: Verdict
    by: str = "exact"
    reason: str = ""
    relation: Relation | None = None
    slack: Scalar = None
    needs_precision: bool = False


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    """Refuted outranks undecided. Nothing checked is not proved."""
    found = set(verdicts)
    return REFUTED if REFUTED in found else PROVED if found == {PROVED} else UNDECIDED


def by_signs(kind: str, low: int, high: int) -> Verdict:
    """The verdict on a slack whose sign lies between low and high."""
    if kind == "=":
        return PROVED if low == high == 0 else REFUTED if low > 0 or high < 0 else UNDECIDED
    needed = 1 if kind == ">" else 0
    return PROVED if low >= needed else REFUTED if high < needed else UNDECIDED


def decide(relation: Relation, premises_hold: bool | Callable[[], bool] = False) -> Outcome:
    """Decide in the rigorous arithmetic in scope.

    `premises_hold` says that the solution and the state are proved, so that a proof may be used.
    As a function it is asked only at a tie, since it may have to find the solution.
    """
    arithmetic, slack = rigorous(), relation.slack
    if arithmetic.rounds:
        raise TypeError("an arithmetic that rounds cannot decide a verdict")
    verdict = by_signs(relation.kind, *arithmetic.signs(slack))
    if verdict != UNDECIDED:
        exact = arithmetic.is_exact(slack)
        return Outcome(verdict, "exact" if exact else "ball", "", relation, slack)
    try:
        if relation.known and (reason := relation.known()):
            return Outcome(PROVED, "property", reason, relation, slack)
        usable = relation.proof and (premises_hold() if callable(premises_hold) else premises_hold)
        if usable and _follows_from_proof(relation):
            return Outcome(PROVED, "identity", "its proof identity", relation, slack)
    except (Missing, *STEP_FAILURES):
        pass  # the tie stands
    return Outcome(UNDECIDED, "ball", TOO_CLOSE, relation, slack, needs_precision=True)


def holds_at_all_points(relation: Relation) -> bool:
    """Whether the relation has a reason, and does not merely happen to hold at its points."""
    reason = relation.known and relation.known()
    is_general = bool(reason) and not isinstance(reason, AtThesePoints)
    return is_general or _follows_from_proof(relation, holds_at_all_points)


def _is_proved(relation: Relation) -> bool:
    return decide(relation, True).verdict == PROVED


def _follows_from_proof(relation: Relation, holds: Callable[[Relation], bool] = _is_proved) -> bool:
    if relation.proof is None or relation.kind != ">=":
        return False
    signs, rest = current().signs, relation.slack
    for weight, term in relation.proof():
        low, high = signs(number(weight))
        if low == high == 0:
            continue
        if (low < 0 and term.kind != "=") or not holds(term):
            return False
        rest = rest - weight * term.slack
    low, high = signs(rest)
    return low <= 0 <= high  # the enclosures must agree with the identity
