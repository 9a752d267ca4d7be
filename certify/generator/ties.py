"""The results of a step when its exactly tied comparisons go each way."""

import operator
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from math import isqrt
from typing import Any

from certify.arithmetic.enclosure import every_branch, unsure
from certify.arithmetic.rigorous import Rigorous
from certify.engine.problem import Problem
from certify.generator.subjects import Input, method_of
from refimpl.arithmetic import Scalar, Vector
from refimpl.errors import STEP_FAILURES, StepError, Undecided

BLUR_BITS = 1_200  # so that an enclosure of 0 rounds to 0
Values = list[list[Scalar]]  # the entries of x, and perhaps of y


def tied_results(problem: Problem, k: int, state: Input, arithmetic: Rigorous) -> list[Values]:
    """Enclosures of every result that inputs next to this one give, made exact where they can be.

    The arithmetic must be in scope, with well over BLUR_BITS bits.
    """
    radius, method = arithmetic.number(Fraction(1, 2**BLUR_BITS)), method_of(problem)
    blur = arithmetic.between(-radius, radius)
    blurred = [arithmetic.vector(v) + arithmetic.vector([blur] * len(v)) for v in state]
    enclosed = [
        [arithmetic.entries(v) for v in method.next_state(record)]
        for record in every_branch(lambda: method.step(k, *blurred))
    ]
    exact = [
        [[arithmetic.number(Fraction(a)) for a in v] for v in result]
        for result in _exact_results(problem, k, state)
    ]

    def holds(outer: Values, inner: Values) -> bool:
        pairs = (pair for v, w in zip(outer, inner, strict=True) for pair in zip(v, w, strict=True))
        return all(low <= 0 <= high for low, high in (arithmetic.signs(a - b) for a, b in pairs))

    return [next((inner for inner in exact if holds(outer, inner)), outer) for outer in enclosed]


def _exact_results(problem: Problem, k: int, state: Input) -> list[Values]:
    def step() -> Any:
        with suppress(*STEP_FAILURES):
            return method.next_state(method.step(k, *map(rationals.vector, state)))
        return None

    with _Rationals(64) as rationals, suppress(StepError, Undecided):
        method = method_of(problem)
        return [list(map(list, result)) for result in every_branch(step) if result]
    return []


class _Tied(Fraction):
    """A rational whose comparisons with an equal one go both ways."""

    __slots__ = ()
    __hash__ = Fraction.__hash__


def _computing(operation: Callable[..., Any]) -> Callable[..., Any]:
    def compute(*operands: Any) -> Any:
        result = operation(*operands)
        return result if result is NotImplemented else _Tied(result)

    return compute


def _ordering(relation: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    return lambda a, b: unsure() if a == b else relation(Fraction(a), Fraction(b))


for _name in ("add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "neg", "abs"):
    setattr(_Tied, f"__{_name}__", _computing(getattr(Fraction, f"__{_name}__")))
for _name in ("lt", "le", "gt", "ge"):
    setattr(_Tied, f"__{_name}__", _ordering(getattr(operator, _name)))


class _Rationals(Rigorous):
    """It gives up where a number is irrational. It skips ties that cannot change a value."""

    def number(self, value: Any) -> Scalar:
        return _Tied(value() if callable(value) else value)

    def bounds(self, value: Scalar) -> tuple[Fraction, Fraction]:
        return Fraction(value), Fraction(value)

    def signs(self, value: Scalar) -> tuple[int, int]:
        return super().signs(Fraction(value))

    def maximum(self, a: Scalar, b: Scalar) -> Scalar:
        return _Tied(max(Fraction(a), Fraction(b)))

    def descending(self, v: Vector) -> list[Scalar]:
        return sorted(v, key=Fraction, reverse=True)

    def exact_root(self, value: Any, index: int) -> Any:
        top, bottom = isqrt(value.numerator), isqrt(value.denominator)
        return _Tied(top, bottom) if Fraction(top, bottom) ** index == value else None

    def function(self, name: str, value: Scalar) -> Any:
        raise Undecided("the result is not rational")
