"""How a claim is declared. One declaration serves check, audit, explain, prove and the docs."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from refimpl.arithmetic import Scalar, Vector, number, sq

Role: TypeAlias = Literal["hypothesis", "conclusion"]
Moment: TypeAlias = Literal["once", "before", "step"]  # per run, before each step, or after it
Reason: TypeAlias = Callable[[], str | None]
HYPOTHESIS: Role = "hypothesis"
CONCLUSION: Role = "conclusion"


class Missing(Exception):
    """A claim needs something that is not at hand, such as a solution or a constant."""


class Relation(NamedTuple):
    """`left kind right` at particular points. Its slack is left - right.

    Enclosures cannot prove an equality, so a tie has two other ways out. `known` names a
    property that implies the relation, or returns None. `proof` writes the slack as a weighted
    sum of other relations' slacks; it may assume that the reference point is a solution and
    that the state lies in its set.
    """

    text: str
    left: Scalar
    right: Scalar
    kind: Literal[">=", ">", "="] = ">="
    points: tuple[Vector, ...] = ()
    known: Reason | None = None
    proof: Callable[[], Iterable[Term]] | None = None
    off_run: bool = False  # its points are not the run's, so its failure has the scope everywhere
    evidence: dict[str, Any] | None = None  # further entries of its witness, should it fail

    @property
    def slack(self) -> Scalar:
        return self.left - self.right


Term: TypeAlias = tuple[Scalar, Relation]  # the weight is >= 0, unless the relation is an equality


class AtThesePoints(str):
    """A reason that rests on the values of this step, and so says nothing of nearby points."""


def because(reason: str, condition: bool = True) -> Reason:
    return lambda: reason if condition else None


def square(name: str, v: Vector) -> Relation:
    return Relation(f"‖{name}‖² ≥ 0", sq(v), number(0), known=because("a square is not negative"))


def same(text: str, a: Vector, b: Vector, known: Reason | None = None) -> Relation:
    """a = b, as ‖a - b‖² = 0."""
    return Relation(text, number(0), sq(a - b), "=", (a, b), known)


@dataclass(frozen=True)
class Claim:
    """`relations` takes a Context, and yields the claim's instances at that step."""

    id: str
    role: Role
    source: str
    formula: str
    relations: Callable[[Any], Iterable[Relation]]
    moment: Moment = "step"
    applies: Callable[[Any], bool] | None = None  # takes the Setting; by default always
    needs: tuple[str, ...] = ()  # the claims whose verdicts at earlier steps settle its ties


def claim(
    id: str,
    role: Role,
    source: str,
    formula: str,
    moment: Moment = "step",
    applies: Callable[[Any], bool] | None = None,
    needs: tuple[str, ...] = (),
) -> Callable[[Callable[[Any], Iterable[Relation]]], Claim]:
    return lambda relations: Claim(id, role, source, formula, relations, moment, applies, needs)
