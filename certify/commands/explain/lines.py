"""Unfold a claim's proof into numbered lines, premises first. Each line is decided on its own."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from certify.arithmetic.printing import Real, brief, interval_text, real_text, vector_text
from certify.arithmetic.rigorous import rigorous
from certify.commands.explain.papers import paper_proof
from certify.engine.checking import Outcomes
from certify.engine.claim import HYPOTHESIS, Claim, Missing, Relation, Term, because
from certify.engine.context import Context
from certify.engine.tally import slack_bounds
from certify.engine.verdict import PROVED, Outcome, Verdict
from refimpl.arithmetic import entries, number, sq, surely_nonnegative, surely_zero
from refimpl.errors import LimitError, StepError, Undecided

MAX_LINES = 5_000
SHOWN_TERMS = 8
LONGEST_WEIGHT = 40  # characters; a longer one is shown by its value
_LACKS = (Missing, StepError, Undecided, ZeroDivisionError)


@dataclass(frozen=True)
class Line:
    """`left relation right`, in numbers. A line that could not be computed has no sides."""

    number: int
    label: str  # the paper's number for it, if it has one
    statement: str
    reason: str
    left: Any  # a rigorous real, or {"vector": [...]}
    relation: str
    right: Any
    slack: Real | None
    verdict: Verdict
    by: str
    uses: tuple[tuple[Real, int], ...] = ()  # weights, with the lines whose slacks they multiply


class Derivation:
    """The lines of one claim at one step. Use it with the context's arithmetic in scope."""

    def __init__(
        self,
        context: Context,
        claim: Claim,
        checked: Outcomes,
        captions: Mapping[int, tuple[str, str]],
    ) -> None:
        """`checked` is what `check` found at this step, for every claim.

        `captions` give a found proof's premises, by their `id`, a reason and a weight in symbols.
        """
        self.context, self.claim, self.captions = context, claim, captions
        self.stated_by: dict[str, Claim] = {}
        self._proved: dict[str, list[Outcome]] = {}
        for other in context.setting.claims:
            for outcome in checked.get(other.id, ()):
                if outcome.relation is not None:
                    self.stated_by.setdefault(outcome.relation.text, other)
                    if outcome.verdict == PROVED:
                        self._proved.setdefault(outcome.relation.text, []).append(outcome)
        self.lines: list[Line] = []
        self._by_content: dict[str, Line] = {}
        self._unfolded: dict[int, tuple[Relation, Line]] = {}  # holding a relation keeps its id

    def conclude(self, outcome: Outcome) -> None:
        """Add the lines that lead to one of the claim's own outcomes."""
        if outcome.relation is None:
            self._add(outcome, self.claim.source, outcome.reason)
        else:
            self._unfold(outcome.relation, outcome)

    def state(self, lemma: Relation) -> None:
        """Add a relation that the claim's proof does not use at this step, with its own proof."""
        self._unfold(lemma)

    def _decide(self, relation: Relation) -> Outcome:
        return self.context.outcomes(replace(self.claim, relations=lambda c: [relation]))[0]

    def _unfold(self, relation: Relation, own: Outcome | None = None) -> Line:
        if id(relation) not in self._unfolded:
            owner = self.claim if own else self.stated_by.get(relation.text)
            terms, label = self._terms(relation), owner.source if owner else ""
            if terms:
                uses = tuple(self._use(weight, term) for weight, term in terms)
                reason = self._close(relation, terms, uses, shown=own is not None)
            else:
                uses, reason = (), self.captions.get(id(relation), [_reason(relation, owner)])[0]
            line = self._add(own or self._decide(relation), label, reason, uses)
            self._unfolded[id(relation)] = relation, line
        return self._unfolded[id(relation)][1]

    def _terms(self, relation: Relation) -> list[Term]:
        """The proof's terms. Where the paper has lines of its own, they are added on the way."""
        try:
            proof = paper_proof(self.context, relation)
            terms: Iterable[Term] = relation.proof() if relation.proof else ()
            if proof is not None:
                for label, step, reason in proof.lines:
                    line = self._add(self._decide(step), label, reason)
                    self._unfolded[id(step)] = step, line
                terms = proof.closing
            return [(number(w), term) for w, term in terms if not surely_zero(number(w))]
        except LimitError:
            raise
        except _LACKS:
            return []

    def _use(self, weight: Any, term: Relation) -> tuple[Real, int]:
        line = self._unfold(term)
        if term.kind != "=" and not surely_nonnegative(weight):
            sign = Relation(f"the weight of line {line.number} is ≥ 0", weight, number(0))
            self._add(self._decide(sign), "", "the parameters' ranges should make it so")
        return real_text(weight), line.number

    def _close(
        self, relation: Relation, terms: list[Term], uses: tuple[tuple[Real, int], ...], shown: bool
    ) -> str:
        """Check the identity, and return the reason for the line that it gives."""
        c, combined = self.context, sum((w * term.slack for w, term in terms), number(0))
        named = (self.captions.get(id(term), ("", ""))[1] for _, term in terms)
        summands = [
            _summand(*use, name) for use, name in zip(uses[:SHOWN_TERMS], named, strict=False)
        ]
        text = " + ".join(summands + ["..."] * (len(uses) > SHOWN_TERMS))
        known = because("the proof identity", c.at_home and c.solved)
        identity = Relation(
            f"the slack of the next line = {text}", relation.slack, combined, "=", known=known
        )
        outcome = self._decide(identity)
        if not shown and outcome.verdict == PROVED:
            return f"its slack is {text}"
        line = self._add(outcome, "", "the identity that closes the proof: expand both sides", uses)
        return f"by line {line.number}, its slack is a weighted sum of slacks above"

    def _settled(self, outcome: Outcome) -> Outcome:
        """`check` has a last way out of a tie, in exact square roots. Its verdict stands here."""
        if outcome.relation is None or not outcome.needs_precision:
            return outcome
        alike = self._proved.get(outcome.relation.text, ())
        with suppress(Undecided):
            return next((o for o in alike if _ends(o) == _ends(outcome)), outcome)
        return outcome

    def _add(self, outcome: Outcome, label: str, reason: str, uses: Any = ()) -> Line:
        outcome = self._settled(outcome)
        relation, ends = outcome.relation, slack_bounds(outcome)
        left, right = _sides(relation) if relation is not None and ends else (None, None)
        if outcome.verdict != PROVED and outcome.reason and outcome.reason != reason:
            reason = f"{reason}; here {outcome.reason}"
        line = Line(
            0,
            label,
            relation.text if relation else self.claim.formula,
            reason,
            left,
            relation.kind if relation else "",
            right,
            interval_text(*ends) if ends else None,
            outcome.verdict,
            outcome.by,
            uses,
        )
        content = repr(line)
        if content not in self._by_content:
            if len(self.lines) == MAX_LINES:
                raise LimitError(
                    f"the proof has more than {MAX_LINES:,} lines; use shorter strings"
                )
            self.lines.append(replace(line, number=len(self.lines) + 1))
            self._by_content[content] = self.lines[-1]
        return self._by_content[content]


