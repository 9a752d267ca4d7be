"""A symmetric matrix of expressions, as a pencil Σ m(x) A of monomials with constant matrices.

On a box each monomial lies in an interval. The matrix is semidefinite there if it is so at every
corner of those intervals, and a semidefinite A needs only the lower end, however high the upper.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import product
from math import lcm
from typing import NamedTuple, TypeAlias

import numpy as np

from certify.analysis.calculus.expressions import Expression, Monomial, work_on
from certify.analysis.calculus.intervals import INF, Interval, finite
from certify.analysis.calculus.values import Values
from certify.analysis.definiteness import inertia
from refimpl.arithmetic import current
from refimpl.errors import Undecided

Table: TypeAlias = Mapping[tuple[int, int], Expression]  # both triangles; what is absent is 0
Sparse: TypeAlias = dict[tuple[int, int], Fraction]
MAX_CORNER_TERMS = 8
MAX_ELIMINATED = 16
MAX_GRAM = 150
MAX_ENTRIES = 30_000_000
FLOAT_CAP = 1e100


def is_semidefinite(matrix: Mapping[tuple[int, int], Fraction | int]) -> bool:
    """Exactly, by elimination in integers."""
    used = sorted({i for (i, _), value in matrix.items() if value})
    scale = lcm(*(value.denominator for value in matrix.values()))
    rows = [[int(matrix.get((i, j), 0) * scale) for j in used] for i in used]
    return _has_no_negative_pivot(rows)


def _has_no_negative_pivot(rows: list[list[int]]) -> bool:
    if len(rows) > MAX_ELIMINATED:
        return inertia(current().matrix(rows)).sign >= 0
    previous = 1
    while rows:
        (pivot, *first), *rest = rows
        if pivot < 0 or (pivot == 0 and any(first)):
            return False
        if pivot == 0:
            rows = [row[1:] for row in rest]
            continue
        rows = [
            [(pivot * a - row[0] * b) // previous for a, b in zip(row[1:], first, strict=True)]
            for row in rest
        ]
        previous = pivot
    return True


def _combination(pairs: Iterable[tuple[Fraction, Sparse]], start: Sparse | None = None) -> Sparse:
    result = dict(start or {})
    for weight, matrix in pairs:
        for place, value in matrix.items() if weight else ():
            result[place] = result.get(place, 0) + weight * value
    return result


def as_float(value: Fraction | float) -> float:
    try:
        return max(-FLOAT_CAP, min(float(value), FLOAT_CAP))
    except OverflowError:
        return FLOAT_CAP if value > 0 else -FLOAT_CAP


class Term(NamedTuple):
    monomial: Monomial
    matrix: Sparse
    sign: int  # 1 or -1 if the matrix is semidefinite that way, else 0
    variables: frozenset[int]
    size: float
    dense: np.ndarray

    @property
    def cover(self) -> Sparse:
        """A diagonal matrix above both the matrix and its negative."""
        return _combination((Fraction(1), {(i, i): abs(a)}) for (i, _), a in self.matrix.items())


Fixed: TypeAlias = tuple[Fraction, Term]
Loose: TypeAlias = tuple[Interval, Term]
Loss: TypeAlias = tuple[frozenset[int], float]  # the variables of a term, and its width


class Test(NamedTuple):
    """`margin` and `losses` are floats that only guide the search."""

    proved: bool
    margin: float = 0
    losses: tuple[Loss, ...] = ()


class Pencil:
    def __init__(self, table: Table) -> None:
        self.indices = sorted({i for i, _ in table})
        matrices: dict[Monomial, Sparse] = {}
        for place, entry in table.items():
            for monomial, coefficient in entry.terms.items():
                matrices.setdefault(monomial, {})[place] = coefficient
        if len(matrices) * len(self.indices) ** 2 > MAX_ENTRIES:
            raise Undecided("the Jacobian's formulas are too long")
        self.terms = [
            _term(m, matrix, self._floats(matrix)) for m, matrix in sorted(matrices.items())
        ]

    def _floats(self, matrix: Sparse) -> np.ndarray:
        dense, at = np.zeros((len(self.indices),) * 2), {i: k for k, i in enumerate(self.indices)}
        for (i, j), value in matrix.items():
            dense[at[i], at[j]] = as_float(value)
        return dense

    @property
    def size(self) -> int:
        """About the work of one test, beside that of enclosing the monomials."""
        values = (value for term in self.terms for value in term.matrix.values())
        return sum(map(work_on, values)) + len(self.indices) ** 2 // 4

    def looks_definite(self, values: Values) -> bool:
        """In floats, at a point."""
        parts = [as_float(values.monomial(t.monomial).centre) * t.dense for t in self.terms]
        noise = 1e-9 * sum(np.abs(part).max() for part in parts)
        return bool(np.linalg.eigvalsh(sum(parts, self._floats({}))).min() > noise)

    def at(self, values: Values) -> Sparse:
        """Close to its value at a point."""
        return _combination((values.monomial(t.monomial).centre, t.matrix) for t in self.terms)

    def floor(self, values: Values) -> Sparse | None:
        """A matrix that lies below it on all of the box, if there is one."""
        fixed, loose, losses = self._sorted_terms(values)
        if any(loss == INF for _, loss in losses):
            return None
        return _covered(_combination((weight, term.matrix) for weight, term in fixed), loose)

    def _sorted_terms(self, values: Values) -> tuple[list[Fixed], list[Loose], tuple[Loss, ...]]:
        """The terms that are least at one known end, the others, and how much each varies."""
        fixed, loose, losses = [], list[Loose](), []
        for term in self.terms:
            span = values.monomial(term.monomial)
            ends = span if not term.sign else (span.low if term.sign > 0 else span.high,)
            if not all(map(finite, ends)):
                losses.append((term.variables, INF))
                continue
            width = span.high - span.low if span.bounded else 1
            losses.append((term.variables, as_float(width) * term.size))
            if term.sign or not width:
                fixed.append((ends[0], term))
            else:
                loose.append((span, term))
        return fixed, loose, tuple(losses)

    def test(self, values: Values) -> Test:
        """Whether it is sure to be semidefinite on the box."""
        fixed, loose, losses = self._sorted_terms(values)
        if any(loss == INF for _, loss in losses):
            return Test(False, -INF, losses)
        loose.sort(key=lambda item: -as_float(item[0].high - item[0].low) * item[1].size)
        if (margin := self._estimate(fixed, loose)) < 0:
            return Test(False, margin, losses)
        base = _combination((weight, term.matrix) for weight, term in fixed)
        for kept in dict.fromkeys(min(len(loose), self._corner_terms, n) for n in (0, 2, 4, 6, 8)):
            proved, margin = self._corners(_covered(base, loose[kept:]), loose[:kept])
            if proved:
                return Test(True)
        return Test(False, margin, losses)

    def _estimate(self, fixed: list[Fixed], loose: list[Loose]) -> float:
        """In floats, the least eigenvalue at the corners. It is 0 unless clearly negative."""
        parts = [as_float(weight) * term.dense for weight, term in fixed]
        stack, noise = sum(parts, self._floats({}))[None], sum(np.abs(a).max() for a in parts)
        for count, (span, term) in enumerate(loose):
            dense, (low, high) = term.dense, map(as_float, span)
            noise += term.size * max(-low, high)
            if count < self._corner_terms:
                stack = np.concatenate([stack + low * dense, stack + high * dense])
            else:
                cover = np.diag(np.abs(dense).sum(axis=1))
                stack = stack + (low + high) / 2 * dense - (high - low) / 2 * cover
        margin = float(np.linalg.eigvalsh(stack).min())
        return margin if margin < -1e-11 * noise else 0

    @property
    def _corner_terms(self) -> int:
        return MAX_CORNER_TERMS if len(self.indices) <= MAX_ELIMINATED else 1

    def _corners(self, base: Sparse, loose: list[Loose]) -> tuple[bool, float]:
        stack = self._floats(base)[None]
        for span, term in loose:
            stack = np.concatenate([stack + as_float(end) * term.dense for end in span])
        margin = float(np.linalg.eigvalsh(stack).min())
        if margin < -1e-9 * np.abs(stack).max():
            return False, margin
        shifts = [[_combination([(end, term.matrix)]) for end in span] for span, term in loose]
        size = Fraction(float(np.abs(stack).max()))
        if margin > 1e-6 * size and self._rounded_corners(base, shifts, 2**36 / size):
            return True, margin
        ones = [Fraction(1)] * len(shifts)
        corners = (
            _combination(zip(ones, chosen, strict=True), base) for chosen in product(*shifts)
        )
        return all(map(is_semidefinite, corners)), margin

    def _rounded_corners(self, base: Sparse, shifts: list[list[Sparse]], scale: Fraction) -> bool:
        """A test in short integers. The diagonal gives up more than the rounding can have added."""

        def whole(matrix: Sparse) -> np.ndarray:
            rows = [
                [int(matrix.get((i, j), 0) * scale) for j in self.indices] for i in self.indices
            ]
            return np.array(rows, dtype=object)

        n = len(self.indices)
        corners = [whole(base) - n * (len(shifts) + 1) * np.eye(n, dtype=int).astype(object)]
        for pair in shifts:
            corners = [corner + shift for shift in map(whole, pair) for corner in corners]
        return all(_has_no_negative_pivot(corner.tolist()) for corner in corners)

    def is_sum_of_squares(self) -> bool:
        """For entries of degree 2 in the atoms: whether ⟨d, Sd⟩ is semidefinite in (1, x) ⊗ d."""
        gram: Sparse = {}
        places: dict[tuple[object, int], int] = {}
        for term in self.terms:
            if any(power not in (1, 2) for _, power in term.monomial):
                return False
            factors = [atom for atom, power in term.monomial for _ in range(int(power))]
            if len(factors) > 2:
                return False
            first, second = [*factors, None, None][:2]
            for (i, j), value in term.matrix.items():
                for a, b in ((first, second), (second, first)):
                    row = places.setdefault((a, i), len(places))
                    column = places.setdefault((b, j), len(places))
                    gram[row, column] = gram.get((row, column), 0) + value / 2
        return len(places) <= MAX_GRAM and is_semidefinite(gram)


def _covered(base: Sparse, loose: list[Loose]) -> Sparse:
    """A matrix below the base plus the terms, wherever they are in their intervals."""
    middles = [(span.centre, term.matrix) for span, term in loose]
    return _combination(middles + [(s.low - s.centre, term.cover) for s, term in loose], base)


def _term(monomial: Monomial, matrix: Sparse, dense: np.ndarray) -> Term:
    negative = {place: -value for place, value in matrix.items()}
    sign = 1 if not monomial or is_semidefinite(matrix) else -1 if is_semidefinite(negative) else 0
    used = frozenset[int]().union(*(atom.variables for atom, _ in monomial))
    return Term(monomial, matrix, sign, used, float(np.abs(dense).max()), dense)


def diagonal_blocks(table: Table) -> list[Table]:
    """The independent blocks of a symmetric matrix."""
    groups: dict[int, set[int]] = {}
    for i, j in (place for place, entry in table.items() if entry):
        if j not in groups.get(i, ()):
            joined = groups.get(i, {i}) | groups.get(j, {j})
            groups |= dict.fromkeys(joined, joined)
    blocks: dict[int, dict[tuple[int, int], Expression]] = {}
    for place, entry in table.items():
        if entry:
            blocks.setdefault(min(groups[place[0]]), {})[place] = entry
    return [blocks[first] for first in sorted(blocks)]
