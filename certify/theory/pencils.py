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

from certify.theory.definiteness import inertia
from certify.theory.expressions import Expression, Monomial, Values
from certify.theory.intervals import INF, Interval, finite
from refimpl.arithmetic import current

Table: TypeAlias = Mapping[tuple[int, int], Expression]  # both triangles; what is absent is 0
Sparse: TypeAlias = dict[tuple[int, int], Fraction]
MAX_CORNER_TERMS = 8
MAX_ELIMINATED = 16
MAX_GRAM = 150
FLOAT_CAP = 1e100


def is_semidefinite(matrix: Mapping[tuple[int, int], Fraction | int]) -> bool:
    """Exactly, by elimination in integers."""
    used = sorted({i for (i, _), value in matrix.items() if value})
    scale = lcm(*(value.denominator for value in matrix.values()))
    rows = [[int(matrix.get((i, j), 0) * scale) for j in used] for i in used]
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
    return float(max(-FLOAT_CAP, min(value, FLOAT_CAP)))


class Term(NamedTuple):
    monomial: Monomial
    matrix: Sparse
    sign: int  # 1 or -1 if the matrix is semidefinite that way, else 0
    variables: frozenset[int]
    size: float

    @property
    def cover(self) -> Sparse:
        """A diagonal matrix above both the matrix and its negative."""
        return _combination((Fraction(1), {(i, i): abs(a)}) for (i, _), a in self.matrix.items())


class Test(NamedTuple):
    """`margin` and `losses` are floats that only guide the search."""

    proved: bool
    margin: float = 0
    losses: tuple[tuple[frozenset[int], float], ...] = ()


class Pencil:
    def __init__(self, table: Table) -> None:
        self.indices = sorted({i for i, _ in table})
        matrices: dict[Monomial, Sparse] = {}
        for place, entry in table.items():
            for monomial, coefficient in entry.terms.items():
                matrices.setdefault(monomial, {})[place] = coefficient
        self.terms = [_term(monomial, matrix) for monomial, matrix in sorted(matrices.items())]

    def _floats(self, matrix: Sparse) -> np.ndarray:
        dense, at = np.zeros((len(self.indices),) * 2), {i: k for k, i in enumerate(self.indices)}
        for (i, j), value in matrix.items():
            dense[at[i], at[j]] = as_float(value)
        return dense

    def at(self, values: Values) -> Sparse:
        """Close to its value at a point."""
        return _combination((values.monomial(t.monomial).centre, t.matrix) for t in self.terms)

    def test(self, values: Values) -> Test:
        """Whether it is sure to be semidefinite on the box."""
        fixed, loose, losses = [], list[tuple[Interval, Term]](), []
        for term in self.terms:
            span = values.monomial(term.monomial)
            ends = span if not term.sign else (span.low if term.sign > 0 else span.high,)
            if not all(map(finite, ends)):
                losses.append((term.variables, INF))
                continue
            width = span.high - span.low if span.bounded else 1
            losses.append((term.variables, as_float(width) * term.size))
            if term.sign or not width:
                fixed.append((ends[0], term.matrix))
            else:
                loose.append((span, term))
        if any(loss == INF for _, loss in losses):
            return Test(False, -INF, tuple(losses))
        loose.sort(key=lambda item: -as_float(item[0].high - item[0].low) * item[1].size)
        base = _combination(fixed)
        for kept in dict.fromkeys((0, min(len(loose), MAX_CORNER_TERMS))):
            proved, margin = self._corners(_covered(base, loose[kept:]), loose[:kept])
            if proved:
                return Test(True)
        return Test(False, margin, tuple(losses))

    def _corners(self, base: Sparse, loose: list[tuple[Interval, Term]]) -> tuple[bool, float]:
        stack = self._floats(base)[None]
        for span, term in loose:
            dense = self._floats(term.matrix)
            stack = np.concatenate([stack + as_float(end) * dense for end in span])
        margin = float(np.linalg.eigvalsh(stack).min())
        if margin < -1e-9 * np.abs(stack).max():
            return False, margin
        shifts = [[_combination([(end, term.matrix)]) for end in span] for span, term in loose]
        everything = [base, *(shift for pair in shifts for shift in pair)]
        scale = lcm(*(value.denominator for matrix in everything for value in matrix.values()))

        def whole(matrix: Sparse) -> dict:
            return {place: int(value * scale) for place, value in matrix.items()}

        start, choices = whole(base), [list(map(whole, pair)) for pair in shifts]
        corners = (_combination(((1, m) for m in chosen), start) for chosen in product(*choices))  # type: ignore[misc]
        return all(map(is_semidefinite, corners)), margin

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


def _covered(base: Sparse, loose: list[tuple[Interval, Term]]) -> Sparse:
    """A matrix below the base plus the terms, wherever they are in their intervals."""
    middles = [(span.centre, term.matrix) for span, term in loose]
    return _combination(middles + [(s.low - s.centre, term.cover) for s, term in loose], base)


def _term(monomial: Monomial, matrix: Sparse) -> Term:
    negative = {place: -value for place, value in matrix.items()}
    sign = 1 if not monomial or is_semidefinite(matrix) else -1 if is_semidefinite(negative) else 0
    used = frozenset[int]().union(*(atom.variables for atom, _ in monomial))
    return Term(monomial, matrix, sign, used, as_float(max(map(abs, matrix.values()))))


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
