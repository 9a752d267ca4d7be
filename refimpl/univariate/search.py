"""Every point that may minimise φ(u) = t g(u) + (u - v)²/2, for pieces of any smooth form."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

from refimpl.arithmetic import Scalar, number
from refimpl.errors import SubproblemError
from refimpl.formulas import Formula
from refimpl.formulas.tree import constant, variable
from refimpl.univariate import roots
from refimpl.univariate.pieces import Cut, Piece, Piecewise
from refimpl.univariate.quadratic import Candidate
from refimpl.univariate.smooth import Smooth, X, added, product, raised
from refimpl.univariate.spans import ABOVE, Span, span_of

NO_MINIMISER = "the prox has no minimiser: its objective keeps falling toward an end of the domain"


@lru_cache(maxsize=256)
def _objective(g: Formula) -> Smooth:
    gap = added(variable(X), product(constant(-1), variable("v")))
    return Smooth(
        added(
            product(variable("t"), g), product(constant(Fraction(1, 2)), raised(gap, Fraction(2)))
        )
    )


class Search:
    """A span is dropped once φ is shown to have no minimiser in it, or to exceed `ceiling`."""

    def __init__(self, g: Piecewise, v: Scalar, t: Scalar) -> None:
        self.g, self.v, self.t = g, v, t
        self.names: dict[Any, Span] = {"v": span_of(v), "t": span_of(t)}
        self.ceiling = min((span_of(self._cost(cut)).high for cut in g.points), default=ABOVE)

    def candidates(self) -> list[Candidate]:
        cuts = [(cut.at, self._cost(cut)) for cut in self.g.points if self._may_be_least(cut)]
        inside = [(piece, found) for piece in self.g.pieces for found in self._in_piece(piece)]
        points = [self._point(piece, span) for piece, span in inside] + [u for u, _ in cuts]
        if not points:
            raise SubproblemError(NO_MINIMISER)
        if len(points) == 1:
            return [(points[0], number(0))]
        spans = list(map(span_of, points))
        if roots.is_narrow(around := Span(min(spans).low, max(s.high for s in spans)), times=8):
            return [(around.scalar(), number(0))]
        costs = [self._cost_inside(piece, u) for (piece, _), u in zip(inside, points, strict=False)]
        return [*cuts, *zip(points, costs, strict=False)]

    def _range(self, piece: Piece, order: int, span: Span) -> Span:
        """Of φ, or of its first or second derivative."""
        phi = _objective(piece.g.formula)
        return (phi, phi.slope, phi.slope.slope)[order].on(span, self.names | piece.divisors)

    def _cost(self, cut: Cut) -> Scalar:
        return self.t * cut.value + (cut.at - self.v) * (cut.at - self.v) / 2

    def _cost_inside(self, piece: Piece, u: Scalar) -> Scalar:
        cost = self._range(piece, 0, span_of(u))
        if not cost.is_bounded:
            raise roots.gave_up()
        return cost.scalar()

    def _may_be_least(self, cut: Cut) -> bool:
        """False if φ surely falls from this cut into a piece."""
        for piece in self.g.pieces:
            if (cut is piece.left or cut is piece.right) and self.g.jump(piece, cut) == (0, 0):
                slope = self._range(piece, 1, piece.beside(cut))
                if slope.high < 0 if cut is piece.left else slope.low > 0:
                    return False
        return True

    def _point(self, piece: Piece, span: Span) -> Scalar:
        slope = _objective(piece.g.formula).slope
        if not self._range(piece, 2, span).low > 0:
            return span.scalar()
        return roots.exact_within(span, lambda x: roots.vanishes(slope, x, v=self.v, t=self.t))

    def _in_piece(self, piece: Piece) -> Iterator[Span]:
        whole = piece.span
        cost, slope, curvature = (partial(self._range, piece, order) for order in range(3))
        if whole.low < (near := self.names["v"].low) < whole.high:
            self.ceiling = min(self.ceiling, cost(Span(near, near)).high)
        is_open = [self.g.jump(piece, cut)[0] < 0 for cut in (piece.left, piece.right)]
        pending = [whole]
        for _ in range(roots.MAX_SPANS):
            if not pending:
                return
            span = pending.pop()
            at_left, at_right = span.low is whole.low, span.high is whole.high
            # Where g has no value at an end, or may exceed its limit, φ must fall inward.
            open_left, open_right = at_left and is_open[0], at_right and is_open[1]
            if cost(span).low > self.ceiling:
                continue
            rate = slope(span)
            if (rate.high < 0 and not open_right) or (rate.low > 0 and not open_left):
                continue
            if open_left or open_right:
                if not rate.holds_zero and not span.is_bounded:
                    raise SubproblemError(NO_MINIMISER)
                if roots.is_narrow(span) and not (rate.holds_zero and curvature(span).low > 0):
                    raise SubproblemError(NO_MINIMISER)
            elif (bend := curvature(span)).high < 0:
                continue
            elif bend.low > 0:
                rises = at_left and slope(Span(span.low, span.low)).low >= 0
                falls = at_right and slope(Span(span.high, span.high)).high <= 0
                if not (rises or falls) and (found := roots.contracted(slope, curvature, span)):
                    self.ceiling = min(self.ceiling, cost(found).high)
                    yield found
                continue
            if roots.is_narrow(span):
                yield span
            else:
                pending += roots.halves(span)
        raise roots.gave_up()
