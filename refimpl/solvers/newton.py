"""Newton's method for a nonlinear system: each step solves the linearised conditions.

This only searches. A rigorous arithmetic proves the result afterwards, in `Arithmetic.confirm`.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass

from refimpl.arithmetic import Rows, Scalar, Vector, current, entries, vector
from refimpl.errors import DomainError, LimitError, SubproblemError, Undecided
from refimpl.solvers.complementarity import Complementarity
from refimpl.solvers.derivatives import Differentiating, OutsideDomainError, differentiate
from refimpl.solvers.pivoting import Basis

ITERATIONS = 150
HALVINGS = 60
MAX_SHRINKING = 700  # the logarithm of the factor by which one step may shrink an entry
FLAT_STEPS = 14  # damped steps in a row that each gain less than 1%, before giving up
DEPTHS = 12  # tried on the way into a domain, each a quarter of the last
LARGE = 24  # with more unknowns, exact solves on long numbers cost more than all the rest
Point = list[Scalar]
_searches: ContextVar[int] = ContextVar("searches by Newton's method", default=0)
searches = _searches.get  # how many there have been; each costs hundreds of plain steps


@dataclass
class Equations:
    """The residuals w(z) = Kz + q + the nonlinear terms."""

    linear: Complementarity
    q: Vector
    nonlinear: Sequence[Callable[[Point], Iterable[tuple[int, Scalar]]]]

    @property
    def signed(self) -> Sequence[bool]:
        return self.linear.signed

    def _curved(self, z: Point) -> Point:
        w = [current().number(0)] * len(z)
        for terms in self.nonlinear:
            for i, value in terms(z):
                w[i] = w[i] + value
        return w

    def curved_rows(self, z: Point) -> set[int]:
        return {i for terms in self.nonlinear for i, _ in terms(z)}

    def residuals(self, z: Point) -> Point:
        return entries(self.linear.K @ vector(z) + self.q + vector(self._curved(z)))

    def linearised(self, z: Point) -> tuple[Point, Rows]:
        """The residuals and their Jacobian."""
        values, slopes = differentiate(self._curved, z, range(len(z)))
        pairs = zip(self.linear.rows, slopes, strict=True)
        jacobian = [a | b | {j: a[j] + b[j] for j in a.keys() & b.keys()} for a, b in pairs]
        return entries(self.linear.K @ vector(z) + self.q + vector(values)), jacobian

    def newton_point(
        self, z: Point, w: Point, jacobian: Rows, basis: Basis | None, rough: bool = False
    ) -> tuple[Point, Basis]:
        """The solution of the conditions linearised at z."""
        problem = Complementarity(jacobian, self.signed, basis, rough)
        # Free unknowns are solved for as corrections, so that an undetermined one stays put.
        multipliers = [a if bounded else 0 for a, bounded in zip(z, self.signed, strict=True)]
        solved = problem.solve(vector(w) - problem.K @ vector(multipliers))
        return entries(vector(z) - vector(multipliers) + vector(solved)), problem.basis


def find_root(equations: Equations, start: Point) -> Point:
    arithmetic = current()
    if isinstance(arithmetic, Differentiating):
        raise SubproblemError("one nonlinear subproblem inside another is not supported")
    _searches.set(searches() + 1)
    start = [arithmetic.settle(value) for value in start]
    # The nudged start gets away from a kink, a singular Jacobian or the edge of a domain.
    nudged = [
        value if bounded else value + (1 + abs(value)) * arithmetic.number(i + 3) / 17
        for i, (value, bounded) in enumerate(zip(start, equations.signed, strict=True))
    ]
    origin = [arithmetic.number(0)] * len(start)  # from far out, exp gains only 1 in each step
    doubt = None
    for point, damped in ((start, False), (start, True), (nudged, True), (origin, True)):
        try:
            found = _iterate(equations, _in_domain(equations, point) if damped else point, damped)
        except (DomainError, LimitError, SubproblemError, ZeroDivisionError):
            continue
        except Undecided as undecided:
            doubt = undecided
            continue
        if found:
            return arithmetic.confirm(equations, *found)
    raise doubt or SubproblemError(
        "Newton's method found no solution of the subproblem. There may be none, as when the "
        "operator jumps, or none near the current point"
    )


def proximal_step(equations: Equations, z: Point, held: Iterable[int]) -> tuple[Point, Basis]:
    """Newton's step, with these unknowns held near z so firmly that it has only one solution."""
    arithmetic = current()
    w, jacobian = equations.linearised(z)
    jacobian = settled(jacobian)
    weight = 1 + 2 * max(sum(map(abs, row.values())) for row in jacobian)
    for j in held:
        jacobian[j][j] = jacobian[j].get(j, 0) + weight
    rough = len(z) > LARGE and not arithmetic.rounds
    point, basis = equations.newton_point(z, list(map(arithmetic.settle, w)), jacobian, None, rough)
    return list(map(arithmetic.settle, point)), basis


