"""Find the basis of a mixed linear complementarity problem, by Lemke's method.

The problem is w = Kz + q. A free unknown has w_i = 0. A signed one has z_i >= 0, w_i >= 0 and
z_i w_i = 0. For a monotone K the method ends with a basis exactly when there is a solution. The
same code pivots on floats, to guess, and on rationals, to be sure.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from typing import Any, NamedTuple

import numpy as np

from refimpl.arithmetic import Matrix, Rows, current
from refimpl.errors import LimitError

Table = Any  # a numpy array of floats or of exact rationals
_work_left: ContextVar[float] = ContextVar("exact pivoting", default=inf)


class Basis(NamedTuple):
    """The unknowns in `columns` solve the equations in `rows`. The others are 0."""

    rows: tuple[int, ...]
    columns: tuple[int, ...]

    def block(self, rows: Rows) -> Matrix:
        """The basis' part of a square matrix."""
        place = {j: column for column, j in enumerate(self.columns)}
        kept = [{place[j]: a for j, a in rows[i].items() if j in place} for i in self.rows]
        return current().from_nonzeros(kept, len(place))

    def exchanged(self, unknowns: Iterable[int]) -> "Basis":
        """With these signed unknowns taken out if they are in it, and else put in."""
        changed = set(unknowns)
        return Basis(*(tuple(sorted(set(side) ^ changed)) for side in self))


@contextmanager
def at_most(updates: int) -> Iterator[None]:
    """For a search that may give up: raise LimitError past so many updates of exact entries."""
    token = _work_left.set(updates)
    try:
        yield
    finally:
        _work_left.reset(token)


def _add_outer(table: Table, rows: Any, column: Table, row: Table) -> None:
    filled = np.flatnonzero(row != 0)
    if table.dtype == object:
        _work_left.set(_work_left.get() - len(rows) * len(filled))
        if _work_left.get() < 0:
            raise LimitError("exact pivoting took too long")
    table[np.ix_(rows, filled)] += np.outer(column, row[filled])


def find_basis(table: Table, signed: Sequence[bool], noise: float) -> Basis | None:
    """The basis for the table [K q], or None. Entries no larger than `noise` count as 0."""
    table = table.copy()
    rows = [i for i, flag in enumerate(signed) if not flag]
    columns, bounded = list(rows), [i for i, flag in enumerate(signed) if flag]
    free, swapped = set(rows), set[int]()
    _eliminate_free(table, rows, columns, noise)
    for j in list(columns):
        # What is left of the free block is zero, so j pivots together with a signed unknown.
        for i in [j] if j in rows else rows:
            sizes = np.minimum(np.abs(table[bounded, j]), np.abs(table[i, bounded]))
            if bounded and sizes.max() > noise:
                partner = bounded[sizes.argmax()]
                _exchange(table, partner, j)
                _exchange(table, i, partner)
                table[[partner, i]] = table[[i, partner]]
                table[:, [partner, j]] = table[:, [j, partner]]
                swapped ^= {partner}
                rows.remove(i)
                columns.remove(j)
                break
    if any(abs(table[i, -1]) > noise for i in rows):
        return None
    entered = _lemke(table[np.ix_(bounded, [*bounded, -1])], noise) if bounded else []
    if entered is None:
        return None
    active = swapped ^ {bounded[i] for i in entered}
    return Basis(
        tuple(sorted(free - set(rows) | active)), tuple(sorted(free - set(columns) | active))
    )


