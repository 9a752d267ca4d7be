"""Read and validate problem files and operator files."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

from certify.algorithms.methods.quantities import definition_of
from certify.arithmetic.exact import rigorous_in_scope
from certify.engine.algorithm import Algorithm
from certify.engine.context import Setting
from certify.engine.problem import InK, Problem, Recipe
from certify.engine.report import FORMAT
from certify.engine.start import start_at_home
from certify.engine.verdict import REFUTED
from certify.errors import BadInput
from certify.formats.array_values import document_of
from certify.formats.documents import plain
from certify.formats.files import read_document
from certify.formats.method_files import Origin, read_algorithm
from certify.formats.method_problems import MethodData, completed, read_constant
from certify.formats.operator_files import read_operator_file
from certify.formats.own_claims import as_claims, read_own_claims
from certify.formats.parts import (
    check_bounds,
    matrix_shape,
    read_bounds,
    read_order,
    read_part,
)
from certify.formats.structured_matrices import is_structured
from certify.formats.values import Reading, Value, match, suggestion
from certify.formats.weighted_methods import check_weights
from refimpl.arithmetic import number
from refimpl.errors import LimitError, StepError, Undecided
from refimpl.formulas.notation import in_ascii
from refimpl.methods import StatedClaim
from refimpl.methods.running import CONSTANT

GALLERY = Path(__file__).parent.parent / "gallery"
Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | Problem"
_COMMON_KEYS = ("format", "title", "region")
_KNOWN_CONSTANTS = ("c1", "c2", "xi", "eta", "kappa", "beta", "sigma")


def examples() -> dict[str, Path]:
    """The bundled problems, by name."""
    return {path.stem: path for path in sorted(GALLERY.glob("*.toml"), key=lambda path: path.stem)}


def load(source: Source, *, dimension: int | None = None) -> Problem:
    """Read a problem or operator file from a path, a bundled example's name, or a dict.

    `dimension` serves an operator file whose own data do not fix one.
    """
    if isinstance(source, Problem):
        return source
    if isinstance(source, Mapping):
        return from_document(source, "the problem", Path(), dimension)
    name, path = os.fspath(source), Path(source)
    if not os.path.exists(path) or (os.path.isdir(path) and name in examples()):
        if name not in examples():
            hint = (
                "check the path"
                if path.suffix or len(path.parts) > 1
                else suggestion(name, examples())
            )
            raise BadInput(f"{name}: there is no such file or bundled example; {hint}")
        path = examples()[name]
    return from_document(read_document(path), name, path.parent, dimension, path.stem, path)


def from_document(
    given: Any,
    name: str,
    folder: Path | None = None,
    dimension: int | None = None,
    title: str = "",
    path: Path | None = None,
) -> Problem:
    """With no `folder`, as for a problem inside a report, matrix and method files are refused.

    `path` is the document's own file, in which a mistake's line is looked up.
    """
    root = Value(plain(given, name, folder), "", Reading(name, is_saved=folder is None))
    if not isinstance(root.raw, dict):
        root.fail("a problem must be a table of keys")
    present = {
        match(
            key,
            ["format", "operator", "verdict", "groups", "algorithm", "method", "problem", "start"],
        ): raw
        for key, raw in root.raw.items()
    }
    _require_format(root.child("format", present.get("format", FORMAT)))
    if "verdict" in present or "groups" in present:
        root.fail("this is a saved report or fixture file, not a problem; use `fejer verify` on it")
    if "operator" in present:
        keys = root.table(["operator"], [*_COMMON_KEYS, "dimension", "L", "properties"])
        return _assembled(
            root, keys, title or "operator", read_operator_file(root, keys, dimension)
        )
    algorithm, origin = read_algorithm(root, folder, path)
    if "problem" not in present and "start" not in present:
        root.fail(
            "the key 'problem' is missing, so this is a theorem, with no data to run on; "
            "use `fejer prove` on it, or add [problem] and [start]"
        )
    optional = ["algorithm", "method", "parameters", "solution", "constants", "claims"]
    definition = definition_of(algorithm)
    needs_start = not definition or len(definition.start) < len(definition.state)
    keys = root.table(
        ["problem", *["start"] * needs_start],
        [*_COMMON_KEYS, *optional, *["start"] * (not needs_start)],
    )
    keys.setdefault("start", root.child("start", {}))
    with origin.blamed():
        data = MethodData(algorithm, definition, keys) if definition else None
        read = _problem_file(root, keys, algorithm, data)
        if data:
            data.require_one_size(data.definition.claims)
    with Origin(name, path).blamed():
        own = read_own_claims(keys["claims"], algorithm) if "claims" in keys else ()
        if data:
            data.require_one_size(own)
    read["own_claims"] = as_claims(own, algorithm, name)
    if "constants" in keys:
        read["constants"] = _constants(keys["constants"], algorithm, own)
    problem = _assembled(root, keys, title or _title_of(algorithm), read)
    with origin.blamed(), _blaming_the_parts(keys["problem"]):
        problem = completed(problem, data.given, keys["problem"]) if data else problem
        _check_start(problem, keys["start"])
    return problem


def _title_of(algorithm: Algorithm) -> str:
    definition = definition_of(algorithm)
    return (definition and definition.title) or algorithm.name


def _assembled(root: Value, keys: dict[str, Value], title: str, read: dict[str, Any]) -> Problem:
    if "region" in keys:
        sides = {
            key: read_bounds(v, read["sizes"][0])
            for key, v in keys["region"].table(["lower", "upper"]).items()
        }
        check_bounds(keys["region"], read["sizes"][0], sides)
        read["region"] = sides["lower"], sides["upper"]
    read["notes"] = tuple(dict.fromkeys(root.reading.notes))
    title = keys["title"].text() if "title" in keys else title
    return Problem(
        root.reading.name, document_of(root), title, irrational=root.reading.irrational, **read
    )


def _require_format(value: Value) -> None:
    version = value.whole(1, 10**9)
    if version > FORMAT:
        value.fail(
            f"the file has format {version}, but this Fejer reads up to {FORMAT}; upgrade Fejer"
        )


def _problem_file(
    root: Value, keys: dict[str, Value], algorithm: Algorithm, data: MethodData | None
) -> dict[str, Any]:
    names = algorithm.method.state
    if data:
        sizes, arguments = data.state_sizes(), dict(data.parts)
        vectors = [
            n for name, n in zip(names, sizes, strict=True) if name not in algorithm.method.numbers
        ]
        check_weights(keys["problem"], definition_of(algorithm), arguments, vectors)
        start = tuple(data.given.get(name, [0] * n) for name, n in zip(names, sizes, strict=True))
    else:
        given = keys["start"].table(names)
        x = given[names[0]].vector(None)
        start = (
            x,
            *(given[name].vector(len(x) if algorithm.linkage else None) for name in names[1:]),
        )
        sizes = tuple(map(len, start))
        arguments = _parts(algorithm, keys["problem"].table(algorithm.parts), sizes)
    count = next(
        (len(arguments[key]) for key, kind in algorithm.parts.items() if kind == "operators"), 0
    )
    arguments |= _parameters(
        algorithm, keys.get("parameters") or root.child("parameters", {}), count
    )
    read = {
        "algorithm": algorithm,
        "recipe": Recipe(algorithm.method, arguments),
        "sizes": sizes,
        "start": start,
    }
    if "solution" in keys:
        table = keys["solution"]
        read |= data.solution(table) if data else _solution(table, algorithm, sizes)
    return read


def _solution(table: Value, algorithm: Algorithm, sizes: tuple[int, ...]) -> dict[str, Any]:
    names, result = algorithm.method.state, algorithm.method.result
    if algorithm.from_result and isinstance(table.raw, dict) and [*table.raw] == [result]:
        return {"solution_result": table.child(result, table.raw[result]).vector(sizes[0])}
    given = table.table(names)
    return {"solution": tuple(given[name].vector(n) for name, n in zip(names, sizes, strict=True))}


def _constants(table: Value, algorithm: Algorithm, own: Iterable[StatedClaim]) -> dict[str, Any]:
    """The theorem's constants, and the names of `sharpest`."""
    definition = definition_of(algorithm)
    stated = (*(definition.claims if definition else ()), *own)
    free = [claim.sharpest for claim in stated if claim.sharpest]
    constants = {}
    for name, value in table.table(
        [], [*(definition.constants if definition else _KNOWN_CONSTANTS), *free]
    ).items():
        if name in free:
            constants[name] = value.number()
        elif definition:
            constants[name] = read_constant(definition, name, value)
        elif name in algorithm.constants:
            constants[name] = value.at_least(0, strictly=name in ("eta", "beta"))
    return constants


