"""Turn a fixture file and your function into one pytest test for each case.

from certify.testing import fixture_tests

test_step = fixture_tests("cq.json", lambda x: my_step(x))
"""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from fractions import Fraction
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from certify.errors import BadInput

__all__ = ["Case", "fixture_tests", "read_cases"]

POINT_AGREEMENT = 1e-9  # relative. Points only say where a failure begins, and never cause one
_SHOWN = 8
Source = Any  # a path, a fixture document, or what `certify.fixtures` returns


@dataclass(frozen=True)
class Case:
    """One case of a fixture file. `entries` is its table, and `problem` its group's."""

    id: str
    group: str
    problem: dict[str, Any] = field(repr=False)
    entries: dict[str, Any] = field(repr=False)
    meanings: Mapping[str, str] = field(repr=False)

    def check(self, function: Callable[..., Any], *, rtol: float = 0.0) -> None:
        """Call the function on the case, with `rtol` as in `fixture_tests`.

        Raises AssertionError if the result is wrong, or if the function changed an argument.
        """
        __tracebackhide__ = True
        _require_tolerance(rtol)
        for dtype in (float, int) if self._suits_integers() else (float,):
            if fault := self._fault(function, dtype, rtol):
                raise AssertionError(fault)

    def _suits_integers(self) -> bool:
        small = all(np.abs(v).max() < 2**20 for v in self.entries["input"].values())
        return small and "integer" in self.entries["flags"] and "error" not in self.entries

    def _fault(self, function: Callable[..., Any], dtype: type, rtol: float) -> str | None:
        state: dict[str, Any] = {
            name: np.array(v, dtype=dtype)[()] for name, v in self.entries["input"].items()
        }
        call = self._bound(function, state)
        try:
            result = call()
        except Exception as error:
            # An integer array may be refused; only a wrong answer to it is a fault.
            if "error" in self.entries or (
                dtype is int and isinstance(error, TypeError | ValueError)
            ):
                return None
            error.add_note(self._message("the function raised an exception", []))
            raise
        found, points = _named(result, list(state))
        if "error" in self.entries:
            if result is None or not all(np.isfinite(v).all() for v in found.values()):
                return None
            return self._message(f"expected an exception, since {self.entries['error']}", [])
        allowed = [self.entries["nearest"], *self.entries.get("nearest_alternatives", ())]
        due = min(allowed, key=lambda other: _worst(found, other).size)
        size = max(np.abs(v).max() for v in (*due.values(), *self.entries["input"].values()))
        tolerance = max(self.entries["tolerance"], rtol * size)
        if _worst(found, due).size <= tolerance:
            return self._overwritten(state)
        lines = [f"{'found ' + name:<10} {_shown(v)}" for name, v in found.items()]
        lines += [f"{'due ' + name:<10} {_shown(v)}" for name, v in due.items()]
        if dtype is int:
            lines.append("The input was an integer array.")
        if len(allowed) > 1:
            lines.append(f"A tie allows {len(allowed)} results; the closest is shown.")
        return self._message(self._headline(found, due, tolerance), lines + self._points(points))

    def _overwritten(self, state: dict[str, Any]) -> str | None:
        for name, given in self.entries["input"].items():
            if not np.array_equal(state[name], given):
                advice = (
                    f"Its result is right. If it is meant to work in place, pass it {name}.copy()."
                )
                lines = [f"{'left ' + name:<10} {_shown(state[name])}", advice]
                return self._message(f"the function overwrote its argument {name}", lines)
        return None

    def _bound(self, function: Callable[..., Any], state: dict[str, Any]) -> Callable[[], Any]:
        """The state goes to the parameters x and y, or else to the first ones."""
        offered = {"k": self.entries["k"], "problem": self.problem, "case": self, **state}
        try:
            names = list(inspect.signature(function).parameters)
        except ValueError:  # a built-in function
            names = []
        if "x0" in names and "start" in self.problem:
            from certify.formats.problems import load
            from refimpl.arithmetic import FLOAT64

            offered["x0"] = FLOAT64.vector(load(self.problem).start[0])
        named = {name: offered[name] for name in names if name in offered}
        unnamed = [v for name, v in state.items() if name not in names]
        free = [name for name in names if name not in offered]
        if names[: len(unnamed)] == free[: len(unnamed)] and len(unnamed) == len(state):
            return lambda: function(*unnamed, **named)
        if not named.keys() - state.keys():
            return lambda: function(*state.values())
        return lambda: function(**named, **dict(zip(free, unnamed, strict=False)))

    def _headline(self, found: dict[str, np.ndarray], due: dict[str, Any], tolerance: float) -> str:
        error, name, i = _worst(found, due)
        if i is None:
            size = found[name].size if name in found else 0
            return f"the result's {name} has {size} entries, not {np.size(due[name])}"
        return f"{name}[{i}] is off by {error:.3g}; the tolerance is {tolerance:.2g}"

    def _points(self, found: Mapping[str, Any]) -> list[str]:
        due = {name: _doubles(value) for name, value in self.entries.get("points", {}).items()}
        for name in (name for name in due if found.get(name) is not None):
            own = np.asarray(found[name], dtype=float).ravel()
            allowed = self.entries["tolerance"] + POINT_AGREEMENT * max(map(abs, due[name]))
            if _worst({name: own}, {name: due[name]}).size > allowed:
                return [f"The first wrong point is {name}: {_shown(own)}, not {_shown(due[name])}."]
        return [f"{'point ' + name:<10} {_shown(v)}" for name, v in due.items()]

    def _message(self, headline: str, lines: list[str]) -> str:
        given = [f"{'input ' + name:<10} {_shown(v)}" for name, v in self.entries["input"].items()]
        flags = [f"[{flag}] {self.meanings.get(flag, '')}" for flag in self.entries["flags"]]
        step = f", k = {self.entries['k']}" * ("start" in self.problem)
        return "\n  ".join([f"{self.id}{step}: {headline}", *given, *lines, *flags])


