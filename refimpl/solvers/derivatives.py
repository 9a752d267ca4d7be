"""Forward automatic differentiation, as an arithmetic on top of any other.

On enclosures a kink gives the hull of its one-sided slopes, and a jump raises Undecided. So a
Jacobian computed on a box bounds every difference quotient in that box.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from refimpl.arithmetic import Arithmetic, Map, Matrix, Rows, Scalar, Vector, current, total
from refimpl.errors import DomainError, SubproblemError, Undecided

Slopes = dict[int, Scalar]


def _combine(a: Scalar, first: Slopes, b: Scalar, second: Slopes) -> Slopes:
    slopes = {i: a * slope for i, slope in first.items()}
    for i, slope in second.items():
        slopes[i] = slopes[i] + b * slope if i in slopes else b * slope
    return slopes


class Dual:
    """A value with its nonzero partial derivatives."""

    __slots__ = ("slopes", "value")
    __array_ufunc__ = None
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, value: Scalar, slopes: Slopes) -> None:
        self.value, self.slopes = value, slopes

    def chain(self, value: Scalar, derivative: Scalar) -> Dual:
        return Dual(value, {i: derivative * slope for i, slope in self.slopes.items()})

    def __add__(self, other: Any) -> Dual:
        if isinstance(other, Dual):
            return Dual(self.value + other.value, _combine(1, self.slopes, 1, other.slopes))
        return Dual(self.value + other, self.slopes)

    __radd__ = __add__

    def __neg__(self) -> Dual:
        return self.chain(-self.value, -1)

    def __sub__(self, other: Any) -> Dual:
        return self + -other

    def __rsub__(self, other: Any) -> Dual:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Dual):
            slopes = _combine(other.value, self.slopes, self.value, other.slopes)
            return Dual(self.value * other.value, slopes)
        if hasattr(other, "__len__"):
            return DualVector([self * entry for entry in current().entries(other)])
        return self.chain(self.value * other, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Dual:
        if isinstance(other, Dual):
            return self * (1 / other)
        return Dual(self.value / other, {i: slope / other for i, slope in self.slopes.items()})

    def __rtruediv__(self, other: Any) -> Any:
        inverse = 1 / self.value
        return self.chain(inverse, -inverse * inverse) * other

    def __abs__(self) -> Dual:
        base = current().base  # type: ignore[attr-defined]
        low, high = base.signs(self.value)
        with base:
            slope = low if low == high else base.hull(base.number(-1), base.number(1))
            return self.chain(abs(self.value), slope)

    def __eq__(self, other: object) -> bool:
        return self.value == _value(other)

    def __lt__(self, other: Any) -> bool:
        return self.value < _value(other)

    def __le__(self, other: Any) -> bool:
        return self.value <= _value(other)

    def __gt__(self, other: Any) -> bool:
        return self.value > _value(other)

    def __ge__(self, other: Any) -> bool:
        return self.value >= _value(other)


class OutsideDomainError(DomainError):
    """A logarithm, root or power needs `argument` to be larger. Its slopes point the way."""

    def __init__(self, message: str, argument: Dual | None = None) -> None:
        super().__init__(message)
        self.argument = argument


def _pointing_inward(error: DomainError, argument: Scalar) -> DomainError:
    """Of nested derivatives, the outermost sees the error first, and its slopes are kept."""
    if isinstance(error, OutsideDomainError) or not isinstance(argument, Dual):
        return error
    return OutsideDomainError(str(error), argument)


def _value(scalar: Any) -> Scalar:
    return scalar.value if isinstance(scalar, Dual) else scalar


def _slopes(scalar: Any) -> Slopes:
    return scalar.slopes if isinstance(scalar, Dual) else {}


class DualVector:
    """A vector of Duals, which mixes with the base arithmetic's vectors and matrices."""

    __array_ufunc__ = None

    def __init__(self, values: list[Any]) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def _pairs(self, other: Vector) -> Iterable[tuple[Any, Any]]:
        return zip(self.values, current().entries(other), strict=True)

    def __add__(self, other: Vector) -> DualVector:
        return DualVector([a + b for a, b in self._pairs(other)])

    __radd__ = __add__

    def __neg__(self) -> DualVector:
        return DualVector([-a for a in self.values])

    def __sub__(self, other: Vector) -> DualVector:
        return self + -other

    def __rsub__(self, other: Vector) -> DualVector:
        return -self + other

    def __mul__(self, scalar: Scalar) -> DualVector:
        return DualVector([a * scalar for a in self.values])

    __rmul__ = __mul__

    def __truediv__(self, scalar: Scalar) -> DualVector:
        return DualVector([a / scalar for a in self.values])

    def __matmul__(self, other: Vector) -> Any:
        if other is self:  # as powers, so that an enclosure of a square is not negative
            return total(current().power(a, current().number(2)) for a in self.values)
        return total(a * b for a, b in self._pairs(other))

    def __rmatmul__(self, other: Any) -> Any:
        if len(getattr(other, "shape", ())) < 2:
            return self @ other
        products = (zip(self.values, row, strict=True) for row in current().rows(other))
        return DualVector([total(a * b for a, b in row) for row in products])