def _parts(algorithm: Algorithm, keys: dict[str, Value], sizes: tuple[int, ...]) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    rows = None
    for key, declared in algorithm.parts.items():
        kind, _, space = declared.partition(":")
        n = sizes[0] if not space else sizes[1] if len(sizes) == 2 else rows or 0
        if kind == "matrix":
            if matrix_shape(keys[key].raw) is None and not is_structured(keys[key].raw):
                keys[key].fail("expected a matrix, as [[1, 2], [3, 4]]")
            arguments[key] = keys[key].matrix(rows, n)
            rows = len(arguments[key])
        elif kind == "operators":
            items = [keys[key]] if isinstance(keys[key].raw, dict) else keys[key].items()
            arguments[key] = [read_part(item, "operator", n) for item in items]
        else:
            arguments[key] = read_part(keys[key], kind, n)
    return arguments


def parameter_fields(algorithm: Algorithm) -> dict[str, Any]:
    """Each key of [parameters], with the method's field for it."""
    own = [field for field in fields(algorithm.method) if field.name not in algorithm.parts]
    return {field.name.rstrip("_"): field for field in own if field.type != CONSTANT}


def required_parameters(algorithm: Algorithm) -> list[str]:
    known = parameter_fields(algorithm).items()
    return [key for key, field in known if field.default is field.default_factory is MISSING]


