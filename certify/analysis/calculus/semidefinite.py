"""Prove a matrix of expressions semidefinite on a box, or find where it is not."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from math import log2

from certify.analysis.calculus.expressions import ONE, Expression, work_of
from certify.analysis.calculus.intervals import INF, Interval, point
from certify.analysis.calculus.pencils import (
    Pencil,
    Table,
    Test,
    as_float,
    diagonal_blocks,
    is_semidefinite,
)
from certify.analysis.calculus.subdivision import (
    BOX_WORK,
    Confirm,
    Effort,
    Goal,
    Search,
    Suspect,
    settle,
)
from certify.analysis.calculus.values import Box, Guard, Values
from certify.analysis.definiteness import inertia
from certify.arithmetic.rigorous import rigorous
from refimpl.errors import LimitError, Undecided

FINEST, FARTHEST = 2.0**-110, 2**64


def search(
    table: Table,
    guards: Sequence[Guard],
    limits: Sequence[Expression],
    box: Box,
    effort: Effort,
    confirm: Confirm | None = None,
) -> Search:
    """`confirm` turns a suspect into a witness. Without it, the first suspect ends the search."""
    boxes, reason = 0, ""
    goals = list(_goals(table, guards, limits, box))
    for count, goal in enumerate(goals):
        share = max((effort.budget - boxes) // min(len(goals) - count, 2), 1)
        weight = goal.weight
        found = settle(goal, effort._replace(budget=max(share // weight, 1)), confirm)
        boxes, reason = boxes + found.boxes * weight, reason or found.reason
        if found.witness or (reason and not confirm):
            return found._replace(boxes=boxes)
    return Search(not reason, max(boxes, 1), None, reason)


@dataclass
class Semidefinite(Goal):
    """Where no limit is positive, the guards hold and the pencils, all equal, are semidefinite."""

    pencils: Sequence[Pencil]
    guards: Sequence[Guard]
    limits: Sequence[Expression]
    root: Box

    @property
    def weight(self) -> int:
        """How many boxes one of its own counts for, so that the budget bounds the time as well."""
        terms = [term for pencil in self.pencils for term in pencil.terms]
        tested = [Expression([(term.monomial, ONE)]) for term in terms]
        tested += [*(guard.argument for guard in self.guards), *self.limits]
        return 1 + (work_of(tested) + sum(pencil.size for pencil in self.pencils)) // BOX_WORK

    def test(self, box: Box) -> Test:
        values = Values(box)
        try:
            if any(values.of(limit).low > 0 for limit in self.limits):
                return Test(True)
            if unsure := [guard for guard in self.guards if not guard.holds(values)]:
                return Test(False, -INF, tuple((guard.argument.variables, INF) for guard in unsure))
            failed = []
            for pencil in self.pencils:
                if (test := pencil.test(values)).proved:
                    return test
                failed.append(test)
            return max(failed, key=lambda test: test.margin, default=Test(True))
        except (Undecided, LimitError):
            return Test(False, -INF, ((frozenset(range(len(box))), INF),))

    def halves(self, box: Box, test: Test) -> list[Box]:
        """Cut the side that is most to blame. There is no cut once that side is too fine."""
        largest = max((loss for _, loss in test.losses if loss < INF), default=0) or 1
        blame: dict[int, float] = {}
        for used, loss in test.losses:
            for i in used if loss else ():
                blame[i] = blame.get(i, 0) + min(loss / largest, 2.0**60)
        widths = {i: _relative_width(box[i], self.root[i]) for i in sorted(blame)}
        if not widths:
            return []
        i = max(widths, key=lambda i: widths[i] * blame[i])
        if widths[i] < FINEST or any(not w and not box[j].bounded for j, w in widths.items()):
            return []
        side = box[i]
        cut = Fraction(0) if side.low < 0 < side.high and side == self.root[i] else side.centre
        parts = Interval(side.low, cut), Interval(cut, side.high)
        return [[*box[:i], part, *box[i + 1 :]] for part in parts]

    def failure(self, box: Box) -> dict[int, Fraction] | None:
        arithmetic = rigorous()
        values = Values([point(side.centre) for side in box])
        with suppress(Undecided, LimitError):
            # A flat set has a limit each way, and no centre is expected to meet both.
            heights = [values.of(limit).centre for limit in self.limits]
            if any(h > 0 and -h not in heights for h in heights):
                return None
            if not all(guard.holds(values) for guard in self.guards):
                return {}
            for pencil in self.pencils[:1]:
                if not pencil.looks_definite(values) and not is_semidefinite(
                    matrix := pencil.at(values)
                ):
                    rows = [[matrix.get((i, j), 0) for j in pencil.indices] for i in pencil.indices]
                    d = arithmetic.entries(inertia(arithmetic.matrix(rows)).direction)
                    return dict(zip(pencil.indices, map(arithmetic.fraction, d), strict=True))
        return None

    def dead_end(self, suspect: Suspect) -> str:
        where = ", ".join(f"{as_float(value):.6g}" for value in suspect.centre[:8])
        if not all(_surely(guard, Values(suspect.box)) for guard in self.guards):
            return (
                f"a formula may be undefined near ({where}); give a [region] on which it is defined"
            )
        if not suspect.direction and not all(side.bounded for side in suspect.box):
            return "intervals cannot bound the formula far from the origin; give a bounded [region]"
        return (
            f"near ({where}) there is no room for intervals to prove it, and no witness was found"
        )


def _relative_width(side: Interval, root: Interval) -> float:
    if side.low == side.high:
        return 0
    if root.bounded:
        return float((side.high - side.low) / (root.high - root.low))
    if side.bounded:
        return as_float((side.high - side.low) / (1 + abs(side.centre)))
    reach = abs(side.centre)
    return 0 if reach > FARTHEST else 2 / (1 + log2(1 + reach))


def _goals(
    table: Table, guards: Sequence[Guard], limits: Sequence[Expression], box: Box
) -> Iterator[Semidefinite]:
    values = Values(box)
    guards = [guard for guard in guards if not _surely(guard, values)]
    for block in diagonal_blocks(table):
        pencils = [Pencil(block)]
        with suppress(Undecided):
            expanded = {place: entry.expanded() for place, entry in block.items()}
            if any(expanded[place] - entry for place, entry in block.items()):
                pencils.append(Pencil(expanded))
        if not any(pencil.is_sum_of_squares() and _has_no_impulse(pencil) for pencil in pencils):
            yield Semidefinite(pencils, guards, limits, box)
    if guards:
        yield Semidefinite([], guards, limits, box)


def _has_no_impulse(pencil: Pencil) -> bool:
    return all(atom.kind != "impulse" for term in pencil.terms for atom, _ in term.monomial)


def _surely(guard: Guard, values: Values) -> bool:
    with suppress(Undecided, LimitError):
        return guard.holds(values)
    return False
