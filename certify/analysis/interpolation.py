"""When finitely many points and values extend to an operator or a function of a class.

They do if every pair meets the class's two-point inequality, provided that the class has an
interpolation theorem: Minty's or Kirszbraun and Valentine's for operators, and that of Taylor,
Hendrickx and Glineur for functions. Monotone and Lipschitz together have none (Ryu, Taylor,
Bergeling and Giselsson, "Operator splitting performance estimation").
"""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations, permutations
from typing import Any

from certify.analysis.properties import PROPERTIES
from certify.engine.claim import Missing, Relation
from certify.engine.report import listed
from refimpl.arithmetic import Scalar, number, sq, surely_zero

_IMPLIED = {
    "strongly-monotone": {"monotone"},
    "cocoercive": {"monotone"},
    "firmly-nonexpansive": {"monotone", "nonexpansive", "cutter"},
}


def has_interpolation(kind: str, assumed: Collection[str]) -> bool:
    if kind != "operator":
        return kind not in ("bifunction", "map")
    essential = set(assumed).difference(*(_IMPLIED.get(id, ()) for id in assumed))
    return len(essential) <= 1 and essential <= PROPERTIES.keys()


def interpolation_relations(
    name: str, part: Any, kind: str, constants: Mapping[str, Scalar | None], L: Any = None
) -> Iterator[Relation]:
    """For a `samples` part with these assumptions: the inequalities that make it extend."""
    if not has_interpolation(kind, constants):
        raise Missing(
            f"{name} is given by samples, and no interpolation theorem extends them to an operator "
            f"that is {listed(constants)}; give {name} by a formula"
        )
    graph = list(enumerate(zip(part.points, part.values, strict=True)))
    yield Relation(f"{name} has {len(graph)} samples", number(len(graph)), number(0), ">")
    if constants.keys() >= {"smooth", "strongly-convex"}:
        text = f"the constant of smoothness of {name} is at least its modulus"
        yield Relation(text, constants["smooth"], constants["strongly-convex"])
    if kind == "function":
        for (i, (a, u)), (j, (b, v)) in permutations(graph, 2):
            gap = part.levels[i] - part.levels[j] - v @ (a - b)
            for left, right in _of_function(gap, a - b, u - v, constants):
                text = f"the interpolation inequality of {name}, from sample {j + 1} to {i + 1}"
                yield Relation(text, left, right, points=(a, b))
        return
    for id, constant in constants.items():
        inequality = PROPERTIES[id]
        for (i, (a, u)), (j, (b, v)) in (permutations if inequality.quasi else combinations)(
            graph, 2
        ):
            if not inequality.quasi or surely_zero(sq(b - v)):
                text = f"{inequality.worded(name)}, at the samples {i + 1} and {j + 1}"
                yield Relation(text, *inequality.at(a - b, u - v, constant, L), points=(a, b))


def _of_function(
    gap: Scalar, d: Any, e: Any, constants: Mapping[str, Scalar | None]
) -> Iterator[tuple[Scalar, Scalar]]:
    """A smooth function that need not be convex has the modulus -L."""
    L = constants.get("smooth")
    is_convex = constants.keys() & {"convex", "strongly-convex"}
    if not is_convex and L is None:
        return
    mu = constants.get("strongly-convex", number(0) if is_convex else -L)  # type: ignore[operator]
    yield gap, mu * sq(d) / 2
    if L is not None:
        yield (L - mu) * (gap - mu * sq(d) / 2), sq(e - mu * d) / 2
