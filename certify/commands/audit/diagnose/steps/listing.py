"""A step as lines such as `u = x - gamma*B(x)`, held as trees of Python's `ast`.

The trees are never changed in place. A mutation maps some nodes to their replacements.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, NamedTuple

from certify.commands.audit.diagnose.suspects import Suspect, number_text
from certify.engine.problem import Problem

Node = Any
Changes = dict[Node, Any]  # a statement may be replaced by a list of them
Signed = list[tuple[int, Node]]  # terms with their signs, or factors with their exponents

BACKWARD = ("prox", "projection", "resolvent")
_TO_NUMBERS = frozenset(["norm", "sq", "dot", "first"])


class Line(NamedTuple):
    statement: Node
    target: str
    known: tuple[str, ...]  # the names that have a value here

    @property
    def value(self) -> Node:
        return self.statement.value


@dataclass(frozen=True)
class Edit:
    """One mutation. If it is `fitted`, then `words` and `changes` take the unknown factor."""

    id: str
    words: Callable[..., str]
    changes: Callable[..., Changes]
    fitted: bool = False
    aside: bool = False
    memory: Mapping[str, str] = field(default_factory=dict)  # further state, with its start


@dataclass(frozen=True)
class Listing:
    routines: tuple[ast.FunctionDef, ...]  # the step, and the routines that it calls
    state: tuple[str, ...]
    numbers: frozenset[str]  # the given names that hold numbers; the others hold vectors
    # What each part's call is: gradient, operator, prox, projection, resolvent, matrix or value.
    nouns: Mapping[str, str]
    constants: tuple[str, ...]  # the parameters, and the start of an anchored method
    rebuild: Callable[[tuple[ast.FunctionDef, ...], Mapping[str, str]], Problem]
    title: str = ""  # only if the state may grow

    @cached_property
    def lines(self) -> list[Line]:
        found = []
        for routine in self.routines:
            known = [*(argument.arg for argument in routine.args.args), *self.constants]
            for statement in _statements(routine):
                is_return = isinstance(statement, ast.Return)
                target = routine.name if is_return else ast.unparse(statement.targets[0])
                found.append(Line(statement, target, tuple(dict.fromkeys(known))))
                known += [target] * (target.isidentifier() and not is_return)
        return found

    @cached_property
    def _numbers(self) -> set[str]:
        numbers = {"k", *self.numbers}
        for line in self.lines:
            if self._is_number(line.value, numbers):
                numbers.add(line.target.partition("(")[0])
        return numbers

    def is_number(self, node: Node) -> bool:
        return self._is_number(node, self._numbers)

    def _is_number(self, node: Node, numbers: set[str]) -> bool:
        if isinstance(node, ast.Name):
            return node.id in numbers or hasattr(node, "fraction")
        if isinstance(node, ast.Call):
            name = called(node)
            if name in _TO_NUMBERS or name in numbers or self.nouns.get(name) == "value":
                return True
            return name not in self.nouns and all(self._is_number(a, numbers) for a in node.args)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.MatMult):
            return True
        if isinstance(node, ast.BinOp | ast.UnaryOp):
            return all(self._is_number(operand, numbers) for operand in operands(node))
        return isinstance(node, ast.Constant | ast.Compare | ast.BoolOp)

    def noun(self, node: Node) -> str:
        return self.nouns.get(called(node), "") if isinstance(node, ast.Call) else ""

    def changed(self, changes: Changes, memory: Mapping[str, str] | None = None) -> Problem:
        return self.rebuild(tuple(replaced(each, changes) for each in self.routines), memory or {})

    def suspect(self, edit: Edit) -> Suspect:
        def sentence(*factor: Fraction) -> str:
            return f"{edit.words(*factor)}.{self._contrast(edit.changes(*factor))}"

        def problem(*factor: Fraction) -> Problem:
            return self.changed(edit.changes(*factor), edit.memory)

        return Suspect(edit.id, sentence, problem, {"factor": 1} if edit.fitted else {}, edit.aside)

    @cached_property
    def _line_of(self) -> dict[Node, Line]:
        return {node: line for line in self.lines for node in ast.walk(line.value)}

    def new_lines(self, changes: Changes) -> dict[Line, str]:
        """The text of each line that changes. Nothing, if the mutation moves whole lines."""
        if any(isinstance(node, ast.stmt) for node in changes):
            return {}
        lines = dict.fromkeys(self._line_of[node] for node in changes)
        return {line: f"{line.target} = {shown(replaced(line.value, changes))}" for line in lines}

    def _contrast(self, changes: Changes) -> str:
        lines = self.new_lines(changes)
        found = " and ".join(f"`{text}`" for text in lines.values())
        due = " and ".join(f"`{shown(line.value)}`" for line in lines)
        return f" The code has {found} in place of {due}." if lines else ""


def _statements(node: Node) -> Iterator[Node]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Assign | ast.Return):
            yield from [child] * (child.value is not None and not hasattr(child, "is_record"))
        elif isinstance(child, ast.stmt | ast.ExceptHandler):
            yield from _statements(child)


def shown(node: Node) -> str:
    """As in a method file."""
    return re.sub(r" (\*\*|\*|/) ", r"\1", ast.unparse(node)).replace("**", "^")


def replaced(node: Node, changes: Changes) -> Any:
    """A copy with the changes made. What holds no change is shared."""
    if node in changes:
        return changes[node]
    result = node
    for key, old in ast.iter_fields(node):
        if isinstance(old, ast.AST):
            new = replaced(old, changes)
        elif isinstance(old, list):
            each = (replaced(item, changes) if isinstance(item, ast.AST) else item for item in old)
            new = [one for item in each for one in (item if isinstance(item, list) else [item])]
        else:
            continue
        if new != old:
            result = copy(node) if result is node else result
            setattr(result, key, new)
    return result


def called(call: ast.Call) -> str:
    return call.func.id if isinstance(call.func, ast.Name) else ""


def name(text: str) -> ast.Name:
    return ast.Name(text, ast.Load())


def constant(value: Fraction | int) -> ast.Name:
    text = number_text(Fraction(value))
    node: Any = name(f"({text})" if "/" in text or value < 0 else text)
    node.fraction = Fraction(value)
    return node


def assignment(target: str, value: Node) -> ast.Assign:
    return ast.Assign([ast.Name(target, ast.Store())], value, lineno=1)


def operands(node: Node) -> list[Node]:
    """The terms of a sum, the factors of a product, or the arguments of a call."""
    if len(members := terms(node)) > 1 or len(members := factors(node)) > 1:
        return [member for _, member in members]
    if isinstance(node, ast.BinOp):
        return [node.left, node.right]
    if isinstance(node, ast.Compare):
        return [node.left, *node.comparators]
    if isinstance(node, ast.UnaryOp):
        return [node.operand]
    return list(node.args) if isinstance(node, ast.Call) else []


def formulas(node: Node) -> Iterator[Node]:
    """The node and every formula in it, the outermost first."""
    yield node
    for operand in operands(node):
        yield from formulas(operand)


def uses(node: Node, text: str) -> list[Node]:
    return [each for each in formulas(node) if isinstance(each, ast.Name) and each.id == text]


def _chain(node: Node, forward: type, inverse: type) -> Signed:
    if isinstance(node, ast.BinOp) and isinstance(node.op, forward | inverse):
        last = (1 if isinstance(node.op, forward) else -1, node.right)
        return [*_chain(node.left, forward, inverse), last]
    return [(1, node)]


def terms(node: Node) -> Signed:
    return _chain(node, ast.Add, ast.Sub)


def factors(node: Node) -> Signed:
    return _chain(node, ast.Mult, ast.Div)


def negated(node: Node) -> Node:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return node.operand
    return ast.UnaryOp(ast.USub(), node)


def sum_of(members: Sequence[tuple[int, Node]]) -> Node:
    (sign, first), *rest = members
    return _folded(first if sign > 0 else negated(first), rest, ast.Add, ast.Sub)


def product_of(members: Sequence[tuple[int, Node]]) -> Node:
    if not members or members[0][0] < 0:
        members = [(1, constant(1)), *members]
    return _folded(members[0][1], members[1:], ast.Mult, ast.Div)


def _folded(first: Node, rest: Sequence[tuple[int, Node]], forward: Any, inverse: Any) -> Node:
    def joined(left: Node, member: tuple[int, Node]) -> Node:
        return ast.BinOp(left, forward() if member[0] > 0 else inverse(), member[1])

    return reduce(joined, rest, first)


def times(factor: Fraction, node: Node) -> Node:
    return product_of([(1, constant(factor)), *factors(node)])
