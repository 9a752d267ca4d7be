"""Formulas in Coq's syntax."""

import re
import textwrap
from collections.abc import Callable, Mapping
from fractions import Fraction

from certify.checker.syntax import Tree

# Coq's keywords, and the names that the statements and the proofs use.
_RESERVED = (
    "E R I Type Prop Set as at by else end exists fix cofix for forall fun if in let match mod "
    "return then using where with origin add scale dot subtract divide square times transpose "
    "project contains sqrt Rmin Rmax Rabs Space Matrix Subspace"
)
_LEVELS = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4}
_ON_VECTORS = {"+": "⊕", "-": "⊖", "*": "⊙", "/": "⊘"}
_APPLIED, _ATOM = 5, 6
_BUILT_IN = {"sqrt": "sqrt", "abs": "Rabs", "min": "Rmin", "max": "Rmax"}
ORIGIN: Tree = ("origin",)


class Inexpressible(Exception):
    """The export has no way to write this."""


def identifier(name: str) -> str:
    """x[2] as x_2, and x[k-1] as x_km1."""
    name = name.replace("[k-", "_km").replace("[k+", "_kp").replace("[", "_").replace("]", "")
    name = re.sub("[^A-Za-z0-9_']", lambda c: "_" if c[0] in "-.:" else f"u{ord(c[0]):x}", name)
    return name + "'" * (name in _RESERVED.split())


def comment(words: str) -> str:
    """In a comment, Coq reads quotation marks and further comments."""
    words = "".join(c if c.isprintable() else " " for c in words).replace('"', "'")
    words = words.replace("*)", "* )").replace("(*", "( *")
    return "\n   ".join(textwrap.wrap(f"(* {words} *)", 97, break_long_words=False))


class Printer:
    """`is_vector` knows the names, and `calls` each part's functions with their results' kinds."""

    def __init__(
        self,
        is_vector: Callable[[str], bool],
        calls: Mapping[str, tuple[str, bool]],
        constant: Callable[[Tree], Fraction | None],
    ) -> None:
        self.names, self.calls, self.constant = is_vector, calls, constant

    def is_vector(self, tree: Tree) -> bool:
        if tree[0] == "call":
            return tree[1] in self.calls and self.calls[tree[1]][1]
        if tree[0] in ("name", "number", "origin"):
            return tree == ORIGIN or (tree[0] == "name" and self.names(tree[1]))
        return any(map(self.is_vector, tree[1:]))

    def __call__(self, tree: Tree, least: int = 0) -> str:
        text, level = self._written(tree)
        return f"({text})" if level < least else text

    def argument(self, tree: Tree) -> str:
        return self(tree, _ATOM)

    def _written(self, tree: Tree) -> tuple[str, int]:
        kind = tree[0]
        if kind == "number":
            value = Fraction(tree[1])
            return str(value).replace("/", " / "), _ATOM if value.denominator == 1 else 2
        if kind in ("name", "origin"):
            return identifier(tree[1]) if kind == "name" else kind, _ATOM
        if kind == "call":
            return self._call(tree[1], tree[2:])
        if kind == "neg":
            return (
                (f"(-1) ⊙ {self(tree[1], 3)}", 2)
                if self.is_vector(tree)
                else (f"- {self(tree[1], 4)}", 0)
            )
        if kind == "^":
            return self._power(tree[1], self.constant(tree[2]))
        if kind not in _LEVELS:
            return f"{self(tree[1], 1)} {kind} {self(tree[2], 1)}", 0
        a, b = tree[:0:-1] if kind == "*" and self.is_vector(tree[1]) else tree[1:]
        sign, level = _ON_VECTORS[kind] if self.is_vector(tree) else kind, _LEVELS[kind]
        return f"{self(a, level)} {sign} {self(b, level + 1)}", level

    def _power(self, base: Tree, exponent: Fraction | None) -> tuple[str, int]:
        if exponent is None or exponent.denominator != 1:
            raise Inexpressible("it has a power whose exponent is not a fixed whole number")
        text = f"{self(base, _APPLIED)} ^ {abs(exponent)}"
        return (text, 4) if exponent >= 0 else (f"1 / {text}", 2)

    def _call(self, name: str, arguments: Tree) -> tuple[str, int]:
        if name in self.calls:
            return " ".join(
                [
                    self.calls[name][0],
                    *map(self.argument, arguments[:2] if name.startswith("prox_") else arguments),
                ]
            ), _APPLIED
        if name in ("sq", "dot"):
            return ("‖{}‖²" if name == "sq" else "⟨{}⟩").format(
                ", ".join(map(self, arguments))
            ), _ATOM
        if name not in _BUILT_IN or len(arguments) > 2:
            raise Inexpressible(f"it uses {name} of {len(arguments)} argument(s)")
        return " ".join([_BUILT_IN[name], *map(self.argument, arguments)]), _APPLIED
