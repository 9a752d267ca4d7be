"""Prove that a nonlinear system has a solution where Newton's method ended."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from certify.arithmetic.guesses import rough_inverse
from certify.arithmetic.rationals import height
from refimpl.arithmetic import Matrix, surely_positive
from refimpl.errors import STEP_FAILURES, DomainError, Undecided
from refimpl.solvers.complementarity import sign_faults
from refimpl.solvers.newton import LARGE, Equations, Point, settled
from refimpl.solvers.pivoting import Basis

INFLATIONS = 6
PROPAGATIONS = 3
MARGIN_BITS = 64  # how far beyond the working precision a barely active multiplier may range


def prove_root(arithmetic: Any, equations: Equations, z: Point, basis: Basis) -> Point:
    """An exact solution if a likely one checks out, or else a box that holds one."""
    try:
        root = _Root(arithmetic, equations, z, basis)
    except DomainError:  # that says nothing of the subproblem, whose root may be just inside
        raise Undecided("a subproblem's solution is too near the edge of its domain") from None
    with suppress(*STEP_FAILURES):
        for candidate in root.exact_candidates():
            if root.is_solution(candidate):
                return candidate
    with suppress(*STEP_FAILURES):
        if box := root.enclosure():
            return root.with_exact_entries(box)
    raise Undecided("a subproblem's solution could not be enclosed; it may not be isolated")


class _Root:
    def __init__(self, arithmetic: Any, equations: Equations, z: Point, basis: Basis) -> None:
        self.arithmetic, self.equations, self.z, self.basis = arithmetic, equations, z, basis
        self.w, self.jacobian = equations.linearised(z)
        self.floor = arithmetic.epsilon * (max(map(abs, z)) or arithmetic.epsilon)

    def exact_candidates(self) -> Iterator[Point]:
        arithmetic, short = self.arithmetic, []
        limit = 2 ** (arithmetic.bits // 4)
        for value in self.z:
            fraction = arithmetic.fraction(value)
            simple = fraction.limit_denominator(limit)
            if abs(simple - fraction) * limit**3 > 1 + abs(fraction):
                break
            short.append(arithmetic.number(simple))
        else:
            yield short
        # On a piecewise affine system one unrounded Newton step lands on the solution.
        slopes = [value for row in self.jacobian for value in row.values()]
        if all(map(arithmetic.is_exact, [*self.w, *slopes])) and not self.is_costly():
            yield self.equations.newton_point(self.z, self.w, self.jacobian, self.basis)[0]

    def is_costly(self) -> bool:
        """Whether the basis is large, and has the long slopes that a curved term gives."""
        rows, short = self.basis.rows, self.arithmetic.bits // 2
        slopes = (value for i in rows for value in self.jacobian[i].values())
        return len(rows) > LARGE and any(height(value) > short for value in slopes)

    def near_inverse(self, basis: Basis) -> Matrix:
        """Y. Any matrix keeps the test sound."""
        arithmetic, block = self.arithmetic, basis.block(settled(self.jacobian))
        if len(basis.rows) > LARGE:
            return rough_inverse(block)
        inverse = settled(arithmetic.nonzeros(arithmetic.inverse(block)))
        return arithmetic.from_nonzeros(inverse, len(inverse))

    def is_solution(self, z: Point) -> bool:
        triples = zip(z, self.equations.residuals(z), self.equations.signed, strict=True)
        for value, residual, signed in triples:
            low, high = self.arithmetic.signs(residual)
            if not self.arithmetic.is_exact(value) or (signed and value < 0):
                return False
            if low < 0 or (high > 0 and not (signed and value == 0)):
                return False
        return True

    def with_exact_entries(self, box: Point) -> Point:
        """An unknown is exact if a linear equation ties it to exact ones, as on a bound."""
        equations, is_exact, box = self.equations, self.arithmetic.is_exact, list(box)
        q, curved = self.arithmetic.entries(equations.q), equations.curved_rows(self.z)
        holding = [
            (row, q[i])
            for i, row in enumerate(equations.linear.rows)
            if i not in curved and (not equations.signed[i] or surely_positive(box[i]))
            if all(map(is_exact, [q[i], *row.values()]))
        ]
        for _ in range(PROPAGATIONS):
            for row, constant in holding:
                if len(loose := [j for j, a in row.items() if a and not is_exact(box[j])]) == 1:
                    rest = sum(
                        (a * box[j] for j, a in row.items() if a and j not in loose), constant
                    )
                    box[loose[0]] = -rest / row[loose[0]]
        return box

    def enclosure(self) -> Point | None:
        box = self.krawczyk(self.basis, {})
        if box is None:
            return None
        wrong, doubtful = self.faults(self.basis, box)
        unsettled = wrong + doubtful
        if not unsettled:
            return box
        signed = self.equations.signed
        return self.with_barely_active(unsettled) if all(signed[i] for i in unsettled) else None

    def faults(self, basis: Basis, box: Point) -> tuple[list[int], list[int]]:
        equations = self.equations
        wrong, doubtful = sign_faults(basis, equations.signed, box, equations.residuals(box))
        if doubtful:
            curved = equations.curved_rows(self.z)
            doubtful = equations.linear.not_implied(doubtful, basis, box, equations.q, curved)
        return wrong, doubtful

    def with_barely_active(self, barely: list[int]) -> Point | None:
        """For constraints whose multiplier and slack are both 0, as far as can be seen.

        Let their multipliers t range over a small cube [0, δ]^d, and solve for the rest, which
        then depends continuously on t. The variational inequality for their slacks has a
        solution on the cube. If slack i is positive where t_i = δ, that solution is complementary.
        """
        basis = Basis(*(tuple(i for i in side if i not in barely) for side in self.basis))
        delta = self.floor * 2**MARGIN_BITS
        cube = dict.fromkeys(barely, self.arithmetic.between(0 * delta, delta))
        box = self.krawczyk(basis, cube)
        if box is None or any(set(found) - set(barely) for found in self.faults(basis, box)):
            return None
        for i in barely:
            face = self.krawczyk(basis, cube | {i: delta}, within=box)
            if face is None or not surely_positive(self.equations.residuals(face)[i]):
                return None
        return box

    def krawczyk(self, basis: Basis, given: dict[int, Any], within: Any = None) -> Point | None:
        """If z - Yw(z) + (I - YJ(X))(X - z) lies inside the box X, it holds the one root in X.

        Unknowns outside the basis are `given`, or stay put. X also covers `within`, an earlier
        result, so that both hold the same root.
        """
        arithmetic, equations = self.arithmetic, self.equations
        settle, entries = arithmetic.settle, arithmetic.entries
        zero, inside = arithmetic.number(0), set(basis.columns)
        centre = [
            value if j in inside or not signed else given.get(j, zero)
            for j, (value, signed) in enumerate(zip(self.z, equations.signed, strict=True))
        ]

        def moved(by: Any) -> Point:
            offsets = dict(zip(basis.columns, entries(by), strict=True))
            return [a + offsets[j] if j in offsets else a for j, a in enumerate(centre)]

        if not basis.rows:
            return centre
        w = equations.residuals(centre)
        Y = self.near_inverse(basis)
        correction = image = -(Y @ arithmetic.vector([w[i] for i in basis.rows]))
        if within is not None:
            image = arithmetic.vector([within[j] - centre[j] for j in basis.columns])
        reach = image
        for _ in range(INFLATIONS):
            pairs = zip(entries(image), entries(reach), strict=True)
            radii = [settle(4 * max(map(arithmetic.magnitude, p)) + self.floor) for p in pairs]
            offsets = arithmetic.vector([arithmetic.between(-radius, radius) for radius in radii])
            slopes = basis.block(equations.linearised(moved(offsets))[1])
            image = correction + (arithmetic.identity(len(radii)) - Y @ slopes) @ offsets
            if all(arithmetic.magnitude(a) < r for a, r in zip(entries(image), radii, strict=True)):
                return moved(image)
        return None
