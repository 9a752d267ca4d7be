"""The iterates of a problem, in any of the four arithmetics."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from certify.arithmetic import printing
from certify.arithmetic.exact import Flint
from certify.arithmetic.radicals import Radicals, in_scope, length
from certify.arithmetic.rigorous import Rigorous, rigorous
from certify.engine.orbit import Stuck, branches, enclosed_next, with_rising_precision
from certify.engine.problem import Problem
from certify.engine.report import FORMAT
from certify.engine.rounding import MAX_STATE_BITS, ORBIT_BITS
from certify.engine.states import state_text
from certify.errors import BadInput
from refimpl.arithmetic import FLOAT64, Arithmetic, Vector, entries
from refimpl.driver import Method, Record, State
from refimpl.errors import STEP_FAILURES, LimitError, StepError, Undecided

ARITHMETICS = ("float", "mp", "exact", "ball")
MAX_DIGITS = 20_000
MAX_EXACT_CHARACTERS = 50_000_000  # of all the iterates of an exact run
Progress = Callable[[int], None]
Advance = Callable[[Method, int, State], tuple[Record, State]]
WAY_OUT = "Use --arithmetic ball, which encloses the same orbit, or ask for fewer steps"


@dataclass
class Run:
    """The states of a run, the start first. Each maps a name to a number, or to a list of them.

    `numbers` names the entries that are numbers. A number is a float, a string that
    `fractions.Fraction` reads, or a pair [low, high] of them. `stopped` is the step at which the
    paper's stopping rule first applies.
    """

    arithmetic: str
    iterates: list[dict[str, Any]] = field(repr=False)
    problem: dict[str, Any] = field(repr=False)
    digits: int
    stopped: int | None = None
    numbers: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {
            "format": FORMAT,
            "command": "run",
            "arithmetic": self.arithmetic,
            **({"digits": self.digits} if self.arithmetic in ("mp", "ball") else {}),
            **({} if self.stopped is None else {"stopped": self.stopped}),
            "iterates": self.iterates,
            "problem": self.problem,
        }


def run(problem: Problem, steps: int, name: str, digits: int, progress: Progress) -> Run:
    if name not in ARITHMETICS:
        raise BadInput(f"unknown arithmetic {name!r}; choose float, mp, exact or ball")
    if not 1 <= digits <= MAX_DIGITS:
        raise BadInput(f"digits must be between 1 and {MAX_DIGITS:,}")

    def loop(arithmetic: Arithmetic, advance: Advance, write: Callable[[Vector], list]) -> Run:
        with arithmetic, np.errstate(all="ignore"):
            method, state = problem.started()
            first = state_text(method, state, write)
            result = Run(name, [first], problem.document, digits, numbers=method.numbers)
            for k in range(steps):
                try:
                    record, state = advance(method, k, state)
                    if result.stopped is None and record is not None and method.stops(record):
                        result.stopped = k
                    result.iterates.append(state_text(method, state, write))
                except (StepError, ZeroDivisionError) as error:
                    raise StepError(f"step {k}: {str(error) or 'it divides by zero'}") from None
                except Undecided as doubt:
                    raise Stuck(k, str(doubt)) from None
                progress(k + 1)
        return result

    bits = math.ceil(digits * math.log2(10))
    if name == "float":
        return loop(FLOAT64, _plain_step, _floats)
    if name == "mp":
        from certify.arithmetic.multiprecision import Multiprecision

        mp = Multiprecision(bits + 32)
        return loop(mp, _plain_step, lambda v: _decimals([mp.rational(a) for a in v], digits))
    if name == "exact":
        exact = Flint()
        try:
            return loop(exact, _exact_step, _rationals(exact))
        except (Stuck, Undecided):
            raise LimitError(f"the iterates are not rational. {WAY_OUT}") from None
    known: list[list[list[Any]]] = []

    def attempt(balls: Rigorous) -> Run:
        if balls.bits > bits + 192 and not known:  # the obstacle may be a tie, and not the width
            known.extend(_orbit_on_radicals(problem, steps))
        return loop(balls, _ball_step(balls, known), _enclosures(balls, digits))

    return with_rising_precision(Flint(bits + 192), attempt)


def _orbit_on_radicals(problem: Problem, steps: int) -> list[list[list[Any]]]:
    """The start and the first states as radicals, for as long as they are short.

    An orbit that lands on a sphere and stays there is a tie at every later step.
    """
    states = []
    with Radicals(), suppress(*STEP_FAILURES):
        method, state = problem.started()
        for k in range(steps + 1):
            states.append([entries(v) for v in state])
            if max(length(value) for v in states[-1] for value in v) > ORBIT_BITS:
                break
            state = method.next_state(method.step(k, *state))
    return states


def _plain_step(method: Method, k: int, state: State) -> tuple[Record, State]:
    record = method.step(k, *state)
    return record, method.next_state(record)


def _exact_step(method: Method, k: int, state: State) -> tuple[Record, State]:
    record, following = _plain_step(method, k, state)
    return record, tuple(map(_in_lowest_terms, following))


def _in_lowest_terms(v: Vector) -> Vector:
    return rigorous().vector(rigorous().entries(v))


def _ball_step(balls: Rigorous, known: list[list[list[Any]]]) -> Advance:
    def advance(method: Method, k: int, state: State) -> tuple[Record, State]:
        if k + 1 < len(known) and not all(map(balls.is_exact_vector, state)):
            return None, tuple(balls.vector(map(in_scope, v)) for v in known[k + 1])
        records = branches(method, k, state)
        moving = next((record for record in records if not method.stops(record)), records[0])
        return moving, enclosed_next(balls, method, records)

    return advance


def _floats(v: Vector) -> list[float]:
    if not np.isfinite(v).all():
        raise LimitError("the run overflowed float64. Use --arithmetic mp, or ask for fewer steps")
    return v.tolist()


def _last_place(values: list[Fraction], digits: int) -> int:
    return printing.decimal_exponent(max(map(abs, values))) - digits + 1


def _decimals(values: list[Fraction], digits: int) -> list[str]:
    return [printing.decimal_text(value, _last_place(values, digits)) for value in values]


def _rationals(exact: Rigorous) -> Callable[[Vector], list[str]]:
    written = 0

    def write(v: Vector) -> list[str]:
        nonlocal written
        if not exact.is_exact_vector(v):
            raise LimitError(f"the iterate is not known to be rational. {WAY_OUT}")
        if not exact.is_short(v, MAX_STATE_BITS):
            raise LimitError(f"the exact numbers outgrew {MAX_STATE_BITS:,} bits. {WAY_OUT}")
        texts = [printing.exact_text(value) for value in exact.entries(v)]
        if (written := written + sum(map(len, texts))) > MAX_EXACT_CHARACTERS:
            limit = f"{MAX_EXACT_CHARACTERS // 10**6} million digits in all"
            raise LimitError(f"the exact iterates outgrew {limit}. {WAY_OUT}")
        return texts

    return write


def _enclosures(balls: Rigorous, digits: int) -> Callable[[Vector], list[printing.Real]]:
    seen = [Fraction(0)]

    def write(v: Vector) -> list[printing.Real]:
        ends = [tuple(map(printing.as_fraction, balls.bounds(a))) for a in balls.entries(v)]
        size = max(max(-low, high) for low, high in ends)
        width = max(high - low for low, high in ends)
        seen[0] = max(seen[0], size)
        last = _last_place([size], digits) - 2
        # A vector that may be 0 has no significant digits: it is measured against the run.
        may_vanish = all(low <= 0 <= high for low, high in ends)
        negligible = may_vanish and balls.bits > 4_000 and size * 10 ** (2 * digits) <= seen[0]
        if width > Fraction(10) ** last and not negligible:
            raise Undecided(f"an enclosure is wider than {digits} digits")
        return [
            printing.exact_text(low)
            if low == high and len(printing.exact_text(low)) <= digits + 10
            else printing.interval_text(low, high, last=last)
            for low, high in ends
        ]

    return write
