"""Properties of pairs from derivatives.

On a convex set Ua - Ub = J̄(a - b), where J̄ is the mean of the Jacobians along the segment. So a
property holds at all pairs if every Jacobian meets a *convex* condition that implies it.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from certify.analysis.calculus.expressions import Expression, constant, total
from certify.analysis.calculus.intervals import point
from certify.analysis.calculus.pencils import Table
from certify.analysis.calculus.semidefinite import search
from certify.analysis.calculus.subdivision import Confirm, Effort, Search
from certify.analysis.calculus.values import Guard, Values
from certify.analysis.calculus.vectors import Form
from certify.analysis.closed_forms import bifunction_form, operator_form
from certify.analysis.definiteness import inertia
from certify.analysis.domains import Domain, fractions
from certify.analysis.properties import MONOTONE, Property
from certify.arithmetic.rigorous import binary_exponent, rigorous
from refimpl.arithmetic import Matrix, Scalar, number
from refimpl.errors import STEP_FAILURES, Undecided
from refimpl.parts.bifunctions import Bifunction
from refimpl.parts.memo import remembered
from refimpl.parts.operators import Operator
from refimpl.parts.subspaces import Subspace

Rows = Sequence[Sequence[Expression]]
QUICK = Effort(60)
MAX_DIMENSION, MAX_TERMS, MAX_PRODUCTS = 300, 40_000, 200_000
TOO_LONG = "the Jacobian's formulas are too long"
RULE = "interval Jacobians"


class Slopes(NamedTuple):
    """A square matrix of derivatives. Its variables are `points` points of the domain."""

    rows: Rows
    guards: Sequence[Guard]
    points: int = 1


def _derivatives(entries: Sequence[Expression], first: int, n: int) -> Rows:
    if n > MAX_DIMENSION:
        raise Undecided(f"Jacobians are enclosed in up to {MAX_DIMENSION} dimensions")
    zero, size, rows = constant(0), 0, []
    for u in entries:
        rows.append(
            [u.derivative(j) if j in u.variables else zero for j in range(first, first + n)]
        )
        if (size := size + sum(len(entry.terms) for entry in rows[-1])) > MAX_TERMS:
            raise Undecided(TOO_LONG)
    return rows


def jacobian(operator: Operator, n: int) -> Slopes:
    def build() -> Slopes:
        form = operator_form(operator, n)
        return Slopes(_derivatives(form.entries, 0, n), form.guards)

    return remembered(operator, "jacobian", n, build)


def second_derivatives(form: Form, first: int, second: int, n: int, points: int = 1) -> Slopes:
    """Of a function, in the n variables from `first` and then in the n from `second`."""
    (value,), inner = form.entries, frozenset(range(first, first + n))
    if any(atom.kind == "sign" and atom.variables & inner for atom in value.atoms):
        raise Undecided("a formula has a jump where a second derivative is needed")
    # A root that is differentiated twice can hide a kink, as sqrt(x²) does. A root of x cannot.
    guards = [g.strict if g != g.strict and _is_curved(g, inner) else g for g in form.guards]
    return Slopes(_derivatives(_derivatives([value], first, n)[0], second, n), guards, points)


def _is_curved(guard: Guard, among: frozenset[int]) -> bool:
    u = guard.argument
    return any(u.derivative(i).rational is None for i in u.variables & among)


def coupling(f: Bifunction, n: int) -> Slopes:
    """G = ∂²f/∂y∂x. The mean of G over a parallelogram gives f's second differences."""

    def build() -> Slopes:
        return second_derivatives(bifunction_form(f, n), n, 0, n, points=2)

    return remembered(f, "coupling", n, build)


def _times(M: Sequence[Sequence[Fraction]], J: Rows) -> list[list[Expression]]:
    used = [[(k, a) for k, a in enumerate(row) if a] for row in M]
    columns, zero = range(len(J[0])), constant(0)
    lengths = [sum(len(entry.terms) for entry in row) for row in J]
    if sum(lengths[k] for row in used for k, _ in row) > MAX_PRODUCTS:
        raise Undecided(TOO_LONG)
    return [
        [
            total(terms) if (terms := [J[k][j].scaled(a) for k, a in row if J[k][j]]) else zero
            for j in columns
        ]
        for row in used
    ]


def _transposed(rows: Any) -> Any:
    return list(zip(*rows, strict=True))


def _convex_part(C: Matrix, L: Subspace | None) -> Matrix:
    """A semidefinite matrix above C."""
    P = L.projector(C.shape[0]) if L else 0 * C
    for part in (C, P.T @ C @ P, 0 * C):
        if inertia(part).sign >= 0 and inertia(part - C).sign >= 0:
            return part
    raise Undecided("the property has no convex condition on the Jacobian")


