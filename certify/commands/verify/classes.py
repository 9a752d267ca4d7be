"""Verify a report on a whole class: each certificate by the checker, each witness by `check`."""

from fractions import Fraction
from typing import Any

from certify.analysis.proofs.effort import Clock
from certify.analysis.proofs.proving import Prover
from certify.analysis.proofs.sharpest import is_affine
from certify.checker import Rejected, check
from certify.checker.obligations import MAX_STEPS, obligations
from certify.checker.theorem import Claim, read_theorem
from certify.commands.prove.classes import SCOPE, claims_of
from certify.commands.prove.counterexamples import NoCounterexample, failure_on, is_tight
from certify.commands.verify.comparing import contradictions, place_of
from certify.commands.verify.review import Review
from certify.commands.verify.saved import Entry, Unfounded, ends_of
from certify.engine.claim import CONCLUSION
from certify.engine.verdict import PROVED, REFUTED
from certify.errors import BadInput
from certify.formats.theorem_files import theorem_from
from certify.formats.values import match

_DATA = ("problem", "start", "solution")  # what a counterexample adds to the theorem


class ClassReview:
    def __init__(self, stored: Entry, review: Review) -> None:
        self.stored, self.review, self.text = stored, review, stored["method"].of_type(str)
        self.steps = stored["steps"].whole(1, MAX_STEPS) if "steps" in stored else None
        self.constants = dict(stored.get("constants", {}).raw)
        try:
            self.file = theorem_from(stored["problem"].of_type(dict), f"{stored.file}: problem")
        except BadInput as error:
            raise Unfounded("problem", f"it is not a valid theorem: {error}") from None
        try:
            self.theorem = read_theorem(self.text)
        except Rejected as error:
            raise Unfounded("method", str(error)) from None

    def judge(self) -> None:
        review, entries = self.review, self.stored["claims"].members()
        for difference in contradictions(self.stored.raw):
            review.false(difference.entry, difference.message)
        if self.theorem != read_theorem(self.file.text):
            review.unmatched("method", "it is not the method and the claims of `problem`")
        claims = {claim.id: claim for claim in claims_of(self.theorem)}
        selected = self.stored.get("selected", list(claims)).of_type(list)
        for id in claims:
            if id in selected and all(entry["id"].raw != id for entry in entries):
                review.unmatched(place_of(id), "this claim is left out")
        for entry in entries:
            review.checked += 1
            if (claim := claims.get(entry["id"].raw)) is None or claim.id not in self.file.wordings:
                review.false(entry.path, "the theorem has no such claim")
            else:
                self._claim(entry, claim)
        for name in self.constants:
            review.false(f"constants.{name}", "no claim gives this constant")

    def _claim(self, entry: Entry, claim: Claim) -> None:
        if (entry["scope"].raw, entry["role"].raw) != (SCOPE, CONCLUSION) or "slack" in entry:
            self.review.false(
                entry.path, "a theorem's claim is a conclusion on a class, with no slack"
            )
        if entry.get("formula", "").raw != self.file.wordings[claim.id].formula:
            self.review.unmatched(f"{entry.path}.formula", "it is not the formula of this claim")
        if entry["verdict"].raw == PROVED:
            self._proved(entry, claim)
        elif entry["verdict"].raw == REFUTED:
            if claim.sharpest:
                self.review.false(
                    f"{entry.path}.verdict", "one value cannot refute a claim with `sharpest`"
                )
            self._refutes(entry.get("witness", None), claim)

    def _proved(self, entry: Entry, claim: Claim) -> None:
        place = f"{entry.path}.certificate"
        if "certificate" not in entry:
            return self.review.false(place, "it says proved, but has no certificate")
        try:
            plan = check(self.text, claim.id, entry["certificate"].of_type(dict))
        except Rejected as error:
            self.constants.pop(claim.sharpest, None)
            return self.review.false(place, f"the checker rejects it: {error}")
        if plan.steps is not None and (self.steps is None or plan.steps < self.steps):
            self.review.false(place, f"it covers only the first {plan.steps} steps")
        if claim.sharpest:
            self._sharpest(entry, claim, plan)

    def _sharpest(self, entry: Entry, claim: Claim, plan: Any) -> None:
        name, witness = claim.sharpest, entry.get("sharpness", None)
        said, proved = ends_of(self.constants.pop(name, None)), ends_of(plan.value)
        if not self._refutes(witness, claim):
            return
        refuted = ends_of(str(witness["problem"].get("constants", {}).get(name, None).raw))
        prover, run = (
            Prover(self.theorem, plan.numbers, Clock()),
            plan._replace(value="", steps=witness["step"].raw + 1),
        )
        if not (said and proved and refuted):
            holds = False
        elif said[0] == said[1]:
            last = [
                o for o in obligations(self.theorem, claim, run) if o.step == witness["step"].raw
            ]
            holds = said == proved and all(
                is_affine(prover.derive(claim, run, o), name) for o in last
            )
            holds = holds and is_tight(self.file, witness.raw, claim.id, name, plan.value)
        else:
            holds = list(said) == sorted(map(Fraction, (proved[0], refuted[0])))
        if not holds:
            self.review.false(
                f"constants.{name}", "the certificate and the counterexample do not show it"
            )

    def _refutes(self, witness: Entry, claim: Claim) -> bool:
        try:
            if not isinstance(witness.raw, dict):
                raise NoCounterexample("there is none")
            step, document = witness["step"].whole(0, MAX_STEPS), witness["problem"].of_type(dict)
            if self.steps is not None and step >= self.steps:
                raise NoCounterexample(f"step {step} is not among the first {self.steps}")
            self._require_same_theorem(document)
            found = failure_on(self.file, document, claim.id, step).witness
            if found.get("step") != step:
                raise NoCounterexample(f"the claim does not first fail at step {step}")
            if any(
                key in witness and witness[key].raw != found.get(key) for key in ("left", "right")
            ):
                raise NoCounterexample("the claim's two sides have other values")
        except NoCounterexample as error:
            self.review.false(witness.path, f"it is no counterexample: {error}")
            return False
        return True

    def _require_same_theorem(self, document: dict[str, Any]) -> None:
        """A counterexample may fix more values, but may change nothing."""
        tables = ("parameters", "constants")
        ours = {
            match(key, tables): a for key, a in self.file.document.items() if match(key, tables)
        }
        kept = {key: a for key, a in document.items() if key not in (*_DATA, *tables)}
        for key, table in ours.items():
            given = document.get(key or "")
            kept[key or ""] = (
                {name: given.get(name) for name in table} if isinstance(given, dict) else {}
            )
        try:
            is_same = theorem_from(kept, "its problem").text == self.file.text
        except BadInput as error:
            raise NoCounterexample(str(error)) from None
        if not is_same:
            raise NoCounterexample("its method, claims or fixed values are not the theorem's")
