"""Numbers and vectors that are formulas, as trees of the checker's syntax."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from itertools import count
from typing import Any, NoReturn

from certify.arithmetic.enclosure import unsure
from certify.checker.syntax import Tree, parse
from refimpl.arithmetic import Arithmetic

_serials = count()


class NeedsCoordinates(Exception):
    """The code asked for a vector's entries, which a formula does not have."""


def _no_coordinates(*arguments: Any) -> NoReturn:
    raise NeedsCoordinates


def tree_of(value: Any) -> Tree:
    return value.tree if isinstance(value, Traced) else parse(str(Fraction(value)))


def _operation(sign: str, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Traced, other: Any) -> Any:
        if not isinstance(other, Traced | int | Fraction):
            return NotImplemented
        a, b = (other, self) if reflected else (self, other)
        if sign == "*" and isinstance(a, TracedVector):
            a, b = b, a
        neutral = int(sign in "*/")
        if not isinstance(b, Traced) and b == neutral:
            return a
        if not isinstance(a, Traced) and a == neutral and sign in "+*":
            return b
        kind = TracedVector if TracedVector in (type(a), type(b)) else TracedNumber
        return kind((sign, tree_of(a), tree_of(b)))

    return method


def _comparison(self: Traced, other: Any) -> bool:
    """It depends on the problem, so both answers are followed."""
    return unsure()


class Traced:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.serial = tree, next(_serials)

    __add__, __radd__ = _operation("+"), _operation("+", reflected=True)
    __sub__, __rsub__ = _operation("-"), _operation("-", reflected=True)
    __mul__, __rmul__ = _operation("*"), _operation("*", reflected=True)
    __truediv__, __rtruediv__ = _operation("/"), _operation("/", reflected=True)

    def __neg__(self) -> Any:
        return type(self)(_negated(self.tree))


def _negated(tree: Tree) -> Tree:
    """The code takes a minimum as minus the maximum of the negatives."""
    if tree[:2] == ("call", "max"):
        return ("call", "min", *map(_negated, tree[2:]))
    return tree[1] if tree[0] == "neg" else ("neg", tree)


class TracedNumber(Traced):
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = _comparison

    def __pow__(self, exponent: Any) -> TracedNumber:
        return TracedNumber(("^", self.tree, tree_of(exponent)))

    def __abs__(self) -> TracedNumber:
        return number_call("abs", self)


class TracedVector(Traced):
    def __matmul__(self, other: TracedVector) -> TracedNumber:
        is_square = self.tree == other.tree
        return number_call("sq", self) if is_square else number_call("dot", self, other)

    __len__ = __iter__ = _no_coordinates

    def __bool__(self) -> bool:
        return True


def number_call(name: str, *arguments: Any) -> TracedNumber:
    return TracedNumber(("call", name, *map(tree_of, arguments)))


def vector_call(name: str, *arguments: Any) -> TracedVector:
    return TracedVector(("call", name, *map(tree_of, arguments)))


class TracedMatrix:
    def __init__(self, name: str, transpose: str = "") -> None:
        self.name, self.transpose = name, transpose or f"{name}t"

    @property
    def T(self) -> TracedMatrix:
        return TracedMatrix(self.transpose, self.name)

    def __matmul__(self, v: TracedVector) -> TracedVector:
        return vector_call(self.name, v)


class Tracing(Arithmetic):
    """A constant is a fraction. Nothing is known of any other number's sign."""

    rounds = False

    def number(self, value: Any) -> Any:
        return value if isinstance(value, Traced) else Fraction(value)

    def signs(self, value: Any) -> tuple[int, int]:
        return (-1, 1) if isinstance(value, Traced) else super().signs(value)

    def maximum(self, a: Any, b: Any) -> Any:
        is_traced = isinstance(a, Traced) or isinstance(b, Traced)
        return number_call("max", a, b) if is_traced else max(a, b)

    def elementary(self, name: str, value: Any) -> TracedNumber:
        return number_call(name, value)

    def root_of_square(self, value: Any) -> TracedNumber:
        return number_call("sqrt", value)

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def relaxed(self, operator: Any, v: Any, alpha: Any) -> tuple[Any, Any]:
        """The relaxed point is the new one, which keeps a string's formulas short."""
        end = vector_call(f"relax_{operator.name}", v, alpha)
        return v + (end - v) / alpha, end

    def vector(self, values: Any) -> TracedVector:
        return values if isinstance(values, TracedVector) else _no_coordinates()

    def matrix(self, rows: Any) -> TracedMatrix:
        return rows if isinstance(rows, TracedMatrix) else _no_coordinates()

    rational = entries = rows = identity = _no_coordinates  # type: ignore[assignment]
