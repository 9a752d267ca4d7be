"""What all methods share: their parameters, their state, and the one loop that runs them."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, fields
from itertools import count
from math import isfinite
from typing import Any, ClassVar, Literal, Self, TypeAlias

from refimpl.arithmetic import Scalar, Vector, current, norm, number, vector
from refimpl.errors import ParameterError, StepError
from refimpl.parts.operators import Operator, as_operator

Parameter: TypeAlias = Any  # a number, or a function of the step's index k
LinearMap: TypeAlias = Any  # a matrix: nested lists, a numpy array or a scipy.sparse matrix
Operators: TypeAlias = Any  # a list of operators or Python functions
State: TypeAlias = tuple[Vector, ...]  # (x,) or (x, y)
Record: TypeAlias = Any  # a step's named tuple, with x_next and perhaps y_next

_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "Parameter": lambda value: value if callable(value) else number(value),
    "LinearMap": lambda value: current().matrix(value),
    Operator.__name__: as_operator,
    "Operators": lambda values: tuple(map(as_operator, values)),
}


def at(parameter: Parameter, k: int) -> Scalar:
    """A parameter's value at step k."""
    return parameter(k) if callable(parameter) else parameter


def positive(name: str, value: Scalar) -> Scalar:
    if value <= 0:
        raise ParameterError(f"{name} must be positive, or the resolvent is not defined")
    return value


@dataclass
class Method:
    """A problem's data and parameters, with a pure `step`.

    Fields are converted by their annotations, so lists and Python functions are welcome.
    """

    state: ClassVar[tuple[str, ...]] = ("x",)
    aliases: ClassVar[tuple[str, ...]] = ()  # the record's other names for x_next

    def __post_init__(self) -> None:
        for field in fields(self):
            if convert := _CONVERSIONS.get(str(field.type)):
                setattr(self, field.name, convert(getattr(self, field.name)))

    step: ClassVar[Callable[..., Record]]  # step(k, x) or step(k, x, y)

    def started_at(self, x0: Vector) -> Self:
        """The method for a run from x0. Only an anchored method depends on it."""
        return self

    def next_state(self, record: Record) -> State:
        return (record.x_next,) if len(self.state) == 1 else (record.x_next, record.y_next)

    def stops(self, record: Record) -> bool:
        """Whether the paper's own stopping rule declares the step's x a solution."""
        return False


class Anchored:
    """A method whose every step projects the start x0."""

    x0: Vector

    def started_at(self, x0: Vector) -> Self:
        started = copy(self)
        started.x0 = x0
        return started


@dataclass(frozen=True)
class Result:
    """Where a run ended, and why."""

    x: Vector
    y: Vector | None
    steps: int
    reason: Literal["tol", "max_iter", "stopping rule", "diverged"]
    change: float  # the length of the last step


def iterate(method: Method, x: Any, y: Any = None) -> Iterator[Record]:
    """The endless sequence of a method's steps. Each record names every intermediate point.

    The start y defaults to 0.
    """
    state: State = (vector(x),)
    if len(method.state) == 2:
        size = method.B.shape[1] if hasattr(method, "B") else len(state[0])
        state += (vector([0] * size if y is None else y),)
    method = method.started_at(state[0])
    for k in count():
        try:
            record = method.step(k, *state)
        except StepError as error:
            raise type(error)(f"step {k}: {error}") from None
        yield record
        state = method.next_state(record)


def solve(
    method: Method,
    x: Any,
    y: Any = None,
    *,
    max_iter: int = 1000,
    tol: float = 1e-10,
    callback: Callable[[int, Record], object] | None = None,
) -> Result:
    """Run until the steps are no longer than `tol`, or for `max_iter` steps.

    Under a cyclic control the steps must be that short for a whole cycle, since one operator
    may fix a point that the next one moves. `callback(k, record)` sees every step.
    """
    if max_iter < 1:
        raise ValueError("max_iter must be at least 1")
    cycle, quiet = getattr(method, "period", 1), 0
    reason: Any = "max_iter"
    for k, record in zip(range(max_iter), iterate(method, x, y), strict=False):
        if callback:
            callback(k, record)
        state = method.next_state(record)
        moves = (new - getattr(record, name) for name, new in zip(method.state, state, strict=True))
        change = float(norm(current().join(moves)))
        quiet = quiet + 1 if change <= tol else 0
        if not isfinite(change) or quiet >= cycle or method.stops(record):
            by_rule = "stopping rule" if method.stops(record) else "tol"
            reason = by_rule if isfinite(change) else "diverged"
            break
    return Result(state[0], state[1] if len(state) == 2 else None, k + 1, reason, change)
