"""What the name of a column or an array stands for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_type_hints

from certify.engine.problem import Problem
from certify.formats.problems import parameter_fields
from certify.formats.values import match

INDEX = "k"
_INDEX_NAMES = {
    "", "#", "k", "n", "i", "it", "iter", "iteration", "iterations", "step", "index", "row",
    "unnamed:0",
}  # fmt: skip
_SYNONYMS = {
    "input": "in", "inputs": "in", "output": "out", "outputs": "out", "xs": "x", "ys": "y",
    "xk": "x", "yk": "y", "x_k": "x", "y_k": "y", "x̂": "x_hat", "xhat": "x_hat", "lam": "lambda",
}  # fmt: skip
_NUMBERED = re.compile(r"(.+?)[_.\-]?[\[({]?(\d{1,9}(?:(?:[_.,]|\]\[)\d{1,9}){0,3})[\])}]?")
_SHORT_AND_NUMBERED = re.compile(r"[^\W\d]{1,8}[.\[(]?\d{1,9}[\])]?")
_DEFAULT_LABEL = re.compile(r"(V|X|Var|Column|Col|col|column_|arr_|f|\[,|)(\d{1,9})\]?")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_STRUCTURE = ("control", "order", "plan", "strings")  # these are not numbers
Entry = tuple[int, ...]  # (2,) for x2, (1, 2) for x_1_2, and () for a bare x


def _bare(name: str) -> str:
    return "".join(name[:200].split()).strip("\"'\ufeff").translate(_SUBSCRIPTS)


def _among(name: str, known: tuple[str, ...]) -> tuple[str, Entry] | None:
    word = _bare(name)
    splits: list[tuple[str, Entry]] = [(word, ())]
    if numbered := _NUMBERED.fullmatch(word):
        splits.append((numbered[1], tuple(map(int, re.findall(r"\d+", numbered[2])))))
    for stem, entry in splits:
        stem = stem if stem in known else _SYNONYMS.get(stem.lower(), stem).removesuffix("_k")
        found = match(stem, known) or next((k for k in known if k.lower() == stem.lower()), None)
        if found:
            return found, entry
    return None


def names_a_state(name: str) -> bool:
    return _among(name, ("x", "y", "in", "out")) is not None


def may_name_a_column(name: str) -> bool:
    """Like x or u1, whatever the problem."""
    return names_a_state(name) or bool(_SHORT_AND_NUMBERED.fullmatch(_bare(name)))


def names_an_index(name: str) -> bool:
    return _bare(name).lower() in _INDEX_NAMES


def default_stem(names: Sequence[str]) -> str | None:
    """The "V" of R's labels V1, V2, ..., or the "" of pandas's 0, 1, ...; None for real names."""
    found = [_DEFAULT_LABEL.fullmatch(_bare(name)) for name in names]
    parts = [(each[1], int(each[2])) for each in found if each]
    if not parts or len(parts) < len(names) or parts[0][1] > 1:
        return None
    stem, first = parts[0]
    return stem if parts == [(stem, first + j) for j in range(len(parts))] else None


@dataclass(frozen=True)
class Vocabulary:
    """The names that a trace of one problem may use."""

    sizes: dict[str, int]  # of the state's vectors, or of an operator's input and output
    parameters: tuple[str, ...] = ()
    points: tuple[str, ...] = ()

    @classmethod
    def of(cls, problem: Problem) -> "Vocabulary":
        if problem.algorithm is None:
            return cls({"in": problem.sizes[0], "out": problem.sizes[0]})
        method = problem.algorithm.method
        record = getattr(get_type_hints(method.step).get("return"), "_fields", ())
        parameters = [key for key in parameter_fields(problem.algorithm) if key not in _STRUCTURE]
        points = [key for key in record if key not in (*method.state, *parameters, *_STRUCTURE)]
        sizes = dict(zip(method.state, problem.sizes, strict=True))
        return cls(sizes, tuple(parameters), tuple(points))

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.sizes, *self.parameters, *self.points)

    @property
    def is_table(self) -> bool:
        return "in" in self.sizes

    def meaning(self, name: str) -> tuple[str, Entry] | None:
        """The vector or parameter that a name stands for, and which of its entries."""
        found = _among(name, self.names)
        if found is None and self.is_table and (pair := _among(name, ("x", "y"))):
            return {"x": "in", "y": "out"}[pair[0]], pair[1]
        if found is None and names_an_index(name):
            return INDEX, ()
        return found

    def stem(self, name: str) -> str | None:
        meaning = self.meaning(name)
        return meaning[0] if meaning else None