def _parameters(algorithm: Algorithm, table: Value, count: int) -> dict[str, Any]:
    known, required = parameter_fields(algorithm), required_parameters(algorithm)
    arguments: dict[str, Any] = {}
    for key, value in table.table(required, [key for key in known if key not in required]).items():
        if known[key].type == "Parameter":
            arguments[known[key].name] = _parameter(algorithm, key, value)
        elif key == "control":
            arguments[key] = read_part(value, "control", count)
        else:
            arguments[key] = read_order(value, count)
    return arguments


def _parameter(algorithm: Algorithm, key: str, value: Value) -> InK | Recipe:
    """A method's constants are still names in the result. `completed` gives them their values."""
    definition = definition_of(algorithm)
    names = ["k", *(definition.constants if definition else ())]
    text = in_ascii(value.raw) if definition and isinstance(value.raw, str) else value.raw
    mentions = any(name.lower() in str(text).lower() for name in names)
    if mentions and (formula := replace(value, raw=text).formula(names)).variables:
        if key in algorithm.fixed:
            value.fail(f"in {algorithm.name} this parameter must not depend on k")
        return InK(formula)
    # A recipe, because a method takes any callable for a function of k.
    return Recipe(number, {"value": value.number()})


def _check_start(problem: Problem, start: Value) -> None:
    """In a method file, where the start must lie is the claim `state`, and no input error."""
    with rigorous_in_scope() as arithmetic:
        setting = Setting(problem, arithmetic)
        for name, verdict in (
            {} if definition_of(setting.algorithm) else start_at_home(setting)
        ).items():
            if verdict == REFUTED:
                where = setting.algorithm.home_name(name)
                start.child(name, None).exclude(f"the start must lie in {where}; project it there")


@contextmanager
def _blaming_the_parts(table: Value) -> Iterator[None]:
    try:
        yield
    except (LimitError, Undecided) as error:
        table.fail(str(error))
    except StepError as error:
        table.exclude(str(error))
