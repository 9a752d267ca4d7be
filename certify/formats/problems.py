"""Read and validate problem files and operator files."""

import os
from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, TypeAlias

from certify.algorithms.registry import ALGORITHMS
from certify.analysis.properties import PROPERTIES
from certify.arithmetic.exact import rigorous_in_scope
from certify.engine.algorithm import Algorithm
from certify.engine.context import Setting
from certify.engine.problem import InK, Problem, Recipe
from certify.engine.report import FORMAT
from certify.engine.start import start_at_home
from certify.engine.verdict import REFUTED
from certify.errors import BadInput
from certify.formats.documents import plain
from certify.formats.files import read_document
from certify.formats.own_claims import read_own_claims
from certify.formats.parts import (
    check_bounds,
    matrix_shape,
    own_dimension,
    read_bounds,
    read_order,
    read_part,
)
from certify.formats.values import MAX_DIMENSION, Reading, Value, match, suggestion
from refimpl.arithmetic import number
from refimpl.errors import LimitError, StepError, Undecided

GALLERY = Path(__file__).parent.parent / "gallery"
Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | Problem"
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
    return from_document(read_document(path), name, path.parent, dimension, title=path.stem)


def from_document(
    given: Any, name: str, folder: Path | None = None, dimension: int | None = None, title: str = ""
) -> Problem:
    """With no `folder`, as for a problem inside a report, matrix files are refused."""
    root = Value(plain(given, name, folder), "", Reading(name, is_saved=folder is None))
    if not isinstance(root.raw, dict):
        root.fail("a problem must be a table of keys")
    present = {
        match(key, ["format", "operator", "verdict", "groups"]): raw
        for key, raw in root.raw.items()
    }
    _require_format(root.child("format", present.get("format", FORMAT)))
    if "verdict" in present or "groups" in present:
        root.fail("this is a saved report or fixture file, not a problem; use `fejer verify` on it")
    common = ["format", "title", "region"]
    if "operator" in present:
        keys = root.table(["operator"], [*common, "dimension", "L", "properties"])
        read = _operator_file(root, keys, dimension)
    else:
        keys = root.table(
            ["algorithm", "problem", "start"],
            [*common, "parameters", "solution", "constants", "claims"],
        )
        read = _problem_file(root, keys)
    if "region" in keys:
        sides = {
            key: read_bounds(v, read["sizes"][0])
            for key, v in keys["region"].table(["lower", "upper"]).items()
        }
        check_bounds(keys["region"], read["sizes"][0], sides)
        read["region"] = sides["lower"], sides["upper"]
    default = title or (read["algorithm"].name if "algorithm" in read else "operator")
    title = keys["title"].text() if "title" in keys else default
    problem = Problem(name, root.raw, title, irrational=root.reading.irrational, **read)
    if problem.algorithm:
        _check_start(problem, keys)
    return problem


def _require_format(value: Value) -> None:
    version = value.whole(1, 10**9)
    if version > FORMAT:
        value.fail(
            f"the file has format {version}, but this Fejer reads up to {FORMAT}; upgrade Fejer"
        )


def _problem_file(root: Value, keys: dict[str, Value]) -> dict[str, Any]:
    algorithm = ALGORITHMS[keys["algorithm"].choice(ALGORITHMS, "algorithm")]
    names = algorithm.method.state
    given = keys["start"].table(names)
    linked = "L" in algorithm.parts  # x and y then share a space
    x = given["x"].vector(None)
    start = (x, *(given[name].vector(len(x) if linked else None) for name in names[1:]))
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
    result = algorithm.method.result if algorithm.from_result else None
    if "solution" in keys and isinstance(raw := keys["solution"].raw, dict) and [*raw] == [result]:
        read["solution_result"] = keys["solution"].child(str(result), raw[result]).vector(sizes[0])
    elif "solution" in keys:
        solution = keys["solution"].table(names)
        read["solution"] = tuple(
            solution[name].vector(n) for name, n in zip(names, sizes, strict=True)
        )
    if "constants" in keys:
        read["constants"] = {
            name: value.at_least(0, strictly=name in ("eta", "beta"))
            for name, value in keys["constants"].table([], _KNOWN_CONSTANTS).items()
            if name in algorithm.constants
        }
    if "claims" in keys:
        read["own_claims"] = read_own_claims(keys["claims"], algorithm)
    return read


