"""A problem as it was read: exact data, not yet tied to an arithmetic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import Any

from certify.arithmetic.stored import LARGE_MATRIX
from certify.engine.algorithm import Algorithm
from certify.engine.claim import Claim
from certify.errors import BadInput
from refimpl.arithmetic import Scalar, number, vector
from refimpl.driver import Method, State
from refimpl.formulas import Formula


@dataclass(frozen=True, eq=False)
class Recipe:
    """How to build a part in whichever arithmetic is in scope."""

    build: Callable[..., Any]
    arguments: Mapping[str, Any]


def realise(item: Any, built: dict[Recipe, Any] | None = None) -> Any:
    """Build the recipes in `item`. Equal parts of a file share a recipe, and so become one part."""
    return _replaced(
        item, lambda recipe, arguments: recipe.build(**arguments), {} if built is None else built
    )


def rewritten(item: Any, change: Callable[[Recipe], dict[str, Any]]) -> Any:
    """A copy in which each recipe takes the new arguments that `change` gives for it."""
    return _replaced(
        item, lambda recipe, arguments: Recipe(recipe.build, arguments | change(recipe)), {}
    )


def recipes(item: Any) -> list[Recipe]:
    """Each recipe within an item once, the innermost first."""
    found: dict[Recipe, Any] = {}
    _replaced(item, lambda recipe, arguments: None, found)
    return list(found)


def _replaced(
    item: Any, make: Callable[[Recipe, dict[str, Any]], Any], made: dict[Recipe, Any]
) -> Any:
    """`item` with each recipe replaced by what `make` makes of it and its replaced arguments."""
    if isinstance(item, Recipe):
        if item not in made:
            arguments = {key: _replaced(value, make, made) for key, value in item.arguments.items()}
            made[item] = make(item, arguments)
        return made[item]
    if isinstance(item, list) and item and isinstance(item[0], Recipe):
        return [_replaced(member, make, made) for member in item]
    return item


@dataclass(frozen=True)
class InK:
    """A parameter that is a formula in k."""

    formula: Formula

    def __call__(self, k: int) -> Scalar:
        return self.formula({"k": number(k)})


@dataclass(frozen=True, eq=False)
class Problem:
    """A problem file, or an operator file. Make one with `certify.load`."""

    name: str  # where it came from, for messages
    document: dict[str, Any] = field(repr=False)  # the file's content as JSON, standing alone
    title: str
    recipe: Recipe = field(repr=False)  # of the method, or of the operator
    sizes: tuple[int, ...]  # of each entry of the state; a number has size 1
    irrational: bool  # whether the data need enclosures
    algorithm: Algorithm | None = field(default=None, repr=False)
    start: tuple[list[Any], ...] = field(default=(), repr=False)
    solution: tuple[list[Any], ...] | None = field(default=None, repr=False)
    constants: Mapping[str, Any] = field(default_factory=dict, repr=False)
    region: tuple[list[Any], list[Any]] | None = field(default=None, repr=False)
    subspace: Recipe | None = field(default=None, repr=False)
    properties: Mapping[str, Any] = field(default_factory=dict, repr=False)
    own_claims: tuple[Claim, ...] = field(default=(), repr=False)
    # The method's result, where [solution] gives that in place of the state.
    solution_result: list[Any] | None = field(default=None, repr=False)
    selected: frozenset[str] | None = None  # the ids of the claims to judge; None for all
    notes: tuple[str, ...] = ()  # on how its data were taken, for every report
    first_revision: bool = False  # round as revision 1 did, to repeat one of its reports

    @property
    def gives_solution(self) -> bool:
        return self.solution is not None or self.solution_result is not None

    @cached_property
    def is_large(self) -> bool:
        """Whether a matrix is kept as doubles, or the problem `is_huge`."""
        return self.is_huge or any(prod(m.shape) >= LARGE_MATRIX for m in self._matrices())

    @cached_property
    def is_huge(self) -> bool:
        """Whether an exact search for a solution would take minutes or more."""
        data = (matrix.numbers for matrix in self._matrices() if hasattr(matrix, "numbers"))
        stored = sum(len(numbers) / (8 if numbers.are_short() else 1) for numbers in data)
        return not self.first_revision and (max(self.sizes) > 5_000 or stored > 100_000)

    def _matrices(self) -> list[Any]:
        given = (value for recipe in recipes(self.recipe) for value in recipe.arguments.values())
        return [value for value in given if len(getattr(value, "shape", ())) == 2]

    def wants(self, id: str) -> bool:
        return self.selected is None or id in self.selected

    def require_algorithm(self) -> Algorithm:
        if self.algorithm is None:
            raise BadInput(
                f"{self.name}: this is an operator file, and has no steps to run. "
                "Use it with prove, audit or fixtures"
            )
        return self.algorithm

    def started(self) -> tuple[Method, State]:
        """The method and its start, in the arithmetic in scope."""
        self.require_algorithm()
        method = realise(self.recipe)
        start = method.first_state(dict(zip(method.state, map(vector, self.start), strict=True)))
        return method.started_at(*start), start
