"""Cut the line at a formula's kinks, jumps and poles."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

from refimpl.arithmetic import Scalar, current, number, surely_zero
from refimpl.errors import DomainError, LimitError, SubproblemError, Undecided
from refimpl.formulas import Formula
from refimpl.formulas.tree import KINKED, constant
from refimpl.univariate.roots import middle, roots
from refimpl.univariate.smooth import ZERO, Smooth, X, simplified
from refimpl.univariate.spans import ABOVE, BELOW, Infinite, Span, smallest, span_of

MAX_CUTS = 200


@dataclass(eq=False)
class Cut:
    """A point at which `test` changes sign, or an infinite end. `value` is g there, or None."""

    at: Any
    value: Scalar = None
    test: Formula = ZERO


@dataclass(eq=False)
class Piece:
    """Strictly between two cuts, g is this smooth formula."""

    left: Cut
    right: Cut
    g: Smooth

    def __post_init__(self) -> None:
        self.span = Span(span_of(self.left.at).low, span_of(self.right.at).high)
        # Beside a pole, rounding alone would let a divisor's range reach across 0.
        inside, zero = {X: _inside(self.left, self.right)}, number(0)
        powers = (node for _, node in self.g.slope.formula.nodes() if node.kind == "^")
        self.divisors = {
            base: Span(zero, ABOVE) if base(inside) > 0 else Span(BELOW, zero)
            for base, exponent in (power.arguments for power in powers)
            if exponent.value < 0
        }

    def beside(self, cut: Cut) -> Span:
        """A sliver of the piece at one of its ends."""
        low, high = span_of(cut.at)
        width = 4 * current().epsilon * abs(low) + smallest()
        return Span(low, high + width) if cut is self.left else Span(low - width, high)

    def limit(self, cut: Cut, order: int = 0) -> Scalar:
        """Of g, or of its slope for order 1, at one of its ends. None if it is not known."""
        g = self.g.slope if order else self.g
        return None if isinstance(cut.at, Infinite) else value_at(g.formula, cut.at)


def _inside(left: Cut, right: Cut) -> Scalar:
    return middle(Span(span_of(left.at).high, span_of(right.at).low))


def compared(a: Scalar, b: Scalar) -> tuple[int, int]:
    """The least and the greatest sign of a - b. In floats, a difference by rounding alone is 0."""
    arithmetic = current()
    if arithmetic.rounds and abs(a - b) <= 64 * arithmetic.epsilon * max(abs(a), abs(b)):
        return 0, 0
    return arithmetic.signs(a - b)


def value_at(formula: Formula, x: Scalar) -> Scalar:
    """None where the formula is not defined. As in x log x, 0 · log 0 counts as 0."""
    with suppress(DomainError):
        return formula({X: x})
    with suppress(DomainError):
        return _without_vanishing_logs(formula, x)({X: x})
    return None


def _without_vanishing_logs(formula: Formula, x: Scalar) -> Formula:
    def vanishes(part: Formula) -> bool:
        return (value := value_at(part, x)) is not None and surely_zero(value)

    factors = [_without_vanishing_logs(argument, x) for argument in formula.arguments]
    if formula.kind == "*" and any(map(vanishes, factors)):
        factors = [ZERO if f.kind == "log" and vanishes(f.arguments[0]) else f for f in factors]
    return formula.with_arguments(factors)


class Piecewise:
    """A formula in x, as its pieces and the cuts at which it is defined. It is +∞ elsewhere."""

    def __init__(self, formula: Formula) -> None:
        self.formula, self.has_jumps = formula, "sign" in formula.kinds
        self.cuts: list[Cut] = []
        self.pieces = list(self._split(formula, Cut(BELOW), Cut(ABOVE), frozenset()))
        self.points = [cut for cut in self.cuts if cut.value is not None]
        if not self.pieces and not self.points:
            raise DomainError("the formula is defined nowhere")
        ends = [(piece, cut) for piece in self.pieces for cut in (piece.left, piece.right)]
        self._jumps = {(piece, cut): self._jump(piece, cut) for piece, cut in ends}
        self.bends = [self._bend(before, after) for before, after in pairwise(self.pieces)]
        for cut in (cut for (_, cut), signs in self._jumps.items() if signs[1] < 0):
            raise SubproblemError(
                f"at x = {float(current().rational(cut.at)):.6g} the formula is above its limit "
                "from one side, so its prox may not exist; give it the lower value there, as "
                "max(sign(x), 0) does"
            )

    def jump(self, piece: Piece, cut: Cut) -> tuple[int, int]:
        """The possible signs of the piece's limit at one of its ends, minus the value there."""
        return self._jumps[piece, cut]

    def _jump(self, piece: Piece, cut: Cut) -> tuple[int, int]:
        if cut.value is None:
            return -1, 1
        if not self.has_jumps:
            return 0, 0
        limit = piece.limit(cut)
        return (-1, 1) if limit is None else compared(limit, cut.value)

    def _bend(self, before: Piece, after: Piece) -> tuple[int, int]:
        """The possible signs of the rise in slope where two pieces meet without a jump."""
        cut = before.right
        if cut is not after.left or {self.jump(before, cut), self.jump(after, cut)} != {(0, 0)}:
            return -1, 1
        with suppress(Undecided):
            slopes = before.limit(cut, 1), after.limit(cut, 1)
            if slopes[0] is not None and slopes[1] is not None:
                return compared(slopes[1], slopes[0])
        return -1, 1

    def _split(
        self, formula: Formula, left: Cut, right: Cut, valid: frozenset[Formula]
    ) -> Iterator[Piece]:
        """The pieces between two cuts. The nodes in `valid` are known to be defined there."""
        node = next(
            (node for node in _inner_first(formula) if _test(node) and node not in valid), None
        )
        if node is None:
            yield Piece(left, right, Smooth(simplified(formula)))
            return
        test = Smooth(simplified(_test(node)))
        for a, b in pairwise([left, *self._cuts_between(test, left, right), right]):
            value = test.formula({X: _inside(a, b)})
            sign = 1 if value > 0 else -1 if value < 0 else 0
            if node.kind in KINKED:
                yield from self._split(_replaced(formula, node, _branch(node, sign)), a, b, valid)
            elif _is_defined(node, sign):
                yield from self._split(formula, a, b, valid | {node})

    def _cuts_between(self, test: Smooth, left: Cut, right: Cut) -> list[Cut]:
        found: list[Scalar] = []
        for root in roots(test, Span(span_of(left.at).low, span_of(right.at).high)):
            known = [end.at for end in (left, right) if end.test == test.formula] + found
            if any(
                _may_be_equal(root, other) for other in known if not isinstance(other, Infinite)
            ):
                continue
            if _is_before(left.at, root) and _is_before(root, right.at):
                found.append(root)
        cuts = [Cut(root, self._value(root, test.formula), test.formula) for root in sorted(found)]
        self.cuts += cuts
        if len(self.cuts) > MAX_CUTS:
            raise LimitError(f"the formula has more than the limit of {MAX_CUTS} pieces")
        return cuts

    def _value(self, root: Scalar, test: Formula) -> Scalar:
        """An enclosure of the root cannot show that the test is 0 there, so that is put in."""
        return value_at(_at_zero(self.formula, root, test), root)


