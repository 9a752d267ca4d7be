"""The prox of a formula whose kinks lie inside other functions, as in (|x₁| + |x₂|)².

Each |u| is written σu, for an unknown σ in [-1, 1] that has u in its normal cone. A norm is ⟨σ, u⟩
likewise, and a maximum is a mean plus an absolute value. The formula is then smooth in x, and
its gradient is a subgradient by the chain rule.
"""

from fractions import Fraction
from functools import reduce

from refimpl.arithmetic import Scalar, Vector, current, entries, number, sq, vector
from refimpl.errors import SubproblemError
from refimpl.formulas.expansion import split_norms
from refimpl.formulas.tree import Formula, constant, variable
from refimpl.solvers.derivatives import linearise
from refimpl.solvers.system import System, Unknowns

MAX_KINKS = 40


class NestedKinks:
    """`names` are the formula's variables, in order, and `fixed` gives its other names."""

    def __init__(self, formula: Formula, names: list[str], fixed: dict[str, Scalar]) -> None:
        self.names, self.fixed = names, fixed
        self.kinks: dict[tuple[tuple[Fraction, Formula], ...], Formula] = {}  # √(Σ weight u²)
        self.smooth = formula.fold(self._without_kink)

    def _without_kink(self, node: Formula, arguments: list[Formula]) -> Formula:
        node, names = node.with_arguments(arguments), frozenset(self.names)
        if node.variables.isdisjoint(names):
            return node
        if node.kind == "abs":
            return self._norm(((Fraction(1), arguments[0]),))
        if node.kind in ("max", "min"):
            return reduce(lambda a, b: self._extreme(a, b, node.kind == "max"), arguments)
        if node.kind in ("sqrt", "^") and len(norms := split_norms(node, names)[1]) == 1:
            (term,) = norms
            if term.factor == 1 and split_norms(node, names)[0] == constant(0):
                return self._norm(tuple(zip(term.weights, term.parts, strict=True)))
        return node

    def _extreme(self, a: Formula, b: Formula, is_larger: bool) -> Formula:
        gap = self._norm(((Fraction(1), Formula("+", (a, Formula("neg", (b,))))),))
        twice = Formula("+", (a, b, gap if is_larger else Formula("neg", (gap,))))
        return Formula("/", (twice, constant(2)))

    def _norm(self, squares: tuple[tuple[Fraction, Formula], ...]) -> Formula:
        """⟨σ, u⟩, plus a name that is 0, by which the formula's slope in this norm is found."""
        i = len(self.kinks)
        products = (Formula("*", (variable(f"σ{i},{j}"), u)) for j, (_, u) in enumerate(squares))
        return self.kinks.setdefault(squares, Formula("+", (variable(f"ε{i}"), *products)))

    @property
    def _signs(self) -> list[str]:
        return [f"σ{i},{j}" for i, squares in enumerate(self.kinks) for j in range(len(squares))]

    def _slopes(self, z: list[Scalar], wanted: list[str]) -> list[Scalar]:
        """Of the smooth formula, at z = (x, σ). Every name is an argument, to keep its level."""
        values = self._values(z)
        places = [list(values).index(name) for name in wanted]

        def value(arguments: list[Scalar]) -> list[Scalar]:
            return [self.smooth(dict(zip(values, arguments, strict=True)))]

        return linearise(value, list(values.values()), places)[1][0]

    def _values(self, z: list[Scalar]) -> dict[str, Scalar]:
        zero = {f"ε{i}": number(0) for i in range(len(self.kinks))}
        return self.fixed | zero | dict(zip([*self.names, *self._signs], z, strict=False))

    def _residuals(self, z: Vector) -> Vector:
        values = self._values(entries(z))
        arguments = [-u(values) for squares in self.kinks for _, u in squares]
        return vector([*self._slopes(entries(z), self.names), *arguments])

    def prox(self, v: Vector, step: Scalar) -> Vector:
        if not 0 < len(self.kinks) <= MAX_KINKS or "sign" in self.smooth.kinds:
            raise SubproblemError("the formula has no kinks that can be written smoothly")
        system, start = System(), [current().settle(value) for value in entries(v)]
        z = system.unknowns(len(v) + len(self._signs))
        system.add_scaled(z[: len(v)], z[: len(v)], 1 / step)
        system.add_constant(z[: len(v)], -v / step)
        system.add_map(z, z, self._residuals)
        for squares in self.kinks:
            weights = [number(weight) for weight, _ in squares]
            _bound(system, z[len(start) : len(start) + len(squares)], weights)
            u = [part(self._values(start)) for _, part in squares]
            size = current().settle(current().norm(vector(u))) or 1
            start += [current().settle(value / size) for value in u]
        solution = entries(system.solve(z, guess=vector(start)))
        self._require_convex_kinks(solution)
        return vector(solution[: len(v)])

    def _require_convex_kinks(self, z: list[Scalar]) -> None:
        """On a kink that points upward, as that of -|u|, a stationary point is no minimiser."""
        signs, values = current().signs, self._values(z)
        slopes = self._slopes(z, [f"ε{i}" for i in range(len(self.kinks))])
        for squares, slope in zip(self.kinks, slopes, strict=True):
            may_be_on = signs(sq(vector([u(values) for _, u in squares])))[0] <= 0
            if may_be_on and signs(slope)[0] < 0:
                raise SubproblemError("the stationary point that was found may be no minimiser")


def _bound(system: System, sigma: Unknowns, weights: list[Scalar]) -> None:
    """Keep σ in the unit ball of the dual norm."""
    if weights == [1]:
        for side in (1, -1):
            system.require([(sigma[0], side)], 1)
        return

    def scaled(s: Vector) -> Vector:
        return vector([a / weight for a, weight in zip(entries(s), weights, strict=True)])

    system.require_curved(sigma, lambda s: s @ scaled(s), lambda s: 2 * scaled(s), bound=1)
