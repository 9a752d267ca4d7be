"""Branch and bound: prove a matrix of expressions semidefinite on a box, or find where it is not.

The work is cut into tasks of a fixed size, and their results are read in a fixed order, so the
number of processes changes nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import log2
from typing import NamedTuple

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
from certify.analysis.calculus.values import Box, Guard, Values
from certify.analysis.definiteness import inertia
from certify.arithmetic.exact import rigorous_in_scope
from certify.arithmetic.rigorous import Rigorous, rigorous
from certify.engine.claim import Relation
from certify.parallel import Item, Result, ordered_map
from refimpl.errors import LimitError, Undecided

TASK_BOXES, ROUND_TASKS = 48, 16
FINEST, FARTHEST = 2.0**-110, 2**64
MAX_DEAD_ENDS = 12
BOX_WORK = 300  # operations that count as one box
OUT_OF_BOXES = "the budget of boxes did not settle it; give a smaller [region] or a larger --budget"


class Effort(NamedTuple):
    """How many boxes one statement may take, and who works on them."""

    budget: int = 4_000
    jobs: int = 1
    scheduler: str | None = None

    def map(self, work: Callable[[Item], Result], tasks: Sequence[Item]) -> Iterator[Result]:
        if len(tasks) < ROUND_TASKS // 4:  # too little work to pay for a process
            return map(work, tasks)
        return ordered_map(work, tasks, self.jobs, self.scheduler)


class Arithmetic(NamedTuple):
    """The arithmetic in scope, in a form that pickles."""

    kind: type[Rigorous]
    bits: int

    @classmethod
    def in_scope(cls) -> "Arithmetic":
        arithmetic = rigorous_in_scope()
        return cls(type(arithmetic), arithmetic.bits)

    def built(self) -> Rigorous:
        return self.kind(self.bits)


class Suspect(NamedTuple):
    """A box where the statement may fail: along `direction` at its centre, or else across it."""

    box: Box
    direction: dict[int, Fraction] | None

    @property
    def centre(self) -> list[Fraction]:
        return [side.centre for side in self.box]


class Search(NamedTuple):
    proved: bool
    boxes: int
    witness: Relation | None = None
    reason: str = ""


class Goal(NamedTuple):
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


class Task(NamedTuple):
    goal: Goal
    stack: list[Box]
    allowed: int
    patience: int  # the boxes allowed while it closes in on a jump or a pole
    arithmetic: Arithmetic


class Progress(NamedTuple):
    boxes: int
    stack: list[Box]
    suspect: Suspect | None = None


def _test(goal: Goal, box: Box) -> Test:
    values = Values(box)
    try:
        if any(values.of(limit).low > 0 for limit in goal.limits):
            return Test(True)
        if unsure := [guard for guard in goal.guards if not guard.holds(values)]:
            return Test(False, -INF, tuple((guard.argument.variables, INF) for guard in unsure))
        failed = []
        for pencil in goal.pencils:
            if (test := pencil.test(values)).proved:
                return test
            failed.append(test)
        return max(failed, key=lambda test: test.margin, default=Test(True))
    except (Undecided, LimitError):
        return Test(False, -INF, ((frozenset(range(len(box))), INF),))


def _relative_width(side: Interval, root: Interval) -> float:
    if side.low == side.high:
        return 0
    if root.bounded:
        return float((side.high - side.low) / (root.high - root.low))
    if side.bounded:
        return as_float((side.high - side.low) / (1 + abs(side.centre)))
    reach = abs(side.centre)
    return 0 if reach > FARTHEST else 2 / (1 + log2(1 + reach))


def _halves(goal: Goal, box: Box, test: Test) -> list[Box]:
    """Cut the side that is most to blame. There is no cut once that side is too fine."""
    largest = max((loss for _, loss in test.losses if loss < INF), default=0) or 1
    blame: dict[int, float] = {}
    for used, loss in test.losses:
        for i in used if loss else ():
            blame[i] = blame.get(i, 0) + min(loss / largest, 2.0**60)
    widths = {i: _relative_width(box[i], goal.root[i]) for i in sorted(blame)}
    if not widths:
        return []
    i = max(widths, key=lambda i: widths[i] * blame[i])
    if widths[i] < FINEST or any(not w and not box[j].bounded for j, w in widths.items()):
        return []
    side = box[i]
    cut = Fraction(0) if side.low < 0 < side.high and side == goal.root[i] else side.centre
    parts = Interval(side.low, cut), Interval(cut, side.high)
    return [[*box[:i], part, *box[i + 1 :]] for part in parts]


def _failing_direction(goal: Goal, box: Box) -> dict[int, Fraction] | None:
    arithmetic = rigorous()
    values = Values([point(side.centre) for side in box])
    with suppress(Undecided, LimitError):
        # A flat set has a limit each way, and no centre is expected to meet both.
        heights = [values.of(limit).centre for limit in goal.limits]
        if any(h > 0 and -h not in heights for h in heights):
            return None
        if not all(guard.holds(values) for guard in goal.guards):
            return {}
        for pencil in goal.pencils[:1]:
            if not pencil.looks_definite(values) and not is_semidefinite(
                matrix := pencil.at(values)
            ):
                rows = [[matrix.get((i, j), 0) for j in pencil.indices] for i in pencil.indices]
                d = arithmetic.entries(inertia(arithmetic.matrix(rows)).direction)
                return dict(zip(pencil.indices, map(arithmetic.fraction, d), strict=True))
    return None


def explore(task: Task) -> Progress:
    """Depth first, and the worse half first, so that a thin failure is reached early."""
    goal, boxes = task.goal, 1
    with task.arithmetic.built():
        *waiting, box = task.stack
        first = _test(goal, box)
        stack = [] if first.proved else [(box, first)]
        while stack:
            box, test = stack.pop()
            direction, halves = _failing_direction(goal, box), _halves(goal, box, test)
            tested = [(half, _test(goal, half)) for half in halves]
            stack += sorted((t for t in tested if not t[1].proved), key=lambda t: -t[1].margin)
            boxes += len(halves)
            found = direction is not None or not halves
            closing_in = test.margin == -INF and all(side.bounded for side in box)
            if found or boxes >= (task.patience if closing_in else task.allowed):
                left = waiting + [half for half, _ in stack]
                if not halves:
                    left.append([])  # marks a box that can be neither proved nor cut
                return Progress(boxes, left, Suspect(box, direction) if found else None)
    return Progress(boxes, waiting)


def _goals(
    table: Table, guards: Sequence[Guard], limits: Sequence[Expression], box: Box
) -> Iterator[Goal]:
    values = Values(box)
    guards = [guard for guard in guards if not _surely(guard, values)]
    for block in diagonal_blocks(table):
        pencils = [Pencil(block)]
        with suppress(Undecided):
            expanded = {place: entry.expanded() for place, entry in block.items()}
            if any(expanded[place] - entry for place, entry in block.items()):
                pencils.append(Pencil(expanded))
        if not any(pencil.is_sum_of_squares() and _has_no_impulse(pencil) for pencil in pencils):
            yield Goal(pencils, guards, limits, box)
    if guards:
        yield Goal([], guards, limits, box)


def _has_no_impulse(pencil: Pencil) -> bool:
    return all(atom.kind != "impulse" for term in pencil.terms for atom, _ in term.monomial)


def _surely(guard: Guard, values: Values) -> bool:
    with suppress(Undecided, LimitError):
        return guard.holds(values)
    return False


def search(
    table: Table,
    guards: Sequence[Guard],
    limits: Sequence[Expression],
    box: Box,
    effort: Effort,
    confirm: Callable[[Suspect], Relation | None] | None = None,
) -> Search:
    """`confirm` turns a suspect into a witness. Without it, the first suspect ends the search."""
    boxes, reason = 0, ""
    goals = list(_goals(table, guards, limits, box))
    for count, goal in enumerate(goals):
        share = max((effort.budget - boxes) // min(len(goals) - count, 2), 1)
        weight = goal.weight
        found = _settle(goal, effort._replace(budget=max(share // weight, 1)), confirm)
        boxes, reason = boxes + found.boxes * weight, reason or found.reason
        if found.witness or (reason and not confirm):
            return found._replace(boxes=boxes)
    return Search(not reason, max(boxes, 1), None, reason)


def _settle(
    goal: Goal, effort: Effort, confirm: Callable[[Suspect], Relation | None] | None
) -> Search:
    pending, boxes, dead_ends, reason = [goal.root], 0, 0, ""
    while pending and boxes < effort.budget and dead_ends < MAX_DEAD_ENDS:
        count = min(ROUND_TASKS, -((boxes - effort.budget) // TASK_BOXES))
        allowed, kind = min(TASK_BOXES, effort.budget - boxes), Arithmetic.in_scope()
        patience = max(allowed, min(effort.budget // 8, 512)) if not boxes else allowed
        tasks = [Task(goal, [box], allowed, patience, kind) for box in pending[:count]]
        pending, dives = pending[count:], list[Box]()
        for done in effort.map(explore, tasks):
            boxes, left = boxes + done.boxes, done.stack
            if done.suspect:
                if witness := confirm and confirm(done.suspect):
                    return Search(False, boxes, witness)
                dead_ends += 1
                if not confirm or (left and not left[-1]) or dead_ends >= MAX_DEAD_ENDS:
                    reason = reason or _dead_end(goal, done.suspect)
                    if not confirm:
                        return Search(False, boxes, None, reason)
            elif left and len(dives) < ROUND_TASKS // 4:
                dives.append(left.pop())
            pending += filter(None, left)
        pending = dives + pending
    if pending and not reason:
        reason = OUT_OF_BOXES
    return Search(not reason, boxes, None, reason)


def _dead_end(goal: Goal, suspect: Suspect) -> str:
    where = ", ".join(f"{as_float(value):.6g}" for value in suspect.centre[:8])
    if not all(_surely(guard, Values(suspect.box)) for guard in goal.guards):
        return f"a formula may be undefined near ({where}); give a [region] on which it is defined"
    if not suspect.direction and not all(side.bounded for side in suspect.box):
        return "intervals cannot bound the formula far from the origin; give a bounded [region]"
    return f"near ({where}) there is no room for intervals to prove it, and no witness was found"
