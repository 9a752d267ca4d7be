"""What all methods share: their parameters, their state, and the one loop that runs them."""

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field, fields
from itertools import count
from math import isfinite
from typing import Any, ClassVar, Literal, Self, TypeAlias

from refimpl.arithmetic import Scalar, Vector, current, entries, norm, number, vector, zeros
from refimpl.errors import ParameterError, StepError
from refimpl.parts.operators import Operator, as_operator

Parameter: TypeAlias = Any  # a number, or a function of the step's index k
LinearMap: TypeAlias = Any  # a matrix: nested lists, a numpy array or a scipy.sparse matrix
Operators: TypeAlias = Any  # a list of operators or Python functions
State: TypeAlias = tuple[Vector, ...]  # a number is held as a vector of length 1
Record: TypeAlias = Any  # a step's named tuple, with NAME and NAME_next for the state's entries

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
    """A problem's data and parameters, with a pure `step(k, *state)`.

    Fields are converted by their annotations, so lists and Python functions are welcome.
    """

    state: ClassVar[tuple[str, ...]] = ("x",)
    # The entries of the state that are numbers. The step is given each as a vector of length 1,
    # and its record holds scalars.
    numbers: ClassVar[tuple[str, ...]] = ()
    result: ClassVar[str] = ""  # the point that answers the problem; by default the first entry
    aliases: ClassVar[tuple[str, ...]] = ()  # the record's other names for x_next
    step: ClassVar[Callable[..., Record]]

    def __post_init__(self) -> None:
        for declared in fields(self):
            if convert := _CONVERSIONS.get(str(declared.type)):
                setattr(self, declared.name, convert(getattr(self, declared.name)))

    @property
    def period(self) -> int:
        """The number of steps in which every operator has had its turn."""
        return 1

    def first_state(self, given: Mapping[str, Vector]) -> State:
        """The start, from the entries that are given. A vector that is left out is 0."""
        first = given[self.state[0]]
        return tuple(given[name] if name in given else zeros(len(first)) for name in self.state)

    def started_at(self, x0: Vector, *others: Vector) -> Self:
        """The method for a run from this state. Only an anchored method depends on it."""
        return self

    def next_state(self, record: Record) -> State:
        return tuple(self._held(name, getattr(record, f"{name}_next")) for name in self.state)

    def previous_state(self, record: Record) -> State:
        return tuple(self._held(name, getattr(record, name)) for name in self.state)

    def _held(self, name: str, value: Any) -> Vector:
        return vector([value]) if name in self.numbers else value

    def named(self, state: State) -> dict[str, Any]:
        """A state by its entries' names, with each number as a scalar."""
        pairs = zip(self.state, state, strict=True)
        return {name: entries(v)[0] if name in self.numbers else v for name, v in pairs}

    def result_of(self, record: Record) -> Vector:
        """The point that answers the problem, as it stands after this step."""
        name = self.result or self.state[0]
        return getattr(record, f"{name}_next" if name in self.state else name)

    def stops(self, record: Record) -> bool:
        """Whether the paper's own stopping rule declares the step's x a solution."""
        return False


class Anchored:
    """A method whose every step projects the start x0."""

    x0: Vector

    def started_at(self, x0: Vector, *others: Vector) -> Self:
        started = copy(self)
        started.x0 = x0
        return started


@dataclass(frozen=True)
class Result:
    """Where a run ended, and why.

    `result` is the point that answers the problem: for Douglas-Rachford, the shadow u. `state`
    has every entry of the last state, by name. `x` and `y` are its entries of those names; if it
    has no x, then `x` is `result`. `change` is the length of the last step.
    """

    x: Vector
    y: Vector | None
    steps: int
    reason: Literal["tol", "max_iter", "stopping rule", "diverged"]
    change: float
    state: dict[str, Any] = field(default_factory=dict)
    result: Vector = None


def _start(method: Method, x: Any, y: Any, by_name: dict[str, Any]) -> State:
    names = method.state
    if unknown := [name for name in by_name if name not in names]:
        raise TypeError(f"the state has no entry {unknown[0]!r}; it has {', '.join(names)}")
    first = "x" if "x" in names else names[0]
    second = "y" if "y" in names else next((name for name in names if name != first), None)
    given = {name: v for name, v in ((first, x), (second, y)) if name and v is not None}
    if twice := given.keys() & by_name.keys():
        raise TypeError(f"the start of {min(twice)} is given twice")
    if not given and not by_name:
        raise TypeError(f"the start of {first} is missing")
    return method.first_state(
        {
            name: vector([v] if name in method.numbers else v)
            for name, v in (given | by_name).items()
        }
    )


def iterate(method: Method, x: Any = None, y: Any = None, **start: Any) -> Iterator[Record]:
    """The endless sequence of a method's steps. Each record names every intermediate point.

    `x` and `y` start the entries of those names, or else the first two. Any other entry is given
    by its name, as in `t=1`. The start y defaults to 0.
    """
    return steps_from(method, _start(method, x, y, start))


def steps_from(method: Method, state: State) -> Iterator[Record]:
    method = method.started_at(*state)
    for k in count():
        try:
            record = method.step(k, *state)
        except StepError as error:
            raise type(error)(f"step {k}: {error}") from None
        yield record
        state = method.next_state(record)


def solve(
    method: Method,
    x: Any = None,
    y: Any = None,
    *,
    max_iter: int = 1000,
    tol: float = 1e-10,
    callback: Callable[[int, Record], object] | None = None,
    **start: Any,
) -> Result:
    """Run until the steps are no longer than `tol`, or for `max_iter` steps.

    The start is given as to `iterate`. A step's length counts the state's vectors, and not its
    numbers, such as FISTA's ever-growing t. Under a cyclic control the steps must be that short
    for a whole cycle, since one operator may fix a point that the next one moves.
    `callback(k, record)` sees every step.
    """
    if max_iter < 1:
        raise ValueError("max_iter must be at least 1")
    measured = [name for name in method.state if name not in method.numbers] or method.state
    cycle, quiet = method.period, 0
    reason: Any = "max_iter"
    for k, record in zip(range(max_iter), iterate(method, x, y, **start), strict=False):
        if callback:
            callback(k, record)
        state = method.next_state(record)
        moves = zip(method.state, state, method.previous_state(record), strict=True)
        length = norm(current().join(b - a for name, b, a in moves if name in measured))
        change = float(length if current().rounds else current().rational(length))
        quiet = quiet + 1 if change <= tol else 0
        if not isfinite(change) or quiet >= cycle or method.stops(record):
            by_rule = "stopping rule" if method.stops(record) else "tol"
            reason = by_rule if isfinite(change) else "diverged"
            break
    last, result = method.named(state), method.result_of(record)
    return Result(last.get("x", result), last.get("y"), k + 1, reason, change, last, result)
