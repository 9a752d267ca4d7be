"""Other methods that take the same parts, and other starts for the state that is not recorded."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import permutations
from typing import Any

from certify.commands.audit.diagnose.data import parameters
from certify.commands.audit.diagnose.replay import Floats, doubles
from certify.commands.audit.diagnose.steps.files import in_a_sentence, with_method
from certify.commands.audit.diagnose.suspects import FAILURES, Suspect, fixed, number_text
from certify.engine.problem import Problem, Recipe
from certify.formats.problems import parameter_fields
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector, number
from refimpl.methods import BUNDLED, bundled, read_definition
from refimpl.methods.definition import Definition
from refimpl.methods.running import attribute

_TWO = {"A": {"is": "operator"}, "B": {"is": "operator"}}
# Those of the Python algorithms, and a few more, that are often taken for a bundled method.
_UNBUNDLED: dict[str, dict[str, Any]] = {
    "mann": {
        "title": "Mann's iteration",
        "parts": {"T": {"is": "operator"}},
        "parameters": ["t"],
        "step": "x_next = x + t*(T(x) - x)",
    },
    "extragradient": {
        "title": "The extragradient method",
        "step": "y = J_A(x - gamma*B(x), gamma)\nx_next = J_A(x - gamma*B(y), gamma)",
    },
    "douglas-rachford": {
        "title": "The Douglas-Rachford method",
        "step": "u = J_A(x, gamma)\nx_next = x + J_B(2*u - x, gamma) - u",
    },
    "relaxed-admm": {
        "title": "ADMM with over-relaxation",
        "parts": {"f": {"is": "function"}, "g": {"is": "function"}, "K": {"is": "matrix"}},
        "parameters": ["rho", "alpha"],
        "state": ["z", "u"],
        "step": "x = prox_f(z - u, 1/rho, K)\nh = z + alpha*(K(x) - z)\n"
        "z_next = prox_g(h + u, 1/rho)\nu_next = u + h - z_next",
    },
    "reflected-gradient": {
        "title": "The projected reflected gradient method",
        "state": ["x", "old"],
        "start": {"old": "x"},
        "step": "x_next = J_A(x - gamma*B(2*x - old), gamma)\nold_next = x",
    },
    "heavy-ball": {
        "title": "The heavy-ball method",
        "parameters": ["gamma", "alpha"],
        "state": ["x", "old"],
        "start": {"old": "x"},
        "step": "x_next = J_A(x - gamma*B(x) + alpha*(x - old), gamma)\nold_next = x",
    },
}
_STEP_SIZES = ("gamma", "mu", "lambda", "tau")


@cache
def _definitions() -> dict[str, Definition]:
    common = {"parts": _TWO, "parameters": ["gamma"], "state": ["x"]}
    others = {key: read_definition(common | table, key) for key, table in _UNBUNDLED.items()}
    return {key: bundled(key) for key in BUNDLED} | others


class _Potential(parts.Function):
    """An operator in a function's place. It gives the gradient and the prox, but no value."""

    differentiable = True

    def __init__(self, operator: parts.Operator) -> None:
        self.operator = operator

    def subgradient(self, x: Vector) -> Vector:
        return self.operator(x)

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return self.operator.resolve(v, step)

    def __call__(self, x: Vector) -> Scalar:
        raise TypeError("an operator has no values of a function")


def _as_kind(part: Any, kind: str) -> Any:
    """The part in another role, or None: a set is a normal cone, and so on."""
    if not isinstance(part, Recipe) or not isinstance(part.build, type):
        return part if kind == "matrix" else None
    build, inner = part.build, next(iter(part.arguments.values()), None)
    if build in (parts.Variational, parts.Subdifferential, parts.NormalCone, parts.Indicator):
        return _as_kind(inner, kind)
    if issubclass(build, parts.Set):
        cone, indicator = (Recipe(b, {"set": part}) for b in (parts.NormalCone, parts.Indicator))
        return {"operator": cone, "function": indicator, "set": part, "subspace": part}.get(kind)
    if issubclass(build, parts.Function):
        gradient = Recipe(parts.Subdifferential, {"function": part})
        return {"operator": gradient, "function": part}.get(kind)
    if issubclass(build, parts.Operator):
        return {"operator": part, "function": Recipe(_Potential, {"operator": part})}.get(kind)
    return part if kind == "matrix" else None


