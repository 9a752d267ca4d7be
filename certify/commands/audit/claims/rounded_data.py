"""Hypotheses that fail only because a program rounded the problem's numbers.

A script that sets γ = 1/‖A‖² in floats breaks γL <= 1 about half of the time, by 1e-16. An audit
counts that as within the tolerance: the hypothesis is proved for numbers a few roundings away.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from certify.analysis.large_matrices import in_doubles_only
from certify.arithmetic.batch_data import nearest
from certify.engine.claim import Claim, Missing, Relation
from certify.engine.context import Context, Setting
from certify.engine.verdict import PROVED, Outcome, decide, overall
from certify.formats.problems import parameter_fields
from certify.formats.traces.digits import Written
from refimpl.arithmetic import FLOAT64, entries, number
from refimpl.driver import at
from refimpl.errors import STEP_FAILURES

_OF_DOUBLE, _OF_SINGLE = Fraction(1, 2**44), Fraction(1, 2**20)  # room for a computed norm's error
_LOOSE_BOUND = Fraction(1, 2**32)
Factors = Mapping[str, Fraction]


def _rounding_of(value: Any) -> Fraction:
    """Relative. It is 0 for a number that is short enough to have been typed."""
    if not isinstance(value, float) or abs(value) > 1e38:
        return Fraction(0)
    single, written = np.float32(value), Written.of(repr(value))
    if written.needed > 14:
        return _OF_SINGLE if float(single) == value else _OF_DOUBLE
    # numpy writes a float32 as the shortest decimal that names it.
    is_single = written.needed >= 6 and float(str(single)) == value and not written.is_nearly_short
    return _OF_SINGLE * is_single


def _both_ways(table: Mapping[str, Any]) -> Iterator[Factors]:
    roundings = {name: r for name, value in table.items() if (r := _rounding_of(value))}
    for sign in (-1, 1) if roundings else ():
        yield {name: 1 + sign * rounding for name, rounding in roundings.items()}


def tolerant_parameters(setting: Setting, claim: Claim) -> Claim | None:
    """`parameters` for slightly moved values, if a rounded one is at a closed end of its range."""
    for factors in _both_ways(setting.problem.document.get("parameters", {})):
        with suppress(Missing, *STEP_FAILURES), in_doubles_only():
            try:
                moved, close = _tried(setting, claim, factors)
            except Missing:  # a constant is known only by a bound, which may be a little loose
                farther = {n: f + _LOOSE_BOUND * (1 if f > 1 else -1) for n, f in factors.items()}
                moved, close = _tried(setting, claim, farther)
            if close is not None:
                return moved if close == {">="} else None
    return None


def _tried(setting: Setting, claim: Claim, factors: Factors) -> tuple[Claim, set[str] | None]:
    """The claim for moved values; and if it holds, the kinds of its relations that only just do."""
    moved = replace(claim, relations=partial(_moved_relations, claim, factors))
    relations = list(moved.relations(Context(setting)))
    if any(decide(relation).verdict != PROVED for relation in relations):
        return moved, None
    room = 4 * max(abs(1 - factor) for factor in factors.values())
    return moved, {relation.kind for relation in relations if _is_close(relation, room)}


def _is_close(relation: Relation, room: Fraction) -> bool:
    slack, size = nearest(relation.slack).mid, abs(nearest(relation.left).mid)
    return bool(0 < slack <= room * size)


def _moved_relations(claim: Claim, factors: Factors, c: Context) -> Iterator[Relation]:
    with _moved(c.setting, factors):
        relations = list(claim.relations(Context(c.setting, c.k, c.state)))
    yield from relations


@contextmanager
def _moved(setting: Setting, factors: Factors) -> Iterator[None]:
    own, fields = setting.m, parameter_fields(setting.algorithm)
    setting.m = copy(own)
    for key, factor in factors.items():
        value = getattr(own, fields[key].name)
        scaled = partial(_scaled, value, number(factor))
        setattr(setting.m, fields[key].name, scaled if callable(value) else scaled(0))
    try:
        yield
    finally:
        setting.m = own


def _scaled(parameter: Any, factor: Any, k: int) -> Any:
    return factor * at(parameter, k)


def with_looser_constants(setting: Setting, claim: Claim) -> list[Outcome] | None:
    """The outcomes of `constants`, if it is proved once the rounded ones are moved slightly."""
    problem = setting.problem
    for factors in _both_ways(problem.document.get("constants", {})):
        moved = {name: Fraction(problem.constants[name]) * f for name, f in factors.items()}
        nearby = replace(problem, constants={**problem.constants, **moved})
        outcomes = Context(Setting(nearby, setting.arithmetic)).outcomes(claim)
        if overall(outcome.verdict for outcome in outcomes) == PROVED:
            return outcomes
    return None


def is_rounded_solution(setting: Setting) -> bool:
    """Whether the given solution is the one that was found, but for its last digits."""
    given, found = setting.problem.solution, setting.reference
    if given is None or found.candidate is None or not found.proved:
        return False
    for stated, point in zip(given, found.candidate.point, strict=True):
        near, due = FLOAT64.vector(stated), np.array([nearest(a).mid for a in entries(point)])
        if not (abs(near - due) <= float(_OF_DOUBLE) * abs(due).max()).all():
            return False
    values = (value for stated in given for value in FLOAT64.vector(stated).tolist())
    return any(map(_rounding_of, values))