def slack_table(
    property: Property, level: Scalar, L: Subspace | None, slopes: Slopes, domain: Domain
) -> Table:
    """A matrix that is affine in J, and semidefinite only where J has the property.

    The slack is ⟨d, Ad⟩ + 2⟨d, Be⟩ - ⟨e, Ce⟩. A Schur complement makes the last term affine.
    """
    arithmetic = rigorous()
    n, V = domain.n, domain.directions
    I, m = arithmetic.identity(n), V.shape[1]
    A, C = property.form(I, 0 * I, level, L), -property.form(0 * I, I, level, L)
    B = (property.form(I, I, level, L) - A + C) / 2
    JV = _transposed(_times(fractions(V.T), _transposed(slopes.rows)))
    convex = _convex_part(C, L)
    base, factor = V.T @ A @ V, V.T @ B
    if any(map(any, fractions(concave := convex - C))):
        # ⟨e, Ne⟩ lies above its tangent, which is taken at the Jacobian of the centre.
        centre = Values([point(side.centre) for side in domain.box * slopes.points])
        K = arithmetic.matrix([[centre.of(u).centre.limit_denominator(64) for u in r] for r in JV])
        base, factor = base - K.T @ concave @ K, factor + K.T @ concave
    half, corner = _times(fractions(factor), JV), fractions(base)
    table = {
        (i, j): half[i][j] + half[j][i] + constant(corner[i][j])
        for i in range(m)
        for j in range(m)
        if half[i][j] or half[j][i] or corner[i][j]
    }
    if size := _largest(convex):
        balance = max(binary_exponent(_largest(A) / size) // 2, -400) if _largest(A) else -400
        balance = max(balance, binary_exponent(_largest(B) / size) if _largest(B) else -400)
        scale = number(2) ** (balance if balance > -400 else 0)  # brings the blocks to one size
        for i, row in enumerate(_times(fractions(scale * convex), JV)):
            for j, entry in enumerate(row):
                table[m + i, j] = table[j, m + i] = entry
        for i, values in enumerate(fractions(scale * scale * convex)):
            table |= {(m + i, m + j): constant(a) for j, a in enumerate(values) if a}
    return table


def _largest(M: Matrix) -> Fraction:
    return max(abs(a) for row in fractions(M) for a in row)


def subdivide(
    table: Table,
    guards: Sequence[Guard],
    domain: Domain,
    effort: Effort,
    confirm: Confirm | None = None,
    points: int = 1,
) -> Search:
    limits = [limit for copy in range(points) for limit in domain.limits(copy * domain.n)]
    return search(table, guards, limits, domain.box * points, effort, confirm)


def prove(
    property: Property,
    slopes: Callable[[], Slopes],
    domain: Domain,
    level: Scalar = None,
    L: Subspace | None = None,
    effort: Effort = QUICK,
    confirm: Confirm | None = None,
) -> Search:
    """The property at all pairs of the domain. An irrational constant counts at its harder end."""
    arithmetic = rigorous()
    try:
        harder = arithmetic.bounds(number(0 if level is None else level))[property.loosens < 0]
        found = slopes()
        table = slack_table(property, harder, L, found, domain)
        return subdivide(table, found.guards, domain, effort, confirm, found.points)
    except STEP_FAILURES as doubt:
        return Search(False, 1, None, str(doubt))


def holds_everywhere(
    property: Property, operator: Operator, n: int, level: Scalar = None, L: Subspace | None = None
) -> str | None:
    """A short attempt on the whole space, for the rules to build on."""
    proved = prove(property, lambda: jacobian(operator, n), Domain(n), level, L).proved
    return f"{RULE} on the whole space" if proved else None


def has_convex_graph(
    form: Callable[[], Form],
    first: int,
    domain: Domain,
    effort: Effort = QUICK,
    confirm: Confirm | None = None,
) -> Search:
    """Whether a function is convex in the n variables from `first`, by its Hessian."""
    n = domain.n

    def hessian() -> Slopes:
        return second_derivatives(form(), first, first, n, points=1 + first // n)

    return prove(MONOTONE, hessian, domain, effort=effort, confirm=confirm)


def constant_matrix(slopes: Callable[[], Slopes]) -> Matrix | None:
    """The matrix, if it depends on no variable and its formulas are defined everywhere."""
    arithmetic = rigorous()
    with suppress(*STEP_FAILURES):
        found, nowhere = slopes(), Values([])
        rows = [[entry.expanded() for entry in row] for row in found.rows]
        fixed = [*(entry for row in rows for entry in row), *(g.argument for g in found.guards)]
        if not any(u.variables for u in fixed) and all(g.holds(nowhere) for g in found.guards):
            ends = [[map(number, nowhere.of(entry)) for entry in row] for row in rows]
            return arithmetic.matrix([[arithmetic.between(*pair) for pair in r] for r in ends])
    return None
