"""The global prox of a formula that is a sum of terms in one variable each."""

from collections.abc import Iterator
from functools import cache

from refimpl.arithmetic import Scalar, Vector, entries, surely_positive, vector
from refimpl.errors import STEP_FAILURES
from refimpl.formulas import Formula
from refimpl.formulas.tree import constant
from refimpl.univariate.curvature import least_curvature
from refimpl.univariate.function import Univariate
from refimpl.univariate.smooth import X
from refimpl.univariate.spans import BELOW


class ByEntries:
    def __init__(self, functions: list[Univariate]) -> None:
        self.functions = functions
        distinct = set(functions)
        self._least = min((least_curvature(p) for g in distinct for p in g.pieces), default=BELOW)
        self._is_regular = all(g.kinks is not None for g in distinct)
        self._is_smooth = all(g.is_differentiable for g in distinct)

    def suits_newton(self, step: Scalar) -> bool:
        """Whether the function is convex, or is smooth and has a convex subproblem."""
        if self._least is BELOW or not self._is_regular:
            return False
        return self._least >= 0 or (self._is_smooth and surely_positive(1 + step * self._least))

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return vector([g.prox(a, step) for g, a in zip(self.functions, entries(v), strict=True)])


def by_entries(formula: Formula, names: list[str]) -> ByEntries | None:
    """None if a term has several variables, or its kinks cannot be found."""
    terms: dict[str, list[Formula]] = {name: [constant(0)] for name in names}
    for term in _terms(formula):
        if len(term.variables) > 1:
            return None
        for name in term.variables:
            terms[name].append(term.renamed({name: X}))
    try:
        build = cache(Univariate)
        return ByEntries([build(Formula("+", tuple(terms[name]))) for name in names])
    except STEP_FAILURES:
        return None


def _terms(formula: Formula) -> Iterator[Formula]:
    """Sums are opened, also under a sign, a constant factor or a constant divisor."""
    varying = [i for i, argument in enumerate(formula.arguments) if argument.variables]
    is_scaled = len(varying) == 1 and (
        formula.kind in ("neg", "*") or (formula.kind, varying) == ("/", [0])
    )
    if formula.kind == "+":
        yield from (term for argument in formula.arguments for term in _terms(argument))
    elif is_scaled and len(formula.variables) > 1:
        inner = formula.arguments[varying[0]]
        yield from (formula.with_node((varying[0],), term) for term in _terms(inner))
    else:
        yield formula
