"""States as reports write them: by their entries' names, and a number as a number."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

from certify.arithmetic.printing import Real, brief, read_real, vector_text
from refimpl.arithmetic import Vector
from refimpl.driver import Method

TINY = Fraction(1, 10**20)


def state_text(
    method: Method | type[Method],
    state: Iterable[Vector],
    write: Callable[[Vector], list[Any]] = vector_text,
    names: Iterable[str] = (),
) -> dict[str, Any]:
    """{"x": ["1/2", "0"], "t": "3"} for a vector x and a number t.

    A solution has `names` of its own.
    """
    written = zip(names or method.state, map(write, state), strict=True)
    return {name: values[0] if name in method.numbers else values for name, values in written}


def as_vectors(state: Mapping[str, Any], numbers: Iterable[str]) -> dict[str, list[Any]]:
    """A written state with each number in a list of its own.

    Only the names tell an enclosure [low, high] of a number from a vector of two entries.
    """
    return {name: [value] if name in numbers else value for name, value in state.items()}


def _brief(real: Real) -> str:
    low, high = read_real(real)
    return "≈ 0" if low < high and -TINY < low <= 0 <= high < TINY else brief(real)


def point_text(state: Mapping[str, Any], numbers: Iterable[str] = (), shown: int = 6) -> str:
    """A written state in a few characters: "x = (1/2, 0), t = 3"."""

    def short(values: list[Any]) -> str:
        return f"({', '.join([*map(_brief, values[:shown]), *['...'] * (len(values) > shown)])})"

    return ", ".join(
        f"{name} = {brief(value) if name in numbers else short(value)}"
        for name, value in state.items()
    )
