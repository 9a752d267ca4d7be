"""The text that the checker reads: a method file in plain letters, with its fixed values."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from refimpl.formulas import Formula
from refimpl.formulas.notation import as_text, in_ascii
from refimpl.methods import Definition, StatedClaim


def method_table(definition: Definition) -> dict[str, Any]:
    """Without its claims."""
    parts = {
        name: {"is": part.kind}
        | {id: as_text(c) if c else True for id, c in part.assumptions.items()}
        for name, part in definition.parts.items()
    }
    return {
        "parameters": list(definition.parameters),
        "state": list(definition.state),
        "start": _formulas(definition.start),
        "step": "".join(f"{line.text}\n" for line in definition.step),
        "invariant": list(map(as_text, definition.invariant)),
        "solution": list(map(as_text, definition.solution)),
        "require": list(map(as_text, definition.require)),
        "parts": parts,
    }


def claim_table(claim: StatedClaim, value: str | None = None) -> dict[str, Any]:
    """`value` is one that the file gives to the name of `sharpest`."""
    is_given = claim.sharpest and value is not None
    return {
        "id": claim.id,
        "from": claim.first_step,
        "let": ({claim.sharpest: value} if is_given else {}) | _formulas(claim.let),
        "formula": as_text(claim.test),
        "potential": claim.potential and as_text(claim.potential),
        "sharpest": None if is_given else claim.sharpest,
    }


def _formulas(formulas: Mapping[str, Formula]) -> dict[str, str]:
    return {name: as_text(formula) for name, formula in formulas.items()}


def theorem_text(
    method: Mapping[str, Any], claims: Iterable[Mapping[str, Any]], values: Mapping[str, str]
) -> str:
    own = {key: value for key, value in method.items() if key != "parts"}
    parameters = {name: a for name, a in values.items() if name in method["parameters"]}
    sections = [
        ("[method]", own),
        ("[method.parts]", method["parts"]),
        *(("[[method.claims]]", claim) for claim in claims),
        ("[parameters]", parameters),
        ("[constants]", {name: a for name, a in values.items() if name not in parameters}),
    ]
    return "\n".join(
        head + "\n" + "".join(f"{_pair(key, value)}\n" for key, value in table.items() if value)
        for head, table in sections
        if table
    )


def _pair(key: str, value: Any) -> str:
    is_bare = key.isascii() and key.replace("-", "_").isidentifier()
    return f"{key if is_bare else _toml(key)} = {_toml(value)}"


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pair(*pair) for pair in value.items())} }}"
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        return "[\n" + "".join(f"    {_toml(table)},\n" for table in value) + "]"
    if isinstance(value, str) and "\n" in value:
        return f'"""\n{value}"""'
    return json.dumps(value, ensure_ascii=False)


def numbers_of(definition: Definition) -> tuple[str, ...]:
    """The entries of the state and of the solution that are numbers."""
    starred = [name for name in definition.starred if definition.is_number(f"{name}_star")]
    return tuple(dict.fromkeys([*filter(definition.is_number, definition.state), *starred]))


def hints_of(claim: StatedClaim) -> list[str]:
    """`weights` may be one formula, a list of them, or a table under any names."""
    given = claim.weights.values() if isinstance(claim.weights, Mapping) else claim.weights
    listed = [given] if isinstance(given, str | int | float) else given or []
    return [in_ascii(str(hint)) for hint in listed]
