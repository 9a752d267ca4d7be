"""Branch and bound: prove a statement on a box by halving it, or find where it fails.

A `Goal` says how to test one box. The work is cut into tasks of a fixed size, and their results
are read in a fixed order, so the number of processes changes nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from certify.analysis.calculus.intervals import INF, Interval
from certify.analysis.calculus.pencils import (
    Test,
)
from certify.analysis.calculus.values import Box
from certify.arithmetic.exact import rigorous_in_scope
from certify.arithmetic.rigorous import Rigorous
from certify.engine.claim import Relation
from certify.parallel import Item, Result, ordered_map

TASK_BOXES, ROUND_TASKS = 48, 16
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
    left: Sequence[Box] = ()  # if it only ran out of budget: all that remains to be settled


Confirm = Callable[[Suspect], Relation | None]


class Goal:
    """A statement about every point of the box `root`. To be shared out, it must pickle."""

    root: Any
    task_boxes = TASK_BOXES

    def prepared(self) -> "Goal":
        """The goal that a task works on, in its own process and arithmetic."""
        return self

    def test(self, box: Any) -> Test:
        raise NotImplementedError

    def halves(self, box: Any, test: Test) -> list[Any]:
        """Boxes that cover one whose test failed. There are none if cutting cannot help."""
        return halved(box)

    def failure(self, box: Any) -> dict[int, Fraction] | None:
        """None unless it seems to fail at the box's centre; then a direction, which may be {}."""
        return None

    def dead_end(self, suspect: Suspect) -> str:
        """Why the search could not go on there."""
        return "a box could be neither proved nor cut"


def halved(box: Box) -> list[Box]:
    """Cut across its longest side."""
    i = max(range(len(box)), key=lambda i: box[i].high - box[i].low)
    halves = Interval(box[i].low, box[i].centre), Interval(box[i].centre, box[i].high)
    return [[*box[:i], half, *box[i + 1 :]] for half in halves]


def settle(
    goal: Goal, effort: Effort, confirm: Confirm | None = None, left: Sequence[Box] = ()
) -> Search:
    """`confirm` turns a suspect into a witness. Without it, the first suspect ends the search.

    With `left`, it goes on where an earlier search stopped.
    """
    pending, boxes, dead_ends, reason = list(left or [goal.root]), 0, 0, ""
    while pending and boxes < effort.budget and dead_ends < MAX_DEAD_ENDS:
        count = min(ROUND_TASKS, -((boxes - effort.budget) // goal.task_boxes))
        allowed, kind = min(goal.task_boxes, effort.budget - boxes), Arithmetic.in_scope()
        patience = max(allowed, min(effort.budget // 8, 512)) if not boxes else allowed
        tasks = [_Task(goal, box, allowed, patience, kind) for box in pending[:count]]
        pending, dives = pending[count:], list[Box]()
        for spent, unsettled, suspect, is_stuck in effort.map(_explore, tasks):
            boxes += spent
            if suspect:
                if witness := confirm and confirm(suspect):
                    return Search(False, boxes, witness)
                dead_ends += 1
                if not confirm or is_stuck or dead_ends >= MAX_DEAD_ENDS:
                    reason = reason or goal.dead_end(suspect)
                    if not confirm:
                        return Search(False, boxes, None, reason)
            elif unsettled and len(dives) < ROUND_TASKS // 4:
                dives.append(unsettled.pop())
            pending += unsettled
        pending = dives + pending
    if pending and not reason:
        return Search(False, boxes, None, OUT_OF_BOXES, pending)
    return Search(not reason, boxes, None, reason)


class _Task(NamedTuple):
    goal: Goal
    box: Box
    allowed: int
    patience: int  # the boxes allowed while it closes in on a jump or a pole
    arithmetic: Arithmetic


class _Progress(NamedTuple):
    boxes: int
    left: list[Box]
    suspect: Suspect | None = None
    is_stuck: bool = False  # the suspect can be neither proved nor cut


def _explore(task: _Task) -> _Progress:
    """Depth first, and the worse half first, so that a thin failure is reached early."""
    with task.arithmetic.built():
        goal, boxes = task.goal.prepared(), 1
        first = goal.test(task.box)
        stack = [] if first.proved else [(task.box, first)]
        while stack:
            box, test = stack.pop()
            direction, halves = goal.failure(box), goal.halves(box, test)
            tested = [(half, goal.test(half)) for half in halves]
            stack += sorted((t for t in tested if not t[1].proved), key=lambda t: -t[1].margin)
            boxes += len(halves)
            found = direction is not None or not halves
            closing_in = test.margin == -INF and all(side.bounded for side in box)
            if found or boxes >= (task.patience if closing_in else task.allowed):
                suspect = Suspect(box, direction) if found else None
                return _Progress(boxes, [half for half, _ in stack], suspect, not halves)
    return _Progress(boxes, [])
