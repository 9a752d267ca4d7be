"""Verify one case of a fixture file."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, reduce
from itertools import chain
from typing import Any

from certify.arithmetic.enclosure import every_branch
from certify.arithmetic.exact import Flint
from certify.arithmetic.plain import Plain
from certify.arithmetic.plain_arrays import PlainVector
from certify.arithmetic.plain_intervals import Interval
from certify.arithmetic.rigorous import Rigorous
from certify.commands.fixtures.cases import outcome
from certify.commands.fixtures.subjects import (
    Input,
    as_written,
    method_of,
    number_names,
    state_names,
)
from certify.commands.verify.orbits import is_solver_failure, state_entries, state_misses
from certify.commands.verify.review import Review
from certify.commands.verify.saved import Entry, shown
from certify.commands.verify.verification import Finding
from certify.engine.context import Setting
from certify.engine.problem import Problem
from certify.engine.verdict import UNDECIDED
from refimpl.arithmetic import Scalar, entries, surely_positive, vector
from refimpl.driver import Record, State
from refimpl.errors import LimitError, StepError, Undecided

RUNGS = (384, 1_536, 6_144, 24_576)
TOLERANCE_FACTOR = 8  # a tolerance this far from the step's error bound is not that bound


class Rung:
    """A problem at one precision, built when a case first needs it."""

    def __init__(self, problem: Problem, bits: int) -> None:
        self.problem, self.arithmetic = problem, Plain(bits)

    @cached_property
    def method(self) -> Any:
        return method_of(self.problem)

    @cached_property
    def homes(self) -> dict[str, Any]:
        return Setting(self.problem, self.arithmetic).homes if self.problem.algorithm else {}


class Cases:
    """The judge of one group's cases."""

    def __init__(self, problem: Problem, review: Review) -> None:
        self.problem, self.review, self.names = problem, review, state_names(problem)
        self.rungs = [Rung(problem, bits) for bits in RUNGS]

    def judge(self, case: Entry) -> None:
        k = case.get("k", 0).whole()
        given = self._doubles(case["input"])
        for rung in self.rungs:
            try:
                with rung.arithmetic:
                    found = list(self._result(case, k, given, rung))
            except Undecided as doubt:
                found = [Finding(case.path, str(doubt), UNDECIDED)]
            else:
                break
        self.review.findings += found
        if not found and "error" not in case:
            self._allowances(case, k, given)
            self._flags(case, given)

    def _state(self, stored: Entry) -> list[list[Entry]]:
        return state_entries(stored, self.problem)

    def _doubles(self, stored: Entry) -> Input:
        return tuple(tuple(a.double() for a in v) for v in self._state(stored))

    def _result(self, case: Entry, k: int, given: Input, rung: Rung) -> Iterator[Finding]:
        state, arithmetic = tuple(map(vector, given)), rung.arithmetic
        for name, v in zip(self.names, state, strict=True):
            if name in rung.homes and surely_positive(rung.homes[name].violation(v)):
                yield Finding(
                    f"{case.path}.input.{name}", "it is outside the set that it must be in"
                )
                return
        try:
            records = every_branch(lambda: rung.method.step(k, *state))
        except LimitError:
            raise
        except (StepError, ZeroDivisionError) as error:
            if is_solver_failure(error):
                raise Undecided(str(error)) from None
            if "error" not in case or "expected" in case or "nearest" in case:
                yield Finding(f"{case.path}.expected", f"the step is undefined: {error}")
            return
        if "error" in case:
            yield Finding(f"{case.path}.error", "the step is defined at this input")
            return
        due = _hull([rung.method.next_state(record) for record in records], arithmetic)
        yield from state_misses(self._state(case["expected"]), due, arithmetic)
        for stored, v in zip(self._state(case["nearest"]), due, strict=True):
            for double, value in zip(stored, entries(v), strict=True):
                yield from _misrounded(double, value, arithmetic)
        for name in case.get("points", {}).of_type(dict):
            yield from _point(case["points"][name], name, records, arithmetic)

    def _allowances(self, case: Entry, k: int, given: Input) -> None:
        """What the case lets other code return: its tolerance, and the other sides of a tie."""
        stored = case["tolerance"]
        if (tolerance := stored.double()) <= 0:
            return self.review.false(stored.path, "it allows no rounding")
        try:
            due = as_written(_outcome(self.problem, k, given), number_names(self.problem))
        except Undecided as doubt:
            return self.review.doubt(stored.path, str(doubt))
        if not 1 / TOLERANCE_FACTOR <= tolerance / due["tolerance"] <= TOLERANCE_FACTOR:
            message = f"it says {tolerance:g}, but the step's error bound is {due['tolerance']:g}"
            self.review.unmatched(stored.path, message)
        self._alternatives(case, due)

    def _alternatives(self, case: Entry, due: dict[str, Any]) -> None:
        keys = ("alternatives", "nearest_alternatives")
        reals, doubles = (case.get(key, []).members() for key in keys)
        others = list(zip(*(due.get(key, []) for key in keys), strict=True))
        if not len(reals) == len(doubles) == len(others):
            message = f"it lists {len(reals)}, but ties allow {len(others)} other results here"
            return self.review.unmatched(f"{case.path}.alternatives", message)
        for real, double in zip(reals, doubles, strict=True):
            match = next((other for other in others if self._is_same(real, double, *other)), None)
            if match is None:
                self.review.false(real.path, "no tie allows this result, or this rounding of it")
            else:
                others.remove(match)

    def _flags(self, case: Entry, given: Input) -> None:
        truths = {
            "tie": bool(case.get("alternatives", []).raw),
            "fixed-point": self._doubles(case["nearest"]) == given,
            "integer": all(a.is_integer() for v in given for a in v),
            "undefined": False,
        }
        for flag in case.get("flags", []).raw:
            if not truths.get(flag, True):
                self.review.false(f"{case.path}.flags", f"the flag {flag} does not apply")

    def _is_same(self, real: Entry, double: Entry, due: dict, nearest: dict) -> bool:
        stored, fresh = (chain(*self._state(state)) for state in (real, Entry(due, "")))
        meet = all(
            max(a.real()[0], b.real()[0]) <= min(a.real()[1], b.real()[1])
            for a, b in zip(stored, fresh, strict=True)
        )
        return meet and self._doubles(double) == self._doubles(Entry(nearest, ""))


