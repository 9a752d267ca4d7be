"""A theorem, read from the text of a method file."""

import tomllib
from dataclasses import dataclass, field
from typing import Any

from .errors import Rejected
from .syntax import Tree, comparisons, parse


@dataclass(frozen=True)
class Claim:
    id: str
    links: tuple[Tree, ...]
    let: dict[str, Tree] = field(default_factory=dict)
    first: int = 0  # the step from which it holds
    potential: Tree | None = None
    sharpest: str = ""
    given: tuple[tuple[str, Tree], ...] = ()  # in a traced method: a paper's premises, in words too


@dataclass(frozen=True)
class Theorem:
    parts: dict[str, str]  # what each is
    assumed: dict[str, dict[str, Tree | None]]  # each part's properties, with their constants
    symbols: tuple[str, ...]  # the parameters and the constants
    fixed: dict[str, Tree]
    state: tuple[str, ...]
    start: dict[str, Tree]
    lines: dict[str, Tree]
    functions: dict[str, tuple[tuple[str, ...], Tree]]
    require: tuple[Tree, ...]
    solution: tuple[Tree, ...]
    invariant: tuple[Tree, ...]
    claims: dict[str, Claim]

    @property
    def kept(self) -> Claim:
        """The claim `state`, that the step keeps the invariant. It has no links of its own."""
        return Claim("state", ())


def read_theorem(text: str) -> Theorem:
    try:
        return _theorem(tomllib.loads(text, parse_float=str))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise Rejected(f"the text is not a method file ({error})") from None


def _theorem(document: dict[str, Any]) -> Theorem:
    method = document["method"]
    assumed = {
        name: {
            key: None if value is True else parse(str(value))
            for key, value in part.items()
            if key != "is" and value is not False
        }
        for name, part in method.get("parts", {}).items()
    }
    constants = [c[1] for part in assumed.values() for c in part.values() if c and c[0] == "name"]
    symbols = tuple(
        dict.fromkeys([*method.get("parameters", []), *constants, *method.get("constants", [])])
    )
    fixed = _formulas(document.get("parameters", {})) | _formulas(document.get("constants", {}))
    lines, functions, defined = {}, {}, [*symbols, *method["state"], "k"]
    for line in filter(str.strip, method["step"].splitlines()):
        left, _, right = line.partition("=")
        kind, name, *arguments = parse(left)
        defined.append(name)
        if kind == "name":
            lines[name] = parse(right)
        else:
            functions[name] = tuple(argument[1] for argument in arguments), parse(right)
    claims = [_claim(claim) for claim in [*method.get("claims", []), *document.get("claims", [])]]
    ids = [claim.id for claim in claims]
    if len(set(defined)) < len(defined) or len(set(ids)) < len(ids):
        raise Rejected("a name or a claim is defined twice")
    if {*assumed, *functions} & {"sq", "dot", "sqrt"}:
        raise Rejected("sq, dot and sqrt, in which the assumptions are written, keep their meaning")
    if not set(fixed) <= set(symbols):
        raise Rejected("a value is given for a name that is no parameter or constant")
    if any(claim.sharpest in defined or claim.first < 0 for claim in claims):
        raise Rejected("a claim's `sharpest` has another meaning, or its `from` is negative")

    def links(key: str) -> tuple[Tree, ...]:
        return tuple(link for text in method.get(key, []) for link in comparisons(text))

    return Theorem(
        {name: part["is"] for name, part in method.get("parts", {}).items()},
        assumed,
        symbols,
        fixed,
        tuple(method["state"]),
        _formulas(method.get("start", {})),
        lines,
        functions,
        links("require"),
        links("solution"),
        links("invariant"),
        dict(zip(ids, claims, strict=True)),
    )


def _formulas(table: dict[str, Any]) -> dict[str, Tree]:
    return {name: parse(str(value)) for name, value in table.items()}


def _claim(table: dict[str, Any]) -> Claim:
    return Claim(
        table["id"],
        comparisons(table["formula"]),
        _formulas(table.get("let", {})),
        int(table.get("from", 0)),
        parse(table["potential"]) if "potential" in table else None,
        table.get("sharpest", ""),
        tuple((g["by"], link) for g in table.get("given", []) for link in comparisons(g["fact"])),
    )
