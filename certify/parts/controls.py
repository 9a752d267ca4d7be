"""Controls. For a control, n is the number of operators."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from certify.parts import keys
from certify.parts.description import Description, description_of
from certify.parts.keys import Arguments, Key, Members, Value, optional
from certify.parts.sampling import Sampler
from refimpl import parts
from refimpl.parts.controls import Control

MAX_PERIOD = 100_000


class ControlDescription(Description):
    kind = "control"
    describes: ClassVar[type] = Control

    @classmethod
    def period(cls, n: int, arguments: Mapping[str, Any]) -> int:
        return 1


class Cyclic(ControlDescription):
    name = "cyclic"
    describes = parts.Cyclic
    keys = {"order": optional(keys.ORDER)}

    @classmethod
    def period(cls, n: int, arguments: Mapping[str, Any]) -> int:
        return len(arguments.get("order", range(n)))


class MaxDisplacement(ControlDescription):
    name = "max-displacement"
    describes = parts.MaxDisplacement


class Simultaneous(ControlDescription):
    name = "simultaneous"
    describes = parts.Simultaneous
    keys = {"weights": keys.convex_weights()}


class Sequential(ControlDescription):
    name = "sequential"
    describes = parts.Sequential
    keys = {"order": optional(keys.ORDER)}


STRINGS = Key(
    lambda value, n, _: [keys.read_order(item, n) for item in value.items()],
    keys.list_of(keys.INDICES),
    lambda random, n, table: [keys.ORDER.sample(random, n, table) for _ in range(2)],
)


class Strings(ControlDescription):
    name = "strings"
    describes = parts.Strings
    keys = {"strings": STRINGS, "weights": keys.convex_weights("strings")}


class Random(ControlDescription):
    name = "random"
    describes = parts.Random
    keys = {"seed": optional(keys.COUNT._replace(read=lambda value, *_: value.whole(0, 2**64 - 1)))}


class Schedule(ControlDescription):
    name = "schedule"
    describes = parts.Schedule
    keys = {"controls": Members("control", "list")}

    @classmethod
    def period(cls, n: int, arguments: Mapping[str, Any]) -> int:
        periods = [description_of(c.build).period(n, c.arguments) for c in arguments["controls"]]
        return len(periods) * math.lcm(*periods)

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any]:
        names = ["cyclic", "max-displacement", "simultaneous", "sequential", "strings"]
        return {"controls": [random.part("control", n, name) for name in random.sample(names, 2)]}

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        if any(member.build.is_free for member in arguments["controls"]):
            table.fail("`controls` cannot hold the control random; use it by itself")
        if cls.period(n, arguments) > MAX_PERIOD:
            table.fail(f"the schedule takes more than the limit of {MAX_PERIOD:,} steps to repeat")