def repaired_basis(
    K: Table, signed: Sequence[bool], basis: Basis, values: Table, noise: float
) -> Basis | None:
    """A better basis, by float pivots from one that narrowly fails.

    `values` are those of the signed unknowns, if they are in the basis, or else of their residuals.
    They are computed exactly, and scaled so that the worst is -1. So floats can see a failure of
    1e-16 beside values near 1, as one round of iterative refinement does in Gleixner, Steffy and
    Wolter, "Iterative refinement for linear programming".
    """
    bounded, rows, columns = np.flatnonzero(signed), list(basis.rows), list(basis.columns)
    is_active = np.isin(bounded, rows)
    # Each column moves one signed unknown off 0, or the residual of one that is in the basis.
    moves = np.zeros((len(K), len(bounded)))
    moves[bounded, np.arange(len(bounded))] = 1
    released, moves = moves * is_active, moves * ~is_active
    moves[columns] = np.linalg.solve(K[np.ix_(rows, columns)], (released - K @ moves)[rows])
    slopes = np.where(is_active[:, None], moves[bounded], K[bounded] @ moves)
    slopes[np.abs(slopes) < noise] = 0
    entered = _lemke(np.column_stack([slopes, values]), noise, has_two_scales=True)
    return None if entered is None else basis.exchanged(bounded[entered].tolist())


def _eliminate_free(table: Table, rows: list[int], columns: list[int], noise: float) -> None:
    """Solve free equations for free unknowns, and drop both from the lists."""
    while rows:
        # Pivots on the diagonal, or in mirrored pairs, keep a monotone table monotone.
        diagonal = sorted(set(rows) & set(columns))
        pair = (diagonal[np.abs(table[diagonal, diagonal]).argmax()],) * 2 if diagonal else None
        if pair is None or abs(table[pair]) <= noise:
            block = np.abs(table[np.ix_(rows, columns)])
            a, b = np.unravel_index(np.argmax(block), block.shape)
            pair = rows[a], columns[b]
        if abs(table[pair]) <= noise:
            return
        for i, j in (pair, pair[::-1]):
            if i in rows and j in columns and abs(table[i, j]) > noise:
                _exchange(table, i, j)
                rows.remove(i)
                columns.remove(j)


def _exchange(table: Table, i: int, j: int) -> None:
    """Solve row i for column j's variable, which takes the row's place."""
    pivot = table[i, j]
    row = -table[i] / pivot
    row[j] = 1 / pivot
    touched = np.flatnonzero(table[:, j] != 0)
    column = table[touched, j]
    table[touched, j] = 0 * pivot
    _add_outer(table, touched, column, row)
    table[i] = row


def _lemke(table: Table, noise: float, has_two_scales: bool = False) -> list[int] | None:
    """The unknowns that are basic at a solution of the plain problem [M q].

    If q `has_two_scales`, what is left of a cancellation is cleared, or it would drown the lesser.
    """
    m = len(table)
    if all(table[:, -1] >= -noise):
        return []
    one = table[0, 0] * 0 + 1
    # Columns: q, then w (which records the inverse basis), z, and the artificial unknown.
    full = np.hstack(
        [table[:, -1:], np.eye(m, dtype=int).astype(table.dtype) * one, -table[:, :-1]]
    )
    full = np.hstack([full, np.full((m, 1), -one, dtype=table.dtype)])
    artificial = entering = 2 * m + 1
    basic = list(range(1, m + 1))
    row = min(reversed(range(m)), key=lambda i: full[i, 0])
    pivots = 0
    while not noise or pivots < 30 * m + 100:  # only floats can cycle
        pivots += 1
        full[row] = full[row] / full[row, entering]
        touched = [i for i in np.flatnonzero(full[:, entering] != 0) if i != row]
        before = np.abs(full[touched]) if has_two_scales else None
        _add_outer(full, touched, -full[touched, entering], full[row])
        if before is not None:
            full[touched] *= np.abs(full[touched]) > noise * np.maximum(before, 1)
        leaving, basic[row] = basic[row], entering
        if leaving == artificial:
            return [column - m - 1 for column in basic if column > m]
        entering = leaving + m if leaving <= m else leaving - m
        blocking = np.flatnonzero(full[:, entering] > noise)
        if not len(blocking):
            return None
        for column in range(m + 1):  # the lexicographic rule, which cannot cycle
            ratios = full[blocking, column] / full[blocking, entering]
            blocking = blocking[
                ratios <= ratios.min() + noise * (1 + has_two_scales * abs(ratios.min()))
            ]
            if column == 0 and basic.index(artificial) in blocking:
                blocking = np.array([basic.index(artificial)])
            if len(blocking) == 1:
                break
        row = int(blocking[0])
    return None
