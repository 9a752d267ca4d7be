"""A problem's step, or an operator's call, in each arithmetic that an audit needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from certify.arithmetic.exact import Flint
from certify.arithmetic.rigorous import Rigorous
from certify.commands.audit.kinks.choice import begin_step, choosing
from certify.engine.problem import Problem, realise
from refimpl.arithmetic import Vector
from refimpl.driver import Method, Record, State
from refimpl.parts.operators import Operator


class CallRecord(NamedTuple):
    x: Vector
    x_next: Vector


@dataclass
class Call(Method):
    """An operator's call, as a step."""

    operator: Operator

    def step(self, k: int, x: Vector) -> CallRecord:
        return CallRecord(x, self.operator(x))


def method_of(problem: Problem) -> Any:
    """In the arithmetic in scope."""
    return problem.started()[0] if problem.algorithm else Call(realise(problem.recipe))


def take_step(method: Any, k: int, state: State, unmoved: bool = False) -> Record:
    begin_step()
    # Row 0 is the program's own x₀, as is a row that has not moved. Its rounding is no cut.
    return (method.started_at(*state) if unmoved or k == 0 else method).step(k, *state)


class Stepper:
    """A problem's step, in the filter and in one rigorous arithmetic."""

    filtered: Any  # the method on FLINT's exact data, which the batched arithmetic runs
    start: State

    def __init__(self, problem: Problem, arithmetic: Rigorous | None = None) -> None:
        self.problem, self.base, self.arithmetic = problem, Flint(), arithmetic or Flint()
        with self.base:
            self.filtered, self.start = (
                problem.started() if problem.algorithm else (method_of(problem), ())
            )

    @cached_property
    def rigorous(self) -> Any:
        with self.arithmetic:
            return method_of(self.problem)

    @cached_property
    def choosing(self) -> Stepper | None:
        """The same with its subgradients left open, if it takes any that may be at a kink."""
        if (problem := choosing(self.problem)) is None:
            return None
        stepper = Stepper(problem, self.arithmetic)
        stepper.choosing = None
        return stepper


@lru_cache(maxsize=4)
def _stepper(problem: Problem, kind: type[Rigorous], bits: int) -> Stepper:
    return Stepper(problem, kind(bits))


def stepper_for(problem: Problem, arithmetic: Rigorous | None = None) -> Stepper:
    arithmetic = arithmetic or Flint()
    kind: Any = type(arithmetic)
    return _stepper(problem, kind, arithmetic.bits)
