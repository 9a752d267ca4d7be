"""What `prove` asks about one hypothesis, and what it learns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from certify.analysis.calculus.subdivision import Effort, Search
from certify.analysis.constants import Constant
from certify.analysis.domains import Domain
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import Relation
from certify.engine.tally import witness_of
from certify.engine.verdict import METHODS, PROVED, REFUTED, UNDECIDED, Verdict, decide, overall
from refimpl.arithmetic import Scalar, Vector


class Inquiry(NamedTuple):
    """A file's [region], if it has one, and how hard to try."""

    region: tuple[Any, Any] | None = None
    effort: Effort = Effort()


class Decision(NamedTuple):
    verdict: Verdict
    by: str = "exact"
    scope: str = "everywhere"
    rules: tuple[str, ...] = ()
    boxes: int = 0
    reason: str = ""
    witness: dict[str, Any] | None = None
    slack: Scalar = None
    points: tuple[Vector, ...] = ()  # the witness's

    @property
    def proved(self) -> bool:
        return self.verdict == PROVED

    def then(self, rule: str) -> Decision:
        """The decision on what follows from this one by a rule."""
        return together([self, by_rule(rule)])


Best: TypeAlias = Mapping[str, Constant | None]  # by name; None where there is no such constant


class Assumption(NamedTuple):
    """What a theorem assumes at all points. Several with one id make one claim.

    `best` gives the best constants, and may build on what `judge` found. `by_rules` gives a reason
    that needs no enclosure, so that it can be asked again in an exact arithmetic.
    """

    id: str
    formula: str
    judge: Callable[[Inquiry], Decision]
    source: str = ""
    best: Callable[[Inquiry, Decision], Best] = lambda *_: {}
    premises: tuple[str, ...] = ()  # the ids of the hypotheses from which it follows
    by_rules: Callable[[], str | None] = lambda: None


def by_rule(rules: str, scope: str = "everywhere") -> Decision:
    by = "ball" if "interval" in rules else "exact" if rules.startswith("an exact") else "property"
    return Decision(PROVED, by, scope, tuple(rules.split("; ")))


def undecided(reason: str, scope: str = "everywhere", boxes: int = 0) -> Decision:
    return Decision(UNDECIDED, "ball", scope, boxes=boxes, reason=reason)


def failing(relation: Relation | None) -> Relation | None:
    """The relation, if it is sure to be false."""
    return relation if relation and decide(relation).verdict == REFUTED else None


def refuted(relation: Relation, scope: str = "everywhere", boxes: int = 0, **more: Any) -> Decision:
    if failing(relation) is None:
        return undecided("a likely witness is too close to call", scope, boxes)
    arithmetic = rigorous()
    by = "exact" if arithmetic.is_exact(relation.slack) else "ball"
    slack = -abs(relation.slack) if relation.kind == "=" else relation.slack
    return Decision(
        REFUTED, by, scope, (), boxes, "", witness_of(relation) | more, slack, relation.points
    )


def together(decisions: Iterable[Decision]) -> Decision:
    """The decision on all of several statements."""
    found = list(decisions) or [Decision(PROVED)]
    verdict, boxes = overall(f.verdict for f in found), sum(f.boxes for f in found)
    if verdict != PROVED:
        return next(f for f in found if f.verdict == verdict)._replace(boxes=boxes)
    scope = "region" if any(f.scope == "region" for f in found) else "everywhere"
    rules = tuple(dict.fromkeys(rule for f in found for rule in f.rules))
    return Decision(PROVED, max((f.by for f in found), key=METHODS.index), scope, rules, boxes)


def if_all_proved(decisions: Iterable[Decision]) -> Decision | None:
    return found if (found := together(decisions)).proved else None


def concluded(result: Search, domain: Domain, method: str) -> Decision:
    if result.witness:
        return refuted(result.witness, domain.scope, result.boxes)
    if result.proved:
        return Decision(PROVED, "ball", domain.scope, (f"{method} {domain.place}",), result.boxes)
    return undecided(result.reason, domain.scope, result.boxes)
