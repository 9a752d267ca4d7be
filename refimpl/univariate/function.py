"""A function of one variable, with its value, its slope and its prox."""

from itertools import accumulate, pairwise

from refimpl.arithmetic import Scalar, current, maximum, minimum, number, total
from refimpl.errors import DomainError, SubproblemError
from refimpl.formulas import Formula
from refimpl.solvers.derivatives import Differentiating
from refimpl.univariate import quadratic
from refimpl.univariate.pieces import Piecewise, value_at
from refimpl.univariate.search import Search
from refimpl.univariate.smooth import X


class Univariate(Piecewise):
    """`kinks` has the place and the rise in slope of each kink. It is None unless the domain is an
    interval, inside which the function has no jump and the slope never falls at once.
    """

    def __init__(self, formula: Formula) -> None:
        super().__init__(formula)
        self.parabolas = quadratic.parabolas(self)
        ends = [(-1, p, p.left) for p in self.pieces[:1]] + [
            (1, p, p.right) for p in self.pieces[-1:]
        ]
        closed = [(side, piece, cut) for side, piece, cut in ends if cut.value is not None]
        self.closed_ends = [(side, cut.at) for side, _, cut in closed]
        is_regular = (
            len(self.points) == len(self.pieces) - 1 + len(closed)
            and all(self.jump(piece, cut) == (0, 0) for _, piece, cut in closed)
            and all(low >= 0 for low, _ in self.bends)
        )
        self._rises = [
            number(0)
            if bend == (0, 0)
            else after.limit(after.left, 1) - before.limit(after.left, 1)
            for (before, after), bend in zip(pairwise(self.pieces), self.bends, strict=True)
            if is_regular
        ]
        joints = zip(self.pieces, self._rises, self.bends, strict=False)
        kinks = [(piece.right.at, rise) for piece, rise, bend in joints if bend != (0, 0)]
        self.kinks = kinks if is_regular else None
        # At a closed end the subdifferential is a half-line, unless the slope is infinite there.
        self.is_differentiable = self.kinks == [] and all(
            piece.limit(cut, 1) is None for _, piece, cut in closed
        )

    def __call__(self, x: Scalar) -> Scalar:
        value = value_at(self.formula, x)
        if value is None:
            raise DomainError("a separable function is infinite where its formula is not defined")
        return value

    def prox(self, v: Scalar, t: Scalar) -> Scalar:
        arithmetic = current()
        if self.parabolas is not None:
            found = quadratic.candidates(self, self.parabolas, v, t)
        elif isinstance(arithmetic, Differentiating):
            raise SubproblemError("one nonlinear subproblem inside another is not supported")
        else:
            found = arithmetic.pointwise(lambda v, t: Search(self, v, t).candidates(), v, t)
        return found[0][0] if len(found) == 1 else arithmetic.cheapest(*zip(*found, strict=True))

    def slope(self, x: Scalar) -> Scalar:
        """At a kink, the number nearest 0 between the slopes on its two sides."""
        if self.is_differentiable:
            return self.slope_without_kinks(x)
        self(x)
        slopes = [
            piece.g.slope.formula({X: x})
            for piece in self.pieces
            if not (x < piece.left.at or x > piece.right.at)
        ]
        return maximum(minimum(*slopes), minimum(maximum(*slopes), number(0))) if slopes else 0 * x

    def hinges(self, x: Scalar) -> Scalar:
        return sum(rise * maximum(x - at, number(0)) for at, rise in self.kinks or ())

    def slope_without_kinks(self, x: Scalar) -> Scalar:
        """The slope of the function minus its `hinges`, which is continuous."""
        offsets = list(accumulate(self._rises, initial=number(0)))
        if self.parabolas:  # with no comparison, so that an enclosure may straddle a cut
            i = quadratic.nearest_to_zero(self.parabolas)
            changes = [p.curvature * p.clipped(x - p.anchor) for p in self.parabolas]
            return total([self.parabolas[i].slope - offsets[i], *changes])
        i = next((i for i, piece in enumerate(self.pieces[:-1]) if x < piece.right.at), -1)
        if self.cuts:
            self.formula({X: x})  # off the domain this fails, in a way that leads Newton back
        return self.pieces[i].g.slope.formula({X: x}) - offsets[i]
