"""Decide a theorem's claims for every problem that meets its assumptions."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from certify.analysis.proofs import sharpest
from certify.analysis.proofs.effort import Clock, NotFound, OutOfTime
from certify.analysis.proofs.fixed import Infeasible
from certify.analysis.proofs.formulas import NO_FORMULAS
from certify.analysis.proofs.instances import Instance
from certify.analysis.proofs.proving import Prover
from certify.analysis.proofs.refuting import Refuter
from certify.checker import Rejected, check
from certify.checker.errors import Contradictory
from certify.checker.obligations import ONE_STEP, Obligation
from certify.checker.syntax import Tree, comparisons, written
from certify.checker.theorem import Claim, Theorem, read_theorem
from certify.commands.prove import class_wording
from certify.engine.claim import CONCLUSION
from certify.engine.report import ClaimResult, Report, listed
from certify.engine.verdict import PROVED, REFUTED, UNDECIDED, Verdict
from certify.errors import BadInput
from certify.formats.theorem_files import TheoremFile

SCOPE = "class"
BY = {PROVED: "certificate", REFUTED: "counterexample", UNDECIDED: "search"}
Table = dict[str, Any]


@dataclass
class ClassResult(ClaimResult):
    """`sharpness` is the problem on which the claim fails beyond the sharpest constant."""

    certificate: Table | None = None
    sharpness: Table | None = None

    def to_json(self) -> Table:
        table = super().to_json()
        return {key: a for key, a in table.items() if a or key not in ("certificate", "sharpness")}


def claims_of(theorem: Theorem) -> list[Claim]:
    return [*[theorem.kept] * bool(theorem.invariant), *theorem.claims.values()]


def prove_class(
    file: TheoremFile,
    steps: int | None,
    seconds: float,
    selected: frozenset[str] | None = None,
    progress: Callable[[int], None] | None = None,
) -> Report:
    """`seconds` is the limit for each claim."""
    try:
        theorem = read_theorem(file.text)
    except Rejected as error:
        raise BadInput(f"{file.name}: {error}") from None
    claims = claims_of(theorem)
    if not claims:
        raise BadInput(f"{file.name}: there is nothing to prove; add [[claims]] with a formula")
    ids = [claim.id for claim in claims]
    for id in sorted((selected or frozenset()) - set(ids)):
        raise BadInput(f"{file.name}: the theorem has no claim {id[:60]!r}; it has {listed(ids)}")
    prover = Prover(theorem, file.numbers, Clock(seconds, progress))
    _require_consistent(file, prover)
    _require_room_for_a_start(file, prover)
    results, constants = [], dict[str, Any]()
    for claim in claims:
        if selected is None or claim.id in selected:
            prover.clock, prover.failures = Clock(seconds, progress), []
            decision = _Decision(file, prover, claim, steps)
            results.append(decision.result())
            constants |= decision.constants
    details: Table = {"method": file.text} | ({"steps": steps} if steps else {})
    if selected is not None:
        details |= {"selected": sorted(selected), "left_out": [i for i in ids if i not in selected]}
    summary = class_wording.summary(theorem, results, steps)
    notes = class_wording.notes(file, theorem, results, details)
    return Report(
        "prove", file.title, file.document, list(results), constants, summary, notes, details
    )


def _require_consistent(file: TheoremFile, prover: Prover) -> None:
    """Of a class that is empty, anything could be proved."""
    try:
        prover.derive(
            prover.theorem.kept, prover.plan, Obligation(ONE_STEP, comparisons("0 >= 0")[0], 0)
        )
    except Contradictory as error:
        raise BadInput(
            f"{file.name}: no problem meets the theorem's assumptions, since this fails: {error}. "
            "Change the value in [parameters] or [constants], or change `require`"
        ) from None
    except (Rejected, OutOfTime):
        pass  # each claim says so itself


def _require_room_for_a_start(file: TheoremFile, prover: Prover) -> None:
    """An invariant is assumed of the start. A slip in it can leave only the solution as a start."""
    theorem = prover.theorem
    unaided = Prover(replace(theorem, invariant=()), file.numbers, prover.clock.share(0.2))

    def holds_at_start(link: Tree) -> bool:
        with suppress(NotFound, OutOfTime):
            return bool(unaided.by_plan(Claim("start", (link,)), prover.plan._replace(steps=1), ()))
        return False

    for kind, left, right in (link for link in theorem.invariant if link[0] in (">", ">=")):
        if holds_at_start((">=", right, left)) and not holds_at_start((kind, left, right)):
            raise BadInput(
                f"{file.name}: the invariant {written((kind, left, right))} is needed at k = 0 "
                "too, where every start fails it or only just meets it. Correct it, or write it "
                "as an equation"
            )


class _Decision:
    def __init__(self, file: TheoremFile, prover: Prover, claim: Claim, steps: int | None) -> None:
        self.file, self.prover, self.claim, self.steps = file, prover, claim, steps
        self.clock, self.constants, self.hindrance = prover.clock, dict[str, Any](), ""
        self.seconds = self.clock.seconds

    def _result(self, verdict: Verdict, **entries: Any) -> ClassResult:
        id, found = self.claim.id, entries.get("certificate")
        wording, count = self.file.wordings[id], len(found["proofs"]) if found else 0
        if found:
            check(self.file.text, id, found)
        words = wording.source, wording.formula
        return ClassResult(
            id, CONCLUSION, SCOPE, verdict, BY[verdict], max(count, 1), None, *words, **entries
        )

    def result(self) -> ClassResult:
        if self.steps is not None and self.claim.first >= self.steps:
            first = self.claim.first
            reason = (
                f"it speaks only of the steps from {first} on; take --steps {first + 1} or more"
            )
            return self._result(UNDECIDED, reason=reason)
        failure: Exception
        try:
            if self.claim.sharpest:
                return self._sharpest()
            self.prover.clock = self.clock.share(0.75)
            return self._result(PROVED, certificate=self._certificate())
        except (NotFound, OutOfTime, Rejected) as error:
            failure = error
        if str(failure).startswith(NO_FORMULAS):  # floats found a proof at every sample
            self.clock = self.clock.share(0.05)
        try:
            if not self.claim.sharpest and (witness := self._counterexample()):
                return self._result(REFUTED, witness=witness)
        except OutOfTime:
            self.hindrance = f" within the limit of {self.seconds:g} seconds"
        except Rejected:
            pass  # its first step lies beyond the longest run that is followed
        return self._result(UNDECIDED, reason=self._reason(failure))

    def _reason(self, failure: Exception) -> str:
        if isinstance(failure, OutOfTime):
            return (
                f"the search reached its limit of {self.seconds:g} seconds; "
                "raise --seconds, or fix the parameters and take fewer --steps"
            )
        if str(failure).startswith(NO_FORMULAS) or self.claim.sharpest or not self.claim.links:
            return str(failure)
        reason = f"{failure}, and no counterexample was found{self.hindrance}"
        if isinstance(failure, Infeasible) and self.steps is None and self.claim.links:
            reason += ". If it rests on the earlier steps, give it a `potential`, or take --steps N"
        return reason

    def _certificate(self, value: str = "") -> Table:
        if not self.claim.links:
            return self.prover.keeps_invariant()
        return self.prover.prove(
            self.claim, self.steps, value, self.file.hints.get(self.claim.id, ())
        )

    def _refuter(self, value: str = "") -> Refuter:
        theorem, claim = self.prover.theorem, self.claim
        starred = [f"{name}_star" for name in self.file.starred]
        failures = [failure.values for failure in self.prover.failures]
        plan = self.prover.plan._replace(steps=self.steps, value=value)
        return Refuter(theorem, claim, plan, starred, self.clock, failures)

    def _confirmed(self, instances: Iterator[Instance], value: str = "") -> Iterator[Table]:
        from certify.commands.prove.counterexamples import witnesses

        return witnesses(
            self.file, self.claim.id, instances, {self.claim.sharpest: value} if value else {}
        )

    def _counterexample(self, value: str = "") -> Table | None:
        if not self.claim.links or self.claim.given:
            return None
        refuter = self._refuter(value)
        found = next(self._confirmed(refuter.instances(), value), None)
        self.hindrance = refuter.hindrance and f" with linear parts ({refuter.hindrance})"
        return found

    def _sharpest(self) -> ClassResult:
        limit, name = (
            sharpest.binding_limit(self.prover, self.claim, self.steps),
            self.claim.sharpest,
        )
        proved: tuple[Fraction, Table] | None = None
        for value, may_be_exact in sharpest.candidates(self.prover, limit):
            if proved and limit.side * value >= limit.side * proved[0]:
                continue
            with suppress(NotFound):
                proved = value, self._certificate(str(value))
                if may_be_exact and (witness := self._tie(value, limit.side)):
                    self.constants[name] = str(value)
                    return self._result(PROVED, certificate=proved[1], sharpness=witness)
        if proved is None:
            raise NotFound(
                f"the best {name} seems to be {limit.side * limit.value:.6g}, "
                "but no exact proof was found"
            )
        for margin in sharpest.MARGINS:
            worse = sharpest.shifted(proved[0], -limit.side * margin)
            if witness := self._counterexample(str(worse)):
                self.constants[name] = [str(end) for end in sorted((worse, proved[0]))]
                return self._result(PROVED, certificate=proved[1], sharpness=witness)
        raise NotFound(f"it holds with {name} = {proved[0]}, but a better value was not ruled out")

    def _tie(self, value: Fraction, side: int) -> Table | None:
        """A problem that refutes every better value."""
        from certify.commands.prove.counterexamples import is_tight

        near, far = (
            str(sharpest.shifted(value, -side * m)) for m in (sharpest.MARGINS[1], Fraction(1, 4))
        )
        for instances in (
            self._refuter(near).instances(only_linear=True),
            self._refuter(far).ties(str(value)),
        ):
            for witness in self._confirmed(instances, near):
                if is_tight(self.file, witness, self.claim.id, self.claim.sharpest, str(value)):
                    return witness
        return None
