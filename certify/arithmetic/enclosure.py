"""A scalar known to lie in an interval, whose comparisons answer only when they are certain."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from refimpl.errors import LimitError, StepError, Undecided

Result = TypeVar("Result")
Chooser = Callable[[], bool]
_chooser: ContextVar[Chooser | None] = ContextVar("chooser", default=None)
_is_free: ContextVar[bool] = ContextVar("free choices", default=False)
MAX_BRANCHES = 64


def unsure() -> bool:
    """The answer to a comparison that the numbers cannot decide."""
    chooser = _chooser.get()
    if chooser is None:
        raise Undecided("a comparison is too close to call")
    return chooser()


def either() -> bool:
    """For a choice that is right both ways. It is False, except in `every_result`."""
    return _is_free.get() and unsure()


@contextmanager
def choosing(chooser: Chooser | None) -> Iterator[None]:
    """Let `chooser` answer undecided comparisons. With None they raise Undecided."""
    token = _chooser.set(chooser)
    try:
        yield
    finally:
        _chooser.reset(token)


def every_branch(run: Callable[[], Result]) -> list[Result]:
    """Run once for each way of answering the undecided comparisons. One result is the true one."""
    results: list[Result] = []
    pending: list[list[bool]] = [[]]
    while pending:
        if len(results) + len(pending) > MAX_BRANCHES:
            raise Undecided("too many comparisons are too close to call")
        script, taken = pending.pop(), list[bool]()

        def choose(script: list[bool] = script, taken: list[bool] = taken) -> bool:
            if len(taken) >= len(script):
                if len(taken) >= MAX_BRANCHES:
                    raise Undecided("too many comparisons are too close to call")
                pending.append([*taken, True])
            taken.append(len(taken) < len(script) and script[len(taken)])
            return taken[-1]

        try:
            with choosing(choose):
                results.append(run())
        except (StepError, ZeroDivisionError) as error:
            if not taken or isinstance(error, LimitError):
                raise
            raise Undecided(f"on one side of a close comparison, {error}") from None
    return results


def every_result(run: Callable[[], Result]) -> list[Result]:
    """`every_branch`, and also each way of making a free choice, as among a prox's minimisers."""
    token = _is_free.set(True)
    try:
        return every_branch(run)
    finally:
        _is_free.reset(token)


class Enclosure:
    """A subclass gives `signs` and the operations."""

    __slots__ = ()
    __array_ufunc__: Any = None
    __hash__ = None  # type: ignore[assignment]

    def signs(self) -> tuple[int, int]:
        raise NotImplementedError

    def __sub__(self, other: Any) -> Any:
        raise NotImplementedError

    def _compare(self, other: Any, accepted: tuple[int, ...]) -> bool:
        difference = self.__sub__(other)
        if difference is NotImplemented:
            return NotImplemented
        low, high = difference.signs()
        answers = {sign in accepted for sign in range(low, high + 1)}
        return answers.pop() if len(answers) == 1 else unsure()

    def __lt__(self, other: Any) -> bool:
        return self._compare(other, (-1,))

    def __le__(self, other: Any) -> bool:
        return self._compare(other, (-1, 0))

    def __gt__(self, other: Any) -> bool:
        return self._compare(other, (1,))

    def __ge__(self, other: Any) -> bool:
        return self._compare(other, (0, 1))

    def __eq__(self, other: object) -> bool:
        return self._compare(other, (0,))

    def __bool__(self) -> bool:
        return self._compare(0, (-1, 1))
