"""What a claim can see: the problem in one arithmetic, and one step of a run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar

from certify.arithmetic.radicals import Radicals
from certify.arithmetic.rigorous import Rigorous
from certify.engine.algorithm import Candidate
from certify.engine.claim import Claim, Missing
from certify.engine.problem import Problem
from certify.engine.verdict import (
    BY_SQUARE_ROOTS,
    PROVED,
    REFUTED,
    UNDECIDED,
    Outcome,
    decide,
    overall,
)
from refimpl.arithmetic import Scalar, Vector, entries, number, vector
from refimpl.driver import Record, State, at
from refimpl.errors import STEP_FAILURES, LimitError, StepError, Undecided
from refimpl.solvers import pivoting

Shared = TypeVar("Shared")
SEARCH_UPDATES = 1_000_000  # to confirm that a large problem has no solution would take hours
DOUBTED = "it fails at a solution that is itself undecided"
NO_SOLUTION = "it needs a solution, and none was found; give one as [solution]"


class Reference(NamedTuple):
    """The solution that the claims use, and the outcomes of the claim `solution`."""

    candidate: Candidate | None
    proved: bool
    outcomes: list[Outcome]


class Setting:
    """A problem in a rigorous arithmetic. Use it only with that arithmetic in scope."""

    selected: frozenset[str] | None = None

    def __init__(
        self, problem: Problem, arithmetic: Rigorous, coarse: Setting | None = None
    ) -> None:
        self.problem, self.arithmetic, self._coarse = problem, arithmetic, coarse
        self.algorithm = problem.require_algorithm()
        self.n, self.selected = problem.sizes[0], problem.selected
        self.constants: dict[str, Any] = coarse.constants if coarse else {}  # those used so far
        self.cache: dict[Any, Any] = {}
        self.solution_uses = 0  # as in a Context, for `shared`
        self.m: Any
        self.start: State
        with arithmetic:
            reuse = coarse is not None and not problem.irrational
            self.m, self.start = (coarse.m, coarse.start) if coarse and reuse else problem.started()

    @cached_property
    def finer(self) -> Setting:
        """The next rung of the precision ladder."""
        return Setting(self.problem, self.arithmetic.with_bits(4 * self.arithmetic.bits), self)

    @property
    def coarsest(self) -> Setting:
        return self._coarse.coarsest if self._coarse else self

    @cached_property
    def all_claims(self) -> list[Claim]:
        """Those that apply to this problem."""
        declared = (*self.algorithm.claims, *self.problem.own_claims)
        return [claim for claim in declared if claim.applies is None or claim.applies(self)]

    @cached_property
    def claims(self) -> list[Claim]:
        """Those that apply and are selected."""
        return [c for c in self.all_claims if self.selected is None or c.id in self.selected]

    @property
    def solution_was_sought(self) -> bool:
        return "reference" in self.__dict__

    @cached_property
    def homes(self) -> dict[str, Any]:
        return dict(self.algorithm.homes(self))

    def constant(self, name: str) -> Any:
        """An analysis.constants.Constant. Raises Missing if it is neither given nor computable."""
        if name not in self.constants:
            try:
                self.constants[name] = self.algorithm.constants[name](self)
            except Undecided:
                self.constants[name] = None
        if self.constants[name] is None:
            raise Missing(f"it needs the constant {name}; give it in [constants]")
        return self.constants[name]

    @cached_property
    def reference(self) -> Reference:
        """A given solution is checked before it is used. A refuted one is replaced."""
        coarse = self._coarse.reference if self._coarse else None
        if coarse and self._coarse and self._coarse.arithmetic.bits == self.arithmetic.bits:
            return coarse
        if coarse and coarse.proved and not self.is_given(coarse):
            return self._sharpened(coarse)
        if not any(claim.id == "solution" for claim in self.all_claims):
            return Reference(None, False, [])
        if coarse and not self.problem.gives_solution:
            return coarse
        given = self._given() if self.problem.gives_solution else None
        if given and given.candidate and overall(o.verdict for o in given.outcomes) != REFUTED:
            return given
        found = next((r for r in map(self._examined, self._candidates()) if r.proved), None)
        if found is None:
            found = Reference(None, False, [self._without_solution()])
        return found._replace(outcomes=given.outcomes) if given else found

    def _without_solution(self) -> Outcome:
        if self.problem.is_huge:
            return Outcome(
                UNDECIDED, reason="no solution was found; data this large are not searched exactly"
            )
        with pivoting.at_most(SEARCH_UPDATES):
            proof = None if self.problem.first_revision else self.algorithm.no_solution(self)
        return decide(proof) if proof else Outcome(UNDECIDED, reason="no solution was found")

    def _given(self) -> Reference:
        problem, complete = self.problem, self.algorithm.from_result
        if problem.solution is not None:
            candidate = Candidate(tuple(map(vector, problem.solution)))
        else:
            assert complete is not None
            try:
                candidate = complete(self, vector(problem.solution_result or ()))
            except (Missing, *STEP_FAILURES) as doubt:
                reason = f"no state was found that has the given result: {doubt}"
                return Reference(None, False, [Outcome(UNDECIDED, reason=reason)])
        given = self._examined(candidate)
        if not any(outcome.needs_precision for outcome in given.outcomes):
            return given
        context = Context(self, reference=given)
        settled = context.with_ties_settled(self.algorithm.claim("solution"), given.outcomes)
        return Reference(candidate, overall(o.verdict for o in settled) == PROVED, settled)

    def is_given(self, reference: Reference) -> bool:
        """Whether the solution in use is the file's."""
        refuted = any(outcome.verdict == REFUTED for outcome in reference.outcomes)
        return self.problem.gives_solution and not refuted

    def _candidates(self) -> Iterator[Candidate]:
        def following() -> Candidate | None:
            with pivoting.at_most(SEARCH_UPDATES):
                return next(candidates, None)

        with suppress(Missing, *STEP_FAILURES):
            if self.problem.is_large and not self.problem.first_revision:
                yield from self.algorithm.large_candidates(self)
        with suppress(Missing, *STEP_FAILURES):
            candidates = iter(() if self.problem.is_huge else self.algorithm.candidates(self))
            yield from iter(following, None)

    def _examined(self, candidate: Candidate) -> Reference:
        context = Context(self, reference=Reference(candidate, False, []))
        outcomes = context.outcomes(self.algorithm.claim("solution"), about_solution=True)
        return Reference(candidate, overall(o.verdict for o in outcomes) == PROVED, outcomes)

    def _sharpened(self, coarse: Reference) -> Reference:
        """A solution inside the coarse enclosure, so that both rungs speak of one point."""
        assert coarse.candidate is not None
        old = [value for v in coarse.candidate.point for value in entries(v)]
        if all(map(self.arithmetic.is_exact, old)):
            return coarse
        for candidate in self._candidates():
            new = [self.arithmetic.bounds(a) for v in candidate.point for a in entries(v)]
            ends = map(self.arithmetic.bounds, old)
            inside = all(
                low <= new_low and new_high <= high  # at the same precision they are equal
                for (new_low, new_high), (low, high) in zip(new, ends, strict=True)
            )
            if inside and self._examined(candidate).proved:
                return coarse._replace(candidate=candidate)
        return coarse


