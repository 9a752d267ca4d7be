"""The extended reals. A function is +∞ off its domain, 0·∞ is 0, and ∞ − ∞ has no value."""

from collections.abc import Sequence

from refimpl.arithmetic import Arithmetic, Scalar
from refimpl.errors import DomainError
from refimpl.formulas.tree import operate


class Infinite(float):
    """±∞ as a value in any arithmetic. A float64 that has overflowed is not one."""

    def __neg__(self) -> "Infinite":
        return Infinite(-float(self))


INFINITY = Infinite("inf")


def operate_extended(arithmetic: Arithmetic, kind: str, operands: Sequence[Scalar]) -> Scalar:
    """As `operate`, where at least one of the operands is infinite."""
    infinite = [value for value in operands if type(value) is Infinite]
    finite = [value for value in operands if type(value) is not Infinite]
    if any(hasattr(value, "__len__") for value in finite):
        raise DomainError("a vector is scaled by an infinite number")
    first = operands[0]
    match kind:
        case "+":
            if min(infinite) != max(infinite):
                raise DomainError("a formula meets ∞ − ∞")
            return infinite[0]
        case "neg":
            return -first
        case "*":
            if any(value == 0 for value in finite):
                return arithmetic.number(0)
            return _signed(operands)
        case "/" if finite:
            if operands[1] is finite[0] and finite[0] == 0:
                raise ZeroDivisionError
            return _signed(operands) if type(first) is Infinite else arithmetic.number(0)
        case "^" if type(operands[1]) is not Infinite and first > 0:
            return first if operands[1] > 0 else arithmetic.number(int(operands[1] == 0))
        case "abs":
            return INFINITY
        case "sign":
            return arithmetic.number(1 if first > 0 else -1)
        case "max" | "min":
            winner = INFINITY if kind == "max" else -INFINITY
            if winner in infinite:
                return winner
            return operate(arithmetic, kind, finite) if finite else -winner
        case "sqrt" | "exp" | "log" if first > 0:
            return INFINITY
    raise DomainError(f"{kind} has no value at an infinite number")


def _signed(factors: Sequence[Scalar]) -> Infinite:
    return -INFINITY if sum(bool(value < 0) for value in factors) % 2 else INFINITY


def finite_stand_ins(left: Scalar, right: Scalar) -> tuple[int, int]:
    """Two whole numbers that compare as these do, of which one at least is infinite."""
    a, b = ((1 if v > 0 else -1) if type(v) is Infinite else 0 for v in (left, right))
    return a, b
