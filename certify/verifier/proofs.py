"""Verify a report of `prove`."""

from certify.arithmetic.rigorous import Rigorous
from certify.prover.proving import DEFAULT_BUDGET, prove_in
from certify.verifier.recorded import Recorded
from certify.verifier.reports import Redone, verify_report
from certify.verifier.saved import Entry
from certify.verifier.verification import Verification

MAX_BUDGET = 10**8


def verify_prove(stored: Entry, result: Verification) -> None:
    recorded = Recorded(stored["problem"].problem(), stored)
    budget = stored.get("budget", DEFAULT_BUDGET).whole(1, MAX_BUDGET)

    def redo(arithmetic: Rigorous) -> Redone:
        report = prove_in(recorded.problem, arithmetic, budget=budget)
        # How many boxes a proof takes depends on how tight the enclosures are.
        counts = frozenset(f"claims[{claim.id}].checked" for claim in report.claims)
        return Redone(recorded.aligned(report.to_json()), unsettled=counts)

    verify_report(stored, recorded.problem, redo, result)
