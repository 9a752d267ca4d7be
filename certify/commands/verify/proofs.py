"""Verify a report of `prove`."""

from certify.arithmetic.rigorous import Rigorous
from certify.commands.prove import MAX_BUDGET
from certify.commands.prove.proving import DEFAULT_BUDGET, prove_in
from certify.commands.verify.comparing import place_of
from certify.commands.verify.recorded import Recorded
from certify.commands.verify.reports import Redone, verify_report
from certify.commands.verify.review import Review
from certify.commands.verify.saved import Entry


def verify_prove(stored: Entry, review: Review) -> None:
    if "method" in stored or any(
        claim.get("scope", "").raw == "class" for claim in stored["claims"].members()
    ):
        from certify.commands.verify.classes import ClassReview

        return ClassReview(stored, review).judge()
    recorded = Recorded(stored["problem"].problem(), stored)
    budget = stored.get("budget", DEFAULT_BUDGET).whole(1, MAX_BUDGET)

    def redo(arithmetic: Rigorous) -> Redone:
        report = prove_in(recorded.problem, arithmetic, budget=budget)
        # How many boxes a proof takes depends on how tight the enclosures are.
        counts = frozenset(f"{place_of(claim.id)}.checked" for claim in report.claims)
        return Redone(recorded.aligned(report.to_json()), efforts=counts)

    verify_report(stored, recorded.problem, redo, review)
