"""Read the tables that describe parts. A type is one row: its class, and a reader per key."""

import json
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from certify.engine.problem import Recipe
from certify.formats.values import MAX_DIMENSION, Value, is_above, match, standard
from refimpl import parts
from refimpl.formulas.tree import coordinates
from refimpl.parts.bifunctions import FormulaBifunction
from refimpl.parts.functions import FormulaFunction
from refimpl.parts.operators import FormulaOperator

MAX_PERIOD = 100_000
Arguments = dict[str, Any]
Reader = Callable[[Value, int, Arguments], Any]  # the value, the dimension, the keys read so far


class Type(NamedTuple):
    build: Callable[..., Any]
    required: Mapping[str, Reader] = {}
    optional: Mapping[str, Reader] = {}
    check: Callable[[Value, int, Arguments], None] | None = None


def read_part(value: Value, kind: str, n: int) -> Recipe:
    """A part of this kind in dimension n. For a control, n is the number of operators."""
    if kind == "operator":
        recipe = read_part(value, "monotone", n)
        if not _is_single_valued(recipe):
            value.fail(
                "this operator is set-valued; here one value is needed, such as its resolvent's"
            )
        return recipe
    types = TYPES[kind]
    if kind == "control" and isinstance(value.raw, str):
        value = Value({"type": value.raw}, value.path, value.reading)
    given = value.raw if isinstance(value.raw, dict) else {}
    key = next((key for key in given if match(key, ["type"])), None)
    if key is None:
        value.fail(f'expected a table with a type, as {{ type = "{next(iter(types))}", ... }}')
    name = value.child("type", given[key]).choice(types, "operator" if kind == "monotone" else kind)
    identity = f"{kind} {n} {json.dumps(given, sort_keys=True)}"
    if identity not in value.reading.recipes:
        build, required, optional, check = types[name]
        entries, arguments = value.table(["type", *required], optional), Arguments()
        for key, reader in {**required, **optional}.items():
            if key in entries:
                arguments[key] = reader(entries[key], n, arguments)
        if check:
            check(value, n, arguments)
        value.reading.recipes[identity] = Recipe(build, arguments)
    return value.reading.recipes[identity]


def _is_single_valued(recipe: Recipe) -> bool:
    arguments = recipe.arguments
    if recipe.build is parts.Blocks:
        return all(map(_is_single_valued, arguments["operators"]))
    if recipe.build is parts.Subdifferential:
        return _is_differentiable(arguments["function"])
    return recipe.build is not parts.NormalCone


def _is_differentiable(function: Recipe) -> bool:
    if function.build is parts.Sum:
        return all(map(_is_differentiable, function.arguments["functions"]))
    if function.build is FormulaFunction:
        return FormulaFunction(function.arguments["value"]).differentiable
    return bool(getattr(function.build, "differentiable", False))


def own_dimension(raw: Any) -> int | None:
    """The dimension that a part's data imply, if they do."""
    if isinstance(raw, list):
        return next(filter(None, map(own_dimension, raw)), None)
    if not isinstance(raw, dict):
        return None
    table = {key if key == "Q" else standard(key): value for key, value in raw.items()}
    if standard(str(table.get("type"))) in ("blocks", "product"):
        listed = table.get("operators", table.get("sets"))
        sizes = table.get("sizes") or [
            own_dimension(m) for m in (listed if isinstance(listed, list) else ())
        ]
        return (
            sum(sizes) if isinstance(sizes, list) and all(type(n) is int for n in sizes) else None
        )
    for key in ("components", "normal", "center", "vector", "lower", "upper"):
        if isinstance(table.get(key), list):
            return len(table[key])
    for key in ("matrix", "vectors", "Q"):
        if shape := matrix_shape(table.get(key)):
            return shape[1]
    return own_dimension(list(table.values()))


