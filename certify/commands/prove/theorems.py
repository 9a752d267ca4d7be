"""A problem file: what its theorem assumes, and what follows once that is proved."""

from contextlib import suppress
from typing import Any

from certify.algorithms.methods.quantities import definition_of
from certify.algorithms.tracing import identities
from certify.analysis.decisions import Assumption, Decision, Inquiry, refuted, together, undecided
from certify.analysis.domains import Domain
from certify.analysis.schedules.sequences import ranges_at_all_k
from certify.engine.claim import HYPOTHESIS, Claim, Missing
from certify.engine.context import Context, Setting
from certify.engine.report import ClaimResult, listed
from certify.engine.verdict import PROVED, REFUTED, Outcome
from refimpl.arithmetic import surely_positive
from refimpl.errors import STEP_FAILURES, ParameterError

UNDECLARED = "the algorithm does not declare what this means at all points"
REPLACED = ("constants",)  # the hypotheses that use the constants are judged in full


def assumed(setting: Setting) -> list[Assumption]:
    """Every hypothesis of `check`, in its order, and then those that have no slack."""
    _require_defined_step(setting)
    declared, ordered = list(setting.algorithm.assumes(setting)), []
    own = {claim.id for claim in setting.problem.own_claims}
    for claim in setting.claims:
        if claim.role != HYPOTHESIS or claim.id in own or claim.id in REPLACED:
            continue
        matching = [
            a._replace(source=a.source or claim.source) for a in declared if a.id == claim.id
        ]
        declared = [a for a in declared if a.id != claim.id]
        if claim.id == "parameters" or claim.moment == "once" or not matching:
            ordered.append(
                Assumption(claim.id, claim.formula, _default_judge(setting, claim), claim.source)
            )
        ordered += matching
    return ordered + declared


def _require_defined_step(setting: Setting) -> None:
    """Parameters that leave the step undefined are bad input. Other failures do not count."""
    try:
        setting.m.step(0, *setting.start)
    except ParameterError:
        raise
    except STEP_FAILURES:
        return


def _default_judge(setting: Setting, claim: Claim) -> Any:
    def judge(inquiry: Inquiry) -> Decision:
        if claim.id == "parameters":
            found = ranges_at_all_k(setting)
            local = any(c and c.domain and c.domain.local for c in setting.constants.values())
            return found._replace(scope="region") if local and found.verdict == PROVED else found
        return _once(setting, claim) if claim.moment == "once" else undecided(UNDECLARED)

    return judge


def _once(setting: Setting, claim: Claim) -> Decision:
    """A claim that speaks of no step, at the first precision that settles it."""
    for last in (False, False, True):
        with setting.arithmetic:
            outcomes = (
                setting.reference.outcomes
                if claim.id == "solution"
                else Context(setting).outcomes(claim)
            )
            if last or not any(outcome.needs_precision for outcome in outcomes):
                break
        setting = setting.finer
    with setting.arithmetic:
        return together(map(_from_outcome, outcomes))


def _from_outcome(outcome: Outcome) -> Decision:
    if outcome.verdict == REFUTED and outcome.relation is not None:
        return refuted(outcome.relation)
    if outcome.verdict == PROVED:
        return Decision(PROVED, outcome.by, rules=tuple(filter(None, [outcome.reason])))
    return Decision(outcome.verdict, outcome.by, reason=outcome.reason)


def remarks(setting: Setting, claims: list[ClaimResult], details: dict[str, Any]) -> list[str]:
    """Notes for the report. Their data go into `details`."""
    notes, ids = [], {claim.id for claim in setting.claims}
    if (
        any(claim.scope == "region" and claim.verdict == PROVED for claim in claims)
        and setting.problem.region
    ):
        stays = all(claim.verdict == PROVED for claim in claims) and _stays_in_region(setting)
        details["stays_in_region"] = stays
        notes.append(
            "The run is certain to stay in the region, taking each subproblem's solution there: "
            "no step can go farther from the solution than the start allows."
            if stays
            else "The run is not certain to stay in the region, so the theorem may not apply to it."
        )
    declared = () if definition_of(setting.algorithm) else identities(setting.algorithm)
    found = [identity for identity in declared if identity.claim in ids]
    details["identities"] = [i._asdict() | {"premises": list(i.premises)} for i in found]
    failed = {identity.claim for identity in found if not identity.holds}
    if verified := list(dict.fromkeys(i.claim for i in found if i.claim not in failed)):
        notes.append(
            f"The identities that prove {listed(verified)} are verified symbolically, "
            "in every dimension."
        )
    if failed:
        notes.append(f"The identities given for {listed(sorted(failed))} do not hold symbolically.")
    return notes


def _stays_in_region(setting: Setting) -> bool:
    with suppress(Missing, *STEP_FAILURES):
        context = Context(setting)
        if context.solved and (reach := setting.algorithm.reach(context)):
            centre, squared_reach = reach
            return all(
                surely_positive(room := offset - normal @ centre)
                and surely_positive(room * room - squared_reach(normal))
                for normal, offset in Domain(setting.n).within(setting.problem.region).faces
            )
    return False
