"""A method file once it is read: its names, and its formulas as trees."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from refimpl.formulas import Formula
from refimpl.formulas.evaluation import LocalFunction
from refimpl.formulas.notation import as_text
from refimpl.formulas.tree import variable
from refimpl.formulas.vocabulary import NUMBER, Vocabulary
from refimpl.methods.entries import Entry


class Part(NamedTuple):
    """`assumptions` maps a property to its constant: a number or a name, or None if it has none."""

    kind: str  # operator, function, set, matrix or subspace
    assumptions: Mapping[str, Formula | None]


class Line(NamedTuple):
    """`name = formula`, or with arguments a local function. `entry` is where it was written."""

    name: str
    formula: Formula
    arguments: tuple[str, ...] = ()
    entry: Entry = Entry("", "method.step")

    @property
    def text(self) -> str:
        head = f"{self.name}({', '.join(self.arguments)})" if self.arguments else self.name
        return f"{head} = {as_text(self.formula)}"


class StatedClaim(NamedTuple):
    """One of [[claims]]. `test` is a comparison, a membership, or an "and" of these."""

    id: str
    test: Formula
    let: Mapping[str, Formula]  # each in terms of the earlier ones
    first_step: int  # the key `from`
    potential: Formula | None
    sharpest: str | None
    weights: Any  # hints for a proof, as they were written
    vocabulary: Vocabulary  # with the names of `let` and `sharpest`
    entry: Entry


@dataclass(frozen=True, eq=False)
class Definition:
    """Make one with `read_definition`."""

    name: str
    table: Mapping[str, Any] = field(repr=False)  # [method], as it was written
    title: str
    source: str
    parts: Mapping[str, Part]
    parameters: tuple[str, ...]
    constants: tuple[str, ...]  # the other names in the assumptions
    state: tuple[str, ...]
    start: Mapping[str, Formula]
    step: tuple[Line, ...]
    result: str
    invariant: tuple[Formula, ...]  # these three hold single comparisons and memberships
    solution: tuple[Formula, ...]
    require: tuple[Formula, ...]
    starred: tuple[str, ...]  # without "_star"; those of the state first
    claims: tuple[StatedClaim, ...]
    vocabulary: Vocabulary = field(repr=False)  # of a claim
    squares: Mapping[str, Entry] = field(repr=False)  # the line that makes each matrix square

    def is_number(self, name: str) -> bool:
        return self.vocabulary.names[name] == NUMBER

    def space(self, formula: Formula | str) -> str:
        """NUMBER, or a label that is the same for all vectors of one space."""
        vocabulary = self.vocabulary.copy()
        node = variable(formula) if isinstance(formula, str) else formula
        return vocabulary.spaces.find(vocabulary.space(node))

    def part_spaces(self, name: str) -> tuple[str, str]:
        """The spaces that a part maps from and to. Only a matrix has two."""
        labels = part_labels(name, self.parts[name].kind)
        return self.vocabulary.spaces.find(labels[0]), self.vocabulary.spaces.find(labels[1])

    @property
    def functions(self) -> Mapping[str, LocalFunction]:
        return self.vocabulary.functions

    @cached_property
    def points(self) -> tuple[str, ...]:
        """The fields of a step's record: the state, and then each assignment."""
        return (*self.state, *(line.name for line in self.step if not line.arguments))

    @cached_property
    def _running(self) -> list[Formula]:
        return [*self.start.values(), *(line.formula for line in self.step)]

    @cached_property
    def step_calls(self) -> frozenset[str]:
        """The kinds of node in the step and the start, such as "J_A" and "sqrt"."""
        return frozenset[str]().union(*(formula.kinds for formula in self._running))

    @cached_property
    def step_constants(self) -> tuple[str, ...]:
        """The constants without which the method cannot run."""
        used = frozenset[str]().union(*(formula.variables for formula in self._running))
        return tuple(name for name in self.constants if name in used)

    def inlined(self, formula: Formula, let: Mapping[str, Formula] | None = None) -> Formula:
        """The formula with these abbreviations, and every local function, written out."""

        def apart(node: Formula, parts: list[Formula]) -> Formula:
            """A counter must not capture a name that a local function brings in."""
            if node.kind != "first" or node.name not in self.vocabulary.names:
                return node.with_arguments(parts)
            counter = f"{node.name}_"
            while counter in parts[0].variables:
                counter += "_"
            return Formula("first", (parts[0].renamed({node.name: counter}),), name=counter)

        def expand(node: Formula, parts: list[Formula]) -> Formula:
            if node.kind not in self.functions:
                return node.with_arguments(parts)
            names, body = self.functions[node.kind]
            return body.fold(apart).substituted(dict(zip(names, parts, strict=True))).fold(expand)

        return written_out(formula, let or {}).fold(apart).fold(expand)

    def table_with(self, step: Iterable[Line]) -> dict[str, Any]:
        """The table of a method with another step, and without a theorem."""
        kept = ("name", "title", "parts", "parameters", "state", "start")
        table = {key: value for key, value in self.table.items() if key.lower() in kept}
        return table | {"step": "\n".join(line.text for line in step)}

    @property
    def text(self) -> str:
        """The method as the text of a method file."""
        return method_text(self.table)


def method_text(method: Mapping[str, Any]) -> str:
    """A [method] table as TOML."""
    own = {key: value for key, value in method.items() if key not in ("parts", "claims")}
    sections = [("[method]", own), ("[method.parts]", method.get("parts", {}))]
    claims = Entry(method.get("claims", []), "").items()
    sections += [("[[method.claims]]", claim.raw) for claim in claims]
    return "\n".join(
        "".join([f"{head}\n", *(f"{_pair(*pair)}\n" for pair in table.items())])
        for head, table in sections
        if table
    )


def written_out(formula: Formula, let: Mapping[str, Formula]) -> Formula:
    """Each abbreviation may use the earlier ones."""
    for name, meaning in reversed([*let.items()]):
        formula = formula.substituted({name: meaning})
    return formula


def part_labels(name: str, kind: str) -> tuple[str, str]:
    return f"domain of {name}", f"{'range' if kind == 'matrix' else 'domain'} of {name}"


def _pair(key: str, value: Any) -> str:
    return f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(value)}"


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pair(*pair) for pair in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    text = json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")
    if isinstance(value, str) and "\n" in value and "\\" not in value:
        return '""' + text[0] + "\n" + text[1:].replace("\\n", "\n") + '""'
    return text
