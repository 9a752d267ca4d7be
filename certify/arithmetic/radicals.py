"""Exact arithmetic with square roots. It is slow, and settles the ties that balls cannot."""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from math import isqrt
from typing import Any, NamedTuple, NoReturn

from certify.arithmetic.rigorous import Rigorous, height
from refimpl.arithmetic import Scalar, number, sqrt
from refimpl.errors import DomainError, Undecided

MAX_ROOTS = 5  # each one doubles the length of a number
MAX_POWER = 64


class Root(NamedTuple):
    """√square. The square is positive, and made of roots of lower levels."""

    level: int
    square: Any


def _level(value: Any) -> int:
    return value.root.level if isinstance(value, Radical) else -1


def _sign(value: Any) -> int:
    if not isinstance(value, Radical):
        return (value > 0) - (value < 0)
    a, b = _sign(value.a), _sign(value.b)
    return a or b if a * b >= 0 else a * _sign(value.norm())


def _radical(a: Any, b: Any, root: Root) -> Any:
    return a if _level(b) < 0 and b == 0 else Radical(a, b, root)


def _comparison(test: Callable[[int, int], bool]) -> Any:
    return lambda self, other: test(_sign(self - other), 0)


class Radical:
    """a + b√r, where a and b are Fractions or Radicals of lower levels."""

    __hash__ = None  # type: ignore[assignment]
    __lt__, __le__, __eq__, __ge__, __gt__ = map(
        _comparison, (operator.lt, operator.le, operator.eq, operator.ge, operator.gt)
    )

    def __init__(self, a: Any, b: Any, root: Root) -> None:
        self.a, self.b, self.root = a, b, root

    def norm(self) -> Any:
        return self.a * self.a - self.b * self.b * self.root.square

    def _parts(self, other: Any) -> tuple[Any, Any]:
        return (other.a, other.b) if _level(other) == self.root.level else (other, 0)

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Radical | Fraction | int):
            return NotImplemented
        if _level(other) > self.root.level:
            return other + self
        a, b = self._parts(other)
        return _radical(self.a + a, self.b + b, self.root)

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Radical | Fraction | int):
            return NotImplemented
        if _level(other) > self.root.level:
            return other * self
        a, b = self._parts(other)
        return _radical(
            self.a * a + self.b * b * self.root.square, self.a * b + self.b * a, self.root
        )

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __abs__(self) -> Any:
        return self * _sign(self)

    def __bool__(self) -> bool:
        return _sign(self) != 0

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: Any) -> Any:
        if not self:
            raise ZeroDivisionError
        norm = self.norm()  # it is 0 if the root is not new, and then b√r = a
        return other * (
            Radical(self.a, -self.b, self.root) / norm if norm else Fraction(1, 2) / self.a
        )


class Radicals(Rigorous):
    """Whatever would need an enclosure raises Undecided."""

    def __init__(self, bits: int = 384) -> None:
        super().__init__(bits)
        self.roots: list[Root] = []

    def number(self, value: Any) -> Scalar:
        if isinstance(value, Radical | Fraction):
            return value
        if callable(value):
            return value()
        return self.fraction(value) if hasattr(value, "denominator") else self._refuse()

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise Undecided("the numbers are not made of square roots alone")

    between = enclose = function = integer_power = confirm = _refuse

    def solve_system(self, system: Any, q: list[Scalar], start: list[Scalar]) -> list[Scalar]:
        return system.solve_for(q, start) if system.is_linear else self._refuse()

    def bounds(self, value: Scalar) -> tuple[Fraction, Fraction]:
        return self._refuse() if isinstance(value, Radical) else (self.number(value),) * 2

    def rational(self, value: Scalar) -> Fraction:
        """Near the value. It only guides searches."""
        if not isinstance(value, Radical):
            return self.number(value)
        square = abs(self.rational(value.root.square))
        root = Fraction(isqrt(int(square * 4**self.bits)), 2**self.bits)
        return self.rational(value.a) + self.rational(value.b) * root

    def exact_root(self, value: Any, index: int) -> Fraction | None:
        if index != 2 or isinstance(value, Radical):
            return None
        root = Fraction(isqrt(value.numerator), isqrt(value.denominator))
        return root if root * root == value else None

    def elementary(self, name: str, value: Scalar) -> Scalar:
        value = self.number(value)
        if name != "sqrt":
            return super().elementary(name, value)
        if value < 0:
            raise DomainError("sqrt of a negative number")
        if not value:
            return Fraction(0)
        if (exact := self.exact_root(value, 2)) is not None:
            return exact
        for root in self.roots:
            if factor := self.exact_root(value / root.square, 2):
                return Radical(Fraction(0), factor, root)
        if len(self.roots) >= MAX_ROOTS:
            self._refuse()
        self.roots.append(Root(len(self.roots), value))
        return Radical(Fraction(0), Fraction(1), self.roots[-1])

    def power(self, base: Scalar, exponent: Scalar) -> Scalar:
        exponent, result = self.number(exponent), self.number(1)
        if isinstance(exponent, Radical) or exponent.denominator > 2 or abs(exponent) > MAX_POWER:
            self._refuse()
        base = base if exponent.denominator == 1 else self.elementary("sqrt", base)
        for _ in range(abs(exponent.numerator)):
            result = result * base
        return result if exponent >= 0 else 1 / result


def in_scope(value: Any) -> Scalar:
    """A Radical or a Fraction, in the arithmetic in scope."""
    if not isinstance(value, Radical):
        return number(value)
    return in_scope(value.a) + in_scope(value.b) * sqrt(in_scope(value.root.square))


def length(value: Any) -> int:
    """The bits that it takes to write the number."""
    return length(value.a) + length(value.b) if isinstance(value, Radical) else height(value)
