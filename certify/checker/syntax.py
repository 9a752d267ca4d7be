"""Formulas as trees: read from text, written back, substituted into and matched.

A tree is ("number", digits), ("name", name), ("neg", a), (operator, a, b) or
("call", name, *arguments). A name may carry the step that it belongs to, as in x[2] or x[k-1].
"""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from .errors import Rejected

Tree: TypeAlias = tuple[Any, ...]
COMPARISONS = (">=", "<=", ">", "<", "=", "in")
ZERO: Tree = ("number", "0")

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?"
_NAME = r"[^\W\d]\w*(?:\[(?:k[+-])?[0-9]+\])?"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|[<>=]=|\S")
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 3, "^": 4} | dict.fromkeys(COMPARISONS, 0)


@lru_cache(maxsize=4096)
def comparisons(text: str) -> tuple[Tree, ...]:
    """The links of a chain: `0 < t <= 1` gives `t > 0` and `1 >= t`."""
    parser = _Parser(text)
    links = parser.chain()
    parser.expect("")
    return links


@lru_cache(maxsize=4096)
def parse(text: str) -> Tree:
    parser = _Parser(text)
    tree = parser.sum()
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, ["", *reversed(_TOKEN.findall(text))]

    def accept(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in wanted else ""

    def expect(self, token: str) -> None:
        if self.tokens.pop() != token:
            raise Rejected(f"cannot read the formula {self.text[:80]!r}")

    def chain(self, left: Tree | None = None) -> tuple[Tree, ...]:
        left, links = left or self.sum(), []
        while sign := self.accept("==", *COMPARISONS):
            right = self.sum()
            if sign[0] == "<":
                links.append((sign.replace("<", ">"), right, left))
            else:
                links.append((sign.replace("==", "="), left, right))
            left = right
        if not links:
            raise Rejected(f"expected a comparison in {self.text[:80]!r}")
        return (*links, *(self.chain() if self.accept("and") else ()))

    def sum(self) -> Tree:
        tree = self.product()
        while sign := self.accept("+", "-"):
            tree = (sign, tree, self.product())
        return tree

    def product(self) -> Tree:
        tree = self.signed()
        while sign := self.accept("*", "/"):
            tree = (sign, tree, self.signed())
        return tree

    def signed(self) -> Tree:
        if sign := self.accept("+", "-"):
            return self.signed() if sign == "+" else ("neg", self.signed())
        base = self.atom()
        return ("^", base, self.signed()) if self.accept("^") else base

    def atom(self) -> Tree:
        token = self.tokens.pop()
        if token == "(":
            tree = self.sum()
            self.expect(")")
            return tree
        if re.fullmatch(_NUMBER, token):
            return ("number", token)
        if not re.fullmatch(_NAME, token):
            raise Rejected(f"cannot read the formula {self.text[:80]!r}")
        if not self.accept("("):
            return ("name", token)
        arguments = [self.argument()]
        while self.accept(","):
            arguments.append(self.argument())
        self.expect(")")
        return ("call", token, *arguments)

    def argument(self) -> Tree:
        """The test of `if` or `first` is a call of `all` on the links of its chain."""
        tree = self.sum()
        is_test = self.tokens[-1] in ("==", *COMPARISONS)
        return ("call", "all", *self.chain(tree)) if is_test else tree


def written(tree: Tree, least: int = 0) -> str:
    """Text that reads back as the same tree. It is bracketed if it binds less than `least`."""
    kind = tree[0]
    if kind in ("number", "name"):
        return tree[1]
    if kind == "call":
        return f"{tree[1]}({', '.join(map(written, tree[2:]))})"
    own = _BINDING[kind]
    if kind == "neg":
        text = f"-{written(tree[1], own)}"
    else:
        gap = " " * (own < 2)
        right = written(tree[2], own + 1 if tree[2][0] != "neg" or not own else 5)
        text = f"{written(tree[1], own + (kind == '^'))}{gap}{kind}{gap}{right}"
    return f"({text})" if own < least else text


def nodes(tree: Tree) -> Iterator[Tree]:
    yield tree
    for part in tree[1:]:
        if isinstance(part, tuple):
            yield from nodes(part)


def names_in(tree: Tree) -> set[str]:
    return {node[1] for node in nodes(tree) if node[0] == "name"}


def substituted(tree: Tree, trees: Mapping[str, Tree]) -> Tree:
    if tree[0] == "name":
        return trees.get(tree[1], tree)
    return tuple(substituted(part, trees) if isinstance(part, tuple) else part for part in tree)


def matches(pattern: Any, tree: Any, found: dict[str, Tree]) -> bool:
    """Whether the tree is the pattern, with a formula for each name that starts with `_`."""
    if not isinstance(pattern, tuple) or not isinstance(tree, tuple):
        return pattern == tree
    if pattern[0] == "name" and pattern[1].startswith("_"):
        return found.setdefault(pattern[1], tree) == tree
    pairs = zip(pattern, tree, strict=False)
    return len(pattern) == len(tree) and all(matches(a, b, found) for a, b in pairs)
