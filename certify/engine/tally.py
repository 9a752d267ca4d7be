"""Fold a claim's outcomes, step by step, in constant memory."""

from collections.abc import Iterable, Mapping
from typing import Any

from certify.arithmetic.printing import interval_text, real_text, vector_text
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import Claim, Relation
from certify.engine.report import ClaimResult
from certify.engine.verdict import METHODS, PROVED, REFUTED, UNDECIDED, Outcome, Verdict, overall
from refimpl.arithmetic import Vector
from refimpl.errors import Undecided


class Tally:
    def __init__(self, claim: Claim, scope: str = "run") -> None:
        self.claim, self.scope, self.checked = claim, scope, 0
        self.verdicts: set[Verdict] = set()
        self.methods: set[str] = set()
        self.rules: dict[str, None] = {}
        self.least: tuple[Any, Any] | None = None
        self.witness: dict[str, Any] | None = None
        self.refuted_by, self.reason, self.doubts = "", "", 0

    @property
    def verdict(self) -> Verdict:
        return overall(self.verdicts)

    def add(
        self,
        outcomes: Iterable[Outcome],
        step: int | None = None,
        state: Mapping[str, Vector] | None = None,
    ) -> None:
        """Take in one step's outcomes, with their arithmetic in scope."""
        self.checked += 1
        for outcome in outcomes:
            self.verdicts.add(outcome.verdict)
            self.methods.add(outcome.by)
            if ends := slack_bounds(outcome):
                low, high = self.least or ends
                self.least = min(low, ends[0]), min(high, ends[1])
            if outcome.verdict == PROVED and outcome.reason:
                self.rules[outcome.reason] = None
            elif outcome.verdict == REFUTED and self.witness is None:
                self.refuted_by, self.witness = (
                    outcome.by,
                    witness_of(outcome.relation, step, state),
                )
            elif outcome.verdict == UNDECIDED:
                self.doubts += 1
                place = f"at step {step}, " if step is not None and outcome.needs_precision else ""
                self.reason = self.reason or place + outcome.reason

    def _why_nothing(self) -> str:
        if self.checked:
            return "it speaks only of later steps; take more steps"
        return "no step was checked"

    def result(self) -> ClaimResult:
        claim, verdict = self.claim, self.verdict
        return ClaimResult(
            claim.id,
            claim.role,
            self.scope,
            verdict,
            self.refuted_by or max(self.methods, key=METHODS.index, default="exact"),
            self.checked,
            interval_text(*self.least) if self.least else None,
            claim.source,
            claim.formula,
            self.witness,
            (self.reason or self._why_nothing()) if verdict == UNDECIDED else "",
            list(self.rules),
        )


def slack_bounds(outcome: Outcome) -> tuple[Any, Any] | None:
    """The slack's ends, narrowed by the verdict. An equality's slack is -|left - right|."""
    if outcome.relation is None:
        return None
    is_equality = outcome.relation.kind == "="
    try:
        low, high = rigorous().bounds(-abs(outcome.slack) if is_equality else outcome.slack)
    except Undecided:
        return None
    if outcome.verdict == PROVED and low < 0:
        low = 0 * low
    return low, min(high, 0 * high) if is_equality else high


def witness_of(
    relation: Relation | None, step: int | None = None, state: Mapping[str, Vector] | None = None
) -> dict[str, Any]:
    """A failure, with all that is needed to recompute it. `state` is from `Method.named`."""
    witness: dict[str, Any] = {} if step is None else {"step": step}
    if relation is not None:
        witness |= {
            "statement": relation.text,
            "left": real_text(relation.left),
            "relation": relation.kind,
            "right": real_text(relation.right),
        }
        if relation.points:
            witness["points"] = [vector_text(point) for point in relation.points]
        witness |= relation.evidence or {}
        if relation.off_run:
            witness["off_run"] = True
    if state:
        witness["state"] = {
            name: vector_text(v) if hasattr(v, "__len__") else real_text(v)
            for name, v in state.items()
        }
    return witness
