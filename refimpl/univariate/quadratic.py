"""The prox of a function whose pieces are quadratic, such as MCP, SCAD or the count of nonzeros.

Neighbouring pieces on which the subproblem is convex form a run, which has one minimiser. The prox
is the best of the runs' minimisers and of the cuts that belong to no run.
"""

from typing import NamedTuple

from refimpl.arithmetic import Scalar, current, maximum, minimum, number, surely_zero, total
from refimpl.errors import SubproblemError
from refimpl.univariate.pieces import Piece, Piecewise
from refimpl.univariate.smooth import X
from refimpl.univariate.spans import ABOVE, BELOW, Infinite

Candidate = tuple[Scalar, Scalar]  # a point u, and t g(u) + (u - v)²/2


class Parabola(NamedTuple):
    """g(anchor + s) = value + slope s + curvature s²/2, from the piece's point nearest 0."""

    piece: Piece
    anchor: Scalar
    value: Scalar
    slope: Scalar
    curvature: Scalar

    def best_move(self, v: Scalar, t: Scalar) -> Scalar:
        """The s of the subproblem's minimiser on this piece."""
        return self.clipped((v - self.anchor - t * self.slope) / (1 + t * self.curvature))

    def clipped(self, s: Scalar) -> Scalar:
        for cut, nearer in ((self.piece.left, maximum), (self.piece.right, minimum)):
            if not isinstance(cut.at, Infinite):
                s = nearer(s, number(0) if cut.at is self.anchor else cut.at - self.anchor)
        return s

    def rise(self, s: Scalar) -> Scalar:
        return s * (self.slope + self.curvature * s / 2)


def parabolas(g: Piecewise) -> list[Parabola] | None:
    """None unless every piece is quadratic, and g is defined at its finite ends."""
    found = []
    for piece in g.pieces:
        ends = [cut for cut in (piece.left, piece.right) if not isinstance(cut.at, Infinite)]
        if piece.g.degree > 2 or any(cut.value is None for cut in ends):
            return None
        low, high = piece.span
        anchor = piece.left.at if low >= 0 else piece.right.at if high <= 0 else number(0)
        derivatives = piece.g, piece.g.slope, piece.g.slope.slope
        found.append(Parabola(piece, anchor, *(f.formula({X: anchor}) for f in derivatives)))
    return found


def candidates(g: Piecewise, pieces: list[Parabola], v: Scalar, t: Scalar) -> list[Candidate]:
    runs: list[list[Parabola]] = []
    for i, parabola in enumerate(pieces):
        if 1 + t * parabola.curvature > 0:
            if runs and runs[-1][-1] is pieces[i - 1] and g.bends[i - 1][0] >= 0:
                runs[-1].append(parabola)
            else:
                runs.append([parabola])
        elif parabola.piece.left.at is BELOW or parabola.piece.right.at is ABOVE:
            raise SubproblemError("the prox has no minimiser, or many; take a smaller step")
    ends = [(p.piece, cut) for run in runs for p in run for cut in (p.piece.left, p.piece.right)]
    covered = {cut for piece, cut in ends if g.jump(piece, cut) == (0, 0)}
    alone = [(cut.at, cut.value) for cut in g.points if cut not in covered]
    found = [*alone, *(_minimiser(run, v, t) for run in runs)]
    return [*_flat(pieces, v, t), *((u, _cost(u, value, v, t)) for u, value in found)]


def _cost(u: Scalar, value: Scalar, v: Scalar, t: Scalar) -> Scalar:
    return t * value + (u - v) * (u - v) / 2


def _flat(pieces: list[Parabola], v: Scalar, t: Scalar) -> list[Candidate]:
    """Enclosures of the pieces whose points all tie, as for MCP at the step γ and its threshold."""
    return [
        (current().hull(*p.piece.span), _cost(p.anchor, p.value, v, t))
        for p in ([] if current().rounds else pieces)
        if surely_zero(1 + t * p.curvature) and surely_zero(p.anchor - v + t * p.slope)
    ]


def nearest_to_zero(pieces: list[Parabola]) -> int:
    return next((i for i, p in enumerate(pieces) if p.piece.span.high >= 0), -1)


def _minimiser(run: list[Parabola], v: Scalar, t: Scalar) -> tuple[Scalar, Scalar]:
    """The point and g there. From the run's point nearest 0, each piece adds its own move: all of
    its length if the minimiser lies beyond it, and none if before.
    """
    nearest = run[nearest_to_zero(run)]
    moves = [(p, p.best_move(v, t)) for p in run]
    u = total([nearest.anchor, *(s for _, s in moves)])
    return u, total([nearest.value, *(p.rise(s) for p, s in moves)])
