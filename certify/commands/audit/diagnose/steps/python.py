"""The listing of one of refimpl's steps, read from its source, and a method from a listing.

`self.A.resolve(u, gamma)` is listed as `J_A(u, gamma)`, and `at(self.mu, k)` as `mu`. Such a
name keeps the Python that it stands for, in its attribute `python`.
"""

from __future__ import annotations

import ast
import inspect
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certify.commands.audit.diagnose.steps.listing import Listing, Node, assignment, name, replaced
from certify.commands.audit.diagnose.steps.nouns import backward_noun, forward_noun
from certify.engine.problem import Problem, Recipe
from certify.formats.problems import parameter_fields
from refimpl.arithmetic import norm, number, sq
from refimpl.driver import Anchored

_PREFIXES = {"resolve": "J", "project": "P"}
_HELPERS = {"_number": number, "_Fraction": Fraction, "norm": norm, "sq": sq}


def python_listing(problem: Problem, method: Any) -> Listing | None:
    """`method` is the problem's own, in floats. None if its source is not at hand."""
    kind: Any = problem.recipe.build
    fields = parameter_fields(problem.require_algorithm())
    parameters = {key: f.name for key, f in fields.items() if str(f.type) == "Parameter"}
    try:
        reader = vars(kind).get("_reader") or _Reader(method)
    except (OSError, TypeError):
        return None
    routines = vars(kind).get("_routines") or reader.routines
    given = {key: f"at(self.{field}, k)" for key, field in parameters.items()}
    given |= {"x0": "self.x0"} if isinstance(method, Anchored) else {}

    def rebuild(mutated: tuple[ast.FunctionDef, ...], memory: Mapping[str, str]) -> Problem:
        members = {
            new.name: _compiled(new, reader.scopes[new.name], given)
            for new, old in zip(mutated, routines, strict=True)
            if new is not old
        }
        build = type(kind.__name__, (kind,), {**members, "_reader": reader, "_routines": mutated})
        return replace(problem, recipe=Recipe(build, problem.recipe.arguments))

    numbers = frozenset([*parameters, *reader.numbers])
    return Listing(routines, method.state, numbers, reader.nouns, tuple(given), rebuild)


def _compiled(routine: ast.FunctionDef, scope: dict[str, Any], given: dict[str, str]) -> Any:
    nodes: list[Any] = list(ast.walk(routine))
    local = {n.arg for n in nodes if isinstance(n, ast.arg)}
    local |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    changes: dict[Node, Node] = {}
    for node in (n for n in nodes if isinstance(n, ast.Name)):
        if hasattr(node, "fraction"):
            changes[node] = _parsed(f"_number(_Fraction('{node.fraction}'))")
        elif hasattr(node, "python"):
            changes[node] = node.python
        elif node.id in given and node.id not in local:
            changes[node] = _parsed(given[node.id])
    module = ast.fix_missing_locations(ast.Module([replaced(routine, changes)], []))
    placed: list[Any] = [each for each in ast.walk(module) if hasattr(each, "lineno")]
    for each in placed:  # moved lines need not follow one another
        each.lineno = each.end_lineno = 1
        each.col_offset = each.end_col_offset = 0
    namespace = {**_HELPERS, **scope}
    exec(compile(module, "<a mutated step>", "exec"), namespace)  # refimpl's own source, no user's
    return namespace[routine.name]


def _parsed(text: str) -> Node:
    return ast.parse(text, mode="eval").body


def _standing_for(text: str, python: Node) -> ast.Name:
    node: Any = name(text)
    node.python = python
    return node


def _own(node: Node) -> str:
    """The name after `self.`, if that is what the node is."""
    is_own = isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self"
    return node.attr if is_own else ""


class _Reader(ast.NodeTransformer):
    """Reads a method's step, and every routine of the method that it calls."""

    def __init__(self, method: Any) -> None:
        self.method, self.nouns, self.numbers = method, dict[str, str](), set[str]()
        self.scopes: dict[str, dict[str, Any]] = {}
        self._waiting = ["step"]
        self.routines = tuple(self._read(member) for member in self._waiting)

    def _read(self, member: str) -> ast.FunctionDef:
        function = getattr(type(self.method), member)
        routine: Any = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
        routine.name, routine.returns = member, None
        self.scopes[member] = self._scope = function.__globals__
        for argument in routine.args.args:
            if argument.annotation and ast.unparse(argument.annotation) == "Scalar":
                self.numbers.add(argument.arg)
            argument.annotation = None
        return self.visit(routine)

    def visit_Assign(self, node: Any) -> Any:
        """`a, b = c, d` becomes two lines."""
        target, value = node.targets[0], node.value
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            pairs = zip(target.elts, value.elts, strict=True)
            return [assignment(ast.unparse(a), self.visit(b)) for a, b in pairs]
        return self.generic_visit(node)

    def visit_Return(self, node: Any) -> Any:
        """Each formula in a record gets a line of its own."""
        call = node.value
        maker = ast.unparse(call.func) if isinstance(call, ast.Call) else ""
        fields = getattr(self._scope.get(maker), "_fields", ())
        if not (fields or maker.endswith("._replace")):
            return self.generic_visit(node)
        node.is_record = True
        call.keywords += [ast.keyword(*pair) for pair in zip(fields, call.args, strict=False)]
        call.args = []
        return [*self._own_lines(call), node]

    def _own_lines(self, record: ast.Call) -> Iterator[ast.Assign]:
        for keyword in record.keywords:
            if keyword.arg and not isinstance(keyword.value, ast.Name | ast.Constant):
                yield assignment(keyword.arg, self.visit(keyword.value))
                keyword.value = name(keyword.arg)

    def visit_Attribute(self, node: ast.Attribute) -> Node:
        return _standing_for(node.attr, node) if _own(node) else node

    def visit_BinOp(self, node: ast.BinOp) -> Node:
        matrix = ast.unparse(node.left).removeprefix("self.")
        key = matrix.removesuffix(".T")
        if not (isinstance(node.op, ast.MatMult) and hasattr(getattr(self.method, key, 0), "T")):
            return self.generic_visit(node)
        text = matrix.replace(".T", "t")
        self.nouns[text] = "matrix"
        product = _parsed(f"lambda v: self.{matrix} @ v")
        return ast.Call(_standing_for(text, product), [self.visit(node.right)], [])

    def visit_Call(self, node: Any) -> Node:
        function = node.func
        if ast.unparse(function) in ("at", "positive"):
            field = next((key for key in map(_own, ast.walk(node)) if key), "")
            return _standing_for(field.rstrip("_"), node) if field else node
        node.args = list(map(self.visit, node.args))
        if key := _own(function):
            member = getattr(self.method, key)
            if not inspect.ismethod(member):
                self.nouns[key] = forward_noun(key, member)
            elif key not in self._waiting:
                self._waiting.append(key)
            node.func = _standing_for(key, function)
        elif isinstance(function, ast.Attribute) and (key := _own(function.value)):
            text = f"{_PREFIXES.get(function.attr, function.attr)}_{key}"
            if function.attr in ("resolve", "project", "perp", "prox", "decouple"):
                self.nouns[text] = backward_noun(function.attr, getattr(self.method, key))
            node.func = _standing_for(text, function)
        return node
