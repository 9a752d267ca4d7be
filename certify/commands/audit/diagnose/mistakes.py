"""The mistakes that are known by name. Fixture files plant them, and save their ids."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from certify.commands.audit.diagnose import data
from certify.commands.audit.diagnose.replay import Floats
from certify.commands.audit.diagnose.steps.edits import edits
from certify.commands.audit.diagnose.steps.listing import Changes, Listing
from certify.commands.audit.diagnose.steps.mutations import listing_of
from certify.commands.audit.diagnose.suspects import FAILURES
from certify.commands.audit.diagnose.wrong_steps import (
    MISTAKES,
    SUM_OF_BLOCKS,
    XN_FOR_X0,
    control_shifted,
    k_plus,
    overriding,
)
from certify.engine.problem import InK, Problem, Recipe, realise
from certify.formats.problems import parameter_fields
from refimpl import classical, decoupling, descent, haugazeau, kyfan, split
from refimpl.arithmetic import FLOAT64, Scalar, Vector
from refimpl.driver import Record, steps_from

__all__ = ["MISTAKES", "NAMED", "Variant", "variants", "wrong_parts"]
_COMPARED_STEPS = 3


class Variant(NamedTuple):
    id: str
    cause: str  # what the wrong code does
    problem: Problem


class Named(NamedTuple):
    """A name for one or two mutations, each known by the lines that it gives."""

    id: str
    cause: str
    methods: tuple[type, ...]
    lines: tuple[str, ...]


def _named(id: str, methods: Any, cause: str, *lines: str) -> Named:
    return Named(id, cause, methods if isinstance(methods, tuple) else (methods,), lines)


_DECOUPLING, _ALTERNATING = decoupling.Progressive, split.Alternating
_ASCENT, _MINUS_Y = "y_next = y + (r - e)*(x_hat - x_next)", "x_hat = subproblem(x, -y, r)"
_PROJECTING = (split.CQ, split.CensorSegal, descent.GradientProjection, classical.ForwardBackward)
NAMED = (
    _named("r-for-r-minus-e", _DECOUPLING, "The y step uses r in place of r − e.",
           "y_next = y - r*(x_hat - x_next)"),
    _named("dual-sign", _DECOUPLING,
           "The sign of the dual step is flipped: y + (r − e)P′x̂, as the proofs misprint it.",
           _ASCENT),
    _named("dual-sign", _DECOUPLING,
           "The dual variable has the flipped sign throughout: −y in the subproblem, and "
           "y + (r − e)P′x̂.", _MINUS_Y, _ASCENT),
    _named("dual-sign", _DECOUPLING, "The subproblem has a flipped sign: −y for y.", _MINUS_Y),
    _named("old-x", _DECOUPLING, "The y step uses the old x: x̂ − x in place of x̂ − x⁺.",
           "y_next = y - (r - e)*(x_hat - x)"),
    _named("sum-for-mean", _DECOUPLING, f"{SUM_OF_BLOCKS}.", "x_next = {copies}*P_L(x_hat)"),
    _named("old-x", _ALTERNATING, "The y step uses the old x: Ax − By in place of Ax⁺ − By.",
           "s = A(x) - By"),
    _named("dual-sign", _ALTERNATING, "The sign of the y step is flipped: y − γBᵀ(Ax⁺ − By).",
           "v = y - gamma*Bt(s)"),
    _named("misprint-signs", _ALTERNATING,
           "Both signs are flipped, as in the misprinted (⋆): x + γAᵀ(Ax − By) and "
           "y − γBᵀ(Ax⁺ − By).", "u = x + gamma*At(p)", "v = y - gamma*Bt(s)"),
    _named("missing-projection", _PROJECTING,
           "The step leaves out its last projection, prox or resolvent.", "x_next = u"),
    _named("unscaled-resolvent", classical.ForwardBackward,
           "The resolvent is J_A in place of J_{γA}: the prox leaves out the step size.",
           "x_next = J_A(u, 1)"),
    _named("swapped-resolvents", classical.DouglasRachford,
           "B's resolvent comes first, in place of A's.",
           "u = J_B(x, gamma); v = J_A(2*u - x, gamma)"),
    _named("wrong-centre", (kyfan.Extragradient, kyfan.ExtragradientMann),
           "The second subproblem is centred at y in place of x.", "w = prox_f(y, y, lambda_, C)"),
    _named("xn-for-x0", haugazeau.Outer, f"{XN_FOR_X0}, as the notes misprint it.",
           "x_next = nearest_in_both(x, x, z)"),
    _named("sum-for-mean", haugazeau.HaugazeauForwardBackward,
           "T is the sum I + J(I − γB) in place of the mean.",
           "cut = x + J_A(x - gamma*B(x), gamma)"),
    _named("control-off-by-one", haugazeau.Haugazeau, control_shifted(1), "z = cut(k + 1, x)"),
    _named("control-off-by-one", haugazeau.Haugazeau, control_shifted(-1), "z = cut(k - 1, x)"),
)  # fmt: skip


def variants(problem: Problem) -> list[Variant]:
    """The usual wrong versions of a problem's method. On some data one may equal the right method.

    >>> import certify
    >>> [variant.id for variant in variants(certify.load("saddle"))][:2]
    ['r-for-r-minus-e', 'dual-sign']
    """
    if problem.algorithm is None:
        return []
    with FLOAT64:
        listing = listing_of(problem, realise(problem.recipe))
        of_a_file = _first_of_each_kind(problem, listing) if listing and listing.title else []
    return [*known(problem, listing), *of_a_file]


def known(problem: Problem, listing: Listing | None) -> Iterator[Variant]:
    if problem.algorithm and listing:
        yield from _named_mutations(problem, listing)
    for mistake in MISTAKES if problem.algorithm else ():
        if recipe := mistake.planted(problem.recipe):
            yield Variant(mistake.id, mistake.cause, replace(problem, recipe=recipe))
    yield from wrong_parts(problem)
    if problem.algorithm:
        yield from _shifted_schedules(problem)


def wrong_parts(problem: Problem) -> Iterator[Variant]:
    """These serve an operator file too."""
    return (Variant(each.id, each.text(), each.problem()) for each in data.impostors(problem))


def _named_mutations(problem: Problem, listing: Listing) -> Iterator[Variant]:
    method: Any = problem.recipe.build
    wanted = [named for named in NAMED if issubclass(method, named.methods)]
    linkage = problem.recipe.arguments.get(problem.require_algorithm().linkage or "")
    copies = linkage.arguments.get("copies") if linkage else None
    by_lines: dict[str, Changes] = {}
    for edit in edits(listing) if wanted else ():
        changes = edit.changes(*[Fraction(copies or 1)] * edit.fitted)
        by_lines.setdefault("; ".join(listing.new_lines(changes).values()), changes)
    for named in wanted:
        found = [by_lines.get(line.format(copies=copies), {}) for line in named.lines]
        if all(found):
            changes = {old: new for each in found for old, new in each.items()}
            yield Variant(named.id, named.cause, listing.changed(changes))


def _first_of_each_kind(problem: Problem, listing: Listing) -> list[Variant]:
    """For a method file: of each kind of mutation, the first that changes the problem's run."""
    floats, found = Floats(problem), dict[str, Variant]()

    def run(each: Problem) -> np.ndarray:
        method, start = floats.started(each)
        records = islice(steps_from(method, tuple(start.values())), _COMPARED_STEPS)
        return np.array([np.concatenate(method.next_state(record)) for record in records])

    with np.errstate(all="ignore"), suppress(*FAILURES):
        right = run(problem)
        for suspect in map(listing.suspect, edits(listing)):
            values = [Fraction(2)] * len(suspect.unknowns)
            with suppress(*FAILURES):
                if suspect.id not in found:
                    wrong = suspect.problem(*values)
                    if 1e-6 * abs(right).max() < abs(run(wrong) - right).max() < np.inf:
                        found[suspect.id] = Variant(suspect.id, suspect.text(*values), wrong)
    return list(found.values())


