"""A comparison or a membership that is stated as a formula: its relations at a step."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

from certify.algorithms.methods.domains import landings
from certify.algorithms.methods.quantities import (
    Quantity,
    argument_size,
    definition_of,
    part_calls,
    quantities,
)
from certify.analysis.hypotheses import inclusion
from certify.analysis.ranges import member
from certify.arithmetic.enclosure import choosing, every_branch
from certify.engine.algorithm import Algorithm
from certify.engine.claim import (
    CONCLUSION,
    AtThesePoints,
    Claim,
    Missing,
    Reason,
    Relation,
    because,
    same,
)
from certify.engine.context import Context, Setting, shared
from certify.errors import BadInput
from certify.parts import describe
from refimpl import parts
from refimpl.arithmetic import Vector, number, sq, surely_nonnegative, surely_zero, vector
from refimpl.errors import DomainError, Undecided
from refimpl.formulas import Formula
from refimpl.formulas.evaluation import Scope, is_vector
from refimpl.formulas.infinities import Infinite, finite_stand_ins
from refimpl.formulas.notation import written
from refimpl.formulas.tree import conjuncts
from refimpl.methods import StatedClaim
from refimpl.methods.definition import written_out

SOURCE = "own"
_KINDS: dict[str, Any] = {">=": ">=", "<=": ">=", ">": ">", "<": ">", "=": "="}


class SizeMismatch(Exception):
    """Vectors of different lengths meet in a formula."""


@shared
def _quantities(setting: Setting) -> dict[str, Quantity]:
    return quantities(setting.algorithm)


class StepScope(Scope):
    """What a formula sees of a step. `values` holds the names that mean something else here."""

    def __init__(self, c: Context, values: Mapping[str, Any] | None = None) -> None:
        self.c, self.definition = c, definition_of(c.setting.algorithm)
        functions = self.definition.functions if self.definition else None
        super().__init__(values or {}, part_calls(c.setting), functions)

    def name(self, name: str) -> Any:
        if name in self.values:
            return self.values[name]
        if quantity := _quantities(self.c.setting).get(name):
            return quantity.value(self.c)
        if name not in self.c.setting.problem.constants:  # the name of `sharpest`
            raise Missing(f"it needs a value for {name}; give one in [constants]")
        return number(self.c.setting.problem.constants[name])

    def _compute(self, node: Formula, frame: Any) -> Any:
        """The square of a norm N is rational where N itself is not."""
        base, exponent = node.arguments if node.kind == "^" else (node, node)
        if exponent.kind == "number" and exponent.value == 2 and base.kind == "variable":
            is_hidden = base.name in self.values or base.name in frame.names
            if base.name in self.c.setting.algorithm.constants and not is_hidden:
                constant = self.c.setting.constant(base.name)
                is_root = constant.square and constant.square.is_exact
                if is_root and not self.c.setting.arithmetic.is_exact(constant.value):
                    return constant.square.lower
        return super()._compute(node, frame)

    def call(self, node: Formula, arguments: list[Any]) -> Any:
        try:
            value = super().call(node, arguments)
        except Undecided:
            if not self._is_in_domain(node.kind, node.arguments[0]):
                raise
        else:
            if type(value) is Infinite:
                self._require_outside(node.kind, *arguments)
            return value
        # An enclosure of a point on the edge of the domain also holds points beyond it.
        values = every_branch(lambda: self.calls[node.kind](*arguments))
        if not (finite := [value for value in values if type(value) is not Infinite]):
            raise Undecided(f"the point may lie outside the domain of {node.kind}")
        return reduce(self.arithmetic.hull, finite)

    def _require_outside(self, name: str, v: Vector) -> None:
        """A formula has no value at the edge of its domain, where x log x is 0 and −log x is ∞."""
        function, arithmetic = getattr(self.c.m, name), self.c.setting.arithmetic
        if getattr(v, "varies", False) or describe(function, len(v)).domain() is not None:
            return
        reach = (arithmetic.size(v) or 1) * arithmetic.epsilon
        try:
            with choosing(None):
                function(v + vector([arithmetic.between(-reach, reach)] * len(v)))
        except DomainError:
            return
        except Undecided:
            raise Undecided(
                f"the point is on the edge of where the formula of {name} has a value"
            ) from None

    def _is_in_domain(self, function: str, point: Formula) -> bool:
        definition = self.definition
        if not definition or function not in definition.parts:
            return False
        if definition.parts[function].kind != "function" or point.kind != "variable":
            return point.kind == f"prox_{function}"
        was_stepped_to = point.name in definition.state and self.c.k > 0
        return landings(definition).get(point.name + "_next" * was_stepped_to) == function

    def check_sizes(self, node: Formula, operands: list[Any]) -> None:
        """A method file's sizes are checked when it is read; other methods' at the first step."""
        if self.definition is None:
            sizes = {len(v) for v in operands if is_vector(v)}
            if node.kind in self.calls:
                sizes.add(argument_size(self.c.setting, node.kind) or min(sizes))
            if len(sizes) > 1:
                raise SizeMismatch(
                    f"a vector of {min(sizes)} entries meets one of {max(sizes)}; keep each to "
                    f"its own space (in {written(node)[:80]})"
                )


@shared
def scope_of(c: Context) -> StepScope:
    """Shared by a step's claims, so that f(x_next) is computed once for them all."""
    return StepScope(c)


