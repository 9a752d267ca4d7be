"""A possible cause of a failure: the problem that a faulty program would in fact be solving."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from certify.engine.problem import Problem, Recipe
from certify.errors import BadInput

# A mutated step may fail in any way: it may add a number to a vector, or read a point too early.
FAILURES = (
    ArithmeticError,
    ValueError,
    TypeError,
    LookupError,
    NameError,
    AttributeError,
    BadInput,
)
Cause = dict[str, Any]  # with an `id`, a `text`, and perhaps the fitted `values`


@dataclass(frozen=True)
class Suspect:
    """`problem` and `text` take one Fraction for each of the `unknowns`, which are to be fitted.

    Each unknown comes with the value that it has in the right method.
    """

    id: str
    text: Callable[..., str]
    problem: Callable[..., Problem]
    unknowns: Mapping[str, float] = field(default_factory=dict)
    aside: bool = False  # worth telling even if an earlier cause comes to the same thing


def fixed(id: str, text: str, problem: Callable[[], Problem], aside: bool = False) -> Suspect:
    """A suspect with nothing to fit."""
    return Suspect(id, lambda: text, problem, aside=aside)


def with_arguments(problem: Problem, owner: Recipe, **arguments: Any) -> Problem:
    return with_part(problem, owner, Recipe(owner.build, {**owner.arguments, **arguments}))


def with_part(problem: Problem, old: Recipe, new: Recipe) -> Problem:
    """The recipes that do not hold `old` stay the same objects, so they need not be built again."""

    def changed(item: Any) -> Any:
        if item is old:
            return new
        if isinstance(item, Recipe):
            arguments = {key: changed(value) for key, value in item.arguments.items()}
            same = all(arguments[key] is value for key, value in item.arguments.items())
            return item if same else Recipe(item.build, arguments)
        if is_list_of_parts(item):
            members = list(map(changed, item))
            return item if members == item else members
        return item

    return replace(problem, recipe=changed(problem.recipe))


def is_list_of_parts(item: Any) -> bool:
    return isinstance(item, list) and bool(item) and isinstance(item[0], Recipe)


def number_text(value: Fraction) -> str:
    """As a person would type it: 0.02, but 1/7."""
    decimal = repr(float(value)).removesuffix(".0")
    is_short = Fraction(decimal) == value and len(decimal) <= 12
    return decimal if is_short or value.denominator > 10**6 else str(value)


def multiplied(factor: Fraction, may_be_mean: bool = False) -> str:
    """The end of a sentence such as "The gradient is doubled"."""
    if factor in (2, Fraction(1, 2)):
        return f"{'doubled' if factor == 2 else 'halved'} (a factor of {factor})"
    if factor.numerator == 1 and factor.denominator <= 10**7:
        n = factor.denominator
        return f"averaged, not summed: it is divided by {n}" if may_be_mean else f"divided by {n}"
    return f"multiplied by {number_text(factor)}"
