"""Once `check` has rounded an iterate, make its verdicts speak of the true orbit again.

A claim that was proved for a reason that holds at all points needs nothing more. Every other one
is judged again on enclosures of the true orbit, and only that can refute it.
"""

from contextlib import suppress
from dataclasses import replace

from certify.arithmetic.rigorous import Rigorous
from certify.engine.checking import Checker, Judged, Outcomes
from certify.engine.claim import Claim, Missing
from certify.engine.context import Context, Setting
from certify.engine.orbit import Stuck
from certify.engine.rounding import require_bounded
from certify.engine.tally import Tally
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, holds_at_all_points
from refimpl.arithmetic import Scalar, sq, surely_positive
from refimpl.driver import State
from refimpl.errors import STEP_FAILURES, LimitError, StepError, SubproblemError, Undecided
from refimpl.solvers import newton

MOST_BITS = 6_144
KNOWN_BITS = 110  # an enclosure is lost when it gives the state to fewer bits than this
PARTED_BITS = 64  # the two orbits have parted when they agree to fewer bits than this
LOOK_EVERY = 16  # steps; measuring an enclosure costs more than a step
MOST_FORMS = 200  # of one claim's relations, each of which is asked for its reason
SMALL = 30  # entries; with more, precision is not raised for the result alone


class RoundedRun:
    """What is kept of the rounded part of a run, as it goes by."""

    def __init__(self, checker: Checker) -> None:
        self.checker = checker
        self.states: dict[int, State] = {}  # at ever longer intervals, and the last
        self.local: set[str] = set()  # the claims with no reason that holds at all points
        self._forms: dict[str, set[tuple[str, ...]]] = {id: set() for id in checker.tallies}

    def see(self, context: Context, outcomes: Outcomes) -> None:
        if (since := context.k - self.checker.true_steps) <= 0:
            return
        if since & (since - 1) == 0:
            self.states[context.k] = context.state
        for id in outcomes.keys() - self.local:
            form = tuple(o.relation.text if o.relation else "" for o in outcomes[id])
            if form not in (seen := self._forms[id]):
                seen.add(form)
                if len(seen) > MOST_FORMS or not _is_general(self.checker, id, context):
                    self.local.add(id)

    def in_doubt(self) -> set[str]:
        """The claims whose verdicts may be those of the rounded iterates alone."""
        checker = self.checker
        tallies = [t for t in checker.tallies.values() if t.claim.moment == "step"]
        tallies = [t for t in tallies if not self.fails_before_rounding(t)]
        if "state" in self.local or not checker.hypotheses_hold():
            return {tally.claim.id for tally in tallies}
        return {t.claim.id for t in tallies if self.local & {t.claim.id, *t.claim.needs}} | {
            t.claim.id for t in tallies if t.verdict != PROVED
        }

    def fails_before_rounding(self, tally: Tally) -> bool:
        return tally.witness is not None and tally.witness.get("step", 0) <= self.checker.true_steps


def _is_general(checker: Checker, id: str, seen: Context) -> bool:
    """By induction, the true orbit lies in its set and has met every claim so far."""
    claim: Claim = checker.tallies[id].claim
    if claim in checker.setting.problem.own_claims:
        return False
    unbroken = frozenset(checker.tallies)
    context = Context(seen.setting, seen.k, seen.state, seen.s, at_home=True, unbroken=unbroken)
    with suppress(Missing, *STEP_FAILURES):
        return all(map(holds_at_all_points, claim.relations(context)))
    return False


class TrueOrbit(Checker):
    """Some claims on the enclosed orbit, for as long as the enclosures are narrow."""

    def __init__(self, run: RoundedRun, ids: set[str], arithmetic: Rigorous) -> None:
        coarse = run.checker.setting
        problem = replace(coarse.problem, selected=frozenset(ids))
        super().__init__(problem, arithmetic, orbit=True, coarse=coarse)
        self.claims = [claim for claim in self.claims if ids and claim.moment != "once"]
        self.tallies |= {id: t for id, t in run.checker.tallies.items() if t.claim.moment == "once"}
        self.rounded, self.has_parted = run, False
        self.failure: StepError | None = None  # why the true orbit has no further step
        self.is_complete = False
        self._narrow: tuple[int, Context | None] = 0, None  # at the last look that found it so

    def follow(self, steps: int) -> None:
        try:
            self.run(steps, lambda context, outcomes: None)
            self.is_complete = True
        except StepError as error:
            # A solver may give up on an enclosure, at a step that it took from the rounded point.
            gave_up = type(error) in (SubproblemError, LimitError)
            self.failure = None if gave_up and self.steps < self.rounded.checker.steps else error
        except (Stuck, Undecided):
            self.steps, self.last = self._narrow

    def _record(self, judged: Judged) -> None:
        super()._record(judged)
        is_last = self.steps == self.rounded.checker.steps
        rounded = self.rounded.checker.state if is_last else self.rounded.states.get(self.steps)
        if rounded or judged.is_tied or self.steps % LOOK_EVERY == 0:
            self._compare(rounded)

    def _compare(self, rounded: State | None) -> None:
        arithmetic, size = self.setting.arithmetic, _size(self.setting, self.state)
        require_bounded(size)
        if (
            max(arithmetic.size(v - arithmetic.middle(v)) for v in self.state) * 2**KNOWN_BITS
            > size
        ):
            raise Stuck(self.steps, "the enclosures are too wide")
        self._narrow, near = (self.steps, self.last), size * size / 4**PARTED_BITS
        pairs = zip(self.state, rounded or (), strict=False)
        self.has_parted |= any(surely_positive(sq(a - b) - near) for a, b in pairs)


