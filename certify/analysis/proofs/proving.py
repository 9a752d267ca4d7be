"""Choose a plan for a claim, find a proof of each obligation, and have the checker accept them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from certify.analysis.proofs.effort import Clock, NotFound, OutOfTime
from certify.analysis.proofs.fixed import Infeasible, prove_at_values
from certify.analysis.proofs.formulas import prove_on_range
from certify.analysis.proofs.papers import PaperProof, paper_terms
from certify.analysis.proofs.programs import (
    Program,
    as_column,
    is_data,
    reduced_column,
    two_point_facts,
)
from certify.analysis.proofs.ranges import SearchingWorld, Sums
from certify.analysis.proofs.systems import Column
from certify.analysis.proofs.writing import term
from certify.checker import assumptions
from certify.checker.algebra import Number, number_text
from certify.checker.certificates import check_proof, squared_goal, title
from certify.checker.derivation import Derivation
from certify.checker.errors import Rejected
from certify.checker.obligations import (
    EVERY_STEP,
    KEPT,
    ONE_STEP,
    START,
    Obligation,
    Plan,
    obligations,
)
from certify.checker.signs import NONNEGATIVE, POSITIVE
from certify.checker.syntax import comparisons, parse, written
from certify.checker.theorem import Claim, Theorem
from certify.checker.world import World

Proof = dict[str, Any]
Hints = Sequence[str] | PaperProof  # formulas for weights, or a whole proof
MAX_LEAD = 3
MAX_PRUNED = 12  # terms of a proof, up to which its needless hints are taken out
SHORT_RUN = 3  # up to so many steps, each of a function's inequalities is offered


def certificate(plan: Plan, proofs: list[Proof]) -> dict[str, Any]:
    chosen = {key: value for key, value in plan._asdict().items() if value}
    return chosen | ({"numbers": list(plan.numbers)} if plan.numbers else {}) | {"proofs": proofs}


def goal_of(derivation: Derivation) -> tuple[Column, bool]:
    """The slack, and whether it is that of the squares: a claim on norms is proved by these."""
    world, goal = derivation.world, derivation.goal
    has_norms = any(is_data(name) and name in world.signs.radicands for name in goal.variables)
    return reduced_column(world, squared_goal(derivation) if has_norms else goal), has_norms


class Prover:
    """`numbers` are the entries of the state that are numbers."""

    def __init__(self, theorem: Theorem, numbers: Sequence[str], clock: Clock) -> None:
        self.theorem, self.plan, self.clock = theorem, Plan(tuple(numbers)), clock
        self.failures: list[Infeasible] = []  # where floats found that no proof exists
        self.sums: Sums = {}
        self.invariant: list[Proof] | NotFound | None = None

    def derive(self, claim: Claim, plan: Plan, obligation: Obligation) -> Derivation:
        return Derivation(
            SearchingWorld(self.theorem, self.clock, self.sums),
            self.theorem,
            claim,
            plan,
            obligation,
        )

    def keeps_invariant(self) -> dict[str, Any]:
        """The certificate of the claim `state`."""
        plan = self.plan._replace(invariant=True)
        if self.invariant is None:
            try:
                needed = obligations(self.theorem, self.theorem.kept, plan)
                self.invariant = [self.proof(self.theorem.kept, plan, o) for o in needed]
            except NotFound as failure:
                self.invariant = failure
        if isinstance(self.invariant, NotFound):
            raise self.invariant
        return certificate(plan, self.invariant)

    def plans(self, claim: Claim, value: str = "") -> Iterator[Plan]:
        """For every step."""
        plan = self.plan._replace(value=value)
        if self.theorem.invariant:
            with suppress(NotFound):
                self.keeps_invariant()
                plan = plan._replace(invariant=True)
        for lead in range(min(claim.first, MAX_LEAD) + 1):
            if claim.potential:
                yield plan._replace(lead=lead, potential=True)
            yield plan._replace(lead=lead)

    def prove(
        self, claim: Claim, steps: int | None, value: str = "", hints: Hints = ()
    ) -> dict[str, Any]:
        """A proof for every step serves for any run, and is tried first."""
        if isinstance(hints, PaperProof):
            return self.by_plan(claim, next(self.plans(claim)), hints)
        failures, clock = [], self.clock
        try:
            self.clock = clock if steps is None else clock.share(0.3)
            for plan in self.plans(claim, value):
                if steps is not None and plan.lead > 1:
                    break
                try:
                    return self.by_plan(claim, plan, hints)
                except NotFound as failure:
                    failures.append(failure)
        except OutOfTime:
            if steps is None:
                raise
        finally:
            self.clock = clock
        if steps is not None:
            return self.by_plan(claim, self.plan._replace(steps=steps, value=value), hints)
        raise next((f for f in failures if not isinstance(f, Infeasible)), failures[0])

    def by_plan(self, claim: Claim, plan: Plan, hints: Hints) -> dict[str, Any]:
        needed = [o for o in obligations(self.theorem, claim, plan) if o.kind not in (START, KEPT)]
        proofs = [self.proof(claim, plan, obligation, hints) for obligation in needed]
        return certificate(
            plan, (self.keeps_invariant()["proofs"] if plan.invariant else []) + proofs
        )

    def proof(self, claim: Claim, plan: Plan, obligation: Obligation, hints: Hints = ()) -> Proof:
        try:
            derivation = self.derive(claim, plan, obligation)
            return self.checked(derivation, self._search(derivation, hints))
        except Infeasible as failure:
            self.failures.append(failure)
            if obligation.kind != EVERY_STEP:
                failure.args = (f"{failure} (where it is to show: {title(obligation)})",)
            raise
        except (Rejected, ZeroDivisionError, OverflowError, RecursionError) as error:
            raise NotFound(str(error)) from None

    def _search(self, derivation: Derivation, hints: Hints) -> Proof:
        if isinstance(hints, PaperProof):
            link = derivation.obligation.link
            terms, rest = paper_terms(derivation, hints.links[link] * (link[0] != "="), self.clock)
            if not derivation.world.signs.vanishes(rest):
                terms += self._terms(derivation, as_column(rest), ())
            return {"terms": terms}
        goal, is_squared = goal_of(derivation)
        terms = self._terms(derivation, goal, hints)
        return {"squared": True, "terms": terms} if is_squared else {"terms": terms}

    def _terms(
        self, derivation: Derivation, goal: Column, hints: Sequence[str]
    ) -> list[dict[str, str]]:
        world, obligation = derivation.world, derivation.obligation
        assert isinstance(world, SearchingWorld)
        wanted = POSITIVE if derivation.statement[0] == ">" else NONNEGATIVE
        if not any(goal) and world.shows(value := goal.get((), Number.of(0)), wanted):
            always = comparisons(assumptions.ALWAYS[assumptions.CONSTANT])[0]
            return [term(number_text(value), assumptions.CONSTANT, always)] * len(goal)
        is_short = obligation.kind != ONE_STEP or (obligation.step or 0) < SHORT_RUN
        program = Program(derivation, goal, two_point_facts(derivation, is_short))
        if not program.variables:
            return prove_at_values(program, self.clock)
        suggested = []
        for hint in hints:
            with suppress(Rejected):
                suggested.append(derivation.scope.number(parse(hint)))
        return prove_on_range(program, world, suggested, self.clock)

    def checked(self, derivation: Derivation, body: Proof) -> Proof:
        """With only the hints that the checker needs."""
        assert isinstance(derivation.world, SearchingWorld)
        head = {"shows": title(derivation.obligation), "statement": written(derivation.statement)}

        def accepted(signs: list[str]) -> Proof:
            proof, d = head | ({"signs": signs} if signs else {}) | body, derivation
            check_proof(
                Derivation(World(d.theorem, signs), d.theorem, d.claim, d.plan, d.obligation), proof
            )
            return proof

        proof = accepted(signs := derivation.world.found)
        for hint in signs[::-1] if len(body["terms"]) <= MAX_PRUNED else ():
            self.clock.tick()
            with suppress(Rejected):
                proof = accepted([other for other in proof["signs"] if other != hint])
        return proof
