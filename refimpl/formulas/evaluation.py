"""The value of a formula of numbers and vectors, in the arithmetic in scope."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from refimpl.arithmetic import Scalar, Vector, current, maximum, norm, sq, surely_nonnegative
from refimpl.errors import DomainError, EmptySetError, LimitError
from refimpl.formulas.infinities import Infinite, finite_stand_ins, operate_extended
from refimpl.formulas.notation import as_text
from refimpl.formulas.tree import Formula, operate

MAX_TRIALS = 2_000  # of one `first`
MAX_OPERATIONS = 500_000  # in one scope, which is one step

_TESTS = {
    "<": operator.lt, "<=": operator.le, "=": operator.eq,
    ">=": operator.ge, ">": operator.gt, "!=": lambda a, b: not a == b,  # noqa: SIM201
}  # fmt: skip


class LocalFunction(NamedTuple):
    """A line such as T(s) = prox_g(x - s*grad_f(x), s)."""

    arguments: tuple[str, ...]
    formula: Formula


class Call(NamedTuple):
    node: Formula
    arguments: list[Any]
    result: Any


def project_on_halfspace(v: Vector, a: Vector, b: Scalar) -> Vector:
    """The point nearest v with ⟨a, ·⟩ <= b."""
    excess = a @ v - b
    if surely_nonnegative(-excess):
        return v
    if sq(a) == 0:
        if b < 0:
            raise EmptySetError("P_halfspace has a = 0 and b < 0, so its set is empty")
        return v
    return v - (maximum(excess, current().number(0)) / sq(a)) * a


BUILT_IN: dict[str, Callable[..., Any]] = {
    "sq": lambda v: sq(v),
    "norm": lambda v: norm(v),
    "dot": lambda a, b: a @ b,
    "P_halfspace": project_on_halfspace,
}


def is_vector(value: Any) -> bool:
    return hasattr(value, "__len__")


class Scope:
    """Names with their values. Each distinct subformula is computed once.

    `calls` holds the parts' functions by name: prox_f(v, t, K) is under "prox_f K", and the test
    x in C under "in C". A subclass may override `call`, `check_sizes` or `name`.
    """

    def __init__(
        self,
        values: Mapping[str, Any],
        calls: Mapping[str, Callable[..., Any]],
        functions: Mapping[str, LocalFunction] | None = None,
    ) -> None:
        self.values, self.calls, self.functions = values, calls, functions or {}
        self.arithmetic, self.operations = current(), 0
        self.formulas: Mapping[str, Formula] = {}  # for names that are computed when first used
        self.log: list[Call] = []  # each use of a part
        self._outermost = _Frame({}, {})

    def name(self, name: str) -> Any:
        if name in self.formulas and name not in self.values:
            return self.value(self.formulas[name])
        return self.values[name]

    def call(self, node: Formula, arguments: list[Any]) -> Any:
        key = f"{node.kind} {node.name}" if node.name else node.kind
        if key not in self.calls:
            return BUILT_IN[key](*arguments)
        self.log.append(Call(node, arguments, self.calls[key](*arguments)))
        return self.log[-1].result

    def check_sizes(self, node: Formula, operands: list[Any]) -> None:
        """A method's spaces are checked when it starts, so its step need not."""

    def value(self, formula: Formula) -> Any:
        """A number, a vector, or for a test a bool. A test that is too close raises Undecided."""
        try:
            return self._value(formula, self._outermost)
        except ZeroDivisionError:
            raise DomainError("a formula divides by zero") from None

    def _value(self, node: Formula, frame: _Frame) -> Any:
        if node.kind == "variable":
            return frame.names[node.name] if node.name in frame.names else self.name(node.name)
        if node.kind == "number":
            return self.arithmetic.number(node.value)
        if frame.names and node.variables.isdisjoint(frame.names):
            frame = self._outermost
        found = frame.known.get(node)
        if found is None:
            self.operations += 1
            if self.operations > MAX_OPERATIONS:
                raise LimitError(f"it takes more than the limit of {MAX_OPERATIONS:,} operations")
            found = frame.known[node] = self._compute(node, frame)
        return found

    def _compute(self, node: Formula, frame: _Frame) -> Any:
        kind, arguments = node.kind, node.arguments
        if kind == "if":
            return self._value(arguments[1 if self._value(arguments[0], frame) else 2], frame)
        if kind == "first":
            return self._search(node, frame)
        if kind in ("and", "or"):
            return (all if kind == "and" else any)(self._value(test, frame) for test in arguments)
        if kind == "+":
            return self._sum(node, frame)
        operands = [self._value(argument, frame) for argument in arguments]
        if kind in self.functions:
            names, formula = self.functions[kind]
            return self._value(formula, _Frame(dict(zip(names, operands, strict=True)), {}))
        self.check_sizes(node, operands)
        if kind in _TESTS:
            return _compare(kind, *operands)
        is_infinite = Infinite in map(type, operands)
        if kind in self.calls or kind in BUILT_IN or node.name:
            if is_infinite:
                raise DomainError(f"{kind} is given an infinite number")
            return self.call(node, operands)
        if is_infinite:
            return operate_extended(self.arithmetic, kind, operands)
        if kind == "*":
            operands.sort(key=is_vector)  # the numbers first: one product with the vector
        return operate(self.arithmetic, kind, operands)

    def _sum(self, node: Formula, frame: _Frame) -> Any:
        """a - b is one operation, so that an enclosure can see when b is a itself."""
        minus = [term.kind == "neg" for term in node.arguments]
        terms = [
            self._value(term.arguments[0] if negated else term, frame)
            for term, negated in zip(node.arguments, minus, strict=True)
        ]
        self.check_sizes(node, terms)
        if Infinite in map(type, terms):
            signed = [
                -term if negated else term for term, negated in zip(terms, minus, strict=True)
            ]
            return operate_extended(self.arithmetic, "+", signed)
        result = -terms[0] if minus[0] else terms[0]
        for term, negated in zip(terms[1:], minus[1:], strict=True):
            if negated and term is result:
                result = 0 * term
            else:
                result = result - term if negated else result + term
        return result

    def _search(self, node: Formula, frame: _Frame) -> Scalar:
        gave_up = f"{as_text(node)[:120]} finds no {node.name}"
        for trial in range(MAX_TRIALS + 1):
            count = self.arithmetic.number(trial)
            try:
                if self._value(node.arguments[0], _Frame(frame.names | {node.name: count}, {})):
                    return count
            except ZeroDivisionError:
                raise DomainError(f"{gave_up}: at {trial:,} its test divides by zero") from None
        raise LimitError(f"{gave_up} up to the limit of {MAX_TRIALS:,}; check its test")


class _Frame(NamedTuple):
    """The arguments of a local function and the counters of searches, and what depends on them."""

    names: dict[str, Any]
    known: dict[Formula, Any]


def _compare(kind: str, left: Any, right: Any) -> bool:
    if is_vector(left) or is_vector(right):  # the other one may be a plain 0
        sides = [side for side in (left, right) if is_vector(side)]
        left, right = sq(sides[0] - sides[1] if sides[1:] else sides[0]), 0
    elif Infinite in (type(left), type(right)):
        left, right = finite_stand_ins(left, right)
    return bool(_TESTS[kind](left, right))