class Differentiating(Arithmetic):
    """The base arithmetic, with Duals among its scalars."""

    def __init__(self, base: Arithmetic) -> None:
        self.base, self.rounds, self.epsilon = base, base.rounds, base.epsilon

    def number(self, value: Any) -> Scalar:
        # A constant comes from the innermost base, or nested derivatives would mistake its level.
        return value if isinstance(value, Dual) else self.base.number(value)

    def rational(self, value: Scalar) -> Any:
        return self.base.rational(_value(value))

    def settle(self, value: Scalar) -> Scalar:
        return self.base.settle(_value(value))

    def signs(self, value: Scalar) -> tuple[int, int]:
        return self.base.signs(_value(value))

    def hull(self, a: Scalar, b: Scalar) -> Scalar:
        raise Undecided("a derivative may jump here")

    def elementary(self, name: str, value: Scalar) -> Scalar:
        try:
            return self._elementary(name, value)
        except DomainError as error:
            raise _pointing_inward(error, value) from None

    def power(self, base: Scalar, exponent: Scalar) -> Scalar:
        try:
            return self._power(base, exponent)
        except DomainError as error:
            raise _pointing_inward(error, base) from None

    def _elementary(self, name: str, value: Scalar) -> Scalar:
        x, of = _value(value), self.base.elementary
        with self.base:
            y = of(name, x)
            if not isinstance(value, Dual):
                return y
            if not value.slopes:
                return Dual(y, {})
            if name == "sqrt" and self.base.signs(y) == (0, 0):
                raise DomainError("sqrt has no derivative at 0")
            two = self.base.number(2)
            derivatives: dict[str, Callable[[], Scalar]] = {
                "sqrt": lambda: 1 / (2 * y),
                "exp": lambda: y,
                "log": lambda: 1 / x,
                "sin": lambda: of("cos", x),
                "cos": lambda: -of("sin", x),
                "tanh": lambda: 1 - self.base.power(y, two),
                "atan": lambda: 1 / (1 + self.base.power(x, two)),
            }
            return value.chain(y, derivatives[name]())

    def _power(self, base: Scalar, exponent: Scalar) -> Scalar:
        if _slopes(exponent):
            return self.elementary("exp", exponent * self.elementary("log", base))
        x, p = _value(base), _value(exponent)
        with self.base:
            y = self.base.power(x, p)
            if not isinstance(base, Dual) and not isinstance(exponent, Dual):
                return y
            if not _slopes(base) or self.base.signs(p) == (0, 0):
                return Dual(y, {})
            return base.chain(y, p * self.base.power(x, p - 1))

    def maximum(self, a: Scalar, b: Scalar) -> Scalar:
        low, high = self.signs(a - b)
        if low >= 0 or high < 0:
            return a if low >= 0 else b
        first, second, zero = _slopes(a), _slopes(b), self.base.number(0)
        with self.base:
            slopes = {
                i: self.base.hull(first.get(i, zero), second.get(i, zero)) for i in first | second
            }
            value = self.base.maximum(_value(a), _value(b))
        return Dual(value, slopes) if isinstance(a, Dual) or isinstance(b, Dual) else value

    def norm(self, v: Vector) -> Scalar:
        if not isinstance(v, DualVector):
            return self.base.norm(v)
        square = v @ v
        if self.signs(square) == (0, 0):
            return self.base.number(0)
        return self.elementary("sqrt", square)

    def vector(self, values: Iterable[Any]) -> Vector:
        if isinstance(values, DualVector):
            return values
        listed = list(values)
        if any(isinstance(value, Dual) for value in listed):
            return DualVector([self.number(value) for value in listed])
        return self.base.vector(listed)

    def entries(self, v: Vector) -> list[Scalar]:
        return v.values if isinstance(v, DualVector) else self.base.entries(v)

    def limits(self, values: Iterable[Any]) -> Any:
        return self.base.limits(values)

    def nonexpansive(self, operator: Map, v: Vector) -> Vector:
        try:
            return operator(v)
        except (Undecided, SubproblemError):
            if self.rounds or isinstance(self.base, Differentiating):
                raise
        # No entry of a nonexpansive map's difference quotient exceeds 1 in size.
        inputs = self.entries(v)
        with self.base:
            image = self.base.nonexpansive(operator, self.base.vector(map(_value, inputs)))
            unit = self.base.hull(self.base.number(-1), self.base.number(1))
        slopes = _slopes(total(unit * value for value in inputs))
        return DualVector([Dual(value, slopes) for value in self.base.entries(image)])

    def matrix(self, rows: Any) -> Matrix:
        return self.base.matrix(rows)

    def rows(self, matrix: Matrix) -> list[list[Scalar]]:
        return self.base.rows(matrix)

    def inverse(self, matrix: Matrix) -> Matrix:
        return self.base.inverse(matrix)

    def independent_rows(self, matrix: Matrix) -> list[int]:
        return self.base.independent_rows(matrix)

    def right_inverse(self, matrix: Matrix) -> Matrix:
        return self.base.right_inverse(matrix)


