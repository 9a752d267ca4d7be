"""What the name of a column or an array stands for."""

import re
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
_NUMBERED = re.compile(r"(.+?)[_.\-]?[\[({]?(\d{1,9})[\])}]?")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_STRUCTURE = ("control", "order", "plan", "strings")  # these are not numbers


def _bare(name: str) -> str:
    return "".join(name[:200].split()).strip("\"'\ufeff").translate(_SUBSCRIPTS)


def _among(name: str, known: tuple[str, ...]) -> tuple[str, int | None] | None:
    word = _bare(name)
    numbered = _NUMBERED.fullmatch(word)
    for stem, entry in [(word, None), *([(numbered[1], int(numbered[2]))] if numbered else [])]:
        stem = stem if stem in known else _SYNONYMS.get(stem.lower(), stem).removesuffix("_k")
        found = match(stem, known) or next((k for k in known if k.lower() == stem.lower()), None)
        if found:
            return found, entry
    return None


def names_a_state(name: str) -> bool:
    return _among(name, ("x", "y", "in", "out")) is not None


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
    def is_table(self) -> bool:
        return "in" in self.sizes

    def meaning(self, name: str) -> tuple[str, int | None] | None:
        """The vector or parameter, and the number of the entry if the name has one."""
        found = _among(name, (*self.sizes, *self.parameters, *self.points))
        if found is None and self.is_table and (pair := _among(name, ("x", "y"))):
            return {"x": "in", "y": "out"}[pair[0]], pair[1]
        if found is None and _bare(name).lower() in _INDEX_NAMES:
            return INDEX, None
        return found

    def stem(self, name: str) -> str | None:
        meaning = self.meaning(name)
        return meaning[0] if meaning else None
