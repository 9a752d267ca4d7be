"""The gradient of a function."""

from typing import Any

from certify.parts.keys import Arguments, Value
from certify.parts.operators.monotone import Subdifferential
from certify.parts.sampling import Sampler
from refimpl import parts


class Gradient(Subdifferential):
    name = "gradient"
    describes = parts.Gradient

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        if not cls.is_single_valued(arguments):
            table.fail(
                "`function` may have kinks, and then has no gradient there; use the type "
                '"subdifferential" where a set-valued operator is allowed, or "prox"'
            )

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any]:
        name = random.choice(["least-squares", "logistic", "huber", "quadratic"])
        return {"function": random.part("function", n, name)}