def matrix_shape(raw: Any) -> tuple[int, int] | None:
    if isinstance(raw, dict):
        raw = {standard(key): value for key, value in raw.items()}
    match raw:
        case {"shape": [int(rows), int(columns)]} if min(rows, columns) > 0:
            return rows, columns
        case [list(first), *_]:
            return len(raw), len(first)
    return None


def _one(kind: str) -> Reader:
    return lambda value, n, _: read_part(value, kind, n)


def _many(kind: str) -> Reader:
    return lambda value, n, _: [read_part(item, kind, n) for item in value.items()]


def _blockwise(kind: str) -> Reader:
    def read(value: Value, n: int, arguments: Arguments) -> list[Recipe]:
        items = value.items()
        sizes = arguments.get("sizes") or [own_dimension(item.raw) or 0 for item in items]
        if unknown := sizes.count(0):
            sizes = [size or (n - sum(sizes)) // unknown for size in sizes]
        if len(sizes) != len(items) or sum(sizes) != n or min(sizes) < 1:
            value.fail(
                f"{len(items)} blocks of sizes {sizes} do not make up dimension {n}; fix `sizes`"
            )
        arguments["sizes"] = sizes
        return [read_part(item, kind, size) for item, size in zip(items, sizes, strict=True)]

    return read


def _sizes(value: Value, n: int, _: Arguments) -> list[int]:
    return [item.whole(1, n) for item in value.items()]


def _number(value: Value, n: int, _: Arguments) -> Any:
    return value.number()


def _nonnegative(value: Value, n: int, _: Arguments) -> Any:
    return value.at_least(0)


def _positive(value: Value, n: int, _: Arguments) -> Any:
    return value.at_least(0, strictly=True)


def _bound(value: Value, n: int, _: Arguments) -> Any:
    return value.number(infinite=True)


def _vector(value: Value, n: int, _: Arguments) -> list[Any]:
    return value.vector(n)


def _repeated(value: Value, count: int, infinite: bool = False) -> list[Any]:
    """A list, or one number for all its entries."""
    return (
        value.vector(count, infinite)
        if isinstance(value.raw, list)
        else [value.number(infinite)] * count
    )


def read_bounds(value: Value, n: int, _: Any = None) -> list[Any]:
    return _repeated(value, n, infinite=True)


def _offset(value: Value, n: int, arguments: Arguments) -> list[Any]:
    count = len(arguments["matrix"]) if "matrix" in arguments else n
    return _repeated(value, count) if count else value.items(0, may_be_empty=True)


def _square(value: Value, n: int, _: Arguments) -> Any:
    return value.matrix(n, n)


def _rows(value: Value, n: int, _: Arguments) -> Any:
    return value.matrix(None, n, may_be_empty=True)


def _limits(value: Value, n: int, arguments: Arguments) -> list[Any]:
    """A polyhedron's right side. A row with an infinite bound is dropped."""
    count = len(arguments["matrix"])
    bounds = _repeated(value, count, infinite=True) if count else value.items(0, may_be_empty=True)
    if -math.inf in bounds:
        value.exclude("a bound of -inf leaves no point")
    if math.inf in bounds:
        rows = arguments["matrix"]
        rows = rows.toarray() if hasattr(rows, "toarray") else rows
        arguments["matrix"] = [
            row for row, bound in zip(rows, bounds, strict=True) if bound != math.inf
        ]
    return [bound for bound in bounds if bound != math.inf]


def _or_whole(build: Callable[..., Any]) -> Callable[..., Any]:
    return lambda matrix, rhs: build(matrix, rhs) if len(matrix) else parts.Whole()


def read_order(value: Value, m: int, _: Any = None) -> list[int]:
    return [item.whole(1, m) - 1 for item in value.items()]


def _weights(listed: str | None) -> Reader:
    def read(value: Value, m: int, arguments: Arguments) -> list[Any]:
        weights = [
            item.at_least(0) for item in value.items(len(arguments[listed]) if listed else m)
        ]
        if not all(isinstance(weight, Fraction) for weight in weights):
            value.fail("weights must be rational, so that their sum is known to be 1")
        if sum(weights) != 1:
            value.exclude('the weights must add up to 1 exactly; write thirds as "1/3"')
        return weights

    return read


def check_bounds(value: Value, n: int, arguments: Arguments) -> None:
    sides = (arguments.get("lower", -math.inf), arguments.get("upper", arguments.get("offset")))
    lower, upper = (side if isinstance(side, list) else [side] for side in sides)
    if math.inf in lower or -math.inf in upper or any(map(is_above, lower, upper)):
        value.exclude("a lower bound is above its upper bound, so the set is empty")
    is_flat = "normal" in arguments and not any(arguments["normal"])
    if is_flat and (is_above(lower[0], 0) or is_above(0, upper[0])):
        value.exclude("the normal is zero and the bounds exclude 0, so the set is empty")


def _check_hyperplane(value: Value, n: int, arguments: Arguments) -> None:
    check_bounds(value, n, {**arguments, "lower": arguments["offset"]})


def _check_copies(value: Value, n: int, arguments: Arguments) -> None:
    if n % arguments["copies"]:
        value.fail(f"dimension {n} is not a multiple of copies = {arguments['copies']}")


def _check_period(value: Value, m: int, arguments: Arguments) -> None:
    def period(recipe: Recipe) -> int:
        if recipe.build is parts.Schedule:
            return len(recipe.arguments["controls"]) * math.lcm(
                *map(period, recipe.arguments["controls"])
            )
        return len(recipe.arguments.get("order", range(m))) if recipe.build is parts.Cyclic else 1

    if period(Recipe(parts.Schedule, arguments)) > MAX_PERIOD:
        value.fail(f"the schedule takes more than the limit of {MAX_PERIOD:,} steps to repeat")


def _check_pieces(value: Value, n: int, arguments: Arguments) -> None:
    if not len(arguments["matrix"]):
        value.fail("a maximum needs at least one row")


def _formula(letters: str) -> Reader:
    def read(value: Value, n: int, _: Arguments) -> Any:
        return value.formula(
            dict.fromkeys(name for letter in letters for name in coordinates(letter, n))
        )

    return read


def _components(value: Value, n: int, arguments: Arguments) -> list[Any]:
    names = dict.fromkeys(coordinates("x", n))
    return [item.formula(names) for item in value.items(n)]


def _sized(build: Callable[..., Any], key: str, kind: str) -> Type:
    """Sizes are optional, but are read first, since the members need them."""
    return Type(build, {}, {"sizes": _sizes, key: _blockwise(kind)}, _needs(key))


def _needs(key: str) -> Callable[[Value, int, Arguments], None]:
    def check(value: Value, n: int, arguments: Arguments) -> None:
        if key not in arguments:
            value.fail(f"the key {key!r} is missing; add it")

    return check


_STEP = {"step": _positive}
TYPES: dict[str, dict[str, Type]] = {
    "subspace": {
        "span": Type(parts.Span, {"vectors": _rows}),
        "kernel": Type(parts.Kernel, {"matrix": _rows}),
        "consensus": Type(
            parts.Consensus,
            {"copies": lambda v, n, _: v.whole(1, MAX_DIMENSION)},
            {},
            _check_copies,
        ),
    },
    "set": {
        "box": Type(parts.Box, {"lower": read_bounds, "upper": read_bounds}, {}, check_bounds),
        "whole": Type(parts.Whole),
        "halfspace": Type(parts.HalfSpace, {"normal": _vector, "offset": _bound}, {}, check_bounds),
        "hyperplane": Type(
            parts.Hyperplane, {"normal": _vector, "offset": _number}, {}, _check_hyperplane
        ),
        "slab": Type(
            parts.Slab, {"normal": _vector, "lower": _bound, "upper": _bound}, {}, check_bounds
        ),
        "affine": Type(_or_whole(parts.AffineSet), {"matrix": _rows, "rhs": _offset}),
        "polyhedron": Type(_or_whole(parts.Polyhedron), {"matrix": _rows, "rhs": _limits}),
        "simplex": Type(parts.Simplex, {}, {"total": _nonnegative}),
        "ball": Type(parts.Ball, {"center": _vector, "radius": _nonnegative}),
        "l1-ball": Type(parts.L1Ball, {"radius": _nonnegative}),
        "second-order-cone": Type(parts.SecondOrderCone),
        "intersection": Type(parts.Intersection, {"sets": _many("set")}),
        "product": _sized(parts.Product, "sets", "set"),
    },
    "function": {
        "linear": Type(parts.Linear, {"vector": _vector}),
        "quadratic": Type(
            parts.Quadratic, {"matrix": _square}, {"linear": _offset, "constant": _number}
        ),
        "l1": Type(parts.L1Norm, {}, {"weight": _nonnegative}),
        "l2": Type(parts.L2Norm, {}, {"weight": _nonnegative}),
        "huber": Type(parts.Huber, {"delta": _positive}),
        "max-affine": Type(parts.MaxAffine, {"matrix": _rows}, {"offset": _offset}, _check_pieces),
        "indicator": Type(parts.Indicator, {"set": _one("set")}),
        "sum": Type(parts.Sum, {"functions": _many("function")}),
        "formula": Type(FormulaFunction, {"value": _formula("x")}),
    },
    "monotone": {
        "affine": Type(parts.Affine, {"matrix": _square}, {"offset": _offset}),
        "identity": Type(parts.Identity),
        "formula": Type(FormulaOperator, {"components": _components}),
        "projection": Type(parts.Projection, {"set": _one("set")}),
        "subgradient-projection": Type(parts.SubgradientProjection, {"function": _one("function")}),
        "prox": Type(parts.Prox, {"function": _one("function")}, _STEP),
        "resolvent": Type(parts.Resolvent, {"operator": _one("monotone")}, _STEP),
        "equilibrium-resolvent": Type(
            parts.EquilibriumResolvent, {"f": _one("bifunction"), "C": _one("set")}, _STEP
        ),
        "relaxation": Type(parts.Relaxation, {"operator": _one("operator"), "alpha": _number}),
        "composition": Type(parts.Composition, {"operators": _many("operator")}),
        "mean": Type(
            parts.Mean, {"operators": _many("operator")}, {"weights": _weights("operators")}
        ),
        "blocks": _sized(parts.Blocks, "operators", "monotone"),
        "cases": Type(
            parts.Cases,
            {"set": _one("set"), "inside": _one("operator"), "outside": _one("operator")},
        ),
        "subdifferential": Type(parts.Subdifferential, {"function": _one("function")}),
        "normal-cone": Type(parts.NormalCone, {"set": _one("set")}),
    },
    "bifunction": {
        "variational": Type(parts.Variational, {"F": _one("operator")}),
        "cournot": Type(parts.Cournot, {"F": _one("operator"), "Q": _square}, {"q": _offset}),
        "formula": Type(FormulaBifunction, {"value": _formula("xy")}),
    },
    "control": {
        "cyclic": Type(parts.Cyclic, {}, {"order": read_order}),
        "max-displacement": Type(parts.MaxDisplacement),
        "simultaneous": Type(parts.Simultaneous, {}, {"weights": _weights(None)}),
        "sequential": Type(parts.Sequential, {}, {"order": read_order}),
        "strings": Type(
            parts.Strings,
            {"strings": lambda value, m, _: [read_order(item, m) for item in value.items()]},
            {"weights": _weights("strings")},
        ),
        "schedule": Type(parts.Schedule, {"controls": _many("control")}, {}, _check_period),
    },
}
