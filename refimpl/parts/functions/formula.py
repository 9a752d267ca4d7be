"""A function given by a formula."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from refimpl.arithmetic import (
    Matrix,
    Scalar,
    Vector,
    current,
    entries,
    number,
    surely_nonnegative,
    surely_zero,
    total,
    vector,
    zeros,
)
from refimpl.errors import STEP_FAILURES, LimitError, SubproblemError, Undecided
from refimpl.formulas import Formula
from refimpl.formulas.expansion import NormTerm, degree, expand, split_kinks, split_norms
from refimpl.formulas.tree import KINKED, coordinates
from refimpl.parts.functions.base import Function, Lifted
from refimpl.parts.functions.by_entries import ByEntries, by_entries
from refimpl.parts.memo import remembered
from refimpl.solvers.derivatives import linearise
from refimpl.solvers.nested_kinks import NestedKinks
from refimpl.solvers.system import Pin, System, Unknowns


class FormulaFunction(Function):
    """A formula in x1..xn, or in another letter's coordinates with the rest held `fixed`."""

    always_convex = False

    def __init__(
        self, value: Formula, letter: str = "x", fixed: dict[str, Scalar] | None = None
    ) -> None:
        self.value, self.letter, self.fixed = value, letter, fixed or {}
        self.differentiable = value.kinds.isdisjoint(KINKED)
        self._arithmetic = current()

    def __call__(self, x: Vector) -> Scalar:
        names = coordinates(self.letter, len(x))
        return self.value(self.fixed | dict(zip(names, entries(x), strict=True)))

    def subgradient(self, x: Vector) -> Vector:
        return vector(self._slopes(entries(x)))

    def prox(self, v: Vector, step: Scalar) -> Vector:
        """Newton's method finds a stationary point. A sum of terms in one variable each also has
        a global search, which comes first unless the subproblem is convex.
        """

        def build() -> ByEntries | None:
            if degree(expand(self.value), self._names) <= 2:
                return None
            with self._arithmetic:
                return by_entries(self.value, coordinates(self.letter, len(v)))

        entrywise = None if self.fixed else remembered(self, "entries", len(v), build)
        if entrywise is None:
            try:
                return super().prox(v, step)
            except (SubproblemError, Undecided):
                with suppress(*STEP_FAILURES):
                    names = coordinates(self.letter, len(v))
                    return NestedKinks(self.value, names, self.fixed).prox(v, step)
                raise
        if entrywise.suits_newton(step):
            with suppress(*STEP_FAILURES):
                return super().prox(v, step)
            return entrywise.prox(v, step)
        with suppress(LimitError):
            return entrywise.prox(v, step)
        return super().prox(v, step)

    def subgradient_at_tip(self, x: Vector) -> Vector:
        rest, norms = split_norms(self.value, self._names)
        terms = [self.with_value(term.formula) for term in norms]
        sloped = [self.with_value(rest), *(term for term in terms if term(x) != 0)]
        return total(term.subgradient(x) for term in sloped)

    def _slopes(self, point: list[Scalar]) -> list[Scalar]:
        # Fixed values are passed as arguments too, so that nested derivatives keep their levels.
        names = [*coordinates(self.letter, len(point)), *self.fixed]

        def value(arguments: list[Scalar]) -> list[Scalar]:
            return [self.value(dict(zip(names, arguments, strict=True)))]

        return linearise(value, [*point, *self.fixed.values()], range(len(point)))[1][0]

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(name for name in self.value.variables if name.startswith(self.letter))

    @cached_property
    def _may_be_undefined(self) -> bool:
        """Expanding cancels a term such as 0 log(x1), but the term still limits the domain."""

        def limits(node: Formula) -> bool:
            if node.variables.isdisjoint(self._names):
                return False
            if node.kind == "^":
                power = node.arguments[1]
                return power.kind != "number" or power.value < 0 or power.value.denominator > 1
            if node.kind == "/":
                return not node.arguments[1].variables.isdisjoint(self._names)
            return node.kind in ("log", "sqrt")

        return any(limits(node) for _, node in self.value.nodes())

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        if degree(expand(self.value), self._names) > 2 or self._may_be_undefined:
            return None
        origin = self.subgradient(zeros(n))
        units = current().rows(current().identity(n))
        rows = [entries(self.subgradient(vector(unit)) - origin) for unit in units]
        return current().matrix(rows), origin

    def lift(self, system: System, x: Unknowns) -> Lifted:
        rest, maxima = split_kinks(self.value, self._names)
        lifted = Lifted(smooth=[self.with_value(rest)])
        for pieces in maxima:
            (t,) = system.unknowns(1)
            lifted.terms.append((t, 1))
            for piece in pieces:
                self.with_value(piece).add_upper_bound(system, x, 0, t)
        return lifted

    def add_curved_gradient(self, system: System, x: Unknowns) -> None:
        rest, norms = split_norms(self.value, self._names)
        if norms:
            self.with_value(rest).add_subdifferential(system, x)
        else:
            system.add_map(x, x, self.subgradient)
        for term in norms:
            system.add_map(x, x, self.with_value(term.formula).subgradient)
            system.mark_corner(*self._tip(x, term))

    def add_upper_bound(
        self, system: System, x: Unknowns, bound: Scalar, unknown: int | None = None
    ) -> None:
        rest, norms = split_norms(self.value, self._names)
        if system.straight or not norms:
            super().add_upper_bound(system, x, bound, unknown)
            return
        self.with_value(rest).add_upper_bound(system, x, bound, unknown)
        for term in norms:
            own = self.with_value(term.formula)
            system.add_to_last_constraint(x, own, own.subgradient)
            system.mark_corner(*self._tip(x, term), in_constraint=True)

    def _tip(self, x: Unknowns, term: NormTerm) -> tuple[list[Pin], Callable[[Vector], bool]]:
        def is_subgradient(forces: Vector) -> bool:
            pairs = zip(entries(forces), term.weights, strict=True)
            dual_square = total(force * force / number(weight) for force, weight in pairs)
            return surely_nonnegative(number(term.factor**2) - dual_square)

        origin, pins = zeros(len(x)), []
        for part in map(self.with_value, term.parts):
            slopes = zip(x, entries(part.subgradient(origin)), strict=True)
            pins.append(Pin([(j, a) for j, a in slopes if not surely_zero(a)], -part(origin)))
        return pins, is_subgradient

    def with_value(self, value: Formula) -> "FormulaFunction":
        return FormulaFunction(value, self.letter, self.fixed)
