"""A hypothesis may fail only because the problem's numbers were rounded, as a computed AᵀA is."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from certify.analysis import large_matrices
from certify.analysis.definiteness import inertia, symmetric
from certify.arithmetic.doubles import FloatMatrix
from certify.arithmetic.eigenvalues import is_definite
from certify.arithmetic.exact import Flint
from certify.arithmetic.guesses import to_floats
from certify.arithmetic.printing import read_real
from certify.arithmetic.stored import DenseData, Numbers, SparseData
from certify.engine.claim import HYPOTHESIS
from certify.engine.problem import Problem, Recipe, rewritten
from certify.engine.report import ClaimResult, Report, listed
from certify.engine.verdict import REFUTED
from refimpl.arithmetic import current
from refimpl.parts import Affine, Quadratic

ROUNDINGS = 16  # that each entry of a computed matrix may have suffered
MAX_SIZE = 1_000
LONG_DIGITS = 15  # a number with this many was rounded by a program, and not typed
CLOSE = Fraction(1, 10**13)  # relative; two sides this close differ by rounding
AS_LEAST_SQUARES = (
    "A matrix is indefinite only by the rounding of the data, by about {:.0e}, as a computed AᵀA "
    'often is. State it exactly, as {{ type = "least-squares", matrix = A, rhs = b }}, or for an '
    'operator as the "gradient" of that function.'
)
AS_FRACTIONS = (
    "The two sides of {} agree to 13 digits, so the rounding of the data is the likely cause. "
    'State the numbers exactly, as "1/3" or "sqrt(2)/2".'
)


class Repair(NamedTuple):
    problem: Problem
    note: str


def repaired(problem: Problem) -> Repair | None:
    """The problem with M + ε diag(M) for each matrix M that is indefinite by rounding alone.

    None if it has no such matrix. A computed Gram matrix errs by a few units of √(MᵢᵢMⱼⱼ), so the
    test does not depend on the scales of the unknowns.
    """
    eigenvalues: list[float] = []

    def change(recipe: Recipe) -> dict[str, Any]:
        if recipe.build not in (Affine, Quadratic):
            return {}
        if (found := _semidefinite(recipe.arguments["matrix"])) is None:
            return {}
        eigenvalues.append(found[1])
        return {"matrix": found[0]}

    with Flint():
        recipe = rewritten(problem.recipe, change)
    if not eigenvalues:
        return None
    note = AS_LEAST_SQUARES.format(-min(eigenvalues))
    return Repair(replace(problem, recipe=recipe), note)


def _semidefinite(given: Any) -> tuple[Any, float] | None:
    """The repaired rows, and the curvature along a direction in which the given matrix fails."""
    arithmetic: Any = current()
    if isinstance(given, DenseData | SparseData):
        return _large_semidefinite(given)
    if not hasattr(given, "__len__") or len(given) > MAX_SIZE:
        return None
    M, n = arithmetic.matrix(given), len(given)
    if not all(arithmetic.is_exact(a) for row in arithmetic.nonzeros(M) for a in row.values()):
        return None
    floats = to_floats(M)[0]
    is_single = (floats.astype(np.float32) == floats).all() and (floats * 2**12 % 1).any()
    unit = Fraction(1, 2**23 if is_single else 2**52)
    if (np.diag(floats) < 0).any():
        return None
    scales = np.sqrt(np.where(np.diag(floats) > 0, np.diag(floats), 1))
    least = np.linalg.eigvalsh((floats + floats.T) / 2 / np.outer(scales, scales))[0]
    if not abs(least) <= ROUNDINGS * n * unit:
        return None
    sign, d = inertia(symmetric(M))
    diagonal = [{i: row.get(i, 0)} for i, row in enumerate(arithmetic.nonzeros(M))]
    for units in (4, n, ROUNDINGS * n) if sign < 0 else ():
        raised = M + arithmetic.number(units * unit) * arithmetic.from_nonzeros(diagonal, n)
        if inertia(symmetric(raised)).sign >= 0:
            rows = [[arithmetic.fraction(a) for a in row] for row in arithmetic.rows(raised)]
            return rows, float((d @ (M @ d)) / (d @ d))
    return None


def _large_semidefinite(given: DenseData | SparseData) -> tuple[DenseData, float] | None:
    """In doubles alone, so the repair must leave room for their proof that it is definite."""
    n, values = len(given), given.numbers.nearest
    sample = values[:: len(values) // 200 + 1].tolist()
    is_single = (values.astype(np.float32) == values).all() and (values * 2**12 % 1).any()
    if n > large_matrices.MAX_DENSE or not (is_single or _has_long_numbers(sample)):
        return None
    M = given.doubles() if isinstance(given, DenseData) else given.tocsr().toarray()
    diagonal, noise = np.diag(M), ROUNDINGS * n * 2.0 ** (-23 if is_single else -52)
    scales = np.outer(*[np.sqrt(np.abs(diagonal))] * 2)
    if not (diagonal > 0).all() or (np.abs(M - M.T) > noise * scales).any():
        return None
    S = (M + M.T) / 2
    if is_definite(FloatMatrix.of_nearest(S)):
        return None
    if not -noise <= (least := np.linalg.eigvalsh(S / scales)[0]) < 0:
        return None
    for share in (noise / ROUNDINGS, noise, 8 * noise):
        raised = S + np.diag(share * diagonal)
        if is_definite(FloatMatrix.of_nearest(raised)):
            numbers = Numbers(raised.ravel(), given.numbers.is_binary)
            return DenseData(numbers, given.shape), float(least * diagonal.mean())
    return None


def explained(report: Report, problem: Problem) -> Report:
    """The report, with a note if rounded data may be why a hypothesis is refuted."""
    failed = [c for c in report.claims if c.role == HYPOTHESIS and c.verdict == REFUTED]
    if any(c.id not in ("solution", "state") for c in failed) and (repair := repaired(problem)):
        report.notes.append(repair.note)
    elif (close := [c.id for c in failed if _is_close(c)]) and _has_long_numbers(problem.document):
        report.notes.append(AS_FRACTIONS.format(listed(close)))
    return report


def _is_close(claim: ClaimResult) -> bool:
    witness = claim.witness or {}
    if "left" not in witness or "right" not in witness:
        return False
    left, right = (read_real(witness[side])[0] for side in ("left", "right"))
    if witness.get("relation") == "=" and left == 0:  # the right side is ‖a - b‖², for two points
        sizes = [abs(read_real(a)[0]) for point in witness.get("points", ()) for a in point]
        return right <= (CLOSE * max(sizes, default=0)) ** 2
    return 0 < abs(left - right) <= CLOSE * max(abs(left), abs(right))


def _has_long_numbers(document: Any) -> bool:
    return any(float(f"{a:.{LONG_DIGITS - 1}g}") != a for a in _floats_in(document))


def _floats_in(item: Any) -> Iterator[float]:
    if isinstance(item, float):
        yield item
    elif isinstance(item, dict | list):
        for member in item.values() if isinstance(item, dict) else item[:100]:
            yield from _floats_in(member)
