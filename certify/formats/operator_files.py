"""Read an operator file: one operator, and the properties that it is said to have."""

from typing import Any

from certify.analysis.properties import PROPERTIES
from certify.formats.bulk import MAX_LENGTH
from certify.formats.parts import own_dimension, read_part
from certify.formats.values import Value


def read_operator_file(
    root: Value, keys: dict[str, Value], dimension: int | None
) -> dict[str, Any]:
    if "dimension" in keys:
        n = keys["dimension"].whole(1, MAX_LENGTH)
    else:
        n = (
            own_dimension([keys[key].raw for key in ("operator", "L", "region") if key in keys])
            or dimension
            or 0
        )
        if not 1 <= n <= MAX_LENGTH:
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
