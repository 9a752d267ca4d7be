"""The inequalities that together make up a claim's proof."""

from typing import NamedTuple

from .errors import Rejected
from .syntax import Tree, names_in
from .theorem import Claim, Theorem

START, KEPT, FALLS = "the invariant at the start", "the invariant is kept", "the potential falls"
EVERY_STEP, ONE_STEP = "the claim", "the claim at one step"
MAX_STEPS = 200


class Plan(NamedTuple):
    """How a claim is proved.

    With `steps`, each step of a run of that length is proved on its own. Otherwise step k is
    reached by `lead` steps from any state, which meets the `invariant` if that is set.
    """

    numbers: tuple[str, ...] = ()  # the entries of the state that are numbers
    steps: int | None = None
    lead: int = 0
    invariant: bool = False
    potential: bool = False
    value: str = ""  # of the claim's `sharpest`


class Obligation(NamedTuple):
    kind: str
    link: Tree
    step: int | None = None
    reverse: bool = False  # an equation is proved as two inequalities


def obligations(theorem: Theorem, claim: Claim, plan: Plan) -> list[Obligation]:
    if plan.steps is not None:
        if not claim.first < plan.steps <= MAX_STEPS or not claim.links:
            raise Rejected(f"the claim says nothing of a run of {plan.steps} steps")
        steps = range(claim.first, plan.steps)
        return _both_ways([Obligation(ONE_STEP, link, k) for k in steps for link in claim.links])
    if not 0 <= plan.lead <= min(claim.first, MAX_STEPS):
        raise Rejected("a proof may look back only over the steps before the claim starts")
    found = []
    if plan.invariant:
        found += [Obligation(START, link, 0) for link in set_by_method(theorem)]
        found += [Obligation(KEPT, link) for link in theorem.invariant]
    if plan.potential:
        if claim.potential is None:
            raise Rejected("the claim has no potential")
        found.append(Obligation(FALLS, (">=", claim.potential, claim.potential)))
    found += [Obligation(EVERY_STEP, link) for link in claim.links]
    if not found:
        raise Rejected("nothing is proved")
    return _both_ways(found)


def set_by_method(theorem: Theorem) -> list[Tree]:
    """The invariants that the method's own start must meet. The others are asked of the user's."""
    free = set(theorem.state) - set(theorem.start)
    return [link for link in theorem.invariant if not names_in(link) & free]


def _both_ways(found: list[Obligation]) -> list[Obligation]:
    ways = {"=": (False, True)}
    return [o._replace(reverse=r) for o in found for r in ways.get(o.link[0], (False,))]
