"""Verify a report of `check`."""

from typing import Any

from certify.arithmetic.rigorous import Rigorous
from certify.commands.check import MAX_STEPS
from certify.commands.verify.paths import Path
from certify.commands.verify.recorded import Recorded
from certify.commands.verify.reports import Redone, verify_report
from certify.commands.verify.review import Review
from certify.commands.verify.saved import Entry, Unfounded, ends_of
from certify.engine import summary
from certify.engine.verdict import UNDECIDED

# Bounds, which a tighter enclosure makes smaller.
_ESTIMATES = frozenset(["distance_to_solution", "largest_rounding", "enclosed_steps"])
_EXTRAS = frozenset(["distance_to_solution", "limit"])  # a report is no less true without them


def verify_check(stored: Entry, review: Review) -> None:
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
        path.end(report, problem.require_algorithm().method.numbers)
        if report["steps_taken"] < steps:  # it ends early, however many steps are asked for
            report["steps"] = asked
        if _bounds(stored.raw.get("largest_rounding"), report.get("largest_rounding")):
            report["largest_rounding"] = stored.raw["largest_rounding"]
        said, due = (r.get("distance_to_solution") for r in (stored.raw, report))
        if isinstance(said, dict) and due and _bounds(said.get("bound"), due["bound"]):
            due["bound"] = said["bound"]
        for key in extras - stored.raw.keys():
            report.pop(key, None)
        is_forced = recorded.solution and not problem.irrational and not orbit
        is_exact = not any(
            "largest_rounding" in r or "undefined_step" in r for r in (report, stored)
        )
        # Which orbit the result is of depends on how far an arithmetic encloses the true one.
        estimates = _ESTIMATES | ({"result"} if "enclosed_steps" in report else set())
        return Redone(recorded.aligned(report), None if is_forced and is_exact else path, estimates)

    verify_report(stored, problem, redo, review)


def _bounds(stored: Any, fresh: Any) -> bool:
    said, due = ends_of(stored), ends_of(fresh)
    return said is not None and due is not None and said[1] >= due[1]
