"""Mistakes that implementations make, each as a wrong variant of the method that can be run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from certify.commands.audit.diagnose.wrong_steps import MISTAKES, k_plus, overriding
from certify.engine.problem import InK, Problem, Recipe, recipes, rewritten
from certify.formats.problems import parameter_fields
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector
from refimpl.driver import Record


class Variant(NamedTuple):
    id: str
    cause: str  # what the wrong code does
    problem: Problem


def variants(problem: Problem) -> list[Variant]:
    """The wrong versions of a problem's method. On some data one may equal the right method.

    >>> import certify
    >>> [variant.id for variant in variants(certify.load("saddle"))][:2]
    ['r-for-r-minus-e', 'dual-sign']
    """
    if problem.algorithm is None:
        return []
    found = [
        Variant(mistake.id, mistake.cause, replace(problem, recipe=recipe))
        for mistake in MISTAKES
        if (recipe := mistake.planted(problem.recipe))
    ]
    return [*found, *wrong_parts(problem), *_shifted_schedules(problem)]


# Wrong parts and schedules, which any method may have.

_WRONG_PARTS: tuple[tuple[str, str, type, Callable[[list[Recipe]], dict[str, Any]]], ...] = (
    (
        "sum-for-mean",
        "The operators are added up: a sum in place of their mean.",
        parts.Mean,
        lambda operators: {"weights": [1] * len(operators)},
    ),
    (
        "reversed-string",
        "A composition is reversed: its last operator is applied first.",
        parts.Composition,
        lambda operators: {"operators": operators[::-1]},
    ),
)


def wrong_parts(problem: Problem) -> Iterator[Variant]:
    """These serve an operator file too."""
    for id, cause, build, arguments in _WRONG_PARTS:

        def change(recipe: Recipe, build: type = build, arguments: Any = arguments) -> Any:
            return arguments(recipe.arguments["operators"]) if recipe.build is build else {}

        if any(recipe.build is build for recipe in recipes(problem.recipe)):
            yield Variant(id, cause, replace(problem, recipe=rewritten(problem.recipe, change)))


@dataclass(frozen=True)
class _Shifted(InK):
    shift: int

    def __call__(self, k: int) -> Scalar:
        return super().__call__(k + self.shift)


def _shifted_schedules(problem: Problem) -> Iterator[Variant]:
    build, arguments = problem.recipe.build, problem.recipe.arguments
    fields = parameter_fields(problem.require_algorithm())
    varying = {key: f.name for key, f in fields.items() if isinstance(arguments.get(f.name), InK)}
    groups = [[key] for key in varying] + [list(varying)] * (len(varying) > 1)
    for shift in (1, -1):
        for keys in groups:
            shifted = {
                varying[key]: _Shifted(arguments[varying[key]].formula, shift) for key in keys
            }
            cause = (
                f"The schedule of {' and '.join(keys)} is off by one: "
                f"step k takes the value for {k_plus(shift)}."
            )
            recipe = Recipe(build, {**arguments, **shifted})
            yield Variant("schedule-off-by-one", cause, replace(problem, recipe=recipe))
    if varying and {"control", "order"} & set(fields):
        cause = "Steps count from 1, so that the control and the schedule are both off by one."
        recipe = Recipe(overriding(build, "step", _counted_from_one), arguments)
        yield Variant("schedule-off-by-one", cause, replace(problem, recipe=recipe))


def _counted_from_one(m: Any, right: Any, k: int, *state: Vector) -> Record:
    return right(k + 1, *state)