def _ends(outcome: Outcome) -> list[Any]:
    """The enclosures of all that a relation is about, which tell it from others of its text."""
    assert outcome.relation is not None
    coordinates = [a for point in outcome.relation.points for a in entries(point)]
    return list(
        map(rigorous().bounds, [outcome.relation.left, outcome.relation.right, *coordinates])
    )


def _summand(weight: Real, line: int, in_symbols: str) -> str:
    factor = in_symbols if 0 < len(in_symbols) <= LONGEST_WEIGHT else brief(weight)
    factor = "" if factor == "1" else factor if factor.replace("·", "").isalnum() else f"({factor})"
    return f"{factor}{'·' * bool(factor)}slack({line})"


def _reason(relation: Relation, owner: Claim | None) -> str:
    try:
        known = relation.known() if relation.known else None
    except _LACKS:
        known = None
    if owner is not None and owner.role == HYPOTHESIS:
        return f"the hypothesis {owner.id}" + (f" ({known})" if known else "")
    return known or "computed at this step"


def _sides(relation: Relation) -> tuple[Any, Any]:
    """An equation between vectors is decided by their distance, and shown as the vectors."""
    sides = real_text(relation.left), real_text(relation.right)
    if relation.kind == "=" and len(relation.points) == 2:
        a, b = relation.points
        if len(a) == len(b) and sides == ("0", real_text(sq(a - b))):
            return {"vector": vector_text(a)}, {"vector": vector_text(b)}
    return sides
