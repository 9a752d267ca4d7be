"""Verify stored iterates of the true orbit, and single stored vectors."""

from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import Any

from certify.arithmetic.plain import Plain
from certify.arithmetic.printing import real_text
from certify.arithmetic.rigorous import Rigorous, height
from certify.commands.fixtures.subjects import number_names, state_names
from certify.commands.verify.review import Review
from certify.commands.verify.saved import Ends, Entry, Unfounded, shown
from certify.commands.verify.verification import Finding
from certify.engine.orbit import Stuck, branches, enclosed_next, with_rising_precision
from certify.engine.problem import Problem
from refimpl.arithmetic import Scalar, entries
from refimpl.errors import EmptySetError, LimitError, StepError, SubproblemError, Undecided

FINE = Fraction(1, 2**2_800)  # which three doublings of the least precision reach


def reals_of(state: Entry, name: str, numbers: Collection[str]) -> list[Entry]:
    """The reals of one entry of a stored state. A number is stored bare."""
    return [state[name]] if name in numbers else state[name].members()


def state_entries(state: Entry, problem: Problem) -> list[list[Entry]]:
    names, sizes = state_names(problem), problem.sizes
    vectors = [reals_of(state, name, number_names(problem)) for name in names]
    if tuple(map(len, vectors)) != sizes or len(state.raw) != len(names):
        shape = " and ".join(f"{n} in {name}" for name, n in zip(names, sizes, strict=True))
        raise Unfounded(state.path, f"the problem has other entries: {shape}")
    return vectors


def _misses(stored: Entry, value: Scalar, arithmetic: Rigorous) -> Iterator[Finding]:
    """Whether a stored real fails to hold the value. Raises Undecided if more precision would tell.

    No precision can tell if the value is the stored end itself, so a very near miss is let pass.
    """
    (low, high), (least, most) = stored.real(), arithmetic.bounds(value)
    if max(low, least) > min(high, most):
        due = shown(real_text(value, max(20, min(len(shown(stored.raw)), 60))), 140)
        yield Finding(stored.path, f"it says {shown(stored.raw, 140)}, but the value is {due}")
    elif (least < low or most > high) and most - least > _resolution((low, high)):
        raise Undecided("an enclosure is too wide to confirm the stored value")


def _resolution(ends: Ends) -> Fraction:
    finest = FINE * (max(map(abs, ends)) or 1)
    return min((ends[1] - ends[0]) / 2**32 or finest, finest)


def is_solver_failure(error: Exception) -> bool:
    """A solver that finds no single solution does not show that the step is undefined."""
    return isinstance(error, SubproblemError) and not isinstance(error, EmptySetError)


def _bits_for(stored: list[Entry]) -> int:
    """A precision at which these reals are likely to be told from their neighbours."""
    intervals = (entry.real() for entry in stored if isinstance(entry.raw, list))
    ratios = (max(-low, high) / (high - low) for low, high in intervals if low < high)
    return 384 + max((int(ratio).bit_length() for ratio in ratios), default=0)


def verify_orbit(
    problem: Problem, iterates: Entry, review: Review, digits: int | None
) -> int | None:
    """Iterates of so many digits, or exact ones. Returns the step of the stopping rule, if any."""
    states = [state_entries(state, problem) for state in iterates.members()]
    if not states:
        iterates.fail("the list is empty")
    flat = [entry for state in states for v in state for entry in v]
    longest = max(height(entry.real()[0]) for entry in flat) if digits is None else 0
    review.findings += _too_wide(states, digits)
    stopped = None

    def attempt(arithmetic: Rigorous) -> list[Finding]:
        nonlocal stopped
        stopped = None
        with arithmetic:
            method, state = problem.started()
            for k, stored in enumerate(states):
                try:
                    if k and stopped is None:
                        records = branches(method, k - 1, state)
                        if all(map(method.stops, records)):
                            stopped = k - 1
                        else:
                            state = enclosed_next(arithmetic, method, records)
                    if found := list(state_misses(stored, state, arithmetic)):
                        return found
                except Undecided as doubt:
                    raise Stuck(k, str(doubt)) from None
                except LimitError:
                    raise
                except (StepError, ZeroDivisionError) as error:
                    if is_solver_failure(error):
                        raise Stuck(k, str(error)) from None
                    return [Finding(f"{iterates.path}[{k}]", f"its step is undefined: {error}")]
        return []

    try:
        # The orbit stays exact while its numbers are no longer than the precision.
        review.findings += with_rising_precision(Plain(_bits_for(flat) + longest), attempt)
    except LimitError as error:
        review.doubt(iterates.path, str(error).partition(". Ask")[0])
    return stopped


def state_misses(stored: list[list[Entry]], state: Any, arithmetic: Rigorous) -> Iterator[Finding]:
    for reals, v in zip(stored, state, strict=True):
        for real, value in zip(reals, entries(v), strict=True):
            yield from _misses(real, value, arithmetic)


def _too_wide(states: list[list[list[Entry]]], digits: int | None) -> Iterator[Finding]:
    """A vector that may be 0 has no significant digits, and is measured against the run."""
    largest = Fraction(0)
    for v in (v for state in states for v in state):
        ends = [entry.real() for entry in v]
        size = max(max(-low, high) for low, high in ends)
        largest = max(largest, size)
        scale = largest if all(low <= 0 <= high for low, high in ends) else size
        allowed = 0 if digits is None else scale * Fraction(10) ** (1 - digits)
        for entry, (low, high) in zip(v, ends, strict=True):
            if high - low > allowed:
                promise = "exact" if digits is None else f"good to {digits} digits"
                yield Finding(entry.path, f"it is not {promise}, as the file says")
                return
