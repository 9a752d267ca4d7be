"""Verify a report of `check`."""

from fractions import Fraction
from typing import Any

from certify.arithmetic.rigorous import Rigorous
from certify.engine import summary
from certify.engine.checking import Outcomes
from certify.engine.context import Context
from certify.jobs import MAX_STEPS
from certify.verifier.recorded import as_recorded, exact_solution
from certify.verifier.reports import Redone, verify_report
from certify.verifier.saved import Entry, Unfounded, ends_of
from certify.verifier.verification import Verification

ROUNDING_SLACK = Fraction(9, 10)  # of two bounds for one rounding, each printed to three digits


def verify_check(stored: Entry, result: Verification) -> None:
    problem = stored["problem"].problem()
    if problem.algorithm is None:
        raise Unfounded("problem", "it is an operator file, and has no steps to check")
    problem = as_recorded(problem, stored)
    asked, orbit = stored["steps"].whole(1, MAX_STEPS), stored.get("orbit", False).of_type(bool)
    # One step more than any claim counts shows a false `steps`, however large it is.
    counts = (claim["checked"].whole() for claim in stored["claims"].members())
    steps = min(asked, max(counts, default=0) + 1)

    def redo(arithmetic: Rigorous) -> Redone:
        path = 0

        def follow(context: Context, outcomes: Outcomes) -> None:
            nonlocal path
            path = hash((path, _exact_entries(context), bool(context.unbroken)))

        report = summary.check(problem, steps, arithmetic, orbit, follow).to_json()
        if report["steps_taken"] < steps:  # it ends early, however many steps are asked for
            report["steps"] = asked
        if _bounds(stored.raw.get("largest_rounding"), report.get("largest_rounding")):
            report["largest_rounding"] = stored.raw["largest_rounding"]
        is_rounded = "largest_rounding" in report or "largest_rounding" in stored
        is_searched = exact_solution(problem, stored) is None
        return Redone(
            report, (path, _rough_solution(report)) if is_rounded or is_searched else None
        )

    verify_report(stored, redo, result)


def _exact_entries(context: Context) -> tuple[Fraction, ...]:
    arithmetic = context.setting.arithmetic
    exact = filter(arithmetic.is_exact_vector, context.state)
    return tuple(arithmetic.fraction(value) for v in exact for value in arithmetic.entries(v))


def _rough_solution(report: dict[str, Any]) -> list[int]:
    """Enough to tell whether two searches ended at the same solution."""
    reals = (real for v in report.get("solution", {}).values() for real in v)
    return [round(Entry(real, "").real()[0] * 10**20) for real in reals]


def _bounds(stored: Any, fresh: Any) -> bool:
    said, due = ends_of(stored), ends_of(fresh)
    return said is not None and due is not None and said[1] >= due[1] * ROUNDING_SLACK
