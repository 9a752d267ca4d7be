"""Factor a fixed matrix once: remember what was built for the last few step sizes."""

from collections.abc import Callable
from typing import Any, TypeVar

from refimpl.arithmetic import Scalar, surely_zero

Built = TypeVar("Built")
KEPT = 6


def remembered(owner: object, name: str, step: Scalar, build: Callable[[], Built]) -> Built:
    if getattr(step, "varies", False):  # it stands for many step sizes at once
        return build()
    recent: list[tuple[Scalar, Any]] = vars(owner).setdefault(f"_recent_{name}", [])
    for earlier, built in recent:
        if earlier is step or (type(earlier) is type(step) and surely_zero(earlier - step)):
            return built
    recent.insert(0, (step, build()))
    del recent[KEPT:]
    return recent[0][1]
