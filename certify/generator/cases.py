"""One case: the rigorous result of a step, its correctly rounded double, and its tolerance."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from certify.arithmetic import printing
from certify.arithmetic.enclosure import every_branch
from certify.arithmetic.rigorous import Rigorous, binary_exponent
from certify.auditor.expectations import expected
from certify.auditor.tolerance import Tolerance
from certify.engine.problem import Problem, recipes
from certify.formats.values import estimate
from certify.generator.subjects import Input, method_of, state_names
from certify.generator.ties import BLUR_BITS, tied_results
from refimpl.arithmetic import Scalar
from refimpl.driver import Anchored, Record, State
from refimpl.errors import DomainError, EmptySetError, LimitError, Undecided

RUNGS = (1, 4, 16)  # the second is enough to round an enclosure of 0
INPUT_ROUNDINGS = 16
FAR_BITS = printing.READABLE_BITS  # a size beyond 2^±this takes seconds to turn into digits
TOO_LARGE = "the result is too large for float64"
Entries = dict[str, Any]


def outcome(problem: Problem, k: int, state: Input, arithmetic: Rigorous) -> Entries:
    """What a fixture file says of one input. Raises Undecided or StepError if nothing is sure."""
    for factor in RUNGS:
        rung = arithmetic.with_bits(factor * arithmetic.bits)
        try:
            with rung:
                result = _result(problem, k, state, rung)
            break
        except (EmptySetError, DomainError) as error:
            return {"error": str(error)}
        except Undecided:
            if factor == RUNGS[-1]:
                raise
    true, *far_sides = expected(problem, k, state, arithmetic=rung)
    bound = max(max(side.tolerance) for side in (true, *far_sides))
    if bound == math.inf and _rests(problem, state, result):
        # A linesearch from a solution compares noise with noise. The audit allows this much.
        size = max(abs(_rounded(estimate(a))) for v in (*state, *problem.start) for a in v)
        bound = float(Tolerance().noise(np.zeros(()), np.array(size)))
    tolerance = _tolerance(bound, _least_tolerance(problem, state), result)
    points = {"points": result.pop("points")} if result["points"] else {}
    entries = {"expected": result["expected"], "nearest": result["nearest"], "tolerance": tolerance}
    return entries | points | _alternatives(problem, k, state, far_sides, entries, rung)


@lru_cache(maxsize=4)
def _method(problem: Problem, kind: str, bits: int) -> Any:
    """Built once for each kind and precision of the arithmetic in scope."""
    return method_of(problem)


def _branches(problem: Problem, k: int, state: State, arithmetic: Rigorous) -> list[Record]:
    method = _method(problem, type(arithmetic).__name__, arithmetic.bits)
    return every_branch(lambda: method.step(k, *state))


def _result(problem: Problem, k: int, state: Input, arithmetic: Rigorous) -> Entries:
    vectors = tuple(map(arithmetic.vector, state))
    records = _branches(problem, k, vectors, arithmetic)
    result: Entries = {"expected": {}, "nearest": {}}
    for name in state_names(problem):
        versions = (arithmetic.entries(getattr(record, f"{name}_next")) for record in records)
        values = [reduce(arithmetic.hull, column) for column in zip(*versions, strict=True)]
        result["expected"][name], result["nearest"][name] = _written(values, arithmetic)
    named = records[0]._asdict() if len(records) == 1 else {}
    result["points"] = dict(_points(named, state_names(problem), type(vectors[0]), arithmetic))
    return result


def _points(
    record: Mapping[str, Any], state: tuple[str, ...], vector: type, arithmetic: Rigorous
) -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if name.removesuffix("_next") in state:
            continue
        is_scalar = hasattr(value, "numerator") or not arithmetic.is_exact(value)
        if isinstance(value, vector) or is_scalar:
            values = arithmetic.entries(value) if isinstance(value, vector) else [value]
            yield name, [printing.interval_text(*_ends(a, arithmetic)) for a in values]


def _ends(value: Scalar, arithmetic: Rigorous) -> tuple[Any, Any]:
    """Bounds that are quick to print, though the value is exp(±10⁶)."""
    low, high = arithmetic.bounds(value)
    if max(map(binary_exponent, (low, high))) > FAR_BITS:
        raise LimitError(TOO_LARGE)
    tiny = arithmetic.number(Fraction(1, 2**FAR_BITS))
    if binary_exponent(low) < -FAR_BITS - 1:
        low = -tiny if low < 0 else 0 * tiny
    if binary_exponent(high) < -FAR_BITS - 1:
        high = tiny if high > 0 else 0 * tiny
    return low, high


def _written(values: list[Scalar], arithmetic: Rigorous) -> tuple[list[Any], list[float]]:
    """The values as text and as doubles. The text is precise enough to fix the double."""
    texts, doubles = [], []
    for value in values:
        for digits in (printing.DIGITS, 4 * printing.DIGITS, arithmetic.bits):
            text = printing.interval_text(*_ends(value, arithmetic), digits)
            low, high = map(_rounded, printing.read_real(text))
            if low == high:
                break
        else:
            raise Undecided("an enclosure holds the midpoint of two doubles")
        texts.append(text)
        doubles.append(low + 0.0)
    return texts, doubles


def _rounded(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        raise LimitError(TOO_LARGE) from None


def _rests(problem: Problem, state: Input, result: Entries) -> bool:
    """Whether the step stays put. Never for an anchored method, whose cuts noise can part."""
    fixed = [list(v) for v in state] == list(result["nearest"].values())
    return fixed and bool(problem.algorithm) and not issubclass(problem.recipe.build, Anchored)  # type: ignore[arg-type]


def _least_tolerance(problem: Problem, state: Input) -> float:
    """The bound follows our formulas. Others subtract where ours select: x - (x - clip(x)) for
    a box, or c + (x - c) inside a ball. They cost a few roundings of x and c.
    """
    centres = [recipe.arguments.get("center", ()) for recipe in recipes(problem.recipe)]
    size = max(abs(estimate(value)) for values in (*state, *centres) for value in values)
    return INPUT_ROUNDINGS * math.ulp(_rounded(size))


def _tolerance(bound: float, least: float, result: Entries) -> float:
    """The bound, plus the rounding of `nearest`, rounded up to two digits."""
    if not bound < 1e300:
        raise Undecided("the step's rounding error has no bound here")
    largest = max(abs(value) for values in result["nearest"].values() for value in values)
    total = Fraction(max(bound, least)) + Fraction(math.ulp(largest))
    return float(printing.decimal_text(total, printing.decimal_exponent(total) - 1, math.ceil))


def _distance(a: Mapping[str, Any], b: Mapping[str, Any]) -> float:
    return max(abs(p - q) for name in a for p, q in zip(a[name], b[name], strict=True))


def _alternatives(
    problem: Problem,
    k: int,
    state: Input,
    far_sides: list[Any],
    case: Entries,
    arithmetic: Rigorous,
) -> Entries:
    """The other results at an exact tie. They must cover each side that rounding can reach."""
    names, texts, doubles = state_names(problem), [], [case["nearest"]]

    def is_new(result: Mapping[str, Any]) -> bool:
        return all(_distance(result, known) > case["tolerance"] for known in doubles)

    reachable = [dict(zip(names, side.nearest, strict=True)) for side in far_sides]
    if not any(map(is_new, reachable)):
        return {}
    with arithmetic.with_bits(max(arithmetic.bits, BLUR_BITS + 336)) as fine:
        for result in tied_results(problem, k, state, fine):
            written = [_written(values, fine) for values in result]
            text, near = (
                dict(zip(names, side, strict=True)) for side in zip(*written, strict=True)
            )
            if is_new(near):
                texts.append(text)
                doubles.append(near)
    if any(map(is_new, reachable)):
        raise Undecided("the input is within rounding of a jump, but not at it")
    return {"alternatives": texts, "nearest_alternatives": doubles[1:]}