def _named(result: Any, state: list[str]) -> tuple[dict[str, np.ndarray], Mapping[str, Any]]:
    """The next state, and the intermediate points, from an array, a pair, a dict or a record."""
    named = result._asdict() if hasattr(result, "_asdict") else result
    named = vars(named) if hasattr(named, "x_next") else named
    if isinstance(named, Mapping):
        values = [named.get(f"{name}_next", named.get(name)) for name in state]
    else:
        named, values = {}, [result] if len(state) == 1 or result is None else list(result)
    pairs = zip(state, values, strict=False)
    return {name: np.asarray(v, dtype=float).ravel() for name, v in pairs if v is not None}, named


class _Error(NamedTuple):
    size: float
    name: str  # of the vector
    entry: int | None  # None if the vector has the wrong length


def _worst(found: Mapping[str, Any], due: Mapping[str, Any]) -> _Error:
    errors = []
    for name, values in due.items():
        if name not in found or len(found[name]) != np.size(values):
            return _Error(math.inf, name, None)
        gaps = np.nan_to_num(np.abs(found[name] - values), nan=math.inf, posinf=math.inf)
        errors.append(_Error(float(gaps.max()), name, int(gaps.argmax())))
    return max(errors)


def _doubles(reals: Any) -> list[float]:
    return [float(Fraction(a if isinstance(a, str) else a[0])) for a in reals]


def _shown(values: Any) -> str:
    values = np.ravel(values)
    first = [repr(float(a)) for a in values[:_SHOWN]] + ["..."] * (len(values) > _SHOWN)
    return f"[{', '.join(first)}]"


def _require_tolerance(rtol: Any) -> None:
    if isinstance(rtol, bool) or not isinstance(rtol, Real) or not 0 <= float(rtol) < 1:
        raise BadInput("rtol must be a number from 0 to below 1, such as 1e-6")


def read_cases(source: Source, group: str = "*") -> list[Case]:
    """The cases of the groups with this id, which may have wildcards, or of this algorithm."""
    document = source.to_json() if hasattr(source, "to_json") else source
    if not isinstance(document, Mapping):
        from certify.commands.fixtures.storage import read

        document = read(source)[0]
    groups = [(str(g.get("id", i)), g) for i, g in enumerate(document["groups"], start=1)]
    cases = [
        Case(case["id"], name, g["problem"], {"k": 0, "flags": [], **case}, document["flags"])
        for name, g in groups
        if fnmatchcase(name, group) or g["problem"].get("algorithm") == group
        for case in g["cases"]
    ]
    if not cases:
        raise BadInput(f"no case is in group {group!r}; there are: {', '.join(dict(groups))}")
    return cases


def fixture_tests(
    source: Source, function: Callable[..., Any], group: str = "*", *, rtol: float = 0.0
) -> Any:
    """A pytest test, run once for each case. Give it a name that begins with `test_`.

    The function gets the entries of the state, as float64 arrays. It also gets `k`, `x0`,
    `problem` and `case`, if it has parameters of those names. A relative path is looked for
    beside the calling file first. A case fails if the function changes an array that it is given.

    `rtol` is for code that solves iteratively. It widens each case's tolerance to `rtol` times
    the largest entry of its input and its result.
    """
    import pytest

    _require_tolerance(rtol)
    if isinstance(source, str | PathLike):
        caller = inspect.stack(0)[1].filename
        beside = Path(caller).parent / source
        source = beside if beside.exists() else source

    @pytest.mark.parametrize("case", read_cases(source, group), ids=lambda case: case.id)
    def test(case: Case) -> None:
        __tracebackhide__ = True
        case.check(function, rtol=rtol)

    return test
