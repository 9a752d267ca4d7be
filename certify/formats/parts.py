"""Read the table of a part, by the keys that its description in `certify.parts` declares."""

from typing import Any

from certify.engine.problem import Recipe
from certify.formats.bulk import fingerprint
from certify.formats.structured_matrices import is_structured, structured_shape
from certify.formats.values import Value, length_of, match, standard
from certify.parts.description import Description, catalogue, description_of
from certify.parts.keys import Arguments, Key, Members, check_bounds, read_bounds, read_order

__all__ = [
    "check_bounds",
    "matrix_shape",
    "own_dimension",
    "read_arguments",
    "read_bounds",
    "read_order",
    "read_part",
]


def read_part(value: Value, kind: str, n: int) -> Recipe:
    """A part of this kind in dimension n. For a control, n is the number of operators.

    An "operator" must have one value at each point; a "monotone" one may be set-valued.
    """
    return _read_member(
        value, Members(kind.replace("monotone", "operator"), one_value=kind == "operator"), n
    )


def _read_member(value: Value, wanted: Members, n: int) -> Recipe:
    kind, types = wanted.kind, catalogue()[wanted.kind]
    if kind == "control" and isinstance(value.raw, str):
        value = Value({"type": value.raw}, value.path, value.reading)
    given = value.raw if isinstance(value.raw, dict) else {}
    key = next((key for key in given if match(key, ["type"])), None)
    if key is None:
        value.fail(f'expected a table with a type, as {{ type = "{next(iter(types))}", ... }}')
    description = types[value.child("type", given[key]).choice(types, kind)]
    identity = f"{kind} {n} {fingerprint(given)}"
    if identity not in value.reading.recipes:
        value.reading.recipes[identity] = description.recipe(read_arguments(value, description, n))
    recipe = value.reading.recipes[identity]
    if wanted.one_value and not description_of(recipe.build).is_single_valued(recipe.arguments):
        value.fail("this operator is set-valued; here one value is needed, such as its resolvent's")
    return recipe


def read_arguments(value: Value, description: type[Description], n: int) -> Arguments:
    entries = value.table(
        ["type", *(name for name, key in description.keys.items() if key.required)],
        [name for name, key in description.keys.items() if not key.required],
    )
    arguments = Arguments()
    for name, key in description.keys.items():
        if name in entries:
            arguments[name] = _read_key(entries[name], key, n, arguments)
    description.check(value, n, arguments)
    return arguments


def _read_key(value: Value, key: Key | Members, n: int, arguments: Arguments) -> Any:
    if isinstance(key, Key):
        return key.read(value, n, arguments)
    if key.form == "one":
        return _read_member(value, key, n)
    items = value.items()
    sizes = [n] * len(items)
    if key.form == "blocks":
        sizes = arguments["sizes"] = _block_sizes(value, n, arguments.get("sizes"))
    return [_read_member(item, key, size) for item, size in zip(items, sizes, strict=True)]


def _block_sizes(value: Value, n: int, given: list[int] | None) -> list[int]:
    """Blocks that imply no size of their own share the remaining entries equally."""
    sizes = given or [own_dimension(raw) or 0 for raw in value.raw]
    if unknown := sizes.count(0):
        sizes = [size or (n - sum(sizes)) // unknown for size in sizes]
    if len(sizes) != len(value.raw) or sum(sizes) != n or min(sizes) < 1:
        value.fail(
            f"{len(value.raw)} blocks of sizes {sizes} do not make up dimension {n}; fix `sizes`"
        )
    return sizes


def own_dimension(raw: Any) -> int | None:
    """The dimension that a part's data imply, if they do."""
    if isinstance(raw, list):
        return next(filter(None, map(own_dimension, raw)), None)
    if not isinstance(raw, dict):
        return None
    table = {key if key == "Q" else standard(key): value for key, value in raw.items()}
    name = standard(str(table.get("type")))
    for description in (types[name] for types in catalogue().values() if name in types):
        if n := description.dimension(table):
            return n
        for key, held in description.keys.items():
            if isinstance(held, Members) and held.form == "blocks" and key in table:
                return _dimension_of_blocks(table[key], table.get("sizes"))
    for key in ("components", "normal", "center", "vector", "lower", "upper"):
        if length := length_of(table.get(key)):
            return length
    for key in ("matrix", "vectors", "Q"):
        if shape := matrix_shape(table.get(key)):
            return shape[1]
    return own_dimension(list(table.values()))


def _dimension_of_blocks(listed: Any, sizes: Any) -> int | None:
    sizes = sizes or [own_dimension(raw) for raw in (listed if isinstance(listed, list) else ())]
    return sum(sizes) if isinstance(sizes, list) and all(type(n) is int for n in sizes) else None


def matrix_shape(raw: Any) -> tuple[int, int] | None:
    if isinstance(raw, dict):
        if is_structured(raw):
            return structured_shape(raw)
        raw = {standard(key): value for key, value in raw.items()}
    match raw:
        case {"shape": [int(rows), int(columns)]} if min(rows, columns) > 0:
            return rows, columns
        case [list(first), *_]:
            return len(raw), len(first)
    return None
