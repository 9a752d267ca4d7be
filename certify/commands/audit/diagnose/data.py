"""The right step on the wrong data: other parameters, other numbers in a part, or another part."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np

from certify.commands.audit.diagnose.suspects import (
    Suspect,
    fixed,
    is_list_of_parts,
    multiplied,
    number_text,
    with_arguments,
    with_part,
)
from certify.engine.problem import InK, Problem, Recipe, recipes, rewritten
from certify.formats.problems import parameter_fields
from certify.parts.description import description_of
from refimpl import parts
from refimpl.arithmetic import FLOAT64, Scalar, Vector, number

MAX_PARTS = 12  # of a long list of parts, only the first are varied one by one
_MAX_ENTRIES = 40_000  # of a vector or a matrix that is varied
_MAX_SCALED_MATRIX = 400
_B = {"offset": "offset", "linear": "linear term", "rhs": "right-hand side"}  # b, as in Ax = b


class Place(NamedTuple):
    """A part, and the words for it."""

    recipe: Recipe
    label: str


def description(recipe: Recipe) -> Any:
    """None unless the recipe is that of a part."""
    try:
        return description_of(recipe.build)
    except (AttributeError, StopIteration):
        return None


def places(problem: Problem) -> list[Place]:
    """The outermost first. A part that is used twice comes once."""
    found: dict[Recipe, str] = {}

    def visit(item: Any, label: str) -> None:
        if isinstance(item, Recipe) and item not in found and description(item):
            kind = description(item).name
            found[item] = f"{label} ({kind})" if kind else label
            for value in item.arguments.values():
                visit(value, label)
        elif is_list_of_parts(item):
            for i, member in enumerate(item[:MAX_PARTS]):
                visit(member, f"member {i + 1} of {label}")

    given = problem.recipe.arguments if problem.algorithm else {"the operator": problem.recipe}
    for key, item in given.items():
        visit(item, key)
    return [Place(*pair) for pair in islice(found.items(), 3 * MAX_PARTS)]


def impostors(problem: Problem) -> Iterator[Suspect]:
    """One routine usually serves all the parts of a type, so they go wrong together."""
    by_id: dict[tuple[str, str], dict[Recipe, Recipe]] = {}
    for recipe in recipes(problem.recipe):
        for each in description(recipe).impostors(recipe.arguments) if description(recipe) else ():
            wrong = Recipe(each.build, each.arguments)
            by_id.setdefault((each.id, each.words), {})[recipe] = wrong
    for (id, words), swaps in by_id.items():
        yield fixed(id, words, partial(_swapped, problem, swaps))


def _swapped(problem: Problem, swaps: dict[Recipe, Recipe]) -> Problem:
    for old, new in reversed(swaps.items()):  # the outermost first, while they are still there
        problem = with_part(problem, old, new)
    return problem


# Numbers to fit


@dataclass(frozen=True)
class _Scaled(InK):
    factor: Any

    def __call__(self, k: int) -> Scalar:
        return number(self.factor) * super().__call__(k)


class Number(NamedTuple):
    """One number of a problem that may have had another value."""

    name: str
    owner: Recipe
    key: str
    given: Any
    argument: Callable[[Fraction], Any]
    sentence: str  # with a place for the value


def _constant(value: Fraction) -> Recipe:
    return Recipe(number, {"value": value})


def parameters(problem: Problem, recorded: Sequence[str] = ()) -> Iterator[Number]:
    fields = parameter_fields(problem.algorithm) if problem.algorithm else {}
    for name, declared in fields.items():
        if str(declared.type) != "Parameter" or name in recorded:
            continue
        given, place = problem.recipe.arguments.get(declared.name), (problem.recipe, declared.name)
        if isinstance(given, InK):
            sentence = f"the constant {name} = {{}} in place of its schedule"
            yield Number(name, *place, given(0), _constant, sentence)
            scaled = partial(_Scaled, given.formula)
            yield Number(f"{name} factor", *place, 1, scaled, f"{{}} times the scheduled {name}")
        else:
            value = given.arguments["value"] if given else declared.default
            yield Number(name, *place, value, _constant, _in_place_of(name, value))


def part_numbers(problem: Problem) -> Iterator[Number]:
    for recipe, _ in places(problem):
        for key, declared in inspect.signature(recipe.build).parameters.items():
            value = recipe.arguments.get(key, declared.default)
            is_default = key not in recipe.arguments and type(value) is int
            if isinstance(value, Fraction) or is_default:
                yield Number(key, recipe, key, value, Fraction, _in_place_of(key, value))


def _in_place_of(name: str, value: Any) -> str:
    exact = value if isinstance(value, Fraction | int) else Fraction(f"{FLOAT64.number(value):.6g}")
    return f"{name} = {{}} in place of {number_text(Fraction(exact))}"


def other_values(problem: Problem, *numbers: Number) -> Suspect:
    """The numbers are all of one owner."""

    def text(*values: Fraction) -> str:
        clauses = (n.sentence.format(number_text(v)) for n, v in zip(numbers, values, strict=True))
        return f"Another parameter value: the code uses {' and '.join(clauses)}."

    def changed(*values: Fraction) -> Problem:
        arguments = {n.key: n.argument(v) for n, v in zip(numbers, values, strict=True)}
        return with_arguments(problem, numbers[0].owner, **arguments)

    return Suspect("parameter", text, changed, {n.name: FLOAT64.number(n.given) for n in numbers})


def pairs_of_parameters(problem: Problem, recorded: Sequence[str]) -> Iterator[Suspect]:
    for one, other in combinations(parameters(problem, recorded), 2):
        if one.key != other.key:
            yield other_values(problem, one, other)


# Vectors and matrices


def _table(value: Any) -> np.ndarray | None:
    """A vector or a matrix as an array of its exact entries, unless it is large."""
    shape = getattr(value, "shape", None)
    if isinstance(value, Sequence) and not isinstance(value, str) and len(value):
        shape = (len(value), *([len(value[0])] if isinstance(value[0], Sequence) else []))
    if not shape or np.prod(shape) > _MAX_ENTRIES or is_list_of_parts(value):
        return None
    table = np.array(value.toarray() if hasattr(value, "toarray") else list(value), dtype=object)
    return table if all(isinstance(entry, Fraction) for entry in table.flat) else None


def slips(problem: Problem) -> Iterator[Suspect]:
    """A vector or a matrix with the wrong sign or scale, left out, or transposed."""
    owners = [Place(problem.recipe, "the problem")] * bool(problem.algorithm) + places(problem)
    for recipe, label in owners:
        # To negate A in ‖Ax - b‖ is to negate b, which is the likelier slip.
        for key, value in sorted(recipe.arguments.items(), key=lambda item: item[0] not in _B):
            if (table := _table(value)) is not None and table.any():
                subject = f"b, the {_B[key]} of {label}," if key in _B else f"the {key} of {label}"
                subject = key if recipe is problem.recipe and problem.algorithm else subject
                yield from _of_table(problem, recipe, key, table, subject)
            elif is_list_of_parts(value) and 1 < len(value) <= MAX_PARTS:
                for i in range(len(value)):
                    rest = partial(
                        with_arguments, problem, recipe, **{key: value[:i] + value[i + 1 :]}
                    )
                    yield fixed("dropped-term", f"Member {i + 1} of {label} is left out.", rest)
    if problem.algorithm is None:
        yield from _of_the_operator(problem)


def _of_table(
    problem: Problem, recipe: Recipe, key: str, table: np.ndarray, subject: str
) -> Iterator[Suspect]:
    def holding(entries: np.ndarray) -> Problem:
        return with_arguments(problem, recipe, **{key: entries.tolist()})

    opening = subject[0].upper() + subject[1:] if subject.startswith("the ") else subject
    yield fixed("flipped-sign", f"The sign of {subject} is flipped.", lambda: holding(-table))
    if table.ndim == 1:
        yield fixed("dropped-term", f"{opening} is left out.", lambda: holding(0 * table))
    elif table.shape[0] == table.shape[1]:
        yield fixed("transposed", f"{opening} is transposed.", lambda: holding(table.T))
    if table.size <= (_MAX_SCALED_MATRIX if table.ndim == 2 else 10 * _MAX_SCALED_MATRIX):
        yield Suspect(
            "factor",
            lambda c: f"{opening} is {multiplied(c)}.",
            lambda c: holding(c * table),
            {"factor": 1},
        )


class _Mixed(parts.Operator):
    """x ↦ ax + bUx."""

    def __init__(self, operator: parts.Operator, a: Any, b: Any) -> None:
        self.operator, self.a, self.b = operator, number(a), number(b)

    def __call__(self, x: Vector) -> Vector:
        return self.a * x + self.b * self.operator(x)


def _of_the_operator(problem: Problem) -> Iterator[Suspect]:
    def mixed(a: Fraction | int, b: Fraction | int) -> Problem:
        return replace(problem, recipe=Recipe(_Mixed, {"operator": problem.recipe, "a": a, "b": b}))

    words = "The output is x − Ux, what the operator takes away, in place of Ux."
    yield fixed("complement", words, lambda: mixed(1, -1))
    yield fixed("flipped-sign", "The sign of the output is flipped.", lambda: mixed(0, -1))
    yield Suspect(
        "factor", lambda c: f"The output is {multiplied(c)}.", lambda c: mixed(0, c), {"factor": 1}
    )
    yield Suspect(
        "relaxed",
        lambda c: f"The operator is relaxed: the output is x + {number_text(c)}(Ux − x).",
        lambda c: mixed(1 - c, c),
        {"factor": 1},
    )


# Single precision in a run of doubles


def _single(value: Any) -> Fraction:
    return Fraction(float(np.float32(FLOAT64.number(value))))


def in_float32(problem: Problem, recorded: Sequence[str]) -> Iterator[Suspect]:
    constants = [n for n in parameters(problem, recorded) if "in place of its" not in n.sentence]
    constants = [n for n in constants if _single(n.given) != FLOAT64.number(n.given)]
    for group in [[n] for n in constants] + [constants] * (len(constants) > 1):
        arguments = {n.key: n.argument(_single(n.given)) for n in group}
        values = " and ".join(f"{n.name} = {float(_single(n.given))!r}" for n in group)
        is_step = all(n.name in ("gamma", "tau", "sigma", "mu", "lambda") for n in group)
        subject = "The step size" if is_step else "A parameter"
        words = f"{subject} was rounded to float32: the code uses {values}."
        changed = partial(with_arguments, problem, problem.recipe, **arguments)
        yield fixed("float32-parameter", words, changed)

    def rounded(recipe: Recipe) -> dict[str, Any]:
        tables = {key: _table(value) for key, value in recipe.arguments.items()}
        single = np.vectorize(_single, otypes=[object])
        return {key: single(table).tolist() for key, table in tables.items() if table is not None}

    words = "The problem's vectors and matrices were rounded to float32."
    yield fixed(
        "float32-data", words, lambda: replace(problem, recipe=rewritten(problem.recipe, rounded))
    )
