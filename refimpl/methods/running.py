"""The class that runs a method file."""

from __future__ import annotations

import keyword
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import make_dataclass
from operator import itemgetter
from typing import Any, ClassVar, Self

from refimpl.arithmetic import Vector, current, number, vector, zeros
from refimpl.driver import Method, Record, State, at
from refimpl.errors import DomainError, StepError
from refimpl.formulas.evaluation import Call, Scope, is_vector
from refimpl.formulas.infinities import Infinite
from refimpl.methods.callables import take_part
from refimpl.methods.calls import calls_of
from refimpl.methods.definition import Definition
from refimpl.methods.entries import Entry
from refimpl.methods.reading import read_definition
from refimpl.methods.sizes import Sizes

CONSTANT = "Constant"  # the annotation of a field that holds a constant which the step uses


class StepRecord(tuple[Any, ...]):
    """A named tuple whose fields may be Python's keywords, such as `lambda`."""

    _fields: ClassVar[tuple[str, ...]]
    _log: list[Call] | None = None  # the step's uses of the parts; a changed copy has none

    def __new__(cls, *values: Any) -> Self:
        return super().__new__(cls, values)

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    @classmethod
    def _make(cls, values: Iterable[Any]) -> Self:
        return cls(*values)

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))

    def _replace(self, /, **values: Any) -> Self:
        if unknown := values.keys() - {*self._fields}:
            raise ValueError(f"the record has no field {min(unknown)!r}")
        return self._make((self._asdict() | values).values())

    def __repr__(self) -> str:
        return f"Step({', '.join(f'{name}={v!r}' for name, v in self._asdict().items())})"


class FileMethod(Method):
    """The base of every class that `method_class` makes.

    It takes the parts and then the parameters, in the file's order or by name.
    """

    definition: ClassVar[Definition]
    record: ClassVar[type[StepRecord]]
    _start: Mapping[str, Any] = {}  # x0 and its kin

    def __init__(self, /, *arguments: Any, **named: Any) -> None:
        definition = self.definition
        numbers = (*definition.parameters, *definition.step_constants)
        order = (*definition.parts, *numbers)
        given = {key.rstrip("_"): value for key, value in named.items()}
        if len(arguments) > len(order) or given.keys() & order[: len(arguments)]:
            raise TypeError(f"{definition.name} takes {', '.join(order)}, each of them once")
        given |= zip(order, arguments, strict=False)
        for name, part in definition.parts.items():
            setattr(self, name, take_part(name, part.kind, given))
        for name in numbers:
            if name not in given:
                raise TypeError(f"{definition.name} needs a value for {name}")
            value = given.pop(name)
            varies = callable(value) and name in definition.parameters
            setattr(self, attribute(name), value if varies else number(value))
        if unknown := given.keys() - {*definition.constants}:
            raise TypeError(f"{definition.name} has no {min(unknown)}; it takes {', '.join(order)}")

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        """The class is made at run time, so a pickle holds the table that makes it."""
        own = {key: value for key, value in vars(self).items() if key != "_calls"}
        return _blank, (self.definition.table, self.definition.name), own

    def part_calls(self) -> dict[str, Callable[..., Any]]:
        """The parts' functions, as a Scope takes them."""
        parts = {name: getattr(self, name) for name in self.definition.parts}
        identities = list(map(id, parts.values()))  # a copy of the method may get other parts
        if vars(self).get("_calls", (None,))[0] != identities:
            kinds = {name: part.kind for name, part in self.definition.parts.items()}
            self._calls = identities, calls_of(kinds, parts)
        return self._calls[1]

    def scope_at(self, k: int, points: Mapping[str, Any]) -> Scope:
        """What the formulas see at step k. Assign to its `values` to give them more."""
        values = _Values(self, k)
        values.update(self._start)
        values.update(points)
        return Scope(values, self.part_calls(), self.definition.functions)

    def first_state(self, given: Mapping[str, Vector]) -> State:
        """The entries that are not given are set by `start`, or else are zero vectors."""
        definition, sizes = self.definition, Sizes(self.definition)
        for name, part in definition.parts.items():
            if part.kind == "matrix" and hasattr(getattr(self, name), "shape"):
                sizes.fix_matrix(name, getattr(self, name).shape)
        for name in given.keys() - {*self.numbers}:
            sizes.fix_vector(name, len(given[name]))
        state, points = dict(given), dict[str, Any]()
        for name in (
            *(own for own in self.state if own not in definition.start),
            *definition.start,
        ):
            if name not in state:
                scope = self.scope_at(0, points)
                value = scope.value(definition.start[name]) if name in definition.start else None
                if name in self.numbers and value is not None:
                    if type(value) is Infinite:
                        raise DomainError(f"the start of {name} is infinite")
                    value = vector([value])
                elif not is_vector(value):
                    if (size := sizes.of(definition.space(name))) is None:
                        raise TypeError(f"the start of {name} is missing; give it, as {name}=...")
                    value = zeros(size)
                state[name] = value
            points[name] = points[f"{name}0"] = self._point(name, state[name])
        return tuple(state[name] for name in self.state)

    def _point(self, name: str, held: Vector) -> Any:
        return current().entries(held)[0] if name in self.numbers else held

    def started_at(self, x0: Vector, *others: Vector) -> Self:
        started = copy(self)
        pairs = zip(self.state, (x0, *others), strict=False)
        started._start = {f"{name}0": self._point(name, v) for name, v in pairs}
        return started

    def step(self, k: int, *state: Vector) -> Record:
        scope = self.scope_at(k, self.named(state))
        values: Any = scope.values
        for line in self.definition.step:
            try:
                if not line.arguments:
                    values[line.name] = scope.value(line.formula)
            except StepError as error:
                error.args = (f"{error} (in line {line.entry.line}, for {line.name})",)
                raise
        for name in self.numbers:
            if type(values[f"{name}_next"]) is Infinite:
                raise DomainError(f"{name}_next is infinite, and the state must be finite")
        record = self.record._make(values[name] for name in self.definition.points)
        record._log = scope.log
        return record

    def following(self, names: Iterable[str]) -> Callable[[int, State, Mapping[str, Any]], State]:
        """A function of (k, state, given) for the next values of these entries alone.

        A point in `given`, such as a recorded x_next, stands in for its line. Only the lines that
        are then needed are computed.
        """
        names = tuple(names)
        formulas = {line.name: line.formula for line in self.definition.step}

        def partial_step(k: int, state: State, given: Mapping[str, Any]) -> State:
            scope = self.scope_at(k, self.named(state) | dict(given))
            scope.formulas = formulas
            return tuple(self._held(name, scope.name(f"{name}_next")) for name in names)

        return partial_step


