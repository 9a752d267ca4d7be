"""Convexity of a formula, by the interval Hessians of its smooth pieces."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any

from certify.analysis.calculus import jacobians
from certify.analysis.calculus.expressions import ONE
from certify.analysis.calculus.intervals import LINE
from certify.analysis.calculus.pencils import Pencil
from certify.analysis.calculus.subdivision import Effort, Search
from certify.analysis.calculus.values import Values
from certify.analysis.closed_forms import bifunction_form, function_form
from certify.analysis.convexity import convex_formula
from certify.analysis.domains import Domain
from refimpl.arithmetic import Matrix, current
from refimpl.errors import STEP_FAILURES
from refimpl.formulas import Formula
from refimpl.formulas.expansion import split_kinks
from refimpl.formulas.tree import coordinates
from refimpl.parts.bifunctions import FormulaBifunction
from refimpl.parts.functions import FormulaFunction


def _pieces(formula: Formula, names: list[str]) -> Iterator[Formula]:
    """Formulas whose convexity gives this one's."""
    if not convex_formula(formula, names):
        rest, maxima = split_kinks(formula, names)
        yield from (_pieces(rest, names) if maxima else [rest])
        yield from (leaf for group in maxima for piece in group for leaf in _pieces(piece, names))


def convex_in_y(formula: Formula, domain: Domain, effort: Effort, confirm: Any = None) -> Search:
    n, boxes = domain.n, 0
    for piece in _pieces(formula, coordinates("y", n)):
        form = partial(bifunction_form, FormulaBifunction(piece), n)
        if not (found := jacobians.has_convex_graph(form, n, domain, effort, confirm)).proved:
            return found
        boxes += found.boxes
    return Search(True, boxes)


def is_convex_in_y(f: FormulaBifunction, n: int, C: Any) -> str | None:
    domain = Domain(n) if C is None else Domain(n, C, name="C")
    return (
        f"interval Hessians {domain.place}"
        if convex_in_y(f.value, domain, Effort(400)).proved
        else None
    )


def is_convex(function: FormulaFunction, n: int) -> str | None:
    pieces = _pieces(function.value, coordinates(function.letter, n))
    forms = (partial(function_form, function.with_value(piece), n) for piece in pieces)
    proved = all(jacobians.has_convex_graph(form, 0, Domain(n)).proved for form in forms)
    return "interval Hessians on the whole space" if proved else None


def ceiling(function: FormulaFunction, n: int) -> Matrix | None:
    """A matrix above the Hessian on the whole space."""
    with suppress(*STEP_FAILURES):
        slopes = jacobians.second_derivatives(function_form(function, n), 0, 0, n)
        values = Values([LINE] * n)
        if not all(guard.holds(values) for guard in slopes.guards):
            return None
        H, places = slopes.rows, list(product(range(n), repeat=2))
        sums = {(i, j): (H[i][j] + H[j][i]).expanded() for i, j in places if H[i][j] or H[j][i]}
        negative = {place: entry.scaled(-ONE / 2) for place, entry in sums.items()}
        if (floor := Pencil(negative).floor(values)) is not None:
            return -current().matrix([[floor.get((i, j), 0) for j in range(n)] for i in range(n)])
    return None