def _outcome(problem: Problem, k: int, given: Input) -> dict[str, Any]:
    try:
        return outcome(problem, k, given, Plain())
    except Undecided:  # a tolerance comes from floats, so it is the same in both arithmetics
        due = outcome(problem, k, given, Flint())
        if "alternatives" in due:
            raise
        return due


def _hull(states: list[State], arithmetic: Rigorous) -> State:
    return tuple(
        vector(reduce(arithmetic.hull, column) for column in zip(*map(entries, vs), strict=True))
        for vs in zip(*states, strict=True)
    )


def _misrounded(stored: Entry, value: Scalar, arithmetic: Rigorous) -> Iterator[Finding]:
    low, high = map(_double, arithmetic.bounds(value))
    if not low <= stored.double() <= high:
        yield Finding(
            stored.path, f"it says {shown(stored.raw)}, but the nearest double is {low!r}"
        )
    elif low != high:
        raise Undecided("the result is too close to the midpoint of two doubles")


def _double(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _point(
    stored: Entry, name: str, records: list[Record], arithmetic: Rigorous
) -> Iterator[Finding]:
    """A point is true if some branch has it, since only an undecided comparison gives several."""
    by_branch = [
        list(_point_misses(stored, record._asdict().get(name), arithmetic)) for record in records
    ]
    if all(by_branch):
        yield from by_branch[0]


def _point_misses(stored: Entry, value: Any, arithmetic: Rigorous) -> Iterator[Finding]:
    if isinstance(value, Fraction | Interval | int):  # a scalar is stored as a list of one
        value = vector([value])
    if isinstance(value, PlainVector) and len(value) == len(stored.members()):
        yield from state_misses([stored.members()], (value,), arithmetic)
    else:
        yield Finding(stored.path, "the step has no such point")
