"""Decide every claim at every step of a run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from certify.arithmetic.rigorous import Rigorous
from certify.engine.claim import HYPOTHESIS, Claim, Moment
from certify.engine.context import Context, Setting
from certify.engine.orbit import Stuck, branches, enclosed_next
from certify.engine.problem import Problem
from certify.engine.rounding import KEPT_BITS, ORBIT_BITS, is_short, shorten
from certify.engine.start import start_at_home
from certify.engine.tally import Tally
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Outcome, overall
from refimpl.driver import State
from refimpl.errors import DisjointCutsError, StepError, Undecided

RUNGS = 3  # of 384, 1,536 and 6,144 bits; a state with longer numbers gets one more
PATIENCE = 3  # after this many ties that no rung settled, a claim stops climbing

Outcomes = dict[str, list[Outcome]]
Observer = Callable[[Context, Outcomes], None]


@dataclass
class Judged:
    """One step's outcomes, and the state after it."""

    context: Context
    outcomes: Outcomes
    following: State
    at_home: bool
    moved: Any = None  # how far rounding moved the state; None if it is the true successor
    is_tied: bool = False  # whether the context shows only one of several possible branches


class Checker:
    """The running state of `check`.

    It follows the true orbit while its numbers are short, and then rounds each iterate and takes
    the exact step from there. With `orbit` it encloses the true orbit, at one precision, and
    raises Stuck where that is too low.
    """

    def __init__(
        self,
        problem: Problem,
        arithmetic: Rigorous,
        orbit: bool = False,
        coarse: Setting | None = None,
    ) -> None:
        self.setting, self.orbit = Setting(problem, arithmetic, coarse), orbit
        with arithmetic:
            self.claims = _with_supports(self.setting)
        self.tallies = {claim.id: Tally(claim) for claim in self.claims}
        self.state = self.setting.start
        self.at_home = set(start_at_home(self.setting).values()) <= {PROVED}
        self.unbroken, self.carried = frozenset(self.tallies), dict[str, Any]()
        self.steps, self.true_steps = 0, 0
        self.largest_rounding: Any = None
        self.first_doubt: int | None = None  # the first step that more precision might settle
        self.last: Context | None = None  # of the latest step whose branch is known
        self.stopped = False

    def run(self, steps: int, observe: Observer) -> None:
        """Raises StepError or Undecided if a step cannot be taken. The tallies so far stand."""
        self._judge_without_step("once", None)
        while self.steps < steps and not self.stopped:
            self._judge_without_step("before", self.steps)
            judged = self._judge_step()
            with judged.context.setting.arithmetic:
                self._record(judged)
                observe(judged.context, judged.outcomes)

    def hypotheses_hold(self) -> bool:
        """Whether every hypothesis is judged, and is proved so far."""
        return all(
            claim.id in self.tallies and self.tallies[claim.id].verdict == PROVED
            for claim in self.setting.all_claims
            if claim.role == HYPOTHESIS
        )

    def _ladder(self) -> Iterator[tuple[Setting, bool]]:
        """Each rung, and whether it is the last."""
        setting = self.setting
        for _ in range(0 if self.orbit else RUNGS - 1):
            yield setting, False
            setting = setting.finer
        if not self.orbit and not is_short(setting.arithmetic, self.state, 4 * KEPT_BITS):
            yield setting, False
            setting = setting.finer
        yield setting, True

    def _claims(self, moment: Moment) -> list[Claim]:
        return [claim for claim in self.claims if claim.moment == moment]

    def _context(self, setting: Setting, record: Any = None) -> Context:
        return Context(
            setting,
            self.steps,
            self._state_in(setting),
            record,
            at_home=self.at_home,
            unbroken=self.unbroken,
            carried=self.carried,
        )

    def _state_in(self, setting: Setting) -> State:
        return setting.start if self.steps == 0 else self.state

    def _wants_precision(self, outcomes: Outcomes) -> bool:
        return any(
            outcome.needs_precision and self.tallies[id].doubts < PATIENCE
            for id, results in outcomes.items()
            for outcome in results
        )

    def _judge_without_step(self, moment: Moment, step: int | None) -> None:
        for setting, last in self._ladder():
            with setting.arithmetic:
                context = self._context(setting)
                outcomes = {
                    claim.id: setting.reference.outcomes
                    if claim.id == "solution"
                    else context.outcomes(claim)
                    for claim in self._claims(moment)
                }
                if last or not self._wants_precision(outcomes):
                    for id, results in outcomes.items():
                        self.tallies[id].add(results, step)
                    return

    def _judge_step(self) -> Judged:
        for setting, last in self._ladder():
            with setting.arithmetic:
                try:
                    judged = self._attempt(setting, last)
                except Undecided as doubt:
                    if self.orbit:
                        raise Stuck(self.steps, str(doubt)) from None
                    if last:
                        raise
                except DisjointCutsError as error:
                    self._blame(setting, error.record)
                    raise
                except ZeroDivisionError:
                    raise StepError("it divides by zero") from None
                else:
                    if last or not self._wants_precision(judged.outcomes):
                        return judged
        raise AssertionError("the last rung returns or raises")

    def _blame(self, setting: Setting, record: Any) -> None:
        """An undefined step's first points may still refute the hypothesis that broke it."""
        context = self._context(setting, record)
        named = setting.m.named(context.state)
        for claim in self._claims("step") if record else ():
            if claim.role == HYPOTHESIS and claim.id != "state":
                outcomes = context.outcomes(claim)
                if overall(outcome.verdict for outcome in outcomes) == REFUTED:
                    self.tallies[claim.id].add(outcomes, self.steps, named)

    def _attempt(self, setting: Setting, last: bool) -> Judged:
        method, state, k = setting.m, self._state_in(setting), self.steps
        records = branches(method, k, state) if last else [method.step(k, *state)]
        contexts = [self._context(setting, record) for record in records]
        outcomes = {
            claim.id: _agreed([context.outcomes(claim) for context in contexts])
            for claim in self._claims("step")
        }
        if last and len(records) == 1 and self._wants_precision(outcomes):
            for claim in self._claims("step"):
                if self._wants_precision({claim.id: outcomes[claim.id]}):
                    outcomes[claim.id] = contexts[0].with_ties_settled(claim, outcomes[claim.id])
        at_home = all(outcome.verdict == PROVED for outcome in outcomes.get("state", ()))
        if self.orbit:
            following = enclosed_next(setting.arithmetic, method, records)
            contexts[0].carry = contexts[0].carry if len(records) == 1 else {}
            return Judged(contexts[0], outcomes, following, at_home, None, len(records) > 1)
        arithmetic, following = setting.arithmetic, method.next_state(records[0])
        allowed = ORBIT_BITS if self.true_steps == k else 2 * KEPT_BITS
        if len(records) == 1 and is_short(arithmetic, following, allowed):
            return Judged(contexts[0], outcomes, tuple(map(arithmetic.middle, following)), at_home)
        held = {o.verdict for o in outcomes.get(setting.algorithm.invariant_claim, ())}
        rounded = shorten(setting, following, at_home, keep_invariant=held == {PROVED})
        moved = max(
            arithmetic.size(new - old)
            for record in records
            for new, old in zip(rounded, method.next_state(record), strict=True)
        )
        return Judged(contexts[0], outcomes, rounded, at_home, moved, len(records) > 1)

    def _record(self, judged: Judged) -> None:
        context, k = judged.context, self.steps
        named = context.m.named(context.state)
        for id, results in judged.outcomes.items():
            self.tallies[id].add(results, k, named)
            if self.first_doubt is None and any(o.needs_precision for o in results):
                self.first_doubt = k
        # The stopping rule proves a solution only under the hypotheses.
        self.stopped = (
            self.true_steps == k and context.m.stops(context.s) and self.hypotheses_hold()
        )
        if judged.moved is None:
            failed = {
                id for id, os in judged.outcomes.items() if any(o.verdict != PROVED for o in os)
            }
            self.unbroken -= failed
            self.carried = context.carry
            self.true_steps += self.true_steps == k
        else:
            self.unbroken, self.carried = frozenset(), {}
            self.largest_rounding = max(judged.moved, self.largest_rounding or 0 * judged.moved)
        self.state, self.at_home = judged.following, judged.at_home
        self.last = self.last if judged.is_tied else context
        self.steps += 1


def _with_supports(setting: Setting) -> list[Claim]:
    """The selected claims, and those that later steps rest on: `state`, and what a claim needs."""
    ids = {"state"} | {id for claim in setting.claims for id in (claim.id, *claim.needs)}
    return [claim for claim in setting.all_claims if claim.id in ids]


def _agreed(by_branch: list[list[Outcome]]) -> list[Outcome]:
    """Only one branch is the true step, so a verdict needs them all."""
    if len(by_branch) == 1:
        return by_branch[0]
    verdicts = {overall(o.verdict for o in outcomes) for outcomes in by_branch if outcomes}
    if verdicts <= {PROVED}:  # the slack is that of an unknown branch, so none is reported
        return [Outcome(PROVED, "ball", "it holds on both sides of a tie between branches")]
    if verdicts == {REFUTED} and all(by_branch):
        return [Outcome(REFUTED, "ball")]
    reason = "the step's branch is too close to call, and the claim depends on it"
    return [Outcome(UNDECIDED, "ball", reason, needs_precision=True)]
