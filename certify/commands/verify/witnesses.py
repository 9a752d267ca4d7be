"""Check a stored counterexample to a property of pairs at its own points.

A search in floats may end at other points on another machine, so a witness need not recur.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from itertools import product
from typing import Any, NamedTuple

from certify.analysis.properties import PROPERTIES, Property
from certify.arithmetic.plain import Plain
from certify.commands.verify.saved import ends_of
from certify.engine.problem import Problem, realise
from certify.engine.verdict import REFUTED, by_signs
from refimpl.arithmetic import (
    Scalar,
    Vector,
    current,
    entries,
    number,
    sq,
    surely_positive,
    surely_zero,
    vector,
)
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator
from refimpl.parts.sets import Box, Set

Claim = dict[str, Any]


class _Reading(NamedTuple):
    """What a witness's statement may be about."""

    property: Property
    operator: Operator
    constant: Scalar


def is_valid_witness(
    problem: Problem, stored: Claim, fresh: Claim, constants: dict[str, Any]
) -> bool:
    """Whether the stored witness breaks the inequality that the recomputed one breaks.

    That inequality is known by its giving the recomputed witness's two sides.
    """
    old, new = stored.get("witness") or {}, fresh.get("witness") or {}
    if "points" not in new or "step" in new or old.keys() != new.keys():
        return False
    pairs = (_lengths(witness["points"]) for witness in (old, new))
    if (
        any(sizes != [problem.sizes[0]] * 2 for sizes in pairs)
        or old["relation"] != new["relation"]
    ):
        return False
    with Plain(), suppress(*STEP_FAILURES):
        owner: Any = problem.started()[0] if problem.algorithm else None
        kinds = problem.algorithm.parts if problem.algorithm else {}
        subspaces = [getattr(owner, key) for key, kind in kinds.items() if kind == "subspace"]
        L = subspaces[0] if subspaces else realise(problem.subspace)
        homes: list[Set] = [Box(*problem.region)] if problem.region else []
        if problem.algorithm and problem.algorithm.feasible_set:
            homes.append(getattr(owner, problem.algorithm.feasible_set))
        meant = [r for r in _readings(problem, owner, L, constants) if _gives(r, fresh, L, homes)]
        return bool(meant) and all(_gives(reading, stored, L, homes) for reading in meant)
    return False


def _readings(
    problem: Problem, owner: Any, L: Any, constants: dict[str, Any]
) -> Iterator[_Reading]:
    parts = vars(owner).values() if owner else [realise(problem.recipe)]
    flat = [a for part in parts for a in (part if isinstance(part, tuple) else [part])]
    operators = [a for a in flat if isinstance(a, Operator) and a.single_valued]
    declared = [*problem.properties.values(), *problem.constants.values(), 0, 1]
    values = [number(value) for value in declared if not isinstance(value, dict | None)]
    values += [ends[0] for ends in map(ends_of, constants.values()) if ends]
    fixed = (own for own in fields(owner) if own.type == "Parameter") if owner else ()
    values += [value for own in fixed if not callable(value := getattr(owner, own.name))]
    for property, operator in product(PROPERTIES.values(), operators):
        if L or not property.id.startswith("elicited"):
            for value in values if property.symbol else [None]:
                yield _Reading(property, operator, value)


def _gives(reading: _Reading, claim: Claim, L: Any, homes: list[Set]) -> bool:
    witness, (property, operator, constant) = claim["witness"], reading
    if (pair := _exact_pair(witness["points"])) is None:
        return False
    (a, b), (Ua, Ub) = pair, map(operator, pair)
    if property.quasi and not surely_zero(sq(Ub - b)):
        return False
    left, right = property.at(a - b, Ua - Ub, constant, L)
    claimed = [
        (witness["left"], left),
        (witness["right"], right),
        (claim.get("slack"), left - right),
    ]
    if "values" in witness:
        if _lengths(witness["values"]) != [len(a)] * 2:
            return False
        reals = [real for v in witness["values"] for real in v]
        claimed += zip(reals, [*entries(Ua), *entries(Ub)], strict=True)
    # A strict inequality is claimed only where the constant's own term is not 0.
    kind = witness["relation"]
    weighed = {"β": Ua - Ub, "ξ": a - b - Ua + Ub}.get(property.symbol, a - b)
    return (
        by_signs(kind, *current().signs(left - right)) == REFUTED
        and (kind != ">" or surely_positive(sq(weighed)))
        and all(_holds(real, value) for real, value in claimed)
        and all(home.surely_contains(point) for home in homes for point in pair)
    )


def _lengths(vectors: Any) -> list[int] | None:
    is_nested = isinstance(vectors, list) and all(isinstance(v, list) for v in vectors)
    return list(map(len, vectors)) if is_nested else None


def _exact_pair(points: list[list[Any]]) -> list[Vector] | None:
    ends = [[ends_of(real) if isinstance(real, str) else None for real in v] for v in points]
    if any(None in v for v in ends):
        return None
    return [vector(end[0] for end in v if end) for v in ends]


def _holds(real: Any, value: Scalar) -> bool:
    ends, (least, most) = ends_of(real), Plain().bounds(value)
    return ends is not None and ends[0] <= least and most <= ends[1]
