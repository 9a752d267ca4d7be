"""Enclose the roots of a smooth formula, by bisection and the interval Newton method."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction

from refimpl.arithmetic import Scalar, current, number, sqrt
from refimpl.errors import STEP_FAILURES, LimitError
from refimpl.univariate.smooth import Smooth, X
from refimpl.univariate.spans import ABOVE, Span, smallest

MAX_SPANS = 3_000
FARTHEST_BITS = 4_000
Range = Callable[[Span], Span]


def gave_up() -> LimitError:
    return LimitError("the search along a formula in one variable did not end")


def middle(span: Span) -> Scalar:
    """A point inside. It halves the exponents of distant ends, to reach 1e-200 or 1e200 quickly."""
    low, high = span
    if low < 0 < high:
        return number(0)
    if high <= 0:
        return -middle(span.negated())
    if high is ABOVE:
        if _exponent(low) > (500 if current().rounds else FARTHEST_BITS):
            return _farther(low)
        return max(low * low, number(2) * low, number(1))
    if low == 0:
        return max(min(high / 2, high * high, number(1)), min(high, smallest()) / 2)
    if high > 16 * low:
        return number(Fraction(2) ** ((_exponent(low) + _exponent(high)) // 2))
    return current().settle(low / 2 + high / 2)


def _farther(value: Scalar) -> Scalar:
    if not current().rounds or _exponent(value) > 1_020:
        raise gave_up()
    return value * 2.0 ** ((1_023 - _exponent(value)) // 2)


def _exponent(value: Scalar) -> int:
    exact = current().rational(value)
    return exact.numerator.bit_length() - exact.denominator.bit_length()


def halves(span: Span) -> list[Span]:
    cut = middle(span)
    return [Span(span.low, cut), Span(cut, span.high)]


def is_narrow(span: Span, times: int = 1) -> bool:
    size = max(abs(span.low), abs(span.high))
    return span.is_bounded and span.high - span.low <= times * (
        4 * current().epsilon * size + smallest()
    )


def contracted(value: Range, slope: Range, span: Span) -> Span | None:
    """A narrow span that keeps the root, if there may be one. The slope must exclude 0."""
    for _ in range(MAX_SPANS):
        cut = middle(span)
        at_cut = value(Span(cut, cut))
        low, high = Span(cut, cut).plus(at_cut.times(slope(span).reciprocal()).negated())
        new = Span(max(low, span.low), min(high, span.high))
        if new.low > new.high:
            return None
        is_stuck = 2 * (new.high - new.low) > span.high - span.low
        if is_narrow(new) or (is_stuck and at_cut.holds_zero) or new == span:
            return new
        span = new
    raise gave_up()


def exact_within(span: Span, is_root: Callable[[Scalar], bool]) -> Scalar:
    """A short rational root in a span that has at most one, or else the span as a scalar."""
    arithmetic = current()
    if not arithmetic.rounds:
        near = arithmetic.rational(span.low / 2 + span.high / 2)
        fraction = Fraction(int(near.numerator), int(near.denominator))
        guess = number(fraction.limit_denominator(2 ** (-_exponent(arithmetic.epsilon) // 3)))
        with suppress(*STEP_FAILURES):
            if span.low <= guess <= span.high and is_root(guess):
                return guess
    return span.scalar()


def vanishes(f: Smooth, x: Scalar, **others: Scalar) -> bool:
    return current().signs(f.formula({X: x, **others})) == (0, 0)


def roots(f: Smooth, span: Span) -> Iterator[Scalar]:
    """Every root in the span, perhaps more than once, and perhaps some beyond it."""
    formula = f.formula
    if f.degree <= 2:
        yield from _of_quadratic(*(g.formula({X: number(0)}) for g in (f, f.slope, f.slope.slope)))
    elif formula.kind in ("*", "^"):
        factors = formula.arguments[: 1 if formula.kind == "^" else None]
        yield from (root for factor in factors for root in roots(Smooth(factor), span))
    else:
        yield from _by_search(f, span)


def _of_quadratic(c: Scalar, b: Scalar, a: Scalar) -> list[Scalar]:
    """The roots of c + bx + ax²/2."""
    if a == 0:
        return [] if b == 0 else [-c / b + 0]  # adding 0 turns -0.0 into 0.0
    square = b * b - 2 * a * c
    return [] if square < 0 else [(side * sqrt(square) - b) / a for side in (-1, 1)]


def _by_search(f: Smooth, whole: Span) -> Iterator[Scalar]:
    pending = [whole]
    for _ in range(MAX_SPANS):
        if not pending:
            return
        span = pending.pop()
        if not f.on(span).holds_zero:
            continue
        if span.is_bounded and not f.slope.on(span).holds_zero:
            if found := contracted(f.on, f.slope.on, span):
                yield exact_within(found, lambda x: vanishes(f, x))
        elif is_narrow(span):  # a multiple root, or none
            break
        else:
            pending += halves(span)
    raise gave_up()
