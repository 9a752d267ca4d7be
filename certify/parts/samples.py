"""Parts that are known only at a few points. Nothing is known of them at other points."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from certify.analysis.interpolation import interpolation_relations
from certify.parts import keys
from certify.parts.functions.base import FunctionDescription
from certify.parts.keys import Arguments, Key, Value
from certify.parts.operators.base import OperatorDescription
from certify.parts.sets.base import SetDescription
from refimpl.arithmetic import surely_nonnegative
from refimpl.parts import samples

MAX_SAMPLES = 300


def _rational(value: Value, numbers: Any) -> list[Fraction]:
    if not all(isinstance(a, Fraction | int) for a in numbers):
        value.fail("samples must be rational, so that a point can be recognised")
    return list(numbers)


def _read_vectors(value: Value, n: int, arguments: Arguments) -> list[Any]:
    items = value.items(len(arguments["points"])) if "points" in arguments else value.items()
    if len(items) > MAX_SAMPLES:
        value.fail(f"there are more samples than the limit of {MAX_SAMPLES}")
    return [_rational(item, item.vector(n)) for item in items]


def _read_levels(value: Value, n: int, arguments: Arguments) -> list[Fraction]:
    return _rational(value, value.vector(len(arguments["points"])))


_VECTORS = Key(_read_vectors, keys.list_of(keys.named("vector")), lambda r, n, _: [r.vector(n)])
_LEVELS = Key(_read_levels, keys.named("vector"), lambda *_: [0])


class _Sampled:
    @classmethod
    def sample(cls, random: Any, n: int) -> None:
        """A random run would leave the points at once."""

    @classmethod
    def dimension(cls, table: Any) -> int | None:
        points = table.get("points")
        return (
            len(points[0])
            if isinstance(points, list) and points and isinstance(points[0], list)
            else None
        )


class SampledOperator(_Sampled, OperatorDescription):
    name = "samples"
    describes = samples.SampledOperator
    keys = {"points": _VECTORS, "values": _VECTORS}
    is_explicit = False

    @classmethod
    def is_single_valued(cls, arguments: Mapping[str, Any]) -> bool:
        return samples.has_one_value(arguments["points"], arguments["values"])


class SampledFunction(_Sampled, FunctionDescription):
    name = "samples"
    describes = samples.SampledFunction
    keys = {"points": _VECTORS, "values": _VECTORS, "levels": _LEVELS}

    def convex(self) -> str | None:
        relations = interpolation_relations("f", self.part, self.kind, {"convex": None})
        holds = all(surely_nonnegative(relation.slack) for relation in relations)
        return "its samples extend to a convex function" if holds else None


class SampledSet(_Sampled, SetDescription):
    name = "samples"
    describes = samples.SampledSet
    keys = {"points": _VECTORS, "values": _VECTORS}

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        points = arguments["points"]
        for i, (point, normal) in enumerate(zip(points, arguments["values"], strict=True), 1):
            for j, other in enumerate(points, 1):
                if sum(c * (b - a) for c, a, b in zip(normal, point, other, strict=True)) > 0:
                    table.exclude(
                        f"no convex set has these samples: point {j} lies beyond normal {i}"
                    )
