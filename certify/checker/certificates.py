"""Check that a certificate's weighted facts add up to each slack exactly."""

from collections.abc import Mapping
from typing import Any

from .algebra import Number, Vector
from .derivation import Derivation
from .errors import Rejected
from .obligations import ONE_STEP, Obligation, Plan, obligations
from .signs import NIL, NONNEGATIVE, OF_SLACK, of_product, of_sum
from .syntax import Tree, comparisons, matches, parse, written
from .theorem import read_theorem
from .world import World


def check(text: str, claim_id: str, certificate: Mapping[str, Any]) -> Plan:
    """Raise `Rejected`, unless the certificate proves this claim of the method file `text`.

    The result says what was proved: its `steps` is None for every step of every run.
    """
    theorem = read_theorem(text)
    claim = theorem.claims.get(claim_id) or (theorem.kept if claim_id == "state" else None)
    if claim is None:
        raise Rejected(f"the method has no claim {claim_id}")
    try:
        plan = _plan(certificate)
        needed, proofs = obligations(theorem, claim, plan), certificate["proofs"]
        if len(needed) != len(proofs):
            raise Rejected(f"it needs {len(needed)} proofs, and has {len(proofs)}")
        for obligation, proof in zip(needed, proofs, strict=True):
            world = World(theorem, proof.get("signs", []))
            check_proof(Derivation(world, theorem, claim, plan, obligation), proof)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, RecursionError) as error:
        raise Rejected(f"the certificate is malformed ({type(error).__name__}: {error})") from None
    return plan


def _plan(certificate: Mapping[str, Any]) -> Plan:
    plan = Plan(**{key: value for key, value in certificate.items() if key != "proofs"})
    if type(plan.lead) is not int or not (plan.steps is None or type(plan.steps) is int):
        raise Rejected("`steps` and `lead` must be whole numbers")
    return plan._replace(numbers=tuple(plan.numbers))


def title(obligation: Obligation) -> str:
    text = (
        f"the claim at step {obligation.step}" if obligation.kind == ONE_STEP else obligation.kind
    )
    return text + ", the other way" * obligation.reverse


def check_proof(derivation: Derivation, proof: Mapping[str, Any]) -> None:
    world, scope, name = derivation.world, derivation.scope, title(derivation.obligation)
    if (proof["shows"], proof["statement"]) != (name, written(derivation.statement)):
        raise Rejected(f"{name}: the certificate is about another statement")
    facts = {(fact.by, fact.link): fact.slack for fact in derivation.facts()}
    world.is_closed = True
    world.read_hints()
    for hint in proof.get("signs", []):
        ((_, left, right),) = comparisons(hint)
        if not world.signs.vanishes(world.variables.number(("-", left, right))):
            raise Rejected(f"{name}: {hint[:80]} is not an identity")
    summands, signs = [], []
    for term in proof["terms"]:
        weight, (link,) = parse(term["weight"]), comparisons(term["fact"])
        known = facts.get((term["by"], link))
        slack = known() if known else _by_rule(derivation, term["by"], link)
        summands.append(scope.number(weight) * slack)
        signs.append(NIL if link[0] == "=" else of_product([scope.sign(weight), OF_SLACK[link[0]]]))
        if not signs[-1] <= NONNEGATIVE:
            raise Rejected(f"{name}: the weight {term['weight'][:80]} may be negative")
    if not of_sum(signs) <= OF_SLACK[">" if derivation.statement[0] == ">" else ">="]:
        raise Rejected(f"{name}: the inequality is strict, and no term is surely positive")
    goal = squared_goal(derivation) if proof.get("squared") else derivation.goal
    if not world.signs.vanishes(goal - Number.sum(summands)):
        raise Rejected(f"{name}: the weighted facts do not add up to the slack")


def squared_goal(derivation: Derivation) -> Number:
    """a² - b², which serves for a ≥ b if a is not negative."""
    world, (a, b) = (
        derivation.world,
        derivation.sides[:: -1 if derivation.obligation.reverse else 1],
    )
    if not isinstance(a.value, Number):
        raise Rejected("vectors cannot be squared")
    world.require(world.finite(a.value), NONNEGATIVE, written(a.tree)[:80])
    return a.value * a.value - world.finite(b.value) * b.value


def _by_rule(derivation: Derivation, by: str, link: Tree) -> Number:
    for reason, pattern, slack in derivation.rules():
        found: dict[str, Tree] = {}
        if reason == by and matches(pattern, link, found):
            terms = {name: derivation.scope.term(tree) for name, tree in found.items()}
            if all(isinstance(term.value, Vector) for term in terms.values()):
                return slack(**terms)
    raise Rejected(f"{written(link)[:120]} does not follow from {by[:40]!r}")