def neighbours(problem: Problem, recorded: Sequence[str], floats: Floats) -> Iterator[Suspect]:
    """`recorded` names the entries of the state that the trace shows."""
    own = [problem.recipe.arguments[key] for key in problem.require_algorithm().parts]
    for definition in _definitions().values():
        if len(definition.parts) != len(own):
            continue
        for order in permutations(own):
            pairs = zip(definition.parts.items(), order, strict=True)
            given = {key: _as_kind(part, declared.kind) for (key, declared), part in pairs}
            if all(part is not None for part in given.values()):
                with suppress(*FAILURES):
                    yield _neighbour(problem, recorded, floats, definition, given)


def _neighbour(
    problem: Problem,
    recorded: Sequence[str],
    floats: Floats,
    definition: Definition,
    given: dict[str, Any],
) -> Suspect:
    table = _with_names(definition, recorded)
    known = _known_parameters(problem, definition)
    unknown = [key for key in definition.parameters if key not in known]
    given = given | {attribute(key): value for key, value in known.items()}

    def arguments(values: Sequence[Fraction]) -> dict[str, Any]:
        pairs = zip(unknown, values, strict=True)
        return given | {attribute(key): Recipe(number, {"value": value}) for key, value in pairs}

    trial = with_method(problem, table, arguments([Fraction(1, 2)] * len(unknown)), ())
    start = _start(problem, recorded, floats.build(trial.recipe), floats)

    def text(*values: Fraction) -> str:
        fitted = [
            f", with {key} = {number_text(v)}" for key, v in zip(unknown, values, strict=True)
        ]
        lines = "; ".join(table["step"].splitlines())
        title = in_a_sentence(definition.title) + "".join(fitted)
        return f"This is another method: {title}. Its step is `{lines}`."

    def changed(*values: Fraction) -> Problem:
        return with_method(problem, table, arguments(values), start)

    return Suspect("another-method", text, changed, dict.fromkeys(unknown, 0.5))


def _with_names(definition: Definition, recorded: Sequence[str]) -> dict[str, Any]:
    """The method's table, with its first entry under the trace's name if the trace has only one."""
    table = definition.table_with(definition.step)
    if len(recorded) == 1 and recorded[0] not in definition.points:
        pattern = re.compile(rf"\b{definition.state[0]}(?=(_next|0)?\b)")
        rename = partial(pattern.sub, recorded[0])
        table["step"], table["state"] = rename(table["step"]), [*map(rename, definition.state)]
        table["start"] = {key: rename(text) for key, text in table.get("start", {}).items()}
    if not recorded or not set(recorded) <= set(table["state"]):
        raise LookupError("the trace shows an entry that this method lacks")
    return table


def _known_parameters(problem: Problem, definition: Definition) -> dict[str, Any]:
    """By their names. A step size may have any of the usual ones."""
    fields = parameter_fields(problem.require_algorithm())
    own = {n.name: n.argument(n.given) for n in parameters(problem) if n.name in fields}
    own |= {key: problem.recipe.arguments.get(fields[key].name, own[key]) for key in own}
    size = next((own[key] for key in _STEP_SIZES if key in own), None)
    own = (dict.fromkeys(_STEP_SIZES, size) if size else {}) | own
    return {key: own[key] for key in definition.parameters if key in own}


def _start(
    problem: Problem, recorded: Sequence[str], method: Any, floats: Floats
) -> tuple[list[Any], ...]:
    own = dict(zip(problem.require_algorithm().method.state, problem.start, strict=True))
    derived = set(method.definition.start) - set(recorded)
    given = {
        key: floats.doubles(own[key]) for key in method.state if key in own and key not in derived
    }
    exact = {floats.doubles(values).tobytes(): values for values in own.values()}
    state = method.first_state(given)
    return tuple(exact.get(v.tobytes()) or v.tolist() for v in state)


def other_starts(problem: Problem, recorded: Sequence[str]) -> Iterator[Suspect]:
    method = problem.require_algorithm().method
    own: Mapping[str, Any] = dict(zip(method.state, problem.start, strict=True))

    def starting(key: str, values: list[Any]) -> Problem:
        return replace(problem, start=tuple({**own, key: values}.values()))

    for key in (key for key in method.state if key not in recorded):
        opening = f"{key}, which the trace does not show, starts at"
        if key in method.numbers:
            yield Suspect(
                "another-start",
                lambda value, opening=opening: f"{opening} {number_text(value)}.",
                lambda value, key=key: starting(key, [value]),
                {key: float(doubles(own[key])[0])},
            )
            continue
        others = {"0": [Fraction(0)] * len(own[key])}
        others |= {other: own[other] for other in own if len(own[other]) == len(own[key])}
        for words, values in others.items():
            if words != key:
                yield fixed("another-start", f"{opening} {words}.", partial(starting, key, values))
