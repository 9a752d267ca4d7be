"""How a misprint is declared: its words, and the computation that shows it."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, TypeAlias

from certify.engine.claim import Relation
from certify.engine.context import Context
from refimpl.arithmetic import Scalar, Vector, entries

# A premise and a corrected form must hold. A printed form must fail.
Form: TypeAlias = Literal["premise", "printed", "corrected"]
Evidence: TypeAlias = Iterable[tuple[Form, Relation]]
# Reads a problem from its algorithm and tables, and gives its step 0 as `check` sees it.
FirstStep: TypeAlias = Callable[..., Context]


class Misprint(NamedTuple):
    id: str
    where: str
    printed: str
    corrected: str
    instance: str
    evidence: Callable[[FirstStep], Evidence]
    damage: bool  # a fault of the copy, and not of an author


def misprint(
    id: str, where: str, printed: str, corrected: str, instance: str, damage: bool = False
) -> Callable[[Callable[[FirstStep], Evidence]], Misprint]:
    return lambda evidence: Misprint(id, where, printed, corrected, instance, evidence, damage)


def stated(c: Context, claim: str) -> Relation:
    """A claim's first relation, from the code that `check` runs."""
    return next(iter(c.setting.algorithm.claim(claim).relations(c)))


def solves(c: Context) -> Evidence:
    return (
        ("premise", relation) for relation in c.setting.algorithm.claim("solution").relations(c)
    )


def only(v: Vector) -> Scalar:
    (entry,) = entries(v)
    return entry


def scaling(factor: Any, offset: Any = 0) -> dict[str, Any]:
    """x ↦ factor x + offset, on the line."""
    return {"type": "affine", "matrix": [[factor]], "offset": [offset]}
