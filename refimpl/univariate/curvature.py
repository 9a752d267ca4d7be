"""Bounds on a function's second derivative, and whether it grows without bound at a pole."""

from typing import Any

from refimpl.arithmetic import current, surely_zero
from refimpl.formulas import Formula
from refimpl.univariate.pieces import Cut, Piece, value_at
from refimpl.univariate.roots import halves, is_narrow, middle
from refimpl.univariate.smooth import Smooth
from refimpl.univariate.spans import Infinite, Span

SPLITS = 40


def least_curvature(piece: Piece, sign: int = 1) -> Any:
    """A lower bound for sign · g'' on the piece, or -∞."""

    def bound(span: Span) -> Any:
        found = piece.g.slope.slope.on(span, piece.divisors)
        return (found if sign > 0 else found.negated()).low

    spans = [(bound(piece.span), piece.span)]
    for _ in range(SPLITS * (piece.g.degree > 2)):
        spans.sort(key=lambda pair: pair[0])
        low, worst = spans[0]
        is_far = any(abs(end) > 2**64 for end in worst if not isinstance(end, Infinite))
        if is_far or is_narrow(worst) or low >= bound(Span(*[middle(worst)] * 2)):
            break
        spans[:1] = [(max(low, bound(half)), half) for half in halves(worst)]
    return min(low for low, _ in spans)


def is_barrier(piece: Piece, cut: Cut) -> bool:
    """Whether g surely tends to +∞ at this end, as -log(x) and 1/x do at 0."""
    g = piece.g.formula
    terms = [t for t in (g.arguments if g.kind == "+" else [g]) if value_at(t, cut.at) is None]
    return bool(terms) and all(
        _diverges(term, cut) and Smooth(term).on(piece.beside(cut), piece.divisors).low > 0
        for term in terms
    )


def _diverges(term: Formula, cut: Cut) -> bool:
    """Whether each factor tends to ±∞, or to a number other than 0."""
    for factor in term.arguments if term.kind == "*" else [term]:
        if (value := value_at(factor, cut.at)) is not None:
            if current().signs(value) not in ((1, 1), (-1, -1)):
                return False
        elif (
            factor.kind not in ("log", "^")
            or (base := value_at(factor.arguments[0], cut.at)) is None
            or not surely_zero(base)
        ):
            return False
    return True
