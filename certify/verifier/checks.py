"""Verify a report of `check`."""

from fractions import Fraction
from typing import Any

from certify.arithmetic.rigorous import Rigorous
from certify.engine import summary
from certify.engine.verdict import UNDECIDED
from certify.jobs import MAX_STEPS
from certify.verifier.paths import Path
from certify.verifier.recorded import Recorded
from certify.verifier.reports import Redone, verify_report
from certify.verifier.saved import Entry, Unfounded, ends_of
from certify.verifier.verification import Verification

_ESTIMATES = frozenset(["distance_to_solution"])  # a tighter enclosure gives a smaller bound
_EXTRAS = frozenset(["distance_to_solution", "limit"])  # a report is no less true without them
ROUNDING_SLACK = Fraction(9, 10)  # of two bounds for one rounding, each printed to three digits


def verify_check(stored: Entry, result: Verification) -> None:
    problem = stored["problem"].problem()
    if problem.algorithm is None:
        raise Unfounded("problem", "it is an operator file, and has no steps to check")
    recorded = Recorded(problem, stored)
    asked, orbit = stored["steps"].whole(1, MAX_STEPS), stored.get("orbit", False).of_type(bool)
    # One step more than any claim counts shows a false `steps`, however large it is.
    counts = (claim["checked"].whole() for claim in stored["claims"].members())
    steps = min(asked, max(counts, default=0) + 1)

    unsolved = any(
        (claim["id"], claim["verdict"]) == ("solution", UNDECIDED) for claim in stored.raw["claims"]
    )
    extras = _EXTRAS | ({"solution"} if unsolved else set())

    def redo(arithmetic: Rigorous) -> Redone:
        path = Path()
        report = summary.check(recorded.problem, steps, arithmetic, orbit, path.follow).to_json()
        path.end(report)
        if report["steps_taken"] < steps:  # it ends early, however many steps are asked for
            report["steps"] = asked
        if _bounds(stored.raw.get("largest_rounding"), report.get("largest_rounding")):
            report["largest_rounding"] = stored.raw["largest_rounding"]
        said, due = (r.get("distance_to_solution") for r in (stored.raw, report))
        if isinstance(said, dict) and due and _bounds(said.get("bound"), due["bound"], 1):
            due["bound"] = said["bound"]
        for key in extras - stored.raw.keys():
            report.pop(key, None)
        is_forced = recorded.solution and not problem.irrational and not orbit
        is_exact = not any(
            "largest_rounding" in r or "undefined_step" in r for r in (report, stored)
        )
        return Redone(
            recorded.aligned(report), None if is_forced and is_exact else path, _ESTIMATES
        )

    verify_report(stored, problem, redo, result)


def _bounds(stored: Any, fresh: Any, share: Fraction | int = ROUNDING_SLACK) -> bool:
    said, due = ends_of(stored), ends_of(fresh)
    return said is not None and due is not None and said[1] >= due[1] * share
