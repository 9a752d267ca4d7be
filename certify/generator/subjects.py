"""What a case exercises: an algorithm's step, or an operator's call seen as a step."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from certify.engine.problem import Problem, realise
from refimpl.arithmetic import Vector
from refimpl.driver import Method
from refimpl.parts.operators import Operator

Input = tuple[tuple[float, ...], ...]  # (x,) or (x, y)


class Candidate(NamedTuple):
    k: int
    state: Input
    flag: str
    fails_in_floats: bool


class Call(NamedTuple):
    x_next: Vector


@dataclass
class Calling(Method):
    operator: Operator

    def step(self, k: int, x: Vector) -> Call:
        return Call(self.operator(x))


def method_of(problem: Problem) -> Any:
    """The method, in the arithmetic in scope."""
    return problem.started()[0] if problem.algorithm else Calling(realise(problem.recipe))


def state_names(problem: Problem) -> tuple[str, ...]:
    return problem.algorithm.method.state if problem.algorithm else Calling.state


def column_names(problem: Problem) -> list[str]:
    """The header of a trace, or of an operator's table."""
    names = state_names(problem) if problem.algorithm else ("in", "out")
    sizes = problem.sizes if problem.algorithm else problem.sizes * 2
    return [f"{name}{i + 1}" for name, n in zip(names, sizes, strict=True) for i in range(n)]
