"""The value of a formula, as a formal number or vector.

Every divisor is shown to be nonzero, and every radicand to be nonnegative, before it is used.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING, Any

from .algebra import Number, Vector, number_text, times
from .errors import Mistyped, Rejected
from .parts import Term
from .signs import (
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    OF_SLACK,
    POSITIVE,
    UNKNOWN,
    Sign,
    of_power,
    of_product,
    of_sum,
)
from .syntax import Tree, written

if TYPE_CHECKING:
    from .world import World

MAX_POWER = 400


class Scope:
    """Gives names their meaning. What it does not hold itself, it asks of `outer`."""

    def __init__(self, world: World, outer: Scope | None, terms: dict[str, Term]) -> None:
        self.world, self.outer, self.terms = world, outer, terms

    def name(self, name: str) -> Term:
        if name in self.terms:
            return self.terms[name]
        if self.outer is None:
            raise Rejected(f"the name {name} has no meaning here")
        return self.outer.name(name)

    def function(self, name: str) -> Callable[..., Term] | None:
        return self.outer.function(name) if self.outer else None

    def define(self, name: str, term: Term) -> bool:
        """Let a name that stands for anything, and has not been used yet, stand for this."""
        return name not in self.terms and self.outer is not None and self.outer.define(name, term)

    def within(self, terms: dict[str, Term]) -> Scope:
        return Scope(self.world, self, terms)

    def term(self, tree: Tree, label: Tree | None = None) -> Term:
        """`label` is a shorter formula for the result: the name that a line gives it."""
        kind = tree[0]
        if kind == "number":
            return Term(Number.of(Fraction(tree[1])), tree)
        if kind == "name":
            return self.name(tree[1])
        if tree[:2] == ("call", "if") and len(tree) == 5:
            return self.term(tree[3] if self._passes(tree[2]) else tree[4], label)
        if tree[:2] in (("call", "first"), ("call", "all")):
            raise Rejected("a linesearch is beyond this method of proof")
        terms = [self.term(part) for part in tree[1 + (kind == "call") :]]
        shown = (*tree[: 1 + (kind == "call")], *(term.tree for term in terms))
        values = [term.value for term in terms]
        if kind != "call":
            return Term(self._operation(tree, *values), shown)
        if local := self.function(tree[1]):
            return local(*terms)
        if (result := self.world.call(tree[1], terms, label or shown)) is not None:
            return Term(result, label or shown)
        return Term(self._builtin(tree, values), shown)

    def number(self, tree: Tree) -> Number:
        return _typed(Number, self.term(tree).value, tree)

    def vector(self, tree: Tree) -> Vector:
        return _typed(Vector, self.term(tree).value, tree)

    def _operation(self, tree: Tree, a: Any, b: Any = None) -> Any:
        kind, finite = tree[0], self.world.finite
        if kind == "neg":
            return -a
        if kind in ("+", "-"):
            self.world.forbid_two_infinities(a, b)
            return a + _typed(type(a), b if kind == "+" else -b, tree)
        if kind == "*":
            if isinstance(b, Vector) or not self.world.is_finite(b):
                a, b = b, a
            factor = finite(_typed(Number, b, tree))
            return a * factor
        if kind == "/":
            self.require(tree[2], finite(_typed(Number, b, tree)), NONZERO)
            return a * b.inverse()
        if kind == "^":
            return self._power(tree, *(finite(_typed(Number, v, tree)) for v in (a, b)))
        raise Rejected(f"a comparison cannot stand inside {written(tree)[:80]}")

    def _power(self, tree: Tree, base: Number, exponent: Number) -> Number:
        """For a positive b, b^(mk + n) is written with a variable for b^k."""
        m, n = (exponent.above.get(monomial, Fraction(0)) for monomial in (("k",), ()))
        if n.denominator == 2 and exponent.constant is not None:
            return self._power(tree, self._root(tree[1], base), Number.of(2 * n))
        is_linear = not exponent.below and set(exponent.above) <= {("k",), ()}
        if not is_linear or (m.denominator, n.denominator) != (1, 1) or abs(m) + abs(n) > MAX_POWER:
            raise Rejected(f"the exponent of {written(tree)[:80]} is not a small whole number")
        result = Number.of(1)
        if n < 0 and not m:
            self.require(tree[1], base, NONZERO)
        if m:
            with self.world.checking():  # b^k is defined for other b too, so this is never assumed
                self.require(tree[1], base, POSITIVE)
            result = self.world.variable(f"({number_text(base)})^k", POSITIVE)
        for_k = [result if m > 0 else result.inverse()] * abs(int(m))
        rest = [base if n >= 0 else base.inverse()] * abs(int(n))
        return reduce(Number.__mul__, for_k + rest, Number.of(1))

    def _root(self, tree: Tree, value: Number) -> Number:
        """√(a/b) is √(ab)/|b|. That the root is defined says nothing of the sign of b."""
        sign, below = self.require(tree, value, NONNEGATIVE), Number(value.denominator)
        size = below if self.world.shows(below, POSITIVE) else -below
        if not self.world.shows(size, POSITIVE):
            raise Rejected(f"the sign of the denominator of {written(tree)[:80]} is not known")
        return self.world.signs.root(times(value.above, below.above), sign) * size.inverse()

    def _builtin(self, tree: Tree, values: list[Any]) -> Number:
        name, count = tree[1], len(values)
        if (name, count) in (("sq", 1), ("norm", 1), ("dot", 2)):
            product = _typed(Vector, values[0], tree).dot(_typed(Vector, values[-1], tree))
            return self._root(("call", "sq", tree[2]), product) if name == "norm" else product
        if name not in ("sqrt", "abs", "min", "max") or (count == 1) != (name in ("sqrt", "abs")):
            raise Rejected(f"{name} is beyond this method of proof")
        numbers = [self.world.finite(_typed(Number, value, tree)) for value in values]
        if name == "sqrt":
            return self._root(tree[2], numbers[0])
        if name == "min":
            return self.world.least(numbers)
        return -self.world.least([-a for a in numbers] + numbers * (name == "abs"))

    def _passes(self, test: Tree) -> bool:
        """Only a test whose outcome is the same for every problem can be followed."""
        links = test[2:] if test[:2] == ("call", "all") else ()
        for kind, left, right in links:
            slack, wanted = self.world.finite(self.number(("-", left, right))), OF_SLACK[kind]
            if self.world.shows(slack, UNKNOWN - wanted):
                return False
            if not self.world.shows(slack, wanted):
                break
        else:
            if links:
                return True
        raise Rejected("the test of an `if` depends on the problem, and cases are not followed")

    def sign(self, tree: Tree) -> Sign:
        """What is known of the value, together with what the formula's form shows."""
        known, kind = self.world.signs.of(self.number(tree)), tree[0]
        if len(known) == 1:
            return known
        if kind in ("+", "-", "neg"):
            *kept, last = map(self.sign, tree[1:])
            return known & of_sum([*kept, last if kind == "+" else of_product([last, NEGATIVE])])
        if kind in ("*", "/"):
            a, b = map(self.sign, tree[1:])
            return known & of_product([a, b & NONZERO if kind == "/" else b])
        if kind == "^" and (n := self.number(tree[2]).constant) and n.denominator == 1:
            return known & of_power(self.sign(tree[1]), int(n))
        is_square = tree[:2] == ("call", "sq") and not self.function("sq")
        return known & NONNEGATIVE if is_square else known

    def require(self, tree: Tree, value: Number, wanted: Sign) -> Sign:
        """`value` is that of the tree."""
        sign = self.world.signs.of(value)
        if not sign <= wanted and not (sign := self.sign(tree)) <= wanted:
            self.world.require(value, wanted, written(tree)[:80])
        return sign & wanted

    def slack(self, link: Tree) -> Number:
        """Of a comparison. That of an equation between vectors is minus their squared distance."""
        a, b = self.sides(link)
        if isinstance(a.value, Number):
            return a.value - b.value
        if link[0] != "=":
            raise Mistyped(f"vectors cannot be compared, as in {written(link)[:80]}")
        return -(a.value - b.value).dot(a.value - b.value)

    def sides(self, link: Tree) -> tuple[Term, Term]:
        a, b = self.term(link[1]), self.term(link[2])
        if type(a.value) is not type(b.value):
            return as_vector(a), as_vector(b)
        return a, b


def as_vector(term: Term) -> Term:
    """A plain 0 may be the zero vector."""
    return Term(_typed(Vector, term.value or Vector(), term.tree), term.tree)


def _typed(kind: type, value: Any, tree: Tree) -> Any:
    if not isinstance(value, kind):
        raise Mistyped(f"numbers and vectors are mixed up in {written(tree)[:80]}")
    return value
