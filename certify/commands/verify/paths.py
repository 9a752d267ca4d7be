"""Whether the two arithmetics judged the same points.

Once `check` rounds an iterate, a last bit may fall either way. The runs are then both valid, but
their slacks differ.
"""

from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple

from certify.commands.verify.saved import Entry
from certify.engine.checking import Outcomes
from certify.engine.context import Context
from certify.engine.states import as_vectors
from refimpl.arithmetic import entries

ROUNDING = Fraction(1, 2**150)  # relative, and well above any rounding of `check`
SAME_SOLUTION = Fraction(1, 10**20)


class Divergence(Enum):
    NONE = "they do not diverge, or diverge by more than a rounding, which is a fault"
    ROUNDING = "they round an iterate differently, or one cannot go on"
    SOLUTION = "they find different solutions"


class _Digest(NamedTuple):
    """A state in brief."""

    mean: Fraction  # of the state's exact entries, with unequal weights
    size: Fraction
    is_unbroken: bool  # digests differ if one arithmetic has rounded, even to the same point


class Path:
    def __init__(self) -> None:
        self.digests: dict[int, _Digest] = {}
        self.solution: list[Fraction] = []

    def follow(self, context: Context, outcomes: Outcomes) -> None:
        arithmetic = context.setting.arithmetic
        exact = filter(arithmetic.is_exact_vector, context.state)
        values = [arithmetic.fraction(arithmetic.settle(a)) for v in exact for a in entries(v)]
        mean = sum((a / (i + 1) for i, a in enumerate(values)), Fraction(0))
        size = max(map(abs, values), default=mean)
        self.digests[context.k] = _Digest(mean, size, bool(context.unbroken))

    def end(self, report: dict[str, Any], numbers: tuple[str, ...]) -> None:
        solution = as_vectors(report.get("solution", {}), numbers)
        reals = (real for v in solution.values() for real in v)
        self.solution = [Entry(real, "").real()[0] for real in reals]

    def divergence(self, other: "Path") -> Divergence:
        if any(
            abs(a - b) > SAME_SOLUTION * (1 + abs(a))
            for a, b in zip(self.solution, other.solution, strict=False)
        ):
            return Divergence.SOLUTION
        scale = Fraction(0)
        for mine, theirs in zip(self.digests.values(), other.digests.values(), strict=False):
            scale = max(scale, mine.size)
            if mine != theirs:
                is_small = abs(mine.mean - theirs.mean) <= ROUNDING * scale
                return Divergence.ROUNDING if is_small else Divergence.NONE
        alike = len(self.digests) == len(other.digests) and len(self.solution) == len(
            other.solution
        )
        return Divergence.NONE if alike else Divergence.ROUNDING