@dataclass(frozen=True)
class _Shifted(InK):
    shift: int

    def __call__(self, k: int) -> Scalar:
        return super().__call__(k + self.shift)


def _shifted_schedules(problem: Problem) -> Iterator[Variant]:
    build, arguments = problem.recipe.build, problem.recipe.arguments
    fields = parameter_fields(problem.require_algorithm())
    varying = {key: f.name for key, f in fields.items() if isinstance(arguments.get(f.name), InK)}
    groups = [[key] for key in varying] + [list(varying)] * (len(varying) > 1)
    for shift in (1, -1):
        for keys in groups:
            shifted = {
                varying[key]: _Shifted(arguments[varying[key]].formula, shift) for key in keys
            }
            cause = (
                f"The schedule of {' and '.join(keys)} is off by one: "
                f"step k takes the value for {k_plus(shift)}."
            )
            recipe = Recipe(build, {**arguments, **shifted})
            yield Variant("schedule-off-by-one", cause, replace(problem, recipe=recipe))
    if varying and {"control", "order"} & set(fields):
        cause = "Steps count from 1, so that the control and the schedule are both off by one."
        recipe = Recipe(overriding(build, "step", _counted_from_one), arguments)
        yield Variant("schedule-off-by-one", cause, replace(problem, recipe=recipe))


def _counted_from_one(m: Any, right: Any, k: int, *state: Vector) -> Record:
    return right(k + 1, *state)