def _in_domain(equations: Equations, z: Point) -> Point:
    """Step past each edge of the formulas' domain that z lies beyond, by a depth that shrinks."""
    arithmetic, per_depth = current(), len(z) + 4
    for count in range(DEPTHS * per_depth):
        try:
            equations.linearised(z)
            break
        except OutsideDomainError as outside:
            argument = outside.argument
        if argument is None or not any((slopes := settled([argument.slopes])[0]).values()):
            break
        depth = _size([*slopes.values()]) / 4 ** (1 + count // per_depth)
        length = (depth - arithmetic.settle(argument.value)) / sum(a * a for a in slopes.values())
        z = [arithmetic.settle(a + length * slopes.get(j, 0)) for j, a in enumerate(z)]
    return z


def _iterate(equations: Equations, z: Point, damped: bool) -> tuple[Point, Basis] | None:
    arithmetic, basis = current(), equations.linear.basis
    settle, epsilon = arithmetic.settle, arithmetic.epsilon
    rough = len(z) > LARGE and not arithmetic.rounds
    first_size, last_change, stalls, flat_steps = _size(z), None, 0, 0
    earlier: tuple[Point, Point] | None = None
    for _ in range(ITERATIONS):
        w, jacobian = equations.linearised(z)
        jacobian = settled(jacobian)
        target, basis = equations.newton_point(z, list(map(settle, w)), jacobian, basis, rough)
        size = max(first_size, _size(target))
        target = [settle(value) if abs(value) > epsilon**2 * size else 0 * size for value in target]
        change = _size([a - b for a, b in zip(target, z, strict=True)])
        stalled = last_change is not None and change >= last_change
        short = change**4 <= epsilon**3 * size**4 or (stalled and change**2 <= epsilon * size**2)
        if short and not _is_creeping(equations, z, w, earlier):
            return target, basis
        if damped and earlier is not None:
            is_flat = 100 * _merit(equations, z, w) > 99 * _merit(equations, *earlier)
            flat_steps = flat_steps + 1 if is_flat else 0
        earlier = z, w
        # Undamped steps can swing about a cusp, as of √x, and shrink only very slowly.
        swinging = not damped and last_change is not None and 10 * change > 9 * last_change
        stalls += stalled or swinging
        if stalls > (40 if damped else 8) or flat_steps > FLAT_STEPS:
            return None
        z, last_change = _backtrack(equations, z, w, target) if damped else target, change
    return None


def _is_creeping(
    equations: Equations, z: Point, w: Point, earlier: tuple[Point, Point] | None
) -> bool:
    """Beside a pole, as of 1/x, steps are short while the residuals are large and still falling."""
    arithmetic, merit = current(), _merit(equations, z, w)
    scale = _size([*z, *map(arithmetic.settle, entries(equations.q))])
    if merit * merit <= arithmetic.epsilon * scale**4:
        return False
    return earlier is None or 2 * merit < _merit(equations, *earlier)


def _merit(equations: Equations, z: Point, w: Point) -> Scalar:
    """How far the conditions are from holding."""
    triples = zip(z, map(current().settle, w), equations.signed, strict=True)
    gaps = (min(a, b) if bounded else b for a, b, bounded in triples)
    return sum(gap * gap for gap in gaps)  # a float's ** would raise on overflow


def settled(rows: Rows) -> Rows:
    settle = current().settle
    return [{j: settle(value) for j, value in row.items()} for row in rows]


def _size(z: Point) -> Scalar:
    return max(abs(value) for value in z)


def _short_of_zero(equations: Equations, z: Point, target: Point) -> Point | None:
    """Newton's step in log z, for the entries that the plain step takes out of the domain.

    Halving would need hundreds of steps to reach an answer of 1e-200, as that of an entropy may be.
    """
    with suppress(DomainError, LimitError, ZeroDivisionError):
        equations.residuals(target)
        return None
    arithmetic = current()

    def shrunk(a: Scalar, b: Scalar) -> Scalar:
        exponent = max((b - a) / a, arithmetic.number(-MAX_SHRINKING))
        return arithmetic.settle(a * arithmetic.elementary("exp", exponent))

    triples = zip(z, target, equations.signed, strict=True)
    return [shrunk(a, b) if a > 0 >= b and not bounded else b for a, b, bounded in triples]


def _backtrack(equations: Equations, z: Point, w: Point, target: Point) -> Point:
    """A point, halving the way to the target, whose conditions are nearer to holding."""
    settle = current().settle
    best, least = None, _merit(equations, z, w)
    if (inside := _short_of_zero(equations, z, target)) is not None:
        with suppress(DomainError, LimitError, ZeroDivisionError, Undecided):
            if 2 * _merit(equations, inside, equations.residuals(inside)) < least:
                return inside
    for _ in range(HALVINGS):
        with suppress(DomainError, LimitError, ZeroDivisionError):
            if (value := _merit(equations, target, equations.residuals(target))) < least:
                best, least = target, value
            elif best:
                break
        target = [settle((a + b) / 2) for a, b in zip(z, target, strict=True)]
    if best is None:
        raise SubproblemError("no descent")
    return best