def operator_of(c: Context, name: str) -> parts.Operator:
    """What follows `in`, as an operator: A, sub_f or N_C."""
    if name in c.setting.algorithm.parts:
        return getattr(c.m, name)
    return _derived_operator(c.setting, name)


@shared
def _derived_operator(setting: Setting, name: str) -> parts.Operator:
    prefix, _, part = name.partition("_")
    return (parts.Subdifferential if prefix == "sub" else parts.NormalCone)(
        getattr(setting.m, part)
    )


def link_text(link: Formula, symbols: Mapping[str, str] | None = None) -> str:
    """With the larger side on the left."""
    if link.kind in ("<", "<="):
        link = Formula(link.kind.replace("<", ">"), link.arguments[::-1])
    return written(link, symbols)


def relations_of(
    scope: StepScope, link: Formula, text: str, known: Reason | None = None
) -> Iterator[Relation]:
    """`known` names a reason that settles a tie."""
    c = scope.c
    if any(name.endswith("_star") for name in link.variables):
        c.solution  # noqa: B018  (a value that another claim computed has used it too)
    try:
        values = [scope.value(side) for side in link.arguments]
    except DomainError as error:
        raise DomainError(f"at step {c.k}, {error}") from None
    scope.check_sizes(link, values)
    if any(map(is_vector, values)):  # the other one may be a plain 0
        zero = 0 * next(filter(is_vector, values))
        values = [value if is_vector(value) else zero for value in values]
    if link.kind == "in":
        if len(values) == 1:
            yield member(text, values[0], getattr(c.m, link.name), known)
        else:
            yield from inclusion(text, operator_of(c, link.name), values[1], values[0], known)
        return
    order = -1 if link.kind in ("<", "<=") else 1
    (left, right), sides, kind = values[::order], link.arguments[::order], _KINDS[link.kind]
    if is_vector(left):
        yield same(text, left, right, known)
    elif Infinite in (type(left), type(right)):
        yield _of_infinities(c, text, left, right, kind)
    else:
        tie = _tie(kind, sides[0], sides[1], scope)
        yield Relation(
            text, left, right, kind, known=lambda: (tie and tie()) or (known and known())
        )


def _of_infinities(c: Context, text: str, left: Any, right: Any, kind: Any) -> Relation:
    a, b = finite_stand_ins(left, right)
    if a == b:
        raise DomainError(f"at step {c.k}, both sides are infinite, and ∞ − ∞ has no value")
    sides = (f"the {side} side is {'−+'[v > 0]}∞" for side, v in (("left", a), ("right", b)) if v)
    note = f"{' and '.join(sides)}, so ±1 stands for ±∞ and 0 for a finite side"
    return Relation(f"{text} ({note})", number(a), number(b), kind)


def _tie(kind: str, left: Formula, right: Formula, scope: Scope) -> Reason | None:
    """What settles sides that enclosures cannot tell apart."""
    if kind != ">" and left == right:
        return because("the two sides are the same")
    if kind == ">" or not left.kind == right.kind == "norm":
        return None

    def by_squares() -> str | None:
        gap = sq(scope.value(left.arguments[0])) - sq(scope.value(right.arguments[0]))
        holds = surely_zero(gap) if kind == "=" else surely_nonnegative(gap)
        return AtThesePoints("the squares compare in the same way") if holds else None

    return by_squares


@dataclass(frozen=True)
class Statement:
    """One of [[claims]]. `file` is for a mistake that shows only when a step is taken."""

    stated: StatedClaim
    symbols: Mapping[str, str]
    file: str = ""
    theorem: Callable[[Context, StatedClaim], str | None] = lambda c, claim: None  # settles a tie

    @cached_property
    def _where(self) -> str:
        meanings = ", ".join(
            f"{written(Formula('variable', name=name))} = {written(formula, self.symbols)}"
            for name, formula in self.stated.let.items()
        )
        return f", where {meanings}" if meanings else ""

    @property
    def text(self) -> str:
        first = self.stated.first_step
        since = f", from step {first} on" if first else ""
        return written(self.stated.test, self.symbols) + self._where + since

    @cached_property
    def links(self) -> list[tuple[Formula, str]]:
        return [
            (written_out(link, self.stated.let), link_text(link, self.symbols) + self._where)
            for link in conjuncts(self.stated.test)
        ]

    def relations(self, c: Context) -> Iterator[Relation]:
        if c.k < self.stated.first_step:
            return
        try:
            for link, text in self.links:
                yield from relations_of(
                    scope_of(c), link, text, lambda: self.theorem(c, self.stated)
                )
        except SizeMismatch as mismatch:
            raise BadInput(f"{self.file}: {self.stated.entry.path}: {mismatch}") from None

    def claim(self, source: str) -> Claim:
        return Claim(self.stated.id, CONCLUSION, source, self.text, self.relations)


def symbols_of(algorithm: Algorithm) -> dict[str, str]:
    return {name: quantity.symbol for name, quantity in quantities(algorithm).items()}