def _size(setting: Setting, state: State) -> Scalar:
    return max(map(setting.arithmetic.size, (*state, *setting.start)))


def enclosed(run: RoundedRun, steps: int, was_interrupted: bool) -> TrueOrbit:
    """The true orbit, at the first precision that settles what the rounded run left in doubt."""
    checker = run.checker
    each_step = {claim.id for claim in checker.claims if claim.moment != "once"}
    ids = each_step if was_interrupted else run.in_doubt()
    own = {claim.id for claim in checker.setting.problem.own_claims}
    bits = checker.setting.arithmetic.bits
    while True:
        orbit = TrueOrbit(run, ids, checker.setting.arithmetic.with_bits(bits))
        searches = newton.searches()
        orbit.follow(steps)
        unsettled = {id for id in ids if not _is_settled(orbit, id)}
        must = any(
            id in own
            or checker.tallies[id].verdict == REFUTED
            or (orbit.tallies[id].doubts and 4 * bits < MOST_BITS)
            for id in unsettled
        )
        # Precision is lost at about the same rate in every step.
        would_finish = bits * steps <= MOST_BITS * orbit.steps
        is_plain = newton.searches() == searches
        is_cheap = bool(ids) or (is_plain and sum(checker.setting.problem.sizes) <= SMALL)
        wanted = not orbit.is_complete and (was_interrupted or (would_finish and is_cheap))
        if orbit.failure or bits >= MOST_BITS or not (must or wanted):
            return orbit
        bits *= 4


def _is_settled(orbit: TrueOrbit, id: str) -> bool:
    verdict = orbit.tallies[id].verdict
    ended = orbit.is_complete or orbit.failure is not None
    return verdict == REFUTED or (verdict == PROVED and ended)


def correct_verdicts(run: RoundedRun, orbit: TrueOrbit) -> list[str]:
    """Give the rounded run the true orbit's verdicts.

    Returns the claims that stay proved though some steps are known only at rounded iterates.
    """
    checker, at_rounded_points = run.checker, []
    with checker.setting.arithmetic:  # at a tie between branches, "rounding" picks one of them
        jumped = checker.largest_rounding * 2**PARTED_BITS > _size(checker.setting, checker.state)
    for id in (claim.id for claim in orbit.claims if orbit.setting.problem.wants(claim.id)):
        rounded, true = checker.tallies[id], orbit.tallies[id]
        if run.fails_before_rounding(rounded):
            continue
        has_parted = orbit.has_parted or (jumped and not orbit.is_complete)
        if _is_settled(orbit, id):
            if has_parted or rounded.verdict != PROVED or true.verdict != PROVED:
                checker.tallies[id] = true
        elif rounded.verdict == REFUTED:
            step = (rounded.witness or {}).get("step")
            lead = f"it fails at step {step} only once the iterates are rounded"
            checker.tallies[id] = _undecided(orbit, true, lead)
        elif has_parted and rounded.verdict == PROVED:
            lead = "it holds at the rounded iterates, but they part from the true orbit"
            checker.tallies[id] = _undecided(orbit, true, lead)
        elif rounded.verdict == PROVED and not orbit.is_complete:
            at_rounded_points.append(id)
    return at_rounded_points


def _undecided(orbit: TrueOrbit, true: Tally, lead: str) -> Tally:
    if true.verdict == UNDECIDED and true.reason:
        true.reason = f"{lead}. On the true orbit, {true.reason}"
    else:
        reached = f"The true orbit was enclosed for only {orbit.steps:,} steps"
        true.reason = f"{lead}. {reached}; use --orbit, or fewer steps"
    true.verdicts.add(UNDECIDED)
    return true
