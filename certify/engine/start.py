"""What can be said of a run before it is under way: its start, and its first subproblem."""

from contextlib import suppress
from typing import Any

from certify.arithmetic.radicals import Radicals
from certify.engine.context import Setting
from certify.engine.verdict import UNDECIDED, Verdict, by_signs
from refimpl.arithmetic import Scalar, sq, surely_positive
from refimpl.errors import STEP_FAILURES


def start_at_home(setting: Setting) -> dict[str, Verdict]:
    """For each part of the state that must lie in a set: whether the start does."""
    verdicts = _membership(setting)
    if UNDECIDED in verdicts.values():
        with suppress(*STEP_FAILURES):
            return _membership(Setting(setting.problem, Radicals()))
        return _membership(setting.finer.finer)
    return verdicts


def _membership(setting: Setting) -> dict[str, Verdict]:
    with setting.arithmetic as arithmetic:
        return {
            name: by_signs(">=", *arithmetic.signs(-setting.homes[name].violation(v)))
            for name, v in zip(setting.m.state, setting.start, strict=True)
            if name in setting.homes
        }


def has_another_first_step(setting: Setting) -> bool:
    """Whether Newton's method, started far away, proves a second solution of step 0's equation."""
    shift, searched = 0, False

    class Restarting(type(setting.arithmetic)):  # type: ignore[misc]
        def solve_system(self, system: Any, q: list[Scalar], start: list[Scalar]) -> list[Scalar]:
            nonlocal searched
            if not system.is_linear and not any(system.signed):
                searched, start = True, [a + shift * (1 + abs(self.settle(a))) for a in start]
            return super().solve_system(system, q, start)

    method, results = setting.m, []
    with Restarting(setting.arithmetic.bits):
        for shift in (0, 8, -8):  # noqa: B007
            with suppress(*STEP_FAILURES):
                results.append(method.next_state(method.step(0, *setting.start)))
            if not searched:
                break
        pairs = (pair for other in results[1:] for pair in zip(results[0], other, strict=True))
        return any(surely_positive(sq(a - b)) for a, b in pairs)