def _parts(algorithm: Algorithm, keys: dict[str, Value], sizes: tuple[int, ...]) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    rows = None
    for key, declared in algorithm.parts.items():
        kind, _, space = declared.partition(":")
        n = sizes[0] if not space else sizes[1] if len(sizes) == 2 else rows or 0
        if kind == "matrix":
            if matrix_shape(keys[key].raw) is None:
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
    return {field.name.rstrip("_"): field for field in own}


def required_parameters(algorithm: Algorithm) -> list[str]:
    known = parameter_fields(algorithm).items()
    return [key for key, field in known if field.default is field.default_factory is MISSING]


def _parameters(algorithm: Algorithm, table: Value, count: int) -> dict[str, Any]:
    known, required = parameter_fields(algorithm), required_parameters(algorithm)
    arguments: dict[str, Any] = {}
    for key, value in table.table(required, [key for key in known if key not in required]).items():
        if key == "control":
            arguments[key] = read_part(value, "control", count)
        elif key == "order":
            arguments[key] = read_order(value, count)
        elif "k" in str(value.raw).lower() and (formula := value.formula(["k"])).variables:
            if key in algorithm.fixed:
                value.fail(f"in {algorithm.name} this parameter must not depend on k")
            arguments[known[key].name] = InK(formula)
        else:  # a recipe, because a method takes any callable for a function of k
            arguments[known[key].name] = Recipe(number, {"value": value.number()})
    return arguments


def _check_start(problem: Problem, keys: dict[str, Value]) -> None:
    try:
        with rigorous_in_scope() as arithmetic:
            setting = Setting(problem, arithmetic)
            for name, verdict in start_at_home(setting).items():
                if verdict == REFUTED:
                    where = "C" if hasattr(setting.m, "C") else "L" if name == "x" else "L⊥"
                    keys["start"].child(name, None).exclude(
                        f"the start must lie in {where}; project it there"
                    )
    except (LimitError, Undecided) as error:
        keys["problem"].fail(str(error))
    except StepError as error:
        keys["problem"].exclude(str(error))


def _operator_file(root: Value, keys: dict[str, Value], dimension: int | None) -> dict[str, Any]:
    if "dimension" in keys:
        n = keys["dimension"].whole(1, MAX_DIMENSION)
    else:
        n = (
            own_dimension([keys[key].raw for key in ("operator", "L", "region") if key in keys])
            or dimension
            or 0
        )
        if not 1 <= n <= MAX_DIMENSION:
            root.fail("the operator's data do not fix a dimension; add one, as in dimension = 2")
    read = {"recipe": read_part(keys["operator"], "monotone", n), "sizes": (n,)}
    if "L" in keys:
        read["subspace"] = read_part(keys["L"], "subspace", n)
    if "properties" in keys:
        names = [*PROPERTIES, "linearly-shrinking", "approximately-shrinking"]
        declared = keys["properties"].table([], names)
        read["properties"] = {
            name: _property(name, value, "L" in keys) for name, value in declared.items()
        }
    return read


def _property(name: str, value: Value, has_subspace: bool) -> Any:
    """The property's constant: None if it has none, and {eta, gamma} for approximate shrinking."""
    if name == "approximately-shrinking":
        return {
            key: v.at_least(0, strictly=True) for key, v in value.table(["eta", "gamma"]).items()
        }
    if name.startswith("elicited") and not has_subspace:
        value.fail("this property needs a subspace; add L to the file")
    if name in PROPERTIES and not PROPERTIES[name].symbol:
        if value.raw is not True:
            value.fail(f"expected true, but found {value.shown()}; leave out what you do not claim")
        return None
    return value.at_least(0)