def differentiate(
    function: Callable[[list[Scalar]], Sequence[Scalar]],
    point: Sequence[Scalar],
    wanted: Collection[int],
) -> tuple[list[Scalar], Rows]:
    """A function's values at a point, and their nonzero slopes in the wanted arguments."""
    base = current()
    one, varied = base.number(1), set(wanted)
    seeds = [Dual(value, {i: one} if i in varied else {}) for i, value in enumerate(point)]
    with Differentiating(base):
        results = list(function(seeds))
    return [_value(result) for result in results], [_slopes(result) for result in results]


def linearise(
    function: Callable[[list[Scalar]], Sequence[Scalar]],
    point: Sequence[Scalar],
    wanted: Sequence[int] | None = None,
) -> tuple[list[Scalar], list[list[Scalar]]]:
    """The same, with the Jacobian's rows in full."""
    columns, zero = range(len(point)) if wanted is None else wanted, current().number(0)
    values, slopes = differentiate(function, point, columns)
    return values, [[row.get(j, zero) for j in columns] for row in slopes]


def by_differences(function: Map, v: DualVector) -> DualVector:
    """Differentiate a float function that cannot take Duals, such as a user's numpy code."""
    base = current().base  # type: ignore[attr-defined]
    point = base.vector(map(_value, v.values))
    h = 2.0**-26 * (float(abs(point).max()) or 1.0)
    with base:
        image = function(point)
        columns = [(function(point + h * unit) - image) / h for unit in base.identity(len(point))]
    change = total(
        DualVector([Dual(0.0, _slopes(entry)) * slope for slope in column.tolist()])
        for entry, column in zip(v.values, columns, strict=True)
    )
    return change + image
