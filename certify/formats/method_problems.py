"""Read the data of a problem whose algorithm is a method file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from certify.algorithms.methods.assumed import POSITIVE, assumed_by
from certify.arithmetic.exact import rigorous_in_scope
from certify.arithmetic.printing import exact_text
from certify.engine.algorithm import Algorithm
from certify.engine.claim import Missing
from certify.engine.context import Setting
from certify.engine.problem import InK, Problem, Recipe, realise
from certify.formats.parts import matrix_shape, read_part
from certify.formats.values import Value, match
from refimpl.arithmetic import Scalar, current, entries, number, vector
from refimpl.driver import State
from refimpl.errors import STEP_FAILURES
from refimpl.formulas import Formula
from refimpl.formulas.tree import constant, variable
from refimpl.methods import Definition, MethodError, StatedClaim
from refimpl.methods.entries import Entry
from refimpl.methods.running import attribute
from refimpl.methods.sizes import Sizes


class MethodData:
    """The parts and the given start. Their sizes are found from each other, and checked.

    It raises MethodError where the method itself does not fit the data.
    """

    def __init__(
        self, algorithm: Algorithm, definition: Definition, keys: dict[str, Value]
    ) -> None:
        self.algorithm, self.definition, self.sizes = algorithm, definition, Sizes(definition)
        tables = keys["problem"].table(algorithm.parts)
        matrices = {name: tables[name] for name in definition.vocabulary.matrices}
        for name, value in matrices.items():
            if shape := matrix_shape(value.raw):
                with _conflicts(value):
                    self.sizes.fix_matrix(name, shape)
        self.given = self._given_start(keys["start"])
        self.parts = {name: self._matrix(name, value) for name, value in matrices.items()}
        for name in (name for name in algorithm.parts if name not in matrices):
            n = self.sizes.settled(definition.part_spaces(name)[0])
            self.parts[name] = read_part(tables[name], algorithm.parts[name], n)

    def _given_start(self, table: Value) -> dict[str, list[Any]]:
        start = self.definition.start
        for key in table.raw if isinstance(table.raw, dict) else ():
            if (name := match(key, self.definition.state)) in start:
                table.child(key, None).fail(
                    f"the method sets {name} itself; remove it from [start]"
                )
        names = [name for name in self.definition.state if name not in start]
        return {name: self.entry(name, value) for name, value in table.table(names).items()}

    def entry(self, name: str, value: Value) -> list[Any]:
        """An entry of the start or of the solution. A number is a list of one."""
        if self.definition.is_number(name):
            return [(value.items(1)[0] if isinstance(value.raw, list) else value).number()]
        found = value.vector(None)
        with _conflicts(value):
            self.sizes.fix_vector(name, len(found))
        return found

    def _matrix(self, name: str, value: Value) -> Any:
        columns, rows = map(self.sizes.of, self.definition.part_spaces(name))
        columns = columns or rows or self.sizes.settled(self.definition.part_spaces(name)[0])
        matrix = value.matrix(rows, columns)
        with _conflicts(value):
            self.sizes.fix_matrix(name, (len(matrix), columns))
        return matrix

    def state_sizes(self) -> tuple[int, ...]:
        spaces = map(self.definition.space, self.definition.state)
        return tuple(self.sizes.settled(space) if space else 1 for space in spaces)

    def require_one_size(self, claims: tuple[StatedClaim, ...]) -> None:
        for claim in claims:
            if mismatch := self.sizes.mismatch(claim.vocabulary.spaces):
                claim.entry.fail(f"it mixes vectors of different spaces: {mismatch}")

    def solution(self, table: Value) -> dict[str, Any]:
        """The fields of a Problem that [solution] gives."""
        definition, raw = self.definition, table.raw
        if not definition.solution:
            table.fail("the method does not say what a solution is; give it a `solution`")
        if isinstance(raw, dict) and (key := next((k for k in raw if k.endswith("_star")), None)):
            table.fail(f"write {key[:-5][:40]} without the star")
        for space in filter(
            None, (definition.space(f"{name}_star") for name in definition.starred)
        ):
            self.sizes.fix(space, n := self.sizes.settled(space), f"the problem's sizes need {n}")
        result = definition.result
        if self.algorithm.from_result and isinstance(raw, dict) and [*raw] == [result]:
            return {
                "solution_result": self.entry(f"{result}_star", table.child(result, raw[result]))
            }
        given = table.table(definition.starred)
        return {
            "solution": tuple(
                self.entry(f"{name}_star", given[name]) for name in definition.starred
            )
        }


@contextmanager
def _conflicts(value: Value) -> Iterator[None]:
    try:
        yield
    except MethodError:
        raise
    except ValueError as conflict:
        value.fail(str(conflict))


def read_constant(definition: Definition, name: str, value: Value) -> Any:
    uses = [own.id for own in assumed_by(definition) if own.constant and own.constant.name == name]
    return value.at_least(0, strictly=any(id in POSITIVE for id in uses))


class _Start:
    """The whole start, computed afresh in each arithmetic."""

    def __init__(self, recipe: Recipe, given: Mapping[str, list[Any]]) -> None:
        self.recipe, self.given = recipe, given
        self._last: tuple[Any, State] = None, ()

    def __call__(self) -> State:
        if self._last[0] is not current():
            given = {name: vector(values) for name, values in self.given.items()}
            self._last = current(), realise(self.recipe).first_state(given)
        return self._last[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Start, (self.recipe, self.given)  # FLINT's numbers do not pickle


@dataclass(frozen=True, eq=False)
class _StartEntry(Formula):
    """An irrational entry of a start that the method sets, as a constant formula."""

    start: Any = None
    place: tuple[int, int] = (0, 0)

    def __call__(self, values: Any = None) -> Scalar:
        return entries(self.start()[self.place[0]])[self.place[1]]

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return _StartEntry, (self.kind, (), self.value, self.name, self.start, self.place)


def completed(problem: Problem, given: dict[str, list[Any]], place: Value) -> Problem:
    """With the constants that the step uses, and the entries of the start that the method sets."""
    method: Any = problem.require_algorithm().method
    definition = method.definition
    with rigorous_in_scope() as arithmetic:
        problem = _with_step_constants(problem, definition, place)
        if not definition.start:
            return problem
        whole = _Start(problem.recipe, given)
        try:
            state = whole()
        except STEP_FAILURES as error:
            Entry(None, "method.start").fail(f"it has no value for this problem: {error}")
        start, is_irrational = [], problem.irrational
        for i, (name, v) in enumerate(zip(definition.state, state, strict=True)):
            formula = definition.start.get(name, variable(name))
            if formula.kind == "variable" and formula.name in given:  # y = x keeps x's own form
                start.append(given[formula.name])
            elif all(map(arithmetic.is_exact, values := entries(v))):
                start.append([arithmetic.fraction(value) for value in values])
            else:
                places = ((i, j) for j in range(len(values)))
                start.append(
                    [_StartEntry("start", name=f"{at}", start=whole, place=at) for at in places]
                )
                is_irrational = True
    return replace(problem, start=tuple(start), irrational=is_irrational)


def _with_step_constants(problem: Problem, definition: Definition, place: Value) -> Problem:
    """A constant in the step, or in a parameter such as "1/L", is computed once.

    It then counts as given, and the document holds it: another machine may find another bound.
    """
    arguments, constants = problem.recipe.arguments, dict(problem.constants)
    formulas = {name: own.formula for name, own in arguments.items() if isinstance(own, InK)}
    used = frozenset(definition.step_constants).union(*(own.variables for own in formulas.values()))

    def using(known: Mapping[str, Any]) -> Problem:
        values = {name: known.get(name, Fraction(1)) for name in used - {"k"}}
        own = {attribute(name): values[name] for name in definition.step_constants}
        given = {name: v if isinstance(v, Formula) else constant(v) for name, v in values.items()}
        for name, formula in formulas.items():
            is_ready = formula.variables <= {"k", *known}
            own[name] = _parameter(formula.substituted(given) if is_ready else constant(1))
        roots = any(
            isinstance(own[name], Recipe) and isinstance(own[name].arguments["value"], Formula)
            for name in formulas
        )
        recipe = Recipe(problem.recipe.build, {**arguments, **own})
        return replace(
            problem, recipe=recipe, constants=known, irrational=problem.irrational or roots
        )

    if missing := [name for name in definition.constants if name in used - constants.keys()]:
        setting = Setting(using(dict(constants)), rigorous_in_scope())
        key = next((key for key in problem.document if match(key, ["constants"])), "constants")
        for name in missing:
            try:
                bound = setting.arithmetic.bounds(setting.constant(name).value)[1]
            except (Missing, *STEP_FAILURES):
                place.fail(
                    f"the step needs {name}, which could not be computed; give it in [constants]"
                )
            constants[name] = setting.arithmetic.fraction(bound)
            problem.document.setdefault(key, {})[name] = exact_text(constants[name])
    return using(constants)


def _parameter(formula: Formula) -> InK | Recipe:
    if formula.variables:
        return InK(formula)
    arithmetic, value = rigorous_in_scope(), formula()
    return Recipe(
        number, {"value": arithmetic.fraction(value) if arithmetic.is_exact(value) else formula}
    )
