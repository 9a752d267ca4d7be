"""The listing of a method file's step, and a method from a listing.

Python's parser only builds the trees here. A mutant goes back to text, and is read as any method
file is.
"""

from __future__ import annotations

import ast
import json
import keyword
import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from string import ascii_lowercase
from typing import Any

from certify.commands.audit.diagnose.steps.listing import (
    Listing,
    Node,
    assignment,
    constant,
    name,
    replaced,
    shown,
)
from certify.commands.audit.diagnose.steps.nouns import backward_noun, forward_noun
from certify.engine.problem import Problem, Recipe
from refimpl.arithmetic import number
from refimpl.formulas.notation import as_text
from refimpl.methods import method_class, read_definition
from refimpl.methods.definition import Definition

_FITTED = "fitted_"  # a mutant's numbers are its parameters, so that a fit reads it only once


def file_listing(problem: Problem, method: Any) -> Listing:
    """`method` is the problem's own, in floats."""
    definition: Definition = method.definition
    given = problem.recipe.arguments
    fitted = {key: given[key].arguments["value"] for key in given if key.startswith(_FITTED)}
    parameters = [each for each in definition.parameters if each not in fitted]
    body: list[Any] = []
    for line in definition.step:
        head = line.text.partition(" = ")[0]
        body.append(assignment(head, _tree(as_text(line.formula), fitted)))
    arguments = ast.arguments(
        [], [ast.arg(each) for each in ("k", *method.state)], None, [], [], None, []
    )
    step = ast.FunctionDef(name="step", args=arguments, body=body, decorator_list=[])

    def rebuild(routines: tuple[ast.FunctionDef, ...], memory: Mapping[str, str]) -> Problem:
        numbers: Any = dict.fromkeys(n for n in ast.walk(routines[0]) if hasattr(n, "fraction"))
        names = {node: name(_FITTED + a) for node, a in zip(numbers, ascii_lowercase, strict=False)}
        lines = replaced(routines[0], names).body
        table = definition.table_with(()) | {
            "parameters": [*parameters, *(each.id for each in names.values())],
            "state": [*method.state, *memory],
            "start": {key: as_text(value) for key, value in definition.start.items()}
            | dict(memory),
            "step": "\n".join(f"{line.targets[0].id} = {_text(line.value)}" for line in lines),
        }
        values = {key: value for key, value in given.items() if key not in fitted}
        values |= {new.id: Recipe(number, {"value": n.fraction}) for n, new in names.items()}
        start = (*problem.start, *([Fraction(first)] for first in memory.values()))
        return with_method(problem, table, values, start)

    fixed = [*parameters, *definition.step_constants]
    local = [argument for line in definition.step for argument in line.arguments]
    numbers = frozenset([*fixed, *method.numbers, *filter(_is_scale(definition), local)])
    title = in_a_sentence(definition.title or "your method")
    nouns = _nouns(definition, method)
    return Listing((step,), method.state, numbers, nouns, tuple(fixed), rebuild, title)


def in_a_sentence(title: str) -> str:
    return re.sub("^The ", "the ", title.partition(", for ")[0])


def _is_scale(definition: Definition) -> Any:
    """A local function's argument is taken for a number if it multiplies or divides something."""
    steps = "\n".join(line.text for line in definition.step)
    return lambda argument: re.search(rf"\b{argument}\*|/{argument}\b", steps)


def with_method(
    problem: Problem, table: dict[str, Any], arguments: Mapping[str, Any], start: tuple[Any, ...]
) -> Problem:
    """The problem under another method, without a theorem."""
    method = _method(json.dumps(table, default=str))
    kinds = {key: part.kind for key, part in method.definition.parts.items()}
    algorithm = replace(problem.require_algorithm(), method=method, parts=kinds, claims=())
    recipe, sizes = Recipe(method, arguments), tuple(map(len, start))
    return replace(problem, algorithm=algorithm, recipe=recipe, start=start, sizes=sizes)


@lru_cache(maxsize=512)
def _method(table: str) -> Any:
    return method_class(read_definition(json.loads(table)))


def _nouns(definition: Definition, method: Any) -> dict[str, str]:
    nouns: dict[str, str] = {}
    for key, declared in definition.parts.items():
        part = getattr(method, key)
        if declared.kind == "operator":
            nouns |= {key: forward_noun(key, part), f"J_{key}": backward_noun("resolve", part)}
        elif declared.kind == "function":
            nouns |= {key: "value", f"grad_{key}": "gradient"}
            nouns |= dict.fromkeys((f"prox_{key}", f"prox_conj_{key}"), "prox")
        elif declared.kind == "matrix":
            nouns |= dict.fromkeys((key, f"{key}t"), "matrix")
        else:
            nouns[f"P_{key}"] = "projection"
    return nouns


def _tree(text: str, fitted: Mapping[str, Fraction]) -> Node:
    """`if` and `lambda` are words of Python, so they are parsed under other names."""

    def escaped(word: re.Match[str]) -> str:
        return word[0] + "_" * (keyword.iskeyword(word[0]) and word[0] not in ("and", "or", "in"))

    python = re.sub(r"(?<![<>!])=", "==", re.sub(r"\w+", escaped, text)).replace("^", "**")
    tree = ast.parse(python, mode="eval").body
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    for node in names:
        node.id = node.id.removesuffix("_")
    return replaced(tree, {node: constant(fitted[node.id]) for node in names if node.id in fitted})


def _text(tree: Node) -> str:
    return shown(tree).replace("==", "=")