def _may_be_equal(a: Scalar, b: Scalar) -> bool:
    low, high = compared(a, b)
    return low <= 0 <= high


def _is_before(a: Any, b: Any) -> bool:
    if isinstance(a, Infinite) or isinstance(b, Infinite):
        return a is BELOW or b is ABOVE
    low, high = compared(a, b)
    if low < 0 <= high:
        raise Undecided("two kinks of a formula are too close to tell apart")
    return high < 0


def _at_zero(formula: Formula, x: Scalar, test: Formula) -> Formula:
    """The formula with each kink resolved at a root x of the test."""
    node = formula.with_arguments([_at_zero(argument, x, test) for argument in formula.arguments])
    if node.kind in ("max", "min") and len(node.arguments) > 2:
        return _at_zero(_in_pairs(node), x, test)
    own = _test(node)
    if own is not None and simplified(own) == test:
        if node.kind in KINKED:
            return _branch(node, 0)
        return Formula(node.kind, tuple(ZERO if a is own else a for a in node.arguments))
    if node.kind in KINKED and (value := value_at(own, x)) is not None:
        low, high = current().signs(value)
        return _branch(node, low) if low == high else node
    return node


def _inner_first(formula: Formula) -> Iterator[Formula]:
    for argument in formula.arguments:
        yield from _inner_first(argument)
    yield formula


def _in_pairs(node: Formula) -> Formula:
    return reduce(lambda a, b: Formula(node.kind, (a, b)), node.arguments)


def _test(node: Formula) -> Any:
    """The formula whose sign decides a node's branch, or whether it is defined. Else None."""
    if node.kind in ("max", "min"):
        return Formula("+", (node.arguments[0], Formula("neg", (node.arguments[1],))))
    if node.kind == "^":
        exponent = simplified(node.arguments[1])
        is_whole = exponent.kind == "number" and exponent.value.denominator == 1
        return None if is_whole and exponent.value >= 0 else node.arguments[0]
    return node.arguments[-1] if node.kind in ("abs", "sign", "sqrt", "log", "/") else None


def _branch(node: Formula, sign: int) -> Formula:
    """What a kinked node is where its test has this sign."""
    if node.kind == "sign":
        return constant(sign)
    if node.kind == "abs":
        return Formula("*", (constant(sign), node.arguments[0])) if sign < 1 else node.arguments[0]
    first, second, *rest = node.arguments
    winner = first if (sign >= 0) == (node.kind == "max") else second
    return Formula(node.kind, (winner, *rest)) if rest else winner


def _is_defined(node: Formula, sign: int) -> bool:
    if node.kind == "^":
        exponent = simplified(node.arguments[1])
        if exponent.kind == "number" and exponent.value.denominator == 1:
            return sign != 0
        return sign > 0 or (sign == 0 and exponent.kind == "number" and exponent.value > 0)
    return {"/": sign != 0, "sqrt": sign >= 0, "log": sign > 0}[node.kind]


def _replaced(formula: Formula, node: Formula, by: Formula) -> Formula:
    return formula.fold(lambda old, arguments: by if old == node else old.with_arguments(arguments))
