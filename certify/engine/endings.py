"""How a run of `check` ended: on the true orbit, or at a step that could not be taken."""

from typing import Any, NamedTuple

from certify.engine.checking import Checker
from certify.engine.context import Context
from certify.engine.report import listed
from certify.engine.true_orbit import RoundedRun, correct_verdicts, enclosed
from certify.engine.verdict import REFUTED, UNDECIDED, Outcome
from refimpl.errors import (
    DisjointCutsError,
    ParameterError,
    StepError,
    SubproblemError,
    Undecided,
)

NO_SOLUTION = "Each cut of this true orbit is proved to hold every solution, so there is none."


class Ending(NamedTuple):
    """How far a run came, its last step that is known on the true orbit, and what ended it."""

    steps: int
    last: Context | None
    failure: Exception | None
    caveat: str = ""


def on_the_true_orbit(
    rounded: RoundedRun, steps: int, failure: Exception | None, details: dict[str, Any]
) -> Ending:
    checker = rounded.checker
    orbit = enclosed(rounded, steps, was_interrupted=failure is not None)
    unconfirmed = [
        id for id in correct_verdicts(rounded, orbit) if checker.setting.problem.wants(id)
    ]
    details["enclosed_steps"] = orbit.steps
    if orbit.failure is not None:
        return Ending(orbit.steps, orbit.last, orbit.failure)
    if orbit.is_complete and (failure is not None or orbit.stopped):
        checker.stopped = orbit.stopped
        checker.tallies |= {
            claim.id: orbit.tallies[claim.id]
            for claim in orbit.claims
            if orbit.tallies[claim.id].checked > checker.tallies[claim.id].checked
        }
        return Ending(orbit.steps, orbit.last, None)
    if isinstance(failure, StepError) and not isinstance(failure, ParameterError):
        failure = Undecided(f"from the rounded iterate, {failure}; try --orbit")
    caveat = (
        f" From step {orbit.steps:,} on, {listed(unconfirmed)} could be judged only at rounded "
        "iterates; --orbit judges the true ones."
    )
    as_saved = checker.setting.problem.first_revision and not orbit.has_parted
    last = checker.last if as_saved else orbit.last
    return Ending(checker.steps, last, failure, caveat * bool(unconfirmed))


def interruption_note(checker: Checker, k: int, error: Exception) -> str:
    """What a step that cannot be taken does to the verdicts. If it shows nothing, it raises."""
    tallies = checker.tallies
    note = f"Step {k} could not be taken: {error}."
    if isinstance(error, DisjointCutsError):
        with checker.setting.arithmetic:
            return f"{note} {_meaning_of_disjoint_cuts(checker, k)}"
    wanted = (tally for id, tally in tallies.items() if checker.setting.problem.wants(id))
    refuted = any(tally.verdict == REFUTED for tally in wanted)
    malformed = isinstance(error, ParameterError | SubproblemError)
    if isinstance(error, StepError) and (malformed or not refuted):
        raise type(error)(f"step {k}: {error}")
    _doubt_remaining_steps(checker, f"step {k} could not be taken: {error}")
    return note


def _doubt_remaining_steps(checker: Checker, reason: str) -> None:
    for tally in checker.tallies.values():
        if tally.claim.moment == "step":
            tally.add([Outcome(UNDECIDED, reason=reason)])
            tally.checked -= 1


def _meaning_of_disjoint_cuts(checker: Checker, k: int) -> str:
    setting = checker.setting
    cuts_are_valid = setting.algorithm.cuts_keep_solutions
    if checker.true_steps == k and all(cuts_are_valid(Context(setting, j)) for j in range(k + 1)):
        if (solution := checker.tallies.get("solution")) is None:
            _doubt_remaining_steps(checker, f"step {k} is undefined")
            return NO_SOLUTION
        solution.add([Outcome(REFUTED, "property")], k)
        solution.checked = 1
        assert solution.witness is not None
        solution.witness.setdefault("statement", "the cuts, which hold every solution, meet")
        return NO_SOLUTION
    if not any(tally.verdict == REFUTED for tally in checker.tallies.values()):
        _doubt_remaining_steps(checker, f"step {k} is undefined")
    return (
        "This does not prove that there is no solution: that needs the true orbit, and the "
        "hypotheses proved at all points."
    )
