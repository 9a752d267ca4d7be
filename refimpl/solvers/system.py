"""Optimality conditions, assembled piece by piece by the parts of a subproblem."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from refimpl.arithmetic import (
    Map,
    Matrix,
    Rows,
    Scalar,
    Vector,
    current,
    entries,
    number,
    surely_positive,
    surely_zero,
    vector,
)
from refimpl.errors import EmptySetError, StepError, SubproblemError, Undecided
from refimpl.solvers.complementarity import Complementarity
from refimpl.solvers.corners import Corner, Pin, at_zero, with_least_forces
from refimpl.solvers.newton import Equations, find_root, proximal_step

__all__ = ["Pin", "System", "Terms", "Unknowns", "at_zero"]

Unknowns = Sequence[int]
Terms = Iterable[tuple[int, Scalar]]  # (unknown, coefficient)

NOT_FOUND = "no solution of the subproblem was found; it may be unbounded, or not monotone"


class System:
    """Unknowns z, each with a residual w_i(z).

    A free unknown needs w_i = 0. A signed one, the multiplier of an inequality, needs z_i >= 0,
    w_i >= 0 and z_i w_i = 0. With `straight`, curved constraints are left out.
    """

    def __init__(self, straight: bool = False) -> None:
        self.straight = straight
        self.signed: list[bool] = []
        self._linear: Rows = []
        self._constant: list[Scalar] = []
        self._nonlinear: list[Callable[[list[Scalar]], Terms]] = []
        self._required: list[int] = []  # the constraints' multipliers
        self.forces: list[tuple[int, int]] = []  # a residual, and an unknown that is added to it
        self._corners: list[Corner] = []
        self._solver: Complementarity | None = None

    @property
    def is_linear(self) -> bool:
        return not self._nonlinear

    @property
    def terms(self) -> tuple[Rows, list[Callable[[list[Scalar]], Terms]]]:
        """Each residual's linear coefficients, and the functions that add the nonlinear terms."""
        return self._linear, self._nonlinear

    @property
    def constants(self) -> list[Scalar]:
        return self._constant

    def unknowns(self, count: int, signed: bool = False) -> list[int]:
        first = len(self.signed)
        self.signed += [signed] * count
        self._linear += [{} for _ in range(count)]
        self._constant += [number(0)] * count
        return list(range(first, first + count))

    def add(self, row: int, terms: Terms = (), constant: Scalar = 0) -> None:
        """Add linear terms and a constant to one residual."""
        known = self._linear[row]
        for j, coefficient in terms:
            known[j] = known[j] + coefficient if j in known else number(coefficient)
        self._constant[row] += constant

    def add_scaled(self, rows: Unknowns, x: Unknowns, factor: Scalar) -> None:
        for i, j in zip(rows, x, strict=True):
            self.add(i, [(j, factor)])

    def add_constant(self, rows: Unknowns, offset: Vector) -> None:
        for i, value in zip(rows, entries(offset), strict=True):
            self.add(i, constant=value)

    def add_matrix(self, rows: Unknowns, x: Unknowns, matrix: Matrix) -> None:
        for i, row in zip(rows, current().nonzeros(matrix), strict=True):
            self.add(i, ((x[j], value) for j, value in row.items()))

    def add_map(self, rows: Unknowns, x: Unknowns, function: Map) -> None:
        def terms(z: list[Scalar]) -> Terms:
            return zip(rows, entries(function(vector([z[j] for j in x]))), strict=True)

        self._nonlinear.append(terms)

    def require(self, terms: Terms, bound: Scalar, equal: bool = False) -> int:
        """Constrain Σ terms <= bound, or = bound. Returns the multiplier."""
        (multiplier,) = self.unknowns(1, signed=not equal)
        self._required.append(multiplier)
        self.add(multiplier, constant=bound)
        for j, coefficient in terms:
            self.add(j, [(multiplier, coefficient)])
            self.add(multiplier, [(j, -coefficient)])
        return multiplier

    def require_curved(
        self,
        x: Unknowns,
        value: Callable[[Vector], Scalar],
        gradient: Map,
        terms: Terms = (),
        bound: Scalar = 0,
    ) -> None:
        """Constrain value(x) + Σ terms <= bound, for a smooth convex value."""
        if not self.straight:
            self.require(terms, bound)
            self.add_to_last_constraint(x, value, gradient)

    def add_to_last_constraint(
        self, x: Unknowns, value: Callable[[Vector], Scalar], gradient: Map
    ) -> None:
        """Add a convex term to its left side."""
        multiplier = self._required[-1]

        def curved(z: list[Scalar]) -> Terms:
            point = vector([z[j] for j in x])
            yield multiplier, -value(point)
            for j, slope in zip(x, entries(gradient(point)), strict=True):
                yield j, z[multiplier] * slope

        self._nonlinear.append(curved)

    def mark_corner(
        self, pins: list[Pin], is_value: Callable[[Vector], bool], in_constraint: bool = False
    ) -> None:
        """Say where the last nonlinear term is set-valued, as Newton cannot land there."""
        if not self.straight:
            multiplier = self._required[-1] if in_constraint else None
            self._corners.append(Corner(pins, len(self._nonlinear) - 1, is_value, multiplier))

    def _at_corners(self, x: Unknowns, shift: Vector, guess: Vector) -> Vector | None:
        """A solution at corners. Pin them all and free those that cannot hold; else try each."""
        singles = [[corner] for corner in self._corners]
        for held in [self._corners, *singles] if len(singles) > 1 else singles:
            with suppress(StepError, Undecided):
                while held:
                    point, holding = self._pinned(held, x, shift, guess)
                    if len(holding) == len(held):
                        return point
                    held = holding
        return None

    def _pinned(
        self, corners: list[Corner], x: Unknowns, shift: Vector, guess: Vector
    ) -> tuple[Vector, list[Corner]]:
        """The solution with these corners pinned, and those whose force is a value there."""
        pinned, left_out = System(), {corner.term for corner in corners}
        pinned.signed, pinned._constant = list(self.signed), list(self._constant)
        pinned._linear = [dict(row) for row in self._linear]
        pinned._nonlinear = [term for i, term in enumerate(self._nonlinear) if i not in left_out]
        pinned._required = list(self._required)
        forces = [[pinned.require(*pin, equal=True) for pin in corner.pins] for corner in corners]
        z = pinned._solution(x, shift, guess)

        def holding(z: list[Scalar]) -> list[Corner]:
            return [c for c, own in zip(corners, forces, strict=True) if c.holds(own, z)]

        held = holding(z)
        if len(held) < len(corners) and (active := pinned._active_and_linear(self._required, z)):
            every = [force for own in forces for force in own]
            shared = holding(with_least_forces(pinned._linear, pinned.signed, z, every, active))
            held = max(held, shared, key=len)
        return vector([z[j] for j in x]), held

    def _active_and_linear(self, multipliers: list[int], z: list[Scalar]) -> list[int]:
        curved = {i for terms in self._nonlinear for i, _ in terms(z)}

        def is_active(i: int) -> bool:
            slack = sum((a * z[j] for j, a in self._linear[i].items()), self._constant[i])
            return not self.signed[i] or surely_positive(z[i]) or surely_zero(slack)

        return [i for i in multipliers if i not in curved and is_active(i)]

    def solve(self, x: Unknowns, shift: Vector = None, guess: Vector = None) -> Vector:
        """The unknowns x at a solution, with `shift` added to their residuals.

        Newton's method, where it is needed, starts from `guess` for x.
        """
        if (cornered := self._at_corners(x, shift, guess)) is not None:
            return cornered
        z = self._solution(x, shift, guess)
        return vector([z[j] for j in x])

    def _solution(self, x: Unknowns, shift: Vector, guess: Vector) -> list[Scalar]:
        q, zero = list(self._constant), number(0)
        start = [zero] * len(q)
        for j, value in zip(x, entries(shift) if shift is not None else (), strict=False):
            q[j] = q[j] + value
        for j, value in zip(x, entries(guess) if guess is not None else (), strict=False):
            start[j] = value
        return current().solve_system(self, q, self._balanced(q, start))

    def _balanced(self, q: list[Scalar], start: list[Scalar]) -> list[Scalar]:
        """The start, with each of the `forces` set to what makes its residual 0."""
        if not self.forces:
            return start
        w = [
            sum((a * start[j] for j, a in row.items()), c)
            for row, c in zip(self._linear, q, strict=True)
        ]
        with suppress(StepError, Undecided):
            for i, value in (term for terms in self._nonlinear for term in terms(start)):
                w[i] = w[i] + value
        balancing = {force: -w[row] for row, force in self.forces}
        return [balancing.get(j, value) for j, value in enumerate(start)]

    def solve_for(self, q: list[Scalar], start: list[Scalar]) -> list[Scalar]:
        equations = self._equations(q)
        if self.is_linear:
            try:
                return equations.linear.solve(equations.q)
            except Undecided:
                pass  # Newton's proof also copes with a barely active constraint
            except EmptySetError:
                self._require_feasible(q)
                raise SubproblemError(NOT_FOUND) from None
        return find_root(equations, start)

    def solve_near(self, x: Unknowns, guess: Vector) -> Vector:
        """Of several solutions, one with the same active constraints as a nearby point."""
        if self._corners or self.forces:
            return self.solve(x, guess=guess)
        equations, start = self._equations(self._constant), [number(0)] * len(self.signed)
        for j, value in zip(x, entries(guess), strict=True):
            start[j] = value
        start, equations.linear.basis = proximal_step(equations, start, x)
        z = current().solve_system(self, list(self._constant), start)
        return vector([z[j] for j in x])

    def slopes_at(self, z: list[Scalar]) -> Rows:
        return self._linear if self.is_linear else self._equations(self._constant).linearised(z)[1]

    def _equations(self, q: list[Scalar]) -> Equations:
        if self._solver is None:
            self._solver = Complementarity(self._linear, self.signed)
        return Equations(self._solver, vector(q), self._nonlinear)

    def _require_feasible(self, q: list[Scalar]) -> None:
        """Pivoting can fail for other reasons, but on a projection only if the set is empty."""
        projection = System()
        z = projection.unknowns(len(q))
        projection.add_scaled(z, z, 1)
        for i in self._required:
            negated = [(j, -a) for j, a in self._linear[i].items()]
            projection.require(negated, q[i], equal=not self.signed[i])
        equations = projection._equations(projection._constant)
        equations.linear.solve(equations.q)
