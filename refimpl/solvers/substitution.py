"""Solve a linear system exactly, after substituting its short equations.

Most conditions of a basis only say that an unknown is 0, or equals another. Of a LASSO's 350, some
45 are left for the dense solve, whose cost grows with their cube.
"""

from collections import defaultdict

from refimpl.arithmetic import SINGULAR, Rows, Scalar, current, entries, vector
from refimpl.errors import SubproblemError

SHORT = 2  # unknowns in an equation, so that substituting it lengthens no other


def solve_by_substitution(equations: Rows, right: list[Scalar]) -> dict[int, Scalar]:
    """The unknowns, by the keys of the equations. All coefficients must be exact."""
    rows = {i: {j: a for j, a in row.items() if a} for i, row in enumerate(equations)}
    right, holders = list(right), defaultdict[int, set[int]](set)
    for i, row in rows.items():
        for j in row:
            holders[j].add(i)
    done: list[tuple[int, dict[int, Scalar], Scalar]] = []
    pending = list(rows)
    while pending:
        if (i := pending.pop()) not in rows:
            continue
        if not (row := rows[i]):
            raise SubproblemError(SINGULAR)
        j = min(row, key=lambda column: len(holders[column]))
        if len(row) > SHORT and len(holders[j]) > 1:
            continue
        del rows[i]
        done.append((j, row, right[i]))
        for column in row:
            holders[column].remove(i)
        for other in holders.pop(j):
            factor = rows[other].pop(j) / row[j]
            right[other] -= factor * right[i]
            for column in row.keys() - {j}:
                rows[other][column] = rows[other].get(column, 0) - factor * row[column]
                holders[column].add(other)
                if not rows[other][column]:
                    del rows[other][column]
                    holders[column].remove(other)
            pending += [other] * (len(rows[other]) <= SHORT)
        pending += [min(holders[c]) for c in row.keys() - {j} if len(holders[c]) == 1]
    if len(holders) != len(rows) or not all(holders.values()):
        raise SubproblemError(SINGULAR)
    values = _solved_together(list(rows.values()), [right[i] for i in rows], list(holders))
    for j, row, side in reversed(done):
        values[j] = (side - _product(row, j, values)) / row[j]
    return values


def _solved_together(rows: Rows, right: list[Scalar], columns: list[int]) -> dict[int, Scalar]:
    if not rows:
        return {}
    arithmetic, place = current(), {j: i for i, j in enumerate(columns)}
    block = [{place[j]: a for j, a in row.items()} for row in rows]
    solved = arithmetic.solve(arithmetic.from_nonzeros(block, len(place)), vector(right))
    return dict(zip(columns, entries(solved), strict=True))


def _product(row: dict[int, Scalar], without: int, values: dict[int, Scalar]) -> Scalar:
    others = [j for j in row if j != without]
    if len(others) <= SHORT:
        return sum(row[j] * values[j] for j in others)
    return vector([row[j] for j in others]) @ vector([values[j] for j in others])