class Context:
    """One step: `m` is the method, `s` the step's record, and `k` its index.

    `at_home` says that the state is proved to lie in its set. `unbroken` holds the ids of the
    claims proved at every step of the exact orbit that led here; `carried` holds what the last
    of those steps left in `carry`.
    """

    def __init__(
        self,
        setting: Setting,
        k: int = 0,
        state: State | None = None,
        record: Record = None,
        *,
        at_home: bool = False,
        unbroken: frozenset[str] = frozenset(),
        carried: dict[str, Any] | None = None,
        reference: Reference | None = None,
    ) -> None:
        self.setting, self.m, self.n = setting, setting.m, setting.n
        self.k, self.state, self.s = k, state or setting.start, record
        self.at_home, self.unbroken, self.carried = at_home, unbroken, carried or {}
        self.carry: dict[str, Any] = {}
        self.cache: dict[Any, Any] = {}
        self._reference, self.solution_uses = reference, 0

    @property
    def reference(self) -> Reference:
        return self._reference or self.setting.reference

    @property
    def solved(self) -> bool:
        return self.reference.proved

    @property
    def solution(self) -> State:
        if self.reference.candidate is None:
            none = any(o.relation and o.relation.evidence for o in self.reference.outcomes)
            raise Missing("it needs a solution, and there is none" if none else NO_SOLUTION)
        self.solution_uses += 1
        return self.reference.candidate.point

    @property
    def x_star(self) -> Vector:
        return self.solution[0]

    @property
    def y_star(self) -> Vector:
        return self.solution[1]

    @property
    def x0(self) -> Vector:
        return self.setting.start[0]

    def established(self, condition: str) -> Callable[[], str | None]:
        """For the claim `solution`: whether the way it was found proves this condition."""
        candidate = self.reference.candidate
        proved = candidate is not None and condition in candidate.established
        return lambda: "a solution is proved to lie in this enclosure" if proved else None

    def parameter(self, name: str, ahead: int = 0) -> Scalar:
        return at(getattr(self.m, name), self.k + ahead)

    def constant(self, name: str) -> Scalar:
        """The rational bound, on the safe side, that the claims use."""
        return self.setting.constant(name).value

    def outcomes(self, claim: Claim, about_solution: bool = False) -> list[Outcome]:
        """Decide each of a claim's relations here."""
        results, uses = [], self.solution_uses
        try:
            for relation in claim.relations(self):
                outcome = decide(relation, lambda: self.at_home and self.solved)
                # A failure may be the fault of an unproved solution, and not of this claim.
                if outcome.verdict == REFUTED and self.solution_uses > uses and not self.solved:
                    outcome = outcome if about_solution else Outcome(UNDECIDED, reason=DOUBTED)
                results.append(outcome)
        except Undecided as doubt:
            results.append(Outcome(UNDECIDED, "ball", str(doubt), needs_precision=True))
        except LimitError:
            raise
        except (Missing, StepError) as lack:
            results.append(Outcome(UNDECIDED, reason=str(lack)))
        except ZeroDivisionError:
            results.append(Outcome(UNDECIDED, reason="it divides by zero at these parameters"))
        return results

    def with_ties_settled(self, claim: Claim, outcomes: list[Outcome]) -> list[Outcome]:
        """The outcomes, all proved if exact arithmetic with square roots proves them."""
        # A claim that carries a sum over earlier steps cannot be redone from this step alone.
        if claim.id in self.carried or any(outcome.verdict == REFUTED for outcome in outcomes):
            return outcomes
        problem, k, candidate = self.setting.problem, self.k, self.reference.candidate
        if problem.is_huge:
            return outcomes
        # What the file gives is read again. Other points must be rational.
        solution = problem.solution
        if solution is None or not self.setting.is_given(self.reference):
            solution = tuple(entries(v) for v in candidate.point) if candidate else None
        state = [entries(v) for v in self.state]
        try:
            with Radicals() as arithmetic:
                exact = _OnRadicals(problem, arithmetic)
                exact.enclosed = self.setting
                point = exact.start if k == 0 else tuple(map(vector, state))
                record = exact.m.step(k, *point) if claim.moment == "step" else None
                found = candidate and candidate._replace(point=tuple(map(vector, solution or ())))
                redone = Context(exact, k, point, record, reference=Reference(found, False, []))
                verdict = overall(outcome.verdict for outcome in redone.outcomes(claim))
        except STEP_FAILURES:
            return outcomes
        if verdict != PROVED:
            return outcomes
        proved = Outcome(PROVED, "exact", BY_SQUARE_ROOTS)
        return [
            o if o.verdict == PROVED else proved._replace(relation=o.relation, slack=o.slack)
            for o in outcomes
        ]


class _OnRadicals(Setting):
    """The same problem with exact square roots, and the constants that the enclosed run uses."""

    enclosed: Setting

    def constant(self, name: str) -> Any:
        used = self.enclosed.constants.get(name)
        if used is None or used.failure is not None:
            raise Missing(name)
        return replace(used, value=number(self.problem.constants.get(name, used.value)))


def shared(function: Callable[..., Shared]) -> Callable[..., Shared]:
    """Compute a term once for each Context or Setting, however many claims use it."""

    @wraps(function)
    def remembering(owner: Context | Setting, *arguments: Any) -> Shared:
        key = (function, *arguments)
        if key not in owner.cache:
            uses = owner.solution_uses
            owner.cache[key] = function(owner, *arguments), owner.solution_uses > uses
        value, used_solution = owner.cache[key]
        owner.solution_uses += used_solution
        return value

    return remembering
