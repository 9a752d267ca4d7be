"""The names that a formula may use, and the check that numbers and vectors stand where they may.

What a name holds is its *space*: NUMBER, or a label that the vectors of one space share.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import NamedTuple, NoReturn

from refimpl.formulas.evaluation import LocalFunction
from refimpl.formulas.grammar import Grammar
from refimpl.formulas.notation import as_text, in_ascii
from refimpl.formulas.parser import FUNCTIONS, FormulaError, UnknownName
from refimpl.formulas.tree import COMPARISONS, Formula, constant

NUMBER = ""
ANY = "any"  # in a signature: a vector of any space, the same one throughout the call
MAX_SIZE = 5_000  # symbols in a formula, with its abbreviations and local functions written out
MAX_HEIGHT = 120  # levels of such a formula; Python's stack must hold them


class Signature(NamedTuple):
    arguments: tuple[str, ...]
    result: str


BUILT_IN = {
    "sq": Signature((ANY,), NUMBER),
    "norm": Signature((ANY,), NUMBER),
    "dot": Signature((ANY, ANY), NUMBER),
    "P_halfspace": Signature((ANY, ANY, NUMBER), ANY),
}


class Spaces:
    """Which labels must be one space: a union-find."""

    def __init__(self, parents: Mapping[str, str] | None = None) -> None:
        self.parents = dict(parents or {})

    def find(self, label: str) -> str:
        while label in self.parents:
            label = self.parents[label]
        return label

    def join(self, a: str, b: str) -> None:
        if (a := self.find(a)) != (b := self.find(b)):
            self.parents[b] = a


@dataclass
class Vocabulary:
    names: dict[str, str] = field(default_factory=dict)  # each with its space
    calls: dict[str, Signature] = field(default_factory=lambda: dict(BUILT_IN))
    sets: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the spaces in `v in A(x)`
    matrices: list[str] = field(default_factory=list)
    functions: dict[str, LocalFunction] = field(default_factory=dict)
    spaces: Spaces = field(default_factory=Spaces)
    hints: dict[str, str] = field(default_factory=dict)  # what to say of a name that is not here
    sizes: dict[str, tuple[int, int]] = field(default_factory=dict)  # see `measure`
    any_case: bool = False  # whether X may stand for x

    def copy(self, only: Collection[str] | None = None) -> Vocabulary:
        """One that can grow apart from this, with all of its variables or `only` some."""
        return replace(
            self,
            names={name: own for name, own in self.names.items() if only is None or name in only},
            functions=dict(self.functions),
            spaces=Spaces(self.spaces.parents),
            hints=dict(self.hints),
            sizes=dict(self.sizes),
        )

    def formula(self, text: str, arguments: Collection[str] = ()) -> Formula:
        """Parse a value. `arguments` are those of the local function that it defines."""
        return self._parsed(text, arguments, Grammar.sum)

    def test(self, text: str) -> Formula:
        """Parse a chain of comparisons, or a membership."""
        return self._parsed(text, (), Grammar.test)

    def _parsed(
        self, text: str, arguments: Collection[str], rule: Callable[[Grammar, int], Formula]
    ) -> Formula:
        arities = {name: len(own.arguments) for name, own in (self.calls | self.functions).items()}
        sets = {name: len(spaces) - 1 for name, spaces in self.sets.items()}
        variables = {*self.names, *arguments}
        try:
            parser = Grammar(in_ascii(text), variables, arities, sets, self.matrices, self.any_case)
            formula = parser.ended(rule(parser, 0))
        except FormulaError as error:
            if re.search(r"\b[a-z]\*\s*($|[-+),‖⟩=<>]|in\b)", text):
                raise FormulaError("write the solution as x_star, since * multiplies") from None
            if isinstance(error, UnknownName):
                raise FormulaError(self._advice(error.name[:40], error.is_called)) from None
            raise
        size, height = self.measure(formula)
        if size > MAX_SIZE:
            raise FormulaError(f"written out, it has more than {MAX_SIZE:,} symbols; shorten it")
        if height > MAX_HEIGHT:
            raise FormulaError(f"written out, it is nested more than {MAX_HEIGHT} deep; shorten it")
        return formula.fold(_without_needless_roots)

    def _advice(self, name: str, is_called: bool) -> str:
        calls = [*self.calls, *self.functions]
        if name in self.hints:
            return self.hints[name]
        if name in (*calls, *FUNCTIONS, "if", "first"):
            return f"{name} is a function, so it needs brackets, as in {name}(x)"
        known = [*calls, *FUNCTIONS] if is_called else [*self.names]
        close = [own for own in known if own.lower() == name.lower()]
        close += get_close_matches(name, known, n=1, cutoff=0.7)
        guess = f"did you mean {close[0]}? The" if close else "the"
        listed = f"names here are {', '.join(self.names)}; the functions include {', '.join(calls)}"
        return f"unknown name {name!r}; {guess} {listed}"

    def measure(self, formula: Formula) -> tuple[int, int]:
        """Its number of symbols and its height, with the names in `sizes` written out."""

        def combine(node: Formula, parts: list[tuple[int, int]]) -> tuple[int, int]:
            if not parts:
                return self.sizes.get(node.name, (1, 0))
            size, height = self.sizes.get(node.kind, (2 if node.kind == "sq" else 1, 0))
            return size * sum(part[0] for part in parts), 1 + height + max(p[1] for p in parts)

        return formula.fold(combine)

    def space(self, node: Formula, local: Mapping[str, str] | None = None) -> str:
        """The space of a value, and NUMBER for a test. It joins the spaces that must agree."""
        local = local or {}
        if node.kind == "variable":
            return local[node.name] if node.name in local else self.names[node.name]
        if node.kind == "first":
            local = {**local, node.name: NUMBER}
        spaces = [self.space(argument, local) for argument in node.arguments]
        if node.kind in self.functions:
            names, formula = self.functions[node.kind]
            return self.space(formula, dict(zip(names, spaces, strict=True)))
        if node.kind == "in":
            if _is_zero(node.arguments[0]) and len(spaces) == 2:
                spaces[0] = spaces[1]
            return self._called(node, Signature(self.sets[node.name], NUMBER), spaces)
        if node.kind in ("if", "first"):
            _require_computable(node.arguments[0])
        if signature := self.calls.get(node.kind):
            if node.name:  # prox_f(v, t, K) has v in the range of K, and f on its domain
                (domain,), image = self.calls[node.name]
                self.spaces.join(signature.result, domain)
                signature = Signature((image, NUMBER), domain)
            return self._called(node, signature, spaces)
        return self._operated(node, spaces) if any(spaces) else NUMBER

    def _called(self, node: Formula, signature: Signature, spaces: list[str]) -> str:
        name = f"`in {node.name}`" if node.kind == "in" else node.kind
        if list(map(bool, signature.arguments)) != list(map(bool, spaces)):
            if all(signature.arguments):
                _refuse(node, f"{name} takes vectors, not numbers")
            wanted = ["a vector" if own else "a number" for own in signature.arguments]
            _refuse(node, f"{name} takes {', then '.join(wanted)}")
        for wanted_space, space in zip(signature.arguments, spaces, strict=True):
            self.spaces.join(spaces[0] if wanted_space == ANY else wanted_space, space)
        return spaces[0] if signature.result == ANY else signature.result

    def _operated(self, node: Formula, spaces: list[str]) -> str:
        """An operation with a vector among its operands."""
        vectors = [space for space in spaces if space]
        if node.kind in COMPARISONS:
            has_zero = any(map(_is_zero, node.arguments))
            if node.kind not in ("=", "!=") or (len(vectors) == 1 and not has_zero):
                _refuse(node, "a vector can only equal another vector; compare sq(v) or norm(v)")
        elif node.kind == "if" and len(vectors) == 1:
            _refuse(node, "one side of this `if` is a vector and one a number; for zero write 0*x")
        elif node.kind == "+" and NUMBER in spaces:
            number = as_text(node.arguments[spaces.index(NUMBER)]).lstrip("-")[:40]
            _refuse(node, f"a vector and a number cannot be added; multiply {number} by a vector")
        elif node.kind == "*" and len(vectors) > 1:
            _refuse(node, "vectors cannot be multiplied; write dot(a, b)")
        elif node.kind == "/" and spaces[1]:
            _refuse(node, "a vector cannot divide; divide by norm(v) or sq(v)")
        elif node.kind not in ("+", "*", "/", "neg", "if"):
            _refuse(node, f"{node.kind} takes numbers; for a vector write sq(v) or norm(v)")
        for other in vectors[1:]:
            self.spaces.join(vectors[0], other)
        return NUMBER if node.kind in COMPARISONS else vectors[0]


def _is_zero(node: Formula) -> bool:
    return node == constant(0)


def _refuse(node: Formula, message: str) -> NoReturn:
    raise FormulaError(f"{message} (in {as_text(node)[:80]})")


def _require_computable(test: Formula) -> None:
    for _, node in test.nodes():
        if node.kind == "in" and len(node.arguments) == 2:
            _refuse(node, "a step cannot test this inclusion; compare with a resolvent or a prox")


def _without_needless_roots(node: Formula, parts: list[Formula]) -> Formula:
    """An even power of a norm is rational, and so decides ties that a root could not."""
    if node.kind == "^" and parts[0].kind == "norm" and parts[1].kind == "number":
        half = parts[1].value / 2
        if half.denominator == 1:
            square = Formula("sq", parts[0].arguments)
            return square if half == 1 else Formula("^", (square, constant(half)))
    return node.with_arguments(parts)
