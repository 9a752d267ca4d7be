"""Vectors of expressions, from which a part builds its formula."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from certify.analysis.calculus.expressions import Expression, scalar, total
from certify.analysis.calculus.values import Guard
from refimpl.arithmetic import Matrix, Vector, current, entries, is_infinite, surely_zero
from refimpl.errors import Undecided

Entries = Sequence[Expression]
MAX_DENSE = 12  # dimensions, for a part whose every entry depends on all the others


class Form(NamedTuple):
    """Expressions that hold where the guards do."""

    entries: Entries
    guards: tuple[Guard, ...]


def no_formula() -> Undecided:
    return Undecided(
        "no rule applies, and a part has no formula whose derivative could be enclosed"
    )


def dot(v: Vector, x: Entries) -> Expression:
    return total(scalar(a) * b for a, b in zip(entries(v), x, strict=True) if not surely_zero(a))


def applied(M: Matrix, x: Entries) -> list[Expression]:
    return [dot(current().vector(row), x) for row in current().rows(M)]


def shifted(x: Entries, v: Vector) -> list[Expression]:
    return [a + scalar(b) for a, b in zip(x, entries(v), strict=True)]


def squared_length(x: Entries) -> Expression:
    return total(u.power(2) for u in x)


def clipped(u: Expression, low: Any, high: Any) -> Expression:
    """As a difference of ramps, of which at most one has a slope near any point."""
    if low is not None and not is_infinite(low):
        raised = scalar(low) + (u - scalar(low)).through("ramp")
    else:
        raised = u
    unbounded = high is None or is_infinite(high)
    return raised if unbounded else raised - (u - scalar(high)).through("ramp")