def _blank(table: Mapping[str, Any], name: str) -> FileMethod:
    return object.__new__(method_class(read_definition(table, name)))


class _Values(dict[str, Any]):
    """The points, and on demand k, the parameters and the constants."""

    def __init__(self, method: FileMethod, k: int) -> None:
        self.method, self.k = method, k

    def __missing__(self, name: str) -> Any:
        if name == "k":
            self[name] = number(self.k)
        else:
            parameter = getattr(self.method, attribute(name.removesuffix("_next")))
            self[name] = at(parameter, self.k + 1 if name.endswith("_next") else self.k)
        return self[name]


_ATTRIBUTES = frozenset([*dir(FileMethod), *FileMethod.__annotations__])


def attribute(name: str) -> str:
    """The field that holds a parameter: `lambda_` for lambda."""
    return f"{name}_" if keyword.iskeyword(name) or name in _ATTRIBUTES else name


def method_class(definition: Definition) -> type[FileMethod]:
    """A dataclass with a field for each part and parameter, as the five papers' methods are."""
    for name in _ATTRIBUTES & {*definition.parts}:
        Entry(name, f"method.parts.{name}").fail(f"a part cannot be named {name}; rename it")
    record = _record_class(definition.points, definition.is_number)

    def step(self: FileMethod, k: int, *state: Vector) -> Record:
        return FileMethod.step(self, k, *state)

    step.__annotations__ = {"return": record}
    fields = [(name, part.kind) for name, part in definition.parts.items()]
    fields += [(attribute(name), "Parameter") for name in definition.parameters]
    fields += [(attribute(name), CONSTANT) for name in definition.step_constants]
    namespace = {
        "definition": definition,
        "record": record,
        "step": step,
        "state": definition.state,
        "numbers": tuple(filter(definition.is_number, definition.state)),
        "result": definition.result,
        "__doc__": definition.text,
        "__module__": __name__,
    }
    title = "".join(filter(str.isalnum, definition.name.title())) or "Method"
    return make_dataclass(title, fields, bases=(FileMethod,), namespace=namespace, init=False)


def _record_class(names: Iterable[str], is_number: Callable[[str], bool]) -> type[StepRecord]:
    annotations = {name: "Scalar" if is_number(name) else "Vector" for name in names}
    getters = {name: property(itemgetter(i)) for i, name in enumerate(annotations)}
    namespace = {"_fields": tuple(annotations), "__annotations__": annotations}
    return type("Step", (StepRecord,), namespace | getters)
