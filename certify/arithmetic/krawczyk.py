"""Prove that a nonlinear system has a solution where Newton's method ended."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from refimpl.arithmetic import Vector
from refimpl.errors import StepError, Undecided
from refimpl.solvers.complementarity import sign_faults
from refimpl.solvers.newton import Equations, Point
from refimpl.solvers.pivoting import Basis

INFLATIONS = 6
_FAILURES = (StepError, Undecided, ZeroDivisionError)


def prove_root(arithmetic: Any, equations: Equations, z: Point, basis: Basis) -> Point:
    """An exact solution if a likely one checks out, or else a box that holds one."""
    w, jacobian = equations.linearised(z)
    with suppress(*_FAILURES):
        for candidate in _exact_candidates(arithmetic, equations, z, w, jacobian, basis):
            if _is_solution(arithmetic, equations, candidate):
                return candidate
    with suppress(*_FAILURES):
        box = _krawczyk(arithmetic, equations, z, w, jacobian, basis)
        if box and sign_faults(basis, equations.signed, box, equations.residuals(box)) == ([], []):
            return box
    raise Undecided(
        "a subproblem's solution could not be enclosed: its Jacobian may be singular there, "
        "or a constraint only just active"
    )


def _exact_candidates(
    arithmetic: Any, equations: Equations, z: Point, w: Point, jacobian: list[Point], basis: Basis
) -> Iterator[Point]:
    short, limit = [], 2 ** (arithmetic.bits // 4)
    for value in z:
        fraction = arithmetic.fraction(value)
        simple = fraction.limit_denominator(limit)
        if abs(simple - fraction) * limit**3 > 1 + abs(fraction):
            break
        short.append(arithmetic.number(simple))
    else:
        yield short
    # On a piecewise affine system one unrounded Newton step lands on the solution.
    if all(arithmetic.is_exact(value) for row in (w, *jacobian) for value in row):
        yield equations.newton_point(z, w, jacobian, basis)[0]


def _is_solution(arithmetic: Any, equations: Equations, z: Point) -> bool:
    for value, residual, signed in zip(z, equations.residuals(z), equations.signed, strict=True):
        low, high = arithmetic.signs(residual)
        if not arithmetic.is_exact(value) or (signed and value < 0):
            return False
        if low < 0 or (high > 0 and not (signed and value == 0)):
            return False
    return True


def _krawczyk(
    arithmetic: Any, equations: Equations, z: Point, w: Point, jacobian: list[Point], basis: Basis
) -> Point | None:
    """If z - Yw(z) + (I - YJ(X))(X - z) lies inside the box X, it holds a root."""
    settle, entries = arithmetic.settle, arithmetic.entries

    def block(rows: list[Point]) -> list[Point]:
        return [[rows[i][j] for j in basis.columns] for i in basis.rows]

    def settled(rows: list[Point]) -> Any:
        return arithmetic.matrix([[settle(value) for value in row] for row in rows])

    def moved(by: Vector) -> Point:
        offsets = dict(zip(basis.columns, entries(by), strict=True))
        return [value + offsets[j] if j in offsets else value for j, value in enumerate(z)]

    if any(
        signed and z[j] != 0 and j not in basis.columns for j, signed in enumerate(equations.signed)
    ):
        return None
    Y = settled(arithmetic.rows(arithmetic.inverse(settled(block(jacobian)))))
    correction = image = -(Y @ arithmetic.vector([w[i] for i in basis.rows]))
    floor = arithmetic.epsilon * (max(map(abs, z)) or arithmetic.epsilon)
    for _ in range(INFLATIONS):
        radii = [settle(4 * arithmetic.magnitude(value) + floor) for value in entries(image)]
        offsets = arithmetic.vector([arithmetic.between(-radius, radius) for radius in radii])
        slopes = arithmetic.matrix(block(equations.linearised(moved(offsets))[1]))
        image = correction + (arithmetic.identity(len(radii)) - Y @ slopes) @ offsets
        if all(arithmetic.magnitude(a) < r for a, r in zip(entries(image), radii, strict=True)):
            return moved(image)
    return None
