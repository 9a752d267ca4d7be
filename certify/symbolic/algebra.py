"""An arithmetic of formal vectors, which have inner products but no coordinates.

A vector is a combination of atoms. The inner product of two atoms is a variable, and a scalar is
a rational function of the variables. What holds here holds in every inner product space.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple, NoReturn

from certify.arithmetic.enclosure import unsure
from certify.arithmetic.polynomials import Quotient
from refimpl.arithmetic import Arithmetic, current


class NotFormal(Exception):
    """The code asked for coordinates, which a formal vector does not have."""


def _no_coordinates(*arguments: Any) -> NoReturn:
    raise NotFormal


def _binary(operation: Callable[[Quotient, Quotient], Quotient]) -> Callable[..., Any]:
    def method(self: FormalScalar, other: Any) -> Any:
        if not isinstance(other, FormalScalar | int | Fraction):
            return NotImplemented
        return FormalScalar(operation(self.value, _scalar(other).value))

    return method


def _comparison(holds: Callable[[int], bool]) -> Callable[..., bool]:
    def method(self: FormalScalar, other: Any) -> bool:
        sign = (self - other).value.constant_sign()
        return unsure() if sign is None else holds(sign)

    return method


class FormalScalar:
    """A comparison that depends on the variables is a branch, and both sides are explored."""

    def __init__(self, value: Quotient) -> None:
        self.value = value

    __add__ = __radd__ = _binary(lambda a, b: a + b)
    __mul__ = __rmul__ = _binary(lambda a, b: a * b)
    __sub__ = _binary(lambda a, b: a + -b)
    __rsub__ = _binary(lambda a, b: b + -a)
    __truediv__ = _binary(lambda a, b: a / b)
    __rtruediv__ = _binary(lambda a, b: b / a)
    __lt__ = _comparison(lambda sign: sign < 0)
    __le__ = _comparison(lambda sign: sign <= 0)
    __gt__ = _comparison(lambda sign: sign > 0)
    __ge__ = _comparison(lambda sign: sign >= 0)
    __eq__ = _comparison(lambda sign: sign == 0)

    def __bool__(self) -> bool:
        return self != 0

    def __neg__(self) -> FormalScalar:
        return FormalScalar(-self.value)

    def __pow__(self, exponent: int) -> FormalScalar:
        return formal().power(self, exponent)

    def __abs__(self) -> FormalScalar:
        return formal().maximum(self, -self)


def _scalar(value: Any) -> FormalScalar:
    return value if isinstance(value, FormalScalar) else FormalScalar(Quotient.constant(value))


class Letter(NamedTuple):
    matrix: str
    transposed: bool


class Atom(NamedTuple):
    """The matrices of `word`, applied to a free vector. `side` is "L", "L⊥" or ""."""

    word: tuple[Letter, ...]
    serial: int
    side: str


class FormalVector:
    def __init__(self, terms: Iterable[tuple[Atom, Quotient]]) -> None:
        merged: dict[Atom, Quotient] = {}
        for atom, weight in terms:
            merged[atom] = merged[atom] + weight if atom in merged else weight
        self.terms = {atom: weight for atom, weight in merged.items() if not weight.is_zero()}

    def __add__(self, other: FormalVector) -> FormalVector:
        return FormalVector([*self.terms.items(), *other.terms.items()])

    def __neg__(self) -> FormalVector:
        return FormalVector((atom, -weight) for atom, weight in self.terms.items())

    def __sub__(self, other: FormalVector) -> FormalVector:
        return self + -other

    def __mul__(self, factor: Any) -> FormalVector:
        value = _scalar(factor).value
        return FormalVector((atom, value * weight) for atom, weight in self.terms.items())

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> FormalVector:
        return self * (1 / _scalar(divisor))

    def __matmul__(self, other: FormalVector) -> FormalScalar:
        inner, zero = formal().inner, Quotient.constant(0)
        result = zero
        for a, weight in self.terms.items():
            result += weight * sum((w * inner(a, b) for b, w in other.terms.items()), zero)
        return FormalScalar(result)

    __len__ = __iter__ = _no_coordinates


class FormalMatrix:
    """Any linear map. All that is known of it is that ⟨Aa, b⟩ = ⟨a, Aᵀb⟩."""

    def __init__(self, name: str, transposed: bool = False) -> None:
        self.letter = Letter(name, transposed)

    @property
    def T(self) -> FormalMatrix:
        return FormalMatrix(self.letter.matrix, not self.letter.transposed)

    def __matmul__(self, v: FormalVector) -> FormalVector:
        return FormalVector(
            (atom._replace(word=(self.letter, *atom.word)), weight)
            for atom, weight in v.terms.items()
        )


def _adjoint(word: tuple[Letter, ...]) -> tuple[Letter, ...]:
    return tuple(Letter(name, not transposed) for name, transposed in reversed(word))


def _key(value: Any) -> Hashable:
    if isinstance(value, FormalVector):
        return frozenset((atom, weight.key()) for atom, weight in value.terms.items())
    return _scalar(value).value.key() if isinstance(value, FormalScalar | int) else value


class Formal(Arithmetic):
    """Roots, maxima and the parts' values are unknown functions: equal only at equal arguments.

    With `split`, each free vector is the sum of a part in L and a part in L⊥.
    """

    rounds = False

    def __init__(self, split: bool = False) -> None:
        self.sides = ("L", "L⊥") if split else ("",)
        self._variables: dict[Hashable, Quotient] = {}
        self._vectors: dict[Hashable, FormalVector] = {}
        self._indices = count()

    def unknown(self, *arguments: Any) -> FormalScalar:
        return FormalScalar(self._variable(tuple(map(_key, arguments))))

    def free(self, *arguments: Any) -> FormalVector:
        key = tuple(map(_key, arguments))
        if key not in self._vectors:
            atoms = [Atom((), next(self._indices), side) for side in self.sides]
            self._vectors[key] = FormalVector((atom, Quotient.constant(1)) for atom in atoms)
        return self._vectors[key]

    def inner(self, a: Atom, b: Atom) -> Quotient:
        word = _adjoint(a.word) + b.word
        if not word and a.side != b.side:
            return Quotient.constant(0)
        return self._variable(min((a.serial, word, b.serial), (b.serial, _adjoint(word), a.serial)))

    def _variable(self, key: Hashable) -> Quotient:
        if key not in self._variables:
            self._variables[key] = Quotient.variable(len(self._variables))
        return self._variables[key]

    def number(self, value: Any) -> FormalScalar:
        return _scalar(Fraction(value) if isinstance(value, float) else value)

    def signs(self, value: Any) -> tuple[int, int]:
        sign = _scalar(value).value.constant_sign()
        return (-1, 1) if sign is None else (sign, sign)

    def maximum(self, a: Any, b: Any) -> FormalScalar:
        low, high = self.signs(a - b)
        return a if low >= 0 else b if high <= 0 else self.unknown("max", a, b)

    def elementary(self, name: str, value: Any) -> FormalScalar:
        return self.unknown(name, value)

    def root_of_square(self, value: Any) -> FormalScalar:
        return self.elementary("sqrt", value)

    def power(self, base: Any, exponent: Any) -> FormalScalar:
        if not isinstance(exponent, int) or exponent < 0:
            return self.unknown("power", base, exponent)
        return base * self.power(base, exponent - 1) if exponent else _scalar(1)

    def vector(self, values: Any) -> FormalVector:
        return values if isinstance(values, FormalVector) else _no_coordinates()

    def matrix(self, rows: Any) -> FormalMatrix:
        return rows if isinstance(rows, FormalMatrix) else _no_coordinates()

    rational = entries = rows = identity = _no_coordinates  # type: ignore[assignment]


def formal() -> Formal:
    arithmetic = current()
    assert isinstance(arithmetic, Formal)
    return arithmetic
